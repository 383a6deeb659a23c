"""Choose the final tracks of all lines, and collect their findings.

Some faults show only after passes are joined or lines are compared. So a pass is marked wherever the final track fails
on it, and the choice is made again, until no other pass is left to try.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from flightpath._utils.arrays import Floats, as_pairs, typical
from flightpath.qc import reasons
from flightpath.qc.checks import Measure
from flightpath.qc.final import Offer, choose, extent_of, roughness_of
from flightpath.qc.intervals import Interval, length_of, overlaps, within, without
from flightpath.qc.ledger import Account, account_for, finding_on
from flightpath.qc.model import Comparison, Course, FinalTrack, Finding, MissingLine, Share, Trace
from flightpath.qc.rule import TOUCHING_M
from flightpath.qc.segments import CrossingPlaces, LeastSegment
from flightpath.qc.waivers import Exemptions

# Each round tries another pass where one has failed. We assume that no stretch is flown more often than this.
_MOST_ROUNDS = 8


class Judged(NamedTuple):
    """The findings of each account include those that were cleared, and the gaps beside missing lines.

    `gained` has each stretch with the pass that first made it good.
    """

    accounts: list[Account]
    comparisons: dict[str, Comparison]
    gained: list[Share]


def _account_for_pass_alone(
    trace: Trace, rivals: Sequence[Trace], measures: Mapping[str, Measure], exemptions: Exemptions
) -> Account:
    """The account that the line would have if this were its only pass."""
    extent = extent_of(trace.course, rivals)
    shares = [Share(span, trace) for span in within([trace.span], [extent])]
    return account_for(FinalTrack(trace.course, extent, [trace], shares), measures, {}, exemptions, is_one_pass=True)


def _usual_values(traces: Sequence[Trace]) -> dict[str, float]:
    """The height and the speed at which most of the survey's passes were flown."""
    means = {
        name: [trace.measured[name].mean for trace in traces if name in trace.measured]
        for name in ("clearance", "speed")
    }
    return {name: usual for name, values in means.items() if (usual := typical(np.array(values)))}


def _make_offer(trace: Trace, trial: Account, rivals: Sequence[Trace], usual: Mapping[str, float]) -> Offer:
    """List the faults of a pass, so that it can be compared with the other passes of its line.

    At its start and its end, a reflight is off the line or beyond a limit. There, another pass is better, even though
    it adds a join. A pass with a label is also better than one without, which may be a ferry along the line with the
    sensors off.
    """
    start_m, end_m = trace.span
    reach_m = trace.tolerances.values_m
    beyond_at_ends = [
        span for span in trace.beyond_any_limit if span[0] < start_m + reach_m or span[1] > end_m - reach_m
    ]
    # A line with no plan and no label may have been inferred from a ferry, so a pass far from it is not at fault.
    has_sure_place = trace.course.is_planned or any(rival.labelled for rival in rivals)
    return Offer(
        trace=trace,
        unlabelled=without([span for rival in rivals for span in rival.labelled], trace.labelled),
        mild=[*trial.parts["waived"], *beyond_at_ends, *trace.ways],
        failed=trial.parts["failed"],
        unmeasured=[*trial.parts["unmeasured"], *(trace.far_off if has_sure_place else ())],
        empty=trial.holes,
        roughness=roughness_of(trace, usual),
    )


def _with_final_track_faults(offer: Offer, account: Account) -> Offer:
    """Add to an offer the faults that the final track has on the stretches that this pass supplies.

    If a check between lines cannot measure, for example where no tie crosses, the pass is seldom at fault. So this is
    only a mild fault, like a waived finding, and a pass that fails is never chosen instead.
    """
    served = [share.span for share in account.final.shares if share.trace is offer.trace]
    return offer._replace(
        mild=offer.mild + within([*account.parts["waived"], *account.parts["unmeasured"]], served),
        failed=offer.failed + within([*account.parts["failed"], *account.undecided], served),
    )


def _replaced_findings(earlier: Sequence[Finding], account: Account) -> Iterator[Finding]:
    """The findings on stretches that another pass has replaced. They are cleared unless that pass fails there too."""
    listed = [finding for finding in account.findings if not finding.is_not_flown]
    for finding in earlier:
        is_listed = any(
            listed_finding.measure == finding.measure
            and overlaps(finding.span, [listed_finding.span])
            and (not listed_finding.cleared or listed_finding.line == finding.line)
            for listed_finding in listed
        )
        spans_of_other_passes = [
            share.span for share in account.final.shares_in(finding.span) if share.trace.name != finding.line
        ]
        is_replaced = (
            len(account.final.traces) > len({trace.name for trace in account.final.traces}) or spans_of_other_passes
        )
        if is_replaced and not is_listed and not finding.is_not_flown:
            still_failed_m = length_of(within(account.parts["failed"], [finding.span]))
            listed.append(replace(finding, cleared=still_failed_m <= TOUCHING_M))
            yield listed[-1]


def _missing_line_findings(
    name: str,
    measure: Measure,
    missing: MissingLine,
    account: Account,
    not_flown: Sequence[Finding],
    exemptions: Exemptions,
) -> Iterator[Finding]:
    """The finding for a separation that is too wide because a line is missing.

    It is waived if its own check is waived there, or if the missing planned line is waived. Beside a planned line,
    there is a finding only if a planned line in the gap was not flown.
    """
    reason = reasons.of_a_breach(measure, measure.rule, missing.worst, missing.span, False)
    finding = replace(
        finding_on(account.final, name, measure, missing.span, missing.worst, reason), infill=missing.path
    )
    if missing.course.is_planned:
        gap = shapely.multipoints(as_pairs(missing.path))
        apart_m = shapely.distance(gap, [shapely.linestrings(as_pairs(unflown.path)) for unflown in not_flown])
        between = [
            unflown for unflown, distance_m in zip(not_flown, apart_m, strict=True) if distance_m < missing.worst / 3
        ]
        if not between:
            return
        if all(unflown.waived for unflown in between):
            finding = replace(finding, waived=between[0].waived)
    exempt = [
        exemption for exemption in exemptions.of(account.final, measure) if overlaps(finding.span, [exemption.span])
    ]
    if exempt and length_of(without([finding.span], [exemption.span for exemption in exempt])) < finding.length_m / 2:
        finding = replace(finding, waived=exempt[0].waiver.reason)
    yield finding


def _traces_by_course(traces: Sequence[Trace]) -> dict[Course, list[Trace]]:
    traces_of = defaultdict[Course, list[Trace]](list)
    for trace in traces:
        traces_of[trace.course].append(trace)
    return traces_of


def with_short_segments(
    traces: Sequence[Trace],
    measures: Mapping[str, Measure],
    exemptions: Exemptions,
    least: LeastSegment,
    places: CrossingPlaces,
) -> list[Trace]:
    """Mark on each trace the good stretches that are too short to use, as beyond the limit of `segments`."""
    traces_of = _traces_by_course(traces)
    marked = []
    for trace in traces:
        trial = _account_for_pass_alone(trace, traces_of[trace.course], measures, exemptions)
        rooms = without([trial.final.extent], trial.no_fly)
        short = least.shortfall(within(trial.well_flown, rooms), rooms, places.of(trace.course), trace.tolerances)
        marked.append(replace(trace, beyond=trace.beyond | {"segments": short}))
    return marked


def _gained_by_each_pass(
    offers: Sequence[Offer], ties_m: Floats | None, measures: Mapping[str, Measure], exemptions: Exemptions
) -> Iterator[Share]:
    """The good stretches that each pass of a line adds to the earlier passes.

    Checks between lines are left out, because later flights change their results.
    """
    in_order = sorted(offers, key=lambda offer: offer.trace.order)
    good: list[Interval] = []
    for count, offer in enumerate(in_order, 1):
        final = choose(offer.trace.course, in_order[:count], ties_m)
        added = without(account_for(final, measures, {}, exemptions).well_flown, good)
        good += added
        yield from (Share(span, offer.trace) for span in added)


def judge(
    courses: Sequence[Course],
    traces: Sequence[Trace],
    crossings: pd.DataFrame,
    measures: Mapping[str, Measure],
    exemptions: Exemptions,
    join_places: CrossingPlaces | None = None,
) -> Judged:
    """Choose and check the final track of each line. With `join_places`, passes are joined at ties."""
    traces_of = _traces_by_course(traces)
    courses = [course for course in courses if course.is_planned or traces_of[course]]
    offers = {course: [Offer(trace, [], [], [], [], []) for trace in traces_of[course]] for course in courses}
    contested = [course for course in courses if len(offers[course]) > 1]
    ties_m = {course: join_places.of(course) for course in contested if join_places}
    earlier = defaultdict[Course, list[Finding]](list)
    usual = _usual_values(traces)
    for course in contested:
        trials = [
            _account_for_pass_alone(trace, traces_of[course], measures, exemptions) for trace in traces_of[course]
        ]
        offers[course] = [
            _make_offer(*pair, traces_of[course], usual) for pair in zip(traces_of[course], trials, strict=True)
        ]
        earlier[course] = [finding for trial in trials for finding in trial.findings if finding.measure != "coverage"]
    first_offers = dict(offers)

    finals = {course: choose(course, offers[course], ties_m.get(course)) for course in courses}
    for _ in range(_MOST_ROUNDS):
        comparisons = {
            name: measure.between_lines(list(finals.values()), crossings, measure.rule)
            for name, measure in measures.items()
            if measure.between_lines
        }
        limited = {name: comparison for name, comparison in comparisons.items() if measures[name].is_set}
        accounts = {course: account_for(final, measures, limited, exemptions) for course, final in finals.items()}
        for course in contested:
            offers[course] = [_with_final_track_faults(offer, accounts[course]) for offer in offers[course]]
            earlier[course] += accounts[course].findings
        new_finals = {course: choose(course, offers[course], ties_m.get(course)) for course in contested}
        if all(final.shares == finals[course].shares for course, final in new_finals.items()):
            break
        finals |= new_finals

    not_flown = [finding for account in accounts.values() for finding in account.findings if finding.is_not_flown]
    added = {course: list(_replaced_findings(earlier[course], accounts[course])) for course in courses}
    for name, comparison in limited.items():
        for missing in comparison.missing_lines:
            account = accounts[missing.course]
            added[missing.course] += _missing_line_findings(
                name, measures[name], missing, account, not_flown, exemptions
            )
    settled = [accounts[course]._replace(findings=accounts[course].findings + added[course]) for course in courses]
    gained: list[Share] = []
    for course in courses:
        if len(offers[course]) > 1:
            gained += _gained_by_each_pass(first_offers[course], ties_m.get(course), measures, exemptions)
        else:
            gained += [Share(span, traces_of[course][0]) for span in accounts[course].well_flown]
    return Judged(settled, comparisons, gained)
