"""The records that each flight gives to the final tracks, with their verdicts."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Flags, Floats, Ints, equal_runs
from flightpath.qc.by_flight import source_numbers
from flightpath.qc.intervals import Interval, between_pairs, lie_in
from flightpath.qc.ledger import Account
from flightpath.qc.model import Share
from flightpath.qc.verdict import Verdict

VERDICTS = ("accepted", "waived", "failed", "unmeasured")


class Portion(NamedTuple):
    """The records that one flight gives to one `Share` of a final track: those that lie in `span`.

    `along_m` is the distance along the course of each record, starting at the flight's record `first`. `parts` has the
    stretches of each verdict. In the `gaps`, the checks did not count interpolated positions as fixes.
    """

    line: str
    is_tie: bool
    flight: int
    first: int
    along_m: Floats
    span: Interval
    parts: dict[str, list[Interval]]
    gaps: list[Interval]

    @property
    def last(self) -> int:
        return self.first + len(self.along_m) - 1

    def locate(self, records: Floats) -> Floats:
        """The distance along the course at fractional record numbers, up to one record outside the portion."""
        along_m = np.pad(self.along_m, 1, "reflect", reflect_type="odd")
        return np.interp(records, np.arange(self.first - 1, self.last + 2), along_m)

    def verdicts_at(self, along_m: Floats) -> Ints:
        """The verdict at each distance along the course, as an index into `VERDICTS`."""
        verdicts = np.full(len(along_m), VERDICTS.index("unmeasured"), np.int8)
        for name, spans in self.parts.items():
            verdicts[lie_in(along_m, spans)] = VERDICTS.index(name)
        return verdicts


class Delivered(NamedTuple):
    """Records of one flight that follow each other on a final track. `verdicts` are indices into `VERDICTS`."""

    line: str
    is_tie: bool
    flight: int
    records: Ints
    verdicts: Ints
    is_in_gap: Flags


def _in_flight_order(shares: Sequence[Share]) -> Sequence[Share]:
    """The shares, ordered in the direction in which most of the line was flown."""
    forwards_m = sum((end - start) * np.sign(trace.along_m[-1] - trace.along_m[0]) for (start, end), trace in shares)
    return shares if forwards_m >= 0 else shares[::-1]


def _extend_at_line_ends(span: Interval, extent: Interval, link_m: float) -> Interval:
    """Extend a stretch by half a link at an end of the line, since a fix that close still belongs to the line."""
    start_m, end_m = span
    return start_m - (start_m <= extent[0]) * link_m / 2, end_m + (end_m >= extent[1]) * link_m / 2


def _portions_of(account: Account, line: str, is_checked: bool) -> Iterator[Portion]:
    final = account.final
    for share in _in_flight_order(final.shares):
        trace = share.trace
        link_m = trace.tolerances.link_m
        span = _extend_at_line_ends(share.span, final.extent, link_m)
        parts = {
            name: [_extend_at_line_ends(part, final.extent, link_m) for part in account.parts[name]]
            for name in VERDICTS
            if is_checked and account.parts[name]
        }
        gaps = [*trace.holes, *between_pairs(trace.beyond["gap"].start_m, trace.beyond["gap"].end_m)]
        sources = source_numbers(trace)
        for start, stop in zip(*equal_runs(sources), strict=True):
            source = trace.sources[sources[start]]
            first = trace.first + int(start) - source.start
            along_m = trace.along_m[start:stop]
            yield Portion(line, final.course.is_tie, source.number, first, along_m, span, parts, gaps)


def portions(verdict: Verdict) -> Iterator[Portion]:
    """The portions of all lines, with the planned lines first. If nothing was checked, all are unmeasured."""
    is_checked = verdict.kilometres["accepted"] is not None
    names = set()
    for account in sorted(verdict.accounts, key=lambda account: not account.final.course.is_planned):
        name = account.final.course.name
        # Outside a plan, one label may stand on two lines in different places. The name of a pass tells them apart.
        if name in names:
            name = next((trace.name for trace in account.final.traces if trace.name not in names), f"{name}-unplanned")
        names.add(name)
        yield from _portions_of(account, name, is_checked)


def delivered_records(verdict: Verdict, counts: Sequence[int]) -> Iterator[Delivered]:
    """The records of the final tracks. A record that two lines use is given to the first of them.

    `counts` has the number of records of each flight.
    """
    is_free = [np.ones(count, bool) for count in counts]
    for portion in portions(verdict):
        is_free_in_portion = is_free[portion.flight][portion.first : portion.last + 1]
        places = np.flatnonzero(is_free_in_portion & lie_in(portion.along_m, [portion.span]))
        is_free_in_portion[places] = False
        if len(places):
            along_m = portion.along_m[places]
            yield Delivered(
                line=portion.line,
                is_tie=portion.is_tie,
                flight=portion.flight,
                records=(portion.first + places).astype(np.int32),
                verdicts=portion.verdicts_at(along_m),
                is_in_gap=lie_in(along_m, portion.gaps),
            )
