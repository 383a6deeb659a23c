"""A new file for large contents."""

import io
from pathlib import Path
from typing import Any

_PIECE_BYTES = 1 << 16


class NewFile(io.FileIO):
    """A binary file that is written in small pieces.

    Linux caches a large write in large pages, which a virtual machine must first get from its host. Writing then takes
    up to three times as long.
    """

    def __init__(self, path: Path) -> None:
        super().__init__(path, "wb")

    def write(self, content: Any) -> int:
        data = memoryview(content).cast("B")
        done = 0
        while done < len(data):
            done += super().write(data[done : done + _PIECE_BYTES])
        return done
