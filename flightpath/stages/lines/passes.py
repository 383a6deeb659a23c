"""A pass is one stretch of one flight along one line."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from flightpath._utils.arrays import Ints, Points, axis_angle_deg


class Pass(NamedTuple):
    """Records `start` to `stop` (exclusive) of a track, flown along the reference line `line`.

    `ends` are its first and its last position. `label` is the label that it was flown under, if that names its line.
    Its `name` is that of no other pass. A given pass that gets nowhere has no `line`.
    """

    line: str
    start: int
    stop: int
    ends: tuple[complex, complex]
    label: str = ""
    name: str = ""
    is_tie: bool = False

    @property
    def chord(self) -> complex:
        return self.ends[1] - self.ends[0]


def pass_over(line: str, points: Points, start: int, stop: int) -> Pass | None:
    """None if no fix of the stretch has a position."""
    known = points[start:stop][np.isfinite(points[start:stop])]
    return Pass(line, start, stop, (complex(known[0]), complex(known[-1]))) if len(known) else None


def without_overlaps(passes: Sequence[Pass]) -> list[Pass]:
    """A flight's passes in order, each ended no later than where the next begins."""
    in_order = sorted(passes, key=lambda earlier: earlier.start)
    ended = [
        earlier._replace(stop=later.start) if later.start < earlier.stop else earlier
        for earlier, later in pairwise(in_order)
    ]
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
    ungrouped = np.flatnonzero(chords != 0)
    groups = []
    while len(ungrouped):
        degree = (np.degrees(np.angle(chords[ungrouped])) % 180).astype(int) % 180
        peak = np.exp(1j * np.radians(np.bincount(degree, np.abs(chords[ungrouped])).argmax() + 0.5))
        member = axis_angle_deg(chords[ungrouped], peak) <= within_deg
        mean = (chords[ungrouped[member]] ** 2 / np.abs(chords[ungrouped[member]])).sum()
        groups.append((complex(np.exp(0.5j * np.angle(mean))), ungrouped[member]))
        ungrouped = ungrouped[~member]
    return groups


def names_of(passes: Sequence[Pass]) -> list[str]:
    """The name of each pass of a survey, given in flight order.

    Passes with a label get their names first. Next come those with over a quarter of the length of the longest pass of
    their line, and then the rest.
    """
    longest_m = {
        line_pass.line: abs(line_pass.chord) for line_pass in sorted(passes, key=lambda line_pass: abs(line_pass.chord))
    }
    claims = [
        0 if line_pass.label else 1 if 4 * abs(line_pass.chord) > longest_m[line_pass.line] else 2
        for line_pass in passes
    ]
    order = sorted(range(len(passes)), key=claims.__getitem__)
    names = dict(zip(order, numbered([passes[k].label or passes[k].line for k in order]), strict=True))
    return [names[k] for k in range(len(passes))]


def is_no_label(label: str) -> bool:
    """Loggers write nothing, or 0, off the lines."""
    return not label.strip("0.")


class _Records(Protocol):
    @property
    def start(self) -> int: ...
    @property
    def stop(self) -> int: ...


_Other = TypeVar("_Other", bound=_Records)


def shared_records(first: _Records, second: _Records) -> int:
    return max(min(first.stop, second.stop) - max(first.start, second.start), 0)


def overlapping(ranges: Sequence[_Records], others: Sequence[_Other]) -> list[list[_Other]]:
    """For each range of records, the others that share records with it."""
    if not others:
        return [[] for _ in ranges]
    starts = np.array([candidate.start for candidate in others], int)
    stops = np.array([candidate.stop for candidate in others], int)
    return [
        [others[k] for k in np.flatnonzero((starts < records.stop) & (stops > records.start)).tolist()]
        for records in ranges
    ]
