"""Lines to fly, as files for the pilot. Each reads back as planned lines, with the same names and ties."""

import io
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np
import shapely
from pyproj.exceptions import CRSError

from flightpath._utils.arrays import Points, as_pairs
from flightpath._utils.text_arrays import as_texts
from flightpath.errors import ArgumentError
from flightpath.readers.missions.model import NAMES_SUFFIX
from flightpath.survey.frame import Frame
from flightpath.writers import cells, markup
from flightpath.writers.markup import child

# Yellow traverses and cyan ties show well on satellite pictures.
_KML_COLOURS = {"traverse": "ff00ffff", "tie": "ffffff00"}
# MAVLink's plain waypoint, and its frames of height: above sea level, and above the take-off point.
_WAYPOINT = 16
_ABOVE_SEA = 0
_ABOVE_HOME = 3


class LineToFly(NamedTuple):
    """`points` are in the grid, in the order of flying. `is_tie` is None where that is not known."""

    name: str
    points: Points
    is_tie: bool | None = False
    reason: str = ""

    @property
    def line_type(self) -> str:
        return {True: "tie", False: "traverse", None: ""}[self.is_tie]


class _Job(NamedTuple):
    lines: Sequence[LineToFly]
    frame: Frame
    title: str
    height_m: float | None

    def degrees(self) -> list[list[tuple[str, str]]]:
        """Each line's latitudes and longitudes on WGS84, to a millimetre."""
        if not self.lines:
            return []
        pairs = np.column_stack(self.frame.to_wgs84(np.concatenate([line.points for line in self.lines])))
        parts = np.split(pairs, np.cumsum([len(line.points) for line in self.lines])[:-1])
        return [[(f"{latitude:.8f}", f"{longitude:.8f}") for latitude, longitude in part.tolist()] for part in parts]

    def metres(self) -> list[list[tuple[str, str]]]:
        return [[(f"{point.real:.2f}", f"{point.imag:.2f}") for point in line.points.tolist()] for line in self.lines]


def _write_rows(rows: list[str], path: Path) -> None:
    path.write_text("".join(f"{row}\n" for row in rows), "utf-8", newline="\n")


def _write_table(job: _Job, path: Path, axes: str, positions: list[list[tuple[str, str]]]) -> None:
    """A row for each point. Lines that were laid out have no reasons, and no column for them."""
    has_reasons = not job.lines or any(line.reason for line in job.lines)
    names = cells.guarded(as_texts([line.name for line in job.lines])).to_pylist()
    reasons = cells.guarded(as_texts([line.reason for line in job.lines])).to_pylist()
    rows = [f"line,{axes},line_type" + (",reason" if has_reasons else "")]
    for line, name, reason, pairs in zip(job.lines, names, reasons, positions, strict=True):
        ending = f"{line.line_type},{reason}" if has_reasons else line.line_type
        rows += [f"{name},{first},{second},{ending}" for first, second in pairs]
    _write_rows(rows, path)


def _write_csv(job: _Job, path: Path) -> None:
    _write_table(job, path, "easting,northing", job.metres())


def _write_names(job: _Job, path: Path) -> None:
    """A mission has no room for names, and QGroundControl refuses one with comments. So they stand beside it."""
    _write_table(job, path, "latitude,longitude", job.degrees())


def write_prj(frame: Frame, path: Path) -> None:
    """The first version of WKT is the one that all GIS programs read, but it cannot express every grid."""
    try:
        text = frame.grid.crs.to_wkt("WKT1_GDAL")
    except CRSError:
        text = frame.grid.crs.to_wkt()
    _write_rows([text], path)


def _write_prj(job: _Job, path: Path) -> None:
    write_prj(job.frame, path)


def _write_xyz(job: _Job, path: Path) -> None:
    code = job.frame.grid.code
    rows = [f"/ CRS: EPSG:{code}"] if code else []
    rows += ["/ Easting Northing", "/ m m"]
    for line, pairs in zip(job.lines, job.metres(), strict=True):
        # The format ends a name at a space.
        rows.append(f"{'Tie' if line.is_tie else 'Line'} {'_'.join(line.name.split())}")
        if line.reason:
            rows.append(f"/ Reason: {' '.join(line.reason.split())}")
        rows += [f"{easting} {northing}" for easting, northing in pairs]
    _write_rows(rows, path)


def _write_geopackage(job: _Job, path: Path) -> None:
    from flightpath.writers.gis import write_features  # GDAL is slow to load

    shapes = np.array([shapely.linestrings(as_pairs(line.points).round(2)) for line in job.lines], object)
    fields = {"line": [line.name for line in job.lines], "line_type": [line.line_type for line in job.lines]}
    if any(line.reason for line in job.lines):
        fields["reason"] = [line.reason for line in job.lines]
    content = io.BytesIO()
    write_features(
        content,
        shapes,
        {name: np.array(values, object) for name, values in fields.items()},
        layer="planned_lines",
        driver="GPKG",
        geometry_type="LineString",
        crs=job.frame.grid.crs.to_wkt(),
    )
    path.write_bytes(content.getvalue())


def _write_kml(job: _Job, path: Path) -> None:
    root, document = markup.kml_document(job.title)
    for line_type, colour in _KML_COLOURS.items():
        markup.kml_line_style(document, line_type, colour, 2)
    for line, pairs in zip(job.lines, job.degrees(), strict=True):
        mark = child(document, "Placemark")
        child(mark, "name", line.name)
        if line.reason:
            # A description would be shown as HTML, and a snippet is plain text.
            child(mark, "Snippet", line.reason)
        child(mark, "styleUrl", "#tie" if line.is_tie else "#traverse")
        data = child(mark, "ExtendedData")
        for name, value in {"line_type": line.line_type, "reason": line.reason}.items():
            if value:
                child(child(data, "Data", name=name), "value", value)
        shape = child(mark, "LineString")
        child(shape, "tessellate", 1)
        child(shape, "coordinates", " ".join(f"{longitude},{latitude}" for latitude, longitude in pairs))
    markup.save(root, path)


def _write_gpx(job: _Job, path: Path) -> None:
    root = Element("gpx", version="1.1", creator="flightpath", xmlns="http://www.topografix.com/GPX/1/1")
    child(child(root, "metadata"), "name", job.title)
    for line, pairs in zip(job.lines, job.degrees(), strict=True):
        route = child(root, "rte")
        for tag, text in {"name": line.name, "desc": line.reason, "type": line.line_type}.items():
            if text:
                child(route, tag, text)
        for number, (latitude, longitude) in enumerate(pairs, 1):
            child(child(route, "rtept", lat=latitude, lon=longitude), "name", f"{line.name}-{number}")
    markup.save(root, path)


def _write_mission(job: _Job, path: Path) -> None:
    """Waypoints only. The format wants home as item 0; the autopilot replaces it with the place of take-off."""
    places = ["\t".join(pair) for pairs in job.degrees() for pair in pairs]
    rows = ["QGC WPL 110"]
    if places:
        rows.append(f"0\t1\t{_ABOVE_SEA}\t{_WAYPOINT}\t0\t0\t0\t0\t{places[0]}\t0\t1")
    for number, place in enumerate(places, 1):
        rows.append(f"{number}\t0\t{_ABOVE_HOME}\t{_WAYPOINT}\t0\t0\t0\t0\t{place}\t{job.height_m:.2f}\t1")
    _write_rows(rows, path)


# For each format, the endings of its files and what writes each.
FORMATS: dict[str, dict[str, Callable[[_Job, Path], None]]] = {
    ".csv": {".csv": _write_csv, ".prj": _write_prj},
    ".gpkg": {".gpkg": _write_geopackage},
    ".kml": {".kml": _write_kml},
    ".gpx": {".gpx": _write_gpx},
    ".xyz": {".xyz": _write_xyz, ".prj": _write_prj},
    ".waypoints": {".waypoints": _write_mission, NAMES_SUFFIX: _write_names},
}


def files_for(path: Path) -> list[Path]:
    """The file, and any that is written beside it.

    >>> [file.name for file in files_for(Path("block.CSV"))]
    ['block.CSV', 'block.prj']
    """
    return [path, *map(path.with_suffix, list(FORMATS[path.suffix.lower()])[1:])]


def write_lines(
    lines: Sequence[LineToFly], frame: Frame, path: Path, title: str = "", height_m: float | None = None
) -> None:
    """Write the lines in the format of the path's ending. A mission needs `height_m`, above the take-off point."""
    if path.suffix.lower() == ".waypoints" and height_m is None:
        raise ArgumentError(f"{path.name}: a mission needs a height above the take-off point")
    job = _Job(lines, frame, title or path.stem, height_m)
    for file, write in zip(files_for(path), FORMATS[path.suffix.lower()].values(), strict=True):
        write(job, file)
