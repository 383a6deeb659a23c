"""Short, regular texts, parsed and joined a whole array at a time.

A million grid references have only a handful of *shapes*: ``33|T|UM|8954|7728`` has the shape
``99|A|AA|9999|9999``. A regular expression is matched once for each shape, and the positions that it finds
are then read from all texts of that shape at once.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from flightpath._utils.arrays import Flags, Ints, grouped, ranges

Texts: TypeAlias = pa.Array  # of large_string
Span = tuple[int, int]


@lru_cache(maxsize=256)
def scalar(value: str) -> pa.Scalar:
    return pa.scalar(value, pa.large_string())


def as_texts(values: object) -> Texts:
    texts = values if isinstance(values, pa.Array | pa.ChunkedArray) else pa.array(values, pa.large_string())
    if isinstance(texts, pa.ChunkedArray):
        texts = texts.combine_chunks()
    texts = texts if texts.type == pa.large_string() else texts.cast(pa.large_string())
    return texts.fill_null("") if texts.null_count else texts


def repeated(text: str, count: int) -> Texts:
    content = text.encode()
    return from_buffers(content * count, np.arange(count + 1, dtype=np.int64) * len(content))


def buffers(texts: Texts) -> tuple[Ints, Ints]:
    """The UTF-8 bytes of all texts, and the offset of each text (and of the end) in them."""
    _, offsets, data = texts.buffers()
    bounds = np.frombuffer(offsets, np.int64)[texts.offset : texts.offset + len(texts) + 1]
    return np.frombuffer(data or b"", np.uint8)[bounds[0] : bounds[-1]], bounds - bounds[0] if bounds[0] else bounds


def from_buffers(data: bytes | Ints, offsets: Ints) -> Texts:
    return pa.LargeStringArray.from_buffers(len(offsets) - 1, pa.py_buffer(offsets), pa.py_buffer(data))


def cut(data: Ints, starts: Ints, stops: Ints) -> Texts:
    """Stretches of bytes, in rising order, as texts."""
    offsets = np.zeros(2 * len(starts) + 1, np.int64)
    offsets[1::2] = starts
    offsets[2::2] = stops
    return from_buffers(data, offsets).take(np.arange(1, len(offsets), 2))


def has_any(texts: Texts, characters: bytes) -> bool:
    """Whether one of these bytes stands anywhere. This takes a small part of the time of a pattern."""
    content = buffers(texts)[0].tobytes()
    return any(code in content for code in characters)


def matches(texts: Texts, pattern: str) -> Flags:
    return np.asarray(pc.match_substring_regex(as_texts(texts), pattern))


def groups(texts: Texts, pattern: str) -> dict[str, Texts]:
    """The named groups of a regular expression in each text; empty where it does not match."""
    found = pc.extract_regex(texts, pattern)
    return {group.name: as_texts(values) for group, values in zip(found.type, found.flatten(), strict=True)}


def blank_where(texts: Texts, flags: Flags) -> Texts:
    return pc.if_else(flags, scalar(""), texts) if flags.any() else texts


def replaced_where(texts: Texts, flags: Flags, new: Texts) -> Texts:
    """`new` has one text for each flag that is set."""
    if not len(new):
        return texts
    source = np.arange(len(texts))
    source[flags] = len(texts) + np.arange(len(new))
    return pa.concat_arrays([texts, new]).take(source)


def first_bytes(texts: Texts) -> Ints:
    """The first byte of each text; of an empty one, that of a neighbour."""
    data, offsets = buffers(texts)
    return data.take(offsets[:-1], mode="clip") if len(data) else np.zeros(len(texts), np.uint8)


class Shape:
    """The texts that share one shape. Positions in `pattern` are byte positions in each of them."""

    def __init__(self, pattern: str, rows: Ints, data: Ints, offsets: Ints) -> None:
        self.pattern = pattern
        self.rows = rows
        self._data = data
        self._offsets = offsets
        # Texts that follow each other, as most of a tape's do, are a slice and need no gathering.
        is_run = rows[-1] - rows[0] == len(rows) - 1 and bool(pattern)
        self.where = slice(rows[0], rows[-1] + 1) if is_run else rows
        self._starts = slice(offsets[rows[0]], offsets[rows[-1]] + 1, len(pattern)) if is_run else offsets[rows]

    def byte(self, position: int) -> Ints:
        return np.ascontiguousarray(self._data[position:][self._starts])

    def integer(self, span: Span) -> Ints:
        value = np.zeros(len(self.rows), "i4" if span[1] - span[0] < 10 else "i8")
        for position in range(*span):
            value *= 10
            value += self.byte(position) & 0x0F
        return value.astype(np.int64, copy=False)

    def text(self, span: Span) -> Texts:
        starts = self._offsets[self.where]
        return cut(self._data, starts + span[0], starts + span[1])


def _masked(data: Ints, keeps_letters: bool) -> Ints:
    """Arithmetic on bytes is several times faster than a table of them. Bytes below a range wrap round to above it."""
    masked = np.maximum(data, (data - ord("0") < 10).view(np.uint8) * ord("9"))
    if not keeps_letters:
        masked -= ((data | 0x20) - ord("a") < 26).view(np.uint8) * (data - ord("A"))
    return masked


def shape_of(text: str) -> str:
    """The pattern of one text, as `shapes` gives it.

    >>> shape_of("33|T|um")
    '99|A|AA'
    """
    return _masked(np.frombuffer(text.encode(), np.uint8), keeps_letters=False).tobytes().decode("latin-1")


def shapes(texts: Texts, keeps_letters: bool = False) -> Iterator[Shape]:
    """Group texts by shape: digits become ``9``, and letters ``A`` unless they are kept."""
    if not len(texts):
        return
    data, offsets = buffers(texts)
    alike = pc.run_end_encode(from_buffers(_masked(data, keeps_letters), offsets).view(pa.large_binary()))
    coded = alike.values.dictionary_encode()
    edges = np.r_[0, alike.run_ends.to_numpy()]
    for kind, own in grouped(coded.indices.to_numpy(), np.arange(len(coded))):
        yield Shape(coded.dictionary[kind].as_py().decode("latin-1"), ranges(edges[own], edges[own + 1]), data, offsets)


def joined(columns: Sequence[Texts | str], separator: str) -> Texts:
    """Columns as one. A string stands for a column of that one value.

    >>> joined([as_texts(["a", "b"]), "0"], ",").to_pylist()
    ['a,0', 'b,0']
    """
    parts = (scalar(column) if isinstance(column, str) else column for column in columns)
    return pc.binary_join_element_wise(*parts, scalar(separator))


def _written_by_arrow(columns: Sequence[Texts], separator: str) -> memoryview:
    """Arrow's CSV writer takes half the time of its joining, which gains 6% of the benchmark on tapes.

    It refuses a cell that holds the separator, a quote or a line break.
    """
    table = pa.table(list(columns), names=[str(place) for place in range(len(columns))])
    options = pyarrow.csv.WriteOptions(include_header=False, delimiter=separator, quoting_style="none", batch_size=8192)
    content = pa.allocate_buffer(sum(len(buffers(column)[0]) + len(column) for column in columns))
    pyarrow.csv.write_csv(table, pa.FixedSizeBufferWriter(content), options)
    return memoryview(content).cast("B")


def joined_rows(columns: Sequence[Texts], separator: str = ",") -> memoryview:
    """The lines of a file, from its columns.

    >>> bytes(joined_rows([as_texts(["1", "2"]), as_texts(["", '"a,b"'])]))
    b'1,\\n2,"a,b"\\n'
    """
    *others, last = columns
    if others and len(separator) == 1:
        with suppress(pa.ArrowInvalid):
            return _written_by_arrow(columns, separator)
    ended = joined([last, ""], "\n")
    return buffers(joined([*others, ended], separator) if others else ended)[0].data
