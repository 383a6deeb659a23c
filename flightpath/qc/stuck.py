"""Tell an instrument that has stuck from one that reads the same for a while."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Flags, Floats, equal_runs, ranges, running_total, runs, widened

# An instrument has stuck when it repeats a value this many times as often as it usually does.
_STUCK_FACTOR = 20
# An instrument that repeats less than this fraction of its values has stuck after `_LIVELY_COUNT` equal values in a
# row. That does not happen by chance.
_LIVELY_SHARE = 0.05
_LIVELY_COUNT = 8
LIVELY_REPEATS = _LIVELY_COUNT / _STUCK_FACTOR
# Next to a value beyond the limit, this smaller factor applies, because the repeats may hide more such values.
_HELD_FACTOR = 4


class StuckValues(NamedTuple):
    """Flags for repeated values: `stuck` ones repeat for far too long, and `held` ones long enough to be suspect."""

    stuck: Flags
    held: Flags

    def doubtful(self, is_beyond: Flags) -> Flags:
        starts, stops = runs(self.held)
        # The first value of a run is no repeat, so the one before that is two places away.
        near = running_total(widened(is_beyond, 2))
        is_near = near[stops] > near[starts]
        flags = self.stuck.copy()
        flags[ranges(starts[is_near], stops[is_near])] = True
        return flags


def usual_repeats(values: Floats) -> float | None:
    """How many records in a row commonly have one value; under 1 if hardly any do, and None if too few differ."""
    starts, stops = equal_runs(values[np.isfinite(values)])
    if len(starts) <= _STUCK_FACTOR:
        return None
    if np.mean(stops - starts > 1) < _LIVELY_SHARE:
        return LIVELY_REPEATS
    return float(np.quantile(stops - starts, 0.75))


def of_the_survey(of_tracks: Sequence[float | None]) -> float | None:
    known = [usual for usual in of_tracks if usual]
    return max(known, default=None)


def repeats_in(values: Floats, usual_elsewhere: float | None = None, *, is_judged_alone: bool = True) -> StuckValues:
    """Find the values that repeat for too long.

    `usual_elsewhere` is the usual number of repeats in the other flights. It is used if the values change too seldom in
    this flight, or if `is_judged_alone` is false.
    """
    usual = (usual_repeats(values) if is_judged_alone else None) or usual_elsewhere or np.inf
    known = np.flatnonzero(np.isfinite(values))
    starts, stops = equal_runs(values[known])

    def longer_than(count: float) -> Flags:
        is_long = stops - starts >= count
        flags = np.zeros(len(values), bool)
        flags[known[ranges(starts[is_long] + 1, stops[is_long])]] = True
        return flags

    return StuckValues(longer_than(_STUCK_FACTOR * usual), longer_than(_HELD_FACTOR * max(usual, 1)))
