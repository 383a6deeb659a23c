"""All judged fixes of one track, end to end, each with its place along and across its line."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
import shapely

from flightpath._utils.arrays import Flags, Floats, Ints, Points, as_floats
from flightpath.qc.model import Course
from flightpath.qc.track import FlownTrack, Stretch
from flightpath.stages.spikes.bridging import Status


class Heights(Protocol):
    def heights_m(self, points: Points) -> Floats: ...


class Surfaces(NamedTuple):
    """The surfaces and areas that fixes are compared with.

    `altitude_offset_m` is subtracted from an altitude to bring it to the datum of the surfaces. `planned` has the
    altitudes of the planned lines, by their names. `zones` are Shapely areas in the grid.
    """

    terrain: Heights | None = None
    drape: Heights | None = None
    altitude_offset_m: float = 0.0
    planned: Mapping[str, Heights] = {}
    zones: Sequence[Any] = ()


class OnCourse(NamedTuple):
    """A stretch of a pass, placed on its course. `direction` is the direction of the line at each fix."""

    stretch: Stretch
    course: Course
    along_m: Floats
    left_m: Floats
    direction: Points


class Fixes(NamedTuple):
    """The input of a measuring function. Each array has one value for each fix.

    A fix `is_measured` unless its position was interpolated, was found by dead reckoning (`is_reckoned`), or lies
    between two GNSS jumps (`is_shifted`). `piece` is a number that changes with each pass and at each jump.

    `ground` is the factor from grid metres to ground metres, and `link_m` is the usual distance between fixes.
    `usual_repeats` says how often each column of heights usually repeats a value in the whole survey. `planned_left_m`
    is the distance to the left of the line, or NaN if the line was not planned. `zones` is the number of the last zone
    that contains the fix, counted from 1, or 0 outside all zones.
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
    zones: Ints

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
    points = np.concatenate([part.stretch.points for part in parts])
    zones = np.zeros(len(points), np.int16)
    for number, area in enumerate(surfaces.zones, 1):
        zones[shapely.contains_xy(area, points.real, points.imag)] = number
    return Fixes(
        zones=zones,
        track=track,
        parts=parts,
        surfaces=surfaces,
        usual_repeats=usual_repeats,
        records=records,
        points=points,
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
