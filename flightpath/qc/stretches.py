"""Each line from its start to its end, cut into stretches wherever the verdict or the chosen pass changes.

Every kilometre of a verdict, in any output, is a sum over these stretches.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Points, equal_runs
from flightpath.qc.checks import Measure
from flightpath.qc.intervals import Interval, lie_in, overlaps
from flightpath.qc.ledger import PARTS, Account, Cause, ends_of
from flightpath.qc.model import FinalTrack, Finding, Share, Trace

COLUMNS = (
    "line", "from_m", "to_m", "verdict", "checks", "reason", "pass", "flight", "from_fiducial", "to_fiducial",
    "to_flight",
)  # fmt: skip
# If one of these measures is unmeasured, the position itself is missing.
_OF_THE_POSITION = ("gap", "coverage")


class JudgedStretch(NamedTuple):
    """A stretch of a line in one of the five parts of its account. `trace` supplies it, if it was flown."""

    final: FinalTrack
    part: str
    span: Interval
    trace: Trace | None
    causes: tuple[Cause, ...]

    @property
    def line(self) -> str:
        return self.final.course.name

    @property
    def length_m(self) -> float:
        return self.span[1] - self.span[0]

    @property
    def is_flown(self) -> bool:
        return self.trace is not None

    @property
    def measures(self) -> tuple[str, ...]:
        """The measures that failed, were waived or have no values here."""
        return tuple(dict.fromkeys(cause.measure for cause in self.causes))

    @property
    def waivers(self) -> tuple[str, ...]:
        """The reasons of its waivers."""
        return tuple(dict.fromkeys(cause.waived for cause in self.causes if cause.waived))

    @property
    def reason(self) -> str:
        texts = (cause.text + (f"; waived: {cause.waived}" if cause.waived else "") for cause in self.causes)
        return " | ".join(dict.fromkeys(texts))

    @property
    def lacks_position(self) -> bool:
        return self.part == "unmeasured" and any(measure in _OF_THE_POSITION for measure in self.measures)

    @property
    def on_course(self) -> Points:
        return self.final.course.between(*self.span)

    @property
    def path(self) -> Points:
        """Where it was flown, or else where it should be."""
        return self.trace.path(self.span) if self.trace else self.on_course

    def checks(self, measures: Mapping[str, Measure]) -> str:
        return ", ".join(dict.fromkeys(measures[name].check for name in self.measures))

    def as_row(self, measures: Mapping[str, Measure]) -> tuple[str | float, ...]:
        """The values of the `COLUMNS`. Distances count from the start of the line."""
        from_m, to_m = (round(along_m - self.final.extent[0], 2) for along_m in self.span)
        verdict = (self.line, from_m, to_m, self.part, self.checks(measures), self.reason)
        if not self.trace:
            return (*verdict, "", "", np.nan, np.nan, "")
        flight, to_flight, from_fiducial, to_fiducial = ends_of(
            self.final._replace(shares=[Share(self.span, self.trace)]), self.span
        )
        return (*verdict, self.trace.name, flight, from_fiducial, to_fiducial, to_flight)


def stretches_of(account: Account) -> Iterator[JudgedStretch]:
    final = account.final
    start_m, end_m = final.extent
    spans = [span for spans in account.parts.values() for span in spans] + [share.span for share in final.shares]
    # To the centimetre, so that no sliver is left where two stretches should meet.
    inner_m = np.unique(np.round(np.subtract(spans, start_m), 2)) + start_m
    edges_m = np.r_[start_m, inner_m[(inner_m > start_m + 0.015) & (inner_m < end_m - 0.015)], end_m]
    edges_m = edges_m[np.r_[True, np.diff(edges_m) > 0.015]]
    middles_m = (edges_m[:-1] + edges_m[1:]) / 2
    parts = np.array([lie_in(middles_m, account.parts[name]) for name in PARTS]).argmax(0)
    shares = np.full(len(middles_m), -1)
    for number, share in enumerate(final.shares):
        shares[lie_in(middles_m, [share.span])] = number
    for first, stop in zip(*equal_runs(parts, shares), strict=True):
        span = (float(edges_m[first]), float(edges_m[stop]))
        part = PARTS[parts[first]]
        causes = tuple(cause for cause in account.causes if cause.part == part and overlaps(span, [cause.span]))
        yield JudgedStretch(
            final, part, span, final.shares[shares[first]].trace if shares[first] >= 0 else None, causes
        )


def rows_of(
    stretches: Sequence[JudgedStretch], lost: Sequence[Finding], measures: Mapping[str, Measure]
) -> list[tuple[str | float, ...]]:
    """The rows of stretches.csv. A line that has no position at all is unmeasured from end to end."""
    rows = [stretch.as_row(measures) for stretch in stretches]
    for finding in lost:
        records = (finding.flight, finding.from_fiducial, finding.to_fiducial, "")
        rows.append((finding.line, 0.0, round(finding.length_m, 2), "unmeasured", "gap", finding.reason, "", *records))
    return rows
