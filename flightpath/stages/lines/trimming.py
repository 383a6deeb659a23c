"""Cut labels that run on through the turns back to the lines that were flown under them."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from flightpath._utils.arrays import Flags, Points, axis_angle_deg, path_distance, runs, sample
from flightpath.stages.lines.blocks import BRISK_TURN, TRUE_DEG
from flightpath.stages.lines.legs import Leg
from flightpath.stages.lines.passes import Pass, is_no_label, pass_over, without_overlaps

# A label with less than this share of a flown line was switched late or early, unless that is most of the label.
_HOLDS_SHARE = 0.3
# A turn takes at least this many fixes. With fewer between the lines, the turns were cut out already.
_TURN_FIXES = 3
# Detected lines that bend by this angle are mere arcs of contour lines, and do not show where those end.
_ARC = np.radians(30)
# A line that bends by less than this angle goes on,
_TURNS_BACK = np.radians(120)
# if the bend takes less than this share of its shorter part.
_BEND_SHARE = 0.25
# A reflight lies on its line to within this share of the line's length.
_REFLOWN_SHARE = 0.01
# A label is straight if its ends are this share of its length apart.
_STRAIGHT_SHARE = 0.85
# It is a ring if they are closer than this share.
_RING_SHARE = 0.02
# An outage that begins within this share of a pass's records from its end may hide more of the line.
_OUTAGE_REACH = 0.03
# This many fixes show the shape of a label.
_SAMPLE = 50


def _fixes_of(one: Pass, points: Points) -> Points:
    own = points[one.start : one.stop]
    return own[np.isfinite(own)]


def _bend(one: Pass, points: Points) -> float:
    """The angle between the first and the last fifth of a pass."""
    own = _fixes_of(one, points)
    fifth = max(len(own) // 5, 1)
    return float(abs(np.angle((own[-1] - own[-1 - fifth]) * np.conj(own[fifth] - own[0]))))


def _goes_on(one: Pass, later: Pass) -> bool:
    """Whether a line resumes after a swerve, or bends round a corner, rather than turns back."""
    is_near = later.start - one.stop < _BEND_SHARE * min(one.stop - one.start, later.stop - later.start)
    return abs(np.angle(later.chord * np.conj(one.chord))) < _TURNS_BACK and (is_near or one.line == later.line)


def _lines_under_labels(labelled: Sequence[Pass], flown: Sequence[Pass]) -> list[list[tuple[int, int]]]:
    """For each label, the start and stop of what it holds of the flown lines.

    Each line goes whole to the labels that hold it. Lines that go on from each other under one label are one.
    """
    starts, stops = np.array([(one.start, one.stop) for one in labelled]).T
    spans: list[list[tuple[int, int]]] = [[] for _ in labelled]
    latest: dict[int, Pass] = {}
    for line in flown:
        shared = np.minimum(stops, line.stop) - np.maximum(starts, line.start)
        holders = np.flatnonzero((shared > _HOLDS_SHARE * (line.stop - line.start)) | (2 * shared > stops - starts))
        edges = [line.start, *starts[holders[1:]].tolist(), line.stop]
        for k, (start, stop) in zip(holders.tolist(), pairwise(edges), strict=False):
            if k in latest and _goes_on(latest[k], line):
                start = spans[k].pop()[0]
            spans[k].append((start, stop))
            latest[k] = line
    return spans


def _without_grazes(planned: Sequence[Pass]) -> list[Pass]:
    """A short match may be a turn that grazes a line, unless the match before or after it is more of that line."""
    return [
        one
        for k, one in enumerate(planned)
        if any(other.line == one.line and not other.is_short for other in planned[max(k - 1, 0) : k + 2])
    ]


def _lies_on(leg: Leg, line: Pass) -> bool:
    local = (np.array(leg.ends) - line.ends[0]) * np.conj(line.chord)
    return bool(np.abs(local.imag).max() < _REFLOWN_SHARE * abs(line.chord) ** 2)


def _short_line(label: Pass, legs: Sequence[Leg], lines: Sequence[Pass]) -> list[tuple[int, int]]:
    """The longest leg under a label that is parallel to the lines. If the label's line is among them, it lies on it."""
    namesakes = [line for line in lines if line.line == label.line]
    chords = np.array([line.chord for line in namesakes or lines])
    fitting = [
        leg
        for leg in legs
        if label.start <= leg.fixes[len(leg.fixes) // 2] < label.stop
        and axis_angle_deg(chords, leg.chord).min() < TRUE_DEG
        and (not namesakes or any(_lies_on(leg, line) for line in namesakes))
    ]
    if not fitting:
        return []
    longest = max(fitting, key=lambda leg: abs(leg.chord))
    return [(max(longest.fixes.item(0), label.start), min(longest.fixes.item(-1) + 1, label.stop))]


def _lone_line(
    label: Pass, is_outermost: bool, legs: Sequence[Leg], lines: Sequence[Pass], points: Points
) -> list[tuple[int, int]]:
    """What stays of a label with none of the `lines` under it. It is on a turn or a ferry, unless more shows."""
    whole = [(label.start, label.stop)]
    own = _fixes_of(label, points)
    if len(own) < (1 - _HOLDS_SHARE) * (label.stop - label.start):
        return whole  # An outage hides what was flown.
    short = _short_line(label, legs, lines)
    if short or any(line.line == label.line for line in lines):
        return short
    length_m = path_distance(np.r_[sample(own, _SAMPLE), own[-1]])[-1]
    is_ring = abs(label.chord) < _RING_SHARE * length_m
    is_turn = length_m < BRISK_TURN * np.median([abs(line.chord) for line in lines])
    is_ferry = is_outermost and abs(label.chord) < _STRAIGHT_SHARE * length_m
    return whole if is_ring or not (is_turn or is_ferry) else []


def _with_outages(label: Pass, start: int, stop: int, is_lost: Flags) -> tuple[int, int]:
    """A line's records, with those of its label that have no position and adjoin it: the line may go on in them."""
    reach = 1 + _OUTAGE_REACH * (stop - start)
    firsts, afters = np.add(runs(is_lost[label.start : label.stop]), label.start)
    adjoins = (afters >= start - reach) & (firsts <= stop + reach) & (afters - firsts > reach)
    return int(firsts[adjoins].min(initial=start)), int(afters[adjoins].max(initial=stop))


def _passes(labelled: Sequence[Pass], spans: Sequence[list[tuple[int, int]]], points: Points) -> list[Pass]:
    is_lost = np.isnan(points)
    found = (
        pass_over(label.line, points, *_with_outages(label, start, stop, is_lost))
        for label, own in zip(labelled, spans, strict=True)
        for start, stop in own
    )
    return [one for one in found if one]


def trimmed(
    labelled: Sequence[Pass], planned: Sequence[Pass], detected: Sequence[Pass], legs: Sequence[Leg], points: Points
) -> list[Pass]:
    """Labels cut back to the lines under them: those along planned lines, else those detected.

    They stay as they are unless most of them hold a line, with a turn besides.
    """
    if detected and np.median([_bend(one, points) for one in detected]) > _ARC:
        detected = []
    sources = [_without_grazes(planned), detected, planned]
    choices = zip(*(_lines_under_labels(labelled, flown) for flown in sources), strict=True)
    spans = [along_plan or of_block or short for along_plan, of_block, short in choices]
    cut = [one.stop - one.start - np.diff(own).sum() for one, own in zip(labelled, spans, strict=True) if own]
    if 2 * len(cut) < len(labelled) or np.median(cut) < _TURN_FIXES:
        return list(labelled)

    lines = _passes(labelled, spans, points)
    is_free = np.ones(len(points), bool)
    for line in lines:
        is_free[line.start : line.stop] = False
    for k, label in enumerate(labelled):
        free = label.start + np.flatnonzero(is_free[label.start : label.stop])
        if spans[k] or is_no_label(label.line) or not len(free):
            continue
        if rest := pass_over(label.line, points, free.item(0), free.item(-1) + 1):
            spans[k] = _lone_line(rest, k in (0, len(labelled) - 1), legs, lines, points)
    return without_overlaps(_passes(labelled, spans, points))
