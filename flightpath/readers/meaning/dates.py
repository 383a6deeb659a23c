"""Dates in their usual spellings, as days since 1 January 1970."""

import datetime
import re
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Floats

UNIX_DAY_ZERO = datetime.date(1970, 1, 1)
SPREADSHEET_DAY_ZERO = -25_569  # 30 December 1899
# A spreadsheet's days from 1954 to 2119.
SPREADSHEET_DAYS = (20_000, 80_000)

_MONTHS = ("ja", "f", "m[aä]r|mrz", "ap", "ma[iy]", "jun", "jul", "au", "se", "o[ck]t", "no", "de[cz]")
# Years of two digits from this one on are of the last century.
_FIRST_YEAR = 1960
_LAST_YEAR = 2119
# Five digits may be YYDDD or a spreadsheet's days. Between these the latter is likelier: 1990 to 2064.
_LIKELY_SPREADSHEET_DAYS = (33_000, 60_000)
_ORDER_IN_WORDS = {
    "yyddd": r"(?<!y)yy\W?(ddd|doy|jjj)",
    "ymd": r"(yy|jj)\W?mm+\W?(dd|tt)|\bymd\b",
    "dmy": r"(dd|tt)\W?mm+\W?(yy|jj)|\bdmy\b",
    "mdy": r"mm+\W?dd\W?yy|\bmdy\b",
}


class DateOrder(NamedTuple):
    """The `order` of year, month and day; or "yyddd", or "count". `doubt` names another reading that fits too."""

    order: str
    doubt: str = ""


def as_date(day: float) -> datetime.date:
    return UNIX_DAY_ZERO + datetime.timedelta(int(day))


def stated_order(text: str) -> str | None:
    """
    >>> stated_order("Date (dd/mm/yyyy)"), stated_order("Date")
    ('dmy', None)
    """
    return next((order for order, words in _ORDER_IN_WORDS.items() if re.search(words, text.lower())), None)


def _day(year: int, month: int, day: int, later: int = 0) -> float:
    year = _FIRST_YEAR + (year - _FIRST_YEAR) % 100 if year < 100 else year
    try:
        found = (datetime.date(year, month, day) - UNIX_DAY_ZERO).days
    except (ValueError, OverflowError):
        return np.nan
    return found + later if 1900 <= year <= _LAST_YEAR and 0 <= later < 366 else np.nan


def _unbroken(digits: str, order: str) -> list[str]:
    """The parts of 240501 or 01052024. As a number, it may have lost its first zero."""
    digits = digits.zfill(len(digits) + len(digits) % 2)
    cut = len(digits) - 4 if order == "ymd" else 2
    return [digits[:cut], digits[cut : cut + 2], digits[cut + 2 :]]


def _of_one_number(text: str) -> float:
    """A year with its day or its fraction, or a spreadsheet's count of days."""
    if match := re.fullmatch(r"(\d{4})[-/ :]?(\d{3})", text):
        return _day(int(match[1]), 1, 1, int(match[2]) - 1)
    if re.fullmatch(r"\d{4}\.\d{3,}", text):
        year = int(text[:4])
        first = _day(year, 1, 1)
        length = _day(year + 1, 1, 1) - _day(year, 1, 1)
        # Rounding can leave the start of a day just short of it.
        return float(first + np.floor((float(text) - year + 10.0 ** (5 - len(text)) / 2) * length))
    if re.fullmatch(r"\d{5}(\.\d*)?", text) and SPREADSHEET_DAYS[0] < float(text) < SPREADSHEET_DAYS[1]:
        return int(text[:5]) + SPREADSHEET_DAY_ZERO
    return np.nan


def _read(text: str, order: str) -> float:
    """`order` is that of year, month and day, or "yyddd" or "count" for the forms that have no month."""
    text = re.sub(r"[T ]*\d\d?:\d\d.*|\.0*$", "", text.strip()[:60])
    if order == "count":
        return _of_one_number(text)
    if order == "yyddd":
        match = re.fullmatch(r"(\d\d?)[-/ :]?(\d{3})", text)
        return _day(int(match[1]), 1, 1, int(match[2]) - 1) if match else np.nan
    words = re.findall(r"[0-9]+|[^\W\d_]+", text.lower().replace("jä", "ja"))
    named = [k + 1 for word in words for k, month in enumerate(_MONTHS) if len(word) > 2 and re.match(month, word)]
    parts = [word for word in words if word.isascii() and word.isdigit() and len(word) <= 8]
    if len(parts) == 1 and len(parts[0]) >= 5:
        parts = _unbroken(parts[0], order)
    elif named and len(parts) == 2:
        parts.insert(order.index("m"), str(named[-1]))
    if len(parts) != 3:
        return np.nan
    part = dict(zip(order, parts, strict=True))
    if len(part["y"]) not in (2, 4) or max(len(part["m"]), len(part["d"])) > 2:
        return np.nan
    return _day(*(int(part[letter]) for letter in "ymd"))


def _likely_orders(example: str) -> tuple[str, ...]:
    """The orders that a spelling can have, the likeliest first."""
    if re.search(r"[^\W\d_]{3}|\d\.\d\d?\.\d", example):  # only the day comes before a month's name, or with points
        return ("dmy", "ymd") if re.match(r"\D*\d{4}", example) else ("dmy",)
    if re.fullmatch(r"\d{6}(\d\d)?(\.0*)?", example):
        return ("ymd", "dmy", "mdy")
    number = re.fullmatch(r"(\d{5})(\.0*)?", example)
    if number and _LIKELY_SPREADSHEET_DAYS[0] < int(number[1]) < _LIKELY_SPREADSHEET_DAYS[1]:
        return ("count", "dmy", "mdy", "ymd")
    return ("yyddd", "count", "dmy", "mdy", "ymd")


def days_in_order(texts: list[str], order: str) -> Floats:
    """NaN for what is no date."""
    return np.array([_read(text, order) for text in texts], float)


def readings_of(texts: list[str], order: DateOrder | None) -> Floats:
    """A row of days for each order that these dates may be in."""
    orders = [order.order] if order and not order.doubt else ["ymd", "dmy", "mdy", "yyddd", "count"]
    readings = np.array([days_in_order(texts, one) for one in orders])
    return readings[np.isfinite(readings).any(axis=1)]


def possible_days(text: str) -> set[float]:
    """Each day that a date with breaks and a whole year can mean.

    >>> len(possible_days("22/05/2024")), len(possible_days("05/06/2024")), len(possible_days("24/5"))
    (1, 2, 0)
    """
    if not re.match(r"\s*(\d{4}\D\d\d?\D\d\d?|\d\d?\D\d\d?\D\d{4})\b", text):
        return set()
    orders = ("ymd", "dmy") if "." in text else ("ymd", "dmy", "mdy")
    return {day for order in orders if np.isfinite(day := _read(text, order))}


def sniff_date_order(texts: list[str], stated: str | None = None) -> DateOrder | None:
    """None if these distinct texts hold no date. Where 01/02 could be either way round, a survey is the shorter span.

    >>> sniff_date_order(["240501", "240502"]).order, sniff_date_order(["05/06/2024"]).doubt
    ('ymd', '"05/06/2024" as 2024-06-05, though it could be 2024-05-06')
    """
    example = next((text.strip() for text in texts if re.search("[1-9]", text)), "")
    for orders in ((stated,) if stated else (), _likely_orders(example), ("ymd", "mdy")):
        tried = {order: days_in_order(texts, order) for order in orders}
        readings = {order: days for order, days in tried.items() if np.isfinite(days).any()}
        if readings:
            break
    else:
        return None
    faults = {order: (np.isnan(days).sum(), np.nanmax(days) - np.nanmin(days)) for order, days in readings.items()}
    best, *others = (order for order in readings if faults[order] == min(faults.values()))
    for other in others:
        for k in np.flatnonzero(np.abs(readings[other] - readings[best]) > 0)[:1]:
            taken, possible = (as_date(readings[order][k]) for order in (best, other))
            return DateOrder(best, f'"{texts[k].strip()}" as {taken}, though it could be {possible}')
    return DateOrder(best)
