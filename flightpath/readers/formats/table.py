"""Delimited tables: commas, semicolons, tabs, bars or spaces, with a header somewhere near the top."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flightpath._utils import limits
from flightpath._utils.text_arrays import as_texts
from flightpath.errors import InputError
from flightpath.readers.formats.quoting import fields_of, split_fields
from flightpath.readers.meaning import roles
from flightpath.readers.meaning.numbers import NUMBER, normalise_numbers
from flightpath.readers.text import HEADER_ROWS, Cells, TextLines, columns_of, unique_names

_SEPARATORS = ("\t", ";", ",", "|", " ")
_ROWS_IN_A_CELL = 20
# A header has a word, or is x and y. Records are passed over without a closer look.
_WORD = r"(?<![\dA-Za-z])[A-Za-z]{3}(?![A-Z]*\d{4})|^\D*$|^\W*[A-Za-z]"


class Header(NamedTuple):
    """The row that names the columns, by its `place` among the lines. Rows above it are titles.

    Its `height` is more than one line where a name holds a line break.
    """

    place: int
    separator: str
    names: list[str]
    height: int = 1


def spaced_names(line: str) -> list[str]:
    """Names that spaces set apart. A unit in brackets belongs to the name before it.

    >>> spaced_names("Lon Lat  Distance (M)")
    ['Lon', 'Lat', 'Distance (M)']
    """
    return re.findall(r"\S+(?: [\[(][^\])]{0,30}[\])])?", line)


def _names(line: str, separator: str, below: list[str]) -> list[str]:
    """Between spaces a name may have several words, as the count of fields in the records shows."""
    names = fields_of(line, separator)
    if separator == " " and below and len(names) > (count := len(fields_of(below[-1], separator))):
        names = next(
            (own for own in (spaced_names(line), re.split(r"\s\s+", line.strip())) if len(own) == count), names
        )
    return [re.sub(r"\s*\n\s*", " ", name) for name in names]


def _whole_row(head: list[str], index: int) -> list[str]:
    """The lines of a row whose quoted cells may hold line breaks."""
    if head[index].count('"') % 2 and re.search(r'(^|[\t;,|]) *"[^"]*$', head[index]):
        for last in range(index + 1, len(head)):
            if head[last].count('"') % 2:
                return head[index : last + 1]
    return head[index : index + 1]


def find_header(lines: TextLines, named: Iterable[str] = ()) -> Header | None:
    """The first row that names the columns of a position, or one of the columns `named`."""
    head, named = lines.head(HEADER_ROWS + 1), list(named)
    found = []
    for index in range(min(len(head), HEADER_ROWS)):
        row = _whole_row(head, index)
        line, end = "\n".join(row), index + len(row)
        if not (named or re.search(_WORD, line)):
            continue
        below = [row for row in head[end : end + 6] if not row.lstrip().startswith("#")]
        for separator in _SEPARATORS:
            # Spaces separate only where nothing else does; they also stand between the words of a title.
            if re.search("[;,]", line) if separator == " " else separator not in line:
                continue
            names = _names(line.lstrip("#%/ "), separator, below)
            if len(names) < 2 and separator != " ":
                continue
            if roles.is_header(names, named) and not any(re.fullmatch(NUMBER, name) for name in names[:2]):
                header = Header(index, separator, names, len(row))
                fits = any(len(fields_of(row, separator)) >= len(names) for row in below)
                if fits and not line.lstrip().startswith("#"):
                    return header
                if fits or not line.lstrip().startswith("#"):
                    found.append((not fits, -index, header))
    # Else the last comment that names columns, or a header that the records do not fit.
    return min(found)[2] if found else None


def explains(header: Header, lines: TextLines) -> bool:
    """Whether most rows below a header are its records, whatever some of their cells may quote."""
    below = lines[header.place + header.height :][:HEADER_ROWS]
    counts = np.asarray(pc.list_value_length(split_fields(below, header.separator)))
    is_record = (counts >= len([name for name in header.names if name.strip()])) & ~below.matches(r"^\s*\$")
    return bool(len(below) and is_record.mean() > 0.5)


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
        if keep[first] and last > first and not swallows and len(fields_of(whole, separator)) == count:
            texts[first], keep[first + 1 : last + 1] = whole, False
    return TextLines(lines.name, as_texts(texts), lines.rows)[keep]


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


def units_in(notes: list[str], rows: list[list[str]], names: list[str]) -> dict[str, str]:
    """What a row of units beside the names says of each column, or a note that starts with the column's name."""
    units, by_lower = {}, {name.strip().lower(): name.strip() for name in names}
    for note in notes:
        first, *rest = re.findall(r"[^\s/#%:=,;]+", note[:300]) or [""]
        is_list_of_names = sum(word.lower() in by_lower for word in rest) > len(rest) / 2
        if first.lower() in by_lower and not is_list_of_names:
            units[by_lower[first.lower()]] = " ".join(rest)
    for row in rows:
        if len(row) == len(names) and not any(re.search(r"\d\d", cell) for cell in row):
            pairs = zip(unique_names(names), map(str.strip, row), strict=True)
            units |= {name: unit for name, unit in pairs if re.search("[A-Za-z]", unit) and unit != name}
    return units


def read_table(
    lines: TextLines, named: Iterable[str] = (), decimal: str | None = None, forgiving: bool = False
) -> Cells:
    header = find_header(lines, named)
    if header is None:
        raise InputError(
            f"{lines.name}: no row names the columns of a position (easting and northing, latitude and longitude, "
            f'or mgrs). Name them with input.columns. The file begins "{lines.head(1)[0][:100]}"'
        )
    index, separator, names, height = header
    body, title = lines[index + height :], lines.texts[index].as_py()
    repeats = np.asarray(
        pc.equal(pc.ascii_lower(pc.ascii_trim(body.texts, ' ,;\t"')), pc.ascii_lower(title.strip(' ,;\t"')))
    )
    body = _joined(body[~(repeats | body.matches(r'^\s*#($|[^N])|^[\s,;|"]*$'))], separator, len(names))
    if not len(body):
        raise InputError(f"{lines.name}: there are no records below the header")
    # Where the header has a column for a sentence, and not for each of its fields, the sentence is one cell.
    has_sentences = separator == "," and any(re.search("(?i)sentence|nmea", name) for name in names)
    cells = tabulate(body, split_fields(body, separator, has_sentences), names, forgiving)
    cells.notes = lines.head(index)
    cells.units = units_in(cells.notes, [fields_of(lines.texts[index + height].as_py(), separator)], names)
    normalise_numbers(cells, separator, decimal)
    return cells
