"""Decimal commas, thousands separators and declared dummies, rewritten as a plain file has them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flightpath._utils.arrays import Flags
from flightpath._utils.text_arrays import Texts, as_texts, blank_where, has_any, matches, replaced_where
from flightpath.readers.cells import Cells
from flightpath.readers.meaning.numbers import to_floats

# What a plain number does not have, and the first bytes of those characters.
_ODD = r"[, '’−]"
_ODD_BYTES = b", '\xe2"
# Each column is judged by up to so many values, and a wide table by so many in all.
_SAMPLED_ROWS = 2000
_SAMPLED_CELLS = 100_000


def _written_with(decimal: str, group: str) -> str:
    return rf"^[-+−]?(?:\d*|[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+)(?:[{decimal}]\d*)?(?:[eE][-+]?\d+)?$"


_SPELLING = {"point": _written_with(".", ","), "comma": _written_with(",", ".")}
_OTHER_MARK = {"point": "comma", "comma": "point"}


class NumberStyle(NamedTuple):
    """A column's `decimal` mark, `for_all` values or only for the odd ones. It `is_guess` if no value shows it.

    It `is_shown` if values of this very column show it.
    """

    decimal: str
    for_all: bool
    is_guess: bool = False
    is_shown: bool = False


def _is_name(column: str) -> bool:
    """In a column of names, 1.100 is not eleven hundred."""
    return column.lower().startswith(("line", "linie", "profil", "flight", "flug", "name"))


def _usable(cells: Cells) -> Flags:
    is_usable = np.ones(len(cells.lines), bool)
    is_usable[list(cells.problems)] = False
    return is_usable


def number_styles(sample: Cells, separator: str, decimal: str | None) -> dict[str, NumberStyle]:
    """A value such as 5,243 takes the style of its column, else of the file, else that of the separator."""
    rows = np.flatnonzero(_usable(sample))
    if not len(rows):
        return {}
    rows = rows[:: len(rows) // min(_SAMPLED_ROWS, _SAMPLED_CELLS // len(sample.columns)) + 1]
    values = pa.concat_arrays([texts.take(rows) for texts in sample.columns.values()])
    fits_point = matches(values, _SPELLING["point"]).reshape(-1, len(rows))
    fits_comma = matches(values, _SPELLING["comma"]).reshape(-1, len(rows))
    is_numeric = (fits_point | fits_comma).mean(axis=1) >= 0.5
    # The values that only one style explains.
    points = (fits_point & ~fits_comma).sum(axis=1) * is_numeric
    commas = (fits_comma & ~fits_point).sum(axis=1) * is_numeric

    styles = {}
    for place, (name, texts) in enumerate(sample.columns.items()):
        if not is_numeric[place]:
            continue
        has_votes = points[place] or commas[place]
        lead_of_commas = commas[place] - points[place] if has_votes else commas.sum() - points.sum()
        is_undecided = lead_of_commas == 0
        if decimal:
            is_comma = decimal == "comma"
        elif is_undecided:
            is_comma = separator != ","
        else:
            is_comma = lead_of_commas > 0
        is_sure = commas[place] or decimal or not (is_undecided or _is_name(name))
        for_all = is_comma and (is_sure or matches(texts, _ODD).any())
        is_guess = is_undecided and not decimal and separator != ";"
        is_shown = commas[place] if is_comma else points[place]
        styles[name] = NumberStyle("comma" if is_comma else "point", bool(for_all), bool(is_guess), bool(is_shown))
    return styles


def _plain(texts: Texts, style: NumberStyle, fits: Flags) -> Texts:
    """With the cells rewritten that `fits` marks as numbers in this style."""
    groups = ". '’" if style.decimal == "comma" else ", '’"
    plain = texts
    if has_any(texts, groups.encode()):
        plain = pc.replace_substring(pc.replace_substring_regex(texts, f"[{groups}]", ""), "−", "-")
    plain = pc.replace_substring(plain, ",", ".")
    if not style.for_all:
        fits = fits & matches(texts, _ODD)
    return plain if fits.all() else pc.if_else(fits, plain, texts)


def _rows_with_other_mark(columns: Sequence[Texts], decimal: str, is_doubtful: Flags) -> Flags:
    """The doubtful rows in which more of these columns show the other decimal mark than their own."""
    lead = np.zeros(len(is_doubtful), int)
    for column in columns:
        texts = column.filter(is_doubtful)
        lead[is_doubtful] += matches(texts, _SPELLING[_OTHER_MARK[decimal]])
        lead[is_doubtful] -= matches(texts, _SPELLING[decimal])
    return lead > 0


def _in_other_style(name: str, written: Texts, plain: Texts, decimal: str, is_other: Flags) -> Texts:
    """The `plain` column, with some rows read anew by the other decimal mark."""
    other = _OTHER_MARK[decimal]
    style = NumberStyle(other, for_all=other == "comma" and not _is_name(name))
    texts = written.filter(is_other)
    return replaced_where(plain, is_other, _plain(texts, style, matches(texts, _SPELLING[other])))


def with_plain_numbers(cells: Cells, styles: Mapping[str, NumberStyle], separator: str) -> Cells:
    """Rewrite decimal commas and thousands separators. Where that takes a guess, the column is marked ambiguous."""
    # A cell can hold the separator only between quotes.
    may_be_odd = has_any(cells.lines.texts, _ODD_BYTES.replace(separator.encode(), b'"'))
    is_usable = _usable(cells)
    columns = dict(cells.columns)
    ambiguous = set()
    is_doubtful = {decimal: np.zeros(len(is_usable), bool) for decimal in _SPELLING}
    for name, style in styles.items():
        if style.for_all or (may_be_odd and has_any(columns[name], _ODD_BYTES)):
            if style.is_guess and (matches(columns[name], r"^[^.]*,") & is_usable).any():
                ambiguous.add(name)
            fits = matches(columns[name], _SPELLING[style.decimal])
            is_misfit = is_usable & ~fits
            if style.is_shown and is_misfit.any() and has_any(columns[name].filter(is_misfit), b".,"):
                is_doubtful[style.decimal] |= is_misfit
            columns[name] = _plain(columns[name], style, is_usable & fits)

    # Joined exports may differ in their decimal mark. Only the rest of its row then shows what 2.941 means.
    for decimal in _SPELLING:
        if not is_doubtful[decimal].any():
            continue
        names = [name for name, style in styles.items() if style.decimal == decimal]
        showing = [cells.columns[name] for name in names if styles[name].is_shown]
        is_other = _rows_with_other_mark(showing, decimal, is_doubtful[decimal])
        for name in names if is_other.any() else ():
            columns[name] = _in_other_style(name, cells.columns[name], columns[name], decimal, is_other)
    return replace(cells, columns=columns, ambiguous=frozenset(ambiguous))


def without_declared(cells: Cells, dummies: Mapping[str, Sequence[str]]) -> Cells:
    """Empty the cells that hold one of their column's dummies, as its text or as its number."""
    distinct = list({dummy for own in dummies.values() for dummy in own})
    number_of = dict(zip(distinct, to_floats(as_texts(distinct)), strict=True))
    columns = dict(cells.columns)
    for name, own in dummies.items():
        for dummy in own:
            if np.isfinite(number_of[dummy]):
                columns[name] = blank_where(columns[name], to_floats(columns[name]) == number_of[dummy])
            elif has_any(columns[name], dummy.encode()[:1]):
                columns[name] = blank_where(columns[name], np.asarray(pc.equal(columns[name], dummy)))
    return replace(cells, columns=columns)
