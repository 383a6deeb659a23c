"""Solutions of RTKLIB and Emlid (.pos, .LLH): a time in two fields, a position in one of four forms, its quality."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyproj import Transformer

from flightpath._utils.arrays import Floats
from flightpath._utils.text_arrays import Texts, as_texts, blank_where, has_any, joined
from flightpath.config.schema import TimeSettings
from flightpath.errors import FlightpathWarning, InputError
from flightpath.readers.cells import CellFile, Cells, Statements, record_lines, split_records
from flightpath.readers.files import InputFile
from flightpath.readers.formats.fields import Delimited, field_counts, sniff_fields, split_delimited, unnamed_columns
from flightpath.readers.formats.remarks import other_header
from flightpath.readers.meaning.numbers import to_floats
from flightpath.readers.text import HEADER_ROWS, TextLines

# RTKLIB lets its user choose the separator.
_SEPARATORS = ",;|"
_BREAK = rf"[\s{_SEPARATORS}]+"
_FIELD = rf"[^\s{_SEPARATORS}]"
_HEADING = re.compile(
    rf"(?i)\s*%\s*(\w+){_BREAK}(latitude\(deg|latitude\(d'|x-ecef|e-baseline){_FIELD}*(?:{_BREAK}{_FIELD}+){{2}}(.*)"
)
_TIME = rf"(?:\d{{4}}/\d\d/\d\d +\d\d:\d\d:[\d.]+|[12]\d{{3}}{_BREAK}\d{{1,6}}(?:\.\d+)?)"
_RECORD = rf"^\s*{_TIME}(?:{_BREAK}-?\d+\.\d+){{3}}{_BREAK}\d{_BREAK}\d+{_BREAK}\d"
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


class _Heading(NamedTuple):
    """The time `scale`, the `form` of the position, and the names of the `rest`. `base` is the last "ref pos"."""

    scale: str = "GPST"
    form: str = "latitude(deg"
    rest: tuple[str, ...] = tuple(_USUAL_REST.split())
    base: str = ""


def _headings(comments: dict[int, str]) -> dict[int, _Heading]:
    """By their rows. Solutions that were joined each have their own."""
    found = {}
    base = ""
    for row, comment in comments.items():
        if match := re.match(r"%\s*ref pos\s*:(.*)", comment):
            base = match[1]
        elif match := _HEADING.match(comment[:1000]):
            form = match[2].lower()
            rest = tuple(re.findall(f"{_FIELD}+", match[3]))
            found[row] = _Heading(match[1].upper(), form, rest, base if form == "e-baseline" else "")
    return found


def is_pos(file: InputFile) -> bool:
    """A receiver's own log has the records with no heading, and may begin in the middle of one."""
    head = file.head[:HEADER_ROWS]
    is_record = head.matches(_RECORD)
    has_title = head[:1].matches("[A-Za-z]")[0]
    return bool(_headings(dict(head.by_row())) or (not has_title and is_record.mean() > 0.9))


def _as_text(values: Floats, decimals: int) -> Texts:
    return as_texts(pa.array(np.where(np.isfinite(values), values.round(decimals), np.nan), from_pandas=True))


def _degrees_of(parts: list[str]) -> float:
    """An angle from its degrees, which may be followed by minutes and seconds."""
    size = sum(abs(float(part)) / 60**k for k, part in enumerate(parts))
    return float(np.copysign(size, float(parts[0])))


def _from_base(file: str, base: str) -> str:
    """The step from east, north and up to geocentric coordinates. The header gives the base in degrees."""
    numbers = re.findall(r"-?\d+\.?\d*", base)
    if len(numbers) not in (3, 7) or abs(float(numbers[0])) > 90:
        raise InputError(f'{file}: has baselines, but no "ref pos" in degrees that they count from')
    half = len(numbers) // 2
    latitude = _degrees_of(numbers[:half])
    longitude = _degrees_of(numbers[half:-1])
    return f"+step +inv +proj=topocentric +ellps=WGS84 +lat_0={latitude} +lon_0={longitude} +h_0={numbers[-1]}"


def _in_degrees(file: str, columns: dict[str, Texts], heading: _Heading) -> dict[str, Texts]:
    columns = dict(columns)
    if heading.form == "latitude(d'":
        for name, axis in (("latitude", "lat"), ("longitude", "lon")):
            columns[name] = joined([columns[name], columns.pop(f"{axis}_min"), columns.pop(f"{axis}_s")], ":")
    elif "x" in columns:
        to_geocentric = _from_base(file, heading.base) if heading.form == "e-baseline" else ""
        transformer = Transformer.from_pipeline(f"+proj=pipeline {to_geocentric} {_FROM_GEOCENTRIC}")
        x, y, z = (to_floats(columns.pop(axis)) for axis in "xyz")
        longitude, latitude, height = transformer.transform(x, y, z)
        columns["latitude"] = _as_text(latitude, 10)
        columns["longitude"] = _as_text(longitude, 10)
        columns["height(m)"] = _as_text(height, 4)
    return columns


def _spaced(lines: TextLines) -> TextLines:
    texts = lines.texts
    for separator in _SEPARATORS:
        if has_any(texts, separator.encode()):
            texts = pc.replace_substring(texts, separator, " ")
    return replace(lines, texts=texts)


@dataclass(frozen=True)
class _Layout:
    """`zones` holds each heading's time zone by its row, if they are not all the same."""

    heading: _Heading
    fields: Delimited
    zones: dict[int, str]

    def split(self, lines: TextLines) -> Cells:
        cells = split_delimited(self.fields, _spaced(lines))
        columns = _in_degrees(lines.name, cells.columns, self.heading)
        if "Q" in columns:
            no_fix = np.isin(to_floats(columns["Q"]), _NO_FIX)
            columns |= {name: blank_where(columns[name], no_fix) for name in ("latitude", "longitude")}
        cells = Cells(lines, columns, problems=cells.problems)
        if self.zones:
            heading_above = (np.searchsorted(list(self.zones), lines.rows) - 1).clip(0)
            cells.beside["zone"] = as_texts(list(self.zones.values())).take(heading_above)
        return cells


def _zones(file: str, comments: dict[int, str], headings: dict[int, _Heading]) -> dict[int, str]:
    """A later heading may have another time scale, but no other columns."""
    if len(set(headings.values())) < 2:
        return {}
    first = next(iter(headings.values()))
    for row, heading in headings.items():
        is_known = heading.scale in _ZONES and first.scale in _ZONES
        if heading != first and not (is_known and heading._replace(scale=first.scale) == first):
            raise other_header(file, row, comments[row])
    return {row: _ZONES[heading.scale] for row, heading in headings.items()}


def read_pos(file: InputFile) -> CellFile:
    comments: dict[int, str] = {}

    def select(blocks: Iterable[TextLines]) -> Iterator[TextLines]:
        for lines in blocks:
            is_comment = lines.matches(r"^\s*%")
            comments.update(lines[is_comment].by_row())
            yield lines[~is_comment]

    lines = record_lines(file, select, lacking="there are no records below the header")
    sample = _spaced(lines.sample())
    headings = _headings(comments)
    heading = next(iter(headings.values()), _Heading())
    has_clock = sample[:HEADER_ROWS].matches(r"\d:\d\d").mean() > 0.5
    times = ["date", "time"] if has_clock else ["gps_week", "seconds_of_week"]
    names = [*times, *_POSITION_FIELDS[heading.form], *heading.rest]
    if not headings:
        count = int(np.median(field_counts(sample[:HEADER_ROWS].texts, " ")))
        names = (names + [""] * count)[:count]
    layout = _Layout(heading, sniff_fields(sample, names, " "), _zones(file.name, comments, headings))

    notes = tuple(comments.values())[:HEADER_ROWS]
    is_zone_known = headings and heading.scale in _ZONES
    stated = Statements(
        roles={"time": times[1], "altitude": "height(m)"},
        units={} if headings else {"time": "GPST"},  # RTKLIB's default, which the config may override
        notes=notes,
        crs="WGS84",
        is_gnss=True,
        time_settings=TimeSettings(zone=_ZONES[heading.scale], unit="s") if is_zone_known else None,
        unnamed=unnamed_columns(names),
    )
    found = split_records(file, lines, layout.split, stated)
    if any("height=Tokyo" in note for note in notes):
        text = "says that it is on the Tokyo datum, but was read as WGS84: RTKLIB changes only the label"
        return replace(found, warnings=[FlightpathWarning("crs-overridden", f"{file.name}: {text}")])
    return found
