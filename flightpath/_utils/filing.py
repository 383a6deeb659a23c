"""An object whose arrays wait in a file, and cost memory again only as far as they are used."""

import mmap
import pickle
import sys
from pathlib import Path
from typing import Any
from weakref import WeakSet

import numpy as np

# NumPy and Arrow want their arrays to start at a multiple of this.
_ALIGNMENT = 64
# Each mapped file counts as open for as long as any of its arrays is in use, and macOS allows only 256.
_MOST_MAPPED = 64
_mapped: WeakSet[mmap.mmap] = WeakSet()


def _content(path: Path) -> mmap.mmap | bytearray:
    """A private copy of a file. Windows cannot delete a file that is mapped, so there it is read at once."""
    with path.open("rb") as file:
        if sys.platform != "win32" and path.stat().st_size and len(_mapped) < _MOST_MAPPED:
            _mapped.add(mapped := mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY))
            return mapped
        file.readinto(content := bytearray(path.stat().st_size))
        return content


class Filed:
    """An array that the object holds under several names is written once."""

    def __init__(self, thing: Any, path: Path) -> None:
        arrays: list[pickle.PickleBuffer] = []
        self.path, self._rest, self._places = path, pickle.dumps(thing, 5, buffer_callback=arrays.append), []
        written: dict[tuple[int, int], slice] = {}
        with path.open("wb") as file:
            for data in (np.frombuffer(array.raw(), np.uint8) for array in arrays):
                if (identity := (data.ctypes.data, len(data))) not in written:
                    written[identity] = slice(file.tell(), file.tell() + len(data))
                    file.writelines([data.data, bytes(-len(data) % _ALIGNMENT)])
                self._places.append(written[identity])

    def load(self) -> Any:
        content = memoryview(_content(self.path))
        return pickle.loads(self._rest, buffers=[content[place] for place in self._places])
