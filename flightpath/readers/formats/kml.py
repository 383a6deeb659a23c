"""KML as a flight: its tracks, else its points that have a time, else its lines."""

import re
from dataclasses import dataclass, field

import numpy as np

from flightpath._utils.text_arrays import as_texts, joined
from flightpath.errors import InputError
from flightpath.readers.cells import CellFile, Cells, store_cells
from flightpath.readers.files import InputFile
from flightpath.readers.formats import gnss, markup
from flightpath.readers.formats.fields import columns_of, split_fields
from flightpath.readers.text import TextLines

# The best first. Programs often write one flight in several of these ways.
_KINDS = ("track", "point", "linestring")


@dataclass
class _Fixes:
    """Each place is "longitude latitude height". Only an absolute height is an altitude."""

    rows: list[int] = field(default_factory=list)
    places: list[str] = field(default_factory=list)
    times: list[str] = field(default_factory=list)
    is_absolute: list[bool] = field(default_factory=list)


class _Collector:
    """The fixes of each kind of geometry, in the order of the file."""

    def __init__(self, name: str) -> None:
        self.walker = markup.Walker(name, self._start, self._end)
        self.found = {kind: _Fixes() for kind in _KINDS}
        self._name = name
        self._row = 0
        self._open = _Fixes()
        self._point: _Fixes | None = None
        self._stamp = ""
        self._mode = ""

    def _start(self, tag: str, _: dict[str, str], row: int) -> None:
        self._row = row
        if tag in _KINDS:
            self._open = _Fixes()
        elif tag == "placemark":
            self._point = None
            self._stamp = ""
            self._mode = ""

    def _end(self, tag: str, text: str) -> None:
        if tag == "when":
            self._open.times.append(text)
        elif tag == "timestamp" and self._open.times:
            self._stamp = self._open.times.pop()
        elif tag == "altitudemode":
            self._mode = text.lower()
        elif tag in ("coord", "coordinates"):
            places = [text] if tag == "coord" else re.sub(r"\s*,\s*", ",", text).split()
            self._open.places += [place.replace(",", " ") for place in places]
            self._open.rows += [self._row] * len(places)
        elif tag == "point":
            self._point = self._open
        elif tag == "linestring":
            self._keep(tag, self._open, [""] * len(self._open.places))
        elif tag == "track":
            self._keep(tag, self._open, self._open.times or [""] * len(self._open.places))
        # A point's time may stand after it.
        elif tag == "placemark" and self._point and self._stamp:
            self._keep("point", self._point, [self._stamp] * len(self._point.places))

    def _keep(self, kind: str, own: _Fixes, times: list[str]) -> None:
        if len(times) != len(own.places):
            counts = f"{len(times)} times for {len(own.places)} positions"
            raise InputError(f"{self._name}, row {self._row}: the KML track that ends here has {counts}")
        kept = self.found[kind]
        kept.rows += own.rows
        kept.places += own.places
        kept.times += times
        kept.is_absolute += [self._mode == "absolute"] * len(times)


def is_kml(file: InputFile) -> bool:
    return markup.root_of(file.first_utf8) == "kml"


def _cells(name: str, fixes: _Fixes) -> Cells:
    places = as_texts(fixes.places)
    times = as_texts(fixes.times)
    longitude, latitude, height = columns_of(split_fields(places, " "), 3)
    columns = {"latitude": latitude, "longitude": longitude}
    if any(fixes.times):
        columns["time"] = times
    # A height "relative to the ground" most often counts from the take-off, and so is no clearance.
    columns["altitude_m" if all(fixes.is_absolute) else "relative_height_m"] = height
    return Cells(TextLines(name, joined([places, times], " "), np.array(fixes.rows)), columns)


def read_kml(file: InputFile) -> CellFile:
    collector = _Collector(file.name)
    for block in markup.from_first_tag(file.utf8()):
        collector.walker.feed(block)
    collector.walker.feed(b"", is_last=True)
    tracks, points, lines = collector.found.values()
    # A few points with a time beside a line are its events, such as the take-off and the landing.
    if 2 * len(points.places) < len(lines.places):
        points = _Fixes()
    fixes = next((one for one in (tracks, points, lines) if one.places), None)
    if fixes is None:
        raise InputError(f"{file.name}: the KML file has no track, no line and no points with times")
    cells = _cells(file.name, fixes)
    return store_cells(file, [cells], gnss.statements(cells.columns))
