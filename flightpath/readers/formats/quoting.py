"""Split delimited lines into their fields, as CSV quotes them."""

import csv
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flightpath._utils.arrays import Flags, Ints
from flightpath._utils.fields import BREAK, Fields, trimmed, with_separator
from flightpath._utils.text_arrays import Texts, as_texts, buffers, cut, from_buffers, kept_bytes, without_stretches
from flightpath.readers.text import TextLines, matches, one_block

_ROWS_IN_A_CELL = 20
_QUOTE, _SPACE = b'" '
# Some loggers put a whole NMEA sentence into a comma-separated cell, bare or in single quotes.
_SENTENCE_IN_A_CELL = r""", *'?(\$[A-Z]{5},[^*"'$]*\*[0-9A-Fa-f]{2})'?"""


def fields_of(line: str, separator: str) -> list[str]:
    line = line.strip().replace("\t", " ") if separator == " " else line
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return line.split(separator)


def quotes_in(texts: Texts) -> tuple[Ints, Ints]:
    """Where the quotes stand in the texts' bytes, and how many each text has."""
    data, offsets = buffers(texts)
    quotes = np.flatnonzero(data == _QUOTE)
    return quotes, np.diff(np.searchsorted(quotes, offsets))


def _at_edges(texts: Texts) -> Flags:
    """The places in the texts' bytes at which one ends and the next starts."""
    data, offsets = buffers(texts)
    is_edge = np.zeros(len(data) + 1, bool)
    is_edge[offsets] = True
    return is_edge


def _unquoted(texts: Texts, separator: str) -> Texts:
    """Lines whose quotes all pair up, with the quotes gone and `BREAK` between the fields."""
    data, quotes = buffers(texts)[0], quotes_in(texts)[0]
    opens, closes = quotes[::2], quotes[1::2]
    inside, edges = buffers(cut(data, opens, closes))
    guarded = np.flatnonzero(inside == ord(separator))
    pair = np.searchsorted(edges, guarded, side="right") - 1
    broken = data ^ (data == ord(separator)).view(np.uint8) * np.uint8(ord(separator) ^ ord(BREAK))
    broken[opens[pair] + guarded - edges[pair]] = ord(separator)
    # Of a doubled quote, the second stays.
    seconds = 1 + np.flatnonzero((opens[1:] == closes[:-1] + 1) & ~_at_edges(texts)[opens[1:]])
    dropped = np.delete(quotes, 2 * seconds)
    return without_stretches(from_buffers(broken, buffers(texts)[1]), dropped, dropped + 1)


def _are_tidy(texts: Texts, separator: str) -> bool:
    """Whether all quotes stand right at the ends of their fields, or are doubled. A pattern takes much longer."""
    (quotes, counts), data, is_edge = quotes_in(texts), buffers(texts)[0], _at_edges(texts)
    if (counts % 2).any():
        return False
    before, after = data.take(quotes[::2] - 1, mode="clip"), data.take(quotes[1::2] + 1, mode="clip")
    opens_well = is_edge[quotes[::2]] | (before == ord(separator)) | (before == _QUOTE)
    closes_well = is_edge[quotes[1::2] + 1] | (after == ord(separator)) | (after == _QUOTE)
    return bool(opens_well.all() and closes_well.all())


def _split_quoted(texts: Texts, separator: str) -> Texts:
    if separator == " ":
        texts = pc.ascii_trim_whitespace(with_separator(texts, "\t", " "))
        is_regular = matches(texts, r'^(?:"[^"]*"|[^" ]+)(?: (?:"[^"]*"|[^" ]+))*$')
    elif _are_tidy(texts, separator):
        return _unquoted(texts, separator)
    else:
        field = f'(?: *"(?:[^"]|"")*"|[^"{separator}]*)'
        is_regular = matches(texts, f"^{field}(?:[{separator}]{field})*$")
    # Only stray quotes, and quotes between several spaces, need reading line by line.
    others = [BREAK.join(fields_of(line, separator)) for line in texts.filter(~is_regular).to_pylist()]
    both = pa.concat_arrays([_unquoted(texts.filter(is_regular), separator), as_texts(others)])
    return both.take(np.argsort(np.argsort(~is_regular, kind="stable"))) if others else both


def split_at_blanks(texts: Texts) -> Fields:
    """Fields that any number of spaces and tabs set apart."""
    data, offsets = buffers(texts)
    if not len(data):
        return Fields(texts, " ")
    if data.min() < _SPACE:
        texts = from_buffers(data := np.where(data - ord("\t") < 5, np.uint8(_SPACE), data), offsets)
    is_word, starts = data != _SPACE, offsets[:-1][offsets[:-1] < len(data)]
    stays = is_word.copy()
    stays[1:] |= is_word[:-1]
    stays[starts] = is_word[starts]
    texts = texts if stays.all() else kept_bytes(texts, stays)
    return Fields(texts if is_word.take(offsets[1:] - 1).all() else pc.ascii_rtrim(texts, " "), " ")


def split_fields(lines: TextLines, separator: str, has_sentences: bool = False) -> Fields:
    """The fields, without the quotes and the blanks around them."""
    texts = pc.replace_substring_regex(lines.texts, _SENTENCE_IN_A_CELL, r',"\1"') if has_sentences else lines.texts
    opening = f'(^|[{separator}])\\s*"'
    if (buffers(texts)[0] == _QUOTE).any() and any(matches(some, opening).any() for some in (texts[:1], texts)):
        return Fields(trimmed(_split_quoted(texts, separator), BREAK), BREAK)
    return split_at_blanks(texts) if separator == " " else Fields(trimmed(texts, separator), separator)


def _joined(lines: TextLines, separator: str, count: int, is_last: bool) -> tuple[TextLines, TextLines]:
    """The whole rows among some lines, and the closing lines that may belong with those to come."""
    opens = np.flatnonzero(quotes_in(lines.texts)[1] % 2)
    if len(opens):
        opens = opens[matches(lines.texts.take(opens), f'(^|[{separator}]) *"([^"]|"")*$')]
    if not len(opens):
        return lines, lines[:0]
    texts, keep, stop = lines.texts.to_pylist(), np.ones(len(lines), bool), len(lines)
    for first in (first for first in opens.tolist() if keep[first]):
        if not is_last and first + _ROWS_IN_A_CELL > len(texts):
            stop = first
            break
        last = next((k for k in range(first + 1, min(first + _ROWS_IN_A_CELL, len(texts))) if '"' in texts[k]), first)
        whole = "\n".join(texts[first : last + 1])
        # A stray quote must not swallow the complete records that follow it.
        swallows = any(text.count(separator) >= count - 1 for text in texts[first + 1 : last])
        if last > first and not swallows and len(fields_of(whole, separator)) == count:
            texts[first], keep[first + 1 : last + 1] = whole, False
    return TextLines(lines.name, as_texts(texts[:stop]), lines.rows[:stop])[keep[:stop]], lines[stop:]


def whole_rows(blocks: Iterable[TextLines], separator: str, count: int) -> Iterator[TextLines]:
    """Lines with those of a quoted cell that holds line breaks put together again. A row has `count` fields."""
    waiting = None
    for lines in blocks:
        whole, waiting = _joined(one_block([waiting, lines]) if waiting else lines, separator, count, is_last=False)
        yield whole
    if waiting:
        yield _joined(waiting, separator, count, is_last=True)[0]
