"""What one column of times says by itself."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flightpath._utils.arrays import Flags, Floats, Ints, sample
from flightpath._utils.text_arrays import Texts, as_texts, matches
from flightpath._utils.time_zones import Zone, counts_from_sunday, named_zone, zone_in, zones_noted
from flightpath._utils.units import DAY_S
from flightpath.config.schema import TimeSettings
from flightpath.readers.cells import Cells
from flightpath.readers.meaning.agreement import SAME_DATE_DAYS
from flightpath.readers.meaning.clocks import GPS_DAY_ZERO, WEEK_S, ClockTimes, read_clock
from flightpath.readers.meaning.dates import (
    SPREADSHEET_DAY_ZERO,
    SPREADSHEET_DAYS,
    DateOrder,
    days_in_order,
    sniff_date_order,
    stated_order,
)
from flightpath.readers.meaning.epochs import stated_epoch
from flightpath.readers.meaning.numbers import to_floats, without_dummies
from flightpath.readers.meaning.time_parts import DateSource, part_columns, week_column
from flightpath.readers.meaning.time_units import Track, Unit, in_seconds, stated_unit, unit_of

# Seconds since 1970, from 1979 to 2096. No other count of a logger is as large.
_UNIX_S = (3e8, 4e9)
_UNBROKEN_STAMP = r"^((?:19|20)\d\d[01]\d[0-3]\d)[T_ ]?([0-2]\d)([0-5]\d)([0-6]\d(?:\.\d+)?Z?)$"
SAMPLED = 200
# A few broken cells do not speak against a column of milliseconds; more than this share do.
_ODD_MILLISECONDS = 0.05

Spelling = Literal["number", "clock", "unbroken"]


class Stamps(NamedTuple):
    """For each record: its number as written, or its seconds of the day; its own `day`, or NaN; and its zone."""

    value: Floats
    day: Floats
    ahead_s: Floats
    is_gps: Flags


@dataclass(frozen=True)
class TimeColumn:
    """How one column is read. It has several `names` where hour, minute and second have a column each.

    `zone` holds for the records that state none themselves, and `scale` is that of most.
    """

    names: tuple[str, ...]
    spelling: Spelling
    zone: Zone
    scale: str
    # Of a text: the order of the dates in it, if it has any.
    dates: DateOrder | None = None
    # Of a number: its unit, its `least` value, and the day that it counts from, if that is known.
    unit: Unit | None = None
    least: float = 0.0
    day_zero: float | None = None
    # What gave that day. It is "open" for a count as large as Unix time, until the file's dates have had their say.
    epoch: Literal["settled", "open", "dates"] = "settled"
    # Whether it counts on past a day, and whether it starts again each week.
    is_count: bool = False
    is_of_week: bool = False
    # The column that holds the milliseconds, where this one has whole seconds only.
    milliseconds: str | None = None

    @property
    def has_days(self) -> bool:
        return self.dates is not None or self.day_zero is not None

    @property
    def knowledge(self) -> tuple[bool, bool, bool]:
        """Whether it says its zone, whether it is surely no stopwatch, and whether it says the date."""
        return self.scale in ("utc", "gps"), self.unit is None or self.has_days, self.has_days

    def seconds(self, values: Floats) -> Floats:
        return in_seconds(values, self.unit.name, self.least) if self.unit else values

    def parse(self, cells: Cells) -> Stamps:
        column = _column(cells, self.names)
        day = np.full(len(column), np.nan if self.day_zero is None else self.day_zero, np.float32)
        zones = [Zone()]
        codes: Ints = np.zeros(len(column), int)
        if self.spelling == "number":
            value = _numbers(column)
        else:
            value, codes, dates, zones = _clock_times(cells, self.names, self.spelling)
            if self.dates:
                day = days_in_order(dates, self.dates.order).astype(np.float32)[codes]
        if self.milliseconds:
            value = np.where(value % 1 == 0, value + _fractions_s(cells.columns[self.milliseconds]), value)
        if "zone" in cells.beside:
            coded = cells.beside["zone"].dictionary_encode()
            zones = [named_zone(text) for text in coded.dictionary.to_pylist()]
            codes = coded.indices.to_numpy()
        zones = [Zone() if zone.unknown else zone for zone in zones]
        ahead_s = [(self.zone if zone.scale == "unstated" else zone).ahead_s for zone in zones]
        is_gps = [(self.scale if zone.scale == "unstated" else zone.scale) == "gps" for zone in zones]
        return Stamps(value, day, np.array(ahead_s, np.float32)[codes], np.array(is_gps, bool)[codes])


def _column(cells: Cells, names: tuple[str, ...]) -> pa.Array:
    if len(names) == 1:
        return cells.columns[names[0]]
    hour, minute, second = (to_floats(cells.columns[name]) for name in names)
    return pa.array(3600 * hour + 60 * minute + second, from_pandas=True)


def _numbers(column: pa.Array) -> Floats:
    """A clock does pass 9999, but -9999 is no time."""
    values = to_floats(column)
    odd = np.flatnonzero((values < 0) | (values > 1e20))
    values[odd] = without_dummies(values[odd])
    return values


def _fractions_s(milliseconds: pa.Array) -> Floats:
    """NaN for all but the whole numbers from 0 to 999."""
    values = to_floats(milliseconds)
    return np.where((values >= 0) & (values <= 999) & (values == np.floor(values)), values / 1000, np.nan)


def _clock_times(cells: Cells, names: tuple[str, ...], spelling: Spelling) -> ClockTimes:
    """Judging a sample takes its times five times, so they are read once."""
    if (names, spelling) not in cells.clocks:
        texts = as_texts(_column(cells, names))
        if spelling == "unbroken":
            texts = pc.replace_substring_regex(texts, _UNBROKEN_STAMP, r"\1 \2:\3:\4")
        cells.clocks[names, spelling] = read_clock(texts)
    return cells.clocks[names, spelling]


def _spelling(column: pa.Array) -> Spelling | None:
    some: Texts = as_texts(column.take(sample(np.arange(len(column)), SAMPLED)))
    if matches(some, r"\d:\d\d").mean() > 0.5:
        return "clock"
    if matches(some, _UNBROKEN_STAMP).mean() > 0.5:
        return "unbroken"
    return "number" if np.isfinite(to_floats(some)).mean() > 0.5 else None


def _of_texts(found: TimeColumn, cells: Cells, order: str | None) -> TimeColumn | None:
    clock = _clock_times(cells, found.names, found.spelling)
    if np.isfinite(clock.seconds).mean() <= 0.5:
        return None
    usual = clock.zones[np.bincount(clock.codes).argmax()]
    if usual.unknown and found.zone.scale == "unstated":
        found = replace(found, zone=usual)
    scale = found.zone.scale if usual.scale == "unstated" or usual.unknown else usual.scale
    return replace(found, scale=scale, dates=sniff_date_order(clock.dates, order))


def _counted_from(epoch: float, column: TimeColumn) -> TimeColumn:
    """`epoch` is in days since 1970. Unix time is in UTC, and a count from the start of GPS time is in GPS time."""
    if np.isnan(epoch):
        return column
    day, part_of_day = divmod(epoch, 1)
    scale = column.zone.scale
    if scale == "unstated" and epoch in (0, GPS_DAY_ZERO):
        scale = "gps" if epoch else "utc"
    if column.unit and column.unit.name == "days":
        day += np.floor(column.least)
    # A count that starts at noon is like a clock that is 12 hours behind.
    zone = column.zone._replace(ahead_s=column.zone.ahead_s - round(part_of_day * DAY_S))
    return replace(column, day_zero=day, scale=scale, zone=zone, epoch="settled")


def with_epoch_of_dates(column: TimeColumn, cells: Cells, dates: DateSource) -> TimeColumn:
    """The file's dates show whether a large count is Unix time, GPS time, or from another day."""
    if column.epoch != "open":
        return column
    starts = dates.readings(cells) - column.seconds(column.parse(cells).value) // DAY_S
    first_days = [np.round(np.nanmedian(start)) for start in starts if np.isfinite(start).any()]
    for epoch in (0, GPS_DAY_ZERO):
        if any(abs(day - epoch) <= SAME_DATE_DAYS for day in first_days):
            return _counted_from(epoch, column)
    # A remark may give the day on which the file was exported.
    if dates.place == "note" or not first_days:
        return column
    return replace(_counted_from(first_days[0], column), epoch="dates")


def _of_numbers(found: TimeColumn, values: Floats, unit: Unit, described: str) -> TimeColumn | None:
    """What a number counts from is stated, or else its size shows it."""
    found = replace(found, unit=unit, least=float(np.nanmin(values)))
    seconds = found.seconds(values)
    if np.isnan(seconds).mean() >= 0.5:
        return None
    epoch = None if unit.name.startswith("hhmmss") else stated_epoch(described)
    # A logger may call its count Unix time, and start it at 0 when it is switched on.
    if epoch is not None and (epoch != 0 or unit.name == "days" or np.nanmedian(seconds) > _UNIX_S[0]):
        return _counted_from(epoch, replace(found, is_count=unit.name != "days" and np.nanmax(seconds) > DAY_S))
    if unit.name == "days":
        first = np.floor(found.least)
        is_dated = SPREADSHEET_DAYS[0] < first < SPREADSHEET_DAYS[1]
        return replace(found, day_zero=first + SPREADSHEET_DAY_ZERO if is_dated else None)
    found = replace(found, is_count=bool(np.nanmax(seconds) > DAY_S))
    middle = np.nanmedian(seconds)
    scale = found.zone.scale
    says_gps = "gps" in described.lower()
    if _UNIX_S[0] < middle < _UNIX_S[1]:
        found = replace(found, epoch="open")
        if scale == "gps":
            return replace(found, day_zero=GPS_DAY_ZERO)
        # A count that is only called GPS time may be from 1970 or from 1980.
        if scale != "unstated" or not says_gps:
            return replace(found, day_zero=0, scale="local" if scale == "local" else "utc")
    if counts_from_sunday(described) or (says_gps and 2 * DAY_S < middle < WEEK_S):
        return replace(found, scale="gps" if scale == "unstated" else scale, is_of_week=True)
    return found


def sniff_time_column(
    cells: Cells, names: tuple[str, ...], settings: TimeSettings, track: Track | None = None
) -> TimeColumn | None:
    """None if most of the column's cells are no times. A `track` only checks a guessed unit."""
    column = _column(cells, names)
    spelling = _spelling(column)
    if spelling is None:
        return None
    described = cells.described(names[0]) if len(names) == 1 else ""
    zones = [named_zone(settings.zone or ""), zone_in(described), *zones_noted(cells.stated.notes)]
    zone = next((zone for zone in zones if zone.scale != "unstated"), Zone())
    found = TimeColumn(names, spelling, zone, zone.scale)
    if spelling != "number":
        return _of_texts(found, cells, settings.date_order or stated_order(described))

    values = _numbers(column)
    if np.isnan(values).mean() >= 0.5:
        return None
    if len(names) > 1 or settings.unit:
        return _of_numbers(
            found, values, Unit("s" if len(names) > 1 else str(settings.unit), source="config"), described
        )
    stated = stated_unit(cells.stated.units.get(names[0], "")) or stated_unit(names[0])
    is_of_week = bool(counts_from_sunday(described) or week_column(cells))
    return _of_numbers(found, values, unit_of(values, stated, track, is_of_week), described)


def with_milliseconds(column: TimeColumn, cells: Cells) -> TimeColumn:
    """A time in whole seconds takes its fractions from a column of milliseconds, if the file has one."""
    names = part_columns(cells, "millisecond")
    if not names or names == column.names or names[0] not in cells.filled():
        return column
    if column.unit and column.unit.name not in ("s", "hhmmss"):
        return column
    whole = column.parse(cells).value
    if (whole % 1 > 0).any():
        return column

    fractions_s = _fractions_s(cells.columns[names[0]])
    is_odd = np.isnan(fractions_s)
    # Within one second they cannot fall, unless they are another clock's, or no time at all.
    is_odd[1:] |= (np.diff(whole) == 0) & (np.diff(fractions_s) < 0)
    if is_odd[np.isfinite(whole)].mean() > _ODD_MILLISECONDS:
        cause = "it does not hold whole milliseconds from 0 to 999 that rise within each second"
        cells.warn("time-unused", f'column "{names[0]}" was not added to the time: {cause}')
        return column
    return replace(column, milliseconds=names[0])
