"""Short, regular texts, parsed and formatted a whole array at a time.

A million grid references have only a handful of *shapes*: ``33|T|UM|8954|7728`` has the shape
``99|A|AA|9999|9999``. A regular expression is matched once for each shape, and the positions that it finds
are then read from all texts of that shape at once.
"""

import string
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flightpath._utils.arrays import Floats, Ints

Texts: TypeAlias = pa.Array  # of large_string
Span = tuple[int, int]

_SHAPE = bytes.maketrans((string.digits + string.ascii_letters).encode(), b"9" * 10 + b"A" * 52)
_FOUR_DIGITS = (
    (np.arange(10_000)[:, None] // [1000, 100, 10, 1] % 10 + ord("0")).astype(np.uint8).view(np.uint32).ravel()
)
_POINT_AND_TWO = np.array([f".{k:02d}" for k in range(100)], "S4").view(np.uint32)


def scalar(value: str) -> pa.Scalar:
    return pa.scalar(value, pa.large_string())


def as_texts(values: object) -> Texts:
    texts = values if isinstance(values, pa.Array | pa.ChunkedArray) else pa.array(values, pa.large_string())
    if isinstance(texts, pa.ChunkedArray):
        texts = texts.combine_chunks()
    return texts.cast(pa.large_string()).fill_null("")


def buffers(texts: Texts) -> tuple[Ints, Ints]:
    """The UTF-8 bytes of all texts, and the offset of each text (and of the end) in them."""
    _, offsets, data = texts.buffers()
    bounds = np.frombuffer(offsets, np.int64)[texts.offset : texts.offset + len(texts) + 1]
    return np.frombuffer(data or b"", np.uint8)[bounds[0] : bounds[-1]], bounds - bounds[0]


def from_buffers(data: bytes | Ints, offsets: Ints) -> Texts:
    return pa.LargeStringArray.from_buffers(len(offsets) - 1, pa.py_buffer(offsets), pa.py_buffer(data))


@dataclass(frozen=True)
class Shape:
    """The texts that share one shape. Positions in `pattern` are byte positions in each of them."""

    pattern: str
    rows: Ints
    _data: Ints
    _starts: Ints

    def byte(self, position: int) -> Ints:
        return self._data[position:].take(self._starts)

    def integer(self, span: Span) -> Ints:
        value = np.zeros(len(self.rows), np.int64)
        for position in range(*span):
            value *= 10
            value += self.byte(position) & 0x0F
        return value

    def text(self, span: Span) -> Texts:
        width = span[1] - span[0]
        cut = self._data[self._starts[:, None] + np.arange(*span)]
        return from_buffers(cut.tobytes(), np.arange(len(self.rows) + 1) * width)


def shapes(texts: Texts) -> Iterator[Shape]:
    """Group texts by shape: digits become ``9`` and letters ``A``."""
    if not len(texts):
        return
    data, offsets = buffers(texts)
    coded = from_buffers(data.tobytes().translate(_SHAPE), offsets).dictionary_encode()
    kinds = coded.indices.to_numpy()
    groups = np.split(np.argsort(kinds, kind="stable"), np.cumsum(np.bincount(kinds))[:-1])
    for pattern, rows in zip(coded.dictionary.cast(pa.large_binary()).to_pylist(), groups, strict=True):
        yield Shape(pattern.decode("latin-1"), rows, data, offsets[rows])


def two_decimals(values: Floats) -> Texts:
    """Two decimals; empty for NaN. Table look-ups are several times faster than formatting each number.

    >>> two_decimals(np.array([5341105.066, -0.5, -0.001, np.nan])).to_pylist()
    ['5341105.07', '-0.50', '0.00', '']
    """
    known = np.abs(values) < 1e11
    size = np.rint(np.abs(np.where(known, values, 0.0)) * 100).astype(np.int64)
    whole = size // 100
    width = len(str(whole.max(initial=0)))
    words = np.empty((len(values), width // 4 + 2), np.uint32)
    words[:, -1] = _POINT_AND_TWO.take(size - whole * 100)
    rest = whole
    for column in range(words.shape[1] - 2, -1, -1):
        higher = rest // 10_000
        words[:, column], rest = _FOUR_DIGITS.take(rest - higher * 10_000), higher
    table, is_negative = words.view(np.uint8), (values < 0) & (size > 0)
    end = table.shape[1] - 1
    first = np.full(len(values), end - 4)
    for digits in range(len(str(whole.min(initial=10**width))), width + 1):
        first[whole >= 10 ** (digits - 1)] = end - 3 - digits
    first -= is_negative
    table[is_negative, first[is_negative]] = ord("-")
    if len(values) and known.all() and first.min() == first.max():
        cut = np.ascontiguousarray(table[:, first[0] : end])
        return from_buffers(cut.ravel(), np.arange(len(values) + 1) * cut.shape[1])
    # Each row is cut into padding and number, and Arrow gathers the numbers.
    starts = np.arange(len(values) + 1) * table.shape[1]
    offsets = np.empty(2 * len(values) + 1, np.int64)
    offsets[0], offsets[1::2], offsets[2::2] = 0, starts[:-1] + np.where(known, first, end), starts[:-1] + end
    return from_buffers(table.ravel(), offsets).take(np.arange(1, 2 * len(values), 2))


def joined_rows(cells: Sequence[Texts | str], separator: str = ",") -> memoryview:
    """The lines of a file, from its columns. A string stands for a column of that one value."""
    merged: list[Texts | str] = []
    for is_constant, run in groupby(cells, lambda cell: isinstance(cell, str)):
        neighbours = list(run)
        merged += [separator.join(neighbours)] if is_constant else neighbours
    *leading, last = (scalar(cell) if isinstance(cell, str) else cell for cell in merged)
    ended = pc.binary_join_element_wise(last, scalar(""), scalar("\n"))
    return buffers(pc.binary_join_element_wise(*leading, ended, scalar(separator)))[0].data
