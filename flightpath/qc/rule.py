"""The one rule of all checks: beyond a limit for more than a distance, or anywhere beyond a hard limit."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Flags, Floats, Ints, running_total
from flightpath.qc.intervals import Interval, length_of, overlaps, union, within, without

# Stretches that are this close are one. Distances along a line are exact to about a centimetre.
TOUCHING_M = 0.02


class Rule(NamedTuple):
    """A value is beyond the limit outside `low` to `high`, and is never allowed outside `lowest` to `highest`.

    Where zones differ, each of these is an array with a limit for each value.
    """

    low: float = -np.inf
    high: float = np.inf
    over_m: float = 0.0
    lowest: float = -np.inf
    highest: float = np.inf

    @property
    def is_set(self) -> bool:
        return self.low > -np.inf or self.high < np.inf

    def excess(self, values: Floats) -> Floats:
        """How far each value is beyond the limit; negative within it."""
        return np.maximum(self.low - values, values - self.high)

    def forbids(self, values: Floats) -> Flags:
        return (values < self.lowest) | (values > self.highest)


class Beyond(NamedTuple):
    """The values of a line that are beyond a limit. Each applies to the line from its `start_m` to its `end_m`.

    Where the aircraft swerved, it flew further than that by `detour_m`. `zones` say which rule holds for each.
    """

    start_m: Floats
    end_m: Floats
    values: Floats
    detour_m: Floats
    zones: Ints

    @classmethod
    def of(cls, start_m: Floats, end_m: Floats, values: Floats) -> "Beyond":
        return cls(start_m, end_m, values, np.zeros(len(values)), np.zeros(len(values), np.int16))

    @classmethod
    def joined(cls, parts: Iterable["Beyond"]) -> "Beyond":
        return cls(*(np.concatenate(column) for column in zip(NOTHING_BEYOND, *parts, strict=True)))

    def only(self, which: Flags) -> "Beyond":
        return Beyond(*(column[which] for column in self))

    def clipped(self, start_m: float, end_m: float) -> "Beyond":
        overlapping = self.only((self.end_m > start_m) & (self.start_m < end_m))
        return overlapping._replace(
            start_m=np.maximum(overlapping.start_m, start_m), end_m=np.minimum(overlapping.end_m, end_m)
        )

    def stretches(self) -> list[Interval]:
        """Neighbouring values as one stretch."""
        if not len(self.values):
            return []
        order = np.argsort(self.start_m)
        start_m = self.start_m[order]
        reached_m = np.maximum.accumulate(self.end_m[order])
        is_break = start_m[1:] > reached_m[:-1] + TOUCHING_M
        starts_m = start_m[np.append(True, is_break)]
        ends_m = reached_m[np.append(is_break, True)]
        return list(zip(starts_m.tolist(), ends_m.tolist(), strict=True))


NOTHING_BEYOND = Beyond.of(np.zeros(0), np.zeros(0), np.zeros(0))


def beyond_the_limit(
    along_m: Floats, flown_m: Floats, values: Floats, rule: Rule, link_m: float, longest_m: float
) -> Beyond:
    """Find the values beyond the limit, among values that were measured in order along a line.

    The place where the limit is crossed is interpolated between two values. Missing values next to a value beyond the
    limit count as beyond it too, up to a distance of `longest_m`. So missing values never make a stretch shorter.

    >>> along_m = np.arange(5) * 100.0
    >>> beyond = beyond_the_limit(along_m, along_m, np.array([60.0, 60, 20, 50, 0]), Rule(high=40), 100, 350)
    >>> [(round(start_m), round(end_m)) for start_m, end_m in beyond.stretches()]
    [(0, 150), (267, 320)]
    """
    # In a zone without a limit the excess is minus infinity. Make it finite for the interpolation.
    excess = rule.excess(values).clip(-1e30)
    exceeding = np.flatnonzero(excess > 0)

    def edge_m(neighbour: np.ndarray) -> Floats:
        way_m = along_m[neighbour] - along_m[exceeding]
        apart_m = np.abs(way_m)
        is_within = excess[neighbour] <= 0
        share_within = np.divide(
            excess[neighbour], excess[neighbour] - excess[exceeding], np.zeros(len(exceeding)), where=is_within
        )
        regular_m = np.where(apart_m > 1.5 * link_m, link_m, apart_m)
        reach_m = np.where(is_within, apart_m - share_within * regular_m, apart_m / 2)
        return along_m[exceeding] + np.sign(way_m) * np.where(apart_m > longest_m, link_m / 2, reach_m)

    edges_m = np.array(
        [edge_m((exceeding - 1).clip(min=0)), along_m[exceeding], edge_m((exceeding + 1).clip(max=len(values) - 1))]
    )
    detours_m = np.r_[0, np.diff(flown_m) - np.abs(np.diff(along_m)), 0]
    beyond = Beyond.of(edges_m.min(0), edges_m.max(0), values[exceeding])
    return beyond._replace(detour_m=(detours_m[exceeding] + detours_m[exceeding + 1]) / 2)


def across_short_returns(stretches: Sequence[Interval], short_m: float) -> list[Interval]:
    """Join stretches beyond a limit that are separated by only a few values within it, such as false echoes.

    Two stretches are joined if the distance between them is at most `short_m`, and at most their mean length.

    >>> across_short_returns([(0, 400), (450, 800), (1000, 1010), (1060, 1070)], 100)
    [(0, 800), (1000, 1010), (1060, 1070)]
    """
    merged = list(stretches[:1])
    for (before_start, before_end), (start, end) in pairwise(stretches):
        usual_m = (before_end - before_start + end - start) / 2
        if start - before_end <= min(short_m, usual_m):
            merged[-1] = (merged[-1][0], end)
        else:
            merged.append((start, end))
    return merged


class Breaches(NamedTuple):
    """Where a rule is broken: outside every waiver, and inside one. `tolerated` is beyond the limit, but too short."""

    failed: list[Interval]
    waived: list[Interval]
    tolerated: list[Interval]
    is_most_of_the_line: bool


def breaches(beyond: Beyond, rule: Rule, line_m: float, short_m: float, exempt: Sequence[Interval] = ()) -> Breaches:
    """Apply the rule to a line of which `line_m` was measured.

    A line fails, however short it is, if more than half of `line_m` is beyond the limit. If a stretch is partly
    `exempt`, the lengths of its other parts are added up. If a stretch crosses into a zone, the shorter `over_m`
    applies.
    """
    exact = beyond.stretches()
    stretches = across_short_returns(exact, short_m)
    forbidden = beyond.only(rule.forbids(beyond.values)).stretches()

    order = np.argsort(beyond.start_m)
    starts_m = beyond.start_m[order].tolist()
    detours_m = running_total(beyond.detour_m[order]).tolist()

    allowed_m = np.broadcast_to(rule.over_m, len(order))[order]

    def over_m(start: float, end: float) -> float:
        return float(allowed_m[bisect_left(starts_m, start) : bisect_right(starts_m, end)].min(initial=np.inf))

    def flown_m(start: float, end: float) -> float:
        return end - start + max(detours_m[bisect_left(starts_m, end)] - detours_m[bisect_left(starts_m, start)], 0.0)

    def broken(left_out: Sequence[Interval]) -> list[Interval]:
        if length_of(without(exact, left_out)) > line_m / 2:
            return without(stretches, left_out)
        never = without(forbidden, left_out) if left_out else forbidden
        never_m = [start for start, _ in never]
        broken_spans = []
        for start, end in stretches:
            parts = without([(start, end)], left_out) if overlaps((start, end), left_out) else [(start, end)]
            is_forbidden = bisect_left(never_m, start) < bisect_right(never_m, end)
            if is_forbidden or sum(flown_m(*part) for part in parts) > over_m(start, end):
                broken_spans += parts
        return broken_spans

    failed = broken(exempt)
    waived = within(broken(()), union(exempt)) if exempt else []
    return Breaches(failed, waived, without(stretches, [*failed, *exempt]), length_of(exact) > line_m / 2)
