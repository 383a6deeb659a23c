"""One instant for each record, from wherever its file keeps the time, the date and the zone.

`sniff_times` judges a sample. Its `FileTiming` then turns any block of cells into numbers, and those of a flight into
seconds, for only a whole flight shows where it passed midnight.
"""

import datetime
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from flightpath._utils.arrays import Floats, Ints, grouped
from flightpath._utils.table import Table
from flightpath._utils.text_arrays import matches
from flightpath._utils.units import DAY_S
from flightpath.config.schema import TimeSettings
from flightpath.errors import FlightpathWarning
from flightpath.readers.cells import Cells
from flightpath.readers.meaning import roles
from flightpath.readers.meaning.agreement import report_dates
from flightpath.readers.meaning.clocks import GPS_DAY_ZERO, WEEK_S, gps_to_utc, on_days, past_midnight
from flightpath.readers.meaning.dates import SPREADSHEET_DAYS, as_date
from flightpath.readers.meaning.time_column import (
    SAMPLED,
    Stamps,
    TimeColumn,
    sniff_time_column,
    with_epoch_of_dates,
    with_milliseconds,
)
from flightpath.readers.meaning.time_parts import DateSource, gps_weeks, part_columns, sniff_dates, week_column
from flightpath.readers.meaning.time_units import Track, Unit, unit_of_flight

# Two clocks of one file tell the same time if the difference between them varies by less than this.
_SAME_CLOCK_S = 1.0
# Closer than this to a whole second, the difference is only a logger's jitter.
_JITTER_S = 0.01
# GPS time has been 10 to 18 s ahead of UTC since 1994.
_LEAP_COUNT = r"^\s*[-+]?1\d(\.0*)?\s*$"


class Times(NamedTuple):
    """One flight's. `seconds` count from the file's first midnight.

    `counter` is what serves as the fiducial: the same, except that a number which counts from another start, such
    as Unix time, stays that number, in seconds.
    """

    seconds: Floats
    counter: Floats


class _Dates(NamedTuple):
    """The parsed column that holds some days, and another reading of them that fits just as well."""

    key: str
    doubt: str


@dataclass(frozen=True)
class Clock:
    """How the stamps of one column, which a parsed table has under `key`, become seconds.

    The seconds count from the start of the day `first_day + whole_days`, or from any midnight if there are no `days`.
    """

    column: TimeColumn
    key: str
    # Where each record's day comes from: its own stamp, its GPS week, the `dates`, or the Sunday before those.
    days: Literal["own", "week", "date", "sunday"] | None = None
    dates: _Dates | None = None
    # Whether each date was written together with its time.
    is_exact: bool = False
    # Whether the counter is the number as written, and if so the week that it counts on from.
    keeps_count: bool = False
    first_week: float = 0.0
    first_day: float = 0.0
    # What is added to GPS time to give UTC.
    leap_s: float = 0.0
    whole_days: float = 0.0

    @property
    def midnight(self) -> datetime.date | None:
        day = self.first_day + self.whole_days
        return as_date(day) if self.days and abs(day) < SPREADSHEET_DAYS[1] else None

    @property
    def scale(self) -> str:
        """``utc`` wherever the file allows that; else ``gps`` (GPS time with no date), ``local`` or ``unstated``."""
        return "utc" if self.days and self.column.scale == "gps" else self.column.scale

    def parse(self, cells: Cells) -> dict[str, Any]:
        return {f"{self.key}.{name}": values for name, values in self.column.parse(cells)._asdict().items()}

    def stamps(self, parsed: Table) -> Stamps:
        return Stamps(*(parsed[f"{self.key}.{name}"] for name in Stamps._fields))

    def written(self, flight: Table) -> Floats:
        """The seconds as written, but counted on past the end of the week."""
        seconds = self.column.seconds(self.stamps(flight).value)
        return past_midnight(seconds, WEEK_S) if self.column.is_of_week and self.days != "week" else seconds

    def days_of(self, flight: Table, written: Floats) -> Floats:
        if self.days == "own":
            return self.stamps(flight).day.astype(float)
        if self.days == "week":
            return GPS_DAY_ZERO + 7 * flight["week"]
        assert self.dates is not None
        days = flight[self.dates.key].astype(float)
        if self.days == "sunday":
            return GPS_DAY_ZERO + 7 * np.round((days - written / DAY_S - GPS_DAY_ZERO) / 7)
        return days

    def times(self, flight: Table) -> Times:
        stamps = self.stamps(flight)
        written = self.written(flight)
        if self.days:
            is_count = self.days in ("week", "sunday") or self.column.day_zero is not None
            days = self.days_of(flight, written) - self.first_day
            seconds = on_days(written, days, self.is_exact, is_count) - stamps.ahead_s
            seconds += self.leap_s * stamps.is_gps
        elif self.keeps_count:
            seconds = written - stamps.ahead_s
        else:
            seconds = past_midnight(written - stamps.ahead_s)
        seconds -= DAY_S * self.whole_days
        if not self.keeps_count:
            return Times(seconds, seconds)
        return Times(seconds, written + WEEK_S * (flight["week"] - self.first_week) if self.days == "week" else written)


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


@dataclass(frozen=True)
class FileTiming:
    """A file's own `clock`, and a `better` one that knows more about when the flights were, and sets it.

    `undated` is the own clock without the file's dates: a date beside a stopwatch is not that stopwatch's.
    """

    clock: Clock
    dates: DateSource | None
    week: str | None
    better: Clock | None = None
    undated: Clock | None = None

    @property
    def column(self) -> str | None:
        """None where the time comes in parts."""
        names = self.clock.column.names
        return names[0] if len(names) == 1 else None

    @property
    def reference(self) -> Clock:
        """The clock whose midnight and scale the seconds have."""
        return self.better or self.clock

    def parse(self, cells: Cells) -> dict[str, Any]:
        found = self.clock.parse(cells) | (self.better.parse(cells) if self.better else {})
        if self.dates:
            found["date"] = self.dates.days(cells).astype(np.float32)
        if self.week:
            found["week"] = gps_weeks(cells, self.week)
        return found

    def times(self, flight: Table) -> Times:
        own = self.clock.times(flight)
        return Times(_set_by(own.seconds, self.better.times(flight).seconds), own.counter) if self.better else own

    def checked(self, flights: Callable[[], Iterable[Table]]) -> "FileTiming":
        """The better clock stays only if the own one runs like it in all the `flights`, as they were parsed."""
        if not (self.better and self.undated):
            return self
        for clock in (self.clock, self.undated):
            trial = replace(self, clock=clock)
            if all(_missing(trial.times(flight)) == _missing(clock.times(flight)) for flight in flights()):
                return trial
        return replace(self, better=None)

    def of_flight(self, flight: Table) -> tuple["FileTiming", Unit | None]:
        """The timing of a parsed flight, and its unit if the file's gives it an unlikely speed."""
        column = self.clock.column
        if column.unit is None or self.better:
            return self, None
        values = self.clock.stamps(flight).value
        unit = unit_of_flight(values, column.unit, lambda: (flight["latitude"], flight["longitude"]))
        if unit is None:
            return self, None
        return replace(self, clock=replace(self.clock, column=replace(column, unit=unit))), unit

    def warnings(self, file: str, section: str) -> list[FlightpathWarning]:
        found = []
        unit = self.clock.column.unit
        if unit and unit.doubt:
            found.append(self.unit_warning(file, unit, section))
        clock = self.reference
        if clock.column.zone.unknown and clock.scale == "local":
            cause = f'the time zone "{clock.column.zone.unknown}" is not known, so the times stay local'
            advice = f"Set {section}.time.zone to its offset, such as -05:00"
            found.append(FlightpathWarning("time-zone-unknown", f"{file}: {cause}. {advice}"))
        dates = clock.column.dates if clock.column.has_days else clock.dates
        if dates and dates.doubt and clock.midnight and clock.days != "week":
            text = f"{file}: took the date {dates.doubt}. If that is wrong, set {section}.time.date_order"
            found.append(FlightpathWarning("date-order-guessed", text))
        return found

    def unit_warning(self, where: str, unit: Unit, section: str) -> FlightpathWarning:
        text = f'{where}: took column "{self.column}" as {unit.name}: {unit.doubt}. If not, set {section}.time.unit'
        return FlightpathWarning("time-unit-guessed", text)


def _missing(times: Times) -> int:
    return int(np.isnan(times.seconds).sum())


def _with_source_of_days(clock: Clock, parsed: Table, is_gnss: bool) -> Clock:
    """Settle where the days come from, and what serves as the counter."""
    column = clock.column
    may_be_of_week = (
        column.unit and not column.has_days and column.scale != "utc" and (column.is_count or not clock.dates)
    )
    if "week" in parsed and (column.is_of_week or may_be_of_week):
        column = replace(column, scale="gps" if column.scale == "unstated" else column.scale)
        first_week = np.nanmin(parsed["week"])
        return replace(clock, column=column, days="week", is_exact=True, keeps_count=not is_gnss, first_week=first_week)
    clock = replace(clock, keeps_count=column.is_count or column.is_of_week, is_exact=True)
    if column.has_days:
        return replace(clock, days="own")
    if clock.dates and column.is_of_week:
        return replace(clock, days="sunday")
    if clock.dates and np.nanmedian(clock.written(parsed)) < WEEK_S:
        return replace(clock, days="date", is_exact=is_gnss)
    return clock


def sniff_clock(
    column: TimeColumn, key: str, dates: _Dates | None, cells: Cells, beside: Table, flights: Ints
) -> Clock:
    """`beside` has the sample's other parsed columns, and `flights` numbers each record's flight."""
    clock = Clock(column, key, dates=dates)
    clock = _with_source_of_days(clock, beside.assign(**clock.parse(cells)), cells.stated.is_gnss)
    parsed = beside.assign(**clock.parse(cells))
    each = [parsed.take(own) for _, own in grouped(flights, np.arange(len(flights)))]

    def earliest(clock: Clock) -> float:
        return float(np.nanmin(np.concatenate([clock.times(flight).seconds for flight in each])))

    if clock.days:
        days = np.concatenate([clock.days_of(flight, clock.written(flight)) for flight in each])
        is_timed = np.concatenate([np.isfinite(clock.written(flight)) for flight in each])
        has_dates = np.isfinite(days[is_timed]).any()
        clock = replace(clock, first_day=np.nanmin(days)) if has_dates else replace(clock, days=None)
    stamps = clock.stamps(parsed)
    if clock.days and (stamps.is_gps.any() or "zone" in cells.beside):
        start = np.array([earliest(clock) // 1 + DAY_S * clock.first_day])
        clock = replace(clock, leap_s=float((gps_to_utc(start) - start)[0]))
    if clock.days or (stamps.ahead_s.any() and not clock.keeps_count):
        clock = replace(clock, whole_days=np.floor(earliest(clock) / DAY_S))
    return clock


def _holds_leap_seconds(cells: Cells, name: str) -> bool:
    """GPS-UTC may be a difference, such as 18, and no time."""
    return roles.simplified(name) in ("gps_utc", "utc_gps") and matches(cells.texts(name), _LEAP_COUNT).mean() > 0.5


def _likely_columns(cells: Cells, used: dict[str, str]) -> tuple[list[str], str | None]:
    """The columns that may hold the time, and that of the date."""
    names = cells.filled()
    likely = [
        name for name in roles.all_candidates(names, "time") if name not in (used.get("line"), used.get("flight"))
    ]
    likely = [name for name in likely if not _holds_leap_seconds(cells, name)]
    date = used.get("date") or next(iter(roles.candidates(names, "date")), None)
    if date and not likely and matches(cells.columns[date][:SAMPLED], r":(0[1-9]|[1-5]\d)").any():
        return [date], date
    # A name such as UTC_date fits both roles.
    return [name for name in likely if name != date] or likely, date


def _first_readable(cells: Cells, names: list[str], settings: TimeSettings, track: Track | None) -> TimeColumn | None:
    parts = part_columns(cells, "hour", "minute", "second")
    if parts and all(roles.candidates([name], "second") for name in names[:1]):
        return sniff_time_column(cells, parts, settings)
    for name in names:
        if column := sniff_time_column(cells, (name,), settings, track):
            return column
        cells.warn("time-unused", f'column "{name}" is not in a known time format, and was not used')
    return None


def _report_dates(timing: FileTiming, cells: Cells, sources: list[DateSource]) -> None:
    clock = timing.reference
    if not clock.midnight:
        return
    column = f'column "{clock.column.names[0]}"'
    if clock.column.epoch == "dates":
        cause = f"{column} is neither Unix time nor GPS time by the file's dates, so those dates were used"
        cells.warn("statements-disagree", f"{cause}. Its count was taken to start at a midnight")
    parsed = Table(timing.parse(cells))
    written = clock.written(parsed)
    days = clock.days_of(parsed, written)
    if clock.days != "date":
        days += written // DAY_S
    source = {"own": column, "week": "the GPS week"}.get(str(clock.days), "the first statement of it")
    is_dated = np.abs(days) < SPREADSHEET_DAYS[1]
    report_dates(cells, np.where(is_dated, days, np.nan), source, [one for one in sources if one.place != "note"])


def sniff_times(
    cells: Cells, used: dict[str, str], settings: TimeSettings, flights: Ints, track: Track | None = None
) -> FileTiming | None:
    """The timing of the column that `used` names, else of the first likely one that holds times.

    `flights` numbers each record's flight. Positions are not needed; a `track` only checks a guessed unit.
    """
    settings = cells.stated.time_settings or settings
    likely, date = _likely_columns(cells, used)
    column = _first_readable(cells, [used["time"]] if "time" in used else likely, settings, track)
    if column is None:
        return None
    sources = sniff_dates(cells, date, settings.date_order)

    def dated(column: TimeColumn) -> TimeColumn:
        return with_epoch_of_dates(column, cells, sources[0]) if sources else column

    column = dated(with_milliseconds(column, cells))
    source = sources[0] if sources and not column.has_days else None
    week = week_column(cells)
    timing = FileTiming(Clock(column, "time"), source, week)
    parsed = Table(timing.parse(cells))
    dates = _Dates("date", source.order.doubt) if source else None
    timing = replace(timing, clock=sniff_clock(column, "time", dates, cells, parsed, flights))

    unitless = settings.model_copy(update={"unit": None})
    others = (sniff_time_column(cells, (name,), unitless) for name in likely if (name,) != column.names)
    rivals = (other for other in map(dated, filter(None, others)) if other.epoch != "dates")
    # An instrument's GPS week and seconds come from its receiver. Any other clock was only derived from them.
    is_receivers = cells.stated.instrument and timing.clock.days == "week"
    best = None if is_receivers else max(rivals, key=lambda other: other.knowledge, default=None)
    if best and best.knowledge > column.knowledge:
        if column.has_days:
            dates = _Dates("time.day", column.dates.doubt if column.dates else "")
        better = sniff_clock(best, "better", dates, cells, parsed, flights)
        timing = replace(timing, better=better, undated=sniff_clock(column, "time", None, cells, parsed, flights))
    _report_dates(timing, cells, sources)
    return timing
