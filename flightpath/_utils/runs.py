"""Many short stretches of an array, laid end to end so that one array operation serves them all."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flightpath._utils.arrays import Flags, Floats, Ints, ranges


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

    def median(self, values: Floats, among: Flags | None = None) -> Floats:
        """Each run's median. Many short sorts take a quarter of the time of one long one."""
        ordered = values.copy() if among is None else np.where(among, values, np.inf)
        for run in self.slices():
            ordered[run].sort()
        return ordered[self.first + (self.counts if among is None else self.total(among)) // 2]
