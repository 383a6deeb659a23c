"""Fields of fixed width, in Fortran's formats. Each is measured on all its values first, so none is cut or rounded."""

import re
import unicodedata
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from flightpath._utils.text_arrays import (
    Texts,
    as_texts,
    blank_where,
    buffers,
    has_any,
    joined,
    matches,
    scalar,
    shapes,
)
from flightpath.writers.xyz import without_separators

# A number's shape, in which each digit is a 9.
_NUMBER = re.compile(r"(?=[-+.]*9)(?P<whole>[-+]?9*)(?P<point>\.(?P<decimals>9*))?(?P<exponent>[eE][-+]?9+)?")
# A longer whole number is a name, or a count of nanoseconds, which a reader's floating point would change.
_MOST_DIGITS = 15
# Other programs hold whole numbers in 32 bits, and the mark for a missing value is one digit longer than they are.
_MOST_WHOLE_DIGITS = 8
# What programs write in a column of numbers where they have none.
_NO_NUMBER = r"(?i)^(-?nan|#?n/?a)$"
# The shortest mark for a missing value is -9999.
_LEAST_NINES = 4


def _ascii(text: str) -> str:
    """
    >>> _ascii("Süd Ж")
    'Sud U+0416'
    """
    letters = (letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))
    return "".join(letter if " " <= letter <= "~" or letter.isspace() else f"U+{ord(letter):04X}" for letter in letters)


def in_ascii(texts: Texts) -> Texts:
    """Some readers count bytes and others letters. They agree only on ASCII."""
    codes = buffers(texts)[0]
    if not len(codes) or (codes.min() >= ord(" ") and codes.max() <= ord("~")):
        return texts
    coded = texts.dictionary_encode()
    return as_texts([_ascii(" ".join(text.split())) for text in coded.dictionary.to_pylist()]).take(coded.indices)


def as_words(texts: Texts) -> Texts:
    """Many readers split a record at its spaces, and not at the widths of its fields."""
    return without_separators(in_ascii(texts))


class Extent(NamedTuple):
    """What the values of a field need. `whole` counts the sign and the digits before the point."""

    length: int = 0
    whole: int = 0
    decimals: int = 0
    exponent: int = 0
    has_point: bool = False
    has_missing: bool = False
    has_text: bool = False
    has_number: bool = False
    has_nan: bool = False

    def joined_with(self, other: "Extent") -> "Extent":
        return Extent._make(map(max, self, other))


def extent_of(words: Texts) -> Extent:
    extent = Extent()
    for shape in shapes(words, keeps_letters=True):
        length = len(shape.pattern)
        number = _NUMBER.fullmatch(shape.pattern)
        if not length:
            own = Extent(has_missing=True)
        elif re.match(_NO_NUMBER, shape.pattern):
            own = Extent(length, has_missing=True, has_nan=True)
        elif not number or (not number["point"] and len(number["whole"]) > _MOST_DIGITS):
            own = Extent(length, has_text=True)
        else:
            whole, point, decimals, exponent = number.groups("")
            # A leading zero, as in the time 083015, would be lost in a whole number. The heading 090.0 is a number.
            has_text = not point and whole.startswith("99") and bool((shape.byte(0) == ord("0")).any())
            own = Extent(
                length, len(whole), len(decimals), len(exponent), bool(point), has_text=has_text, has_number=True
            )
        extent = extent.joined_with(own)
    return extent


def _with_decimals(words: Texts, decimals: int) -> Texts:
    """With zeros added, so that the points stand below each other. Without a point, Fortran would imply one."""
    point = np.asarray(pc.find_substring(words, "."))
    length = np.asarray(pc.binary_length(words))
    missing = np.where(point < 0, decimals + 1, decimals - (length - point - 1)) * (length > 0)
    if not missing.any():
        return words
    endings = as_texts([*("0" * count for count in range(decimals + 1)), "." + "0" * decimals])
    return joined([words, endings.take(missing)], "")


class FixedField(NamedTuple):
    """`kind` is Fortran's letter: A for text, I for whole numbers, F for decimals and E for those with an exponent.

    The `width` includes a space before the longest value. `null` stands for a missing value.
    """

    kind: str
    width: int
    decimals: int
    null: str

    @classmethod
    def fitting(cls, extent: Extent, is_name: bool = False) -> "FixedField":
        """A field that `is_name` keeps its spelling, since lines 8001.1 and 8001.10 are not the same."""
        # With more digits than any value has, it cannot be mistaken for one.
        null = "-" + "9" * max(extent.whole + 1, _LEAST_NINES)
        is_whole = not (extent.has_point or extent.exponent or extent.has_nan or extent.whole > _MOST_WHOLE_DIGITS)
        if extent.has_text or (extent.has_nan and not extent.has_number) or (is_name and not is_whole):
            return cls("A", 1 + max(extent.length, len(null)), 0, null)
        # Many readers cannot hold a missing value among whole numbers.
        if is_whole and not extent.has_missing:
            return cls("I", 1 + len(null), 0, null)
        decimals = max(extent.decimals, 1)
        null += "." + "9" * decimals
        if extent.exponent:
            return cls("E", 1 + max(extent.length + len("."), len(null)), decimals, null)
        return cls("F", 1 + len(null), decimals, null)

    @property
    def format(self) -> str:
        return f"{self.kind}{self.width}" + (f".{self.decimals}" if self.kind in "FE" else "")

    def filled(self, words: Texts) -> Texts:
        if self.kind != "A" and has_any(words, b"nN"):
            words = blank_where(words, matches(words, _NO_NUMBER))
        if self.kind == "F":
            words = _with_decimals(words, self.decimals)
        elif self.kind == "E":
            words = pc.replace_substring_regex(words, r"^([-+]?\d+)([eE]|$)", r"\1.\2")
        return pc.ascii_lpad(pc.if_else(pc.equal(words, ""), scalar(self.null), words), self.width)
