"""Planned lines, from tables, GPX, GIS files and autopilot missions."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from flightpath._utils.arrays import Points, grouped, path_distance
from flightpath._utils.text_arrays import as_texts
from flightpath._utils.unpacking import Source, load, unpack
from flightpath.errors import FlightpathWarning
from flightpath.geodesy.systems import system
from flightpath.readers.formats import missions, vectors
from flightpath.readers.meaning import roles
from flightpath.readers.meaning.line_types import name_lines, stated_kinds, tie_name
from flightpath.readers.side_tables.common import column_for, fail_at, labels_of, points_of, side_cells, types_of
from flightpath.readers.side_tables.placement import Placement
from flightpath.readers.side_tables.plan_faults import Origin, PlannedLine, faults_of
from flightpath.readers.text import Cells
from flightpath.stages.lines.passes import numbered
from flightpath.stages.lines.routes import legs_of_route


@dataclass(frozen=True)
class Planned:
    """Planned lines by their names. `ties` are those that their file calls ties."""

    lines: dict[str, Points]
    ties: frozenset[str] = frozenset()
    warnings: list[FlightpathWarning] = field(default_factory=list)


def _field_texts(layer: vectors.VectorLayer, *wanted: str) -> list[str]:
    """Each feature's first value in the fields that have one of these roles."""
    fields = [layer.fields[name] for role in wanted for name in roles.candidates(layer.fields, role)]
    texts = []
    for index in range(len(layer.geometries)):
        value = next((own[index] for own in fields if pd.notna(own[index]) and own[index] != ""), "")
        texts.append(f"{value:.15g}" if isinstance(value, float) else str(value).strip())
    return texts


def _vector_lines(path: Path, sources: list[Source], placement: Placement) -> Iterator[PlannedLine]:
    layers = list(vectors.read_layers(path, sources))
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
                    yield PlannedLine(name, points, bool(is_tie[index]), origin)


def _mission_lines(source: Source, placement: Placement) -> Iterator[PlannedLine]:
    for unit, points in missions.read_mission(source):
        if points:
            numbers, latitude, longitude = map(np.array, zip(*points, strict=True))
            yield PlannedLine(
                "", placement.place(system("WGS84"), longitude, latitude), False, Origin(source.name, numbers, unit)
            )


def _carried_down(names: list[str]) -> list[str]:
    """Names that stand on each line's first point only. Where some stand on every point, a blank is a slip."""
    given = [name for name in names if name]
    if any(name and name == before for before, name in pairwise(names)) or len(given) > len(names) / 2:
        return names
    return list(pd.Series(names).replace("", None).ffill().fillna(""))


def _table_lines(cells: Cells, placement: Placement) -> Iterator[PlannedLine]:
    names = labels_of(cells, "line" if column_for(cells, "line") or not column_for(cells, "name") else "name", True)
    names = _carried_down(names)
    if "" in names:
        fail_at(cells, np.array(names) == "", "the line has no name")
    labels, ties, _ = name_lines(as_texts(names), types_of(cells))
    points = points_of(cells, placement)
    codes, distinct = pd.factorize(np.asarray(labels))
    for code, own in grouped(codes, np.arange(len(points))):
        origin = Origin(cells.lines.name, cells.lines.rows[own])
        yield PlannedLine(str(distinct[code]), points[own], distinct[code] in ties, origin)


def _without_routes(lines: list[PlannedLine]) -> tuple[list[PlannedLine], list[FlightpathWarning]]:
    """The lines, with each route split into its legs. Those of a lone route are numbered 10, 20, ..."""
    result, warnings = list[PlannedLine](), []
    for line in lines:
        # Among other lines, one with two long arms is a contour line that goes into a valley and out again.
        legs = legs_of_route(line.points, 2 if len(lines) == 1 else 3) if len(line.points) > 3 else []
        for number, own in enumerate(legs, 1):
            name = str(10 * number) if len(lines) == 1 else f"{line.name}-{number}"
            result.append(line._replace(name=name, points=line.points[own]))
        if legs:
            rest_m = path_distance(line.points)[-1] - sum(path_distance(line.points[own])[-1] for own in legs)
            text = (
                f'{line.origin.where(0)}: "{line.name}" is a route, and was split at its turns into {len(legs)} lines, '
                f"{result[-len(legs)].name} to {result[-1].name}; "
                f"{rest_m / 1000:.1f} km of turns and transits are left out"
            )
            warnings.append(FlightpathWarning("route-split", text))
        else:
            result.append(line)
    return result, warnings


def _read(path: Path, placement: Placement) -> tuple[list[PlannedLine], list[FlightpathWarning]]:
    sources = unpack(load(path))
    if missions.is_mission(sources[0]):
        return list(_mission_lines(sources[0], placement)), []
    if any(map(vectors.is_vector, sources)):
        return list(_vector_lines(path, sources, placement)), []
    cells = side_cells(sources[0], path, is_plan=True)
    return list(_table_lines(cells, placement)), cells.warnings


def read_planned_lines(paths: list[Path], placement: Placement, flown_ties: Collection[str] = ()) -> Planned:
    """The lines of all files. A tie that the flights call T10 is called so here too."""
    lines, warnings = list[PlannedLine](), list[FlightpathWarning]()
    for path in paths:
        own, of_file = _read(path, placement)
        own = [line._replace(name=line.name or str(number)) for number, line in enumerate(own, len(lines) + 1)]
        lines, warnings = lines + own, warnings + of_file + faults_of(path.name, own, placement)
    lines, of_routes = _without_routes(lines)
    shared = {line.name for line in lines if not line.is_tie or f"T{line.name}" in flown_ties}
    names = numbered([tie_name(line.name, shared) if line.is_tie else line.name for line in lines])
    by_name = dict(zip(names, lines, strict=True))
    return Planned(
        {name: line.points for name, line in by_name.items()},
        frozenset(name for name, line in by_name.items() if line.is_tie),
        warnings + of_routes,
    )
