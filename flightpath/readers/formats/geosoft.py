"""Geosoft XYZ: columns of numbers under a header for each line."""

import re
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Ints
from flightpath._utils.text_arrays import Texts, as_texts
from flightpath.errors import InputError
from flightpath.readers.formats.line_reader import LineReader
from flightpath.readers.formats.quoting import split_fields
from flightpath.readers.formats.table import Header, spaced_names, tabulate, units_in
from flightpath.readers.meaning import roles
from flightpath.readers.meaning.number_styles import blank_dummies, normalise_numbers
from flightpath.readers.text import HEADER_ROWS, Cells, TextLines, unique_names

LINE_HEADER = r"(?i)^\s*(line|tie|trend|test|base|special|random)\s*(?:[\s:]\s*(\S+)|(\d\S*))\s*$"
# How a comment or a line's header starts, and few records do.
_NO_NUMBER = r"^\s*[/\\#LTBSRltbsr]"
_DUMMY = re.compile(
    r"(?i)\b(?:dummy|dummies|null|nodata)(?:\s*values?)?\s*(?:is|[:=])?\s*([-+]?\d[\d.]*(?:e[-+]?\d+)?)"
)
_FLIGHT = r"(?i)\s*//\s*flight\s+(\S+)"
_DATE = r"(?i)\s*//\s*date\s+(\S.*)"
_CRS = re.compile(r"(?i)(?<=crs: )EPSG:\d+")


def is_geosoft(lines: TextLines, header: Header | None) -> bool:
    """`header` is the row that names the columns, if there is one. A title such as "Test 3" makes no XYZ file."""
    head = lines.head(500)
    if head[0].lstrip().startswith("/"):
        return True
    if header and header.separator in ",;":
        return False
    labels = [match for line in head if len(line) < 80 and (match := re.match(LINE_HEADER, line))]
    return any(re.search(r"\d", match[0]) for match in labels)


def _names(comments: list[str], count: int, named: list[str], by_time: bool) -> list[str]:
    """The comment that names `count` columns. Without one, Geosoft's first two are east and north."""
    rows = [re.split(r"[\s,;]+", comment.strip("/ \t")) for comment in comments]
    for names in reversed([spaced_names(comment.strip("/ \t")) for comment in comments] + rows):
        if len(names) == count and roles.is_header(names, named, by_time):
            return names
    if wrong := [names for names in rows if roles.is_header(names, named, by_time) and abs(len(names) - count) <= 2]:
        raise ValueError(f"the comment names {len(wrong[-1])} columns, but the records have {count}")
    return ["X", "Y", *(f"Z{k}" for k in range(1, count - 1))][:count]


def _matches(pattern: str, lines: TextLines) -> dict[int, re.Match[str]]:
    by_row = zip(lines.rows.tolist(), lines.texts.to_pylist(), strict=True)
    return {row: match for row, text in by_row if (match := re.match(pattern, text))}


class _Held(NamedTuple):
    """Values that each hold from their row until the next."""

    rows: Ints
    values: Texts

    @classmethod
    def of(cls, by_row: dict[int, str]) -> "_Held":
        return cls(np.fromiter(by_row, int), as_texts(["", *by_row.values()]))

    def at(self, lines: TextLines) -> Texts:
        return self.values.take(np.searchsorted(self.rows, lines.rows))


def _carry_down(cells: Cells, role: str, by_row: dict[int, str]) -> None:
    """Make a column of values that each hold until the next, unless the file has that column itself."""
    if by_row and not cells.choices.once(("has", role), lambda: roles.candidates(cells.columns, role)):
        cells.roles[role] = unique_names([*cells.columns, role])[-1]
        cells.columns[cells.roles[role]] = cells.choices.once(role, lambda: _Held.of(by_row)).at(cells.lines)


def _apply_labels(cells: Cells, types: dict[int, str], labels: dict[int, str]) -> None:
    if labels:
        cells.line_types = cells.choices.once("line types", lambda: _Held.of(types)).at(cells.lines)
        _carry_down(cells, "line", labels)


def _types_and_labels(headers: TextLines) -> tuple[dict[int, str], dict[int, str]]:
    found = _matches(LINE_HEADER, headers).items()
    return {row: match[1] for row, match in found}, {row: match[2] or match[3] for row, match in found}


def apply_line_headers(cells: Cells, headers: TextLines) -> None:
    """Give each record the name and the type of the header above it."""
    _apply_labels(cells, *_types_and_labels(headers))


def _units(remarks: list[str], names: list[str]) -> dict[str, str]:
    rows = [remark.strip("/ \t").replace(",", " ").split() for remark in remarks]
    return units_in(remarks, [below for row, below in pairwise(rows) if row == names], names)


def _separator(first: str) -> str:
    return ";" if ";" in first else "," if re.search(r",\s|\.\d*,", first) or len(first.split()) == 1 else " "


class GeosoftReader(LineReader):
    def __init__(self, name: str, named: list[str], decimal: str | None, by_time: bool = False) -> None:
        super().__init__(name)
        self._named, self._decimal, self._by_time = named, decimal, by_time
        # The first comments and the last; and the names, where they stand without the comment mark.
        self._comments, self._bare_names = list[str](), list[str]()
        # What headers and comments say of the records below them, by their rows.
        self._types, self._labels, self._flights, self._dates = (dict[int, str]() for _ in range(4))

    def _without_remarks(self, lines: TextLines) -> TextLines:
        stays = ~lines.matches(_NO_NUMBER)
        if stays.all():
            return lines
        others = lines[~stays]
        is_comment, is_header = others.matches(r"^\s*[/\\#]"), others.matches(LINE_HEADER)
        comments, (types, labels) = others[is_comment], _types_and_labels(others[is_header])
        self._types |= types
        self._labels |= labels
        self._flights |= {row: match[1] for row, match in _matches(_FLIGHT, comments).items()}
        self._dates |= {row: match[1] for row, match in _matches(_DATE, comments).items()}
        self._comments += comments.texts.to_pylist()
        del self._comments[HEADER_ROWS:-1]
        stays[~stays] = ~is_comment & ~is_header
        return lines[stays]

    def records(self, blocks: Iterable[TextLines]) -> Iterator[TextLines]:
        for number, lines in enumerate(filter(len, map(self._without_remarks, blocks))):
            if number == 0 and roles.is_header(lines.head(1)[0].replace(",", " ").split(), self._named, self._by_time):
                self._bare_names, lines = lines.head(1), lines[1:]
            yield lines

    def _names(self, remarks: list[str], counts: Ints) -> list[str]:
        try:
            return _names(remarks, int(np.bincount(counts).argmax()), self._named, self._by_time)
        except ValueError as error:
            raise InputError(f"{self.name}: {error}") from error

    def cells(self, lines: TextLines) -> Cells:
        once, remarks = self.choices.once, self._comments + self._bare_names
        separator = once("separator", lambda: _separator(lines.head(1)[0]))
        fields = split_fields(lines, separator)
        cells = tabulate(lines, fields, once("names", lambda: self._names(remarks, fields.counts)), False, self.choices)
        normalise_numbers(cells, separator, self._decimal)
        declared = once("dummies", lambda: [match[1] for remark in remarks if (match := _DUMMY.search(remark))])
        blank_dummies(cells, dict.fromkeys(["*", *declared], tuple(cells.columns)))
        _apply_labels(cells, self._types, self._labels)
        cells.notes, cells.separator, names = remarks, separator, list(cells.columns)
        cells.crs = next((match[0] for remark in remarks if (match := _CRS.search(remark))), None)
        cells.units = once("units", lambda: _units(remarks, names))
        _carry_down(cells, "flight", self._flights)
        if self._dates and not once("has date", lambda: roles.candidates(names, "date")):
            cells.dates = once("dates", lambda: _Held.of(self._dates)).at(cells.lines)
        return cells


def read_geosoft(lines: TextLines, named: list[str], decimal: str | None) -> Cells:
    return GeosoftReader(lines.name, named, decimal).whole(lines)
