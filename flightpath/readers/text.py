"""A file's lines with their row numbers."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flightpath._utils import limits
from flightpath._utils.arrays import Flags, Ints
from flightpath._utils.decoding import NUL_MARK
from flightpath._utils.table import Table
from flightpath._utils.text_arrays import Texts, as_texts, first_bytes, from_buffers, has_any, matches
from flightpath.errors import InputError

# How much of a rejected record is kept.
_QUOTED_CHARACTERS = 500
# How far into a file its header may reach.
HEADER_ROWS = 200


@dataclass(frozen=True)
class TextLines:
    """Some lines of the file `name`."""

    name: str
    texts: Texts
    rows: Ints

    @classmethod
    def of_table(cls, name: str, table: Table) -> "TextLines":
        return cls(name, table["text"], table["row"])

    def as_table(self) -> Table:
        return Table({"row": self.rows, "text": self.texts})

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, which: slice | Flags | Ints) -> "TextLines":
        if isinstance(which, slice):
            return TextLines(self.name, self.texts[which], self.rows[which])
        if which.dtype == bool and which.all():
            return self
        index = np.flatnonzero(which) if which.dtype == bool else which
        return TextLines(self.name, self.texts.take(index), self.rows[index])

    def head(self, count: int) -> list[str]:
        return list(self.texts[:count].to_pylist())

    def by_row(self) -> Iterator[tuple[int, str]]:
        return zip(self.rows.tolist(), self.texts.to_pylist(), strict=True)

    def matches(self, pattern: str) -> Flags:
        return matches(self.texts, pattern)

    def rejected(self, problems: Mapping[int, str]) -> Table:
        """The `row`, `text` and `reason` of the lines at these places."""
        chosen = self[np.fromiter(problems, int, len(problems))]
        texts = pc.utf8_slice_codeunits(chosen.texts, 0, _QUOTED_CHARACTERS)
        return Table({"row": chosen.rows, "text": texts, "reason": as_texts(list(problems.values()))})


def problems_at(flags: Flags, reason: str) -> dict[int, str]:
    return dict.fromkeys(np.flatnonzero(flags).tolist(), reason)


def is_spliced(texts: Texts) -> Flags:
    """Whether a block of NULs has joined the parts of two records in each text."""
    if not has_any(texts, NUL_MARK.encode()[:1]):
        return np.zeros(len(texts), bool)
    return matches(texts, NUL_MARK)


def line_blocks(blocks: Iterable[bytes], name: str) -> Iterator[TextLines]:
    """The lines that are not blank, of blocks of UTF-8 text that each end with a line."""
    row = 1
    for block in filter(None, blocks):
        line_ends = np.flatnonzero(np.frombuffer(block, np.uint8) == ord("\n"))
        offsets = np.r_[0, line_ends + 1, len(block)]
        is_long = np.diff(offsets) > limits.LINE_BYTES
        if is_long.any():
            raise InputError(
                f"{name}, row {row + is_long.argmax()}: longer than {limits.LINE_BYTES:,} bytes. "
                "A tape image without line ends needs input.layout"
            )
        texts = from_buffers(block, offsets[:-1] if block.endswith(b"\n") else offsets)
        lines = TextLines(name, pc.ascii_rtrim(texts, "\n"), np.arange(row, row + len(texts)))
        may_be_blank = (first_bytes(texts) <= ord(" ")).any()
        yield lines[~np.asarray(pc.ascii_is_space(texts))] if may_be_blank else lines
        row += len(line_ends)


def one_block(blocks: Sequence[TextLines]) -> TextLines:
    if len(blocks) == 1:
        return blocks[0]
    texts = pa.concat_arrays([block.texts for block in blocks])
    return TextLines(blocks[0].name, texts, np.concatenate([block.rows for block in blocks]))


def split_lines(content: bytes, name: str) -> TextLines:
    return one_block(list(line_blocks([content], name)))


def unique_names(names: Iterable[str]) -> list[str]:
    """Column names with the blank and the repeated ones numbered."""
    result: dict[str, str] = {}
    for position, given in enumerate(names, 1):
        name = given.strip() or f"column_{position}"
        while name.lower() in result:
            name = f"{name}_{position}"
        result[name.lower()] = name
    return list(result.values())
