"""A file's records, given their meaning and stored flight by flight."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeAlias

import numpy as np
import pyarrow as pa

from flightpath._utils.arrays import Floats, Ints, at, grouped, sample
from flightpath._utils.choices import Choices
from flightpath._utils.shelf import Piece, Shelved
from flightpath._utils.table import Table, end_to_end
from flightpath._utils.text_arrays import as_texts, buffers
from flightpath.errors import InputError
from flightpath.readers.formats.tape import read_tape
from flightpath.readers.meaning.line_types import renamed_ties, tie_name
from flightpath.readers.meaning.records import Records, from_tape, passed_names
from flightpath.readers.options import Bench, Options
from flightpath.readers.sections import in_sections, is_too_long
from flightpath.readers.shelved_cells import Batch, ShelvedCells
from flightpath.readers.spool import Spool
from flightpath.readers.text import Cells, Rejection, TextLines
from flightpath.survey.originals import Originals
from flightpath.survey.store import Store

# A receiver that waits long for its first fix has not written an unreadable file.
_HARMLESS = ("no fix", "no valid fix")
_SAMPLED_FIXES = 100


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


@dataclass(frozen=True)
class FlightFile:
    """A file, or a member of an archive. Its `facts` have all its rejections, ties and traverses, but no table.

    `passed` names those of its columns that go through to the output.
    """

    stem: str
    facts: Records
    flights: list[FlightTable]
    originals: Originals
    passed: list[str]


# What a batch leaves: its records' facts, and its flights.
_Kept: TypeAlias = tuple[Records, list[FlightTable]]


def require_readable(name: str, usable: int, rejected: list[Rejection]) -> None:
    broken = [rejection for rejection in rejected if rejection[2] not in _HARMLESS]
    if usable == 0 or len(broken) > usable:
        if not rejected:
            raise InputError(f"{name}: there are no records with a position")
        reason = Counter(reason for _, _, reason in broken or rejected).most_common(1)[0][0]
        row, text, _ = min(rejection for rejection in rejected if rejection[2] == reason)
        hint = ". References on Bessel or Clarke need input.mgrs: {lettering: AL}" if "lettering AA" in reason else ""
        raise InputError(
            f"{name}: {len(rejected)} of {usable + len(rejected)} records are unreadable. "
            f'Row {row}, "{text[:80]}": {reason}{hint}'
        )


def _stored(name: str, table: Table, ties: frozenset[str], store: Store) -> FlightTable:
    latitude, longitude = table["latitude"], table["longitude"]
    some = sample(np.flatnonzero(np.isfinite(latitude)), _SAMPLED_FIXES)
    has_labels = "label" in table and len(buffers(table["label"])[0]) > 0
    key, fixes = store.put(table), (latitude[some], longitude[some])
    return FlightTable(name, key, len(table), int(table["row"][0]), fixes, has_labels, ties)


def _numbered(table: Table, numbers: Ints) -> Table:
    """With each record's number among the originals."""
    return table.assign(record=at(numbers, table["record"]).astype(np.int64))


def _without_table(records: Records) -> Records:
    return replace(records, table=Table({}))


def _keep(names: list[str], store: Store, batch: Batch, records: Records) -> _Kept:
    table, flights = _numbered(records.table, batch.records), batch.cells.flights
    assert flights is not None
    if flights.min() == flights.max():
        parts: Iterable[tuple[int, Table]] = [(flights[0], table)] if len(table) else []
    else:
        parts = ((k, table.take(own)) for k, own in grouped(flights[records.table["record"]], np.arange(len(table))))
    return _without_table(records), [_stored(names[number], own, records.ties, store) for number, own in parts]


def with_ties_apart(flight: FlightTable, traverses: frozenset[str], store: Store) -> FlightTable:
    """With those ties renamed whose number a traverse has in another flight or file."""
    if not (shared := flight.ties & traverses):
        return flight
    table = store.take(flight.key)
    key = store.put(table.assign(label=renamed_ties(table["label"], shared)))
    return replace(flight, key=key, ties=frozenset(tie_name(tie, shared) for tie in flight.ties))


def _sections(
    shelved: ShelvedCells, interpret: Callable[[Cells], Records], bench: Bench, facts: Records, choices: Choices
) -> list[_Kept]:
    if "line" not in facts.used:
        batch = shelved.stretch(0, len(shelved), choices)
        return [_keep([""], bench.store, batch, interpret(batch.cells))]
    kept = []
    for batch, records in in_sections(shelved, interpret, choices):
        kept.append(_keep([""], bench.store, batch, records))
        bench.workers.report("Parsing", int(batch.records[-1]) + 1, len(shelved))
    return kept


def flights_of(
    shelved: ShelvedCells, stem: str, interpret: Callable[[Cells], Records], bench: Bench, may_cut: bool = False
) -> FlightFile:
    """If it `may_cut`, a very long file that names no flight gives several tables with no name: its sections."""
    name, unsplit = shelved.whole.lines.name, shelved.whole.rejected
    require_readable(name, len(shelved), unsplit)
    if may_cut and is_too_long(shelved):
        facts, batches = shelved.after_sample(interpret, partial(_sections, shelved, interpret, bench))
    else:
        keep = partial(_keep, list(shelved.flights), bench.store)
        facts, batches = shelved.interpreted(interpret, keep, bench.workers)
    shelved.passing.close()
    rejected = unsplit + [rejection for records, _ in batches for rejection in records.rejected]
    traverses = frozenset[str]().union(*(records.traverses for records, _ in batches))
    flights = [with_ties_apart(flight, traverses, bench.store) for _, own in batches for flight in own]
    ties = frozenset[str]().union(*(flight.ties for flight in flights))
    return FlightFile(
        stem,
        replace(_without_table(facts), rejected=rejected, ties=ties, traverses=traverses),
        [replace(flight, ties=ties) for flight in sorted(flights, key=lambda flight: flight.first_row)],
        shelved.originals,
        passed_names(shelved.whole.columns, facts.used),
    )


def _rests(pieces: list[Piece | None], spool: Spool, store: Store) -> dict[str, Shelved]:
    """What follows the references, as a column, if anything does."""
    if not any(pieces):
        return {}
    shelf, counts = store.shelf(), map(len, spool.rows.pieces)
    return {"rest": Shelved([own or shelf.put(as_texts(pa.nulls(n))) for own, n in zip(pieces, counts, strict=True)])}


def flight_of_tape(spool: Spool, stem: str, cut_off: list[Rejection], options: Options, bench: Bench) -> FlightFile:
    """A tape is one flight, whose records need no splitting."""
    require_readable(spool.name, len(spool), [] if len(spool) else cut_off)
    choices, shelf = Choices(), bench.store.shelf()

    def read(lines: TextLines) -> tuple[Records, pa.Array | None]:
        tape = read_tape(lines, options.input.mgrs.lettering, choices)
        return from_tape(tape, options, choices), tape.rest

    def read_block(number: int) -> tuple[Records, Piece | None]:
        records, rest = read(spool.block(number))
        table = records.table.assign(record=records.table["record"] + spool.rows.starts[number])
        return replace(records, table=table), None if rest is None else shelf.put(rest)

    if not spool.is_its_sample:
        read(spool.sample())
    blocks, rests = map(list, zip(*bench.workers.each("Parsing", read_block, spool.numbers), strict=True))
    table = end_to_end([records.table for records in blocks])
    rejected = cut_off + [rejection for records in blocks for rejection in records.rejected]
    details = {"skipped": sum(records.details["skipped"] for records in blocks)}
    facts, passed = (
        replace(_without_table(blocks[0]), rejected=rejected, details=details),
        _rests(rests, spool, bench.store),
    )
    flights = [_stored("", table, frozenset(), bench.store)] if len(table) else []
    return FlightFile(stem, facts, flights, Originals(spool.texts, passed), list(passed))
