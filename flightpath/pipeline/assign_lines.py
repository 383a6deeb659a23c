"""Give each track its passes: from the reference lines, by one best path through it. No limit has a say in this."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from flightpath.errors import FlightpathWarning
from flightpath.pipeline.infer_lines import LinesAndOutlines, detect, outlines_of, with_inferred_lines
from flightpath.pipeline.line_warnings import Doubts, doubts_about, line_warnings
from flightpath.pipeline.ranged_lines import ranged_lines
from flightpath.pipeline.track_views import TrackView, TrackViews
from flightpath.readers.side_tables.line_ranges import LineRanges
from flightpath.stages.lines.best_path import LabelClaim
from flightpath.stages.lines.matching import match
from flightpath.stages.lines.outlines import Outline, Trust, outline_over
from flightpath.stages.lines.passes import Pass, names_of, overlapping, pass_over, plain_name, shared_records
from flightpath.stages.lines.references import ReferenceLines
from flightpath.survey.model import Assignment, Flight, TrackLines, Workspace


class _Matched(NamedTuple):
    passes: list[Pass]
    doubts: Doubts


def _label_claims(view: TrackView, references: LinesAndOutlines, lines: ReferenceLines) -> Iterator[LabelClaim]:
    """What each label says: it names a planned line, or else the line that its longest outline lies on."""
    outlines = sorted(references.outlines.get(view.number, ()), key=lambda pair: _count(pair[0]))
    hosts = {outline.name: host for outline, host in outlines if host and outline.has_label}
    for label in view.labels:
        line = lines.namesake(label.name)
        line = line if line and lines.is_planned(line) else hosts.get(label.name)
        # An exact label on an inferred line is an outline, which makes its own claim.
        if not line or lines.is_planned(line) or not label.is_exact or label.is_brief:
            yield LabelClaim(line, label.start, label.stop, label.is_exact)


def _with_labels(passes: Sequence[Pass], view: TrackView, references: LinesAndOutlines) -> list[Pass]:
    """Each pass with the label that most of its labelled records have, of those that name its line."""
    lines = references.lines
    if not (lines and view.labels):
        return list(passes)
    hosted = {(outline.name, host) for outline, host in references.outlines.get(view.number, ()) if outline.has_label}
    labelled = []
    for one, labels in zip(passes, overlapping(passes, view.labels), strict=True):
        records = Counter[str]()
        for label in labels:
            namesake = lines.namesake(label.name)
            is_another_lines = namesake is not None and lines.is_planned(namesake)
            if plain_name(label.name) == plain_name(one.line) or (
                (label.name, one.line) in hosted and not is_another_lines
            ):
                records[label.name] += shared_records(one, label)
        labelled.append(one._replace(label=max(records, key=records.__getitem__, default="")))
    return labelled


def _is_known(outline: Outline, view: TrackView, references: LinesAndOutlines) -> bool:
    """A detected line, or a label that a line was made from, is a pass as it stands, unless something interrupts it."""
    if outline.has_label and outline[1:3] not in references.founders:
        return False
    first, stop = np.searchsorted(view.chords.first, [outline.start, outline.stop - 1])
    return not (outline.has_orbit or view.is_break[first:stop][view.chords.last[first:stop] < outline.stop].any())


def _best_passes(view: TrackView, references: LinesAndOutlines) -> list[Pass]:
    lines = references.lines
    if not lines:
        return []
    known: list[Pass] = []
    claimed: list[Pass] = []
    for outline, host in references.outlines.get(view.number, ()):
        is_founder = outline[1:3] in references.founders and outline.trust != Trust.IN_A_FREE_LANE
        if host and not lines.is_planned(host) and (is_founder or outline.trust == Trust.ALWAYS):
            one = Pass(host, outline.start, outline.stop, (outline.points.item(0), outline.points.item(-1)))
            (known if _is_known(outline, view, references) else claimed).append(one)
    claims = [*_label_claims(view, references, lines), *(LabelClaim(*one[:3], is_exact=True) for one in claimed)]
    passes = match(lines, view.chords, view.is_break, claims, known)
    # An outline is a pass even if it has too few fixes to make a path.
    passes += [one for one, own in zip(claimed, overlapping(claimed, passes), strict=True) if not own]
    return _with_labels(sorted(passes, key=lambda one: one.start), view, references)


def _given_passes(view: TrackView, given: Sequence[Pass], references: LinesAndOutlines, is_final: bool) -> list[Pass]:
    """Passes whose records and names are given. Only the line of each is still to be found.

    A table's name for a planned line `is_final`. One pass may run along several planned lines that lie end to end.
    """
    lines = references.lines
    if not lines:
        return [one._replace(line="", label=one.line) for one in given]
    hosts = {outline.start: host for outline, host in references.outlines.get(view.number, ())}
    namesakes = [lines.namesake(one.line) for one in given]
    claims = [LabelClaim(line, one.start, one.stop, True) for one, line in zip(given, namesakes, strict=True) if line]
    has_plan = len(lines.inferred) < len(lines.lines)
    matched = match(lines, view.chords, view.is_break, claims) if has_plan else []
    passes = []
    for one, namesake, along in zip(given, namesakes, overlapping(given, matched), strict=True):
        along = [part for part in along if 2 * shared_records(one, part) > min(map(_count, (one, part)))]
        is_named = namesake and lines.is_planned(namesake) and (is_final or namesake in {part.line for part in along})
        if is_named or not along:
            along = [one._replace(line=(namesake if is_named else hosts.get(one.start) or namesake) or "")]
        edges = [one.start, *(part.start for part in along[1:]), one.stop]
        for part, (start, stop) in zip(along, pairwise(edges), strict=False):
            passes.append(one._replace(line=part.line, start=start, stop=stop, label=one.line))
    return passes


def _count(one: Pass | Outline) -> int:
    return one.stop - one.start


def _stated_kinds(
    flights: Sequence[Flight], joins: Sequence[Sequence[int]], views: TrackViews
) -> list[dict[str, bool]]:
    """For each track, whether each label is a tie, if its files say. A file that names no tie may have no way to."""
    if not any(flight.recording.ties for flight in flights):
        return [{} for _ in joins]
    kinds = []
    for view, own in zip(views.each("Finding ties"), joins, strict=True):
        ties = {tie for k in own for tie in flights[k].recording.ties}
        kinds.append({label.name: label.name in ties for label in view.logged_labels})
    return kinds


def _named(
    passes: Sequence[Sequence[Pass]], lines: ReferenceLines | None, kinds: Sequence[Mapping[str, bool]]
) -> list[list[Pass]]:
    """Each pass with a name of its own, and with its kind: as its file says, else as its line has it."""
    names = iter(names_of([one for own in passes for one in own]))
    named = []
    for own, stated in zip(passes, kinds, strict=True):
        stated = stated if any(stated.values()) else {}
        ties = lines.ties if lines else frozenset()
        named.append(
            [
                one._replace(name=name, is_tie=stated.get(one.label, one.line in ties))
                for one, name in zip(own, islice(names, len(own)), strict=True)
            ]
        )
    return named


def assign_lines(
    work: Workspace,
    flights: list[Flight],
    joins: list[list[int]],
    plan: ReferenceLines | None,
    ranges: LineRanges | None,
) -> tuple[Assignment, list[FlightpathWarning]]:
    """The reference lines, and the one table of passes. `joins` has the flights of each track."""
    source = work.config.lines
    views = TrackViews(work, flights, joins)
    kinds = _stated_kinds(flights, joins, views)
    given = None
    if ranges:
        given, kinds = ranged_lines(work, flights, joins, ranges)
    elif source == "labels":
        given = [
            [one for label in view.logged_labels if (one := pass_over(label.name, view.table["point"], *label[1:3]))]
            for view in views.each("Reading labels")
        ]
    elif source == "detect" and plan:
        given = detect(views).passes

    def references_with(is_misplaced: bool) -> LinesAndOutlines:
        if given is not None:
            outlines = [
                outline
                for view in views.each("Inferring lines")
                for one in given[view.number]
                for outline in outline_over(one.line, view.number, one.start, one.stop, view.points, source != "detect")
            ]
            return with_inferred_lines(plan, outlines, kinds, is_misplaced)
        if plan and not is_misplaced and not _has_unplanned_label(views, plan):
            return LinesAndOutlines(plan)
        detected = detect(views)
        outlines = [outline for outline in outlines_of(views, detected) if outline.has_label or not plan]
        references = with_inferred_lines(plan, outlines, kinds, is_misplaced)
        return references._replace(detected=dict(enumerate(detected.passes)))

    def matched_with(references: LinesAndOutlines) -> list[_Matched]:
        matched = []
        for view in views.each("Matching lines"):
            if given is None:
                passes = _best_passes(view, references)
            else:
                passes = _given_passes(view, given[view.number], references, is_final=bool(ranges))
            matched.append(_Matched(passes, doubts_about(view, passes, references, plan, source)))
        return matched

    references = references_with(is_misplaced=False)
    matched = matched_with(references)
    if plan and source == "auto" and not any(track.passes for track in matched):
        # Where nothing at all is along the plan, it is the plan that is wrong, and the labels stay lines.
        references = references_with(is_misplaced=True)
        matched = matched_with(references)

    named = _named([track.passes for track in matched], references.lines, kinds)
    tracks = [
        TrackLines(own, passes, track.doubts.has_labels, track.doubts.is_trimmed, track.doubts.unlabelled)
        for own, passes, track in zip(joins, named, matched, strict=True)
    ]
    warnings = line_warnings(tracks, [track.doubts for track in matched], flights, plan)
    return Assignment(references.lines, tracks), list(warnings)


def _has_unplanned_label(views: TrackViews, plan: ReferenceLines) -> bool:
    labels = {label.name for view in views.each("Reading labels") for label in view.labels if not label.is_brief}
    return not all(map(plan.namesake, labels))


def _parts(passes: Sequence[Pass], before: int, count: int) -> list[Pass]:
    """Those in a flight of `count` records, which has `before` records of its track before it."""
    return [
        one._replace(start=max(one.start - before, 0), stop=min(one.stop - before, count))
        for one in passes
        if one.start < before + count and one.stop > before
    ]


def with_passes(flights: list[Flight], tracks: Sequence[TrackLines]) -> list[Flight]:
    """Each flight with its part of its track's passes. A pass that runs on into the next flight is in both."""
    flights = list(flights)
    for track in tracks:
        before = 0
        for k in track.flights:
            count = flights[k].count
            passes = track.passes if len(track.flights) == 1 else _parts(track.passes, before, count)
            flights[k] = replace(flights[k], passes=tuple(passes), is_trimmed=track.is_trimmed)
            before += count
    return flights
