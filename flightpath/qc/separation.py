"""The distance between neighbouring flown lines.

All lines of one direction are cut by the same evenly spaced cross-sections. Sorting each section's
crossings gives every line its neighbour there, with no plan and no search.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Floats, Ints, Points, equal_runs, grouped, ranges, thinned, typical
from flightpath.qc.model import PATH_POINTS, Contribution, Finding, Trace, statistics_of
from flightpath.qc.rule import Rule, Stretch, offending
from flightpath.stages.lines.passes import families
from flightpath.stages.lines.polyline import Polyline

_MAX_CROSSINGS = 1_500_000
_OBLIQUE_COSINE = 0.95
# Lines further apart than this many spacings belong to different blocks, or face each other across a bay.
_NEIGHBOUR_SPACINGS = 6.5


@dataclass(frozen=True)
class _Cuts:
    """Where lines cross the sections, in the frame in which they run east."""

    section: Ints
    trace: Ints
    local: Points
    index: Floats
    cosine: Floats


def _cuts(traces: Sequence[Trace], members: Ints, axis: complex, every_m: float) -> _Cuts:
    owner = np.repeat(members, [len(traces[k].points) for k in members])
    local = np.concatenate([traces[k].points for k in members]) * np.conj(axis)
    index = np.concatenate([traces[k].index for k in members])
    start = np.flatnonzero(np.diff(owner) == 0)
    first, stop = np.ceil(np.sort([local.real[start], local.real[start + 1]], axis=0) / every_m).astype(np.int64)
    section, start = ranges(first, stop), np.repeat(start, stop - first)
    vector = local[start + 1] - local[start]
    share = (section * every_m - local.real[start]) / vector.real
    at = index[start] + share * (index[start + 1] - index[start])
    return _Cuts(section, owner[start], local[start] + share * vector, at, np.abs(vector.real) / np.abs(vector))


def _astray_m(trace: Trace, point: complex, outward: complex, planned: Mapping[str, Polyline]) -> float:
    """How far a line is, at a point, from its plan or its own usual course, in the direction `outward`."""
    course = planned[trace.planned] if trace.planned else Polyline(trace.points[[0, -1]])
    along_m, left_m = course.locate(np.array([point]))
    if not trace.planned:
        evenly = np.interp(np.linspace(trace.index[0], trace.index[-1], 50), trace.index, trace.points)
        left_m -= np.median(course.locate(evenly)[1])
    return float((1j * left_m * course.directions[course.segment_at(along_m)] * np.conj(outward)).real[0])


def _without_ragged_ends(apart_m: Floats, neighbour: Ints, spacing_m: float, every_m: float) -> None:
    """Where a line outruns its neighbour by a little, the line beyond is no neighbour of it."""
    reach = min(int(3 * spacing_m / every_m), len(apart_m) // 2)
    for values, names in ((apart_m, neighbour), (apart_m[::-1], neighbour[::-1])):
        begins = int((names == names[reach]).argmax())
        values[:begins][values[:begins] > values[begins] + 0.6 * spacing_m] = np.nan


class _Gaps(NamedTuple):
    """Each line's crossings (`below`) with its neighbour's (`above`), in order along the line."""

    cut: _Cuts
    below: Ints
    above: Ints
    # Of the straighter of the two lines, since their mean slope would hide one that swerves away.
    cosine: Floats
    apart_m: Floats


def _gaps(traces: Sequence[Trace], cut: _Cuts, axis: complex, lines: Ints) -> _Gaps:
    across = np.lexsort((cut.local.imag, cut.section))
    below, above = across[:-1], across[1:]
    pairs = (cut.section[below] == cut.section[above]) & (lines[cut.trace[below]] != lines[cut.trace[above]])
    along = np.lexsort((cut.section[below[pairs]], lines[cut.trace[below[pairs]]]))
    below, above = below[pairs][along], above[pairs][along]
    cosine = np.maximum(cut.cosine[below], cut.cosine[above])
    apart_m = (cut.local[above] - cut.local[below]).imag * cosine
    # Where both lines curve away from their direction, a section cuts them too obliquely to measure by.
    oblique = np.flatnonzero(cosine < _OBLIQUE_COSINE)
    for k, own in grouped(cut.trace[above[oblique]], oblique):
        apart_m[own] = np.abs(Polyline(traces[k].points).locate(cut.local[below[own]] * axis)[1])
    return _Gaps(cut, below, above, cosine, apart_m * traces[cut.trace[0]].ground)


def _finding(
    traces: Sequence[Trace],
    gaps: _Gaps,
    stretch: Stretch,
    axis: complex,
    spacing_m: float,
    planned: Mapping[str, Polyline],
) -> Finding:
    """A stretch of `gaps` as a finding on whichever of its two lines strays more."""
    cut, part, worst_m = gaps.cut, slice(stretch.first, stretch.last + 1), float(gaps.apart_m[stretch.worst])
    lower, upper = gaps.below[stretch.worst], gaps.above[stretch.worst]
    lower_m = _astray_m(traces[cut.trace[lower]], cut.local[lower] * axis, -1j * axis, planned)
    upper_m = _astray_m(traces[cut.trace[upper]], cut.local[upper] * axis, 1j * axis, planned)
    culprit, side = (upper, gaps.above) if upper_m > lower_m + 0.1 * spacing_m else (lower, gaps.below)
    trace, own = traces[cut.trace[culprit]], side[part][cut.trace[side[part]] == cut.trace[culprit]]
    ends = trace.fiducial_at(cut.index[own].min()), trace.fiducial_at(cut.index[own].max())
    path = thinned(cut.local[own], len(own) // PATH_POINTS + 1) * axis
    is_line_missing = worst_m > 1.6 * spacing_m and max(lower_m, upper_m) < 0.3 * (worst_m - spacing_m)
    infill = (cut.local[gaps.below[part]] + cut.local[gaps.above[part]]) / 2 * axis if is_line_missing else None
    return Finding("separation", trace.flight, trace.name, *ends, stretch.length_m, worst_m, path, infill=infill)


def _check_family(
    traces: Sequence[Trace], members: Ints, axis: complex, lines: Ints, rule: Rule, planned: Mapping[str, Polyline]
) -> Contribution:
    total_m, step_m = sum(traces[k].length_m for k in members), np.median([traces[k].step_m for k in members])
    every_m = max(step_m / 2, total_m / _MAX_CROSSINGS, total_m / len(members) / 1000)
    cut = _cuts(traces, members, axis, every_m)
    result = Contribution([], {}, {})
    if not len(cut.trace):
        return result
    gaps = _gaps(traces, cut, axis, lines)
    apart_m, spacing_m = gaps.apart_m, typical(gaps.apart_m)
    apart_m[apart_m > max(_NEIGHBOUR_SPACINGS * spacing_m, 2 * rule.high if rule.is_set else 0)] = np.nan

    sections = np.diff(cut.section[gaps.below], prepend=0)
    distance_m = np.cumsum(sections * every_m / gaps.cosine.clip(0.3)) * traces[members[0]].ground
    unbroken = np.cumsum((np.diff(lines[cut.trace[gaps.below]], prepend=-1) != 0) | (sections > 3))
    for start, stop in zip(*equal_runs(unbroken), strict=True):
        _without_ragged_ends(apart_m[start:stop], lines[cut.trace[gaps.above[start:stop]]], spacing_m, every_m)
        for first, last, worst, length_m in offending(distance_m[start:stop], apart_m[start:stop], rule):
            stretch = Stretch(start + first, start + last, start + worst, length_m)
            result.findings.append(_finding(traces, gaps, stretch, axis, spacing_m, planned))
    for k, values in grouped(cut.trace[np.r_[gaps.below, gaps.above]], np.r_[apart_m, apart_m]):
        if found := statistics_of(values):
            result.measured[traces[k].name] = found
    return result


def check_separation(traces: Sequence[Trace], lines: Ints, rule: Rule, planned: Mapping[str, Polyline]) -> Contribution:
    """One finding for each gap that is too wide, on the line that strays more. Ties are left out.

    `lines` numbers the line of each trace, since passes of one line are no neighbours.
    """
    chords = np.array([0 if trace.is_tie else trace.points[-1] - trace.points[0] for trace in traces], complex)
    each = [
        _check_family(traces, own, axis, lines, rule, planned) for axis, own in families(chords, 25) if len(own) > 1
    ]
    measured = {name: found for family in each for name, found in family.measured.items()}
    return Contribution([found for family in each for found in family.findings], measured, {})
