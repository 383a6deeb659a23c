"""Numbers as text, a whole array at a time. Table look-ups are several times faster than formatting each."""

import numpy as np
import pyarrow as pa

from flightpath._utils.arrays import Flags, Floats, Ints
from flightpath._utils.text_arrays import between

# Text is put together from words of four bytes.
_FOUR_DIGITS = (
    (np.arange(10_000)[:, None] // [1000, 100, 10, 1] % 10 + ord("0")).astype(np.uint8).view(np.uint32).ravel()
)
_POINT_AND_TWO = np.array([f".{k:02d}," for k in range(100)], "S4").view(np.uint32)


def _digits(whole: Ints, is_negative: Flags, spare_words: int) -> tuple[Ints, Ints]:
    """A row of words for each number, with its digits against the spare ones; and each number's first byte."""
    most, fewest = len(str(whole.max(initial=0))), len(str(whole.min(initial=whole.max(initial=0))))
    count, rest = most // 4 + 1, whole
    words = np.empty((len(whole), count + spare_words), np.uint32)
    for column in range(count - 1, 0, -1):
        higher = rest // 10_000
        words[:, column], rest = _FOUR_DIGITS.take(rest - higher * 10_000, mode="wrap"), higher
    words[:, 0] = _FOUR_DIGITS.take(rest, mode="wrap")
    starts = np.arange(4 * count - fewest, words.nbytes + 4 * count - fewest, words.shape[1] * 4)
    for digits in range(fewest, most):
        starts -= whole >= 10**digits
    if is_negative.any():
        starts -= is_negative
        words.view(np.uint8).ravel()[starts[is_negative]] = ord("-")
    return words, starts


def _row_ends(words: Ints) -> Ints:
    return np.arange(4 * words.shape[1], words.nbytes + 1, 4 * words.shape[1])


def whole_numbers(values: Ints) -> pa.DictionaryArray:
    """
    >>> whole_numbers(np.array([1001, -7, 0])).to_pylist()
    ['1001', '-7', '0']
    """
    words, starts = _digits(np.abs(values), values < 0, 0)
    return between(words.view(np.uint8).ravel(), starts, _row_ends(words))


def two_decimals(values: Floats, with_comma: bool = False) -> pa.DictionaryArray:
    """Empty for NaN. `with_comma` puts one after each.

    >>> two_decimals(np.array([5341105.066, -0.5, -0.001, np.nan])).to_pylist()
    ['5341105.07', '-0.50', '0.00', '']
    """
    size = np.abs(values)
    unknown = np.flatnonzero(~(size < 1e11))
    size[unknown] = 0
    hundredths = np.rint(size * 100).astype(np.int64)
    whole = hundredths // 100
    words, starts = _digits(whole, (values < 0) & (hundredths > 0), 1)
    words[:, -1] = _POINT_AND_TWO.take(hundredths - whole * 100, mode="wrap")
    stops = _row_ends(words) - 1
    starts[unknown] = stops[unknown]
    return between(words.view(np.uint8).ravel(), starts, stops + 1 if with_comma else stops)
