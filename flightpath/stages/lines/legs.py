"""The legs of one flight: long stretches that keep to one direction.

Rate of turn cannot tell a wandering helicopter from an aeroplane's wide turn, so legs are found by
direction instead. The most flown direction is taken first, then the most flown of what remains.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Flags, Floats, Ints, Points, equal_runs, sample, unit
from flightpath._utils.runs import Runs
from flightpath.stages.lines.chords import Chords

_MIN_CHORDS = 4
# A parked receiver drifts along straight paths too.
_MIN_LENGTH_M = 25.0
_MAX_DIRECTIONS = 12
_SWERVE = np.radians(60)
_SAME_DIRECTION = np.radians(30)
# Chords this near a direction that was searched have no say in the next.
_VOTED = np.radians(20)
_KEPT_POINTS = 60
# Directions are counted in 90 bins round the circle, each with its two neighbours.
_WITH_NEIGHBOURS = (np.arange(90) + np.array([[0], [-1], [1]])) % 90


class Leg(NamedTuple):
    """Some fixes of a leg, from its first to its last, and the distance flown before either end.

    An end is `loose` where the aircraft did not turn there from another line, or into one.
    """

    flight: int
    fixes: Ints
    points: Points
    flown_m: tuple[float, float]
    loose: tuple[bool, bool] = (False, False)

    @property
    def ends(self) -> tuple[complex, complex]:
        return self.points.item(0), self.points.item(-1)

    @property
    def chord(self) -> complex:
        return self.points.item(-1) - self.points.item(0)


def _busiest_direction(doubled: Points, weight: Floats) -> complex:
    """From the squares of unit vectors, in which opposite directions are alike."""
    counts = np.bincount(np.floor(np.angle(doubled, deg=True) / 4).astype(int) % 90, weight, 90)
    peak = np.exp(1j * np.radians(4 * counts[_WITH_NEIGHBOURS].sum(0).argmax() + 2))
    # Lines that wind are flown most at their extreme headings; move to the middle between them.
    for _ in range(3):
        near = (doubled * np.conj(peak)).real > np.cos(2 * np.radians(40))
        peak = unit(doubled @ (weight * near))
    return complex(np.sqrt(peak))


def _cores(starts: Ints, stops: Ints, turned: Floats, middle: Points) -> tuple[Ints, Ints, Floats]:
    """Start, stop and direction of each run without the turns and oblique approaches at its ends.

    `turned` is each chord's angle, and `middle` its position, in the frame of the runs' rough direction.
    """
    runs = Runs(starts, stops)
    direction = runs.median(angles := turned[runs.place])
    astray = np.abs(angles - runs.spread(direction))
    on_course = astray <= runs.spread((4 * runs.median(astray)).clip(np.radians(5), np.radians(45)))
    local = (middle[runs.place] - runs.spread(middle[starts])) * runs.spread(np.exp(-1j * direction))
    aside_m = np.abs(local.imag - runs.spread(runs.median(local.imag, on_course)))
    band_m = np.maximum(5 * runs.median(aside_m, on_course), 0.02 * np.abs(local[runs.last]))
    good = runs.place[on_course & (aside_m <= runs.spread(band_m + 1e-3))]
    return good[np.searchsorted(good, starts)], good[np.searchsorted(good, stops) - 1] + 1, direction


def _is_arc(starts: Ints, stops: Ints, turned: Floats) -> Flags:
    swept = np.abs(turned[stops - 1] - turned[starts])
    could_be = (swept > _SAME_DIRECTION) & (stops - starts < 40)
    if not could_be.any():
        return could_be
    wound = np.r_[0, np.cumsum(np.abs(np.diff(turned)))]
    return could_be & (wound[stops - 1] - wound[starts] < 1.3 * swept)


def _doglegs(starts: Ints, stops: Ints, middle: Points) -> Ints:
    """The corner of each run that is two straight parts, such as a ferry and the line it leads into; else 0."""
    runs = Runs(starts, stops)
    scale = 1 / (middle[stops - 1] - middle[starts] + 1e-9)
    local = (middle[runs.place] - runs.spread(middle[starts])) * runs.spread(scale)
    corners = np.zeros(len(starts), int)
    is_bent = np.maximum.reduceat(np.abs(local.imag), runs.first) > 0.015
    for k in np.flatnonzero(is_bent & (runs.counts >= 4 * _MIN_CHORDS)):
        along, aside = (part[runs.first[k] : runs.last[k] + 1] for part in (local.real, local.imag))
        corner, arch = np.abs(aside).argmax(), along * (1 - along)
        if 0 < along[corner] < 1 and _MIN_CHORDS <= corner <= len(along) - _MIN_CHORDS:
            off_tent = (aside - np.interp(along, [0, along[corner], 1], [0, aside[corner], 0])).std()
            off_arch = (aside - arch * (arch @ aside) / (arch @ arch)).std()
            corners[k] = (starts[k] + corner) * (off_tent < min(0.12 * abs(aside[corner]), 0.7 * off_arch))
    return corners


def _legs_along(axis: complex, chords: Chords, free: Flags) -> Iterator[tuple[int, int]]:
    """Start and stop of the legs, among the free chords, that run roughly along an axis."""
    # After the first direction few chords are free. All indices below count only those.
    places = np.flatnonzero(free)
    local = chords.vector[places] * np.conj(axis)
    sense = np.sign(local.real) * (np.abs(local.imag) < np.tan(_SWERVE) * np.abs(local.real))
    taken_before = places - np.arange(len(places))
    starts, stops = equal_runs(3 * taken_before + sense)
    is_long = (sense[starts] != 0) & (stops - starts >= _MIN_CHORDS)
    if not is_long.any():
        return
    starts, stops, turned = starts[is_long], stops[is_long], np.angle(local * np.sign(local.real))
    middle = chords.start[places] * np.conj(axis) + local / 2
    # Most of a leg is near its direction, which tells it from a turn without a closer look.
    near = np.flatnonzero(np.abs(turned) < _SAME_DIRECTION)
    while (worthwhile := near.searchsorted(stops) - near.searchsorted(starts) >= _MIN_CHORDS).any():
        starts, stops = starts[worthwhile], stops[worthwhile]
        first, last, direction = _cores(starts, stops, turned, middle)
        # What was cut off has skewed the medians.
        if (again := last - first < 0.85 * (stops - starts)).any():
            first[again], last[again], direction[again] = _cores(first[again], last[again], turned, middle)
        corner = _doglegs(first, last, middle)
        is_leg = (corner == 0) & (last - first >= _MIN_CHORDS) & (np.abs(direction) < _SAME_DIRECTION)
        is_leg &= ~_is_arc(first, last, turned)
        yield from zip(places[first[is_leg]].tolist(), (places[last[is_leg] - 1] + 1).tolist(), strict=True)
        first, last = np.where(corner, corner, first), np.where(corner, corner, last)
        starts, stops = np.column_stack([starts, last]).ravel(), np.column_stack([first, stops]).ravel()


def _as_legs(chords: Chords, first: Ints, stop: Ints, flight: int) -> list[Leg]:
    """Of each stretch of chords, a leg keeps some chords' starts and the last one's end."""
    is_long = np.abs(chords.start[stop - 1] + chords.vector[stop - 1] - chords.start[first]) >= _MIN_LENGTH_M
    first, stop, before_m = first[is_long], stop[is_long], np.r_[0, np.cumsum(chords.length_m)]
    every = (stop - first) // _KEPT_POINTS + 1
    kept = Runs.of_lengths((stop - first - 1) // every + 2)
    picked = kept.spread(first) + kept.place * kept.spread(every)
    picked[kept.last] = stop - 1
    fixes, points = chords.first[picked], chords.start[picked]
    fixes[kept.last] = chords.last[stop - 1]
    points[kept.last] += chords.vector[stop - 1]
    flown_m = zip(before_m[first].tolist(), before_m[stop].tolist(), strict=True)
    return [Leg(flight, fixes[own], points[own], ends_m) for own, ends_m in zip(kept.slices(), flown_m, strict=True)]


def find_legs(chords: Chords, flight: int = 0) -> list[Leg]:
    """A flight's legs, in the order they were flown. `flight` is its index in the survey."""
    free, votes, doubled = ~chords.jump, chords.flown_m, unit(chords.vector) ** 2
    found: list[tuple[int, int]] = []
    for _ in range(_MAX_DIRECTIONS):
        voters = np.flatnonzero(free & (votes > 0))
        if len(voters) < _MIN_CHORDS:
            break
        axis = _busiest_direction(doubled[sample(voters, 1500)], votes[sample(voters, 1500)])
        votes[voters[(doubled[voters] * np.conj(axis) ** 2).real > np.cos(2 * _VOTED)]] = 0
        for first, last in list(_legs_along(axis, chords, free)):
            found.append((first, last))
            free[first:last] = False

    starts, stops = np.array(sorted(found), int).reshape(-1, 2).T
    return _as_legs(chords, starts, stops, flight)
