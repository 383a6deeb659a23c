"""Numbers as text, a whole array at a time."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flightpath._utils.arrays import Floats
from flightpath._utils.text_arrays import Texts, as_texts, blank_where, joined

# No length in metres is as large, and its hundredths still fit into an integer.
_LARGEST = 1e11


def two_decimals(values: Floats) -> Texts:
    """Empty for NaN.

    >>> two_decimals(np.array([5341105.066, -0.5, -0.001, np.nan])).to_pylist()
    ['5341105.07', '-0.50', '0.00', '']
    """
    is_known = np.abs(values) < _LARGEST
    hundredths = np.rint(np.where(is_known, values, 0) * 100).astype(np.int64)
    digits = pc.ascii_lpad(as_texts(pa.array(np.abs(hundredths))), 3, "0")
    texts = pc.binary_replace_slice(digits, -2, -2, ".")
    if (hundredths < 0).any():
        texts = pc.if_else(hundredths < 0, joined(["-", texts], ""), texts)
    return blank_where(texts, ~is_known)
