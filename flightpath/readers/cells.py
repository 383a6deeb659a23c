"""What every format makes of its file: its records as columns of cells, and what it states about them."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple, get_args

import numpy as np

from flightpath._utils.arrays import Flags, Ints
from flightpath._utils.table import Table
from flightpath._utils.text_arrays import Texts, as_texts, buffers, has_any, repeated
from flightpath.config.schema import TimeSettings
from flightpath.errors import FlightpathWarning, InputError
from flightpath.geodesy.systems import System
from flightpath.readers.files import InputFile
from flightpath.readers.meaning import roles
from flightpath.readers.meaning.clocks import ClockTimes
from flightpath.readers.text import HEADER_ROWS, TextLines, is_spliced, problems_at
from flightpath.survey.columns import PASSED, POSITION_ROLES
from flightpath.survey.originals import Originals
from flightpath.survey.store import LongTable, Store

# What a format may know of each record outside its columns. The first three are text. The others are numbers, for
# a format that works out the position itself; `raw` is that position in the survey's grid.
Beside = Literal["line_type", "date", "zone", "fiducial", "latitude", "longitude", "raw"]

# Lines of up to this size are their own sample. Of more, the sample is the first ones and some spread over all.
_WHOLE_BYTES = 2_000_000
_SPREAD_LINES = 2000
_SPREAD_BYTES = 8_000_000
# The signs for degree and micro are alike in the likely code pages.
_FOREIGN_LETTER = r"[^\x00-\x7f°µ]"
_LOST_LETTER = "\ufffd"


class GivenPositions(NamedTuple):
    """The system and the resolution of positions that a format has worked out itself."""

    system: System
    resolution_m: float = 0.0


@dataclass(frozen=True)
class Statements:
    """What a file, or its format, says of all its records."""

    # The columns whose meaning the format fixes, by role.
    roles: Mapping[str, str] = field(default_factory=dict)
    # Of each column: its unit, or a description that may hold it.
    units: Mapping[str, str] = field(default_factory=dict)
    # Titles and comments, and what a file beside it says.
    notes: tuple[str, ...] = ()
    # The remarks among the records, by their rows.
    later_notes: Mapping[int, str] = field(default_factory=dict)
    crs: str | None = None
    # A receiver's log is on a satellite datum, whatever the survey's other files are on.
    is_gnss: bool = False
    instrument: str | None = None
    time_settings: TimeSettings | None = None
    positions: GivenPositions | None = None
    # Columns that have no name in the header. They are dropped if they have no value either.
    unnamed: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Cells:
    """Some records, before any column is given a meaning. A column is text, unless the format has it as numbers."""

    lines: TextLines
    columns: dict[str, Any]
    beside: dict[Beside, Any] = field(default_factory=dict)
    # Why some records cannot be used, by their places; and which of those the receiver itself calls no fix.
    problems: dict[int, str] = field(default_factory=dict)
    no_fix: Flags | None = None
    # Columns in which 5,243 could be five or five thousand.
    ambiguous: frozenset[str] = frozenset()
    # In place of the file's `tail` columns: the byte of each line at which they begin.
    tail_start: Ints | None = None
    # The rest is set only on a sample, by which a whole file is judged.
    stated: Statements = Statements()
    filled_in_file: list[str] | None = None
    warnings: list[FlightpathWarning] = field(default_factory=list)
    # The clock times that were read from these cells, by their columns and spelling. A copy starts without them.
    clocks: dict[tuple[tuple[str, ...], str], ClockTimes] = field(default_factory=dict, init=False)

    def warn(self, code: str, text: str) -> None:
        self.warnings.append(FlightpathWarning(code, f"{self.lines.name}: {text}"))

    def take(self, index: Ints) -> "Cells":
        """Some records of cells that have no problems."""
        columns = {name: column.take(index) for name, column in self.columns.items()}
        beside = {key: values.take(index) for key, values in self.beside.items()}
        return replace(self, lines=self.lines[index], columns=columns, beside=beside)

    def texts(self, column: str) -> Texts:
        return as_texts(self.columns[column])

    def described(self, column: str) -> str:
        return f"{self.stated.units.get(column, '')} {column}".strip()

    def filled(self) -> list[str]:
        """The columns that are not empty."""
        if self.filled_in_file is not None:
            return self.filled_in_file
        return [name for name, column in self.columns.items() if _is_filled(column)]


@dataclass(frozen=True)
class CellFile:
    """All of a file's records, split into cells, in the store.

    `names` are its columns, and `filled` those that are not empty. `rejected` are the records that could not be
    split, `without_fix` of which only lack a fix. `skipped` counts the lines that are no records.
    """

    name: str
    stated: Statements
    names: list[str]
    filled: list[str]
    ambiguous: frozenset[str]
    originals: Originals
    usable: int
    rejected: LongTable
    without_fix: int
    skipped: int
    warnings: list[FlightpathWarning]

    def __len__(self) -> int:
        return len(self.originals.lines)

    @property
    def blocks(self) -> list[range]:
        """The numbers of each block's records."""
        starts = self.originals.lines.starts.tolist()
        return list(map(range, starts[:-1], starts[1:]))

    def first_rejected(self) -> tuple[int, str, str]:
        """Its row, text and reason."""
        block = self.rejected.block(0)
        first = int(block["row"].argmin())
        return block["row"][first], block["text"][first].as_py(), block["reason"][first].as_py()

    def cells(self, records: Ints, names: Collection[str], with_text: bool = True) -> tuple[Ints, Cells]:
        """Those of these records that could be split, and their cells in these columns."""
        table = self.originals.cells.take(records, {"is_split", *get_args(Beside), *(PASSED + name for name in names)})
        written = self.originals.lines.take(records, None if with_text else ["row"])
        lines = TextLines(self.name, written["text"] if with_text else repeated("", len(records)), written["row"])
        is_split = table["is_split"]
        table = table.without(~is_split)
        cells = Cells(
            lines[is_split],
            {name: table[PASSED + name] for name in names if PASSED + name in table},
            {key: table[key] for key in get_args(Beside) if key in table},
            ambiguous=self.ambiguous,
            stated=self.stated,
            filled_in_file=self.filled,
            warnings=list(self.warnings),
        )
        return records[is_split], cells


@dataclass(frozen=True)
class RecordLines:
    """The lines of a file that are meant as records, in the store. `skipped` counts the others."""

    name: str
    table: LongTable
    size: int
    skipped: int

    def sample(self) -> TextLines:
        """Lines by which to judge the whole file. Which they are does not depend on the blocks."""
        count = len(self.table)
        index = np.arange(count)
        if self.size > _WHOLE_BYTES:
            spread = min(_SPREAD_LINES, max(HEADER_ROWS, _SPREAD_BYTES * count // self.size))
            index = np.union1d(np.arange(min(HEADER_ROWS, count)), np.arange(0, count, count // spread + 1))
        return TextLines.of_table(self.name, self.table.take(index))


def record_lines(
    file: InputFile,
    select: Callable[[Iterable[TextLines]], Iterable[TextLines]],
    blocks: Iterable[TextLines] | None = None,
    lacking: str = "there are no records",
) -> RecordLines:
    """Store the lines that `select` takes for records. It sees all lines in order: the file's, or these `blocks`."""
    count = 0
    size = 0

    def counted() -> Iterator[TextLines]:
        nonlocal count
        for lines in file.lines() if blocks is None else blocks:
            count += len(lines)
            yield lines

    keys = []
    for lines in filter(len, select(counted())):
        keys.append(file.store.put(lines.as_table()))
        size += len(buffers(lines.texts)[0])
    table = LongTable(file.store, keys)
    if not keys:
        raise InputError(f"{file.name}: {lacking}")
    return RecordLines(file.name, table, size, count - len(table))


def _is_filled(column: Any) -> bool:
    is_text = column.type == "large_string"
    return bool(len(buffers(column)[0]) if is_text else len(column) - column.null_count)


class _Stored(NamedTuple):
    """A block of cells in the store, with what the whole file needs to know of it."""

    key: int
    rejected: int | None
    without_fix: int
    names: list[str]
    filled: set[str]
    ambiguous: frozenset[str]
    # The first usable record with a letter that the encoding leaves in doubt.
    doubtful: tuple[int, str] | None


def _with_spliced_rows_rejected(cells: Cells) -> Cells:
    """Such a row may have the right count of fields, so its format cannot see the damage."""
    is_damaged = is_spliced(cells.lines.texts)
    if not is_damaged.any():
        return cells
    problems = problems_at(is_damaged, "a block of NUL bytes within the row, where data were lost")
    no_fix = None if cells.no_fix is None else cells.no_fix & ~is_damaged
    return replace(cells, problems=cells.problems | problems, no_fix=no_fix)


def _store_block(store: Store, cells: Cells, code_page: str | None) -> _Stored:
    is_split = np.ones(len(cells.lines), bool)
    is_split[list(cells.problems)] = False
    columns = {PASSED + name: column for name, column in cells.columns.items()}
    if cells.tail_start is not None:
        columns["tail_start"] = cells.tail_start
    key = store.put(Table({"is_split": is_split, **cells.beside, **columns}))  # type: ignore[dict-item]
    rejected = store.put(cells.lines.rejected(cells.problems)) if cells.problems else None

    filled = set(cells.filled())
    if cells.problems:
        filled = {name for name in filled if _is_filled(cells.columns[name].filter(is_split))}
    doubtful = None
    if code_page or has_any(cells.lines.texts, _LOST_LETTER.encode()[:1]):
        is_doubtful = cells.lines.matches(_FOREIGN_LETTER if code_page else _LOST_LETTER) & is_split
        doubtful = next(cells.lines[np.flatnonzero(is_doubtful)[:1]].by_row(), None)
    without_fix = 0 if cells.no_fix is None else int(cells.no_fix.sum())
    return _Stored(key, rejected, without_fix, list(cells.columns), filled, cells.ambiguous, doubtful)


def _encoding_warnings(
    names: Iterable[str], file: str, records: list[tuple[int, str]], code_page: str | None, section: str
) -> list[FlightpathWarning]:
    """Only letters that reach the results matter: those in the names of passed columns, and in `records`."""
    advice = f"save it as UTF-8, or for flight and sensor files set {section}.encoding"
    passed = [name for name in names if not any(roles.candidates([name], role) for role in POSITION_ROLES)]
    letter = _FOREIGN_LETTER if code_page else _LOST_LETTER
    for row, text in [*((None, name) for name in passed), *records]:
        word = re.search(rf"\w{{0,20}}{letter}\w{{0,20}}", text)
        if word is None:
            continue
        if code_page:
            cause = f'is not UTF-8, and was read as {code_page}, which gives "{word[0]}". If that is wrong'
        else:
            cause = f'a letter of "{word[0]}" is not in the encoding of the rest, and is lost. To keep it'
        where = f"{file}, row {row}" if row else file
        return [FlightpathWarning("encoding-guessed", f"{where}: {cause}, {advice}")]
    return []


def _cell_file(
    file: InputFile, lines: LongTable, blocks: list[_Stored], stated: Statements, skipped: int, tail: Sequence[str] = ()
) -> CellFile:
    filled = set(tail).union(*(block.filled for block in blocks))
    every = dict.fromkeys([*(name for block in blocks for name in block.names), *tail])
    names = [name for name in every if name in filled or name not in stated.unnamed]
    rejected = LongTable(file.store, [block.rejected for block in blocks if block.rejected is not None])
    warnings = []
    if blocks and not stated.is_gnss:
        doubtful = [block.doubtful for block in blocks if block.doubtful][:1]
        warnings = _encoding_warnings(names, file.name, doubtful, file.decoder.code_page, file.options.section)
    return CellFile(
        name=file.name,
        stated=stated,
        names=names,
        filled=[name for name in names if name in filled],
        ambiguous=frozenset[str]().union(*(block.ambiguous for block in blocks)),
        originals=Originals(lines, LongTable(file.store, [block.key for block in blocks]), tuple(tail)),
        usable=len(lines) - len(rejected),
        rejected=rejected,
        without_fix=sum(block.without_fix for block in blocks),
        skipped=skipped,
        warnings=warnings,
    )


def split_records(
    file: InputFile,
    lines: RecordLines,
    split: Callable[[TextLines], Cells],
    stated: Statements,
    tail: Sequence[str] = (),
) -> CellFile:
    """For a format with one record a line. `split` gets blocks side by side, and keeps every line that it is given.

    It may leave the last columns, the `tail`, joined.
    """

    def work(number: int) -> _Stored:
        cells = split(TextLines.of_table(file.name, lines.table.block(number)))
        return _store_block(file.store, _with_spliced_rows_rejected(cells), file.decoder.code_page)

    blocks = list(file.workers.each("Splitting", work, range(len(lines.table.keys))))
    return _cell_file(file, lines.table, blocks, stated, lines.skipped, tail)


def store_cells(file: InputFile, blocks: Iterable[Cells], stated: Statements, skipped: int = 0) -> CellFile:
    """For a format that finds its records and their cells in one step."""
    keys = []
    stored = []
    for cells in blocks:
        if len(cells.lines):
            keys.append(file.store.put(cells.lines.as_table()))
            stored.append(_store_block(file.store, cells, None))
    return _cell_file(file, LongTable(file.store, keys), stored, stated, skipped)
