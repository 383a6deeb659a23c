"""One track as the checks see it: which of its records count as fixes, and where a pass is unbroken."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from flightpath._utils.arrays import Flags, Floats, Ints, Points, axis_angle_deg, runs, typical, unit
from flightpath._utils.table import Table
from flightpath.qc.decisions import Ruling
from flightpath.qc.intervals import lie_in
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
# The end of a detected line in an outage is estimated from this many nearest lines: two for each direction.
_NEIGHBOURS = 4


def tolerances_of(link_m: float, line_m: float, gap: Rule) -> Tolerances:
    """The tolerances of a pass. Each is at least a few links, and otherwise limited to a fraction of the line.

    `end_m` is the length that may be missing at the end of a line or between two passes. `values_m` is the length that
    may lack the values that a limit needs, and `fixes_m` the length that may lack fixes.

    A limit for gaps can raise `fixes_m` and lower `end_m`. `allowed_m` is the larger of `values_m` and that limit.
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
    """A run of records with the same label, or with none, that were rejected because they have no position.

    `before` is the record of the track that follows them.
    """

    label: str
    before: int
    records: int
    duration: float
    from_fiducial: float
    to_fiducial: float


class Stretch(NamedTuple):
    """The `records` of the pass `one` that count as fixes, and their `points`.

    If an end of the pass was lost in an outage, a point is added there by dead reckoning. It has the same record number
    as the fix next to it.
    """

    one: Pass
    records: Ints
    points: Points
    is_reckoned: tuple[bool, bool]
    tolerances: Tolerances


@dataclass(frozen=True)
class FlownTrack:
    """The flights that continue each other, as one table with its passes.

    `has_labels` is true if its lines come from its labels. `start_s` orders the tracks in time, if they have a date or
    a time. `may_jump` is true for a navigator's tape, and for a track that is to be used as it is. `rulings` are the
    decisions that are in force on its records.
    """

    table: Table
    sources: Sequence[TrackFlight]
    passes: Sequence[Pass]
    dropped: Sequence[Dropped]
    noise_m: float
    start_s: float
    may_jump: bool
    has_labels: bool
    rulings: Sequence[Ruling] = ()

    @cached_property
    def placed(self) -> Ints:
        return np.flatnonzero(np.isfinite(self.table["point"]))

    @cached_property
    def measured(self) -> Ints:
        return self.placed[self.table["status"][self.placed] == Status.OK]

    @cached_property
    def bridge_m(self) -> Floats:
        """For each record without a measured position, the distance between the fixes before and after it; else 0."""
        unmeasured = np.flatnonzero(self.table["status"] != Status.OK)
        after = np.searchsorted(self.measured, unmeasured)
        around = self.table["point"][self.measured.take([after - 1, after], mode="clip")]
        bridge_m = np.zeros(len(self.table))
        bridge_m[unmeasured] = np.abs(around[1] - around[0])
        return bridge_m

    @cached_property
    def stride(self) -> int:
        """How many records apart a speed or a direction can be measured through the noise."""
        moving = self.placed[~self.table["standing"][self.placed]]
        return steady_stride(self.table["point"][moving], self.noise_m)

    def ruled(self, records: Ints, action: str) -> Flags:
        spans = [(ruling.start, ruling.stop) for ruling in self.rulings if ruling.action == action]
        return lie_in(records, spans)

    def has_label(self, records: Ints, label: str) -> Flags:
        """Whether each record has this label. Records that the crew has assigned to a line count as labelled."""
        is_assigned = self.ruled(records, "assign")
        if not (label and self.has_labels):
            return is_assigned
        labels = self.table["label"][records[0] : records[-1] + 1]
        return is_assigned | pc.equal(labels, label).to_numpy(zero_copy_only=False)[records - records[0]]

    def link_and_interval(self, fixes: Ints) -> tuple[float, float]:
        """The usual distance and time between these fixes, while the aircraft moves."""
        is_moving = ~self.table["standing"][fixes[1:]]
        is_moving |= not is_moving.any()
        link_m = typical(np.abs(np.diff(self.table["point"][fixes]))[is_moving])
        return link_m, typical(np.diff(self.table["pace"][fixes]), 1.0)

    @cached_property
    def longest_link_m(self) -> float:
        """The longest link on which tolerances are based. A pass with longer links has lost most of its fixes."""
        return _FASTEST_SHARE * self.link_and_interval(self.measured)[0]

    def counting(self, start: int, stop: int, gap: Rule, line_m: float | None = None) -> tuple[Ints, Tolerances]:
        """The records that count as fixes, and their tolerances.

        An interpolated position counts only if the measured fixes around it are close together.
        """
        points = self.table["point"]
        records = self.placed[slice(*np.searchsorted(self.placed, [start, stop]))]
        fixes = self.measured[slice(*np.searchsorted(self.measured, [start, stop]))]
        line_m = line_m or float(np.abs(np.diff(points[fixes])).sum())
        tolerances = tolerances_of(min(self.link_and_interval(fixes)[0], self.longest_link_m), line_m, gap)
        if 0 < len(fixes) < len(records):
            records = records[self.bridge_m[records] <= min(tolerances.fixes_m, gap.high)]
        return records, tolerances

    @cached_property
    def _outages(self) -> tuple[Ints, Ints, Floats]:
        """Start, stop and duration of each run of records with no position. For rejected records, stop equals start."""
        pace = self.table["pace"]
        starts, stops = runs(np.isnan(self.table["point"]))
        durations = pace[stops - 1] - pace[(starts - 1).clip(0)]
        places = np.array([rows.before for rows in self.dropped], int)
        return np.r_[starts, places], np.r_[stops, places], np.r_[durations, [rows.duration for rows in self.dropped]]

    def _adjoining_outage_duration(self, flown_pass: Pass, edge: int, tolerances: Tolerances) -> float:
        """The duration of the outages next to this end of a pass. A detected pass may end a few fixes before one."""
        starts, stops, durations = self._outages
        between = edge - stops if edge == flown_pass.start else starts - edge
        adjoins = (between >= 0) & (between * tolerances.link_m <= tolerances.values_m)
        return float(durations[adjoins].sum())

    def _neighbours_reach_m(self, flown_pass: Pass, end: complex, outward: complex, tolerances: Tolerances) -> float:
        """How far the nearest parallel passes reach beyond an end of this pass. Those cut by an outage are ignored."""
        ends = np.array([neighbour.ends for neighbour in self.passes])
        chords = ends[:, 1] - ends[:, 0]
        nearest = np.argsort(np.abs(ends.mean(1) - np.mean(flown_pass.ends)))
        beyond_m = []
        for k in nearest[axis_angle_deg(chords[nearest], flown_pass.chord) < PARALLEL_DEG]:
            neighbour = self.passes[k]
            along_m = ((ends[k] - end) * np.conj(outward)).real
            edge = neighbour.start if along_m[0] > along_m[1] else neighbour.stop
            if neighbour is not flown_pass and not self._adjoining_outage_duration(neighbour, edge, tolerances):
                beyond_m.append(along_m.max())
        return float(np.median(beyond_m[:_NEIGHBOURS])) if beyond_m else np.inf

    def _reckon_lost_end(self, flown_pass: Pass, inwards: Ints, edge: int, tolerances: Tolerances) -> Points:
        """If an outage ended a pass, the point that the aircraft would have reached; else an empty array.

        `inwards` are the fixes of the pass, starting at that end, and `edge` is its `start` or its `stop`. The label
        shows how much of the outage was on the line. A pass without a label is taken to end where its neighbours end.
        """
        pace = self.table["pace"]
        lost_duration = abs(pace[inwards[0]] - pace[min(edge, flown_pass.stop - 1)])
        if not flown_pass.label:
            lost_duration += self._adjoining_outage_duration(flown_pass, edge, tolerances)
        else:
            lost_duration += sum(
                rows.duration for rows in self.dropped if rows.before == edge and rows.label == flown_pass.label
            )
        behind = inwards[min(_RECKONING_FIXES * self.stride, len(inwards) - 1)]
        elapsed = abs(pace[inwards[0]] - pace[behind])
        if not elapsed or lost_duration <= 2 * abs(pace[inwards[0]] - pace[inwards[1]]):
            return np.zeros(0, complex)
        end, earlier = self.table["point"][[inwards[0], behind]]
        way = (end - earlier) * lost_duration / elapsed
        room_m = (
            self._neighbours_reach_m(flown_pass, end, complex(unit(way)), tolerances)
            if not flown_pass.label
            else np.inf
        )
        if room_m <= tolerances.end_m:
            return np.zeros(0, complex)
        return np.array([end + (way if abs(way) <= room_m else unit(way) * room_m)])

    def stretch(self, one: Pass, course: Course, gap: Rule) -> Stretch | None:
        """What is judged of a pass; None if it has too few fixes."""
        records, tolerances = self.counting(one.start, one.stop, gap, course.length_m)
        points = self.table["point"][records]
        if not (tolerances.link_m and np.diff(points).any()):
            return None
        # On a planned line, an end that was lost in an outage shows as not flown, so no point needs to be added.
        if course.is_planned:
            return Stretch(one, records, points, (False, False), tolerances)
        head = self._reckon_lost_end(one, records, one.start, tolerances)
        tail = self._reckon_lost_end(one, records[::-1], one.stop, tolerances)
        records = np.concatenate([records[: len(head)], records, records[len(records) - len(tail) :]])
        return Stretch(
            one, records, np.concatenate([head, points, tail]), (bool(len(head)), bool(len(tail))), tolerances
        )
