"""A simulated contract of today, flown in three days with GNSS, an altimeter, a magnetometer and a base station.

Day 1  The ties and the first traverses. The pilot climbs over a village, and swerves on one line.
       On that line the magnetometer is noisy too.
Day 2  More traverses. On one of them the altimeter gives no value for a while, and the field pulsates.
Day 3  The last traverses, and the two faulty stretches again, with the ties on both sides.
"""

import json
from datetime import date, timedelta
from pathlib import Path
from string import Template

import numpy as np

from flightpath._utils.arrays import Flags, Floats, Points
from flightpath.api.lay_out import lay_out
from flightpath.geodesy import convert
from flightpath.simulation import magnetometer
from flightpath.simulation.logger import with_ground_time
from flightpath.simulation.patterns import Truth, fly, swerving

GRID = "UTM33N"
_AZIMUTH_DEG = 75
_CENTRE = 571_000 + 5_264_000j
_ALONG = np.exp(1j * np.radians(90 - _AZIMUTH_DEG))
_CLEARANCE_M = 80.0
_CLIMB_M = 70.0
_FIRST_DAY = date(2024, 5, 14)
_TAKE_OFF_S = 8.5 * 3600

# Places are in metres from the centre: along the traverses, and 1j to the left of them.
_BLOCK = np.array([-2250 - 1400j, 1900 - 1400j, 2250 - 500j, 2250 + 1400j, -1750 + 1400j, -2250 + 400j])
_VILLAGE_CENTRE = 750 - 700j
_VILLAGE = _VILLAGE_CENTRE + np.array(
    [-560 - 170j, -330 - 320j, 380 - 310j, 570 - 120j, 540 + 220j, 260 + 330j, -400 + 310j, -580 + 120j]
)
_BASE = -3100 - 2100j

_SWERVED_LINE = 20
_LINE_WITHOUT_ECHO = 90
_DAYS = (
    (9010, 9020, 9030, 10, 20, 30, 40, 50),
    (60, 70, 80, 90, 100, 110),
    (120, 130, 140, _LINE_WITHOUT_ECHO, _SWERVED_LINE),
)
# Along the traverses: between the end of the line and the middle tie, with a run-in.
_REFLOWN_M = {_SWERVED_LINE: (-2250, 300), _LINE_WITHOUT_ECHO: (-300, 2250)}
_NO_ECHO_M = (400, 1100)
# Both lie within what is flown again: the noise on the swerved line, and the pulsation on the line without echo.
_NOISY_M = (-2150, -1400)
_PULSATING_M = (1150, 2150)

_BODY = -600 + 500j
_READINGS_PER_S = 5
_QUIET_NT = 0.01
_NOISY_NT = 0.3
# The base station runs this long before and after each flight.
_BASE_MARGIN_S = 120

# The config's settings, in which $data stands for the folder of the files.
SETTINGS = Template(f"""\
input:
  files: ["${{data}}simulated_*.csv"]
  crs: WGS84
grid: {GRID}
# flightpath layout block.geojson --grid {GRID} --spacing 200 --azimuth {_AZIMUTH_DEG} --tie-spacing 1500 \
--output planned.csv
planned_lines: ${{data}}planned.csv
sensors:
  mag:
    files: ["${{data}}mag_simulated_*.csv"]
    lag_s: {magnetometer.LAG_S}
    offset_m: {{forward: {-magnetometer.BEHIND_M:g}}}
qc:
  deviation: {{limit_m: 40, over_m: 1000, never_m: 100}}
  clearance: {{nominal_m: {_CLEARANCE_M:g}, limit_m: {{above: 30, below: 20}}, over_m: 500, never_m: {{below: 40}}}}
  gap: {{never_m: 150}}
  crossing: {{limit_m: 15}}
  gnss: {{min_satellites: 5, max_dop: 6, over_m: 500}}
  channels:
    mag.tmi_nt: {{min: 45000, max: 52000, noise: {{limit: 0.05, over_m: 500}}}}
  diurnal: {{files: ["${{data}}base_simulated_*.csv"], limit_nt: 3, chord_s: 60}}
waivers:
  - {{area: ${{data}}village.geojson, checks: [clearance], reason: Climb over the village}}
reflights: {{tie_to_tie: true, formats: [kml, xyz]}}
map: {{scale: 20000}}
""")


def _in_grid(places: Points) -> Points:
    return _CENTRE + _ALONG * places


def _in_block(points: Points) -> Points:
    return (points - _CENTRE) / _ALONG


def _polygon_text(name: str, corners: Points) -> str:
    ring = _in_grid(np.append(corners, corners[0]))
    longitude, latitude, _ = convert(ring.real, ring.imag, GRID, "WGS84")
    geometry = {"type": "Polygon", "coordinates": [np.column_stack([longitude, latitude]).round(6).tolist()]}
    feature = {"type": "Feature", "properties": {"name": f"{name} (simulated)"}, "geometry": geometry}
    return json.dumps({"type": "FeatureCollection", "features": [feature]}) + "\n"


def _hills_m(places: Points) -> Floats:
    return 900 + 110 * np.sin(places.real / 1300) + 70 * np.cos(places.imag / 900)


def _gullies_m(places: Points) -> Floats:
    """The pilot follows the hills, but not these."""
    return 10 * np.sin(places.real / 170) * np.sin(places.imag / 210)


def _climb_m(places: Points) -> Floats:
    from_village = places - _VILLAGE_CENTRE
    is_over = np.abs(from_village.imag) < 300
    return is_over * np.interp(np.abs(from_village.real), [250, 520], [_CLIMB_M, 0])


def _stretch(line: Points, from_m: float, to_m: float) -> Points:
    return _in_grid(np.array([from_m, to_m]) + 1j * _in_block(line).imag.mean())


def _fly_day(planned: dict[int, Points], day: int, rng: np.random.Generator) -> Truth:
    if day == len(_DAYS) - 1:
        changed = {line: _stretch(planned[line], *span) for line, span in _REFLOWN_M.items()}
    else:
        west_to_east = np.sort(planned[_SWERVED_LINE])
        changed = {_SWERVED_LINE: swerving(west_to_east, 0.32, 0.4, 125, 0.1)}
    truth = fly(planned | changed, _DAYS[day], _CENTRE + _ALONG * _BASE, rng, wander_m=5)
    return with_ground_time(truth, 0, 30)


def _is_faulty(truth: Truth, day: int, line: int, span_m: tuple[int, int]) -> Flags:
    """The records on a stretch of a line. The last day has no faults."""
    along_m = _in_block(truth.points).real
    is_there = (truth.line == line) & (along_m > span_m[0]) & (along_m < span_m[1])
    return is_there & (day < len(_DAYS) - 1)


def _log(truth: Truth, day: int, rng: np.random.Generator) -> str:
    count = len(truth.points)
    places = _in_block(truth.points)
    above_hills_m = _CLEARANCE_M + _climb_m(places) + 3 * np.sin(truth.seconds / 17)
    altitude_m = _hills_m(places) + above_hills_m + rng.normal(0, 0.3, count)
    radar_m = above_hills_m - _gullies_m(places) + rng.normal(0, 0.5, count)
    radar = np.where(_is_faulty(truth, day, _LINE_WITHOUT_ECHO, _NO_ECHO_M), "", np.char.mod("%.1f", radar_m))
    satellites = np.round(10 + 1.5 * np.sin(truth.seconds / 140))
    points = truth.points + rng.normal(0, 0.2, count) + 1j * rng.normal(0, 0.2, count)
    longitude, latitude, _ = convert(points.real, points.imag, GRID, "WGS84")
    stamps = (_TAKE_OFF_S + truth.seconds).astype(int)
    # The operator picks the next line as soon as the last one ends.
    on_line = np.flatnonzero(truth.line)
    labels = truth.line[on_line[np.searchsorted(on_line, np.arange(count)).clip(max=len(on_line) - 1)]]
    today = _FIRST_DAY + timedelta(day)
    rows = zip(stamps.tolist(), labels, latitude, longitude, altitude_m, radar, satellites, strict=True)
    return "fid,date,time,line,latitude,longitude,gps_alt_m,radalt_m,satellites,pdop\n" + "".join(
        f"{k},{today},{t // 3600:02}:{t // 60 % 60:02}:{t % 60:02},{line},{lat:.6f},{lon:.6f},{z:.1f},{height},"
        f"{n:.0f},{160 / n**2:.1f}\n"
        for k, (t, line, lat, lon, z, height, n) in enumerate(rows, 1)
    )


def _field_table(title: str, day: int, seconds: Floats, field_nt: Floats) -> str:
    """`seconds` count from the take-off."""
    tenths = np.rint(10 * (_TAKE_OFF_S + seconds)).astype(int).tolist()
    return f"# Simulated {title}\n# Date: {_FIRST_DAY + timedelta(day)}\ntime,tmi_nt\n" + "".join(
        f"{t // 36_000:02}:{t // 600 % 60:02}:{t % 600 / 10:04.1f},{nt:.3f}\n"
        for t, nt in zip(tenths, field_nt.tolist(), strict=True)
    )


def _magnetic_logs(truth: Truth, day: int, rng: np.random.Generator) -> tuple[str, str]:
    """Those of the bird and of the base station. Both feel the same variation of the field."""
    pulsating_s = truth.seconds[_is_faulty(truth, day, _LINE_WITHOUT_ECHO, _PULSATING_M)]
    seconds = np.arange(_READINGS_PER_S, _READINGS_PER_S * truth.seconds[-1]) / _READINGS_PER_S
    is_noisy = _is_faulty(truth, day, _SWERVED_LINE, _NOISY_M)[seconds.astype(int)]
    in_bird_nt = magnetometer.field_nt(magnetometer.bird(truth.points, seconds), _CENTRE + _ALONG * _BODY)
    in_bird_nt += magnetometer.variation_nt(seconds, pulsating_s)
    in_bird_nt += rng.normal(0, np.where(is_noisy, _NOISY_NT, _QUIET_NT))

    base_s = np.arange(-_BASE_MARGIN_S, truth.seconds[-1] + _BASE_MARGIN_S)
    at_base_nt = magnetometer.FIELD_NT + magnetometer.variation_nt(base_s, pulsating_s)
    at_base_nt += rng.normal(0, _QUIET_NT, len(base_s))
    return _field_table("magnetometer", day, seconds, in_bird_nt), _field_table("base station", day, base_s, at_base_nt)


def write_contract(folder: Path, seed: int) -> None:
    """The block, the village, the lines that `lay_out` gives for the block, and the logs of each day."""

    def write(name: str, text: str) -> None:
        (folder / name).write_text(text, encoding="utf-8", newline="\n")

    write("block.geojson", _polygon_text("Wechsel", _BLOCK))
    write("village.geojson", _polygon_text("Village", _VILLAGE))
    table = lay_out(
        folder / "block.geojson", 200, azimuth=_AZIMUTH_DEG, tie_spacing=1500, grid=GRID, output=folder / "planned.csv"
    )
    planned = {
        int(line): own["easting"].to_numpy() + 1j * own["northing"].to_numpy() for line, own in table.groupby("line")
    }
    rng = np.random.default_rng(seed)
    for day in range(len(_DAYS)):
        name = f"simulated_{day + 1:02d}.csv"
        truth = _fly_day(planned, day, rng)
        write(name, _log(truth, day, rng))
        # With random numbers of their own, the magnetometers have no effect on the flights.
        of_bird, of_base = _magnetic_logs(truth, day, np.random.default_rng([seed, day + 1]))
        write(f"mag_{name}", of_bird)
        write(f"base_{name}", of_base)
