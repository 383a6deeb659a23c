"""Columns as the text of CSV cells, a whole column at a time."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flightpath._utils.arrays import Floats
from flightpath._utils.fields import SplitColumns, with_separator
from flightpath._utils.number_texts import whole_numbers
from flightpath._utils.text_arrays import Texts, as_texts, buffers, first_bytes, has_any, places_of, scalar
from flightpath.readers.meaning.numbers import NUMBER
from flightpath.readers.text import matches

# What a formula may start with, and what needs quotes. A spreadsheet set to German splits at semicolons and tabs too.
_FORMULA_STARTS, _NEEDS_QUOTES = b"=+-@\t\r ", b',";\t\r\n'


def exact(values: Floats) -> Texts:
    """The shortest digits that give each number back, without a closing .0; empty for NaN."""
    if (np.abs(values) < 1e18).all() and (values == np.rint(values)).all():
        return whole_numbers(values.astype(np.int64))
    if (np.abs(values) >= 1e10).any():  # Arrow would write an exponent
        return as_texts([np.format_float_positional(v, trim="-") if np.isfinite(v) else "" for v in values])
    return as_texts(pa.array(values, mask=np.isnan(values)))


def guarded(texts: Texts) -> Texts:
    """Text that is quoted where it must be, and that a spreadsheet will not run as a formula."""
    data = buffers(texts)[0]
    if len(suspects := places_of(first_bytes(texts), _FORMULA_STARTS)):
        some, is_formula = texts.take(suspects), np.zeros(len(texts), bool)
        is_formula[suspects] = ~matches(some, NUMBER)
        is_formula[is_formula] = matches(texts.filter(is_formula), r"^ *[-=+@\t\r]")
        texts = pc.if_else(is_formula, pc.binary_replace_slice(texts, 0, 0, "'"), texts) if is_formula.any() else texts
    if has_any(data, _NEEDS_QUOTES):
        quoted = pc.binary_join_element_wise(
            scalar('"'), pc.replace_substring(texts, '"', '""'), scalar('"'), scalar("")
        )
        texts = pc.if_else(pc.match_substring_regex(texts, r'[,";\t\r\n]'), quoted, texts)
    return texts


def _are_plain_numbers(rows: Texts) -> bool:
    """Whether all cells are empty, or digits with at most a leading minus and a point: far faster than a pattern."""
    data, offsets = buffers(rows)
    if data.max() > ord("9") or data.min() < ord(",") or has_any(data, b"/"):
        return False
    is_minus, is_inner = data == ord("-"), np.ones(len(data) + 1, bool)
    is_inner[offsets] = False
    is_late = is_minus[1:] & is_inner[1:-1] & (data[:-1] != ord(","))
    is_bare = is_minus[:-1] & ~(is_inner[1:-1] & (data[1:] >= ord("0")))
    if is_late.any() or is_bare.any() or is_minus[-1]:
        return False
    # Among the commas and points, a point may follow another only as the first of its row.
    places = np.flatnonzero((data < ord("0")) & ~is_minus)
    is_point = np.r_[data.take(places) == ord("."), False]
    follows_point = np.r_[False, is_point[:-1]]
    follows_point[np.searchsorted(places, offsets)] = False
    return not (is_point & follows_point).any()


def _guarded_stretch(rows: Texts, separator: str) -> Texts:
    """Trimmed cells that stand side by side and need no quotes. Rows are split only if they may hold a formula."""
    rows = with_separator(rows, separator, ",")
    if not has_any(buffers(rows)[0], b"=+-@") or _are_plain_numbers(rows):
        return rows
    cell = f"(?:[^-=+@,][^,]*|{NUMBER[1:-1]})?"
    if (is_safe := matches(rows.view(pa.large_binary()), f"^{cell}(?:,{cell})*$")).all():
        return rows
    lists = pc.split_pattern(rows.filter(~is_safe), ",")
    joined = pc.binary_join(type(lists).from_arrays(lists.offsets, guarded(lists.values)), scalar(","))
    return pc.replace_with_mask(rows, pa.array(~is_safe), joined)


def passed_cells(columns: Mapping[str, Texts], names: Sequence[str]) -> list[Texts | str]:
    """These columns of a file as guarded cells, for `joined_rows`. One that is not among them is empty."""
    if not isinstance(columns, SplitColumns):
        return [guarded(columns[name]) if name in columns else "" for name in names]
    cells: list[Texts | str] = []
    for stretch in columns.stretches(names, alone=columns.names_with(_NEEDS_QUOTES)):
        if len(stretch) > 1:
            cells.append(_guarded_stretch(columns.stretch(stretch), columns.fields.separator))
        else:
            cells.append(guarded(columns[stretch[0]]) if stretch[0] in columns else "")
    return cells


def header(names: Iterable[str]) -> bytes:
    return (",".join(guarded(as_texts(list(names))).to_pylist()) + "\n").encode()
