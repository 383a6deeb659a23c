"""Each line as it should be flown, with the passes that were flown along it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Points
from flightpath.qc.intervals import Interval
from flightpath.qc.model import Trace
from flightpath.stages.lines.passes import plain_name
from flightpath.stages.lines.polyline import Polyline, shape_fixes

# Without a plan, passes with one name are one line only if they lie this close.
_SAME_LINE_M = 100.0
# A flown line's bends are its course where they exceed this share of its length, and else its wandering.
_BEND_SHARE = 0.02


class Course(NamedTuple):
    """A line's plan, or else its longest pass made smooth. `passes` index the survey's traces."""

    name: str
    shape: Polyline
    is_planned: bool
    ground: float
    passes: list[int]

    def span(self, points: Points) -> Interval:
        along_m = self.shape.locate(points)[0]
        return float(along_m.min()), float(along_m.max())


def smooth_course(points: Points) -> Polyline:
    return Polyline(points[shape_fixes(points, _BEND_SHARE * np.abs(points - points[0]).max())])


def courses_of(traces: Sequence[Trace], planned: Mapping[str, Polyline], ground: Mapping[str, float]) -> list[Course]:
    """Every planned line and every other flown one. `ground` turns each planned line's grid metres into true ones."""
    courses = {name: Course(name, shape, True, ground[name], []) for name, shape in planned.items()}
    others: dict[str, list[Course]] = defaultdict(list)
    for number, trace in sorted(enumerate(traces), key=lambda pair: -pair[1].length_m):
        if trace.planned:
            courses[trace.planned].passes.append(number)
            continue
        namesakes = others[plain_name(trace.line)]
        near = (c for c in namesakes if np.median(np.abs(c.shape.locate(trace.points)[1])) < _SAME_LINE_M)
        if (course := next(near, None)) is None:
            namesakes.append(course := Course(trace.line, smooth_course(trace.points), False, trace.ground, []))
        course.passes.append(number)
    unplanned = [course for namesakes in others.values() for course in namesakes]
    return [*courses.values(), *sorted(unplanned, key=lambda course: course.passes[0])]
