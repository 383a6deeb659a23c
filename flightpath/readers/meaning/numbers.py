"""Numbers as people and their spreadsheets write them."""

import contextlib

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flightpath._utils.arrays import Floats
from flightpath._utils.text_arrays import Texts, as_texts, groups, has_any, matches
from flightpath.geodesy.angles import parse_angle

NUMBER = r"^[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?$"


def _with_gaps(texts: Texts) -> pa.Array:
    """Most often only empty cells are in the way, and those need no pattern."""
    with contextlib.suppress(pa.ArrowInvalid):
        return pc.if_else(pc.equal(texts, ""), None, texts).cast(pa.float64())
    if has_any(texts, b"dD"):  # Fortran's exponent
        texts = pc.replace_substring_regex(texts, r"(\d)[dD]([-+]\d)", r"\1e\2")
    return pc.if_else(pc.match_substring_regex(texts, NUMBER), texts, None).cast(pa.float64())


def to_floats(texts: Texts) -> Floats:
    """NaN for what is not a finite number. A column that holds numbers already keeps them."""
    try:
        values = texts.cast(pa.float64(), safe=False)
    except pa.ArrowInvalid:
        values = _with_gaps(texts)
    numbers = values.to_numpy(zero_copy_only=False)
    return np.where(np.isfinite(numbers), numbers, np.nan)


def _from_plain_parts(texts: Texts) -> Floats:
    """Angles as Geosoft and RTKLIB write them, 47.18.01.50 and 47:18:01.50, a whole column at a time."""
    part = groups(texts, r"^(?P<sign>-?)(?P<d>\d{1,3})[.:](?P<m>[0-5]?\d)[.:](?P<s>(?:[0-5]?\d|60)(?:\.\d+)?)$")
    size = to_floats(part["d"]) + to_floats(part["m"]) / 60 + to_floats(part["s"]) / 3600
    return np.where(matches(part["sign"], "-"), -size, size)


def to_degrees(texts: Texts, hemispheres: str) -> Floats:
    """Decimal degrees, from those or from degrees, minutes and seconds."""
    degrees = to_floats(texts)
    other = np.flatnonzero(np.isnan(degrees))
    if not len(other):
        return degrees
    texts = as_texts(texts)
    degrees[other] = _from_plain_parts(texts.take(other))
    other = np.flatnonzero(np.isnan(degrees))
    other = other[matches(texts.take(other), r"\d")]
    degrees[other] = [parse_angle(text, hemispheres) for text in texts.take(other).to_pylist()]
    return degrees


def without_dummies(values: Floats) -> Floats:
    """NaN for what stands in for no value: -9999, -99999.99, 999999.9, -1e32 and the like."""
    result = values.copy()
    size = np.abs(values)
    least = np.fmin.reduce(size, initial=np.inf)
    most = np.fmax.reduce(size, initial=0)
    is_near = size > 1e20
    for power in (10.0**digits for digits in range(3, 16) if least < 10.0**digits < most + 1.1):
        is_near |= (size > power - 1.1) & (size < power)
    near = np.flatnonzero(is_near)
    if not len(near):
        return result
    size = size[near]
    short = np.round(10 ** np.ceil(np.log10(size.clip(max=1e20))) - size.clip(max=1e20), 6)
    nines = (size >= 999) & np.isin(short, (1, 0.1, 0.01, 0.001, 0.0001, 0.00001, 0.000001))
    result[near[(nines & ((values[near] < 0) | (size > 9000))) | (size > 1e20)]] = np.nan
    return result


def holds_numbers(texts: Texts) -> bool:
    """Whether a column would lose nothing as numbers. A leading zero, or too many digits, makes a name."""
    return bool(matches(texts, f"{NUMBER}|^$").all() and not matches(texts, r"^[-+]?(0\d|\d{16})").any())
