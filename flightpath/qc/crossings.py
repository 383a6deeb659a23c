"""Where ties cross traverses, how their altitudes differ there, and which of the two is to blame."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from flightpath._utils.arrays import Flags, Floats, Ints, Points, equal_runs, grouped, path_distance
from flightpath.qc.model import PATH_POINTS, Contribution, Finding, Lack, Trace, statistics_of
from flightpath.qc.rule import Rule, offending
from flightpath.stages.lines.polyline import Polyline

COLUMNS = (
    "line", "tie", "fiducial", "tie_fiducial", "easting", "northing",
    "altitude_m", "tie_altitude_m", "difference_m", "flight", "tie_flight",
)  # fmt: skip
# Links are indexed in runs of this many. Longer runs make the tree smaller, and each pair dearer to test.
_RUN = 12
_PAIRS_AT_ONCE = 4000


class Strands(NamedTuple):
    """Passes laid end to end, with every fix. A link joins two fixes that have one `owner`.

    `owner` indexes `lines` and `flights`. `is_measured` says, for the link after each fix, that it is no hole.
    """

    lines: list[str]
    flights: list[str]
    owner: Ints
    points: Points
    fiducial: Floats
    altitude_m: Floats
    is_measured: Flags

    @classmethod
    def joined(cls, parts: Sequence["Strands"]) -> "Strands":
        before = np.cumsum([0, *(len(part.lines) for part in parts)])
        return cls(
            [line for part in parts for line in part.lines],
            [flight for part in parts for flight in part.flights],
            np.concatenate([part.owner + count for part, count in zip(parts, before, strict=False)]),
            *(
                np.concatenate([getattr(part, name) for part in parts])
                for name in ("points", "fiducial", "altitude_m", "is_measured")
            ),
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
        fiducial, altitude_m = (v[link] + share * (v[link + 1] - v[link]) for v in (self.fiducial, self.altitude_m))
        lines, flights = ([names[k] for k in self.owner[link]] for names in (self.lines, self.flights))
        return lines, flights, fiducial.round(3), np.where(self.is_measured[link], altitude_m, np.nan)


def _sides(start: Points, end: Points, points: Points) -> Floats:
    """How far points lie to the left of links, times the links' lengths."""
    return ((points - start) * np.conj(end - start)).imag


def _meetings(lines: Strands, ties: Strands, own: Ints, other: Ints) -> tuple[Ints, Ints, Floats, Floats]:
    """The pairs of links that cross, among these pairs of runs, and the share of each at which they do."""
    first, second = lines.points[own][:, :, None], ties.points[other][:, None, :]
    of_line, of_tie = _sides(second[:, :, :-1], second[:, :, 1:], first), _sides(first[:, :-1], first[:, 1:], second)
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
        near, ties = self._tree.query(boxes), self._strands
        batches = np.array_split(near, near.shape[1] // _PAIRS_AT_ONCE + 1, axis=1)
        found = [_meetings(lines, ties, lines.fixes_of(first[a]), ties.fixes_of(self._first[b])) for a, b in batches]
        link, tie_link, share, tie_share = map(np.concatenate, zip(*found, strict=True))
        (line, flight, fiducial, altitude_m), tie = lines.at(link, share), ties.at(tie_link, tie_share)
        place = lines.points[link] + share * (lines.points[link + 1] - lines.points[link])
        values = (
            line,
            tie[0],
            fiducial,
            tie[2],
            place.real,
            place.imag,
            altitude_m,
            tie[3],
            altitude_m - tie[3],
            flight,
            tie[1],
        )
        return pd.DataFrame(dict(zip(COLUMNS, values, strict=True))).iloc[np.lexsort((share, link))]


def _guilt(is_out: Flags) -> Floats:
    """For each crossing along a pass, how well a fault of that pass explains it. Compare these column by column.

    A pass that is out at all its crossings, of several, is the likeliest; then one that is out at more of them
    in a row; then one that is out at a larger share.
    """
    starts, stops = equal_runs(is_out)
    is_all = np.full(len(is_out), is_out.all() and len(is_out) > 1)
    return np.column_stack([is_all, np.repeat(stops - starts, stops - starts), np.full(len(is_out), is_out.mean())])


def _stretches(
    trace: Trace, shape: Polyline, along_m: Floats, values: Floats, rule: Rule
) -> tuple[list[Finding], list[Lack]]:
    """Each crossing speaks for its pass half way to the next, and the first and the last as far as its ends."""
    edges_m = np.r_[0, (along_m[:-1] + along_m[1:]) / 2, shape.length_m].clip(0, shape.length_m)
    twice_m, findings = np.repeat(edges_m, 2)[1:-1], []
    for first, last, worst, length_m in offending(twice_m * trace.ground, np.repeat(values, 2), rule):
        ends_m, worst_m = twice_m[[first, last]], float(values[worst // 2])
        start, end = map(trace.fiducial_at, np.interp(ends_m, path_distance(trace.points), trace.index))
        path = shape.at(np.linspace(ends_m[0], ends_m[1], PATH_POINTS))
        findings.append(Finding("crossing", trace.flight, trace.name, start, end, length_m, worst_m, path))
    unknown = np.flatnonzero(np.isnan(values)) if rule.is_set else ()
    return findings, [Lack("crossing", shape.at(edges_m[k : k + 2])) for k in unknown]


def check_crossings(crossings: pd.DataFrame, traces: Sequence[Trace], rule: Rule) -> Contribution:
    """One finding for each stretch that is out, on the pass that is out at more of its crossings."""
    by_name, count = {trace.name: trace for trace in traces}, len(crossings)
    # Each crossing stands twice: for its traverse, and then for its tie.
    codes, names = pd.factorize(np.r_[crossings["line"].to_numpy(object), crossings["tie"].to_numpy(object)])
    size_m = np.tile(np.abs(crossings["difference_m"].to_numpy(float)), 2)
    places = np.tile(crossings["easting"].to_numpy(float) + 1j * crossings["northing"].to_numpy(float), 2)
    guilt, passes = np.zeros((2 * count, 3)), []
    for code, own in grouped(codes, np.arange(2 * count)):
        if trace := by_name.get(names[code]):
            along_m = (shape := Polyline(trace.points)).locate(places[own])[0]
            own, along_m = own[np.argsort(along_m)], np.sort(along_m)
            if len(known := own[np.isfinite(size_m[own])]):
                guilt[known] = _guilt(size_m[known] > rule.high)
            passes.append((trace, shape, own, along_m))
    lead = guilt[count:] - guilt[:count]
    is_the_ties = lead[np.arange(count), (lead != 0).argmax(1)] > 0
    blamed_m = size_m * np.r_[~is_the_ties, is_the_ties]

    result = Contribution([], {}, {})
    for trace, shape, own, along_m in passes:
        findings, result.lacks[trace.name] = _stretches(trace, shape, along_m, blamed_m[own], rule)
        result.findings.extend(findings)
        if found := statistics_of(size_m[own]):
            result.measured[trace.name] = found
    return result
