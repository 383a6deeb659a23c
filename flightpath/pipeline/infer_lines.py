"""The reference lines of a survey: its planned lines, and those that its labels or the detector add."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from flightpath.pipeline.track_views import TrackViews
from flightpath.stages.lines.inferring import infer_lines
from flightpath.stages.lines.legs import Leg, find_legs
from flightpath.stages.lines.numbering import number_lines
from flightpath.stages.lines.outlines import Outline, Trust, labelled_outlines, outline_over
from flightpath.stages.lines.passes import Pass
from flightpath.stages.lines.references import ReferenceLines
from flightpath.stages.lines.ties import find_ties


class LinesAndOutlines(NamedTuple):
    """`lines` is None if there is none at all. `outlines` has, for each track, each outline with the line it is on.

    `detected` has the detector's passes in each track, if it ran. `founders` are the track and the start of
    each outline that gave a line its shape.
    """

    lines: ReferenceLines | None
    outlines: Mapping[int, Sequence[tuple[Outline, str | None]]] = {}
    detected: Mapping[int, Sequence[Pass]] = {}
    founders: Collection[tuple[int, int]] = ()


class Detected(NamedTuple):
    """The detector's passes and the legs of each track."""

    passes: list[list[Pass]]
    legs: list[list[Leg]]


def detect(views: TrackViews) -> Detected:
    """From all flights together. Where the turns were cut out from between labels, there is nothing to detect."""
    legs = [[] if view.is_all_exact else find_legs(view.chords, view.number) for view in views.each("Detecting lines")]
    return Detected(number_lines([leg for own in legs for leg in own], len(legs)), legs)


def outlines_of(views: TrackViews, detected: Detected) -> list[Outline]:
    block = np.array([one.chord for passes in detected.passes for one in passes], complex)
    outlines: list[Outline] = []
    unlabelled: list[Outline] = []
    for view in views.each("Inferring lines"):
        number = view.number
        passes = detected.passes[number]
        if view.labels and not (view.has_one_label and len({one.line for one in passes}) > 1):
            outlines += labelled_outlines(number, view.labels, view.chords, passes, detected.legs[number], block)
        else:
            for one in passes:
                unlabelled += outline_over(one.line, number, one.start, one.stop, view.points, has_label=False)
    # Among labelled flights, one with no labels may be a mere ferry. If it has lines, they lie side by side.
    lines_of_track = defaultdict[int, set[str]](set)
    for outline in unlabelled:
        lines_of_track[outline.track].add(outline.name)
    return outlines + [
        outline._replace(trust=Trust.NEVER) if outlines and len(lines_of_track[outline.track]) < 3 else outline
        for outline in unlabelled
    ]


def _inferred_ties(lines: Mapping[str, np.ndarray], stated: Mapping[str, bool]) -> list[str]:
    """As a file or table says, else by the numbers and the directions of all lines."""
    guessed = find_ties(np.array([points[[0, -1]] for points in lines.values()]), list(lines)).tolist()
    return list(compress(lines, map(stated.get, lines, guessed)))


def with_inferred_lines(
    plan: ReferenceLines | None, outlines: Sequence[Outline], kinds: Sequence[Mapping[str, bool]], is_misplaced: bool
) -> LinesAndOutlines:
    """`kinds` says for each track which labels are stated to be ties, and which not.

    If the plan `is_misplaced`, so that nothing was flown along it, its names do not keep labels from being lines.
    """
    inferred = infer_lines(outlines, plan, is_misplaced)
    of_track = defaultdict[int, list[tuple[Outline, str | None]]](list)
    stated = {}
    for outline, host in zip(outlines, inferred.hosts, strict=True):
        of_track[outline.track].append((outline, host))
        if host and outline.has_label and outline.name in kinds[outline.track]:
            stated[host] = kinds[outline.track][outline.name]
    if not inferred.lines:
        return LinesAndOutlines(plan, of_track)
    planned = {name: line.points for name, line in plan.lines.items()} if plan else {}
    ties = {name for name in _inferred_ties(planned | inferred.lines, stated) if name in inferred.lines}
    lines = ReferenceLines(planned | inferred.lines, ties | (plan.ties if plan else set()), inferred.lines)
    return LinesAndOutlines(lines, of_track, founders={outlines[k][1:3] for k in inferred.founders})
