"""From grid references, degrees or metres to latitude and longitude on the input's own datum."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Flags, Floats, in_stretches, sample, typical
from flightpath._utils.choices import Choices
from flightpath._utils.text_arrays import Texts
from flightpath.errors import FlightpathWarning, InputError, UnknownGridError
from flightpath.geodesy import mgrs
from flightpath.geodesy.ellipsoids import geodesic
from flightpath.geodesy.systems import System, system
from flightpath.readers.meaning import coordinates, roles
from flightpath.readers.meaning.choose_system import choose_system, noted_systems, report_system
from flightpath.readers.meaning.numbers import to_floats, without_dummies
from flightpath.readers.options import Options
from flightpath.readers.text import Cells, matches

# A table's two pairs of position columns may be on different datums, but not further apart than this.
_AGREEMENT_M = 1000


@dataclass
class Positions:
    """NaN where a record has none. `problems` gives the reason, by its index, unless it simply has no fix.

    `origin` says who named the system: config or file. It is empty where the system was assumed.
    """

    system: System
    latitude: Floats
    longitude: Floats
    resolution_m: float = 0.0
    problems: dict[int, str] = field(default_factory=dict)
    warnings: list[FlightpathWarning] = field(default_factory=list)
    origin: str = ""


class _Reading(NamedTuple):
    """The system that the config or the file names, which of them did, and the columns of the positions."""

    source: System | None
    origin: str
    chosen: coordinates.Chosen
    by_degrees: coordinates.Judge | None


def from_references(references: mgrs.References, name: str, options: Options, choices: Choices) -> Positions:
    source, warnings = options.system, []
    if source is None and options.assumed_datum:
        source = system(options.assumed_datum, options.series)
        text = f"assumed the datum {source.name} for grid references; another moves the plan by up to 200 m"
        warnings.append(FlightpathWarning("datum-assumed", text))
    if source is None:
        raise InputError(f"{name}: input.crs is missing. {coordinates.DATUM_CHOICES}")
    if source.is_grid and "UTM" not in source.crs.name.upper():
        raise InputError(
            f"{name}: input.crs is the map grid {source.name}, not the file's datum. {coordinates.DATUM_CHOICES}"
        )
    digits = options.input.mgrs.digits or source.mgrs_digits
    latitude, longitude = references.geographic(source.datum.ellipsoid, digits, options.series)
    resolution_m = choices.once("resolution", lambda: typical(references.cell_m))
    return Positions(source, latitude, longitude, resolution_m, references.problems, warnings)


def _datum_of_degrees(cells: Cells, source: System | None) -> System:
    name = cells.lines.name
    if source is None:
        text = "took latitude and longitude as WGS84; input.crs sets another datum"
        cells.warnings.append(FlightpathWarning("datum-assumed", text))
        source = system("WGS84")
    elif source.is_grid and source.datum.is_global and source.datum.crs:
        source = system(source.datum.crs.to_string())
    elif source.is_grid:
        raise InputError(
            f"{name}: has latitude and longitude, but input.crs is the map grid {source.name}. Set input.crs to "
            "their datum, such as WGS84; the map grid belongs under grid"
        )
    return source


def _from_degrees(cells: Cells, chosen: coordinates.Chosen, given: System | None) -> Positions:
    name, source = cells.lines.name, cells.choices.once("datum", lambda: _datum_of_degrees(cells, given))
    east, north = chosen.numbers(cells)
    latitude, longitude = in_stretches(source.unproject, east, north)
    is_number = np.isfinite(east) & np.isfinite(north) & (east > -999)
    if cells.choices.once("no degrees", lambda: np.isnan(latitude[is_number]).sum() > is_number.sum() / 2):
        raise InputError(
            f"{name}: {chosen.names[1]} and {chosen.names[0]} do not hold latitude and longitude in degrees. If they "
            "are swapped or in metres, say so with input.columns and input.crs"
        )
    latitude[(east == 0) & (north == 0)] = np.nan  # what receivers write without a fix
    return Positions(source, latitude, longitude)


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


def _grid_of_metres(
    cells: Cells, reading: _Reading, east: Floats, north: Floats, options: Options
) -> tuple[System, float]:
    """The grid, and the metres that a zone's number adds to its eastings."""
    source, _, chosen, by_degrees = reading
    name, both = cells.lines.name, " and ".join(chosen.names)
    zone, added_m = int(typical(east) // 1e6), 0.0
    # Three-degree strips put their number there too, but on other datums.
    if source and source.name in ("gba1987", "ED50", "WGS84", "ETRS89") and 1 <= zone <= 60:
        source, added_m = system(f"UTM{zone}N:{source.name}", options.series), zone * 1e6
        east = east - added_m
        by_degrees = _judge_by_degrees(cells, source)
        cells.warn("zone-guessed", f"took the eastings' leading {zone} as UTM zone {zone} north")
    if source is None or not source.is_grid:
        several = " and ".join(one.name[:30] for one in noted_systems(cells, options, True))
        raise UnknownGridError(
            f"{name}: {both} do not say which grid they are in{several and f', and the file names {several}'}. "
            "Set input.crs (--crs) to it, such as M34, UTM33N or EPSG:31256"
        )
    judge = by_degrees or coordinates.area_judge(source)
    if judge(east, north) < 0.5:
        if judge(north, east) > 0.5:
            raise InputError(
                f"{name}: {both} fit {source.name} only when swapped. If they are, set "
                f"input.columns: {{easting: {chosen.names[1]}, northing: {chosen.names[0]}}}"
            )
        if by_degrees:
            cells.warn(
                "positions-disagree",
                f"{both} in {source.name} are far from the file's latitude and longitude; check input.crs",
            )
    return source, added_m


def _from_metres(cells: Cells, reading: _Reading, options: Options) -> Positions:
    (east, north), once = reading.chosen.numbers(cells), cells.choices.once
    source, added_m = once("grid", lambda: _grid_of_metres(cells, reading, east, north, options))
    east -= added_m
    latitude, longitude = in_stretches(source.unproject, east, north)
    if once("far from the origin", lambda: typical(np.hypot(east, north)) > 1e5):
        latitude[(east == 0) & (north == 0)] = np.nan
    return Positions(source, latitude, longitude)


def _is_blank(texts: Texts) -> Flags:
    """What a logger writes while it has no fix: nothing, a zero or a dummy."""
    values = to_floats(texts)
    is_dummy = np.isfinite(values) & np.isnan(without_dummies(values))
    return (values == 0) | is_dummy | matches(texts, r"(?i)^(|\*|nan|n/?a|null|none|-)$")


def _reading(cells: Cells, named: dict[str, str], options: Options) -> _Reading:
    source, origin = choose_system(cells, named, options)
    judges: dict[str, coordinates.Judge] = {"geographic": lambda _, north: float((np.abs(north) <= 90).mean())}
    by_degrees = None
    if source and source.is_grid:
        by_degrees = _judge_by_degrees(cells, source)
        judges["grid"] = by_degrees or coordinates.area_judge(source)
    chosen = coordinates.choose(cells, named, "grid" in judges, judges, configurable=True)
    return _Reading(source, origin, chosen, by_degrees)


def from_columns(cells: Cells, named: dict[str, str], options: Options) -> tuple[Positions, dict[str, str]]:
    """A table's positions, and the column that gave each role."""
    once = cells.choices.once
    source, origin, chosen, _ = reading = once("positions", lambda: _reading(cells, named, options))
    if chosen.kind == "mgrs":
        references = mgrs.decode(cells.columns[chosen.names[0]], options.input.mgrs.lettering, strict=False)
        return from_references(references, cells.lines.name, options, cells.choices), {"mgrs": chosen.names[0]}
    if chosen.kind == "geographic":
        found, keys = _from_degrees(cells, chosen, source), ("longitude", "latitude")
    else:
        found, keys = _from_metres(cells, reading, options), ("easting", "northing")
    found.origin = origin
    if source:
        once("reported", lambda: report_system(cells, chosen, source, origin, options))
    lacking = np.flatnonzero(np.isnan(found.latitude))
    found.longitude[lacking] = np.nan
    has_no_fix = once("has no fix", lambda: len(lacking) == len(found.latitude))
    if len(lacking):
        texts = [cells.columns[name].take(lacking) for name in chosen.names]
        for k in np.flatnonzero(~(_is_blank(texts[0]) & _is_blank(texts[1])) | has_no_fix).tolist():
            east, north = (own[k].as_py()[:40] for own in texts)
            found.problems[int(lacking[k])] = f'no position: {keys[0]} "{east}", {keys[1]} "{north}"'
    return found, dict(zip(keys, chosen.names, strict=True))
