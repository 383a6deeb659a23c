"""A table that is already in Python, read as if it were a file. Its numbers are taken as they are."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from flightpath._utils import arguments
from flightpath._utils.arrays import as_points
from flightpath._utils.text_arrays import as_texts, repeated
from flightpath._utils.unpacking import Source
from flightpath._utils.workers import Workers
from flightpath.config.schema import Input, TimeSettings
from flightpath.errors import ArgumentError
from flightpath.geodesy.systems import System
from flightpath.readers.cells import Cells, GivenPositions, Statements, store_cells
from flightpath.readers.files import InputFile
from flightpath.readers.flights import FlightFile, flights_of
from flightpath.readers.meaning import roles
from flightpath.readers.options import Options
from flightpath.readers.text import TextLines, problems_at, unique_names
from flightpath.survey.store import Store

# The key in a table's attrs for what its file said beside the columns: their roles and units, and the ties.
READING = "reading"
_REQUIRED = ("fiducial", "easting", "northing")


def _as_arrow(column: pd.Series) -> pa.Array:
    """Numbers stay numbers, and all else becomes text."""
    # Whole numbers keep their digits, which an exponent would hide: 20240501100000 is a date and a time.
    if column.dtype == float and column.abs().max() < 1e15 and not (column % 1).any():
        column = column.astype("Int64")
    try:
        array = pa.array(column, from_pandas=True)
        is_number = pa.types.is_integer(array.type) or array.type == pa.float64()
        return array if is_number and isinstance(array, pa.Array) else as_texts(array)
    except pa.ArrowException:  # values of mixed kinds
        return as_texts(["" if missing else str(value) for value, missing in zip(column, column.isna(), strict=True)])


def read_dataframe(table: pd.DataFrame, grid: System, settings: Input, store: Store, workers: Workers) -> FlightFile:
    """The records of a table with fiducial, easting and northing in `grid`. Its rows count from 0."""
    said = table.attrs.get(READING, {})
    names = unique_names(map(str, table.columns))
    table = table.set_axis(names, axis="columns")
    # A duration has its own unit, whatever the file said of the numbers that it was made from.
    durations = [name for name in names if table[name].dtype.kind == "m"]
    table = table.assign(**{name: table[name].dt.total_seconds() for name in durations})
    units = said.get("units", {}) | dict.fromkeys(durations, "s")
    by_lower = {name.lower(): name for name in names}
    if lacking := [role for role in _REQUIRED if role not in by_lower]:
        raise ArgumentError(f"table has no column {' or '.join(lacking)}, only {roles.listing(names)}")
    used = {role: by_lower[role] for role in _REQUIRED}
    fiducial, east, north = (arguments.floats(f"table's {role}", table[used[role]]) for role in _REQUIRED)
    arguments.finite("table's fiducial", fiducial)
    # Degrees only choose the datum operations and help to sort the records. The positions are `raw`.
    latitude, longitude = grid.unproject(east, north)
    if np.isnan(latitude).all():
        raise ArgumentError(f"table has no position near the area of grid {grid.name}")
    raw = np.where(np.isnan(latitude), complex(np.nan, np.nan), as_points(east, north))
    problems = problems_at(np.isnan(latitude) & np.isfinite(east + north), f"too far from the area of grid {grid.name}")

    used |= {role: name for role, name in said.get("columns", {}).items() if name in names}
    used |= roles.named_columns(names, settings.columns.model_dump(exclude_none=True), "table")
    needed = roles.with_any_role(names) | set(used.values())
    columns = {name: _as_arrow(table[name]) for name in names if name in needed}
    lines = TextLines("table", repeated("", len(table)), np.arange(len(table)))
    cells = Cells(lines, columns, {"latitude": latitude, "longitude": longitude, "raw": raw}, problems)
    # The unit that was found for the file's time column says nothing of another.
    time = said.get("time", {}) if used.get("time") == said.get("columns", {}).get("time") else {}
    if time.get("is_plain"):  # seconds that have their dates in them already
        time = {"unit": "s", "zone": "UTC"}
        cells.beside["date"] = repeated("", len(table))
    if used.get("time") in durations:
        time = time | {"unit": "s"}
    stated = Statements(used, units, time_settings=TimeSettings(**time), positions=GivenPositions(grid))

    options = Options(Input(files=["table"]))
    source = InputFile(Source("table", b"").as_stream(), {}, options, store, workers)
    file = flights_of(store_cells(source, [cells], stated), "table", "table", options, store, workers)
    ties = frozenset(said.get("ties", ()))
    return replace(file, flights=[replace(flight, ties=flight.ties | ties) for flight in file.flights])
