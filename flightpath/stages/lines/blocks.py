"""A block of parallel lines. Their spacing and scatter decide which other legs belong to it."""

from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from flightpath._utils.arrays import Flags, Floats, Points, axis_angle_deg, sample, typical
from flightpath._utils.runs import Runs
from flightpath.stages.lines.legs import WANDERS, Leg

# A line may always differ from the block's direction by this angle, even in a well flown block.
TRUE_DEG = 1.5
# A line may never differ from the block's direction by more than this angle.
PARALLEL_DEG = 8.0
# A line may always deviate by this share of the spacing, even in a well flown block.
BAND_SPACINGS = 0.15
# Legs closer than this share of the spacing are passes of one line.
REPEAT_SPACINGS = 0.3
# If the spacing is unknown, two legs are passes of one line if they are closer than this share of a line's length.
_REPEAT_SHARE = 0.002
# The upper limit of that distance.
_REPEAT_M = 20.0
# A turn is brisk if it takes less than this share of a line's length.
BRISK_TURN = 0.5
# No turn takes more than this share.
LONGEST_TURN = 1.5
# The scatter of a block's lines is measured on a sample of this many.
_SAMPLE = 20


def ends_of(legs: Sequence[Leg]) -> Points:
    return np.array([end for leg in legs for end in leg.ends], complex).reshape(-1, 2)


def points_of(legs: Sequence[Leg]) -> tuple[Runs, Points]:
    """The points of all legs end to end, with a run for each leg."""
    return Runs.of_lengths(np.array([len(leg.points) for leg in legs])), np.concatenate([leg.points for leg in legs])


def flight_order(leg: Leg) -> tuple[int, int]:
    return leg.flight, leg.fixes.item(0)


@dataclass(frozen=True)
class Block:
    """Parallel lines, in the order they were flown."""

    legs: list[Leg]

    @cached_property
    def _ends(self) -> Points:
        return ends_of(self.legs)

    @cached_property
    def chords(self) -> Points:
        return self._ends[:, 1] - self._ends[:, 0]

    @cached_property
    def axis(self) -> complex:
        """The direction of the lines, as a unit vector. It is their median, which one leg askew does not turn."""
        # Squaring makes opposite directions alike.
        mean = np.angle((self.chords**2).sum())
        median = mean + np.median(np.angle(self.chords**2 * np.exp(-1j * mean)))
        return complex(np.sqrt(np.exp(1j * median)))

    def local(self, points: Points) -> Points:
        """Along the lines, and across them from south to north, or else from west to east."""
        turned = points * self.axis.conjugate()
        return turned.conjugate() if self.axis.imag > self.axis.real else turned

    @cached_property
    def ends(self) -> Points:
        """The local ends of each line."""
        return self.local(self._ends)

    def place_m(self, leg: Leg) -> float:
        """Where a leg lies across the block."""
        return float(self.local(np.array(leg.centre)).imag)

    @cached_property
    def places_m(self) -> Floats:
        return self.local(np.array([leg.centre for leg in self.legs])).imag

    @cached_property
    def repeat_m(self) -> float:
        """How close to itself a line is flown again."""
        return min(_REPEAT_M, _REPEAT_SHARE * float(np.abs(self.chords).mean()))

    @cached_property
    def spacing_m(self) -> float:
        """The usual distance between neighbours, not counting repeats of one line."""
        gaps_m = np.diff(np.sort(self.places_m))
        wide_m = np.quantile(gaps_m, 0.75) if len(gaps_m) else 0.0
        is_next = gaps_m > max(self.repeat_m, REPEAT_SPACINGS * wide_m)
        return typical(gaps_m[is_next], default=self.repeat_m / REPEAT_SPACINGS)

    def aside_m(self, legs: Sequence[Leg]) -> Floats:
        """How far each of the `points_of` some legs is from its leg's course, which runs along the block.

        Each leg is measured with and without its small jumps, and the smaller distance is used. Removing a jump that
        was only noise would bend the leg.
        """
        runs, points = points_of(legs)
        shapes = np.concatenate([leg.shape for leg in legs])
        forms_m = self.local(np.array([points, shapes])).imag
        return np.minimum(*(np.abs(across_m - runs.spread(runs.median(across_m))) for across_m in forms_m))

    @cached_property
    def wander_m(self) -> float:
        """How far the usual line is from its course."""
        sampled_legs = [self.legs[k] for k in sample(np.arange(len(self.legs)), _SAMPLE)]
        runs, _ = points_of(sampled_legs)
        return float(np.median(runs.total(self.aside_m(sampled_legs)) / runs.counts))

    @cached_property
    def band_m(self) -> float:
        """How far a line may be from its course."""
        return max(WANDERS * self.wander_m, BAND_SPACINGS * self.spacing_m)

    @cached_property
    def askew_deg(self) -> float:
        """How far the usual line is turned against the block."""
        return float(np.median(axis_angle_deg(self.chords, self.axis)))

    def is_parallel(self, chords: Points) -> Flags:
        """Whether legs run along the block as truly as its lines do. Wandering turns a short one more."""
        by_wander_deg = np.degrees(WANDERS * self.wander_m / np.abs(chords))
        allowed_deg = by_wander_deg.clip(max(TRUE_DEG, WANDERS * self.askew_deg), PARALLEL_DEG)
        return axis_angle_deg(chords, self.axis) <= allowed_deg

    @cached_property
    def turns(self) -> Floats:
        """The way flown from each line to the next, as a share of the longer one; infinite between flights."""
        flown_m = np.array([leg.flown_m for leg in self.legs])
        length_m = np.abs(self.chords)
        shares = (flown_m[1:, 0] - flown_m[:-1, 1]) / np.maximum(length_m[1:], length_m[:-1])
        return np.where(np.diff([leg.flight for leg in self.legs]), np.inf, shares)

    @cached_property
    def is_open(self) -> Flags:
        """For the start and the end of each line, whether no turn joins it to another. Only there can ferry be."""
        no_turn = np.r_[True, self.turns > LONGEST_TURN, True]
        return np.column_stack([no_turn[:-1], no_turn[1:]])

    def is_in_a_turn(self, leg: Leg) -> bool:
        """Whether a leg was flown in a brisk turn between two of the lines."""
        after = bisect(self.legs, flight_order(leg), key=flight_order)
        return bool(0 < after < len(self.legs) and self.turns[after - 1] < BRISK_TURN)
