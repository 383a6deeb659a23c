"""What a file's cells mean, judged once from a sample; and any block of its records as numbers, by that."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pyarrow as pa

from flightpath._utils.arrays import Ints
from flightpath._utils.table import Table
from flightpath._utils.text_arrays import matches
from flightpath.config.schema import TimeSettings
from flightpath.errors import FlightpathWarning
from flightpath.readers.cells import CellFile, Cells, Statements
from flightpath.readers.meaning import roles
from flightpath.readers.meaning.agreement import report_units
from flightpath.readers.meaning.line_types import as_labels, flight_codes, has_t_for_traverse, stated_kinds
from flightpath.readers.meaning.measures import HEIGHTS, MEASURES, height_sizes, likeliest_height, measures
from flightpath.readers.meaning.numbers import to_floats
from flightpath.readers.meaning.positions import PositionSource, sniff_positions
from flightpath.readers.meaning.time_column import sniff_time_column
from flightpath.readers.meaning.times import Clock, FileTiming, sniff_clock, sniff_times
from flightpath.readers.options import Options
from flightpath.readers.text import HEADER_ROWS, problems_at
from flightpath.survey.columns import POSITION_ROLES

# A file with no more records than this is its own sample.
_WHOLE_RECORDS = 150_000
# A larger one is judged by its start, some records spread over it, and unbroken runs around these parts of it.
# The longest run lasts over a minute at 1,000 Hz, which it takes to tell hhmmss from seconds.
_START = 2000
_SPREAD = 4000
_RUNS = {1 / 6: 16_000, 1 / 2: 64_000, 5 / 6: 16_000}
# A time serves as the fiducial unless this share of the records has that of the one before.
_REPEATED_TIMES = 0.2
# No counter is as large, and a float would lose its last digits.
_LARGEST_FIDUCIAL = 1e15


@dataclass(frozen=True)
class Description:
    """How every record of a file is read. `names` are the columns that this takes, and `used` gives them by role.

    A sensor's file has no `positions`. Where the fiducials are a column of times, they have a `fiducial_clock`.
    """

    names: list[str]
    used: dict[str, str]
    positions: PositionSource | None
    timing: FileTiming | None
    fiducials: Literal["column", "beside", "time", "count"]
    fiducial_clock: Clock | None
    t_is_traverse: bool
    height_sizes: dict[str, float]
    warnings: list[FlightpathWarning]


def _sampled(count: int) -> Ints:
    if count <= _WHOLE_RECORDS:
        return np.arange(count)
    is_picked = np.zeros(count, bool)
    is_picked[:_START] = True
    is_picked[:: count // _SPREAD + 1] = True
    is_picked[-1] = True
    for middle, length in _RUNS.items():
        first = int(middle * count) - length // 2
        is_picked[first : first + length] = True
    return np.flatnonzero(is_picked)


def _needed_columns(file: CellFile, stated: dict[str, str]) -> list[str]:
    """Those that may get a meaning, and the column after each angle, which may hold its hemisphere."""
    needed = roles.with_any_role(file.names) | set(stated.values())
    angles = {name for role in ("latitude", "longitude", "x", "y") for name in roles.all_candidates(needed, role)}
    angles |= {stated[role] for role in ("latitude", "longitude") if role in stated}
    needed |= {following for name, following in zip(file.names, file.names[1:], strict=False) if name in angles}
    return [name for name in file.names if name in needed]


def _stated_roles(file: CellFile, named: dict[str, str]) -> dict[str, str]:
    """The columns that the format fixes, or that are `named` in the config."""
    # A survey's column names are meant for its tables; a log or a tape takes those that it has.
    is_table = not (file.stated.is_gnss or file.stated.positions)
    wanted = {role: name for role, name in named.items() if is_table or name in file.names}
    return {**file.stated.roles, **roles.named_columns(file.names, wanted, file.name)}


def _with_likely_roles(cells: Cells, stated: dict[str, str], has_positions: bool) -> dict[str, str]:
    """The `stated` roles, and for each other the likeliest column that is still free."""
    used = dict(stated)
    for role in ("fiducial", "line", "flight", "date", *MEASURES):
        if role in used:
            continue
        free = [name for name in cells.filled() if name not in used.values()]
        if role in HEIGHTS:
            if has_positions and (height := likeliest_height(cells, free, role)):
                used[role] = height
            continue
        likely = roles.candidates(free, role)
        if role == "satellites":  # ns may as well hold N and S
            likely = [name for name in likely if not matches(cells.columns[name][:HEADER_ROWS], "(?i)^[NS]$").any()]
        if likely:
            used[role] = likely[0]
    return used


def _type_column(cells: Cells, used: dict[str, str]) -> dict[str, str]:
    """A column that is only called "type" may be about anything, so its values must show that it is about lines."""
    if "line" not in used or "line_type" in used:
        return {}
    likely = [name for name in roles.candidates(cells.columns, "line_type") if np.any(stated_kinds(cells.texts(name)))]
    return {"line_type": likely[0]} if likely else {}


def _line_types(cells: Cells, used: dict[str, str]) -> pa.Array | None:
    if "line" not in used:
        return None
    return cells.texts(used["line_type"]) if "line_type" in used else cells.beside.get("line_type")


def _fiducial_clock(cells: Cells, column: str, flights: Ints) -> Clock | None:
    """What the file says of its times is not about its fiducials."""
    if np.isfinite(to_floats(cells.columns[column])).any():
        return None
    alone = Cells(cells.lines, {"time": cells.columns[column]}, stated=Statements())
    found = sniff_time_column(alone, ("time",), TimeSettings())
    if found is None:
        return None
    return sniff_clock(replace(found, names=(column,)), "fiducial", None, cells, Table({}), flights)


def _has_distinct_times(cells: Cells, timing: FileTiming) -> bool:
    counter = timing.clock.times(Table(timing.parse(cells))).counter
    return bool((np.diff(counter) == 0).sum() < _REPEATED_TIMES * len(counter))


def describe(file: CellFile, options: Options) -> Description:
    stated = _stated_roles(file, options.named)
    names = _needed_columns(file, stated)
    _, sample = file.cells(_sampled(len(file)), names, with_text=False)

    positions = None if options.by_time else sniff_positions(sample, stated, options)
    if positions:
        stated = {role: name for role, name in stated.items() if role not in POSITION_ROLES} | positions.columns
    used = _with_likely_roles(sample, stated, has_positions=positions is not None)
    flights = flight_codes(sample.texts(used["flight"]))[1] if "flight" in used else np.zeros(len(sample.lines), int)
    if (np.diff(flights) < 0).any():
        sample = sample.take(np.argsort(flights, kind="stable"))
        flights = np.sort(flights)
    track = (lambda: positions.parse(sample)[:2]) if positions else None
    timing = sniff_times(sample, used, options.input.time, flights, track)
    used.pop("time", None)
    if timing and timing.column:
        used["time"] = timing.column
    unit = timing.clock.column.unit if timing else None
    report_units(sample, used, unit.name if unit and unit.source == "file" else None)
    used |= _type_column(sample, used)
    types = _line_types(sample, used)

    fiducials: Literal["column", "beside", "time", "count"] = "count"
    if "fiducial" in sample.beside:
        fiducials = "beside"
    elif "fiducial" in used:
        fiducials = "column"
    elif positions and timing and _has_distinct_times(sample, timing):
        fiducials = "time"
    elif positions:
        lack = "and its times repeat" if timing else "nor a time for each record"
        sample.warn("fiducials-counted", f"has no fiducial, {lack}, so the records are counted")
    return Description(
        names=names,
        used=used,
        positions=positions,
        timing=timing,
        fiducials=fiducials,
        fiducial_clock=_fiducial_clock(sample, used["fiducial"], flights) if fiducials == "column" else None,
        t_is_traverse=types is not None and has_t_for_traverse(types),
        height_sizes=height_sizes(sample, used) if positions else {},
        warnings=sample.warnings,
    )


def _fiducials(
    description: Description, cells: Cells, records: Ints, times: Table
) -> tuple[dict[str, Any], dict[int, str]]:
    """The columns that give the fiducials, and the records that have none."""
    if clock := description.fiducial_clock:
        parsed = clock.parse(cells)
        return parsed, problems_at(np.isnan(clock.written(Table(parsed))), "no fiducial")
    if description.fiducials == "column":
        numbers = to_floats(cells.columns[description.used["fiducial"]])
        numbers[np.abs(numbers) >= _LARGEST_FIDUCIAL] = np.nan
        return {"fiducial": numbers}, problems_at(np.isnan(numbers), "no fiducial")
    if description.fiducials == "time" and description.timing:
        is_untimed = np.isnan(description.timing.clock.written(times))
        return {}, problems_at(is_untimed, "no time, which serves as the fiducial")
    if description.positions is None:
        return {}, {}
    return {"fiducial": cells.beside["fiducial"] if description.fiducials == "beside" else records + 1.0}, {}


def parse(description: Description, cells: Cells, records: Ints) -> tuple[Table, dict[int, str]]:
    """These `records` as numbers and labels, and why some of them cannot be used.

    Times stay as written, until `flights.py` has a whole flight of them.
    """
    used = description.used
    table = Table({"row": cells.lines.rows, "record": records})
    if description.timing:
        table = table.assign(**description.timing.parse(cells))
    fiducials, problems = _fiducials(description, cells, records, table)
    table = table.assign(**fiducials)
    if description.positions is None:
        return table, {}

    latitude, longitude, of_positions = description.positions.parse(cells)
    measured = measures(cells, used, description.height_sizes, np.isfinite(latitude))
    table = table.assign(latitude=latitude, longitude=longitude, **measured)
    if "raw" in cells.beside:
        table = table.assign(raw=cells.beside["raw"])
    if "line" in used:
        table = table.assign(label=as_labels(cells.texts(used["line"])))
    types = _line_types(cells, used)
    if types is not None:
        table = table.assign(line_type=types)
    return table, problems | of_positions
