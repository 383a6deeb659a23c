"""The passes that a track's own line labels give."""

from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Ints, typical
from flightpath._utils.table import Table
from flightpath.pipeline.classify import SEAM_INTERVALS
from flightpath.stages.lines.chords import chords_of
from flightpath.stages.lines.labels import is_delivered, labelled_passes, run_on, split_at_reversals, without_flickers
from flightpath.stages.lines.legs import find_legs
from flightpath.stages.lines.matching import PlannedLines
from flightpath.stages.lines.numbering import number_lines
from flightpath.stages.lines.passes import Pass
from flightpath.stages.lines.trimming import trimmed
from flightpath.survey.columns import flown_points


class Labelled(NamedTuple):
    """`is_trimmed` says that the passes differ from the labels as they were logged.

    `is_default` says that one label covers a whole block, so that it names no line. There are then no passes.
    """

    passes: list[Pass]
    is_trimmed: bool = False
    is_default: bool = False


def _unbroken(table: Table) -> Ints:
    """A number for each record, which rises at each jump and each pause of the recording."""
    elapsed = np.diff(table["pace"], prepend=table["pace"][0])
    return table["piece"] + np.cumsum(elapsed > SEAM_INTERVALS * typical(elapsed), dtype=np.int32)


def labelled_lines(table: Table, plan: PlannedLines | None, trim: bool) -> Labelled:
    """With `trim`, the turns, ferry and flickers under the labels are left out."""
    labels = table["label"].dictionary_encode()
    points = table["point"]
    given = labelled_passes(labels.indices.to_numpy(), labels.dictionary.to_pylist(), points)
    if not trim or not given:
        return Labelled(given)
    if is_delivered(given, table["piece"]):
        passes = split_at_reversals(given, points, _unbroken(table))
        return Labelled(passes, is_trimmed=passes != given)
    never_changes = len(labels.dictionary) == 1
    if not (never_changes or run_on(given)):
        passes = without_flickers(given, [], table["standing"])
        return Labelled(passes, is_trimmed=passes != given)

    chords = chords_of(flown_points(table), table["piece"])
    legs = find_legs(chords)
    (detected,) = number_lines(legs, 1)
    if never_changes:
        is_block = len({one.line for one in detected}) > 1
        return Labelled([], is_trimmed=True, is_default=True) if is_block else Labelled(given)
    planned = plan.match(chords.points, chords) if plan else []
    passes = without_flickers(given, planned + detected, table["standing"])
    passes = trimmed(passes, planned, detected, legs, points)
    return Labelled(passes, is_trimmed=passes != given)
