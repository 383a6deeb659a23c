"""Planned lines as navigation software prints them: columns of unequal length, and a total at the end."""

import re

import numpy as np
import pyarrow as pa

from flightpath._utils.text_arrays import as_texts
from flightpath.readers.cells import CellFile, Statements, record_lines, split_records
from flightpath.readers.files import InputFile
from flightpath.readers.formats import geosoft
from flightpath.readers.formats.fields import Delimited, tabulate
from flightpath.readers.formats.table import spaced_names
from flightpath.readers.meaning import roles
from flightpath.readers.meaning.numbers import to_floats
from flightpath.readers.text import HEADER_ROWS, TextLines, unique_names

_TOTAL = r'(?i)^[\s,;|"]*([a-z]+ +){0,4}(totals?|sum|summe|gesamt\pL*)\b'
_TOTAL_ROWS = 5
_COMMENT = r"^\s*[/\\#%]|^[-=_\s]+$"
_TWO_NUMBERS = r"\d\s+[-+]?\d"


def without_totals(lines: TextLines) -> TextLines:
    is_total = lines.matches(_TOTAL) & (np.arange(len(lines)) >= max(1, len(lines) - _TOTAL_ROWS))
    return lines[~is_total]


def _with_room_for_names(rows: list[list[str]]) -> list[list[str]]:
    """A row has lost its name if its first two numbers, not the two after them, are near the point before."""
    numbers = to_floats(as_texts([word for row in rows for word in [*row, "", ""][:3]])).reshape(-1, 3)
    result = []
    before = numbers[0, 1:]
    for row, own in zip(rows, numbers, strict=True):
        named, nameless = np.nan_to_num([np.abs(own[k : k + 2] - before).sum() for k in (1, 0)], nan=np.inf)
        result.append(["", *row] if nameless < named else row)
        before = own[:2] if nameless < named else own[1:]
    return result


def read_ragged(file: InputFile, lines: TextLines) -> CellFile | None:
    """The cells of a table whose fields are set apart by spaces and do not match its names. None for other files."""
    is_comment = lines.matches(_COMMENT)
    is_header = lines.matches(geosoft.LINE_HEADER)
    headings = [spaced_names(re.sub(r"^[\s/\\#%]+", "", line)) for line in lines.head(HEADER_ROWS)]
    first = int(np.argmax(~is_comment & lines.matches(_TWO_NUMBERS)))
    place = next((k for k in reversed(range(len(headings[:first]))) if roles.is_header(headings[k])), None)
    names, start = (None, int(np.argmax(is_header))) if place is None else (headings[place], place + 1)
    body = lines[~is_comment & ~is_header & (np.arange(len(lines)) >= start)]
    if not len(body) or body.matches('[,;|"]').any() or (names is None and not is_header.any()):
        return None
    rows = [text.split() for text in body.texts.to_pylist()]
    names = unique_names(names or ["X", "Y"])
    if (not is_header.any() and body.matches("\t").all()) or {len(row) for row in rows} == {len(names)}:
        return None
    if roles.candidates(names[:1], "line") or roles.candidates(names[:1], "name"):
        rows = _with_room_for_names(rows)
    fields = pa.array([row[: len(names)] for row in rows], pa.list_(pa.large_string()))
    headers = geosoft.LineHeaders.of(dict(lines[is_header].by_row()), names)
    cells = headers.added_to(tabulate(body, fields, Delimited(names, " ")))
    stated = Statements(notes=tuple(lines[is_comment].head(HEADER_ROWS)))
    return split_records(file, record_lines(file, iter, [body]), lambda _: cells, stated)
