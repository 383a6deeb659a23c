"""Decimal commas, thousands separators and declared dummies, rewritten as a plain file has them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from flightpath._utils.arrays import Flags, Ints
from flightpath._utils.fields import Fields, SplitColumns, with_separator
from flightpath._utils.text_arrays import Texts, as_texts, buffers, cut, has_any, without_stretches
from flightpath.readers.meaning.numbers import to_floats
from flightpath.readers.text import Cells, matches

# What a plain number does not have, and the first bytes of those characters.
_ODD, _ODD_BYTES = r"[, '’−]", b", '\xe2"
_SAMPLED = 2000


def _written_with(decimal: str, group: str) -> str:
    return rf"^[-+−]?(?:\d*|[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+)(?:[{decimal}]\d*)?(?:[eE][-+]?\d+)?$"


_STYLE = {"point": _written_with(".", ","), "comma": _written_with(",", ".")}


def _votes(texts: Texts) -> tuple[int, int, bool]:
    """How many values only a decimal point explains, how many only a comma, and whether most are numbers."""
    some = texts.take(np.arange(0, len(texts), len(texts) // _SAMPLED + 1))
    point, comma = matches(some, _STYLE["point"]), matches(some, _STYLE["comma"])
    if (point | comma).mean() < 0.5:
        return 0, 0, False
    return int((point & ~comma).sum()), int((comma & ~point).sum()), True


def _is_name(column: str) -> bool:
    """In a column of names, 1.100 is not eleven hundred."""
    return column.lower().startswith(("line", "linie", "profil", "flight", "flug", "name"))


class _Style(NamedTuple):
    """`for_all` values, or only for the odd ones. It `is_guess` if no value shows it."""

    decimal: str
    for_all: bool
    is_guess: bool


def _styles(sample: Mapping[str, Texts], separator: str, decimal: str | None) -> dict[str, _Style]:
    """A value such as 5,243 takes the style of its column, else of the file, else that of the separator."""
    votes, styles = {name: _votes(texts) for name, texts in sample.items()}, {}
    points, commas = (sum(vote[k] for vote in votes.values()) for k in (0, 1))
    for name, (own_points, own_commas, is_numeric) in votes.items():
        for_point, for_comma = (own_points, own_commas) if own_points or own_commas else (points, commas)
        is_tie = for_point == for_comma
        style = decimal or ("comma" if (separator != "," if is_tie else for_comma > for_point) else "point")
        if is_numeric:
            is_sure = bool(own_commas or decimal or not (is_tie or _is_name(name)))
            for_all = style == "comma" and (is_sure or bool(matches(sample[name], _ODD).any()))
            styles[name] = _Style(style, for_all, is_tie and not decimal and separator != ";")
    return styles


def _plain(texts: Texts, style: _Style) -> Texts:
    if style.decimal == "comma" and not has_any(buffers(texts)[0], b". '\xe2"):
        plain = with_separator(texts, ",", ".")
    else:
        plain = pc.replace_substring_regex(texts, "[. '’]" if style.decimal == "comma" else "[, '’]", "")
        plain = pc.replace_substring(pc.replace_substring(plain, ",", "."), "−", "-")
    fits = matches(texts, _STYLE[style.decimal]) & (style.for_all or matches(texts, _ODD))
    return plain if fits.all() else pc.if_else(fits, plain, texts)


def normalise_numbers(cells: Cells, separator: str, decimal: str | None) -> None:
    """Rewrite decimal commas and thousands separators. Where that takes a guess, the column is marked ambiguous."""
    columns, once = cells.columns, cells.choices.once
    assert isinstance(columns, SplitColumns)
    if not len(cells.lines):
        return
    odd, sample = columns.names_with(_ODD_BYTES), once("numbers", lambda: SplitColumns(columns.fields, columns.places))
    if not (once("has odd numbers", lambda: bool(odd)) or odd or decimal == "comma"):
        return
    for name, style in once("styles", lambda: _styles(sample, separator, decimal)).items():
        if name in odd or style.for_all:
            if style.is_guess and matches(columns[name], r"^[^.]*,").any():
                cells.ambiguous.add(name)
            columns[name] = _plain(columns[name], style)
    cells.columns = columns.merged()


def _could_be(data: Ints, starts: Ints, dummy: str, value: float) -> Flags:
    """By their first bytes, the cells that may spell a dummy: few enough to read as numbers."""
    first = data.take(starts, mode="clip")
    if np.isnan(value):
        return first == dummy.encode()[0]
    if value == 0:
        return first <= ord("0")  # a zero, a point or a sign
    lead = data[1:].take(starts, mode="clip") if value < 0 else first
    return ((lead == ord(f"{abs(value):e}"[0])) | (lead <= ord("0"))) & ((first == ord("-")) == (value < 0))


def blank_dummies(cells: Cells, dummies: Mapping[str, Sequence[str]]) -> None:
    """Empty the cells that hold a dummy, as its text or as its number. Each dummy lists the columns it is for."""
    columns = cells.columns
    assert isinstance(columns, SplitColumns)
    if not dummies or len(columns.fields.data) < 2:
        return
    data, places, found = columns.fields.data, columns.places, []
    starts, stops = columns.fields.cell_bounds()
    for (dummy, names), value in zip(dummies.items(), to_floats(as_texts(list(dummies))), strict=True):
        applies = np.isin(np.arange(starts.shape[1]), [places[name] for name in names])
        likely = np.flatnonzero(_could_be(data, starts, dummy, value) & applies)
        texts = cut(data, starts.ravel()[likely], stops.ravel()[likely])
        is_dummy = np.asarray(pc.equal(texts, dummy))
        found.append(likely[is_dummy if np.isnan(value) else is_dummy | (to_floats(texts) == value)])
    if len(blanked := np.unique(np.concatenate(found))):
        rows = without_stretches(columns.fields.rows, starts.ravel()[blanked], stops.ravel()[blanked])
        cells.columns = SplitColumns(Fields(rows, columns.fields.separator), columns.sources)
