"""From grid references, degrees or metres to latitude and longitude on the input's own datum."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Flags, Floats, sample, typical
from flightpath._utils.text_arrays import Texts, as_texts, matches
from flightpath._utils.units import is_foot
from flightpath.errors import FlightpathWarning, InputError, UnknownGridError
from flightpath.geodesy import mgrs
from flightpath.geodesy.ellipsoids import geodesic
from flightpath.geodesy.systems import System, system
from flightpath.readers.cells import Cells
from flightpath.readers.meaning import coordinates, roles
from flightpath.readers.meaning.choose_system import choose_system, noted_systems, report_system
from flightpath.readers.meaning.column_units import length_unit
from flightpath.readers.meaning.numbers import to_floats, without_dummies
from flightpath.readers.meaning.references import GridReferences, sniff_references
from flightpath.readers.meaning.stated_crs import named_datums
from flightpath.readers.options import Options

# A table's two pairs of position columns may be on different datums, but not further apart than this.
_AGREEMENT_M = 1000
# A track this far from its grid's origin does not pass through it.
_FAR_FROM_ORIGIN_M = 100_000


class Positions(NamedTuple):
    """NaN where a record has none. `problems` gives the reason, by its place, unless it simply has no fix."""

    latitude: Floats
    longitude: Floats
    problems: dict[int, str]


@dataclass(frozen=True)
class PositionSource:
    """Where a file has its positions: in two `axes`, as `references`, or, with neither, beside its columns.

    `columns` names them by role. `origin` says who named the system: config or file, and is empty if it was assumed.
    """

    system: System
    columns: dict[str, str]
    origin: str = ""
    resolution_m: float = 0.0
    references: GridReferences | None = None
    axes: tuple[coordinates.Axis, coordinates.Axis] | None = None
    # The metres that a zone's number adds to the eastings.
    added_m: float = 0.0
    # Receivers write 0 and 0 without a fix, but a local grid may have its origin on the track.
    zero_is_no_fix: bool = True
    # Where no record has a position, even a blank one is a fault to name.
    blank_is_no_fix: bool = True

    def parse(self, cells: Cells) -> Positions:
        if self.references:
            found = mgrs.decode(cells.texts(self.columns["mgrs"]), self.references.lettering, strict=False)
            return Positions(*self.references.geographic(found), found.problems)
        if self.axes is None:
            return Positions(cells.beside["latitude"], cells.beside["longitude"], {})
        east = self.axes[0].numbers(cells) - self.added_m
        north = self.axes[1].numbers(cells)
        latitude, longitude = self.system.unproject(east, north)
        if self.zero_is_no_fix:
            latitude[(east == 0) & (north == 0)] = np.nan
        lacking = np.flatnonzero(np.isnan(latitude))
        longitude[lacking] = np.nan
        return Positions(latitude, longitude, self._problems(cells, lacking) if len(lacking) else {})

    def _problems(self, cells: Cells, lacking: Flags) -> dict[int, str]:
        east_role, north_role = self.columns
        east, north = (as_texts(cells.columns[name].take(lacking)) for name in self.columns.values())
        is_bad = ~(_is_blank(east) & _is_blank(north) & self.blank_is_no_fix)
        written = zip(
            lacking[is_bad].tolist(), east.filter(is_bad).to_pylist(), north.filter(is_bad).to_pylist(), strict=True
        )
        return {place: f'no position: {east_role} "{x[:40]}", {north_role} "{y[:40]}"' for place, x, y in written}


def _is_blank(texts: Texts) -> Flags:
    """What a logger writes while it has no fix: nothing, a zero or a dummy."""
    values = to_floats(texts)
    is_dummy = np.isfinite(values) & np.isnan(without_dummies(values))
    return (values == 0) | is_dummy | matches(texts, r"(?i)^(|\*|nan|n/?a|null|none|-)$")


def _datum_of_degrees(cells: Cells, source: System | None) -> System:
    if source is None:
        if named := named_datums(cells.stated.notes):
            raise InputError(
                f'{cells.lines.name}: states the datum "{named[0]}", which is not known by that name. '
                "Set input.crs (--crs) to it, such as WGS84 or EPSG:4272"
            )
        text = "took latitude and longitude as WGS84; input.crs sets another datum"
        cells.warnings.append(FlightpathWarning("datum-assumed", text))
        return system("WGS84")
    if source.is_grid and source.datum.is_global and source.datum.crs:
        return system(source.datum.crs.to_string())
    if source.is_grid:
        raise InputError(
            f"{cells.lines.name}: has latitude and longitude, but input.crs is the map grid {source.name}. Set "
            "input.crs to their datum, such as WGS84; the map grid belongs under grid"
        )
    return source


def _of_degrees(cells: Cells, chosen: coordinates.Chosen, given: System | None, origin: str) -> PositionSource:
    source = _datum_of_degrees(cells, given)
    east, north = chosen.numbers(cells)
    is_number = np.isfinite(east) & np.isfinite(north) & (east > -999)
    latitude, _ = source.unproject(east, north)
    if np.isnan(latitude[is_number]).sum() > is_number.sum() / 2:
        raise InputError(
            f"{cells.lines.name}: {chosen.names[1]} and {chosen.names[0]} do not hold latitude and longitude in "
            "degrees. If they are swapped or in metres, say so with input.columns and input.crs. If they are "
            'degrees times 10,000,000, add "(degE7)" to their names. If they are degrees and minutes as in NMEA '
            "(4718.79), convert them to degrees, or use the NMEA log itself"
        )
    has_fix = np.isfinite(latitude) & ((east != 0) | (north != 0))
    columns = dict(zip(("longitude", "latitude"), chosen.names, strict=True))
    return PositionSource(source, columns, origin, axes=chosen.axes(cells), blank_is_no_fix=bool(has_fix.any()))


def _judge_by_degrees(cells: Cells, grid: System) -> coordinates.Judge | None:
    """Where a table has latitude and longitude too, they show whether its metres are read rightly."""
    names = cells.filled()
    found = [roles.candidates(names, role) for role in ("longitude", "latitude")]
    if not all(found):
        return None
    longitude, latitude = map(sample, coordinates.Chosen("geographic", (found[0][0], found[1][0])).numbers(cells))
    if (np.abs(latitude) <= 90).mean() < 0.9:
        return None

    def share(east: Floats, north: Floats) -> float:
        apart_m = geodesic(*grid.unproject(sample(east), sample(north)), latitude, longitude)[0]
        return float((apart_m < _AGREEMENT_M).mean())

    return share


def _check_grid(cells: Cells, chosen: coordinates.Chosen, grid: System, east: Floats, north: Floats) -> None:
    by_degrees = _judge_by_degrees(cells, grid)
    judge = by_degrees or coordinates.area_judge(grid)
    if judge(east, north) >= 0.5:
        return
    both = " and ".join(chosen.names)
    if judge(north, east) > 0.5:
        raise InputError(
            f"{cells.lines.name}: {both} fit {grid.name} only when swapped. If they are, set "
            f"input.columns: {{easting: {chosen.names[1]}, northing: {chosen.names[0]}}}"
        )
    if by_degrees:
        text = f"{both} in {grid.name} are far from the file's latitude and longitude; check input.crs"
        cells.warn("positions-disagree", text)


def _require_unit_of_grid(cells: Cells, chosen: coordinates.Chosen, grid: System) -> None:
    """Feet on a grid in metres, or the reverse, are more likely a wrong grid than something to convert."""
    for name in chosen.names:
        unit = length_unit(cells, name)
        if unit.written and unit.size:
            axis = grid.crs.axis_info[0]
            if is_foot(unit.size) != is_foot(axis.unit_conversion_factor):
                raise InputError(
                    f'{cells.lines.name}: column "{name}" is in "{unit.written}", but the unit of {grid.name} is the '
                    f"{axis.unit_name}. Set input.crs to the grid in the file's unit"
                )


def _of_metres(
    cells: Cells, chosen: coordinates.Chosen, source: System | None, origin: str, options: Options
) -> PositionSource:
    axes = chosen.axes(cells)
    east, north = (axis.numbers(cells) for axis in axes)
    zone = int(typical(east) // 1e6)
    added_m = 0.0
    # Three-degree strips put their number there too, but on other datums.
    if source and source.name in ("gba1987", "ED50", "WGS84", "ETRS89") and 1 <= zone <= 60:
        source = system(f"UTM{zone}N:{source.name}", options.series)
        added_m = zone * 1e6
        east = east - added_m
        cells.warn("zone-guessed", f"took the eastings' leading {zone} as UTM zone {zone} north")
    if source is None or not source.is_grid:
        several = " and ".join(one.name[:30] for one in noted_systems(cells, options.series, True))
        noted = f", and the file names {several}" if several else ""
        raise UnknownGridError(
            f"{cells.lines.name}: {' and '.join(chosen.names)} do not say which grid they are in{noted}. "
            "Set input.crs (--crs) to it, such as M34, UTM33N or EPSG:31256"
        )
    _require_unit_of_grid(cells, chosen, source)
    _check_grid(cells, chosen, source, east, north)
    zero_is_no_fix = typical(np.hypot(east, north)) > _FAR_FROM_ORIGIN_M
    is_written = np.isfinite(east + north) & ~(zero_is_no_fix & (east == 0) & (north == 0))
    has_fix = np.isfinite(source.unproject(sample(east[is_written]), sample(north[is_written]))[0])
    return PositionSource(
        source,
        dict(zip(("easting", "northing"), chosen.names, strict=True)),
        origin,
        axes=axes,
        added_m=added_m,
        zero_is_no_fix=zero_is_no_fix,
        blank_is_no_fix=bool(has_fix.any()),
    )


def sniff_positions(cells: Cells, named: dict[str, str], options: Options) -> PositionSource:
    if given := cells.stated.positions:
        return PositionSource(given.system, {}, resolution_m=given.resolution_m)
    source, origin = choose_system(cells, named, options)
    judges: dict[str, coordinates.Judge] = {"geographic": lambda _, north: float((np.abs(north) <= 90).mean())}
    if source and source.is_grid:
        grid = source
        judges["grid"] = lambda *axes: (_judge_by_degrees(cells, grid) or coordinates.area_judge(grid))(*axes)
    chosen = coordinates.choose(cells, named, "grid" in judges, judges, configurable=True)
    if chosen.kind == "mgrs":
        texts = cells.texts(chosen.names[0])
        references, warnings = sniff_references(
            replace(cells.lines, texts=texts), lambda lettering: mgrs.decode(texts, lettering, strict=False), options
        )
        cells.warnings[:0] = warnings
        return PositionSource(references.system, {"mgrs": chosen.names[0]}, "", references.resolution_m, references)
    if chosen.kind == "geographic":
        found = _of_degrees(cells, chosen, source, origin)
    else:
        found = _of_metres(cells, chosen, source, origin, options)
    if source:
        report_system(cells, chosen, source, origin, options)
    return found
