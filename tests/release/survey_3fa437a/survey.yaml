# Simulated data. The folder out/ is as release 3fa437a wrote it, and must never be written again.
survey: {name: Release 3fa437a (simulated)}
input: {files: [simulated.csv], crs: UTM33N, time: {unit: s}}
grid: UTM33N
planned_lines: [planned.csv]
qc:
  clearance: {nominal_m: 80, limit_m: 20, over_m: 300, never_m: 60}
  crossing: {limit_m: 15}
  gnss: {min_satellites: 5}
  heading: {limit_deg: 10, over_m: 300}
sensors: {mag: {files: simulated_mag.csv, lag_s: 0.2}}
output: {folder: out, products: [positions, xyz]}
