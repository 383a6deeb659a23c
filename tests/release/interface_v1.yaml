# The interface of release d09101f. Later releases may add to it, and must keep all of it.
python:
  flightpath.ConfigError: null
  flightpath.FlightpathError: null
  flightpath.GeodesyError: null
  flightpath.InputError: null
  flightpath.OutputError: null
  flightpath.Result: [folder, summary, positions, rejected, checkpoint_residuals, line_summary, qc_findings, reflights]
  flightpath.Result.is_clean: null
  flightpath.run: [config, output=None, products=None, jobs=None, '*keep_positions=True']
  flightpath.geodesy.BESSEL: null
  flightpath.geodesy.GRS80: null
  flightpath.geodesy.INTERNATIONAL: null
  flightpath.geodesy.KRASSOWSKY: null
  flightpath.geodesy.WGS84: null
  flightpath.geodesy.Ellipsoid: [name, a_m, inverse_flattening]
  flightpath.geodesy.Ellipsoid.flattening: null
  flightpath.geodesy.Ellipsoid.e2: null
  flightpath.geodesy.Ellipsoid.n: null
  flightpath.geodesy.TransverseMercator: [ellipsoid, meridian_deg, scale=1.0, false_easting_m=0.0, false_northing_m=0.0,
    series='krueger']
  flightpath.geodesy.TransverseMercator.utm: [ellipsoid, zone, south=False, series='krueger']
  flightpath.geodesy.TransverseMercator.forward: [latitude, longitude, strict=True]
  flightpath.geodesy.TransverseMercator.inverse: [easting, northing, strict=True]
  flightpath.geodesy.TransverseMercator.factors: [latitude, longitude]
  flightpath.geodesy.convert: [easting, northing, source, target, '*series=''krueger''', '*operation=None', '*grid_file=None']
  flightpath.geodesy.decode_mgrs: [texts, lettering='AA', strict=True]
  flightpath.geodesy.encode_mgrs: [latitude, longitude, 'ellipsoid=Ellipsoid(name=''WGS84'', a_m=6378137.0, inverse_flattening=298.257223563)',
    precision=5, digits='truncated', lettering='AA', separator='']
  flightpath.geodesy.format_angle: [degrees, hemispheres, decimals=0]
  flightpath.geodesy.geodesic: [latitude1, longitude1, latitude2, longitude2, 'ellipsoid=Ellipsoid(name=''WGS84'', a_m=6378137.0,
      inverse_flattening=298.257223563)']
  flightpath.geodesy.parse_angle: [text, hemispheres='NSEWO']
  flightpath.stages.correct_drift: [clock, easting, northing, checkpoint_clock, checkpoint_easting, checkpoint_northing,
    is_update=False, method='linear', '*steps=()', '*noise_m=0.0']
  flightpath.stages.despike: [clock, easting, northing, threshold_m=None, '*resolution_m=0.0', '*breaks=()', '*max_burst=100']
  flightpath.stages.find_lines: [easting, northing, planned=None]
  flightpath.stages.order_records: [fiducial, easting, northing, new_line=None]
commands:
  run: [configs, --output, --products, --jobs, --strict]
  quicklook: [files, --crs, --grid, --output]
  init: [files, --crs, --output]
  convert: [--from, --to, points, --format, --series, --operation, --grid-file]
  simulate: [folder, --seed]
config: [survey, survey.name, survey.project, survey.enclosure, survey.authors, survey.date, input, input.files, input.format,
  input.crs, input.columns, input.columns.fiducial, input.columns.easting, input.columns.northing, input.columns.latitude,
  input.columns.longitude, input.columns.mgrs, input.columns.line, input.columns.flight, input.columns.time, input.columns.date,
  input.columns.clearance, input.seconds_per_fiducial, input.mgrs, input.mgrs.digits, input.mgrs.lettering, input.layout,
  input.layout.record_length, input.layout.fiducial, input.layout.mgrs, input.layout.skip_bytes, input.encoding, input.decimal,
  grid, transform, transform.operation, transform.grid_file, transform.series, despike, despike.threshold_m, checkpoints,
  drift, drift.method, drift.max_distance_m, planned_lines, latlon_crs, lines, qc, qc.deviation, qc.deviation.limit_m, qc.deviation.over_m,
  qc.deviation.never_m, qc.separation, qc.separation.limit_m, qc.separation.over_m, qc.separation.never_m, qc.clearance,
  qc.clearance.limit_m, qc.clearance.over_m, qc.clearance.never_m, qc.clearance.nominal_m, qc.speed, qc.speed.min_m_s, qc.speed.max_m_s,
  qc.speed.over_m, qc.gap, qc.gap.limit_m, qc.gap.over_m, qc.gap.never_m, reflights, reflights.run_in_m, reflights.min_length_m,
  map, map.scale, map.paper, map.label_every, map.language, map.findings, map.backgrounds, map.dpi, output, output.folder,
  output.products]
