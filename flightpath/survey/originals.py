"""A file's records as they were written. They wait in the store, and a flight's table has only their numbers."""

from collections.abc import Collection
from dataclasses import dataclass

import pyarrow.compute as pc

from flightpath._utils.arrays import Ints
from flightpath._utils.text_arrays import Texts, as_texts, repeated, scalar
from flightpath.survey.columns import PASSED
from flightpath.survey.store import LongTable


@dataclass(frozen=True)
class Originals:
    """Two tables with one entry for each record, usable or not. A record's place in them is its number.

    `lines` has its `row` and its `text`. `cells` has the file's columns, each with `PASSED` before its name.
    The hundreds of channels at the end of a wide table are its `tail`. Where they are plain, `cells` has them in
    the one column "tail" instead, with their commas: splitting and joining them would double the time of a run.
    """

    lines: LongTable
    cells: LongTable
    tail: tuple[str, ...] = ()

    def columns(self, records: Ints, names: Collection[str]) -> dict[str, Texts]:
        """These columns of these records, in any order. A column that the file lacks is empty."""
        # Every block has `is_split`, which gives the length of one that has none of the columns.
        wanted = {"is_split", *(PASSED + name for name in names)}
        table = self.cells.take(records, wanted if set(names).isdisjoint(self.tail) else wanted | {"tail"})
        empty = repeated("", len(records))
        found = {name: as_texts(table.columns.get(PASSED + name, empty)) for name in names}
        if "tail" in table:
            is_joined = pc.not_equal(table["tail"], "")
            split = pc.split_pattern(pc.if_else(is_joined, table["tail"], scalar("," * len(self.tail))), ",")
            for place, name in enumerate(self.tail):
                if name in found:
                    found[name] = pc.if_else(is_joined, pc.list_element(split, place), found[name])
        return found

    def joined_tail(self, records: Ints) -> Texts | None:
        """The tail of these records, if all have it joined."""
        table = self.cells.take(records, {"is_split", "tail"})
        return table["tail"] if "tail" in table and pc.all(pc.not_equal(table["tail"], "")).as_py() else None
