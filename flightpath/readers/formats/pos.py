"""Solutions of RTKLIB and Emlid (.pos, .LLH): a time in two fields, a position in one of four forms, its quality."""

import re
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyproj import Transformer

from flightpath._utils.arrays import Floats
from flightpath._utils.text_arrays import Texts, as_texts, scalar
from flightpath.config.schema import TimeSettings
from flightpath.errors import InputError
from flightpath.readers.formats.line_reader import LineReader
from flightpath.readers.formats.quoting import split_at_blanks
from flightpath.readers.formats.table import tabulate
from flightpath.readers.meaning.numbers import to_floats
from flightpath.readers.text import HEADER_ROWS, Cells, TextLines, blank_where

_BREAK = r"[\s,;]+"
_HEADING = re.compile(
    r"(?i)\s*%\s*(\w+)[\s,;]+(latitude\(deg|latitude\(d'|x-ecef|e-baseline)"
    r"[^\s,;]*(?:[\s,;]+[^\s,;]+){2}(.*)"
)
_RECORD = rf"^\s*\d{{4}}/\d\d/\d\d +\d\d:\d\d:[\d.]+(?:{_BREAK}-?\d+\.\d+){{3}}{_BREAK}\d{_BREAK}\d+{_BREAK}\d"
_USUAL_REST = "Q ns sdn(m) sde(m) sdu(m) sdne(m) sdeu(m) sdun(m) age(s) ratio"
_POSITION_FIELDS = {
    "latitude(deg": ["latitude", "longitude", "height(m)"],
    "latitude(d'": ["latitude", "lat_min", "lat_s", "longitude", "lon_min", "lon_s", "height(m)"],
    "x-ecef": ["x", "y", "z"],
    "e-baseline": ["x", "y", "z"],
}
_ZONES = {"GPST": "GPS", "GPTS": "GPS", "UTC": "UTC", "JST": "+09:00"}
# The values of Q for no solution and for dead reckoning.
_NO_FIX = (0, 7)
_FROM_GEOCENTRIC = "+step +inv +proj=cart +ellps=WGS84 +step +proj=unitconvert +xy_in=rad +xy_out=deg"


def _heading(head: list[str]) -> re.Match[str] | None:
    return next((match for line in head if (match := _HEADING.match(line[:1000]))), None)


def is_pos(lines: TextLines) -> bool:
    """A receiver's own log has the records with no heading."""
    head = lines[:HEADER_ROWS]
    return bool(_heading(head.head(HEADER_ROWS)) or (head.matches(_RECORD)[0] and head.matches(_RECORD).mean() > 0.9))


def _as_text(values: Floats, decimals: int) -> Texts:
    return as_texts(pa.array(np.where(np.isfinite(values), values.round(decimals), np.nan), from_pandas=True))


def _from_base(cells: Cells) -> str:
    """The step from east, north and up to geocentric coordinates. The header gives the base in degrees."""
    given = next((match[1] for note in cells.notes if (match := re.match(r"%\s*ref pos\s*:(.*)", note))), "")
    numbers = re.findall(r"-?\d+\.?\d*", given)
    if len(numbers) not in (3, 7) or abs(float(numbers[0])) > 90:
        raise InputError(f'{cells.lines.name}: has baselines, but no "ref pos" in degrees that they count from')
    latitude, longitude = (
        np.copysign(sum(abs(float(part)) / 60**k for k, part in enumerate(parts)), float(parts[0]))
        for parts in (numbers[: len(numbers) // 2], numbers[len(numbers) // 2 : -1])
    )
    return f"+step +inv +proj=topocentric +ellps=WGS84 +lat_0={latitude} +lon_0={longitude} +h_0={numbers[-1]}"


def _to_degrees(cells: Cells, form: str) -> None:
    columns = cells.columns
    if form == "latitude(d'":
        for name, axis in (("latitude", "lat"), ("longitude", "lon")):
            parts = columns[name], columns.pop(f"{axis}_min"), columns.pop(f"{axis}_s")
            columns[name] = pc.binary_join_element_wise(*parts, scalar(":"))
    elif "x" in columns:
        steps = f"+proj=pipeline {_from_base(cells) if form == 'e-baseline' else ''} {_FROM_GEOCENTRIC}"
        x, y, z = (to_floats(columns.pop(axis)) for axis in "xyz")
        longitude, latitude, height = Transformer.from_pipeline(steps).transform(x, y, z)
        columns.update(latitude=_as_text(latitude, 10), longitude=_as_text(longitude, 10))
        columns["height(m)"] = _as_text(height, 4)


class PosReader(LineReader):
    lacking = "there are no records below the header"

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._notes: list[str] = []

    def records(self, blocks: Iterable[TextLines]) -> Iterator[TextLines]:
        for lines in blocks:
            is_comment = lines.matches(r"^\s*%")
            self._notes += lines[is_comment].head(HEADER_ROWS - len(self._notes))
            yield lines[~is_comment]

    def cells(self, lines: TextLines) -> Cells:
        once, heading = self.choices.once, _heading(self._notes)
        scale, form, rest = heading.groups() if heading else ("GPST", "latitude(deg", _USUAL_REST)
        has_clock = once("has clock", lambda: lines[:HEADER_ROWS].matches(r"\d:\d\d").mean() > 0.5)
        times = ["date", "time"] if has_clock else ["gps_week", "seconds_of_week"]
        names = [*times, *_POSITION_FIELDS[form.lower()], *re.findall(r"[^\s,;]+", rest)]
        fields = split_at_blanks(pc.replace_substring(pc.replace_substring(lines.texts, ",", " "), ";", " "))
        if not heading:
            count = once("count", lambda: int(np.median(fields.counts[:HEADER_ROWS])))
            names = (names + [""] * count)[:count]
        cells = tabulate(lines, fields, names, False, self.choices)
        cells.notes, cells.roles = list(self._notes), {"time": times[1], "altitude": "height(m)"}
        if not len(cells.lines):
            return cells
        _to_degrees(cells, form.lower())
        if "Q" in cells.columns:
            no_fix = np.isin(to_floats(cells.columns["Q"]), _NO_FIX)
            cells.columns.update({name: blank_where(cells.columns[name], no_fix) for name in ("latitude", "longitude")})
        cells.is_gnss = not any("height=Tokyo" in note for note in self._notes)
        cells.crs = "WGS84" if cells.is_gnss else "EPSG:4301"
        if not heading:
            cells.units["time"] = "GPST"  # RTKLIB's default, which the config may override
        elif scale.upper() in _ZONES:
            cells.time_settings = TimeSettings(zone=_ZONES[scale.upper()], unit="s")
        return cells
