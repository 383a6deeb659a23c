"""Short spikes: fixes that lie outside every way that the aircraft can have flown between their neighbours."""

import numpy as np

from flightpath._utils.arrays import Flags, Floats, Ints, Points, unit, widened
from flightpath.stages.spikes.track import AHEAD_ALONE, TOO_FAST, Track, angle_between

# The longest run of spikes that is sought. Over more fixes, the aircraft could have been almost anywhere.
_LONGEST_RUN = 8
# Two velocities belong to one manoeuvre if both, and their difference, are less than this many times the lower speed.
_EVEN = 1.6


class Passage:
    """What the fixes `before` and `after` of a track, and their outer neighbours, say of the flight between.

    `fits_clock` says whether the aircraft got as far as the clock has it, and `turn_m` how far the turn between
    its two velocities takes it from the chord.
    """

    def __init__(self, track: Track, before: Ints, after: Ints) -> None:
        self._start = track.points[before]
        self._since = track.clock[before]
        self._chord = track.points[after] - self._start
        self._span = track.clock[after] - self._since
        self.threshold_m = track.threshold_m[before]
        sides = track.velocity(np.array([before - 1, after]))
        sides = np.where(np.isnan(sides), sides[::-1], sides)
        self._sides = sides
        self._leaving, self._joining = sides * self._span - self._chord
        speed = np.abs(sides).min(0).clip(track.link_m)
        turn = np.abs(sides[1] - sides[0])
        # The way is as long as the time allows, or as a square corner between the two headings needs.
        bend = np.abs(unit(sides) - unit(self._chord)).sum(0)
        self._way_m = np.maximum(speed * self._span, np.abs(self._chord) * np.hypot(1, bend * 2 / 3))
        self.turn_m = turn * self._span / 8
        is_even = np.maximum(np.abs(sides).max(0), turn) < _EVEN * speed
        self.fits_clock = is_even & (np.abs(self._leaving + self._joining) / 2 < self.threshold_m + 2 * self.turn_m)

    def is_outside(self, points: Points) -> Flags:
        """Whether points are too far off for the aircraft to have passed them, whatever their time stamps.

        The places that it can reach form an ellipse. For simplicity, the test uses the rectangle around that ellipse.
        """
        length_m = np.abs(self._chord)
        local = (points - self._start) * np.conj(unit(self._chord))
        beyond_m = np.abs(local.real - length_m / 2) - self._way_m / 2
        beside_m = np.abs(local.imag) - np.sqrt(self._way_m**2 - length_m**2) / 2
        return np.hypot(beyond_m.clip(0), beside_m.clip(0)) > self.threshold_m / 2

    def lies_ahead(self, first: Points, last: Points) -> Flags:
        """Whether a run begins straight ahead of the track before it, and leads straight into the track after it."""
        links = np.array([first - self._start, self._start + self._chord - last])
        return (np.abs(np.angle(links * np.conj(self._sides))) < AHEAD_ALONE).all(0)

    def off_time_m(self, clock: Floats, points: Points) -> Floats:
        """How far points are from where the clock puts them: on the chord or on a cubic, whichever is nearer."""
        u = (clock - self._since) / self._span
        straight = points - self._start - u * self._chord
        curving = straight - u * (1 - u) * ((1 - u) * self._leaving - u * self._joining)
        return np.fmin(np.abs(straight), np.abs(curving))


def _is_off_chord(track: Track, first: Ints, width: int) -> Flags:
    """Whether both ends of each run are off the straight way past it. That is quickly seen, and rules out most."""
    before = first - 1
    after = first + width
    ends = np.array([first, first + width - 1])
    share = (track.clock[ends] - track.clock[before]) / (track.clock[after] - track.clock[before])
    off = track.points[ends] - track.points[before] - share * (track.points[after] - track.points[before])
    return (np.abs(off) > track.threshold_m[before]).all(0)


def _spikes_in_runs(track: Track, is_rough: Flags, width: int) -> Ints:
    """The spikes in runs of this width that leave the track with their first fix and are off it to their last."""
    first = np.flatnonzero(is_rough[1 : len(track) - width] & is_rough[width:-1]) + 1
    first = first[(track.piece[first - 1] == track.piece[first + width]) & _is_off_chord(track, first, width)]
    if not len(first):
        return first
    passage = Passage(track, first - 1, first + width)
    inner = first + np.arange(width)[:, None]
    excess_m = passage.off_time_m(track.clock[inner], track.points[inner]) - passage.threshold_m
    is_astray = (excess_m > 0) & passage.is_outside(track.points[inner])
    if width > 1:  # a few flown fixes in a turn, with records missing on both sides of it
        links = track.velocity(inner[:-1])
        is_gap = angle_between(links, track.velocity(first - 2)) < AHEAD_ALONE
        is_flown = ((np.abs(links) < TOO_FAST * track.link_m) | is_gap).all(0)
        is_astray &= ~(is_flown & passage.lies_ahead(track.points[first], track.points[first + width - 1]))
    # Next to a known spike, a fix is also a spike if it is far from where its time puts it, provided the clock is right
    # on both sides.
    has_spike = is_astray.any(0) | (track.index[first + width] - track.index[first - 1] > width + 1)
    is_astray |= has_spike & passage.fits_clock & (excess_m > passage.turn_m)
    return inner[is_astray & is_astray[0] & is_astray[-1]]


def without_lone_spikes(track: Track, is_rough: Flags) -> Track:
    """The track without its single spikes in steady flight, and without gross ones beside a gap."""
    spikes = _spikes_in_runs(track, is_rough, 1)
    past = track.points[spikes + 1] - track.points[spikes - 1]
    small_m = np.abs(track.points[spikes] - track.points[[spikes - 1, spikes + 1]]).min(0) / 2
    sides = np.nan_to_num(track.velocity(np.array([spikes - 2, spikes + 1])))
    is_calm = (np.abs(sides) < np.minimum(small_m, TOO_FAST * track.link_m)) | (
        angle_between(sides, past) < AHEAD_ALONE
    )
    stands_out = is_calm.all(0) & (np.abs(past) < small_m)
    return track.without(spikes[stands_out | Passage(track, spikes - 1, spikes + 1).fits_clock])


def without_detours(track: Track, is_rough: Flags) -> Track:
    """The track without its short spikes. Taking one out can uncover the next, so the search starts over."""
    # No run reaches across the smooth track that is left between two rough places, so the rest need not be searched.
    is_near = widened(is_rough[track.index], _LONGEST_RUN // 2)
    width = 1
    remaining = track.only(is_near)
    while width <= min(_LONGEST_RUN, len(remaining) - 4):
        shorter = remaining.without(_spikes_in_runs(remaining, is_rough[remaining.index], width))
        width = 1 if len(shorter) < len(remaining) else width + 1
        remaining = shorter
    is_near[np.searchsorted(track.index, remaining.index)] = False
    return track.without(np.flatnonzero(is_near))
