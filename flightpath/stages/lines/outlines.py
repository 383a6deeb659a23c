"""The parts of one track from which lines are inferred: its exact labels, and what the detector found in it."""

from collections.abc import Iterable, Iterator, Sequence
from enum import IntEnum
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from flightpath._utils.arrays import (
    Floats,
    Points,
    as_pairs,
    axis_angle_deg,
    equal_runs,
    path_distance,
    ranges,
    thinned,
    widened,
)
from flightpath.stages.lines.blocks import BRISK_TURN, TRUE_DEG
from flightpath.stages.lines.chords import Chords
from flightpath.stages.lines.labels import CHANGING_RECORDS, Label, follows_at_once
from flightpath.stages.lines.legs import Leg
from flightpath.stages.lines.passes import Pass

# This many fixes give a line its shape.
_SHAPE_FIXES = 200
# A bend is a turn if it is this many times as sharp as both the 80th percentile on the known lines and the median on
# the labelled records.
_TURN_FACTOR = 3.0
# A change of heading of `_TURN_ANGLE` within `_TURN_SHARE` of the usual label's length is a turn too.
_TURN_ANGLE = np.radians(60)
_TURN_SHARE = 0.1
# A detected line is extended if its label continues without a turn for this share of the line's length. A shorter
# continuation is only the run-out.
_EARLY_SHARE = 0.25
# A label with less than this share of a detected line was switched early or late.
_SCRAP_SHARE = 0.15


class Trust(IntEnum):
    """When an outline that matches no existing line becomes a new line. Outlines are taken in this order."""

    ALWAYS = 0
    IN_A_FREE_LANE = 1
    # The next two never become a new line. `ONLY_AS_A_PART` may still lengthen the line that its label names.
    ONLY_AS_A_PART = 2
    NEVER = 3
    IF_ITS_LABEL_HAS_NO_OTHER = 4


class Outline(NamedTuple):
    """Records `start` to `stop` (exclusive) of the track with this number, and the `points` that give their shape.

    Its `name` is a label if it `has_label`, and else the detector's number. Its points leave out an orbit.
    """

    name: str
    track: int
    start: int
    stop: int
    points: Points
    has_label: bool
    trust: Trust = Trust.ALWAYS
    has_orbit: bool = False


def _without_orbits(points: Points) -> Points:
    """Remove the loops from a line: keep only the fixes that are further along it than all earlier fixes."""
    chord = points[-1] - points[0]
    along_m = (points * np.conj(chord)).real
    is_further = along_m >= np.maximum.accumulate(along_m)
    if is_further.all() or abs(chord) < path_distance(points)[-1] / 2:
        return points
    return points if shapely.is_simple(shapely.linestrings(as_pairs(points))) else points[is_further]


def outline_over(
    name: str, track: int, start: int, stop: int, points: Points, has_label: bool, trust: Trust = Trust.ALWAYS
) -> Iterator[Outline]:
    """One outline, or none if the aircraft gets nowhere in these records."""
    fixes = points[start:stop][np.isfinite(points[start:stop])]
    if (fixes != fixes[:1]).any():
        shape = thinned(fixes, len(fixes) // _SHAPE_FIXES + 1)
        onward = _without_orbits(shape)
        yield Outline(name, track, start, stop, onward, has_label, trust, has_orbit=len(onward) < len(shape))


def _heading_changes(chords: Chords, reach: int) -> Floats:
    """The change of heading at each chord, from `reach` chords before it to as many after."""
    vector = np.pad(chords.vector, reach, "edge")
    return np.where(chords.jump, np.pi, np.abs(np.angle(vector[2 * reach :] * np.conj(vector[: -2 * reach]))))


class _Turns:
    """Where a track turns. `lines` are the start and stop of what is known to be line in it."""

    def __init__(self, chords: Chords, lines: Sequence[tuple[int, int]], labels: Sequence[Label]) -> None:
        first, stop = np.searchsorted(chords.first, np.transpose(lines))
        inner = ranges(first + 1, np.maximum(stop - 2, first + 1))
        label_firsts, label_stops = np.searchsorted(
            chords.first, np.transpose([label[1:3] for label in labels if not label.is_brief])
        )
        label_chords = label_stops - label_firsts
        labelled = ranges(label_firsts, label_stops)
        bends = _heading_changes(chords, 1)
        self._is_sharp = bends > _TURN_FACTOR * max(
            np.quantile(bends[inner], 0.8) if len(inner) else 0.0, np.median(bends[labelled])
        )
        is_turn = self._is_sharp | (
            _heading_changes(chords, int(_TURN_SHARE * np.median(label_chords) / 2) + 1) > _TURN_ANGLE
        )
        self._chords = chords
        self._turning = np.r_[-1, np.flatnonzero(is_turn), len(bends)]

    def around(self, start: int, stop: int, label: Label) -> tuple[int, int]:
        """A detected line may end too early, as at a bend. Under its label it goes on until the aircraft turns."""
        chords = self._chords
        first, after = np.searchsorted(chords.first, [start, stop - 1])
        after_turn = self._turning[np.searchsorted(self._turning, first + 1) - 1] + 1
        at_turn = self._turning[np.searchsorted(self._turning, max(after - 1, 0))]
        earliest = max(int(chords.first[min(after_turn, len(chords.first) - 1)]), label.start)
        latest = min(int(chords.last[max(at_turn - 1, 0)]) + 1, label.stop)
        least = _EARLY_SHARE * (stop - start)
        # What the detector took of a turn is left out.
        straight = first + np.flatnonzero(~widened(self._is_sharp[first:after], 1))
        if len(straight):
            start = int(chords.first[straight[0]]) if straight[0] > first else start
            stop = int(chords.last[straight[-1]]) + 1 if straight[-1] < after - 1 else stop
        return earliest if start - earliest > least else start, latest if latest - stop > least else stop


def _labelled_regions(labels: Sequence[Label]) -> list[tuple[int, int]]:
    """For each label, the start and stop of all that follow each other at once. Its line lies within these."""
    region = np.cumsum([True, *(not follows_at_once(*pair) for pair in pairwise(labels))])
    return [
        (labels[first].start, labels[stop - 1].stop)
        for first, stop in zip(*equal_runs(region), strict=True)
        for _ in range(first, stop)
    ]


def _lines_under(labels: Sequence[Label], detected: Sequence[Pass]) -> tuple[list[list[tuple[int, int]]], list[Pass]]:
    """The start and stop of the detected lines under each label, and the lines that are under none.

    A line belongs to the label that has most of it. It is shared with a label that lies mostly on it, and
    has more than a scrap of it.
    """
    starts, stops, is_brief = np.array([(label.start, label.stop, label.is_brief) for label in labels]).T
    under: list[list[tuple[int, int]]] = [[] for _ in labels]
    unlabelled = []
    for line in detected:
        shared = (np.minimum(stops, line.stop) - np.maximum(starts, line.start)).clip(0) * (is_brief == 0)
        if not shared.any():
            unlabelled.append(line)
            continue
        is_sharing = (2 * shared > stops - starts) & (shared > _SCRAP_SHARE * (line.stop - line.start))
        holders = np.flatnonzero(is_sharing | (shared == shared.max())).tolist()
        edges = [line.start, *starts[holders[1:]].tolist(), line.stop]
        for k, start, stop in zip(holders, edges, edges[1:], strict=False):
            under[k].append((start, stop))
    return under, unlabelled


def _legs_under(label: Label, legs: Sequence[Leg]) -> dict[tuple[int, int], complex]:
    """The vector of each leg under a label, by the leg's start and stop. The longest leg comes first."""
    labelled_legs = [leg for leg in legs if label.start <= leg.fixes[len(leg.fixes) // 2] < label.stop]
    labelled_legs.sort(key=lambda leg: -abs(leg.chord))
    return {
        (max(leg.fixes.item(0), label.start), min(leg.fixes.item(-1) + 1, label.stop)): leg.chord
        for leg in labelled_legs
    }


def _merge_spans(spans: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    merged: list[tuple[int, int]] = []
    for start, stop in sorted(spans):
        if merged and start < merged[-1][1]:
            merged[-1] = (merged[-1][0], max(stop, merged[-1][1]))
        else:
            merged.append((start, stop))
    return merged


def labelled_outlines(
    track: int, labels: Sequence[Label], chords: Chords, detected: Sequence[Pass], legs: Sequence[Leg], block: Points
) -> Iterator[Outline]:
    """An exact label is a line. One that runs on is cut back to the line under it.

    `detected` and `legs` are those of this track. `block` has the vector of each line detected in the whole survey.
    """
    points = chords.points
    under, unlabelled = _lines_under(labels, detected)
    legs_under = [{} if label.is_exact else _legs_under(label, legs) for label in labels]
    if not len(block):
        # The detector finds no block where lines bend far. Their legs then stand in for its lines.
        under = [
            [] if label.is_brief else list(label_legs) for label, label_legs in zip(labels, legs_under, strict=True)
        ]
    known = [span for spans in under for span in spans] or [
        leg for label_legs in legs_under for leg in list(label_legs)[:1]
    ]
    turns = _Turns(chords, known, labels) if known and not all(label.is_brief for label in labels) else None
    turn_records = BRISK_TURN * np.median([line.stop - line.start for line in detected] or [0])

    def trust_by_place(start: int, stop: int) -> Trust:
        """Before the first label's line and after the last one's, a detected line may be the ferry."""
        return Trust.IN_A_FREE_LANE if labels[0].stop <= stop and start <= labels[-1].start else Trust.ONLY_AS_A_PART

    for k, (label, (low, high)) in enumerate(zip(labels, _labelled_regions(labels), strict=True)):
        is_first = label.start == 0
        is_last = label.stop == len(points)
        if label.is_exact or label.is_brief:
            trusts = {label[1:3]: Trust.NEVER if label.is_brief else Trust.ALWAYS}
        elif is_first and is_last and not len(block):
            # With one label and no block, nothing tells a corner of the line from a turn to the ferry.
            trusts = {label[1:3]: Trust.IF_ITS_LABEL_HAS_NO_OTHER}
        elif turns and under[k]:
            spans = _merge_spans(turns.around(*span, label) for span in under[k])
            main = spans[-1] if is_first else spans[0] if is_last else max(spans, key=lambda span: span[1] - span[0])
            trusts = {span: Trust.ALWAYS if span == main else trust_by_place(*span) for span in spans}
            if is_first and is_last:
                trusts = dict.fromkeys(spans, Trust.IF_ITS_LABEL_HAS_NO_OTHER)
        else:
            # With no detected line, it may be a short line or a reflight, a line of another shape, a turn or a ferry.
            trusts = dict.fromkeys(legs_under[k], Trust.NEVER)
            likely = [span for span, way in legs_under[k].items() if (axis_angle_deg(block, way) < TRUE_DEG).any()]
            if not detected or not (is_first or is_last or label.stop - label.start < turn_records):
                likely = likely or list(legs_under[k]) or [label[1:3]]
            for span in likely[:1]:
                trusts[turns.around(*span, label) if turns else span] = Trust.IF_ITS_LABEL_HAS_NO_OTHER
        for (start, stop), trust in trusts.items():
            # So few records are no turn: the line ends with its label, as at the corner of a corridor.
            start = label.start if 0 < start - label.start <= CHANGING_RECORDS else start
            stop = label.stop if 0 < label.stop - stop <= CHANGING_RECORDS else stop
            yield from outline_over(label.name, track, max(start, low), min(stop, high), points, True, trust)
    for line in unlabelled:
        yield from outline_over(line.line, track, *line[1:3], points, False, trust_by_place(*line[1:3]))
