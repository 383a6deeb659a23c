"""Lines to fly, as files for the pilot. Each reads back as planned lines, with the same names and ties."""

import io
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np
import pandas as pd
import shapely
from pyproj.exceptions import CRSError

from flightpath._utils.arrays import as_pairs
from flightpath._utils.text_arrays import as_texts
from flightpath.flying.model import LineToFly, Schedule
from flightpath.readers.missions.model import NAMES_SUFFIX, TRANSIT
from flightpath.survey.frame import Frame
from flightpath.writers import cells, markup, missions, xyz
from flightpath.writers.markup import child

# Yellow traverses and cyan ties show well on satellite pictures.
_KML_COLOURS = {"traverse": "ff00ffff", "tie": "ffffff00"}
MISSIONS = (".waypoints", ".plan")

# A point's two coordinates, and its altitude if it has one.
_Position = tuple[str, ...]


class _Job(NamedTuple):
    schedule: Schedule
    frame: Frame
    title: str

    @property
    def lines(self) -> list[LineToFly]:
        return self.schedule.lines

    @property
    def has_altitudes(self) -> bool:
        return self.schedule.rules.clearance_m is not None

    def degrees(self, lines: Sequence[LineToFly]) -> list[list[_Position]]:
        """Each line's latitudes and longitudes on WGS84, to a millimetre."""
        if not lines:
            return []
        pairs = np.column_stack(self.frame.to_wgs84(np.concatenate([line.points for line in lines])))
        parts = np.split(pairs, np.cumsum([len(line.points) for line in lines])[:-1])
        return [_positions(line, part, 8) for line, part in zip(lines, parts, strict=True)]

    def metres(self) -> list[list[_Position]]:
        return [_positions(line, as_pairs(line.points), 2) for line in self.lines]


def _positions(line: LineToFly, pairs: np.ndarray, decimals: int) -> list[_Position]:
    texts = [(f"{first:.{decimals}f}", f"{second:.{decimals}f}") for first, second in pairs.tolist()]
    if line.altitude_m is None:
        return list(texts)
    return [(*pair, f"{altitude_m:.2f}") for pair, altitude_m in zip(texts, line.altitude_m.tolist(), strict=True)]


def as_table(schedule: Schedule, has_reasons: bool) -> pd.DataFrame:
    """A row for each point. Lines that were laid out have no reasons, and have sorties only if they have a home."""
    rows = [
        (line.name, point.real, point.imag, line.line_type, line.reason, sortie.number)
        for sortie in schedule.sorties
        for line in sortie.lines
        for point in line.points.tolist()
    ]
    table = pd.DataFrame(rows, columns=["line", "easting", "northing", "line_type", "reason", "sortie"])
    if schedule.rules.clearance_m is not None:
        table["altitude_m"] = [
            value for line in schedule.lines if line.altitude_m is not None for value in line.altitude_m
        ]
    if has_reasons:
        return table
    return table.drop(columns=["reason", "sortie"] if schedule.rules.home is None else "reason")


def _write_rows(rows: list[str], path: Path) -> None:
    path.write_text("".join(f"{row}\n" for row in rows), "utf-8", newline="\n")


def _cells(texts: Iterable[str]) -> list[str]:
    return list(cells.guarded(as_texts(list(texts))).to_pylist())


def _write_csv(job: _Job, path: Path) -> None:
    table = as_table(job.schedule, has_reasons=not job.lines or any(line.reason for line in job.lines))
    columns = [
        [f"{value:.2f}" for value in column] if column.dtype.kind == "f" else _cells(map(str, column))
        for _, column in table.items()
    ]
    _write_rows([",".join(table.columns), *map(",".join, zip(*columns, strict=True))], path)


def _write_names(job: _Job, path: Path) -> None:
    """A mission has no room for names, and QGroundControl refuses one with comments. So they stand beside it.

    The waypoints of the transits are there too, so that those which someone adds can be told from them.
    """
    transits = [transit for sortie in job.schedule.sorties for transit in sortie.transits]
    on_lines = {point for line in job.lines for point in line.points[[0, -1]].tolist()}
    between = [point for transit in transits for point in transit.points.tolist() if point not in on_lines]
    lines = job.lines + [LineToFly(TRANSIT, np.array(between), None)] * bool(between)
    rows = ["line,latitude,longitude,line_type" + ",altitude_m" * job.has_altitudes]
    for line, name, positions in zip(lines, _cells(line.name for line in lines), job.degrees(lines), strict=True):
        for latitude, longitude, *altitude in positions:
            altitude = altitude or [""] * job.has_altitudes
            rows.append(",".join([name, latitude, longitude, line.line_type, *altitude]))
    _write_rows(rows, path)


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
    # Other programs take the last comment for the names.
    rows += ["/ m m m", "/ Easting Northing Altitude"] if job.has_altitudes else ["/ m m", "/ Easting Northing"]
    words = xyz.distinct_words(line.name for line in job.lines)
    for line, positions in zip(job.lines, job.metres(), strict=True):
        rows.append(f"{'Tie' if line.is_tie else 'Line'} {words[line.name]}")
        if line.reason:
            rows.append(f"/ Reason: {' '.join(line.reason.split())}")
        rows += map(" ".join, positions)
    _write_rows(rows, path)


def _write_geopackage(job: _Job, path: Path) -> None:
    from flightpath.writers.gis import write_features  # GDAL is slow to load

    shapes = np.array([shapely.linestrings(np.array(positions, float)) for positions in job.metres()], object)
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
        geometry_type="LineString Z" if job.has_altitudes else "LineString",
        crs=job.frame.grid.crs.to_wkt(),
    )
    path.write_bytes(content.getvalue())


def _write_kml(job: _Job, path: Path) -> None:
    root, document = markup.kml_document(job.title)
    for line_type, colour in _KML_COLOURS.items():
        markup.kml_line_style(document, line_type, colour, 2)
    for line, positions in zip(job.lines, job.degrees(job.lines), strict=True):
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
        if job.has_altitudes:
            child(shape, "altitudeMode", "absolute")
        else:
            child(shape, "tessellate", 1)
        places = (",".join([longitude, latitude, *altitude]) for latitude, longitude, *altitude in positions)
        child(shape, "coordinates", " ".join(places))
    markup.save(root, path)


def _write_gpx(job: _Job, path: Path) -> None:
    root = Element("gpx", version="1.1", creator="flightpath", xmlns="http://www.topografix.com/GPX/1/1")
    child(child(root, "metadata"), "name", job.title)
    for line, positions in zip(job.lines, job.degrees(job.lines), strict=True):
        route = child(root, "rte")
        for tag, text in {"name": line.name, "desc": line.reason, "type": line.line_type}.items():
            if text:
                child(route, tag, text)
        for number, (latitude, longitude, *altitude) in enumerate(positions, 1):
            point = child(route, "rtept", lat=latitude, lon=longitude)
            if altitude:
                child(point, "ele", altitude[0])
            child(point, "name", f"{line.name}-{number}")
    markup.save(root, path)


def _write_waypoints(job: _Job, path: Path) -> None:
    missions.write_waypoints(job.schedule, job.frame, path)


def _write_qgc_plan(job: _Job, path: Path) -> None:
    missions.write_qgc_plan(job.schedule, job.frame, path)


# For each format, the endings of its files and what writes each.
FORMATS: dict[str, dict[str, Callable[[_Job, Path], None]]] = {
    ".csv": {".csv": _write_csv, ".prj": _write_prj},
    ".gpkg": {".gpkg": _write_geopackage},
    ".kml": {".kml": _write_kml},
    ".gpx": {".gpx": _write_gpx},
    ".xyz": {".xyz": _write_xyz, ".prj": _write_prj},
    ".waypoints": {".waypoints": _write_waypoints, NAMES_SUFFIX: _write_names},
    ".plan": {".plan": _write_qgc_plan, NAMES_SUFFIX: _write_names},
}


def files_for(path: Path) -> list[Path]:
    """The file, and any that is written beside it.

    >>> [file.name for file in files_for(Path("block.CSV"))]
    ['block.CSV', 'block.prj']
    """
    return [path, *map(path.with_suffix, list(FORMATS[path.suffix.lower()])[1:])]


def by_file(schedule: Schedule, name: str) -> dict[str, Schedule]:
    """What goes into the file of this name. A mission is one sortie, so several make NAME-1, NAME-2 and so on."""
    path = Path(name)
    if path.suffix.lower() not in MISSIONS or len(schedule.sorties) < 2:
        return {name: schedule}
    return {f"{path.stem}-{one.number}{path.suffix}": schedule._replace(sorties=[one]) for one in schedule.sorties}


def write_lines(schedule: Schedule, frame: Frame, path: Path, title: str = "") -> None:
    """Write the lines in the format of the path's ending."""
    job = _Job(schedule, frame, title or path.stem)
    for file, write in zip(files_for(path), FORMATS[path.suffix.lower()].values(), strict=True):
        write(job, file)
