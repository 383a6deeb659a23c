"""Named columns of one length. A DataFrame would cost each flight some milliseconds at every step of the chain."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from flightpath._utils.arrays import Flags, Ints
from flightpath._utils.text_arrays import repeated


@dataclass(frozen=True)
class Table:
    """Numbers are NumPy arrays, and text is `Texts`. Tables share their columns, so none is ever changed."""

    columns: Mapping[str, Any]

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def __getitem__(self, name: str) -> Any:
        return self.columns[name]

    @property
    def nbytes(self) -> int:
        """A column that stands under two names counts once."""
        return sum({id(column): column.nbytes for column in self.columns.values()}.values())

    def assign(self, **columns: Any) -> "Table":
        return Table({**self.columns, **columns})

    def take(self, rows: Ints) -> "Table":
        return Table({name: column.take(rows) for name, column in self.columns.items()})

    def slice(self, start: int, stop: int) -> "Table":
        return Table({name: column[start:stop] for name, column in self.columns.items()})

    def select(self, names: Collection[str]) -> "Table":
        """Those of these columns that it has."""
        return Table({name: self.columns[name] for name in names if name in self.columns})

    def without(self, flags: Flags) -> "Table":
        return self.take(np.flatnonzero(~flags)) if flags.any() else self


def end_to_end(tables: Sequence[Table]) -> Table:
    """Where a table lacks a column, its numbers are NaN and its texts empty.

    >>> end_to_end([Table({"a": np.ones(1)}), Table({"b": np.ones(1)})])
    Table(columns={'a': array([ 1., nan]), 'b': array([nan,  1.])})
    """

    def joined(name: str, example: Any) -> Any:
        if isinstance(example, np.ndarray):
            dtype = np.result_type(example, np.float32)
            return np.concatenate([own[name] if name in own else np.full(len(own), np.nan, dtype) for own in tables])
        return pa.concat_arrays([own[name] if name in own else repeated("", len(own)) for own in tables])

    if len(tables) == 1:
        return tables[0]
    examples = {name: column for table in tables for name, column in table.columns.items()}
    return Table({name: joined(name, example) for name, example in examples.items()})
