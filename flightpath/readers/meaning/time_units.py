"""The unit of a time that is a plain number: as stated, else as its digits or the aircraft's speed show."""

import re
from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from flightpath._utils.arrays import Floats, Ints, sample, typical
from flightpath._utils.units import DAY_S
from flightpath.geodesy.ellipsoids import geodesic
from flightpath.readers.meaning.clocks import past_midnight
from flightpath.readers.meaning.dates import SPREADSHEET_DAYS

# Gives latitude and longitude. They are worked out only if the unit is in doubt.
Track = Callable[[], tuple[Floats, Floats]]

_UNIT_S = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "minutes": 60.0, "hours": 3600.0, "days": DAY_S}
_FRACTIONS = ("s", "ms", "us", "ns")
# Clock times written as one number, and what their last digit is worth.
_CLOCK_DIGITS = {"hhmmss": 1, "hhmmssss": 100, "hhmmssmmm": 1000}
_WORDS = {
    "hhmmssmmm": r"hhmmss(sss|mmm|fff)",
    "hhmmssss": r"hhmmssss",
    "hhmmss": r"hh? ?mm? ?ss?|hhmmss",
    "ms": r"(time)?ms|msecs?|millis|milli ?se[ck]\w*|itow",
    "us": r"(time)?us|usecs?|micros|mi[ck]ro ?se[ck]\w*",
    "ns": r"ns|nsecs?|nanos|nano ?se[ck]\w*",
    "s": r"s|secs?|seconds?|sek(unden)?|[ts]ow",
    "hours": r"h|hrs?|hours?|stunden",
    "minutes": r"min|minutes|minuten",
    "days": r"days",
}
# Counts since 1970 are this large only in these units.
_EPOCH_SIZES = (("ns", 1e17), ("us", 1e14), ("ms", 1e11))
# From a slow drone to a jet, and what is usual between them.
_SPEEDS_M_S = (1.0, 350.0)
_USUAL_SPEED_M_S = 30.0
# A fix every few seconds is a usual rate, and may be believed down to a crawl.
_USUAL_STEP_S = 10.0
_CRAWL_M_S = 0.2
# Over this distance the noise of a fix is small against the way made.
_STRIDE_M = 30.0


class Unit(NamedTuple):
    """`doubt` says why the unit is only a guess."""

    name: str
    doubt: str = ""
    source: Literal["config", "file", "values"] = "values"


def stated_unit(text: str) -> str | None:
    """
    >>> [stated_unit(name) for name in ("time(millisecond)", "Gtm_sec", "UTC [hh:mm:ss]", "time")]
    ['ms', 's', 'hhmmss', None]
    """
    words = " ".join(re.findall("[a-z]+", text.lower().replace("µ", "u")))
    places = {
        unit: match.start() for unit, pattern in _WORDS.items() if (match := re.search(rf"\b({pattern})\b", words))
    }
    return min(places, key=places.__getitem__, default=None)


def in_seconds(values: Floats, unit: str, least: float | None = None) -> Floats:
    """Days count from the midnight before the `least` value."""
    if unit in _CLOCK_DIGITS:
        hours, rest = np.divmod(values / _CLOCK_DIGITS[unit], 10_000)
        minutes, seconds = np.divmod(rest, 100)
        return np.where((hours < 24) & (minutes < 60) & (seconds < 61), 3600 * hours + 60 * minutes + seconds, np.nan)
    if _UNIT_S[unit] <= 1:
        return values * _UNIT_S[unit]
    start = np.floor(np.nanmin(values) if least is None else least) if unit == "days" else 0
    return np.round((values - start) * _UNIT_S[unit], 3)


def _could_be_clock(values: Floats, unit: str) -> bool:
    return bool(np.isnan(in_seconds(values, unit)).sum() == np.isnan(values).sum())


def _unevenness(steps: Floats) -> float:
    return float(np.nansum(np.abs(steps - np.nanmedian(steps))))


def _leaps_at_full_minutes(values: Floats, unit: str) -> bool:
    """As hhmmss, the number leaps by 40 at each full minute, although only one step of time has passed."""
    if not _could_be_clock(sample(values), unit) or not _could_be_clock(values, unit):
        return False
    plain = np.diff(values) / _CLOCK_DIGITS[unit]
    steps = np.diff(past_midnight(in_seconds(values, unit)))
    leaps = (np.abs(steps) < 1.5 * typical(np.abs(plain))) & (np.abs(plain - steps) > 39)
    # A count in steps of 50 or 200 has the digits of a clock too, but runs more evenly as it is.
    return bool(leaps.any() and _unevenness(steps) < _unevenness(plain))


class _Strides(NamedTuple):
    """Some pairs of records between which the aircraft made way, and how far."""

    first: Ints
    last: Ints
    distance_m: Floats


def _strides(values: Floats, track: Track) -> _Strides | None:
    """None if the aircraft stood still."""
    latitude, longitude = track()
    known = np.flatnonzero(np.isfinite(latitude + values))
    for apart in (2**power for power in range(15) if 2**power < len(known)):
        first = sample(known[:-apart], 500)
        last = sample(known[apart:], 500)
        distance_m = geodesic(latitude[first], longitude[first], latitude[last], longitude[last])[0]
        moved = (distance_m > _STRIDE_M) & (values[first] != values[last])
        if moved.mean() > 0.25:
            return _Strides(first[moved], last[moved], distance_m[moved])
    return None


def _possible_units(values: Floats) -> list[str]:
    middle = np.nanmedian(sample(values))
    possible = {
        "ms": True,
        "us": True,
        "hours": middle < 48,
        "days": middle < 2 or SPREADSHEET_DAYS[0] < middle < SPREADSHEET_DAYS[1],
        "hhmmssss": middle > 1e6 and _could_be_clock(values, "hhmmssss"),
    }
    return [unit for unit, fits in possible.items() if fits]


def _speed_m_s(values: Floats, unit: str, strides: _Strides) -> float:
    seconds = in_seconds(values[np.r_[strides.first, strides.last]], unit).reshape(2, -1)
    return float(np.median(strides.distance_m / np.maximum(np.abs(seconds[1] - seconds[0]), 1e-9)))


def _is_likely(values: Floats, unit: str, strides: _Strides) -> bool:
    least, most = _SPEEDS_M_S
    if typical(np.abs(np.diff(in_seconds(values, unit)))) <= _USUAL_STEP_S:
        least = _CRAWL_M_S
    return least <= _speed_m_s(values, unit, strides) <= most


def _by_speed(values: Floats, strides: _Strides) -> Unit:
    if _is_likely(values, "s", strides):
        return Unit("s")
    plain_m_s = _speed_m_s(values, "s", strides)
    speeds = {unit: _speed_m_s(values, unit, strides) for unit in _possible_units(values)}
    likely = [unit for unit, speed in speeds.items() if _SPEEDS_M_S[0] <= speed <= _SPEEDS_M_S[1]]
    if not likely:
        return Unit("s", f"that gives the unlikely speed of {plain_m_s:.3g} m/s")
    unit = min(likely, key=lambda unit: abs(np.log(speeds[unit] / _USUAL_SPEED_M_S)))
    return Unit(unit, f"that gives a speed of {speeds[unit]:.3g} m/s, and seconds give {plain_m_s:.3g} m/s")


def _by_step(values: Floats) -> Unit:
    """Loggers run at round rates, so a step such as 0.000278 is a second in another unit."""
    step = typical(np.abs(np.diff(values)), 1.0)
    possible = _possible_units(values)
    is_round = step > 4e-4 and abs(1 / step - round(1 / step, -1)) < 0.01
    for unit, largest_step in (("hours", 0.005), ("days", 0.002)):
        if unit in possible and step < largest_step and not is_round:
            return Unit(unit, f"it moves in steps of {step:.3g}")
    return Unit("s", f"it moves in steps of {step:.3g}, as milliseconds would" if step >= 100 else "")


def _seconds_or_clock(values: Floats) -> Unit:
    """A short record may pass no full minute, and then fits both. Few counts of seconds start after the day's end."""
    is_dense = typical(np.abs(np.diff(values)), 1.0) <= _USUAL_STEP_S
    # In the first minute, both readings are the same.
    if not is_dense or np.nanmax(values) < 100 or not _could_be_clock(values, "hhmmss"):
        return Unit("s")
    if np.nanmin(values) > DAY_S:
        return Unit("hhmmss", "it could be seconds too, but those would all lie past the end of the day")
    return Unit("s", "it could be hhmmss too")


def unit_of(values: Floats, stated: str | None, track: Track | None, is_of_week: bool = False) -> Unit:
    """Many a column that is called seconds holds hhmmss, so there the digits have the last word."""
    if stated not in (None, "s"):
        return Unit(str(stated), source="file")
    middle = np.nanmedian(sample(values))
    if sized := [unit for unit, least in _EPOCH_SIZES if middle > least]:
        return Unit(sized[0])
    if clocks := [unit for unit in (["hhmmss"] if stated else _CLOCK_DIGITS) if _leaps_at_full_minutes(values, unit)]:
        return Unit(clocks[0])
    if stated:
        return Unit(stated, source="file")
    strides = _strides(values, track) if track else None
    unit = _by_speed(values, strides) if strides else _by_step(values)
    return _seconds_or_clock(values) if unit == Unit("s") and not is_of_week else unit


def unit_of_flight(values: Floats, of_file: Unit, track: Track) -> Unit | None:
    """The unit of one flight, with its doubt, if that of its file gives it an unlikely speed.

    A flight that was recorded in other fractions of a second gets its own unit, unless the file states one.
    """
    if of_file.source == "config" or of_file.name not in _FRACTIONS:
        return None
    strides = _strides(values, track)
    if strides is None or _is_likely(values, of_file.name, strides):
        return None
    unlikely_m_s = _speed_m_s(values, of_file.name, strides)
    speeds = {unit: _speed_m_s(values, unit, strides) for unit in _FRACTIONS}
    for unit, speed in speeds.items():
        if _SPEEDS_M_S[0] <= speed <= _SPEEDS_M_S[1] and of_file.source == "values":
            return Unit(unit, f"that gives a speed of {speed:.3g} m/s, and {of_file.name} gives {unlikely_m_s:.3g} m/s")
    return of_file._replace(doubt=f"that gives the unlikely speed of {unlikely_m_s:.3g} m/s")
