"""Open a file with the files that describe it, as bytes or as lines."""

import io
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import TypeVar

from flightpath._utils.decoding import Decoder, looked_ahead
from flightpath._utils.unpacking import Source, Stream, input_sha256, reading, size_of, streams_of
from flightpath._utils.workers import Workers
from flightpath.errors import InputError
from flightpath.readers.companions import COMPANIONS, companion, projection_file, units_file
from flightpath.readers.options import Options
from flightpath.readers.text import TextLines, line_blocks, split_lines
from flightpath.survey.store import Store

Content = TypeVar("Content")

_MB = 1_000_000
# A format shows within this many lines. Where they are very long, fewer will do.
_HEAD_LINES = 2000
_HEAD_BYTES = 32 * _MB
_HEAD_CHUNK_BYTES = 100_000
# XML and workbooks show within this many bytes.
_START_BYTES = 10_000
# About a second's unpacking.
_CHECKED_BYTES = 200 * _MB


class InputFile:
    """A file, or a member of an archive, with all that its reader needs. Each read starts from its beginning.

    `companions` are the files beside it that describe it, by their suffix.
    """

    def __init__(
        self, stream: Stream, companions: dict[str, Source], options: Options, store: Store, workers: Workers
    ) -> None:
        self.stream = stream
        self.name = stream.name
        self.companions = companions
        self.options = options
        self.store = store
        self.workers = workers
        self.decoder = Decoder(stream.name, options.input.encoding)

    def utf8(self, most_bytes: int | None = None) -> Iterator[bytes]:
        """Blocks of whole lines."""
        with closing(self.stream.chunks(most_bytes)) as chunks:
            yield from self.decoder.blocks(chunks)

    def lines(self) -> Iterator[TextLines]:
        return self.workers.ahead(line_blocks(self.utf8(), self.name))

    @cached_property
    def first_bytes(self) -> bytes:
        return looked_ahead(self.stream.chunks(_START_BYTES), _START_BYTES)[0]

    @cached_property
    def _head_utf8(self) -> bytes:
        first = bytearray()
        count = 0
        for line in chain.from_iterable(map(io.BytesIO, self.utf8(_HEAD_CHUNK_BYTES))):
            first += line
            count += not line.isspace()
            if count >= _HEAD_LINES or len(first) >= _HEAD_BYTES:
                break
        return bytes(first)

    @property
    def first_utf8(self) -> bytes:
        return self._head_utf8[:_START_BYTES]

    @cached_property
    def head(self) -> TextLines:
        """The first lines."""
        return split_lines(self._head_utf8, self.name)


def _open(
    path: Path, name: str, options: Options, store: Store, workers: Workers
) -> tuple[list[InputFile], list[Path]]:
    """What a file holds, and the paths that this takes: its own, and those of the files that describe it."""
    total_mb = size_of(path) // _MB + 1

    def report(done: int) -> None:
        workers.report(f"Reading {name} (MB)", done // _MB, total_mb)

    streams = streams_of(path, name, report)
    paths = [path]
    if len(streams) == 1:
        definition = companion(path, ".dfn") if streams[0].suffix in (".dat", ".asc", ".txt", "") else None
        paths += filter(None, (definition, projection_file(path), units_file(path)))
        streams += [stream for other in paths[1:] for stream in streams_of(other)]
    describing = [stream.whole() for stream in streams if stream.suffix in COMPANIONS]
    if len(describing) == len(streams):
        raise InputError(f"{name}: describes a data file, but is none; name the .dat file")
    members = []
    for stream in streams:
        if stream.suffix not in COMPANIONS:
            beside = {other.suffix: other for other in describing if other.stem.lower() == stream.stem.lower()}
            members.append(InputFile(stream, beside, options, store, workers))
    return members, paths


def _require_sound_packing(stream: Stream) -> None:
    """Where the content is refused, damage or endless expansion may be the cause to name."""
    size = 0
    with closing(stream.chunks()) as chunks:
        for chunk in chunks:
            size += len(chunk)
            if size > _CHECKED_BYTES:
                return


def _state(path: Path) -> tuple[int, int]:
    with reading(path):
        status = path.stat()
    return status.st_size, status.st_mtime_ns


def each_member(
    path: Path, name: str, read: Callable[[InputFile], Content], options: Options, store: Store, workers: Workers
) -> tuple[list[Content], dict[Path, str]]:
    """What `read` makes of a file, or of each member of an archive, and the SHA-256 of each file that was read."""
    state = _state(path)
    members, paths = _open(path, name, options, store, workers)
    contents = []
    with ThreadPoolExecutor(1) as pool:
        hashes = (pool.map if workers.jobs > 1 else map)(input_sha256, paths)
        for member in members:
            try:
                contents.append(read(member))
            except InputError:
                _require_sound_packing(member.stream)
                raise
        by_path = dict(zip(paths, hashes, strict=True))
    if _state(path) != state:
        raise InputError(f"{name}: has changed during the run. Run again once it is complete")
    return contents, by_path
