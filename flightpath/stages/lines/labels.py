"""The runs of records that carry one line label, and whether the operator set each for its line alone."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Flags, Ints, Points, equal_runs, path_distance, running_total, sample
from flightpath.stages.lines.passes import is_no_label

# An operator needs a few records to change a label. Up to this many records without a label do not interrupt it.
CHANGING_RECORDS = 5
# A label that lasts fewer records than this may have been scrolled through.
BRIEF_RECORDS = 10
# If the recording breaks at this share of the changes of label, the turns were cut out of it.
_BROKEN_SHARE = 0.3
# A file with one label holds only its line if its ends are this share of its length apart.
_STRAIGHT_SHARE = 0.9


class Label(NamedTuple):
    """Records `start` to `stop` (exclusive) carry this label.

    It `is_exact` if it was switched on and off for its line, or if the turns were cut out. Otherwise it may run on
    through a turn or a ferry. One that `is_brief` may be a mere flicker.
    """

    name: str
    start: int
    stop: int
    is_exact: bool = False
    is_brief: bool = False


def label_runs(codes: Ints, names: Sequence[str]) -> list[Label]:
    """Each run of records with one label; `codes` index `names`.

    An empty label means no line. So does 0 where it recurs, as loggers write it on every turn.
    """
    starts, stops = equal_runs(codes)
    runs = [names[code] for code in codes[starts]]
    zeros = [name for name in runs if name and is_no_label(name)]
    no_line = {"", *(zeros if len(zeros) > 1 else ())}
    labels: list[Label] = []
    for name, start, stop in zip(runs, starts.tolist(), stops.tolist(), strict=True):
        if name in no_line:
            continue
        if labels and labels[-1].name == name and start - labels[-1].stop <= CHANGING_RECORDS:
            start = labels.pop().start
        labels.append(Label(name, start, stop))
    return labels


def follows_at_once(label: Label, later: Label) -> bool:
    return later.start - label.stop <= CHANGING_RECORDS


def _is_cut_to_its_lines(labels: Sequence[Label], points: Points, piece: Ints) -> bool:
    """Whether the turns and the ferry were cut out of the record, as in delivered data."""
    if len(labels) > 1:
        is_broken = [piece[label.stop - 1] != piece[later.start] for label, later in pairwise(labels)]
        return sum(is_broken) > _BROKEN_SHARE * len(is_broken)
    fixes = sample(points[np.isfinite(points)], 100)
    is_whole = labels[0].stop - labels[0].start == len(points) and len(fixes) > 1
    return is_whole and abs(fixes[-1] - fixes[0]) > _STRAIGHT_SHARE * path_distance(fixes)[-1]


def judged_labels(labels: Sequence[Label], points: Points, piece: Ints, seams: Ints, standing: Flags) -> list[Label]:
    """The labels, each marked if it is exact or brief. `piece` rises at each jump, and `seams` at each pause too."""
    if not labels:
        return []
    if _is_cut_to_its_lines(labels, points, piece):
        # Where a turn was cut out from under a label, the operator had left it on for the next line too.
        return [
            Label(label.name, label.start + int(start), label.start + int(stop), is_exact=True)
            for label in labels
            for start, stop in zip(*equal_runs(seams[label.start : label.stop]), strict=True)
        ]
    moving = running_total(~standing)
    runs_on = [labels[0].start == 0, *map(follows_at_once, labels, labels[1:]), labels[-1].stop == len(points)]
    return [
        label._replace(
            is_exact=not (runs_on[k] or runs_on[k + 1]),
            is_brief=bool(moving[label.stop] - moving[label.start] < BRIEF_RECORDS),
        )
        for k, label in enumerate(labels)
    ]
