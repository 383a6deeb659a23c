# Simulated data. The folder out/ is as release e9e952a wrote it, and must never be written again.
survey: {name: Release e9e952a (simulated)}
input: {files: [simulated.csv], crs: UTM33N, time: {unit: s}}
grid: UTM33N
planned_lines: [planned.csv]
qc:
  clearance: {nominal_m: 80, limit_m: 20, over_m: 300, never_m: 60}
  crossing: {limit_m: 15}
  gnss: {min_satellites: 5}
waivers:
  - {line: 10, flight: simulated, from_fiducial: 36010, to_fiducial: 36020, checks: [clearance], reason: A mast}
reflights: {tie_to_tie: true, formats: [kml, xyz, waypoints], height_m: 40}
sensors: {mag: {files: simulated_mag.csv, lag_s: 0.2}}
output: {folder: out, products: [positions, final, final_xyz]}
