"""The lines that have a view in the report: the verdict of each, and the links that lead to it."""

from collections import defaultdict
from typing import NamedTuple
from urllib.parse import quote

import numpy as np

from flightpath._utils.arrays import Floats, Points
from flightpath.qc.intervals import Interval
from flightpath.qc.ledger import PARTS
from flightpath.qc.model import Course, FinalTrack, Finding
from flightpath.qc.stretches import JudgedStretch
from flightpath.qc.verdict import Verdict
from flightpath.writers.progress import finding_state

VERDICT_NAMES = {
    "accepted": "Accepted",
    "waived": "Waived",
    "failed": "Failed",
    "unmeasured": "Unmeasured",
    "not_flown": "Not flown",
    "unchecked": "Flown, not checked",
    "unplanned": "Not planned",
}
# A line has the first of these verdicts that any of its stretches has.
WORST_FIRST = ("failed", "unmeasured", "not_flown", "waived", "accepted", "unplanned", "unchecked")


class ListedLine(NamedTuple):
    """`metres` has the length in each part of the account. A line with no position at all has no `final` track.

    It `needs_attention` if it was flown, and a part of it or a line beside it is still wanting.
    """

    name: str
    final: FinalTrack | None
    stretches: list[JudgedStretch]
    findings: list[Finding]
    metres: dict[str, float]
    part: str
    verdict: str
    checks: str
    needs_attention: bool

    @property
    def kind(self) -> str:
        return "" if not self.final else "tie" if self.final.course.is_tie else "traverse"

    @property
    def rank(self) -> int:
        return WORST_FIRST.index(self.part)

    @property
    def start_m(self) -> float:
        """Where the line starts on its course. The report counts from here, as stretches.csv does."""
        return self.final.extent[0] if self.final else self.findings[0].span[0]

    def along_m(self, points: Points) -> Floats:
        return self.final.course.locate(points)[0] if self.final else np.zeros(len(points))

    def link(self, along_m: float | None = None) -> str:
        """To its view, and there to a place on its course."""
        place = "" if along_m is None else f"&m={along_m - self.start_m:.2f}"
        return f"#line={quote(self.name, safe='', errors='replace')}{place}"

    def link_to_worst(self, span: Interval) -> str:
        """To the worst of the stretches that reach into a span, and among equals to the longest part."""
        parts = [(one.part, max(one.span[0], span[0]), min(one.span[1], span[1])) for one in self.stretches]
        ranked = [
            (WORST_FIRST.index(part), start - end, (start + end) / 2) for part, start, end in parts if end > start
        ]
        return self.link(min(ranked)[2] if ranked else sum(span) / 2)


def _judged(final: FinalTrack, stretches: list[JudgedStretch], findings: list[Finding], verdict: Verdict) -> ListedLine:
    metres = {part: sum(one.length_m for one in stretches if one.part == part) for part in PARTS if stretches}
    unjudged = "unplanned" if verdict.stretches else "unchecked"
    part = next((part for part in WORST_FIRST if metres.get(part)), unjudged)
    words = "Partly flown" if part == "not_flown" and final.shares else VERDICT_NAMES[part]
    lacks_neighbour = any(finding_state(found, verdict)[0] == "missing" for found in findings)
    checks = dict.fromkeys(verdict.measures[name].check for one in stretches for name in one.measures)
    return ListedLine(
        name=final.course.name,
        final=final,
        stretches=stretches,
        findings=findings,
        metres=metres,
        part=part,
        verdict=words + "; the next line is missing" * lacks_neighbour,
        checks=", ".join(checks),
        needs_attention=lacks_neighbour or (bool(final.shares) and part in WORST_FIRST[:3]),
    )


def _lost(name: str, found: Finding) -> ListedLine:
    part = "unmeasured" if found.is_counted else "unplanned"
    metres = dict.fromkeys(PARTS, 0.0) | {part: found.length_m} if found.is_counted else {}
    return ListedLine(name, None, [], [found], metres, part, VERDICT_NAMES[part], found.check, found.is_counted)


def _key(found: Finding) -> tuple[str, str, str, Interval]:
    return found.measure, found.line, found.flight, found.span


class LineIndex:
    """`lines` are in the order of the plan. A line with no position comes last, under a name that no other has."""

    def __init__(self, verdict: Verdict) -> None:
        courses = {_key(found): account.final.course for account in verdict.accounts for found in account.findings}
        stretches = defaultdict[Course, list[JudgedStretch]](list)
        for stretch in verdict.stretches:
            stretches[stretch.final.course].append(stretch)
        findings = defaultdict[Course | None, list[Finding]](list)
        for found in verdict.findings:
            findings[courses.get(_key(found))].append(found)
        finals = [account.final for account in verdict.accounts]
        self.named = {
            final.course.name: _judged(final, stretches[final.course], findings[final.course], verdict)
            for final in finals
        }
        for found in findings[None]:
            name = found.line
            while name in self.named:
                name += " (no position)"
            self.named[name] = _lost(name, found)
        self.lines = list(self.named.values())
        self._of_finding = {_key(found): line for line in self.lines for found in line.findings}
        self._of_pass = {trace.name: self.named[final.course.name] for final in finals for trace in final.traces}

    def total_m(self, part: str) -> float:
        return sum(line.metres.get(part, 0.0) for line in self.lines)

    def finding_link(self, found: Finding) -> str:
        return self._of_finding[_key(found)].link(sum(found.span) / 2)

    def pass_link(self, name: str, point: complex | None = None) -> str:
        """Empty for a pass of which nothing was judged."""
        line = self._of_pass.get(name) or self.named.get(name)
        if not line:
            return ""
        return line.link(None if point is None else float(line.along_m(np.array([point]))[0]))
