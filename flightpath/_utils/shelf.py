"""Arrays that wait for later: in memory while there is room, and in a file beyond that."""

import itertools
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import pyarrow as pa

from flightpath._utils.arrays import Ints
from flightpath._utils.text_arrays import Texts, buffers, from_buffers


class Room:
    """A number of bytes of memory that several threads share, and a folder for what does not fit."""

    def __init__(self, folder: Path, free_bytes: int) -> None:
        self._folder, self._free_bytes = folder, free_bytes
        self._lock, self._numbers = threading.Lock(), itertools.count()

    def claim(self, size: int) -> bool:
        with self._lock:
            fits = size <= self._free_bytes
            self._free_bytes -= size * fits
        return fits

    def release(self, size: int) -> None:
        with self._lock:
            self._free_bytes += size

    def new_path(self) -> Path:
        with self._lock:
            return self._folder / f"{next(self._numbers)}.spill"


class Piece(Protocol):
    """Numbers or texts, of which any stretch can be had."""

    def __len__(self) -> int: ...

    def __getitem__(self, which: slice, /) -> Any: ...


@dataclass(frozen=True)
class _FiledNumbers:
    path: Path
    start: int
    dtype: np.dtype
    count: int

    def __len__(self) -> int:
        return self.count

    def __getitem__(self, which: slice) -> np.ndarray:
        first, stop, _ = which.indices(self.count)
        values = np.empty(stop - first, self.dtype)
        with self.path.open("rb") as file:
            file.seek(self.start + first * self.dtype.itemsize)
            if file.readinto(values.data) != values.nbytes:
                raise OSError(f"{self.path.name} was cut short during the run")
        return values


@dataclass(frozen=True)
class _FiledTexts:
    data: _FiledNumbers
    offsets: _FiledNumbers

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, which: slice) -> Texts:
        first, stop, _ = which.indices(len(self))
        offsets = self.offsets[first : stop + 1].astype(np.int64)
        return from_buffers(self.data[offsets[0] : offsets[-1]], offsets - offsets[0])


class Shelf:
    """Pieces that are needed equally long. Its file is never held open, so that Windows can always delete it."""

    def __init__(self, room: Room) -> None:
        self._room, self._path, self._lock = room, room.new_path(), threading.Lock()
        self._held_bytes = self._filed_bytes = 0

    def put(self, values: np.ndarray | Texts, elsewhere: Callable[[], Piece | None] = lambda: None) -> Piece:
        """If there is no room in memory, `elsewhere` may know of a place that has these values already."""
        if self._room.claim(size := values.nbytes):
            with self._lock:
                self._held_bytes += size
            return values
        if (found := elsewhere()) is not None:
            return found
        if isinstance(values, np.ndarray):
            return self._filed(values)
        data, offsets = buffers(values)
        return _FiledTexts(self._filed(data), self._filed(offsets.astype(np.min_scalar_type(len(data)))))

    def _filed(self, values: np.ndarray) -> _FiledNumbers:
        with self._lock, self._path.open("ab") as file:
            start = self._filed_bytes
            self._filed_bytes += file.write(np.ascontiguousarray(values).data)
        return _FiledNumbers(self._path, start, values.dtype, len(values))

    def close(self) -> None:
        self._room.release(self._held_bytes)
        self._held_bytes = self._filed_bytes = 0
        self._path.unlink(missing_ok=True)


class Shelved:
    """One long column, in pieces."""

    def __init__(self, pieces: Sequence[Piece]) -> None:
        self.pieces = pieces
        self.starts = np.cumsum([0, *map(len, pieces)])

    def __len__(self) -> int:
        return int(self.starts[-1])

    def take(self, index: Ints) -> Any:
        """The values at these places. Of each piece, only the stretch that holds some of them is read."""
        if not len(index):
            return self.pieces[0][:0]
        if not (index[1:] > index[:-1]).all():
            distinct, where = np.unique(index, return_inverse=True)
            return self.take(distinct).take(where)
        edges, parts = np.searchsorted(index, self.starts), []
        for number in np.flatnonzero(np.diff(edges)).tolist():
            own = index[edges[number] : edges[number + 1]]
            first, stop = int(own[0] - self.starts[number]), int(own[-1] - self.starts[number]) + 1
            stretch = self.pieces[number][first:stop]
            parts.append(stretch if len(own) == stop - first else stretch.take(own - own[0]))
        if len(parts) == 1:
            return parts[0]
        return np.concatenate(parts) if isinstance(parts[0], np.ndarray) else pa.concat_arrays(parts)


@dataclass(frozen=True)
class Picked:
    """Some texts of a long column, which are fetched only if they are asked for."""

    column: Shelved
    index: Ints

    def __getitem__(self, which: slice) -> "Picked":
        return Picked(self.column, self.index[which])

    def take(self, index: Ints) -> Texts:
        return self.column.take(self.index[index])
