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
    """One line's five `parts`, and within the unmeasured one what each measure is `lacking`.

    `undecided` is beyond a limit next to something unknown, so that it may be part of a failure. `holes` have no
    fixes, and `no_fly` is exempt from coverage. `well_flown` has no fault but those that are waived, or that lie
    between lines.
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
    """The flight of a flown stretch's first record, that of its last if it is another, and their fiducials."""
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
    """A flown stretch as a finding of the measure of this `name`. It is named by the pass with most of it."""
    path = final.path(span)
    line = max(final.shares_in(span), key=lambda share: share.span[1] - share.span[0]).trace.name
    path = thinned(path, len(path) // PATH_POINTS + 1)
    return Finding(measure.check, name, measure.unit, line, span, worst, path, *ends_of(final, span), reason=reason)


def _not_flown(final: FinalTrack, span: Interval) -> Finding:
    path = final.course.between(*span)
    return Finding(
        "coverage", "coverage", "m", final.course.name, span, span[1] - span[0], path, reason=reasons.NOT_FLOWN
    )


def _spans(exempt: Iterable[Exempt]) -> list[Interval]:
    return union(one.span for one in exempt)


def _waived_for(span: Interval, exempt: Sequence[Exempt]) -> str:
    return "; ".join(dict.fromkeys(one.waiver.reason for one in exempt if overlaps(span, [one.span])))


def _excused(found: Finding, exempt: Sequence[Exempt]) -> Finding:
    return replace(found, waived=_waived_for(found.span, exempt))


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
    causes: list[Cause]


def _reason(final: FinalTrack, measure: Measure, beyond: Beyond, span: Interval, is_most: bool) -> tuple[float, str]:
    """The worst of the values that are `beyond` on a stretch, and the rule that they break in words."""
    rule = measure.rule_at(beyond.zones)
    worst = int(np.lexsort([rule.excess(beyond.values), rule.forbids(beyond.values)])[-1])
    value = float(beyond.values[worst])
    if measure.check == "decision":
        decided = [one for share in final.shares_in(span) for one in share.trace.decided if overlaps(span, [one.span])]
        why = dict.fromkeys(one.ruling.reason for one in decided if one.ruling.action == "reject")
        return np.nan, f"rejected by the crew: {'; '.join(why)}"
    if measure.check == "segments":
        return value, reasons.of_a_short_segment(measure, value)
    return value, reasons.of_a_breach(measure, measure.rules[beyond.zones[worst]], value, span, is_most)


def _outcome(
    final: FinalTrack,
    name: str,
    measure: Measure,
    compared: Comparison | None,
    exempt: Sequence[Exempt],
    missing: _Missing,
    is_one_pass: bool,
) -> _Outcome:
    free = _spans(exempt)
    lacks = _lacks(final, name, compared)
    short_m = max((share.trace.tolerances.values_m for share in final.shares), default=0.0)
    causes = [
        Cause(part, own, name, reasons.of_missing_values(measure, span, short_m), _waived_for(own, exempt))
        for span in lacks
        for part, spans in (("waived", within([span], free)), ("unmeasured", without([span], free)))
        for own in spans
    ]
    beyond = _beyond(final, name, measure.rule, compared)
    if not len(beyond.values):
        return _Outcome([], [], within(lacks, free), without(lacks, free), [], causes)

    line_m = final.extent[1] - final.extent[0]
    rule = measure.rule_at(beyond.zones)
    measured = [*without(final.flown, [*lacks, *missing.holes]), *beyond.stretches()]
    found = breaches(beyond, rule, line_m if is_one_pass else length_of(measured), short_m, free)
    failed = _real(within(found.failed, final.flown))
    waived = _real(within(found.waived, final.flown))

    findings = []
    for part, spans in (("failed", failed), ("waived", waived)):
        for span in spans:
            # A stretch may run on through a waiver, and have its values only there or only outside.
            own = beyond.clipped(*span)
            worst, reason = _reason(final, measure, own if len(own.values) else beyond, span, found.is_most_of_the_line)
            why = _waived_for(span, exempt) if part == "waived" else ""
            causes.append(Cause(part, span if why else _at_least_a_link(final, span), name, reason, why))
            if len(own.values):
                findings.append(replace(finding_on(final, name, measure, span, worst, reason), waived=why))

    unknown = without([*lacks, *missing.holes, *missing.not_flown], free)
    longest_m = min(float(np.min(rule.over_m)), line_m / 2)
    undecided = [] if is_one_pass else _undecided(found, unknown, longest_m, short_m)
    causes += [Cause("unmeasured", span, name, reasons.of_an_unknown_length(measure, span)) for span in undecided]
    return _Outcome(
        findings=findings,
        failed=without([_at_least_a_link(final, span) for span in failed], free),
        waived=[*waived, *within(lacks, free)],
        lacking=[*without(lacks, free), *undecided],
        undecided=undecided,
        causes=causes,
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
    measures: Mapping[str, Measure],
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
    borders = exemptions.of(final, measures["coverage"])
    no_fly = [Exempt((start - end_m, end + end_m), waiver) for (start, end), waiver in borders]
    # A hole is a gap, so a waiver of gaps excuses it.
    of_gaps = [*no_fly, *exemptions.of(final, measures["gap"])]
    missing = _Missing(
        not_flown=_real(without(uncovered, _spans(no_fly))),
        holes=_real(without(holes, _spans(of_gaps))),
        excused=_real([*within(uncovered, _spans(no_fly)), *within(holes, _spans(of_gaps))]),
    )
    outcomes = {}
    for name, measure in measures.items():
        if measure.is_set or name == "coverage":
            exempt = of_gaps if name == "gap" else exemptions.of(final, measure)
            outcomes[name] = _outcome(final, name, measure, comparisons.get(name), exempt, missing, is_one_pass)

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
    fixes_m = max((share.trace.tolerances.fixes_m for share in final.shares), default=0.0)
    findings += [
        finding_on(final, of_holes, measures[of_holes], span, span[1] - span[0], reasons.of_a_hole(span, fixes_m))
        for span in unexplained
    ]
    findings += [_not_flown(final, span) for span in missing.not_flown]
    waived_gaps = outcomes["gap"].waived if "gap" in outcomes else []
    unlisted = [span for span in missing.excused if overlaps(span, _spans(no_fly)) or not overlaps(span, waived_gaps)]
    findings += [_excused(_not_flown(final, span), of_gaps) for span in unlisted]
    causes = [cause for own in outcomes.values() for cause in own.causes]
    causes += [Cause("unmeasured", span, "gap", reasons.of_a_hole(span, fixes_m)) for span in missing.holes]
    causes += [Cause("not_flown", span, "coverage", reasons.NOT_FLOWN) for span in missing.not_flown]
    causes += [
        Cause(
            "waived",
            span,
            "coverage",
            "no fix" if overlaps(span, holes) else reasons.NOT_FLOWN,
            _waived_for(span, of_gaps),
        )
        for span in unlisted
    ]
    faults = [span for name, own in outcomes.items() if name not in comparisons for span in own.failed + own.lacking]
    return Account(
        causes=causes,
        well_flown=_real(without(flown, [*faults, *missing.holes])),
        final=final,
        parts=dict(zip(PARTS, (accepted, waived, failed, unmeasured, missing.not_flown), strict=True)),
        lacking={measure: _real(within(own.lacking, unmeasured)) for measure, own in outcomes.items()},
        undecided=[span for own in outcomes.values() for span in own.undecided],
        holes=holes,
        no_fly=_spans(borders),
        findings=findings,
    )
