"""What the Geosoft XYZ files of records have in common."""

from collections.abc import Callable, Iterable, Mapping
from itertools import chain, count

import pyarrow.compute as pc

from flightpath._utils.text_arrays import Texts, as_texts, has_any, scalar
from flightpath.survey.model import Survey

# Geosoft takes the first two columns for the position.
FIRST = ("easting", "northing", "fiducial")
_SEPARATORS = ' \t\n\v\f\r,;"'


def without_separators(texts: Texts) -> Texts:
    if not has_any(texts, _SEPARATORS.encode()):
        return texts
    return pc.replace_substring_regex(texts, f"[{_SEPARATORS}]+", "_")


def one_word(texts: Texts) -> Texts:
    """
    >>> one_word(as_texts(["a, b", ""])).to_pylist()
    ['a_b', '*']
    """
    return pc.if_else(pc.equal(texts, ""), scalar("*"), without_separators(texts))


def distinct_words(
    names: Iterable[str], as_words: Callable[[Texts], Texts] = one_word, ignores_case: bool = False
) -> dict[str, str]:
    """A word for each name. One that needs no change keeps its spelling; others get a number if they would clash.

    >>> distinct_words(["A 1", "A_1", "A 2"])
    {'A 1': 'A_1_2', 'A_1': 'A_1', 'A 2': 'A_2'}
    """
    unique = list(dict.fromkeys(names))
    words = dict(zip(unique, as_words(as_texts(unique)).to_pylist(), strict=True))
    spelling = str.lower if ignores_case else str
    taken = set()
    for name in sorted(unique, key=lambda name: words[name] != name):
        choices = chain([words[name]], (f"{words[name]}_{number}" for number in count(2)))
        words[name] = next(word for word in choices if spelling(word) not in taken)
        taken.add(spelling(words[name]))
    return words


def renamed(texts: Texts, words: Mapping[str, str]) -> Texts:
    coded = texts.dictionary_encode()
    return as_texts([words.get(text, text) for text in coded.dictionary.to_pylist()]).take(coded.indices)


def column_words(names: Iterable[str]) -> dict[str, str]:
    return distinct_words(names, ignores_case=True)


def header(survey: Survey, names: list[str], remarks: str = "") -> bytes:
    """The names come last, after any rows of `remarks`, since other programs take the last comment for them."""
    title = " ".join(survey.config.survey.name.split())
    grid = survey.frame.grid
    crs = f"EPSG:{grid.code}" if grid.code else grid.name
    return f"/ Survey: {title}\n/ CRS: {crs}\n{remarks}/ {' '.join(column_words(names).values())}\n".encode()
