"""Columns as the text of CSV cells, a whole column at a time."""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flightpath._utils.arrays import Floats
from flightpath._utils.text_arrays import Texts, as_texts, buffers, scalar
from flightpath.readers.meaning.numbers import NUMBER


def exact(values: Floats) -> Texts:
    """The shortest digits that give each number back, without a closing .0; empty for NaN."""
    if (np.abs(values) < 1e18).all() and (values == np.rint(values)).all():
        return as_texts(pa.array(values.astype(np.int64)))
    if (np.abs(values) >= 1e10).any():  # Arrow would write an exponent
        return as_texts([np.format_float_positional(v, trim="-") if np.isfinite(v) else "" for v in values])
    return as_texts(pa.array(values, mask=np.isnan(values)))


def guarded(texts: Texts) -> Texts:
    """Text that is quoted where it must be, and that a spreadsheet will not run as a formula."""
    data, offsets = buffers(texts)
    if not len(data):
        return texts
    suspect = np.isin(data[offsets[:-1].clip(max=len(data) - 1)], list(b"=+-@\t\r "))
    if suspect.any():
        is_formula = pc.and_not(
            pc.match_substring_regex(texts, r"^ *[-=+@\t\r]"), pc.match_substring_regex(texts, NUMBER)
        )
        texts = pc.if_else(is_formula, pc.binary_replace_slice(texts, 0, 0, "'"), texts)
    # A spreadsheet set to German splits at semicolons and tabs too.
    if np.isin(data, list(b',";\t\r\n'), kind="table").any():
        quoted = pc.binary_join_element_wise(
            scalar('"'), pc.replace_substring(texts, '"', '""'), scalar('"'), scalar("")
        )
        texts = pc.if_else(pc.match_substring_regex(texts, r'[,";\t\r\n]'), quoted, texts)
    return texts


def header(names: Iterable[str]) -> bytes:
    return (",".join(guarded(as_texts(list(names))).to_pylist()) + "\n").encode()
