"""Many short stretches of an array, laid end to end so that one array operation serves them all."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flightpath._utils.arrays import Flags, Floats, Ints, grouped, ranges


class Runs:
    """Each value has its `place` in the array. Each run has its `first` and `last` value."""

    def __init__(self, starts: Ints, stops: Ints) -> None:
        self.counts = stops - starts
        self.place = ranges(starts, stops)
        self.first = np.cumsum(self.counts) - self.counts
        self.last = self.first + self.counts - 1

    @classmethod
    def of_lengths(cls, counts: Ints) -> "Runs":
        """Runs that are arrays of their own, so that each counts its places from 0."""
        return cls(np.zeros_like(counts), counts)

    def slices(self) -> Iterator[slice]:
        return map(slice, self.first.tolist(), (self.last + 1).tolist())

    def total(self, values: NDArray[Any]) -> NDArray[Any]:
        return np.add.reduceat(values, self.first)

    def spread(self, values: NDArray[Any]) -> NDArray[Any]:
        """One value for each run, given to each of its places."""
        return np.repeat(values, self.counts)

    def place_of_highest(self, scores: Floats) -> Ints:
        """For each run, the first place with its highest score."""
        highest = np.flatnonzero(scores == self.spread(np.maximum.reduceat(scores, self.first)))
        return self.place[highest[np.searchsorted(highest, self.first)]]

    @cached_property
    def _tables(self) -> list[tuple[Ints, Ints]]:
        """Groups of runs of about one length, each with a row of indices for each run. -1 fills up the rows."""
        tables = []
        for _, runs in grouped(np.log2(self.counts.max() / self.counts).astype(int), np.arange(len(self.counts))):
            rows = self.first[runs, None] + np.arange(self.counts[runs].max())
            rows[rows > self.last[runs, None]] = -1
            tables.append((runs, rows))
        return tables

    def median(self, values: Floats, among: Flags | None = None) -> Floats:
        """Each run's median. Sorting the rows of a table takes a quarter less time than sorting run by run."""
        filled = np.append(values if among is None else np.where(among, values, np.inf), np.inf)
        middle = (self.counts if among is None else self.total(among)) // 2
        medians = np.empty(len(middle))
        for runs, rows in self._tables:
            table = filled.take(rows)
            table.sort()
            medians[runs] = table[np.arange(len(runs)), middle[runs]]
        return medians
