"""The files beside a data file that describe it."""

import re
from pathlib import Path

from flightpath._utils.decoding import to_utf8
from flightpath._utils.unpacking import Source, plain_name
from flightpath.readers.text import HEADER_ROWS

# Files that describe a data file of the same name. A wildcard or an archive brings them along.
UNITS_SUFFIX = ".units"
COMPANIONS = (".dfn", ".des", ".met", ".prj", UNITS_SUFFIX)


def companion(path: Path, suffix: str) -> Path | None:
    """The file beside `path` with the same stem and this suffix, in any letter case, packed or not."""
    wanted = Path(plain_name(path.name)).stem.lower() + suffix
    return next((other for other in path.parent.iterdir() if plain_name(other.name).lower() == wanted), None)


def projection_file(path: Path) -> Path | None:
    """The .prj or .met beside a data file. One that belongs to a Shapefile of the same name is not about it."""
    stem = Path(plain_name(path.name)).stem
    beside = [path.with_name(stem + suffix) for suffix in (".shp", ".SHP", ".prj", ".PRJ", ".met", ".MET")]
    found = next((other for other in beside if other.is_file()), None)
    return None if found in beside[:2] else found


def units_file(path: Path) -> Path | None:
    beside = path.with_name(Path(plain_name(path.name)).stem + UNITS_SUFFIX)
    return beside if beside.is_file() else None


def projection_notes(source: Source) -> list[str]:
    """WKT is one statement, however many lines it has."""
    if not source.content.strip():
        return []
    text = to_utf8(source.content, source.name).decode()
    return [text] if re.match(r"\s*[A-Z_]+\s*\[", text) else text.split("\n")[:HEADER_ROWS]
