"""A file's cells on the shelf, from where any of its records can be had: a sample, or some whole flights."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import NamedTuple, TypeVar

import numpy as np
import pyarrow as pa

from flightpath._utils.arrays import Ints, ranges, sample
from flightpath._utils.choices import Choices
from flightpath._utils.shelf import Picked, Shelf, Shelved
from flightpath._utils.text_arrays import Texts
from flightpath._utils.workers import Workers
from flightpath.readers.meaning.times import ClocksDisagreeError, keep_clocks_apart
from flightpath.readers.spool import Spool
from flightpath.readers.text import Cells, LongColumns, TextLines
from flightpath.survey.originals import Originals

Meaning = TypeVar("Meaning")
Outcome = TypeVar("Outcome")

# What `Cells` may have for each record beside its columns.
BESIDE = ("line_types", "dates")
# Whole flights are given their meaning in batches of about this many records. A file with no more is one batch.
BATCH_RECORDS = 150_000
_OVERLAP = 5000
# A larger file is judged by its start, some records spread over it, the ends of its flights, and unbroken runs.
# The longest run lasts over a minute at 1,000 Hz, which it takes to tell hhmmss from seconds.
_START, _SPREAD, _RUNS = 2000, 4000, {1 / 6: 16_000, 1 / 2: 64_000, 5 / 6: 16_000}


def _narrow(numbers: Ints) -> Ints:
    """In half the memory if they fit, which tells in a flight of millions of records."""
    return numbers.astype(np.int32) if numbers.max() < np.iinfo(np.int32).max else numbers


class _Columns(LongColumns):
    """Some records' columns. Each is fetched when it is asked for and is not kept, so few are in memory at once."""

    def __init__(self, shelved: "ShelvedCells", records: Ints) -> None:
        self._shelved, self._records = shelved, records

    def part(self, name: str, which: slice) -> Texts:
        records, originals = self._records[which], self._shelved.originals
        if name in self._shelved.singles:
            return self._shelved.singles[name].take(records)
        parts = np.split(records, range(originals.at_once, len(records), originals.at_once))
        return pa.concat_arrays([originals.cells(part, [name])[name] for part in parts])

    def __getitem__(self, name: str) -> Texts:
        return self.part(name, slice(None))

    def __setitem__(self, name: str, texts: Texts) -> None:
        raise TypeError("shelved columns do not change")

    def __delitem__(self, name: str) -> None:
        raise TypeError("shelved columns do not change")

    def __contains__(self, name: object) -> bool:
        return name in self._shelved.whole.columns

    def __iter__(self) -> Iterator[str]:
        return iter(self._shelved.whole.columns)

    def __len__(self) -> int:
        return len(self._shelved.whole.columns)


class Batch(NamedTuple):
    """Cells in the order of their file, and their `records`' numbers on the shelf."""

    cells: Cells
    records: Ints


@dataclass(frozen=True)
class ShelvedCells:
    """`whole` has what holds for the whole file: its names, notes and rejections, but no records.

    `flights` gives the numbers of each flight's records; a file that names no flight has the one flight "".
    Only the `originals` outlast `passing`, the shelf of all else. Where each record or rejection is a line, those
    are the `lines`.
    """

    whole: Cells
    originals: Originals
    singles: dict[str, Shelved]
    beside: dict[str, Shelved]
    flights: dict[str, list[range]]
    passing: Shelf
    lines: Spool | None = None

    def __len__(self) -> int:
        return len(self.originals.texts)

    def _batch(self, records: Ints, flights: Ints, choices: Choices) -> Batch:
        ordinals = _narrow(self.beside["ordinals"].take(records))
        if (ordinals[1:] < ordinals[:-1]).any():
            order = np.argsort(ordinals, kind="stable")
            records, flights, ordinals = records[order], flights[order], ordinals[order]
        lines = TextLines(
            self.whole.lines.name, Picked(self.originals.texts, records), self.beside["rows"].take(records)
        )
        cells = replace(
            self.whole, lines=lines, columns=_Columns(self, records), rejected=[], warnings=list(self.whole.warnings),
            choices=choices, ordinals=ordinals, flights=flights,
            **{key: self.beside[key].take(records) for key in BESIDE if key in self.beside},
        )  # fmt: skip
        return Batch(cells, records)

    def _stretches(self, flights: range) -> tuple[Ints, Ints, Ints]:
        """The starts and stops of these flights' records, and the flight of each stretch."""
        own = list(self.flights.values())[flights.start : flights.stop]
        starts, stops = np.array([(one.start, one.stop) for one in chain.from_iterable(own)]).T
        return starts, stops, np.repeat(np.array(flights, np.int32), list(map(len, own)))

    def _whole_flights(self, flights: range, choices: Choices) -> Batch:
        starts, stops, numbers = self._stretches(flights)
        records = _narrow(ranges(starts, stops))
        own = np.repeat(numbers, stops - starts) if len(flights) > 1 else np.broadcast_to(numbers[0], len(records))
        return self._batch(records, own, choices)

    def _picked(self, flights: range, places: Ints, choices: Choices) -> Batch:
        """Records by their places in these flights laid end to end, which the blocks have no part in."""
        starts, stops, numbers = self._stretches(flights)
        edges = np.r_[0, np.cumsum(stops - starts)]
        stretch = np.searchsorted(edges, places, side="right") - 1
        return self._batch(starts[stretch] + places - edges[stretch], numbers[stretch], choices)

    def _sample(self, choices: Choices) -> Batch:
        count = len(self)
        firsts = sample(np.cumsum([0, *(sum(map(len, own)) for own in self.flights.values())]), _SPREAD)
        runs = [int(middle * count) - length // 2 + np.arange(length) for middle, length in _RUNS.items()]
        picked = np.concatenate(
            [np.arange(_START), np.arange(0, count, count // _SPREAD + 1), firsts, firsts - 1, *runs]
        )
        picked = np.sort(picked.clip(0, count - 1))
        return self._picked(range(len(self.flights)), picked[np.diff(picked, prepend=-1) > 0], choices)

    def stretch(self, start: int, stop: int, choices: Choices) -> Batch:
        """Some consecutive records of a file that is one flight."""
        return self._batch(_narrow(np.arange(start, stop)), np.broadcast_to(np.int32(0), stop - start), choices)

    def _in_parts(self, flights: range, choices: Choices) -> Iterator[Batch]:
        starts, stops, _ = self._stretches(flights)
        for start in range(0, count := int((stops - starts).sum()), BATCH_RECORDS):
            yield self._picked(flights, np.arange(max(start - _OVERLAP, 0), min(start + BATCH_RECORDS, count)), choices)

    def _groups(self) -> list[range]:
        """The flights of each batch."""
        groups, size = list[range](), 0
        for number, stretches in enumerate(self.flights.values()):
            count = sum(map(len, stretches))
            if groups and size + count <= BATCH_RECORDS:
                groups[-1], size = range(groups[-1].start, number + 1), size + count
            else:
                groups, size = [*groups, range(number, number + 1)], count
        return groups

    def after_sample(
        self, interpret: Callable[[Cells], Meaning], go_on: Callable[[Meaning, Choices], Outcome]
    ) -> tuple[Meaning, Outcome]:
        """What `interpret` makes of the sample, and what `go_on` then makes of the file with the sample's choices."""

        def everything(choices: Choices) -> tuple[Meaning, Outcome]:
            return (meaning := interpret(self._sample(choices).cells)), go_on(meaning, choices)

        try:
            return everything(Choices())
        except ClocksDisagreeError:
            keep_clocks_apart(apart := Choices())
            return everything(apart)

    def interpreted(
        self,
        interpret: Callable[[Cells], Meaning],
        keep: Callable[[Batch, Meaning], Outcome],
        workers: Workers,
        in_parts: bool = False,
    ) -> tuple[Meaning, list[Outcome]]:
        """What `interpret` makes of the sample, which holds for the file, and what `keep` makes of each batch.

        `in_parts` cuts a long flight into batches that overlap, and come to `keep` in their order.
        """
        if len(self) <= BATCH_RECORDS:
            batch = self._whole_flights(range(len(self.flights)), Choices())
            return (meaning := interpret(batch.cells)), [keep(batch, meaning)]

        def work(choices: Choices, flights: range) -> list[Outcome]:
            batches = self._in_parts(flights, choices) if in_parts else [self._whole_flights(flights, choices)]
            return [keep(batch, interpret(batch.cells)) for batch in batches]

        def all_flights(_: Meaning, choices: Choices) -> list[Outcome]:
            return list(chain(*workers.each("Parsing", partial(work, choices), self._groups())))

        return self.after_sample(interpret, all_flights)
