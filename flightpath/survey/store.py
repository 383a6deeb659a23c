"""Flight tables between the steps of a run: in memory while they are few, and on disk beyond that."""

import itertools
import threading
from pathlib import Path

import pandas as pd

_MEMORY_BYTES = 120_000_000


class Store:
    """Safe to use from several threads, as long as each table is theirs alone."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._held: dict[int, tuple[pd.DataFrame, int]] = {}
        self._keys = itertools.count()
        self._lock = threading.Lock()
        self._free_bytes = _MEMORY_BYTES

    def put(self, table: pd.DataFrame) -> int:
        size = sum(column.nbytes for _, column in table.items())
        with self._lock:
            key = next(self._keys)
            if size <= self._free_bytes:
                self._held[key] = table, size
                self._free_bytes -= size
                return key
        table.to_pickle(self._folder / f"{key}.table")
        return key

    def get(self, key: int) -> pd.DataFrame:
        return self._held[key][0] if key in self._held else pd.read_pickle(self._folder / f"{key}.table")

    def take(self, key: int) -> pd.DataFrame:
        """A table that is not needed again."""
        table = self.get(key)
        with self._lock:
            self._free_bytes += self._held.pop(key, (None, 0))[1]
        (self._folder / f"{key}.table").unlink(missing_ok=True)
        return table
