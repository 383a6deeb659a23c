"""From an area to planned lines, their altitudes and their sorties."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import shapely

from flightpath._utils.arrays import Floats, Points, as_pairs, as_points
from flightpath._utils.wording import counted, first_few
from flightpath.errors import FlightpathWarning, InputError
from flightpath.flying.drape import ROUNDED_RISE_M, drape_over
from flightpath.flying.excess import FlightProfile, flight_profile
from flightpath.flying.gaps import GAP_ADVICE
from flightpath.flying.ground import place_text
from flightpath.flying.heights import line_over_terrain
from flightpath.flying.model import LineToFly, Schedule, SortieRules
from flightpath.flying.schedule import schedule_of
from flightpath.geodesy.conversion import middle_place
from flightpath.geodesy.systems import System, default_grid, has_plain_axes, system
from flightpath.pipeline.choose_grid import doubts_about, is_true_to_scale
from flightpath.pipeline.sortie_rules import ground_factor
from flightpath.readers.side_tables.areas import Area, shape_in_grid
from flightpath.readers.surface_grid import HeightGrid, read_grid
from flightpath.readers.surfaces import Surface
from flightpath.stages.layout import Pattern, Segment, first_tie_number, lay_lines
from flightpath.survey.frame import Frame

# A line along the edge of a polygon may lie this far outside it, by rounding.
_ON_EDGE_M = 0.01
# The drape goes on for this many clearances round the area, so that it covers the turns.
_MARGIN_CLEARANCES = 5


class Site(NamedTuple):
    """An area in its grid. `operation` names the datum operation that took it there."""

    shape: Any
    frame: Frame
    operation: str
    warnings: list[FlightpathWarning]


class LineSet(NamedTuple):
    """The traverses, or the ties. `length_km` is on the ellipsoid, like the kilometres of a survey."""

    is_tie: bool
    pattern: Pattern
    segments: list[Segment]
    length_km: float
    too_short: int

    @property
    def size(self) -> str:
        lines = len({segment.number for segment in self.segments})
        parts = f" in {len(self.segments):,} segments" if len(self.segments) > lines else ""
        return f"{counted(lines, 'tie' if self.is_tie else 'line')}{parts}, {self.length_km:,.1f} km"

    @property
    def geometry(self) -> str:
        return f"{self.pattern.spacing_m:g} m apart, azimuth {round(self.pattern.azimuth_deg % 360, 2):g}°"


class Layout(NamedTuple):
    """`profiles` are those of the lines, if they have altitudes."""

    site: Site
    sets: list[LineSet]
    schedule: Schedule
    drape: HeightGrid | None
    profiles: list[FlightProfile]
    warnings: list[FlightpathWarning]


def site_of(area: Area, grid: System | None, crs: System | None) -> Site:
    """With no `grid`, the area's own or `crs` serves if it suits the place. Otherwise a survey's default does."""
    where, source, rings = area.outlines[0]
    latitude, longitude = source.unproject(*np.concatenate(rings).T)
    if np.isnan(latitude).all():
        raise InputError(f"{where}: these corners are not valid positions in {source.title}")
    place = middle_place(latitude, longitude)
    if grid is None:
        grids = [own for own in (source, crs) if own and own.is_grid and has_plain_axes(own.crs)]
        suited = [own for own in grids if is_true_to_scale(own, place)]
        grid = suited[0] if suited else system(default_grid(*place, source.datum))
    frame = Frame(grid, place)

    def in_grid(own: System, east: Floats, north: Floats) -> Points:
        return as_points(east, north) if own.crs == grid.crs else frame.to_grid(own, *own.unproject(east, north))

    warnings = [*area.warnings, *doubts_about(frame, source, latitude, longitude)]
    return Site(shape_in_grid(area, in_grid), frame, frame.operation(source.datum).name, warnings)


def _line_set(site: Site, pattern: Pattern, first_number: int, is_tie: bool) -> LineSet:
    segments, too_short = lay_lines(site.shape, pattern, first_number, "tie spacing" if is_tie else "spacing")
    start, end = np.array([segment.ends for segment in segments]).T
    length_m = np.abs(end - start) * site.frame.on_ground(start, end)[0]
    return LineSet(is_tie, pattern, segments, float(length_m.sum()) / 1000, too_short)


def _line_sets(site: Site, traverses: Pattern, ties: Pattern | None) -> tuple[list[LineSet], list[FlightpathWarning]]:
    sets = [_line_set(site, traverses, 10, is_tie=False)]
    if ties:
        last = max(segment.number for segment in sets[0].segments)
        sets.append(_line_set(site, ties, first_tie_number(last), is_tie=True))
    warnings = site.warnings.copy()
    lines = shapely.STRtree([shapely.LineString(as_pairs(segment.ends)) for segment in sets[0].segments])
    for polygon in shapely.get_parts(site.shape):
        if not len(lines.query(polygon, "dwithin", _ON_EDGE_M)):
            middle = polygon.representative_point()
            text = f"no traverse crosses the polygon at easting {middle.x:.0f}, northing {middle.y:.0f}"
            warnings.append(FlightpathWarning("polygon-without-lines", text))
    stubs = [
        one.name for own in sets for one in own.segments if abs(one.ends[1] - one.ends[0]) < traverses.spacing_m / 2
    ]
    if stubs and not traverses.min_length_m:
        text = (
            f"shorter than half the spacing: {first_few(stubs)}. A line that gets fewer than three fixes "
            "counts as not flown; --min-length leaves such lines out, and --extend makes them longer"
        )
        warnings.append(FlightpathWarning("lines-very-short", text))
    return sets, warnings


def _drape(site: Site, terrain: Surface, clearance_m: float, max_slope: float, extend_m: float) -> HeightGrid:
    """It depends on the area alone, and not on its lines or on home, so that it is the same on every day."""
    ground = read_grid(terrain, site.shape.convex_hull.buffer(extend_m + _MARGIN_CLEARANCES * clearance_m))
    # A void that only touches the area is left to the lines, each of which is checked.
    inner = site.shape.buffer(-max(ground.cell_m))
    if not inner.is_empty and (is_void := np.isnan(ground.cells_m) & ground.covered_by(inner)).any():
        place = ground.points_at(*np.divmod(np.array([is_void.argmax()]), is_void.shape[1]))[0]
        raise InputError(
            f"{terrain.name}: has no height at {place_text(place)}, inside the area. Fill the void. {GAP_ADVICE}"
        )
    ground = ground.finer(ROUNDED_RISE_M / max_slope)
    return replace(ground, cells_m=drape_over(ground.cells_m, ground.cell_m, clearance_m, max_slope))


def _holes(site: Site, home: complex, extend_m: float) -> Any:
    """The holes of the area as no-fly areas, but for what the lines reach into, and for a hole that home lies in."""
    outlines = shapely.union_all(shapely.polygons(shapely.get_exterior_ring(shapely.get_parts(site.shape))))
    holes = shapely.get_parts(outlines - site.shape)
    return shapely.union_all(holes[~shapely.intersects_xy(holes, home.real, home.imag)]).buffer(-extend_m)


def plan_lines(
    site: Site, traverses: Pattern, ties: Pattern | None, rules: SortieRules, terrain: Surface | None
) -> Layout:
    sets, warnings = _line_sets(site, traverses, ties)
    lines = [LineToFly(segment.name, segment.ends, one.is_tie) for one in sets for segment in one.segments]
    rules = rules._replace(
        terrain=terrain,
        no_fly=None if rules.home is None else _holes(site, rules.home, traverses.extend_m),
        ground_factor=ground_factor(site.frame, [line.points for line in lines]),
    )
    drape = None
    profiles = []
    if terrain and rules.clearance_m is not None:
        if rules.max_slope is not None:
            drape = _drape(site, terrain, rules.clearance_m, rules.max_slope, traverses.extend_m)
        lines = [line_over_terrain(line, rules, drape) for line in lines]
        profiles = [flight_profile(line, terrain) for line in lines]
    schedule = schedule_of(lines, rules, is_ordered=True)
    warnings += [*(terrain.warnings if terrain else []), *schedule.warnings]
    return Layout(site, sets, schedule, drape, profiles, warnings)
