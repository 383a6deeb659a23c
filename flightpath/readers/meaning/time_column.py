"""What one column of times says by itself."""

import re
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from flightpath._utils.arrays import Floats, sample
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
    read_dates,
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


def _from_text(texts: Texts, described: str, zone: Zone, settings: TimeSettings) -> TimeColumn:
    clock = read_clock(texts)
    own = [own if own.scale != "unstated" else zone for own in clock.zones]
    days, doubt = read_dates(clock.dates, settings.date_order or stated_order(described))
    dated = Days(days[clock.codes], doubt) if np.isfinite(days).any() else None
    scale = own[np.bincount(clock.codes, minlength=1).argmax()].scale
    return TimeColumn(clock.seconds, scale, np.array([one.ahead_s for one in own])[clock.codes], dated)


def _from_numbers(values: Floats, described: str, zone: Zone, unit: Unit) -> TimeColumn:
    seconds, says_gps = in_seconds(values, unit.name), "gps" in described.lower()
    plain, middle = TimeColumn(seconds, *zone, unit=unit), np.nanmedian(seconds)

    def from_day(day: float) -> Days:
        return Days(np.full(len(seconds), day, float))

    if unit.name == "days":
        first = np.floor(np.nanmin(values))
        is_dated = SPREADSHEET_DAYS[0] < first < SPREADSHEET_DAYS[1]
        return plain._replace(days=from_day(first + SPREADSHEET_DAY_ZERO) if is_dated else None)
    if np.nanmax(seconds) > DAY_S:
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


def read_time_column(
    cells: Cells, name: str, texts: Texts, settings: TimeSettings, track: Track | None = None
) -> TimeColumn | None:
    """None if most of `texts` are no times."""
    described, some = cells.described(name), texts.take(sample(np.arange(len(texts)), SAMPLED))
    statements = [settings.zone or "", described, *(m[1] for m in map(_ZONE_NOTE.match, cells.notes) if m)]
    zone = next((zone for zone in map(stated_zone, statements) if zone.scale != "unstated"), Zone())
    if matches(some, _UNBROKEN_STAMP).mean() > 0.5:
        texts = pc.replace_substring_regex(texts, _UNBROKEN_STAMP, r"\1 \2:\3:\4")
        found = _from_text(texts, described, zone, settings)
    elif np.isfinite(to_floats(some)).mean() > 0.5:
        values = to_floats(texts)
        # A clock does pass 9999, but -9999 is no time.
        values = np.where(np.isnan(without_dummies(values)) & ((values < 0) | (values > 1e20)), np.nan, values)
        if np.isnan(values).mean() >= 0.5:
            return None
        stated = stated_unit(cells.units.get(name, "")) or stated_unit(name)
        unit = Unit(settings.unit) if settings.unit else unit_of(values, stated, track)
        if np.isnan(in_seconds(values, unit.name)).mean() >= 0.5:
            return None
        found = _from_numbers(values, described, zone, unit)
    elif matches(some, r"\d:\d\d").mean() > 0.5:
        found = _from_text(texts, described, zone, settings)
    else:
        return None
    return found if np.isfinite(found.seconds).mean() > 0.5 else None
