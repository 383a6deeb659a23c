"""Apply the rules to a final track, and account for every metre of its line.

A metre was not flown if no pass came by. Else it has failed if a rule is broken there. Else it is unmeasured if a fix
or a value that a rule needs is missing. It is waived if a waiver covers what is wrong with it, and else accepted.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import thinned
from flightpath.qc.checks import MEASURES
from flightpath.qc.intervals import Interval, length_of, overlaps, union, within, without
from flightpath.qc.model import PATH_POINTS, Comparison, FinalTrack, Finding
from flightpath.qc.rule import NOTHING_BEYOND, TOUCHING_M, Beyond, Breaches, Rule, breaches
from flightpath.qc.waivers import Exempt, Exemptions

PARTS = ("accepted", "waived", "failed", "unmeasured", "not_flown")


class Account(NamedTuple):
    """One line's five `parts`, and within the unmeasured one what each measure is `lacking`.

    `undecided` is beyond a limit next to something unknown, so that it may be part of a failure. `holes` have no
    fixes, and `no_fly` is exempt from coverage.
    """

    final: FinalTrack
    parts: dict[str, list[Interval]]
    lacking: dict[str, list[Interval]]
    undecided: list[Interval]
    holes: list[Interval]
    no_fly: list[Interval]
    findings: list[Finding]


def finding_on(final: FinalTrack, measure: str, span: Interval, worst: float) -> Finding:
    """A flown stretch as a finding, from its first record to its last. It is named by the pass with most of it."""
    shares = final.shares_in(span)
    first, last = shares[0].trace, shares[-1].trace
    reach = span if first is last else None
    first_records = first.records_in(reach or shares[0].span)
    last_records = last.records_in(reach or shares[-1].span)
    if first is last:
        start, end = first_records[0], last_records[-1]
    else:
        start = first_records[first.along_m[first_records - first.first].argmin()]
        end = last_records[last.along_m[last_records - last.first].argmax()]
    path = final.path(span)
    return Finding(
        check=MEASURES[measure].check,
        measure=measure,
        unit=MEASURES[measure].unit,
        line=max(shares, key=lambda share: share.span[1] - share.span[0]).trace.name,
        span=span,
        worst=worst,
        path=thinned(path, len(path) // PATH_POINTS + 1),
        flight=first.source_of(start).name,
        to_flight="" if last.source_of(end) == first.source_of(start) else last.source_of(end).name,
        from_fiducial=first.fiducial_of(start),
        to_fiducial=last.fiducial_of(end),
    )


def _not_flown(final: FinalTrack, span: Interval) -> Finding:
    return Finding("coverage", "coverage", "m", final.course.name, span, span[1] - span[0], final.course.between(*span))


def _spans(exempt: Iterable[Exempt]) -> list[Interval]:
    return union(one.span for one in exempt)


def _excused(found: Finding, exempt: Sequence[Exempt]) -> Finding:
    reasons = dict.fromkeys(one.waiver.reason for one in exempt if overlaps(found.span, [one.span]))
    return replace(found, waived="; ".join(reasons))


def _real(spans: Iterable[Interval]) -> list[Interval]:
    """Without what rounding leaves where two stretches should meet."""
    return [(start, end) for start, end in spans if end - start > TOUCHING_M / 2]


def _beyond(final: FinalTrack, measure: str, rule: Rule, compared: Comparison | None) -> Beyond:
    if compared:
        whole = compared.beyond.get(final.course, NOTHING_BEYOND)
        return Beyond.joined(whole.clipped(*span) for span in final.flown)
    own = [(share.trace.beyond.get(measure, NOTHING_BEYOND), share.span) for share in final.shares]
    parts = [beyond.clipped(*span) for beyond, span in own if len(beyond.values)]
    if not parts:
        return NOTHING_BEYOND
    beyond = Beyond.joined(parts)
    if measure == "gap":
        # Where another pass fills a part of a gap, only the rest is still a gap.
        is_cut = np.isin(beyond.start_m, [share.span[0] for share in final.shares[1:]])
        is_cut |= np.isin(beyond.end_m, [share.span[1] for share in final.shares[:-1]])
        beyond = beyond._replace(values=np.where(is_cut, beyond.end_m - beyond.start_m, beyond.values))
        return beyond.only(beyond.values > rule.high)
    return beyond


def _lacks(final: FinalTrack, measure: str, compared: Comparison | None) -> list[Interval]:
    lacks = [span for share in final.shares for span in within(share.trace.lacks.get(measure, ()), [share.span])]
    if compared and final.course in compared.lacks:
        lacks += within(compared.lacks[final.course], final.flown)
    return union(lacks)


def _undecided(found: Breaches, unknown: list[Interval], longest_m: float, short_m: float) -> list[Interval]:
    """A stretch beyond a limit is not shown to be short enough if what follows it is unknown."""
    together = union([*found.tolerated, *found.failed, *unknown], short_m)
    doubtful = [span for span in together if span[1] - span[0] > longest_m]
    near_unknown = [(start - short_m, end + short_m) for start, end in within(unknown, doubtful)]
    return [span for span in found.tolerated if overlaps(span, near_unknown)]


def _at_least_a_link(final: FinalTrack, span: Interval) -> Interval:
    """A fix that fails stands for a whole link, however briefly the limit was crossed."""
    missing_m = max(final.shares_in(span)[0].trace.tolerances.link_m - (span[1] - span[0]), 0.0)
    return span[0] - missing_m / 2, span[1] + missing_m / 2


class _Missing(NamedTuple):
    """Where a final track has no fixes: between its passes, in their holes, or where a waiver excuses either."""

    not_flown: list[Interval]
    holes: list[Interval]
    excused: list[Interval]


class _Outcome(NamedTuple):
    """What one measure makes of a final track."""

    findings: list[Finding]
    failed: list[Interval]
    waived: list[Interval]
    lacking: list[Interval]
    undecided: list[Interval]


def _outcome(
    final: FinalTrack,
    measure: str,
    rule: Rule,
    compared: Comparison | None,
    exempt: Sequence[Exempt],
    missing: _Missing,
    is_one_pass: bool,
) -> _Outcome:
    free = _spans(exempt)
    lacks = _lacks(final, measure, compared)
    beyond = _beyond(final, measure, rule, compared)
    if not len(beyond.values):
        return _Outcome([], [], within(lacks, free), without(lacks, free), [])

    line_m = final.extent[1] - final.extent[0]
    short_m = max(share.trace.tolerances.values_m for share in final.shares)
    measured = [*without(final.flown, [*lacks, *missing.holes]), *beyond.stretches()]
    found = breaches(beyond, rule, line_m if is_one_pass else length_of(measured), short_m, free)
    failed = _real(within(found.failed, final.flown))
    waived = _real(within(found.waived, final.flown))

    def findings_on(spans: list[Interval]) -> Iterator[Finding]:
        for span in spans:
            own = beyond.clipped(*span).values
            if len(own):
                yield finding_on(final, measure, span, float(own[rule.excess(own).argmax()]))

    unknown = without([*lacks, *missing.holes, *missing.not_flown], free)
    undecided = [] if is_one_pass else _undecided(found, unknown, min(rule.over_m, line_m / 2), short_m)
    return _Outcome(
        findings=[*findings_on(failed), *(_excused(one, exempt) for one in findings_on(waived))],
        failed=without([_at_least_a_link(final, span) for span in failed], free),
        waived=[*waived, *within(lacks, free)],
        lacking=[*without(lacks, free), *undecided],
        undecided=undecided,
    )


def _holes(final: FinalTrack) -> Iterator[Interval]:
    """Where another pass fills a hole, what is left of it may be no more than the way between two fixes."""
    joins_m = {share.span[0] for share in final.shares} & {share.span[1] for share in final.shares}
    for share in final.shares:
        tolerances = share.trace.tolerances
        for start_m, end_m in within(share.trace.holes, [share.span]):
            if not {start_m, end_m} & joins_m or end_m - start_m > tolerances.end_m - tolerances.link_m / 2:
                yield start_m, end_m


def account_for(
    final: FinalTrack,
    rules: Mapping[str, Rule],
    comparisons: Mapping[str, Comparison],
    exemptions: Exemptions,
    *,
    is_one_pass: bool = False,
) -> Account:
    """With `is_one_pass`, `final` is a single pass on trial: others may supply what it leaves out of the line."""
    flown = final.flown
    uncovered = without([final.extent], flown)
    holes = union(_holes(final))
    # The border of a no-fly area is the end of a line, with the same tolerance.
    end_m = max((share.trace.tolerances.end_m for share in final.shares), default=0.0)
    borders = exemptions.of(final, "coverage")
    no_fly = [Exempt((start - end_m, end + end_m), waiver) for (start, end), waiver in borders]
    # A hole is a gap, so a waiver of gaps excuses it.
    of_gaps = [*no_fly, *exemptions.of(final, "gap")]
    missing = _Missing(
        not_flown=_real(without(uncovered, _spans(no_fly))),
        holes=_real(without(holes, _spans(of_gaps))),
        excused=_real([*within(uncovered, _spans(no_fly)), *within(holes, _spans(of_gaps))]),
    )
    outcomes = {}
    for measure, rule in rules.items():
        if rule.is_set or measure == "coverage":
            exempt = exemptions.of(final, MEASURES[measure].check) + (no_fly if measure == "gap" else [])
            outcomes[measure] = _outcome(final, measure, rule, comparisons.get(measure), exempt, missing, is_one_pass)

    failed = without(within((span for own in outcomes.values() for span in own.failed), flown), missing.excused)
    lacking = [*missing.holes, *(span for own in outcomes.values() for span in own.lacking)]
    unmeasured = _real(without(within(lacking, flown), [*failed, *missing.excused]))
    waived = [*missing.excused, *(span for own in outcomes.values() for span in own.waived)]
    waived = without(waived, [*failed, *unmeasured, *missing.not_flown])
    accepted = _real(without([final.extent], [*waived, *failed, *unmeasured, *missing.not_flown]))

    # A hole needs a finding of its own only where no other explains the reflight.
    unexplained = [span for span in missing.holes if _real(without([span], failed))]
    of_holes = "coverage" if final.course.is_planned else "gap"
    findings = [found for own in outcomes.values() for found in own.findings]
    findings += [finding_on(final, of_holes, span, span[1] - span[0]) for span in unexplained]
    findings += [_not_flown(final, span) for span in missing.not_flown]
    waived_gaps = outcomes["gap"].waived if "gap" in outcomes else []
    unlisted = [span for span in missing.excused if overlaps(span, _spans(no_fly)) or not overlaps(span, waived_gaps)]
    findings += [_excused(_not_flown(final, span), of_gaps) for span in unlisted]
    return Account(
        final=final,
        parts=dict(zip(PARTS, (accepted, waived, failed, unmeasured, missing.not_flown), strict=True)),
        lacking={measure: _real(within(own.lacking, unmeasured)) for measure, own in outcomes.items()},
        undecided=[span for own in outcomes.values() for span in own.undecided],
        holes=holes,
        no_fly=_spans(borders),
        findings=findings,
    )
