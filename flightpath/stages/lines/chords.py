"""A track cut into chords that are long enough to have a heading despite the noise."""

from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import (
    Flags,
    Floats,
    Ints,
    Points,
    equal_runs,
    path_distance,
    ranges,
    runs,
    sample,
    typical,
)
from flightpath.stages.record import sideways_noise_m

# Noise turns a chord of this many times its own size by about 2°.
_NOISE_FACTOR = 35
# Chords are short enough that this many fit across the track, even if it is very noisy.
_FEWEST_CHORDS = 20
# Chords need not be shorter than the track's width divided by this, even if the track has no noise.
_MOST_CHORDS = 500
# The ferry can make a track far wider than its lines are long, so its width alone makes no chord longer than this.
_FINE_ENOUGH_M = 60.0
# This quantile of the distances covered is that of cruising, even if the aircraft is slow for most of the time.
_CRUISING = 0.8
# A chord below this share of the usual one is hovering, and has no heading.
_HOVERING_SHARE = 0.2
# A run of such short chords is slow flight, not hovering, if it is longer than this many usual chords.
_SLOW_CHORDS = 3
# A jump of fewer chords than this is a fault of the receiver or a reset, and the line goes on beyond it.
_SMALL_JUMP_CHORDS = 12
# A chord across a dropout counts as no more than this many flown ones.
_DROPOUT_CHORDS = 3
# A link is a gap if it is longer than `_GAP_LINKS` usual links plus `_GAP_NOISES` times the noise.
_GAP_LINKS = 2
_GAP_NOISES = 5
# This many fixes are enough to measure a track by.
_SAMPLE = 500


class Chords(NamedTuple):
    """`first` and `last` index the fixes, whose positions are `points`.

    A `jump` was not flown. Hovering and small jumps leave no chord.
    """

    first: Ints
    last: Ints
    start: Points
    vector: Points
    jump: Flags
    usual_m: float
    points: Points

    @property
    def length_m(self) -> Floats:
        return np.abs(self.vector)

    @property
    def flown_m(self) -> Floats:
        """The length, as far as it is evidence of flying that way: a long dropout counts for little."""
        return np.where(self.jump, 0.0, self.length_m.clip(max=_DROPOUT_CHORDS * self.usual_m))


def _stride_for(points: Points, length_m: float) -> int:
    """How many fixes the aircraft needs, once under way, to cover `length_m`. At most an eighth of the track."""
    stride = 1
    while stride < len(points) / 8:
        moves = sample(points[stride:], _SAMPLE) - sample(points[:-stride], _SAMPLE)
        reach_m = np.quantile(np.abs(moves), _CRUISING)
        if reach_m >= length_m:
            break
        # Over a short stride the reach is mostly noise, or nothing, so the stride grows by at most four times.
        growth = length_m / max(reach_m, length_m / 4)
        stride = max(stride + 1, int(stride * growth))
    return stride


def steady_stride(points: Points, noise_m: float) -> int:
    """How many fixes apart a direction or a speed can be measured through the noise."""
    return _stride_for(points, _NOISE_FACTOR * noise_m)


def distance_flown(points: Points, noise_m: float, corners: Ints) -> Floats:
    """Distance along the track up to each of some records, its `corners`, without the length that noise adds.

    The track is measured in chords of several fixes, which do not cut past a gap or a corner.
    """
    known = np.flatnonzero(np.isfinite(points))
    if not len(known):
        return np.zeros(corners.shape)
    track = points[known]
    rough_m = path_distance(track)
    links_m = np.diff(rough_m)
    gaps = np.flatnonzero(links_m > _GAP_LINKS * typical(links_m) + _GAP_NOISES * noise_m)
    is_node = np.zeros(len(known), bool)
    is_node[:: steady_stride(track, noise_m)] = True
    is_node[np.r_[gaps, gaps + 1, -1]] = True
    is_node[np.searchsorted(known, corners).clip(max=len(known) - 1)] = True
    nodes = np.flatnonzero(is_node)
    last_fix = (np.searchsorted(known, corners, side="right") - 1).clip(0)
    return np.interp(rough_m[last_fix], rough_m[nodes], path_distance(track[nodes]))


def _chord_m(track: Points) -> float:
    sampled_points = sample(track, _SAMPLE)
    low, high = np.quantile([sampled_points.real, sampled_points.imag], [0.05, 0.95], axis=1)
    width_m = np.hypot(*(high - low))
    steady_m = min(_NOISE_FACTOR * sideways_noise_m(track), width_m / _FEWEST_CHORDS)
    return float(max(steady_m, min(width_m / _MOST_CHORDS, _FINE_ENOUGH_M)))


def _with_slow_flight_joined(points: Points, nodes: Ints, usual_m: float) -> Ints:
    """Join the short chords in a long stretch of slow flight, such as slow lines after a fast ferry.

    The joined chords are long enough to have a heading. If the aircraft only hovers, they stay short.
    """
    flown_m = path_distance(points[nodes])
    starts, stops = runs(np.diff(flown_m) <= _HOVERING_SHARE * usual_m)
    is_long = flown_m[stops] - flown_m[starts] > _SLOW_CHORDS * usual_m
    inner = ranges(starts[is_long] + 1, stops[is_long])
    before, reached = flown_m[[inner - 1, inner]] // (2 * _HOVERING_SHARE * usual_m)
    return np.delete(nodes, inner[reached == before])


def chords_of(points: Points, piece: Ints | None = None) -> Chords:
    """Chords between the fixes that have a position. `piece` changes where the track jumps."""
    nodes = np.flatnonzero(np.isfinite(points))
    if len(nodes) > 1:
        track = points[nodes]
        stride = _stride_for(track, _chord_m(track))
        # Counting records rather than positions keeps the other chords in place when a fix is lost.
        starts, _ = equal_runs((nodes[:-1] - nodes[0]) // stride)
        nodes = nodes[np.r_[starts, -1]]
    sampled_chords = sample(np.arange(len(nodes) - 1))
    usual_m = (
        float(np.quantile(np.abs(points[nodes[sampled_chords + 1]] - points[nodes[sampled_chords]]), _CRUISING))
        if len(sampled_chords)
        else 0.0
    )
    if usual_m:
        nodes = _with_slow_flight_joined(points, nodes, usual_m)
    first = nodes[:-1]
    last = nodes[1:]
    vector = np.diff(points[nodes])
    length_m = np.abs(vector)
    jump = np.zeros(len(vector), bool) if piece is None else piece[first] != piece[last]
    is_small_jump = jump & (length_m < _SMALL_JUMP_CHORDS * usual_m)
    keep = (length_m > _HOVERING_SHARE * usual_m) & ~is_small_jump
    return Chords(first[keep], last[keep], points[first[keep]], vector[keep], jump[keep], usual_m, points)
