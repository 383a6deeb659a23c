"""Parse all blocks of a file by its description, and gather the records of each flight from them."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Floats, Ints, equal_runs, ranges
from flightpath._utils.table import Table
from flightpath._utils.units import DAY_S
from flightpath._utils.workers import Workers
from flightpath.readers.cells import CellFile
from flightpath.readers.description import Description, parse
from flightpath.readers.meaning.line_types import flight_codes
from flightpath.survey.store import LongTable, Store

# A stretch of a flight knows nothing of the midnights before it, so it is read with some records of the last.
_OVERLAP = 5000
# More records are gathered a column at a time, since their parts would double the memory that they take.
_WHOLE_RECORDS = 300_000


@dataclass(frozen=True)
class ParsedFile:
    """A file's records as `parse` gives them, with the flag `is_usable`; and those that are not, as `rejected`.

    `flights` gives the places of each flight's records. A file that names no flight has the one flight "".
    """

    records: LongTable
    flights: dict[str, list[range]]
    rejected: LongTable

    def count(self, flight: str) -> int:
        return sum(map(len, self.flights[flight]))

    def take(self, flight: str, start: int, stop: int) -> Table:
        """A flight's records from `start` to `stop`, in the order of the file."""
        firsts = np.array([one.start for one in self.flights[flight]])
        lengths = np.array([len(one) for one in self.flights[flight]])
        before = np.cumsum(lengths) - lengths
        index = ranges(*(firsts + (edge - before).clip(0, lengths) for edge in (start, stop)))
        if len(index) <= _WHOLE_RECORDS:
            return self.records.take(index)
        return Table({name: self.records.take(index, [name])[name] for name in self.records.block(0).columns})

    def stretches(self, flight: str, cuts: list[int]) -> Iterator[tuple[int, Table]]:
        """A flight cut at these places. Each stretch comes with a count of records that it has of the one before."""
        for start, stop in pairwise([0, *cuts, self.count(flight)]):
            overlap = min(start, _OVERLAP)
            yield overlap, self.take(flight, start - overlap, stop)


def counted_on(seconds: Floats, overlap: int, before: Floats) -> Floats:
    """A stretch's own seconds, moved by whole days to agree with those `before` it on the records that both have."""
    shared = min(overlap, len(before))
    missed = before[len(before) - shared :] - seconds[overlap - shared : overlap]
    missed = missed[np.isfinite(missed)]
    return seconds[overlap:] + (DAY_S * np.round(missed[-1] / DAY_S) if len(missed) else 0)


class _Block(NamedTuple):
    """In the store, sorted by flight. `flights` has their names and counts, where "" continues the block before."""

    key: int
    flights: list[tuple[str, int]]
    last_flight: str
    rejected: int | None


def _parse_block(file: CellFile, description: Description, store: Store, block: range) -> _Block | None:
    records, cells = file.cells(np.arange(block.start, block.stop), description.names)
    if not len(records):
        return None
    table, problems = parse(description, cells, records)
    is_usable = np.ones(len(table), bool)
    is_usable[list(problems)] = False
    table = table.assign(is_usable=is_usable)

    names = [""]
    codes: Ints = np.zeros(len(table), int)
    if "flight" in description.used:
        names, codes = flight_codes(cells.texts(description.used["flight"]))
    last_flight = names[codes[-1]]
    if (np.diff(codes) < 0).any():
        order = np.argsort(codes, kind="stable")
        table = table.take(order)
        codes = codes[order]
    flights = [(names[codes[start]], int(stop - start)) for start, stop in zip(*equal_runs(codes), strict=True)]
    rejected = store.put(cells.lines.rejected(problems)) if problems else None
    return _Block(store.put(table), flights, last_flight, rejected)


def _places(blocks: list[_Block]) -> dict[str, list[range]]:
    """Records above the first name belong to that flight."""
    flights: dict[str, list[range]] = {}
    last = next((name for block in blocks for name, _ in block.flights if name), "")
    start = 0
    for block in blocks:
        for name, count in block.flights:
            flights.setdefault(name or last, []).append(range(start, start + count))
            start += count
        last = block.last_flight or last
    return flights


def parse_blocks(file: CellFile, description: Description, store: Store, workers: Workers) -> ParsedFile:
    parsed = workers.each("Parsing", lambda block: _parse_block(file, description, store, block), file.blocks)
    blocks = [block for block in parsed if block]
    rejected = [block.rejected for block in blocks if block.rejected is not None]
    return ParsedFile(LongTable(store, [block.key for block in blocks]), _places(blocks), LongTable(store, rejected))
