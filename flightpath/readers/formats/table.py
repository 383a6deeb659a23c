"""Delimited tables: commas, semicolons, tabs, bars or spaces, with a header somewhere near the top."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flightpath._utils import limits
from flightpath._utils.arrays import Flags
from flightpath._utils.choices import Choices
from flightpath._utils.fields import Fields, SplitColumns
from flightpath._utils.text_arrays import first_bytes
from flightpath.errors import InputError
from flightpath.readers.formats.line_reader import LineReader
from flightpath.readers.formats.quoting import fields_of, split_fields, whole_rows
from flightpath.readers.meaning import roles
from flightpath.readers.meaning.number_styles import normalise_numbers
from flightpath.readers.meaning.numbers import NUMBER
from flightpath.readers.text import HEADER_ROWS, Cells, TextLines, unique_names

_SEPARATORS = ("\t", ";", ",", "|", " ")
# A spreadsheet may add up to this many empty cells to a row's end.
_SPARE_CELLS = 50
_AROUND_NAMES = ' ,;\t"'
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


def find_header(lines: TextLines, named: Iterable[str] = (), by_time: bool = False) -> Header | None:
    """The first row that names the columns of a position, or one of those `named`; `by_time`, a time or a fiducial."""
    head, named = lines.head(HEADER_ROWS + 1), list(named)
    found = []
    for index in range(min(len(head), HEADER_ROWS)):
        row = _whole_row(head, index)
        line, end = "\n".join(row), index + len(row)
        if not (named or by_time or re.search(_WORD, line)):
            continue
        below = [row for row in head[end : end + 6] if not row.lstrip().startswith("#")]
        for separator in _SEPARATORS:
            # Spaces separate only where nothing else does; they also stand between the words of a title.
            if re.search("[;,]", line) if separator == " " else separator not in line:
                continue
            names = _names(line.lstrip("#%/ "), separator, below)
            if len(names) < 2 and separator != " ":
                continue
            if roles.is_header(names, named, by_time) and not any(re.fullmatch(NUMBER, name) for name in names[:2]):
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
    counts = split_fields(below, header.separator).counts
    is_record = (counts >= len([name for name in header.names if name.strip()])) & ~below.matches(r"^\s*\$")
    return bool(len(below) and is_record.mean() > 0.5)


def _last_usual(fields: Fields, count: int) -> int:
    """A spreadsheet may leave off the empty cells at a row's end, but not those that are usually filled."""
    is_whole = fields.counts >= count
    places = reversed(range(count if is_whole.any() else 0))
    return next((place for place in places if fields.is_filled(place)[is_whole].mean() > 0.5), -1)


def _has_more(fields: Fields, count: int) -> Flags:
    """The rows that have something beyond their first `count` fields."""
    spare, (starts, stops) = fields.counts - count, fields.bounds(count, fields.width)
    return (spare > 0) & ((spare > _SPARE_CELLS) | (stops - starts >= spare))


def tabulate(
    lines: TextLines,
    fields: Fields | pa.Array,
    names: list[str],
    forgiving: bool = False,
    choices: Choices | None = None,
) -> Cells:
    """Cells from rows of fields. A row with too many is rejected, and unless `forgiving` one with too few."""
    given, choices = fields if isinstance(fields, Fields) else Fields.of_lists(fields), choices or Choices()
    if max(len(names), given.width) > limits.COLUMNS:
        raise InputError(f"{lines.name}: more than {limits.COLUMNS:,} columns")
    counts, bad = given.counts, _has_more(given, len(names))
    if not forgiving:
        bad |= counts <= choices.once("last usual cell", lambda: _last_usual(given, len(names)))
    rejected = [
        rejection
        for count in np.unique(counts[bad])
        for rejection in lines.reject(bad & (counts == count), f"{count} fields where the header has {len(names)}")
    ]
    places = choices.once("places", lambda: {name: place for place, name in enumerate(unique_names(names))})
    vacant = {name for name, k in places.items() if not (names[k].strip() or given.is_filled(k).any())}
    kept = Fields(given.rows.filter(~bad), given.separator) if bad.any() else given
    return Cells(lines[~bad], SplitColumns(kept.fitted(len(names)), places), rejected, vacant=vacant, choices=choices)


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


class TableReader(LineReader):
    """`head` is the file's first lines."""

    lacking = "there are no records below the header"

    def __init__(
        self,
        head: TextLines,
        named: Iterable[str] = (),
        decimal: str | None = None,
        forgiving: bool = False,
        by_time: bool = False,
    ) -> None:
        super().__init__(head.name)
        if (header := find_header(head, named, by_time)) is None:
            position = "the columns of a position (easting and northing, latitude and longitude, or mgrs)"
            wanted = "a time or a fiducial" if by_time else f"{position}. Name them with input.columns"
            raise InputError(f'{head.name}: no row names {wanted}. The file begins "{head.head(1)[0][:100]}"')
        place, self._separator, self._names, height = header
        self._decimal, self._forgiving, self.by_time = decimal, forgiving, by_time
        self._title = pc.ascii_lower(head.texts[place].as_py().strip(_AROUND_NAMES)).as_py()
        self._last_row, self._notes = head.rows[place + height - 1], head.head(place)
        below = [fields_of(line, self._separator) for line in head[place + height :].head(1)]
        self._units = units_in(self._notes, below, self._names)

    def _without_remarks(self, lines: TextLines) -> TextLines:
        """Without the titles, comments, empty rows and repeats of the header."""
        lines = lines[int(np.searchsorted(lines.rows, self._last_row, side="right")) :]
        is_doubtful = (first_bytes(lines.texts) - ord("0") > 9) | self._title[:1].isdigit()
        doubtful, stays = lines[is_doubtful], np.ones(len(lines), bool)
        if len(doubtful):
            bare = pc.ascii_trim(doubtful.texts, _AROUND_NAMES)
            repeats = np.asarray(pc.binary_length(bare)) == len(self._title.encode())
            repeats[repeats] = np.asarray(pc.equal(pc.ascii_lower(bare.filter(repeats)), self._title))
            stays[is_doubtful] = ~(repeats | doubtful.matches(r'^(?:\s*#(?:$|[^N])|[\s,;|"]*$)'))
        return lines[stays]

    def records(self, blocks: Iterable[TextLines]) -> Iterator[TextLines]:
        return whole_rows(map(self._without_remarks, blocks), self._separator, len(self._names))

    def cells(self, lines: TextLines) -> Cells:
        # Where the header has a column for a sentence, and not for each of its fields, the sentence is one cell.
        has_sentences = self._separator == "," and bool(re.search("(?i)sentence|nmea", " ".join(self._names)))
        fields = split_fields(lines, self._separator, has_sentences)
        cells = tabulate(lines, fields, self._names, self._forgiving, self.choices)
        cells.notes, cells.units, cells.separator = list(self._notes), dict(self._units), self._separator
        normalise_numbers(cells, self._separator, self._decimal)
        return cells


def read_table(lines: TextLines, forgiving: bool = False) -> Cells:
    return TableReader(lines, forgiving=forgiving).whole(lines)
