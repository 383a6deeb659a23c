"""The one rule of all checks: beyond a limit for more than a distance, or anywhere beyond a hard limit."""

from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Floats, runs


class Rule(NamedTuple):
    """A value offends outside `low` to `high`, and is never allowed outside `lowest` to `highest`."""

    low: float = -np.inf
    high: float = np.inf
    over_m: float = 0.0
    lowest: float = -np.inf
    highest: float = np.inf

    @classmethod
    def around(cls, nominal: float, limit_m: float | None, over_m: float, never_m: float | None) -> "Rule":
        never = never_m or np.inf
        limit = min(limit_m or np.inf, never)
        return cls(nominal - limit, nominal + limit, over_m, nominal - never, nominal + never)

    @property
    def is_set(self) -> bool:
        return bool(np.isfinite([self.low, self.high]).any())


class Stretch(NamedTuple):
    """Indices of the first, last and worst offending value, and the length between the limit's crossings."""

    first: int
    last: int
    worst: int
    length_m: float


def offending(distance_m: Floats, values: Floats, rule: Rule) -> list[Stretch]:
    """The stretches that break the rule, including those at either end. NaN does not offend.

    >>> offending(np.arange(5) * 100.0, np.array([60.0, 60, 20, 50, 0]), Rule(high=40, over_m=120))
    [Stretch(first=0, last=1, worst=0, length_m=150.0)]
    """
    if not rule.is_set:
        return []
    excess = np.maximum(rule.low - values, values - rule.high)
    starts, stops = runs(excess > 0)

    def crossing_m(inside: np.ndarray, outside: np.ndarray) -> Floats:
        outside = outside.clip(0, len(values) - 1)
        with np.errstate(invalid="ignore", divide="ignore"):
            share = np.nan_to_num(excess[inside] / (excess[inside] - excess[outside]), posinf=0)
        return distance_m[inside] + share * (distance_m[outside] - distance_m[inside])

    lengths_m = crossing_m(stops - 1, stops) - crossing_m(starts, starts - 1)
    forbidden = np.r_[0, np.cumsum((values < rule.lowest) | (values > rule.highest))]
    counts = (lengths_m > rule.over_m) | (forbidden[stops] > forbidden[starts])
    return [
        Stretch(int(start), int(stop - 1), int(start + excess[start:stop].argmax()), float(length_m))
        for start, stop, length_m in zip(starts[counts], stops[counts], lengths_m[counts], strict=True)
    ]
