"""Planned lines, from tables, GPX, GIS files and autopilot missions."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from flightpath._utils.arrays import Ints, Points, grouped
from flightpath._utils.decoding import Source, load, unpack
from flightpath._utils.text_arrays import as_texts
from flightpath.errors import FlightpathWarning, InputError
from flightpath.geodesy.systems import system
from flightpath.readers.formats import missions, vectors
from flightpath.readers.meaning import roles
from flightpath.readers.meaning.line_types import name_lines, stated_kinds, tie_name
from flightpath.readers.side_tables.common import column_for, fail_at, labels_of, points_of, side_cells, types_of
from flightpath.readers.side_tables.placement import NEAR_M, Placement, likely_mistake
from flightpath.readers.text import Cells
from flightpath.stages.lines.passes import numbered

# No survey line is as long as this, so a longer one has a point in other units or another grid.
_LONGEST_LINE_M = 5e6


class Origin(NamedTuple):
    """Where the points of a planned line stand in their file: each one's row, or its place in a feature."""

    file: str
    numbers: Ints
    unit: str = "row"

    def where(self, point: int) -> str:
        """
        >>> Origin("plan.csv", np.array([7, 8])).where(1)
        'plan.csv, row 8'
        """
        return f"{self.file}, {self.unit} {self.numbers[point]}"


@dataclass(frozen=True)
class Planned:
    """Planned lines by their names. `ties` are those that their file calls ties."""

    lines: dict[str, Points]
    ties: frozenset[str] = frozenset()
    warnings: list[FlightpathWarning] = field(default_factory=list)
    origins: dict[str, Origin] = field(default_factory=dict)


class _Line(NamedTuple):
    """`name` is empty where the file gives none."""

    name: str
    points: Points
    is_tie: bool
    origin: Origin


def _field_texts(layer: vectors.VectorLayer, *wanted: str) -> list[str]:
    """Each feature's first value in the fields that have one of these roles."""
    fields = [layer.fields[name] for role in wanted for name in roles.candidates(layer.fields, role)]
    texts = []
    for index in range(len(layer.geometries)):
        value = next((own[index] for own in fields if pd.notna(own[index]) and own[index] != ""), "")
        texts.append(f"{value:.15g}" if isinstance(value, float) else str(value).strip())
    return texts


def _vector_lines(path: Path, sources: list[Source], placement: Placement) -> Iterator[_Line]:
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
                    yield _Line(name, points, bool(is_tie[index]), origin)


def _mission_lines(source: Source, placement: Placement) -> Iterator[_Line]:
    for unit, points in missions.read_mission(source):
        if points:
            numbers, latitude, longitude = map(np.array, zip(*points, strict=True))
            yield _Line(
                "", placement.place(system("WGS84"), longitude, latitude), False, Origin(source.name, numbers, unit)
            )


def _carried_down(names: list[str]) -> list[str]:
    """Names that stand on each line's first point only. Where some stand on every point, a blank is a slip."""
    given = [name for name in names if name]
    if any(name and name == before for before, name in pairwise(names)) or len(given) > len(names) / 2:
        return names
    return list(pd.Series(names).replace("", None).ffill().fillna(""))


def _table_lines(cells: Cells, placement: Placement) -> Iterator[_Line]:
    names = labels_of(cells, "line" if column_for(cells, "line") or not column_for(cells, "name") else "name", True)
    names = _carried_down(names)
    if "" in names:
        fail_at(cells, np.array(names) == "", "the line has no name")
    labels, ties, _ = name_lines(as_texts(names), types_of(cells))
    points = points_of(cells, placement)
    codes, distinct = pd.factorize(np.asarray(labels))
    for code, own in grouped(codes, np.arange(len(points))):
        origin = Origin(cells.lines.name, cells.lines.rows[own])
        yield _Line(str(distinct[code]), points[own], distinct[code] in ties, origin)


def _require_usable(file: str, lines: list[_Line], placement: Placement) -> None:
    if not lines:
        raise InputError(f"{file}: there are no lines in it")
    for name, points, _, origin in lines:
        if not np.isfinite(points).all() or not 0 < np.abs(np.diff(points)).sum() < _LONGEST_LINE_M:
            raise InputError(
                f'{origin.where(0)}: line "{name}" needs two or more different points within reach of the grid'
            )
    every = np.concatenate([line.points for line in lines] + [[line.points.mean() for line in lines]])
    if min(np.abs(every - fix).min() for fix in placement.track[:: len(placement.track) // 100 + 1]) > 5 * NEAR_M:
        cause = likely_mistake(every[0], placement.track[0], placement, 10 * NEAR_M)
        raise InputError(f"{file}: the planned lines are over {5 * NEAR_M // 1000} km from the flights; {cause}")


def _read(path: Path, placement: Placement) -> tuple[list[_Line], list[FlightpathWarning]]:
    sources = unpack(load(path))
    if missions.is_mission(sources[0]):
        return list(_mission_lines(sources[0], placement)), []
    if any(map(vectors.is_vector, sources)):
        return list(_vector_lines(path, sources, placement)), []
    cells = side_cells(sources[0], path, is_plan=True)
    return list(_table_lines(cells, placement)), cells.warnings


def read_planned_lines(paths: list[Path], placement: Placement, flown_ties: Collection[str] = ()) -> Planned:
    """The lines of all files. A tie that the flights call T10 is called so here too."""
    lines, warnings = list[_Line](), list[FlightpathWarning]()
    for path in paths:
        own, of_file = _read(path, placement)
        own = [line._replace(name=line.name or str(number)) for number, line in enumerate(own, len(lines) + 1)]
        _require_usable(path.name, own, placement)
        lines, warnings = lines + own, warnings + of_file
    shared = {line.name for line in lines if not line.is_tie or f"T{line.name}" in flown_ties}
    names = numbered([tie_name(line.name, shared) if line.is_tie else line.name for line in lines])
    by_name = dict(zip(names, lines, strict=True))
    return Planned(
        {name: line.points for name, line in by_name.items()},
        frozenset(name for name, line in by_name.items() if line.is_tie),
        warnings,
        {name: line.origin for name, line in by_name.items()},
    )
