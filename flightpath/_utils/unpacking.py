"""What a file holds, as chunks of bytes: itself, its content if it is compressed, or the members of an archive."""

import bz2
import gzip
import hashlib
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

from flightpath._utils import limits
from flightpath.errors import InputError

# A file is read, and later worked on, this much at a time: enough to make Python's own share of the time small.
BLOCK_BYTES = 1 << 22

_OPENERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ\x00": lzma.open}
_PACKED_SUFFIXES = (".gz", ".bz2", ".xz", ".zip")
ZIP_MARK = b"PK\x03\x04"
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, RuntimeError, OSError, EOFError, ValueError)

# Called with how many bytes of the file, as it is on disk, have been read.
OnRead = Callable[[int], None]
Chunks = Generator[bytes, None, None]


def plain_name(name: str) -> str:
    return name.rsplit(".", 1)[0] if name.lower().endswith(_PACKED_SUFFIXES) else name


@dataclass(frozen=True)
class _Named:
    name: str

    @property
    def stem(self) -> str:
        return PurePosixPath(plain_name(self.name)).stem

    @property
    def suffix(self) -> str:
        return PurePosixPath(plain_name(self.name)).suffix.lower()


@dataclass(frozen=True)
class Source(_Named):
    """The bytes of a file, or of one member of an archive."""

    content: bytes

    def as_stream(self) -> "Stream":
        return Stream(self.name, lambda _: (chunk for chunk in [self.content]))


@dataclass(frozen=True)
class Stream(_Named):
    """The same, for what may be too large to hold. Each call of `chunks` starts from the beginning."""

    read: Callable[[int], Chunks]

    def chunks(self, most_bytes: int | None = None) -> Chunks:
        return self.read(min(most_bytes or BLOCK_BYTES, BLOCK_BYTES))

    def whole(self) -> Source:
        return Source(self.name, b"".join(_within(self.chunks(), limits.WHOLE_BYTES, self.name)))


@dataclass(frozen=True)
class _Packed:
    """A file as it is on disk, or in memory."""

    name: str
    size: int
    open: Callable[[], IO[bytes]]
    on_read: OnRead | None = None

    @property
    def allowed_bytes(self) -> int:
        return min(limits.UNPACKED_BYTES, max(limits.UNPACK_FREE_BYTES, limits.UNPACK_RATIO * self.size))

    @contextmanager
    def opened(self, trouble: str) -> Iterator[IO[bytes]]:
        try:
            with self.open() as file:
                yield file
        except _DAMAGE as error:
            raise InputError(f"{self.name}: {trouble}: {getattr(error, 'strerror', None) or error}") from error

    def read(self, unpacked: IO[bytes], file: IO[bytes], size: int) -> Iterator[bytes]:
        for chunk in _within(iter(partial(unpacked.read, size), b""), self.allowed_bytes, self.name):
            if self.on_read:
                self.on_read(file.tell())
            yield chunk


def _too_large(name: str, allowed: int) -> InputError:
    return InputError(f"{name}: unpacks to more than {allowed:,} bytes, the limit for a file of its size and kind")


def _within(chunks: Iterable[bytes], allowed: int, name: str) -> Iterator[bytes]:
    total = 0
    for chunk in chunks:
        total += len(chunk)
        if total > allowed:
            raise _too_large(name, allowed)
        yield chunk


def _plain_chunks(packed: _Packed, size: int) -> Chunks:
    with packed.opened("cannot be read") as file:
        yield from packed.read(file, file, size)


def _compressed_chunks(packed: _Packed, opener: Any, size: int) -> Chunks:
    with packed.opened("the compressed data is damaged or cut off") as file, opener(file) as unpacked:
        yield from packed.read(unpacked, file, size)


def _member_chunks(packed: _Packed, entry: zipfile.ZipInfo, size: int) -> Chunks:
    with packed.opened("the archive is damaged or encrypted") as file, zipfile.ZipFile(file).open(entry) as member:
        yield from packed.read(member, file, size)


def _members(packed: _Packed) -> list[Stream]:
    """The files in a zip archive, without what macOS and Windows add. None gives more than its stated size."""
    with packed.opened("the archive is damaged or encrypted") as file:
        entries = [
            entry
            for entry in sorted(zipfile.ZipFile(file).infolist(), key=lambda entry: entry.filename)
            if (name := PurePosixPath(entry.filename).name)
            and not (entry.is_dir() or name.startswith(("._", ".DS_")) or name.lower() in ("thumbs.db", "desktop.ini"))
        ]
    if sum(entry.file_size for entry in entries) > packed.allowed_bytes:
        raise _too_large(packed.name, packed.allowed_bytes)
    return [Stream(f"{packed.name}/{entry.filename}", partial(_member_chunks, packed, entry)) for entry in entries]


def _streams(packed: _Packed) -> list[Stream]:
    with packed.opened("cannot be read") as file:
        start = file.read(max(map(len, _OPENERS)))
    if start.startswith(ZIP_MARK):
        found = _members(packed)
        if packed.name.lower().endswith(".kmz"):  # whose other members are icons and pictures
            found = [member for member in found if member.suffix in (".kml", ".wpml")]
        if not any(member.name.startswith(f"{packed.name}/xl/workbook") for member in found):
            return found or [Stream(packed.name, partial(_plain_chunks, _in_memory(Source(packed.name, b""))))]
    for magic, opener in _OPENERS.items():
        if start.startswith(magic):
            return [Stream(packed.name, partial(_compressed_chunks, packed, opener))]
    return [Stream(packed.name, partial(_plain_chunks, packed))]


@contextmanager
def reading(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error


def size_of(path: Path, allowed: int | None = None) -> int:
    allowed = allowed or limits.UNPACKED_BYTES
    with reading(path):
        size = path.stat().st_size
    if size > allowed:
        raise InputError(f"{path}: larger than {allowed:,} bytes, the limit for a file of its kind")
    return size


def input_sha256(path: Path) -> str:
    with reading(path), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def streams_of(path: Path, name: str | None = None, on_read: OnRead | None = None) -> list[Stream]:
    return _streams(_Packed(name or path.name, size_of(path), lambda: path.open("rb"), on_read))


def load(path: Path, name: str | None = None) -> Source:
    """A file's bytes as they are on disk."""
    size_of(path, limits.WHOLE_BYTES)
    with reading(path):
        return Source(name or path.name, path.read_bytes())


def _in_memory(source: Source) -> _Packed:
    return _Packed(source.name, len(source.content), partial(io.BytesIO, source.content))


def _whole(streams: list[Stream], name: str) -> Iterator[Source]:
    total = 0
    for source in map(Stream.whole, streams):
        total += len(source.content)
        if total > limits.WHOLE_BYTES:
            raise _too_large(name, limits.WHOLE_BYTES)
        yield source


def members(archive: Source) -> Iterator[Source]:
    return _whole(_members(_in_memory(archive)), archive.name)


def unpack(source: Source) -> list[Source]:
    """All that a file holds, in memory."""
    return list(_whole(_streams(_in_memory(source)), source.name))


def is_workbook(source: Source) -> bool:
    return source.content.startswith(ZIP_MARK) and b"xl/workbook" in source.content
