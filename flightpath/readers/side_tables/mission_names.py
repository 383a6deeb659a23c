"""Give a mission's lines the names in the table beside it, also after a ground station has saved it again."""

import numpy as np
import shapely

from flightpath._utils.arrays import Flags, Points, as_pairs, path_distance
from flightpath._utils.wording import first_few
from flightpath.errors import FlightpathWarning
from flightpath.readers.missions.model import TRANSIT
from flightpath.readers.side_tables.plan_faults import PlannedLine
from flightpath.readers.side_tables.plan_shapes import LinesAndWarnings

# A ground station that saves a mission again rounds its waypoints, by less than this.
_RESAVED_M = 0.5


def _are_on(points: Points, shapes: list[shapely.Geometry]) -> Flags:
    near, _ = shapely.STRtree(shapes).query(shapely.points(as_pairs(points)), "dwithin", _RESAVED_M)
    return np.isin(np.arange(len(points)), near)


def with_names(routes: list[PlannedLine], listed: list[PlannedLine], table: str) -> LinesAndWarnings:
    """The `listed` lines if the routes still have all their waypoints, and otherwise the routes.

    A warning names each waypoint that was added, since it could belong to a new line.
    """
    file = routes[0].origin.file
    lines = [line for line in listed if line.name != TRANSIT]
    waypoints = list(shapely.points(as_pairs(np.concatenate([route.points for route in routes]))))
    is_whole = all(path_distance(line.points)[-1] > 0 for line in lines)
    if not (lines and is_whole and _are_on(np.concatenate([line.points for line in lines]), waypoints).all()):
        text = f"{table}: was not used, because the waypoints of its lines are no longer all in {file}"
        return routes, [FlightpathWarning("mission-changed", text)]
    known = [shapely.linestrings(as_pairs(line.points)) for line in lines]
    known += [shapely.multipoints(as_pairs(line.points)) for line in listed if line.name == TRANSIT]
    added = [
        f"{route.origin.unit} {number}"
        for route in routes
        for number in route.origin.numbers[~_are_on(route.points, known)]
    ]
    text = f"{file}: left out of the planned lines: {first_few(added)} (on no line of {table})"
    return lines, [FlightpathWarning("mission-items-left-out", text)] if added else []
