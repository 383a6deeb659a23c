"""Recognise a flight file by its content, and read it."""

import hashlib
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from flightpath._utils.decoding import Source, is_workbook, load, plain_name, to_utf8, unpack
from flightpath.errors import InputError
from flightpath.readers.formats import gdf2, geosoft, gpx, igc, markup, nmea, table, tape
from flightpath.readers.formats.workbook import workbook_lines
from flightpath.readers.meaning import records
from flightpath.readers.meaning.records import Records
from flightpath.readers.options import Options
from flightpath.readers.text import Cells, Rejection, TextLines, split_lines

# Files that describe a data file of the same name. A wildcard or an archive brings them along.
COMPANIONS = (".dfn", ".des", ".met", ".prj")
# A receiver that waits long for its first fix has not written an unreadable file.
_HARMLESS = ("no fix", "no valid fix")


def lines_of(source: Source) -> TextLines:
    return split_lines(to_utf8(source.content, source.name), source.name)


def companion(path: Path, suffix: str) -> Path | None:
    """The file beside `path` with the same stem and this suffix, in any letter case, packed or not."""
    wanted = Path(plain_name(path.name)).stem.lower() + suffix
    return next((other for other in path.parent.iterdir() if plain_name(other.name).lower() == wanted), None)


def _format_of(lines: TextLines, named: list[str], has_definition: bool) -> str:
    if has_definition:
        return "gdf2"
    if tape.has_records(lines[:1]):
        return "tape"
    if nmea.is_nmea(lines):
        return "nmea"
    if igc.is_igc(lines):
        return "igc"
    is_tape, header = tape.is_tape(lines), table.find_header(lines, named)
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


def _cells(source: Source, definition: Source | None, options: Options) -> tuple[str, Cells | TextLines]:
    """A file's format, and its cells; for a tape, its lines."""
    settings, named = options.input, list(options.named.values())
    if is_workbook(source):
        return "table", table.read_table(workbook_lines(source, named), named, settings.decimal)
    content = to_utf8(source.content, source.name, settings.encoding)
    if settings.format == "gpx" or (settings.format == "auto" and markup.is_xml(content)):
        return "gpx", gpx.read_gpx(content, source.name)
    lines = split_lines(content, source.name)
    kind = _format_of(lines, named, definition is not None) if settings.format == "auto" else settings.format
    if kind == "tape":
        return kind, lines
    if kind == "gdf2":
        if definition is None:
            raise InputError(f"{source.name}: ASEG-GDF2 needs its definition, {source.stem}.dfn, beside it")
        return kind, gdf2.read_gdf2(lines, lines_of(definition))
    if kind == "geosoft":
        return kind, geosoft.read_geosoft(lines, named, settings.decimal)
    if kind == "table" and len(lines) == 1 and len(content) > 500:
        raise InputError(f"{source.name}: has no line ends. If it is a tape image, give its input.layout")
    if kind == "table":
        return kind, table.read_table(lines, named, settings.decimal)
    return kind, nmea.read_nmea(lines) if kind == "nmea" else igc.read_igc(lines)


def _read(source: Source, definition: Source | None, options: Options) -> Records:
    rejected: list[Rejection] = []
    content: Cells | TextLines
    if options.input.layout:
        content, rejected = tape.image_lines(source, options.input.layout, options.input.encoding)
    else:
        kind, content = _cells(source, definition, options)
    if isinstance(content, TextLines):
        found = records.from_tape(tape.read_tape(content, options.input.mgrs.lettering), source.stem, options, rejected)
    else:
        _require_readable(source.name, len(content.lines), content.rejected)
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
    if len(sources) == 1 and sources[0].suffix in (".dat", ".asc", ".txt", "") and (beside := companion(path, ".dfn")):
        sources += unpacked(beside)
    definitions = {source.stem.lower(): source for source in sources if source.suffix == ".dfn"}
    data = [source for source in sources if source.suffix not in COMPANIONS]
    if not data:
        raise InputError(f"{name}: describes a data file, but is none; name the .dat file")
    for source in data:
        yield _read(source, definitions.get(source.stem.lower()), options)
