"""The result of quality control for a whole survey."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from flightpath._utils.wording import counted
from flightpath.qc.courses import Course, courses_of
from flightpath.qc.crossings import check_crossings
from flightpath.qc.ledger import PARTS, Account, account_for
from flightpath.qc.model import CHECKS, MEASURES, Contribution, Finding, Lack, Trace
from flightpath.qc.reflights import Reflight, plan_reflights
from flightpath.qc.rule import Rule
from flightpath.qc.separation import check_separation
from flightpath.stages.lines.polyline import Polyline

NOT_CHECKED, PARTLY_CHECKED = "not checked", "partly checked"


def distance_text(km: float) -> str:
    return f"{km:,.1f} km" if km >= 0.95 else f"{1000 * km:.0f} m"


@dataclass(frozen=True)
class Verdict:
    """`checks` gives each check's status, the reason if it was not checked throughout, and what was measured.

    `unmeasured_km` counts lines outside the plan too, which the parts of `kilometres` do not.
    """

    traces: list[Trace]
    findings: list[Finding]
    reflights: list[Reflight]
    crossings: pd.DataFrame
    checks: dict[str, dict[str, Any]]
    kilometres: dict[str, float | None]
    unmeasured_km: float

    @property
    def open_findings(self) -> list[Finding]:
        return [found for found in self.findings if not found.cleared]

    @property
    def unchecked(self) -> list[str]:
        """The checks that have a limit, and could not be made everywhere."""
        return [name for name, check in self.checks.items() if check["is_set"] and "reason" in check]

    @property
    def is_clean(self) -> bool:
        return not (self.open_findings or self.unchecked)

    @property
    def headline(self) -> str:
        unmeasured = f"{distance_text(self.unmeasured_km)} unmeasured" if self.unmeasured_km else ""
        if (
            self.kilometres["planned"]
            and (outside_km := self.unmeasured_km - (self.kilometres["unmeasured"] or 0)) > 0.002
        ):
            unmeasured += f", {distance_text(outside_km)} of it outside the plan"
        ran = sum(check["status"] != NOT_CHECKED for check in self.checks.values())
        if self.reflights:
            total_km = sum(reflight.length_m for reflight in self.reflights) / 1000
            text = f"Fly again: {counted(len(self.reflights), 'segment')}, {total_km:.1f} km"
        elif self.open_findings:
            text = f"{counted(len(self.open_findings), 'finding')} that a reflight of the plan would not mend"
        elif not ran:
            return "Not checked"
        elif self.unchecked:
            return f"No pass: {unmeasured or 'a limit could not be checked'}"
        else:
            text = f"Nothing to fly again by the {counted(ran, 'check')} that ran"
        return "; ".join(filter(None, [text, unmeasured]))


def _with(measure: str, added: Contribution, rule: Rule, traces: list[Trace], courses: Sequence[Course]) -> list[Trace]:
    """The traces with what a check between passes found. A line that it never reached is unmeasured."""
    findings, unreached = defaultdict(list), set[int]()
    for found in added.findings:
        findings[found.line].append(found)
    for course in courses if rule.is_set else ():
        if not any(traces[k].name in added.measured for k in course.passes):
            unreached |= {k for k in course.passes if not (measure == "separation" and traces[k].is_tie)}
    return [
        replace(
            trace,
            findings=trace.findings + findings[trace.name],
            measured=trace.measured | ({measure: added.measured[trace.name]} if trace.name in added.measured else {}),
            lacks=trace.lacks + added.lacks.get(trace.name, []) + [Lack(measure, trace.points)] * (k in unreached),
        )
        for k, trace in enumerate(traces)
    ]


def _figures(measure: str, traces: Sequence[Trace]) -> dict[str, float]:
    measured = np.array([trace.measured[measure] for trace in traces if measure in trace.measured])
    if not len(measured):
        return {}
    count, total, least, most = measured.T
    figures = {"mean": total.sum() / count.sum(), "min": least.min(), "max": most.max()}
    return {key: round(float(value), 2) for key, value in figures.items()}


def _why_not_all(measures: list[str], traces: Sequence[Trace], accounts: Sequence[Account]) -> tuple[str, str, float]:
    """Of the limited measures of a check: its status if it finds nothing, why that is no pass, and what it lacks."""
    absent = [measure for measure in measures if measure != "coverage" and not _figures(measure, traces)]
    lacking_m = [max(account.lacking_m.get(measure, 0.0) for measure in measures) for account in accounts]
    lacking_km = round(float(sum(lacking_m)) / 1000, 3)
    if absent:
        return (
            NOT_CHECKED if absent == measures else PARTLY_CHECKED,
            MEASURES[absent[0] if traces else "gap"].needs,
            lacking_km,
        )
    if lacking_km:
        lines = counted(sum(map(bool, lacking_m)), "line")
        return PARTLY_CHECKED, f"{distance_text(lacking_km)} on {lines} could not be measured", lacking_km
    return "passed", "", 0.0


def _status(check: str, limited: set[str], traces: Sequence[Trace], accounts: Sequence[Account]) -> dict[str, Any]:
    measures = [name for name, measure in MEASURES.items() if measure.check == check]
    count = sum(found.check == check and not found.cleared for account in accounts for found in account.findings)
    figures = {name: _figures(name, traces) for name in measures}
    if is_set := [name for name in measures if name in limited]:
        status, reason, lacking_km = _why_not_all(is_set, traces, accounts)
    else:
        status, lacking_km = NOT_CHECKED, 0.0
        reason = "no limit is set" if any(figures.values()) else MEASURES[measures[0] if traces else "gap"].needs
    result = {"status": "failed" if count else status, "findings": count, "unit": MEASURES[measures[0]].unit}
    result |= {"is_set": bool(is_set), "unmeasured_km": lacking_km} | figures[measures[0]]
    # A check of several measures has the figures of the first at its top, and of each under its name.
    return (
        result
        | (figures if len(measures) > 1 else {})
        | ({"reason": reason} if reason and (is_set or not count) else {})
    )


def _kilometres(accounts: Sequence[Account], is_checked: bool) -> dict[str, float | None]:
    """With a plan, the four parts are those of the planned lines alone, and add up to them."""
    planned = [account for account in accounts if account.course.is_planned]
    parts = {name: sum(account.parts[name] for account in planned or accounts) for name in PARTS}
    metres = {"planned": sum(parts.values()) if planned else None, "flown": sum(one.flown_m for one in accounts)}
    metres |= parts if is_checked else dict.fromkeys(PARTS)
    return {key: None if value is None else round(float(value) / 1000, 3) for key, value in metres.items()}


def judge(
    traces: list[Trace],
    crossings: pd.DataFrame,
    rules: Mapping[str, Rule],
    planned: Mapping[str, Polyline],
    ground: Mapping[str, float],
    run_in_m: float | None = None,
    min_length_m: float | None = None,
) -> Verdict:
    """Add the checks between passes to what was found on each, account for every line, and conclude.

    `ground` gives, for each planned line, the factor from grid metres to ground metres.
    """
    courses = courses_of(traces, planned, ground)
    lines = np.zeros(len(traces), int)
    for number, course in enumerate(courses):
        lines[course.passes] = number
    between = {
        "separation": check_separation(traces, lines, rules["separation"], planned),
        "crossing": check_crossings(crossings, traces, rules["crossing"]),
    }
    for measure, added in between.items():
        traces = _with(measure, added, rules[measure], traces, courses)
    accounts = [account_for(course, [traces[k] for k in sorted(course.passes)]) for course in courses]

    limited = {measure for measure, rule in rules.items() if rule.is_set} | ({"coverage"} if planned else set())
    checks = {check: _status(check, limited, traces, accounts) for check in CHECKS}
    flown_order = {trace.name: number for number, trace in enumerate(traces)}
    findings = [found for account in accounts for found in account.findings]
    findings.sort(
        key=lambda found: (CHECKS.index(found.check), flown_order[found.line] if found.flight else len(traces))
    )
    return Verdict(
        traces=traces,
        findings=findings,
        reflights=plan_reflights(accounts, run_in_m, min_length_m),
        crossings=crossings,
        checks=checks,
        kilometres=_kilometres(accounts, bool(limited or findings)),
        unmeasured_km=round(sum(account.parts["unmeasured"] for account in accounts) / 1000, 3),
    )
