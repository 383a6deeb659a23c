"""Where ties cross traverses, and how their altitudes differ there."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from flightpath._utils.arrays import Flags, Floats, Ints, Points, as_floats, equal_runs, path_distance
from flightpath.qc.model import sources_at
from flightpath.qc.rule import Rule
from flightpath.qc.stuck import repeats_in
from flightpath.qc.track import FlownTrack

COLUMNS = (
    "line", "tie", "fiducial", "tie_fiducial", "easting", "northing",
    "altitude_m", "tie_altitude_m", "difference_m", "flight", "tie_flight",
)  # fmt: skip
# The records of both tracks, which only the check needs.
RECORDS = ("record", "tie_record")
# Links are indexed in runs of this many. Longer runs make the tree smaller, and each pair dearer to test.
_RUN = 12
_PAIRS_AT_ONCE = 4000


class Strands(NamedTuple):
    """Passes laid end to end, with every fix. A link joins two fixes that have one `owner`.

    `owner` indexes `lines`, `source` indexes `flights`, and `record` its track. `is_measured` says, for the link
    after each fix, that it is short enough to interpolate an altitude along.
    """

    lines: list[str]
    flights: list[str]
    owner: Ints
    source: Ints
    record: Ints
    points: Points
    fiducial: Floats
    altitude_m: Floats
    is_measured: Flags

    @classmethod
    def joined(cls, parts: Sequence["Strands"]) -> "Strands":
        lines_before = np.cumsum([0, *(len(part.lines) for part in parts)])
        flights_before = np.cumsum([0, *(len(part.flights) for part in parts)])
        return cls(
            lines=[line for part in parts for line in part.lines],
            flights=[flight for part in parts for flight in part.flights],
            owner=np.concatenate([part.owner + lines_before[k] for k, part in enumerate(parts)]),
            source=np.concatenate([part.source + flights_before[k] for k, part in enumerate(parts)]),
            record=np.concatenate([part.record for part in parts]),
            points=np.concatenate([part.points for part in parts]),
            fiducial=np.concatenate([part.fiducial for part in parts]),
            altitude_m=np.concatenate([part.altitude_m for part in parts]),
            is_measured=np.concatenate([part.is_measured for part in parts]),
        )

    def runs(self) -> tuple[Ints, np.ndarray]:
        """The first fix of each run of links, and the box around the run."""
        starts, stops = equal_runs(self.owner)
        first = np.concatenate([np.arange(start, stop - 1, _RUN) for start, stop in zip(starts, stops, strict=True)])
        own = self.points[self.fixes_of(first)]
        return first, shapely.box(own.real.min(1), own.imag.min(1), own.real.max(1), own.imag.max(1))

    def fixes_of(self, first: Ints) -> Ints:
        """The fixes of each run. One that its pass cuts short repeats its last."""
        last = np.searchsorted(self.owner, self.owner[first], side="right") - 1
        return np.minimum(first[:, None] + np.arange(_RUN + 1), last[:, None])

    def at(self, link: Ints, share: Floats) -> tuple[list[str], list[str], Floats, Floats]:
        """Line, flight, fiducial and altitude at a share of each link."""
        altitude_m = self.altitude_m[link] + share * (self.altitude_m[link + 1] - self.altitude_m[link])
        is_one_file = self.source[link] == self.source[link + 1]
        fiducial = self.fiducial[link] + share * (self.fiducial[link + 1] - self.fiducial[link]) * is_one_file
        lines = [self.lines[k] for k in self.owner[link]]
        flights = [self.flights[k] for k in self.source[link]]
        return lines, flights, fiducial.round(3), np.where(self.is_measured[link], altitude_m, np.nan)


def _filled(altitude_m: Floats, points: Points, longest_m: float) -> Floats:
    """With the few altitudes that are missing filled in from those close by."""
    known = np.flatnonzero(np.isfinite(altitude_m))
    if len(known) in (0, len(points)):
        return altitude_m
    along_m = path_distance(points)
    after = np.searchsorted(known, np.arange(len(points)))
    apart_m = np.diff(np.r_[-np.inf, along_m[known], np.inf])[after]
    is_far = np.isnan(altitude_m) & (apart_m > longest_m)
    return np.where(is_far, np.nan, np.interp(along_m, along_m[known], altitude_m[known]))


def strands_of(track: FlownTrack, gap: Rule, ties: bool) -> Strands | None:
    """A track's ties, or its traverses, with every position and altitude."""
    passes = [one for one in track.passes if one.is_tie == ties]
    if not passes:
        return None
    table = track.table
    altitude_m = as_floats(table["altitude_m"]) if "altitude_m" in table else np.full(len(table), np.nan)
    altitude_m = np.where(repeats_in(altitude_m).stuck, np.nan, altitude_m)
    parts = []
    for one in passes:
        own, tolerances = track.counting(one.start, one.stop, gap)
        if len(own) < 2:
            continue
        points = table["point"][own]
        parts.append(
            Strands(
                lines=[one.name],
                flights=[source.name for source in track.sources],
                owner=np.zeros(len(own), np.int32),
                source=sources_at(track.sources, own),
                record=own,
                points=points,
                fiducial=table["fiducial"][own],
                altitude_m=_filled(altitude_m[own], points, tolerances.values_m),
                is_measured=np.r_[np.abs(np.diff(points)) <= tolerances.allowed_m, False],
            )
        )
    return Strands.joined(parts) if parts else None


def _sides(start: Points, end: Points, points: Points) -> Floats:
    """How far points lie to the left of links, times the links' lengths."""
    return ((points - start) * np.conj(end - start)).imag


def _meetings(lines: Strands, ties: Strands, own: Ints, other: Ints) -> tuple[Ints, Ints, Floats, Floats]:
    """The pairs of links that cross, among these pairs of runs, and the share of each at which they do."""
    first = lines.points[own][:, :, None]
    second = ties.points[other][:, None, :]
    of_line = _sides(second[:, :, :-1], second[:, :, 1:], first)
    of_tie = _sides(first[:, :-1], first[:, 1:], second)
    # A fix that lies exactly on the other line counts as left of it, so that no crossing is found twice.
    pair, j, k = np.nonzero(np.diff(of_line >= 0, axis=1) & np.diff(of_tie >= 0, axis=2))
    share = of_line[pair, j, k] / (of_line[pair, j, k] - of_line[pair, j + 1, k])
    return own[pair, j], other[pair, k], share, of_tie[pair, j, k] / (of_tie[pair, j, k] - of_tie[pair, j, k + 1])


class Ties:
    """The ties of a survey, indexed so that finding all crossings takes a time of n log n."""

    def __init__(self, strands: Strands) -> None:
        self._strands = strands
        self._first, boxes = strands.runs()
        self._tree = shapely.STRtree(boxes)

    def crossings(self, lines: Strands) -> pd.DataFrame:
        """The rows of crossings.csv for these traverses, in the order flown."""
        first, boxes = lines.runs()
        near = self._tree.query(boxes)
        ties = self._strands
        batches = np.array_split(near, near.shape[1] // _PAIRS_AT_ONCE + 1, axis=1)
        found = [_meetings(lines, ties, lines.fixes_of(first[a]), ties.fixes_of(self._first[b])) for a, b in batches]
        link, tie_link, share, tie_share = map(np.concatenate, zip(*found, strict=True))
        line, flight, fiducial, altitude_m = lines.at(link, share)
        tie, tie_flight, tie_fiducial, tie_altitude_m = ties.at(tie_link, tie_share)
        place = lines.points[link] + share * (lines.points[link + 1] - lines.points[link])
        values = (
            line, tie, fiducial, tie_fiducial, place.real, place.imag,
            altitude_m, tie_altitude_m, altitude_m - tie_altitude_m, flight, tie_flight,
            lines.record[link], ties.record[tie_link],
        )  # fmt: skip
        return pd.DataFrame(dict(zip((*COLUMNS, *RECORDS), values, strict=True))).iloc[np.lexsort((share, link))]
