"""Lines to fly, and the sorties that fly them. Altitudes count from the same level as the terrain model."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from flightpath._utils.arrays import Floats, Points, path_distance
from flightpath.errors import FlightpathWarning

# Missions give positions to a millimetre and heights to a centimetre, so closer waypoints are one.
_SAME_M = 0.001
_SAME_HEIGHT_M = 0.01


class HeightModel(Protocol):
    def heights_m(self, points: Points) -> Floats:
        """NaN where the height is not known."""


class TerrainModel(HeightModel, Protocol):
    @property
    def name(self) -> str: ...

    def cell_borders_m(self, points: Points, along_m: Floats) -> Floats:
        """Where the ground may bend, as distances along a path whose `points` are close together."""


class LineToFly(NamedTuple):
    """`points` are in the grid, in the order of flying. `is_tie` is None where that is not known.

    `altitude_m` is the planned altitude of each point, if there is one. A transit is a line with no name.
    """

    name: str
    points: Points
    is_tie: bool | None = False
    reason: str = ""
    altitude_m: Floats | None = None

    @property
    def line_type(self) -> str:
        return {True: "tie", False: "traverse", None: ""}[self.is_tie]

    @property
    def along_m(self) -> Floats:
        """The distance to each point, in metres of the grid."""
        return path_distance(self.points)

    def reversed(self) -> "LineToFly":
        altitude_m = None if self.altitude_m is None else self.altitude_m[::-1]
        return self._replace(points=self.points[::-1], altitude_m=altitude_m)

    def between(self, start_m: float, end_m: float) -> "LineToFly":
        """A stretch of the line.

        >>> LineToFly("10", np.array([0, 100, 200 + 0j]), altitude_m=np.array([50, 70, 70])).between(50, 150).altitude_m
        array([60., 70., 70.])
        """
        along_m = self.along_m
        kept_m: Floats = np.r_[start_m, along_m[(along_m > start_m + _SAME_M) & (along_m < end_m - _SAME_M)], end_m]
        altitude_m = None if self.altitude_m is None else np.interp(kept_m, along_m, self.altitude_m)
        return self._replace(points=np.interp(kept_m, along_m, self.points), altitude_m=altitude_m)


def end_to_end(lines: Sequence[LineToFly]) -> LineToFly:
    """One path, in which a point that two lines share stands once. It has altitudes if all lines have them."""
    points = np.concatenate([line.points for line in lines])
    altitudes_m = [line.altitude_m for line in lines if line.altitude_m is not None]
    is_new = np.r_[True, np.abs(np.diff(points)) > _SAME_M]
    if len(altitudes_m) < len(lines):
        return LineToFly("", points[is_new])
    altitude_m = np.concatenate(altitudes_m)
    is_new[1:] |= np.abs(np.diff(altitude_m)) > _SAME_HEIGHT_M
    return LineToFly("", points[is_new], altitude_m=altitude_m[is_new])


class Sortie(NamedTuple):
    """One flight. A transit leads to each line, and the last one home. With no home, the outer two are one point.

    `length_m` is over the ground, with the transits.
    """

    number: int
    lines: list[LineToFly]
    transits: list[LineToFly]
    length_m: float

    @property
    def route(self) -> LineToFly:
        """The whole way, with each waypoint once."""
        pairs = zip(self.lines, self.transits[1:], strict=True)
        return end_to_end([self.transits[0], *(part for pair in pairs for part in pair)])


class SortieRules(NamedTuple):
    """How lines are to be flown: `clearance_m` above the terrain, or flat at `height_m` above home.

    `max_slope` is a fraction, and `no_fly` a Shapely geometry in the grid. `is_mission` says that an autopilot
    will fly them. `ground_factor` turns metres of the grid into metres on the ground. `planned_slope` is the steepest
    slope of lines that were planned earlier. It changes no altitude, but a steeper leg gets a warning.
    """

    home: complex | None = None
    longest_m: float | None = None
    height_m: float | None = None
    clearance_m: float | None = None
    max_slope: float | None = None
    terrain: TerrainModel | None = None
    no_fly: Any = None
    is_mission: bool = False
    ground_factor: float = 1.0
    planned_slope: float | None = None


class Schedule(NamedTuple):
    """All that is to be flown, in order. `home_ground_m` is the terrain's height at home, if both are known."""

    sorties: list[Sortie]
    rules: SortieRules
    home_ground_m: float | None
    warnings: list[FlightpathWarning]

    @property
    def lines(self) -> list[LineToFly]:
        return [line for sortie in self.sorties for line in sortie.lines]
