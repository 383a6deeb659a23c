"""The datum that a side table states, for its degrees or beside its eastings and northings."""

from flightpath.errors import InputError
from flightpath.geodesy.systems import System, system
from flightpath.readers.cells import Cells
from flightpath.readers.meaning import roles
from flightpath.readers.meaning.choose_system import noted_systems
from flightpath.readers.meaning.stated_crs import datum_in, named_datums, stated_systems


def _is_same_datum(first: System, second: System) -> bool:
    return first.datum == second.datum or (first.datum.is_global and second.datum.is_global)


def system_of_degrees(cells: Cells, given: System | None, key: str) -> System:
    """The system `given` under `key`, else the table's own, else WGS84."""
    stated = noted_systems(cells, "krueger", is_grid=False)
    names = " and ".join([one.title for one in stated] or named_datums(cells.stated.notes))
    if given:
        if names and not (stated and all(_is_same_datum(one, given) for one in stated)):
            cells.warn("crs-overridden", f"says that it is in {names}, but {key}, {given.name}, was used")
        return given
    if names and not (stated and all(_is_same_datum(one, stated[0]) for one in stated)):
        raise InputError(
            f'{cells.lines.name}: states the datum "{names}", which is not one known datum. '
            f"Set {key} to the datum of its degrees, such as WGS84 or EPSG:4272"
        )
    if stated and not stated[0].datum.is_global:
        cells.warn("crs-from-file", f"took latitude and longitude to be in {stated[0].title}, as the file says")
        return stated[0]
    if not stated and any(not grid.datum.is_global for grid in noted_systems(cells, "krueger", is_grid=True)):
        cells.warn("datum-assumed", f"names a grid, but not the datum of its degrees; took WGS84. {key} sets another")
    return system("WGS84")


def check_datum_of_metres(cells: Cells, easting: str, grid: System) -> None:
    """A datum alone does not name a grid, so one that is not the `grid`'s cannot be applied."""
    of_column = stated_systems([datum_in(easting)], "krueger", is_grid=False)
    stated = of_column or stated_systems(cells.stated.notes, "krueger", is_grid=False)
    names = " and ".join([one.title for one in stated] or named_datums(cells.stated.notes))
    if not names or any(_is_same_datum(one, grid) for one in stated):
        return
    remedy = 'Name its grid in a first row such as "# CRS: EPSG:23033"'
    may_be_of_degrees = not of_column and roles.candidates(cells.columns, "latitude")
    if any(not one.datum.is_global for one in stated) and not may_be_of_degrees:
        raise InputError(
            f"{cells.lines.name}: states the datum {names}, but no grid, and {grid.name} is on another datum. {remedy}"
        )
    cells.warn("datum-assumed", f"states the datum {names}, but its metres were taken to be in {grid.name}. {remedy}")
