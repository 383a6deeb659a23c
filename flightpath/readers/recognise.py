"""Recognise a flight file by its content, and read it."""

import hashlib
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from flightpath._utils.decoding import Source, is_workbook, load, plain_name, to_utf8, unpack
from flightpath.errors import InputError
from flightpath.readers.code_pages import warn_of_code_page
from flightpath.readers.companions import COMPANIONS, companion, projection_file, projection_notes
from flightpath.readers.formats import gdf2, geosoft, gpx, igc, markup, nmea, pos, table, tape
from flightpath.readers.formats.instruments import apply_instrument
from flightpath.readers.formats.workbook import workbook_lines
from flightpath.readers.meaning import records
from flightpath.readers.meaning.records import Records
from flightpath.readers.options import Options
from flightpath.readers.text import Cells, Rejection, TextLines, split_lines

# A receiver that waits long for its first fix has not written an unreadable file.
_HARMLESS = ("no fix", "no valid fix")


def lines_of(source: Source) -> TextLines:
    return split_lines(to_utf8(source.content, source.name), source.name)


def _format_of(lines: TextLines, named: list[str], has_definition: bool) -> str:
    if has_definition:
        return "gdf2"
    if tape.has_records(lines[:1]):
        return "tape"
    if pos.is_pos(lines):
        return "pos"
    header = table.find_header(lines, named)
    # A format must explain the file, not a few of its lines: a table that quotes sentences is a table.
    for kind, fits in (("nmea", nmea.is_nmea), ("igc", igc.is_igc)):
        if fits(lines) and not (header and table.explains(header, lines)):
            return kind
    is_tape = tape.is_tape(lines)
    if not is_tape and geosoft.is_geosoft(lines, header):
        return "geosoft"
    # A tape may have a title such as "fiducial reference" above references that are written with spaces.
    return "tape" if is_tape and (header is None or (header.separator in " |" and len(header.names) <= 2)) else "table"


def _require_readable(name: str, usable: int, rejected: list[Rejection]) -> None:
    broken = [rejection for rejection in rejected if rejection[2] not in _HARMLESS]
    if usable == 0 or len(broken) > usable:
        if not rejected:
            raise InputError(f"{name}: there are no records with a position")
        reason = Counter(reason for _, _, reason in broken or rejected).most_common(1)[0][0]
        row, text, _ = min(rejection for rejection in rejected if rejection[2] == reason)
        hint = ". References on Bessel or Clarke need input.mgrs: {lettering: AL}" if "lettering AA" in reason else ""
        raise InputError(
            f"{name}: {len(rejected)} of {usable + len(rejected)} records are unreadable. "
            f'Row {row}, "{text[:80]}": {reason}{hint}'
        )


def _text_cells(kind: str, lines: TextLines, definition: Source | None, options: Options) -> Cells:
    named, decimal = list(options.named.values()), options.input.decimal
    if kind == "gdf2":
        if definition is None:
            stem = Path(plain_name(lines.name)).stem
            raise InputError(f"{lines.name}: ASEG-GDF2 needs its definition, {stem}.dfn, beside it")
        cells = gdf2.read_gdf2(lines, lines_of(definition))
    elif kind == "geosoft":
        cells = geosoft.read_geosoft(lines, named, decimal)
    elif kind == "table":
        cells = table.read_table(lines, named, decimal)
    else:
        cells = {"nmea": nmea.read_nmea, "igc": igc.read_igc, "pos": pos.read_pos}[kind](lines)
    if kind != "nmea":  # which makes one record of several lines, and counts for itself
        cells.skipped = len(lines) - len(cells.lines) - len(cells.rejected)
    if kind == "table":
        apply_instrument(cells)
    return cells


def cells_of(source: Source, definition: Source | None, options: Options) -> tuple[str, Cells | TextLines]:
    """A file's format, and its cells; for a tape, its lines."""
    settings, named = options.input, list(options.named.values())
    if is_workbook(source):
        return "table", _text_cells("table", workbook_lines(source, named), None, options)
    content = to_utf8(source.content, source.name, settings.encoding)
    if settings.format == "gpx" or (settings.format == "auto" and markup.is_xml(content)):
        return "gpx", gpx.read_gpx(content, source.name)
    lines = split_lines(content, source.name)
    kind = _format_of(lines, named, definition is not None) if settings.format == "auto" else settings.format
    if kind == "tape":
        return kind, lines
    if kind == "table" and len(lines) == 1 and len(content) > 500:
        raise InputError(f"{source.name}: has no line ends. If it is a tape image, give its input.layout")
    cells = _text_cells(kind, lines, definition, options)
    if not (settings.encoding or cells.is_gnss):
        warn_of_code_page(cells, source)
    return kind, cells


def _read(source: Source, beside: dict[str, Source], options: Options) -> Records:
    """`beside` has the files that describe this one, by their suffix."""
    rejected: list[Rejection] = []
    content: Cells | TextLines
    if options.input.layout:
        content, rejected = tape.image_lines(source, options.input.layout, options.input.encoding)
    else:
        kind, content = cells_of(source, beside.get(".dfn"), options)
    if isinstance(content, TextLines):
        found = records.from_tape(tape.read_tape(content, options.input.mgrs.lettering), source.stem, options, rejected)
    else:
        _require_readable(source.name, len(content.lines), content.rejected)
        if projection := beside.get(".prj") or beside.get(".met"):
            content.notes += projection_notes(projection)
        found = records.from_cells(content, source.stem, kind, options)
    _require_readable(source.name, len(found.table), found.rejected)
    return found


def read_file(path: Path, name: str, options: Options, hashes: dict[Path, str]) -> Iterator[Records]:
    """The records of a file, or of each member of an archive. The SHA-256 of what was read joins `hashes`."""

    def unpacked(path: Path, name: str | None = None) -> list[Source]:
        source = load(path, name)
        hashes[path] = hashlib.sha256(source.content).hexdigest()
        return unpack(source)

    sources = unpacked(path, name)
    if len(sources) == 1:
        definition = companion(path, ".dfn") if sources[0].suffix in (".dat", ".asc", ".txt", "") else None
        sources += [source for other in (definition, projection_file(path)) if other for source in unpacked(other)]
    data = [source for source in sources if source.suffix not in COMPANIONS]
    if not data:
        raise InputError(f"{name}: describes a data file, but is none; name the .dat file")
    for source in data:
        beside = {other.suffix: other for other in sources if other.stem.lower() == source.stem.lower()}
        yield _read(source, beside, options)
