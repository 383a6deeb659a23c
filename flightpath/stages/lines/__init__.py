"""Survey lines: which fixes of a flight belong to which line."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from flightpath._utils.arrays import as_floats, as_points
from flightpath.stages.lines.chords import chords_of
from flightpath.stages.lines.legs import find_legs
from flightpath.stages.lines.matching import PlannedLines
from flightpath.stages.lines.numbering import number_lines
from flightpath.stages.lines.passes import Pass, name_passes
from flightpath.stages.motion import noise_m, spike_size


def line_names(passes: Sequence[Pass], count: int) -> NDArray[np.object_]:
    names = np.full(count, "", object)
    for one in passes:
        names[one.start : one.stop] = one.name
    return names


def find_lines(
    easting: ArrayLike, northing: ArrayLike, planned: Mapping[str, ArrayLike] | None = None
) -> NDArray[np.object_]:
    """The line of each fix of one despiked flight; empty on turns and ferry.

    `planned` gives each planned line as rows of easting and northing. Without it, lines are detected.

    >>> east = np.r_[0:3000:30, 3000:0:-30, 0:3000:30]
    >>> find_lines(east, np.repeat([0, 200, 400], 100))[[50, 150, 250]].tolist()
    ['10', '20', '30']
    """
    points = as_points(easting, northing)
    chords = chords_of(points, noise_m(spike_size(np.arange(len(points), dtype=float), points), points))
    if planned:
        lines = {str(name): as_points(*as_floats(rows).T) for name, rows in planned.items()}
        passes = PlannedLines(lines).match(points, chords)
    else:
        (passes,) = number_lines(find_legs(chords), 1)
    name_passes(passes)
    return line_names(passes, len(points))
