"""What the crew has decided about its records. A decision changes only what it names, and the later one wins."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np

from flightpath._utils.arrays import Ints, Points, equal_runs
from flightpath.stages.lines.passes import Pass, pass_over

Action = Literal["reject", "ferry", "assign", "prefer"]


class Ruling(NamedTuple):
    """A decision on records `start` to `stop` (exclusive) of a track. `number` is its index among all decisions.

    `line` is the line to which the records are assigned.
    """

    number: int
    action: Action
    reason: str
    start: int
    stop: int
    line: str = ""


def in_force(rulings: Sequence[Ruling], count: int) -> list[Ruling]:
    """The parts of the rulings that no later ruling overrides. `count` is the number of records of the track."""
    latest = np.full(count, -1)
    for k, ruling in enumerate(rulings):
        latest[ruling.start : ruling.stop] = k
    spans = zip(*equal_runs(latest), strict=True) if rulings else ()
    return [
        rulings[latest[start]]._replace(start=int(start), stop=int(stop)) for start, stop in spans if latest[start] >= 0
    ]


def _record_owners(passes: Sequence[Pass], rulings: Sequence[Ruling], count: int) -> Ints:
    """For each record, the index of its pass or of the ruling that assigned it; -1 if it has neither.

    The rulings are numbered after the passes.
    """
    owners = np.full(count, -1)
    for k, flown_pass in enumerate(passes):
        owners[flown_pass.start : flown_pass.stop] = k
    for k, ruling in enumerate(rulings, len(passes)):
        if ruling.action == "assign":
            owners[ruling.start : ruling.stop] = k
    for ruling in in_force(rulings, count):
        if ruling.action == "ferry":
            owners[ruling.start : ruling.stop] = -1
    return owners


def decided_passes(passes: Sequence[Pass], rulings: Sequence[Ruling], points: Points) -> Iterator[Pass]:
    """The passes after the crew's decisions: ferry records are removed, and assigned records are added.

    A new pass has no name yet. If a pass is split, only its first part keeps the name.
    """
    owners = _record_owners(passes, rulings, len(points))
    named = set[str]()
    decided: list[Pass] = []
    for start, stop in zip(*(edges.tolist() for edges in equal_runs(owners)), strict=True):
        owner = owners[start]
        if owner < 0:
            continue
        is_assigned = owner >= len(passes)
        whole = Pass(rulings[owner - len(passes)].line, start, stop, (0j, 0j)) if is_assigned else passes[owner]
        # Records that are assigned next to a pass of the same line become a part of that pass.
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
