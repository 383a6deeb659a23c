"""Scenes as the pages of a vector PDF (ISO 32000), with embedded fonts and searchable text.

A scene needs only a dozen of PDF's operators. Writing them from whole arrays is several times faster than
Matplotlib's backend, which also cannot georeference a page.
"""

import hashlib
import zlib
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import BinaryIO

import numpy as np

from flightpath import __version__
from flightpath._utils.arrays import Ints, Points
from flightpath._utils.number_texts import two_decimals
from flightpath._utils.text_arrays import as_texts, joined_rows
from flightpath.plan import fonts
from flightpath.plan.fonts import Face
from flightpath.plan.scene import MM_PER_PT, Box, Dots, Pen, Picture, Scene, Strokes, Text

_OPERATORS = as_texts(["l", "m", "l h"])
_LINE_TO, _MOVE_TO, _CLOSE = range(3)
# The numbers of two objects that every page refers to, and that are written last.
_PAGES = 1
_FONTS = 2


def pdf_string(text: str) -> str:
    if text.isascii() and text.isprintable():
        return "(" + text.replace("\\", "\\\\").replace("(", "\\(").replace(")", "\\)") + ")"
    return f"<feff{text.encode('utf-16-be', 'replace').hex()}>"


@cache
def _colour(name: str) -> str:
    digits = {"black": "#000000", "white": "#ffffff"}.get(name, name)
    return " ".join(f"{level / 255:.3g}" for level in bytes.fromhex(digits[1:]))


def _points(*millimetres: float) -> str:
    return " ".join(f"{length / MM_PER_PT:.3f}" for length in millimetres)


def _path(points: Points, operators: Ints) -> bytes:
    x, y = (two_decimals(part / MM_PER_PT) for part in (points.real, points.imag))
    return bytes(joined_rows([x, y, _OPERATORS.take(operators)], " "))


def _painting_operator(pen: Pen) -> bytes:
    """S strokes a path, f fills it, and B does both."""
    if not pen.fill:
        return b"S"
    return b"B" if pen.width_mm else b"f"


def _painted(path: bytes, pen: Pen, clip: Box | None = None) -> bytes:
    state = f"q {_points(pen.width_mm)} w {pen.is_round:d} J {pen.is_round:d} j [{_points(*pen.dashes_mm)}] 0 d"
    state += f" {_colour(pen.colour)} RG {_colour(pen.fill or 'black')} rg"
    if clip:
        state += f" {_points(clip.left, clip.bottom, clip.width, clip.height)} re W n"
    return f"{state}\n".encode() + path + _painting_operator(pen) + b" Q\n"


def _strokes(item: Strokes) -> bytes:
    points, starts, closing = item.flattened()
    operators = np.full(len(points), _LINE_TO)
    operators[closing] = _CLOSE
    operators[starts] = _MOVE_TO
    return _painted(_path(points, operators), item.pen, item.clip)


class Pdf:
    """Pages go to the file as they come."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._offsets = [0, 0, 0]
        self._pages: list[int] = []
        # Each face's characters, numbered in the order of their first use.
        self._codes: dict[Face, dict[str, str]] = defaultdict(dict)
        file.write(b"%PDF-1.7\n%\xe2\xe3\xcf\xd3\n")

    def _add(self, entries: str, stream: bytes | None = None, number: int | None = None) -> int:
        if number is None:
            number = len(self._offsets)
            self._offsets.append(0)
        self._offsets[number] = self._file.tell()
        body = b""
        if stream is not None:
            packed = zlib.compress(stream, 2)
            entries = f"{entries} /Filter /FlateDecode /Length {len(packed)}"
            body = b"stream\n%b\nendstream\n" % packed
        self._file.write(b"%d 0 obj\n<< %b >>\n%bendobj\n" % (number, entries.encode(), body))
        return number

    def _text(self, item: Text) -> bytes:
        codes = self._codes[item.face]
        for character in item.text:
            if character not in codes:
                codes[character] = f"{len(codes) + 1:04x}"
        shown = "".join(codes[character] for character in item.text)
        place = _points(item.at.real, item.at.imag)
        return f"BT {_colour(item.colour)} rg /{item.face} {item.size_pt:.2f} Tf {place} Td <{shown}> Tj ET\n".encode()

    def _image(self, pixels: np.ndarray) -> int:
        kind = f"/Subtype /Image /Width {pixels.shape[1]} /Height {pixels.shape[0]} /BitsPerComponent 8"
        mask = self._add(f"{kind} /ColorSpace /DeviceGray", pixels[..., 3].tobytes())
        return self._add(f"{kind} /ColorSpace /DeviceRGB /SMask {mask} 0 R", pixels[..., :3].tobytes())

    def add_page(self, scene: Scene, entries: str = "") -> None:
        parts = []
        images = ""
        for item in scene.items:
            if isinstance(item, Text):
                parts.append(self._text(item))
            elif isinstance(item, Picture):
                number = self._image(item.pixels)
                box = item.box
                images += f"/I{number} {number} 0 R "
                parts.append(
                    f"q {_points(box.width, 0, 0, box.height, box.left, box.bottom)} cm /I{number} Do Q\n".encode()
                )
            elif isinstance(item, Strokes):
                parts.append(_strokes(item))
            elif isinstance(item, Dots) and len(item.points):
                path = _path(item.as_dashes(), np.tile([_MOVE_TO, _LINE_TO], len(item.points)))
                parts.append(_painted(path, Pen(item.diameter_mm, item.colour)))
        self._pages.append(
            self._add(
                f"/Type /Page /Parent {_PAGES} 0 R /MediaBox [0 0 {_points(scene.width_mm, scene.height_mm)}] "
                f"/Contents {self._add('', b''.join(parts))} 0 R "
                f"/Resources << /Font {_FONTS} 0 R /XObject << {images}>> >> {entries}"
            )
        )

    def _embed(self, face: Face) -> int:
        codes = self._codes[face]
        program, glyphs = fonts.subset(face, codes)
        tag = "".join(chr(ord("A") + byte % 26) for byte in hashlib.sha256(program).digest()[:6])
        name = f"/{tag}+{fonts.NAMES[face]}"
        descriptor = self._add(
            f"/Type /FontDescriptor /FontName {name} /Flags 4 /FontBBox [-1070 -463 1976 1233] "
            f"/Ascent 928 /Descent -236 /ItalicAngle {-11 if face == 'italic' else 0} /CapHeight 729 /StemV 80 "
            f"/FontFile2 {self._add(f'/Length1 {len(program)}', program)} 0 R"
        )
        widths = " ".join(f"{1000 * fonts.advances(face)[character]:.0f}" for character in codes)
        font = self._add(
            f"/Type /Font /Subtype /CIDFontType2 /BaseFont {name} /FontDescriptor {descriptor} 0 R /W [1 [{widths}]] "
            "/CIDSystemInfo << /Registry (Adobe) /Ordering (Identity) /Supplement 0 >> "
            f"/CIDToGIDMap {self._add('', np.array([0, *glyphs], '>u2').tobytes())} 0 R"
        )
        meanings = "".join(
            f"1 beginbfchar\n<{code}> <{character.encode('utf-16-be', 'replace').hex()}>\nendbfchar\n"
            for character, code in codes.items()
        )
        to_unicode = (
            "/CIDInit /ProcSet findresource begin\n12 dict begin\nbegincmap\n/CMapName /Adobe-Identity-UCS def\n"
            "/CIDSystemInfo << /Registry (Adobe) /Ordering (UCS) /Supplement 0 >> def\n/CMapType 2 def\n"
            f"1 begincodespacerange\n<0000> <ffff>\nendcodespacerange\n{meanings}"
            "endcmap\nCMapName currentdict /CMap defineresource pop\nend\nend\n"
        )
        return self._add(
            f"/Type /Font /Subtype /Type0 /BaseFont {name} /Encoding /Identity-H /DescendantFonts [{font} 0 R] "
            f"/ToUnicode {self._add('', to_unicode.encode())} 0 R"
        )

    def finish(self, title: str) -> None:
        self._add(" ".join(f"/{face} {self._embed(face)} 0 R" for face in self._codes), number=_FONTS)
        kids = " ".join(f"{page} 0 R" for page in self._pages)
        self._add(f"/Type /Pages /Kids [{kids}] /Count {len(self._pages)}", number=_PAGES)
        root = self._add(f"/Type /Catalog /Pages {_PAGES} 0 R /ViewerPreferences << /PrintScaling /None >>")
        info = self._add(f"/Title {pdf_string(title)} /Producer (flightpath {__version__})")
        table = "".join(f"{offset:010d} 00000 n \n" for offset in self._offsets[1:])
        count = len(self._offsets)
        start = self._file.tell()
        self._file.write(
            f"xref\n0 {count}\n0000000000 65535 f \n{table}"
            f"trailer\n<< /Size {count} /Root {root} 0 R /Info {info} 0 R >>\nstartxref\n{start}\n%%EOF\n".encode()
        )


@contextmanager
def open_pdf(path: Path, title: str) -> Iterator[Pdf]:
    with path.open("wb") as file:
        pdf = Pdf(file)
        yield pdf
        pdf.finish(title)
