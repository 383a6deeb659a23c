"""`flightpath.lay_out`: planned lines in an area."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from flightpath._utils import arguments
from flightpath.api.common import announce
from flightpath.errors import ArgumentError, GeodesyError
from flightpath.flying.model import SortieRules
from flightpath.geodesy.systems import System, SystemName, has_plain_axes, system, system_name
from flightpath.pipeline.lay_out import Layout, plan_lines, site_of
from flightpath.pipeline.sortie_rules import open_terrain
from flightpath.pipeline.write_layout import DRAPE_ENDINGS, missions_left_over, write_layout
from flightpath.readers.companions import projection_file
from flightpath.readers.side_tables.areas import Area, Rings, read_area, rings_of
from flightpath.stages.layout import Pattern, azimuth_for_fewest_lines
from flightpath.writers.lines_to_fly import FORMATS, MISSIONS, as_table, files_for

_ENDINGS = [*FORMATS, ".pdf", *DRAPE_ENDINGS]
# Ties closer to the traverses' direction than this do not cross them.
_LEAST_CROSSING_DEG = 1.0
# A point on a line is near the area. One that is further away than this is in another system, or in degrees.
_FURTHEST_THROUGH_M = 100_000


def lay_out(
    area: Any,
    spacing: float,
    *,
    azimuth: float | None = None,
    through: Sequence[float] | None = None,
    tie_spacing: float | None = None,
    tie_azimuth: float | None = None,
    tie_through: Sequence[float] | None = None,
    extend: float = 0.0,
    min_length: float = 0.0,
    height: float | None = None,
    terrain: str | Path | Sequence[str | Path] = (),
    clearance: float | None = None,
    max_slope: float | None = None,
    home: Sequence[float] | None = None,
    sortie_km: float | None = None,
    crs: SystemName | None = None,
    grid: SystemName | None = None,
    output: str | Path | Sequence[str | Path] = (),
) -> pd.DataFrame:
    """Lay out traverses and ties in an area. Lengths are in metres. docs/layout.md has the details.

    Parameters
    ----------
    area
        A GIS file of polygons, or a table of corners. Or a Shapely polygon, or rows of corners: easting and
        northing, or **longitude** and latitude.
    spacing, tie_spacing
        The distance between traverses, and between ties. Without the second there are no ties.
    azimuth, tie_azimuth
        Degrees clockwise from grid north. By default the traverses take the direction that needs the fewest lines,
        and the ties are square to them.
    through, tie_through
        The easting and northing, in the grid, of a point on one line. By default the lines are centred on the area.
    extend
        How far each line runs on beyond the area, at both ends.
    min_length
        Segments with less than this inside the area are left out.
    height
        The height of a flat mission above the take-off point.
    terrain, clearance
        A terrain model or its tiles, and the height to fly above it. The lines then have altitudes.
    max_slope
        In percent. The lines then follow a drape that is nowhere steeper, and not the ground.
    home, sortie_km
        The easting and northing of the take-off point in the grid, and the longest flight from there and back, in km.
    crs
        The area's coordinate system, if its file does not say: a name, an EPSG number or a `pyproj.CRS`.
    grid
        The grid of the lines. By default that of the area; for degrees the Austrian strip, or else the UTM zone.
    output
        A file to write, or several: .csv, .gpkg, .kml, .gpx, .xyz, .waypoints, .plan, .pdf, or .tif for the drape.

    Returns
    -------
    pandas.DataFrame
        ``line``, ``easting``, ``northing`` and ``line_type``, with a row for each point, in the order of flying.
        With a home there is ``sortie`` too, and with a clearance ``altitude_m``. ``attrs["grid"]`` names the grid.

    Examples
    --------
    >>> corners = [(0, 5_300_000), (900, 5_300_000), (900, 5_300_200), (0, 5_300_200)]
    >>> lay_out(corners, 100, crs="M34")
      line  easting   northing line_type
    0   10      0.0  5300050.0  traverse
    1   10    900.0  5300050.0  traverse
    2   20    900.0  5300150.0  traverse
    3   20      0.0  5300150.0  traverse
    """
    layout, _ = lay_out_and_write(
        area,
        traverses=(spacing, azimuth, through),
        ties=(tie_spacing, tie_azimuth, tie_through),
        extend=extend,
        min_length=min_length,
        terrain=terrain,
        rules=sortie_rules(height, clearance, max_slope, home, sortie_km),
        crs=crs,
        grid=grid,
        output=output,
    )
    announce(layout.warnings)
    table = as_table(layout.schedule, has_reasons=False).round(2)
    table[["easting", "northing"]] += 0.0  # so that none is -0
    table.attrs["grid"] = layout.site.frame.grid.name
    return table


def _system(argument: str, given: SystemName | None) -> System | None:
    try:
        return None if given is None else system(system_name(argument, given))
    except GeodesyError as error:
        raise ArgumentError(f"{argument}: {error}") from None


def _area(given: Any, crs: System | None, grid: System | None) -> Area:
    if isinstance(given, str | os.PathLike):
        return read_area(Path(given), crs, grid)
    if isinstance(given, shapely.Geometry):
        polygons = list(rings_of(given))
    else:
        corners = arguments.floats("area", given)
        polygons = [[corners]] if corners.shape[1:] == (2,) and len(corners) else []
    if not polygons:
        arguments.wrong_value("area", "a file, a polygon, or rows of easting and northing", given)
    source = crs or grid
    if source is None:
        raise ArgumentError('crs must name the coordinate system of the area, such as "WGS84" or 32633')
    return Area([Rings("area", source, rings) for rings in polygons], [])


def _paths(argument: str, given: Any) -> list[Path]:
    arguments.instance(argument, given, str | os.PathLike | list | tuple, "a path, or a list of paths")
    return [arguments.path(argument, one) for one in (given if isinstance(given, list | tuple) else [given])]


def sortie_rules(height: Any, clearance: Any, max_slope: Any, home: Any, sortie_km: Any) -> SortieRules:
    def positive(argument: str, given: Any, factor: float = 1.0) -> float | None:
        return None if given is None else factor * arguments.number(argument, given, above=0)

    pair = None if home is None else arguments.floats("home", home)
    if pair is not None and (pair.shape != (2,) or not np.isfinite(pair).all()):
        arguments.wrong_value("home", "an easting and a northing in the grid", home)
    return SortieRules(
        home=None if pair is None else complex(*pair),
        longest_m=positive("sortie_km", sortie_km, 1000),
        height_m=positive("height", height),
        clearance_m=positive("clearance", clearance),
        max_slope=positive("max_slope", max_slope, 0.01),
    )


def _check_together(rules: SortieRules, has_terrain: bool, endings: set[str]) -> None:
    has_clearance, has_height, has_home = (
        value is not None for value in (rules.clearance_m, rules.height_m, rules.home)
    )
    faults = {
        "give --height or --clearance, not both": has_height and has_clearance,
        "--clearance needs --terrain": has_clearance and not has_terrain,
        "--terrain needs --clearance, or --height for a flat mission": has_terrain
        and not (has_clearance or has_height),
        "--max-slope needs --terrain and --clearance": rules.max_slope and not has_clearance,
        "--sortie-km needs --home": rules.longest_m and not has_home,
        "a .tif holds the drape, which needs --max-slope": endings & set(DRAPE_ENDINGS) and not rules.max_slope,
        "a mission needs a height: --clearance above --terrain, or --height above the take-off point": (
            rules.is_mission and not (has_height or has_clearance)
        ),
        "a mission over terrain needs --home, since its heights count from the ground there": (
            rules.is_mission and has_clearance and not has_home
        ),
    }
    if fault := next((text for text, is_wrong in faults.items() if is_wrong), None):
        raise ArgumentError(fault)


def _check_outputs(paths: list[Path], inputs: list[Path]) -> None:
    taken = {file.resolve() for file in [*inputs, *filter(None, map(projection_file, inputs))]}
    for path in paths:
        ending = path.suffix.lower()
        if ending not in _ENDINGS:
            arguments.wrong_value("output", f"a file name that ends in one of {', '.join(_ENDINGS)}", path.name)
        for file in files_for(path) if ending in FORMATS else [path]:
            if file.resolve() in taken or (file.suffix == ".prj" and file.with_suffix(".shp").exists()):
                raise ArgumentError(f"output {path.name} would replace {file.name}, an input; choose another name")


def _pattern(shape: Any, prefix: str, given: tuple[Any, Any, Any], default_azimuth_deg: float | None) -> Pattern:
    spacing, azimuth, through = given
    spacing_m = arguments.number(f"{prefix}spacing", spacing, above=0)
    if azimuth is None:
        azimuth = azimuth_for_fewest_lines(shape) if default_azimuth_deg is None else default_azimuth_deg
    pattern = Pattern(spacing_m, arguments.number(f"{prefix}azimuth", azimuth))
    if through is None:
        return pattern
    pair = arguments.floats(f"{prefix}through", through)
    if pair.shape != (2,) or not shape.distance(shapely.Point(pair)) < _FURTHEST_THROUGH_M:
        middle = shape.centroid
        wanted = f"an easting and a northing in the grid, near the area at {middle.x:.0f},{middle.y:.0f}"
        arguments.wrong_value(f"{prefix}through", wanted, through)
    return pattern._replace(through=complex(*pair))


def lay_out_and_write(
    area: Any,
    *,
    traverses: tuple[Any, Any, Any],
    ties: tuple[Any, Any, Any],
    extend: float,
    min_length: float,
    terrain: Any,
    rules: SortieRules,
    crs: SystemName | None,
    grid: SystemName | None,
    output: Any,
) -> tuple[Layout, list[Path]]:
    """What the function and the command share. `traverses` and `ties` are a spacing, an azimuth and a point."""
    sizes = {
        "extend_m": arguments.number("extend", extend, 0),
        "min_length_m": arguments.number("min_length", min_length, 0),
    }
    paths = _paths("output", output)
    tiles = [str(path) for path in _paths("terrain", () if terrain is None else terrain)]
    endings = {path.suffix.lower() for path in paths}
    rules = rules._replace(is_mission=bool(endings & set(MISSIONS)))
    _check_outputs(paths, [Path(area)] if isinstance(area, str | os.PathLike) else [])
    _check_together(rules, bool(tiles), endings)
    wanted_grid = _system("grid", grid)
    if wanted_grid and not (wanted_grid.is_grid and has_plain_axes(wanted_grid.crs)):
        raise ArgumentError(
            f"grid must be a map grid in metres, such as UTM33N, and {wanted_grid.name} is not. "
            "Lines cannot be spaced in degrees; the area's own system is named with crs"
        )
    source = _system("crs", crs)
    site = site_of(_area(area, source, wanted_grid), wanted_grid, source)

    pattern = _pattern(site.shape, "", traverses, None)._replace(**sizes)
    tie_pattern = None
    if ties[0] is not None:
        tie_pattern = _pattern(site.shape, "tie_", ties, (pattern.azimuth_deg + 90) % 180)._replace(**sizes)
        if abs((tie_pattern.azimuth_deg - pattern.azimuth_deg + 90) % 180 - 90) < _LEAST_CROSSING_DEG:
            raise ArgumentError(f"tie_azimuth must differ from the traverses' azimuth, {pattern.azimuth_deg:g}°")
    elif any(value is not None for value in ties):
        raise ArgumentError("tie_azimuth and tie_through need a tie_spacing")
    surface = open_terrain(tiles, site.frame, rules.is_mission) if tiles else None
    _check_outputs(paths, surface.files if surface else [])
    layout = plan_lines(site, pattern, tie_pattern, rules, surface)
    name = Path(area).stem if isinstance(area, str | os.PathLike) else "Layout"
    written = write_layout(layout, paths, name)
    return layout._replace(warnings=[*layout.warnings, *missions_left_over(paths, written)]), written
