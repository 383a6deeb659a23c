"""Lay the records of flights that continue each other end to end, as if their file had never been cut.

A burst, a step or a freeze across a cut is then judged as anywhere else.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Flags, Floats, Ints, Points, typical
from flightpath._utils.table import Table, end_to_end
from flightpath._utils.units import DAY_S
from flightpath.pipeline.order import InOrder, new_line
from flightpath.survey.track import LONGEST_PAUSE_INTERVALS

# Files whose fiducials run at rates this many times apart count in different units.
_OTHER_UNIT = 2.0
# Fewer records than this do not show their rate.
_LEAST_RECORDS = 10


class Uncut(NamedTuple):
    """The records of one or more flights, on one clock.

    Attributes
    ----------
    clock, seconds, raw
        The rising fiducial, the recorded time if there is one, and the recorded position.
    is_blank
        Whether a record states no position. One that is out of the grid's reach has a `raw` of NaN too.
    may_be_seam
        Whether a line begins or the counter restarts at a record, so that the recording may have been off.
    rows
        The records of each flight.
    days_s
        What was added to each flight's time, which counts from its own midnight.
    """

    clock: Floats
    seconds: Floats | None
    raw: Points
    is_blank: Flags
    may_be_seam: Flags
    rows: list[slice]
    days_s: Floats


def _rate(records: InOrder) -> float:
    """Seconds for each unit of the fiducial; NaN if the records do not show that."""
    if "seconds" not in records.table:
        return np.nan
    return typical(np.diff(records.table["seconds"]) / np.diff(records.clock), np.nan)


def _can_be_joined(earlier: InOrder, later: InOrder) -> bool:
    """Not if they count in different units, or if the later repeats the last record of the earlier."""
    if min(len(earlier.clock), len(later.clock)) >= _LEAST_RECORDS:
        ratio = _rate(later) / _rate(earlier)
        if ratio > _OTHER_UNIT or ratio < 1 / _OTHER_UNIT:
            return False
    return bool(later.table["fiducial"][0] != earlier.table["fiducial"][-1])


def joinable_groups(flights: Sequence[InOrder]) -> Iterator[slice]:
    """The flights of a track that can be put on one clock. Mostly that is all of them."""
    cuts = [k for k in range(1, len(flights)) if not _can_be_joined(flights[k - 1], flights[k])]
    for first, stop in pairwise([0, *cuts, len(flights)]):
        yield slice(first, stop)


def _days_s(flights: Sequence[InOrder]) -> Floats:
    """Whole days, so that each flight begins less than half a day from the end of the one before."""
    days_s = np.zeros(len(flights))
    latest = np.nan
    for k, records in enumerate(flights):
        seconds = records.table["seconds"] if "seconds" in records.table else np.zeros(0)
        seconds = seconds[np.isfinite(seconds)]
        if len(seconds):
            days_s[k] = np.nan_to_num(np.round((latest - seconds[0]) / DAY_S)) * DAY_S
            latest = seconds[-1] + days_s[k]
    return days_s


def _one_clock(flights: Sequence[InOrder], pauses_s: Floats) -> tuple[Floats, Flags]:
    """The clock counted on, and whether the counter restarts at each cut. There the time says how far it goes on."""
    longest = max(flights, key=lambda records: len(records.clock))
    counted = np.array([b.table["fiducial"][0] - a.table["fiducial"][-1] for a, b in pairwise(flights)])
    interval = typical(np.diff(longest.clock), typical(counted, 1.0))
    timed = pauses_s / _rate(longest)
    # A counter that ran on through a dropout agrees with the time.
    restarts = (counted <= 0) | (np.abs(counted - np.nan_to_num(timed)) > LONGEST_PAUSE_INTERVALS * interval)
    gaps = np.where(restarts, np.where(timed > 0, timed, interval), counted)

    clocks = [flights[0].clock]
    for records, gap in zip(flights[1:], gaps, strict=True):
        clocks.append(records.clock + (clocks[-1][-1] + gap - records.clock[0]))
    return np.concatenate(clocks), restarts


def uncut(flights: Sequence[InOrder]) -> Uncut:
    """`flights` are in the order flown."""
    counts = [len(records.clock) for records in flights]
    edges: Ints = np.cumsum([0, *counts])
    names = ("latitude", "seconds", "label")
    table = end_to_end([Table({name: own.table[name] for name in names if name in own.table}) for own in flights])
    may_be_seam = new_line(table)
    for first, records in zip(edges, flights, strict=False):
        may_be_seam[first + records.restarts] = True

    clock = flights[0].clock
    raw = flights[0].raw
    seconds = table.columns.get("seconds")
    days_s = np.zeros(len(flights))
    if len(flights) > 1:
        cuts = edges[1:-1]
        pauses_s = np.full(len(cuts), np.nan)
        if seconds is not None:
            days_s = _days_s(flights)
            seconds = seconds + np.repeat(days_s, counts)
            pauses_s = seconds[cuts] - seconds[cuts - 1]
        clock, restarts = _one_clock(flights, pauses_s)
        may_be_seam[cuts[restarts]] = True
        raw = np.concatenate([records.raw for records in flights])
    rows = [slice(first, stop) for first, stop in pairwise(edges.tolist())]
    return Uncut(clock, seconds, raw, np.isnan(table["latitude"]), may_be_seam, rows, days_s)


def places_in(rows: slice, places: Ints) -> tuple[Flags, Ints]:
    """Which of some places in the uncut records are in one flight's `rows`, and their places in that flight."""
    is_own = (places >= rows.start) & (places < rows.stop)
    return is_own, places[is_own] - rows.start
