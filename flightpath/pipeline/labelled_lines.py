"""The passes that a track's own line labels give."""

from typing import NamedTuple

from flightpath._utils.table import Table
from flightpath.stages.lines.chords import chords_of
from flightpath.stages.lines.labels import is_delivered, labelled_passes, run_on, trimmed, without_flickers
from flightpath.stages.lines.legs import find_legs
from flightpath.stages.lines.matching import PlannedLines
from flightpath.stages.lines.numbering import number_lines
from flightpath.stages.lines.passes import Pass
from flightpath.survey.columns import flown_points


class Labelled(NamedTuple):
    """`is_trimmed` says that the passes differ from the labels as they were logged.

    `is_default` says that one label covers a whole block, so that it names no line. There are then no passes.
    """

    passes: list[Pass]
    is_trimmed: bool = False
    is_default: bool = False


def labelled_lines(table: Table, plan: PlannedLines | None, trim: bool) -> Labelled:
    labels, points, piece = table["label"].dictionary_encode(), table["point"], table["piece"]
    given = labelled_passes(labels.indices.to_numpy(), labels.dictionary.to_pylist(), points)
    if not trim or is_delivered(given, piece):
        return Labelled(given)
    if len(labels.dictionary) == 1:
        (detected,) = number_lines(find_legs(chords_of(flown_points(table), piece)), 1)
        if len({one.line for one in detected}) > 1:
            return Labelled([], is_trimmed=True, is_default=True)
    passes = without_flickers(given)
    if run_on(given):
        chords = chords_of(flown := flown_points(table), piece)
        passes = trimmed(
            passes, plan.match(flown, chords) if plan else [], number_lines(find_legs(chords), 1)[0], points
        )
    return Labelled(passes, is_trimmed=passes != given)
