"""Passes from the line label that each record carries."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from flightpath._utils.arrays import Flags, Ints, Points, axis_angle_deg, equal_runs, running_total
from flightpath.stages.lines.blocks import PARALLEL_DEG
from flightpath.stages.lines.passes import Pass, is_no_label, pass_over

# A label that comes back after this many records without one goes on.
_MAX_UNLABELLED = 5
# A label is brief if it lasts fewer fixes than this,
_BRIEF_FIXES = 10
# or less than this share of the usual label.
_BRIEF_SHARE = 0.03
# Where fixes are so sparse that all labels have few, it must still be under this share.
_SPARSE_SHARE = 0.25
# Where the record breaks at this share of the changes of label, that is no pause but the way it was cut.
_BROKEN_SHARE = 0.3


def labelled_passes(codes: Ints, names: Sequence[str], points: Points) -> list[Pass]:
    """One pass for each run of records with one label; `codes` index `names`.

    An empty label means no line. So does 0 where it recurs, as loggers write it on every turn.
    """
    starts, stops = equal_runs(codes)
    labels = [names[code] for code in codes[starts]]
    zeros = [label for label in labels if label and is_no_label(label)]
    no_line = {"", *(zeros if len(zeros) > 1 else ())}
    spans: list[tuple[str, int, int]] = []
    for label, start, stop in zip(labels, starts.tolist(), stops.tolist(), strict=True):
        if label in no_line:
            continue
        if spans and spans[-1][0] == label and start - spans[-1][2] <= _MAX_UNLABELLED:
            start = spans.pop()[1]
        spans.append((label, start, stop))
    passes = [pass_over(label, points, start, stop) for label, start, stop in spans]
    return [one for one in passes if one]


def is_delivered(labelled: Sequence[Pass], piece: Ints) -> bool:
    """Whether the turns were cut out of the record, which then breaks from one label to the next."""
    broken = [piece[one.stop - 1] != piece[later.start] for one, later in pairwise(labelled)]
    return sum(broken) > _BROKEN_SHARE * len(broken)


def split_at_reversals(labelled: Sequence[Pass], points: Points, piece: Ints) -> list[Pass]:
    """Where a turn was cut out from under a label, the operator had left it on for the next line too."""
    passes = []
    for one in labelled:
        starts, stops = equal_runs(piece[one.start : one.stop])
        is_long = stops - starts >= _BRIEF_FIXES
        spans = zip((one.start + starts[is_long]).tolist(), (one.start + stops[is_long]).tolist(), strict=True)
        parts = [part for span in spans if (part := pass_over(one.line, points, *span))] if len(starts) > 1 else []
        cuts = [later.start for part, later in pairwise(parts) if _is_reversed(part.chord, later.chord)]
        if not cuts:
            passes.append(one)
            continue
        passes += filter(None, (pass_over(one.line, points, *span) for span in pairwise([one.start, *cuts, one.stop])))
    return passes


def _is_reversed(first: complex, second: complex) -> bool:
    return (first * second.conjugate()).real < 0 and axis_angle_deg(first, second) < PARALLEL_DEG


def run_on(labelled: Sequence[Pass]) -> bool:
    """Whether labels mostly follow each other at once, so that the turns must be under them."""
    abutting = [later.start - one.stop <= _MAX_UNLABELLED for one, later in pairwise(labelled)]
    return 2 * sum(abutting) >= len(abutting) > 0


def _flickers(labelled: Sequence[Pass], flown: Sequence[Pass], standing: Flags) -> Flags:
    """Which labels are brief, and no short lines."""
    starts, stops = np.array([(one.start, one.stop) for one in labelled]).T
    moved = running_total(~standing)
    counts = moved[stops] - moved[starts]
    # The usual label is the one that the usual record has, which no number of flickers changes.
    rising = np.sort(counts)
    usual = rising[np.searchsorted(np.cumsum(rising), rising.sum() / 2)]
    is_brief = counts < min(max(_BRIEF_FIXES, _BRIEF_SHARE * usual), _SPARSE_SHARE * usual)

    touches = starts[1:] == stops[:-1]
    is_alone = ~(np.r_[False, touches] | np.r_[touches, False])
    chords = np.array([one.chord for one in labelled])
    line_starts, line_stops = np.array([(line.start, line.stop) for line in flown], int).reshape(-1, 2).T
    flickers = is_brief.copy()
    for k in np.flatnonzero(is_brief):
        shared = np.minimum(line_stops, stops[k]) - np.maximum(line_starts, starts[k])
        holds_a_line = (2 * shared > line_stops - line_starts).any()
        is_parallel = chords[k] != 0 and (axis_angle_deg(chords[~is_brief], chords[k]) < PARALLEL_DEG).any()
        flickers[k] = not (holds_a_line or (is_alone[k] and is_parallel))
    return flickers


def without_flickers(labelled: Sequence[Pass], flown: Sequence[Pass], standing: Flags) -> list[Pass]:
    """Without the labels that an operator scrolled through. A label that they interrupted goes on.

    A brief label stays if it holds most of a `flown` line, or was set by itself and runs parallel to a longer one.
    """
    kept: list[Pass] = []
    reached = -1  # the end of the last label that was kept, and of the flickers that follow it at once
    for one, is_flicker in zip(labelled, _flickers(labelled, flown, standing), strict=True):
        follows = one.start == reached
        if is_flicker:
            reached = one.stop if follows else reached
            continue
        if follows and kept[-1].line == one.line:
            kept[-1] = kept[-1]._replace(stop=one.stop, ends=(kept[-1].ends[0], one.ends[1]))
        else:
            kept.append(one)
        reached = one.stop
    return kept
