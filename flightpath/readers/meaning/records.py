"""Give a file's cells their meaning: a fiducial, a position, a time, a line and a flight."""

from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from flightpath._utils.arrays import Floats, Ints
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
    """The usable records of one file, as a table that `columns` describes, and what became of the others.

    `used` says which of the file's columns gave which role. `ties` and `traverses` are the labels that the
    file itself calls so. `midnight` and `time_scale` say what the seconds count from, as in `Times`. `details`
    are further facts for the summary.
    """

    name: str
    stem: str
    format: str
    table: pd.DataFrame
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


def as_labels(texts: Texts) -> Texts:
    """Line and flight names, without dummies and without the guard that our own CSV files put on formulas."""
    coded = texts.dictionary_encode()
    names = pc.replace_substring_regex(coded.dictionary, _NO_LABEL, "")
    return pc.replace_substring_regex(names, r"^'([-=+@])", r"\1").take(coded.indices)


def _table(lines: TextLines, found: Positions, known: dict[str, object], rejected: list[Rejection]) -> pd.DataFrame:
    """The records that have no problem. The others join `rejected`."""
    bad = np.fromiter(found.problems, int, len(found.problems))
    rejected += [
        (row, text, found.problems[k]) for k, (row, text, _) in zip(found.problems, lines.reject(bad, ""), strict=True)
    ]
    given = {"row": lines.rows, "text": lines.texts, "latitude": found.latitude, "longitude": found.longitude} | known
    table = pd.DataFrame(
        {name: columns.text_column(v) if isinstance(v, pa.Array) else v for name, v in given.items()}, copy=False
    )
    return table.drop(index=bad) if len(bad) else table


def from_tape(tape: Tape, stem: str, options: Options, rejected: list[Rejection]) -> Records:
    name = tape.lines.name
    found = from_references(tape.references, name, options)
    warnings = found.warnings.copy()
    for index in np.flatnonzero(np.isnan(found.latitude) & ~tape.is_comment).tolist():
        found.problems.setdefault(index, f"too far from the zone's meridian for the {options.series} series")
    known: dict[str, object] = {"fiducial": tape.lines.rows.astype(float) if tape.fiducial is None else tape.fiducial}
    if tape.fiducial is None:
        warnings.append(FlightpathWarning("fiducials-counted", f"{name}: has no fiducials, so row numbers stand in"))
    if tape.rest is not None:
        known[columns.PASSED + "rest"] = tape.rest
    table = _table(tape.lines, found, known, rejected)
    if tape.is_comment.any():
        table = table.drop(index=np.flatnonzero(tape.is_comment))
    details = {"skipped": int(tape.is_comment.sum())}
    return Records(
        name, stem, "tape", table, found.system, found.resolution_m, rejected, warnings=warnings, details=details
    )


def _fiducial(cells: Cells, used: dict[str, str], times: Times | None, problems: dict[int, str]) -> Floats:
    if "fiducial" in used:
        texts, lacking = cells.columns[used["fiducial"]], "no fiducial"
        fiducial = to_floats(texts)
        fiducial = (
            to_seconds(texts) if np.isnan(fiducial).all() else np.where(np.abs(fiducial) < 1e15, fiducial, np.nan)
        )
    elif times and (np.diff(times.counter) == 0).sum() < 0.2 * len(times.counter):
        fiducial, lacking = times.counter.round(6), "no time, which serves as the fiducial"
    else:
        cells.warn("fiducials-counted", "has no fiducial, nor a time for each record, so the records are counted")
        everything = np.sort(np.r_[cells.lines.rows, [row for row, _, _ in cells.rejected]])
        is_one_a_row = (np.diff(cells.lines.rows) > 0).all()
        return (
            np.searchsorted(everything, cells.lines.rows) + 1.0 if is_one_a_row else np.arange(len(cells.lines)) + 1.0
        )
    for index in np.flatnonzero(np.isnan(fiducial)).tolist():
        problems.setdefault(index, lacking)
    return fiducial


def _line_names(cells: Cells, used: dict[str, str]) -> LineNames:
    if "line" not in used:
        return LineNames(as_texts([]))
    # A column that is only called "type" may be about anything, so its values must show that it is about lines.
    likely = [n for n in roles.candidates(cells.columns, "line_type") if np.any(stated_kinds(cells.columns[n]))]
    if "line_type" not in used and likely:
        used["line_type"] = likely[0]
    types = cells.columns[used["line_type"]] if "line_type" in used else cells.line_types
    return name_lines(as_labels(cells.columns[used["line"]]), types)


def from_cells(cells: Cells, stem: str, kind: str, options: Options) -> Records:
    # A survey's column names are meant for its tables; a GNSS log takes those that it has.
    wanted = {role: name for role, name in options.named.items() if not cells.is_gnss or name in cells.columns}
    named = roles.named_columns(list(cells.columns), wanted, cells.lines.name)
    used = cells.roles | named
    found, position_columns = from_columns(cells, used, options)
    used = {role: column for role, column in used.items() if role not in columns.POSITION_ROLES} | position_columns
    return with_positions(cells, found, used, stem, kind, options.input.time)


def flight_numbers(names: Texts) -> Ints:
    """A number for each record's flight. A record that names none belongs to the flight before it."""
    codes, named = names.dictionary_encode().indices.to_numpy(), np.flatnonzero(pc.not_equal(names, ""))
    if len(named) in (0, len(names)):
        return codes
    return codes[named[(np.searchsorted(named, np.arange(len(names)), side="right") - 1).clip(0)]]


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
    cells: Cells, found: Positions, used: dict[str, str], stem: str, kind: str, settings: TimeSettings
) -> Records:
    """The records of cells whose positions are `found`. `used` names the columns whose roles are settled."""
    names = cells.filled()
    for role in ("fiducial", "line", "flight", "date", *MEASURES):
        likely = roles.candidates([name for name in names if name not in used.values()], role)
        if role == "satellites":  # ns may as well hold N and S
            likely = [name for name in likely if not matches(cells.columns[name][:HEADER_ROWS], "(?i)^[NS]$").any()]
        if role not in used and likely:
            used[role] = likely[0]
    flights = as_labels(cells.columns[used["flight"]]) if "flight" in used else None
    numbers = None if flights is None else flight_numbers(flights)
    times = read_times(cells, used, settings, numbers, (found.latitude, found.longitude))
    used.pop("time", None)
    used |= {"time": times.column} if times and times.column else {}
    lines = _line_names(cells, used)
    consumed = {used.get(role) for role in ("fiducial", "line", "flight", *columns.POSITION_ROLES)}
    known = {
        "fiducial": _fiducial(cells, used, times, found.problems),
        "seconds": times.seconds if times else None,
        **measures(cells, used, np.isfinite(found.latitude)),
        "label": lines.labels if "line" in used else None,
        "flight": flights,
        **{columns.PASSED + column: texts for column, texts in cells.columns.items() if column not in consumed},
    }
    table = _table(cells.lines, found, {key: own for key, own in known.items() if own is not None}, cells.rejected)
    return Records(
        cells.lines.name, stem, kind, table, found.system, found.resolution_m, cells.rejected, used,
        lines.ties, lines.traverses, found.warnings + cells.warnings,
        times.midnight if times else None, times.scale if times else "unstated", _details(cells, found, used, times),
    )  # fmt: skip
