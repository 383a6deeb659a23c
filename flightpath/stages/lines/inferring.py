"""Infer reference lines from the outlines of all flights, where no planned line accounts for them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from flightpath._utils.arrays import Floats, Points, as_pairs, axis_angle_deg, median, sample
from flightpath.stages.lines.blocks import BAND_SPACINGS, REPEAT_SPACINGS, TRUE_DEG
from flightpath.stages.lines.outlines import Outline, Trust
from flightpath.stages.lines.passes import numbered, plain_name
from flightpath.stages.lines.polyline import Polyline, shape_fixes
from flightpath.stages.lines.references import OWN_LANE, ReferenceLines, lane_widths

# However far apart the lines are, a pass under another name repeats a line only within this distance.
_REPEAT_M = 100.0
# Two lines lie side by side if this share of the shorter one does.
_OVERLAP_SHARE = 0.2
# Two lines are compared at these shares of the shorter one.
_PROBES = np.linspace(0, 1, 50)
# An inferred line follows its bends to within this share of a lane.
_SHAPE_LANES = 0.05


class Inferred(NamedTuple):
    """The new `lines` by their names. For each outline, `hosts` has the line that it lies on, or None.

    `founders` are the numbers of the outlines that gave the lines their shape.
    """

    lines: dict[str, Points]
    hosts: list[str | None]
    founders: frozenset[int] = frozenset()


def _made_smooth(points: Points, lane_m: float) -> Points:
    """Straight if it only wanders or swerves about the way between its ends; else with its bends."""
    if chord := points.item(-1) - points.item(0):
        aside_m = np.abs(((points - points[0]) * (chord.conjugate() / abs(chord))).imag)
        if median(aside_m) < BAND_SPACINGS * lane_m / 2 and aside_m.max() < lane_m:
            return points[[0, -1]]
    return points[shape_fixes(points, _SHAPE_LANES * lane_m)]


def _apart_m(first: Polyline, second: Polyline, must_overlap: bool) -> float:
    """How far most of the shorter line is from the longer one, where they lie side by side or else come closest."""
    shorter, longer = sorted((first, second), key=lambda line: line.length_m)
    along_m, left_m = longer.locate(shorter.at(_PROBES * shorter.length_m))
    beyond_m = np.maximum(-along_m, along_m - longer.length_m).clip(0)
    if must_overlap and np.mean(beyond_m == 0) < _OVERLAP_SHARE:
        return np.inf
    apart_m = np.sort(np.abs(left_m[beyond_m == beyond_m.min()]))
    return float(apart_m[int(0.7 * len(apart_m))])


def _lanes_m(outlines: Sequence[Outline]) -> dict[str, float]:
    """By the plain name. The outlines are given with the best first."""
    sure = [outline for outline in outlines if outline.trust == Trust.ALWAYS]
    sure = sure or [outline for outline in outlines if outline.trust != Trust.NEVER]
    best = {plain_name(outline.name): outline.points for outline in reversed(sure)}
    shapes = [Polyline(np.append(sample(points[:-1], 20), points[-1])) for points in best.values()]
    return dict(zip(best, lane_widths(shapes).tolist(), strict=True)) if best else {}


class _Line:
    """A line that outlines can join: planned, or founded by an outline."""

    def __init__(self, name: str, shape: Polyline, lane_m: float, is_planned: bool) -> None:
        self.name = name
        self.shape = shape
        self.lane_m = lane_m
        self._is_planned = is_planned
        # A planned line takes all that is flown in its lane. A line of another name may be the infill of an inferred.
        self.reach_m = OWN_LANE * lane_m if is_planned else min(REPEAT_SPACINGS * lane_m, _REPEAT_M)

    def lengthen(self, other: Polyline) -> None:
        """By the corners of another pass that lie beyond its ends."""
        along_m = self.shape.locate(other.points)[0]
        if self._is_planned or (along_m.min() >= 0 and along_m.max() <= self.shape.length_m):
            return
        corners = other.points[np.argsort(along_m)]
        along_m = np.sort(along_m)
        longer = np.concatenate([corners[along_m < 0], self.shape.points, corners[along_m > self.shape.length_m]])
        self.shape = Polyline(longer)


def _host(shape: Polyline, near: Sequence[_Line], namesakes: Sequence[_Line]) -> _Line | None:
    """The line that an outline lies on, whatever its name. Else a line of its name, if it lies in that one's lane."""
    on_it = {line: apart_m for line in near if (apart_m := _apart_m(shape, line.shape, True)) < line.reach_m}
    in_lane = (line for line in namesakes if _apart_m(shape, line.shape, False) < OWN_LANE * line.lane_m)
    return min(on_it, key=on_it.__getitem__) if on_it else next(in_lane, None)


def _in_a_free_lane(outline: Outline, shape: Polyline, near: Iterable[_Line]) -> Points | None:
    """Its fixes beside the nearest line, if it runs a lane from that and is nearly as long. A leg of a turn is not."""
    apart_m = {line: _apart_m(shape, line.shape, True) for line in near}
    nearest = min(apart_m, key=apart_m.__getitem__, default=None)
    if not nearest or axis_angle_deg(shape.chord, nearest.shape.chord) > 2 * TRUE_DEG:
        return None
    if abs(apart_m[nearest] / nearest.lane_m - 1) > 1 - OWN_LANE or shape.length_m < OWN_LANE * nearest.shape.length_m:
        return None
    along_m = nearest.shape.locate(outline.points)[0]
    beside = outline.points[(along_m >= 0) & (along_m <= nearest.shape.length_m)]
    return beside if np.diff(beside).any() else None


def _without_needless_corners(line: _Line) -> Points:
    return line.shape.points[shape_fixes(line.shape.points, _SHAPE_LANES * line.lane_m)]


def _unique_names(founded: Sequence[_Line], founders: Sequence[Outline], plan: ReferenceLines | None) -> list[str]:
    """A label may stand on two lines. The one flown first keeps it, and a detected number never takes it away."""
    order = sorted(range(len(founded)), key=lambda k: (not founders[k].has_label, founders[k].track, founders[k].start))
    taken = plan.names if plan else []
    names = dict(zip(order, numbered([*taken, *(founded[k].name for k in order)])[len(taken) :], strict=True))
    return [names[k] for k in range(len(founded))]


def _planned_lines(plan: ReferenceLines, flown_lanes_m: Sequence[float]) -> list[_Line]:
    """A few scattered planned lines, such as a list of reflights, do not show the spacing, but the flown ones do."""
    widest_m = float(np.median(flown_lanes_m)) if len(plan.lines) < len(flown_lanes_m) else np.inf
    return [
        _Line(name, shape, min(plan.lanes_m[name], widest_m), is_planned=True) for name, shape in plan.lines.items()
    ]


def _near_each(outlines: Sequence[Outline], shapes: Sequence[Polyline], reaches_m: Floats) -> list[list[int]]:
    """For each outline, the numbers of the shapes that come within its reach. The first shapes are the outlines'."""
    points = np.concatenate([shape.points for shape in shapes])
    owners = np.repeat(np.arange(len(shapes)), [len(shape.points) for shape in shapes])
    places = shapely.linestrings(as_pairs(points), indices=owners)
    probes = shapely.line_interpolate_point(places[: len(outlines), None], [0.25, 0.5, 0.75], normalized=True)
    probe, place = shapely.STRtree(places).query(probes.ravel(), "dwithin", reaches_m.repeat(3))
    near: list[list[int]] = [[] for _ in outlines]
    for k, other in zip((probe // 3).tolist(), place.tolist(), strict=True):
        near[k].append(other)
    return near


def infer_lines(outlines: Sequence[Outline], plan: ReferenceLines | None, is_misplaced: bool = False) -> Inferred:
    """The longest outline founds a line, and those that lie on it make it longer.

    The label of a planned line founds none, since it may be left on for the ferry, unless the plan `is_misplaced`.
    """
    lengths_m = [np.abs(np.diff(outline.points)).sum() for outline in outlines]
    order = sorted(range(len(outlines)), key=lambda k: (outlines[k].trust, -lengths_m[k], outlines[k].name))
    lanes_m = _lanes_m([outlines[k] for k in order])
    if not lanes_m:
        return Inferred({}, [None] * len(outlines))
    usual_lane_m = float(np.median(list(lanes_m.values())))
    own_lanes_m = [lanes_m.get(plain_name(outline.name), usual_lane_m) for outline in outlines]
    shapes = [
        Polyline(_made_smooth(outline.points, lane_m)) for outline, lane_m in zip(outlines, own_lanes_m, strict=True)
    ]
    planned = _planned_lines(plan, list(lanes_m.values())) if plan else []
    on_a_line_m = max([min(REPEAT_SPACINGS * max(own_lanes_m), _REPEAT_M), *(line.reach_m for line in planned)])
    is_filling = np.array([outline.trust == Trust.IN_A_FREE_LANE for outline in outlines])
    reaches_m = np.maximum(on_a_line_m, is_filling * (2 - OWN_LANE) * max(own_lanes_m))
    near_each = _near_each(outlines, [*shapes, *(line.shape for line in planned)], reaches_m)

    # By the number of its place in the index, each line so far, and the line of each outline.
    lines = dict(enumerate(planned, len(outlines)))
    of_name = defaultdict[str, list[_Line]](list)
    founders = []
    for k in order:
        outline = outlines[k]
        shape = shapes[k]
        near = dict.fromkeys(lines[j] for j in near_each[k] if j in lines)
        namesakes = of_name[f"{plain_name(outline.name)} {outline.has_label}"]
        host = _host(shape, list(near), namesakes)
        # Only a line's own label makes it longer than it was.
        if host and (
            outline.trust == Trust.ALWAYS or (outline.trust < Trust.NEVER and host in namesakes and outline.has_label)
        ):
            host.lengthen(shape)
        fixes = None
        if not host and not (plan and outline.has_label and plan.namesake(outline.name) and not is_misplaced):
            if outline.trust == Trust.IN_A_FREE_LANE:
                fixes = _in_a_free_lane(outline, shape, near)
            elif outline.trust == Trust.ALWAYS or (outline.trust == Trust.IF_ITS_LABEL_HAS_NO_OTHER and not namesakes):
                fixes = outline.points
        if fixes is not None:
            shape = shape if fixes is outline.points else Polyline(_made_smooth(fixes, own_lanes_m[k]))
            host = _Line(outline.name, shape, own_lanes_m[k], is_planned=False)
            founders.append(k)
        if host:
            lines[k] = host
            namesakes.append(host)

    founders.sort()
    founded = [lines[k] for k in founders]
    for line, name in zip(founded, _unique_names(founded, [outlines[k] for k in founders], plan), strict=True):
        line.name = name
    hosts = [lines[k].name if k in lines else None for k in range(len(outlines))]
    return Inferred({line.name: _without_needless_corners(line) for line in founded}, hosts, frozenset(founders))
