"""Numbers as text, a whole array at a time."""

import numpy as np
import pyarrow as pa

from flightpath._utils.arrays import Floats
from flightpath._utils.text_arrays import Texts, as_texts, blank_where

# No length in metres is as large, and its hundredths still fit into an integer.
_LARGEST = 1e11


def two_decimals(values: Floats) -> Texts:
    """Empty for NaN.

    >>> two_decimals(np.array([5341105.066, -0.5, -0.001, np.nan])).to_pylist()
    ['5341105.07', '-0.50', '0.00', '']
    """
    is_known = np.abs(values) < _LARGEST
    hundredths = np.rint(np.where(is_known, values, 0) * 100).astype(np.int64)
    return blank_where(as_texts(pa.array(hundredths).view(pa.decimal64(18, 2))), ~is_known)
