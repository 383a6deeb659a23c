"""Which coordinate system a table is in: the config's, or the one that its file names."""

from flightpath.errors import GeodesyError, InputError
from flightpath.geodesy.mercator import Series
from flightpath.geodesy.systems import System, system
from flightpath.readers.cells import Cells
from flightpath.readers.meaning import coordinates, roles
from flightpath.readers.meaning.stated_crs import datum_in, is_wkt, mean_the_same, stated_systems
from flightpath.readers.options import Options

# Enough records to tell whether two systems mean the same.
_COMPARED = 2000


def _declared(cells: Cells, options: Options) -> System | None:
    try:
        return system(cells.stated.crs, options.series) if cells.stated.crs else None
    except GeodesyError as error:
        if options.system:
            return None
        raise InputError(f"{cells.lines.name}: declares its coordinate system, but {error}, as input.crs") from error


def noted_systems(cells: Cells, series: Series, is_grid: bool) -> list[System]:
    """The systems that the notes name, or the names of the columns, as EASTMGA56 and LATGDA94 do."""
    eastings, latitudes = (roles.candidates(cells.columns, role)[:1] for role in ("easting", "latitude"))
    of_degrees = [datum_in(name) for name in latitudes]
    of_grid = [cells.described(name) for name in eastings or roles.candidates(cells.columns, "x")[:1]]
    of_file = list(cells.stated.notes)
    # What is said of the very column comes before what is said of the file.
    for notes in [of_grid, of_file, of_grid + of_degrees + of_file] if is_grid else [of_degrees, of_file]:
        if found := stated_systems(notes, series, is_grid):
            return found
    return []


def _own_system(cells: Cells, options: Options, is_grid: bool) -> System | None:
    """The one grid, or the one geographic system, that the file names."""
    declared = _declared(cells, options)
    if declared and declared.is_grid == is_grid:
        return declared
    noted = [] if cells.stated.is_gnss else noted_systems(cells, options.series, is_grid)
    return noted[0] if len(noted) == 1 else None


def choose_system(cells: Cells, named: dict[str, str], options: Options) -> tuple[System | None, str]:
    """The system that the config names, else the one that the file names; and which of the two it was."""
    given = options.system
    declared = _declared(cells, options)
    names = cells.filled()

    def has_columns(*wanted: str) -> bool:
        return all(role in named or roles.candidates(names, role) for role in wanted)

    has_degrees = has_columns("latitude", "longitude")
    has_metres = has_columns("easting", "northing") or has_columns("x", "y")
    # A receiver's degrees are not on the grid or the old datum of the survey's other files.
    is_for_others = cells.stated.is_gnss or bool(
        cells.stated.instrument and given and (given.is_grid or given.name == "gba1987")
    )
    if given and (given.datum.is_global or not is_for_others):
        return given, "config"
    if declared and (declared.is_grid or cells.stated.is_gnss or cells.stated.instrument):
        return declared, "file"
    grid, degrees = (_own_system(cells, options, is_grid) for is_grid in (True, False))
    if grid and has_metres and ("easting" in named or not has_degrees or not (declared or grid.datum.is_global)):
        return grid, "file"
    if degrees is None and grid and grid.datum.is_global and grid.datum.crs:
        degrees = system(grid.datum.crs.to_string())
    return degrees, "file" if degrees else ""


def _report_rival_system(cells: Cells, chosen: coordinates.Chosen, source: System, options: Options) -> None:
    """The header and a .prj beside the file may each name a system."""
    for from_prj in (False, True):
        notes = [note for note in cells.stated.notes if is_wkt(note) == from_prj]
        named = stated_systems(notes, options.series, source.is_grid)
        if len(named) == 1 and named[0].name != source.name:
            east, north = (values[:_COMPARED] for values in chosen.numbers(cells))
            if not mean_the_same(source, named[0], east, north):
                rival = f"{'the .prj' if from_prj else 'the header'} names {named[0].title}"
                cause = f"took the positions to be in {source.title}, but {rival}"
                cells.warn("statements-disagree", f"{cause}. Set input.crs to the right one")


def report_system(cells: Cells, chosen: coordinates.Chosen, source: System, origin: str, options: Options) -> None:
    """Say where words in the file gave the system, or where the config went against them."""
    if origin == "file" and not cells.stated.crs and (source.is_grid or not source.datum.is_global):
        cells.warn("crs-from-file", f"took the positions to be in {source.title}, as the file says")
    if origin == "file" and not cells.stated.is_gnss:
        _report_rival_system(cells, chosen, source, options)
    if origin == "config" and (own := _own_system(cells, options, chosen.kind == "grid")):
        east, north = (values[:_COMPARED] for values in chosen.numbers(cells))
        if own.is_grid == source.is_grid and not mean_the_same(source, own, east, north):
            cells.warn("crs-overridden", f"says that it is in {own.title}, but input.crs, {source.name}, was used")
