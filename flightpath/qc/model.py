"""What the checks keep of a line, and what they find."""

from dataclasses import dataclass, field

import numpy as np

from flightpath._utils.arrays import Floats, Points

CHECKS = ("deviation", "separation", "clearance", "speed", "gap", "coverage")
UNITS = dict.fromkeys(CHECKS, "m") | {"speed": "m/s"}
# About the most points that a finding's path keeps.
PATH_POINTS = 60


@dataclass
class Finding:
    """An offending stretch. `path` runs along it, and `worst` is the measured value at its worst."""

    check: str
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


@dataclass
class Trace:
    """The judged part of a pass, thinned to the fixes that give its shape.

    `index` counts the fixes. `ground` turns grid metres into ground metres. `measured` holds the
    count, sum, least and greatest of each check's values.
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
    # The ends of stretches without fixes that are too long to count as flown.
    holes: Points = field(default_factory=lambda: np.zeros((0, 2), complex))
    measured: dict[str, tuple[int, float, float, float]] = field(default_factory=dict)

    def fiducial_at(self, index: float) -> float:
        return round(float(np.interp(round(index), self.index, self.fiducial)), 6)

    def record(self, check: str, values: Floats) -> None:
        if len(known := values[np.isfinite(values)]):
            self.measured[check] = (len(known), float(known.sum()), float(known.min()), float(known.max()))
