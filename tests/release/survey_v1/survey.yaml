# Simulated data. The folder out/ is as release d09101f wrote it, and must never be written again.
survey: {name: Version 1 (simulated)}
input: {files: [simulated.tape], crs: gba1987, seconds_per_fiducial: 1}
grid: M34
checkpoints: checkpoints.csv
planned_lines: planned.csv
qc: {deviation: {limit_m: 40, over_m: 300}, gap: {never_m: 150}}
output: {folder: out, products: [positions]}
