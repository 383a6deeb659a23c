"""Lay out parallel lines in an area, which is a Shapely polygon or several, in metres of the grid."""

import math
from itertools import groupby
from string import ascii_lowercase
from typing import Any, NamedTuple

import numpy as np
import shapely

from flightpath._utils.arrays import Floats, Points, as_pairs, grouped
from flightpath.errors import ArgumentError

# More lines than this come from a mistyped spacing, or from an area in the wrong unit.
_MOST_LINES = 100_000
# A line that only touches a corner of the area, for less than this length, is dropped.
_SHORTEST_M = 1.0
# An area may be this share of a spacing too wide before it needs one more line: its corners were rounded.
_WIDTH_SLACK = 0.01
# The area is rounded to a millimetre, so that a line along its edge is inside from end to end.
_DECIMALS = 3
# The best direction is sought along the edges of the area's outline, simplified by this share of its length.
_OUTLINE_SHARE = 1e-5


class Pattern(NamedTuple):
    """Parallel lines. The azimuth is clockwise from grid north, and `through` is a point on one of them."""

    spacing_m: float
    azimuth_deg: float
    through: complex | None = None
    extend_m: float = 0.0
    min_length_m: float = 0.0


class Segment(NamedTuple):
    """A line, or one of its parts. `number` is the line's, and `ends` are in the order of flying."""

    number: int
    name: str
    ends: Points


def _points_of(shape: Any) -> Points:
    return shapely.get_coordinates(shape) @ np.array([1, 1j])


def _merge_spans(spans: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """Sort the spans, and merge those that touch or overlap.

    >>> _merge_spans([(5, 6), (0, 2), (2, 3)])
    [(0, 3), (5, 6)]
    """
    result: list[tuple[float, float]] = []
    for start, end in sorted(spans):
        if result and start <= result[-1][1]:
            result[-1] = (result[-1][0], max(end, result[-1][1]))
        else:
            result.append((start, end))
    return result


def azimuth_for_fewest_lines(area: Any) -> float:
    """The direction across which the area is narrowest, from 0 up to 180°. Gaps between polygons do not count."""
    hulls = shapely.convex_hull(shapely.get_parts(area))
    outlines = [_points_of(shapely.simplify(hull, _OUTLINE_SHARE * hull.length)) for hull in [*hulls, area.convex_hull]]
    edges = np.concatenate([np.diff(outline) for outline in outlines])
    azimuths_deg = np.unique((90 - np.angle(edges, deg=True)).round(6) % 180)

    def width_m(azimuth_deg: float) -> float:
        across = [(outline * np.exp(1j * math.radians(azimuth_deg))).real for outline in outlines[:-1]]
        spans = _merge_spans([(offsets_m.min(), offsets_m.max()) for offsets_m in across])
        return round(sum(end - start for start, end in spans), _DECIMALS)

    return float(min(azimuths_deg, key=width_m))


def _axes(azimuth_deg: float) -> tuple[complex, complex]:
    """Along the lines, and across them as detected lines are numbered: from south to north, or from west to east."""
    along = complex(np.exp(1j * math.radians(90 - azimuth_deg)))
    left = 1j * along
    is_left = left.real > 0 if abs(along.imag) > 0.71 else left.imag > 0
    return along, left if is_left else -left


def _offsets_m(low_m: float, high_m: float, pattern: Pattern, argument: str) -> Floats:
    """Where the lines lie across the area. They are centred on it, unless one must pass through offset 0."""
    spacing_m = pattern.spacing_m
    width_m = high_m - low_m
    if width_m > _MOST_LINES * spacing_m:
        raise ArgumentError(
            f"a {argument} of {spacing_m:g} m gives over {_MOST_LINES:,} lines: the area is {width_m:,.0f} m wide"
        )
    if pattern.through is not None:
        return np.arange(math.ceil(low_m / spacing_m), math.floor(high_m / spacing_m) + 1) * spacing_m
    if width_m < (1 - _WIDTH_SLACK) * spacing_m:
        return np.zeros(0)
    count = math.ceil(width_m / spacing_m - _WIDTH_SLACK)
    return (low_m + high_m) / 2 + (np.arange(count) - (count - 1) / 2) * spacing_m


def _spans_inside_area(area: Any, offsets_m: Floats) -> dict[float, list[tuple[float, float]]]:
    """For each line that runs along x at one of the offsets, its spans inside the area."""
    first_m, _, last_m, _ = area.bounds
    ends = np.array([first_m - 1, last_m + 1]) + 1j * offsets_m[:, None]
    lines = shapely.linestrings(as_pairs(ends.ravel()).reshape(-1, 2, 2))
    parts, line = shapely.get_parts(shapely.intersection(lines, area), return_index=True)
    is_line = shapely.length(parts) > 0
    spans = shapely.bounds(parts[is_line])[:, ::2]
    return {offsets_m[k]: _merge_spans(list(map(tuple, line_spans))) for k, line_spans in grouped(line[is_line], spans)}


def _part_suffix(index: int) -> str:
    """
    >>> [_part_suffix(index) for index in (0, 25, 26)]
    ['a', 'z', 'aa']
    """
    rounds, place = divmod(index, len(ascii_lowercase))
    return (_part_suffix(rounds - 1) if rounds else "") + ascii_lowercase[place]


def _in_flying_order(segments: list[Segment], area: Any) -> list[Segment]:
    """One polygon after the other, and in each the lines in turn, with every second one reversed."""
    middles = shapely.points(as_pairs(np.array([segment.ends.mean() for segment in segments])))
    polygon = shapely.STRtree(shapely.get_parts(area)).nearest(middles)
    flown: list[Segment] = []
    is_reversed = False
    for index in dict.fromkeys(polygon.tolist()):
        polygon_segments = [segments[k] for k in np.flatnonzero(polygon == index)]
        for _, of_line in groupby(polygon_segments, key=lambda segment: segment.number):
            parts = list(of_line)
            flown += [part._replace(ends=part.ends[::-1]) for part in reversed(parts)] if is_reversed else parts
            is_reversed = not is_reversed
    return flown


def lay_lines(area: Any, pattern: Pattern, first_number: int, argument: str) -> tuple[list[Segment], int]:
    """The segments in the order of flying, and how many were too short. `argument` names the spacing in errors.

    >>> segments, _ = lay_lines(shapely.box(0, 0, 900, 200), Pattern(100, 90), 10, "spacing")
    >>> [(segment.name, segment.ends.round().tolist()) for segment in segments]
    [('10', [50j, (900+50j)]), ('20', [(900+150j), 150j])]
    """
    along, across = _axes(pattern.azimuth_deg)
    origin = _points_of(area)[0] if pattern.through is None else pattern.through
    axes = as_pairs(np.array([along, across]))
    turned = shapely.transform(area, lambda pairs: (pairs - [origin.real, origin.imag]) @ axes.T)
    turned = shapely.set_precision(turned, 10**-_DECIMALS)
    _, low_m, _, high_m = turned.bounds
    inside = _spans_inside_area(turned, _offsets_m(low_m, high_m, pattern, argument).round(_DECIMALS))

    segments: list[Segment] = []
    too_short = 0
    for offset_m, spans in inside.items():
        spans = [(start, end) for start, end in spans if end - start >= _SHORTEST_M]
        kept = [(start, end) for start, end in spans if end - start >= pattern.min_length_m]
        too_short += len(spans) - len(kept)
        extended = _merge_spans([(start - pattern.extend_m, end + pattern.extend_m) for start, end in kept])
        number = segments[-1].number + 10 if segments else first_number
        for index, span in enumerate(extended):
            # 120.1 would be a second pass, and 120-2 a second reflight.
            name = f"{number}{_part_suffix(index)}" if len(extended) > 1 else str(number)
            segments.append(Segment(number, name, origin + np.array(span) * along + offset_m * across))
    if too_short and not segments:
        raise ArgumentError(f"at this {argument}, every line is shorter than the least length that was asked for")
    if not segments:
        raise ArgumentError(
            f"a {argument} of {pattern.spacing_m:g} m gives no line: the area is {high_m - low_m:,.0f} m wide"
        )
    return _in_flying_order(segments, area), too_short


def first_tie_number(last_traverse: int) -> int:
    """
    >>> first_tie_number(330), first_tie_number(9010)
    (9010, 90010)
    """
    base = 9000
    while base < last_traverse:
        base *= 10
    return base + 10
