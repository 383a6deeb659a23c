"""Match a flight to planned lines.

Each chord of the track votes for the nearest planned line that runs its way. A run of votes is then
followed for as long as the aircraft keeps advancing along that line, however far it strays. So a pilot who
wanders over to the next line has deviated, and has not flown a piece of that one.
"""

import re
from collections.abc import Mapping
from itertools import compress

import numpy as np
import shapely

from flightpath._utils.arrays import Flags, Floats, Ints, Points, as_pairs, equal_runs, runs, sample, typical
from flightpath.stages.lines.chords import Chords, chords_of
from flightpath.stages.lines.passes import Pass, families, pass_over, plain_name, without_overlaps
from flightpath.stages.lines.polyline import Polyline
from flightpath.stages.lines.ties import find_ties

_LONE_LANE_M = 500.0
_MAX_STATIONS = 2_000_000
_VOTE_DEG = 35.0
_ALIGNED_DEG = 12.0
# A pass shorter than this many lane widths, and than half the line, is a turn that grazed it.
_MIN_LANES = 4
# Within this share of the spacing a track is on its line. Beyond the second it is not even deviating from it.
_OWN_LANE, _DEVIATING_LANES = 0.75, 4.0


def _lane_widths(lines: list[Polyline]) -> Floats:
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


class PlannedLines:
    """Planned lines, indexed by position and direction."""

    def __init__(self, lines: Mapping[str, Points], ties: frozenset[str] = frozenset()) -> None:
        from scipy.spatial import KDTree

        self.lines = {name: Polyline(points) for name, points in lines.items()}
        self._names, shapes = list(self.lines), list(self.lines.values())
        guessed = find_ties(np.array([line.points[[0, -1]] for line in shapes]), self._names)
        self.ties = ties or frozenset(compress(self._names, guessed))
        self._by_plain_name = {plain_name(name): name for name in reversed(self._names)}
        self._lanes_m = _lane_widths(shapes)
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

    def _votes(self, chords: Chords) -> tuple[Ints, Flags]:
        """Each chord's line (-1 for none), and whether it runs the way that line is drawn."""
        middle = chords.start + chords.vector / 2
        reach_m = self._lanes_m.max() + 2 * self._weight_m
        station = self._tree.query(self._keys(middle, chords.vector), distance_upper_bound=reach_m)[1]
        station = station.clip(max=len(self._owner) - 1)
        line, turned = self._owner[station], chords.vector * np.conj(self._directions[station])
        near = np.abs(middle - self._points[station]) < _OWN_LANE * self._lanes_m[line]
        along = np.abs(turned.real) > np.cos(np.radians(_VOTE_DEG)) * chords.length_m
        return np.where(near & along & ~chords.jump, line, -1), turned.real > 0

    def _follow(self, k: int, seed: int, chords: Chords, window: slice, votes: Ints) -> tuple[slice, bool]:
        """The chords around `seed` that advance along line `k`, and whether they amount to flying it."""
        line, lane_m = self.lines[self._names[k]], self._lanes_m[k]
        start, vector = chords.start[window], chords.vector[window]
        (from_m, left_m), (to_m, then_left_m) = line.locate(start), line.locate(start + vector)
        advance_m = (to_m - from_m) * np.sign(to_m - from_m)[seed - window.start]
        alongside = (np.maximum(from_m, to_m) > 0) & (np.minimum(from_m, to_m) < line.length_m)
        starts, stops = runs((advance_m > 0) & alongside & (np.abs(left_m) < _DEVIATING_LANES * lane_m))
        run = np.flatnonzero((starts <= seed - window.start) & (stops > seed - window.start))
        if not len(run):
            return slice(seed, seed + 1), False
        first, last = starts[run[0]], stops[run[0]] - 1
        voted = votes[window] == k
        aligned = voted & (advance_m > np.cos(np.radians(_ALIGNED_DEG)) * np.abs(vector))
        steady = first + np.flatnonzero(aligned[first : last + 1])
        if not len(steady):
            return slice(seed, seed + 1), False
        # Where the aircraft joins or leaves in mid-line, its way in or out is no part of the pass.
        first = steady[0] if 0 < from_m[first] < line.length_m and window.start + first > 0 else first
        last = steady[-1] if 0 < to_m[last] < line.length_m and window.start + last + 1 < len(votes) else last
        core = slice(steady[0], steady[-1] + 1)
        flown_m = advance_m[core][voted[core]].sum()
        sideways_m = abs((then_left_m - left_m)[core][voted[core]].sum())
        is_flown = (
            flown_m >= min(line.length_m / 2, _MIN_LANES * lane_m)
            and advance_m[steady].sum() >= 0.35 * advance_m[first : last + 1].sum()
            and sideways_m < max(0.4 * lane_m, 0.03 * flown_m)
        )
        return slice(window.start + first, window.start + last + 1), is_flown

    def match(self, points: Points, chords: Chords) -> list[Pass]:
        """The passes of one flight, in order."""
        if not len(chords.vector):
            return []
        (votes, is_forward), flown_m = self._votes(chords), chords.flown_m
        before_m = np.r_[0, np.cumsum(chords.length_m)]
        claimed: Flags = np.zeros(len(votes), bool)
        starts, stops = equal_runs(2 * votes + is_forward)
        passes = []
        for run in np.argsort(starts - stops, kind="stable"):
            seed, k = int(starts[run] + stops[run]) // 2, int(votes[starts[run]])
            if k < 0 or claimed[seed] or (stops[run] - starts[run] < 2 and len(votes) > 2):
                continue
            reach_m = 1.5 * self.lines[self._names[k]].length_m
            low, high = np.searchsorted(before_m, before_m[seed] + np.array([-reach_m, reach_m]))
            taken = low + np.flatnonzero(claimed[low:high])
            low, high = (
                max(low - 1, taken[taken < seed].max(initial=-1) + 1, 0),
                taken[taken > seed].min(initial=high),
            )
            window = slice(low, min(high, len(votes)))
            span, is_flown = self._follow(k, seed, chords, window, votes)
            support_m = np.bincount(votes[span] + 1, flown_m[span], k + 2)[1:]
            if support_m[favourite := support_m.argmax()] > support_m[k]:
                k, own = int(favourite), span.start + np.flatnonzero(votes[span] == favourite)
                span, is_flown = self._follow(k, own[len(own) // 2], chords, window, votes)
            if is_flown:
                claimed[span] = True
                passes.append(self._pass(self._names[k], points, chords.first[span.start], chords.last[span.stop - 1]))
        found = sorted((one for one in passes if one), key=lambda one: one.start)
        return without_overlaps([self._reconsidered(one, found, points) for one in found])

    def _reconsidered(self, one: Pass, passes: list[Pass], points: Points) -> Pass:
        """A line's second pass that lies well towards a neighbour which has none was meant for that one."""
        if sum(other.line == one.line for other in passes) < 2:
            return one
        line, lane_m = self.lines[one.line], self._lanes_m[self._names.index(one.line)]
        own = sample(points[one.start : one.stop], 50)
        along_m, left_m = line.locate(own[np.isfinite(own)])
        if np.ptp(along_m) < 0.8 * line.length_m or abs(aside_m := np.median(left_m)) < 0.3 * lane_m:
            return one
        middle = np.array([line.length_m / 2])
        direction = line.directions[line.segment_at(middle)]
        beside = line.at(middle) + 1j * direction * np.sign(aside_m) * lane_m
        neighbour = self._names[self._owner[self._tree.query(self._keys(beside, direction))[1][0]]]
        if any(other.line == neighbour for other in passes):
            return one
        return self._pass(neighbour, points, one.start, one.stop - 1) or one

    def _pass(self, name: str, points: Points, first: int, last: int) -> Pass | None:
        """The fixes from `first` to `last` that lie between the ends of the planned line."""
        known = first + np.flatnonzero(np.isfinite(points[first : last + 1]))
        along_m, _ = self.lines[name].locate(points[known])
        inside = known[(along_m >= -0.5) & (along_m <= self.lines[name].length_m + 0.5)]
        found = pass_over(name, points, int(inside[0]), int(inside[-1]) + 1) if len(inside) > 1 else None
        return found._replace(planned=name) if found else None

    def namesake(self, label: str) -> str | None:
        """The planned line that a label names, whatever an operator added to it."""
        return label if label in self.lines else self._by_plain_name.get(plain_name(label))

    def _beside(self, name: str, points: Points, chords: Chords, lanes: float) -> Pass | None:
        """The longest stretch that runs along a planned line, if it is within this many lanes of it."""
        line = self.lines[name]
        (from_m, left_m), to_m = line.locate(chords.start), line.locate(chords.start + chords.vector)[0]
        sense = np.sign(to_m - from_m) * (np.abs(to_m - from_m) > 0.5 * chords.length_m)
        starts, stops = equal_runs(sense)
        best = ((stops - starts) * np.abs(sense[starts])).argmax()
        is_near = np.median(np.abs(left_m[starts[best] : stops[best]])) < lanes * self._lanes_m[self._names.index(name)]
        if not (sense[starts[best]] and is_near):
            return None
        return self._pass(name, points, chords.first[starts[best]], chords.last[stops[best] - 1])

    def attached(self, one: Pass, points: Points, has_deviation_limit: bool) -> Pass:
        """A labelled pass with its planned line, and the part to be judged.

        Its name counts where its place agrees. With a limit for deviation to fail it, it may be further off.
        """
        own = points[one.start : one.stop]
        chords = chords_of(own)
        if one.planned or not len(chords.vector):
            return one
        matched = sorted(self.match(own, chords), key=lambda found: found.start - found.stop)
        by_place, name = [found for found in matched if found.line == matched[0].line], self.namesake(one.line)
        found = by_place
        if name and not (by_place and (one.line != name or by_place[0].line == name)):
            by_name = self._beside(name, own, chords, _DEVIATING_LANES if has_deviation_limit else _OWN_LANE)
            found = [by_name] if by_name else by_place
        elif not by_place and (original := self.namesake(re.sub(r"(?<=\d)[1-9]$", "0", one.line))):
            # Crews number the reflights of line 11230 as 11231, 11232, ...
            found = list(filter(None, [self._beside(original, own, chords, _OWN_LANE)]))
        if not found:
            return one
        first, last = min(part.start for part in found), max(part.stop for part in found)
        return one._replace(planned=found[0].line, judged=(one.start + first, one.start + last))
