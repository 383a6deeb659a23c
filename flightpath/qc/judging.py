"""Settle the final tracks of all lines, and what is found on them.

A fault can show only once passes are joined, or lines compared. So the passes that serve a stretch which fails are
marked there, and the choice is made again, until no other pass is left to try.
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

# Each round tries another pass where one has failed. No stretch of a line is flown more often than this.
_MOST_ROUNDS = 8


class Judged(NamedTuple):
    """The findings of each account include those that were cleared, and the gaps beside missing lines.

    `gained` has each stretch with the pass that first made it good.
    """

    accounts: list[Account]
    comparisons: dict[str, Comparison]
    gained: list[Share]


def _on_trial(
    trace: Trace, rivals: Sequence[Trace], measures: Mapping[str, Measure], exemptions: Exemptions
) -> Account:
    """What a pass would give if it were the only one."""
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


def _offer(trace: Trace, trial: Account, rivals: Sequence[Trace], usual: Mapping[str, float]) -> Offer:
    """A reflight's way in and out is off the line, or beyond a limit. Another pass there is worth a join.

    So is one with a label, since a pass with none may be a ferry along the line, flown with the sensors off.
    """
    start_m, end_m = trace.span
    reach_m = trace.tolerances.values_m
    ways = [span for span in trace.beyond_any_limit if span[0] < start_m + reach_m or span[1] > end_m - reach_m]
    # A line that the detector alone gave may have its place from a ferry, so to be far from it says nothing.
    has_sure_place = trace.course.is_planned or any(rival.labelled for rival in rivals)
    return Offer(
        trace=trace,
        unlabelled=without([span for rival in rivals for span in rival.labelled], trace.labelled),
        mild=[*trial.parts["waived"], *ways, *trace.ways],
        failed=trial.parts["failed"],
        unmeasured=[*trial.parts["unmeasured"], *(trace.far_off if has_sure_place else ())],
        empty=trial.holes,
        roughness=roughness_of(trace, usual),
    )


def _marked(offer: Offer, account: Account) -> Offer:
    """With what the final track has shown of the stretches that it served.

    What a check between lines could not measure, as where no tie crosses, is seldom the fault of the pass. So it
    counts as mildly as a waiver, and a pass that fails never comes before it.
    """
    served = [share.span for share in account.final.shares if share.trace is offer.trace]
    return offer._replace(
        mild=offer.mild + within([*account.parts["waived"], *account.parts["unmeasured"]], served),
        failed=offer.failed + within([*account.parts["failed"], *account.undecided], served),
    )


def _replaced(earlier: Sequence[Finding], account: Account) -> Iterator[Finding]:
    """Findings on passes that the final track does not use there. They are cleared unless it fails there too."""
    listed = [found for found in account.findings if not found.is_not_flown]
    for found in earlier:
        is_listed = any(
            other.measure == found.measure
            and overlaps(found.span, [other.span])
            and (not other.cleared or other.line == found.line)
            for other in listed
        )
        others = [share.span for share in account.final.shares_in(found.span) if share.trace.name != found.line]
        is_replaced = len(account.final.traces) > len({trace.name for trace in account.final.traces}) or others
        if is_replaced and not is_listed and not found.is_not_flown:
            still_failed_m = length_of(within(account.parts["failed"], [found.span]))
            listed.append(replace(found, cleared=still_failed_m <= TOUCHING_M))
            yield listed[-1]


def _beside_missing_line(
    name: str,
    measure: Measure,
    missing: MissingLine,
    account: Account,
    not_flown: Sequence[Finding],
    exemptions: Exemptions,
) -> Iterator[Finding]:
    """It is waived with its own check, or with the planned line that is missing there. If none is, it is no finding."""
    reason = reasons.of_a_breach(measure, measure.rule, missing.worst, missing.span, False)
    found = replace(finding_on(account.final, name, measure, missing.span, missing.worst, reason), infill=missing.path)
    if missing.course.is_planned:
        gap = shapely.multipoints(as_pairs(missing.path))
        apart_m = shapely.distance(gap, [shapely.linestrings(as_pairs(other.path)) for other in not_flown])
        between = [other for other, own_m in zip(not_flown, apart_m, strict=True) if own_m < missing.worst / 3]
        if not between:
            return
        if all(other.waived for other in between):
            found = replace(found, waived=between[0].waived)
    exempt = [one for one in exemptions.of(account.final, measure) if overlaps(found.span, [one.span])]
    if exempt and length_of(without([found.span], [one.span for one in exempt])) < found.length_m / 2:
        found = replace(found, waived=exempt[0].waiver.reason)
    yield found


def _by_course(traces: Sequence[Trace]) -> dict[Course, list[Trace]]:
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
    """Each trace, beyond the limit of `segments` where it is good but cannot serve."""
    traces_of = _by_course(traces)
    marked = []
    for trace in traces:
        trial = _on_trial(trace, traces_of[trace.course], measures, exemptions)
        rooms = without([trial.final.extent], trial.no_fly)
        short = least.shortfall(within(trial.well_flown, rooms), rooms, places.of(trace.course), trace.tolerances)
        marked.append(replace(trace, beyond=trace.beyond | {"segments": short}))
    return marked


def _gained(
    offers: Sequence[Offer], ties_m: Floats | None, measures: Mapping[str, Measure], exemptions: Exemptions
) -> Iterator[Share]:
    """What each pass of a line adds to those before it. Checks between lines are left out: later flights move them."""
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
    """With `join_places`, passes are joined at ties."""
    traces_of = _by_course(traces)
    courses = [course for course in courses if course.is_planned or traces_of[course]]
    offers = {course: [Offer(trace, [], [], [], [], []) for trace in traces_of[course]] for course in courses}
    contested = [course for course in courses if len(offers[course]) > 1]
    ties_m = {course: join_places.of(course) for course in contested if join_places}
    earlier = defaultdict[Course, list[Finding]](list)
    usual = _usual_values(traces)
    for course in contested:
        trials = [_on_trial(trace, traces_of[course], measures, exemptions) for trace in traces_of[course]]
        offers[course] = [_offer(*own, traces_of[course], usual) for own in zip(traces_of[course], trials, strict=True)]
        earlier[course] = [found for trial in trials for found in trial.findings if found.measure != "coverage"]
    first_offers = dict(offers)

    finals = {course: choose(course, offers[course], ties_m.get(course)) for course in courses}
    for _ in range(_MOST_ROUNDS):
        comparisons = {
            name: one.between_lines(list(finals.values()), crossings, one.rule)
            for name, one in measures.items()
            if one.between_lines
        }
        limited = {name: comparison for name, comparison in comparisons.items() if measures[name].is_set}
        accounts = {course: account_for(final, measures, limited, exemptions) for course, final in finals.items()}
        for course in contested:
            offers[course] = [_marked(offer, accounts[course]) for offer in offers[course]]
            earlier[course] += accounts[course].findings
        again = {course: choose(course, offers[course], ties_m.get(course)) for course in contested}
        if all(final.shares == finals[course].shares for course, final in again.items()):
            break
        finals |= again

    not_flown = [found for account in accounts.values() for found in account.findings if found.is_not_flown]
    added = {course: list(_replaced(earlier[course], accounts[course])) for course in courses}
    for name, comparison in limited.items():
        for missing in comparison.missing_lines:
            account = accounts[missing.course]
            added[missing.course] += _beside_missing_line(name, measures[name], missing, account, not_flown, exemptions)
    settled = [accounts[course]._replace(findings=accounts[course].findings + added[course]) for course in courses]
    gained: list[Share] = []
    for course in courses:
        if len(offers[course]) > 1:
            gained += _gained(first_offers[course], ties_m.get(course), measures, exemptions)
        else:
            gained += [Share(span, traces_of[course][0]) for span in accounts[course].well_flown]
    return Judged(settled, comparisons, gained)
