"""Put records in the order they were flown.

Fiducials go backwards for three reasons: records are out of order, the counter wrapped or restarted, or a
digit is corrupt. The positions tell these apart, since the aircraft flew an unbroken track.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from flightpath._utils import arguments
from flightpath._utils.arrays import (
    Flags,
    Floats,
    Ints,
    Points,
    as_points,
    equal_runs,
    running_total,
    typical,
)
from flightpath._utils.wording import fiducial_text

# A counter that falls by fewer increments than this has not restarted.
_RESTART_INCREMENTS = 10
# The most records in a row whose fiducials can be taken for corrupt.
_MAX_CORRUPT_RUN = 3


@dataclass(frozen=True)
class Ordered:
    """What `order_records` found.

    Attributes
    ----------
    order
        The indices of the usable records, in flight order.
    clock
        For each of those, its fiducial, counted on across each wrap or restart. It rises strictly.
    restarts
        The places in `order` of the first record after each wrap or restart.
    rejected
        The reason for each other record, by its index.
    conflicts
        How many of those have the fiducial of a usable record, and another position.
    """

    order: Ints
    clock: Floats
    restarts: Ints
    rejected: dict[int, str]
    conflicts: int = 0


def _is_duplicate(fiducial: Floats, points: Points) -> Flags:
    by_value = np.lexsort((points.imag, points.real, fiducial))
    repeat = np.zeros(len(fiducial), bool)
    repeat[by_value[1:]] = (np.diff(fiducial[by_value]) == 0) & (np.diff(points[by_value]) == 0)
    return repeat


def _detour_length(points: Points, index: Ints, before: Ints, after: Ints) -> Floats:
    """How much longer the path between two records is by way of a third. Either may be off the end."""
    has_before = before >= 0
    has_after = after < len(points)
    start = points[before.clip(0)]
    end = points[after.clip(max=len(points) - 1)]
    way_in = np.abs(points[index] - start) * has_before
    way_out = np.abs(end - points[index]) * has_after
    return way_in + way_out - np.abs(end - start) * (has_before & has_after)


def _has_corrupt_fiducial(fiducial: Floats, points: Points, increment: float) -> Flags:
    """Which records have a corrupt fiducial: the position fits their place in the file, but the fiducial does not."""
    count = len(fiducial)
    falls = np.flatnonzero(np.diff(fiducial) <= 0)
    by_value = np.argsort(fiducial, kind="stable")
    rank = np.argsort(by_value)
    padded = np.r_[-np.inf, fiducial, np.inf]
    _, kinds, uses = np.unique(fiducial, return_inverse=True, return_counts=True)
    taken = uses[kinds] > 1
    link_m = typical(np.abs(np.diff(points)))
    corrupt = np.zeros(count, bool)
    # The first and last record are tested last, because a corrupt neighbour would make them look corrupt too.
    inner_runs = [(width, False) for width in range(1, _MAX_CORRUPT_RUN + 1)]
    for width, at_ends in [*inner_runs, (1, True)]:
        first = np.unique(np.r_[falls - width + 1, falls + 1])
        first = first[(first >= 0) & (first + width <= count)]
        low = padded[first]
        high = padded[first + width + 1]
        suspect = (high - low > (width + 0.5) * increment) & (np.isinf(high - low) == at_ends)
        suspect &= ~corrupt[(first - 1).clip(0)] & ~corrupt[(first + width).clip(max=count - 1)]
        for index in first + np.arange(width)[:, None]:
            in_file = _detour_length(points, index, first - 1, first + width)
            if_sorted = _detour_length(points[by_value], rank[index], rank[index] - width, rank[index] + width)
            suspect &= (fiducial[index] <= low) | (fiducial[index] >= high)
            suspect &= (in_file + 0.5 * link_m < if_sorted) | (taken[index] & (in_file < 2 * link_m))
            # After a restart a correct fiducial can occur twice. If it is close to its neighbours, it may only be out
            # of order.
            around = padded[(index[:, None] + np.arange(-4, 7)).clip(0, count + 1)]
            apart = np.abs(around - fiducial[index][:, None])
            suspect &= ~(taken[index] & ((apart == 0).sum(1) == 1) & ((apart < 5.5 * increment).sum(1) > 4))
        corrupt[first[suspect] + np.arange(width)[:, None]] = True
    return corrupt


def _distance_to_nearest(values: Floats, sorted_others: Floats) -> Floats:
    place = np.searchsorted(sorted_others, values)
    below = sorted_others[(place - 1).clip(0)]
    above = sorted_others[place.clip(max=len(sorted_others) - 1)]
    return np.minimum(np.abs(values - below), np.abs(values - above))


def _restarts(fiducial: Floats, points: Points, increment: float, new_line: Flags) -> Ints:
    """The first record after each wrap or restart of the counter."""
    change = np.diff(fiducial)
    falls = np.flatnonzero((change < -_RESTART_INCREMENTS * increment) | ((change <= 0) & new_line[1:])) + 1
    if len(falls) > len(fiducial) / 4:
        return falls[:0]  # shuffled throughout
    by_value = np.argsort(fiducial, kind="stable")
    link_m = typical(np.abs(np.diff(points)))
    cycle_starts = [0]
    for start, stop in pairwise([*falls.tolist(), len(fiducial)]):
        so_far = np.sort(fiducial[cycle_starts[-1] : start])
        block = fiducial[start:stop]
        if (_distance_to_nearest(block, so_far) < 0.75 * increment).sum() >= 3:
            cycle_starts.append(start)  # the same fiducials again, in other places
        elif block[0] < so_far[0] and not new_line[start]:
            # Either the flight's beginning was filed late, and then it joins up; or the count began anew.
            place = np.searchsorted(fiducial, so_far[0], sorter=by_value)
            below = by_value[place - 1]
            lowest = by_value[place]
            increments = (fiducial[lowest] - fiducial[below]) / increment
            apart = abs(points[lowest] - points[below])
            ran_on = abs(points[start] - points[start - 1]) <= 3 * link_m
            joins = increments <= _RESTART_INCREMENTS and apart <= 3 * increments * link_m
            if not joins and (ran_on or increments > 10 * _RESTART_INCREMENTS):
                cycle_starts.append(start)
    return np.array(cycle_starts[1:], np.int64)


def _conflicts(clock: Floats, points: Points) -> Flags:
    """Of the records that share a fiducial, all but the one that best fits between its neighbours."""
    group = np.cumsum(np.diff(clock, prepend=-np.inf) > 0)
    before = np.searchsorted(clock, clock) - 1
    after = np.searchsorted(clock, clock, side="right")
    best_first = np.lexsort((_detour_length(points, np.arange(len(clock)), before, after).round(3), group))
    conflict = np.zeros(len(clock), bool)
    conflict[best_first[1:]] = np.diff(group) == 0
    return conflict


def _count_across_restarts(fiducial: Floats, cycle: Ints, increment: float) -> Floats:
    """A rising count from sorted fiducials. Records lost at a wrap keep their place in it."""
    first = np.flatnonzero(np.diff(cycle)) + 1
    last_before = fiducial[first - 1]
    first_after = fiducial[first]
    added = last_before - first_after + increment
    for modulus in (1e3, 1e4, 1e5, 1e6, 2.0**15, 2.0**16, 86_400.0, 604_800.0):
        added = np.where((modulus >= added) & (modulus - added < 30 * increment), modulus, added)
    return fiducial + running_total(added)[cycle - cycle[0]]


def cycles(fiducial: Floats, clock: Floats) -> list[tuple[slice, float]]:
    """The stretches between restarts of the counter, and what each adds to a fiducial to give the clock."""
    starts, stops = equal_runs(np.cumsum(np.diff(fiducial, prepend=-np.inf) <= 0))
    return [(slice(start, stop), clock[start] - fiducial[start]) for start, stop in zip(starts, stops, strict=True)]


def order_records(
    fiducial: ArrayLike, easting: ArrayLike, northing: ArrayLike, new_line: Flags | None = None
) -> Ordered:
    """Sort records that are out of order, keep the order across a restart, and reject duplicates.

    Parameters
    ----------
    fiducial
        Each record's number or time, in the order of the file.
    easting, northing
        Metres, or roughly so. They tell a restart from a misplaced record and from a corrupt digit.
    new_line
        True for the records at which a line label changes, since a counter may restart there.

    Returns
    -------
    Ordered
        The indices of the usable records in flight order, their clock, and why the others were rejected.

    Examples
    --------
    >>> ordered = order_records([1, 3, 2, 4, 4, 905, 6], [10, 30, 20, 40, 40, 50, 60], [0] * 7)
    >>> ordered.order.tolist(), sorted(ordered.rejected)
    ([0, 2, 1, 3, 6], [4, 5])
    """
    values, east, north = arguments.series(fiducial=fiducial, easting=easting, northing=northing)
    arguments.finite("fiducial", values)
    points = as_points(east, north)
    index = np.arange(len(values))
    new_line = arguments.flags("new_line", False if new_line is None else new_line, len(values))
    if (np.diff(values) > 0).all():
        return Ordered(index, values, index[:0], {})
    increment = typical(np.abs(np.diff(values)), 1.0)
    if (np.diff(values) < 0).mean() > 0.25:
        increment = typical(np.diff(np.unique(values)), 1.0)
    rejected: dict[int, str] = {}

    def reject(flags: Flags, reason: str) -> Ints:
        rejected.update({int(i): reason.format(fiducial_text(values[i])) for i in index[flags]})
        return index[~flags]

    index = reject(_is_duplicate(values, points), "duplicate of an earlier record with fiducial {}")
    index = reject(
        _has_corrupt_fiducial(values[index], points[index], increment),
        "corrupt fiducial: {} does not fit between those of the records around this fix",
    )
    cycle = np.zeros(len(values), np.int64)
    cycle[index[_restarts(values[index], points[index], increment, new_line[index])]] = 1
    cycle = np.cumsum(cycle)
    index = index[np.lexsort((values[index], cycle[index]))]
    clock = _count_across_restarts(values[index], cycle[index], increment)
    conflict = _conflicts(clock, points[index])
    index = reject(conflict, "duplicate fiducial {}, with another position")
    return Ordered(index, clock[~conflict], np.flatnonzero(np.diff(cycle[index])) + 1, rejected, int(conflict.sum()))
