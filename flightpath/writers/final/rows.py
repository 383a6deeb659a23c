"""The final data as columns of text, a batch of records at a time. Every format is written from these."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from flightpath._utils.arrays import Ints, grouped
from flightpath._utils.number_texts import two_decimals
from flightpath._utils.table import Table, end_to_end
from flightpath._utils.text_arrays import Texts, as_texts, replaced_where
from flightpath.qc.delivery import VERDICTS, Delivered, delivered_records
from flightpath.readers.meaning.numbers import to_floats, without_dummies
from flightpath.stages.spikes.bridging import Status
from flightpath.survey import columns
from flightpath.survey.declared import Declared, in_common
from flightpath.survey.model import Survey
from flightpath.survey.passed import by_part, passed_columns
from flightpath.writers import cells, xyz
from flightpath.writers.final.epochs import CommonEpoch, common_epochs

# So many cells are fetched at a time: enough for Arrow to work well, and a few tens of megabytes.
BATCH_CELLS = 500_000

Batch = Sequence[Delivered]


def in_batches(counts: Sequence[int], size: int) -> Iterator[list[tuple[int, slice]]]:
    """Short parts are taken together and long ones are cut. Each entry has a part's number and some of its rows.

    >>> [[(number, rows.start) for number, rows in batch] for batch in in_batches([2, 1, 6], 4)]
    [[(0, 0), (1, 0), (2, 0)], [(2, 1)], [(2, 5)]]
    """
    batch = []
    room = size
    for number, count in enumerate(counts):
        start = 0
        while start < count:
            stop = min(start + room, count)
            batch.append((number, slice(start, stop)))
            room -= stop - start
            start = stop
            if not room:
                yield batch
                batch = []
                room = size
    if batch:
        yield batch


def _slice_of(whole: Delivered, rows: slice) -> Delivered:
    return whole._replace(records=whole.records[rows], verdicts=whole.verdicts[rows], is_in_gap=whole.is_in_gap[rows])


def _in_metres(heights: Texts, places: Ints, unit_m: float) -> Texts:
    """With the numbers at these places converted, to a tenth of a millimetre. A dummy stays as it is."""
    metres = np.full(len(heights), np.nan)
    metres[places] = without_dummies(to_floats(heights.take(places))) * unit_m
    is_number = np.isfinite(metres)
    return replaced_where(heights, is_number, cells.exact(metres[is_number].round(4)))


def _counted_on(times: Texts, places: Ints, later_s: float) -> Texts:
    """With these seconds added to the numbers at these places, to a microsecond. A dummy stays as it is."""
    seconds = np.full(len(times), np.nan)
    seconds[places] = to_floats(times.take(places))
    is_negative = seconds < 0  # a clock does pass 9999, but -9999 is no time
    seconds[is_negative] = without_dummies(seconds[is_negative])
    is_number = np.isfinite(seconds)
    return replaced_where(times, is_number, cells.exact((seconds[is_number] + later_s).round(6)))


@dataclass(frozen=True)
class FinalRows:
    survey: Survey

    @cached_property
    def passed_names(self) -> dict[str, str]:
        """The output name of each input column that is passed on."""
        keys = self.survey.delivery.passed
        names = columns.free_names((key.removeprefix(columns.PASSED) for key in keys), columns.FINAL)
        return dict(zip(keys, names, strict=True))

    @property
    def names(self) -> list[str]:
        return [*columns.FINAL, *self.passed_names.values()]

    @cached_property
    def _epochs(self) -> dict[str, CommonEpoch]:
        return common_epochs(self.survey.delivery.recordings)

    @cached_property
    def _declared_of_inputs(self) -> dict[str, Declared]:
        files = {part.file: part for recording in self.survey.delivery.recordings for part in recording.parts}
        passed = (
            {name: declared for name, declared in part.originals.declared.items() if name in part.passed}
            for part in files.values()
        )
        epochs = {name: common.declared for name, common in self._epochs.items()}
        return in_common(passed, converts_heights=True) | epochs

    @property
    def declared(self) -> dict[str, Declared]:
        """The unit and the description of each passed column that has any, by its output name."""
        of_inputs = {columns.PASSED + name: declared for name, declared in self._declared_of_inputs.items()}
        return {name: of_inputs[key] for key, name in self.passed_names.items() if key in of_inputs}

    def name_words(self, as_words: Callable[[Texts], Texts]) -> dict[str, dict[str, str]]:
        """For the columns line and flight: each name in a format that changes names, but keeps them different."""
        return {
            "line": xyz.distinct_words((part.line for part in self._delivered), as_words),
            "flight": xyz.distinct_words((flight.name for flight in self.survey.flights), as_words),
        }

    @cached_property
    def _delivered(self) -> list[Delivered]:
        assert self.survey.verdict, "the final data ask for a verdict"
        return list(delivered_records(self.survey.verdict, [flight.count for flight in self.survey.flights]))

    def batches(self, most_records: int = BATCH_CELLS) -> Iterator[Batch]:
        size = min(BATCH_CELLS // len(self.names) + 1, most_records)
        for batch in in_batches([len(own.records) for own in self._delivered], size):
            yield [_slice_of(self._delivered[number], rows) for number, rows in batch]

    def _of_flight(self, number: int, records: Ints) -> Table:
        flight = self.survey.flights[number]
        table = self.survey.store.get(flight.key, ["fiducial", "point", "status", "record"]).take(records)
        passed = passed_columns(flight.recording, table["record"], list(self.passed_names))
        for part, places, _ in by_part(flight.recording, table["record"]):
            for name, declared in part.originals.declared.items():
                common = self._declared_of_inputs.get(name, declared)
                if name in part.passed and declared.unit_m and common.unit_m not in (None, declared.unit_m):
                    passed[columns.PASSED + name] = _in_metres(passed[columns.PASSED + name], places, declared.unit_m)
            for name, epoch in self._epochs.items():
                if later_s := epoch.later_s.get(part.file):
                    passed[columns.PASSED + name] = _counted_on(passed[columns.PASSED + name], places, later_s)
        return table.assign(**passed)

    def _fetched(self, flights: Ints, records: Ints) -> Table:
        """Each flight is asked once, however often the batch comes back to it."""
        places = dict(grouped(flights, np.arange(len(records))))
        table = end_to_end([self._of_flight(number, records[own]) for number, own in places.items()])
        return table if len(places) == 1 else table.take(np.argsort(np.concatenate(list(places.values()))))

    def texts(self, batch: Batch, name_words: Mapping[str, Mapping[str, str]] | None = None) -> dict[str, Texts]:
        """A missing value is empty.

        So is a position that was interpolated across a gap. The final data have no status, and it would pass for a fix.
        """
        owners = np.repeat(np.arange(len(batch)), [len(own.records) for own in batch])
        flights = np.array([own.flight for own in batch])[owners]
        table = self._fetched(flights, np.concatenate([own.records for own in batch]))
        is_made_up = (table["status"] != Status.OK) & np.concatenate([own.is_in_gap for own in batch])
        points = np.where(is_made_up, complex(np.nan, np.nan), table["point"])
        ours = (
            as_texts([own.line for own in batch]).take(owners),
            as_texts([self.survey.flights[own.flight].name for own in batch]).take(owners),
            cells.exact(table["fiducial"]),
            two_decimals(points.real),
            two_decimals(points.imag),
            as_texts(list(VERDICTS)).take(np.concatenate([own.verdicts for own in batch])),
        )
        texts = dict(zip(columns.FINAL, ours, strict=True))
        texts |= {column: xyz.renamed(texts[column], words) for column, words in (name_words or {}).items()}
        return texts | {name: table[key] for key, name in self.passed_names.items()}
