"""One instant for each record, from wherever its file keeps the time, the date and the zone."""

import datetime
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from flightpath._utils.arrays import Floats, Ints, grouped
from flightpath._utils.choices import Choices
from flightpath._utils.text_arrays import Texts
from flightpath.config.schema import TimeSettings
from flightpath.readers.meaning import roles, time_parts
from flightpath.readers.meaning.clocks import (
    DAY_S,
    GPS_DAY_ZERO,
    WEEK_S,
    gps_to_utc,
    on_days,
    past_midnight,
)
from flightpath.readers.meaning.dates import (
    SPREADSHEET_DAYS,
    Days,
    as_date,
)
from flightpath.readers.meaning.time_column import SAMPLED, TimeColumn, joined_times, read_time_column
from flightpath.readers.meaning.time_units import Track
from flightpath.readers.text import Cells, TextLines, matches

# Two clocks of one file tell the same time if the difference between them varies by less than this.
_SAME_CLOCK_S = 1.0
# Closer than this to a whole second, the difference is only a logger's jitter.
_JITTER_S = 0.01


@dataclass(frozen=True)
class Times:
    """A file's times. `seconds` count from the start of the day `midnight`, where the date is known.

    `scale` is ``utc`` wherever the file allows that. Else it is ``gps`` (GPS time with no date), ``local`` or
    ``unstated``, and `midnight` is on that clock. `counter` is what serves as the fiducial: the same, except
    that a number which counts from another start, such as Unix time, stays that number, in seconds.
    """

    seconds: Floats
    counter: Floats
    midnight: datetime.date | None
    scale: str
    column: str | None = None
    unit: str | None = None


class ClocksDisagreeError(Exception):
    """Two time columns ran alike in a file's sample, but not in all its flights. See `keep_clocks_apart`."""


def keep_clocks_apart(choices: Choices) -> None:
    """Rule out that one time column is set by another."""
    choices.once("second clock", lambda: None)


def _by_flight(flights: Ints | None, function: Callable[..., Floats], *arrays: Floats) -> Floats:
    if flights is None or flights.min() == flights.max():
        return function(*arrays)
    result = np.empty(len(flights))
    for _, rows in grouped(flights, np.arange(len(flights))):
        result[rows] = function(*(array[rows] for array in arrays))
    return result


def _of_weeks(cells: Cells, reading: TimeColumn, dates: Days | None, flights: Ints | None) -> TimeColumn:
    """Seconds of the week, counted from the Sunday that the week's number or the date gives."""
    could_be = (
        reading.unit and not reading.days and reading.scale != "utc" and (reading.as_written is not None or not dates)
    )
    if (reading.is_of_week or could_be) and (weeks := time_parts.weeks(cells)) is not None:
        first = cells.choices.once("first week", lambda: np.nanmin(weeks))
        counter = None if cells.is_gnss else reading.seconds + WEEK_S * (weeks - first)
        scale = "gps" if reading.scale == "unstated" else reading.scale
        return reading._replace(days=Days(GPS_DAY_ZERO + 7 * weeks), as_written=counter, scale=scale)
    if not reading.is_of_week:
        return reading
    seconds = _by_flight(flights, partial(past_midnight, period_s=WEEK_S), reading.seconds)
    if dates:
        sundays = GPS_DAY_ZERO + 7 * np.round((dates.days - seconds / DAY_S - GPS_DAY_ZERO) / 7)
        reading = reading._replace(days=Days(sundays, dates.doubt))
    return reading._replace(seconds=seconds, as_written=seconds)


def _undated(reading: TimeColumn, flights: Ints | None, choices: Choices) -> Times:
    seconds = reading.seconds - reading.ahead_s
    if reading.as_written is None:
        seconds = _by_flight(flights, past_midnight, seconds)
        days = choices.once("days", lambda: np.floor(np.nanmin(seconds) / DAY_S) if np.any(reading.ahead_s) else 0)
        seconds -= DAY_S * days
    return Times(seconds, seconds if reading.as_written is None else reading.as_written, None, reading.scale)


def _times(cells: Cells, reading: TimeColumn, dates: Days | None, flights: Ints | None, choices: Choices) -> Times:
    reading, once = _of_weeks(cells, reading, dates, flights), choices.once
    is_exact = reading.days is not None or cells.is_gnss
    dates = reading.days or (dates if once("takes dates", lambda: np.nanmedian(reading.seconds) < WEEK_S) else None)
    if dates is None or once("undated", lambda: np.isnan(dates.days + reading.seconds).all()):
        return _undated(reading, flights, choices)
    first_day = once("first day", lambda: np.nanmin(dates.days))
    seconds = _by_flight(flights, partial(on_days, is_exact=is_exact), reading.seconds, dates.days - first_day)
    seconds -= reading.ahead_s
    if reading.scale == "gps":
        start = once("start", lambda: np.array([np.nanmin(seconds) // 1 + DAY_S * first_day]))
        seconds += gps_to_utc(start) - start
    whole_days = once("days", lambda: np.floor(np.nanmin(seconds) / DAY_S))
    seconds -= DAY_S * whole_days
    counter = seconds if reading.as_written is None else reading.as_written
    midnight = as_date(first_day + whole_days) if abs(first_day + whole_days) < SPREADSHEET_DAYS[1] else None
    return Times(seconds, counter, midnight, "utc" if reading.scale == "gps" else reading.scale)


def _set_by(own: Floats, reference: Floats) -> Floats:
    """One flight's times, moved to agree with another clock; NaN if the two do not run alike.

    A clock that shows whole seconds is right just as it ticks.
    """
    ticks = np.flatnonzero(np.abs(np.diff(reference)) > 0) + 1
    ahead_s = (reference - own)[ticks]
    ahead_s = ahead_s[np.isfinite(ahead_s)]
    leaps_alone = (np.abs(np.diff(own)) > DAY_S / 2) & (np.abs(np.diff(reference)) < DAY_S / 2)
    if not len(ahead_s) or leaps_alone.any() or (np.abs(ahead_s - np.median(ahead_s)) < _SAME_CLOCK_S).mean() < 0.8:
        return np.full(len(own), np.nan)
    shift_s = np.median(ahead_s)
    return own + shift_s.round(0 if abs(shift_s - round(shift_s)) < _JITTER_S else 6)


def _column(cells: Cells, name: str, settings: TimeSettings, track: Track | None = None) -> TimeColumn | None:
    choices = cells.choices.about(("time", name))
    parts = [read_time_column(cells, name, texts, settings, choices, track) for texts in cells.parts(name)]
    return joined_times(list(filter(None, parts))) if all(parts) else None


def _better_clock(cells: Cells, names: list[str], own: TimeColumn, settings: TimeSettings) -> str | None:
    """Another time column, if it knows more about when the flight was."""
    best, rank, middle = None, (*own.knowledge, own.days is not None), len(cells.lines) // 2
    for name in names:
        # The middle of a file is past the wait for the first fix.
        found = read_time_column(cells, name, cells.part(name, slice(middle, middle + SAMPLED)), settings, Choices())
        if found and (*found.knowledge, found.days is not None) > rank:
            best, rank = name, (*found.knowledge, found.days is not None)
    return best


def _set_to(better: Times, own: Iterable[Times], flights: Ints | None, choices: Choices) -> Times | None:
    """The first of the `own` readings that runs like the `better` clock, set by that."""
    for number, times in enumerate(own):
        seconds = _by_flight(flights, _set_by, times.seconds, better.seconds)
        agrees = bool(np.isnan(seconds).sum() == np.isnan(times.seconds).sum())
        if choices.once(("agrees", number), partial(bool, agrees)):
            if not agrees:
                raise ClocksDisagreeError
            return replace(better, seconds=seconds, counter=times.counter)
    return None


def _first_readable(
    cells: Cells, named: str | None, likely: list[str], settings: TimeSettings, track: Track | None
) -> tuple[str | None, TimeColumn] | None:
    in_parts = time_parts.clock_in_parts(cells)
    if in_parts is not None and all(roles.candidates([name], "second") for name in ([named] if named else likely)):
        in_seconds = settings.model_copy(update={"unit": "s"})
        reading = read_time_column(cells, "", in_parts, in_seconds, cells.choices.about("time in parts"))
        return (None, reading) if reading else None
    for name in [named] if named else likely:
        if reading := _column(cells, name, settings, track):
            return name, reading
        cells.warn("time-unused", f'column "{name}" is not in a known spelling of time, and was not used')
    return None


def _likely_columns(cells: Cells, used: dict[str, str]) -> tuple[list[str], str | None]:
    """The columns that may hold the time, and that of the date."""
    names, taken = cells.filled(), (used.get("line"), used.get("flight"))
    likely = [name for name in roles.all_candidates(names, "time") if name not in taken]
    date = used.get("date") or next(iter(roles.candidates(names, "date")), None)
    if date and not likely and matches(cells.part(date, slice(SAMPLED)), r":(0[1-9]|[1-5]\d)").any():
        return [date], date
    return likely, date


def read_times(
    cells: Cells,
    used: dict[str, str],
    settings: TimeSettings,
    flights: Ints | None = None,
    track: Track | None = None,
) -> Times | None:
    """The times of the column that `used` names, else of the first likely one that holds times.

    `flights` numbers each record's flight. Positions are not needed; a `track` only checks a guessed unit.
    """
    settings, choices = cells.time_settings or settings, cells.choices
    likely, date = choices.once("time columns", lambda: _likely_columns(cells, used))
    if not (found := _first_readable(cells, used.get("time"), likely, settings, track)):
        return None
    name, reading = found
    dates = None if reading.days else time_parts.days_of(cells, date, settings.date_order)
    times, unit = _times(cells, reading, dates, flights, choices.about("dated")), reading.unit and reading.unit.name
    if reading.unit and reading.unit.doubt:
        cells.warn(
            "time-unit-guessed",
            f'took column "{name}" as {unit}: {reading.unit.doubt}. input.time.unit settles it',
        )
    others, unitless = [other for other in likely if other != name], settings.model_copy(update={"unit": None})
    second = choices.once("second clock", lambda: _better_clock(cells, others, reading, unitless))
    if second and (other := _column(cells, second, unitless)):
        better = _times(cells, other, dates or reading.days, flights, choices.about("second"))
        # A date beside a stopwatch is not that stopwatch's.
        own = (times, _times(cells, reading, None, flights, choices.about("undated")))
        if set_times := _set_to(better, own, flights, choices):
            times, reading = set_times, other
    if (days := reading.days or dates) and days.doubt and times.midnight:
        cells.warn("date-order-guessed", f"took the date {days.doubt}. input.time.date_order settles it")
    return replace(times, column=name, unit=unit)


def to_seconds(texts: Texts, choices: Choices | None = None) -> Floats:
    """Seconds since the first midnight, or as given; NaN for what is no time.

    >>> from flightpath._utils.text_arrays import as_texts
    >>> to_seconds(as_texts(["31.12.1987 23:59:59", "01.01.1988 00:00:01,5"])).tolist()
    [86399.0, 86401.5]
    """
    lines = TextLines("", texts, np.arange(len(texts)))
    times = read_times(
        Cells(lines, {"time": texts}, choices=choices or Choices(), filled_in_file=["time"]), {}, TimeSettings()
    )
    return times.counter if times else np.full(len(texts), np.nan)
