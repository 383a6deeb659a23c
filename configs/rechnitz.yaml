# Simulated data, made by flightpath's simulator. No such flight took place.
survey: {name: Rechnitz (simulated), project: Simulated sample, enclosure: 1, authors: [flightpath simulator]}
input:
  files: ["../sample_data/rechnitz/*.tape"]
  crs: gba1987
  seconds_per_fiducial: 1
grid: M34
checkpoints: ../sample_data/rechnitz/checkpoints.csv
planned_lines: ../sample_data/rechnitz/planned.csv
drift: {method: doppler}
qc:
  deviation: {limit_m: 40, over_m: 1000, never_m: 100}
  separation: {limit_m: 300, over_m: 1000, never_m: 450}
  speed: {min_m_s: 25, max_m_s: 45, over_m: 1000}
  gap: {never_m: 250}
sensors:
  mag: {files: [../sample_data/rechnitz/simulated_mag.csv], lag_s: 0.4, offset_m: {forward: -30}}
output: {folder: ../out/rechnitz}
