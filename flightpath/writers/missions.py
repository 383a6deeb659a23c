"""One sortie as a MAVLink mission: the plain .waypoints file, and QGroundControl's .plan."""

import json
from pathlib import Path
from typing import NamedTuple

import numpy as np

from flightpath.flying.model import Schedule
from flightpath.survey.frame import Frame

# MAVLink's commands, and its frames of height: above sea level, and above the take-off point.
_WAYPOINT = 16
_TAKE_OFF = 22
_ABOVE_SEA = 0
_ABOVE_HOME = 3
# ArduPilot reads a height of 0 as "keep the present height", so a waypoint that is level with home stands this high.
_NOT_ZERO_M = 0.05
# QGroundControl's numbers for any autopilot, a multicopter, and heights above the take-off point.
_ANY_FIRMWARE = 0
_MULTICOPTER = 2
_RELATIVE_ALTITUDE = 1


class _Item(NamedTuple):
    command: int
    latitude: float
    longitude: float
    height_m: float


def _items(schedule: Schedule, frame: Frame) -> list[_Item]:
    """Home, and then the waypoints. With a home, the first of them is the take-off, and the last is above it."""
    if not schedule.sorties:
        return []
    (sortie,) = schedule.sorties
    route = sortie.route
    if schedule.rules.clearance_m is None:
        heights_m = np.full(len(route.points), schedule.rules.height_m)
    else:
        assert route.altitude_m is not None and schedule.home_ground_m is not None, "it has a home and altitudes"
        heights_m = (route.altitude_m - schedule.home_ground_m).round(2)
        heights_m[np.abs(heights_m) < _NOT_ZERO_M] = _NOT_ZERO_M
    rows = np.column_stack([*frame.to_wgs84(route.points), heights_m]).round(8).tolist()
    first, *others = (_Item(_WAYPOINT, *row) for row in rows)
    home = first._replace(height_m=round(schedule.home_ground_m or 0.0, 2))
    return [home, first if schedule.rules.home is None else first._replace(command=_TAKE_OFF), *others]


def write_waypoints(schedule: Schedule, frame: Frame, path: Path) -> None:
    """The fourth parameter is the yaw. With NaN the aircraft keeps its own heading mode; with 0 it would face north."""
    rows = ["QGC WPL 110\n"]
    for number, item in enumerate(_items(schedule, frame)):
        is_current, height_frame = (0, _ABOVE_HOME) if number else (1, _ABOVE_SEA)
        place = f"{item.latitude:.8f}\t{item.longitude:.8f}\t{item.height_m:.2f}"
        rows.append(f"{number}\t{is_current}\t{height_frame}\t{item.command}\t0\t0\t0\tNaN\t{place}\t1\n")
    path.write_text("".join(rows), "utf-8", newline="\n")


def write_qgc_plan(schedule: Schedule, frame: Frame, path: Path) -> None:
    home, *items = _items(schedule, frame) or [_Item(_WAYPOINT, *frame.place, 0.0)]
    entries = [
        {
            "type": "SimpleItem",
            "doJumpId": number,
            "command": item.command,
            "frame": _ABOVE_HOME,
            "params": [0, 0, 0, None, item.latitude, item.longitude, item.height_m],
            "autoContinue": True,
            "Altitude": item.height_m,
            "AltitudeMode": _RELATIVE_ALTITUDE,
            "AMSLAltAboveTerrain": None,
        }
        for number, item in enumerate(items, 1)
    ]
    plan = {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "flightpath",
        "mission": {
            "version": 2,
            "firmwareType": _ANY_FIRMWARE,
            "vehicleType": _MULTICOPTER,
            "globalPlanAltitudeMode": _RELATIVE_ALTITUDE,
            "plannedHomePosition": [home.latitude, home.longitude, home.height_m],
            "items": entries,
        },
        "geoFence": {"version": 2, "circles": [], "polygons": []},
        "rallyPoints": {"version": 2, "points": []},
    }
    path.write_text(json.dumps(plan, indent=1, allow_nan=False) + "\n", "utf-8", newline="\n")
