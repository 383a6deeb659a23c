"""Notice planned lines that are shifted or turned against all that was flown, as by a wrong datum or grid."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Floats, Points, equal_runs, median, sample
from flightpath.stages.lines.chords import Chords
from flightpath.stages.lines.passes import families
from flightpath.stages.lines.references import ReferenceLines

# Fewer lines, or runs of fewer fixes, may agree by chance.
_LEAST_LINES = 3
_LEAST_FIXES = 8
# Less than this, or than this share of the spacing, is a pilot's habit or the wind.
_LEAST_M = 10.0
_LEAST_LANES = 0.2
_COMPASS = ("east", "north-east", "north", "north-west", "west", "south-west", "south", "south-east")


class LineOffset(NamedTuple):
    """How one run of the track lies to a planned line: to the left of it by `left_m`, and turned left by `slope`."""

    line: str
    left_m: float
    slope: float
    length_m: float


def nearest_runs(plan: ReferenceLines, chords: Chords) -> list[tuple[str, Points]]:
    """Each run of chords that is nearest to one line. These exist even if the plan is turned too far for any pass."""
    nearest = plan.nearest(chords.start + chords.vector / 2, chords.vector)
    return [
        (plan.names[nearest[start]], chords.start[start:stop])
        for start, stop in zip(*equal_runs(nearest), strict=True)
        if nearest[start] >= 0
    ]


def offsets_of(plan: ReferenceLines, flown: Iterable[tuple[str, Points]]) -> Iterator[LineOffset]:
    for name, points in flown:
        points = sample(points[np.isfinite(points)], 60)
        if len(points) < _LEAST_FIXES:
            continue
        along_m, left_m = plan.lines[name].locate(points)
        order = np.argsort(along_m)
        near = order[: len(order) // 2]
        far = order[len(order) // 2 :]
        apart_m = median(along_m[far]) - median(along_m[near])
        if apart_m > 0:
            slope = (median(left_m[far]) - median(left_m[near])) / apart_m
            yield LineOffset(name, median(left_m), slope, float(np.ptp(along_m)))


def _agreed_value(values: Floats, weights: Floats) -> float:
    """The middle value, if nearly all agree on it to within its own size; else 0."""
    order = np.argsort(values)
    reached = np.cumsum(weights[order]) / weights.sum()
    low, middle, high = values[order][np.searchsorted(reached, [0.15, 0.5, 0.85])]
    return float(middle) if high - low < abs(middle) else 0.0


def misfits(plan: ReferenceLines, offsets: Sequence[LineOffset]) -> Iterator[str]:
    """For each direction of lines that were all flown off their planned place in the same way, that way in words."""
    chords = np.array([plan.lines[offset.line].chord for offset in offsets], complex)
    for axis, members in families(chords, 25):
        family_offsets = [offsets[k] for k in members]
        if len({offset.line for offset in family_offsets}) < _LEAST_LINES:
            continue
        kind = "ties" if family_offsets[0].line in plan.ties else "lines"
        least_m = min(_LEAST_M, _LEAST_LANES * plan.lanes_m[family_offsets[0].line])
        weights = np.array([offset.length_m for offset in family_offsets])
        slope = _agreed_value(np.array([offset.slope for offset in family_offsets]), weights)
        sense = np.sign((chords[members] * np.conj(axis)).real)
        left_m = _agreed_value(sense * np.array([offset.left_m for offset in family_offsets]), weights)
        if abs(slope) * np.median(np.abs(chords[members])) / 2 > least_m:
            way = "anticlockwise" if slope > 0 else "clockwise"
            angle_deg = abs(np.degrees(np.arctan(slope)))
            yield f"all {kind} were flown turned by {angle_deg:.2g}° {way} from their planned direction"
        elif abs(left_m) > least_m:
            towards = _COMPASS[round(np.degrees(np.angle(1j * axis * left_m)) / 45) % 8]
            yield f"all {kind} were flown {abs(left_m):.0f} m to the {towards} of their planned place"
