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
# Links are indexed in runs of this many. Longer runs make the search tree smaller, but each pair slower to test.
_RUN = 12
_PAIRS_AT_ONCE = 4000


class Strands(NamedTuple):
    """The fixes of several passes, one pass after the other. A link joins two fixes with the same `owner`.

    `owner` is an index into `lines`, `source` into `flights`, and `record` into the track. `is_measured` is true if the
    link after the fix is short enough to interpolate an altitude along it.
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
        run_points = self.points[self.fixes_of(first)]
        return first, shapely.box(
            run_points.real.min(1), run_points.imag.min(1), run_points.real.max(1), run_points.imag.max(1)
        )

    def fixes_of(self, first: Ints) -> Ints:
        """The fixes of each run. If the pass ends before the run is full, its last fix is repeated."""
        last = np.searchsorted(self.owner, self.owner[first], side="right") - 1
        return np.minimum(first[:, None] + np.arange(_RUN + 1), last[:, None])

    def at(self, link: Ints, share: Floats) -> tuple[list[str], list[str], Floats, Floats]:
        """The line, flight, fiducial and altitude at the fraction `share` of each link."""
        altitude_m = self.altitude_m[link] + share * (self.altitude_m[link + 1] - self.altitude_m[link])
        is_one_file = self.source[link] == self.source[link + 1]
        fiducial = self.fiducial[link] + share * (self.fiducial[link + 1] - self.fiducial[link]) * is_one_file
        lines = [self.lines[k] for k in self.owner[link]]
        flights = [self.flights[k] for k in self.source[link]]
        return lines, flights, fiducial.round(3), np.where(self.is_measured[link], altitude_m, np.nan)


def _fill_missing_altitudes(altitude_m: Floats, points: Points, longest_m: float) -> Floats:
    """Interpolate missing altitudes where the known altitudes on both sides are at most `longest_m` apart."""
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
    passes = [flown_pass for flown_pass in track.passes if flown_pass.is_tie == ties]
    if not passes:
        return None
    table = track.table
    altitude_m = as_floats(table["altitude_m"]) if "altitude_m" in table else np.full(len(table), np.nan)
    altitude_m = np.where(repeats_in(altitude_m).stuck, np.nan, altitude_m)
    parts = []
    for flown_pass in passes:
        records, tolerances = track.counting(flown_pass.start, flown_pass.stop, gap)
        if len(records) < 2:
            continue
        points = table["point"][records]
        parts.append(
            Strands(
                lines=[flown_pass.name],
                flights=[source.name for source in track.sources],
                owner=np.zeros(len(records), np.int32),
                source=sources_at(track.sources, records),
                record=records,
                points=points,
                fiducial=table["fiducial"][records],
                altitude_m=_fill_missing_altitudes(altitude_m[records], points, tolerances.values_m),
                is_measured=np.r_[np.abs(np.diff(points)) <= tolerances.allowed_m, False],
            )
        )
    return Strands.joined(parts) if parts else None


def _left_of_links(start: Points, end: Points, points: Points) -> Floats:
    """How far points lie to the left of links, times the links' lengths."""
    return ((points - start) * np.conj(end - start)).imag


def _crossing_links(
    lines: Strands, ties: Strands, line_fixes: Ints, tie_fixes: Ints
) -> tuple[Ints, Ints, Floats, Floats]:
    """Find the links that cross in pairs of runs.

    Returns the link of the traverse, the link of the tie, and the fraction of each at which they cross.
    """
    line_points = lines.points[line_fixes][:, :, None]
    tie_points = ties.points[tie_fixes][:, None, :]
    of_line = _left_of_links(tie_points[:, :, :-1], tie_points[:, :, 1:], line_points)
    of_tie = _left_of_links(line_points[:, :-1], line_points[:, 1:], tie_points)
    # A fix that lies exactly on the other line counts as left of it, so that no crossing is found twice.
    pair, j, k = np.nonzero(np.diff(of_line >= 0, axis=1) & np.diff(of_tie >= 0, axis=2))
    fraction = of_line[pair, j, k] / (of_line[pair, j, k] - of_line[pair, j + 1, k])
    return (
        line_fixes[pair, j],
        tie_fixes[pair, k],
        fraction,
        of_tie[pair, j, k] / (of_tie[pair, j, k] - of_tie[pair, j, k + 1]),
    )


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
        crossing_links = [
            _crossing_links(lines, ties, lines.fixes_of(first[a]), ties.fixes_of(self._first[b])) for a, b in batches
        ]
        link, tie_link, share, tie_share = map(np.concatenate, zip(*crossing_links, strict=True))
        line, flight, fiducial, altitude_m = lines.at(link, share)
        tie, tie_flight, tie_fiducial, tie_altitude_m = ties.at(tie_link, tie_share)
        place = lines.points[link] + share * (lines.points[link + 1] - lines.points[link])
        values = (
            line, tie, fiducial, tie_fiducial, place.real, place.imag,
            altitude_m, tie_altitude_m, altitude_m - tie_altitude_m, flight, tie_flight,
            lines.record[link], ties.record[tie_link],
        )  # fmt: skip
        return pd.DataFrame(dict(zip((*COLUMNS, *RECORDS), values, strict=True))).iloc[np.lexsort((share, link))]
