"""The names of lines and flights; which lines are ties, and their names where a traverse has the same number."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from flightpath._utils.arrays import Flags, Ints, equal_runs
from flightpath._utils.text_arrays import Texts, as_texts, matches

_NO_LABEL = r"(?i)^(\*|nan|n/?a|null|none|-|-9999*(\.9*)?)$"
_LINE = r"[ _-]?(lines?|linien?|profile?)?"
_TIE = rf"(?i)^((ties?|tl|c|ctrl|control|cross|kontroll|quer|verbindungs){_LINE})$"
_TRAVERSE = rf"(?i)^(l|s|(traverse|trav|survey|flight|main|production|mess|flug)?{_LINE})$"


class LineNames(NamedTuple):
    """Each record's label, and the labels that the file calls ties and traverses."""

    labels: Texts
    ties: frozenset[str] = frozenset()
    traverses: frozenset[str] = frozenset()


def as_labels(texts: Texts) -> Texts:
    """Line and flight names, without dummies and without the guard that our own CSV files put on formulas."""
    coded = texts.dictionary_encode()
    names = pc.replace_substring_regex(coded.dictionary, _NO_LABEL, "")
    return pc.replace_substring_regex(names, r"^'([-=+@])", r"\1").take(coded.indices)


def flight_codes(texts: Texts) -> tuple[list[str], Ints]:
    """The flights in the order in which they come, and each record's place among them.

    A record that names none belongs to the flight before it.

    >>> flight_codes(as_texts(["", "A", "", "B", "A"]))
    (['', 'A', 'B'], array([0, 1, 1, 2, 1], dtype=int32))
    """
    given = texts.dictionary_encode()
    coded = as_labels(given.dictionary).dictionary_encode()
    names = coded.dictionary.to_pylist()
    codes = coded.indices.to_numpy()[given.indices.to_numpy()]
    if "" in names:
        codes = codes[np.maximum.accumulate(np.where(codes != names.index(""), np.arange(len(codes)), 0))]
    return names, codes


def tie_name(name: str, traverses: Collection[str]) -> str:
    """
    >>> tie_name("10", {"10", "20"}), tie_name("910", {"10", "20"})
    ('T10', '910')
    """
    return f"T{name}" if name in traverses else name


def has_t_for_traverse(types: Texts) -> bool:
    """T is a tie, unless ties have another word and traverses have none."""
    words = types.unique()
    return bool(matches(words, _TIE).any() and not (matches(words, _TRAVERSE) & matches(words, ".")).any())


def stated_kinds(types: Texts, t_is_traverse: bool | None = None) -> tuple[Flags, Flags]:
    """The values that mean a tie, and those that mean a traverse. By default these values show what T is.

    >>> stated_kinds(as_texts(["L", "T", "turn"]))[0].tolist(), stated_kinds(as_texts(["C", "T"]))[0].tolist()
    ([False, True, False], [True, False])
    """
    coded = types.dictionary_encode()
    words = coded.dictionary
    codes = coded.indices.to_numpy()
    is_tie = matches(words, _TIE)
    is_t = matches(words, "(?i)^t$")
    is_traverse = matches(words, _TRAVERSE) & matches(words, ".")
    if has_t_for_traverse(words) if t_is_traverse is None else t_is_traverse:
        return is_tie[codes], (is_t | is_traverse)[codes]
    return (is_tie | is_t)[codes], is_traverse[codes]


def name_lines(labels: Texts, types: Texts | None, t_is_traverse: bool | None = None) -> LineNames:
    """Tell ties from traverses by each record's type. A type that is given once holds for its stretch of line."""
    if types is None or not len(labels):
        return LineNames(labels)
    is_tie, is_traverse = stated_kinds(types, t_is_traverse)
    starts, stops = equal_runs(labels.dictionary_encode().indices.to_numpy())
    has_tie = np.repeat(np.logical_or.reduceat(is_tie, starts), stops - starts)
    has_traverse = np.repeat(np.logical_or.reduceat(is_traverse, starts), stops - starts)
    is_tie = is_tie | (has_tie & ~has_traverse)
    is_traverse = is_traverse | (~has_tie & np.asarray(pc.equal(types, "")))
    ties, traverses = (frozenset(labels.filter(kind).unique().to_pylist()) - {""} for kind in (is_tie, is_traverse))
    return LineNames(
        renamed_ties(labels, ties & traverses, is_tie), frozenset(tie_name(t, traverses) for t in ties), traverses
    )


def renamed_ties(labels: Texts, shared: Collection[str], where: Flags | bool = True) -> Texts:
    """The labels, with those ties renamed whose numbers are `shared` with a traverse."""
    if not shared:
        return labels
    coded = labels.dictionary_encode()
    renamed = as_texts([tie_name(name, shared) for name in coded.dictionary.to_pylist()]).take(coded.indices)
    return pc.if_else(where, renamed, labels)
