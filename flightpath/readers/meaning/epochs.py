"""The moment from which a column of times counts, where its name or its description says so."""

import datetime
import re

import numpy as np

from flightpath.readers.meaning.clocks import GPS_DAY_ZERO
from flightpath.readers.meaning.dates import UNIX_DAY_ZERO, days_in_order

# In days since 1970.
_NAMED = {"unix|posix": 0.0, "gps[ _]?epoch": GPS_DAY_ZERO, "j2000": 10_957.5, "mjd": -40_587.0}
# Four digits may also be a time of day, as in "since 2000 UTC".
_YEAR = r"(?<!\d)(?:1[6-9]|20)\d\d(?!\d| ?(?:utc|z|h)\b)"
_DAY_AND_MONTH = r"(?:\d\d?\W+|(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\W+){0,2}"
_SINCE = re.compile(rf"(?i)(?<![a-z])(?:since|seit)[\W_]+(?:midnight\W+(?:o[nf] )?)?({_DAY_AND_MONTH}{_YEAR}.*)")
_YEAR_FIRST = re.compile(r"(\d{4})[-/_.](\d\d?)[-/_.](\d\d?)")
# 10:30:00, or where a format allows no colon 10_30_00 or T103000.
_TIME_OF_DAY = re.compile(r"(?:(?<![-+\d:])(?=\d\d?[:_])|(?<=\bT))(\d\d?)[:_]?(\d\d)(?:[:_]?(\d\d))?")


def _first_day(text: str) -> float:
    if match := _YEAR_FIRST.match(text):
        try:
            return (datetime.date(*map(int, match.groups())) - UNIX_DAY_ZERO).days
        except ValueError:
            return np.nan
    if re.match(r"1980(?!\d)", text):
        return GPS_DAY_ZERO
    if re.match(r"\d{4}", text):
        return _first_day(f"{text[:4]}-1-1")
    return float(days_in_order([re.sub(r"(\d{4}).*", r"\1", text)], "dmy")[0])


def stated_epoch(described: str) -> float | None:
    """In days since 1970, with the time of day as their fraction. NaN if the text names a date that cannot be read.

    >>> [stated_epoch(text) for text in ("unix_ms", "s since 1970-01-02 12:00", "time_since_1971", "s since midnight")]
    [0.0, 1.5, 365.0, None]
    """
    if since := _SINCE.search(described):
        clock = _TIME_OF_DAY.search(_YEAR_FIRST.sub("", since[1]))
        hour, minute, second = map(int, clock.groups("0")) if clock else (0, 0, 0)
        return _first_day(since[1]) + (hour + minute / 60 + second / 3600) / 24
    return next((day for name, day in _NAMED.items() if re.search(f"(?i)(?<![a-z])({name})", described)), None)
