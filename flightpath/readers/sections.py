"""Cut a very long file that has lines but names no flight into sections, each small enough to be corrected whole.

A section ends with a line, and where the file allows, with a pause in the recording. No spike is judged and
no line is followed across such a pause in any flight, so little changes when the two sides are corrected apart.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Floats, equal_runs, typical
from flightpath._utils.choices import Choices
from flightpath._utils.table import Table
from flightpath.readers.meaning.records import Records
from flightpath.readers.shelved_cells import Batch, ShelvedCells
from flightpath.readers.text import Cells

# A flight of this many records takes about 800 MB. It is over three days at 10 Hz, so it is many flights in truth.
_WHOLE_RECORDS = 3_000_000
# A section's end is sought among this many records, which holds a day's flying at 20 Hz.
_SECTION_RECORDS = 700_000
# A label that lasts fewer records may be a flicker within a line.
_LINE_RECORDS = 50
# The recording paused if this many usual intervals passed, or if the clock went back.
_PAUSE_INTERVALS = 3.0
_CLOCKS = ("seconds", "fiducial")


class _Start(NamedTuple):
    """Where a section begins: its first record's number in the file, and its row.

    It is read from the record `lead` on, with the last line of the section before. That line brings the count of
    midnights, which one stretch of a file cannot know: `before` is its last record, as that section has it.
    """

    record: int = 0
    row: int = 0
    lead: int = 0
    before: Table | None = None


def is_too_long(shelved: ShelvedCells) -> bool:
    return list(shelved.flights) == [""] and len(shelved) > _WHOLE_RECORDS


def _last_line(table: Table, earliest: int) -> range | None:
    """The places in `table` of the line to end a section with, which ends after the record `earliest`."""
    starts, stops = equal_runs(table["label"].dictionary_encode().indices.to_numpy())
    is_line = stops - starts >= _LINE_RECORDS
    fit = np.flatnonzero(is_line[:-1] & is_line[1:] & (table["record"][starts[1:]] > earliest))
    if not len(fit):
        return None
    elapsed = np.diff(table["seconds"] if "seconds" in table else table["fiducial"])
    between = elapsed[stops[fit] - 1]
    paused = fit[(between < 0) | (between > _PAUSE_INTERVALS * typical(elapsed))]
    last = (paused if len(paused) else fit)[-1]
    return range(starts[last], stops[last])


def _counted_on(table: Table, before: Table) -> Table:
    """With its clocks set to agree with `before` on the record that both have."""
    shared = np.searchsorted(table["row"], before["row"][0])

    def moved(key: str) -> Floats:
        behind = np.nan_to_num(before[key][0] - table[key][shared]).round(6)
        return (table[key] + behind).round(6) if behind else table[key]

    return table.assign(**{key: moved(key) for key in _CLOCKS if key in table})


def _following(batch: Batch, table: Table, line: range) -> _Start:
    """The start of the section after this line."""
    lead, record = batch.records[table["record"][[line.start, line.stop]]].tolist()
    is_timed = np.isfinite(table["seconds"][line.start : line.stop]) if "seconds" in table else np.ones(1, bool)
    last = line.stop - 1 - is_timed[::-1].argmax()
    return _Start(record, int(table["row"][line.stop]), lead, table.take(np.array([last])))


def _between(records: Records, first_row: int, stop_row: float) -> Records:
    rows = records.table["row"]
    table = records.table.without((rows < first_row) | (rows >= stop_row))
    return replace(records, table=table, rejected=[one for one in records.rejected if first_row <= one[0] < stop_row])


def in_sections(
    shelved: ShelvedCells, interpret: Callable[[Cells], Records], choices: Choices
) -> Iterator[tuple[Batch, Records]]:
    """Each section's records, and the batch that they count in. With no line to end on, a section grows."""
    start, size = _Start(), _SECTION_RECORDS
    while True:
        # No section is so short that its noise, or its usual line, would be a matter of chance.
        is_last = start.record + size + size // 4 >= len(shelved)
        batch = shelved.stretch(start.lead, len(shelved) if is_last else start.record + size, choices)
        records = interpret(batch.cells)
        if start.before:
            records = replace(records, table=_counted_on(records.table, start.before))
        if is_last:
            yield batch, _between(records, start.row, np.inf)
            return
        if line := _last_line(records.table, start.record - start.lead + size // 8):
            following = _following(batch, records.table, line)
            yield batch, _between(records, start.row, following.row)
            start, size = following, _SECTION_RECORDS
        else:
            size *= 2
