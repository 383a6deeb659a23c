"""Arithmetic on stretches of one line, each given by its two distances along it."""

from collections.abc import Iterable

Interval = tuple[float, float]


def union(intervals: Iterable[Interval], bridging_m: float = 0.0) -> list[Interval]:
    """
    >>> union([(5, 9), (0, 2), (8, 12)], bridging_m=1)
    [(0, 2), (5, 12)]
    """
    merged: list[Interval] = []
    for start, end in sorted(intervals):
        if merged and start <= merged[-1][1] + bridging_m:
            earlier = merged.pop()
            start, end = earlier[0], max(end, earlier[1])
        merged.append((start, end))
    return merged


def without(intervals: Iterable[Interval], removed: Iterable[Interval]) -> list[Interval]:
    """
    >>> without([(0, 10)], [(2, 3), (8, 12)])
    [(0, 2), (3, 8)]
    """
    left, holes = [], union(removed)
    for start, end in union(intervals):
        for low, high in holes:
            if low < end and high > start:
                left.append((start, low))
                start = high
        left.append((start, end))
    return [(start, end) for start, end in left if end > start]


def within(intervals: Iterable[Interval], bounds: list[Interval]) -> list[Interval]:
    """
    >>> within([(0, 4), (6, 10)], [(3, 7)])
    [(3, 4), (6, 7)]
    """
    return without(bounds, without(bounds, intervals))


def length_of(intervals: Iterable[Interval]) -> float:
    return float(sum(end - start for start, end in union(intervals)))
