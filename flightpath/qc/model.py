"""What the checks measure, what they keep of a line, and what they find."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Floats, Points


class Measure(NamedTuple):
    """A quantity that a rule can limit: the check that it belongs to, its unit, and what it cannot do without."""

    check: str
    unit: str
    needs: str


MEASURES = {
    "deviation": Measure("deviation", "m", "no flown line has a planned line"),
    "separation": Measure("separation", "m", "no line has a neighbour"),
    "clearance": Measure("clearance", "m", "there is no clearance column, nor an altitude over terrain"),
    "speed": Measure("speed", "m/s", "there is no time column, and no input.seconds_per_fiducial"),
    "gap": Measure("gap", "m", "there are no lines"),
    "coverage": Measure("coverage", "m", "there are no planned lines"),
    "crossing": Measure("crossing", "m", "no tie crosses a traverse where both have an altitude"),
    "drape": Measure("drape", "m", "there is no altitude over a drape surface"),
    "satellites": Measure("gnss", "satellites", "there is no count of satellites"),
    "dop": Measure("gnss", "DOP", "there is no dilution of precision"),
    "heading": Measure("heading", "°", "there are no lines"),
}
CHECKS = tuple(dict.fromkeys(measure.check for measure in MEASURES.values()))
# About the most points that a finding's path keeps.
PATH_POINTS = 60


class Statistics(NamedTuple):
    values: int
    total: float
    least: float
    most: float


def statistics_of(values: Floats) -> Statistics | None:
    known = values[np.isfinite(values)]
    return Statistics(len(known), float(known.sum()), float(known.min()), float(known.max())) if len(known) else None


@dataclass(frozen=True)
class Finding:
    """An offending stretch. `path` runs along it, and `worst` is the measured value at its worst."""

    measure: str
    flight: str
    line: str
    from_fiducial: float
    to_fiducial: float
    length_m: float
    worst: float
    path: Points
    # Whether another pass over the same stretch was good.
    cleared: bool = False
    # For a gap between two lines that are both where they should be: the line that is missing.
    infill: Points | None = None

    @property
    def check(self) -> str:
        return MEASURES[self.measure].check

    @property
    def unit(self) -> str:
        return MEASURES[self.measure].unit


class Lack(NamedTuple):
    """A stretch of a pass without the values that a rule needs. `path` runs along it."""

    measure: str
    path: Points


@dataclass(frozen=True)
class Trace:
    """The judged part of a pass, thinned to the fixes that give its shape, with what was found on it alone.

    `index` counts the fixes. `ground` turns grid metres into ground metres. `holes` are the stretches without
    fixes that are too long to count as flown.
    """

    flight: str
    name: str
    line: str
    planned: str | None
    is_tie: bool
    points: Points
    index: Floats
    fiducial: Floats
    length_m: float
    step_m: float
    ground: float
    measured: dict[str, Statistics] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    holes: list[Finding] = field(default_factory=list)
    lacks: list[Lack] = field(default_factory=list)

    def fiducial_at(self, index: float) -> float:
        return round(float(np.interp(round(index), self.index, self.fiducial)), 6)


class Contribution(NamedTuple):
    """What a check that compares passes adds to them: its findings, and by their names its statistics and lacks."""

    findings: list[Finding]
    measured: dict[str, Statistics]
    lacks: dict[str, list[Lack]]
