"""Apply the rules to a final track, and account for every metre of its line.

A metre was not flown if no pass came by. Else it has failed if a rule is broken there. Else it is unmeasured if a fix
or a value that a rule needs is missing. It is waived if a waiver covers what is wrong with it, and else accepted.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import thinned
from flightpath.qc.checks import MEASURES
from flightpath.qc.intervals import Interval, length_of, overlaps, union, within, without
from flightpath.qc.model import PATH_POINTS, Comparison, FinalTrack, Finding
from flightpath.qc.rule import NOTHING_BEYOND, TOUCHING_M, Beyond, Rule, breaches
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
    beyond = Beyond.joined(
        share.trace.beyond.get(measure, NOTHING_BEYOND).clipped(*share.span) for share in final.shares
    )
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


def _undecided(tolerated: list[Interval], unknown: list[Interval], longest_m: float, short_m: float) -> list[Interval]:
    """A stretch beyond a limit is not shown to be short enough if what follows it is unknown."""
    together = union([*tolerated, *unknown], short_m)
    doubtful = [span for span in together if span[1] - span[0] > longest_m and overlaps(span, unknown)]
    near_unknown = [(start - short_m, end + short_m) for start, end in within(unknown, doubtful)]
    return [span for span in tolerated if overlaps(span, near_unknown)]


def _at_least_a_step(final: FinalTrack, span: Interval) -> Interval:
    """A fix that fails stands for a whole step, however briefly the limit was crossed."""
    missing_m = max(final.shares_in(span)[0].trace.tolerances.step_m - (span[1] - span[0]), 0.0)
    return span[0] - missing_m / 2, span[1] + missing_m / 2


def account_for(
    final: FinalTrack,
    rules: Mapping[str, Rule],
    comparisons: Mapping[str, Comparison],
    exemptions: Exemptions,
    *,
    is_one_pass: bool = False,
) -> Account:
    """With `is_one_pass`, `final` is a single pass on trial: others may supply what it leaves out of the line."""
    course, flown = final.course, final.flown
    line_m = final.extent[1] - final.extent[0]
    short_m = max((share.trace.tolerances.values_m for share in final.shares), default=0.0)
    uncovered = _real(without([final.extent], flown))
    all_holes = union(span for share in final.shares for span in within(share.trace.holes, [share.span]))
    no_fly_exempt = exemptions.of(final, "coverage")
    no_fly = _spans(no_fly_exempt)
    not_flown = _real(without(uncovered, no_fly))
    holes = _real(without(all_holes, no_fly))
    skipped = _real(within([*uncovered, *all_holes], no_fly))

    findings: list[Finding] = []
    failed: list[Interval] = []
    waived: list[Interval] = list(skipped)
    undecided: list[Interval] = []
    lacking: dict[str, list[Interval]] = {}
    for measure, rule in rules.items():
        if not final.shares or not (rule.is_set or measure == "coverage"):
            continue
        exempt = exemptions.of(final, MEASURES[measure].check)
        exempt += [one for one in no_fly_exempt if measure == "gap"]
        free = _spans(exempt)
        lacks = _lacks(final, measure, comparisons.get(measure))
        lacking[measure] = without(lacks, free)
        waived += within(lacks, free)
        beyond = _beyond(final, measure, rule, comparisons.get(measure))
        if not len(beyond.values):
            continue
        measured_m = (
            line_m if is_one_pass else length_of(without(flown, [*lacks, *(all_holes if measure != "gap" else ())]))
        )
        found = breaches(beyond, rule, measured_m, short_m, free)
        for spans, is_waived in ((found.failed, False), (found.waived, True)):
            for span in _real(within(spans, flown)):
                own = beyond.clipped(*span).values
                if len(own):
                    finding = finding_on(final, measure, span, float(own[rule.excess(own).argmax()]))
                    findings.append(_excused(finding, exempt) if is_waived else finding)
                (waived if is_waived else failed).append(_at_least_a_step(final, span) if not free else span)
        if not is_one_pass:
            unknown = without([*lacks, *holes, *not_flown], free)
            doubtful = _undecided(found.tolerated, unknown, min(rule.over_m, line_m / 2), short_m)
            undecided += doubtful
            lacking[measure] += doubtful

    failed = without(within(failed, flown), skipped)
    unmeasured = _real(without([*holes, *(span for spans in lacking.values() for span in spans)], [*failed, *skipped]))
    unmeasured = within(unmeasured, flown)
    waived = without(within(waived, [final.extent]), [*failed, *unmeasured, *not_flown])
    accepted = without([final.extent], [*waived, *failed, *unmeasured, *not_flown])

    # A hole needs a finding of its own only where no other explains the reflight.
    of_holes = "coverage" if course.is_planned else "gap"
    findings += [
        finding_on(final, of_holes, span, span[1] - span[0]) for span in holes if _real(without([span], failed))
    ]
    findings += [_not_flown(final, span) for span in not_flown]
    findings += [_excused(_not_flown(final, span), no_fly_exempt) for span in skipped]
    return Account(
        final=final,
        parts=dict(zip(PARTS, (accepted, waived, failed, unmeasured, not_flown), strict=True)),
        lacking={measure: _real(within(spans, unmeasured)) for measure, spans in lacking.items()},
        undecided=undecided,
        holes=all_holes,
        no_fly=no_fly,
        findings=findings,
    )
