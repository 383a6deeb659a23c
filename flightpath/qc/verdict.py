"""The result of quality control for a whole survey."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from flightpath._utils.wording import counted
from flightpath.qc.model import CHECKS, UNITS, Finding, Trace
from flightpath.qc.reflights import Reflight, courses_of, plan_reflights
from flightpath.qc.rule import Rule
from flightpath.qc.separation import check_separation
from flightpath.stages.lines.polyline import Polyline

_NEEDS = {
    "deviation": "no flown line has a planned line",
    "separation": "no line has a neighbour",
    "clearance": "there is no clearance column",
    "speed": "there is no time column, and no input.seconds_per_fiducial",
    "gap": "there are no lines",
    "coverage": "there are no planned lines",
}


@dataclass(frozen=True)
class Verdict:
    """`checks` gives each check's status, the reason if it was not checked, and what was measured."""

    traces: list[Trace]
    findings: list[Finding]
    reflights: list[Reflight]
    checks: dict[str, dict[str, Any]]
    kilometres: dict[str, float | None]

    @property
    def open_findings(self) -> list[Finding]:
        return [found for found in self.findings if not found.cleared]

    @property
    def headline(self) -> str:
        if self.reflights:
            total_km = sum(reflight.length_m for reflight in self.reflights) / 1000
            return f"Fly again: {counted(len(self.reflights), 'segment')}, {total_km:.1f} km"
        if self.open_findings:
            return f"{counted(len(self.open_findings), 'finding')} that a reflight of the plan would not mend"
        done = sum(check["status"] != "not checked" for check in self.checks.values())
        return f"Nothing to fly again by the {done} of {len(CHECKS)} checks that ran" if done else "Not checked"


def _status(check: str, traces: Sequence[Trace], findings: Sequence[Finding], is_set: bool) -> dict[str, Any]:
    own = [found for found in findings if found.check == check and not found.cleared]
    due = [trace for trace in traces if not (check == "separation" and trace.is_tie)]
    measured = np.array([trace.measured[check] for trace in due if check in trace.measured])
    result: dict[str, Any] = {"status": "failed" if own else "passed", "findings": len(own), "unit": UNITS[check]}
    if check == "coverage":
        return result if is_set else result | {"status": "not checked", "reason": _NEEDS[check]}
    if not len(measured):
        return result | {"status": "not checked", "reason": _NEEDS[check if traces else "gap"]}
    count, total, least, most = measured.T
    statistics = {"mean": total.sum() / count.sum(), "min": least.min(), "max": most.max()}
    result |= {key: round(float(value), 2) for key, value in statistics.items()}
    if not is_set:
        return result | {"status": "not checked", "reason": "no limit is set"}
    if len(measured) < len(due):
        reason = f"{len(due) - len(measured)} of {counted(len(due), 'line')} could not be measured"
        return result | {"status": "failed" if own else "partly checked", "reason": reason}
    return result


def judge(
    traces: list[Trace],
    findings: list[Finding],
    rules: Mapping[str, Rule],
    planned: Mapping[str, Polyline],
    ground: Mapping[str, float],
    run_in_m: float | None = None,
    min_length_m: float | None = None,
) -> Verdict:
    """Add separation and coverage to the findings of single lines, and draw the conclusions.

    `ground` gives, for each planned line, the factor from grid metres to ground metres.
    """
    courses = courses_of(traces, planned, ground)
    line_of = {id(trace): number for number, course in enumerate(courses) for trace in course.traces}
    lines = np.array([line_of[id(trace)] for trace in traces], int)
    findings = findings + check_separation(traces, lines, rules["separation"], planned)
    outcome = plan_reflights(courses, findings, run_in_m, min_length_m)
    findings += outcome.coverage
    is_set = {check: rule.is_set for check, rule in rules.items()} | {"coverage": bool(planned)}
    checks = {check: _status(check, traces, findings, is_set[check]) for check in CHECKS}
    kilometres = {
        "planned": sum(line.length_m * ground[name] for name, line in planned.items()) if planned else None,
        "flown": sum(trace.length_m for trace in traces),
        "accepted": outcome.accepted_m if any(c["status"] != "not checked" for c in checks.values()) else None,
    }
    findings.sort(key=lambda found: CHECKS.index(found.check))
    in_km = {key: None if metres is None else round(float(metres) / 1000, 3) for key, metres in kilometres.items()}
    return Verdict(traces, findings, outcome.reflights, checks, in_km)
