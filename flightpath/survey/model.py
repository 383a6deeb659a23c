"""A survey as the chain builds it up, and as the writers read it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from flightpath._utils.arrays import Floats, Points
from flightpath.config.schema import Config
from flightpath.geodesy.systems import System
from flightpath.qc.verdict import Verdict
from flightpath.stages.lines.legs import Leg
from flightpath.stages.lines.passes import Pass
from flightpath.survey.frame import Frame
from flightpath.survey.store import Store

Rejected = tuple[str, int, str, str]  # file, row, text, reason


@dataclass
class Part:
    """The records of one flight that came from one file."""

    file: str
    key: int
    count: int


@dataclass
class Flight:
    """What is known of a flight besides its table, which is in the store under `key`."""

    name: str
    system: System
    resolution_m: float
    parts: list[Part]
    # A few of its fixes, as latitude and longitude on the input's datum.
    sample: tuple[Floats, Floats]
    has_labels: bool = False
    ties: set[str] = field(default_factory=set)

    key: int = -1
    count: int = 0
    spikes: int = 0
    steps: list[dict[str, float]] = field(default_factory=list)
    noise_m: float = 0.0
    threshold_m: float | None = None
    drift: dict[str, Any] | None = None
    residuals: pd.DataFrame | None = None
    rejected: list[Rejected] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    legs: list[Leg] = field(default_factory=list)
    passes: list[Pass] = field(default_factory=list)
    # The distance to the left of the planned line at some fixes: their indices, and the distances.
    deviation: tuple[Floats, Floats] = field(default_factory=lambda: (np.zeros(0), np.zeros(0)))


@dataclass
class Intake:
    """All that was read. `passed` names the columns that go through to the output."""

    flights: list[Flight]
    inputs: list[dict[str, Any]]
    passed: list[str]
    records_read: int
    rejected: list[Rejected]
    warnings: list[str]


@dataclass
class Survey:
    config: Config
    intake: Intake
    frame: Frame
    store: Store
    warnings: list[str]
    planned: dict[str, Points] = field(default_factory=dict)
    lines: pd.DataFrame = field(default_factory=pd.DataFrame)
    verdict: Verdict | None = None

    @property
    def flights(self) -> list[Flight]:
        return self.intake.flights

    @property
    def uses_labels(self) -> bool:
        """Whether the line names come from the input's own column, which then does not pass through."""
        return self.config.lines == "auto"

    def table(self, flight: Flight) -> pd.DataFrame:
        return self.store.get(flight.key)

    def tables(self) -> Iterator[tuple[Flight, pd.DataFrame]]:
        return ((flight, self.table(flight)) for flight in self.flights)

    @property
    def rejected(self) -> list[Rejected]:
        order = {entry["file"]: position for position, entry in enumerate(self.intake.inputs)}
        every = self.intake.rejected + [record for flight in self.flights for record in flight.rejected]
        return sorted(every, key=lambda record: (order[record[0]], record[1]))

    @property
    def residuals(self) -> pd.DataFrame | None:
        found = [flight.residuals for flight in self.flights if flight.residuals is not None]
        return pd.concat(found, ignore_index=True) if found else None

    @property
    def operations(self) -> list[tuple[str, float | None]]:
        """The name and accuracy of each datum operation that carried flights into the grid."""
        used = (self.frame.operation(flight.system.datum) for flight in self.flights)
        return list(dict.fromkeys((operation.name, operation.accuracy_m) for operation in used))

    @property
    def all_warnings(self) -> list[str]:
        own = [text for flight in self.flights for text in flight.warnings]
        return list(dict.fromkeys(self.intake.warnings + self.warnings + own))
