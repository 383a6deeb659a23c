"""Give each reading of a sensor the place where it was taken."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from flightpath._utils import arguments
from flightpath._utils.arrays import Flags, Floats, Ints, Points, pieces, typical
from flightpath.stages.motion import bridge
from flightpath.stages.smoothing import smoothable
from flightpath.stages.spline import fit_spline

STATUSES = ("ok", "no_time", "outside_flight", "outage", "step", "no_direction")
_OK, _NO_TIME, _OUTSIDE, _OUTAGE, _STEP, _NO_DIRECTION = range(len(STATUSES))

# Over this gap a curve through the fixes misses a helicopter by under a metre RMS; over twice it, by four.
_MAX_GAP_S = 5.0
# A slower logger may still lose one fix.
_MAX_GAP_INTERVALS = 2.5
# Seconds since 1970, less a lag, can miss the moment of a fix by this much through rounding alone.
_SAME_MOMENT_S = 1e-6
# Below this share of its cruising speed an aircraft hovers, and its track no longer shows which way it points.
_HOVER_SHARE = 0.1
# The position of a receiver that stands still wanders more slowly than this.
_STANDING_M_S = 0.2


@dataclass(frozen=True)
class Located:
    """The place of each reading, in the order given.

    Attributes
    ----------
    easting, northing
        The sensor's position in metres; NaN unless the status is ``"ok"``.
    status
        ``"ok"``, or why there is no position: ``"no_time"``, ``"outside_flight"``, ``"outage"``, ``"step"``,
        or ``"no_direction"`` for an offset from a stretch of track that never moves.
    nearest
        The index of the fix with a position that is nearest in time, after the lag. It is -1 for a reading
        without a time, and on a flight without positions.
    """

    easting: Floats
    northing: Floats
    status: NDArray[Any]
    nearest: Ints


def _velocity(clock: Floats, points: Points, joined: Flags) -> Points:
    """At each fix, the slope of a parabola through its joined neighbours; 0 if it has none."""
    interval = np.diff(clock)
    weight = np.pad(joined / interval, 1)
    chord = np.pad(np.diff(points) / interval, 1)
    return (weight[:-1] * chord[:-1] + weight[1:] * chord[1:]) / (weight[:-1] + weight[1:]).clip(1e-300)


def _course(clock: Floats, points: Points, joined: Flags) -> Floats:
    """The direction of the smoothed track at each fix, in radians from east, or NaN.

    A hovering aircraft keeps the direction in which it last moved, or before that the one in which it first does.
    """
    velocity = _velocity(clock, fit_spline(clock, points, joined & smoothable(clock, points)).points, joined)
    speed = np.abs(velocity)
    # The median by distance, which no wait on the ground can lower.
    ordered = np.sort(speed)
    cruise = ordered[np.searchsorted(np.cumsum(ordered), ordered.sum() / 2)]
    moving = np.flatnonzero(speed > max(_HOVER_SHARE * cruise, _STANDING_M_S))
    course = np.full(len(clock), np.nan)
    if len(moving):
        stretch = np.cumsum(np.r_[0, ~joined])
        later = np.searchsorted(moving, np.arange(len(clock)), side="right")
        for shown_by in (moving[later.clip(max=len(moving) - 1)], moving[(later - 1).clip(0)]):
            course = np.where(stretch[shown_by] == stretch, np.angle(velocity[shown_by]), course)
    return course


class Locator:
    """One flight, prepared once to place any number of blocks of readings. `locate` explains the arguments.

    Each reading is placed on its own, so the results do not depend on where the blocks are cut.
    """

    def __init__(
        self,
        clock: ArrayLike,
        easting: ArrayLike,
        northing: ArrayLike,
        *,
        lag_s: float = 0.0,
        forward_m: float = 0.0,
        right_m: float = 0.0,
        breaks: ArrayLike = (),
        max_gap_s: float | None = None,
    ) -> None:
        ticks, points = arguments.track(clock, easting, northing)
        self._lag_s = arguments.number("lag_s", lag_s)
        self._offset = complex(arguments.number("forward_m", forward_m), -arguments.number("right_m", right_m))
        self._rows = np.flatnonzero(np.isfinite(points))
        self._clock = ticks[self._rows]
        self._points = points[self._rows]
        self._span = (ticks[0] - _SAME_MOMENT_S, ticks[-1] + _SAME_MOMENT_S) if len(ticks) else (np.inf, -np.inf)

        interval = np.diff(self._clock)
        if max_gap_s is None:
            max_gap_s = max(_MAX_GAP_S, _MAX_GAP_INTERVALS * typical(interval))
        is_outage = interval > arguments.number("max_gap_s", max_gap_s, above=0) + _SAME_MOMENT_S
        is_step = np.diff(pieces(arguments.indices("breaks", breaks, len(ticks)), len(ticks))[self._rows]) > 0
        links = np.select([is_outage, is_step], [_OUTAGE, _STEP], _OK)
        # The status before each fix and after the last: a flight can begin and end without positions.
        self._before = np.r_[_OUTAGE, links, _OUTAGE].astype(np.int8)
        self._stretch = np.cumsum(np.r_[0, links != _OK])
        self._course = _course(self._clock, self._points, links == _OK) if self._offset and len(self._rows) else None

    def place(self, when: ArrayLike) -> Located:
        """Place readings that are stamped `when`, in seconds on the flight's clock."""
        points, code, nearest = self.coded(when)
        return Located(points.real, points.imag, np.array(STATUSES, object)[code], nearest)

    def coded(self, when: ArrayLike) -> tuple[Points, Ints, Ints]:
        """As `place`, with each status as its index in `STATUSES`."""
        moment = arguments.series(when=when)[0] - self._lag_s
        has_time = np.isfinite(moment)
        code = np.full(len(moment), _OUTAGE, np.int8)
        points = np.full(len(moment), complex(np.nan, np.nan))
        nearest = np.full(len(moment), -1)
        if len(self._rows):
            code[has_time], points[has_time], nearest[has_time] = self._on_the_track(moment[has_time])
        code[(code != _OK) & ((moment < self._span[0]) | (moment > self._span[1]))] = _OUTSIDE
        code[~has_time] = _NO_TIME
        return points, code, nearest

    def _on_the_track(self, moment: Floats) -> tuple[Ints, Points, Ints]:
        clock = self._clock
        after = np.searchsorted(self._clock, moment)
        left = (after - 1).clip(0)
        right = after.clip(max=len(clock) - 1)
        near = np.where(moment - clock[left] <= clock[right] - moment, left, right)
        on_fix = np.abs(moment - clock[near]) <= _SAME_MOMENT_S
        code = np.where(on_fix, _OK, self._before[after])
        points = self._points[near]
        between = (code == _OK) & ~on_fix
        if between.any():
            points[between] = bridge(clock, self._points, moment[between], self._stretch)
        if self._course is not None:
            course = self._course[near]
            left = left[between]
            right = right[between]
            turn = (self._course[right] - self._course[left] + np.pi) % (2 * np.pi) - np.pi
            course[between] = self._course[left] + turn * (moment[between] - clock[left]) / (clock[right] - clock[left])
            code[(code == _OK) & np.isnan(course)] = _NO_DIRECTION
            points += self._offset * (np.cos(course) + 1j * np.sin(course))
        points[code != _OK] = complex(np.nan, np.nan)
        return code, points, self._rows[near]


def locate(
    clock: ArrayLike,
    easting: ArrayLike,
    northing: ArrayLike,
    when: ArrayLike,
    *,
    lag_s: float = 0.0,
    forward_m: float = 0.0,
    right_m: float = 0.0,
    breaks: ArrayLike = (),
    max_gap_s: float | None = None,
) -> Located:
    """The position of a sensor at each of its readings, on a curve through the flight's fixes.

    Parameters
    ----------
    clock, easting, northing
        The track: strictly rising seconds, and metres in one plane, with NaN for no position.
    when
        The stamp of each reading on the same clock, at any rate and in any order, with NaN for none.
    lag_s
        A reading stamped t belongs where the sensor was at t - `lag_s`.
    forward_m, right_m
        The sensor's place relative to the antenna, along and across the track. A towed bird has a negative
        `forward_m`. While the aircraft hovers, the last direction of the track is kept.
    breaks
        The index of the first fix after each step. No reading is placed between it and the fix before.
    max_gap_s
        A longer time between two positions is an outage. By default 5 s, or 2.5 sampling intervals if
        that is more.

    Returns
    -------
    Located
        For each reading its easting and northing in metres, its status, and the index of the nearest fix.

    Examples
    --------
    Northwards at 30 m/s, with a bird 20 m behind:

    >>> located = locate([0, 1, 2, 3], [0] * 4, [0, 30, 60, 90], [2.25, 9], lag_s=0.5, forward_m=-20)
    >>> located.northing.tolist(), located.status.tolist(), located.nearest.tolist()
    ([32.5, nan], ['ok', 'outside_flight'], [2, 3])
    """
    return Locator(
        clock, easting, northing, lag_s=lag_s, forward_m=forward_m, right_m=right_m, breaks=breaks, max_gap_s=max_gap_s
    ).place(when)
