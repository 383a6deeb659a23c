"""Rows of delimited text, whose columns are cut out only when they are asked for.

Most columns of a survey just pass through. They stay in their rows, and neighbours are copied as one stretch.
"""

from collections.abc import Collection, Iterator, Mapping, MutableMapping, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flightpath._utils.arrays import Flags, Ints
from flightpath._utils.text_arrays import Texts, buffers, cut, from_buffers, has_any, kept_bytes, places_of, scalar

# Decoding has taken this character out of the text, so it can stand between cells that hold any other.
BREAK = "\0"
_SPACE = ord(" ")
# The first bytes of the spaces that Unicode has beyond Latin-1.
_WIDE_SPACE_LEADS = b"\xe1\xe2\xe3"


class Fields:
    """Rows in which every `separator` parts two cells: nothing is quoted. `counts` are the cells of each row."""

    def __init__(self, rows: Texts, separator: str) -> None:
        self.rows, self.separator = rows, separator
        self.data, self._offsets = buffers(rows)
        self._marks = np.flatnonzero(self.data == ord(separator))
        self._first_marks = np.searchsorted(self._marks, self._offsets)
        self.counts = np.diff(self._first_marks) + 1
        self.width = int(self.counts.max(initial=0))
        self._is_even = len(self._marks) == len(rows) * (self.width - 1)

    @classmethod
    def of_lists(cls, lists: pa.Array) -> "Fields":
        return cls(pc.binary_join(lists, scalar(BREAK)), BREAK)

    def _ends(self, place: int | Ints) -> Ints:
        """Where each row's cell at `place` ends. A row that has no such cell ends there itself."""
        if isinstance(place, int) and place >= self.width - 1:
            return self._offsets[1:]
        if isinstance(place, int) and self._is_even:
            return self._marks[place :: self.width - 1]
        if not len(self._marks):
            return self._offsets[1:]
        marks = self._marks.take(self._first_marks[:-1] + place, mode="clip")
        return np.where(place < self.counts - 1, marks, self._offsets[1:])

    def bounds(self, first: int | Ints, last: int | Ints) -> tuple[Ints, Ints]:
        """Where each row's cells `first` to `last` start and stop in `data`."""
        stops = self._ends(last)
        if isinstance(first, int) and first == 0:
            return self._offsets[:-1], stops
        return np.minimum(self._ends(first - 1) + 1, stops), stops

    def cells(self, first: int | Ints, last: int | None = None) -> Texts:
        """One column, or a stretch of columns with the separators between them."""
        return cut(self.data, *self.bounds(first, first if last is None else last))

    def is_filled(self, place: int) -> Flags:
        starts, stops = self.bounds(place, place)
        return stops > starts

    def cell_bounds(self) -> tuple[Ints, Ints]:
        """Where every cell starts and stops, as rows by columns. All rows must have as many."""
        starts, stops = np.empty((2, len(self.rows), self.width), np.int64)
        stops[:, :-1], stops[:, -1] = self._marks.reshape(len(self.rows), -1), self._offsets[1:]
        starts[:, 0], starts[:, 1:] = self._offsets[:-1], stops[:, :-1] + 1
        return starts, stops

    def columns_with(self, characters: bytes) -> set[int]:
        """The places of the columns in which any of these bytes stands."""
        found = places_of(self.data, characters.replace(self.separator.encode(), b""))
        row = np.searchsorted(self._offsets, found, side="right") - 1
        return set(np.flatnonzero(np.bincount(np.searchsorted(self._marks, found) - self._first_marks[row])).tolist())

    def fitted(self, count: int) -> "Fields":
        """With `count` cells in each row: further ones are dropped, and missing ones are empty."""
        if self._is_even and self.width == count:
            return self
        padding = pc.binary_repeat(scalar(self.separator), pa.array((count - self.counts).clip(0)))
        return Fields(pc.binary_join_element_wise(self.cells(0, count - 1), padding, scalar("")), self.separator)


def with_separator(rows: Texts, old: str, new: str) -> Texts:
    if old == new:
        return rows
    data, offsets = buffers(rows)
    return from_buffers(data ^ (data == ord(old)).view(np.uint8) * np.uint8(ord(old) ^ ord(new)), offsets)


def _count_words(is_word: Flags, offsets: Ints) -> int:
    inner = offsets[1:-1][(offsets[1:-1] > offsets[:-2]) & (offsets[1:-1] < len(is_word))]
    across_rows = np.count_nonzero(is_word[inner] & is_word[inner - 1])
    return int(np.count_nonzero(is_word[1:] > is_word[:-1]) + is_word[:1].sum() + across_rows)


def trimmed(rows: Texts, separator: str) -> Texts:
    """Rows without blanks around their cells."""
    data, offsets = buffers(rows)
    if not len(data):
        return rows
    has_wide_spaces = data.max() >= _WIDE_SPACE_LEADS[0] and has_any(data, _WIDE_SPACE_LEADS)
    if not has_wide_spaces:
        if data.min() > _SPACE:
            return rows
        is_mark = data == ord(separator)
        is_blank = (data <= _SPACE) & ~is_mark
        at_ends = is_blank.take(np.r_[offsets, offsets - 1], mode="clip").any()
        if not (at_ends or (is_blank[1:] & is_mark[:-1]).any() or (is_blank[:-1] & is_mark[1:]).any()):
            return rows
        # Dropping every space is much the fastest way, and is right if it joins no two words.
        stays = data != _SPACE
        if not (is_blank & stays).any():
            bare = kept_bytes(rows, stays)
            left, edges = buffers(bare)
            if _count_words(stays & ~is_mark, offsets) == _count_words(left != ord(separator), edges):
                return bare
    lists = pc.split_pattern(rows, separator)
    return pc.binary_join(
        type(lists).from_arrays(lists.offsets, pc.utf8_trim_whitespace(lists.values)), scalar(separator)
    )


class SplitColumns(MutableMapping[str, Texts]):
    """Columns by name. Each is either a place in the `fields`, or texts of its own."""

    def __init__(self, fields: Fields, sources: Mapping[str, int | Texts]) -> None:
        self.fields, self.sources = fields, dict(sources)

    def __getitem__(self, name: str) -> Texts:
        source = self.sources[name]
        return self.fields.cells(source) if isinstance(source, int) else source

    def __setitem__(self, name: str, texts: Texts) -> None:
        self.sources[name] = texts

    def __delitem__(self, name: str) -> None:
        del self.sources[name]

    def __contains__(self, name: object) -> bool:
        return name in self.sources

    def __iter__(self) -> Iterator[str]:
        return iter(self.sources)

    def __len__(self) -> int:
        return len(self.sources)

    @property
    def places(self) -> dict[str, int]:
        return {name: source for name, source in self.sources.items() if isinstance(source, int)}

    def names_with(self, characters: bytes) -> set[str]:
        """The columns in the fields in which any of these bytes stands."""
        found = self.fields.columns_with(characters)
        return {name for name, place in self.places.items() if place in found}

    def take(self, index: Ints) -> "SplitColumns":
        sources = {name: own if isinstance(own, int) else own.take(index) for name, own in self.sources.items()}
        return SplitColumns(Fields(self.fields.rows.take(index), self.fields.separator), sources)

    def stretches(self, names: Sequence[str], alone: Collection[str] = ()) -> list[list[str]]:
        """The names in groups: those that stand side by side in the fields make one, unless they are to be `alone`."""
        groups, places = list[list[str]](), {name: place for name, place in self.places.items() if name not in alone}
        for name in names:
            if groups and name in places and places.get(groups[-1][-1]) == places[name] - 1:
                groups[-1].append(name)
            else:
                groups.append([name])
        return groups

    def stretch(self, names: Sequence[str]) -> Texts:
        first = self.sources[names[0]]
        return self.fields.cells(first, first + len(names) - 1) if isinstance(first, int) else first

    def merged(self) -> "SplitColumns":
        """With every column in the fields. Texts of their own must not hold the separator."""
        if len(self.places) == len(self):
            return self
        separator = self.fields.separator
        rows = pc.binary_join_element_wise(*map(self.stretch, self.stretches(list(self))), scalar(separator))
        return SplitColumns(Fields(rows, separator), {name: place for place, name in enumerate(self)})


def taken(columns: Mapping[str, Texts], index: Ints) -> MutableMapping[str, Texts]:
    """Some rows of any columns."""
    if isinstance(columns, SplitColumns):
        return columns.take(index)
    return {name: texts.take(index) for name, texts in columns.items()}


def has_text(columns: Mapping[str, Texts], name: str) -> bool:
    if isinstance(columns, SplitColumns) and isinstance(place := columns.sources[name], int):
        return bool(columns.fields.is_filled(place).any())
    return len(texts := columns[name]) > 0 and len(buffers(texts)[0]) > 0
