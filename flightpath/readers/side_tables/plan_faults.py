"""Notice a planned point that was mistyped, and planned lines that no flight comes near."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Floats, Ints, Points, as_pairs, centre_of, path_distance
from flightpath.errors import FlightpathWarning, InputError
from flightpath.readers.side_tables.placement import NEAR_M, Placement, likely_mistake

# No survey line is as long as this, so a longer one has a point in other units or another grid.
_LONGEST_LINE_M = 5e6
# A point is astray if it is this many usual lines' lengths from all other lines, while its own line is among them.
_ASTRAY_LENGTHS = 2.0
# Further than this from everything else, a planned line or a point cannot be meant.
_IMPOSSIBLE_M = 5 * NEAR_M


class Origin(NamedTuple):
    """Where the points of a planned line stand in their file: each one's row, or its place in a feature."""

    file: str
    numbers: Ints
    unit: str = "row"

    def where(self, point: int) -> str:
        """
        >>> Origin("plan.csv", np.array([7, 8])).where(1)
        'plan.csv, row 8'
        """
        return f"{self.file}, {self.unit} {self.numbers[point]}"


class PlannedLine(NamedTuple):
    """`name` is empty where the file gives none.

    A mission's waypoints are a route. `legs` are the indices of the points of each leg, where the file states them.
    """

    name: str
    points: Points
    is_tie: bool
    origin: Origin
    legs: list[Ints] | None = None
    is_route: bool = False
    altitude_m: Floats | None = None

    def only(self, points: Ints) -> "PlannedLine":
        altitude_m = None if self.altitude_m is None else self.altitude_m[points]
        return self._replace(points=self.points[points], altitude_m=altitude_m)


def _distance_m(points: Points, others: Points) -> np.ndarray:
    from scipy.spatial import KDTree

    return KDTree(as_pairs(others)).query(as_pairs(points))[0]


def _astray(lines: Sequence[PlannedLine], placement: Placement) -> Iterator[tuple[PlannedLine, int, float]]:
    """Each point that is far from the flights and from all other lines, with that distance."""
    lengths_m = np.array([path_distance(line.points)[-1] for line in lines])
    # With few lines the flights give the scale, which a mistyped line cannot.
    flown_m = 2 * float(np.quantile(np.abs(placement.track - centre_of(placement.track)), 0.9))
    usual_m = np.quantile(lengths_m, 0.5, method="lower") if len(lines) > 1 else max(flown_m, NEAR_M)
    is_long = lengths_m > _ASTRAY_LENGTHS * usual_m
    others = np.concatenate(
        [placement.track, *(line.points for line, long in zip(lines, is_long, strict=True) if not long)]
    )
    for k in np.flatnonzero(is_long).tolist():
        apart_m = _distance_m(lines[k].points, others)
        # Lines of one length side by side are a block of long lines.
        rivals = [line.points for j, line in enumerate(lines) if is_long[j] and j != k]
        worst = int(apart_m.argmax())
        alone_m = min([apart_m[worst], *(np.abs(points - lines[k].points[worst]).min() for points in rivals)])
        if apart_m.min() < usual_m and alone_m > _ASTRAY_LENGTHS * usual_m and np.sum(apart_m > alone_m / 2) == 1:
            yield lines[k], worst, alone_m


def _nearest_to_the_flights(lines: Sequence[PlannedLine], placement: Placement) -> tuple[float, str]:
    import shapely

    shapes = [shapely.linestrings(as_pairs(line.points)) for line in lines]
    (_, nearest), apart_m = shapely.STRtree(shapes).query_nearest(
        shapely.points(as_pairs(placement.track)), return_distance=True
    )
    line = lines[nearest[apart_m.argmin()]]
    return float(apart_m.min()), line.origin.where(int(_distance_m(line.points, placement.track).argmin()))


def faults_of(file: str, lines: Sequence[PlannedLine], placement: Placement) -> list[FlightpathWarning]:
    """What is doubtful in one file's lines. What is impossible is an error."""
    if not lines:
        raise InputError(f"{file}: there are no lines in it")
    for line in lines:
        if not np.isfinite(line.points).all() or not np.diff(line.points).any():
            where = line.origin.where(int(np.isfinite(line.points).argmin()))
            raise InputError(f'{where}: line "{line.name}" needs two or more different points that lie on the grid')
    warnings = []
    for line, point, apart_m in _astray(lines, placement):
        text = (
            f'{line.origin.where(point)}: this point of line "{line.name}" is {apart_m / 1000:,.0f} km from the '
            "other lines and the flights; check it for a mistyped digit"
        )
        if apart_m > _IMPOSSIBLE_M:
            raise InputError(text)
        warnings.append(FlightpathWarning("plan-point-astray", text))
    if endless := [line for line in lines if path_distance(line.points)[-1] > _LONGEST_LINE_M]:
        raise InputError(f'{endless[0].origin.where(0)}: line "{endless[0].name}" is longer than any survey line')

    apart_m, where = _nearest_to_the_flights(lines, placement)
    if apart_m > _IMPOSSIBLE_M:
        cause = likely_mistake(lines[0].points[0], placement.track[0], placement, 2 * _IMPOSSIBLE_M)
        raise InputError(f"{where}: the planned lines are over {_IMPOSSIBLE_M // 1000} km from the flights; {cause}")
    if apart_m > min(NEAR_M, np.median([path_distance(line.points)[-1] for line in lines]) / 2):
        text = f"{where}: no flight comes nearer to the planned lines than {apart_m / 1000:,.1f} km, at this point"
        warnings.append(FlightpathWarning("plan-not-flown", text))
    return warnings
