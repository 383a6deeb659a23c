# Simulated data, made by flightpath's simulator. No such flight took place.
survey: {name: Wechsel (simulated), project: Simulated sample, enclosure: 1, authors: [flightpath simulator]}
input:
  files: [../sample_data/wechsel/simulated_01.csv]
  crs: WGS84
grid: UTM33N
planned_lines: [../sample_data/wechsel/lines.csv, ../sample_data/wechsel/ties.csv]
terrain: ../sample_data/wechsel/terrain.tif
altitude_offset_m: 47
qc:
  deviation: {limit_m: 40, over_m: 1000, never_m: 100}
  clearance: {nominal_m: 80, limit_m: 35, over_m: 1000}
  gap: {never_m: 150}
  crossing: {limit_m: 15}
  drape: {surface: ../sample_data/wechsel/drape.tif, limit_m: 15, over_m: 1000, never_m: 40}
  gnss: {min_satellites: 5, max_dop: 6, over_m: 500}
  heading: {limit_deg: 10, over_m: 300}
output: {folder: ../out/wechsel}
