"""The one way from a file's bytes to text, a block at a time."""

import codecs
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice

import numpy as np

from flightpath._utils import limits
from flightpath.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ("cp1252", "cp850")
_USUAL_LETTERS = "äöüÄÖÜß°éèàçøåñ"
_CONTROLS = bytes(set(range(32)) - set(b"\t\n\r\f\0"))
_NOT_IN_XML = "[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]"
_PROBE_BYTES = 65_536
# The encoding is judged by this much of the file, from its first byte that is not ASCII, and by this many words.
_JUDGED_BYTES = 8_000_000
_JUDGED_WORDS = 5000
_PLAINER = {"\ufeff": "", "\x85": "\n", "\xa0": " ", "\u202f": " ", "\u2009": " ", "\u200b": ""}
_PADDING = b"\0\x1a\r\n \t"
# Read as UTF-16, each two ASCII letters become one letter of this range. Read as UTF-32, they are lost.
_MISREAD = re.compile("[\u0900-\u7e7e]{8,}|\ufffd{8,}")
_PLAIN_RUN = re.compile(rb"[\0\t\n\r -~]{16,}")
# What stands in a line for a block of NULs, which a logger leaves where it has lost data.
NUL_MARK = "\u2400"
# NULs at a line's start or end are padding, and single ones are what is left of UTF-16 in a joined file.
_NULS_IN_A_LINE = re.compile(rb"\0(?<=[^\n\0]\0)\0+(?=[ \t]*[^\s\0])")


def is_ebcdic(content: bytes) -> bool:
    """Numbers in EBCDIC are bytes F0 to F9, which no other text is full of."""
    probe = content[:_PROBE_BYTES].replace(b"\x40", b"").replace(b"\0", b"")
    return len(probe.translate(None, bytes(range(0xF0, 0xFA)))) < 0.7 * len(probe)


def _wide_encoding(start: bytes) -> str | None:
    """The encoding, if it is one in which not even digits are ASCII."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    probe = start[:_PROBE_BYTES].rstrip(b"\0")
    even, odd = probe[::2].count(0), probe[1::2].count(0)
    if max(even, odd) > 0.35 * len(probe) and min(even, odd) < 0.05 * len(probe):
        return "utf-16-le" if odd > even else "utf-16-be"
    return "cp037" if is_ebcdic(start) else None


def _narrow_encoding(content: bytes) -> str:
    """Of text that is not all ASCII. A few damaged bytes do not stop a file being UTF-8."""
    first = int(np.argmax(np.frombuffer(content, np.uint8) >= 0x80))
    words = re.finditer(rb"[\x80-\xff]+", content[first : first + _JUDGED_BYTES])
    foreign = b" ".join(match[0] for match in islice(words, _JUDGED_WORDS))
    as_utf8 = foreign.decode("utf-8", "replace")
    if content.startswith(codecs.BOM_UTF8) or 2 * as_utf8.count("\ufffd") < len(as_utf8.replace(" ", "")):
        return "utf-8"
    return max(_CODE_PAGES, key=lambda page: sum(map(foreign.decode(page, "replace").count, _USUAL_LETTERS)))


def _misread_at(block: bytes) -> int | None:
    """The count of lines above the first one in which text of another encoding was read as UTF-16 or UTF-32."""
    # Misread digits and lost letters start with these bytes in UTF-8, and most blocks have neither.
    if b"\xe3" not in block and b"\xef" not in block:
        return None
    text = block.decode("utf-8", "replace")
    for run in _MISREAD.finditer(text):
        content = run[0].encode("utf-16-le")
        # Real Chinese or Japanese does not turn into plain text with many different digits.
        has_numbers = any(len(set(plain) & set(b"123456789")) >= 3 for plain in _PLAIN_RUN.findall(content))
        if has_numbers or run[0].startswith("\ufffd"):
            return text.count("\n", 0, run.start())
    return None


def fit_for_xml(text: str) -> str:
    """Text with a replacement mark for each character that XML cannot hold."""
    return re.sub(_NOT_IN_XML, "\ufffd", text)


def looked_ahead(chunks: Iterable[bytes], size: int) -> tuple[bytes, Iterator[bytes]]:
    """The first `size` bytes, and all the chunks again."""
    rest = iter(chunks)
    first = []
    total = 0
    while total < size and (chunk := next(rest, None)) is not None:
        first.append(chunk)
        total += len(chunk)
    return b"".join(chunk[:size] for chunk in first)[:size], chain(iter(first), rest)


def decoded(chunks: Iterable[bytes], name: str, encoding: str) -> Iterator[str]:
    """A letter may be cut in two between chunks."""
    encoding = "cp037" if encoding.lower() == "ebcdic" else encoding
    start, chunks = looked_ahead(chunks, len(codecs.BOM_UTF32))
    try:
        b"0".decode(encoding, "replace")  # which refuses the codecs that give no text
        codec = codecs.lookup(encoding).name
        # In pieces, Python reads these two only with a mark.
        if codec in ("utf-16", "utf-32") and not start.startswith(tuple(_MARKS)):
            codec += "-le"
        decoder = codecs.getincrementaldecoder(codec)("replace")
        yield from map(decoder.decode, chunks)
        yield decoder.decode(b"", True)
    except (LookupError, ValueError) as error:
        raise InputError(f'{name}: input.encoding "{encoding}" is not a known text encoding') from error


def _plain(text: str) -> bytes:
    for odd, plain in () if text.isascii() else _PLAINER.items():
        text = text.replace(odd, plain)
    return text.encode("utf-8", "replace")


def _whole_lines(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """Blocks that end with a line, unless that is beyond all limits, and a last block without closing padding."""
    ready = b""
    rest = b""
    for chunk in chunks:
        if ready:
            yield ready
        # The last line that has anything on it waits, because it may be the file's last.
        text_end = len(chunk.rstrip(_PADDING))
        line_feed = chunk.rfind(b"\n", 0, text_end)
        end = max(line_feed, chunk.rfind(b"\r", line_feed + 1, text_end)) + 1
        if end:
            ready = b"".join([rest, memoryview(chunk)[:end]])
            rest = chunk[end:]
        else:
            ready = b""
            rest += chunk
        if len(rest) > limits.LINE_BYTES:
            rest = re.sub(rb"\0\0+", b"\0\0", rest)
        if len(rest) > limits.LINE_BYTES:
            end = rest.rfind(b"\n") + 1 or len(rest)
            ready += rest[:end]
            rest = rest[end:]
    yield ready + rest.rstrip(_PADDING)


def _with_plain_ends(block: bytes) -> bytes:
    if b"\r" in block:
        data = np.frombuffer(block, np.uint8)
        if not (((data[:-1] == ord("\r")) & (data[1:] != ord("\n"))).any() or block.endswith(b"\r")):
            block = block.replace(b"\r", b"")
        else:
            block = block.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    for padding in (b"\x1a", b"\f"):
        block = block.replace(padding, b"")
    if b"\0" in block:
        block = _NULS_IN_A_LINE.sub(NUL_MARK.encode(), block).replace(b"\0", b"")
    return block


class Decoder:
    """Text in any usual encoding as UTF-8, with plain line ends and spaces and without padding.

    `code_page` is the legacy code page that was guessed, once a letter has called for a guess.
    """

    def __init__(self, name: str, encoding: str | None = None) -> None:
        self._name = name
        self._encoding = encoding
        self._is_wide = False
        self.code_page: str | None = None

    def _as_utf8(self, chunks: Iterable[bytes]) -> Iterator[bytes]:
        start, chunks = looked_ahead(chunks, _PROBE_BYTES)
        encoding = self._encoding or _wide_encoding(start)
        self._is_wide = bool(re.match(r"(?i)utf[-_ ]?(16|32)", encoding or ""))
        if not encoding:
            for chunk in chunks:
                if not chunk.isascii():
                    break
                yield chunk
            else:
                return
            start, chunks = looked_ahead(chain([chunk], chunks), len(chunk) + _JUDGED_BYTES)
            encoding = _narrow_encoding(start)
            self.code_page = encoding if encoding in _CODE_PAGES else None
            del start
        yield from map(_plain, decoded(chunks, self._name, encoding))

    def _require_one_encoding(self, block: bytes, first_row: int) -> None:
        above = _misread_at(block)
        if above is not None:
            raise InputError(
                f"{self._name}, row {first_row + above}: the encoding changes, as where files were joined. "
                "Save each part in a file of its own"
            )

    def blocks(self, chunks: Iterable[bytes]) -> Iterator[bytes]:
        """Whole lines, in blocks about as large as the chunks."""
        start, blocks = looked_ahead(_whole_lines(self._as_utf8(chunks)), _PROBE_BYTES)
        probe = start[:_PROBE_BYTES]
        is_empty = True
        # Raw GNSS logs mix NMEA with the receiver's binary messages.
        if len(probe.translate(None, _CONTROLS)) < 0.95 * len(probe) and probe.count(b"\n$G") < 3:
            raise InputError(
                f"{self._name}: this is a binary file, not text in a known format. "
                "If it is a log, export it as CSV, NMEA or GPX with its maker's program"
            )
        row = 1
        for block in map(_with_plain_ends, blocks):
            if self._is_wide:
                self._require_one_encoding(block, row)
                row += block.count(b"\n")
            is_empty = is_empty and (not block or block.isspace())
            yield block
        if is_empty:
            raise InputError(f"{self._name}: the file is empty")

    def whole(self, content: bytes) -> bytes:
        return b"".join(self.blocks([content]))


def to_utf8(content: bytes, name: str, encoding: str | None = None) -> bytes:
    """A whole file, as `Decoder` gives it."""
    return Decoder(name, encoding).whole(content)
