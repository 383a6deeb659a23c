"""Infer reference lines from the outlines of all flights, where no planned line accounts for them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from flightpath._utils.arrays import Points, as_pairs, axis_angle_deg, median, sample
from flightpath.stages.lines.blocks import BAND_SPACINGS, REPEAT_SPACINGS, TRUE_DEG
from flightpath.stages.lines.outlines import Outline, Trust
from flightpath.stages.lines.passes import numbered, plain_name
from flightpath.stages.lines.polyline import Polyline, shape_fixes
from flightpath.stages.lines.references import OWN_LANE, ReferenceLines, lane_widths

# However far apart the lines are, a pass under another name repeats a line only within this distance.
_REPEAT_M = 100.0
# Two lines lie side by side if this share of the shorter one does.
_OVERLAP_SHARE = 0.2
# An inferred line follows its bends to within this share of a lane.
_SHAPE_LANES = 0.05


class Inferred(NamedTuple):
    """The new `lines` by their names. For each outline, `hosts` has the line that it lies on, or None."""

    lines: dict[str, Points]
    hosts: list[str | None]


def _made_smooth(points: Points, lane_m: float) -> Points:
    """Straight if it only wanders or swerves about the way between its ends; else with its bends."""
    if points[0] != points[-1]:
        aside_m = np.abs(Polyline(points[[0, -1]]).locate(points)[1])
        if median(aside_m) < BAND_SPACINGS * lane_m / 2 and aside_m.max() < lane_m:
            return points[[0, -1]]
    return points[shape_fixes(points, _SHAPE_LANES * lane_m)]


def _apart_m(first: Polyline, second: Polyline, must_overlap: bool) -> float:
    """How far most of the shorter line is from the longer one, where they lie side by side or else come closest."""
    shorter, longer = sorted((first, second), key=lambda line: line.length_m)
    along_m, left_m = longer.locate(shorter.at(np.linspace(0, shorter.length_m, 50)))
    beyond_m = np.maximum(-along_m, along_m - longer.length_m).clip(0)
    if must_overlap and np.mean(beyond_m == 0) < _OVERLAP_SHARE:
        return np.inf
    return float(np.quantile(np.abs(left_m[beyond_m == beyond_m.min()]), 0.7))


def _lengthened(points: Points, line: Polyline, more: Points) -> Points:
    """The fixes of a line, with those of another pass that lie beyond its ends."""
    along_m = line.locate(more)[0]
    more = more[np.argsort(along_m)]
    along_m = np.sort(along_m)
    return np.concatenate([more[along_m < 0], points, more[along_m > line.length_m]])


def _lanes_m(outlines: Sequence[Outline]) -> dict[str, float]:
    """By the plain name. The outlines are given with the best first."""
    sure = [outline for outline in outlines if outline.trust == Trust.ALWAYS]
    sure = sure or [outline for outline in outlines if outline.trust != Trust.NEVER]
    best = {plain_name(outline.name): outline.points for outline in reversed(sure)}
    shapes = [Polyline(np.append(sample(points[:-1], 20), points[-1])) for points in best.values()]
    return dict(zip(best, lane_widths(shapes).tolist(), strict=True)) if best else {}


class _Line:
    """A line that outlines can join: planned, or founded by an outline. `fixes` are None if it is planned."""

    def __init__(self, name: str, shape: Polyline, lane_m: float, fixes: Points | None = None) -> None:
        self.name = name
        self.shape = shape
        self.lane_m = lane_m
        self.fixes = fixes
        # A planned line takes all that is flown in its lane. A line of another name may be the infill of an inferred.
        self.reach_m = OWN_LANE * lane_m if fixes is None else min(REPEAT_SPACINGS * lane_m, _REPEAT_M)

    def lengthen(self, points: Points) -> None:
        if self.fixes is not None:
            self.fixes = _lengthened(self.fixes, self.shape, points)
            self.shape = Polyline(_made_smooth(self.fixes, self.lane_m))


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


def _unique_names(founded: Sequence[_Line], founders: Sequence[Outline], plan: ReferenceLines | None) -> list[str]:
    """A label may stand on two lines. The one flown first keeps it, and a detected number never takes it away."""
    order = sorted(range(len(founded)), key=lambda k: (not founders[k].has_label, founders[k].track, founders[k].start))
    taken = plan.names if plan else []
    names = dict(zip(order, numbered([*taken, *(founded[k].name for k in order)])[len(taken) :], strict=True))
    return [names[k] for k in range(len(founded))]


def infer_lines(outlines: Sequence[Outline], plan: ReferenceLines | None, is_misplaced: bool = False) -> Inferred:
    """The longest outline founds a line, and those that lie on it make it longer.

    The label of a planned line founds none, since it may be left on for the ferry, unless the plan `is_misplaced`.
    """
    shapes = [Polyline(outline.points) for outline in outlines]
    order = sorted(range(len(outlines)), key=lambda k: (outlines[k].trust, -shapes[k].length_m, outlines[k].name))
    lanes_m = _lanes_m([outlines[k] for k in order])
    if not lanes_m:
        return Inferred({}, [None] * len(outlines))
    usual_lane_m = float(np.median(list(lanes_m.values())))

    planned = []
    for name, shape in plan.lines.items() if plan else ():
        # A few scattered planned lines, such as a list of reflights, do not show the spacing, but the flown ones do.
        is_scattered = plan is not None and len(plan.lines) < len(lanes_m)
        lane_m = plan.lanes_m[name] if plan else 0.0
        planned.append(_Line(name, shape, min(lane_m, usual_lane_m) if is_scattered else lane_m))
    places = [shapely.linestrings(as_pairs(shape.points)) for shape in (*shapes, *(line.shape for line in planned))]
    index = shapely.STRtree(places)
    reach_m = (2 - OWN_LANE) * max([*lanes_m.values(), *(line.lane_m for line in planned)])

    # By the number of its place in the index, each line so far, and the line of each outline.
    lines = dict(enumerate(planned, len(outlines)))
    of_name = defaultdict[str, list[_Line]](list)
    founders = []
    for k in order:
        outline = outlines[k]
        name = plain_name(outline.name)
        lane_m = lanes_m.get(name, usual_lane_m)
        shape = Polyline(_made_smooth(outline.points, lane_m))
        probes = shapely.line_interpolate_point(places[k], [0.25, 0.5, 0.75], normalized=True)
        near = dict.fromkeys(lines[j] for j in index.query(probes, "dwithin", reach_m)[1].tolist() if j in lines)
        namesakes = of_name[f"{name} {outline.has_label}"]
        host = _host(shape, list(near), namesakes)
        # Only a line's own label makes it longer than it was.
        if host and (
            outline.trust == Trust.ALWAYS or (outline.trust < Trust.NEVER and host in namesakes and outline.has_label)
        ):
            host.lengthen(outline.points)
        fixes = None
        if not host and not (plan and outline.has_label and plan.namesake(outline.name) and not is_misplaced):
            if outline.trust == Trust.IN_A_FREE_LANE:
                fixes = _in_a_free_lane(outline, shape, near)
            elif outline.trust == Trust.ALWAYS or (outline.trust == Trust.IF_ITS_LABEL_HAS_NO_OTHER and not namesakes):
                fixes = outline.points
        if fixes is not None:
            host = _Line(outline.name, Polyline(_made_smooth(fixes, lane_m)), lane_m, fixes)
            founders.append(k)
        if host:
            lines[k] = host
            namesakes.append(host)

    founders.sort()
    founded = [lines[k] for k in founders]
    for line, name in zip(founded, _unique_names(founded, [outlines[k] for k in founders], plan), strict=True):
        line.name = name
    hosts = [lines[k].name if k in lines else None for k in range(len(outlines))]
    return Inferred({line.name: line.shape.points for line in founded}, hosts)
