"""What the checks know of a line and its passes, and what they find.

Distances along a line are metres on the ground, counted from the start of its `Course`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Floats, Ints, Points
from flightpath.qc.decisions import Ruling
from flightpath.qc.intervals import Interval, union, within
from flightpath.qc.profiles import Profile, Statistics
from flightpath.qc.rule import TOUCHING_M, Beyond
from flightpath.stages.lines.polyline import Polyline

# About the most points that a finding's path keeps.
PATH_POINTS = 60


def statistics_of(values: Floats) -> Statistics | None:
    known = values[np.isfinite(values)]
    return Statistics(len(known), float(known.sum()), float(known.min()), float(known.max())) if len(known) else None


def together(parts: Sequence[Statistics]) -> Statistics:
    values, total, least, most = zip(*parts, strict=True)
    return Statistics(sum(values), sum(total), min(least), max(most))


@dataclass(frozen=True, eq=False)
class Course:
    """A line as it should be flown: as planned, or as inferred from the flights.

    `ground` turns the grid metres of its `shape` into metres on the ground. `lane_m` is the spacing of its block.
    """

    name: str
    shape: Polyline
    ground: float
    lane_m: float
    is_planned: bool
    is_tie: bool

    @property
    def length_m(self) -> float:
        return self.shape.length_m * self.ground

    def locate(self, points: Points) -> tuple[Floats, Floats]:
        """Each point's distance along the line, and to the left of it."""
        along_m, left_m = self.shape.locate(points)
        return along_m * self.ground, left_m * self.ground

    def between(self, start_m: float, end_m: float) -> Points:
        return self.shape.between(start_m / self.ground, end_m / self.ground)


class TrackFlight(NamedTuple):
    """One flight of a track: its place among the survey's flights, its name, and the record at which it begins."""

    number: int
    name: str
    start: int


def sources_at(sources: Sequence[TrackFlight], records: Ints | int) -> Ints:
    """For each record of a track, the index of its flight in `sources`."""
    return np.array([source.start for source in sources]).searchsorted(records, side="right") - 1


class Tolerances(NamedTuple):
    """Distances up to which missing fixes or values are tolerated. See `tolerances_of`."""

    link_m: float
    end_m: float
    values_m: float
    allowed_m: float
    fixes_m: float


class Decided(NamedTuple):
    """A stretch of a pass that a decision names."""

    span: Interval
    ruling: Ruling


@dataclass(frozen=True, eq=False)
class Trace:
    """An unbroken stretch of a pass along its course, reduced to what the verdict needs.

    It begins at the record `first` of its track. `along_m` is the distance along the course of each record from there
    on. `records` are the few records that give its shape, with their `points`, `shape_along_m` and `fiducials`. `order`
    is higher for a trace that was flown later.

    It covers the course over `span`, except in its `holes`, which have no fixes. For each measure with a limit, `lacks`
    has the stretches without values, and `beyond` has the values beyond the limit.

    `labelled` are the stretches that have the line's label. `ways` are the approach and the departure, where the
    aircraft is not close to the line. `far_off` are the stretches too far from the line to replace a failed pass.
    `aside_m` is the median distance from the line. `decided` are the stretches on which the crew made a decision.
    """

    name: str
    course: Course
    sources: Sequence[TrackFlight]
    order: tuple[float, str, int]
    first: int
    along_m: Floats
    records: Ints
    points: Points
    shape_along_m: Floats
    fiducials: Floats
    span: Interval
    length_m: float
    tolerances: Tolerances
    holes: list[Interval]
    lacks: dict[str, list[Interval]]
    beyond: dict[str, Beyond]
    measured: dict[str, Statistics]
    labelled: list[Interval]
    ways: list[Interval]
    far_off: list[Interval]
    aside_m: float
    decided: list[Decided]
    profile: Profile

    @cached_property
    def beyond_any_limit(self) -> list[Interval]:
        return Beyond.joined(self.beyond.values()).stretches()

    def records_in(self, span: Interval) -> Ints:
        """The records on a stretch of the course, or else the nearest one."""
        # A fix just beyond the end of a planned line counts as being at that end.
        along_m = self.along_m.clip(0, self.course.length_m) if self.course.is_planned else self.along_m
        outside_m = np.maximum(span[0] - along_m, along_m - span[1])
        return self.first + np.flatnonzero(outside_m <= max(2 * TOUCHING_M, outside_m.min()))

    def source_of(self, record: int) -> TrackFlight:
        return self.sources[int(sources_at(self.sources, record))]

    def fiducial_of(self, record: int) -> float:
        return round(float(np.interp(record, self.records, self.fiducials)), 6)

    def path(self, span: Interval) -> Points:
        """Where it was flown over a stretch of the course, in the course's direction."""
        order = np.argsort(self.shape_along_m, kind="stable")
        along_m = self.shape_along_m[order]
        inner_m = along_m[(along_m > span[0]) & (along_m < span[1])]
        return np.asarray(np.interp(np.concatenate([span[:1], inner_m, span[1:]]), along_m, self.points[order]))


class Share(NamedTuple):
    """The stretch of a final track that one trace supplies."""

    span: Interval
    trace: Trace


class FinalTrack(NamedTuple):
    """What is delivered of a line: for each metre of its `extent` that was flown, one of its `traces`."""

    course: Course
    extent: Interval
    traces: Sequence[Trace]
    shares: Sequence[Share]

    @property
    def flown(self) -> list[Interval]:
        return union(share.span for share in self.shares)

    def shares_in(self, span: Interval) -> list[Share]:
        return [Share(part, share.trace) for share in self.shares for part in within([span], [share.span])]

    def path(self, span: Interval) -> Points:
        return np.concatenate([share.trace.path(share.span) for share in self.shares_in(span)])


class MissingLine(NamedTuple):
    """A gap beside a stretch of a line, although that line and its neighbour are both where they should be."""

    course: Course
    span: Interval
    worst: float
    path: Points


class LineSamples(NamedTuple):
    """What a check between lines measured at some `points` of a line. Where thinned, it keeps both extremes."""

    points: Points
    least: Floats
    most: Floats


class Comparison(NamedTuple):
    """The result of a check between lines, for each course.

    A course that could not be measured has no entry in `measured`. `lacks` are the stretches without a value.
    `own_lacks` are those of them where the course's own data are missing. Only there does a reflight help.
    The `samples` are for the report's profiles, one for each unbroken part of a line.
    """

    measured: dict[Course, Statistics]
    beyond: dict[Course, Beyond]
    lacks: dict[Course, list[Interval]]
    missing_lines: list[MissingLine]
    own_lacks: dict[Course, list[Interval]]
    samples: dict[Course, list[LineSamples]]


@dataclass(frozen=True)
class Finding:
    """A stretch that breaks a rule. `path` runs along it, and `worst` is the worst value that was measured on it.

    `flight` is empty if the stretch was not flown. `to_flight` is set only if the stretch ends in another flight.
    `reason` says which rule it breaks.

    It is `cleared` if another pass has replaced it. If a waiver covers it, `waived` is the waiver's reason. For a gap
    between two lines that are both where they should be, `infill` is the missing line. `is_counted` is false if the
    survey has a plan and the line is not in the plan.
    """

    check: str
    measure: str
    unit: str
    line: str
    span: Interval
    worst: float
    path: Points
    flight: str = ""
    to_flight: str = ""
    from_fiducial: float = np.nan
    to_fiducial: float = np.nan
    cleared: bool = False
    waived: str = ""
    infill: Points | None = None
    reason: str = ""
    is_counted: bool = True

    @property
    def length_m(self) -> float:
        return self.span[1] - self.span[0]

    @property
    def place(self) -> Points:
        """Where a map shows it. A missing line is shown where it is missing, and not on its neighbour."""
        return self.path if self.infill is None else self.infill

    @property
    def is_open(self) -> bool:
        return self.is_counted and not (self.cleared or self.waived)

    @property
    def is_not_flown(self) -> bool:
        return not self.flight
