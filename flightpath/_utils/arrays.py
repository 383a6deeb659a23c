"""Array types and the few array idioms that the whole package shares.

Points in a map plane are complex numbers, ``easting + 1j * northing``: a difference is a displacement,
`abs` is its length, and a product turns it.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

# The aliases tell the reader what an array holds. They are alike to the type checker, because NumPy's
# stubs lose the element type in most arithmetic.
Floats = NDArray[Any]
Ints = NDArray[Any]
Flags = NDArray[Any]
Points = NDArray[Any]


def as_floats(values: ArrayLike) -> Floats:
    return np.asarray(values, dtype=np.float64)


def as_points(easting: ArrayLike, northing: ArrayLike) -> Points:
    points = np.empty(np.shape(easting), np.complex128)
    points.real, points.imag = as_floats(easting), as_floats(northing)
    return points


def as_pairs(points: Points) -> Floats:
    """Points as rows of easting and northing, which is how shapely, SciPy and Matplotlib want them."""
    return np.column_stack([points.real, points.imag])


def runs(flags: Flags) -> tuple[Ints, Ints]:
    """Start and stop (exclusive) of each run of true values.

    >>> runs(np.array([True, True, False, True]))
    (array([0, 3]), array([2, 4]))
    """
    bounded = np.concatenate([[False], flags, [False]])
    edges = np.flatnonzero(bounded[1:] != bounded[:-1])
    return edges[::2], edges[1::2]


def widened(flags: Flags, reach: int) -> Flags:
    """True up to `reach` places from a true value.

    >>> widened(np.array([False, True, False, False]), 1).tolist()
    [True, True, True, False]
    """
    near = flags.copy()
    for by in range(1, reach + 1):
        near[by:] |= flags[:-by]
        near[:-by] |= flags[by:]
    return near


def equal_runs(values: NDArray[Any], *others: NDArray[Any]) -> tuple[Ints, Ints]:
    """Start and stop (exclusive) of each run of equal values, in which the `others` do not change either."""
    is_edge = np.full(len(values) + 1, True)
    is_edge[1:-1] = values[1:] != values[:-1]
    for more in others:
        is_edge[1:-1] |= more[1:] != more[:-1]
    edges = np.flatnonzero(is_edge)
    return edges[:-1], edges[1:].copy()


def distinct(values: NDArray[Any]) -> NDArray[Any]:
    """The different values in rising order. This is faster than `np.unique` where most equal their neighbour.

    >>> distinct(np.array([2, 2, 1, 2])).tolist()
    [1, 2]
    """
    return np.unique(values[equal_runs(values)[0]])


def pieces(starts: Ints, count: int) -> Ints:
    """For each of `count` places, how many of the rising `starts` it has reached.

    >>> pieces(np.array([1, 3]), 4).tolist()
    [0, 1, 1, 2]
    """
    return np.repeat(np.arange(len(starts) + 1, dtype=np.int32), np.diff(starts, prepend=0, append=count))


def grouped(labels: Ints, values: NDArray[Any]) -> Iterator[tuple[int, NDArray[Any]]]:
    """Each label, in rising order, with its values."""
    order = np.argsort(labels, kind="stable")
    for start, stop in zip(*equal_runs(labels[order]), strict=True):
        yield int(labels[order[start]]), values[order[start:stop]]


def thinned(values: NDArray[Any], stride: int) -> NDArray[Any]:
    """Every `stride`-th value, and the last.

    >>> thinned(np.arange(6), 4).tolist()
    [0, 4, 5]
    """
    return np.concatenate([values[:-1:stride], values[-1:]])


def ranges(starts: Ints, stops: Ints) -> Ints:
    """The concatenation of ``arange(start, stop)`` for each pair."""
    counts = stops - starts
    return np.repeat(starts - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())


def running_total(values: NDArray[Any]) -> NDArray[Any]:
    """The sum before each value, and the sum of all.

    >>> running_total(np.array([2, 3])).tolist()
    [0, 2, 5]
    """
    totals = np.zeros(len(values) + 1, np.promote_types(values.dtype, np.int64))
    values.cumsum(out=totals[1:])
    return totals


def path_distance(points: Points) -> Floats:
    """Distance from the first point to each, along the path."""
    return running_total(np.abs(np.diff(points)))[: len(points)]


def sample(values: NDArray[Any], count: int = 4000) -> NDArray[Any]:
    """About `count` evenly spread values: enough for a median, at a cost that does not grow."""
    # An odd stride cannot lock on to the period of a 2 Hz or 10 Hz logger.
    return values[:: (len(values) // count) | 1]


def median(values: Floats) -> float:
    """Of some values, none of them NaN. For a line's few, this takes a fifth of the time of NumPy's.

    >>> median(np.array([4.0, 1, 2, 9]))
    3.0
    """
    ordered = np.sort(values)
    return float(ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2


def typical(values: Floats, default: float = 0.0) -> float:
    """The median of the positive values."""
    some = sample(values)
    positive = some[some > 0] if 2 * np.count_nonzero(some > 0) > len(some) else sample(values[values > 0])
    return median(positive) if len(positive) else default


def centre_of(points: Points) -> complex:
    """A middle that wild points do not move."""
    return complex(np.nanmedian(points.real), np.nanmedian(points.imag))


def unit(vector: Any) -> Any:
    """The same direction at length 1; east for no direction at all."""
    length = np.abs(vector)
    return (vector + (length == 0)) * (1 / (length + (length == 0)))


def axis_angle_deg(first: Any, second: Any) -> Any:
    """The angle between two directions, 0 to 90°, counting opposite ones as the same."""
    return np.degrees(np.abs(np.angle((first * np.conj(second)) ** 2))) / 2
