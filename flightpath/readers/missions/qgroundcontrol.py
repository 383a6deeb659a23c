"""QGroundControl's .plan: MAVLink items, and the patterns that it lays out itself.

A survey or corridor pattern is saved as its transects, end to end. Each is a turnaround point, the entry, any
inner points, the exit and another turnaround point. The turnaround points are there only if their distance is not
0, and lie outside the area. The order of the transects, and a second set at 90°, change nothing in this.
"""

import json
import re
from typing import Any

import numpy as np

from flightpath._utils.arrays import Ints, Points, as_points
from flightpath._utils.decoding import to_utf8
from flightpath._utils.unpacking import Source
from flightpath.errors import InputError
from flightpath.geodesy.ellipsoids import WGS84
from flightpath.geodesy.mercator import TransverseMercator
from flightpath.readers.missions import mavlink
from flightpath.readers.missions.model import Mission, Route, Waypoint

Entry = dict[str, Any]

_PATTERN = "TransectStyleComplexItem"
_LANDING_PATTERNS = ("fwlandingpattern", "vtollandingpattern")
# The points of a straight transect keep this close to its line. The next transect is at least 0.3 m away.
_ON_LINE_M = 0.1
# The transects of a corridor are parallel, part by part, to within this.
_PARALLEL_DEG = 10.0


def is_plan(source: Source) -> bool:
    if b"{" not in source.content[:200]:
        return False
    return bool(re.search(rb'"fileType"\s*:\s*"Plan"', source.content.replace(b"\0", b"")))  # UTF-16 too


def _kind(entry: Entry) -> str:
    return str(entry.get("complexItemType", "")).lower()


def _item(number: int, entry: Entry) -> mavlink.Item:
    if _kind(entry) in _LANDING_PATTERNS:
        return mavlink.Item(number, None, mavlink.LAND_START)
    # Early versions kept the position apart from the parameters.
    parameters = [*entry.get("params", []), *[0] * 6][:6]
    parameters[4:] = (entry.get("coordinate") or parameters[4:])[:2]
    first, second, _, _, latitude, longitude = (float(value or 0) for value in parameters)
    # A jump to a pattern names its first item.
    sequence = (entry.get(_PATTERN, {}).get("Items") or [entry])[0].get("doJumpId")
    command = float(entry.get("command", 0))
    item = mavlink.Item(number, sequence, command, float(entry.get("frame", 0)), first, second, latitude, longitude)
    item.check_frame()
    return item


def _in_a_plane(waypoints: list[Waypoint]) -> Points:
    _, latitude, longitude = np.array(waypoints).T
    return as_points(*TransverseMercator(WGS84, longitude[0]).forward(latitude, longitude, strict=False))


def _straight_runs(points: Points) -> list[Ints]:
    """Transects with any number of inner points. Each goes on for as long as its points advance along one line."""
    transects = []
    first = 0
    while first < len(points):
        last = min(first + 1, len(points) - 1)
        while last + 1 < len(points):
            chord = points[last + 1] - points[first]
            before = (points[last] - points[first]) * np.exp(-1j * np.angle(chord))
            if abs(before.imag) > _ON_LINE_M or not 0 <= before.real < abs(chord) + _ON_LINE_M:
                break
            last += 1
        transects.append(np.arange(first, last + 1))
        first = last + 1
    return transects


def _corridor_size(points: Points) -> int:
    """The number of points in each transect of a corridor: the least for which each runs back along the last."""
    for size in range(2, len(points) // 2 + 1):
        if len(points) % size == 0:
            parts = np.diff(points.reshape(-1, size))
            turned = -parts[1:, ::-1] * np.conj(parts[:-1])
            if (np.abs(np.angle(turned, deg=True)) < _PARALLEL_DEG).all():
                return size
    return len(points)


def _transects(entry: Entry, points: Points, is_as_drawn: bool) -> list[Ints] | None:
    """The points from entry to exit of each transect. None if they are not as the pattern's settings say."""
    pattern = entry[_PATTERN]
    outside = 1 if float(pattern.get("TurnAroundDistance") or 0) > 0 else 0
    if _kind(entry) == "corridorscan":
        if not is_as_drawn:
            return None
        size = len(entry["polyline"]) + 2 * outside if entry.get("polyline") else _corridor_size(points)
        transects = np.split(np.arange(len(points)), range(size, len(points), size))
    elif is_as_drawn and not pattern.get("HoverAndCapture"):
        size = 2 + 2 * outside
        transects = np.split(np.arange(len(points)), range(size, len(points), size))
    else:
        size = 2 + 2 * outside
        transects = _straight_runs(points)
    if any(len(transect) < size for transect in transects):
        return None
    return [transect[outside : len(transect) - outside] for transect in transects]


def _pattern_route(number: int, entry: Entry) -> Route:
    """A pattern as it was drawn. Without that, its mission items serve, which have more points over terrain."""
    pattern = entry[_PATTERN]
    drawn = pattern.get("VisualTransectPoints")
    if drawn:
        waypoints = [Waypoint(k, float(point[0]), float(point[1])) for k, point in enumerate(drawn, 1)]
    else:
        items = [_item(k, inner) for k, inner in enumerate(pattern.get("Items", []), 1)]
        waypoints = mavlink.waypoints_of(items)
    transects = _transects(entry, _in_a_plane(waypoints), bool(drawn)) if waypoints else None
    return Route(f"item {number}, point", waypoints, transects)


def _mission(name: str, entries: list[Entry]) -> Mission:
    items = [_item(number, entry) for number, entry in enumerate(entries, 1)]
    flown, reasons = mavlink.follow(items, f"{name}, item")
    routes = []
    left_out = []
    for number, entry in enumerate(entries, 1):
        if _PATTERN in entry and number in reasons:
            left_out.append(f"item {number} ({reasons[number]})")
        elif _PATTERN in entry and (route := _pattern_route(number, entry)).waypoints:
            routes.append(route)
        elif _PATTERN in entry or (_kind(entry) and _kind(entry) not in _LANDING_PATTERNS):
            left_out.append(f'item {number} (a "{entry.get("complexItemType", "pattern")}" with no transects)')
    if routes:
        reasons = {item.number: "a single waypoint beside a pattern is the way there or back" for item in items}
    else:
        routes = [Route("item", mavlink.waypoints_of(flown))]
    return Mission(name, routes, left_out + mavlink.left_out(items, reasons, "item"))


def read_plan(source: Source) -> Mission:
    text = to_utf8(source.content, source.name).decode()
    try:
        return _mission(source.name, json.loads(text)["mission"]["items"])
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"{source.name}: not a QGroundControl plan that can be read: {error}") from error
