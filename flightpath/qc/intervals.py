"""Arithmetic on stretches of one line, each given by its two distances along it."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence

import numpy as np

from flightpath._utils.arrays import Flags, Floats

Interval = tuple[float, float]


def union(intervals: Iterable[Interval], bridging_m: float = 0.0) -> list[Interval]:
    """
    >>> union([(5, 9), (0, 2), (8, 12)], bridging_m=1)
    [(0, 2), (5, 12)]
    """
    merged: list[Interval] = []
    for start, end in sorted(intervals):
        if merged and start <= merged[-1][1] + bridging_m:
            merged[-1] = (merged[-1][0], max(end, merged[-1][1]))
        else:
            merged.append((start, end))
    return merged


def without(intervals: Iterable[Interval], removed: Iterable[Interval]) -> list[Interval]:
    """
    >>> without([(0, 10)], [(2, 3), (8, 12)])
    [(0, 2), (3, 8)]
    """
    intervals = union(intervals)
    holes = union(removed) if intervals else []
    hole_ends = [end for _, end in holes]
    left = []
    for start, end in intervals:
        k = bisect_right(hole_ends, start)
        while k < len(holes) and holes[k][0] < end:
            left.append((start, holes[k][0]))
            start = holes[k][1]
            k += 1
        left.append((start, end))
    return [(start, end) for start, end in left if end > start]


def within(intervals: Iterable[Interval], bounds: Sequence[Interval]) -> list[Interval]:
    """
    >>> within([(0, 4), (6, 10)], [(3, 7)])
    [(3, 4), (6, 7)]
    """
    merged = union(intervals)
    ends = [end for _, end in merged]
    inside = []
    for low, high in union(bounds) if merged else ():
        k = bisect_right(ends, low)
        while k < len(merged) and merged[k][0] < high:
            inside.append((max(merged[k][0], low), min(merged[k][1], high)))
            k += 1
    return [(start, end) for start, end in inside if end > start]


def overlaps(interval: Interval, others: Iterable[Interval]) -> bool:
    return any(start < interval[1] and end > interval[0] for start, end in others)


def length_of(intervals: Iterable[Interval]) -> float:
    return float(sum(end - start for start, end in union(intervals)))


def lie_in(along_m: Floats, intervals: Iterable[Interval]) -> Flags:
    """Which places lie in one of the stretches, counting each start but no end.

    >>> lie_in(np.arange(5.0), [(1, 3)]).tolist()
    [False, True, True, False, False]
    """
    edges_m = np.array(union(intervals), float).ravel()
    return np.searchsorted(edges_m, along_m, side="right") % 2 == 1


def between_pairs(first_m: Floats, second_m: Floats) -> list[Interval]:
    """The stretch between each pair of distances, whichever comes first."""
    return list(zip(np.minimum(first_m, second_m).tolist(), np.maximum(first_m, second_m).tolist(), strict=True))
