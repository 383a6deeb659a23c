"""The records that could not be used. There may be millions, so they wait in the store like the others."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from flightpath._utils.arrays import Ints
from flightpath._utils.table import Table
from flightpath._utils.text_arrays import as_texts
from flightpath.survey.columns import REJECTED
from flightpath.survey.store import LongTable, Store

_AT_ONCE = 50_000


class Rejections(NamedTuple):
    """Some rejected `records` of a file, with the columns `row`, `text` and `reason`."""

    file: str
    records: LongTable


class Rejected(NamedTuple):
    """A record that could not be used."""

    file: str
    row: int
    text: str
    reason: str


class RejectedRecords:
    """All of a survey's, in the order of the `files` and their rows."""

    def __init__(self, store: Store, every: Sequence[Rejections], files: list[str]) -> None:
        self._records = LongTable(store, [key for one in every for key in one.records.keys])
        self._files = as_texts(files)
        number_of = {file: number for number, file in enumerate(files)}
        numbers = np.array([number_of[one.file] for one in every], np.int32)
        self._file_numbers = numbers.repeat([len(one.records) for one in every])
        self._order = np.lexsort((self._records.column("row"), self._file_numbers)) if len(self) else np.zeros(0, int)

    def __len__(self) -> int:
        return len(self._records)

    def _table(self, index: Ints) -> pd.DataFrame:
        if not len(index):
            return pd.DataFrame([], columns=REJECTED)
        found: Table = self._records.take(index, REJECTED).assign(file=self._files.take(self._file_numbers[index]))
        return pa.table({name: found[name] for name in REJECTED}).to_pandas()

    def __getitem__(self, which: slice) -> list[Rejected]:
        return [Rejected(*record) for record in self._table(self._order[which]).itertuples(index=False)]

    def tables(self) -> Iterator[pd.DataFrame]:
        """The rows of rejected.csv, some at a time. There is at least one table."""
        return (self._table(self._order[start : start + _AT_ONCE]) for start in range(0, len(self) or 1, _AT_ONCE))

    def as_dataframe(self, most: int | None = None) -> pd.DataFrame:
        return self._table(self._order[:most])
