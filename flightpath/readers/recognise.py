"""Recognise a file by its content, and have the reader of its format put its cells on the shelf."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from flightpath._utils.decoding import Decoder, looked_ahead, to_utf8
from flightpath._utils.shelf import Piece, Shelf
from flightpath._utils.unpacking import ZIP_MARK, Source, Stream, is_workbook, plain_name
from flightpath._utils.workers import Workers
from flightpath.errors import InputError
from flightpath.readers.code_pages import has_letter, warn_of_letters
from flightpath.readers.companions import projection_notes
from flightpath.readers.formats import gdf2, geosoft, gpx, igc, markup, nmea, pos, table, tape
from flightpath.readers.formats.gnss import Log
from flightpath.readers.formats.instruments import InstrumentReader
from flightpath.readers.formats.line_reader import LineReader
from flightpath.readers.formats.workbook import workbook_lines
from flightpath.readers.options import Bench, Options
from flightpath.readers.shelved_cells import ShelvedCells
from flightpath.readers.splitting import shelve, shelve_log, shelve_whole
from flightpath.readers.spool import Spool
from flightpath.readers.text import Cells, TextLines, line_blocks, one_block, split_lines
from flightpath.readers.verbatim import Verbatim

# A format shows within this many lines. Where they are very long, fewer will do.
_HEAD_LINES, _HEAD_BYTES = 2000, 32_000_000
# XML shows within this many bytes.
_START_BYTES = 10_000


class Member(NamedTuple):
    """A file, or one in an archive, and the files `beside` it that describe it, by their suffix."""

    stream: Stream
    beside: dict[str, Source]
    verbatim: Verbatim | None


def _head(blocks: Iterator[TextLines]) -> tuple[TextLines, Iterator[TextLines]]:
    """A file's first lines, and all its blocks again."""
    first = []
    for block in blocks:
        first.append(block)
        if sum(map(len, first)) >= _HEAD_LINES or sum(one.texts.nbytes for one in first) >= _HEAD_BYTES:
            break
    return one_block([block[:_HEAD_LINES] for block in first])[:_HEAD_LINES], chain(iter(first), blocks)


def _format_of(lines: TextLines, options: Options, has_definition: bool) -> str:
    if options.input.format != "auto":
        return options.input.format
    if has_definition:
        return "gdf2"
    if options.has_positions and tape.has_records(lines[:1]):
        return "tape"
    if pos.is_pos(lines):
        return "pos"
    header = table.find_header(lines, options.named.values(), not options.has_positions)
    # A format must explain the file, not a few of its lines: a table that quotes sentences is a table.
    for kind, fits in (("nmea", nmea.is_nmea), ("igc", igc.is_igc)):
        if fits(lines) and not (header and table.explains(header, lines)):
            return kind
    is_tape = options.has_positions and tape.is_tape(lines)
    if not is_tape and geosoft.is_geosoft(lines, header):
        return "geosoft"
    # A tape may have a title such as "fiducial reference" above references that are written with spaces.
    return "tape" if is_tape and (header is None or (header.separator in " |" and len(header.names) <= 2)) else "table"


def _reader(kind: str, head: TextLines, definition: Source | None, options: Options) -> LineReader:
    named, decimal, by_time = list(options.named.values()), options.input.decimal, not options.has_positions
    if kind == "gdf2":
        if definition is None:
            stem = Path(plain_name(head.name)).stem
            raise InputError(f"{head.name}: ASEG-GDF2 needs its definition, {stem}.dfn, beside it")
        return gdf2.Gdf2Reader(head, split_lines(to_utf8(definition.content, definition.name), definition.name))
    if kind == "geosoft":
        return geosoft.GeosoftReader(head.name, named, decimal, by_time)
    return pos.PosReader(head.name) if kind == "pos" else InstrumentReader(head, named, decimal, by_time=by_time)


def _counted(blocks: Iterable[TextLines], counts: list[int]) -> Iterator[TextLines]:
    for lines in blocks:
        counts.append(len(lines))
        yield lines


def _by_line(
    reader: LineReader,
    blocks: Iterable[TextLines],
    file: Verbatim | None,
    decoder: Decoder | None,
    options: Options,
    bench: Bench,
) -> ShelvedCells:
    counts, lettered = list[int](), dict[int, list[str]]()
    spool = Spool.of(reader.records(_counted(blocks, counts)), reader.name, bench.store.shelf(), file)
    reader.require_records(len(spool))
    page, sampled = decoder and decoder.code_page, spool.sample()
    sample = reader.cells(sampled)

    def split(number: int) -> tuple[Cells, Piece | None]:
        lines = sampled if spool.is_its_sample else spool.block(number)
        cells = sample if spool.is_its_sample else reader.cells(lines)
        lettered[number] = cells.lines[has_letter(cells.lines)].head(1) if page else []
        return cells, spool.texts.pieces[number] if cells.lines is lines else None

    found = shelve(sample, split, spool.numbers, options.named, bench)
    whole, handled = found.whole, len(found) + len(found.whole.rejected)
    whole.skipped = sum(counts) - handled
    reader.complete(whole, len(spool) - handled)
    if page and not whole.is_gnss:
        warn_of_letters(whole, page, [text for number in spool.numbers for text in lettered[number]][:1])
    return replace(found, lines=spool)


def _from_log(read: Callable[[Shelf, Workers], Log], options: Options, bench: Bench) -> ShelvedCells:
    with closing(bench.store.shelf()) as shelf:
        return shelve_log(read(shelf, bench.workers), options.named, bench)


def _from_igc(lines: TextLines, options: Options, bench: Bench) -> ShelvedCells:
    """A recorder's file holds one flight at a fix a second or so, and is small."""
    cells = igc.read_igc(lines)
    return shelve_whole(
        replace(cells, skipped=len(lines) - len(cells.lines) - len(cells.rejected)), options.named, bench
    )


def _from_lines(
    head: TextLines,
    blocks: Iterable[TextLines],
    member: Member,
    decoder: Decoder,
    options: Options,
    bench: Bench,
) -> tuple[str, ShelvedCells | Spool]:
    definition = member.beside.get(".dfn")
    if (kind := _format_of(head, options, definition is not None)) == "tape":
        return kind, Spool.of(blocks, head.name, bench.store.shelf(), member.verbatim)
    if kind == "nmea":
        return kind, _from_log(partial(nmea.read_nmea, blocks, head.name), options, bench)
    if kind == "igc":
        return kind, _from_igc(one_block(list(blocks)), options, bench)
    if kind == "table" and len(head) == 1 and len(head.texts[0].as_buffer()) > 500:
        raise InputError(f"{head.name}: has no line ends. If it is a tape image, give its input.layout")
    return kind, _by_line(_reader(kind, head, definition, options), blocks, member.verbatim, decoder, options, bench)


def _from_text(
    chunks: Iterable[bytes], member: Member, options: Options, bench: Bench
) -> tuple[str, ShelvedCells | Spool]:
    name, settings = member.stream.name, options.input
    decoder = Decoder(name, settings.encoding)
    start, content = looked_ahead(decoder.blocks(chunks), _START_BYTES)
    if settings.format == "gpx" or (settings.format == "auto" and markup.is_xml(start)):
        return "gpx", _from_log(partial(gpx.read_track, content, name), options, bench)
    # Closing waits for the thread that reads ahead, so that none is left on the file after an error.
    with closing(bench.workers.ahead(line_blocks(content, name))) as blocks:
        return _from_lines(*_head(blocks), member, decoder, options, bench)


def cells_of(
    chunks: Iterable[bytes], member: Member, options: Options, bench: Bench
) -> tuple[str, ShelvedCells | Spool]:
    """A file's format, and its cells; for a tape, its lines."""
    start, chunks = looked_ahead(chunks, len(ZIP_MARK))
    found: ShelvedCells | Spool
    if start.startswith(ZIP_MARK) and is_workbook(source := member.stream.whole()):
        lines = workbook_lines(source, list(options.named.values()), not options.has_positions)
        kind, found = "table", _by_line(_reader("table", lines, None, options), [lines], None, None, options, bench)
    else:
        kind, found = _from_text(chunks, member, options, bench)
    if isinstance(found, ShelvedCells) and (projection := member.beside.get(".prj") or member.beside.get(".met")):
        found.whole.notes = found.whole.notes + projection_notes(projection)
    return kind, found
