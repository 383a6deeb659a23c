"""The points of a GPX file, as the XML parser reports them or, where thousands are alike, all at once.

A logger writes each point with the same tags and nearly the same count of digits. The parser reads one point
of each such shape (see `text_arrays`), and the values of the others are cut from the same places.
"""

import re
from collections import defaultdict
from functools import lru_cache

import numpy as np
import pyarrow as pa

from flightpath._utils.arrays import Flags, Ints, runs
from flightpath._utils.text_arrays import Span, Texts, as_texts, cut, from_buffers, shapes
from flightpath.errors import InputError
from flightpath.readers.formats.markup import Walker

DETAILS = {"time": "time", "ele": "altitude_m", "sat": "satellites", "hdop": "hdop", "pdop": "pdop", "fix": "fix"}
_POINTS = ("trkpt", "rtept")
_OPENING = b"<trkpt"
# For fewer points than this, working out their shape takes longer than parsing them.
_LEAST_ALIKE = 20
# One whole point, in printable ASCII, and with nothing that would make its values differ from their spelling.
_PLAIN_POINT = re.compile(r"(?s)(?!.*(?:&|<[!?]|rtept|[<:](?:trk|rte)\b|[^\t\n -~]))<trkpt\s.*>\s*", re.IGNORECASE)


class _Collector:
    """The points that the parser reports. Each has its `row`, and its `place` among the bytes that were fed."""

    def __init__(self, name: str) -> None:
        self.walker = Walker(name, self._start, self._end)
        self.points: dict[str, list[dict]] = {kind: [] for kind in _POINTS}
        self._point: dict | None = None
        self._owner = ""
        self._count = 0

    def _start(self, tag: str, attributes: dict[str, str], row: int) -> None:
        if tag in _POINTS:
            given = {key.lower(): value.strip() for key, value in attributes.items()}
            self._point = {"row": row, "place": self.walker.place, "line": self._owner}
            self._point |= {"latitude": given.get("lat", ""), "longitude": given.get("lon", "")}
        elif tag in ("trk", "rte"):
            self._count += 1
            self._owner = str(self._count)

    def _end(self, tag: str, text: str) -> None:
        if self._point is None:
            self._owner = text if tag == "name" and text else self._owner
        elif tag in _POINTS:
            self.points[tag].append(self._point)
            self._point = None
        elif tag in DETAILS:
            self._point.setdefault(DETAILS[tag], text)


@lru_cache(maxsize=1000)
def _spans(pattern: str) -> dict[str, Span] | None:
    """Where the points of a shape have their values; None if they must be left to the parser."""
    if not _PLAIN_POINT.fullmatch(pattern) or len(re.findall(r"(?i)[<:]trkpt[\s/]", pattern)) > 1:
        return None
    collector = _Collector("")
    try:
        collector.walker.feed(pattern.encode(), is_last=True)
    except InputError:
        return None
    (point,) = collector.points["trkpt"]
    spans = {}
    before = {"latitude": r"""\slat\s*=\s*["']""", "longitude": r"""\slon\s*=\s*["']"""}
    for key, start in (before | {key: rf"<(?:\w+:)?{tag}>" for tag, key in DETAILS.items()}).items():
        if key in point:
            found = list(re.finditer(rf"""(?i){start}\s*([^<"'\s]*)""", pattern))
            if len(found) != 1 or found[0][1] != point[key]:
                return None
            spans[key] = found[0].span(1)
    return spans


def _openings(data: Ints) -> Ints:
    found = np.flatnonzero((data[: -len(_OPENING)] == _OPENING[0]) & (data[4 : 4 - len(_OPENING)] == _OPENING[4]))
    return found[np.all([data[found + later] == code for later, code in enumerate(_OPENING)], axis=0)]


class AlikePoints:
    """A block of the file, cut before each track point. `is_alike` are the parts that need no parser."""

    def __init__(self, block: bytes) -> None:
        self.block = block
        self._data = np.frombuffer(block, np.uint8)
        self.edges = np.r_[_openings(self._data), len(block)]
        self.is_alike = np.zeros(len(self.edges) - 1, bool)
        self.line_ends = np.zeros(len(self.edges), int)
        self._spans: dict[str, Ints] = defaultdict(lambda: np.full((2, len(self.is_alike)), -1))
        for shape in shapes(from_buffers(block, self.edges), keeps_letters=True):
            self.line_ends[shape.rows + 1] = shape.pattern.count("\n")
            if len(shape.rows) >= _LEAST_ALIKE and (spans := _spans(shape.pattern)):
                self.is_alike[shape.rows] = True
                for key, span in spans.items():
                    self._spans[key][:, shape.rows] = np.array(span)[:, None]
        self.line_ends = np.cumsum(self.line_ends)

    def values(self, which: Flags) -> dict[str, Texts]:
        starts = self.edges[:-1][which]
        spans = {key: own[:, which] for key, own in self._spans.items()}
        return {key: cut(self._data, *(starts + own.clip(0))) for key, own in spans.items() if (own >= 0).any()}


def _table(points: list[dict]) -> pa.Table:
    keys = dict.fromkeys(key for point in points for key in point if key not in ("row", "place"))
    numbers = {key: np.array([point[key] for point in points], np.int64) for key in ("row", "place")}
    return pa.table(numbers | {key: as_texts([point.get(key, "") for point in points]) for key in keys})


class PointReader:
    """Takes a file block by block, and hands out the points that are whole so far."""

    def __init__(self, name: str) -> None:
        self._collector = _Collector(name)
        self.walker = self._collector.walker
        self._cut: dict[str, list[pa.Table]] = {kind: [] for kind in _POINTS}

    def _takes_point(self, text: bytes) -> dict | None:
        """Feed one point. The parser does not report it if it stands in a comment, for one."""
        place = self.walker.fed_bytes
        points = self._collector.points["trkpt"]
        self.walker.feed(text)
        return points[-1] if points and points[-1]["place"] == place else None

    def read(self, alike: AlikePoints) -> None:
        """The parser gets the first point of each run, and in place of the others just their line ends."""
        block = alike.block
        edges = alike.edges
        ends = alike.line_ends
        done = 0
        is_cut = np.zeros(len(edges) - 1, bool)
        rows, places = np.zeros((2, len(edges) - 1), np.int64)
        for start, stop in zip(*runs(alike.is_alike), strict=True):
            self.walker.feed(block[done : edges[start]])
            point = self._takes_point(block[edges[start] : edges[start + 1]])
            done = edges[start + 1]
            if point:
                self.walker.feed(b"\n" * (ends[stop] - ends[start + 1]))
                is_cut[start + 1 : stop] = True
                done = edges[stop]
                rows[start:stop] = point["row"] + ends[start:stop] - ends[start]
                places[start:stop] = point["place"] + 1
        if is_cut.any():
            self._cut["trkpt"].append(pa.table({"row": rows[is_cut], "place": places[is_cut]} | alike.values(is_cut)))
        self.walker.feed(block[done:])

    def take(self, kind: str) -> pa.Table | None:
        """The points of a kind since the last call, in order. Columns that none of them has are left out."""
        points = self._collector.points[kind]
        tables = self._cut[kind]
        tables += [_table(points)] if points else []
        found = pa.concat_tables(tables, promote_options="default").sort_by("place") if tables else None
        points.clear()
        tables.clear()
        return found
