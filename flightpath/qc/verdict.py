"""The result of quality control for a whole survey."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from flightpath._utils.wording import counted, distance_text, first_few
from flightpath.qc.by_flight import flown_by_flight
from flightpath.qc.checks import Measure, checks_of
from flightpath.qc.intervals import within
from flightpath.qc.judging import Judged
from flightpath.qc.ledger import PARTS, Account
from flightpath.qc.model import Comparison, Course, Finding, Share, Trace, together
from flightpath.qc.profiles import Statistics
from flightpath.qc.reflights import Need, Reflight, ReflightSettings, plan_reflights
from flightpath.qc.status import CheckResult, result_of
from flightpath.qc.stretches import JudgedStretch, stretches_of
from flightpath.qc.waivers import Waiver


@dataclass(frozen=True)
class Verdict:
    """The findings, reflights and figures of a survey.

    `accounts` has every line with its final track. `lost` are the findings on lines that have no position at all.
    `records` has the number of records that were judged, and the number left out for each reason.

    `stretches` cover the lines that count. The list is empty if nothing was judged, as with no limit and no plan.
    `gained` has each good stretch of these lines, with the pass that first made it good.
    """

    measures: Mapping[str, Measure]
    accounts: list[Account]
    stretches: list[JudgedStretch]
    gained: list[Share]
    traces: list[Trace]
    comparisons: Mapping[str, Comparison]
    findings: list[Finding]
    lost: list[Finding]
    reflights: list[Reflight]
    crossings: pd.DataFrame
    results: dict[str, CheckResult]
    kilometres: dict[str, float | None]
    records: Mapping[str, int]
    waivers: Sequence[Waiver]

    @property
    def counted_accounts(self) -> list[Account]:
        return _accounts_that_count(self.accounts)

    @property
    def checks(self) -> dict[str, dict[str, Any]]:
        return {name: result.as_dict() for name, result in self.results.items()}

    @property
    def open_findings(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.is_open]

    @property
    def unchecked(self) -> list[str]:
        """The checks that have a limit, and could not be made everywhere."""
        return [name for name, result in self.results.items() if result.is_unchecked]

    @property
    def is_clean(self) -> bool:
        return not (self.open_findings or self.unchecked)

    @property
    def percent_complete(self) -> float | None:
        """The accepted and waived length, in percent of the planned length. It is 100 only if nothing else is left."""
        planned, accepted, waived = (self.kilometres[key] for key in ("planned", "accepted", "waived"))
        if not planned:
            return None
        is_done = not any(account.parts[part] for account in self.counted_accounts for part in PARTS[2:])
        return 100.0 if is_done else min(round(100 * ((accepted or 0) + (waived or 0)) / planned, 1), 99.9)

    def _what_to_fly(self) -> Iterator[str]:
        """The phrases for what to fly again and what is still to fly. The lengths include the run-ins."""

        def amount(is_again: bool) -> list[str]:
            lengths_m = [reflight.length_m for reflight in self.reflights if reflight.is_again == is_again]
            return (
                [f"{counted(len(lengths_m), 'segment')}, {distance_text(sum(lengths_m) / 1000)}"] if lengths_m else []
            )

        lost = [f"{first_few([f'line {finding.line}' for finding in self.lost])} (no position)"] if self.lost else []
        if again := amount(is_again=True) + lost:
            yield f"fly again: {', and '.join(again)}"
        yield from (f"still to fly: {text}" for text in amount(is_again=False))

    @property
    def headline(self) -> str:
        is_unmeasured = self.kilometres["accepted"] is not None and self.kilometres["unmeasured"]
        unmeasured = [f"{distance_text(self.kilometres['unmeasured'] or 0)} unmeasured"] if is_unmeasured else []
        waived = [f"{distance_text(self.kilometres['waived'] or 0)} waived"] if self.kilometres["waived"] else []
        ran = sum(result.has_run for result in self.results.values())
        if parts := list(self._what_to_fly()):
            parts += unmeasured
        elif self.open_findings:
            parts = [f"{counted(len(self.open_findings), 'finding')} that no reflight would clear"]
            parts += unmeasured
        elif not ran:
            parts = ["not checked"]
        elif self.unchecked:
            parts = [f"no pass: {unmeasured[0] if unmeasured else 'a limit could not be checked'}"]
        else:
            parts = [f"nothing to fly again by the {counted(ran, 'check')} that ran"]
        is_inferred = bool(self.accounts) and self.kilometres["planned"] is None and ran
        text = "; ".join(parts + waived) + (" (the lines were inferred)" if is_inferred else "")
        return text[0].upper() + text[1:]


def _accounts_that_count(accounts: Sequence[Account]) -> list[Account]:
    """The accounts of the planned lines, or all accounts if the survey has no plan."""
    return [account for account in accounts if account.final.course.is_planned] or list(accounts)


def _kilometres(
    accounts: Sequence[Account], stretches: Sequence[JudgedStretch], lost: Sequence[Finding], is_checked: bool
) -> dict[str, float | None]:
    parts = {name: sum(stretch.length_m for stretch in stretches if stretch.part == name) for name in PARTS}
    parts["unmeasured"] += sum(finding.length_m for finding in lost)
    has_plan = any(account.final.course.is_planned for account in accounts)
    metres = {"planned": sum(parts.values()) if has_plan else None, "flown": sum(flown_by_flight(accounts).values())}
    metres |= parts if is_checked else dict.fromkeys(PARTS)
    return {key: None if value is None else round(float(value) / 1000, 3) for key, value in metres.items()}


def _share_statistics(share: Share, is_all: bool) -> Iterator[tuple[str, Statistics]]:
    """The statistics of each measure on the stretch that a pass supplies.

    `is_all` is true if the pass supplies the whole line.
    """
    trace = share.trace
    for name, whole in trace.measured.items():
        if figures := whole if is_all else trace.profile.statistics(name, share.span):
            yield name, figures
        # A bin that spans a join is left out, but its values beyond the limit still count for the extremes.
        if not is_all and name in trace.beyond and len(values := trace.beyond[name].clipped(*share.span).values):
            yield (
                name,
                Statistics(len(values) * (not figures), values.sum() * (not figures), values.min(), values.max()),
            )


def _statistics(accounts: Sequence[Account], comparisons: Mapping[str, Comparison]) -> dict[str, Statistics]:
    """The statistics of each measure over the final tracks. Passes that were replaced do not count."""
    parts = defaultdict[str, list[Statistics]](list)
    for account in accounts:
        for share in account.final.shares:
            for name, figures in _share_statistics(
                share, len(account.final.shares) == 1 and share.span == account.final.extent
            ):
                parts[name].append(figures)
        for name, comparison in comparisons.items():
            parts[name] += filter(None, [comparison.measured.get(account.final.course)])
    return {name: together(measure_parts) for name, measure_parts in parts.items() if measure_parts}


def _reflight_needs(
    stretch: JudgedStretch,
    measures: Mapping[str, Measure],
    comparisons: Mapping[str, Comparison],
    worth_measuring: Collection[str],
) -> Iterator[Need]:
    """What must be flown because of this stretch.

    An unmeasured stretch needs a reflight only for the measures that are `worth_measuring`.
    """
    course = stretch.final.course
    for cause in stretch.causes if stretch.part != "waived" else ():
        spans = within([stretch.span], [cause.span])
        check = measures[cause.measure].check
        if stretch.part == "unmeasured":
            if cause.measure not in worth_measuring:
                continue
            if cause.measure in comparisons:
                spans = within(spans, comparisons[cause.measure].own_lacks.get(course, []))
        yield from (Need(span, check, stretch.part != "not_flown") for span in spans)


def conclude(
    judged: Judged,
    traces: list[Trace],
    lost: list[Finding],
    crossings: pd.DataFrame,
    records: Mapping[str, int],
    measures: Mapping[str, Measure],
    settings: ReflightSettings,
    waivers: Sequence[Waiver],
) -> Verdict:
    accounts = _accounts_that_count(judged.accounts)
    courses = {account.final.course for account in accounts}
    limited = {name for name, measure in measures.items() if measure.is_set}
    has_plan = any(course.is_planned for course in courses)
    if has_plan:
        limited.add("coverage")
    findings = [
        finding if account.final.course in courses else replace(finding, is_counted=False)
        for account in judged.accounts
        for finding in account.findings
    ]
    findings += [replace(finding, is_counted=not has_plan) for finding in lost]
    lost = [] if has_plan else lost
    is_checked = bool(limited or findings)
    stretches = [stretch for account in accounts for stretch in stretches_of(account)] if is_checked else []
    checks = checks_of(measures)
    flown_order = {trace.name: number for number, trace in enumerate(traces)}

    def place(finding: Finding) -> tuple[int, int, float]:
        if finding.is_not_flown:
            return checks.index(finding.check), len(traces), 0.0
        return checks.index(finding.check), flown_order.get(finding.line, len(traces)), finding.from_fiducial

    statistics = _statistics(accounts, judged.comparisons)
    # A reflight cannot supply a measure that no flight has recorded. A hole in the track is always listed.
    has_values = {*statistics, *(name for trace in traces for name in trace.measured)}
    worth_measuring = {"gap", *({"coverage", *has_values} if settings.unmeasured else ())}
    needs = defaultdict[Course, list[Need]](list)
    for stretch in stretches:
        needs[stretch.final.course] += _reflight_needs(stretch, measures, judged.comparisons, worth_measuring)
    return Verdict(
        measures=measures,
        accounts=judged.accounts,
        stretches=stretches,
        gained=[share for share in judged.gained if share.trace.course in courses],
        traces=traces,
        comparisons=judged.comparisons,
        findings=sorted(findings, key=place),
        lost=lost,
        reflights=plan_reflights(accounts, needs, settings),
        crossings=crossings,
        results={check: result_of(check, measures, limited, statistics, accounts, findings) for check in checks},
        kilometres=_kilometres(judged.accounts, stretches, lost, is_checked),
        records=records,
        waivers=waivers,
    )
