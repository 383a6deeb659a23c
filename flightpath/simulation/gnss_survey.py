"""A simulated survey of today: a logger's table with GNSS, an operator's labels, a terrain model and a drape."""

from pathlib import Path
from string import Template

import numpy as np

from flightpath._utils.arrays import Floats, Points
from flightpath.geodesy import convert
from flightpath.simulation.logger import slipping, with_ground_time, with_orbit
from flightpath.simulation.patterns import Truth, block, fly, swerving

GRID = "UTM33N"
_CENTRE = 571_000 + 5_264_000j
_CLEARANCE_M = 80.0
# The geoid lies this far above the ellipsoid in Austria, so a receiver's height reads that much more than a map's.
_GEOID_M = 47.0
_CELL_M = 100.0

# The config's settings, in which $data stands for the folder of the files.
SETTINGS = Template(f"""\
input:
  files: [${{data}}simulated_01.csv]
  crs: WGS84
grid: {GRID}
planned_lines: [${{data}}lines.csv, ${{data}}ties.csv]
terrain: ${{data}}terrain.tif
altitude_offset_m: {_GEOID_M:g}
qc:
  deviation: {{limit_m: 40, over_m: 1000, never_m: 100}}
  clearance: {{nominal_m: {_CLEARANCE_M:g}, limit_m: 35, over_m: 1000}}
  gap: {{never_m: 150}}
  crossing: {{limit_m: 15}}
  drape: {{surface: ${{data}}drape.tif, limit_m: 15, over_m: 1000, never_m: 40}}
  gnss: {{min_satellites: 5, max_dop: 6, over_m: 500}}
  heading: {{limit_deg: 10, over_m: 300}}
""")


def _hills_m(points: Points) -> Floats:
    local = points - _CENTRE
    return 900 + 110 * np.sin(local.real / 1300) + 70 * np.cos(local.imag / 900)


def _terrain_m(points: Points) -> Floats:
    """The hills, with gullies that the drape does not follow."""
    return _hills_m(points) + 12 * np.sin((points - _CENTRE).real / 170) * np.sin((points - _CENTRE).imag / 210)


def _during(truth: Truth, line: int, start: float, end: float) -> np.ndarray:
    """The records between two shares of a line."""
    own = np.flatnonzero(truth.line == line)
    return own[int(start * len(own)) : int(end * len(own))]


def _log(truth: Truth, rng: np.random.Generator) -> str:
    count = len(truth.points)
    altitude_m = _hills_m(truth.points) + _CLEARANCE_M + _GEOID_M + 3 * np.sin(truth.seconds / 17)
    altitude_m += rng.normal(0, 0.3, count) + 24 * np.convolve(truth.line == 9020, np.ones(9) / 9, "same")
    satellites = np.round(10 + 1.5 * np.sin(truth.seconds / 140))
    satellites[_during(truth, 40, 0.55, 0.8)] = 4
    points = truth.points + rng.normal(0, 0.2, count) + 1j * rng.normal(0, 0.2, count)
    frozen = _during(truth, 90, 0.2, 0.35)
    points[frozen] = points[frozen[0]]
    longitude, latitude, _ = convert(points.real, points.imag, GRID, "WGS84")
    stamps = 30_600 + slipping(truth.seconds, {int(_during(truth, 20, 0.5, 1)[0]): 2}, 0, rng).astype(int)
    # The operator picks the next line as soon as the last one ends.
    on_line = np.flatnonzero(truth.line)
    labels = truth.line[on_line[np.searchsorted(on_line, np.arange(count)).clip(max=len(on_line) - 1)]]
    rows = zip(stamps.tolist(), labels, latitude, longitude, altitude_m, satellites, strict=True)
    return "fid,date,time,line,latitude,longitude,gps_alt_m,satellites,pdop\n" + "".join(
        f"{k},2024-05-14,{t // 3600:02}:{t // 60 % 60:02}:{t % 60:02},{line},{lat:.7f},{lon:.7f},{z:.1f},{n:.0f},"
        f"{160 / n**2:.1f}\n"
        for k, (t, line, lat, lon, z, n) in enumerate(rows, 1)
    )


def text_files(seed: int) -> dict[str, str]:
    """The flight and its plan. One tie is too high, one line has a swerve, one few satellites, and one a freeze."""
    rng = np.random.default_rng(seed)
    lines, ties = block(_CENTRE, 75, 10, 4500, 200), block(_CENTRE, 165, 3, 2200, 1500, first=9010)
    planned = lines | ties
    truth = fly(
        planned | {60: swerving(lines[60], 0.3, 0.4, 125, 0.1)}, list(planned), _CENTRE - 3200 - 2400j, rng, wander_m=5
    )
    truth = with_ground_time(with_orbit(truth, 25, 30), 0, 90)
    tables = {
        name: "line,easting,northing\n" + "".join(f"{k},{p.real:.1f},{p.imag:.1f}\n" for k in own for p in own[k])
        for name, own in (("lines.csv", lines), ("ties.csv", ties))
    }
    return tables | {"simulated_01.csv": _log(truth, rng)}


def write_surfaces(folder: Path) -> None:
    import rasterio

    corner = _CENTRE - 3500 + 2500j
    cells = corner + _CELL_M * (np.arange(70) + 0.5 - 1j * (np.arange(50)[:, None] + 0.5))
    placing = rasterio.Affine(_CELL_M, 0, corner.real, 0, -_CELL_M, corner.imag)
    for name, heights_m in (("terrain.tif", _terrain_m(cells)), ("drape.tif", _hills_m(cells) + _CLEARANCE_M)):
        with rasterio.open(folder / name, "w", "GTiff", 70, 50, 1, "EPSG:32633", placing, "float32") as dataset:
            dataset.write(heights_m.round(1).astype(np.float32), 1)
            dataset.update_tags(TIFFTAG_IMAGEDESCRIPTION="Simulated heights, made by flightpath's simulator")
