# What release 3fa437a added to the interface. Later releases must keep all of it.
python:
  flightpath.ArgumentError: null
  flightpath.ArgumentTypeError: null
  flightpath.Checked: [findings, reflights, line_summary, crossings, kilometres, checks, verdict, is_clean, warnings]
  flightpath.FlightpathWarning: null
  flightpath.Result: [folder, summary, positions, rejected, checkpoint_residuals, line_summary, qc_findings, reflights, crossings=None]
  flightpath.Result.warnings: null
  flightpath.check_lines: [table, planned=None, qc=None, grid=None, '*lines=''auto''', '*columns=None', '*seconds_per_fiducial=None',
    '*reflights=None', '*terrain=None', '*altitude_offset_m=0.0']
  flightpath.plot_plan: [table, path, grid=None, scale=25000, '*survey=None']
  flightpath.read_flight: [path, crs=None, grid='auto', '*transform=None']
  flightpath.geodesy.Converted: [easting, northing, operation]
  flightpath.geodesy.Operation: null
  flightpath.geodesy.Operation.name: null
  flightpath.geodesy.Operation.accuracy_m: null
  flightpath.geodesy.Operation.reversed: []
  flightpath.geodesy.References: [zone, south, easting, northing, cell_m, problems]
  flightpath.geodesy.References.geographic: [ellipsoid, digits, series='krueger']
  flightpath.geodesy.convert: [easting=None, northing=None, source=None, target=None, '*latitude=None', '*longitude=None',
    '*series=''krueger''', '*operation=None', '*grid_file=None']
  flightpath.stages.Corrected: [drift_easting, drift_northing, error_m, method, fallback, heading_error_deg, scale_error_percent,
    at_checkpoints, miss_m, misread, unexplained_m]
  flightpath.stages.Despiked: [easting, northing, spike, steps, size_m, threshold_m, noise_m, slips, held]
  flightpath.stages.Located: [easting, northing, status, nearest]
  flightpath.stages.Ordered: [order, clock, restarts, rejected, conflicts=0]
  flightpath.stages.Smoothed: [easting, northing, error_m]
  flightpath.stages.Smoothed.noise_m: null
  flightpath.stages.correct_drift: [clock, easting, northing, checkpoint_clock, checkpoint_easting, checkpoint_northing, is_update=False,
    method='linear', '*steps=()', '*noise_m=0.0', '*checkpoint_error_m=3.0']
  flightpath.stages.locate: [clock, easting, northing, when, '*lag_s=0.0', '*forward_m=0.0', '*right_m=0.0', '*breaks=()',
    '*max_gap_s=None']
  flightpath.stages.smooth: [clock, easting, northing, '*breaks=()', '*bridged=False', '*resolution_m=0.0']
commands:
  run: [configs, --output, --products, --jobs, --strict]
  quicklook: [files, --crs, --grid, --output, --planned]
  init: [files, --crs, --output]
  convert: [--from, --to, points, --format, --series, --operation, --grid-file]
  simulate: [folder, --seed]
config: [input.columns.altitude, input.columns.satellites, input.columns.dop, input.columns.line_type, input.time, input.time.unit,
  input.time.zone, input.time.date_order, smooth, drift.checkpoint_error_m, terrain, altitude_offset_m, qc.crossing, qc.crossing.limit_m,
  qc.crossing.over_m, qc.crossing.never_m, qc.drape, qc.drape.limit_m, qc.drape.over_m, qc.drape.never_m, qc.drape.surface,
  qc.gnss, qc.gnss.min_satellites, qc.gnss.max_dop, qc.gnss.over_m, qc.heading, qc.heading.limit_deg, qc.heading.over_m, qc.heading.never_deg,
  sensors, sensors.NAME.files, sensors.NAME.lag_s, sensors.NAME.offset_m, sensors.NAME.offset_m.forward, sensors.NAME.offset_m.right,
  sensors.NAME.format, sensors.NAME.columns, sensors.NAME.columns.time, sensors.NAME.columns.date, sensors.NAME.columns.fiducial,
  sensors.NAME.columns.flight, sensors.NAME.time, sensors.NAME.time.unit, sensors.NAME.time.zone, sensors.NAME.time.date_order,
  sensors.NAME.encoding, sensors.NAME.decimal]
