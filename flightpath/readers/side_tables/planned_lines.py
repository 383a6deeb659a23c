"""Planned lines, from tables, GPX, GIS files and autopilot missions."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from flightpath._utils.arrays import Floats, Points, grouped
from flightpath._utils.decoding import to_utf8
from flightpath._utils.text_arrays import Texts, as_texts
from flightpath._utils.unpacking import Source, load, unpack
from flightpath.errors import FlightpathWarning, InputError
from flightpath.geodesy.systems import system
from flightpath.readers.cells import Cells
from flightpath.readers.companions import companion
from flightpath.readers.formats import markup, vectors
from flightpath.readers.meaning import roles
from flightpath.readers.meaning.line_types import name_lines, stated_kinds, tie_name
from flightpath.readers.meaning.numbers import to_floats
from flightpath.readers.missions import read_mission
from flightpath.readers.missions.model import NAMES_SUFFIX, Mission, Route
from flightpath.readers.side_tables.common import (
    column_for,
    fail_at,
    labels_of,
    on_wgs84,
    points_of,
    side_cells,
    types_of,
)
from flightpath.readers.side_tables.mission_names import with_names
from flightpath.readers.side_tables.placement import Placement
from flightpath.readers.side_tables.plan_altitudes import (
    PlannedAltitudes,
    altitudes_in_table,
    shape_and_altitudes,
    with_altitudes,
)
from flightpath.readers.side_tables.plan_faults import Origin, PlannedLine, faults_of
from flightpath.readers.side_tables.plan_shapes import LinesAndWarnings, without_boundaries, without_routes
from flightpath.stages.lines.passes import numbered

_WAYPOINT_NUMBER = r"(way_?point|wpt?)(_?(n[or]|num(ber)?|id|index))?"


@dataclass(frozen=True)
class Planned:
    """Planned lines by their names. `ties` are those that their file calls ties. Some may have `altitudes`."""

    lines: dict[str, Points]
    ties: frozenset[str] = frozenset()
    warnings: list[FlightpathWarning] = field(default_factory=list)
    altitudes: dict[str, PlannedAltitudes] = field(default_factory=dict)


def _field_texts(layer: vectors.VectorLayer, *wanted: str) -> list[str]:
    """Each feature's first value in the fields that have one of these roles."""
    fields = [layer.fields[name] for role in wanted for name in roles.candidates(layer.fields, role)]
    texts = []
    for index in range(len(layer.geometries)):
        value = next((own[index] for own in fields if pd.notna(own[index]) and own[index] != ""), "")
        texts.append(f"{value:.15g}" if isinstance(value, float) else str(value).strip())
    return texts


def _vector_lines(path: Path, sources: list[Source], placement: Placement) -> Iterator[PlannedLine]:
    layers = with_altitudes(list(vectors.read_layers(path, sources)), path, sources)
    # Our own GeoPackage has flown lines too.
    for layer in [layer for layer in layers if "plan" in layer.name.lower()] or layers:
        source = system(layer.crs) if layer.crs else placement.grid
        is_tie, _ = stated_kinds(as_texts(_field_texts(layer, "line_type")))
        for index, name in enumerate(_field_texts(layer, "line", "name")):
            geometry = layer.geometries[index]
            if shapely.get_type_id(geometry) == shapely.GeometryType.MULTILINESTRING:
                geometry = shapely.line_merge(geometry)
            for part in shapely.get_parts(geometry):
                if shapely.get_type_id(part) == shapely.GeometryType.LINESTRING:
                    points = placement.place(source, *shapely.get_coordinates(part).T)
                    origin = Origin(path.name, np.arange(len(points)) + 1, f"feature {index + 1}, point")
                    altitude_m = shapely.get_coordinates(part, include_z=True)[:, 2]
                    yield PlannedLine(name, points, bool(is_tie[index]), origin, altitude_m=altitude_m)


def _route_line(file: str, route: Route, placement: Placement) -> PlannedLine:
    numbers, latitude, longitude = map(np.array, zip(*route.waypoints, strict=True))
    points = placement.place(system("WGS84"), longitude, latitude)
    return PlannedLine("", points, False, Origin(file, numbers, route.unit), route.transects, is_route=True)


def _named_lines(path: Path, placement: Placement) -> list[PlannedLine]:
    """The lines in the table that we write beside a mission, which has no room for names."""
    cells = on_wgs84(side_cells(load(path), is_plan=True))
    return [
        line._replace(legs=[np.arange(len(line.points))])
        for line in _table_lines(cells, placement, altitudes_in_table(cells))
    ]


def _mission_lines(path: Path, mission: Mission, placement: Placement) -> LinesAndWarnings:
    lines = [_route_line(mission.file, route, placement) for route in mission.routes if route.waypoints]
    warnings = []
    if mission.left_out:
        text = f"{mission.file}: left out of the planned lines: {'; '.join(mission.left_out)}"
        if not lines:
            raise InputError(f"{text}. No line remains")
        warnings.append(FlightpathWarning("mission-items-left-out", text))
    table = companion(path, NAMES_SUFFIX) if path.suffix.lower() in (".waypoints", ".plan") else None
    if table and lines:
        lines, of_names = with_names(lines, _named_lines(table, placement), table.name)
        warnings += of_names
    return lines, warnings


def _is_litchi(cells: Cells) -> bool:
    """Litchi's missions are tables of waypoints on WGS84, with no names."""
    names = [roles.words_of(name) for name in cells.columns]
    return not column_for(cells, "line") and any(name.startswith(("curvesize", "gimbalmode")) for name in names)


def _is_bare_route(cells: Cells) -> bool:
    """Any further column might name the lines, under a name that we do not know; unless the rows are waypoints."""
    if any(re.fullmatch(_WAYPOINT_NUMBER, roles.words_of(name)) for name in cells.columns):
        return not (column_for(cells, "line") or column_for(cells, "name"))
    return len(cells.columns) == 2 and roles.is_header(list(cells.columns)) and not column_for(cells, "mgrs")


def _with_degrees_named(cells: Cells) -> Cells:
    """QGIS adds longitude and latitude as xcoord and ycoord, beside metres in a grid that it does not name."""
    columns = {roles.words_of(name): texts for name, texts in cells.columns.items()}
    degrees = {"longitude": columns.get("xcoord"), "latitude": columns.get("ycoord")}
    if any(texts is None or not (np.abs(to_floats(texts)) <= 180).all() for texts in degrees.values()):
        return cells
    return replace(cells, columns=degrees)


def _gpx_details(source: Source) -> tuple[Texts | None, Floats | None]:
    """For each point of the routes in a GPX file, the type of its route and its elevation."""
    types: list[str] = []
    elevations: list[str] = []
    open_tags: list[str] = []
    of_route = of_point = ""

    def end(tag: str, text: str) -> None:
        nonlocal of_route, of_point
        open_tags.pop()
        if tag == "rtept":
            types.append(of_route)
            elevations.append(of_point)
            of_point = ""
        elif tag == "rte":
            of_route = ""
        elif tag == "type" and open_tags[-1:] == ["rte"]:
            of_route = text
        elif tag == "ele" and open_tags[-1:] == ["rtept"]:
            of_point = text

    content = to_utf8(source.content, source.name).lstrip()
    markup.Walker(source.name, lambda tag, *_: open_tags.append(tag), end).feed(content, is_last=True)
    return as_texts(types) if any(types) else None, to_floats(as_texts(elevations)) if any(elevations) else None


def _carried_down(names: list[str]) -> list[str]:
    """Names that stand on each line's first point only. Where some stand on every point, a blank is a slip."""
    given = [name for name in names if name]
    if any(name and name == before for before, name in pairwise(names)) or len(given) > len(names) / 2:
        return names
    return list(pd.Series(names).replace("", None).ffill().fillna(""))


def _ends(cells: Cells) -> list[Cells]:
    """Where a row is a whole line, as with start_lat and end_lat: the cells of the starts, and those of the ends."""
    ends = []
    for word in ("start|from|begin", "end|to|stop"):
        columns = {
            name: texts
            for name, texts in cells.columns.items()
            if re.search(f"(^|_)({word})(_|$)", roles.words_of(name))
        }
        if not any(all(roles.candidates(columns, role) for role in pair) for pair in roles.PAIRS):
            return []
        ends.append(replace(cells, columns=columns))
    return ends


def _table_lines(cells: Cells, placement: Placement, altitude_m: Floats | None) -> Iterator[PlannedLine]:
    names = labels_of(cells, "line" if column_for(cells, "line") or not column_for(cells, "name") else "name", True)
    names = _carried_down(names)
    if "" in names:
        fail_at(cells, np.array(names) == "", "the line has no name")
    labels, ties, _ = name_lines(as_texts(names), types_of(cells))
    points = np.column_stack([points_of(end, placement) for end in _ends(cells) or [cells]])
    codes, distinct = pd.factorize(np.asarray(labels))
    for code, own in grouped(codes, np.arange(len(points))):
        origin = Origin(cells.lines.name, cells.lines.rows[own].repeat(points.shape[1]))
        line = PlannedLine(str(distinct[code]), points[own].ravel(), distinct[code] in ties, origin)
        # Where a row is a whole line, one altitude could be that of either end.
        yield line if altitude_m is None or points.shape[1] > 1 else line._replace(altitude_m=altitude_m[own])


def _read(path: Path, placement: Placement) -> LinesAndWarnings:
    sources = unpack(load(path))
    if mission := read_mission(sources):
        return _mission_lines(path, mission, placement)
    if any(map(vectors.is_vector, sources)):
        return list(_vector_lines(path, sources, placement)), []
    cells = side_cells(sources[0], path, is_plan=True)
    if _is_litchi(cells):
        cells = on_wgs84(cells)
    if _is_litchi(cells) or _is_bare_route(cells):
        origin = Origin(cells.lines.name, cells.lines.rows)
        return [
            PlannedLine("", points_of(_with_degrees_named(cells), placement), False, origin, is_route=True)
        ], cells.warnings
    altitude_m = altitudes_in_table(cells)
    if cells.stated.is_gnss:
        cells.beside["line_type"], altitude_m = _gpx_details(sources[0])
    return list(_table_lines(cells, placement, altitude_m)), cells.warnings


def read_planned_lines(paths: list[Path], placement: Placement, flown_ties: Collection[str] = ()) -> Planned:
    """The lines of all files. A tie that the flights call T10 is called so here too."""
    lines: list[PlannedLine] = []
    warnings: list[FlightpathWarning] = []
    for path in paths:
        own, of_file = _read(path, placement)
        own = [line._replace(name=line.name or str(number)) for number, line in enumerate(own, len(lines) + 1)]
        lines += own
        warnings += of_file + faults_of(path.name, own, placement)
    lines, of_boundaries = without_boundaries(lines)
    lines, of_routes = without_routes(lines)
    shared = {line.name for line in lines if not line.is_tie or f"T{line.name}" in flown_ties}
    names = numbered([tie_name(line.name, shared) if line.is_tie else line.name for line in lines])
    by_name = dict(zip(names, lines, strict=True))
    shapes = {name: shape_and_altitudes(line) for name, line in by_name.items()}
    return Planned(
        {name: points for name, (points, _) in shapes.items()},
        frozenset(name for name, line in by_name.items() if line.is_tie),
        warnings + of_boundaries + of_routes,
        {name: altitudes for name, (_, altitudes) in shapes.items() if altitudes},
    )
