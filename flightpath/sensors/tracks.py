"""A flight as a sensor's stamps see it: when it was flown, and where a stamp leads."""

from typing import Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from flightpath._utils.arrays import Flags, Floats, Ints, equal_runs, typical
from flightpath._utils.table import Table
from flightpath.config.schema import Sensor
from flightpath.errors import ConfigError
from flightpath.sensors.model import READING_STATUSES
from flightpath.stages.locating import Locator
from flightpath.stages.ordering import cycles
from flightpath.stages.spikes.bridging import Status
from flightpath.survey.model import Flight
from flightpath.survey.strokes import pass_numbers

By: TypeAlias = Literal["time", "fiducial"]

_OK = READING_STATUSES.index("ok")
_OUTSIDE = READING_STATUSES.index("outside_flight")
# Stamps have stepped where they leave the track's own time by this share of an interval,
_STEP_SHARE = 0.5
# and by this many times their jitter.
_STEP_JITTERS = 10.0
# With no time, an interval is taken for a second.
_MAX_GAP_INTERVALS = 5.0


class Window(NamedTuple):
    """The records `rows` of a survey's flight number `flight`, whose stamps rise from `first` to `last`."""

    flight: int
    rows: slice
    first: float
    last: float
    interval: float


def _steady_stamps(table: Table) -> tuple[Floats, Ints, Flags]:
    """The recorded time without its jitter, a count of its steps, and the records whose time comes only once."""
    seconds = table["seconds"]
    ahead_s = table["stamp"] - seconds
    change = np.abs(np.diff(ahead_s, prepend=ahead_s[0]))
    steps = np.cumsum(change > max(_STEP_SHARE * typical(np.diff(seconds)), _STEP_JITTERS * float(np.median(change))))
    stamps = seconds + pd.Series(ahead_s).groupby(steps).transform("median").to_numpy()
    latest_before = np.maximum.accumulate(np.r_[-np.inf, stamps[:-1]])
    earliest_after = np.minimum.accumulate(np.r_[stamps[1:], np.inf][::-1])[::-1]
    return stamps, steps, (latest_before < stamps) & (stamps < earliest_after)


def windows_of(number: int, table: Table) -> dict[By, list[Window]]:
    """One for the flight's time, if it has one, and one for each round of its counter."""

    def window(rows: slice, stamps: Floats) -> Window:
        return Window(number, rows, float(stamps[rows].min()), float(stamps[rows].max()), typical(np.diff(stamps), 1.0))

    fiducial = table["fiducial"]
    return {
        "time": [window(slice(None), table["stamp"])] if "stamp" in table else [],
        "fiducial": [window(rows, fiducial) for rows, _ in cycles(fiducial, table["clock"])],
    }


class Carrier:
    """A flight that carries a sensor. Only its own fixes place readings: a bridged stretch counts as a gap."""

    def __init__(self, flight: Flight, table: Table, by: By, sensor: Sensor) -> None:
        if sensor.lag_s and "seconds" not in table:
            raise ConfigError(f"flight {flight.name} has no time, so a sensor's lag_s needs input.seconds_per_fiducial")
        self._by = by
        self._lag_s = sensor.lag_s
        self._fiducial = table["fiducial"]
        self._pace = table["pace"]
        self._interval = typical(np.diff(self._pace), 1.0)
        clock, steps, usable = _steady_stamps(table) if by == "time" else (self._pace, 0, np.ones(len(table), bool))
        self._clock = clock[usable]
        self._passes = pass_numbers(flight.passes, len(table))[usable]
        self._records = np.flatnonzero(usable)

        points = np.where(table["status"] == Status.OK, table["point"], complex(np.nan, np.nan))[usable]
        piece = (table["piece"] + np.cumsum(table["slip"]) + steps)[usable]
        self._locator = Locator(
            self._clock, points.real, points.imag, breaks=equal_runs(piece)[0][1:],
            lag_s=sensor.lag_s, forward_m=sensor.offset_m.forward, right_m=sensor.offset_m.right,
            max_gap_s=None if "seconds" in table else _MAX_GAP_INTERVALS * self._interval,
        )  # fmt: skip

    def _on_the_clock(self, window: Window, stamps: Floats) -> Floats:
        """Past the end of a round of the counter, a fiducial leads only as far as the next record."""
        if self._by == "time":
            return stamps
        fiducial = self._fiducial[window.rows]
        pace = self._pace[window.rows]
        beyond = stamps - stamps.clip(window.first, window.last)
        when = np.interp(stamps, fiducial, pace) + beyond * self._interval / window.interval
        is_within_flight = (when > self._pace[0]) & (when < self._pace[-1])
        return np.where(is_within_flight & (np.abs(beyond) >= window.interval), np.nan, when)

    def _pass_at(self, moment: Floats, is_placed: Flags) -> Ints:
        """That of the nearest record. A reading with no position must lie between two records of the pass."""
        after = np.searchsorted(self._clock, moment)
        left = (after - 1).clip(0)
        right = after.clip(max=len(self._clock) - 1)
        nearest = self._passes[np.where(moment - self._clock[left] <= self._clock[right] - moment, left, right)]
        return np.where(is_placed | (self._passes[left] == self._passes[right]), nearest, -1)

    def place(self, window: Window, stamps: Floats) -> dict[str, np.ndarray]:
        """Each reading's `point`, `status`, `line` and `record`, as `PlacedFile` describes them."""
        when = self._on_the_clock(window, stamps)
        points, status, _ = self._locator.coded(when)
        status[np.isnan(when)] = _OUTSIDE
        moment = when - self._lag_s
        passes = self._pass_at(moment, status == _OK) if len(self._clock) else -1
        records = np.interp(moment, self._clock, self._records) if len(self._clock) else np.nan
        return {
            "point": points,
            "status": status,
            "line": np.where(status == _OUTSIDE, -1, passes),
            "record": np.where(status == _OUTSIDE, np.nan, records),
        }
