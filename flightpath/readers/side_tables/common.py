"""What the side tables share: their cells, names, numbers and positions."""

from functools import partial
from pathlib import Path
from typing import NoReturn

import numpy as np

from flightpath._utils.arrays import Flags, Floats, Points
from flightpath._utils.decoding import Decoder
from flightpath._utils.text_arrays import Texts
from flightpath._utils.unpacking import Source, is_workbook, load
from flightpath.errors import InputError
from flightpath.geodesy import mgrs
from flightpath.geodesy.systems import System, system
from flightpath.readers.code_pages import has_letter, warn_of_letters
from flightpath.readers.companions import projection_file, projection_notes
from flightpath.readers.formats import geosoft, gpx, markup, table
from flightpath.readers.formats.workbook import workbook_lines
from flightpath.readers.meaning import coordinates, roles
from flightpath.readers.meaning.numbers import to_floats
from flightpath.readers.meaning.records import as_labels
from flightpath.readers.meaning.stated_crs import stated_systems
from flightpath.readers.side_tables.placement import Placement
from flightpath.readers.side_tables.ragged import ragged_cells, without_totals
from flightpath.readers.text import Cells, TextLines, matches, split_lines


def fail_at(cells: Cells, bad: Flags, cause: str) -> NoReturn:
    row, text, _ = cells.lines.reject(np.flatnonzero(bad)[:1], "")[0]
    raise InputError(f'{cells.lines.name}, row {row}: {cause}: "{text[:100]}"')


def _text_cells(lines: TextLines, is_plan: bool) -> Cells:
    lines = without_totals(lines) if is_plan else lines
    if is_plan and (cells := ragged_cells(lines)):
        return cells
    header = table.find_header(lines)
    if geosoft.is_geosoft(lines, header):
        return geosoft.read_geosoft(lines, [], None)
    if header is None:
        raise InputError(
            f'{lines.name}: no row names the columns as docs/formats.md lists them; it begins "{lines.head(1)[0][:80]}"'
        )
    return table.read_table(lines, forgiving=True)


def side_cells(source: Source, path: Path | None = None, is_plan: bool = False) -> Cells:
    """A .prj beside the `path` says which grid the table is in."""
    decoder = Decoder(source.name)
    if is_workbook(source):
        lines = workbook_lines(source, [])
        cells = table.read_table(without_totals(lines) if is_plan else lines, forgiving=True)
    elif markup.is_xml(content := decoder.whole(source.content)):
        cells = gpx.read_routes(content, source.name)
    else:
        cells = _text_cells(split_lines(content, source.name), is_plan)
        if decoder.code_page:
            warn_of_letters(cells, decoder.code_page, cells.lines[has_letter(cells.lines)].head(1))
    if path and (projection := projection_file(path)):
        cells.notes += projection_notes(load(projection))
    if cells.rejected:
        row, text, reason = min(cells.rejected)
        raise InputError(f'{source.name}, row {row}: {reason}: "{text[:100]}"')
    return cells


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
    return cells.columns[name] if name else cells.line_types


def numbers_of(cells: Cells, role: str) -> Floats:
    values = to_floats(cells.columns[column_for(cells, role, required=True) or ""])
    if np.isnan(values).any():
        fail_at(cells, np.isnan(values), f"{role} is not a number")
    return values


def _references(cells: Cells, column: str, placement: Placement) -> Points:
    found = mgrs.decode(cells.columns[column], placement.lettering, strict=False)
    source = placement.references
    if source is None:
        raise InputError(f"{cells.lines.name}: {coordinates.DATUM_CHOICES}")
    return placement.to_grid(source, *found.geographic(source.datum.ellipsoid, placement.digits or source.mgrs_digits))


def _grid_of(cells: Cells, placement: Placement) -> System:
    """The grid that the table names, else the survey's."""
    if cells.crs and not cells.is_gnss:
        return system(cells.crs)
    if len(stated := stated_systems(cells.notes, "krueger", is_grid=True)) != 1 or stated[0].crs == placement.grid.crs:
        return placement.grid
    cells.warn("crs-from-file", f"took eastings and northings to be in {stated[0].title}, as the file says")
    return stated[0]


def _without_foreign_metres(cells: Cells, judges: dict[str, coordinates.Judge]) -> dict[str, Texts]:
    """Navigation software writes metres in a grid of its own beside the degrees. Then only the degrees count."""
    first = {role: roles.candidates(cells.filled(), role)[:1] for pair in roles.PAIRS for role in pair}
    degrees, metres = (
        first["longitude"] + first["latitude"],
        first["easting"] + first["northing"] or first["x"] + first["y"],
    )
    if len(degrees) == len(metres) == 2 and not matches(cells.columns[degrees[0]], "^$").any():
        east, north = coordinates.Chosen("grid", tuple(metres)).numbers(cells)
        is_near = judges["geographic"](*coordinates.Chosen("geographic", tuple(degrees)).numbers(cells)) > 0
        if is_near and judges["grid"](east, north) == judges["grid"](north, east) == 0:
            return {name: texts for name, texts in cells.columns.items() if name not in metres}
    return dict(cells.columns)


def points_of(cells: Cells, placement: Placement) -> Points:
    """Each row's position. Rows may give it in different columns, as a list gathered over time does."""
    sources = {
        "grid": _grid_of(cells, placement),
        "geographic": system("WGS84") if cells.is_gnss else placement.degrees,
    }
    judges: dict[str, coordinates.Judge] = {
        kind: partial(placement.share_near, source) for kind, source in sources.items()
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
        else:
            found = placement.place(sources[chosen.kind], *chosen.numbers(cells))
        points[unwritten] = found[unwritten]
        for name in chosen.names:
            unwritten &= np.asarray(left.columns.pop(name)) == ""
        if not unwritten.any() or not roles.is_header(left.filled()):
            break
    if np.isnan(points).any():
        fail_at(cells, np.isnan(points), "the position is missing or unreadable")
    return points
