"""Where the labels, the plan and the passes disagree, tell the crew."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import median, runs, sample
from flightpath._utils.wording import counted, first_few
from flightpath.errors import FlightpathWarning
from flightpath.pipeline.infer_lines import References
from flightpath.pipeline.track_views import TrackView
from flightpath.stages.lines.labels import Label
from flightpath.stages.lines.matching import match
from flightpath.stages.lines.misfit import LineOffset, misfits, nearest_runs, offsets_of
from flightpath.stages.lines.passes import Pass, is_no_label, overlapping, shared_records
from flightpath.stages.lines.references import OWN_LANE, ReferenceLines
from flightpath.survey.model import Flight, TrackLines

# A run-in with no label is shorter than this share of its line.
_RUN_IN_SHARE = 0.2


class Doubts(NamedTuple):
    """What may be wrong with the passes of one track.

    `misplaced` labels are not on the line that they name, and `unplanned` ones are on none of the plan. `unlabelled`
    counts the records that run like a line, but are in no pass. `offsets` say how the track lies to the plan.
    """

    has_labels: bool
    is_trimmed: bool
    has_default_label: bool
    misplaced: list[str]
    unplanned: list[str]
    unlabelled: int
    offsets: list[LineOffset]


def _is_beside(one: Pass, view: TrackView, lines: ReferenceLines) -> bool:
    fixes = sample(view.points[one.start : one.stop], 50)
    fixes = fixes[np.isfinite(fixes)]
    return (
        bool(len(fixes)) and median(np.abs(lines.lines[one.line].locate(fixes)[1])) > OWN_LANE * lines.lanes_m[one.line]
    )


def _misplaced(
    view: TrackView, labels: Sequence[Label], passes: Sequence[Pass], lines: ReferenceLines
) -> Iterator[str]:
    for label, under in zip(labels, overlapping(labels, passes), strict=True):
        line = lines.namesake(label.name)
        own = [
            one for one in under if one.line == line or (one.label == label.name and not lines.is_planned(line or ""))
        ]
        others = [one for one in under if one not in own and 2 * shared_records(one, label) > one.stop - one.start]
        if label.is_brief or is_no_label(label.name) or not np.isfinite(view.points[label.start : label.stop]).any():
            continue
        if line and lines.is_planned(line) and any(_is_beside(one, view, lines) for one in own):
            yield f"{label.name} (about a line spacing or more beside it)"
        elif line and not own and (others or lines.is_planned(line)):
            yield f"{label.name} (along {others[0].line if others else 'no planned line'})"
        elif not under:
            yield f"{label.name} (along no line)"


def _unlabelled(view: TrackView, passes: Sequence[Pass], like_lines: Sequence[tuple[int, int]]) -> int:
    """How many records of what looks like a line are in no pass, not counting its run-in."""
    is_left = np.ones(len(view.points), bool)
    for one in passes:
        is_left[one.start : one.stop] = False
    count = 0
    for start, stop in like_lines:
        starts, stops = runs(is_left[start:stop])
        count += int((stops - starts)[stops - starts > _RUN_IN_SHARE * (stop - start)].sum())
    return count


def doubts_about(
    view: TrackView, passes: Sequence[Pass], references: References, plan: ReferenceLines | None, source: str
) -> Doubts:
    lines = references.lines
    has_default_label = source == "auto" and view.has_one_label and len({one.line for one in passes}) > 1
    labels = [] if has_default_label else view.labels
    if source not in ("auto", "planned", "labels", "detect"):
        labels = [Label(one.label, one.start, one.stop) for one in passes]
    like_lines = []
    if plan and source == "labels":
        like_lines = [(one.start, one.stop) for one in match(plan, view.chords, view.is_break)]
    elif labels and not plan:
        like_lines = [(one.start, one.stop) for one in references.detected.get(view.number, ())]

    offsets = []
    if plan:
        named = [
            (plan.namesake(label.name), view.points[label.start : label.stop]) for label in labels if label.is_exact
        ]
        flown = [(name, points) for name, points in named if name]
        flown = flown or [(one.line, view.points[one.start : one.stop]) for one in passes if one.line in plan.lines]
        offsets = list(offsets_of(plan, flown or nearest_runs(plan, view.chords)))
    logged = [(label.name, label.start, label.stop) for label in view.logged_labels]
    return Doubts(
        has_labels=bool(view.labels) and not has_default_label,
        is_trimmed=bool(logged) and logged != [(one.label, one.start, one.stop) for one in passes],
        has_default_label=has_default_label,
        misplaced=list(_misplaced(view, labels, passes, lines)) if lines else [],
        unplanned=[
            one.label
            for one in passes
            if plan and one.line and one.line not in plan.lines and not plan.namesake(one.label)
        ],
        unlabelled=_unlabelled(view, passes, like_lines),
        offsets=offsets,
    )


def _of_one_track(doubts: Doubts, name: str, has_plan: bool) -> Iterator[FlightpathWarning]:
    if doubts.has_default_label:
        source = "matched to the plan" if has_plan else "detected"
        text = f"{name}: one label covers several lines, as a logger's default does, so the lines were {source}"
        yield FlightpathWarning("label-constant", text)
    if doubts.misplaced:
        where = "the planned line of that name is" if has_plan else "a line of that name is"
        text = f"{name}: not flown where {where}: {first_few(doubts.misplaced)}. Check these labels"
        yield FlightpathWarning("line-misplaced", text)
    if doubts.unplanned:
        lines = first_few(list(dict.fromkeys(doubts.unplanned)))
        text = f"{name}: not along any planned line, and so not counted as accepted or failed: line {lines}"
        yield FlightpathWarning("line-unplanned", text)
    if doubts.unlabelled:
        text = f"{name}: {counted(doubts.unlabelled, 'record')} with no label run like a line, and are left out"
        yield FlightpathWarning("line-unlabelled", f"{text}. lines: {'auto' if has_plan else 'detect'} would use them")


def line_warnings(
    tracks: Sequence[TrackLines], doubts: Sequence[Doubts], flights: Sequence[Flight], plan: ReferenceLines | None
) -> Iterator[FlightpathWarning]:
    for track, own in zip(tracks, doubts, strict=True):
        yield from _of_one_track(own, first_few([flights[k].name for k in track.flights]), bool(plan))
    for words in misfits(plan, [offset for own in doubts for offset in own.offsets]) if plan else ():
        advice = "Check the CRS and datum of the planned lines, and input.crs"
        yield FlightpathWarning("plan-offset", f"{words}. {advice}")
    if not any(track.passes for track in tracks):
        where = " along the planned ones" if plan else ""
        yield FlightpathWarning("no-lines", f"no survey lines were found{where}, so the plan shows the whole track")
