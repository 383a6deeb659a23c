"""`flightpath.read_flight`: a flight file as a table."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from flightpath._utils import arguments
from flightpath._utils.arrays import Floats
from flightpath._utils.table import Table, end_to_end
from flightpath._utils.units import DAY_S, metres_in
from flightpath._utils.wording import counted
from flightpath._utils.workers import Workers
from flightpath.api.common import announce, config_of, temporary_store
from flightpath.config.schema import TimeSettings
from flightpath.errors import FlightpathWarning
from flightpath.geodesy.systems import SystemName, system_name
from flightpath.pipeline.choose_grid import choose_grid
from flightpath.pipeline.find_files import find_files
from flightpath.pipeline.order import InOrder, order
from flightpath.pipeline.read import read
from flightpath.readers.dataframe import READING
from flightpath.readers.meaning import roles
from flightpath.readers.meaning.column_units import ColumnUnit, first_known
from flightpath.readers.meaning.measures import HEIGHTS, MEASURES
from flightpath.readers.meaning.numbers import holds_numbers, to_floats
from flightpath.readers.options import Options
from flightpath.readers.text import unique_names
from flightpath.survey.columns import PASSED, output_names
from flightpath.survey.model import Delivery, Workspace
from flightpath.survey.passed import passed_columns
from flightpath.survey.rejected import Rejected, RejectedRecords


def _source_of(role: str, entry: dict[str, Any]) -> tuple[str | None, str, str | None]:
    """The column that gave a file this role, its stated unit, and for a time the unit that was found."""
    name = entry["columns"].get(role)
    return name, entry.get("units", {}).get(name, ""), entry.get("time", {}).get("unit") if role == "time" else None


def _unit_beyond_name(name: str, stated: str, heights_m: Floats) -> str | None:
    """The unit that a file stated for a height, if the column's name alone would give other metres."""
    known = first_known(stated, metres_in)
    if known is None:
        # An unknown unit has left the records without this height.
        return stated if np.isnan(heights_m).all() else None
    by_name = first_known(name, metres_in) or ColumnUnit()
    return known.written if known.size != by_name.size else None


def _reading(delivery: Delivery, whole: Table, settings: TimeSettings) -> tuple[dict[str, Any], dict[str, Any]]:
    """What `check_lines` needs to read the table as a run read the files, and the columns to add for that.

    A column is added where no one column of the files can stand for a role. A height's unit gets a column too,
    because pandas drops the attrs when it joins tables, and feet would then pass for metres.
    """
    entries = [entry for entry in delivery.inputs if "columns" in entry]
    names = output_names(delivery.passed)
    time = settings.model_dump(exclude_none=True)
    columns = {}
    units = {}
    added: dict[str, Any] = {}
    for role, key in ({"time": "seconds"} | MEASURES).items():
        if key not in whole:
            continue
        (name, unit, time_unit), *others = {_source_of(role, entry) for entry in entries}
        # Dates in comments and headers are in no column.
        lacks_dates = role == "time" and (whole[key] >= DAY_S).any() and any("dates_from" in entry for entry in entries)
        if others or lacks_dates or f"{PASSED}{name}" not in names:
            columns[role] = unique_names([*names.values(), key])[-1]
            added[columns[role]] = whole[key]
            time = {"is_plain": True} if role == "time" else time
        else:
            columns[role] = names[f"{PASSED}{name}"]
            units[columns[role]] = unit
            time |= {"unit": time_unit} if time_unit else {}
            unit_column = f"{columns[role]}_unit"
            has_own_units = any(roles.words_of(one).startswith(roles.words_of(unit_column)) for one in names.values())
            if role in HEIGHTS and not has_own_units and (own := _unit_beyond_name(columns[role], unit, whole[key])):
                added[unit_column] = own
    if date := names.get(f"{PASSED}{entries[0]['columns'].get('date')}"):
        columns["date"] = date
        units[date] = _source_of("date", entries[0])[1]
    ties = sorted({tie for recording in delivery.recordings for tie in recording.ties})
    said = {
        "columns": columns,
        "units": {name: unit for name, unit in units.items() if unit},
        "time": time,
        "ties": ties,
    }
    return {key: value for key, value in said.items() if value}, added


def _as_table(delivery: Delivery, flights: list[InOrder], settings: TimeSettings) -> pd.DataFrame:
    passed = [
        passed_columns(recording, one.table["record"], delivery.passed)
        for recording, one in zip(delivery.recordings, flights, strict=True)
    ]
    whole = end_to_end([one.table.assign(easting=one.raw.real, northing=one.raw.imag) for one in flights])
    names = np.array([recording.name for recording in delivery.recordings], object)
    whole = whole.assign(flight=names.repeat([len(one.table) for one in flights]))
    found = {name: whole[name] for name in ("fiducial", "easting", "northing")}
    if len(flights) > 1 or "flight" in delivery.inputs[0]["columns"]:
        found["flight"] = whole["flight"]
    label_names = {"label": "line"} if "label" in whole else {}
    for key, name in (label_names | output_names(delivery.passed)).items():
        texts = whole[key] if key in whole else pa.concat_arrays([own[key] for own in passed])
        found[name] = to_floats(texts) if key != "label" and holds_numbers(texts) else texts.to_pandas()
    reading, added = _reading(delivery, whole, settings)
    table = pd.DataFrame(found | added)
    table.attrs |= {READING: reading} if reading else {}
    return table


def _rejection_warnings(rejected: list[Rejected]) -> list[FlightpathWarning]:
    if not rejected:
        return []
    first = rejected[0]
    text = f"{counted(len(rejected), 'record')} rejected, which attrs['rejected'] lists"
    return [
        FlightpathWarning("records-rejected", f"{text}. The first is {first.file}, row {first.row}: {first.reason}")
    ]


def read_flight(
    path: str | Path,
    crs: SystemName | None = None,
    grid: SystemName = "auto",
    *,
    transform: dict[str, Any] | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Read a flight file of any format into a table, in flight order. Nothing is despiked or corrected.

    Parameters
    ----------
    path
        The file, packed or not, or a pattern such as ``"tapes/*.tape"``.
    crs
        The datum or grid of its positions: a name from docs/datums.md, an EPSG number or a `pyproj.CRS`.
        Grid references, and eastings and northings, need it unless the file says it.
    grid
        The map grid of the result. ``"auto"`` is the Austrian strip, and elsewhere the WGS84 UTM zone.
    transform
        The config's ``transform``, such as ``{"operation": "EPSG:1619"}``.
    **settings
        Other keys of the config's ``input``, such as ``columns={"time": "Gtm_sec"}`` or ``encoding="cp1250"``.

    Returns
    -------
    pandas.DataFrame
        ``fiducial``, then ``easting`` and ``northing`` in metres of `grid`, then ``flight`` and ``line`` if
        the file has them, then its other columns. ``attrs["grid"]`` names the grid. ``attrs["rejected"]``
        lists the file, row, text and reason of each record that could not be used. ``attrs["reading"]`` keeps
        the roles, units and ties that the file stated, for `check_lines`. Where no one column of the file
        gives the time or a height, the table ends with ``seconds``, ``clearance_m`` or ``altitude_m``.
        A height that is not in metres, and whose name does not say so, has its unit in a column such as
        ``radalt_unit``.

    Warns
    -----
    FlightpathWarning
        If records were rejected, and of whatever else a run would warn.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     tape = Path(folder, "flight.tape")
    ...     _ = tape.write_text("1002 33|U|XP|0212|4053\\n1001 33|U|XP|0209|4053\\n")
    ...     flight = read_flight(tape, crs="gba1987")
    >>> flight.attrs["grid"], flight.round(2).loc[0].to_dict()
    ('M34', {'fiducial': 1001.0, 'easting': 3028.52, 'northing': 5341105.07})
    """
    reading = {"files": [arguments.path("path", path)], "crs": None if crs is None else system_name("crs", crs)}
    config = config_of({"input": settings | reading, "grid": system_name("grid", grid), "transform": transform})
    with temporary_store() as store:
        workers = Workers(1)
        delivery = read(find_files(config, None), Options(config.input, config.transform.series), store, workers)
        frame, of_grid = choose_grid(config, delivery)
        flights = [order(Workspace(config, frame, store, workers), recording) for recording in delivery.recordings]
        table = _as_table(delivery, flights, config.input.time)
        every = delivery.rejected + [own for one in flights for own in one.rejected]
        rejected = RejectedRecords(store, every, [entry["file"] for entry in delivery.inputs])[:]
    of_order = [warning for one in flights for warning in one.warnings]
    announce(delivery.warnings + of_grid + of_order + _rejection_warnings(rejected))
    table.attrs |= {"grid": frame.grid.name, "rejected": [record._asdict() for record in rejected]}
    return table
