"""MAVLink missions: the way an autopilot takes through their items, and the plain .waypoints file."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import equal_runs
from flightpath._utils.decoding import to_utf8
from flightpath._utils.unpacking import Source
from flightpath.errors import InputError
from flightpath.readers.missions.model import Mission, Route, Waypoint

# The numbers of MAVLink's MAV_CMD. These fly through their position: waypoint, four loiters and spline waypoint.
_WAYPOINTS = (16, 17, 18, 19, 31, 82)
_TAKE_OFFS = (22, 24, 84)
_LANDINGS = (21, 23, 85)
_RETURN_TO_LAUNCH = 20
_JUMP = 177
LAND_START = 189
_TAG = 600
_JUMP_TO_TAG = 601
# The other commands that move the aircraft to their position: orbit, figure of eight, arc, path planning and
# placing a payload.
_OTHER_MOVES = (34, 35, 36, 81, 94)
# The frames whose x and y are latitude and longitude.
_GLOBAL_FRAMES = (0, 3, 5, 6, 10, 11)
# A loop shows nothing new after a few rounds, and one that is repeated for ever must end for us.
_MOST_REPEATS = 20
_FIELDS = 12


class Item(NamedTuple):
    """A mission item. `number` is its place in the file, and `sequence` the number by which a jump names it."""

    number: int
    sequence: float | None
    command: float
    frame: float = 0
    first_parameter: float = 0
    second_parameter: float = 0
    latitude: float = 0
    longitude: float = 0

    @property
    def has_position(self) -> bool:
        """With no position, or with 0 and 0, a command acts wherever the aircraft is."""
        return not math.isnan(self.latitude + self.longitude) and (self.latitude, self.longitude) != (0, 0)

    @property
    def is_waypoint(self) -> bool:
        return self.command in _WAYPOINTS and self.has_position

    def check_frame(self) -> None:
        if self.command in _WAYPOINTS and self.frame not in _GLOBAL_FRAMES:
            raise ValueError(f"a waypoint is in frame {self.frame:g}, which has no latitude and longitude")


def _target(items: Sequence[Item], jump: Item, where: str) -> int:
    """The index of the item that a jump leads to."""
    for index, item in enumerate(items):
        if jump.command == _JUMP and item.sequence == jump.first_parameter:
            return index
        if jump.command == _JUMP_TO_TAG and item.command == _TAG and item.first_parameter == jump.first_parameter:
            return index
    raise InputError(f"{where} {jump.number}: this jump leads to {jump.first_parameter:g}, which the mission lacks")


def _in_flight_order(items: Sequence[Item], where: str) -> Iterator[Item]:
    """The items as an autopilot comes to them. A jump's second parameter is how often it is taken; -1 is always."""
    jumps_taken = Counter[int]()
    index = 0
    while index < len(items) and items[index].command != _RETURN_TO_LAUNCH:
        item = items[index]
        yield item
        index += 1
        if item.command not in (_JUMP, _JUMP_TO_TAG):
            continue
        is_endless = item.second_parameter < 0
        if jumps_taken[item.number] < (_MOST_REPEATS if is_endless else min(item.second_parameter, _MOST_REPEATS)):
            jumps_taken[item.number] += 1
            index = _target(items, item, where)
        elif is_endless:
            return


def follow(items: Sequence[Item], where: str) -> tuple[list[Item], dict[int, str]]:
    """The items that are flown before the landing, each once; and why each other item is not, by its number.

    `where` begins a message, as in "m.waypoints, row".
    """
    flown = []
    reasons = {item.number: "the mission jumps over it, or ends before it" for item in items}
    is_landing = False
    for item in _in_flight_order(items, where):
        if item.command in (LAND_START, *_LANDINGS, *_TAKE_OFFS):
            is_landing = item.command not in _TAKE_OFFS
        if item.number not in reasons:
            continue
        if is_landing:
            reasons[item.number] = "it belongs to the landing, or follows it"
        else:
            del reasons[item.number]
            flown.append(item)
    return flown, reasons


def left_out(items: Sequence[Item], reasons: dict[int, str], unit: str) -> list[str]:
    """In words, the items that lead somewhere and are in no route. Neighbours with one reason are named together."""
    numbers = defaultdict(list)
    for place, item in enumerate(item for item in items if item.has_position):
        if item.command in _OTHER_MOVES:
            numbers[f"command {item.command:g} is not a waypoint"].append((place, item.number))
        elif item.is_waypoint and item.number in reasons:
            numbers[reasons[item.number]].append((place, item.number))
    texts = []
    for reason, pairs in numbers.items():
        places, own = np.array(pairs).T
        for start, stop in zip(*equal_runs(places - np.arange(len(places))), strict=True):
            last = f" to {own[stop - 1]}" if stop - start > 1 else ""
            texts.append(f"{unit} {own[start]}{last} ({reason})")
    return texts


def waypoints_of(items: Sequence[Item]) -> list[Waypoint]:
    return [Waypoint(item.number, item.latitude, item.longitude) for item in items if item.is_waypoint]


def is_waypoint_file(source: Source) -> bool:
    start = source.content[:200].replace(b"\0", b"")  # UTF-16 too
    return b"QGC WPL" in start.upper() and b"{" not in start


def _item_in(line: str, row: int) -> Item:
    fields = [float(field) for field in re.split(r"[\s,;]+", line.strip())]
    if len(fields) != _FIELDS:
        raise ValueError(f"{len(fields)} fields where a mission item has {_FIELDS}")
    sequence, _, frame, command, first, second, _, _, latitude, longitude, _, _ = fields
    return Item(row, sequence, command, frame, first, second, latitude, longitude)


def read_waypoint_file(source: Source) -> Mission:
    text = to_utf8(source.content, source.name).decode()
    # In version 110, item 0 is the home position. Version 120 has none.
    has_home = not re.search(r"(?i)QGC WPL\s+120", text[:200])
    items = []
    for row, line in enumerate(text.split("\n"), 1):
        if not line.strip() or line.lstrip().upper().startswith(("#", "QGC")):
            continue
        try:
            item = _item_in(line, row)
            if has_home and item.sequence == 0:
                item = item._replace(command=0)
            item.check_frame()
        except ValueError as error:
            raise InputError(f'{source.name}, row {row}: {error}: "{line[:100]}"') from error
        items.append(item)
    flown, reasons = follow(items, f"{source.name}, row")
    return Mission(source.name, [Route("row", waypoints_of(flown))], left_out(items, reasons, "row"))
