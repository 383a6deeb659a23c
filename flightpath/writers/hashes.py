"""The SHA-256 of results, without reading a large one again just after it was written."""

import hashlib
from pathlib import Path
from typing import Self

# The hashes of files that were just written, until they are asked for, with the state that the files were left in.
_known: dict[Path, tuple[tuple[int, ...], str]] = {}


def state_of(path: Path) -> tuple[int, ...]:
    """What changes when a file does."""
    status = path.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def sha256_of(path: Path) -> str:
    state, digest = _known.pop(path, ((), ""))
    if state == state_of(path):
        return digest
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


class HashedFile:
    """A new binary file that is hashed as it is written."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._file = path.open("wb")
        self._hash = hashlib.sha256()

    def __enter__(self) -> Self:
        return self

    def write(self, content: bytes | memoryview) -> None:
        self._file.write(content)
        self._hash.update(content)

    def __exit__(self, kind: type | None, *_: object) -> None:
        self._file.close()
        if kind is None:
            _known[self._path] = state_of(self._path), self._hash.hexdigest()
