"""All judged fixes of one track, end to end, each with its place along and across its line."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from flightpath._utils.arrays import Flags, Floats, Ints, Points, as_floats
from flightpath.qc.model import Course
from flightpath.qc.track import FlownTrack, Stretch
from flightpath.stages.spikes.bridging import Status


class Heights(Protocol):
    def heights_m(self, points: Points) -> Floats: ...


class Surfaces(NamedTuple):
    """`altitude_offset_m` is how much higher an altitude reads than the surfaces count.

    `planned` has the altitudes of the planned lines, by their names.
    """

    terrain: Heights | None = None
    drape: Heights | None = None
    altitude_offset_m: float = 0.0
    planned: Mapping[str, Heights] = {}


class OnCourse(NamedTuple):
    """A stretch of a pass on its course. `direction` is the one to be flown."""

    stretch: Stretch
    course: Course
    along_m: Floats
    left_m: Floats
    direction: Points


class Fixes(NamedTuple):
    """What a measuring function gets. Each array has one value for each fix.

    A fix `is_measured` unless its position was interpolated or reckoned, or `is_shifted` between two GNSS jumps.
    `piece` changes from one pass to the next and at each jump. `ground` turns grid metres into true ones, and
    `link_m` is the usual distance between fixes. `usual_repeats` says how steady each column of heights is in the
    whole survey. `planned_left_m` is the distance to the left of the line, and NaN if that was not planned.
    """

    track: FlownTrack
    parts: Sequence[OnCourse]
    surfaces: Surfaces
    usual_repeats: Mapping[str, float | None]
    records: Ints
    points: Points
    along_m: Floats
    planned_left_m: Floats
    direction: Points
    is_measured: Flags
    is_reckoned: Flags
    is_shifted: Flags
    piece: Ints
    ground: Floats
    link_m: Floats

    @property
    def stride(self) -> int:
        return self.track.stride

    def column(self, name: str) -> Floats | None:
        """What was recorded at each fix, if the flight has that column."""
        if name not in self.track.table:
            return None
        return np.where(self.is_reckoned, np.nan, as_floats(self.track.table[name][self.records]))


def fixes_of(
    track: FlownTrack,
    parts: Sequence[OnCourse],
    is_shifted: Flags,
    surfaces: Surfaces,
    usual_repeats: Mapping[str, float | None],
) -> Fixes:
    counts = np.array([len(part.along_m) for part in parts])
    stops = np.cumsum(counts)
    records = np.concatenate([part.stretch.records for part in parts])
    is_reckoned = np.zeros(len(records), bool)
    is_reckoned[stops - counts] = [part.stretch.is_reckoned[0] for part in parts]
    is_reckoned[stops - 1] |= np.array([part.stretch.is_reckoned[1] for part in parts])

    is_new_piece = np.diff(track.table["piece"][records], prepend=0) != 0
    is_new_piece[stops - counts] = True
    is_new_piece |= is_reckoned | np.roll(is_reckoned, 1)
    return Fixes(
        track=track,
        parts=parts,
        surfaces=surfaces,
        usual_repeats=usual_repeats,
        records=records,
        points=np.concatenate([part.stretch.points for part in parts]),
        along_m=np.concatenate([part.along_m for part in parts]),
        planned_left_m=np.concatenate([part.left_m + (0 if part.course.is_planned else np.nan) for part in parts]),
        direction=np.concatenate([part.direction for part in parts]),
        is_measured=(track.table["status"][records] == Status.OK) & ~is_reckoned & ~is_shifted[records],
        is_reckoned=is_reckoned,
        is_shifted=is_shifted[records],
        piece=np.cumsum(is_new_piece),
        ground=np.repeat([part.course.ground for part in parts], counts),
        link_m=np.repeat([part.stretch.tolerances.link_m for part in parts], counts),
    )
