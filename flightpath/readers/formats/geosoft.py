"""Geosoft XYZ: columns of numbers under a header for each line."""

import re
from itertools import pairwise

import numpy as np
import pyarrow.compute as pc

from flightpath._utils.text_arrays import Texts, as_texts
from flightpath.errors import InputError
from flightpath.readers.formats.quoting import split_fields
from flightpath.readers.formats.table import Header, spaced_names, tabulate, units_in
from flightpath.readers.meaning import roles
from flightpath.readers.meaning.numbers import normalise_numbers, to_floats
from flightpath.readers.text import HEADER_ROWS, Cells, TextLines, blank_where, unique_names

LINE_HEADER = r"(?i)^\s*(line|tie|trend|test|base|special|random)\s*(?:[\s:]\s*(\S+)|(\d\S*))\s*$"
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


def _names(comments: list[str], count: int, named: list[str]) -> list[str]:
    """The comment that names `count` columns. Without one, Geosoft's first two are east and north."""
    rows = [re.split(r"[\s,;]+", comment.strip("/ \t")) for comment in comments]
    for names in reversed([spaced_names(comment.strip("/ \t")) for comment in comments] + rows):
        if len(names) == count and roles.is_header(names, named):
            return names
    if wrong := [names for names in rows if roles.is_header(names, named) and abs(len(names) - count) <= 2]:
        raise ValueError(f"the comment names {len(wrong[-1])} columns, but the records have {count}")
    return ["X", "Y", *(f"Z{k}" for k in range(1, count - 1))][:count]


def _blank_dummies(cells: Cells, comments: list[str]) -> None:
    declared = to_floats(as_texts([match[1] for comment in comments if (match := _DUMMY.search(comment))]))
    for name, texts in cells.columns.items():
        is_dummy = np.asarray(pc.equal(texts, "*"))
        if len(declared):
            is_dummy = is_dummy | np.isin(to_floats(texts), declared)
        cells.columns[name] = blank_where(texts, is_dummy)


def _matches(pattern: str, lines: TextLines) -> dict[int, re.Match[str]]:
    by_row = zip(lines.rows.tolist(), lines.texts.to_pylist(), strict=True)
    return {row: match for row, text in by_row if (match := re.match(pattern, text))}


def _held(cells: Cells, by_row: dict[int, str]) -> Texts:
    """For each record, the last value that was given above it."""
    return as_texts(["", *by_row.values()]).take(np.searchsorted(list(by_row), cells.lines.rows))


def _carry_down(cells: Cells, role: str, by_row: dict[int, str]) -> None:
    """Make a column of values that each hold until the next, unless the file has that column itself."""
    if by_row and not roles.candidates(cells.columns, role):
        cells.roles[role] = unique_names([*cells.columns, role])[-1]
        cells.columns[cells.roles[role]] = _held(cells, by_row)


def apply_line_headers(cells: Cells, headers: TextLines) -> None:
    """Give each record the name and the type of the header above it."""
    if labels := _matches(LINE_HEADER, headers):
        cells.line_types = _held(cells, {row: match[1] for row, match in labels.items()})
        _carry_down(cells, "line", {row: match[2] or match[3] for row, match in labels.items()})


def _apply_comments(cells: Cells, comments: TextLines, remarks: list[str]) -> None:
    _blank_dummies(cells, remarks)
    cells.notes, names = remarks, list(cells.columns)
    cells.crs = next((match[0] for remark in remarks if (match := _CRS.search(remark))), None)
    rows = [remark.strip("/ \t").replace(",", " ").split() for remark in remarks]
    cells.units = units_in(remarks, [below for row, below in pairwise(rows) if row == names], names)
    _carry_down(cells, "flight", {row: match[1] for row, match in _matches(_FLIGHT, comments).items()})
    if (dates := _matches(_DATE, comments)) and not roles.candidates(names, "date"):
        cells.dates = _held(cells, {row: match[1] for row, match in dates.items()})


def read_geosoft(lines: TextLines, named: list[str], decimal: str | None) -> Cells:
    is_comment, is_header = lines.matches(r"^\s*[/\\#]"), lines.matches(LINE_HEADER)
    comments, headers, body = lines[is_comment], lines[is_header], lines[~is_comment & ~is_header]
    remarks = comments.head(HEADER_ROWS) + comments[HEADER_ROWS:][-1:].head(1)
    if len(body) and roles.is_header(body.head(1)[0].replace(",", " ").split(), named):
        remarks.append(body.head(1)[0])  # names without the comment mark
        body = body[1:]
    if not len(body):
        raise InputError(f"{lines.name}: there are no records")
    first = body.head(1)[0]
    separator = ";" if ";" in first else "," if re.search(r",\s|\.\d*,", first) or len(first.split()) == 1 else " "
    fields = split_fields(body, separator)
    count = int(np.bincount(np.asarray(pc.list_value_length(fields))).argmax())
    try:
        cells = tabulate(body, fields, _names(remarks, count, named))
    except ValueError as error:
        raise InputError(f"{lines.name}: {error}") from error
    normalise_numbers(cells, separator, decimal)
    apply_line_headers(cells, headers)
    _apply_comments(cells, comments, remarks)
    return cells
