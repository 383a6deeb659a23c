"""Apply the rules to a final track, and account for every metre of its line.

A metre was not flown if no pass came by. Else it has failed if a rule is broken there. Else it is unmeasured if a fix
or a value that a rule needs is missing. It is waived if a waiver covers what is wrong with it, and else accepted.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import thinned
from flightpath.qc import reasons
from flightpath.qc.checks import Measure
from flightpath.qc.intervals import Interval, length_of, overlaps, union, within, without
from flightpath.qc.model import PATH_POINTS, Comparison, FinalTrack, Finding
from flightpath.qc.rule import NOTHING_BEYOND, TOUCHING_M, Beyond, Breaches, Rule, breaches
from flightpath.qc.waivers import Exempt, Exemptions

PARTS = ("accepted", "waived", "failed", "unmeasured", "not_flown")


class Cause(NamedTuple):
    """Why a stretch is in a `part` other than the accepted one. `waived` is the reason of its waiver."""

    part: str
    span: Interval
    measure: str
    text: str
    waived: str = ""


class Account(NamedTuple):
    """The result for one line: its stretches, sorted into the five `parts`.

    `lacking` has, for each measure, the stretches that are unmeasured because of it. An `undecided` stretch is beyond a
    limit and lies next to one without data, so it may be part of a failure. `holes` have no fixes, and `no_fly` is
    exempt from coverage. `well_flown` has no fault, except waived ones and those from checks between lines.
    """

    final: FinalTrack
    parts: dict[str, list[Interval]]
    lacking: dict[str, list[Interval]]
    undecided: list[Interval]
    holes: list[Interval]
    no_fly: list[Interval]
    findings: list[Finding]
    causes: list[Cause]
    well_flown: list[Interval]


def ends_of(final: FinalTrack, span: Interval) -> tuple[str, str, float, float]:
    """The flights and the fiducials at both ends of a flown stretch. The second flight is empty if it is the same."""
    shares = final.shares_in(span)
    first, last = shares[0].trace, shares[-1].trace
    first_records = first.records_in(span if first is last else shares[0].span)
    if first is last:
        start, end = first_records[[0, -1]]
    else:
        last_records = last.records_in(shares[-1].span)
        start = first_records[first.along_m[first_records - first.first].argmin()]
        end = last_records[last.along_m[last_records - last.first].argmax()]
    to_flight = "" if last.source_of(end) == first.source_of(start) else last.source_of(end).name
    return first.source_of(start).name, to_flight, first.fiducial_of(start), last.fiducial_of(end)


def finding_on(final: FinalTrack, name: str, measure: Measure, span: Interval, worst: float, reason: str) -> Finding:
    """Make a finding of the measure `name` on a flown stretch. It is named after the pass that supplies most of it."""
    path = final.path(span)
    line = max(final.shares_in(span), key=lambda share: share.span[1] - share.span[0]).trace.name
    path = thinned(path, len(path) // PATH_POINTS + 1)
    return Finding(measure.check, name, measure.unit, line, span, worst, path, *ends_of(final, span), reason=reason)


def _not_flown_finding(final: FinalTrack, span: Interval) -> Finding:
    path = final.course.between(*span)
    return Finding(
        "coverage", "coverage", "m", final.course.name, span, span[1] - span[0], path, reason=reasons.NOT_FLOWN
    )


def _exempt_spans(exempt: Iterable[Exempt]) -> list[Interval]:
    return union(exemption.span for exemption in exempt)


def _waiver_reasons(span: Interval, exempt: Sequence[Exempt]) -> str:
    return "; ".join(dict.fromkeys(exemption.waiver.reason for exemption in exempt if overlaps(span, [exemption.span])))


def _with_waiver_reasons(finding: Finding, exempt: Sequence[Exempt]) -> Finding:
    return replace(finding, waived=_waiver_reasons(finding.span, exempt))


def _without_slivers(spans: Iterable[Interval]) -> list[Interval]:
    """Drop the tiny stretches that rounding leaves where two stretches should meet."""
    return [(start, end) for start, end in spans if end - start > TOUCHING_M / 2]


def _values_beyond_limit(final: FinalTrack, measure: str, rule: Rule, compared: Comparison | None) -> Beyond:
    if compared:
        whole = compared.beyond.get(final.course, NOTHING_BEYOND)
        return Beyond.joined(whole.clipped(*span) for span in final.flown)
    beyond_by_share = [(share.trace.beyond.get(measure, NOTHING_BEYOND), share.span) for share in final.shares]
    parts = [beyond.clipped(*span) for beyond, span in beyond_by_share if len(beyond.values)]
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


def _spans_without_values(final: FinalTrack, measure: str, compared: Comparison | None) -> list[Interval]:
    lacks = [span for share in final.shares for span in within(share.trace.lacks.get(measure, ()), [share.span])]
    if compared and final.course in compared.lacks:
        lacks += within(compared.lacks[final.course], final.flown)
    return union(lacks)


def _undecided_spans(
    rule_breaches: Breaches, unknown: list[Interval], longest_m: float, short_m: float
) -> list[Interval]:
    """The stretches beyond a limit that seem short enough, but may continue into a stretch without data."""
    together = union([*rule_breaches.tolerated, *rule_breaches.failed, *unknown], short_m)
    doubtful = [span for span in together if span[1] - span[0] > longest_m]
    near_unknown = [(start - short_m, end + short_m) for start, end in within(unknown, doubtful)]
    return [span for span in rule_breaches.tolerated if overlaps(span, near_unknown)]


def _at_least_a_link(final: FinalTrack, span: Interval) -> Interval:
    """Extend a failed stretch to the length of one link, because a fix that fails represents a whole link."""
    missing_m = max(final.shares_in(span)[0].trace.tolerances.link_m - (span[1] - span[0]), 0.0)
    return span[0] - missing_m / 2, span[1] + missing_m / 2


class _Missing(NamedTuple):
    """Where a final track has no fixes: between its passes, in holes within them, and where either is waived."""

    not_flown: list[Interval]
    holes: list[Interval]
    excused: list[Interval]


class _Outcome(NamedTuple):
    """The result of one measure on a final track."""

    findings: list[Finding]
    failed: list[Interval]
    waived: list[Interval]
    lacking: list[Interval]
    undecided: list[Interval]
    causes: list[Cause]


def _worst_value_and_reason(
    final: FinalTrack, measure: Measure, beyond: Beyond, span: Interval, is_most: bool
) -> tuple[float, str]:
    """The worst value that is beyond the limit on a stretch, and a sentence that says which rule it breaks."""
    rule = measure.rule_at(beyond.zones)
    worst = int(np.lexsort([rule.excess(beyond.values), rule.forbids(beyond.values)])[-1])
    value = float(beyond.values[worst])
    if measure.check == "decision":
        decided = [
            decision
            for share in final.shares_in(span)
            for decision in share.trace.decided
            if overlaps(span, [decision.span])
        ]
        crew_reasons = dict.fromkeys(
            decision.ruling.reason for decision in decided if decision.ruling.action == "reject"
        )
        return np.nan, f"rejected by the crew: {'; '.join(crew_reasons)}"
    if measure.check == "segments":
        return value, reasons.of_a_short_segment(measure, value)
    return value, reasons.of_a_breach(measure, measure.rules[beyond.zones[worst]], value, span, is_most)


def _apply_measure(
    final: FinalTrack,
    name: str,
    measure: Measure,
    compared: Comparison | None,
    exempt: Sequence[Exempt],
    missing: _Missing,
    is_one_pass: bool,
) -> _Outcome:
    exempt_spans = _exempt_spans(exempt)
    lacks = _spans_without_values(final, name, compared)
    short_m = max((share.trace.tolerances.values_m for share in final.shares), default=0.0)
    causes = [
        Cause(part, piece, name, reasons.of_missing_values(measure, span, short_m), _waiver_reasons(piece, exempt))
        for span in lacks
        for part, spans in (("waived", within([span], exempt_spans)), ("unmeasured", without([span], exempt_spans)))
        for piece in spans
    ]
    beyond = _values_beyond_limit(final, name, measure.rule, compared)
    if not len(beyond.values):
        return _Outcome([], [], within(lacks, exempt_spans), without(lacks, exempt_spans), [], causes)

    line_m = final.extent[1] - final.extent[0]
    rule = measure.rule_at(beyond.zones)
    measured = [*without(final.flown, [*lacks, *missing.holes]), *beyond.stretches()]
    rule_breaches = breaches(beyond, rule, line_m if is_one_pass else length_of(measured), short_m, exempt_spans)
    failed = _without_slivers(within(rule_breaches.failed, final.flown))
    waived = _without_slivers(within(rule_breaches.waived, final.flown))

    findings = []
    for part, spans in (("failed", failed), ("waived", waived)):
        for span in spans:
            # A stretch may lie partly in a waived area, and all its values may be in the other part.
            beyond_in_span = beyond.clipped(*span)
            worst, reason = _worst_value_and_reason(
                final,
                measure,
                beyond_in_span if len(beyond_in_span.values) else beyond,
                span,
                rule_breaches.is_most_of_the_line,
            )
            waiver_reason = _waiver_reasons(span, exempt) if part == "waived" else ""
            causes.append(
                Cause(part, span if waiver_reason else _at_least_a_link(final, span), name, reason, waiver_reason)
            )
            if len(beyond_in_span.values):
                findings.append(replace(finding_on(final, name, measure, span, worst, reason), waived=waiver_reason))

    unknown = without([*lacks, *missing.holes, *missing.not_flown], exempt_spans)
    longest_m = min(float(np.min(rule.over_m)), line_m / 2)
    undecided = [] if is_one_pass else _undecided_spans(rule_breaches, unknown, longest_m, short_m)
    causes += [Cause("unmeasured", span, name, reasons.of_an_unknown_length(measure, span)) for span in undecided]
    return _Outcome(
        findings=findings,
        failed=without([_at_least_a_link(final, span) for span in failed], exempt_spans),
        waived=[*waived, *within(lacks, exempt_spans)],
        lacking=[*without(lacks, exempt_spans), *undecided],
        undecided=undecided,
        causes=causes,
    )


def _remaining_holes(final: FinalTrack) -> Iterator[Interval]:
    """The holes of a final track. If another pass fills most of a hole, a very short remainder does not count."""
    joins_m = {share.span[0] for share in final.shares} & {share.span[1] for share in final.shares}
    for share in final.shares:
        tolerances = share.trace.tolerances
        for start_m, end_m in within(share.trace.holes, [share.span]):
            if not {start_m, end_m} & joins_m or end_m - start_m > tolerances.end_m - tolerances.link_m / 2:
                yield start_m, end_m


def account_for(
    final: FinalTrack,
    measures: Mapping[str, Measure],
    comparisons: Mapping[str, Comparison],
    exemptions: Exemptions,
    *,
    is_one_pass: bool = False,
) -> Account:
    """Apply all rules to a final track, and sort each metre of its line into one of the `PARTS`.

    With `is_one_pass`, `final` is a single pass that is judged alone. Other passes may supply the rest of the line.
    """
    flown = final.flown
    uncovered = without([final.extent], flown)
    holes = union(_remaining_holes(final))
    # The border of a no-fly area is treated like the end of a line, with the same tolerance.
    end_m = max((share.trace.tolerances.end_m for share in final.shares), default=0.0)
    borders = exemptions.of(final, measures["coverage"])
    no_fly = [Exempt((start - end_m, end + end_m), waiver) for (start, end), waiver in borders]
    # A hole is a gap, so a waiver of gaps excuses it.
    gap_exemptions = [*no_fly, *exemptions.of(final, measures["gap"])]
    missing = _Missing(
        not_flown=_without_slivers(without(uncovered, _exempt_spans(no_fly))),
        holes=_without_slivers(without(holes, _exempt_spans(gap_exemptions))),
        excused=_without_slivers(
            [*within(uncovered, _exempt_spans(no_fly)), *within(holes, _exempt_spans(gap_exemptions))]
        ),
    )
    outcomes = {}
    for name, measure in measures.items():
        if measure.is_set or name == "coverage":
            exempt = gap_exemptions if name == "gap" else exemptions.of(final, measure)
            outcomes[name] = _apply_measure(final, name, measure, comparisons.get(name), exempt, missing, is_one_pass)

    failed = without(within((span for outcome in outcomes.values() for span in outcome.failed), flown), missing.excused)
    lacking = [*missing.holes, *(span for outcome in outcomes.values() for span in outcome.lacking)]
    unmeasured = _without_slivers(without(within(lacking, flown), [*failed, *missing.excused]))
    waived = [*missing.excused, *(span for outcome in outcomes.values() for span in outcome.waived)]
    waived = without(waived, [*failed, *unmeasured, *missing.not_flown])
    accepted = _without_slivers(without([final.extent], [*waived, *failed, *unmeasured, *missing.not_flown]))

    # A hole gets a finding only if no other finding already asks for a reflight there.
    unexplained = [span for span in missing.holes if _without_slivers(without([span], failed))]
    hole_measure = "coverage" if final.course.is_planned else "gap"
    findings = [finding for outcome in outcomes.values() for finding in outcome.findings]
    fixes_m = max((share.trace.tolerances.fixes_m for share in final.shares), default=0.0)
    findings += [
        finding_on(
            final, hole_measure, measures[hole_measure], span, span[1] - span[0], reasons.of_a_hole(span, fixes_m)
        )
        for span in unexplained
    ]
    findings += [_not_flown_finding(final, span) for span in missing.not_flown]
    waived_gaps = outcomes["gap"].waived if "gap" in outcomes else []
    unlisted = [
        span for span in missing.excused if overlaps(span, _exempt_spans(no_fly)) or not overlaps(span, waived_gaps)
    ]
    findings += [_with_waiver_reasons(_not_flown_finding(final, span), gap_exemptions) for span in unlisted]
    causes = [cause for outcome in outcomes.values() for cause in outcome.causes]
    causes += [Cause("unmeasured", span, "gap", reasons.of_a_hole(span, fixes_m)) for span in missing.holes]
    causes += [Cause("not_flown", span, "coverage", reasons.NOT_FLOWN) for span in missing.not_flown]
    causes += [
        Cause(
            "waived",
            span,
            "coverage",
            "no fix" if overlaps(span, holes) else reasons.NOT_FLOWN,
            _waiver_reasons(span, gap_exemptions),
        )
        for span in unlisted
    ]
    faults = [
        span
        for name, outcome in outcomes.items()
        if name not in comparisons
        for span in outcome.failed + outcome.lacking
    ]
    return Account(
        causes=causes,
        well_flown=_without_slivers(without(flown, [*faults, *missing.holes])),
        final=final,
        parts=dict(zip(PARTS, (accepted, waived, failed, unmeasured, missing.not_flown), strict=True)),
        lacking={
            measure: _without_slivers(within(outcome.lacking, unmeasured)) for measure, outcome in outcomes.items()
        },
        undecided=[span for outcome in outcomes.values() for span in outcome.undecided],
        holes=holes,
        no_fly=_exempt_spans(borders),
        findings=findings,
    )
