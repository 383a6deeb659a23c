"""Short, regular texts, parsed and joined a whole array at a time.

A million grid references have only a handful of *shapes*: ``33|T|UM|8954|7728`` has the shape
``99|A|AA|9999|9999``. A regular expression is matched once for each shape, and the positions that it finds
are then read from all texts of that shape at once.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import chain
from typing import NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flightpath._utils.arrays import Flags, Ints, grouped, ranges

Texts: TypeAlias = pa.Array  # of large_string
Span = tuple[int, int]

# An index of this many bytes stays in the processor's cache.
_CACHED_BYTES = 1 << 18


@lru_cache(maxsize=256)
def scalar(value: str) -> pa.Scalar:
    return pa.scalar(value, pa.large_string())


def as_texts(values: object) -> Texts:
    texts = values if isinstance(values, pa.Array | pa.ChunkedArray) else pa.array(values, pa.large_string())
    if isinstance(texts, pa.ChunkedArray):
        texts = texts.combine_chunks()
    texts = texts if texts.type == pa.large_string() else texts.cast(pa.large_string())
    return texts.fill_null("") if texts.null_count else texts


def buffers(texts: Texts) -> tuple[Ints, Ints]:
    """The UTF-8 bytes of all texts, and the offset of each text (and of the end) in them."""
    _, offsets, data = texts.buffers()
    bounds = np.frombuffer(offsets, np.int64)[texts.offset : texts.offset + len(texts) + 1]
    return np.frombuffer(data or b"", np.uint8)[bounds[0] : bounds[-1]], bounds - bounds[0] if bounds[0] else bounds


def from_buffers(data: bytes | Ints, offsets: Ints) -> Texts:
    return pa.LargeStringArray.from_buffers(len(offsets) - 1, pa.py_buffer(offsets), pa.py_buffer(data))


def between(data: Ints, starts: Ints, stops: Ints) -> pa.DictionaryArray:
    """Stretches of bytes, in rising order, left where they are. What lies between is in the dictionary too."""
    offsets = np.zeros(2 * len(starts) + 1, np.int64)
    offsets[1::2], offsets[2::2] = starts, stops
    return pa.DictionaryArray.from_arrays(np.arange(1, len(offsets), 2), from_buffers(data, offsets), safe=False)


def cut(data: Ints, starts: Ints, stops: Ints) -> Texts:
    """The same stretches, gathered as texts."""
    stretches = between(data, starts, stops)
    return pc.take(stretches.dictionary, stretches.indices, boundscheck=False)


def without_stretches(texts: Texts, starts: Ints, stops: Ints) -> Texts:
    """The texts with some stretches of their bytes taken out. These are in order, and each lies within one text."""
    if not len(starts):
        return texts
    data, offsets = buffers(texts)
    lost = np.r_[0, np.cumsum(stops - starts)][np.searchsorted(starts, offsets)]
    return from_buffers(buffers(cut(data, np.r_[0, stops], np.r_[starts, len(data)]))[0], offsets - lost)


def _present(data: Ints, characters: bytes) -> list[int]:
    """Searching bytes is ten times faster than comparing an array, which more than pays for the copy."""
    content = data.tobytes()
    return [code for code in characters if code in content]


def has_any(data: Ints, characters: bytes) -> bool:
    return bool(_present(data, characters))


def places_of(data: Ints, characters: bytes) -> Ints:
    """Where any of these bytes stands."""
    found = [np.flatnonzero(data == code) for code in _present(data, characters)]
    return found[0] if len(found) == 1 else np.sort(np.concatenate([np.zeros(0, np.int64), *found]))


def first_bytes(texts: Texts) -> Ints:
    """The first byte of each text; of an empty one, that of a neighbour."""
    data, offsets = buffers(texts)
    return data.take(offsets[:-1], mode="clip") if len(data) else np.zeros(len(texts), np.uint8)


def kept_bytes(texts: Texts, stays: Flags) -> Texts:
    """The texts with only those of their bytes that are flagged."""
    data, offsets = buffers(texts)
    kept, edges, size = np.empty(np.count_nonzero(stays), np.uint8), np.empty_like(offsets), 0
    edges[offsets == len(data)] = len(kept)
    for start in range(0, len(data), _CACHED_BYTES):
        index = np.flatnonzero(stays[start : start + _CACHED_BYTES])
        data[start:].take(index, out=kept[size : size + len(index)], mode="wrap")
        own = slice(*np.searchsorted(offsets, [start, min(start + _CACHED_BYTES, len(data))]))
        edges[own], size = size + np.searchsorted(index, offsets[own] - start), size + len(index)
    return from_buffers(kept, edges)


class Shape:
    """The texts that share one shape. Positions in `pattern` are byte positions in each of them."""

    def __init__(self, pattern: str, rows: Ints, data: Ints, offsets: Ints) -> None:
        self.pattern, self.rows, self._data, self._offsets = pattern, rows, data, offsets
        # Texts that follow each other, as most of a tape's do, are a slice and need no gathering.
        is_run = rows[-1] - rows[0] == len(rows) - 1 and bool(pattern)
        self.where = slice(rows[0], rows[-1] + 1) if is_run else rows
        self._starts = slice(offsets[rows[0]], offsets[rows[-1]] + 1, len(pattern)) if is_run else offsets[rows]

    def byte(self, position: int) -> Ints:
        return self._data[position:][self._starts]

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


def shapes(texts: Texts, keeps_letters: bool = False) -> Iterator[Shape]:
    """Group texts by shape: digits become ``9``, and letters ``A`` unless they are kept."""
    if not len(texts):
        return
    data, offsets = buffers(texts)
    alike = pc.run_end_encode(from_buffers(_masked(data, keeps_letters), offsets).view(pa.large_binary()))
    coded, edges = alike.values.dictionary_encode(), np.r_[0, alike.run_ends.to_numpy()]
    for kind, own in grouped(coded.indices.to_numpy(), np.arange(len(coded))):
        yield Shape(coded.dictionary[kind].as_py().decode("latin-1"), ranges(edges[own], edges[own + 1]), data, offsets)


class Ended(NamedTuple):
    """Cells that bring the separator after them along, which saves the joining a part."""

    cells: Texts


Cell: TypeAlias = Texts | Ended | str


def _as_one(first: Texts | str, second: Texts | str) -> Texts | str | None:
    """Two neighbours as one part, where that costs nothing for each row: a constant joins another, or a few words."""
    if isinstance(first, str) and isinstance(second, str):
        return first + second
    for coded, constant in ((first, second), (second, first)):
        if isinstance(constant, str) and isinstance(coded, pa.DictionaryArray) and len(coded.dictionary) < len(coded):
            sides = (scalar(one) if isinstance(one, str) else one.dictionary for one in (first, second))
            return pa.DictionaryArray.from_arrays(
                coded.indices, pc.binary_join_element_wise(*sides, scalar("")), safe=False
            )
    return None


def joined_cells(cells: Sequence[Cell], count: int, separator: str = ",", end: str = "") -> Texts:
    """Columns as one. A string stands for a column of that one value, and a dictionary array for its values.

    Arrow gathers all parts from one pool, which takes a third of the time of its own joining.

    >>> joined_cells([as_texts(["a", "b"]), "0", as_texts(["x", "x"]).dictionary_encode()], 2).to_pylist()
    ['a,0,x', 'b,0,x']
    """
    parts: list[Texts | str] = []
    pairs = ([cell.cells] if isinstance(cell, Ended) else [cell, separator] for cell in cells[:-1])
    for cell in [*chain.from_iterable(pairs), cells[-1], end]:
        both = _as_one(parts[-1], cell) if parts else None
        parts[len(parts) - (both is not None) :] = [cell if both is None else both]
    pool, size, index = [], 0, np.empty((count, len(parts)), np.int32)
    for column, part in zip(index.T, parts, strict=True):
        if isinstance(part, pa.DictionaryArray):
            np.add(part.indices.to_numpy(), np.int32(size), out=column, casting="unsafe")
            part = part.dictionary
        elif isinstance(part, str):
            part, column[:] = pa.repeat(scalar(part), 1), size
        else:
            column[:] = np.arange(size, size + count)
        size += len(part)
        pool.append(part)
    data, offsets = buffers(pc.take(pa.concat_arrays(pool), index.ravel(), boundscheck=False))
    return from_buffers(data, offsets[:: len(parts)].copy())


def joined_rows(cells: Sequence[Cell], separator: str = ",") -> memoryview:
    """The lines of a file, from its columns, at least one of which is an array."""
    count = next(len(cell) for cell in cells if not isinstance(cell, str | Ended))
    return buffers(joined_cells(cells, count, separator, "\n"))[0].data
