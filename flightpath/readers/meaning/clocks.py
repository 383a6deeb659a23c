"""Times of day as text, their zones, and their passage through midnight."""

import re
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Floats, Ints, equal_runs, running_total
from flightpath._utils.text_arrays import Shape, Texts, shapes
from flightpath._utils.time_zones import OFFSET, Zone, named_zone
from flightpath._utils.units import DAY_S

WEEK_S = 7 * DAY_S
GPS_DAY_ZERO = 3657  # 6 January 1980, in days since 1970

# The months that began with GPS time one more second ahead of UTC.
_LEAPS = np.array(
    "1981-07 1982-07 1983-07 1985-07 1988-01 1990-01 1991-01 1992-07 1993-07 1994-07 1996-01 1997-07 1999-01 "  # noqa: SIM905
    "2006-01 2009-01 2012-07 2015-07 2017-01".split(),
    "datetime64[s]",
).astype(float)
# A clock that moves by more than this has passed midnight.
_MIDNIGHT_JUMP_S = 0.75 * DAY_S
# To overrule a record's own date, it must move by more than this.
_SURE_JUMP_S = DAY_S - 3600

# This matches shapes (see `text_arrays`): 9 is any digit.
_CLOCK = re.compile(r"(?s).{0,40}?(?P<hour>99?):(?P<minute>99)(?::(?P<second>99)(?:[.,](?P<fraction>9{1,12})9*)?)?")
_AFTER_CLOCK = re.compile(
    rf"(?i) *(?:(?P<half>[AP])\.?M?\.?(?![A-Z]))? *(?P<zone>[A-Z]{{1,4}})? *(?P<offset>{OFFSET})?"
    r"(?: +(?P<date>\d.{3,20}))?"
)

# Korean, Japanese and Chinese clocks put the half of the day before the time.
_HALF_BEFORE = {"오전": "A", "오후": "P", "午前": "A", "午後": "P", "上午": "A", "下午": "P"}


class ClockTimes(NamedTuple):
    """Each record's time of day, and by `codes` what stands beside it: a date and a zone."""

    seconds: Floats
    codes: Ints
    dates: list[str]
    zones: list[Zone]


def gps_to_utc(instants: Floats) -> Floats:
    """Seconds since 1970, from GPS time to UTC. The count of leap seconds is that at the start, so time never stalls.

    >>> gps_to_utc(np.array([1_700_000_018.0])).tolist()
    [1700000000.0]
    """
    return instants - np.searchsorted(_LEAPS + np.arange(len(_LEAPS)), np.nanmin(instants))


def _beside(before: str, after: str) -> tuple[str, Zone, str]:
    """The date, the zone and the half of the day around a clock time; "?" for the half if it is no such text."""
    match = _AFTER_CLOCK.fullmatch(after)
    if not match:
        return "", Zone(), "?"
    zone = named_zone(match["offset"] or re.sub("(?i)^(h|uhr)$", "", match["zone"] or ""))
    before = before.rstrip("Tt ,_")
    half = (match["half"] or "").upper()
    if before[-2:] in _HALF_BEFORE:
        before, half = before[:-2].rstrip(), _HALF_BEFORE[before[-2:]]
    return f"{before} {match['date'] or ''}".strip(), zone, half


def _distinct_around(shape: Shape, start: int, stop: int) -> tuple[list[tuple[str, str]], Ints]:
    """The distinct texts before and after a span, and which of them each text has."""
    before, after = (shape.text(span).dictionary_encode() for span in ((0, start), (stop, len(shape.pattern))))
    count = len(after.dictionary)
    both = before.indices.to_numpy().astype(np.int64) * count + after.indices.to_numpy()
    pairs, codes = np.unique(both, return_inverse=True)
    return [(before.dictionary[k // count].as_py(), after.dictionary[k % count].as_py()) for k in pairs.tolist()], codes


def read_clock(texts: Texts) -> ClockTimes:
    """Times such as 14:05:09.5, perhaps with a date, AM or PM, and a zone; NaN for other text."""
    seconds = np.full(len(texts), np.nan)
    codes = np.zeros(len(texts), int)
    beside = [("", Zone(), "?")]
    for shape in shapes(texts):
        match = _CLOCK.match(shape.pattern)
        if not match:
            continue
        hour, minute, second, fraction = (shape.integer(match.span(part)) for part in _CLOCK.groupindex)
        around, own = _distinct_around(shape, match.start("hour"), match.end())
        found = [_beside(*pair) for pair in around]
        half = np.array([half for _, _, half in found])[own]
        hour = np.where(half == "", hour, hour % 12 + 12 * (half == "P"))
        scale = 10.0 ** len(match["fraction"] or "")
        seconds[shape.where] = np.where(
            half == "?", np.nan, 3600 * hour + 60 * minute + (second * scale + fraction) / scale
        )
        codes[shape.where] = own + len(beside)
        beside += found
    return ClockTimes(seconds, codes, [date for date, _, _ in beside], [zone for _, zone, _ in beside])


def past_midnight(seconds: Floats, period_s: float = DAY_S) -> Floats:
    """Times of day, or of the week, counted on forwards or backwards where they start again."""
    is_known = np.isfinite(seconds)
    change = np.diff(seconds[is_known]) * (DAY_S / period_s)
    jumps = np.flatnonzero(np.abs(change) > _MIDNIGHT_JUMP_S)
    turns = running_total(-np.sign(change[jumps]))
    result = seconds.copy()
    if len(jumps):
        edges = np.r_[0, np.flatnonzero(is_known)[jumps + 1], len(seconds)]
        result += np.repeat(period_s * (turns - turns.min()), np.diff(edges))
    return result


def _midnights_under_one_date(seconds: Floats, is_exact: bool) -> Ints:
    """How many each record has behind it. A date that stays the same is that of the take-off."""
    change = np.diff(seconds)
    turns = np.zeros(len(seconds), np.int32)
    passed = 0
    least_s = _SURE_JUMP_S if is_exact else _MIDNIGHT_JUMP_S
    jumps = np.flatnonzero(np.abs(change) > least_s).tolist()
    for k in jumps:
        # From early morning to late evening is what the date says, unless midnight was passed before.
        if change[k] < 0 or passed > 0 or change[k] > _SURE_JUMP_S:
            turns[k + 1] = -np.sign(change[k])
            passed += turns[k + 1]
    counts = np.cumsum(turns)
    return counts - counts.min()


def on_days(seconds: Floats, days: Floats, is_exact: bool, is_count: bool = False) -> Floats:
    """One flight's times of day as seconds from day 0. A record with no date follows on from one that has.

    Dates are `is_exact` if each was written together with its time. A time that `is_count` does not start again
    at midnight, so a jump in it is a pause.
    """
    is_dated = np.isfinite(seconds) & np.isfinite(days)
    if not is_dated.any():
        return past_midnight(seconds)
    clock = seconds[is_dated]
    day = days[is_dated]
    for start, stop in zip(*equal_runs(day), strict=True):
        # A clock that runs on past 24:00 has counted the new day itself.
        if start and clock[start] >= DAY_S and 0 <= clock[start] - clock[start - 1] < DAY_S / 2:
            day[start:stop] = day[start - 1]
        elif stop - start > 1 and not is_count:
            day[start:stop] += _midnights_under_one_date(clock[start:stop], is_exact)
    day *= DAY_S
    if len(day) == len(seconds):
        return seconds + day
    counted_on = past_midnight(seconds)
    day -= np.round(counted_on[is_dated] - clock)
    counted_on += day[(np.cumsum(is_dated) - 1).clip(0)]
    return counted_on
