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
    """`accounts` has every line with its final track. `lost` are the findings on lines that have no position at all.

    `records` counts those that were judged, and those that were left out by their reason. `stretches` are those of the
    lines that count; with no limit and no plan nothing was judged, and so there are none. `gained` has each good
    stretch of them with the pass that first made it good.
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
        return _counted(self.accounts)

    @property
    def checks(self) -> dict[str, dict[str, Any]]:
        return {name: result.as_dict() for name, result in self.results.items()}

    @property
    def open_findings(self) -> list[Finding]:
        return [found for found in self.findings if found.is_open]

    @property
    def unchecked(self) -> list[str]:
        """The checks that have a limit, and could not be made everywhere."""
        return [name for name, result in self.results.items() if result.is_unchecked]

    @property
    def is_clean(self) -> bool:
        return not (self.open_findings or self.unchecked)

    @property
    def percent_complete(self) -> float | None:
        """Accepted and waived, of planned. It is 100 only if nothing else is left."""
        planned, accepted, waived = (self.kilometres[key] for key in ("planned", "accepted", "waived"))
        if not planned:
            return None
        is_done = not any(account.parts[part] for account in self.counted_accounts for part in PARTS[2:])
        return 100.0 if is_done else min(round(100 * ((accepted or 0) + (waived or 0)) / planned, 1), 99.9)

    def _what_to_fly(self) -> Iterator[str]:
        """The list to fly in its two kinds, each with its run-ins."""

        def amount(is_again: bool) -> list[str]:
            lengths_m = [reflight.length_m for reflight in self.reflights if reflight.is_again == is_again]
            return (
                [f"{counted(len(lengths_m), 'segment')}, {distance_text(sum(lengths_m) / 1000)}"] if lengths_m else []
            )

        lost = [f"{first_few([f'line {found.line}' for found in self.lost])} (no position)"] if self.lost else []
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


def _counted(accounts: Sequence[Account]) -> list[Account]:
    """With a plan, the kilometres are those of the planned lines alone."""
    return [account for account in accounts if account.final.course.is_planned] or list(accounts)


def _kilometres(
    accounts: Sequence[Account], stretches: Sequence[JudgedStretch], lost: Sequence[Finding], is_checked: bool
) -> dict[str, float | None]:
    parts = {name: sum(stretch.length_m for stretch in stretches if stretch.part == name) for name in PARTS}
    parts["unmeasured"] += sum(found.length_m for found in lost)
    has_plan = any(account.final.course.is_planned for account in accounts)
    metres = {"planned": sum(parts.values()) if has_plan else None, "flown": sum(flown_by_flight(accounts).values())}
    metres |= parts if is_checked else dict.fromkeys(PARTS)
    return {key: None if value is None else round(float(value) / 1000, 3) for key, value in metres.items()}


def _served(share: Share, is_all: bool) -> Iterator[tuple[str, Statistics]]:
    """The figures of each measure on the stretch that a pass serves. `is_all` says that it has no rival."""
    trace = share.trace
    for name, whole in trace.measured.items():
        if figures := whole if is_all else trace.profile.statistics(name, share.span):
            yield name, figures
        # A bin at a join is left out, but none of its values that are beyond the limit.
        if not is_all and name in trace.beyond and len(values := trace.beyond[name].clipped(*share.span).values):
            yield (
                name,
                Statistics(len(values) * (not figures), values.sum() * (not figures), values.min(), values.max()),
            )


def _statistics(accounts: Sequence[Account], comparisons: Mapping[str, Comparison]) -> dict[str, Statistics]:
    """Of the final tracks: a pass that was replaced has no part in them."""
    parts = defaultdict[str, list[Statistics]](list)
    for account in accounts:
        for share in account.final.shares:
            for name, figures in _served(share, len(account.final.shares) == 1 and share.span == account.final.extent):
                parts[name].append(figures)
        for name, comparison in comparisons.items():
            parts[name] += filter(None, [comparison.measured.get(account.final.course)])
    return {name: together(own) for name, own in parts.items() if own}


def _needs(
    stretch: JudgedStretch,
    measures: Mapping[str, Measure],
    comparisons: Mapping[str, Comparison],
    worth_measuring: Collection[str],
) -> Iterator[Need]:
    """What a stretch asks to have flown. An unmeasured one does so only for the measures that are `worth_measuring`."""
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
    accounts = _counted(judged.accounts)
    courses = {account.final.course for account in accounts}
    limited = {name for name, measure in measures.items() if measure.is_set}
    has_plan = any(course.is_planned for course in courses)
    if has_plan:
        limited.add("coverage")
    findings = [
        found if account.final.course in courses else replace(found, is_counted=False)
        for account in judged.accounts
        for found in account.findings
    ]
    findings += [replace(found, is_counted=not has_plan) for found in lost]
    lost = [] if has_plan else lost
    is_checked = bool(limited or findings)
    stretches = [stretch for account in accounts for stretch in stretches_of(account)] if is_checked else []
    checks = checks_of(measures)
    flown_order = {trace.name: number for number, trace in enumerate(traces)}

    def place(found: Finding) -> tuple[int, int, float]:
        if found.is_not_flown:
            return checks.index(found.check), len(traces), 0.0
        return checks.index(found.check), flown_order.get(found.line, len(traces)), found.from_fiducial

    statistics = _statistics(accounts, judged.comparisons)
    # To fly again gives no value that no flight has. A hole in the track is listed in any case.
    has_values = {*statistics, *(name for trace in traces for name in trace.measured)}
    worth_measuring = {"gap", *({"coverage", *has_values} if settings.unmeasured else ())}
    needs = defaultdict[Course, list[Need]](list)
    for stretch in stretches:
        needs[stretch.final.course] += _needs(stretch, measures, judged.comparisons, worth_measuring)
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
