"""Split delimited lines into their fields, as CSV quotes them."""

import csv

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flightpath._utils.text_arrays import Texts, as_texts, buffers, from_buffers
from flightpath.readers.text import TextLines, matches

# Decoding has taken this character out of the text, so it can stand for the separators that count.
_BREAK = "\0"
# Some loggers put a whole NMEA sentence into a comma-separated cell, bare or in single quotes.
_SENTENCE_IN_A_CELL = r""", *'?(\$[A-Z]{5},[^*"'$]*\*[0-9A-Fa-f]{2})'?"""


def fields_of(line: str, separator: str) -> list[str]:
    line = line.strip().replace("\t", " ") if separator == " " else line
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return line.split(separator)


def _unquoted(texts: Texts, separator: str) -> Texts:
    """Lines whose quotes all pair up, with the quotes gone and `_BREAK` between the fields."""
    data, offsets = buffers(texts)
    is_quote = data == ord('"')
    is_inside = np.logical_xor.accumulate(is_quote)
    follows_quote = np.r_[False, is_quote[:-1]]
    follows_quote[offsets[:-1][offsets[:-1] < len(data)]] = False
    # Of a doubled quote, the second stays.
    dropped = is_quote & ~(is_inside & follows_quote)
    broken = np.where((data == ord(separator)) & ~is_inside, np.uint8(ord(_BREAK)), data)
    return from_buffers(broken[~dropped], offsets - np.searchsorted(np.flatnonzero(dropped), offsets))


def _split_quoted(texts: Texts, separator: str) -> pa.Array:
    field = f'(?: *"(?:[^"]|"")*"|[^"{separator}]*)'
    is_regular = matches(texts, f"^{field}(?:[{separator}]{field})*$") & (separator != " ")
    # Only stray quotes, and quotes between spaces, need reading line by line.
    others = [_BREAK.join(fields_of(line, separator)) for line in texts.filter(~is_regular).to_pylist()]
    both = pa.concat_arrays([_unquoted(texts.filter(is_regular), separator), as_texts(others)])
    if others:
        both = both.take(np.argsort(np.argsort(~is_regular, kind="stable")))
    return pc.split_pattern(both, _BREAK)


def split_fields(lines: TextLines, separator: str, has_sentences: bool = False) -> pa.Array:
    texts = pc.replace_substring_regex(lines.texts, _SENTENCE_IN_A_CELL, r',"\1"') if has_sentences else lines.texts
    if matches(texts, f'(^|[{separator}])\\s*"').any():
        return _split_quoted(texts, separator)
    if separator == " ":
        return pc.ascii_split_whitespace(pc.ascii_trim_whitespace(texts))
    return pc.split_pattern(texts, separator)
