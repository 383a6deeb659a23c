"""The fixes that are still believed, with the scales by which they are judged."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from flightpath._utils.arrays import Flags, Floats, Ints, Points

# Any survey aircraft can turn this tightly.
_TURN_RADIUS_M = 300.0
# No aircraft is this many times faster than usual, so such a link is a gap or a jump, and gives no velocity.
TOO_FAST = 3.0
# A fix within this angle of straight ahead may lie beyond a gap. Only a clock on both sides could prove it wrong.
AHEAD_ALONE = np.radians(20)
# A jump within this angle of the heading runs along the track: records are missing, or the clock slipped.
AHEAD = np.radians(8)
# Missing records can hide a bend of this angle, and leave the headings on both sides alike.
BEND = np.radians(45)
# A link that lasts more intervals than this spans a dropout.
_DROPOUT_INTERVALS = 2.5
# An offset of fewer links than this could come from a late fix in a tight turn.
CLEAR_LINKS = 2.0
# If records are missing at one end of a burst, its two jumps cancel only roughly. That is accepted for a burst of up to
# this many fixes.
SHORT_BURST = 24
# A receiver without corrections scatters by this much. In a slow track that is more than the way between fixes.
SCATTER_M = 5.0
# A jump shows in the fourth difference of two fixes on each side. Scatter is looked for in the next ten.
_BEYOND_A_JUMP = np.arange(2, 12)


def angle_between(first: Points, second: Points) -> Floats:
    """From 0 to π. No direction at all counts as the opposite one: a parked aircraft has nothing ahead of it."""
    return np.where(second == 0, np.pi, np.abs(np.angle(first * np.conj(second))))


def turn_share(way_m: Any) -> Any:
    """By what share of a way of this length an aircraft can leave its straight course."""
    return way_m / (2 * _TURN_RADIUS_M)


def is_scatter(is_restless: Flags, first: Ints, last: Ints, jump_m: Floats) -> Flags:
    """Whether the jumps on the links from `first` to `last` are just a few of many small ups and downs.

    A fix `is_restless` if its fourth difference passes the usual threshold.
    """
    around = np.hstack([first[:, None] - _BEYOND_A_JUMP, last[:, None] + 1 + _BEYOND_A_JUMP])
    # Two fixes can scatter to opposite sides.
    return is_restless[around.clip(0, len(is_restless) - 1)].any(1) & (jump_m < 2 * SCATTER_M)


@dataclass(frozen=True)
class Track:
    """Fixes in order. The clock counts usual intervals, in which the aircraft usually flies `link_m`.

    `index` is each fix's place among all. `piece` rises at each break, across which nothing is compared.
    """

    index: Ints
    clock: Floats
    points: Points
    piece: Ints
    threshold_m: Floats
    link_m: float

    def __len__(self) -> int:
        return len(self.index)

    @cached_property
    def is_dropout(self) -> Flags:
        """For each link, whether the clock shows that fixes are missing."""
        return np.diff(self.clock) > _DROPOUT_INTERVALS

    def only(self, which: np.ndarray) -> "Track":
        places = np.flatnonzero(which) if which.dtype == bool else which

        def taken(values: np.ndarray) -> np.ndarray:
            is_constant = values.strides[0] == 0  # one value broadcast to all fixes, which needs no copy
            return values[: len(places)] if is_constant else values.take(places)

        return Track(
            index=taken(self.index),
            clock=taken(self.clock),
            points=taken(self.points),
            piece=taken(self.piece),
            threshold_m=taken(self.threshold_m),
            link_m=self.link_m,
        )

    def without(self, fixes: Ints) -> "Track":
        """The track without these fixes. It is returned unchanged if fewer than three fixes would remain."""
        if not len(fixes):
            return self
        keep = np.ones(len(self), bool)
        keep[fixes] = False
        return self.only(keep) if np.count_nonzero(keep) >= 3 else self

    def velocity(self, link: Ints) -> Points:
        """On the link from each of these fixes to the next; NaN where there is none, or it is a break."""
        start = np.minimum(np.maximum(link, 0), len(self) - 2)
        end = start + 1
        moved = (self.points[end] - self.points[start]) / (self.clock[end] - self.clock[start])
        moved[(start != link) | (self.piece[start] != self.piece[end])] = np.nan
        return moved
