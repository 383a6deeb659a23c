"""The altitudes of the planned lines, which `qc.drape` checks where it has no surface."""

from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Floats, Points
from flightpath.qc.fixes import Fixes


class PlannedDrape(NamedTuple):
    """A substitute for a drape surface: each fix of a track gets the planned altitude of its line."""

    fixes: Fixes

    def heights_m(self, points: Points) -> Floats:
        """The planned altitude at each fix. `points` must be the points of `fixes`."""
        heights_m = np.full(len(points), np.nan)
        start = 0
        for part in self.fixes.parts:
            stop = start + len(part.along_m)
            if part.course.is_planned and (planned := self.fixes.surfaces.planned.get(part.course.name)):
                heights_m[start:stop] = planned.heights_m(points[start:stop])
            start = stop
        return heights_m
