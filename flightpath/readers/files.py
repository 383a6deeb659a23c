"""Open a flight file with what describes it, and read each of its members."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import TypeVar

from flightpath._utils.unpacking import Stream, input_sha256, size_of, streams_of
from flightpath.errors import InputError
from flightpath.readers.companions import COMPANIONS, companion, projection_file
from flightpath.readers.flights import FlightFile, flight_of_tape, flights_of, require_readable
from flightpath.readers.formats.tape_image import image_lines
from flightpath.readers.meaning.records import from_cells
from flightpath.readers.options import Bench, Options
from flightpath.readers.recognise import Member, cells_of
from flightpath.readers.shelved_cells import ShelvedCells
from flightpath.readers.spool import Spool
from flightpath.readers.text import Rejection
from flightpath.readers.verbatim import Verbatim

Content = TypeVar("Content")

_MB = 1_000_000
# About a second's unpacking.
_LOOKED_ON_BYTES = 200 * _MB


def _members_of(path: Path, name: str, bench: Bench) -> tuple[list[Member], list[Path]]:
    """What a file holds, and the paths that this takes: its own, and those of the files that describe it."""
    total_mb = size_of(path) // _MB + 1

    def report(done: int) -> None:
        bench.workers.report(f"Reading {name} (MB)", done // _MB, total_mb)

    streams, paths = streams_of(path, name, report), [path]
    if len(streams) == 1:
        definition = companion(path, ".dfn") if streams[0].suffix in (".dat", ".asc", ".txt", "") else None
        paths += filter(None, (definition, projection_file(path)))
        streams += [stream for other in paths[1:] for stream in streams_of(other)]
    describing = [stream.whole() for stream in streams if stream.suffix in COMPANIONS]
    if len(describing) == len(streams):
        raise InputError(f"{name}: describes a data file, but is none; name the .dat file")
    members = []
    for stream in (stream for stream in streams if stream.suffix not in COMPANIONS):
        beside = {other.suffix: other for other in describing if other.stem.lower() == stream.stem.lower()}
        members.append(Member(stream, beside, Verbatim(stream.path) if stream.path else None))
    return members, paths


@contextmanager
def chunks_of(stream: Stream) -> Iterator[Iterator[bytes]]:
    """If the content is refused, some more is unpacked: damage or endless expansion is then the cause to name."""
    with closing(stream.chunks()) as chunks:
        try:
            yield chunks
        except InputError:
            size = 0
            while size <= _LOOKED_ON_BYTES and (chunk := next(chunks, b"")):
                size += len(chunk)
            raise


def _read(options: Options, bench: Bench, member: Member) -> FlightFile:
    stream, settings, cut_off = member.stream, options.input, list[Rejection]()
    content: ShelvedCells | Spool
    with chunks_of(stream) as chunks:
        if settings.layout:
            lines = image_lines(chunks, stream.name, settings.layout, settings.encoding, cut_off)
            kind, content = "tape", Spool.of(lines, stream.name, bench.store.shelf())
        else:
            kind, content = cells_of(chunks, member, options, bench)
    if isinstance(content, Spool):
        found = flight_of_tape(content, stream.stem, cut_off, options, bench)
    else:
        interpret = partial(from_cells, kind=kind, options=options)
        found = flights_of(content, stream.stem, interpret, bench, options.may_cut)
    require_readable(stream.name, sum(flight.count for flight in found.flights), found.facts.rejected)
    return found


def each_member(
    path: Path, name: str, read: Callable[[Member], Content], bench: Bench
) -> tuple[list[Content], dict[Path, str]]:
    """What `read` makes of a file, or of each member of an archive, and the SHA-256 of each file that was read."""
    members, paths = _members_of(path, name, bench)
    with ThreadPoolExecutor(1) as pool:
        hashes = (pool.map if bench.workers.jobs > 1 else map)(input_sha256, paths)
        return list(map(read, members)), dict(zip(paths, hashes, strict=True))


def read_file(path: Path, name: str, options: Options, bench: Bench) -> tuple[list[FlightFile], dict[Path, str]]:
    return each_member(path, name, partial(_read, options, bench), bench)
