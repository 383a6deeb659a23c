"""Split delimited lines into columns, as CSV quotes them."""

import csv
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from flightpath._utils import limits
from flightpath._utils.arrays import Flags, Ints
from flightpath._utils.text_arrays import (
    Texts,
    as_texts,
    buffers,
    cut,
    has_any,
    joined_rows,
    matches,
    replaced_where,
    scalar,
)
from flightpath.errors import InputError
from flightpath.readers.cells import Cells
from flightpath.readers.meaning.number_styles import NumberStyle, number_styles, with_plain_numbers, without_declared
from flightpath.readers.text import TextLines, one_block, unique_names

COMMENT = r"^\s*#(?:$|[^N])"  # but not a spreadsheet's #N/A
_ROWS_IN_A_CELL = 20
# A spreadsheet may add up to this many empty cells to a row's end.
_SPARE_CELLS = 50
# For fewer columns, leaving them joined gains nothing.
_LEAST_TAIL = 30
# Some loggers put a whole NMEA sentence into a comma-separated cell, bare or in single quotes.
_SENTENCE_IN_A_CELL = r""", *'?(\$[A-Z]{5},[^*"'$]*\*[0-9A-Fa-f]{2})'?"""


@dataclass(frozen=True)
class Delimited:
    """How a file's rows are split. A row with fewer than `least_fields` is rejected.

    `dummies` are the values that the file declares to mean no value, by column. The last columns, the `tail`,
    stay joined in blocks where that changes no cell.
    """

    names: Sequence[str]
    separator: str
    least_fields: int = 0
    has_sentences: bool = False
    styles: Mapping[str, NumberStyle] = field(default_factory=dict)
    dummies: Mapping[str, Sequence[str]] = field(default_factory=dict)
    tail: Sequence[str] = ()


def fields_of(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = re.sub(r'("[^"]*")|\t', lambda match: match[1] or " ", line.strip())
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return line.split(separator)


def split_fields(texts: Texts, separator: str) -> pa.ListArray:
    """Each text's fields, without the quotes and the blanks around them."""
    if separator == " ":
        lists = pc.ascii_split_whitespace(pc.ascii_trim_whitespace(texts))
    else:
        lists = pc.split_pattern(texts, separator)
        lists = pa.ListArray.from_arrays(lists.offsets, pc.utf8_trim_whitespace(lists.values))
    if not has_any(texts, b'"'):
        return lists
    is_quoted = matches(texts, f'(^|[{separator}])\\s*"')
    rows = [[cell.strip() for cell in fields_of(line, separator)] for line in texts.filter(is_quoted).to_pylist()]
    return replaced_where(lists, is_quoted, pa.array(rows, lists.type))


def field_counts(texts: Texts, separator: str) -> Ints:
    return np.asarray(pc.list_value_length(split_fields(texts, separator)))


def columns_of(lists: pa.ListArray, count: int) -> list[Texts]:
    """The first `count` fields of each list. Those that a list lacks are empty."""
    offsets = lists.offsets.to_numpy()
    index = offsets[:-1] + np.arange(count, dtype=np.int32)[:, None]
    is_missing = index >= offsets[1:]
    cells = as_texts(lists.values.take(pa.array(index.ravel(), mask=is_missing.ravel() if is_missing.any() else None)))
    return [cells.slice(place * len(lists), len(lists)) for place in range(count)]


def _regular_columns(texts: Texts, layout: Delimited) -> list[Texts] | None:
    """The columns by Arrow's CSV reader, which is fast. None unless every row has just its fields, plainly quoted."""
    if layout.separator == " " and not has_any(texts, b'"'):
        return None
    content = bytes(joined_rows([texts]))
    # Arrow knows nothing of blanks before a quote, nor of several blanks as one separator.
    if layout.separator == " ":
        if content.startswith(b" ") or any(blanks in content for blanks in (b"  ", b"\t", b"\n ", b" \n")):
            return None
    elif b'"' in content and b' "' in content:
        return None
    names = [str(place) for place in range(len(layout.names))]
    try:
        table = pyarrow.csv.read_csv(
            pa.py_buffer(content),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(content) + 1),
            pyarrow.csv.ParseOptions(delimiter=layout.separator),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    if len(table) != len(texts):  # a stray quote has swallowed rows
        return None
    columns = table.combine_chunks().to_batches()[0].columns
    may_have_blanks = not content.isascii() or b" " in content or (b"\t" in content and layout.separator != "\t")
    return [pc.utf8_trim_whitespace(column) for column in columns] if may_have_blanks else columns


def tabulate(lines: TextLines, lists: pa.ListArray, layout: Delimited) -> Cells:
    """Cells from rows of fields. What a row has too much stays in its last cell, so that nothing is lost."""
    count = len(layout.names)
    counts = np.asarray(pc.list_value_length(lists))
    if counts.max(initial=0) > limits.COLUMNS:
        raise InputError(f"{lines.name}: more than {limits.COLUMNS:,} columns")
    columns = columns_of(lists, count)
    is_long: Flags = counts > count
    if is_long.any():
        spare = pc.binary_length(pc.binary_join(pc.list_slice(lists, count), scalar("")))
        is_long = (np.asarray(spare) > 0) | (counts > count + _SPARE_CELLS)
        rest = pc.binary_join(pc.list_slice(lists.filter(is_long), count - 1), scalar(layout.separator))
        columns[-1] = replaced_where(columns[-1], is_long, rest)
    bad = np.flatnonzero(is_long | (counts < layout.least_fields)).tolist()
    problems = {place: f"{counts[place]} fields where the header has {count}" for place in bad}
    return Cells(lines, dict(zip(layout.names, columns, strict=True)), problems=problems)


def _quoted_sentences(texts: Texts, layout: Delimited) -> Texts:
    return pc.replace_substring_regex(texts, _SENTENCE_IN_A_CELL, r',"\1"') if layout.has_sentences else texts


def _with_joined_tail(layout: Delimited, lines: TextLines) -> Cells | None:
    """None unless every row has just its fields, and no cell has anything to unquote, trim or rewrite."""
    data, offsets = buffers(lines.texts)
    if data.max() > 0x7F or has_any(lines.texts, b"\"' \t\v"):
        return None
    commas = np.flatnonzero(data == ord(","))
    if (np.diff(np.searchsorted(commas, offsets)) != len(layout.names) - 1).any():
        return None
    names = layout.names[: -len(layout.tail)]
    before_tail = commas.reshape(len(lines), -1)[:, len(names) - 1]
    columns = columns_of(pc.split_pattern(cut(data, offsets[:-1], before_tail), ","), len(names))
    return Cells(lines, dict(zip(names, columns, strict=True)), tail_start=before_tail + 1 - offsets[:-1])


def split_delimited(layout: Delimited, lines: TextLines) -> Cells:
    if layout.tail and (cells := _with_joined_tail(layout, lines)):
        return cells
    texts = _quoted_sentences(lines.texts, layout)
    if columns := _regular_columns(texts, layout):
        cells = Cells(lines, dict(zip(layout.names, columns, strict=True)))
    else:
        cells = tabulate(lines, split_fields(texts, layout.separator), layout)
    return without_declared(with_plain_numbers(cells, layout.styles, layout.separator), layout.dummies)


def sniff_fields(sample: TextLines, names: Sequence[str], separator: str, has_sentences: bool = False) -> Delimited:
    """A spreadsheet may leave off the empty cells at a row's end, but not those that are usually filled."""
    if len(names) > limits.COLUMNS:
        raise InputError(f"{sample.name}: more than {limits.COLUMNS:,} columns")
    layout = Delimited(unique_names(names), separator, has_sentences=has_sentences)
    lists = split_fields(_quoted_sentences(sample.texts, layout), separator)
    whole = lists.filter(pc.greater_equal(pc.list_value_length(lists), len(names)))
    for place in reversed(range(len(names) if len(whole) else 0)):
        if np.asarray(pc.not_equal(pc.list_element(whole, place), "")).mean() > 0.5:
            return replace(layout, least_fields=place + 1)
    return layout


def sniff_numbers(sample: TextLines, layout: Delimited, decimal: str | None) -> Delimited:
    """The layout, with the way in which each column writes its numbers."""
    return replace(layout, styles=number_styles(split_delimited(layout, sample), layout.separator, decimal))


def with_tail(layout: Delimited, needed: Collection[str]) -> Delimited:
    """With the columns after the last that is `needed` as its tail, if they are many and need no rewriting."""
    # The column after a latitude may hold its hemisphere.
    start = max((place for place, name in enumerate(layout.names) if name in needed), default=0) + 2
    is_plain = layout.separator == "," and not any(style.for_all for style in layout.styles.values())
    is_wide = len(layout.names) - start >= _LEAST_TAIL
    return replace(layout, tail=layout.names[start:]) if is_plain and is_wide and not layout.has_sentences else layout


def unnamed_columns(names: Sequence[str]) -> frozenset[str]:
    return frozenset(unique for unique, name in zip(unique_names(names), names, strict=True) if not name.strip())


def _open_quote(separator: str) -> str:
    """A pattern for a text that ends within a quoted cell, if it has an odd count of quotes."""
    return f'(^|[{separator}]) *"([^"]|"")*$'


def ends_within_quotes(text: str, separators: str) -> bool:
    return text.count('"') % 2 == 1 and bool(re.search(_open_quote(separators), text))


def _open_quotes(lines: TextLines, separator: str) -> list[int]:
    """The places of the lines that end within a quoted cell. A comment has no cells."""
    data, offsets = buffers(lines.texts)
    quote_counts = np.diff(np.searchsorted(np.flatnonzero(data == ord('"')), offsets))
    odd = np.flatnonzero(quote_counts % 2)
    candidates = lines[odd]
    return odd[candidates.matches(_open_quote(separator)) & ~candidates.matches(COMMENT)].tolist()


def _is_record(text: str, separator: str, count: int) -> bool:
    """Whether a line has all its fields, and a number among them, if its quotes are taken as plain letters."""
    fields = text.split() if separator == " " else text.split(separator)
    return len(fields) >= count and any(one.strip(" +-").replace(".", "").replace(",", "").isdigit() for one in fields)


def _joined(lines: TextLines, separator: str, count: int, is_last: bool) -> tuple[TextLines, TextLines]:
    """The whole rows among some lines, and the closing lines that may belong with those to come."""
    opens = _open_quotes(lines, separator)
    if not opens:
        return lines, lines[:0]
    texts = lines.texts.to_pylist()
    keep = np.ones(len(lines), bool)
    stop = len(lines)
    for first in opens:
        if not keep[first]:
            continue
        if not is_last and first + _ROWS_IN_A_CELL > len(texts):
            stop = first
            break
        last = first
        whole = texts[first]
        while last + 1 < min(first + _ROWS_IN_A_CELL, len(texts)) and whole.count('"') % 2:
            last += 1
            # Blank lines were dropped, but the numbers of the rows still show them.
            whole += "\n" * int(lines.rows[last] - lines.rows[last - 1]) + texts[last]
        # A stray quote must not swallow the complete records that follow it.
        swallows = any(text.count(separator) >= count - 1 for text in texts[first + 1 : last] if '"' not in text)
        # Nor does a quote in the next record close it, as with ditto marks.
        swallows |= _is_record(texts[first], separator, count) and _is_record(texts[last], separator, count)
        if whole.count('"') % 2 == 0 and not swallows and len(fields_of(whole, separator)) == count:
            texts[first] = whole
            keep[first + 1 : last + 1] = False
    return TextLines(lines.name, as_texts(texts[:stop]), lines.rows[:stop])[keep[:stop]], lines[stop:]


def whole_rows(blocks: Iterable[TextLines], separator: str, count: int) -> Iterator[TextLines]:
    """Lines with those of a quoted cell that holds line breaks put together again. A row has `count` fields."""
    waiting = None
    for lines in blocks:
        whole, waiting = _joined(one_block([waiting, lines]) if waiting else lines, separator, count, is_last=False)
        yield whole
    if waiting:
        yield _joined(waiting, separator, count, is_last=True)[0]
