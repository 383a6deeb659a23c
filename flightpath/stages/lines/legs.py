"""The legs of one flight: long stretches that keep to one course.

Rate of turn cannot tell a wandering helicopter from an aeroplane's wide turn, so legs are found by
direction instead. The most flown direction is taken first, then the most flown of what remains.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Flags, Floats, Ints, Points, equal_runs, running_total, sample, unit
from flightpath._utils.runs import Runs
from flightpath.stages.lines.chords import Chords

# Fewer chords than this show no course.
_MIN_CHORDS = 4
# A parked receiver drifts along straight paths too.
_MIN_LENGTH_M = 25.0
# The course of a leg is within this angle of the direction that is being searched.
_SAME_DIRECTION = np.radians(30)
# A single chord of a leg may differ from that direction by up to this angle.
_SWERVE = np.radians(60)
# Chords within this angle of a direction that was searched are not used to choose the next direction.
_VOTED = np.radians(20)
# The headings of a winding line lie within this angle of the most flown one.
_WINDING = np.radians(40)
# Directions are counted in this many bins.
_BINS = 30
# A line strays from its course by less than this many times its median amount. That is 3.4 standard deviations.
WANDERS = 5.0
# A chord is aligned within this many times the median angle off the course, but within these limits.
_HEADING_WANDERS = 4.0
_HEADING_LIMITS = np.radians(5), np.radians(45)
# A stretch beside the course belongs to the leg if its length is this many times its distance outside the leg's band.
_ASIDE_COST = 15.0
# From one fix to the next, the straight part goes on while it advances this many times more than it bends away.
_CORNER_COST = 6.0
# An arc turns one way: all its changes of heading add up to less than this many times the net change.
_ARC_WINDING = 1.3
# A dogleg's corner is off the straight way by this share of its length, which makes a bend of 3.4°.
_DOGLEG_SHARE = 0.015
# At least this many chords are needed to tell a dogleg from a line that wanders.
_DOGLEG_CHORDS = 16
# The scatter about a dogleg's two straight parts is below this share of the offset of its corner.
_DOGLEG_SCATTER = 0.12
# That scatter is also below this share of the scatter about a parabola.
_DOGLEG_OVER_ARCH = 0.7
# A jump of up to this is a fault of the receiver. A larger one may lead to another line.
_GNSS_JUMP_M = 200.0
# The usual leg keeps about this many points, since those of all flights are held at once.
_KEPT_POINTS = 60


class Leg(NamedTuple):
    """Some fixes of a leg, from its first to its last, and the distance flown before either end.

    `shape` is its `points` with the small jumps taken out.
    """

    flight: int
    fixes: Ints
    points: Points
    shape: Points
    flown_m: tuple[float, float]
    ends: tuple[complex, complex]
    centre: complex

    @classmethod
    def of(cls, flight: int, fixes: Ints, points: Points, shape: Points, flown_m: tuple[float, float]) -> "Leg":
        return cls(flight, fixes, points, shape, flown_m, (points.item(0), points.item(-1)), complex(points.mean()))

    @property
    def chord(self) -> complex:
        return self.ends[1] - self.ends[0]

    def part(self, first: int | np.integer, last: int | np.integer) -> "Leg":
        """The leg from one of its points to another."""
        span = slice(first, last + 1)
        return Leg.of(self.flight, self.fixes[span], self.points[span], self.shape[span], self.flown_m)

    def joined(self, later: "Leg") -> "Leg":
        return Leg.of(
            self.flight,
            np.r_[self.fixes, later.fixes],
            np.r_[self.points, later.points],
            np.r_[self.shape, later.shape],
            (self.flown_m[0], later.flown_m[1]),
        )


def _busiest_direction(doubled: Points, weight: Floats) -> complex:
    """The most flown direction. `doubled` holds squared unit vectors, so that opposite directions are equal."""
    bins = np.floor(np.angle(doubled) / (2 * np.pi) * _BINS).astype(int) % _BINS
    peak = unit(doubled @ (weight * (bins == np.bincount(bins, weight).argmax())))
    # Lines that wind are flown most at their extreme headings; move to the middle between them.
    is_near = (doubled * np.conj(peak)).real > np.cos(2 * _WINDING)
    return complex(np.sqrt(unit(doubled @ (weight * is_near))))


def _trim_runs_to_course(starts: Ints, stops: Ints, heading: Floats, middle: Points) -> tuple[Ints, Ints, Floats]:
    """Start, stop and course of each run of chords, without the turns and oblique approaches at its ends."""
    runs = Runs(starts, stops)
    course = runs.median(heading[runs.place])
    astray = np.abs(heading[runs.place] - runs.spread(course))
    is_aligned = astray <= runs.spread((_HEADING_WANDERS * runs.median(astray)).clip(*_HEADING_LIMITS))
    local = middle[runs.place] * runs.spread(np.exp(-1j * course))
    aside_m = np.abs(local.imag - runs.spread(runs.median(local.imag, is_aligned)))
    band_m = WANDERS * runs.median(aside_m, is_aligned)
    cost_m = np.where(is_aligned, _ASIDE_COST * (aside_m - runs.spread(band_m)).clip(0), np.inf)
    first = runs.place_of_highest(-local.real - cost_m)
    last = runs.place_of_highest(local.real - cost_m)
    return np.minimum(first, last), np.maximum(first, last) + 1, course


def _is_arc(starts: Ints, stops: Ints, heading: Floats) -> Flags:
    """Whether each run is a part of a wide turn."""
    swept = np.abs(heading[stops - 1] - heading[starts])
    wound = running_total(np.abs(np.diff(heading)))
    return (swept > _SAME_DIRECTION) & (wound[stops - 1] - wound[starts] < _ARC_WINDING * swept)


def _dogleg_corners(starts: Ints, stops: Ints, middle: Points) -> Ints:
    """The corner of each run that is two straight parts, such as a ferry and the line it leads into; else 0."""
    runs = Runs(starts, stops)
    local = (middle[runs.place] - runs.spread(middle[starts])) / runs.spread(middle[stops - 1] - middle[starts] + 1e-9)
    is_bent = np.maximum.reduceat(np.abs(local.imag), runs.first) > _DOGLEG_SHARE
    corners = np.zeros(len(starts), int)
    for k in np.flatnonzero(is_bent & (runs.counts >= _DOGLEG_CHORDS)):
        run_points = local[runs.first[k] : runs.last[k] + 1]
        along = run_points.real
        aside = run_points.imag
        corner = np.abs(aside).argmax()
        if not (0 < along[corner] < 1 and _MIN_CHORDS <= corner <= len(run_points) - _MIN_CHORDS):
            continue
        off_dogleg = (aside - np.interp(along, [0, along[corner], 1], [0, aside[corner], 0])).std()
        arch = along * (1 - along)
        off_arch = (aside - arch * (arch @ aside) / (arch @ arch)).std()
        if off_dogleg < min(_DOGLEG_SCATTER * abs(aside[corner]), _DOGLEG_OVER_ARCH * off_arch):
            corners[k] = starts[k] + corner
    return corners


def _without_brief_reversals(sense: Floats) -> Floats:
    """The sense (forwards or backwards) of each chord, without the brief reversals from noise or a small jump."""
    starts, stops = equal_runs(sense)
    counts = stops - starts
    run_sense = sense[starts]
    is_brief = (counts[1:-1] < _MIN_CHORDS) & (run_sense[:-2] == run_sense[2:]) & (run_sense[2:] != 0)
    run_sense[1:-1] = np.where(is_brief, run_sense[2:], run_sense[1:-1])
    return np.repeat(run_sense, counts)


def _legs_along(axis: complex, chords: Chords, jumped: Points, free: Flags) -> Iterator[tuple[int, int]]:
    """Start and stop of the legs, among the free chords, that run roughly along an axis."""
    # After the first direction few chords are free. All indices below count only those.
    places = np.flatnonzero(free)
    local = chords.vector[places] * np.conj(axis)
    sense = np.sign(local.real) * (np.abs(local.imag) < np.tan(_SWERVE) * np.abs(local.real))
    sense = _without_brief_reversals(sense)
    taken_before = places - np.arange(len(places))
    starts, stops = equal_runs(3 * taken_before + sense)
    # Each run is turned to point forwards.
    heading = np.angle(local * sense)
    middle = ((chords.start[places] - jumped[places]) * np.conj(axis) + local * 0.5) * sense
    near_before = running_total((np.abs(heading) < _SAME_DIRECTION) & (sense != 0))
    while True:
        is_worthwhile = near_before[stops] - near_before[starts] >= _MIN_CHORDS
        if not is_worthwhile.any():
            break
        starts = starts[is_worthwhile]
        stops = stops[is_worthwhile]
        first, last, _ = _trim_runs_to_course(starts, stops, heading, middle)
        # Trim again, because the parts that were just removed had biased the medians.
        first, last, course = _trim_runs_to_course(first, last, heading, middle)
        corner = _dogleg_corners(first, last, middle)
        is_leg = (corner == 0) & (last - first >= _MIN_CHORDS) & (np.abs(course) < _SAME_DIRECTION)
        is_leg &= ~_is_arc(first, last, heading)
        yield from zip(places[first[is_leg]].tolist(), (places[last[is_leg] - 1] + 1).tolist(), strict=True)
        # What lies before and after each leg, or corner, is searched again.
        starts = np.r_[starts, np.where(corner, corner, last)]
        stops = np.r_[np.where(corner, corner, first), stops]


def _ends_of_straight_parts(chords: Chords, inner: Ints, outer: Ints, outward: Points) -> Ints:
    """The fix at which the straight part ends, sought between each `inner` fix and its `outer` fix."""
    runs = Runs(np.minimum(inner, outer), np.maximum(inner, outer) + 1)
    local = (chords.points[runs.place] - runs.spread(chords.points[inner])) * runs.spread(np.conj(unit(outward)))
    scores = np.nan_to_num(local.real - _CORNER_COST * np.abs(local.imag), nan=-np.inf)
    return runs.place_of_highest(scores)


def _kept_chords(starts: Ints, stops: Ints) -> tuple[Runs, Ints]:
    """Of each run of chords its first, its last, and every few of those from its third on."""
    counts = stops - starts
    stride = np.minimum(counts, int(np.median(counts))) // _KEPT_POINTS + 1
    runs = Runs.of_lengths((counts - 4) // stride + 3)
    kept = runs.spread(starts + 2) + (runs.place - 1) * runs.spread(stride)
    kept[runs.first] = starts
    kept[runs.last] = stops - 1
    return runs, kept


def _as_legs(chords: Chords, jumped: Points, starts: Ints, stops: Ints, flight: int) -> list[Leg]:
    """The legs that these runs of chords make. A corner can lie within a chord, so their ends are found by the fix."""
    reach = int(np.median(chords.last - chords.first)) - 1
    before = (chords.first[starts] - reach).clip(0)
    after = (chords.last[stops - 1] + reach).clip(max=len(chords.points) - 1)
    firsts = _ends_of_straight_parts(
        chords, chords.last[starts], before, chords.start[starts + 1] - chords.start[starts + 3]
    )
    lasts = _ends_of_straight_parts(
        chords, chords.first[stops - 1], after, chords.start[stops - 1] - chords.start[stops - 3]
    )
    # Where two legs meet without a corner, neither reaches into the other.
    firsts[1:] = np.maximum(firsts[1:], np.minimum(lasts[:-1], chords.first[starts[1:]]))
    lasts[:-1] = np.minimum(lasts[:-1], firsts[1:])

    runs, kept = _kept_chords(starts, stops)
    fixes = chords.first[kept]
    fixes[runs.first] = firsts
    fixes[runs.last] = lasts
    points = chords.points[fixes]
    shapes = points - (jumped[kept] - runs.spread(jumped[starts]))
    flown_m = running_total(chords.length_m)
    reached_m = zip(flown_m[starts].tolist(), flown_m[stops].tolist(), strict=True)
    ends = zip(chords.points[firsts].tolist(), chords.points[lasts].tolist(), strict=True)
    centres = (runs.total(points) / runs.counts).tolist()
    legs = [
        Leg(flight, fixes[leg_slice], points[leg_slice], shapes[leg_slice], *figures)
        for leg_slice, figures in zip(runs.slices(), zip(reached_m, ends, centres, strict=True), strict=True)
    ]
    return [leg for leg in legs if abs(leg.chord) >= _MIN_LENGTH_M]


def find_legs(chords: Chords, flight: int = 0) -> list[Leg]:
    """A flight's legs, in the order they were flown. `flight` is its index in the survey."""
    left_out = chords.start[1:] - chords.points[chords.last[:-1]]
    jumped = running_total(left_out * (np.abs(left_out) < _GNSS_JUMP_M))
    free = ~chords.jump
    doubled = unit(chords.vector) ** 2
    votes = chords.flown_m
    voters = np.flatnonzero(free)
    leg_spans: list[tuple[int, int]] = []
    while len(voters) >= _MIN_CHORDS:
        axis = _busiest_direction(doubled[sample(voters)], votes[sample(voters)])
        for start, stop in list(_legs_along(axis, chords, jumped, free)):
            leg_spans.append((start, stop))
            free[start:stop] = False
        has_voted = (doubled[voters] * np.conj(axis) ** 2).real > np.cos(2 * _VOTED)
        if not has_voted.any():
            break
        voters = voters[free[voters] & ~has_voted]
    if not leg_spans:
        return []
    starts, stops = np.array(sorted(leg_spans)).T
    return _as_legs(chords, jumped, starts, stops, flight)
