"""One track as the checks see it: which of its records count as fixes, and where a pass is unbroken."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from flightpath._utils.arrays import Flags, Floats, Ints, Points, axis_angle_deg, runs, typical, unit
from flightpath._utils.table import Table
from flightpath.qc.model import Course, Tolerances, TrackFlight
from flightpath.qc.rule import Rule
from flightpath.stages.lines.blocks import PARALLEL_DEG
from flightpath.stages.lines.chords import steady_stride
from flightpath.stages.lines.passes import Pass
from flightpath.stages.spikes.bridging import Status

# No line is flown at more than this many times the usual speed of its track.
_FASTEST_SHARE = 2.0
# An outage at the end of a pass is taken to go on in the direction of this many fixes.
_RECKONING_FIXES = 20
# This many of the nearest lines show how far a detected line went on in an outage: two of each direction of flight.
_NEIGHBOURS = 4


def tolerances_of(link_m: float, line_m: float, gap: Rule) -> Tolerances:
    """Each is a few links at least, and on a short line a share of its length at most.

    `end_m` may be missing at the end of a line or between two passes. `values_m` may go without the values that a
    limit needs, and `fixes_m` without fixes. A limit for gaps can allow more than that, or less than `end_m`.
    `allowed_m` is `values_m`, or the limit for gaps if that is more.
    """
    values_m = max(3.5 * link_m, min(100.0, line_m / 10))
    return Tolerances(
        link_m=link_m,
        end_m=min(max(3 * link_m, min(50.0, line_m / 50)), max(gap.high, link_m)),
        values_m=values_m,
        allowed_m=max(values_m, gap.high) if gap.is_set else values_m,
        fixes_m=max(5 * link_m, min(500.0, line_m / 10), gap.high if gap.is_set else 0.0),
    )


class Dropped(NamedTuple):
    """Records with one label, or none, that were rejected for want of a position. They stood `before` this record."""

    label: str
    before: int
    records: int
    duration: float
    from_fiducial: float
    to_fiducial: float


class Stretch(NamedTuple):
    """The `records` of a pass that count as fixes, and their `points`.

    Where an outage took an end of the pass, the first or last point is reckoned, and repeats its record.
    """

    one: Pass
    records: Ints
    points: Points
    is_reckoned: tuple[bool, bool]
    tolerances: Tolerances


@dataclass(frozen=True)
class FlownTrack:
    """The flights that continue each other, as one table with its passes.

    `has_labels` says that its lines come from its labels. `start_s` orders tracks in time, as far as they have
    a date or a time. It `may_jump` if it is a navigator's tape, or is to be taken as it is.
    """

    table: Table
    sources: Sequence[TrackFlight]
    passes: Sequence[Pass]
    dropped: Sequence[Dropped]
    noise_m: float
    start_s: float
    may_jump: bool
    has_labels: bool

    @cached_property
    def placed(self) -> Ints:
        return np.flatnonzero(np.isfinite(self.table["point"]))

    @cached_property
    def measured(self) -> Ints:
        return self.placed[self.table["status"][self.placed] == Status.OK]

    @cached_property
    def bridge_m(self) -> Floats:
        """For each record that is no measurement, how far apart the measured ones around it are; else 0."""
        others = np.flatnonzero(self.table["status"] != Status.OK)
        after = np.searchsorted(self.measured, others)
        around = self.table["point"][self.measured.take([after - 1, after], mode="clip")]
        bridge_m = np.zeros(len(self.table))
        bridge_m[others] = np.abs(around[1] - around[0])
        return bridge_m

    @cached_property
    def stride(self) -> int:
        """How many records apart a speed or a direction can be measured through the noise."""
        moving = self.placed[~self.table["standing"][self.placed]]
        return steady_stride(self.table["point"][moving], self.noise_m)

    def has_label(self, records: Ints, label: str) -> Flags:
        if not (label and self.has_labels):
            return np.zeros(len(records), bool)
        labels = self.table["label"][records[0] : records[-1] + 1]
        return pc.equal(labels, label).to_numpy(zero_copy_only=False)[records - records[0]]

    def link_and_interval(self, fixes: Ints) -> tuple[float, float]:
        """The usual distance and time between these fixes, while the aircraft moves."""
        is_moving = ~self.table["standing"][fixes[1:]]
        is_moving |= not is_moving.any()
        link_m = typical(np.abs(np.diff(self.table["point"][fixes]))[is_moving])
        return link_m, typical(np.diff(self.table["pace"][fixes]), 1.0)

    @cached_property
    def longest_link_m(self) -> float:
        """A pass whose usual link is longer than this has lost most of its fixes, and earns no tolerance by that."""
        return _FASTEST_SHARE * self.link_and_interval(self.measured)[0]

    def counting(self, start: int, stop: int, gap: Rule, line_m: float | None = None) -> tuple[Ints, Tolerances]:
        """The records that count as fixes. An interpolated position does only if the measured ones are close."""
        points = self.table["point"]
        own = self.placed[slice(*np.searchsorted(self.placed, [start, stop]))]
        fixes = self.measured[slice(*np.searchsorted(self.measured, [start, stop]))]
        line_m = line_m or float(np.abs(np.diff(points[fixes])).sum())
        tolerances = tolerances_of(min(self.link_and_interval(fixes)[0], self.longest_link_m), line_m, gap)
        if 0 < len(fixes) < len(own):
            own = own[self.bridge_m[own] <= min(tolerances.fixes_m, gap.high)]
        return own, tolerances

    @cached_property
    def _outages(self) -> tuple[Ints, Ints, Floats]:
        """Start, stop and duration of each run of records with no position. Rejected ones stop where they start."""
        pace = self.table["pace"]
        starts, stops = runs(np.isnan(self.table["point"]))
        durations = pace[stops - 1] - pace[(starts - 1).clip(0)]
        places = np.array([rows.before for rows in self.dropped], int)
        return np.r_[starts, places], np.r_[stops, places], np.r_[durations, [rows.duration for rows in self.dropped]]

    def _outage_beyond(self, one: Pass, edge: int, tolerances: Tolerances) -> float:
        """How long an outage lasts that adjoins a pass at this edge. Detection may stop a few fixes short of it."""
        starts, stops, durations = self._outages
        between = edge - stops if edge == one.start else starts - edge
        adjoins = (between >= 0) & (between * tolerances.link_m <= tolerances.values_m)
        return float(durations[adjoins].sum())

    def _room_m(self, one: Pass, end: complex, outward: complex, tolerances: Tolerances) -> float:
        """How far the nearest parallel lines go on beyond an end of a pass. Those that an outage cut do not tell."""
        ends = np.array([other.ends for other in self.passes])
        chords = ends[:, 1] - ends[:, 0]
        nearest = np.argsort(np.abs(ends.mean(1) - np.mean(one.ends)))
        beyond_m = []
        for k in nearest[axis_angle_deg(chords[nearest], one.chord) < PARALLEL_DEG]:
            other = self.passes[k]
            along_m = ((ends[k] - end) * np.conj(outward)).real
            edge = other.start if along_m[0] > along_m[1] else other.stop
            if other is not one and not self._outage_beyond(other, edge, tolerances):
                beyond_m.append(along_m.max())
        return float(np.median(beyond_m[:_NEIGHBOURS])) if beyond_m else np.inf

    def _lost_end(self, one: Pass, inwards: Ints, edge: int, tolerances: Tolerances) -> Points:
        """Where an outage ended a pass, the point that the aircraft would have reached; else no point.

        `inwards` are the fixes of the pass from that end on, and `edge` is its `start` or its `stop`.
        A label says how much of an outage was on its line. A detected line is taken to end where its neighbours do.
        """
        pace = self.table["pace"]
        lost = abs(pace[inwards[0]] - pace[min(edge, one.stop - 1)])
        if not one.label:
            lost += self._outage_beyond(one, edge, tolerances)
        else:
            lost += sum(rows.duration for rows in self.dropped if rows.before == edge and rows.label == one.label)
        behind = inwards[min(_RECKONING_FIXES * self.stride, len(inwards) - 1)]
        elapsed = abs(pace[inwards[0]] - pace[behind])
        if not elapsed or lost <= 2 * abs(pace[inwards[0]] - pace[inwards[1]]):
            return np.zeros(0, complex)
        end, earlier = self.table["point"][[inwards[0], behind]]
        way = (end - earlier) * lost / elapsed
        room_m = self._room_m(one, end, complex(unit(way)), tolerances) if not one.label else np.inf
        if room_m <= tolerances.end_m:
            return np.zeros(0, complex)
        return np.array([end + (way if abs(way) <= room_m else unit(way) * room_m)])

    def stretch(self, one: Pass, course: Course, gap: Rule) -> Stretch | None:
        """What is judged of a pass; None if it has too few fixes."""
        records, tolerances = self.counting(one.start, one.stop, gap, course.length_m)
        points = self.table["point"][records]
        if not (tolerances.link_m and np.diff(points).any()):
            return None
        # A plan shows by itself what an outage took from the end of a line.
        if course.is_planned:
            return Stretch(one, records, points, (False, False), tolerances)
        head = self._lost_end(one, records, one.start, tolerances)
        tail = self._lost_end(one, records[::-1], one.stop, tolerances)
        records = np.concatenate([records[: len(head)], records, records[len(records) - len(tail) :]])
        return Stretch(
            one, records, np.concatenate([head, points, tail]), (bool(len(head)), bool(len(tail))), tolerances
        )
