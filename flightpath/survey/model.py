"""What each step of the chain returns. Nothing here changes once it is made."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import pandas as pd

from flightpath._utils.arrays import Floats, Ints, Points
from flightpath._utils.table import Table
from flightpath._utils.workers import Workers
from flightpath.config.schema import Config
from flightpath.errors import FlightpathWarning
from flightpath.flying.model import Schedule
from flightpath.geodesy.datums import Operation
from flightpath.geodesy.systems import System
from flightpath.qc.verdict import Verdict
from flightpath.stages.lines.passes import Pass
from flightpath.stages.lines.references import ReferenceLines
from flightpath.survey.columns import FINDINGS
from flightpath.survey.frame import Frame
from flightpath.survey.originals import Originals
from flightpath.survey.rejected import RejectedRecords, Rejections
from flightpath.survey.store import Store


@dataclass(frozen=True)
class Part:
    """The records of one flight that came from one file. Their table is in the store under `key`.

    Their wording is among the file's `originals`, and so are the columns that are `passed` to the output.
    """

    file: str
    key: int
    count: int
    originals: Originals
    passed: frozenset[str]


@dataclass(frozen=True)
class Recording:
    """One flight as it was read.

    `stem` is that of its file, where no column names the flight. `sample` is a few of its fixes, as latitude
    and longitude on its datum. `ties` are the labels that the file itself calls ties. A flight that is too
    long to correct whole is several recordings of one name, which `section` numbers from 1.
    """

    name: str
    stem: str | None
    system: System
    resolution_m: float
    parts: tuple[Part, ...]
    sample: tuple[Floats, Floats]
    has_labels: bool
    ties: frozenset[str]
    # `seconds` count from the start of this day, on the clock `time_scale`: utc, gps, local or unstated.
    midnight: date | None = None
    time_scale: str = "unstated"
    section: int | None = None

    @property
    def goes_on(self) -> bool:
        """Whether it continues the recording before it."""
        return (self.section or 1) > 1

    @property
    def title(self) -> str:
        """What messages call it."""
        return f"{self.name}, section {self.section}" if self.section else self.name


@dataclass(frozen=True)
class Delivery:
    """All flight files, read. `passed` names the columns that go through to the output."""

    recordings: list[Recording]
    inputs: list[dict[str, Any]]
    passed: list[str]
    records_read: int
    rejected: list[Rejections]
    warnings: list[FlightpathWarning]

    def drop_lines(self) -> None:
        """Once no record can be rejected any more, the files' lines can make room on the disk."""
        for recording in self.recordings:
            for part in recording.parts:
                if not part.originals.tail:
                    part.originals.lines.drop()


class Workspace(NamedTuple):
    """What the steps work with, once the grid is chosen."""

    config: Config
    frame: Frame
    store: Store
    workers: Workers


class Jump(NamedTuple):
    """The first fix after a jump of the track, with the offset of a step, or for a slip its distance from the last."""

    fiducial: float
    distance_m: float


class Repairs(NamedTuple):
    """How many of a flight's records are `spikes`, and so on. `first_lost` is the first fiducial with no position."""

    spikes: int
    bridged: int
    interpolated: int
    no_position: int
    first_lost: float
    steps: list[Jump]
    slips: list[Jump]


class DriftReport(NamedTuple):
    """A flight's entry in summary.json, and its rows of checkpoint_residuals.csv."""

    summary: dict[str, Any]
    residuals: pd.DataFrame


@dataclass(frozen=True)
class Flight:
    """One flight, corrected. Its table is in the store under `key`; assigning lines adds the `passes`.

    `is_trimmed` says that those differ from the file's own labels.
    """

    recording: Recording
    key: int
    count: int
    repairs: Repairs
    noise_m: float
    threshold_m: float | None
    fingerprint: Ints
    drift: DriftReport | None
    rejected: list[Rejections]
    warnings: list[FlightpathWarning]
    passes: tuple[Pass, ...] = ()
    is_trimmed: bool = False
    unplaced: Table | None = None

    @property
    def name(self) -> str:
        return self.recording.name


class TrackLines(NamedTuple):
    """The passes of one track, whose records are those of its `flights`, end to end.

    It `has_labels` if those were used, and `is_trimmed` if the passes differ from them. `unlabelled` counts the
    records that run like a line, but are in no pass.
    """

    flights: Sequence[int]
    passes: Sequence[Pass]
    has_labels: bool
    is_trimmed: bool
    unlabelled: int


class Assignment(NamedTuple):
    """The reference lines, if there are any, and the passes of each track along them."""

    lines: ReferenceLines | None
    tracks: list[TrackLines]


class Inspection(NamedTuple):
    """The rows of line_summary.csv, and the verdict if one was asked for.

    `profiles` has, for some records of each flight by its `key`, what was measured there. `records` counts those
    that were judged, and by their reason those that were left out.
    """

    lines: pd.DataFrame
    verdict: Verdict | None
    profiles: dict[int, pd.DataFrame]
    records: dict[str, int]
    warnings: list[FlightpathWarning]


@dataclass(frozen=True)
class Survey:
    """The results of all steps, as the writers read them. `schedule` has the reflights in the order of flying."""

    config: Config
    frame: Frame
    store: Store
    delivery: Delivery
    planned: dict[str, Points]
    references: ReferenceLines | None
    flights: list[Flight]
    inspection: Inspection
    schedule: Schedule
    warnings: list[FlightpathWarning]

    @property
    def lines(self) -> pd.DataFrame:
        return self.inspection.lines

    @property
    def verdict(self) -> Verdict | None:
        return self.inspection.verdict

    @property
    def whole_flights(self) -> list[list[Flight]]:
        """The sections of each flight. Most have one."""
        firsts = [k for k, flight in enumerate(self.flights) if not flight.recording.goes_on]
        return [self.flights[start:stop] for start, stop in pairwise([*firsts, len(self.flights)])]

    def table(self, flight: Flight) -> Table:
        return self.store.get(flight.key)

    def tables(self) -> Iterator[tuple[Flight, Table]]:
        return ((flight, self.table(flight)) for flight in self.flights)

    @cached_property
    def rejected(self) -> RejectedRecords:
        every = self.delivery.rejected + [one for flight in self.flights for one in flight.rejected]
        return RejectedRecords(self.store, every, [entry["file"] for entry in self.delivery.inputs])

    @cached_property
    def residuals(self) -> pd.DataFrame | None:
        found = [flight.drift.residuals for flight in self.flights if flight.drift]
        return pd.concat(found, ignore_index=True) if found else None

    @cached_property
    def findings(self) -> pd.DataFrame | None:
        """The rows of qc_findings.csv, each placed at the middle of its stretch."""
        if not self.verdict:
            return None
        rows = []
        for found in self.verdict.findings:
            middle = (found.place[len(found.place) // 2] + found.place[(len(found.place) - 1) // 2]) / 2
            place = {"easting": middle.real, "northing": middle.imag}
            rows.append([place[name] if name in place else getattr(found, name) for name in FINDINGS])
        return pd.DataFrame(rows, columns=FINDINGS)

    @property
    def operations(self) -> list[Operation]:
        """Each datum operation that carried flights into the grid."""
        used = (self.frame.operation(flight.recording.system.datum) for flight in self.flights)
        return list({(operation.name, operation.accuracy_m): operation for operation in used}.values())
