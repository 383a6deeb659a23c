"""Tables between the steps of a run: in memory while there is room, and in Arrow files beyond that."""

import itertools
import sys
import threading
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from flightpath._utils.arrays import Ints
from flightpath._utils.table import Table, end_to_end

_MEMORY_BYTES = 120_000_000
# A survey's tables take about this many times the size of its files.
_GROWTH = 4


class _OnDisk(NamedTuple):
    """A table's file. `places` has each column's place in it, and `dtypes` the type of each that is NumPy's."""

    path: Path
    places: dict[str, int]
    dtypes: dict[str, np.dtype]


def _as_arrow(column: Any) -> pa.Array:
    """A NumPy column goes as its bytes, since Arrow has no complex numbers."""
    if not isinstance(column, np.ndarray):
        return column
    data = pa.py_buffer(np.ascontiguousarray(column).view(np.uint8))
    return pa.Array.from_buffers(pa.binary(column.itemsize), len(column), [None, data])


def _write(table: Table, path: Path) -> _OnDisk:
    """A column that stands under two names, as the seconds and the pace do, is written once."""
    distinct = {id(column): column for column in table.columns.values()}
    place_of = {identity: place for place, identity in enumerate(distinct)}
    batch = pa.record_batch([_as_arrow(column) for column in distinct.values()], names=[""] * len(distinct))
    with pa.OSFile(str(path), "wb") as file, pa.ipc.new_stream(file, batch.schema) as writer:
        writer.write_batch(batch)
    places = {name: place_of[id(column)] for name, column in table.columns.items()}
    dtypes = {name: column.dtype for name, column in table.columns.items() if isinstance(column, np.ndarray)}
    return _OnDisk(path, places, dtypes)


def _read(stored: _OnDisk, names: Collection[str] | None) -> Table:
    """A mapped file costs memory only where it is used. Windows could not delete it, so there it is read."""
    with (pa.OSFile if sys.platform == "win32" else pa.memory_map)(str(stored.path)) as file:
        batch = pa.ipc.open_stream(file).read_next_batch()
    columns = {}
    for name, place in stored.places.items():
        if names is None or name in names:
            column = batch.column(place)
            if name in stored.dtypes:
                column = np.frombuffer(column.buffers()[1] or b"", stored.dtypes[name], len(column))
            columns[name] = column
    return Table(columns)


class Store:
    """Tables by their keys. Several threads may use it at once. With no `folder`, all stays in memory."""

    def __init__(self, folder: Path | None = None, input_bytes: int = 0) -> None:
        self._folder = folder
        # A survey that cannot fit gains little from memory for a part of it, so it gets just enough for the latest.
        self._memory_bytes = _MEMORY_BYTES if _GROWTH * input_bytes <= _MEMORY_BYTES else _MEMORY_BYTES // 12
        self._tables: dict[int, Table | _OnDisk] = {}
        self._lengths: dict[int, int] = {}
        self._held_bytes: dict[int, int] = {}
        self._total_bytes = 0
        self._keys = itertools.count()
        self._lock = threading.Lock()

    def put(self, table: Table) -> int:
        """The oldest tables make room, so that one which is soon dropped is never written."""
        size = table.nbytes
        with self._lock:
            key = next(self._keys)
            self._lengths[key] = len(table)
            self._tables[key] = table
            leaving = []
            if size > self._memory_bytes:
                leaving.append(key)
            else:
                self._held_bytes[key] = size
                self._total_bytes += size
                while self._total_bytes > self._memory_bytes:
                    leaving.append(next(iter(self._held_bytes)))
                    self._total_bytes -= self._held_bytes.pop(leaving[-1])
        for one in leaving:
            self._move_to_disk(one)
        return key

    def _move_to_disk(self, key: int) -> None:
        """Another thread may use the table meanwhile, or drop it."""
        table = self._tables.get(key)
        if self._folder is None or not isinstance(table, Table):
            return
        stored = _write(table, self._folder / f"{key}.arrow")
        with self._lock:
            if key in self._tables:
                self._tables[key] = stored

    def length(self, key: int) -> int:
        return self._lengths[key]

    def get(self, key: int, names: Collection[str] | None = None) -> Table:
        """The table, or those of the `names` that it has."""
        table = self._tables[key]
        if isinstance(table, _OnDisk):
            return _read(table, names)
        return table if names is None else table.select(names)

    def drop(self, key: int) -> None:
        with self._lock:
            table = self._tables.pop(key)
            self._total_bytes -= self._held_bytes.pop(key, 0)
        if isinstance(table, _OnDisk):
            table.path.unlink()

    def take(self, key: int) -> Table:
        """A table that is not needed again."""
        table = self.get(key)
        self.drop(key)
        return table


class LongTable:
    """A table of any length, as blocks in the store. A column that some blocks lack is empty there."""

    def __init__(self, store: Store, keys: Iterable[int]) -> None:
        self.store = store
        self.keys = list(keys)
        self.starts = np.cumsum([0, *map(store.length, self.keys)])

    @classmethod
    def of(cls, store: Store, blocks: Iterable[Table]) -> "LongTable":
        return cls(store, [store.put(block) for block in blocks if len(block)])

    def __len__(self) -> int:
        return int(self.starts[-1])

    def block(self, number: int, names: Collection[str] | None = None) -> Table:
        return self.store.get(self.keys[number], names)

    def blocks(self, names: Collection[str] | None = None) -> Iterator[Table]:
        return (self.store.get(key, names) for key in self.keys)

    def column(self, name: str) -> Any:
        return end_to_end(list(self.blocks([name])))[name]

    def take(self, index: Ints, names: Collection[str] | None = None) -> Table:
        """The records at these places, in any order. Only the blocks that hold some of them are read."""
        if not len(index):
            return self.block(0, names).slice(0, 0)
        if not (index[1:] > index[:-1]).all():
            distinct, where = np.unique(index, return_inverse=True)
            return self.take(distinct, names).take(where)
        edges = np.searchsorted(index, self.starts)
        parts = []
        for number in np.flatnonzero(np.diff(edges)).tolist():
            own = index[edges[number] : edges[number + 1]] - self.starts[number]
            block = self.block(number, names)
            is_unbroken = own[-1] - own[0] == len(own) - 1
            parts.append(block.slice(own[0], own[-1] + 1) if is_unbroken else block.take(own))
        return end_to_end(parts)

    def drop(self) -> None:
        """Its length and its `starts` stay known."""
        while self.keys:
            self.store.drop(self.keys.pop())
