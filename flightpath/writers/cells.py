"""Columns as the text of CSV cells, a whole column at a time."""

from collections.abc import Iterable
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flightpath._utils.arrays import Flags, Floats
from flightpath._utils.number_texts import fixed_point
from flightpath._utils.text_arrays import (
    Texts,
    as_texts,
    first_bytes,
    has_any,
    joined,
    matches,
    replaced_where,
)
from flightpath.readers.meaning.numbers import NUMBER

# For each byte, whether a formula may start with it.
_STARTS_FORMULA = np.isin(np.arange(256), list(b"=+-@\t\r "))
# A spreadsheet set to German splits at semicolons and tabs too.
_NEEDS_QUOTES = ',";\t\r\n'
_SAFE_CELL = f"(?:[^-=+@ ,][^,]*|{NUMBER[1:-1]})?"


def exact(values: Floats) -> Texts:
    """The shortest digits that give each number back, without a closing .0; empty for NaN."""
    if (np.abs(values) < 1e18).all() and (values == np.rint(values)).all():
        return fixed_point(values.astype(np.int64))
    if (np.abs(values) >= 1e10).any():  # Arrow would write an exponent
        return as_texts([np.format_float_positional(v, trim="-") if np.isfinite(v) else "" for v in values])
    return as_texts(pa.array(values, mask=np.isnan(values)))


def _are_numbers(texts: Texts) -> Flags:
    """Mostly all are, and Arrow parses them in a third of the time that the pattern takes."""
    with suppress(pa.ArrowInvalid):
        if (is_number := np.isfinite(texts.cast(pa.float64()))).all():
            return is_number
    return matches(texts, NUMBER)


def guarded(texts: Texts) -> Texts:
    """Text that is quoted where it must be, and that a spreadsheet will not run as a formula.

    >>> guarded(as_texts(["-5", "-x", "a,b"])).to_pylist()
    ['-5', "'-x", '"a,b"']
    """
    is_formula = _STARTS_FORMULA.take(first_bytes(texts))
    if is_formula.any():
        is_formula[is_formula] = ~_are_numbers(texts.filter(is_formula))
    if is_formula.any():
        is_formula[is_formula] = matches(texts.filter(is_formula), r"^ *[-=+@\t\r]")
        texts = replaced_where(texts, is_formula, joined(["'", texts.filter(is_formula)], ""))
    if has_any(texts, _NEEDS_QUOTES.encode()):
        quoted = joined(['"', pc.replace_substring(texts, '"', '""'), '"'], "")
        texts = pc.if_else(matches(texts, f"[{_NEEDS_QUOTES}]"), quoted, texts)
    return texts


def need_no_guard(rows: Texts) -> bool:
    """Of cells with commas between them, and none within."""
    if has_any(rows, _NEEDS_QUOTES.replace(",", "").encode()):
        return False
    return not has_any(rows, b"=+-@") or bool(matches(rows, f"^{_SAFE_CELL}(?:,{_SAFE_CELL})*$").all())


def header(names: Iterable[str]) -> bytes:
    return (",".join(guarded(as_texts(list(names))).to_pylist()) + "\n").encode()
