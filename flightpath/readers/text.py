"""A file's lines with their row numbers, and what any reader makes of them."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, MutableMapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flightpath._utils import limits
from flightpath._utils.arrays import Flags, Floats, Ints, in_one
from flightpath._utils.choices import Choices
from flightpath._utils.fields import has_text
from flightpath._utils.text_arrays import Texts, as_texts, first_bytes, from_buffers, scalar
from flightpath.config.schema import TimeSettings
from flightpath.errors import FlightpathWarning, InputError

Rejection = tuple[int, str, str]  # row, text, reason
QUOTED_CHARACTERS = 500
# How far into a file its header may reach.
HEADER_ROWS = 200
# More records than any sample has, so that what is judged of a column's first part is judged of the whole sample.
_PART = 250_000


@dataclass(frozen=True)
class TextLines:
    name: str
    texts: Texts
    rows: Ints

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

    def matches(self, pattern: str) -> Flags:
        return matches(self.texts, pattern)

    def reject(self, which: Flags | Ints, reason: str) -> list[Rejection]:
        chosen = self[which]
        texts = pc.utf8_slice_codeunits(pc.ascii_rtrim(chosen.texts, "\n"), 0, QUOTED_CHARACTERS).to_pylist()
        return [(row, text, reason) for row, text in zip(chosen.rows.tolist(), texts, strict=True)]


def matches(texts: Texts, pattern: str) -> Flags:
    return np.asarray(pc.match_substring_regex(texts, pattern))


def groups(texts: Texts, pattern: str) -> dict[str, Texts]:
    """The named groups of a regular expression in each text; empty where it does not match."""
    found = pc.extract_regex(texts, pattern)
    return {group.name: as_texts(values) for group, values in zip(found.type, found.flatten(), strict=True)}


def line_blocks(blocks: Iterable[bytes], name: str) -> Iterator[TextLines]:
    """The lines that are not blank, of blocks of UTF-8 text that each end with a line."""
    row = 1
    for block in blocks:
        offsets = np.r_[0, np.flatnonzero(np.frombuffer(block, np.uint8) == ord("\n")) + 1, len(block)]
        if (is_long := np.diff(offsets) > limits.LINE_BYTES).any():
            raise InputError(
                f"{name}, row {row + is_long.argmax()}: longer than {limits.LINE_BYTES:,} bytes. "
                "A tape image without line ends needs input.layout"
            )
        texts = from_buffers(block, offsets[:-1] if block.endswith(b"\n") else offsets)
        lines = TextLines(name, pc.ascii_rtrim(texts, "\n"), np.arange(row, row + len(texts)))
        row += len(offsets) - 2
        if block:
            may_be_blank = (first_bytes(texts) <= ord(" ")).any()
            yield lines[~np.asarray(pc.ascii_is_space(texts))] if may_be_blank else lines


def one_block(blocks: Sequence[TextLines]) -> TextLines:
    if len(blocks) == 1:
        return blocks[0]
    texts, rows = zip(*((block.texts, block.rows) for block in blocks), strict=True)
    return TextLines(blocks[0].name, pa.concat_arrays(texts), np.concatenate(rows))


def split_lines(content: bytes, name: str) -> TextLines:
    return one_block(list(line_blocks([content], name)))


class LongColumns(MutableMapping[str, Texts]):
    """Columns of which a part can be had for less than the whole."""

    @abstractmethod
    def part(self, name: str, which: slice) -> Texts: ...


@dataclass
class Cells:
    """Some or all of a file's records as columns of text, before any is given a meaning.

    `roles` names the columns whose meaning the format fixes, and `crs` the system that the file declares.
    `notes` are its titles and comments, and what a file beside it says.
    """

    lines: TextLines
    columns: MutableMapping[str, Texts]
    rejected: list[Rejection] = field(default_factory=list)
    roles: dict[str, str] = field(default_factory=dict)
    crs: str | None = None
    # NMEA, GPX and IGC are on a satellite datum, whatever the survey's other files are on.
    is_gnss: bool = False
    # Each record's type of line, where the format has headers for that.
    line_types: Texts | None = None
    # What the file's metadata says of a column: its unit, or a description that may hold it.
    units: dict[str, str] = field(default_factory=dict)
    # Each record's date, where the format keeps it outside the columns; and what the format fixes about times.
    dates: Texts | None = None
    time_settings: TimeSettings | None = None
    notes: list[str] = field(default_factory=list)
    instrument: str | None = None
    separator: str = " "
    # How many of the file's lines are neither records nor rejected.
    skipped: int = 0
    warnings: list[FlightpathWarning] = field(default_factory=list)
    # Columns in which 5,243 could be five or five thousand.
    ambiguous: set[str] = field(default_factory=set)
    # Columns with neither a name nor a value here. They are dropped if that holds for the whole file.
    vacant: set[str] = field(default_factory=set)
    # What is known of the whole file: the judgements so far, and the columns that are not empty.
    choices: Choices = field(default_factory=Choices)
    filled_in_file: list[str] | None = None
    # Each record's count among the file's records, rejected ones included; and a number for its flight.
    ordinals: Ints | None = None
    flights: Ints | None = None

    def warn(self, code: str, text: str) -> None:
        self.warnings.append(FlightpathWarning(code, f"{self.lines.name}: {text}"))

    def part(self, name: str, which: slice) -> Texts:
        return self.columns.part(name, which) if isinstance(self.columns, LongColumns) else self.columns[name][which]

    def parts(self, name: str) -> Iterator[Texts]:
        """A column in stretches, so that the text of a very long flight is never all in memory."""
        return (self.part(name, slice(start, start + _PART)) for start in range(0, len(self.lines) or 1, _PART))

    def mapped(self, name: str, function: Callable[[Texts], Floats]) -> Floats:
        """What a function makes of each of a column's cells."""
        return in_one(map(function, self.parts(name)), len(self.lines))

    def described(self, column: str) -> str:
        return f"{self.units.get(column, '')} {column}".strip()

    def filled(self) -> list[str]:
        """The columns that are not empty."""
        if self.filled_in_file is not None:
            return self.filled_in_file
        return [name for name in self.columns if has_text(self.columns, name)]


def unique_names(names: list[str]) -> list[str]:
    """Column names with the blank and the repeated ones numbered."""
    result: dict[str, str] = {}
    for position, given in enumerate(names, 1):
        name = given.strip() or f"column_{position}"
        while name.lower() in result:
            name = f"{name}_{position}"
        result[name.lower()] = name
    return list(result.values())


def blank_where(texts: Texts, flags: Flags) -> Texts:
    return pc.if_else(flags, scalar(""), texts) if flags.any() else texts
