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

from flightpath._utils.arrays import Flags, Floats, Ints, Points, equal_runs, grouped, ranges, running_total
from flightpath.stages.lines.chords import Chords
from flightpath.stages.lines.polyline import Polyline
from flightpath.stages.lines.references import OWN_LANE, ReferenceLines

# The gain for a metre of progress anywhere in a line's lane.
_IN_LANE_GAIN = 0.7
# The extra gain if the records have the line's label. Flying right on a line gains 1 even without a label, so the
# position counts for more than the label.
_LABEL_GAIN = 0.15
# "Right on the line" is within about this share of a lane.
_NEAR_LANES = 0.15
# A line's lane is this many times as wide for records that have its label. All lanes are as wide for records whose
# label does not name the nearest line.
_LABELLED_LANES = 4.0
# A chord is oblique if it moves sideways by more than this share of its length, which is 7°.
_OBLIQUE_SLOPE = 0.12
# A metre flown backwards costs this much, so that an orbit or a turn ends a pass.
_BACKWARDS_COST = 4.0
# The cost of entering a line at its end, for each metre of distance from the line. It is lower for a short line, which
# could not gain that much.
_END_COST = 1.5
# Entering in mid-line at this share of a lane from the line costs one lane width. With the line's label, twice the
# distance costs the same. The cost grows with the square of the distance.
_JOINING_LANES = 0.15
# An aircraft is on a line once it has followed the line for this share of its length.
_HOLD_SHARE = 0.1
# On a long line this distance is enough. Any reflight with its usual run-in is longer.
_LONGEST_HOLD_M = 1200.0
# The aircraft must follow the line for at least this many chords, or for half of a very short line.
HOLD_CHORDS = 6
# The path can change lines where the score has a peak, and also once in this many chords.
_SPARE_CHORDS = 25


class LabelClaim(NamedTuple):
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


def _claims_by_chord(lines: ReferenceLines, chords: Chords, is_break: Flags, claims: Sequence[LabelClaim]) -> _Claimed:
    count = len(chords.vector)
    claimed = _Claimed(np.full(count, -1), np.full(count, -1), np.r_[True, is_break] | np.r_[is_break, True])
    numbers: dict[str | None, int] = {name: k for k, name in enumerate(lines.names)}
    for k, claim in enumerate(claims):
        first, stop = np.searchsorted(chords.first, claim.start), np.searchsorted(chords.last, claim.stop)
        claimed.line[first:stop] = numbers.get(claim.line, -1)
        claimed.label[first:stop] = k
        claimed.is_free[[first, stop]] |= claim.is_exact
    return claimed


def _candidate_chords(nearest: Ints, claimed: _Claimed) -> dict[int, Ints]:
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
    return {number: np.unique(ranges(*line_spans.T)) for number, line_spans in grouped(numbers, spans) if number >= 0}


def _is_local_peak(scores: Floats, run: Ints) -> Flags:
    """Which scores are as high as their neighbours in the same run."""
    is_edge = run[1:] != run[:-1]
    is_peak = np.ones(len(scores), bool)
    is_peak[1:] = is_edge | (scores[1:] >= scores[:-1])
    is_peak[:-1] &= is_edge | (scores[1:] <= scores[:-1])
    return is_peak


class _ChordsOnLine(NamedTuple):
    """How some chords lie to a line. `along_m` and `left_m` have a row for their starts, and one for their ends.

    Only what lies between the ends of the line is `progress_m`. The rest of a chord's length is `idle_m`.
    """

    along_m: Floats
    left_m: Floats
    progress_m: Floats
    idle_m: Floats
    slope: Floats


def _locate_chords(line: Polyline, start: Points, vector: Points) -> _ChordsOnLine:
    along_m, left_m = (values.reshape(2, -1) for values in line.locate(np.concatenate([start, start + vector])))
    within_m = along_m.clip(0, line.length_m)
    is_outside = (within_m != along_m).any(0)
    # By the line's direction, since the distance along a ring jumps where it closes.
    progress_m = (vector * np.conj(line.directions[line.segment_at(along_m[0])])).real
    progress_m = np.where(is_outside, within_m[1] - within_m[0], progress_m)
    length_m = np.abs(vector)
    # Flying beyond an end of the line, as on a run-in, costs little.
    idle_m = np.where(is_outside, _LABEL_GAIN, 1) * (length_m - np.abs(progress_m))
    return _ChordsOnLine(along_m, left_m, progress_m, idle_m, np.abs(left_m[1] - left_m[0]) / length_m)


def _gain_per_metre(located: _ChordsOnLine, lane_m: float, is_wide: Flags, has_its_label: Flags) -> Floats:
    """What a metre of progress gains in each chord. A label makes the lane wide."""
    lanes = np.abs(located.left_m[0] + located.left_m[1]) / (2 * lane_m)
    in_lane = np.interp(lanes / np.where(is_wide, _LABELLED_LANES, 1), [OWN_LANE, 2 - OWN_LANE], [1, -1])
    gain = (_IN_LANE_GAIN + _LABEL_GAIN * has_its_label) * in_lane
    gain += (1 - _IN_LANE_GAIN) * np.exp(-0.5 * (lanes / _NEAR_LANES) ** 2)
    # A transit crosses the lines at a small angle, so an oblique chord without a label gains little.
    return np.where((located.slope > _OBLIQUE_SLOPE) & ~is_wide, np.minimum(gain, 2 * _LABEL_GAIN), gain)


def _door_costs_m(located: _ChordsOnLine, line_m: float, lane_m: float, chord_m: float, has_its_label: Flags) -> Floats:
    """A row for entering the line at the start of each chord, and one for leaving it at the end."""
    aside_m = np.abs(located.left_m)
    in_mid_line_m = lane_m * (aside_m / (_JOINING_LANES * lane_m * (1 + has_its_label))) ** 2
    at_an_end_m = min(_END_COST, line_m / (3 * lane_m)) * (aside_m - _NEAR_LANES * lane_m).clip(0)
    is_at_an_end = np.minimum(located.along_m, line_m - located.along_m) < chord_m
    costs_m = np.where(is_at_an_end, np.minimum(in_mid_line_m, at_an_end_m), in_mid_line_m)
    # The path cannot enter or leave at a chord that runs across the line: that chord may be the end of a tie.
    return np.where(located.slope > 0.5, np.inf, costs_m)


def _doors_of_line(
    lines: ReferenceLines,
    number: int,
    tried: Ints,
    chords: Chords,
    claimed: _Claimed,
    is_in_doubt: Flags,
    is_spare: Flags,
) -> Iterator[Door]:
    """The doors of one line: its best ones, and the spare ones at which the path can make way for another line."""
    name = lines.names[number]
    line = lines.lines[name]
    lane_m = lines.lanes_m[name]
    located = _locate_chords(line, chords.start[tried], chords.vector[tried])
    has_its_label = claimed.line[tried] == number
    gain_per_metre = _gain_per_metre(located, lane_m, has_its_label | is_in_doubt[tried], has_its_label)
    costs_m = _door_costs_m(located, line.length_m, lane_m, chords.usual_m, has_its_label)
    costs_m[claimed.is_free[[tried, tried + 1]]] = 0
    entering_m = hold_m(lines, name, chords) / 4
    run = np.cumsum(np.diff(tried, prepend=-2) > 1)
    for sense in (1, -1):
        forwards_m = sense * located.progress_m
        gains_m = np.where(forwards_m > 0, gain_per_metre, _BACKWARDS_COST) * forwards_m - located.idle_m
        if gains_m.clip(0).sum() <= entering_m:
            continue
        so_far_m = running_total(gains_m)
        entries = -so_far_m[:-1] - costs_m[0] - entering_m
        exits = so_far_m[1:] - costs_m[1]
        # A door is of no use if no visit through it can gain.
        may_enter = (_is_local_peak(entries, run) | is_spare[tried]) & (
            entries + np.maximum.accumulate(exits[::-1])[::-1] > 0
        )
        may_leave = (_is_local_peak(exits, run) | is_spare[tried + 1]) & (exits + np.maximum.accumulate(entries) > 0)
        for is_entry, chosen, scores in ((True, may_enter, entries), (False, may_leave, exits)):
            doors = zip(tried[chosen].tolist(), scores[chosen].tolist(), run[chosen].tolist(), strict=True)
            yield from (Door(chord + (not is_entry), is_entry, score, name, (sense, k)) for chord, score, k in doors)


def doors_of(
    lines: ReferenceLines, chords: Chords, is_break: Flags, claims: Sequence[LabelClaim], is_open: Flags
) -> list[Door]:
    """The doors of all lines along a track, in order. A visit can include a chord that `is_open` and no break."""
    if not is_open.any():
        return []
    claimed = _claims_by_chord(lines, chords, is_break, claims)
    nearest = np.full(len(is_open), -1)
    nearest[is_open] = lines.nearest(chords.start[is_open] + chords.vector[is_open] / 2, chords.vector[is_open])
    is_spare = np.r_[True, (np.diff(nearest) != 0) | (np.diff(claimed.line) != 0), True]
    is_spare[::_SPARE_CHORDS] = True
    is_in_doubt = (claimed.label >= 0) & ((claimed.line != nearest) | (nearest < 0))
    is_usable = is_open & ~is_break
    doors: list[Door] = []
    for number, tried in _candidate_chords(nearest, claimed).items():
        if is_usable[tried].any():
            doors += _doors_of_line(lines, number, tried[is_usable[tried]], chords, claimed, is_in_doubt, is_spare)
    return sorted(doors)


def closed(doors: Sequence[Door], visits: Sequence[Visit]) -> list[Door]:
    """The doors that are left if the path may not be on these lines at these chords."""
    edges = defaultdict[str, list[int]](list)
    for visit in visits:
        edges[visit.line] += [visit.chords.start, visit.chords.stop]
    open_doors = []
    for door in doors:
        passed = bisect_right(edges.get(door.line, ()), door.place - (not door.is_entry))
        if passed % 2 == 0:
            open_doors.append(door._replace(run=(*door.run, passed)) if passed else door)
    return open_doors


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
