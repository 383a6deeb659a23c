"""Numbers as text, a whole array at a time."""

import numpy as np
import pyarrow.compute as pc

from flightpath._utils.arrays import Floats, Ints
from flightpath._utils.text_arrays import Texts, blank_where, from_buffers

# No length in metres is as large, and its hundredths still fit into an integer.
_LARGEST = 1e11
_BLANK, _MINUS, _POINT, _ZERO = np.frombuffer(b" -.0", np.uint8)


def fixed_point(numbers: Ints, decimals: int = 0) -> Texts:
    """Whole numbers, with a point before their last `decimals` digits.

    They are set flush right, a digit of all at a time. Arrow's own formatting takes twice as long.

    >>> fixed_point(np.array([12345, -5, 0]), 2).to_pylist()
    ['123.45', '-0.05', '0.00']
    """
    rest = np.abs(numbers)
    largest = rest.max(initial=0)
    rest = rest.astype(np.min_scalar_type(largest))  # small types divide faster
    is_negative = numbers < 0
    filler = np.where(is_negative, _MINUS, _BLANK)
    digits = max(len(str(largest)), decimals + 1)
    columns = []
    for place in range(digits + is_negative.any()):
        if decimals and place == decimals:
            columns.append(np.full(len(numbers), _POINT))
        higher = rest // 10
        letters = (rest - 10 * higher).astype(np.uint8) + _ZERO
        if place > decimals and not rest.all():
            is_complete = rest == 0
            letters[is_complete] = filler[is_complete]
            filler[is_complete] = _BLANK
        columns.append(letters)
        rest = higher
    padded = from_buffers(np.column_stack(columns[::-1]), np.arange(len(numbers) + 1) * len(columns))
    return pc.ascii_ltrim(padded, " ") if _BLANK in columns[-1] else padded


def two_decimals(values: Floats) -> Texts:
    """Empty for NaN.

    >>> two_decimals(np.array([5341105.066, -0.5, -0.001, np.nan])).to_pylist()
    ['5341105.07', '-0.50', '0.00', '']
    """
    is_known = np.abs(values) < _LARGEST
    hundredths = np.rint(np.where(is_known, values, 0) * 100).astype(np.int64)
    return blank_where(fixed_point(hundredths, 2), ~is_known)
