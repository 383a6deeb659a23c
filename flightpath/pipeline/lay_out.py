"""From an area to planned lines, and to their files."""

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from flightpath._utils.arrays import Floats, Points, as_pairs, as_points
from flightpath._utils.wording import counted, first_few
from flightpath.errors import FlightpathWarning, InputError, OutputError
from flightpath.geodesy.conversion import middle_place
from flightpath.geodesy.systems import System, default_grid, has_plain_axes, system
from flightpath.pipeline.choose_grid import doubts_about, is_true_to_scale
from flightpath.readers.side_tables.areas import Area, shape_in_grid
from flightpath.stages.layout import Pattern, Segment, first_tie_number, lay_lines
from flightpath.survey.frame import Frame
from flightpath.writers.lines_to_fly import LineToFly, write_lines

# A line along the edge of a polygon may lie this far outside it, by rounding.
_ON_EDGE_M = 0.01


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
    site: Site
    sets: list[LineSet]
    warnings: list[FlightpathWarning]

    @property
    def lines(self) -> list[LineToFly]:
        return [LineToFly(segment.name, segment.ends, own.is_tie) for own in self.sets for segment in own.segments]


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


def plan_lines(site: Site, traverses: Pattern, ties: Pattern | None) -> Layout:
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
    return Layout(site, sets, warnings)


def _write(layout: Layout, path: Path, name: str, height_m: float | None) -> None:
    site = layout.site
    if path.suffix.lower() != ".pdf":
        write_lines(layout.lines, site.frame, path, name, height_m)
        return
    from flightpath.writers.layout_sheet import write_layout_sheet

    write_layout_sheet(
        layout.lines,
        site.shape,
        site.frame.grid,
        path,
        name=name,
        operation=site.operation,
        spacing_m=layout.sets[0].pattern.spacing_m,
        facts={"tie" if own.is_tie else "line": [own.size, own.geometry] for own in layout.sets},
    )


def write_layout(layout: Layout, paths: Sequence[Path], name: str, height_m: float | None) -> list[Path]:
    """Each file is written aside and then renamed, so that a failure leaves an earlier one whole."""
    written = []
    for path in paths:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(prefix=".flightpath-", dir=path.parent) as aside:
                _write(layout, Path(aside, path.name), name, height_m)
                written += [file.replace(path.with_name(file.name)) for file in sorted(Path(aside).iterdir())]
        except OSError as error:
            raise OutputError(f"{path}: cannot be written: {error.strerror or error}") from error
    return list(dict.fromkeys(written))
