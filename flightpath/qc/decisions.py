"""What the crew has decided about its records. A decision changes only what it names, and the later one wins."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np

from flightpath._utils.arrays import Ints, Points, equal_runs
from flightpath.stages.lines.passes import Pass, pass_over

Action = Literal["reject", "ferry", "assign", "prefer"]


class Ruling(NamedTuple):
    """A decision on records `start` to `stop` (exclusive) of a track. `number` is its place among all decisions.

    `line` is the one that they are assigned to.
    """

    number: int
    action: Action
    reason: str
    start: int
    stop: int
    line: str = ""


def in_force(rulings: Sequence[Ruling], count: int) -> list[Ruling]:
    """What is left of each ruling where no later one covers the same of a track's `count` records."""
    latest = np.full(count, -1)
    for k, ruling in enumerate(rulings):
        latest[ruling.start : ruling.stop] = k
    spans = zip(*equal_runs(latest), strict=True) if rulings else ()
    return [
        rulings[latest[start]]._replace(start=int(start), stop=int(stop)) for start, stop in spans if latest[start] >= 0
    ]


def _owners(passes: Sequence[Pass], rulings: Sequence[Ruling], count: int) -> Ints:
    """For each record its pass, or after those the ruling that assigned it; -1 if it has neither."""
    owners = np.full(count, -1)
    for k, one in enumerate(passes):
        owners[one.start : one.stop] = k
    for k, ruling in enumerate(rulings, len(passes)):
        if ruling.action == "assign":
            owners[ruling.start : ruling.stop] = k
    for ruling in in_force(rulings, count):
        if ruling.action == "ferry":
            owners[ruling.start : ruling.stop] = -1
    return owners


def decided_passes(passes: Sequence[Pass], rulings: Sequence[Ruling], points: Points) -> Iterator[Pass]:
    """The passes without their ferry, and with what was assigned. A new pass, or a second part of one, has no name."""
    owners = _owners(passes, rulings, len(points))
    named = set[str]()
    decided: list[Pass] = []
    for start, stop in zip(*(edges.tolist() for edges in equal_runs(owners)), strict=True):
        owner = owners[start]
        if owner < 0:
            continue
        is_assigned = owner >= len(passes)
        whole = Pass(rulings[owner - len(passes)].line, start, stop, (0j, 0j)) if is_assigned else passes[owner]
        # What is assigned next to a pass of the same line lengthens that.
        if decided and decided[-1][:3:2] == (whole.line, start) and max(owner, owners[start - 1]) >= len(passes):
            before = decided.pop()
            named.discard(before.name)
            whole = before if before.name else whole
            start = before.start
        if part := pass_over(whole.line, points, start, stop):
            name = "" if whole.name in named else whole.name
            decided.append(whole._replace(start=start, stop=stop, ends=part.ends, name=name))
            named.add(name)
    yield from decided
