"""The one way from a file to text: unpack it and decode it."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any

from flightpath._utils import limits
from flightpath.errors import InputError

_OPENERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ\x00": lzma.open}
_PACKED_SUFFIXES = (".gz", ".bz2", ".xz", ".zip")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ("cp1252", "cp850")
_USUAL_LETTERS = "äöüÄÖÜß°éèàçøåñ"
_CONTROLS = bytes(set(range(32)) - set(b"\t\n\r\f\0"))
_NOT_IN_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
_PROBE_BYTES = 65_536
_CHUNK_BYTES = 1 << 22


@dataclass(frozen=True)
class Source:
    """The unpacked bytes of a file, or of one member of an archive."""

    name: str
    content: bytes

    @property
    def stem(self) -> str:
        return PurePosixPath(plain_name(self.name)).stem

    @property
    def suffix(self) -> str:
        return PurePosixPath(plain_name(self.name)).suffix.lower()


def plain_name(name: str) -> str:
    return name.rsplit(".", 1)[0] if name.lower().endswith(_PACKED_SUFFIXES) else name


def _read_bounded(stream: IO[bytes], name: str, packed_bytes: int, already: int = 0) -> bytes:
    allowed = min(limits.UNPACKED_BYTES, max(limits.UNPACK_FREE_BYTES, limits.UNPACK_RATIO * packed_bytes))
    content = io.BytesIO()
    while chunk := stream.read(_CHUNK_BYTES):
        if already + content.tell() + len(chunk) > allowed:
            raise InputError(f"{name}: unpacks to more than {allowed:,} bytes, the limit for a file of its size")
        content.write(chunk)
    return content.getvalue()


def members(archive: Source) -> Iterator[Source]:
    """The files in a zip archive, without what macOS and Windows add."""
    total = 0
    try:
        with zipfile.ZipFile(io.BytesIO(archive.content)) as packed:
            for entry in sorted(packed.infolist(), key=lambda entry: entry.filename):
                name = PurePosixPath(entry.filename).name
                if name and not (entry.is_dir() or name.startswith(("._", ".DS_")) or name.lower() == "thumbs.db"):
                    with packed.open(entry) as stream:
                        content = _read_bounded(stream, archive.name, len(archive.content), total)
                    total += len(content)
                    yield Source(f"{archive.name}/{entry.filename}", content)
    except (zipfile.BadZipFile, zlib.error, lzma.LZMAError, RuntimeError, OSError, EOFError, ValueError) as error:
        raise InputError(f"{archive.name}: the archive is damaged or encrypted: {error}") from error


def is_zip(source: Source) -> bool:
    return source.content.startswith(b"PK\x03\x04")


def is_workbook(source: Source) -> bool:
    return is_zip(source) and b"xl/workbook" in source.content


def load(path: Path, name: str | None = None) -> Source:
    """A file's bytes as they are on disk."""
    try:
        if path.stat().st_size > limits.UNPACKED_BYTES:
            raise InputError(f"{path}: larger than {limits.UNPACKED_BYTES:,} bytes; split it into flights")
        return Source(name or path.name, path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error


def unpack(source: Source) -> list[Source]:
    """What a file holds: itself, or if it is compressed its content, or the members of an archive."""
    if is_zip(source) and not is_workbook(source):
        return list(members(source)) or [Source(source.name, b"")]
    for magic, opener in _OPENERS.items():
        if source.content.startswith(magic):
            try:
                with opener(io.BytesIO(source.content)) as stream:
                    return [Source(source.name, _read_bounded(stream, source.name, len(source.content)))]
            except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
                raise InputError(f"{source.name}: the compressed data is damaged or cut off: {error}") from error
    return [source]


def is_ebcdic(content: bytes) -> bool:
    """Numbers in EBCDIC are bytes F0 to F9, which no other text is full of."""
    probe = content[:_PROBE_BYTES].replace(b"\x40", b"").replace(b"\0", b"")
    return len(probe.translate(None, bytes(range(0xF0, 0xFA)))) < 0.7 * len(probe)


def _encoding_of(content: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    probe = content[:_PROBE_BYTES].rstrip(b"\0")
    even, odd = probe[::2].count(0), probe[1::2].count(0)
    if max(even, odd) > 0.35 * len(probe) and min(even, odd) < 0.05 * len(probe):
        return "utf-16-le" if odd > even else "utf-16-be"
    if content.isascii():
        return "ascii"
    if is_ebcdic(content):
        return "cp037"
    # A few damaged bytes do not stop a file being UTF-8.
    foreign = b" ".join(match[0] for match, _ in zip(re.finditer(rb"[\x80-\xff]+", content), range(5000), strict=False))
    as_utf8 = foreign.decode("utf-8", "replace")
    if content.startswith(codecs.BOM_UTF8) or 2 * as_utf8.count("\ufffd") < len(as_utf8.replace(" ", "")):
        return "utf-8"
    return max(_CODE_PAGES, key=lambda page: sum(map(foreign.decode(page, "replace").count, _USUAL_LETTERS)))


def guessed_code_page(content: bytes) -> str | None:
    """The legacy code page that this text is read in, where nothing but its letters says so."""
    return page if (page := _encoding_of(content)) in _CODE_PAGES else None


def fit_for_xml(text: str) -> str:
    """Text with a replacement mark for each character that XML cannot hold."""
    return _NOT_IN_XML.sub("\ufffd", text)


def decode(content: bytes, name: str, encoding: str | None) -> str:
    encoding = {"ebcdic": "cp037"}.get(encoding.lower(), encoding) if encoding else _encoding_of(content)
    try:
        return content.decode(encoding, "replace")
    except (LookupError, ValueError) as error:
        raise InputError(f'{name}: input.encoding "{encoding}" is not a known text encoding') from error


def to_utf8(content: bytes, name: str, encoding: str | None = None) -> bytes:
    """Text in any usual encoding as UTF-8, with plain line ends and spaces and without padding."""
    if encoding or _encoding_of(content) != "ascii":
        text = decode(content, name, encoding)
        text = text.translate({0xFEFF: None, 0x85: "\n", 0xA0: " ", 0x202F: " ", 0x2009: " ", 0x200B: None})
        content = text.encode("utf-8", "replace")
    content = content.rstrip(b"\0\x1a\r\n \t")
    probe = content[:_PROBE_BYTES]
    # Raw GNSS logs mix NMEA with the receiver's binary messages.
    if len(probe.translate(None, _CONTROLS)) < 0.95 * len(probe) and probe.count(b"\n$G") < 3:
        raise InputError(f"{name}: this is a binary file, not text in a known format")
    if b"\r" in content:
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    for padding in (b"\0", b"\x1a", b"\f"):
        content = content.replace(padding, b"")
    if not content.strip():
        raise InputError(f"{name}: the file is empty")
    return content
