"""What the side tables share: their cells, names, numbers and positions."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NoReturn

import numpy as np

from flightpath._utils.arrays import Flags, Floats, Points
from flightpath._utils.text_arrays import Texts, matches
from flightpath._utils.unpacking import Source, is_workbook, load
from flightpath._utils.workers import Workers
from flightpath.config.schema import Input
from flightpath.errors import InputError
from flightpath.geodesy import mgrs
from flightpath.geodesy.systems import System, system
from flightpath.readers.cells import CellFile, Cells
from flightpath.readers.companions import projection_file, projection_notes
from flightpath.readers.files import InputFile
from flightpath.readers.formats import geosoft, gpx, table
from flightpath.readers.formats.workbook import workbook_lines
from flightpath.readers.meaning import coordinates, roles
from flightpath.readers.meaning.choose_system import noted_systems
from flightpath.readers.meaning.line_types import as_labels
from flightpath.readers.meaning.numbers import to_floats
from flightpath.readers.meaning.references import DATUM_CHOICES
from flightpath.readers.options import Options
from flightpath.readers.side_tables.datums import check_datum_of_metres, system_of_degrees
from flightpath.readers.side_tables.placement import Placement
from flightpath.readers.side_tables.ragged import read_ragged, without_totals
from flightpath.readers.text import one_block
from flightpath.survey.store import Store


def fail_at(cells: Cells, bad: Flags, cause: str) -> NoReturn:
    row, text = next(cells.lines[bad].by_row())
    raise InputError(f'{cells.lines.name}, row {row}: {cause}: "{text[:100]}"')


def _read(file: InputFile, source: Source, is_plan: bool, named: Sequence[str]) -> CellFile:
    is_text = not is_workbook(source)
    lines = one_block(list(file.lines())) if is_text else workbook_lines(source, [])
    if is_plan:
        lines = without_totals(lines)
        if is_text and (found := read_ragged(file, lines)):
            return found
    header = table.find_header(lines, named)
    if is_text and geosoft.has_line_headers(lines, header):
        return geosoft.read_lines(file, [lines])
    if header is None:
        raise InputError(
            f'{lines.name}: no row names the columns as docs/formats.md lists them; it begins "{lines.head(1)[0][:80]}"'
        )
    return table.read_rows(file, lines, header, [lines])


def side_cells(source: Source, path: Path | None = None, is_plan: bool = False, named: Sequence[str] = ()) -> Cells:
    """A whole table, in which a bad row stops the run. A .prj beside the `path` says which grid it is in.

    Its header is the row that names a position, a range of fiducials, or the columns that are `named`.
    """
    file = InputFile(source.as_stream(), {}, Options(Input(files=["table"]), short_rows=True), Store(), Workers(1))
    if not is_workbook(source) and gpx.is_gpx(file):
        return gpx.read_routes(b"".join(file.utf8()), source.name)
    found = _read(file, source, is_plan, named)
    if len(found.rejected):
        row, text, reason = found.first_rejected()
        raise InputError(f'{source.name}, row {row}: {reason}: "{text[:100]}"')
    _, cells = found.cells(np.arange(len(found)), found.names)
    notes = cells.stated.notes
    if path and (projection := projection_file(path)):
        notes += tuple(projection_notes(load(projection)))
    return replace(cells, stated=replace(cells.stated, notes=notes), filled_in_file=None)


def on_wgs84(cells: Cells) -> Cells:
    """For an autopilot's table, whose degrees are a receiver's whatever the survey's other tables are on."""
    return replace(cells, stated=replace(cells.stated, is_gnss=True))


def column_for(cells: Cells, role: str, required: bool = False) -> str | None:
    found = roles.candidates(cells.columns, role)
    if required and not found:
        raise InputError(f'{cells.lines.name}: no column "{role}" among {roles.listing(list(cells.columns))}')
    return found[0] if found else None


def labels_of(cells: Cells, role: str, required: bool = False) -> list[str]:
    name = column_for(cells, role, required)
    return list(as_labels(cells.columns[name]).to_pylist()) if name else [""] * len(cells.lines)


def types_of(cells: Cells) -> Texts | None:
    """Each row's type of line, from a column or from the headers of its lines."""
    name = column_for(cells, "line_type")
    return cells.columns[name] if name else cells.beside.get("line_type")


def numbers_of(cells: Cells, role: str) -> Floats:
    values = to_floats(cells.columns[column_for(cells, role, required=True) or ""])
    if np.isnan(values).any():
        fail_at(cells, np.isnan(values), f"{role} is not a number")
    return values


def _references(cells: Cells, column: str, placement: Placement) -> Points:
    found = mgrs.decode(cells.columns[column], placement.lettering, strict=False)
    source = placement.references
    if source is None:
        raise InputError(f"{cells.lines.name}: {DATUM_CHOICES}")
    return placement.to_grid(source, *found.geographic(source.datum.ellipsoid, placement.digits or source.mgrs_digits))


def _grid_of(cells: Cells, placement: Placement) -> System:
    """The grid that the table names, else the survey's."""
    if cells.stated.crs and not cells.stated.is_gnss:
        return system(cells.stated.crs)
    stated = noted_systems(cells, "krueger", is_grid=True)
    if len(stated) != 1 or stated[0].crs == placement.grid.crs:
        return placement.grid
    cells.warn("crs-from-file", f"took eastings and northings to be in {stated[0].title}, as the file says")
    return stated[0]


def _without_foreign_metres(cells: Cells, judges: dict[str, coordinates.Judge]) -> dict[str, Texts]:
    """Navigation software writes metres in a grid of its own beside the degrees. Then only the degrees count."""
    first = {role: roles.candidates(cells.filled(), role)[:1] for pair in roles.PAIRS for role in pair}
    degrees = first["longitude"] + first["latitude"]
    metres = first["easting"] + first["northing"] or first["x"] + first["y"]
    if len(degrees) == len(metres) == 2 and not matches(cells.columns[degrees[0]], "^$").any():
        east, north = coordinates.Chosen("grid", tuple(metres)).numbers(cells)
        is_near = judges["geographic"](*coordinates.Chosen("geographic", tuple(degrees)).numbers(cells)) > 0
        if is_near and judges["grid"](east, north) == judges["grid"](north, east) == 0:
            return {name: texts for name, texts in cells.columns.items() if name not in metres}
    return dict(cells.columns)


def points_of(cells: Cells, placement: Placement) -> Points:
    """Each row's position. Rows may give it in different columns, as a list gathered over time does."""
    grid = _grid_of(cells, placement)
    wgs84 = system("WGS84")
    # The judges only ask what is near the flights, so the datum of the degrees matters little to them.
    judges: dict[str, coordinates.Judge] = {
        "grid": partial(placement.share_near, grid),
        "geographic": partial(placement.share_near, wgs84 if cells.stated.is_gnss else placement.degrees or wgs84),
    }
    points = np.full(len(cells.lines), complex(np.nan, np.nan))
    left = Cells(
        cells.lines, _without_foreign_metres(cells, judges), warnings=cells.warnings, ambiguous=cells.ambiguous
    )
    unwritten = np.ones(len(points), bool)
    while True:
        chosen = coordinates.choose(left, {}, True, judges, configurable=False)
        if chosen.kind == "mgrs":
            found = _references(cells, chosen.names[0], placement)
        elif chosen.kind == "grid":
            check_datum_of_metres(cells, chosen.names[0], grid)
            found = placement.place(grid, *chosen.numbers(cells))
        else:
            source = wgs84 if cells.stated.is_gnss else system_of_degrees(cells, placement.degrees, "latlon_crs")
            found = placement.place(source, *chosen.numbers(cells))
        points[unwritten] = found[unwritten]
        for name in chosen.names:
            unwritten &= np.asarray(left.columns.pop(name)) == ""
        if not unwritten.any() or not roles.is_header(left.filled()):
            break
    if np.isnan(points).any():
        fail_at(cells, np.isnan(points), "the position is missing or unreadable")
    return points
