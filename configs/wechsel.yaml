# Simulated data, made by flightpath's simulator. No such flight took place.
survey: {name: Wechsel (simulated), project: Simulated sample, enclosure: 1, authors: [flightpath simulator]}
input:
  files: ["../sample_data/wechsel/simulated_*.csv"]
  crs: WGS84
grid: UTM33N
# flightpath layout block.geojson --grid UTM33N --spacing 200 --azimuth 75 --tie-spacing 1500 --output planned.csv
planned_lines: ../sample_data/wechsel/planned.csv
sensors:
  mag:
    files: ["../sample_data/wechsel/mag_simulated_*.csv"]
    lag_s: 0.4
    offset_m: {forward: -30}
qc:
  deviation: {limit_m: 40, over_m: 1000, never_m: 100}
  clearance: {nominal_m: 80, limit_m: {above: 30, below: 20}, over_m: 500, never_m: {below: 40}}
  gap: {never_m: 150}
  crossing: {limit_m: 15}
  gnss: {min_satellites: 5, max_dop: 6, over_m: 500}
  channels:
    mag.tmi_nt: {min: 45000, max: 52000, noise: {limit: 0.05, over_m: 500}}
  diurnal: {files: ["../sample_data/wechsel/base_simulated_*.csv"], limit_nt: 3, chord_s: 60}
waivers:
  - {area: ../sample_data/wechsel/village.geojson, checks: [clearance], reason: Climb over the village}
reflights: {tie_to_tie: true, formats: [kml, xyz]}
map: {scale: 20000}
output:
  folder: ../out/wechsel
  products: [positions, plan, report, geopackage, final, final_xyz, final_gdf2]
