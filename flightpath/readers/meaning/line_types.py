"""Which lines a file calls ties, and their names where a traverse has the same number."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from flightpath._utils.arrays import Flags, equal_runs
from flightpath._utils.choices import Choices
from flightpath._utils.text_arrays import Texts, as_texts
from flightpath.readers.text import matches

_LINE = r"[ _-]?(lines?|linien?|profile?)?"
_TIE = rf"(?i)^((ties?|tl|c|ctrl|control|cross|kontroll|quer|verbindungs){_LINE})$"
_TRAVERSE = rf"(?i)^(l|s|(traverse|trav|survey|flight|main|production|mess|flug)?{_LINE})$"


class LineNames(NamedTuple):
    """Each record's label, and the labels that the file calls ties and traverses."""

    labels: Texts
    ties: frozenset[str] = frozenset()
    traverses: frozenset[str] = frozenset()


def tie_name(name: str, traverses: Collection[str]) -> str:
    """
    >>> tie_name("10", {"10", "20"}), tie_name("910", {"10", "20"})
    ('T10', '910')
    """
    return f"T{name}" if name in traverses else name


def stated_kinds(types: Texts, choices: Choices | None = None) -> tuple[Flags, Flags]:
    """The values that mean a tie, and those that mean a traverse. T is a tie, unless ties have another word.

    >>> stated_kinds(as_texts(["L", "T", "turn"]))[0].tolist(), stated_kinds(as_texts(["C", "T"]))[0].tolist()
    ([False, True, False], [True, False])
    """
    coded = types.dictionary_encode()
    words, codes = coded.dictionary, coded.indices.to_numpy()
    is_tie, is_t = matches(words, _TIE), matches(words, "(?i)^t$")
    is_traverse = matches(words, _TRAVERSE) & matches(words, ".")
    if (choices or Choices()).once("T is a traverse", lambda: is_tie.any() and not is_traverse.any()):
        return is_tie[codes], (is_t | is_traverse)[codes]
    return (is_tie | is_t)[codes], is_traverse[codes]


def name_lines(labels: Texts, types: Texts | None, choices: Choices | None = None) -> LineNames:
    """Tell ties from traverses by each record's type. A type that is given once holds for its stretch of line."""
    if types is None or not len(labels):
        return LineNames(labels)
    is_tie, is_traverse = stated_kinds(types, choices)
    starts, stops = equal_runs(labels.dictionary_encode().indices.to_numpy())
    has_tie, has_traverse = (
        np.repeat(np.logical_or.reduceat(kind, starts), stops - starts) for kind in (is_tie, is_traverse)
    )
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
