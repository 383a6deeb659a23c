"""IGC flight-recorder files: one B record for each fix."""

import re

import numpy as np
import pyarrow.compute as pc

from flightpath._utils.text_arrays import as_texts, scalar
from flightpath.readers.formats import gnss
from flightpath.readers.meaning.numbers import to_floats
from flightpath.readers.text import Cells, TextLines, groups

_FIX = (
    r"(?i)^\s*B(?P<time>\d{6})(?P<lat_deg>\d\d)(?P<lat_min>\d{5})(?P<north>[NS])"
    r"(?P<lon_deg>\d{3})(?P<lon_min>\d{5})(?P<east>[EW])(?P<validity>[AV])(?P<pressure>[-\d]{5})(?P<height>[-\d]{5})"
)


def is_igc(lines: TextLines) -> bool:
    return bool(lines[:2000].matches(_FIX).any())


def read_igc(lines: TextLines) -> Cells:
    # The I record says where B records carry further decimals of the minutes (LAD, LOD) and seconds (TDS).
    declared = "".join(lines[lines.matches(r"^I\d\d")].head(1))[3:]
    extension = {code: (int(a) - 1, int(b)) for a, b, code in re.findall(r"(\d\d)(\d\d)([A-Z]{3})", declared)}
    date = re.findall(r"(\d\d)(\d\d)(\d\d)", "".join(lines[lines.matches(r"(?i)^\s*H.DTE")].head(1)))
    lines = lines[lines.matches(r"^\s*[Bb]")]
    is_fix = lines.matches(_FIX)
    # V marks a fix without height, or a repeat of the last position while there is none.
    is_void = lines.matches(r"(?i)^\s*B.{23}V") & is_fix
    rejected = lines.reject(~is_fix, "not a complete B record") + lines.reject(is_void, "no valid fix")
    lines = lines[is_fix & ~is_void]
    part = groups(lines.texts, _FIX)

    def decimals(code: str) -> np.ndarray:
        start, stop = extension.get(code, (0, 0))
        digits = pc.utf8_slice_codeunits(lines.texts, max(start, 0), stop)
        return np.nan_to_num(to_floats(digits)) / 10.0 ** max(stop - start, 0)

    columns = {}
    for name, axis, hemisphere, code in (("latitude", "lat", "north", "LAD"), ("longitude", "lon", "east", "LOD")):
        minutes = (to_floats(part[f"{axis}_min"]) + decimals(code)) / 1000
        columns[name] = gnss.signed_degrees(to_floats(part[f"{axis}_deg"]), minutes, part[hemisphere])
    columns["time"] = gnss.clock_text(part["time"])
    if "TDS" in extension:
        tenths = pc.utf8_slice_codeunits(lines.texts, max(extension["TDS"][0], 0), extension["TDS"][1])
        columns["time"] = pc.binary_join_element_wise(columns["time"], tenths, scalar("."))
    columns |= {"pressure_altitude_m": part["pressure"], "altitude_m": part["height"]}
    cells = gnss.fixes(lines, columns, rejected)
    if date:  # that of the first fix
        cells.dates = as_texts([".".join(date[0]), ""]).take(np.arange(len(lines)).clip(max=1))
    return cells
