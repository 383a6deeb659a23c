"""Give a file's cells their meaning: a fiducial, a position, a time, a line and a flight."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np
import pyarrow.compute as pc

from flightpath._utils.arrays import Floats
from flightpath._utils.choices import Choices
from flightpath._utils.table import Table
from flightpath._utils.text_arrays import Texts, as_texts
from flightpath.config.schema import TimeSettings
from flightpath.errors import FlightpathWarning
from flightpath.geodesy.systems import System
from flightpath.readers.formats.tape import Tape
from flightpath.readers.meaning import roles
from flightpath.readers.meaning.line_types import LineNames, name_lines, stated_kinds
from flightpath.readers.meaning.measures import MEASURES, measures
from flightpath.readers.meaning.numbers import to_floats
from flightpath.readers.meaning.positions import Positions, from_columns, from_references
from flightpath.readers.meaning.times import Times, read_times, to_seconds
from flightpath.readers.options import Options
from flightpath.readers.text import HEADER_ROWS, Cells, Rejection, TextLines, matches
from flightpath.survey import columns

_NO_LABEL = r"(?i)^(\*|nan|n/?a|null|none|-|-9999*(\.9*)?)$"


@dataclass
class Records:
    """The usable ones among some records of a file, as a table that `columns` describes, and the others' fate.

    Its `record` counts the records as they were given.

    `used` says which of the file's columns gave which role. `ties` and `traverses` are the labels that the
    file itself calls so. `midnight` and `time_scale` say what the seconds count from, as in `Times`. `details`
    are further facts for the summary.
    """

    name: str
    format: str
    table: Table
    system: System
    resolution_m: float
    rejected: list[Rejection]
    used: dict[str, str] = field(default_factory=dict)
    ties: frozenset[str] = frozenset()
    traverses: frozenset[str] = frozenset()
    warnings: list[FlightpathWarning] = field(default_factory=list)
    midnight: date | None = None
    time_scale: str = "unstated"
    details: dict[str, Any] = field(default_factory=dict)


def passed_names(names: Iterable[str], used: dict[str, str]) -> list[str]:
    """The columns that go through to the output, because none of ours takes their place."""
    consumed = {used.get(role) for role in ("fiducial", "line", "flight", *columns.POSITION_ROLES)}
    return [name for name in names if name not in consumed]


def as_labels(texts: Texts) -> Texts:
    """Line and flight names, without dummies and without the guard that our own CSV files put on formulas."""
    coded = texts.dictionary_encode()
    names = pc.replace_substring_regex(coded.dictionary, _NO_LABEL, "")
    return pc.replace_substring_regex(names, r"^'([-=+@])", r"\1").take(coded.indices)


def _table(lines: TextLines, found: Positions, known: dict[str, object], rejected: list[Rejection]) -> Table:
    """The records that have no problem. The others join `rejected`."""
    if len(bad := np.fromiter(found.problems, int, len(found.problems))):
        quoted = zip(lines.reject(bad, ""), found.problems.values(), strict=True)
        rejected += [(row, text, reason) for (row, text, _), reason in quoted]
    places = {"row": lines.rows, "record": np.arange(len(lines))}
    table = Table(places | {"latitude": found.latitude, "longitude": found.longitude} | known)
    return table.take(np.delete(table["record"], bad)) if len(bad) else table


def from_tape(tape: Tape, options: Options, choices: Choices) -> Records:
    name, rejected = tape.lines.name, list[Rejection]()
    found = from_references(tape.references, name, options, choices)
    warnings = found.warnings.copy()
    for index in np.flatnonzero(np.isnan(found.latitude) & ~tape.is_comment).tolist():
        found.problems.setdefault(index, f"too far from the zone's meridian for the {options.series} series")
    known: dict[str, object] = {"fiducial": tape.lines.rows.astype(float) if tape.fiducial is None else tape.fiducial}
    if tape.fiducial is None:
        warnings.append(FlightpathWarning("fiducials-counted", f"{name}: has no fiducials, so row numbers stand in"))
    table = _table(tape.lines, found, known, rejected)
    if tape.is_comment.any():
        table = table.without(tape.is_comment[table["record"]])
    details = {"skipped": int(tape.is_comment.sum())}
    return Records(name, "tape", table, found.system, found.resolution_m, rejected, warnings=warnings, details=details)


def stated_fiducials(cells: Cells, column: str) -> Floats:
    """The numbers of a column of fiducials, or its seconds if it holds times; NaN for what is neither."""
    fiducial = cells.mapped(column, to_floats)
    if cells.choices.once("fiducial is a time", lambda: np.isnan(fiducial).all()):
        return to_seconds(cells.columns[column], cells.choices.about("fiducial"))
    return np.where(np.abs(fiducial) < 1e15, fiducial, np.nan)


def _fiducial(cells: Cells, used: dict[str, str], times: Times | None, problems: dict[int, str]) -> Floats:
    if "fiducial" in used:
        fiducial, lacking = stated_fiducials(cells, used["fiducial"]), "no fiducial"
    elif times and cells.choices.once(
        "times differ", lambda: (np.diff(times.counter) == 0).sum() < 0.2 * len(cells.lines)
    ):
        fiducial, lacking = times.counter.round(6), "no time, which serves as the fiducial"
    else:
        cells.warn("fiducials-counted", "has no fiducial, nor a time for each record, so the records are counted")
        return (np.arange(len(cells.lines)) if cells.ordinals is None else cells.ordinals) + 1.0
    for index in np.flatnonzero(np.isnan(fiducial)).tolist():
        problems.setdefault(index, lacking)
    return fiducial


def _type_column(cells: Cells, used: dict[str, str]) -> dict[str, str]:
    """A column that is only called "type" may be about anything, so its values must show that it is about lines."""
    if "line" not in used or "line_type" in used:
        return {}
    likely = [
        name for name in roles.candidates(cells.columns, "line_type") if np.any(stated_kinds(cells.columns[name]))
    ]
    return {"line_type": likely[0]} if likely else {}


def _line_names(cells: Cells, used: dict[str, str]) -> LineNames:
    if "line" not in used:
        return LineNames(as_texts([]))
    types = cells.columns[used["line_type"]] if "line_type" in used else cells.line_types
    return name_lines(as_labels(cells.columns[used["line"]]), types, cells.choices)


def stated_roles(cells: Cells, named: dict[str, str]) -> dict[str, str]:
    """The columns that the format fixes, or that are `named` in the config."""
    # A survey's column names are meant for its tables; a GNSS log takes those that it has.
    wanted = {role: name for role, name in named.items() if not cells.is_gnss or name in cells.columns}
    return cells.roles | roles.named_columns(list(cells.columns), wanted, cells.lines.name)


def flight_column(cells: Cells, named: dict[str, str]) -> str | None:
    used = stated_roles(cells, named)
    likely = roles.candidates([name for name in cells.filled() if name not in used.values()], "flight")
    return used.get("flight") or next(iter(likely), None)


def with_likely_roles(cells: Cells, stated: dict[str, str]) -> dict[str, str]:
    """The `stated` roles, and for each other the likeliest column that is still free."""
    names, used = cells.filled(), dict(stated)
    for role in ("fiducial", "line", "flight", "date", *MEASURES):
        likely = roles.candidates([name for name in names if name not in used.values()], role)
        if role == "satellites":  # ns may as well hold N and S
            likely = [name for name in likely if not matches(cells.part(name, slice(HEADER_ROWS)), "(?i)^[NS]$").any()]
        if role not in used and likely:
            used[role] = likely[0]
    return used


def from_cells(cells: Cells, kind: str, options: Options) -> Records:
    used = cells.choices.once("stated roles", lambda: stated_roles(cells, options.named))
    found, position_columns = from_columns(cells, used, options)
    used = {role: column for role, column in used.items() if role not in columns.POSITION_ROLES} | position_columns
    return with_positions(cells, found, used, kind, options.input.time)


def _details(cells: Cells, found: Positions, used: dict[str, str], times: Times | None) -> dict[str, Any]:
    details: dict[str, Any] = {
        "instrument": cells.instrument,
        "crs_from": found.origin,
        "dates_from": "format" if times and times.midnight and cells.dates is not None else None,
        "units": {name: cells.units[name] for name in used.values() if cells.units.get(name)},
        "time": times
        and {"midnight": times.midnight and str(times.midnight), "scale": times.scale, "unit": times.unit},
    }
    return {"skipped": cells.skipped} | {key: value for key, value in details.items() if value}


def with_positions(
    cells: Cells, found: Positions, stated: dict[str, str], kind: str, settings: TimeSettings
) -> Records:
    """The records of cells whose positions are `found`. `stated` names the columns whose roles are settled."""
    used = dict(cells.choices.once("roles", lambda: with_likely_roles(cells, stated)))
    times = read_times(cells, used, settings, cells.flights, (found.latitude, found.longitude))
    used.pop("time", None)
    used |= {"time": times.column} if times and times.column else {}
    used |= cells.choices.once("type column", lambda: _type_column(cells, used))
    lines = _line_names(cells, used)
    known = {
        "fiducial": _fiducial(cells, used, times, found.problems),
        "seconds": times.seconds if times else None,
        **measures(cells, used, np.isfinite(found.latitude)),
        "label": lines.labels if "line" in used else None,
    }
    table = _table(cells.lines, found, {key: own for key, own in known.items() if own is not None}, cells.rejected)
    return Records(
        cells.lines.name, kind, table, found.system, found.resolution_m, cells.rejected, used,
        lines.ties, lines.traverses, found.warnings + cells.warnings,
        times.midnight if times else None, times.scale if times else "unstated", _details(cells, found, used, times),
    )  # fmt: skip
