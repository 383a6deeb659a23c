"""What the report's first page says: what is left, and how each limit is kept."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from flightpath._utils.arrays import equal_runs
from flightpath._utils.wording import counted, distance_text
from flightpath.config.records import WaiverSettings
from flightpath.qc.checks import Measure
from flightpath.qc.profiles import Statistics
from flightpath.qc.stretches import JudgedStretch
from flightpath.qc.verdict import Verdict
from flightpath.writers.progress import is_still_to_fly, missing_lines
from flightpath.writers.report.days import day_text
from flightpath.writers.report.limits import limit_of

# The first page must stay one page, so its lists of lines end after so many letters.
_LONGEST_LIST = 70


class Remainder(NamedTuple):
    """One kind of what is left. `part` gives it its symbol on the map."""

    part: str
    title: str
    amount: str
    details: str


class Term(NamedTuple):
    """A measure with its limit in words, if it has one, and the result of its check."""

    check: str
    what: str
    unit: str
    limit: str
    status: str
    reason: str
    findings: int
    figures: Statistics | None


def period(flights: pd.DataFrame) -> str:
    days = sorted(date.fromisoformat(text) for text in set(flights["date"]) if text)
    if len(days) < 2:
        return "".join(map(day_text, days))
    return f"{day_text(days[0], days[0].year != days[-1].year)} to {day_text(days[-1])}"


def line_list(names: Sequence[str], every: Sequence[str] = ()) -> str:
    """Three or more that follow each other among `every` line are named by the first and the last.

    >>> line_list(["10", "30", "40", "50"], ["10", "20", "30", "40", "50"])
    '10, 30 to 50'
    """
    wanted = set(names)
    every = list(dict.fromkeys([*every, *names]))
    items = []
    for start, stop in zip(*equal_runs(np.array([name in wanted for name in every])), strict=True):
        if every[start] in wanted:
            items += [f"{every[start]} to {every[stop - 1]}"] if stop - start > 2 else every[start:stop]
    fitting = int(np.searchsorted(np.cumsum([len(item) + 2 for item in items]), _LONGEST_LIST))
    return ", ".join(items if fitting == len(items) else [*items[:fitting], f"… ({len(wanted):,} in all)"])


def _lines(verdict: Verdict, stretches: Sequence[JudgedStretch]) -> str:
    """A run of lines never reaches from the traverses into the ties."""
    lists = []
    for is_tie, noun in ((False, "line"), (True, "tie")):
        courses = [account.final.course for account in verdict.counted_accounts]
        every = [course.name for course in courses if course.is_tie == is_tie]
        names = list(dict.fromkeys(one.line for one in stretches if one.final.course.is_tie == is_tie))
        if names:
            lists.append(f"{noun}{'s' if len(names) > 1 else ''} {line_list(names, every)}")
    return "; ".join(lists)


def _sentences(*texts: str) -> str:
    return " ".join(f"{text[0].upper()}{text[1:]}{'' if text.endswith('…') else '.'}" for text in texts if text)


def _measures(verdict: Verdict, lead: str, stretches: Sequence[JudgedStretch]) -> str:
    found = {measure for stretch in stretches if not stretch.lacks_position for measure in stretch.measures}
    names = ["position"] if any(stretch.lacks_position for stretch in stretches) else []
    names += [measure.what for name, measure in verdict.measures.items() if name in found]
    shown = [*names[:3], "…"] if len(names) > 3 else names
    return f"{lead}: {', '.join(shown)}" if names else ""


def what_is_left(verdict: Verdict, stretches: Sequence[JudgedStretch]) -> Iterator[Remainder]:
    """Each length is a sum over the stretches."""

    def of(part: str) -> list[JudgedStretch]:
        return [stretch for stretch in stretches if stretch.part == part]

    def amount(part: str) -> str:
        return distance_text(verdict.kilometres[part] or 0)

    if failed := of("failed"):
        details = _sentences(_lines(verdict, failed), _measures(verdict, "beyond the limit", failed))
        yield Remainder("failed", "Failed", amount("failed"), details)
    if verdict.kilometres["unmeasured"] or verdict.lost:
        lost = f"no position at all: {line_list([found.line for found in verdict.lost])}" if verdict.lost else ""
        details = _sentences(_lines(verdict, of("unmeasured")), _measures(verdict, "not known", of("unmeasured")), lost)
        yield Remainder("unmeasured", "Unmeasured", amount("unmeasured"), details)
    if not_flown := of("not_flown"):
        whole = _lines(verdict, [stretch for stretch in not_flown if not stretch.final.shares])
        begun = _lines(verdict, [stretch for stretch in not_flown if stretch.final.shares])
        details = _sentences(whole, begun and f"in part: {begun}")
        yield Remainder("not_flown", "Not flown", amount("not_flown"), details)
    if missing := missing_lines(verdict):
        beside = line_list([found.line for found in missing])
        details = _sentences(f"the next line is too far from {beside}")
        yield Remainder("not_flown", "Missing lines", counted(len(missing), "gap"), details)


def terms(verdict: Verdict) -> Iterator[Term]:
    """A check has not failed merely because lines are still to fly."""
    failures = [found for found in verdict.open_findings if not is_still_to_fly(found, verdict)]
    for name, measure in verdict.measures.items():
        result = verdict.results[measure.check]
        limit = limit_of(measure, result.is_set)
        count = sum(found.measure == name for found in failures)
        reason = result.reason if not result.is_complete else ""
        if count:
            status = "failed"
        elif not limit:
            status = "not checked"
            reason = "no limit is set" if result.figures[name] else reason or measure.needs
        elif not result.is_complete:
            status = result.extent
        elif any(found.measure == name for found in verdict.open_findings):
            status = "in progress"
        elif any(found.measure == name and found.waived and not found.cleared for found in verdict.findings):
            status = "passed, with a waiver"
        else:
            status = "passed"
        what = measure.what[0].upper() + measure.what[1:]
        yield Term(measure.check, what, measure.unit, limit, status, reason, count, result.figures[name])


def waiver_scope(waiver: WaiverSettings, measures: Mapping[str, Measure]) -> str:
    """Where a waiver holds, and what it covers."""
    what = ", ".join(measure.what for measure in measures.values() if not measure.names.isdisjoint(waiver.checks))
    places = [
        waiver.area and f"in the area of {Path(waiver.area).name}",
        waiver.line and f"on line {waiver.line}",
        waiver.flight and f"in flight {waiver.flight}",
        waiver.range_text,
    ]
    return _sentences(f"{' '.join(filter(None, places))}: {what or ', '.join(waiver.checks)}")


def waivers_by_reason(waivers: Sequence[WaiverSettings], measures: Mapping[str, Measure]) -> list[tuple[str, str]]:
    scopes = defaultdict[str, list[str]](list)
    for waiver in waivers:
        scopes[waiver.reason].append(waiver_scope(waiver, measures))
    return [(reason, " ".join(own)) for reason, own in scopes.items()]
