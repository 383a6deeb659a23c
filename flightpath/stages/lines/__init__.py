"""Survey lines: which fixes of a flight belong to which line. docs/methods.md states the model.

`chords` gives the track a heading. `best_path` follows it through the `references`, and `matching` makes passes of
that path. Where no line was planned, `inferring` makes one from `outlines`, which come from `labels` or from the
detector: `legs` finds where the track keeps its course, `chains` which legs make `blocks`, `edges` where those end,
and `numbering` their names.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from flightpath._utils import arguments
from flightpath._utils.arrays import as_points
from flightpath.stages.lines.chords import chords_of
from flightpath.stages.lines.legs import find_legs
from flightpath.stages.lines.matching import match
from flightpath.stages.lines.numbering import number_lines
from flightpath.stages.lines.passes import Pass, names_of
from flightpath.stages.lines.references import ReferenceLines
from flightpath.stages.record import motion_of


def line_names(passes: Sequence[Pass], count: int) -> NDArray[np.object_]:
    names = np.full(count, "", object)
    for line_pass, name in zip(passes, names_of(passes), strict=True):
        names[line_pass.start : line_pass.stop] = name
    return names


def find_lines(
    easting: ArrayLike, northing: ArrayLike, planned: Mapping[str, ArrayLike] | None = None
) -> NDArray[np.object_]:
    """The line of each fix of one despiked flight; empty on turns and ferry.

    Parameters
    ----------
    easting, northing
        Metres in one plane, in flight order. NaN is a fix with no position.
    planned
        Each planned line by its name, as rows of easting and northing. Without it, lines are detected.

    Returns
    -------
    numpy.ndarray
        One name for each fix. A second pass of line 120 is "120.1". Detected traverses are numbered 10,
        20, ... and ties from 9010.

    Examples
    --------
    >>> east = np.r_[0:3000:30, 3000:0:-30, 0:3000:30]
    >>> find_lines(east, np.repeat([0, 200, 400], 100))[[50, 150, 250]].tolist()
    ['10', '20', '30']
    """
    points = as_points(*arguments.series(easting=easting, northing=northing))
    lines = {} if planned is None else arguments.polylines("planned", planned)
    known = np.flatnonzero(np.isfinite(points))
    points[known[~motion_of(known.astype(float), points[known]).under_way]] = np.nan
    chords = chords_of(points)
    if lines:
        passes = match(ReferenceLines(lines), chords, chords.jump)
    else:
        (passes,) = number_lines(find_legs(chords), 1)
    return line_names(passes, len(points))
