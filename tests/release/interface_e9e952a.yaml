# What release e9e952a added to the interface. Later releases must keep all of it.
python:
  flightpath.Result: [folder, summary, positions, rejected, checkpoint_residuals, line_summary, qc_findings, reflights,
    crossings=None, flight_summary=None]
  flightpath.lay_out: [area, spacing, '*azimuth=None', '*through=None', '*tie_spacing=None', '*tie_azimuth=None', '*tie_through=None',
    '*extend=0.0', '*min_length=0.0', '*height=None', '*crs=None', '*grid=None', '*output=()']
  flightpath.geodesy.Operation.name_in: [words]
commands:
  run: [configs, --output, --products, --jobs, --strict]
  quicklook: [files, --crs, --grid, --output, --planned]
  init: [files, --crs, --output]
  layout: [area, --spacing, --output, --azimuth, --through, --tie-spacing, --tie-azimuth, --tie-through, --extend, --min-length,
    --height, --crs, --grid]
  convert: [--from, --to, points, --format, --series, --operation, --grid-file]
  simulate: [folder, --seed, --sample]
config: [qc.clearance.limit_m.above, qc.clearance.limit_m.below, qc.clearance.never_m.above, qc.clearance.never_m.below,
  qc.drape.limit_m.above, qc.drape.limit_m.below, qc.drape.never_m.above, qc.drape.never_m.below, waivers, waivers.checks,
  waivers.reason, waivers.area, waivers.line, waivers.flight, waivers.from_fiducial, waivers.to_fiducial, reflights.tie_to_tie,
  reflights.formats, reflights.height_m]
