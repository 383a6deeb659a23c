"""The order and direction of lines that makes the transits short: nearest next, improved by 2-opt (Croes, 1958)."""

from collections.abc import Sequence

import numpy as np

from flightpath._utils.arrays import Ints, Points
from flightpath.flying.model import LineToFly

# A smaller gain is not worth a less regular pattern.
_LEAST_GAIN_M = 1.0
# Nearly all of the gain comes in the first few rounds.
_MOST_ROUNDS = 8


def _nearest_next(ends: Points, start: complex) -> Ints:
    """`ends` has both ends of each line in turn. The result has their indices as they are passed."""
    left = ends.copy()
    passed: list[int] = []
    for _ in range(len(ends) // 2):
        entry = int(np.abs(left - (ends[passed[-1]] if passed else start)).argmin())
        passed += [entry, entry ^ 1]
        left[passed[-2:]] = np.inf
    return np.array(passed)


def _two_opt(ends: Points, passed: Ints, home: complex | None) -> Ints:
    """Fly any run of lines backwards, if that shortens the transits to it and from it.

    With no home the first line stays, and the way after the last one costs nothing.
    """
    passed = passed.copy()
    stops = np.r_[home or 0j, ends[passed], home or 0j]
    is_flown = np.r_[np.ones(len(ends) // 2 - 1), home is not None]
    for _ in range(_MOST_ROUNDS):
        has_gained = False
        for first in range(0 if home is not None else 2, len(ends), 2):
            before, entry = stops[first : first + 2]
            exits, after = stops[first + 2 :: 2], stops[first + 3 :: 2]
            gain_m = abs(entry - before) - np.abs(exits - before)
            gain_m += is_flown[first // 2 :] * (np.abs(after - exits) - np.abs(after - entry))
            if gain_m.max() > _LEAST_GAIN_M:
                stop = first + 2 * int(gain_m.argmax()) + 2
                passed[first:stop] = passed[first:stop][::-1]
                stops[first + 1 : stop + 1] = ends[passed[first:stop]]
                has_gained = True
        if not has_gained:
            break
    return passed


def in_flying_order(lines: Sequence[LineToFly], home: complex | None) -> list[LineToFly]:
    """A round trip from home. With no home, a way that begins with the first line.

    >>> lines = [LineToFly(str(k), np.array([0, 900]) + 100j * k) for k in (1, 3, 2)]
    >>> [(line.name, line.points[0].real.item()) for line in in_flying_order(lines, None)]
    [('1', 0.0), ('2', 900.0), ('3', 0.0)]
    """
    if not lines:
        return []
    ends = np.concatenate([line.points[[0, -1]] for line in lines])
    passed = _two_opt(ends, _nearest_next(ends, ends[0] if home is None else home), home)
    return [lines[entry // 2].reversed() if entry % 2 else lines[entry // 2] for entry in passed[::2].tolist()]
