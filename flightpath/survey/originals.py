"""A file's records as they were written. They wait in the store, and a flight's table has only their numbers."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np
import pyarrow.compute as pc

from flightpath._utils.arrays import Ints
from flightpath._utils.text_arrays import Texts, as_texts, buffers, cut, repeated, scalar
from flightpath.survey.columns import PASSED
from flightpath.survey.declared import Declared
from flightpath.survey.store import LongTable


@dataclass(frozen=True)
class Originals:
    """Two tables with one entry for each record, usable or not. A record's place in them is its number.

    `lines` has its `row` and its `text`. `cells` has the file's columns, each with `PASSED` before its name.
    The hundreds of channels at the end of a wide table are its `tail`. Where they are plain, they stay in their
    lines, and `cells` has only their "tail_start": splitting and joining them would double the time of a run.
    """

    lines: LongTable
    cells: LongTable
    tail: tuple[str, ...] = ()
    # The units and descriptions of the columns that have any.
    declared: Mapping[str, Declared] = field(default_factory=dict)

    def columns(self, records: Ints, names: Collection[str]) -> dict[str, Texts]:
        """These columns of these records, in any order. A column that the file lacks is empty."""
        if not names:
            return {}
        # Every block has `is_split`, which gives the length of one that has none of the columns.
        table = self.cells.take(records, {"is_split", *(PASSED + name for name in names)})
        empty = repeated("", len(records))
        found = {name: as_texts(table.columns.get(PASSED + name, empty)) for name in names}
        if not set(names).isdisjoint(self.tail):
            tails = self._tails(records)
            is_joined = pc.not_equal(tails, "")
            split = pc.split_pattern(pc.if_else(is_joined, tails, scalar("," * len(self.tail))), ",")
            for place, name in enumerate(self.tail):
                if name in found:
                    found[name] = pc.if_else(is_joined, pc.list_element(split, place), found[name])
        return found

    def _tails(self, records: Ints) -> Texts:
        """Empty for the records of a block that was split whole."""
        table = self.cells.take(records, {"is_split", "tail_start"})
        if "tail_start" not in table:
            return repeated("", len(records))
        data, offsets = buffers(self.lines.take(records, ["text"])["text"])
        starts = np.fmin(offsets[:-1] + table["tail_start"], offsets[1:])
        return cut(data, starts, offsets[1:])

    def joined_tail(self, records: Ints) -> Texts | None:
        """The tail of these records, if all have it joined."""
        tails = self._tails(records)
        return tails if pc.all(pc.not_equal(tails, "")).as_py() else None
