"""The best path of a track through the reference lines, as in map matching for roads (Newson and Krumm, 2009).

A chord is on a line in one direction, or off all lines. Progress along a line gains, more so near it and under its
label. Entering or leaving a line costs, more so the further from it. The path is the one that gains most in all.
All gains and costs are metres.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Flags, Floats, Ints, equal_runs, grouped, ranges, running_total
from flightpath.stages.lines.chords import Chords
from flightpath.stages.lines.references import OWN_LANE, ReferenceLines

# A metre of progress gains this much anywhere in a line's lane,
_IN_LANE_GAIN = 0.7
# and this much more under its label. Right on the line it gains 1 without a label, so place outweighs a label.
_LABEL_GAIN = 0.15
# "Right on the line" is within about this share of a lane.
_NEAR_LANES = 0.15
# Under a label, which says that a line is being flown, every lane is this many times as wide.
_LABELLED_LANES = 4.0
# A metre flown backwards costs this much, so that an orbit or a turn ends a pass.
_BACKWARDS_COST = 4.0
# Entering a line at its end costs this much for each metre beside it, or less if it is too short to earn that.
_END_COST = 1.5
# In mid-line, entering this share of a lane beside it costs a whole lane, or twice as far beside it under its label.
# The cost grows with the square.
_JOINING_LANES = 0.15
# An aircraft is on a line once it has held it for this share of the line,
_HOLD_SHARE = 0.1
# or for this distance, which is less than any reflight has with its usual run-in,
_LONGEST_HOLD_M = 1200.0
# but for at least this many chords.
HOLD_CHORDS = 6
# The path can change lines at its best places, and at every so many chords.
_SPARE_CHORDS = 25


class Claim(NamedTuple):
    """A label says that records `start` to `stop` (exclusive) are on this line, or on one that is not known.

    If it `is_exact`, they are one pass from end to end, even if the label names the wrong line.
    """

    line: str | None
    start: int
    stop: int
    is_exact: bool


class Visit(NamedTuple):
    """The path stays on one line for these chords."""

    line: str
    chords: slice


class _Claimed(NamedTuple):
    """For each chord, the number of the line that claims it or -1, and the number of its claim or -1.

    `is_free` has a value for each place between two chords: a pass may begin or end there at no cost.
    """

    line: Ints
    label: Ints
    is_free: Flags


class Door(NamedTuple):
    """A place where the path may enter or leave a line. It lies before the chord of that number.

    What a visit gains is the sum of the `score` of its entry and of its exit, which must be of one `run`: a stretch
    of chords in one direction.
    """

    place: int
    is_entry: bool
    score: float
    line: str
    run: tuple[int, ...]


def hold_m(lines: ReferenceLines, name: str, chords: Chords) -> float:
    """How far an aircraft must keep to a line to be on it."""
    length_m = lines.lines[name].length_m
    usual_m = min(_HOLD_SHARE * length_m, _LONGEST_HOLD_M)
    return min(max(usual_m, HOLD_CHORDS * chords.usual_m), length_m / 2)


def _claimed(lines: ReferenceLines, chords: Chords, is_break: Flags, claims: Sequence[Claim]) -> _Claimed:
    count = len(chords.vector)
    claimed = _Claimed(np.full(count, -1), np.full(count, -1), np.r_[True, is_break] | np.r_[is_break, True])
    numbers: dict[str | None, int] = {name: k for k, name in enumerate(lines.names)}
    for k, claim in enumerate(claims):
        first, stop = np.searchsorted(chords.first, claim.start), np.searchsorted(chords.last, claim.stop)
        claimed.line[first:stop] = numbers.get(claim.line, -1)
        claimed.label[first:stop] = k
        claimed.is_free[[first, stop]] |= claim.is_exact
    return claimed


def _candidates(nearest: Ints, claimed: _Claimed) -> dict[int, Ints]:
    """The chords at which each line is tried: where it is claimed, and around where it is the nearest.

    That is for two more runs of nearest lines, or all of a label. So the path can stay on a line while the
    pilot strays to the next one.
    """
    starts, stops = equal_runs(nearest)
    run = np.arange(len(starts))
    firsts, afters = (
        np.repeat(edges, np.diff(equal_runs(claimed.label), axis=0)[0]) for edges in equal_runs(claimed.label)
    )
    label_starts = np.where(claimed.label[starts] >= 0, firsts[starts], starts)
    label_stops = np.where(claimed.label[stops - 1] >= 0, afters[stops - 1], stops)
    claim_starts, claim_stops = equal_runs(claimed.line)
    numbers = np.r_[nearest[starts], claimed.line[claim_starts]]
    spans = np.column_stack(
        [
            np.r_[np.minimum(starts.take(run - 2, mode="clip"), label_starts), claim_starts],
            np.r_[np.maximum(stops.take(run + 2, mode="clip"), label_stops), claim_stops],
        ]
    )
    return {number: np.unique(ranges(*own.T)) for number, own in grouped(numbers, spans) if number >= 0}


def _peaks(scores: Floats, run: Ints) -> Flags:
    """Which scores are as high as their neighbours in the same run."""
    is_edge = np.diff(run) != 0
    rises = np.diff(scores)
    return np.r_[True, is_edge | (rises >= 0)] & np.r_[is_edge | (rises <= 0), True]


def _doors(
    lines: ReferenceLines, number: int, tried: Ints, chords: Chords, claimed: _Claimed, is_spare: Flags
) -> Iterator[Door]:
    """The doors of one line: its best ones, and the spare ones at which the path can make way for another line."""
    name = lines.names[number]
    line = lines.lines[name]
    lane_m = lines.lanes_m[name]
    start = chords.start[tried]
    vector = chords.vector[tried]
    along_m, left_m = (values.reshape(2, -1) for values in line.locate(np.concatenate([start, start + vector])))
    middle_m = along_m.mean(0)
    length_m = np.abs(vector)
    progress_m = (vector * np.conj(line.directions[line.segment_at(middle_m)])).real
    within_m = along_m.clip(0, line.length_m)
    # Only what lies between the ends of the line counts.
    is_outside = (within_m != along_m).any(0)
    progress_m = np.where(is_outside, within_m[1] - within_m[0], progress_m)

    is_labelled = claimed.line[tried] == number
    lanes = np.abs(left_m.mean(0)) / lane_m
    widths = lanes / np.where(claimed.label[tried] >= 0, _LABELLED_LANES, 1)
    in_lane = np.interp(widths, [OWN_LANE, 2 - OWN_LANE], [1, -1])
    worth = (_IN_LANE_GAIN + _LABEL_GAIN * is_labelled) * in_lane
    worth += (1 - _IN_LANE_GAIN) * np.exp(-0.5 * (lanes / _NEAR_LANES) ** 2)

    is_at_an_end = np.minimum(along_m, line.length_m - along_m) < chords.usual_m
    costs_m = lane_m * (left_m / (_JOINING_LANES * lane_m * (1 + is_labelled))) ** 2
    costs_m = np.where(
        is_at_an_end, np.minimum(costs_m, min(_END_COST, line.length_m / (3 * lane_m)) * np.abs(left_m)), costs_m
    )
    costs_m *= ~claimed.is_free[[tried, tried + 1]]
    costs_m[0] += hold_m(lines, name, chords) / 4

    # What is flown without progress is lost. Beyond an end, as on a run-in, little of it is.
    idle_m = np.where(is_outside, _LABEL_GAIN, 1) * (length_m - np.abs(progress_m))
    run = np.cumsum(np.diff(tried, prepend=-2) > 1)
    for sense in (1, -1):
        forwards_m = sense * progress_m
        gains_m = np.where(forwards_m > 0, worth, _BACKWARDS_COST) * forwards_m
        gains_m -= idle_m
        so_far_m = running_total(gains_m)
        entries = -so_far_m[:-1] - costs_m[0]
        exits = so_far_m[1:] - costs_m[1]
        may_enter = (_peaks(entries, run) | is_spare[tried]) & (entries + np.maximum.accumulate(exits[::-1])[::-1] > 0)
        may_leave = (_peaks(exits, run) | is_spare[tried + 1]) & (exits + np.maximum.accumulate(entries) > 0)
        for is_entry, chosen, scores in ((True, may_enter, entries), (False, may_leave, exits)):
            places = tried[chosen] + (not is_entry)
            for place, score, number in zip(
                places.tolist(), scores[chosen].tolist(), run[chosen].tolist(), strict=True
            ):
                yield Door(place, is_entry, score, name, (sense, number))


def doors_of(lines: ReferenceLines, chords: Chords, is_break: Flags, claims: Sequence[Claim]) -> list[Door]:
    """The doors of all lines along a track, in order. No visit can include a chord that `is_break`."""
    if not len(chords.vector):
        return []
    claimed = _claimed(lines, chords, is_break, claims)
    nearest = lines.nearest(chords.start + chords.vector / 2, chords.vector)
    is_spare = np.r_[True, (np.diff(nearest) != 0) | (np.diff(claimed.line) != 0), True]
    is_spare[::_SPARE_CHORDS] = True
    doors: list[Door] = []
    for number, tried in _candidates(nearest, claimed).items():
        if not is_break[tried].all():
            doors += _doors(lines, number, tried[~is_break[tried]], chords, claimed, is_spare)
    return sorted(doors)


def closed(doors: Sequence[Door], visits: Sequence[Visit]) -> list[Door]:
    """The doors that are left if the path may not be on these lines at these chords."""
    edges = defaultdict[str, list[int]](list)
    for visit in visits:
        edges[visit.line] += [visit.chords.start, visit.chords.stop]
    left = []
    for door in doors:
        passed = bisect_right(edges.get(door.line, ()), door.place - (not door.is_entry))
        if passed % 2 == 0:
            left.append(door._replace(run=(*door.run, passed)) if passed else door)
    return left


class _Path(NamedTuple):
    """The best path up to some place, as its last visit and the path before that."""

    gain_m: float
    visit: Visit | None = None
    before: "_Path | None" = None


def best_path(doors: Sequence[Door]) -> list[Visit]:
    """The visits in order."""
    best = _Path(0.0)
    # For each run of each line: the best gain on entering it so far, the place, and the path before that.
    entered: dict[tuple[str, tuple[int, ...]], tuple[float, int, _Path]] = {}
    for place, is_entry, score, line, run in doors:
        gain_m, start, before = entered.get((line, run), (-np.inf, 0, best))
        if is_entry and best.gain_m + score > gain_m:
            entered[line, run] = (best.gain_m + score, place, best)
        elif not is_entry and gain_m + score > best.gain_m:
            best = _Path(gain_m + score, Visit(line, slice(start, place)), before)

    visits = []
    while best.visit and best.before:
        visits.append(best.visit)
        best = best.before
    return visits[::-1]
