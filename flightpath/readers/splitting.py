"""Split a file's records block by block, and shelve their cells with each flight's together."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Ints, equal_runs
from flightpath._utils.fields import BREAK, SplitColumns, has_text, taken, with_separator
from flightpath._utils.shelf import Piece, Shelf, Shelved
from flightpath._utils.text_arrays import Texts, as_texts, buffers
from flightpath.readers.formats.gnss import Log
from flightpath.readers.meaning import roles
from flightpath.readers.meaning.records import as_labels, flight_column, stated_roles
from flightpath.readers.options import Bench
from flightpath.readers.shelved_cells import BESIDE, ShelvedCells
from flightpath.readers.text import HEADER_ROWS, Cells, Rejection
from flightpath.survey.originals import Originals

_FIXES_AT_ONCE = 25_000
# A block's cells, and the shelved texts of its lines where those are just the records'.
Split = Callable[[int], tuple[Cells, Piece | None]]


class _Plan(NamedTuple):
    """`singles` are shelved as columns of their own, and `unseen` are those that are empty in the sample."""

    flight: str | None
    singles: list[str]
    unseen: list[str]
    kept: Shelf
    passing: Shelf


@dataclass(frozen=True)
class _Block:
    """A block on the shelf. `flights` are its flights' names and counts; "" continues the block before."""

    rejected: list[Rejection]
    vacant: set[str]
    ambiguous: set[str]
    filled: set[str]
    flights: list[tuple[str, int]]
    ordinals: Ints
    # Its texts, rows of cells and row numbers, its single columns, and what stands `BESIDE` the columns.
    pieces: dict[str, Piece]
    columns: dict[str, Piece]
    separator: str = ""
    size: int = 0
    last_flight: str = ""


def _flight_codes(texts: Texts) -> tuple[list[str], Ints]:
    """Flights in the order in which they come. A record that names none belongs to the flight before it."""
    given = texts.dictionary_encode()
    coded = as_labels(given.dictionary).dictionary_encode()
    names, codes = coded.dictionary.to_pylist(), coded.indices.to_numpy()[given.indices.to_numpy()]
    if "" in names:
        codes = codes[np.maximum.accumulate(np.where(codes != names.index(""), np.arange(len(codes)), 0))]
    return names, codes


def _ordinals(rows: Ints, rejected: list[Rejection]) -> Ints:
    """Each record's count among the records and rejections, where each of those has a row of its own."""
    if not rejected or not (np.diff(rows) > 0).all():
        return np.arange(len(rows))
    return np.arange(len(rows)) + np.searchsorted(sorted(row for row, _, _ in rejected), rows)


def _in_order(cells: Cells, order: Ints) -> Cells:
    beside = {key: texts.take(order) for key in BESIDE if (texts := getattr(cells, key)) is not None}
    return replace(cells, lines=cells.lines[order], columns=taken(cells.columns, order), **beside)


def _shelved(plan: _Plan, cells: Cells, texts: Piece | None) -> _Block:
    ordinals = _ordinals(cells.lines.rows, cells.rejected) if cells.ordinals is None else cells.ordinals
    facts = cells.rejected, cells.vacant, cells.ambiguous
    if not len(cells.lines):
        return _Block(*facts, set(), [], ordinals, {}, {})
    names, codes = _flight_codes(cells.columns[plan.flight]) if plan.flight else ([""], np.zeros(len(ordinals), int))
    last = names[codes[-1]]
    if (np.diff(codes) < 0).any():
        order = np.argsort(codes, kind="stable")
        cells, codes, ordinals, texts = _in_order(cells, order), codes[order], ordinals[order], None
    flights = [(names[codes[start]], int(stop - start)) for start, stop in zip(*equal_runs(codes), strict=True)]

    columns, places, separator = cells.columns, {}, ""
    pieces = {"texts": texts or plan.kept.put(cells.lines.texts), "rows": plan.passing.put(cells.lines.rows)}
    pieces |= {key: plan.passing.put(own) for key in BESIDE if (own := getattr(cells, key)) is not None}
    if isinstance(columns, SplitColumns):
        rows, places, separator = columns.fields.rows, columns.places, columns.fields.separator
        pieces["cells"] = pieces["texts"] if rows is cells.lines.texts else plan.kept.put(rows)
    singles = {name: (plan.passing if name in places else plan.kept).put(columns[name]) for name in plan.singles}
    filled, size = {name for name in plan.unseen if has_text(columns, name)}, len(buffers(cells.lines.texts)[0])
    return _Block(*facts, filled, flights, ordinals, pieces, singles, separator, size, last)


def _places(cells: Cells) -> dict[str, int]:
    return cells.columns.places if isinstance(cells.columns, SplitColumns) else {}


def _singles(sample: Cells, named: dict[str, str]) -> list[str]:
    """The columns that stand in no row, and those that may get a meaning: so no row need be split again for it."""
    names, stated = list(sample.columns), stated_roles(sample, named)
    likely = roles.with_any_role(names) | set(stated.values())
    return [name for name in names if name in likely or name not in _places(sample)]


@dataclass(frozen=True)
class _Broken:
    """Rows with `BREAK` in place of their separator."""

    rows: Piece
    separator: str

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, which: slice) -> Texts:
        return with_separator(self.rows[which], self.separator, BREAK)


def _originals(sample: Cells, blocks: list[_Block], singles: dict[str, Shelved]) -> Originals:
    texts, places = Shelved([block.pieces["texts"] for block in blocks]), _places(sample)
    others = {name: column for name, column in singles.items() if name not in places}
    record_bytes = sum(block.size for block in blocks) // max(len(texts), 1)
    if not (blocks and places):
        return Originals(texts, others, record_bytes=record_bytes)
    rows, separator = [block.pieces["cells"] for block in blocks], blocks[0].separator
    if any(block.separator != separator for block in blocks):  # as when only some have quotes
        rows, separator = [_Broken(block.pieces["cells"], block.separator) for block in blocks], BREAK
    return Originals(texts, others, Shelved(rows), places, separator, record_bytes)


def _flights(blocks: list[_Block]) -> dict[str, list[range]]:
    """The numbers of each flight's records. Records above the first name belong to that flight."""
    flights: dict[str, list[range]] = {}
    last, start = next((name for block in blocks for name, _ in block.flights if name), ""), 0
    for block in blocks:
        for name, count in block.flights:
            flights.setdefault(name or last, []).append(range(start, start + count))
            start += count
        last = block.last_flight or last
    return flights


def _counted_on(blocks: Iterable[_Block], shelf: Shelf) -> Iterator[_Block]:
    """With ordinals that count from the file's start."""
    count = 0
    for block in blocks:
        pieces = block.pieces | {"ordinals": shelf.put(block.ordinals + count)}
        count += len(block.ordinals) + len(block.rejected)
        yield replace(block, pieces=pieces, ordinals=np.zeros(0, int))


def _gathered(sample: Cells, plan: _Plan, every: list[_Block]) -> ShelvedCells:
    blocks, vacant = [block for block in every if block.flights], set.intersection(*(block.vacant for block in every))
    names = [name for name in sample.columns if name not in vacant]
    empty = set(plan.unseen).difference(*(block.filled for block in blocks))
    whole = replace(
        sample,
        lines=sample.lines[np.zeros(0, int)],
        columns=dict.fromkeys(names, as_texts([])),
        rejected=[rejection for block in every for rejection in block.rejected],
        ambiguous=sample.ambiguous.union(*(block.ambiguous for block in every)),
        filled_in_file=[name for name in names if name not in empty],
        **{key: as_texts([]) for key in BESIDE if getattr(sample, key) is not None},
    )
    singles = {name: Shelved([block.columns[name] for block in blocks]) for name in plan.singles}
    keys = ("rows", "ordinals", *(key for key in BESIDE if getattr(sample, key) is not None))
    beside = {key: Shelved([block.pieces[key] for block in blocks]) for key in keys}
    return ShelvedCells(whole, _originals(sample, blocks, singles), singles, beside, _flights(blocks), plan.passing)


def shelve(sample: Cells, split: Split, numbers: range, named: dict[str, str], bench: Bench) -> ShelvedCells:
    """All blocks of a file, of which `sample` is the first that was split."""
    filled = set(sample.filled())
    unseen, flight = [name for name in sample.columns if name not in filled], flight_column(sample, named)
    while True:
        plan = _Plan(flight, _singles(sample, named), unseen, bench.store.shelf(), bench.store.shelf())
        blocks = bench.workers.each("Splitting", partial(_split_and_shelve, plan, split), numbers)
        found = _gathered(sample, plan, list(_counted_on(blocks, plan.passing)))
        # A column that names each flight just once may have no name in the sample.
        if (flight := flight_column(found.whole, named)) == plan.flight:
            return found
        plan.kept.close()
        plan.passing.close()


def _split_and_shelve(plan: _Plan, split: Split, number: int) -> _Block:
    return _shelved(plan, *split(number))


def shelve_whole(cells: Cells, named: dict[str, str], bench: Bench) -> ShelvedCells:
    return shelve(cells, lambda _: (cells, None), range(1), named, bench)


def shelve_log(log: Log, named: dict[str, str], bench: Bench) -> ShelvedCells:
    ordinals, starts = _ordinals(log.rows, log.rejected), range(0, len(log.rows) or 1, _FIXES_AT_ONCE)

    def split(number: int) -> tuple[Cells, None]:
        own = slice(starts[number], starts[number] + _FIXES_AT_ONCE)
        return replace(log.part(own), ordinals=ordinals[own] - own.start), None

    found = shelve(log.part(slice(HEADER_ROWS)), split, range(len(starts)), named, bench)
    return replace(found, whole=replace(found.whole, rejected=log.rejected, skipped=log.skipped, warnings=log.warnings))
