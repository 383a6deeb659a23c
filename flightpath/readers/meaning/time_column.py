"""What one column of times says by itself."""

import re
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from flightpath._utils.arrays import Floats, sample
from flightpath._utils.choices import Choices
from flightpath._utils.text_arrays import Texts
from flightpath.config.schema import TimeSettings
from flightpath.readers.meaning.clocks import (
    DAY_S,
    GPS_DAY_ZERO,
    WEEK_S,
    Zone,
    counts_from_sunday,
    read_clock,
    stated_zone,
)
from flightpath.readers.meaning.dates import (
    SPREADSHEET_DAY_ZERO,
    SPREADSHEET_DAYS,
    Days,
    dates_as_chosen,
    stated_order,
)
from flightpath.readers.meaning.numbers import to_floats, without_dummies
from flightpath.readers.meaning.time_units import Track, Unit, in_seconds, stated_unit, unit_of
from flightpath.readers.text import Cells, matches

# Seconds since 1970, from 1979 to 2096. No other count of a logger is as large.
_UNIX_S = (3e8, 4e9)
_UNBROKEN_STAMP = r"^((?:19|20)\d\d[01]\d[0-3]\d)[T_ ]?([0-2]\d)([0-5]\d)([0-6]\d(?:\.\d+)?Z?)$"
_ZONE_NOTE = re.compile(r"(?i)\W*(?:time ?(?:zone|system)|zeitzone)\s*[:=]\s*(.{1,30})")
SAMPLED = 200


class TimeColumn(NamedTuple):
    """What one column says by itself. `seconds` count from `days`, where it has those."""

    seconds: Floats
    scale: str
    ahead_s: Floats | float = 0.0
    days: Days | None = None
    unit: Unit | None = None
    is_of_week: bool = False
    as_written: Floats | None = None

    @property
    def knowledge(self) -> tuple[bool, bool]:
        """Whether it says its zone, and whether it is surely no stopwatch."""
        return self.scale in ("utc", "gps"), self.unit is None or self.days is not None


def _from_text(texts: Texts, described: str, zone: Zone, order: str | None, choices: Choices) -> TimeColumn:
    clock = read_clock(texts)
    own = [own if own.scale != "unstated" else zone for own in clock.zones]
    dates = dates_as_chosen(clock.dates, order or stated_order(described), choices)
    dated = dates and dates._replace(days=dates.days[clock.codes])
    scale = choices.once("scale", lambda: own[np.bincount(clock.codes, minlength=1).argmax()].scale)
    ahead_s = np.array([one.ahead_s for one in own])
    return TimeColumn(clock.seconds, scale, ahead_s[clock.codes] if ahead_s.any() else 0.0, dated)


def _from_numbers(values: Floats, described: str, zone: Zone, unit: Unit, choices: Choices) -> TimeColumn | None:
    least, says_gps = choices.once("least", lambda: np.nanmin(values)), "gps" in described.lower()
    seconds = in_seconds(values, unit.name, least)
    if choices.once("misfits its unit", lambda: np.isnan(seconds).mean() >= 0.5):
        return None
    plain = TimeColumn(seconds, *zone, unit=unit)
    middle, most = choices.once("sizes", lambda: (np.nanmedian(seconds), np.nanmax(seconds)))

    def from_day(day: float) -> Days:
        return Days(np.broadcast_to(float(day), len(seconds)))

    if unit.name == "days":
        first = np.floor(least)
        is_dated = SPREADSHEET_DAYS[0] < first < SPREADSHEET_DAYS[1]
        return plain._replace(days=from_day(first + SPREADSHEET_DAY_ZERO) if is_dated else None)
    if most > DAY_S:
        plain = plain._replace(as_written=seconds)
    if _UNIX_S[0] < middle < _UNIX_S[1]:
        if zone.scale == "gps":
            return plain._replace(days=from_day(GPS_DAY_ZERO))
        # A count that is only called GPS time may be from 1970 or from 1980.
        if zone.scale != "unstated" or not says_gps:
            return plain._replace(days=from_day(0), scale="local" if zone.scale == "local" else "utc")
    if counts_from_sunday(described) or (says_gps and 2 * DAY_S < middle < WEEK_S):
        return plain._replace(scale="gps" if zone.scale == "unstated" else zone.scale, is_of_week=True)
    return plain


def _spelling(texts: Texts) -> str | None:
    some = texts.take(sample(np.arange(len(texts)), SAMPLED))
    if matches(some, _UNBROKEN_STAMP).mean() > 0.5:
        return "unbroken"
    if np.isfinite(to_floats(some)).mean() > 0.5:
        return "number"
    return "clock" if matches(some, r"\d:\d\d").mean() > 0.5 else None


def _zone(statements: list[str], notes: list[str]) -> Zone:
    statements = statements + [match[1] for match in map(_ZONE_NOTE.match, notes) if match]
    return next((zone for zone in map(stated_zone, statements) if zone.scale != "unstated"), Zone())


def _numbers(texts: Texts) -> Floats:
    """A clock does pass 9999, but -9999 is no time."""
    values = to_floats(texts)
    odd = np.flatnonzero((values < 0) | (values > 1e20))
    values[odd] = without_dummies(values[odd])
    return values


def read_time_column(
    cells: Cells, name: str, texts: Texts, settings: TimeSettings, choices: Choices, track: Track | None = None
) -> TimeColumn | None:
    """None if most of `texts` are no times. The `choices` are about this column alone."""
    described, spelling = cells.described(name), choices.once("spelling", lambda: _spelling(texts))
    if spelling is None:
        return None
    zone = choices.once("zone", lambda: _zone([settings.zone or "", described], cells.notes))
    if spelling == "number":
        values, stated = _numbers(texts), stated_unit(cells.units.get(name, "")) or stated_unit(name)
        if choices.once("mostly dummies", lambda: np.isnan(values).mean() >= 0.5):
            return None
        unit = choices.once("unit", lambda: Unit(settings.unit) if settings.unit else unit_of(values, stated, track))
        return _from_numbers(values, described, zone, unit, choices)
    if spelling == "unbroken":
        texts = pc.replace_substring_regex(texts, _UNBROKEN_STAMP, r"\1 \2:\3:\4")
    found = _from_text(texts, described, zone, settings.date_order, choices)
    return found if choices.once("mostly times", lambda: np.isfinite(found.seconds).mean() > 0.5) else None


def joined_times(parts: list[TimeColumn]) -> TimeColumn:
    """The stretches of a column as one. They were read with the same choices."""
    if len(parts) == 1:
        return parts[0]
    first, seconds = parts[0], np.concatenate([part.seconds for part in parts])
    ahead_s = first.ahead_s
    if any(np.any(part.ahead_s) for part in parts):
        ahead_s = np.concatenate([np.broadcast_to(part.ahead_s, len(part.seconds)) for part in parts])
    days = first.days and first.days._replace(days=np.concatenate([part.days.days for part in parts if part.days]))
    as_written = None if first.as_written is None else seconds
    return first._replace(seconds=seconds, ahead_s=ahead_s, days=days, as_written=as_written)
