"""Delimited tables: commas, semicolons, tabs, bars or spaces, with a header somewhere near the top."""

import csv
import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flightpath._utils import limits
from flightpath._utils.text_arrays import as_texts
from flightpath.errors import InputError
from flightpath.readers.meaning import roles
from flightpath.readers.meaning.numbers import NUMBER, normalise_numbers
from flightpath.readers.text import Cells, TextLines, columns_of, unique_names

_SEPARATORS = ("\t", ";", ",", "|", " ")
_HEADER_ROWS = 200
_ROWS_IN_A_CELL = 20
# A header has a word, or is x and y. Records are passed over without a closer look.
_WORD = r"(?<![\dA-Za-z])[A-Za-z]{3}(?![A-Z]*\d{4})|^\D*$|^\W*[A-Za-z]"


class Header(NamedTuple):
    """The row that names the columns, by its `place` among the lines. Rows above it are titles."""

    place: int
    separator: str
    names: list[str]


def _fields(line: str, separator: str) -> list[str]:
    line = line.strip().replace("\t", " ") if separator == " " else line
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return line.split(separator)


def find_header(lines: TextLines, named: Iterable[str] = ()) -> Header | None:
    """The first row that names the columns of a position, or one of the columns `named`."""
    head, named = lines.head(_HEADER_ROWS + 1), list(named)
    found = []
    for index, line in enumerate(head[:_HEADER_ROWS]):
        if len(line) > 100_000 or not (named or re.search(_WORD, line)):
            continue
        for separator in _SEPARATORS:
            names = _fields(line.lstrip("#%/ "), separator)
            # Spaces separate only where nothing else does; they also stand between the words of a title.
            if (separator == " " and re.search("[;,]", line)) or (len(names) < 2 and separator != " "):
                continue
            if roles.is_header(names, named) and not any(re.fullmatch(NUMBER, name) for name in names[:2]):
                below = [row for row in head[index + 1 : index + 7] if not row.lstrip().startswith("#")]
                fits = any(len(_fields(row, separator)) >= len(names) for row in below)
                if fits and not line.lstrip().startswith("#"):
                    return Header(index, separator, names)
                if fits or not line.lstrip().startswith("#"):
                    found.append((not fits, -index, separator, names))
    # Else the last comment that names columns, or a header that the records do not fit.
    return next((Header(-index, separator, names) for _, index, separator, names in sorted(found)), None)


def _joined(lines: TextLines, separator: str, count: int) -> TextLines:
    """Lines with those of a quoted cell that holds line breaks put together again."""
    opens = np.flatnonzero(lines.matches(f'(^|[{separator}]) *"([^"]|"")*$'))
    opens = opens[np.asarray(pc.count_substring(lines.texts.take(opens), '"')) % 2 == 1]
    if not len(opens):
        return lines
    texts, keep = lines.texts.to_pylist(), np.ones(len(lines), bool)
    for first in opens:
        last = next((k for k in range(first + 1, min(first + _ROWS_IN_A_CELL, len(texts))) if '"' in texts[k]), first)
        whole = "\n".join(texts[first : last + 1])
        # A stray quote must not swallow the complete records that follow it.
        swallows = any(text.count(separator) >= count - 1 for text in texts[first + 1 : last])
        if keep[first] and last > first and not swallows and len(_fields(whole, separator)) == count:
            texts[first], keep[first + 1 : last + 1] = whole, False
    return TextLines(lines.name, as_texts(texts), lines.rows)[keep]


def split_fields(lines: TextLines, separator: str) -> pa.Array:
    if lines.matches(f'(^|[{separator}])\\s*"').any():
        return pa.array([_fields(line, separator) for line in lines.texts.to_pylist()], pa.list_(pa.large_string()))
    if separator == " ":
        return pc.ascii_split_whitespace(pc.ascii_trim_whitespace(lines.texts))
    return pc.split_pattern(lines.texts, separator)


def tabulate(lines: TextLines, fields: pa.Array, names: list[str], forgiving: bool = False) -> Cells:
    """Cells from rows of fields. A row with too many is rejected, and unless `forgiving` one with too few."""
    counts = np.asarray(pc.list_value_length(fields))
    if max(len(names), counts.max(initial=0)) > limits.COLUMNS:
        raise InputError(f"{lines.name}: more than {limits.COLUMNS:,} columns")
    widest = int(min(counts.max(initial=0), len(names) + 50))
    columns = columns_of(fields, max(widest, len(names)))
    filled = [np.asarray(pc.binary_length(column)) > 0 for column in columns]
    bad = np.any([counts > widest, *filled[len(names) :]], axis=0) & (counts > len(names))
    if not forgiving and (counts >= len(names)).any():
        # A spreadsheet may leave off the empty cells at a row's end, but not those that are usually filled.
        usual = [k for k in range(len(names)) if filled[k][counts >= len(names)].mean() > 0.5]
        bad |= counts <= max(usual, default=-1)
    rejected = [
        rejection
        for count in np.unique(counts[bad])
        for rejection in lines.reject(bad & (counts == count), f"{count} fields where the header has {len(names)}")
    ]
    used = [k for k, name in enumerate(names) if name.strip() or filled[k].any()]
    kept = [columns[k].filter(~bad) if bad.any() else columns[k] for k in used]
    unique = unique_names(names)
    return Cells(lines[~bad], dict(zip([unique[k] for k in used], kept, strict=True)), rejected)


def read_table(
    lines: TextLines, named: Iterable[str] = (), decimal: str | None = None, forgiving: bool = False
) -> Cells:
    header = find_header(lines, named)
    if header is None:
        raise InputError(
            f"{lines.name}: no row names the columns of a position (easting and northing, latitude and longitude, "
            f'or mgrs). Name them with input.columns. The file begins "{lines.head(1)[0][:100]}"'
        )
    index, separator, names = header
    body, title = lines[index + 1 :], lines.texts[index].as_py()
    repeats = np.asarray(
        pc.equal(pc.ascii_lower(pc.ascii_trim(body.texts, ' ,;\t"')), pc.ascii_lower(title.strip(' ,;\t"')))
    )
    body = _joined(body[~(repeats | body.matches(r'^\s*#($|[^N])|^[\s,;|"]*$'))], separator, len(names))
    if not len(body):
        raise InputError(f"{lines.name}: there are no records below the header")
    cells = tabulate(body, split_fields(body, separator), names, forgiving)
    normalise_numbers(cells, separator, decimal)
    return cells
