"""What was measured along a pass, kept in a few bins: for the figures of the final track, and for the report."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Floats, Ints
from flightpath.qc.intervals import Interval


class Statistics(NamedTuple):
    values: int
    total: float
    least: float
    most: float

    @property
    def mean(self) -> float:
        return self.total / self.values


class Profile(NamedTuple):
    """The measures along a pass, in bins of consecutive fixes.

    For the first fix of each bin, `records` is its record in the track, `seconds` its time and `zones` its zone. A bin
    reaches from `from_m` to `to_m` along the course. For each measure, `bins` has four rows: the number of values,
    their mean, their minimum and their maximum. So no peak is lost.
    """

    records: Ints
    seconds: Floats
    from_m: Floats
    to_m: Floats
    zones: Ints
    bins: Mapping[str, Floats]

    def statistics(self, measure: str, span: Interval) -> Statistics | None:
        """The statistics of a measure over the bins that lie wholly on this stretch."""
        counts, means, least, most = self.bins.get(measure, np.zeros((4, len(self.records))))
        is_used = (self.from_m >= span[0]) & (self.to_m <= span[1]) & (counts > 0)
        if not is_used.any():
            return None
        total = counts[is_used].astype(float) @ means[is_used]
        return Statistics(
            int(counts[is_used].sum()), float(total), float(least[is_used].min()), float(most[is_used].max())
        )


def profile_of(
    records: Ints, seconds: Floats, along_m: Floats, zones: Ints, series: Mapping[str, Floats], fixes_in_a_bin: int
) -> Profile:
    starts = np.arange(0, len(records), fixes_in_a_bin)
    bins = {}
    for name, values in series.items():
        counts = np.add.reduceat(np.isfinite(values), starts, dtype=int)
        if counts.any():
            means = np.add.reduceat(np.nan_to_num(values), starts) / np.maximum(counts, 1)
            extremes = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
            bins[name] = np.array([counts, means, *extremes], np.float32)
    from_m, to_m = (ends.reduceat(along_m, starts).astype(np.float32) for ends in (np.minimum, np.maximum))
    return Profile(records[starts].astype(np.int32), seconds[starts], from_m, to_m, zones[starts], bins)
