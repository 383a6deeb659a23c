"""Flight tables between the steps of a run: in memory while they are few, and on disk beyond that."""

import itertools
from pathlib import Path

from flightpath._utils.filing import Filed
from flightpath._utils.shelf import Room, Shelf
from flightpath._utils.table import Table

_MEMORY_BYTES = 120_000_000
# Tables and lines take about this many times the size of their files.
_GROWTH = 4


class Store:
    """Safe to use from several threads, as long as each table is theirs alone."""

    def __init__(self, folder: Path, input_bytes: int = 0) -> None:
        # A survey that cannot fit gains little from memory for a part of it, so it gets just enough for odds and ends.
        self._room = Room(folder, _MEMORY_BYTES if _GROWTH * input_bytes <= _MEMORY_BYTES else _MEMORY_BYTES // 20)
        self._held: dict[int, tuple[Table, int]] = {}
        self._filed: dict[int, Filed] = {}
        self._keys = itertools.count()

    def shelf(self) -> Shelf:
        """A place for text and arrays, which shares the memory and the folder of the tables."""
        return Shelf(self._room)

    def put(self, table: Table) -> int:
        key, size = next(self._keys), table.nbytes
        if self._room.claim(size):
            self._held[key] = table, size
        else:
            self._filed[key] = Filed(table, self._room.new_path())
        return key

    def get(self, key: int) -> Table:
        return self._held[key][0] if key in self._held else self._filed[key].load()

    def take(self, key: int) -> Table:
        """A table that is not needed again."""
        table = self.get(key)
        if key in self._held:
            self._room.release(self._held.pop(key)[1])
        else:
            self._filed.pop(key).path.unlink()
        return table
