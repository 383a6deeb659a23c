"""The cells that pass through from a flight's files to the output, fetched by the records' numbers."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np
import pyarrow as pa

from flightpath._utils.arrays import Ints, grouped
from flightpath._utils.text_arrays import Texts, as_texts
from flightpath.survey import columns
from flightpath.survey.model import Part, Recording


def by_part(recording: Recording, records: Ints) -> Iterator[tuple[Part, Ints, Ints]]:
    """Each file that has some of these records, where they stand among them, and their numbers in that file."""
    if len(recording.parts) == 1 and len(records):
        yield recording.parts[0], np.arange(len(records)), records
        return
    for number, own in grouped(records >> columns.PART_BIT, np.arange(len(records))):
        yield recording.parts[number], own, records[own] - (number << columns.PART_BIT)


def at_once(recording: Recording) -> int:
    """How many of a flight's records to fetch at a time."""
    return min(part.originals.at_once for part in recording.parts)


def made_of_cells(
    recording: Recording, records: Ints, names: Sequence[str], make: Callable[[Mapping[str, Texts], int], list[Texts]]
) -> list[Texts]:
    """What `make` gives for these records. It is called for each file, with the columns that it has and a count."""
    made, places = [], []
    for part, own, numbers in by_part(recording, records):
        made.append(make(part.originals.cells(numbers, [name for name in names if name in part.passed]), len(own)))
        places.append(own)
    if len(made) == 1:
        return made[0]
    order = np.argsort(np.concatenate(places), kind="stable")
    return [pa.concat_arrays(parts).take(order) for parts in zip(*made, strict=True)]


def passed_columns(recording: Recording, records: Ints, keys: Sequence[str]) -> dict[str, Texts]:
    """Some of `Delivery.passed`, for one or more records. A column is empty where a file lacks it."""
    names = [key.removeprefix(columns.PASSED) for key in keys]

    def each(cells: Mapping[str, Texts], count: int) -> list[Texts]:
        return [cells[name] if name in cells else as_texts(pa.nulls(count)) for name in names]

    return dict(zip(keys, made_of_cells(recording, records, names, each), strict=True))
