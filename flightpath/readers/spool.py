"""A file's record lines, set aside so that they can be sampled first and then split side by side."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np

from flightpath._utils.arrays import Ints
from flightpath._utils.shelf import Shelf, Shelved
from flightpath._utils.text_arrays import buffers
from flightpath.readers.text import HEADER_ROWS, TextLines
from flightpath.readers.verbatim import Verbatim

# A file of up to this size is its own sample. Of a larger one, the sample is its start and lines spread over it.
WHOLE_BYTES = 2_000_000
_SPREAD_LINES, _SPREAD_BYTES = 2000, 8_000_000


@dataclass(frozen=True)
class Spool:
    name: str
    texts: Shelved
    rows: Shelved
    size: int

    @classmethod
    def of(cls, blocks: Iterable[TextLines], name: str, shelf: Shelf, file: Verbatim | None = None) -> "Spool":
        texts, rows, size = [], [], 0
        for lines in filter(len, blocks):
            texts.append(shelf.put(lines.texts, partial(file.piece, lines, shelf)) if file else shelf.put(lines.texts))
            rows.append(shelf.put(lines.rows))
            size += len(buffers(lines.texts)[0])
        return cls(name, Shelved(texts), Shelved(rows), size)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def numbers(self) -> range:
        """Those of the blocks."""
        return range(len(self.rows.pieces))

    @property
    def _is_small(self) -> bool:
        return self.size <= WHOLE_BYTES

    @property
    def is_its_sample(self) -> bool:
        """Whether the sample is just the one block, so that what is made of it need not be made again."""
        return self._is_small and len(self.numbers) == 1

    def block(self, number: int) -> TextLines:
        return TextLines(self.name, self.texts.pieces[number][:], self.rows.pieces[number][:])

    def _sampled(self) -> Ints:
        if self._is_small:
            return np.arange(len(self))
        count = min(_SPREAD_LINES, max(HEADER_ROWS, _SPREAD_BYTES * len(self) // self.size))
        return np.union1d(np.arange(min(HEADER_ROWS, len(self))), np.arange(0, len(self), len(self) // count + 1))

    def sample(self) -> TextLines:
        """Lines by which to judge the whole file. Which they are does not depend on the blocks."""
        index = self._sampled()
        return TextLines(self.name, self.texts.take(index), self.rows.take(index))
