"""Planned lines, from tables, GPX and GIS files."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from flightpath._utils.arrays import Points, grouped
from flightpath._utils.decoding import Source, load, unpack
from flightpath.errors import FlightpathWarning, InputError
from flightpath.geodesy.systems import system
from flightpath.readers.formats import vectors
from flightpath.readers.meaning import roles
from flightpath.readers.side_tables.common import column_for, fail_at, labels_of, points_of, side_cells
from flightpath.readers.side_tables.placement import NEAR_M, Placement, likely_mistake
from flightpath.readers.text import Cells
from flightpath.stages.lines.passes import numbered


@dataclass(frozen=True)
class Planned:
    """Planned lines by their names. `ties` are those that the file itself calls ties."""

    lines: dict[str, Points]
    ties: frozenset[str] = frozenset()
    warnings: list[FlightpathWarning] = field(default_factory=list)


def _vector_lines(path: Path, sources: list[Source], placement: Placement) -> list[tuple[str, Points]]:
    found: list[tuple[str, Points]] = []
    layers = list(vectors.read_layers(path, sources))
    # Our own GeoPackage has flown lines too.
    for layer in [layer for layer in layers if "plan" in layer.name.lower()] or layers:
        source = system(layer.crs) if layer.crs else placement.grid
        fields = [name for role in ("line", "name") for name in roles.candidates(layer.fields, role)]
        for index, geometry in enumerate(layer.geometries):
            values = [layer.fields[name][index] for name in fields]
            names = [f"{v:.15g}" if isinstance(v, float) else str(v) for v in values if pd.notna(v) and v != ""]
            merged = shapely.line_merge(geometry) if shapely.get_type_id(geometry) == 5 else geometry
            for part in shapely.get_parts(merged):
                if shapely.get_type_id(part) == 1:
                    points = placement.place(source, *shapely.get_coordinates(part).T)
                    found.append((names[0].strip() if names else str(len(found) + 1), points))
    return found


def _table_lines(cells: Cells, placement: Placement) -> list[tuple[str, Points]]:
    names = np.array(
        labels_of(cells, "line" if column_for(cells, "line") or not column_for(cells, "name") else "name", True)
    )
    if "" in names:
        fail_at(cells, names == "", "the line has no name")
    points = points_of(cells, placement)
    codes, distinct = pd.factorize(names)
    return [(str(distinct[code]), own) for code, own in grouped(codes, points)]


def read_planned_lines(path: Path, placement: Placement) -> Planned:
    sources, ties, warnings = unpack(load(path)), set(), []
    if any(map(vectors.is_vector, sources)):
        lines = _vector_lines(path, sources, placement)
    else:
        cells = side_cells(sources[0])
        lines, ties, warnings = _table_lines(cells, placement), cells.ties, cells.warnings
    if not lines:
        raise InputError(f"{path.name}: there are no lines in it")
    for name, points in lines:
        if not np.isfinite(points).all() or not 0 < np.abs(np.diff(points)).sum() < 5e6:
            raise InputError(f'{path.name}: line "{name}" needs two or more different points within reach of the grid')
    every = np.concatenate([points for _, points in lines] + [[points.mean() for _, points in lines]])
    if min(np.abs(every - fix).min() for fix in placement.track[:: len(placement.track) // 100 + 1]) > 5 * NEAR_M:
        cause = likely_mistake(every[0], placement.track[0], placement, 10 * NEAR_M)
        raise InputError(f"{path.name}: the planned lines are over {5 * NEAR_M // 1000} km from the flights; {cause}")
    by_name = dict(zip(numbered([name for name, _ in lines]), (points for _, points in lines), strict=True))
    return Planned(by_name, frozenset(ties), warnings)
