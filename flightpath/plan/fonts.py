"""The plan's typeface: DejaVu Sans, which comes with Matplotlib."""

import io
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Literal

from fontTools.ttLib import TTFont, newTable
from fontTools.ttLib.tables._c_m_a_p import CmapSubtable

Face = Literal["regular", "bold", "italic"]

NAMES: dict[Face, str] = {"regular": "DejaVuSans", "bold": "DejaVuSans-Bold", "italic": "DejaVuSans-Oblique"}
_TABLES_FOR_PDF = {"GlyphOrder", "cmap", "cvt ", "fpgm", "glyf", "head", "hhea", "hmtx", "loca", "maxp", "prep"}


def font_file(face: Face) -> Path:
    # Found without importing Matplotlib, which a PDF does not need.
    package = find_spec("matplotlib")
    assert package is not None
    assert package.origin is not None
    return Path(package.origin).parent / "mpl-data" / "fonts" / "ttf" / f"{NAMES[face]}.ttf"


def _open(face: Face) -> TTFont:
    return TTFont(io.BytesIO(font_file(face).read_bytes()), recalcBBoxes=False, recalcTimestamp=False, lazy=True)


@cache
def _font(face: Face) -> TTFont:
    return _open(face)


def can_show(character: str) -> bool:
    return ord(character) in _font("regular").getBestCmap()


@cache
def advances(face: Face) -> Mapping[str, float]:
    """The width of each character, as a share of the font size."""
    font = _font(face)
    metrics = font["hmtx"].metrics
    size = font["head"].unitsPerEm
    widths = {chr(code): metrics[glyph][0] / size for code, glyph in font.getBestCmap().items()}
    return defaultdict(lambda: metrics[".notdef"][0] / size, widths)


def subset(face: Face, characters: Iterable[str]) -> tuple[bytes, list[int]]:
    """A TrueType file with just these characters, and the glyph number of each in it."""
    whole = _font(face)
    small = _open(face)
    wanted = [whole.getBestCmap().get(ord(character), ".notdef") for character in characters]
    order = list(dict.fromkeys([".notdef", *wanted]))
    for name in order:  # grows as it goes: an umlaut is made of other glyphs
        for part in whole["glyf"][name].getComponentNames(whole["glyf"]):
            if part not in order:
                order.append(part)
    for tag in set(small.keys()) - _TABLES_FOR_PDF:
        del small[tag]
    for tag in ("glyf", "hmtx", "loca", "cmap"):
        small[tag] = newTable(tag)
    small["glyf"].glyphs = {name: whole["glyf"][name] for name in order}
    small["hmtx"].metrics = {name: whole["hmtx"][name] for name in order}
    # The PDF maps characters to glyphs itself, but some readers insist on the table.
    mapping = CmapSubtable.newSubtable(4)
    mapping.platformID = 3
    mapping.platEncID = 1
    mapping.language = 0
    mapping.cmap = {}
    small["cmap"].tableVersion = 0
    small["cmap"].tables = [mapping]
    small.setGlyphOrder(order)
    file = io.BytesIO()
    small.save(file)
    return file.getvalue(), [order.index(name) for name in wanted]
