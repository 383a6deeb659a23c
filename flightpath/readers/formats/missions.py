"""Autopilot missions: QGroundControl's .plan, and MAVLink's plain .waypoints."""

import json
import re
from typing import Any, NamedTuple

from flightpath._utils.decoding import to_utf8
from flightpath._utils.unpacking import Source
from flightpath.errors import InputError

# The commands that fly through their position: waypoint, the three loiters and spline waypoint. Take-off,
# landing and a camera's point of interest have positions too, but no survey line runs there.
_WAYPOINTS = (16, 17, 18, 19, 82)
# The frames whose x and y are latitude and longitude.
_GLOBAL_FRAMES = (0, 3, 5, 6, 10, 11)
_PLAIN_FIELDS = 12


class Route(NamedTuple):
    """Points as number, latitude and longitude on WGS84. `unit` says what the numbers count."""

    unit: str
    points: list[tuple[int, float, float]]


def is_mission(source: Source) -> bool:
    start = source.content[:200].replace(b"\0", b"")  # UTF-16 too
    if b"{" not in start:
        return b"QGC WPL" in start
    return bool(re.search(rb'"fileType"\s*:\s*"Plan"', source.content.replace(b"\0", b"")))


def _is_waypoint(command: float, frame: float, latitude: float | None, longitude: float | None) -> bool:
    """With no position, or 0 and 0, a command acts wherever the aircraft is."""
    if command in _WAYPOINTS and frame not in _GLOBAL_FRAMES:
        raise ValueError(f"a waypoint is in frame {frame:g}, which has no latitude and longitude")
    return command in _WAYPOINTS and bool(latitude or longitude)


def _plain_route(text: str, name: str) -> Route:
    points = []
    for row, line in enumerate(text.split("\n"), 1):
        if not line.strip() or line.lstrip().startswith(("#", "QGC")):
            continue
        try:
            if len(fields := [float(field) for field in re.split(r"[\s,;]+", line.strip())]) != _PLAIN_FIELDS:
                raise ValueError(f"{len(fields)} fields where a mission item has {_PLAIN_FIELDS}")
            index, _, frame, command, _, _, _, _, latitude, longitude, _, _ = fields
            # Item 0 is the home position.
            if index and _is_waypoint(command, frame, latitude, longitude):
                points.append((row, latitude, longitude))
        except ValueError as error:
            raise InputError(f'{name}, row {row}: {error}: "{line[:100]}"') from error
    return Route("row", points)


def _waypoints(items: list[dict[str, Any]]) -> list[tuple[int, float, float]]:
    points = []
    for number, item in enumerate(items, 1):
        # Early versions kept the position apart from the parameters.
        latitude, longitude = (item.get("coordinate") or item.get("params", [None] * 6)[4:])[:2]
        if _is_waypoint(item.get("command", 0), item.get("frame", 0), latitude, longitude):
            points.append((number, float(latitude), float(longitude)))
    return points


def _plan_routes(items: list[dict[str, Any]]) -> list[Route]:
    """Each survey or corridor pattern. Beside those, single waypoints are the way there and back."""
    routes = []
    for number, item in enumerate(items, 1):
        if pattern := item.get("TransectStyleComplexItem"):
            drawn = [(k, float(p[0]), float(p[1])) for k, p in enumerate(pattern.get("VisualTransectPoints", []), 1)]
            routes.append(Route(f"item {number}, point", drawn or _waypoints(pattern.get("Items", []))))
    return routes or [Route("item", _waypoints(items))]


def read_mission(source: Source) -> list[Route]:
    text = to_utf8(source.content, source.name).decode()
    if not text.lstrip().startswith("{"):
        return [_plain_route(text, source.name)]
    try:
        return _plan_routes(json.loads(text)["mission"]["items"])
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"{source.name}: not a QGroundControl plan that can be read: {error}") from error
