"""Passes from the line label that each record carries."""

from collections.abc import Sequence

from flightpath._utils.arrays import Ints, Points, equal_runs
from flightpath.stages.lines.passes import Pass, pass_over

_MAX_UNLABELLED = 5


def labelled_passes(codes: Ints, names: Sequence[str], points: Points) -> list[Pass]:
    """One pass for each run of records with one label; `codes` index `names`.

    An empty label means no line. So does 0 where it recurs, as loggers write it on every turn.
    """
    starts, stops = equal_runs(codes)
    labels = [names[code] for code in codes[starts]]
    zeros = [label for label in labels if label.strip("0.") == "" and label]
    no_line = {"", *(zeros if len(zeros) > 1 else ())}
    spans: list[tuple[str, int, int]] = []
    for label, start, stop in zip(labels, starts.tolist(), stops.tolist(), strict=True):
        if label in no_line:
            continue
        if spans and spans[-1][0] == label and start - spans[-1][2] <= _MAX_UNLABELLED:
            start = spans.pop()[1]
        spans.append((label, start, stop))
    return [found for label, start, stop in spans if (found := pass_over(label, points, start, stop))]
