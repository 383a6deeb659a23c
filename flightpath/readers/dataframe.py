"""A table that is already in Python, read as if it were a file."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from flightpath._utils import arguments
from flightpath._utils.text_arrays import Texts, as_texts
from flightpath.config.schema import Columns, TimeSettings
from flightpath.errors import ArgumentError
from flightpath.geodesy.systems import System
from flightpath.readers.flights import FlightFile, flights_of
from flightpath.readers.meaning import roles
from flightpath.readers.meaning.positions import Positions
from flightpath.readers.meaning.records import Records, with_positions
from flightpath.readers.options import Bench
from flightpath.readers.splitting import shelve_whole
from flightpath.readers.text import Cells, TextLines, unique_names

# The key in a table's attrs for what its file said beside the columns: their roles and units, and the ties.
READING = "reading"
_REQUIRED = ("fiducial", "easting", "northing")


def _texts(column: pd.Series) -> Texts:
    # Whole numbers keep their digits, which an exponent would hide: 20240501100000 is a date and a time.
    if column.dtype == float and column.abs().max() < 1e15 and not (column % 1).any():
        column = column.astype("Int64")
    try:
        return as_texts(pa.array(column, from_pandas=True))
    except pa.ArrowException:  # values of mixed kinds
        return as_texts(["" if missing else str(value) for value, missing in zip(column, column.isna(), strict=True)])


def read_dataframe(table: pd.DataFrame, grid: System, named: Columns, bench: Bench) -> FlightFile:
    """The records of a table with fiducial, easting and northing in `grid`. Its rows count from 0."""
    said = table.attrs.get(READING, {})
    table = table.set_axis(unique_names(list(map(str, table.columns))), axis="columns")
    by_lower = {name.lower(): name for name in table.columns}
    if lacking := [role for role in _REQUIRED if role not in by_lower]:
        raise ArgumentError(f"table has no column {' or '.join(lacking)}, only {roles.listing(list(table.columns))}")
    used = {role: by_lower[role] for role in _REQUIRED}
    fiducial, east, north = (arguments.floats(f"table's {role}", table[used[role]]) for role in _REQUIRED)
    arguments.finite("table's fiducial", fiducial)
    latitude, longitude = grid.unproject(east, north)
    if np.isnan(latitude).all():
        raise ArgumentError(f"table has no position within the reach of grid {grid.name}")

    columns = {name: _texts(column) for name, column in table.items()}
    cells = Cells(TextLines("table", columns[used["fiducial"]], np.arange(len(table))), columns)
    used |= {role: name for role, name in said.get("columns", {}).items() if name in columns}
    cells.units = dict(said.get("units", {}))
    used |= roles.named_columns(list(columns), named.model_dump(exclude_none=True), "table")
    out_of_reach = np.isnan(latitude) & np.isfinite(east + north)
    # The unit that was found for the file's time column says nothing of another.
    time = said.get("time", {}) if used.get("time") == said.get("columns", {}).get("time") else {}
    if time.get("is_plain"):  # seconds that have their dates in them already
        time, cells.dates = {"unit": "s", "zone": "UTC"}, as_texts(pa.repeat("", len(table)))
    cells.roles, ties = used, frozenset(said.get("ties", ()))

    def interpret(some: Cells) -> Records:
        rows = some.lines.rows
        problems = dict.fromkeys(np.flatnonzero(out_of_reach[rows]).tolist(), f"out of the reach of grid {grid.name}")
        found = Positions(grid, latitude[rows], longitude[rows], problems=problems)
        return with_positions(some, found, used, "table", TimeSettings(**time))

    file = flights_of(shelve_whole(cells, {}, bench), "table", interpret, bench)
    return replace(file, flights=[replace(flight, ties=flight.ties | ties) for flight in file.flights])
