"""The result of quality control for a whole survey."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from flightpath._utils.wording import counted, distance_text, first_few
from flightpath.qc.checks import CHECKS
from flightpath.qc.intervals import length_of
from flightpath.qc.judging import Judged
from flightpath.qc.ledger import PARTS, Account
from flightpath.qc.model import Comparison, Finding, Statistics, Trace, together
from flightpath.qc.reflights import Reflight, ReflightSettings, plan_reflights
from flightpath.qc.rule import Rule
from flightpath.qc.status import CheckResult, result_of
from flightpath.qc.waivers import Waiver


@dataclass(frozen=True)
class Verdict:
    """`accounts` has every line with its final track. `lost` are the findings on lines that have no position at all.

    `records` counts those that were judged, and those that were left out by their reason.
    """

    accounts: list[Account]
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
        again = [reflight for reflight in self.reflights if reflight.again_m]
        parts = []
        if again:
            parts.append(f"{counted(len(again), 'segment')}, {distance_text(sum(one.again_m for one in again) / 1000)}")
        if self.lost:
            parts.append(f"{first_few([f'line {found.line}' for found in self.lost])} (no position)")
        if parts:
            yield f"fly again: {', and '.join(parts)}"
        lines = sum(bool(account.parts["not_flown"]) for account in self.counted_accounts)
        if lines:
            yield f"still to fly: {distance_text(self.kilometres['not_flown'] or 0)} on {counted(lines, 'line')}"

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


def _flown_m(account: Account) -> float:
    """The passes also flew from their last fixes to the ends of the line."""
    return max(sum(trace.length_m for trace in account.final.traces), length_of(account.parts["accepted"]))


def _kilometres(accounts: Sequence[Account], lost: Sequence[Finding], is_checked: bool) -> dict[str, float | None]:
    own = _counted(accounts)
    has_plan = any(account.final.course.is_planned for account in own)
    parts = {name: sum(length_of(account.parts[name]) for account in own) for name in PARTS}
    if not has_plan:
        parts["unmeasured"] += sum(found.length_m for found in lost)
    metres = {"planned": sum(parts.values()) if has_plan else None, "flown": sum(map(_flown_m, accounts))}
    metres |= parts if is_checked else dict.fromkeys(PARTS)
    return {key: None if value is None else round(float(value) / 1000, 3) for key, value in metres.items()}


def _statistics(traces: Sequence[Trace], comparisons: Mapping[str, Comparison]) -> dict[str, Statistics]:
    parts = defaultdict[str, list[Statistics]](list)
    for trace in traces:
        for name, own in trace.measured.items():
            parts[name].append(own)
    for name, comparison in comparisons.items():
        parts[name] += comparison.measured.values()
    return {name: together(own) for name, own in parts.items() if own}


def conclude(
    judged: Judged,
    traces: list[Trace],
    lost: list[Finding],
    crossings: pd.DataFrame,
    records: Mapping[str, int],
    rules: Mapping[str, Rule],
    settings: ReflightSettings,
    waivers: Sequence[Waiver],
) -> Verdict:
    accounts = judged.accounts
    limited = {measure for measure, rule in rules.items() if rule.is_set}
    if any(account.final.course.is_planned for account in accounts):
        limited.add("coverage")
    findings = [*(found for account in accounts for found in account.findings), *lost]
    flown_order = {trace.name: number for number, trace in enumerate(traces)}

    def place(found: Finding) -> tuple[int, int, float]:
        if found.is_not_flown:
            return CHECKS.index(found.check), len(traces), 0.0
        return CHECKS.index(found.check), flown_order.get(found.line, len(traces)), found.from_fiducial

    statistics = _statistics(traces, judged.comparisons)
    return Verdict(
        accounts=accounts,
        traces=traces,
        comparisons=judged.comparisons,
        findings=sorted(findings, key=place),
        lost=lost,
        reflights=plan_reflights(accounts, settings),
        crossings=crossings,
        results={check: result_of(check, limited, statistics, accounts, findings) for check in CHECKS},
        kilometres=_kilometres(accounts, lost, bool(limited or findings)),
        records=records,
        waivers=waivers,
    )
