"""final_NAME.csv: a sensor's readings on the final track, in the order of the final data."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Flags, Floats, Ints, grouped
from flightpath._utils.number_texts import two_decimals
from flightpath._utils.text_arrays import as_texts, joined_rows, repeated
from flightpath._utils.workers import Workers
from flightpath.qc.delivery import VERDICTS, Portion, portions
from flightpath.qc.intervals import lie_in
from flightpath.sensors.model import READING_STATUSES, PlacedSensor
from flightpath.survey.columns import free_names
from flightpath.survey.declared import in_common
from flightpath.survey.model import Survey
from flightpath.writers import cells
from flightpath.writers.final.attributes import write_units
from flightpath.writers.final.rows import BATCH_CELLS, in_batches
from flightpath.writers.hashes import HashedFile

_OURS = ("line", "flight", "easting", "northing", "status", "verdict")


class _Chosen(NamedTuple):
    """The `rows` of one of the sensor's files that lie on one portion, from the moment `start` of its flight on."""

    portion: int
    start: float
    file: int
    rows: Ints
    verdicts: Ints


def _on_portions(own: dict[int, Portion], records: Floats, is_placed: Flags) -> Iterator[tuple[int, Ints, Ints]]:
    """Each portion's number, with the places in the rising `records` that lie on it, and their verdicts."""
    is_free = np.ones(len(records), bool)
    for number, portion in own.items():
        # The last fix stands for half a step more, unless the record breaks off there.
        places = np.arange(*np.searchsorted(records, [portion.first - 0.5, portion.last + 0.5]))
        places = places[is_placed[places] | ((records[places] >= portion.first) & (records[places] <= portion.last))]
        if not len(places):
            continue
        along_m = portion.locate(records[places])
        is_on = is_free[places] & lie_in(along_m, [portion.span])
        is_free[places[is_on]] = False
        if is_on.any():
            yield number, places[is_on], portion.verdicts_at(along_m[is_on])


def _choose(sensor: PlacedSensor, every: Sequence[Portion]) -> list[_Chosen]:
    by_flight: dict[int, dict[int, Portion]] = {}
    for number, portion in enumerate(every):
        by_flight.setdefault(portion.flight, {})[number] = portion
    chosen = []
    for file_number, file in enumerate(sensor.files):
        blocks = file.places.blocks(["flight", "record", "status"])
        for first_row, block in zip(file.places.starts, blocks, strict=False):
            for flight, rows in grouped(block["flight"], np.arange(len(block))):
                rows = rows[np.argsort(block["record"][rows], kind="stable")]
                records = block["record"][rows]
                is_placed = block["status"][rows] == READING_STATUSES.index("ok")
                for number, places, verdicts in _on_portions(by_flight.get(flight, {}), records, is_placed):
                    own = (first_row + rows[places]).astype(np.uint32)
                    chosen.append(_Chosen(number, records[places[0]], file_number, own, verdicts))
    return sorted(chosen, key=lambda own: (own.portion, own.start))


def _batches(chosen: Sequence[_Chosen], size: int) -> Iterator[list[_Chosen]]:
    """Each is from one file."""
    for _, group in groupby(chosen, lambda own: own.file):
        parts = list(group)
        for batch in in_batches([len(own.rows) for own in parts], size):
            yield [parts[k]._replace(rows=parts[k].rows[own], verdicts=parts[k].verdicts[own]) for k, own in batch]


def write_readings(survey: Survey, sensor: PlacedSensor, path: Path, workers: Workers) -> None:
    assert survey.verdict, "the final data ask for a verdict"
    every = list(portions(survey.verdict))
    columns = list(dict.fromkeys(name for file in sensor.files for name in file.readings.columns))
    line_names = cells.guarded(as_texts([portion.line for portion in every]))
    flight_names = cells.guarded(as_texts([survey.flights[portion.flight].name for portion in every]))

    def content(batch: list[_Chosen]) -> memoryview:
        file = sensor.files[batch[0].file]
        rows = np.concatenate([own.rows for own in batch]).astype(np.int64)
        owners = np.repeat([own.portion for own in batch], [len(own.rows) for own in batch])
        places = file.places.take(rows, ["point", "status"])
        ours = [
            line_names.take(owners),
            flight_names.take(owners),
            two_decimals(places["point"].real),
            two_decimals(places["point"].imag),
            as_texts(list(READING_STATUSES)).take(places["status"]),
            as_texts(list(VERDICTS)).take(np.concatenate([own.verdicts for own in batch])),
        ]
        typed = file.readings.cells(rows)
        empty = repeated("", len(rows))
        return joined_rows([*ours, *(cells.guarded(typed.get(name, empty)) for name in columns)])

    batches = _batches(_choose(sensor, every), BATCH_CELLS // (len(_OURS) + len(columns)) + 1)
    names = dict(zip(columns, free_names(columns, _OURS), strict=True))
    declared = in_common(file.readings.declared for file in sensor.files)
    write_units({name: declared[column] for column, name in names.items() if column in declared}, path)
    with HashedFile(path) as file:
        file.write(cells.header([*_OURS, *names.values()]))
        for part in workers.results(content, batches):
            file.write(part)
