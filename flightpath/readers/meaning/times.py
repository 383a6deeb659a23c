"""Times and dates in their usual spellings, as seconds that run on past midnight."""

import datetime
import re

import numpy as np
import pyarrow.compute as pc

from flightpath._utils.arrays import Floats, typical
from flightpath._utils.text_arrays import Texts
from flightpath.readers.meaning.numbers import to_floats
from flightpath.readers.text import groups

DAY_S = 86_400.0

_CLOCK = (
    r"(?i)^(?P<date>.*?)[T ,_]*(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r" *(?P<half>[AP]?)\.?M?\.? *(?:Z|UTC|GMT|Uhr)? *(?:(?P<sign>[-+])(?P<zone_h>\d\d):?(?P<zone_m>\d\d)?)?$"
)
_MONTHS = ("ja", "f", "m[aä]r|mrz", "ap", "ma[iy]", "jun", "jul", "au", "s", "o[ck]t", "n", "de[cz]")


def _day_number(text: str, day_first: bool) -> float:
    words = re.findall(r"\d+|[^\W\d_]+", text.lower().replace("jä", "ja"))
    named = [k + 1 for word in words for k, month in enumerate(_MONTHS) if len(word) > 2 and re.match(month, word)]
    parts = [word for word in words if word.isascii() and word.isdigit() and len(word) <= 8]
    if len(parts) == 1 and len(parts[0]) in (6, 8):
        parts = [parts[0][:-4], parts[0][-4:-2], parts[0][-2:]]
    if named and len(parts) == 2:
        parts, day_first = [parts[0], str(named[-1]), parts[1]], True
    if len(parts) != 3:
        return np.nan
    first, second, third = map(int, parts)
    if len(parts[0]) == 4:
        year, month, day = first, second, third
    else:
        year, month, day = (third, second, first) if day_first else (third, first, second)
    try:
        return datetime.date(year + 2000 if year < 100 else year, month, day).toordinal()
    except ValueError:
        return np.nan


def _days(texts: Texts) -> Floats:
    """Days since the earliest date. Where 01/02 could be either way round, a survey is the shorter span."""
    coded = texts.dictionary_encode()
    readings = [np.array([_day_number(t, way) for t in coded.dictionary.to_pylist()], float) for way in (True, False)]
    readings = [days - np.nanmin(days) for days in readings if np.isfinite(days).any()]
    if not readings:
        return np.full(len(texts), np.nan)
    return min(readings, key=lambda days: (np.isnan(days).sum(), np.nanmax(days)))[coded.indices.to_numpy()]


def from_hhmmss(values: Floats) -> Floats:
    hours, rest = np.divmod(values, 10_000)
    minutes, seconds = np.divmod(rest, 100)
    return np.where((hours < 24) & (minutes < 60) & (seconds < 61), 3600 * hours + 60 * minutes + seconds, np.nan)


def _in_seconds(values: Floats, name: str) -> Floats:
    """Plain numbers are seconds, unless their name or their own pattern says otherwise."""
    step, middle = typical(np.abs(np.diff(values))), np.nanmedian(values)
    words = set(re.findall("[a-z]+", name.lower()))
    for unit_s, names, epoch in (
        (1e-9, {"ns"}, 1e17),
        (1e-6, {"us", "usec"}, 1e14),
        (1e-3, {"ms", "msec", "millis"}, 1e11),
    ):
        if words & names or middle > epoch:
            return values * unit_s
    if step < 0.002 and 20_000 < middle < 80_000:
        return np.round((values - np.floor(np.nanmin(values))) * DAY_S, 3)  # a spreadsheet's days
    if words & {"h", "hours", "hr"} or (step < 0.005 and middle < 48):
        return np.round(values * 3600, 3)
    clock = from_hhmmss(values)
    # As hhmmss, the number leaps at each full minute, although only one step of time has passed.
    leaps = (np.abs(np.diff(values) - np.diff(clock)) > 39) & (np.abs(np.diff(past_midnight(clock))) < 1.5 * step)
    return clock if np.isnan(clock).sum() == np.isnan(values).sum() and leaps.any() else values


def past_midnight(seconds: Floats) -> Floats:
    """Times of day counted on, forwards or backwards, where they pass midnight."""
    known = np.flatnonzero(np.isfinite(seconds))
    change = np.diff(seconds[known])
    days = np.r_[0, np.cumsum((change < -0.75 * DAY_S) * 1 - (change > 0.75 * DAY_S))][: len(known)]
    result = seconds.copy()
    result[known] += DAY_S * (days - days.min(initial=0))
    return result


def to_seconds(texts: Texts, name: str = "", dates: Texts | None = None) -> Floats:
    """Seconds since the first midnight, or as given; NaN for what is no time.

    >>> from flightpath._utils.text_arrays import as_texts
    >>> to_seconds(as_texts(["31.12.1987 23:59:59", "01.01.1988 00:00:01,5"])).tolist()
    [86399.0, 86401.5]
    """
    seconds = to_floats(texts)
    if np.isfinite(seconds).sum() > len(texts) / 2:
        seconds = _in_seconds(seconds, name)
        if np.nanmax(seconds) > DAY_S:
            return seconds
    else:
        part = groups(texts, _CLOCK)
        hour, minute, zone_h, zone_m = (to_floats(part[key]) for key in ("hour", "minute", "zone_h", "zone_m"))
        second = np.nan_to_num(to_floats(pc.replace_substring(part["second"], ",", ".")))
        half = np.asarray(pc.ascii_upper(part["half"]))
        hour = np.where(half == "", hour, hour % 12 + 12 * (half == "P"))
        zone_s = np.nan_to_num(3600 * zone_h + 60 * np.nan_to_num(zone_m))
        seconds = 3600 * hour + 60 * minute + second - np.where(np.asarray(part["sign"]) == "-", -zone_s, zone_s)
        dates = part["date"] if pc.any(pc.not_equal(part["date"], "")).as_py() else dates
    days = None if dates is None else _days(dates)
    if days is not None and np.isfinite(days[np.isfinite(seconds)]).mean() > 0.9 and np.nanmax(days) > 0:
        return seconds + DAY_S * days
    # One date for the whole flight is that of its take-off.
    return past_midnight(seconds)
