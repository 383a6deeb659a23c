"""DJI's time marks (.MRK): the GPS time and the position of each photograph."""

import numpy as np

from flightpath._utils.text_arrays import blank_where, groups, has_any
from flightpath.config.schema import TimeSettings
from flightpath.errors import FlightpathWarning
from flightpath.readers.cells import CellFile, Cells, Statements, record_lines, split_records
from flightpath.readers.files import InputFile
from flightpath.readers.meaning.numbers import to_floats
from flightpath.readers.text import HEADER_ROWS, TextLines, problems_at

_START = r"^\s*(?P<photo>\d+)\s+(?P<seconds_of_week>-?\d+\.?\d*)\s+\[\s*(?P<gps_week>-?\d+)\s*\]"
# Each later value has a label after it. N, E and V lead from the antenna to the camera.
_LABELS = {
    "offset_n_mm": "N",
    "offset_e_mm": "E",
    "offset_v_mm": "V",
    "latitude": "Lat",
    "longitude": "Lon",
    "ellipsoidal_height_m": "Ellh",
    "Q": "Q",
}
# 16 is a single fix, 34 a float solution and 50 a fixed one.
_NO_FIX = 0
# A camera whose clock is not set writes a week that is 0 or negative.
_NO_CLOCK = r"\[\s*(-\d+|0+)\s*\]"


def is_mrk(file: InputFile) -> bool:
    lines = file.head[:HEADER_ROWS]
    return has_any(lines.texts, b"[") and bool(lines.matches(r"(?i)^\s*\d+\s.*\[.*\].*\d, *Lat\s.*\d, *Ellh").any())


def _split(lines: TextLines) -> Cells:
    columns = dict(groups(lines.texts, _START))
    for name, label in _LABELS.items():
        columns |= groups(lines.texts, rf"(?i)\s(?P<{name}>[-+]?\d+\.?\d*), *{label}\b")
    is_partial = np.isnan(sum(to_floats(columns[name]) for name in ("gps_week", "latitude", "longitude")))
    no_fix = to_floats(columns["Q"]) == _NO_FIX
    problems = problems_at(is_partial, "not a complete time mark") | problems_at(no_fix, "no fix")
    for name in ("seconds_of_week", "gps_week"):
        columns[name] = blank_where(columns[name], lines.matches(_NO_CLOCK))
    return Cells(lines, columns, problems=problems, no_fix=no_fix)


def read_mrk(file: InputFile) -> CellFile:
    lines = record_lines(file, lambda blocks: (block[block.matches(r"^\s*[^#\s]")] for block in blocks))
    roles = {"time": "seconds_of_week", "altitude": "ellipsoidal_height_m"}
    warnings = []
    sample = lines.sample()
    lacks_clock = sample.matches(_NO_CLOCK)
    if lacks_clock.any():
        roles["fiducial"] = "photo"
        where = f"{file.name}, row {sample.rows[lacks_clock][0]}"
        cause = "the clock was not set, so such marks have no usable time. The photographs' numbers are the fiducials"
        warnings.append(FlightpathWarning("time-unused", f"{where}: {cause}"))
    if lacks_clock.mean() >= 0.5:
        del roles["time"]
    stated = Statements(roles, crs="WGS84", is_gnss=True, time_settings=TimeSettings(zone="GPS", unit="s"))
    found = split_records(file, lines, _split, stated)
    found.warnings.extend(warnings)
    return found
