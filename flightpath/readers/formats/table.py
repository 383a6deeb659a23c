"""Delimited tables: commas, semicolons, tabs, bars or spaces, with a header somewhere near the top."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from flightpath._utils.text_arrays import as_texts, first_bytes, has_any
from flightpath.errors import FlightpathWarning, InputError
from flightpath.readers.cells import CellFile, Cells, Statements, record_lines, split_records
from flightpath.readers.files import InputFile
from flightpath.readers.formats import instruments
from flightpath.readers.formats.fields import (
    COMMENT,
    ends_within_quotes,
    field_counts,
    fields_of,
    sniff_fields,
    sniff_numbers,
    unnamed_columns,
    whole_rows,
    with_tail,
)
from flightpath.readers.formats.one_sensor import of_one_sensor
from flightpath.readers.formats.remarks import (
    declared_dummies,
    is_unit,
    other_header,
    plain_names,
    require_agreement,
    units_carried_over,
    units_in,
    without_glued_header,
)
from flightpath.readers.meaning import roles
from flightpath.readers.meaning.numbers import NUMBER
from flightpath.readers.options import Options
from flightpath.readers.text import HEADER_ROWS, TextLines, unique_names

_SEPARATORS = ("\t", ";", ",", "|", " ")
# A header has a word, or is x and y. Records are passed over without a closer look.
_WORD = r"(?<![\dA-Za-z])[A-Za-z]{3}(?![A-Z]*\d{4})|^\D*$|^\W*[A-Za-z]"
_EMPTY_ROW = r'^[\s,;|"]*$'
# A row with a field that is a number is no header.
_NUMBER_FIELD = r'(?:^|[\t;,|])[ "]*[-+]?\.?\d[\d.:/ -]*"?(?:$|[\t;,|])|(?:^|\s)[-+]?\d*\.\d+(?:$|\s)'
# A title that may state something: "Zone: UTC+2", or words and no digit.
_TITLE = r"^\W*[A-Za-z][A-Za-z _]*[:=]|^\D*[A-Za-z]\D*$"
# Where a joined file lacked its last line end, the next one's first comment follows a record.
_GLUED_COMMENT = r"\d#\s*[A-Za-z]"
# Fewer rows than this under a comment may be a small table among the titles, such as the base station's position.
_LEAST_RECORDS = 3
# A table has at least two lines, so one line of this length is a file that has lost its line ends.
_LONE_LINE_BYTES = 500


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
    if ends_within_quotes(head[index], "".join(_SEPARATORS)):
        for last in range(index + 1, len(head)):
            if head[last].count('"') % 2:
                return head[index : last + 1]
    return head[index : index + 1]


def _header_rows(lines: TextLines, named: list[str], by_time: bool) -> Iterator[tuple[Header, bool, bool]]:
    """Each row that names columns, whether it is a comment, and whether the rows below have as many fields."""
    head = lines.head(HEADER_ROWS + 1)
    for index in range(min(len(head), HEADER_ROWS)):
        row = _whole_row(head, index)
        line = "\n".join(row)
        if not (named or by_time or re.search(_WORD, line)):
            continue
        end = index + len(row)
        below = [row for row in head[end : end + 6] if not row.lstrip().startswith("#")]
        if end < len(head) and len(first_record := _whole_row(head, end)) > 1:
            below.append("\n".join(first_record))
        unquoted = re.sub('"[^"]*"', "", line)
        for separator in _SEPARATORS:
            # Spaces separate only where nothing else does; they also stand between the words of a title.
            if re.search("[;,]", unquoted) if separator == " " else separator not in unquoted:
                continue
            names = _names(line.lstrip("#%/ "), separator, below)
            if len(names) < 2 and separator != " ":
                continue
            if roles.is_header(names, named, by_time) and not any(re.fullmatch(NUMBER, name) for name in names[:2]):
                fits = any(len(fields_of(row, separator)) >= len(names) for row in below)
                yield Header(index, separator, names, len(row)), line.lstrip().startswith("#"), fits


def _has_own_records(lines: TextLines, comment: Header, later: Header) -> bool:
    """Whether records stand between a header that is a comment and a later one, as in joined files."""
    between = lines[comment.place + comment.height : later.place]
    between = between[between.matches(_NUMBER_FIELD) & ~between.matches(COMMENT)]
    count = (field_counts(between.texts, comment.separator) == len(comment.names)).sum()
    return bool(count >= (1 if plain_names(comment.names) == plain_names(later.names) else _LEAST_RECORDS))


def find_header(lines: TextLines, named: Iterable[str] = (), by_time: bool = False) -> Header | None:
    """The first row that names the columns of a position, or those `named`; `by_time`, a time or a fiducial.

    A row that has all the `named` beats one that has only some. Failing a plain row that the records fit, it is
    the last comment above them that they fit, or else a row that they do not fit.
    """
    named = list(named)
    wanted = set(map(roles.simplified, named))
    ranked = []
    comments: list[Header] = []
    for header, is_comment, fits in _header_rows(lines, named, by_time):
        lacking = len(wanted - set(map(roles.simplified, header.names)))
        if fits and not is_comment:
            if not lacking:
                return next((one for one in reversed(comments) if _has_own_records(lines, one, header)), header)
            ranked.append(((lacking, 0, header.place, 0), header))
        elif fits:
            records_above = int(lines[: header.place].matches(r"^\s*[-+]?\d").sum())
            ranked.append(((lacking, 1, records_above, -header.place), header))
            if not lacking and (not comments or not _has_own_records(lines, comments[-1], header)):
                comments.append(header)
        elif not is_comment:
            ranked.append(((lacking, 2, 0, -header.place), header))
    return min(ranked, key=lambda one: one[0])[1] if ranked else None


def header_of(file: InputFile) -> Header | None:
    return find_header(file.head, file.options.named.values(), file.options.by_time)


def explains(file: InputFile) -> bool:
    """Whether the file has a header, and most rows below are its records, whatever their cells may quote."""
    header = header_of(file)
    if header is None:
        return False
    below = file.head[header.place + header.height :][:HEADER_ROWS]
    has_all_fields = field_counts(below.texts, header.separator) >= len([name for name in header.names if name.strip()])
    return bool(len(below) and (has_all_fields & ~below.matches(r"^\s*\$")).mean() > 0.5)


@dataclass(frozen=True)
class _Heading:
    """All that stands above the records. `text` is the header as written, and `last_row` is where it ends."""

    header: Header
    text: str
    last_row: int
    notes: list[str]
    # The fields of the row below the header, if they are units.
    unit_row: list[str]
    units: dict[str, str]
    # That row as written, if it is surely no broken record.
    unit_texts: list[str]

    @classmethod
    def of(cls, head: TextLines, header: Header) -> "_Heading":
        end = header.place + header.height
        is_comment = head[end:][:HEADER_ROWS].matches(COMMENT)
        comments = head[end:].head(int(np.argmin(np.r_[is_comment, False])))
        below = [fields_of(line, header.separator) for line in head[end + len(comments) :].head(1)]
        unit_row = below[0] if units_in([], below, header.names) else []
        text = head.texts[header.place].as_py()
        titles = head.head(header.place)
        units = units_in([*titles, text, *comments], [unit_row], header.names)
        is_sure = any(map(is_unit, unit_row)) and not any(re.match(NUMBER, field) for field in unit_row)
        unit_texts = head[end + len(comments) :].head(1) if is_sure else []
        return cls(header, text, head.rows[end - 1], [*titles, *comments], unit_row, units, unit_texts)

    def _has_other_units(self, fields: list[str]) -> bool:
        if len(fields) != len(self.unit_row):
            return False
        alike = sum(
            own.strip().lower() == first.strip().lower() for own, first in zip(fields, self.unit_row, strict=True)
        )
        return len(fields) / 2 <= alike < len(fields)

    def repeats(self, lines: TextLines, options: Options) -> list[str]:
        """Those of these lines that repeat the header. One that names other columns or units stops the run."""
        first = plain_names(self.header.names)
        separator = self.header.separator
        found = []
        for text in lines.texts.unique()[:HEADER_ROWS].to_pylist():
            fields = _names(text.lstrip("#%/ "), separator, [separator.join("0" * len(self.header.names))])
            names = plain_names(fields)
            is_alike = len(set(names) & set(first)) > len(first) / 2
            # Under a plain header, a comment needs more than the right count of words to be another header.
            if re.match(COMMENT, self.text) or not re.match(COMMENT, text):
                is_alike |= len(names) == len(first)
            is_header = is_alike and roles.is_header(fields, options.named.values(), options.by_time)
            if names == first:
                found.append(text)
            elif (is_header and text not in self.notes) or self._has_other_units(fields):
                raise other_header(lines.name, lines.rows[lines.texts.index(text).as_py()], text)
        return found

    def below(self, lines: TextLines) -> TextLines:
        return lines[int(np.searchsorted(lines.rows, self.last_row, side="right")) :]

    def records(self, options: Options, later: dict[int, str], lines: TextLines) -> TextLines:
        """Without the titles, comments, empty rows and repeats of the header. Remarks are added to `later`."""
        starts_with_digit = first_bytes(lines.texts) - ord("0") <= 9
        is_doubtful = ~starts_with_digit | self.text[:1].isdigit()
        doubtful = lines[is_doubtful]
        is_remark = doubtful.matches(f"{COMMENT}|{_EMPTY_ROW}")
        is_worded = ~doubtful.matches(_NUMBER_FIELD)
        repeats = [self.text, *self.repeats(doubtful[is_worded & ~is_remark], options)]
        repeats += self.repeats(doubtful[is_worded & is_remark], options)
        is_remark |= np.asarray(pc.is_in(doubtful.texts, as_texts(repeats)))
        notes = doubtful[is_remark | doubtful.matches(_TITLE)]
        is_remark |= np.asarray(pc.is_in(doubtful.texts, as_texts(self.unit_texts)))
        later.update(notes[notes.matches(r"^\W*[A-Za-z]")].by_row())
        if has_any(lines.texts, b"#"):
            glued = lines[lines.matches(_GLUED_COMMENT)]
            later.update((row, text[text.index("#") :]) for row, text in glued.by_row())
        stays = np.ones(len(lines), bool)
        stays[is_doubtful] = ~is_remark
        return lines[stays]


def _without_header(file: InputFile, first: str) -> InputError:
    """The advice depends on whether the `first` line is a record, or may hold names that we do not know."""
    if file.options.by_time:
        wanted = "a time or a fiducial"
        advice = f"Name its column with {file.options.section}.columns.time"
        example = '"time" for the time and "date" for the date'
    else:
        wanted = "the columns of a position (easting and northing, latitude and longitude, or mgrs)"
        advice = "Name them with input.columns"
        example = '"latitude" and "longitude"'
    if re.search(_NUMBER_FIELD, first):
        separator = next((mark for mark in _SEPARATORS if mark in first), " ")
        count = len(fields_of(first, separator))
        advice = f"Add a first row with a name for each of the {count} columns, such as {example}"
    return InputError(f'{file.name}: no row names {wanted}. {advice}. The file begins "{first[:100]}"')


def read_rows(file: InputFile, head: TextLines, header: Header | None, blocks: Iterable[TextLines]) -> CellFile:
    """A table of these lines, whose first ones are `head`."""
    options = file.options
    if header is None:
        raise _without_header(file, head.head(1)[0])
    heading = _Heading.of(head, header)
    names = header.names
    instrument = instruments.instrument_of(unique_names(names))
    later: dict[int, str] = {}

    def select(blocks: Iterable[TextLines]) -> Iterator[TextLines]:
        rows = whole_rows(map(heading.below, blocks), header.separator, len(names))
        return map(partial(heading.records, options, later), rows)

    lines = record_lines(file, select, blocks, "there are no records below the header")
    of_sensors: list[FlightpathWarning] = []
    if instrument and not options.by_time:
        lines, of_sensors = of_one_sensor(file, lines, instrument, names, header.separator)
    require_agreement(file.name, heading.notes, heading.units, later, names, options)
    sample = lines.sample()
    # Where the header has a column for a sentence, and not for each of its fields, the sentence is one cell.
    has_sentences = header.separator == "," and bool(re.search("(?i)sentence|nmea", " ".join(names)))
    layout = sniff_fields(sample, names, header.separator, has_sentences)
    if options.short_rows:
        layout = replace(layout, least_fields=0)
    layout = sniff_numbers(sample, layout, options.input.decimal)
    if dummies := declared_dummies(heading.notes):
        layout = replace(layout, dummies=dict.fromkeys(layout.names, dummies))
    elif not (instrument or options.short_rows or options.by_time):
        named = roles.named_columns(list(layout.names), options.named, file.name)
        layout = with_tail(layout, {*roles.with_any_role(layout.names), *named.values(), *unnamed_columns(names)})
    stated = Statements(
        units=heading.units, notes=tuple(heading.notes), later_notes=later, unnamed=unnamed_columns(names)
    )
    split_block = instruments.splitter(instrument, layout, is_track=not (options.by_time or options.short_rows))

    def split(block: TextLines) -> Cells:
        return without_glued_header(split_block(block), names, header.separator)

    found = split_records(file, lines, split, stated, layout.tail)
    found.warnings.extend([*of_sensors, *units_carried_over(file.name, heading.notes, later, names)])
    return instruments.as_recorded_by(instrument, found) if instrument else found


def read_table(file: InputFile) -> CellFile:
    if len(file.head) == 1 and len(file.head.texts[0].as_buffer()) > _LONE_LINE_BYTES:
        raise InputError(f"{file.name}: has no line ends. If it is a tape image, give its input.layout")
    return read_rows(file, file.head, header_of(file), file.lines())
