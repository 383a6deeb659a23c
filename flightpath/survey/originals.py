"""A file's records as they were written. They wait in the store, and a flight's table has only their numbers."""

from collections.abc import Collection
from dataclasses import dataclass

from flightpath._utils.arrays import Ints
from flightpath._utils.text_arrays import Texts, as_texts, repeated
from flightpath.survey.columns import PASSED
from flightpath.survey.store import LongTable


@dataclass(frozen=True)
class Originals:
    """Two tables with one entry for each record, usable or not. A record's place in them is its number.

    `lines` has its `row` and its `text`. `cells` has the file's columns, each with `PASSED` before its name.
    """

    lines: LongTable
    cells: LongTable

    def columns(self, records: Ints, names: Collection[str]) -> dict[str, Texts]:
        """These columns of these records, in any order. A column that the file lacks is empty."""
        # Every block has `is_split`, which gives the length of one that has none of the columns.
        table = self.cells.take(records, {"is_split", *(PASSED + name for name in names)})
        empty = repeated("", len(records))
        return {name: as_texts(table.columns.get(PASSED + name, empty)) for name in names}
