"""DJI's WPML. Its .kmz holds what the pilot drew, in template.kml, and the routes to fly, in waylines.wpml."""

import re

from flightpath._utils.decoding import to_utf8
from flightpath._utils.unpacking import Source
from flightpath.errors import InputError
from flightpath.readers.formats import markup
from flightpath.readers.missions.model import Mission, Route, Waypoint


def is_wpml(source: Source) -> bool:
    start = source.content[:2000].replace(b"\0", b"")  # UTF-16 too
    return b"<kml" in start and b"xmlns:wpml" in start


def is_waylines(source: Source) -> bool:
    return source.suffix == ".wpml" and is_wpml(source)


class _Folders:
    """Gathers the waypoints of each folder, each with the index that gives its place in the route."""

    def __init__(self, name: str) -> None:
        self.folders: list[list[tuple[int, Waypoint]]] = [[]]
        self._name = name
        self._row = 0
        # The texts of the placemark that is being read, by their tags.
        self._texts: dict[str, str] = {}

    def start(self, tag: str, _: dict[str, str], row: int) -> None:
        if tag == "folder":
            self.folders.append([])
        elif tag == "placemark":
            self._row = row
            self._texts = {}

    def end(self, tag: str, text: str) -> None:
        self._texts.setdefault(tag, text)
        if tag != "placemark" or "point" not in self._texts:
            return
        try:
            longitude, latitude = map(float, re.split(r"\s*,\s*", self._texts.get("coordinates", ""))[:2])
            index = int(self._texts.get("index", len(self.folders[-1])))
        except ValueError as error:
            raise InputError(
                f"{self._name}, row {self._row}: the waypoint's position or index is unreadable"
            ) from error
        self.folders[-1].append((index, Waypoint(self._row, latitude, longitude)))


def read_wpml(source: Source) -> Mission:
    """Each folder is one route."""
    found = _Folders(source.name)
    content = to_utf8(source.content, source.name).lstrip()
    markup.Walker(source.name, found.start, found.end).feed(content, is_last=True)
    routes = [Route("row", [waypoint for _, waypoint in sorted(folder)]) for folder in found.folders if folder]
    if not routes:
        raise InputError(f"{source.name}: has no waypoints; save the mission in DJI Pilot, which works out its route")
    return Mission(source.name, routes, [])
