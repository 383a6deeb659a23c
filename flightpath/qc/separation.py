"""The distance between the final tracks of neighbouring lines.

All lines of one direction are cut by the same evenly spaced cross-sections. Sorting the cuts of each section gives
every line its neighbour there, with no plan and no search.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from flightpath._utils.arrays import (
    Floats,
    Ints,
    Points,
    axis_angle_deg,
    equal_runs,
    grouped,
    path_distance,
    ranges,
    thinned,
    typical,
)
from flightpath.qc.model import (
    PATH_POINTS,
    Comparison,
    Course,
    FinalTrack,
    LineSamples,
    MissingLine,
    statistics_of,
    together,
)
from flightpath.qc.profiles import Statistics
from flightpath.qc.rule import Beyond, Rule
from flightpath.stages.lines.passes import families
from flightpath.stages.lines.polyline import Polyline
from flightpath.stages.lines.references import lane_widths

# Lines within this angle of each other can be neighbours.
_FAMILY_DEG = 25
# Sections are half a link apart, or further if needed to keep the number of cuts within these two limits: for all lines
# together, and for a line of average length.
_MOST_CUTS = 1_500_000
_MOST_CUTS_A_LINE = 1000
_OBLIQUE_COSINE = 0.95
# Lines further apart than this many spacings belong to different blocks, or face each other across a bay.
_NEIGHBOUR_SPACINGS = 6.5
# A line may reach this many spacings past the end of its neighbour. The gap beside it is then wider by at least
# `_RAGGED_WIDER` spacings.
_RAGGED_SPACINGS = 3
_RAGGED_WIDER = 0.6
# Without a plan, a run-in looks like a part of the line. Outside the block, up to this fraction of a line is taken to
# be run-in.
_RUN_IN_SHARE = 0.25
# The block ends where this fraction of its lines has ended. At each end, only every second line has a run-in.
_ENDED_SHARE = 0.25
# A gap of over this many spacings means a missing line, if the lines beside it stray by less than `_STRAYING_SHARE` of
# the extra width.
_MISSING_SPACINGS = 1.6
_STRAYING_SHARE = 0.3
# The first of two lines gets the finding, unless the second strays further by this fraction of the spacing.
_CLEARLY_SHARE = 0.1
_SAMPLES_A_STRAND = 100


class _Strand(NamedTuple):
    """A part of a final track that was flown throughout. `line` is the number of that final track."""

    line: int
    course: Course
    points: Points
    link_m: float


class _Cuts(NamedTuple):
    """The points where strands cross the sections. `local` is rotated so that the lines run east."""

    section: Ints
    strand: Ints
    line: Ints
    local: Points
    cosine: Floats


class _Gaps(NamedTuple):
    """Pairs of cuts on one section: of a line (`below`) and of its neighbour (`above`), in order along the line."""

    cut: _Cuts
    below: Ints
    above: Ints
    apart_m: Floats
    spacing_m: float
    axis: complex
    every_m: float


def _cuts_of(number: int, strand: _Strand, axis: complex, every_m: float) -> _Cuts:
    local = strand.points * np.conj(axis)
    first, stop = np.ceil(np.sort([local.real[:-1], local.real[1:]], axis=0) / every_m).astype(np.int64)
    section = ranges(first, stop)
    start = np.repeat(local[:-1], stop - first)
    vector = np.repeat(np.diff(local), stop - first)
    fraction = (section * every_m - start.real) / vector.real
    return _Cuts(
        section=section.astype(np.int32),
        strand=np.full(len(section), number, np.int32),
        line=np.full(len(section), strand.line, np.int32),
        local=start + fraction * vector,
        cosine=np.abs(vector.real) / np.abs(vector),
    )


def _all_cuts(strands: Sequence[_Strand], axis: complex, every_m: float) -> _Cuts:
    """The cuts of all strands. They are made strand by strand and in small types, since they take the most memory."""
    cuts_by_strand = [_cuts_of(number, strand, axis, every_m) for number, strand in enumerate(strands)]
    return _Cuts(*map(np.concatenate, zip(*cuts_by_strand, strict=True)))


def _neighbouring_cuts(cut: _Cuts) -> tuple[Ints, Ints]:
    """The indices of the lower and the upper cut of each pair of neighbours, by line and in order along it."""
    across = np.lexsort((cut.local.imag, cut.section)).astype(np.int32)
    is_pair = (np.diff(cut.section[across]) == 0) & (np.diff(cut.line[across]) != 0)
    below = across[:-1][is_pair]
    above = across[1:][is_pair]
    order = np.argsort(cut.line[below], kind="stable")
    return below[order], above[order]


def _block_ends(strands: Sequence[_Strand], cut: _Cuts) -> tuple[float, float]:
    """The first and the last section of the block. One line that was broken off does not move them."""
    if any(strand.course.is_planned for strand in strands) or not len(cut.section):
        return -np.inf, np.inf
    starts, _ = equal_runs(cut.line)
    ended = min(max(round(_ENDED_SHARE * len(starts)), 2), len(starts))
    first = np.sort(np.minimum.reduceat(cut.section, starts))[-ended]
    last = np.sort(np.maximum.reduceat(cut.section, starts))[ended - 1]
    return float(first), float(last)


def _blank_ragged_ends(
    apart_m: Floats, neighbour: Ints, outside: tuple[int, int], spacing_m: float, every_m: float
) -> None:
    """Set `apart_m` to NaN where a line reaches past the end of its neighbour.

    The next line on that side is then not its true neighbour. `outside` is the number of the line's sections before the
    block and after it.
    """
    for values, names, count in ((apart_m, neighbour, outside[0]), (apart_m[::-1], neighbour[::-1], outside[1])):
        run_in = min(count, _RUN_IN_SHARE * len(values))
        reach = min(int(run_in + _RAGGED_SPACINGS * spacing_m / every_m), len(values) // 2)
        begins = int((names == names[reach]).argmax())
        values[:begins][values[:begins] > values[begins] + _RAGGED_WIDER * spacing_m] = np.nan


def _measure_gaps(strands: Sequence[_Strand], axis: complex, rule: Rule) -> _Gaps:
    total_m = sum(path_distance(strand.points)[-1] for strand in strands)
    link_m = np.median([strand.link_m for strand in strands])
    every_m = max(link_m / 2, total_m / _MOST_CUTS, total_m / len(strands) / _MOST_CUTS_A_LINE)
    cut = _all_cuts(strands, axis, every_m)
    below, above = _neighbouring_cuts(cut)

    # Use the line that is closer to the common direction. The mean of both would hide a line that swerves away.
    cosine = np.maximum(cut.cosine[below], cut.cosine[above])
    apart_m = (cut.local.imag[above] - cut.local.imag[below]) * cosine
    # Where both lines curve away from that direction, a section is too oblique. Use the shortest distance instead.
    oblique = np.flatnonzero(cosine < _OBLIQUE_COSINE)
    for k, oblique_pairs in grouped(cut.strand[above[oblique]], oblique):
        apart_m[oblique_pairs] = np.abs(Polyline(strands[k].points).locate(cut.local[below[oblique_pairs]] * axis)[1])
    apart_m *= strands[0].course.ground

    spacing_m = typical(apart_m)
    apart_m[apart_m > max(_NEIGHBOUR_SPACINGS * spacing_m, 2 * rule.high if rule.is_set else 0)] = np.nan
    breaks = np.flatnonzero((np.diff(cut.line[below]) != 0) | (np.diff(cut.section[below]) > 3)) + 1
    first, last = _block_ends(strands, cut)
    for start, stop in pairwise([0, *breaks.tolist(), len(below)]) if len(below) else ():
        sections = cut.section[below[start:stop]]
        outside = int((sections < first).sum()), int((sections > last).sum())
        _blank_ragged_ends(apart_m[start:stop], cut.line[above[start:stop]], outside, spacing_m, every_m)
    return _Gaps(cut, below, above, apart_m, spacing_m, axis, every_m)


def _astray_m(strand: _Strand, point: complex, outward: complex) -> float:
    """How far a line is, at a point, from its plan or its own usual course, in the direction `outward`."""
    shape = strand.course.shape
    if not strand.course.is_planned and shape.chord:
        shape = Polyline(shape.points[[0, -1]])
    along_m, left_m = shape.locate(np.array([point]))
    if not strand.course.is_planned:
        way_m = path_distance(strand.points)
        left_m -= np.median(shape.locate(np.interp(np.linspace(0, way_m[-1], 50), way_m, strand.points))[1])
    return float((1j * left_m * shape.directions[shape.segment_at(along_m)] * np.conj(outward)).real[0])


def _attribute_wide_gap(
    strands: Sequence[_Strand], gaps: _Gaps, run: Ints, rule: Rule
) -> tuple[Course, Beyond, Points | None]:
    """Decide which of two lines causes a run of too wide gaps: the one that strays more.

    Returns its course, the gaps along it, and the path of the missing line if a line is missing there.
    """
    cut = gaps.cut
    axis = gaps.axis
    worst = run[gaps.apart_m[run].argmax()]
    lower = gaps.below[worst]
    upper = gaps.above[worst]
    lower_m = _astray_m(strands[cut.strand[lower]], cut.local[lower] * axis, -1j * axis)
    upper_m = _astray_m(strands[cut.strand[upper]], cut.local[upper] * axis, 1j * axis)
    side = gaps.above if upper_m > lower_m + _CLEARLY_SHARE * gaps.spacing_m else gaps.below
    course = strands[cut.strand[side[worst]]].course

    along_m = course.locate(cut.local[side[run]] * axis)[0]
    order = np.argsort(along_m)
    along_m = along_m[order]
    half_m = gaps.every_m / 2 * course.ground
    edges_m = np.r_[along_m[0] - half_m, (along_m[:-1] + along_m[1:]) / 2, along_m[-1] + half_m]
    beyond = Beyond.of(edges_m[:-1], edges_m[1:], gaps.apart_m[run][order])

    worst_m = gaps.apart_m[worst]
    is_wide = worst_m > _MISSING_SPACINGS * gaps.spacing_m
    is_steady = max(lower_m, upper_m) < _STRAYING_SHARE * (worst_m - gaps.spacing_m)
    is_planned_so = course.is_planned and worst_m - lower_m - upper_m > rule.high
    if is_wide and (is_steady or is_planned_so):
        middle = (cut.local[gaps.below[run]] + cut.local[gaps.above[run]]) / 2 * axis
        return course, beyond, thinned(middle, len(middle) // PATH_POINTS + 1)
    return course, beyond, None


def _runs_beyond(gaps: _Gaps, rule: Rule) -> list[Ints]:
    """Each run of sections in which one pair of lines is too far apart."""
    wide = np.flatnonzero(gaps.apart_m > rule.high)
    cut = gaps.cut
    is_new = (np.diff(wide) > 1) | (np.diff(cut.section[gaps.below[wide]]) > 3)
    is_new |= (np.diff(cut.line[gaps.below[wide]]) != 0) | (np.diff(cut.line[gaps.above[wide]]) != 0)
    return np.split(wide, np.flatnonzero(is_new) + 1) if len(wide) else []


def _statistics(gaps: _Gaps) -> dict[int, Statistics]:
    """The statistics of the gaps on both sides of each line."""
    sides = defaultdict[int, list[Statistics]](list)
    for side in (gaps.below, gaps.above):
        for line, values in grouped(gaps.cut.line[side], gaps.apart_m):
            if statistics := statistics_of(values):
                sides[line].append(statistics)
    return {line: together(sides[line]) for line in sorted(sides)}


def _samples(gaps: _Gaps) -> Iterator[tuple[int, LineSamples]]:
    """For each strand by its number, the wider of the gaps on its two sides."""
    wider_m = np.full(len(gaps.cut.strand), np.nan, np.float32)
    wider_m[gaps.below] = gaps.apart_m
    wider_m[gaps.above] = np.fmax(wider_m[gaps.above], gaps.apart_m)
    for start, stop in zip(*equal_runs(gaps.cut.strand), strict=True):
        firsts = np.arange(0, stop - start, (stop - start) // _SAMPLES_A_STRAND + 1)
        cuts = start + np.argsort(gaps.cut.section[start:stop], kind="stable")
        least, most = (extreme.reduceat(wider_m[cuts], firsts) for extreme in (np.fmin, np.fmax))
        yield int(gaps.cut.strand[start]), LineSamples(gaps.cut.local[cuts[firsts]] * gaps.axis, least, most)


def _planned_spacing_m(finals: Sequence[FinalTrack], axis: complex) -> float:
    shapes = [final.course.shape for final in finals if final.course.is_planned]
    shapes = [shape for shape in shapes if axis_angle_deg(shape.chord, axis) < _FAMILY_DEG]
    return float(np.median(lane_widths(shapes))) if len(shapes) > 1 else np.inf


def check_separation(finals: Sequence[FinalTrack], _: pd.DataFrame, rule: Rule) -> Comparison:
    """A gap that is too wide counts once, on the line that strays more. Ties are left out."""
    traverses = [final for final in finals if final.shares and not final.course.is_tie]
    result = Comparison({}, {}, {}, [], {}, {})
    beyond = defaultdict[Course, list[Beyond]](list)
    for axis, members in families(np.array([final.course.shape.chord for final in traverses], complex), _FAMILY_DEG):
        strands = [
            _Strand(k, traverses[k].course, traverses[k].path(span), traverses[k].shares[0].trace.tolerances.link_m)
            for k in members.tolist()
            for span in traverses[k].flown
        ]
        if len(members) < 2:
            continue
        gaps = _measure_gaps(strands, axis, rule)
        # While only every second line is flown, the flown lines do not show the spacing.
        gaps = gaps._replace(spacing_m=min(gaps.spacing_m, _planned_spacing_m(finals, axis)))
        result.measured.update({traverses[k].course: statistics for k, statistics in _statistics(gaps).items()})
        for number, samples in _samples(gaps):
            result.samples.setdefault(strands[number].course, []).append(samples)
        for run in _runs_beyond(gaps, rule):
            course, wide, infill = _attribute_wide_gap(strands, gaps, run, rule)
            span = (float(wide.start_m[0]), float(wide.end_m[-1]))
            if infill is None:
                beyond[course].append(wide)
            elif span[1] - span[0] > min(rule.over_m, course.length_m / 2) or rule.forbids(wide.values).any():
                result.missing_lines.append(MissingLine(course, span, float(wide.values.max()), infill))
    result.beyond.update({course: Beyond.joined(parts) for course, parts in beyond.items()})
    result.lacks.update({final.course: [final.extent] for final in traverses if final.course not in result.measured})
    return result
