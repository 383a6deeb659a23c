"""How a sensor's clock relates to a flight's, and what is likely wrong where the two do not fit."""

import re
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from flightpath._utils.arrays import Floats
from flightpath._utils.units import DAY_S
from flightpath._utils.wording import counted
from flightpath.readers.meaning.clocks import gps_to_utc

HOUR_S = 3600.0
# Whole hours first, since a half-hour zone is the rarer cause.
_ZONE_HOURS = sorted((k / 2 for k in range(-28, 29) if k), key=lambda hours: (hours % 1, abs(hours)))
# Two loggers that are switched on and off by hand start and stop within this time of each other.
_BY_HAND_S = 900.0
# Two that are switched together do so within this.
_TOGETHER_S = 1.5

Span = tuple[float, float]


@dataclass(frozen=True)
class Timebase:
    """The time column of a `file`, as `Times` describes it. Its settings are in the config's `section`."""

    file: str
    column: str
    midnight: date | None
    scale: str
    section: str

    @property
    def zone_key(self) -> str:
        return f"{self.section}.time.zone"

    @property
    def may_be_gps(self) -> bool:
        """A column such as GPS_Time holds GPS time about as often as UTC from a receiver."""
        return self.scale == "unstated" and bool(re.search("(?i)gps|gnss", self.column))


def with_epoch(sensor: Timebase, flights: list[Timebase], stamps: Floats) -> Timebase:
    """A count that is only called GPS time is from 1980 or from 1970, and the dates of the flights show which."""
    if sensor.may_be_gps and not sensor.midnight and np.isfinite(stamps).any():
        days = np.nanmin(stamps) / DAY_S
        for epoch, scale in ((date(1980, 1, 6), "gps"), (date(1970, 1, 1), "utc")):
            if any(one.midnight and abs((one.midnight - epoch).days - days) < 365 for one in flights):
                return replace(sensor, midnight=epoch, scale=scale)
    return sensor


def leap_s(*clocks: Timebase) -> float:
    """How far GPS time is ahead of UTC on the latest known date; with none, as far as it has been since 2017."""
    day = max((clock.midnight for clock in clocks if clock.midnight), default=date.max)
    instant = np.array([(day - date(1970, 1, 1)).total_seconds() + DAY_S / 2])
    return float((instant - gps_to_utc(instant))[0])


def shifts_s(sensor: Timebase, flight: Timebase, readings: Span, flown: Span) -> list[float]:
    """What is added to the sensor's seconds to give the flight's. Without both dates, one for each day that fits."""
    scale_s = leap_s(sensor, flight) * ((flight.scale == "gps") - (sensor.scale == "gps"))
    if sensor.midnight and flight.midnight:
        return [(sensor.midnight - flight.midnight).total_seconds() + scale_s]
    first = (flown[0] - readings[1] - scale_s) / DAY_S
    last = (flown[1] - readings[0] - scale_s) / DAY_S
    if np.ceil(first) > last:  # no day fits, so the nearest is taken
        return [DAY_S * round((first + last) / 2) + scale_s]
    days = np.arange(np.ceil(first), np.floor(last) + 1)[:1000]
    return [DAY_S * day + scale_s for day in days]


def open_question(sensor: Timebase, flight: Timebase) -> str | None:
    """What must be settled before these two clocks can be compared at all."""
    for one, other in ((sensor, flight), (flight, sensor)):
        if other.scale in ("utc", "gps") and one.scale == "local":
            advice = f"Set {one.zone_key} to its offset, such as +02:00"
            return f"{one.file} is in local time and {other.file} is not. {advice}"
        if other.scale in ("utc", "gps") and one.may_be_gps:
            return (
                f'column "{one.column}" of {one.file} may hold GPS time or UTC, which are {leap_s(one, other):g} s '
                f"apart. Set {one.zone_key} to GPS or UTC"
            )
    return None


def assumption(sensor: Timebase, flight: Timebase) -> str | None:
    """What was taken for granted in comparing them."""
    for one, other in ((sensor, flight), (flight, sensor)):
        if one.scale == "unstated" and (other.scale != "unstated" or other.may_be_gps > one.may_be_gps):
            taken = "UTC" if other.scale in ("utc", "gps") else "the other's"
            return f"the time of {one.file} names no zone, and was taken as {taken}. If not, set {one.zone_key}"
    return None


def _both_ends_within(readings: Span, flown: Span, ahead_s: float, reach_s: float) -> bool:
    return all(abs(own - ahead_s - other) <= reach_s for own, other in zip(readings, flown, strict=True))


def _hours_ahead(hours: float, sensor: Timebase) -> str:
    way = "ahead of" if hours > 0 else "behind"
    return f"its clock seems {abs(hours):g} h {way} the flights', as in another time zone. Set {sensor.zone_key}"


def recognised_shift(sensor: Timebase, flight: Timebase, readings: Span, flown: Span) -> str | None:
    """The cause, if readings start and end with a flight but for a zone's hours or the leap seconds."""
    for hours in _ZONE_HOURS:
        if _both_ends_within(readings, flown, hours * HOUR_S, min(_BY_HAND_S, abs(hours) * HOUR_S / 6)):
            return _hours_ahead(hours, sensor)
    for ahead, sign in ((sensor, 1), (flight, -1)):
        seconds = leap_s(sensor, flight)
        if (
            ahead.scale == "unstated"
            and seconds > 2 * _TOGETHER_S
            and _both_ends_within(readings, flown, sign * seconds, _TOGETHER_S)
        ):
            return f"the clock of {ahead.file} seems {seconds:g} s ahead, as GPS time is of UTC. Set {ahead.zone_key}"
    return None


def likely_cause(sensor: Timebase, flight: Timebase, readings: Span, flown: Span) -> str:
    """Why readings miss the nearest flight altogether."""
    ahead_s = (sum(readings) - sum(flown)) / 2
    days = round(ahead_s / DAY_S)
    hours = round(ahead_s / HOUR_S)
    if (sensor.midnight is None) != (flight.midnight is None) and min(readings[0], flown[0]) < HOUR_S / 6:
        return "one of the clocks may count from when its logger was switched on"
    if cause := recognised_shift(sensor, flight, readings, flown):
        return cause
    if 0 < abs(hours) <= max(_ZONE_HOURS):
        return _hours_ahead(hours, sensor) + ", or add the flight that it belongs to"
    if days and sensor.midnight and flight.midnight:
        cause = (
            "a receiver's week number rolled over"
            if days % (7 * 1024) == 0
            else "a date is wrong, or needs time.date_order"
        )
        return f"they are {counted(abs(days), 'day')} apart: {cause}, or its flight is not in input.files"
    return "its flight may be missing from input.files"


def span_text(clock: Timebase, span: Span) -> str:
    """
    >>> span_text(Timebase("", "", date(2024, 5, 1), "utc", ""), (86_000, 87_000.4))
    '2024-05-01 23:53:20 to 2024-05-02 00:10:00'
    """
    start = np.datetime64(clock.midnight or date(1970, 1, 1), "s")
    instants = start + np.clip(span, -1e10, 1e10).astype("timedelta64[s]")
    texts = (str(instant).replace("T", " ") for instant in instants)
    return " to ".join(text if clock.midnight else text[-8:] for text in texts)
