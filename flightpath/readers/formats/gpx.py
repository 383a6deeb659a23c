"""GPX 1.0 and 1.1: the points of tracks and routes."""

import numpy as np

from flightpath._utils.text_arrays import as_texts
from flightpath.errors import InputError
from flightpath.readers.formats import gnss, markup
from flightpath.readers.text import Cells, Rejection, TextLines

_POINTS = ("trkpt", "rtept")
_DETAILS = {"time": "time", "ele": "altitude_m", "sat": "satellites", "hdop": "hdop", "pdop": "pdop"}


def read_gpx(content: bytes, name: str, as_plan: bool = False) -> Cells:
    """A flight's track points, else its route points. `as_plan` prefers routes, and adds their names."""
    points: dict[str, list[dict[str, str]]] = {kind: [] for kind in _POINTS}
    point: dict[str, str] | None = None
    owner, count = "", 0

    def start(tag: str, attributes: dict[str, str], row: int) -> None:
        nonlocal point, owner, count
        if tag in _POINTS:
            place = {key.lower(): value.strip() for key, value in attributes.items()}
            point = {
                "row": str(row),
                "latitude": place.get("lat", ""),
                "longitude": place.get("lon", ""),
                "line": owner,
            }
        elif tag in ("trk", "rte"):
            count += 1
            owner = str(count)

    def end(tag: str, text: str) -> None:
        nonlocal point, owner
        if point is None:
            owner = text if tag == "name" and text else owner
        elif tag in _POINTS:
            points[tag].append(point)
            point = None
        elif tag in _DETAILS:
            point.setdefault(_DETAILS[tag], text)

    rejected: list[Rejection] = []
    try:
        markup.walk(content, name, start, end)
    except markup.BrokenXmlError as error:
        # A logger that lost power leaves the file open at its end, and all before that is good.
        if as_plan or not points["trkpt"] or error.cause not in ("no element found", "unclosed token"):
            raise
        rejected.append((error.row, content[-80:].decode(errors="ignore"), "the file is cut off here"))
    found = (points["rtept"] if as_plan else []) or points["trkpt"] or points["rtept"]
    if not found:
        raise InputError(f"{name}: the GPX file has no track or route")
    wanted = ["latitude", "longitude", *(["line"] if as_plan else _DETAILS.values())]
    columns = {key: as_texts([p.get(key, "") for p in found]) for key in wanted if any(key in p for p in found)}
    quoted = as_texts([f'lat="{p["latitude"]}" lon="{p["longitude"]}" {p.get("time", "")}' for p in found])
    return gnss.fixes(TextLines(name, quoted, np.array([int(p["row"]) for p in found])), columns, rejected)
