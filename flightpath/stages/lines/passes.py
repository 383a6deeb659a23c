"""A pass is one stretch of one flight along one line."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Ints, Points, axis_angle_deg


class Alongside(NamedTuple):
    """Records `start` to `stop` (exclusive) were flown along this planned line."""

    planned: str
    start: int
    stop: int


class Pass(NamedTuple):
    """Records `start` to `stop` (exclusive) of a track, flown along `line`.

    `judged` are its stretches along planned lines, and `planned` names the main one of those. They can reach beyond
    a label that was set late. `is_astray` says that it is not where the planned line of its name is, and
    `is_short` that a turn could have given so short a match. `is_tie` is None until something says.
    If it `is_detected`, only the shape of the track says where it begins and ends.
    """

    line: str
    start: int
    stop: int
    ends: tuple[complex, complex]
    planned: str | None = None
    judged: tuple[Alongside, ...] = ()
    name: str = ""
    is_tie: bool | None = None
    is_astray: bool = False
    is_short: bool = False
    is_labelled: bool = False
    is_detected: bool = False

    @property
    def reach(self) -> tuple[int, int]:
        """The first record that it has or that is judged with it, and the one after the last."""
        spans: list[Pass | Alongside] = [self, *self.judged]
        return min(span.start for span in spans), max(span.stop for span in spans)

    def along_its_plan(self) -> "Pass":
        """For a pass that bears the name of the planned line that it was matched to."""
        return self._replace(planned=self.line, judged=(Alongside(self.line, self.start, self.stop),))

    @property
    def chord(self) -> complex:
        return self.ends[1] - self.ends[0]


def pass_over(line: str, points: Points, start: int, stop: int) -> Pass | None:
    """None if no fix of the stretch has a position."""
    known = points[start:stop][np.isfinite(points[start:stop])]
    return Pass(line, start, stop, (complex(known[0]), complex(known[-1]))) if len(known) else None


def without_overlaps(passes: Sequence[Pass]) -> list[Pass]:
    """A flight's passes in order, each ended no later than where the next begins."""
    in_order = sorted(passes, key=lambda one: one.start)
    ended = [one._replace(stop=later.start) if later.start < one.stop else one for one, later in pairwise(in_order)]
    return ended + in_order[-1:]


def plain_name(name: str) -> str:
    """A line name without what operators add: L0120.1 is a pass of line 120."""
    return re.sub(r"^(?:line|tie|[lt])?[ _-]*0*(?=\d)|\.\d+$", "", name.lower())


def numbered(names: Sequence[str]) -> list[str]:
    """Names made unique in order: the second 120 becomes 120.1, unless that is in use.

    >>> numbered(["120", "130", "120", "120.1"])
    ['120', '130', '120.2', '120.1']
    """
    taken = set(names)
    repeats = Counter[str]()
    result = []
    for name in names:
        while repeats[name] and f"{name}.{repeats[name]}" in taken:
            repeats[name] += 1
        result.append(f"{name}.{repeats[name]}" if repeats[name] else name)
        repeats[name] += 1
    return result


def families(chords: Points, within_deg: float) -> list[tuple[complex, Ints]]:
    """Lines grouped by direction, the most flown first: each group's unit direction and its members."""
    left = np.flatnonzero(chords != 0)
    groups = []
    while len(left):
        degree = (np.degrees(np.angle(chords[left])) % 180).astype(int) % 180
        peak = np.exp(1j * np.radians(np.bincount(degree, np.abs(chords[left])).argmax() + 0.5))
        member = axis_angle_deg(chords[left], peak) <= within_deg
        mean = (chords[left[member]] ** 2 / np.abs(chords[left[member]])).sum()
        groups.append((complex(np.exp(0.5j * np.angle(mean))), left[member]))
        left = left[~member]
    return groups


def names_of(passes: Sequence[Pass]) -> list[str]:
    """The name of each pass of a survey, given in flight order. One that is astray or short gets a line's name last."""
    order = sorted(range(len(passes)), key=lambda k: (passes[k].is_astray, passes[k].is_short))
    names = dict(zip(order, numbered([passes[k].line for k in order]), strict=True))
    return [names[k] for k in range(len(passes))]


def is_no_label(label: str) -> bool:
    """Loggers write nothing, or 0, off the lines."""
    return not label.strip("0.")
