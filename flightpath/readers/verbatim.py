"""Lines that stand in their file just as they were decoded. They are read from there again, which spares a copy."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from flightpath._utils.arrays import Ints
from flightpath._utils.shelf import Piece, Shelf
from flightpath._utils.text_arrays import Texts, buffers, cut
from flightpath._utils.unpacking import reading
from flightpath.errors import InputError
from flightpath.readers.text import TextLines

# Room for what stands between a block's records and for their line ends: so many bytes, and so many for each row.
_SPARE_BYTES, _SPARE_BYTES_A_ROW = 65_536, 4


def _state(path: Path) -> tuple[int, int, int]:
    status = path.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns


class Verbatim:
    """Follows a file's blocks in order. It must be made before the first of them is read."""

    def __init__(self, path: Path) -> None:
        with reading(path):
            self._path, self._state = path, _state(path)
        # The row up to which the file has been followed, and the byte at which that starts.
        self._row, self._start = 1, 0
        self._is_lost = False

    def read(self, start: int, size: int) -> Ints:
        with reading(self._path), self._path.open("rb") as file:
            file.seek(start)
            content = file.read(size)
            if _state(self._path) != self._state:
                raise InputError(f"{self._path}: has changed during the run. Run again once it is complete")
        return np.frombuffer(content, np.uint8)

    def _line_starts(self, size: int) -> tuple[Ints, Ints]:
        data = self.read(self._start, size)
        return data, np.r_[0, np.flatnonzero(data == ord("\n")) + 1]

    def _advance(self, row: int, size: int) -> None:
        while self._row < row and not self._is_lost:
            starts = self._line_starts(size)[1][: row - self._row + 1]
            self._row, self._start = self._row + len(starts) - 1, self._start + int(starts[-1])
            self._is_lost = len(starts) == 1

    def piece(self, lines: TextLines, shelf: Shelf) -> Piece | None:
        """These lines, if the file has them byte for byte."""
        wanted, offsets = buffers(lines.texts)
        size = len(wanted) + _SPARE_BYTES + _SPARE_BYTES_A_ROW * len(lines)
        if lines.rows[0] > self._row + len(lines):  # as after blocks that found room in memory
            self._advance(int(lines.rows[0]), size)
        if self._is_lost or lines.rows[0] < self._row:
            return None
        (data, starts), places, first = self._line_starts(size), lines.rows - self._row, self._start
        if places[-1] >= len(starts):
            return None
        starts, stops = starts[places], starts[places] + np.diff(offsets)
        self._row, self._start = int(lines.rows[-1]), first + int(starts[-1])
        is_in_order = stops[-1] <= len(data) and (stops[:-1] <= starts[1:]).all()
        if not (is_in_order and np.array_equal(buffers(cut(data, starts, stops))[0], wanted)):
            return None
        small = np.min_scalar_type(size)
        return _InFile(self, first, shelf.put(starts.astype(small)), shelf.put(stops.astype(small)))


@dataclass(frozen=True)
class _InFile:
    file: Verbatim
    first: int
    starts: Piece
    stops: Piece

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, which: slice) -> Texts:
        starts, stops = self.starts[which].astype(np.int64), self.stops[which].astype(np.int64)
        low, high = (int(starts[0]), int(stops[-1])) if len(starts) else (0, 0)
        return cut(self.file.read(self.first + low, high - low), starts - low, stops - low)
