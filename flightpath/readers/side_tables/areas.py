"""An area: the polygons of a GIS file, or a table of corners."""

import re
from collections.abc import Callable, Iterator
from functools import reduce
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from flightpath._utils.arrays import Floats, Points, as_pairs, equal_runs
from flightpath._utils.unpacking import Source, load, unpack
from flightpath.errors import FlightpathWarning, InputError
from flightpath.geodesy.systems import System, system
from flightpath.readers.cells import Cells
from flightpath.readers.formats import vectors
from flightpath.readers.meaning import coordinates, roles
from flightpath.readers.meaning.choose_system import noted_systems
from flightpath.readers.side_tables.common import fail_at, side_cells
from flightpath.readers.side_tables.datums import check_datum_of_metres, system_of_degrees

# The names of a column that tells the rings of a table apart.
_RING_COLUMN = r"(polygon|ring|block|area|part|gebiet)(_?(id|no|nr|name))?"


class Rings(NamedTuple):
    """Rings of eastings and northings, or of longitudes and latitudes. A ring inside another is a hole in it."""

    where: str
    system: System
    rings: list[Floats]


class Area(NamedTuple):
    """An area as its file gives it: all that lies in any of the outlines."""

    outlines: list[Rings]
    warnings: list[FlightpathWarning]


def rings_of(shape: Any) -> Iterator[list[Floats]]:
    """The rings of each polygon in a shape. A closed line is a polygon too."""
    for part in shapely.get_parts(shapely.get_parts(shape)):
        if part.geom_type == "Polygon" and not part.is_empty:
            yield [shapely.get_coordinates(ring) for ring in shapely.get_rings(part)]
        elif part.geom_type in ("LineString", "LinearRing") and part.is_closed:
            yield [shapely.get_coordinates(part)]


def _no_system(file: str) -> InputError:
    return InputError(f"{file}: does not say which grid its eastings and northings are in; name it with --crs")


def _system_of(
    file: str, stated: System | None, given: System | None, warnings: list[FlightpathWarning]
) -> System | None:
    if stated and given and not stated.crs.equals(given.crs, ignore_axis_order=True):
        text = f"{file}: says that it is in {stated.title}, but was read in {given.title}, as asked"
        warnings.append(FlightpathWarning("crs-overridden", text))
    return given or stated


def _gis_area(path: Path, sources: list[Source], crs: System | None, grid: System | None) -> Area:
    area = Area([], [])
    for layer in vectors.read_layers(path, sources):
        found = [(k, rings) for k, shape in enumerate(layer.geometries, 1) for rings in rings_of(shape)]
        if not found:
            continue
        stated = system(layer.crs) if layer.crs else None
        # GeoJSON and KML say WGS84 by default, whatever their numbers are.
        is_in_metres = any(np.abs(rings[0]).max() > 360 for _, rings in found)
        if stated and not stated.is_grid and is_in_metres:
            stated = None
        given = crs if crs and crs.is_grid == is_in_metres else None
        source = _system_of(path.name, stated, given, area.warnings) or (grid if is_in_metres else system("WGS84"))
        if source is None:
            raise _no_system(path.name)
        area.outlines.extend(Rings(f"{path.name}, feature {k}", source, rings) for k, rings in found)
    if not area.outlines:
        raise InputError(f"{path.name}: there is no polygon in it")
    return area


def _rings_in(pairs: Floats) -> Iterator[Floats]:
    """A ring ends where its first corner comes again, or with the last row."""
    while len(pairs):
        again = np.flatnonzero((pairs[3:] == pairs[0]).all(1))
        count = again[0] + 4 if len(again) else len(pairs)
        yield pairs[:count]
        pairs = pairs[count:]


def _table_systems(cells: Cells, crs: System | None, grid: System | None) -> dict[str, System | None]:
    """The system of a table's eastings and northings, and that of its degrees."""
    systems = {}
    for kind, default in {"grid": grid, "geographic": system("WGS84")}.items():
        found = noted_systems(cells, "krueger", is_grid=kind == "grid")
        given = crs if crs and crs.is_grid == (kind == "grid") else None
        stated = found[0] if len(found) == 1 else None
        systems[kind] = _system_of(cells.lines.name, stated, given, cells.warnings) or default
    return systems


def _table_area(cells: Cells, crs: System | None, grid: System | None) -> Area:
    file = cells.lines.name
    systems = _table_systems(cells, crs, grid)
    judges = {kind: coordinates.area_judge(own) for kind, own in systems.items() if own}
    chosen = coordinates.choose(cells, {}, systems["grid"] not in (None, grid), judges, configurable=False)
    if chosen.kind == "mgrs":
        raise InputError(f"{file}: give the corners as easting and northing, or as latitude and longitude")
    source = systems[chosen.kind]
    if source is None:
        raise _no_system(file)
    is_given = crs is not None and crs.is_grid == source.is_grid
    if not is_given and source.is_grid:
        check_datum_of_metres(cells, chosen.names[0], source)
    elif not is_given:
        source = system_of_degrees(cells, None, "the area's CRS")
    pairs = np.column_stack(chosen.numbers(cells))
    if np.isnan(pairs).any():
        fail_at(cells, np.isnan(pairs).any(1), "the position is missing or unreadable")
    named = [name for name in cells.columns if re.fullmatch(_RING_COLUMN, roles.simplified(name))]
    names = np.asarray(cells.columns[named[0]]) if named else np.zeros(len(pairs))
    outlines = [
        Rings(f"{file}, row {cells.lines.rows[start]}", source, list(_rings_in(pairs[start:stop])))
        for start, stop in zip(*equal_runs(names), strict=True)
    ]
    if not outlines:
        raise InputError(f"{file}: there are no corners in it")
    return Area(outlines, cells.warnings)


def read_area(path: Path, crs: System | None, grid: System | None) -> Area:
    """`crs` overrides what the file says. With neither, metres are in `grid` and degrees on WGS84."""
    sources = unpack(load(path))
    if any(map(vectors.is_vector, sources)):
        return _gis_area(path, sources, crs, grid)
    return _table_area(side_cells(sources[0], path), crs, grid)


def _polygon(corners: Points, where: str) -> Any:
    if not np.isfinite(corners).all():
        corner = int(np.isfinite(corners).argmin()) + 1
        raise InputError(f"{where}: corner {corner} is far off the grid; check it, and its coordinate system")
    if len(np.unique(corners)) < 3 or shapely.multipoints(as_pairs(corners)).convex_hull.area < 1:
        raise InputError(f"{where}: the ring has no area; it needs three or more corners that are not in one line")
    polygon = shapely.Polygon(as_pairs(corners))
    if not polygon.is_valid:
        east, north = map(float, re.split(r"[][ ]", shapely.is_valid_reason(polygon))[-3:-1])
        raise InputError(
            f"{where}: the ring crosses itself at easting {east:.0f}, northing {north:.0f}; "
            "give its corners in their order round the area"
        )
    return polygon


def shape_in_grid(area: Area, place: Callable[[System, Floats, Floats], Points]) -> Any:
    """The area as one Shapely shape. Its edges run straight in the grid, from corner to corner."""
    shapes = []
    for where, source, rings in area.outlines:
        polygons = [_polygon(place(source, *ring.T), where) for ring in rings]
        shapes.append(reduce(shapely.symmetric_difference, polygons))
    shape = shapely.union_all(shapes)
    if shape.is_empty:
        raise InputError(f"{area.outlines[0].where}: the same ring is given twice, so it is its own hole")
    return shape
