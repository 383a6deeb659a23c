"""Choose among flights that have the same stamps, as they do without dates, or where a counter starts anew."""

import re
import unicodedata
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Floats, typical
from flightpath.sensors.clocks import HOUR_S, Span
from flightpath.sensors.tracks import By, Window

# Two logs of one flight may share this many records.
_SHARED_INTERVALS = 3
# Stamps that fall by more than this many intervals have started anew.
_FALL_INTERVALS = 10
# After this pause another flight begins.
_PAUSE_S = 4 * HOUR_S
# Stamps that cover this many intervals twice are of two flights.
_AGAIN_INTERVALS = 50
# Times must also cover this long twice, since a clock that is set from GPS time to UTC goes back by 18 s.
_AGAIN_S = 30.0
# The start and end of the readings decide if they fit one flight this many times better than the next.
_CLEARLY = 5.0


class Match(NamedTuple):
    """`shift` is added to a reading's stamp to give the window's. `day` is the date that this gives the readings."""

    window: Window
    shift: float = 0.0
    day: int | None = None

    @property
    def span(self) -> Span:
        """The window in the readings' own stamps."""
        return self.window.first - self.shift, self.window.last - self.shift

    def shared(self, span: Span) -> float:
        return min(self.span[1], span[1]) - max(self.span[0], span[0])

    def excludes(self, other: "Match") -> bool:
        is_other_day = None not in (self.day, other.day) and self.day != other.day
        return (
            is_other_day
            or self.window == other.window
            or self.shared(other.span) > _SHARED_INTERVALS * self.window.interval
        )


def agree(matches: list[Match]) -> bool:
    return not any(one.excludes(other) for one, other in combinations(matches, 2))


def extent(matches: list[Match]) -> Span:
    return min(one.span[0] for one in matches), max(one.span[1] for one in matches)


def words(name: str) -> list[str]:
    """
    >>> words("Flight_007.0") == words("flight7")
    True
    """
    plain = re.sub(r"\.0+$", "", unicodedata.normalize("NFKC", name).casefold())
    return [word.lstrip("0") or "0" for word in re.findall(r"\d+|[^\W\d_]+", plain)]


def is_same(flight: str, name: str) -> bool:
    return flight == name or (bool(words(name)) and words(flight) == words(name))


def named_by(file: str, flights: dict[int, str]) -> int | None:
    """The one flight whose name is in the file's, or else has the same numbers."""
    own = words(re.sub(r"(\.[A-Za-z]\w{0,3})+$", "", file))
    names = {k: words(name) for k, name in flights.items()}
    within = [k for k, name in names.items() if f" {' '.join(name)} " in f" {' '.join(own)} "]
    numbers = list(filter(str.isdigit, own))
    found = within or [k for k, name in names.items() if numbers and list(filter(str.isdigit, name)) == numbers]
    return found[0] if len(found) == 1 else None


def runs_of(stamps: Floats, by: By) -> list[slice]:
    """The stretches of readings that may each belong elsewhere. Readings in no order are one."""
    change = np.diff(stamps)
    is_cut = (change < -_FALL_INTERVALS * typical(change)) | (change > (_PAUSE_S if by == "time" else np.inf))
    cuts = np.flatnonzero(is_cut) + 1 if is_cut.sum() < len(stamps) / _FALL_INTERVALS else np.zeros(0, int)
    return [slice(start, stop) for start, stop in pairwise([0, *cuts.tolist(), len(stamps)])]


def second_start(stamps: Floats, by: By) -> int | None:
    """The place of a reading from which the stamps run again over a stretch that they have covered already.

    A clock that is put back by some seconds does not count, nor do stretches that are only out of order.
    """
    change = np.diff(stamps)
    if not (change < 0).any() or len(runs_of(stamps, by)) < 2:
        return None
    interval = typical(change[change > 0])
    least = min(max(_AGAIN_INTERVALS * interval, _AGAIN_S if by == "time" else 0), np.ptp(stamps) / 2)
    starts = np.r_[0, np.flatnonzero(np.abs(change) > _FALL_INTERVALS * interval) + 1]
    lows = np.minimum.reduceat(stamps, starts)
    highs = np.maximum.reduceat(stamps, starts)
    order = np.argsort(lows, kind="stable")
    furthest = order[0]
    for run in order[1:]:
        if min(highs[run], highs[furthest]) - lows[run] > least:
            return int(starts[max(run, furthest)])
        if highs[run] > highs[furthest]:
            furthest = run
    return None


def by_span(matches: list[Match], readings: Span) -> list[Match] | None:
    """The matches that start and end with the readings, if no others nearly do."""

    def misfit(rival: tuple[Match, ...]) -> float:
        return float(np.abs(np.subtract(extent(list(rival)), readings)).sum()) + rival[0].window.interval / _CLEARLY

    days = {one.day for one in matches if one.day is not None}
    whole_days = (tuple(one for one in matches if one.day == day) for day in days)
    rivals = [day for day in whole_days if agree(list(day))]
    rivals += [(one,) for one in matches if not any(one in day for day in rivals)]
    best, *others = sorted(rivals, key=misfit)
    return list(best) if all(misfit(other) > _CLEARLY * misfit(best) for other in others) else None
