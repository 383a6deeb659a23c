"""A track cut into chords that are long enough to have a heading despite the noise."""

from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import (
    Flags,
    Floats,
    Ints,
    Points,
    at,
    equal_runs,
    path_distance,
    quantile,
    sample,
    typical,
)
from flightpath.stages.record import sideways_noise_m

# Noise then turns a chord by about 2°.
_NOISE_FACTOR = 35


class Chords(NamedTuple):
    """`first` and `last` index the fixes. A `jump` was not flown. Standing still leaves no chord."""

    first: Ints
    last: Ints
    start: Points
    vector: Points
    jump: Flags
    usual_m: float

    @property
    def length_m(self) -> Floats:
        return np.abs(self.vector)

    @property
    def flown_m(self) -> Floats:
        """The length, as far as it is evidence of flying that way: a long dropout counts for little."""
        return np.where(self.jump, 0.0, self.length_m.clip(max=3 * self.usual_m))


def stride_for(points: Points, length_m: float) -> int:
    """How many fixes the aircraft needs, once under way, to cover `length_m`."""
    stride = 1
    while stride < len(points) / 8:
        reach_m = quantile(np.abs(sample(points[stride:], 500) - sample(points[:-stride], 500)), 0.8)
        if reach_m >= length_m:
            break
        stride = max(stride + 1, int(stride * min(4, length_m / max(reach_m, 1e-9))))
    return stride


def steady_stride(points: Points, noise_m: float) -> int:
    """How many fixes apart a direction or a speed can be measured through the noise."""
    return stride_for(points, _NOISE_FACTOR * noise_m)


def distance_flown(points: Points, noise_m: float, corners: Ints) -> Floats:
    """Distance along the track at each fix, without the length that noise adds; NaN without a position.

    The track is measured in chords of several fixes, which do not cut past a gap or one of the `corners`.
    """
    known = np.flatnonzero(np.isfinite(points))
    distance_m = np.full(len(points), np.nan)
    if len(known):
        rough_m = path_distance(track := at(points, known))
        is_node, steps_m = np.zeros(len(known), bool), np.diff(rough_m)
        is_node[:: steady_stride(track, noise_m)] = is_node[-1] = True
        gaps = np.flatnonzero(steps_m > 2 * typical(steps_m) + 5 * noise_m)
        is_node[np.r_[gaps, gaps + 1, np.searchsorted(known, corners).clip(max=len(known) - 1)]] = True
        nodes = np.flatnonzero(is_node)
        distance_m[known] = np.interp(rough_m, at(rough_m, nodes), path_distance(at(track, nodes)))
    return distance_m


def chords_of(points: Points, piece: Ints | None = None) -> Chords:
    """Chords between the fixes that have a position. `piece` changes where the track jumps."""
    known = np.flatnonzero(np.isfinite(points))
    if len(known) > 1:
        track = at(points, known)
        extent_m = np.hypot(*(np.ptp(quantile(sample(v, 500), [0.05, 0.95])) for v in (track.real, track.imag)))
        steady_m = min(_NOISE_FACTOR * sideways_noise_m(track), extent_m / 20)
        stride = stride_for(track, max(steady_m, min(extent_m / 500, 60)))
        # Counting records rather than positions keeps the other chords in place when a fix is lost.
        known = known[np.r_[equal_runs((known[:-1] - known[0]) // stride)[0], -1]]
    first, last, vector = known[:-1], known[1:], np.diff(points[known])
    length_m = np.abs(vector)
    usual_m = float(quantile(sample(length_m), 0.8)) if len(vector) else 0.0
    jump = np.zeros(len(vector), bool) if piece is None else piece[first] != piece[last]
    # A small jump, such as a reset, says nothing about the heading and does not end a line.
    keep = (length_m > 0.2 * usual_m) & ~(jump & (length_m < 12 * usual_m))
    return Chords(first[keep], last[keep], points[first[keep]], vector[keep], jump[keep], usual_m)
