"""Match a flight to planned lines.

Each chord of the track votes for the nearest planned line that runs its way. A run of votes is then
followed for as long as the aircraft keeps advancing along that line, however far it strays. So a pilot who
wanders over to the next line and comes back has deviated, and has not flown a part of that one.
"""

from collections import Counter
from collections.abc import Mapping
from itertools import compress
from typing import NamedTuple

import numpy as np
import shapely

from flightpath._utils.arrays import (
    Flags,
    Floats,
    Ints,
    Points,
    as_pairs,
    equal_runs,
    median,
    running_total,
    runs,
    sample,
    typical,
)
from flightpath.stages.lines.chords import Chords
from flightpath.stages.lines.passes import Pass, families, pass_over, plain_name, without_overlaps
from flightpath.stages.lines.polyline import Polyline
from flightpath.stages.lines.ties import find_ties

# The lane of a line that has no neighbour.
_LONE_LANE_M = 500.0
_MAX_STATIONS = 2_000_000
# A chord votes for a line within the first angle, follows it within the second, and is straight on it within the third.
_VOTE_DEG = 35.0
ALIGNED_DEG = 12.0
_STRAIGHT_DEG = 8.0
# Within this share of the spacing a track is on its line. Beyond the second it is not even deviating from it.
OWN_LANE = 0.75
DEVIATING_LANES = 4.0
# A pass follows its line for this share of its length. A ferry crosses it by more lanes than this, or at this slope.
_STEADY_SHARE = 0.35
_SIDEWAYS_LANES = 0.4
_SIDEWAYS_SHARE = 0.03
# No turn runs along a line for this many lanes, or for half its length.
_LONG_LANES = 4
# A shorter pass must be this close to the line, and straight for some chords and for this share of those within
# three times the angle. A turn that grazes the line is straight for a third of them, whatever its radius.
_SHORT_LANES = 0.35
_SHORT_CHORDS = 3
_STRAIGHT_SHARE = 0.5
# A fix this far beyond the end of a line is still on it, as coordinates are rounded.
_END_M = 0.5
# Within this many chords of an end, a pass is not in mid-line: delivered data begin with the first fix on the line.
_END_CHORDS = 2


def lane_widths(lines: list[Polyline]) -> Floats:
    """The width of the lane that belongs to each line: the spacing of the lines of its direction."""
    lengths = np.array([line.length_m for line in lines])
    widths = np.full(len(lines), _LONE_LANE_M)
    for _, members in families(np.array([line.chord for line in lines]), 25):
        shapes = [shapely.linestrings(as_pairs(lines[k].points)) for k in members]
        middles = shapely.line_interpolate_point(sample(np.array(shapes), 20), 0.5, normalized=True)
        apart = shapely.distance(middles[:, None], shapes)
        nearest = np.where(apart > 1, apart, np.inf).min(1)
        widths[members] = typical(nearest[np.isfinite(nearest)], _LONE_LANE_M)
    return np.minimum(widths, np.maximum(lengths / 5, widths.min()))


def _line_flown(lines: Ints, vector: Points, least_m: float) -> int | None:
    """The line that these chords were right on for more than `least_m`, if any. -1 stands for none."""
    flown_m = np.bincount(lines + 1, np.abs(vector), 2)[1:]
    return int(flown_m.argmax()) if flown_m.sum() > least_m else None


class _Votes(NamedTuple):
    """Each chord's line (-1 for none), whether it runs the way that line is drawn, and whether it is right on it."""

    line: Ints
    is_forward: Flags
    is_settled: Flags


class _Followed(NamedTuple):
    """Chords along a line, whether they amount to flying it, and whether only to a short pass of it."""

    span: slice
    is_flown: bool = False
    is_short: bool = False


class PlannedLines:
    """Planned lines, indexed by position and direction. `lane_m` stands in for their own spacing."""

    def __init__(
        self, lines: Mapping[str, Points], ties: frozenset[str] = frozenset(), lane_m: float | None = None
    ) -> None:
        from scipy.spatial import KDTree

        self.lines = {name: Polyline(points) for name, points in lines.items()}
        self._names, shapes = list(self.lines), list(self.lines.values())
        guessed = find_ties(np.array([line.points[[0, -1]] for line in shapes]), self._names)
        self.ties = ties or frozenset(compress(self._names, guessed))
        self._by_plain_name = {plain_name(name): name for name in reversed(self._names)}
        self._numbers = {name: k for k, name in enumerate(self._names)}
        self._lanes_m = lane_widths(shapes) if lane_m is None else np.full(len(shapes), lane_m)
        self._weight_m = float(np.median(self._lanes_m))
        every_m = max(self._weight_m / 3, sum(line.length_m for line in shapes) / _MAX_STATIONS)
        along = [np.linspace(0, line.length_m, int(line.length_m / every_m) + 2) for line in shapes]
        self._owner = np.repeat(np.arange(len(shapes)), [len(stations) for stations in along])
        self._points = np.concatenate([line.at(a) for line, a in zip(shapes, along, strict=True)])
        self._directions = np.concatenate(
            [line.directions[line.segment_at(a)] for line, a in zip(shapes, along, strict=True)]
        )
        self._tree = KDTree(self._keys(self._points, self._directions), balanced_tree=False)

    def _keys(self, points: Points, directions: Points) -> Floats:
        # The doubled angle makes a line and its reverse the same.
        return np.hstack([as_pairs(points), as_pairs(self._weight_m * (directions / np.abs(directions)) ** 2)])

    def _votes(self, chords: Chords) -> _Votes:
        middle = chords.start + chords.vector / 2
        reach_m = self._lanes_m.max() + 2 * self._weight_m
        station = self._tree.query(self._keys(middle, chords.vector), distance_upper_bound=reach_m)[1]
        station = station.clip(max=len(self._owner) - 1)
        line = self._owner[station]
        turned = chords.vector * np.conj(self._directions[station])
        offset = (middle - self._points[station]) * np.conj(self._directions[station])
        is_near = np.abs(offset) < OWN_LANE * self._lanes_m[line]
        is_along = np.abs(turned.real) > np.cos(np.radians(_VOTE_DEG)) * chords.length_m
        is_close = np.abs(offset.imag) < _SHORT_LANES * self._lanes_m[line]
        is_straight = np.abs(turned.real) > np.cos(np.radians(_STRAIGHT_DEG)) * chords.length_m
        votes = np.where(is_near & is_along & ~chords.jump, line, -1)
        return _Votes(votes, turned.real > 0, (votes >= 0) & is_close & is_straight)

    def _follow(self, k: int, seed: int, chords: Chords, window: slice, votes: _Votes) -> _Followed:
        """The chords around `seed` that advance along line `k`."""
        line = self.lines[self._names[k]]
        lane_m = self._lanes_m[k]
        start = chords.start[window]
        vector = chords.vector[window]
        from_m, left_m = line.locate(start)
        to_m, then_left_m = line.locate(start + vector)
        advance_m = (to_m - from_m) * np.sign(to_m - from_m)[seed - window.start]
        alongside = (np.maximum(from_m, to_m) > 0) & (np.minimum(from_m, to_m) < line.length_m)
        starts, stops = runs((advance_m > 0) & alongside & (np.abs(left_m) < DEVIATING_LANES * lane_m))
        # Chords just beyond the ends of a very short line vote for it too, so the seed may be one of those.
        outside = np.maximum(starts - (seed - window.start), seed - window.start - (stops - 1))
        if not len(starts) or outside.min() > OWN_LANE * lane_m / chords.usual_m:
            return _Followed(slice(seed, seed + 1))
        first = starts[outside.argmin()]
        last = stops[outside.argmin()] - 1
        is_in_run = (np.arange(len(start)) >= first) & (np.arange(len(start)) <= last)
        voted = (votes.line[window] == k) & is_in_run
        steady = np.flatnonzero(voted & (advance_m > np.cos(np.radians(ALIGNED_DEG)) * np.abs(vector)))
        if not len(steady):
            return _Followed(slice(seed, seed + 1))

        # The way to a square corner is no part of the pass.
        forward = np.flatnonzero(is_in_run & (advance_m > np.abs(vector) / 2))
        first, last = forward[0], forward[-1]
        # Where the aircraft joins or leaves in mid-line, its way in or out is no part of the pass.
        end_m = _END_CHORDS * chords.usual_m
        # Where the record begins, ends or was spliced, there is no such way.
        is_cut = np.r_[True, chords.jump, True]
        joins_late = end_m < from_m[first] < line.length_m - end_m and not is_cut[window.start + first]
        leaves_early = end_m < to_m[last] < line.length_m - end_m and not is_cut[window.start + last + 2]
        # Nor is what it flew on another line before or after, as when one reflight follows another.
        elsewhere = np.where(votes.is_settled[window] & (votes.line[window] != k), votes.line[window], -1)
        before = _line_flown(elsewhere[first : steady[0]], vector[first : steady[0]], lane_m)
        after = _line_flown(elsewhere[steady[-1] : last + 1], vector[steady[-1] : last + 1], lane_m)
        # If that is one line, the aircraft only strayed from it.
        if joins_late or before not in (None, after):
            first = steady[0]
        if leaves_early or after not in (None, before):
            last = steady[-1]
        core = steady[0] + np.flatnonzero(voted[steady[0] : steady[-1] + 1])
        flown_m = advance_m[core].sum()
        sideways_m = abs((then_left_m - left_m)[core].sum())
        if (
            flown_m >= min(line.length_m / 2, _LONG_LANES * lane_m)
            and advance_m[steady].sum() >= _STEADY_SHARE * advance_m[first : last + 1].sum()
            and sideways_m < max(_SIDEWAYS_LANES * lane_m, _SIDEWAYS_SHARE * flown_m)
        ):
            return _Followed(slice(window.start + first, window.start + last + 1), is_flown=True)

        slope = advance_m / np.abs(vector)
        is_close = voted & (np.abs(left_m) < _SHORT_LANES * lane_m)
        is_straight = is_close & (slope > np.cos(np.radians(_STRAIGHT_DEG)))
        is_bending = is_close & (slope > np.cos(np.radians(3 * _STRAIGHT_DEG)))
        if advance_m[is_straight].sum() >= _STRAIGHT_SHARE * advance_m[is_bending].sum():
            # A long, shallow approach can fill the wide band, and leaves little in the narrow one.
            for band_m in (_SHORT_LANES * lane_m, _SHORT_LANES * lane_m / 3):
                own_m = left_m[is_straight & (np.abs(left_m) < band_m)]
                is_enough = len(own_m) >= min(_SHORT_CHORDS, len(votes.line))
                if is_enough and np.ptp(np.quantile(own_m, [0.25, 0.75])) < band_m / 2:
                    close = window.start + steady[np.abs(left_m[steady]) < band_m]
                    return _Followed(slice(close[0], close[-1] + 1), is_flown=True, is_short=True)
        return _Followed(slice(window.start + first, window.start + last + 1))

    def match(self, points: Points, chords: Chords) -> list[Pass]:
        """The passes of one track in order, short ones too."""
        if not len(chords.vector):
            return []
        every_vote = self._votes(chords)
        votes = every_vote.line
        is_forward = every_vote.is_forward
        flown_m = chords.flown_m
        before_m = running_total(chords.length_m)
        claimed: Flags = np.zeros(len(votes), bool)
        starts, stops = equal_runs(2 * votes + is_forward)
        followed = []
        for run in np.argsort(starts - stops, kind="stable"):
            seed = int(starts[run] + stops[run]) // 2
            k = int(votes[starts[run]])
            if k < 0 or claimed[seed] or (stops[run] - starts[run] < 2 and len(votes) > 2):
                continue
            reach_m = 1.5 * self.lines[self._names[k]].length_m
            low, high = np.searchsorted(before_m, before_m[seed] + np.array([-reach_m, reach_m]))
            taken = low + np.flatnonzero(claimed[low:high])
            low = max(low - 1, taken[taken < seed].max(initial=-1) + 1, 0)
            window = slice(low, min(taken[taken > seed].min(initial=high), len(votes)))
            span, is_flown, is_short = self._follow(k, seed, chords, window, every_vote)
            support_m = np.bincount(votes[span] + 1, flown_m[span], k + 2)[1:]
            if support_m.max() > support_m[k]:
                k = int(support_m.argmax())
                own = span.start + np.flatnonzero(votes[span] == k)
                span, is_flown, is_short = self._follow(k, own[len(own) // 2], chords, window, every_vote)
            if is_flown:
                claimed[span] = True
                followed.append((self._names[k], span, is_short))
        flown = Counter(name for name, _, is_short in followed if not is_short)
        passes = []
        for name, span, is_short in followed:
            if one := self.pass_along(self._meant(name, chords, span, flown), points, chords, span):
                passes.append(one._replace(is_short=is_short))
        return [one.along_its_plan() for one in without_overlaps(passes)]

    def _meant(self, name: str, chords: Chords, span: slice, flown: Mapping[str, int]) -> str:
        """A line's second pass that lies well towards a neighbour which has none was meant for that one."""
        if flown[name] < 2:
            return name
        line = self.lines[name]
        lane_m = self.lane_m(name)
        along_m, left_m = line.locate(chords.start[span])
        aside_m = np.median(left_m)
        if np.ptp(along_m) < 0.8 * line.length_m or abs(aside_m) < 0.3 * lane_m:
            return name
        middle = np.array([line.length_m / 2])
        direction = line.directions[line.segment_at(middle)]
        beside = line.at(middle) + 1j * direction * np.sign(aside_m) * lane_m
        neighbour = self._names[self._owner[self._tree.query(self._keys(beside, direction))[1][0]]]
        return name if flown[neighbour] else neighbour

    def pass_along(self, name: str, points: Points, chords: Chords, span: slice) -> Pass | None:
        """The fixes of these chords that lie between the ends of the planned line, and before any square corner.

        An aircraft that slows down for a corner leaves no chord, so the fixes up to the next one are tried too.
        """
        first = chords.last[span.start - 1] if span.start else 0
        last = chords.first[span.stop] if span.stop < len(chords.first) else len(points) - 1
        known = first + np.flatnonzero(np.isfinite(points[first : last + 1]))
        along_m, left_m = self.lines[name].locate(points[known])
        head, first_chord, last_chord, tail = np.searchsorted(
            known,
            [
                chords.first[span.start],
                chords.last[span.start],
                chords.first[span.stop - 1],
                chords.last[span.stop - 1],
            ],
        )
        progress_m = along_m * np.sign(median(np.diff(along_m[head : tail + 1])) or along_m[tail] - along_m[head])
        # Progress along the line less the distance from it is greatest where the track turns off by 45°.
        start = (progress_m + np.abs(left_m))[: first_chord + 1].argmin()
        end = last_chord + (progress_m - np.abs(left_m))[last_chord:].argmax()
        is_inside = (along_m >= -_END_M) & (along_m <= self.lines[name].length_m + _END_M)
        inside = known[start : end + 1][is_inside[start : end + 1]]
        if len(inside) < 2 and self.lines[name].length_m < 2 * chords.usual_m:
            # So short a line is flown between the fixes on either side of it.
            inside = np.sort(known[np.argsort(np.abs(along_m - self.lines[name].length_m / 2))[:2]])
        return pass_over(name, points, int(inside[0]), int(inside[-1]) + 1) if len(inside) > 1 else None

    def nearest(self, points: Points, chords: Chords) -> list[tuple[str, Points]]:
        """Each run of chords that is nearest to one line and runs its way, whether it amounts to flying it or not."""
        if not len(chords.vector):
            return []
        votes, is_forward, _ = self._votes(chords)
        starts, stops = equal_runs(2 * votes + is_forward)
        return [
            (self._names[votes[start]], points[chords.first[start:stop]])
            for start, stop in zip(starts, stops, strict=True)
            if votes[start] >= 0
        ]

    def lane_m(self, name: str) -> float:
        return float(self._lanes_m[self._numbers[name]])

    def namesake(self, label: str) -> str | None:
        """The planned line that a label names, whatever an operator added to it."""
        return label if label in self.lines else self._by_plain_name.get(plain_name(label))
