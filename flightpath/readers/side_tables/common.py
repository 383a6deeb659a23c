"""What the side tables share: their cells, names, numbers and positions."""

from functools import partial
from typing import NoReturn

import numpy as np

from flightpath._utils.arrays import Flags, Floats, Points
from flightpath._utils.decoding import Source, is_workbook, to_utf8
from flightpath._utils.text_arrays import Texts
from flightpath.errors import InputError
from flightpath.geodesy import mgrs
from flightpath.geodesy.systems import system
from flightpath.readers.formats import geosoft, gpx, markup, table
from flightpath.readers.formats.workbook import workbook_lines
from flightpath.readers.meaning import coordinates, roles
from flightpath.readers.meaning.numbers import to_floats
from flightpath.readers.meaning.records import as_labels
from flightpath.readers.side_tables.placement import Placement
from flightpath.readers.text import Cells, split_lines


def fail_at(cells: Cells, bad: Flags, cause: str) -> NoReturn:
    row, text, _ = cells.lines.reject(np.flatnonzero(bad)[:1], "")[0]
    raise InputError(f'{cells.lines.name}, row {row}: {cause}: "{text[:100]}"')


def side_cells(source: Source) -> Cells:
    if is_workbook(source):
        cells = table.read_table(workbook_lines(source, []), forgiving=True)
    elif markup.is_xml(content := to_utf8(source.content, source.name)):
        cells = gpx.read_gpx(content, source.name, as_plan=True)
    else:
        lines = split_lines(content, source.name)
        header = table.find_header(lines)
        if geosoft.is_geosoft(lines, header):
            cells = geosoft.read_geosoft(lines, [], None)
        elif header:
            cells = table.read_table(lines, forgiving=True)
        else:
            raise InputError(
                f"{source.name}: no row names the columns as docs/formats.md lists them; "
                f'it begins "{lines.head(1)[0][:80]}"'
            )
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


def points_of(cells: Cells, placement: Placement) -> Points:
    """Each row's position. Rows may give it in different columns, as a list gathered over time does."""
    degrees = system("WGS84") if cells.is_gnss else placement.degrees
    sources = {"grid": system(cells.crs) if cells.crs and not cells.is_gnss else placement.grid, "geographic": degrees}
    judges: dict[str, coordinates.Judge] = {
        kind: partial(placement.share_near, source) for kind, source in sources.items()
    }
    points = np.full(len(cells.lines), complex(np.nan, np.nan))
    left = Cells(cells.lines, dict(cells.columns), warnings=cells.warnings, ambiguous=cells.ambiguous)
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
        if not unwritten.any() or not roles.is_header(coordinates.filled_columns(left)):
            break
    if np.isnan(points).any():
        fail_at(cells, np.isnan(points), "the position is missing or unreadable")
    return points
