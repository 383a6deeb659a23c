"""Tape images: fixed-length records without line ends, turned into the lines of a plain tape."""

from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from flightpath._utils.decoding import decoded, is_ebcdic, looked_ahead
from flightpath._utils.text_arrays import as_texts
from flightpath.config.schema import TapeLayout
from flightpath.errors import InputError
from flightpath.readers.cells import CellFile
from flightpath.readers.files import InputFile
from flightpath.readers.formats import tape
from flightpath.readers.text import TextLines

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


def _lines(file: InputFile, layout: TapeLayout, faults: dict[int, str]) -> Iterator[TextLines]:
    """Blocks of lines. A last record that is cut off joins the `faults`."""
    start, chunks = looked_ahead(_after(file.stream.chunks(), layout.skip_bytes), _JUDGED_BYTES)
    encoding = file.options.input.encoding or ("ebcdic" if is_ebcdic(start) else "latin-1")
    row = 1
    lengths = Counter[int]()
    for text in _stretches(decoded(chunks, file.name, encoding), layout.record_length):
        records = _records(text, layout)
        lines = TextLines(file.name, as_texts(records.tolist()), row + np.arange(len(records)))
        lengths.update(np.strings.str_len(records).tolist())
        row += len(records)
        if left := len(text) % layout.record_length:
            ends = [span[1] for span in (layout.fiducial, layout.mgrs) if span]
            if left < (max(ends) if ends else np.median(np.repeat(list(lengths), list(lengths.values())))):
                faults[row - 1] = "the last record is cut off"
        yield lines[records != ""]
    if not any(lengths):
        raise InputError(f"{file.name}: the file is empty")


def has_layout(file: InputFile) -> bool:
    return file.options.input.layout is not None


def read_tape_image(file: InputFile) -> CellFile:
    layout = file.options.input.layout
    assert layout is not None
    faults: dict[int, str] = {}
    return tape.read_records(file, _lines(file, layout, faults), faults)
