"""Tape images: fixed-length records without line ends, turned into the lines of a plain tape."""

from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from flightpath._utils.decoding import decoded, is_ebcdic, looked_ahead
from flightpath._utils.text_arrays import as_texts
from flightpath.config.schema import TapeLayout
from flightpath.errors import InputError
from flightpath.readers.text import Rejection, TextLines

_PADDING = "\0\x1a\r\n"
_JUDGED_BYTES = 65_536


def _after(chunks: Iterable[bytes], count: int) -> Iterator[bytes]:
    for chunk in chunks:
        yield chunk[count:]
        count = max(0, count - len(chunk))


def _records(text: str, layout: TapeLayout) -> np.ndarray:
    length = layout.record_length
    count = -(-len(text) // length)
    codes = text.replace("\0", " ").ljust(count * length).encode("utf-32-le", "replace")
    table = np.frombuffer(codes, "<u4").reshape(count, length)
    if spans := list(filter(None, (layout.fiducial, layout.mgrs))):
        space = np.full((count, 1), ord(" "), "<u4")
        table = np.hstack([part for first, last in spans for part in (table[:, first - 1 : last], space)])
    return np.strings.strip(np.ascontiguousarray(table).view(f"<U{table.shape[1]}").ravel())


def _stretches(texts: Iterable[str], length: int) -> Iterator[str]:
    """Whole records, and at last what is left without its padding."""
    rest = ""
    for text in texts:
        rest += text
        if end := max(0, len(rest.rstrip(_PADDING)) - 1) // length * length:
            yield rest[:end]
            rest = rest[end:]
    yield from filter(None, [rest.rstrip(_PADDING)])


def image_lines(
    chunks: Iterable[bytes], name: str, layout: TapeLayout, encoding: str | None, rejected: list[Rejection]
) -> Iterator[TextLines]:
    """Blocks of lines. A last record that is cut off joins `rejected`."""
    start, chunks = looked_ahead(_after(chunks, layout.skip_bytes), _JUDGED_BYTES)
    encoding, row, lengths = encoding or ("ebcdic" if is_ebcdic(start) else "latin-1"), 1, Counter[int]()
    for text in _stretches(decoded(chunks, name, encoding), layout.record_length):
        records = _records(text, layout)
        lines, keep = TextLines(name, as_texts(records.tolist()), row + np.arange(len(records))), records != ""
        lengths.update(np.strings.str_len(records).tolist())
        row += len(records)
        if keep[-1] and (left := len(text) % layout.record_length):
            ends = [span[1] for span in (layout.fiducial, layout.mgrs) if span]
            if left < (max(ends) if ends else np.median(np.repeat(list(lengths), list(lengths.values())))):
                keep[-1] = False
                rejected += lines.reject(np.array([len(lines) - 1]), "the last record is cut off")
        yield lines[keep]
    if not any(lengths):
        raise InputError(f"{name}: the file is empty")
