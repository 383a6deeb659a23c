"""The one way from a file to its flights: recognise, split, describe, parse, gather."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from flightpath._utils.arrays import Floats, Ints, sample
from flightpath._utils.table import Table
from flightpath._utils.text_arrays import buffers
from flightpath._utils.workers import Workers
from flightpath.errors import FlightpathWarning, InputError
from flightpath.geodesy.systems import System
from flightpath.readers.blocks import ParsedFile, counted_on, parse_blocks
from flightpath.readers.cells import CellFile
from flightpath.readers.description import Description, describe
from flightpath.readers.files import InputFile, each_member
from flightpath.readers.meaning.line_types import LineNames, name_lines, renamed_ties, tie_name
from flightpath.readers.meaning.measures import MEASURES
from flightpath.readers.meaning.times import FileTiming
from flightpath.readers.options import Options
from flightpath.readers.recognise import read_cells, recognise
from flightpath.readers.sections import section_cuts
from flightpath.survey.columns import POSITION_ROLES
from flightpath.survey.originals import Originals
from flightpath.survey.store import LongTable, Store

_SAMPLED_FIXES = 100
# After a pause as long as a night, the records are those of another day's flight.
_NIGHT_S = 8 * 3600
# What a flight's table takes over from its parsed records, as far as they have it.
_KEPT = ("row", "record", "latitude", "longitude", "raw", "fiducial", *MEASURES.values())


@dataclass(frozen=True)
class FlightTable:
    """One flight's records from one file, in the store under `key`. `name` is empty if the file gives none."""

    name: str
    key: int
    count: int
    first_row: int
    sample: tuple[Floats, Floats]
    has_labels: bool
    ties: frozenset[str]
    traverses: frozenset[str]


@dataclass(frozen=True)
class FlightFile:
    """A file, or a member of an archive, read.

    `used` says which of its columns gave which role, and `passed` names those that go through to the output. Its
    seconds count from the start of the day `midnight`, on the clock `time_scale`. `details` are for the summary.
    """

    name: str
    stem: str
    format: str
    system: System
    resolution_m: float
    used: dict[str, str]
    passed: list[str]
    midnight: date | None
    time_scale: str
    details: dict[str, Any]
    flights: list[FlightTable]
    originals: Originals
    rejected: LongTable
    warnings: list[FlightpathWarning]

    @property
    def traverses(self) -> frozenset[str]:
        """The labels that the file itself calls so."""
        return frozenset[str]().union(*(flight.traverses for flight in self.flights))


def require_readable(name: str, usable: int, rejected: LongTable, without_fix: int = 0) -> None:
    """A receiver that waits long for its first fix has not written an unreadable file."""
    if usable and len(rejected) - without_fix <= usable:
        return
    if not len(rejected):
        raise InputError(f"{name}: there are no records with a position")
    some = rejected.take(sample(np.arange(len(rejected))))
    reasons = some["reason"].to_pylist()
    usual = Counter(reasons).most_common(1)[0][0]
    first = min((k for k, reason in enumerate(reasons) if reason == usual), key=lambda k: some["row"][k])
    raise InputError(
        f"{name}: {len(rejected)} of {usable + len(rejected)} records are unreadable. "
        f'Row {some["row"][first]}, "{some["text"][first].as_py()[:80]}": {usual}'
    )


def with_ties_apart(flight: FlightTable, traverses: frozenset[str], store: Store) -> FlightTable:
    """With those ties renamed whose number a traverse has in another flight or file."""
    shared = flight.ties & traverses
    if not shared:
        return flight
    table = store.take(flight.key)
    key = store.put(table.assign(label=renamed_ties(table["label"], shared)))
    return replace(flight, key=key, ties=frozenset(tie_name(tie, shared) for tie in flight.ties))


def _clocks(description: Description, timing: FileTiming | None, parsed: Table) -> dict[str, Floats]:
    """The columns of a flight that are counted on past midnight."""
    found = {}
    if timing:
        times = timing.times(parsed)
        found["seconds"] = times.seconds
        if description.fiducials == "time":
            found["fiducial"] = times.counter
    if description.fiducial_clock:
        found["fiducial"] = description.fiducial_clock.times(parsed).counter
    return found


def _stored(name: str, parsed: Table, clocks: dict[str, Floats], description: Description, store: Store) -> FlightTable:
    table = parsed.select(_KEPT).assign(**clocks)
    if description.fiducials == "time":
        table = table.assign(fiducial=table["fiducial"].round(6))
    lines = LineNames(None)
    if "label" in parsed:
        lines = name_lines(parsed["label"], parsed.columns.get("line_type"), description.t_is_traverse)
        table = table.assign(label=lines.labels)
    table = table.without(~parsed["is_usable"])
    some = sample(np.flatnonzero(np.isfinite(table["latitude"])), _SAMPLED_FIXES)
    return FlightTable(
        name=name,
        key=store.put(table),
        count=len(table),
        first_row=int(table["row"][0]),
        sample=(table["latitude"][some], table["longitude"][some]),
        has_labels="label" in table and len(buffers(table["label"])[0]) > 0,
        ties=lines.ties,
        traverses=lines.traverses,
    )


def counted_stretches(
    parsed: ParsedFile, flight: str, cuts: list[int], description: Description, timing: FileTiming | None
) -> Iterator[tuple[Table, dict[str, Floats]]]:
    """A flight's stretches as they were parsed, each with its seconds, and its fiducials if those are times."""
    before: dict[str, Floats] = {}
    for overlap, table in parsed.stretches(flight, cuts):
        clocks = _clocks(description, timing, table)
        if overlap:
            clocks = {key: counted_on(values, overlap, before[key]) for key, values in clocks.items()}
        yield table.slice(overlap, len(table)), clocks
        before = clocks


class _Gathered(NamedTuple):
    tables: list[FlightTable]
    warnings: list[FlightpathWarning]


def _long_pause(file: str, flight: str, rows: Ints, seconds: Floats) -> list[FlightpathWarning]:
    timed = np.flatnonzero(np.isfinite(seconds))
    jumps_s = np.abs(np.diff(seconds[timed]))
    is_pause = jumps_s > _NIGHT_S
    # One wrong stamp makes two jumps in a row.
    is_pause &= ~np.r_[False, is_pause[:-1]] & ~np.r_[is_pause[1:], False]
    if not is_pause.any():
        return []
    first = int(is_pause.argmax())
    cause = f"the time jumps by {jumps_s[first] / 3600:.0f} hours within {f'flight {flight}' if flight else 'the file'}"
    advice = "Its days count as one flight, with the first day's date. Give each day a flight name, or a file"
    return [FlightpathWarning("flight-spans-days", f"{file}, row {rows[timed[first + 1]]}: {cause}. {advice}")]


def _gather(
    file: str, parsed: ParsedFile, flight: str, cuts: list[int], description: Description, store: Store
) -> _Gathered:
    """One flight, or its sections. In a file of several, it may turn out to have a unit of time of its own."""
    timing = description.timing
    warnings = []
    stretches: Iterable[tuple[Table, dict[str, Floats]]]
    if timing and len(parsed.flights) > 1:
        whole = parsed.take(flight, 0, parsed.count(flight))
        timing, unit = timing.of_flight(whole)
        if unit:
            warnings.append(timing.unit_warning(f"{file}, flight {flight}", unit, "input"))
        stretches = [(whole, _clocks(description, timing, whole))]
    else:
        stretches = counted_stretches(parsed, flight, cuts, description, timing)
    tables = []
    for table, clocks in stretches:
        if table["is_usable"].any():
            tables.append(_stored(flight, table, clocks, description, store))
        if "seconds" in clocks and not cuts:
            warnings += _long_pause(file, flight, table["row"], clocks["seconds"])
    return _Gathered(tables, warnings)


def _details(file: CellFile, description: Description) -> dict[str, Any]:
    units = file.stated.units
    details: dict[str, Any] = {
        "instrument": file.stated.instrument,
        "crs_from": description.positions and description.positions.origin,
        "dates_from": None,
        "units": {name: units[name] for name in description.used.values() if units.get(name)},
    }
    if timing := description.timing:
        midnight = timing.reference.midnight
        unit = timing.clock.column.unit
        details["time"] = {
            "midnight": midnight and str(midnight),
            "scale": timing.reference.scale,
            "unit": unit and unit.name,
        }
        if midnight and timing.dates and timing.dates.place != "columns":
            details["dates_from"] = "format"
    return {"skipped": file.skipped} | {key: value for key, value in details.items() if value}


def flights_of(file: CellFile, stem: str, kind: str, options: Options, store: Store, workers: Workers) -> FlightFile:
    """With `Options.may_cut`, a very long file that names no flight gives several tables with no name: its sections."""
    require_readable(file.name, file.usable, file.rejected, file.without_fix)
    description = describe(file, options)
    positions = description.positions
    assert positions is not None, "only a sensor's file has none"
    parsed = parse_blocks(file, description, store, workers)
    rejected = LongTable(store, file.rejected.keys + parsed.rejected.keys)
    require_readable(file.name, file.usable - len(parsed.rejected), rejected, file.without_fix)

    cuts = section_cuts(parsed, description) if options.may_cut else []
    warnings = list(description.warnings)
    timing = description.timing
    if timing:
        timing = timing.checked(lambda: (table for name in parsed.flights for _, table in parsed.stretches(name, cuts)))
        description = replace(description, timing=timing)
        warnings += timing.warnings(file.name, options.section)
    gathered = list(
        workers.each(
            "Gathering", lambda name: _gather(file.name, parsed, name, cuts, description, store), list(parsed.flights)
        )
    )
    parsed.records.drop()

    flights = sorted((table for one in gathered for table in one.tables), key=lambda flight: flight.first_row)
    traverses = frozenset[str]().union(*(flight.traverses for flight in flights))
    flights = [with_ties_apart(flight, traverses, store) for flight in flights]
    ties = frozenset[str]().union(*(flight.ties for flight in flights))
    consumed = {description.used.get(role) for role in ("fiducial", "line", "flight", *POSITION_ROLES)}
    passed = [name for name in file.names if name not in consumed]
    if not passed:
        file.originals.cells.drop()
    return FlightFile(
        name=file.name,
        stem=stem,
        format=kind,
        system=positions.system,
        resolution_m=positions.resolution_m,
        used=description.used,
        passed=passed,
        midnight=timing.reference.midnight if timing else None,
        time_scale=timing.reference.scale if timing else "unstated",
        details=_details(file, description),
        flights=[replace(flight, ties=ties) for flight in flights],
        originals=file.originals,
        rejected=rejected,
        warnings=warnings + [warning for one in gathered for warning in one.warnings],
    )


def read_file(
    path: Path, name: str, options: Options, store: Store, workers: Workers
) -> tuple[list[FlightFile], dict[Path, str]]:
    """The flights of a file, or of each member of an archive, and the SHA-256 of each file that was read."""

    def read(file: InputFile) -> FlightFile:
        kind = recognise(file)
        return flights_of(read_cells(file, kind), file.stream.stem, kind.name, options, store, workers)

    return each_member(path, name, read, options, store, workers)
