"""The cells that pass through from a flight's files to the output, fetched by the records' numbers."""

from collections.abc import Iterator, Sequence

import numpy as np

from flightpath._utils.arrays import Ints, equal_runs, grouped
from flightpath._utils.table import Table, end_to_end
from flightpath._utils.text_arrays import Texts, repeated
from flightpath.survey import columns
from flightpath.survey.model import Part, Recording


def by_part(recording: Recording, records: Ints) -> Iterator[tuple[Part, Ints, Ints]]:
    """Each file that has some of these records, where they stand among them, and their numbers in that file."""
    if len(recording.parts) == 1:
        yield recording.parts[0], np.arange(len(records)), records
        return
    for number, own in grouped(records >> columns.PART_BIT, np.arange(len(records))):
        yield recording.parts[number], own, records[own] - (number << columns.PART_BIT)


def portions(recording: Recording, records: Ints) -> Iterator[slice]:
    """Stretches of these records whose cells are few enough to fetch at once, and mostly in one block of a file."""
    firsts = [part.originals.lines.starts + (k << columns.PART_BIT) for k, part in enumerate(recording.parts)]
    _, edges = equal_runs(np.concatenate(firsts).searchsorted(records, side="right"))
    least = min(np.diff(part.originals.lines.starts).max() for part in recording.parts) // 2 + 1
    start = 0
    while start < len(records):
        stop = int(edges[np.searchsorted(edges, min(start + least, len(records)))])
        yield slice(start, stop)
        start = stop


def passed_columns(recording: Recording, records: Ints, keys: Sequence[str]) -> dict[str, Texts]:
    """Some of `Delivery.passed`, for any values of a flight's column `record`, in any order.

    A column is empty where a file lacks it.
    """
    if not keys:
        return {}
    names = [key.removeprefix(columns.PASSED) for key in keys]
    tables = []
    for part, places, numbers in by_part(recording, records):
        found = part.originals.columns(numbers, [name for name in names if name in part.passed])
        tables.append(Table({"place": places} | {columns.PASSED + name: texts for name, texts in found.items()}))
    whole = end_to_end(tables)
    if len(tables) > 1:
        whole = whole.take(np.argsort(whole["place"]))
    empty = repeated("", len(records))
    return {key: whole.columns.get(key, empty) for key in keys}


def joined_tail(recording: Recording, records: Ints, keys: list[str]) -> tuple[int, Texts] | None:
    """How many of the last `keys` are the tail of the flight's file, and their cells, if those are still joined."""
    originals = recording.parts[0].originals
    tail = [columns.PASSED + name for name in originals.tail]
    if len(recording.parts) > 1 or not tail or keys[-len(tail) :] != tail:
        return None
    texts = originals.joined_tail(records)
    return None if texts is None else (len(tail), texts)
