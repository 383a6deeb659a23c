"""What real flights and their loggers do to a simulated track, though no position in it is wrong."""

import numpy as np

from flightpath._utils.arrays import Floats, Points, unit
from flightpath.simulation.patterns import Truth


def _with_interlude(truth: Truth, after: int, points: Points) -> Truth:
    interval_s = truth.seconds[1] - truth.seconds[0]
    count = len(truth.seconds) + len(points)
    return Truth(
        truth.seconds[0] + interval_s * np.arange(count),
        np.insert(truth.points, after + 1, points),
        np.insert(truth.line, after + 1, np.full(len(points), truth.line[after])),
    )


def with_ground_time(truth: Truth, after: int, duration_s: float) -> Truth:
    """The aircraft stands, or hovers, at record `after`."""
    return _with_interlude(truth, after, np.full(round(duration_s / np.diff(truth.seconds)[0]), truth.points[after]))


def with_orbit(truth: Truth, after: int, duration_s: float) -> Truth:
    """The aircraft flies one full circle to the left from record `after`, and then goes on."""
    count = round(duration_s / np.diff(truth.seconds)[0])
    move = truth.points[after + 1] - truth.points[after]
    to_centre = 1j * unit(move) * abs(move) * count / (2 * np.pi)
    circle = truth.points[after] + to_centre * (1 - np.exp(2j * np.pi * np.arange(1, count + 1) / count))
    return _with_interlude(truth, after, circle)


def held(points: Points, every: int, blank: bool = False) -> Points:
    """The log of a receiver with a fix in `every` records: the last fix repeated, or else 0/0."""
    index = np.arange(len(points))
    return np.where(index % every, 0, points) if blank else points[index - index % every]


def slipping(seconds: Floats, slips_s: dict[int, float], jitter_s: float, rng: np.random.Generator) -> Floats:
    """Time stamps that jitter, and that slip for good by some seconds at some records."""
    slipped = np.zeros(len(seconds))
    slipped[list(slips_s)] = list(slips_s.values())
    return seconds + np.cumsum(slipped) + rng.uniform(-jitter_s, jitter_s, len(seconds))
