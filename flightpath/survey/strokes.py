"""A flight as geometry: unbroken strokes of track, and the fixes that get a label."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Floats, Ints, Points, equal_runs, sample, typical
from flightpath._utils.table import Table
from flightpath.stages.lines.passes import Pass


class Stroke(NamedTuple):
    """Fixes `start` to `stop`, which may be joined up. `along` is their pass; None on turns and ferry."""

    start: int
    stop: int
    along: Pass | None


def pass_numbers(passes: Sequence[Pass], count: int) -> Ints:
    """The index in `passes` of each fix; -1 on turns and ferry."""
    numbers = np.full(count, -1, np.int32)
    for number, one in enumerate(passes):
        numbers[one.start : one.stop] = number
    return numbers


def strokes(table: Table, passes: Sequence[Pass]) -> Iterator[Stroke]:
    """The track, broken at dropouts and jumps and where a fix has no position."""
    interval = np.diff(table["pace"])
    known = np.isfinite(table["point"])
    # A logger that records at uneven times has longer intervals that are no dropouts.
    longest = 1.5 * np.quantile(sample(interval), 0.9) if len(interval) else 0.0
    joined = known[:-1] & known[1:] & (np.diff(table["piece"]) == 0) & (interval <= longest) & ~table["slip"][1:]
    numbers = pass_numbers(passes, len(table))
    # The link from a line's last fix to the next one belongs to the turn.
    owner = np.where(joined, np.where(numbers[:-1] == numbers[1:], numbers[1:], -1), -2)
    for start, stop in zip(*equal_runs(owner), strict=True):
        if owner[start] > -2:
            yield Stroke(int(start), int(stop) + 1, passes[owner[start]] if owner[start] >= 0 else None)


def labelled(fiducial: Floats, points: Points, every: float) -> tuple[Ints, Ints]:
    """The fixes on, or else nearest to, a multiple of `every`, and which multiple each stands for."""
    multiple = np.round(fiducial / every)
    off = np.abs(fiducial - multiple * every)
    near = np.flatnonzero((off <= 0.5001 * typical(np.diff(fiducial), 1.0)) & np.isfinite(points))
    group = np.cumsum(np.diff(multiple[near], prepend=np.nan) != 0)
    best = near[np.lexsort((off[near], group))][np.diff(group, prepend=0) > 0]
    return best, multiple[best].astype(np.int64)
