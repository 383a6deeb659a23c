"""Geosoft XYZ: columns of numbers under a header for each line."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Ints
from flightpath._utils.text_arrays import Texts, as_texts
from flightpath.errors import InputError
from flightpath.readers.cells import Beside, CellFile, Cells, Statements, record_lines, split_records
from flightpath.readers.files import InputFile
from flightpath.readers.formats.fields import field_counts, sniff_fields, sniff_numbers, split_delimited
from flightpath.readers.formats.remarks import (
    declared_dummies,
    other_header,
    require_agreement,
    units_carried_over,
    units_in,
    without_glued_header,
)
from flightpath.readers.formats.table import Header, header_of, spaced_names
from flightpath.readers.meaning import roles
from flightpath.readers.meaning.numbers import NUMBER
from flightpath.readers.options import Options
from flightpath.readers.text import HEADER_ROWS, TextLines, unique_names

LINE_HEADER = r"(?i)^\s*(line|tie|trend|test|base|special|random)\s*(?:[\s:]\s*(\S+)|(\d\S*))\s*(?:\s/.*)?$"
# How a comment, a line's header or a row of names starts, and few records do.
_NO_NUMBER = r"^\s*(?:[/\\#LTBSRltbsr]|[A-Za-z][^\s,;]*[\s,;]+[A-Za-z])"
_WORDS_ALONE = r"^\s*(?:[A-Za-z(\[][^\s,;]*(?:[\s,;]+|$))+$"
_COMMENT = r"^\s*[/\\#]"
_FLIGHT = r"(?i)\s*//\s*flight\s+(\S+)"
_DATE = r"(?i)\s*//\s*date\s+(\S.*)"
# Such a remark is no row of names, although a sensor's file may have a column "date".
_DATE_WITH_DIGITS = r"(?i)\s*//\s*date\s+\d"
_CRS = re.compile(r"(?i)(?<=crs: )EPSG:\d+")


def has_line_headers(lines: TextLines, header: Header | None) -> bool:
    """`header` is the row that names the columns, if there is one. A title such as "Test 3" makes no XYZ file."""
    head = lines.head(500)
    if head[0].lstrip().startswith("/"):
        return True
    if header and header.separator in ",;":
        return False
    labels = [match for line in head if len(line) < 80 and (match := re.match(LINE_HEADER, line))]
    return any(re.search(r"\d", match[0]) for match in labels)


def is_geosoft(file: InputFile) -> bool:
    return has_line_headers(file.head, header_of(file))


def _words(comment: str) -> list[str]:
    return re.split(r"[\s,;]+", comment.strip("/ \t"))


def _names(file: str, comments: list[str], count: int, options: Options) -> list[str] | None:
    """The comment that names `count` columns."""
    named = options.named.values()
    comments = [comment for comment in comments if not re.match(_DATE_WITH_DIGITS, comment)]
    rows = [_words(comment) for comment in comments]
    for names in reversed([spaced_names(comment.strip("/ \t")) for comment in comments] + rows):
        if len(names) == count and roles.is_header(names, named, options.by_time):
            return names
    for names in reversed(rows):
        if abs(len(names) - count) <= 2 and roles.is_header(names, named, options.by_time):
            raise InputError(f"{file}: the comment names {len(names)} columns, but the records have {count}")
    return None


def _default_names(count: int) -> list[str]:
    """Geosoft's first two columns are east and north."""
    return ["X", "Y", *(f"Z{k}" for k in range(1, count - 1))][:count]


class _Held(NamedTuple):
    """Values that each hold from their row until the next."""

    rows: Ints
    values: Texts

    @classmethod
    def of(cls, by_row: dict[int, str]) -> "_Held":
        return cls(np.fromiter(by_row, int), as_texts(["", *by_row.values()]))

    def of_lines(self, lines: TextLines) -> Texts:
        return self.values.take(np.searchsorted(self.rows, lines.rows))


@dataclass(frozen=True)
class LineHeaders:
    """What headers and comments say of the records below them: as further columns, and beside those."""

    columns: dict[str, _Held]
    beside: dict[Beside, _Held]
    roles: dict[str, str]

    @classmethod
    def of(cls, remarks: dict[int, str], names: list[str]) -> "LineHeaders":
        """`remarks` are by their rows. A column that the file has itself counts before them."""
        headers = _matches(LINE_HEADER, remarks)
        held = {
            "line": {row: match[2] or match[3] for row, match in headers.items()},
            "flight": {row: match[1] for row, match in _matches(_FLIGHT, remarks).items()},
        }
        columns: dict[str, _Held] = {}
        fixed = {}
        for role, by_row in held.items():
            if by_row and not roles.candidates(names, role):
                fixed[role] = unique_names([*names, *columns, role])[-1]
                columns[fixed[role]] = _Held.of(by_row)
        beside: dict[Beside, _Held] = {}
        if headers:
            beside["line_type"] = _Held.of({row: match[1] for row, match in headers.items()})
        dates = {row: match[1] for row, match in _matches(_DATE, remarks).items()}
        if dates and not roles.candidates(names, "date"):
            beside["date"] = _Held.of(dates)
        return cls(columns, beside, fixed)

    def added_to(self, cells: Cells) -> Cells:
        columns = {name: held.of_lines(cells.lines) for name, held in self.columns.items()}
        beside = {key: held.of_lines(cells.lines) for key, held in self.beside.items()}
        return replace(cells, columns=cells.columns | columns, beside=beside)


def _matches(pattern: str, by_row: dict[int, str]) -> dict[int, re.Match[str]]:
    return {row: match for row, text in by_row.items() if (match := re.match(pattern, text))}


def _separator(first: str) -> str:
    if ";" in first:
        return ";"
    return "," if re.search(r",\s|\.\d*,", first) or len(first.split()) == 1 else " "


def _records(
    blocks: Iterable[TextLines], remarks: dict[int, str], worded: dict[int, str], options: Options
) -> Iterator[TextLines]:
    """The records. Comments and headers join the `remarks`, and so do names that stand without the comment mark.

    Records of words alone are noted in `worded`, because they may be the names of a joined export.
    """
    is_first = True
    for lines in blocks:
        is_remark = lines.matches(_NO_NUMBER)
        is_worded = is_remark.copy()
        is_remark[is_remark] = lines[is_remark].matches(f"{LINE_HEADER}|{_COMMENT}")
        is_worded &= ~is_remark
        is_worded[is_worded] = lines[is_worded].matches(_WORDS_ALONE)
        worded.update(lines[is_worded].by_row())
        remarks.update(lines[is_remark].by_row())
        lines = lines[~is_remark]
        if is_first and len(lines):
            is_first = False
            if roles.is_header(lines.head(1)[0].replace(",", " ").split(), options.named.values(), options.by_time):
                remarks.update(lines[:1].by_row())
                lines = lines[1:]
        yield lines


def _require_one_header(file: str, comments: dict[int, str], names: list[str], options: Options) -> None:
    """Where exports were joined, a later comment may list the columns in another way."""
    first = [name.lower() for name in names]
    named = options.named.values()
    for row, comment in comments.items():
        words = [word.lower() for word in spaced_names(re.sub("[,;]", " ", comment.strip("/ \t")))]
        is_alike = sum(word in first for word in words) > max(len(first), len(words)) / 2
        has_as_many = len(words) == len(first)
        if is_alike:
            is_header = has_as_many or roles.is_header(words)
        else:
            # Another program has other names. A remark such as "lat 47.1 lon 16.2" has numbers among its words.
            has_number = any(re.match(NUMBER, word) for word in words)
            is_header = has_as_many and not has_number and roles.is_header(words, named, options.by_time)
        if is_header and words != first and not re.match(_DATE_WITH_DIGITS, comment):
            raise other_header(file, row, comment)


def read_lines(
    file: InputFile, blocks: Iterable[TextLines], default_names: Callable[[int], list[str]] = _default_names
) -> CellFile:
    """`default_names` gives the names of so many columns, where no comment does."""
    options = file.options
    remarks: dict[int, str] = {}
    worded: dict[int, str] = {}
    lines = record_lines(file, lambda blocks: _records(blocks, remarks, worded, options), blocks)
    sample = lines.sample()
    comments = {row: text for row, text in sorted(remarks.items()) if not re.match(LINE_HEADER, text)}
    above = [text for row, text in comments.items() if row < sample.rows[0]]
    below = {row: text for row, text in comments.items() if row > sample.rows[0]}
    # The names are usually the last comment above the records.
    notes = above[:HEADER_ROWS] + above[HEADER_ROWS:][-1:] + list(below.values())[: max(HEADER_ROWS - len(above), 0)]

    separator = _separator(sample.head(1)[0])
    count = int(np.bincount(field_counts(sample.texts, separator)).argmax())
    has_names_above = any(roles.is_header(_words(text), options.named.values(), options.by_time) for text in above)
    names = _names(file.name, above if has_names_above else notes, count, options) or default_names(count)
    unmarked = {row: text for row, text in worded.items() if row > sample.rows[0]}
    _require_one_header(file.name, below | unmarked, names, options)
    layout = sniff_numbers(sample, sniff_fields(sample, names, separator), options.input.decimal)
    layout = replace(layout, dummies=dict.fromkeys(layout.names, ("*", *declared_dummies(notes))))
    heading = above if has_names_above else notes
    units = units_in(heading, [], names)
    names = list(layout.names)
    headers = LineHeaders.of(remarks, names)
    crs = next((match[0] for match in map(_CRS.search, notes) if match), None)
    # Flights and their dates may change, and a file may have thousands.
    later = {row: text for row, text in below.items() if not (re.match(_FLIGHT, text) or re.match(_DATE, text))}
    require_agreement(file.name, heading, units, later, names, options)
    stated = Statements(headers.roles, units, tuple(notes), later_notes=later, crs=crs)

    def split(block: TextLines) -> Cells:
        return headers.added_to(without_glued_header(split_delimited(layout, block), names, separator))

    found = split_records(file, lines, split, stated)
    found.warnings.extend(units_carried_over(file.name, heading, later, names))
    return found


def read_geosoft(file: InputFile) -> CellFile:
    return read_lines(file, file.lines())
