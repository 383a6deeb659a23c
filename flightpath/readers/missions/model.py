"""What every mission format is read into."""

from typing import NamedTuple

from flightpath._utils.arrays import Ints

# The ending of the table that names the lines of a mission beside it.
NAMES_SUFFIX = ".names"
# What that table has in place of a name, for the waypoints that are on no line.
TRANSIT = "(transit)"


class Waypoint(NamedTuple):
    """A place on WGS84. `number` is its row, or its place in a list of the file."""

    number: int
    latitude: float
    longitude: float


class Route(NamedTuple):
    """Waypoints in the order in which they are flown. `unit` says what their numbers count, such as "row".

    `transects` are the indices of each survey line's waypoints, where the file states them.
    """

    unit: str
    waypoints: list[Waypoint]
    transects: list[Ints] | None = None


class Mission(NamedTuple):
    """`left_out` says, for each part of the file that is in no route, where it is and why."""

    file: str
    routes: list[Route]
    left_out: list[str]
