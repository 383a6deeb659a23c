"""Passes from the line label that each record carries."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from flightpath._utils.arrays import Ints, Points, equal_runs, path_distance, sample
from flightpath.stages.lines.passes import Pass, pass_over, without_overlaps

# A label that comes back after this many records without one goes on.
_MAX_UNLABELLED = 5
# A label flickers if it lasts fewer fixes than this, or less than this share of the usual label.
_FLICKER_FIXES, _FLICKER_SHARE = 10, 0.03
# Where the record breaks at this share of the changes of label, that is no pause but the way it was cut.
_BROKEN_SHARE = 0.3
# A label that holds this much of a flown line holds all of it, however late the operator switched.
_OWNS_SHARE = 0.7
# A turn takes at least this many fixes. With fewer between the lines, the turns were cut out already.
_TURN_FIXES = 3
# A label is a line of its own, though it fits no block, if its ends are this share of its length apart.
_STRAIGHT_SHARE = 0.85
# Detected lines that bend by this angle are mere arcs of contour lines, and do not show where those end.
_ARC = np.radians(30)
_TURNS_BACK = np.radians(120)


def _is_zero(label: str) -> bool:
    return label != "" and label.strip("0.") == ""


def labelled_passes(codes: Ints, names: Sequence[str], points: Points) -> list[Pass]:
    """One pass for each run of records with one label; `codes` index `names`.

    An empty label means no line. So does 0 where it recurs, as loggers write it on every turn.
    """
    starts, stops = equal_runs(codes)
    labels = [names[code] for code in codes[starts]]
    zeros = list(filter(_is_zero, labels))
    no_line = {"", *(zeros if len(zeros) > 1 else ())}
    spans: list[tuple[str, int, int]] = []
    for label, start, stop in zip(labels, starts.tolist(), stops.tolist(), strict=True):
        if label in no_line:
            continue
        if spans and spans[-1][0] == label and start - spans[-1][2] <= _MAX_UNLABELLED:
            start = spans.pop()[1]
        spans.append((label, start, stop))
    return [found for label, start, stop in spans if (found := pass_over(label, points, start, stop))]


def is_delivered(labelled: Sequence[Pass], piece: Ints) -> bool:
    """Whether the turns were cut out of the record, which then breaks from one label to the next."""
    broken = [piece[one.stop - 1] != piece[later.start] for one, later in pairwise(labelled)]
    return sum(broken) > _BROKEN_SHARE * len(broken)


def run_on(labelled: Sequence[Pass]) -> bool:
    """Whether labels mostly follow each other at once, so that the turns must be under them."""
    abutting = [later.start - one.stop <= _MAX_UNLABELLED for one, later in pairwise(labelled)]
    return 2 * sum(abutting) >= len(abutting) > 0


def without_flickers(labelled: Sequence[Pass]) -> list[Pass]:
    """Without the labels that an operator scrolled through. A label that they interrupted goes on."""
    counts = np.sort([one.stop - one.start for one in labelled])
    # The usual label is the one that the usual record has, which no number of flickers changes.
    usual = counts[np.searchsorted(np.cumsum(counts), counts.sum() / 2)] if len(counts) else 0
    shortest = min(max(_FLICKER_FIXES, _FLICKER_SHARE * usual), usual / 4)
    kept: list[Pass] = []
    reached = -1  # the end of the last label that was kept, and of the flickers that follow it at once
    for one in labelled:
        if one.stop - one.start < shortest:
            reached = one.stop if one.start == reached else reached
            continue
        if kept and one.start == reached and kept[-1].line == one.line:
            one = one._replace(start=kept[-1].start, ends=(kept.pop().ends[0], one.ends[1]))
        kept.append(one)
        reached = one.stop
    return kept


def _goes_on(one: Pass, later: Pass) -> bool:
    """Whether a line resumes after a swerve, or bends round a corner, rather than turns back."""
    is_near = later.start - one.stop < min(one.stop - one.start, later.stop - later.start) / 4
    return abs(np.angle(later.chord / one.chord)) < _TURNS_BACK and (is_near or one.line == later.line)


def _bend(one: Pass, points: Points) -> float:
    """The angle between the first and the last fifth of a pass."""
    own = points[one.start : one.stop]
    own = own[np.isfinite(own)]
    fifth = max(len(own) // 5, 1) if len(own) > 1 else 0
    return float(abs(np.angle((own[-1] - own[-1 - fifth]) * np.conj(own[fifth] - own[0]))))


def _overlapping(labelled: Sequence[Pass], flown: Sequence[Pass]) -> list[list[Pass]]:
    """For each label, the flown lines that share fixes with it. One long flight may have thousands of both."""
    starts, stops = np.array([(line.start, line.stop) for line in flown], int).reshape(-1, 2).T
    return [[flown[k] for k in np.flatnonzero((starts < one.stop) & (stops > one.start)).tolist()] for one in labelled]


def _flown_under(label: Pass, flown: Sequence[Pass], points: Points) -> list[Pass]:
    """The parts of the flown lines that bear this label. Parts that go on from each other are one pass."""
    spans: list[tuple[Pass, int, int]] = []
    for line in flown:
        start, stop = max(line.start, label.start), min(line.stop, label.stop)
        share = (stop - start) / (line.stop - line.start)
        if share >= _OWNS_SHARE:
            start, stop = line.start, line.stop
        elif share <= 1 - _OWNS_SHARE:
            continue
        if spans and _goes_on(spans[-1][0], line):
            start = spans.pop()[1]
        spans.append((line, start, stop))
    return [found for _, start, stop in spans if (found := pass_over(label.line, points, start, stop))]


def _is_straight(label: Pass, points: Points) -> bool:
    own = sample(points[label.start : label.stop], 20)
    return abs(label.chord) > _STRAIGHT_SHARE * path_distance(own[np.isfinite(own)])[-1:].sum()


def trimmed(labelled: Sequence[Pass], planned: Sequence[Pass], detected: Sequence[Pass], points: Points) -> list[Pass]:
    """Labels that run on, cut back to the lines flown under them: those along the plan, else those detected.

    They stay as they are unless most of them hold a line, with a turn besides.
    """
    if detected and np.median([_bend(one, points) for one in detected]) > _ARC:
        detected = []
    of_plan, of_track = _overlapping(labelled, planned), _overlapping(labelled, detected)
    found = [
        _flown_under(one, first, points) or _flown_under(one, second, points)
        for one, first, second in zip(labelled, of_plan, of_track, strict=True)
    ]
    cut = [
        one.stop - one.start - sum(part.stop - part.start for part in own)
        for one, own in zip(labelled, found, strict=True)
        if own
    ]
    if 2 * len(cut) < len(labelled) or np.median(cut) < _TURN_FIXES:
        return list(labelled)
    passes = [part for own in found for part in own]
    names = {part.line for part in passes}
    least_m = np.median([abs(part.chord) for part in passes]) / 2
    # What is left is ferry under a stale label, or a lone line.
    lone = [
        one
        for one in labelled
        if not (
            one.line in names or _is_zero(one.line) or any(p.start < one.stop and one.start < p.stop for p in passes)
        )
    ]
    return without_overlaps(passes + [one for one in lone if abs(one.chord) > least_m and _is_straight(one, points)])
