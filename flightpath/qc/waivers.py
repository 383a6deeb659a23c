"""Where each waiver exempts a line, or one pass of it, from its checks."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from flightpath._utils.arrays import Points, as_pairs, path_distance, runs
from flightpath.qc.checks import Measure
from flightpath.qc.intervals import Interval, lie_in, union, within
from flightpath.qc.model import Course, FinalTrack, Trace

# A no-fly area keeps out a run-in too, so it is sought this far beyond the ends of a line.
_RUN_IN_M = 2000.0


class Waiver(NamedTuple):
    """An `area`, which is a Shapely geometry in the grid. Or else a `line`, some `records`, or those of both.

    The records are given for each flight, by its number, as the start and stop of each run of them.
    """

    checks: Collection[str]
    reason: str
    area: Any = None
    line: str | None = None
    records: Mapping[int, Sequence[tuple[int, int]]] | None = None


class Exempt(NamedTuple):
    span: Interval
    waiver: Waiver


def _plain(name: str) -> str:
    return re.sub(r"(?<![\d.])0+(?=\d)", "", name.strip().casefold())


def is_named(typed: str | None, name: str) -> bool:
    """In any letter case, and with or without leading zeros."""
    return typed is not None and _plain(typed) == _plain(name)


def _shape_of(owner: Course | Trace) -> Points:
    if isinstance(owner, Trace):
        return owner.points
    return owner.shape.between(-_RUN_IN_M, owner.shape.length_m + _RUN_IN_M)


def _inside(area: Any, points: Points, along_m: np.ndarray) -> list[Interval]:
    """The stretches of a path that lie in an area. `along_m` has the distance of each of its points."""
    path = shapely.linestrings(as_pairs(points))
    if not shapely.intersects(area, path):
        return []
    path_m = path_distance(points)
    found = []
    for part in shapely.get_parts(shapely.intersection(path, area)):
        own_m = np.interp(
            shapely.line_locate_point(path, shapely.points(shapely.get_coordinates(part))), path_m, along_m
        )
        found.append((float(own_m.min()), float(own_m.max())))
    return union(span for span in found if span[1] > span[0])


def _on_course(waiver: Waiver, course: Course) -> list[Interval]:
    if waiver.area is None:
        return [(-np.inf, np.inf)] if is_named(waiver.line, course.name) and waiver.records is None else []
    reach_m = _RUN_IN_M if "coverage" in waiver.checks else 0.0
    along_m = np.r_[-reach_m, course.shape.along_m[1:-1], course.shape.length_m + reach_m]
    return _inside(waiver.area, course.shape.at(along_m), along_m * course.ground)


def _on_trace(waiver: Waiver, trace: Trace) -> list[Interval]:
    """An area exempts a pass where that was flown in it, wherever its plan is."""
    if waiver.area is not None:
        return _inside(waiver.area, trace.points, trace.shape_along_m)
    if waiver.line and not (is_named(waiver.line, trace.name) or is_named(waiver.line, trace.course.name)):
        return []
    is_meant = np.ones(len(trace.along_m), bool)
    if waiver.records is not None:
        spans = [
            (source.start + start, source.start + stop)
            for source in trace.sources
            for start, stop in waiver.records.get(source.number, ())
        ]
        is_meant = lie_in(trace.first + np.arange(len(trace.along_m)), spans)
    found = []
    for start, stop in zip(*runs(is_meant), strict=True):
        # A record stands for the way to its neighbours, which is where a limit is crossed.
        own_m = trace.along_m[max(start - 1, 0) : stop + 1]
        low_m = trace.span[0] - trace.tolerances.end_m if own_m.min() == trace.along_m.min() else own_m.min()
        high_m = trace.span[1] + trace.tolerances.end_m if own_m.max() == trace.along_m.max() else own_m.max()
        found.append((float(low_m), float(high_m)))
    return found


class Exemptions:
    """All waivers of a survey, laid on its courses and traces. `unused` numbers those that meet none."""

    def __init__(self, waivers: Sequence[Waiver], courses: Sequence[Course], traces: Sequence[Trace]) -> None:
        self._exempt = defaultdict[Course | Trace, list[Exempt]](list)
        owners: list[Course | Trace] = [*courses, *traces]
        has_area = any(waiver.area is not None for waiver in waivers)
        index = shapely.STRtree([shapely.linestrings(as_pairs(_shape_of(owner))) for owner in owners if has_area])
        of_line = defaultdict[str, list[Course | Trace]](list)
        for owner in owners if waivers else ():
            for name in {owner.name, owner.course.name} if isinstance(owner, Trace) else [owner.name]:
                of_line[_plain(name)].append(owner)

        self.unused = []
        for number, waiver in enumerate(waivers):
            near = of_line[_plain(waiver.line)] if waiver.line else owners
            if waiver.area is not None:
                near = [owners[k] for k in np.sort(index.query(waiver.area, "intersects")).tolist()]
            found = [
                (owner, span)
                for owner in dict.fromkeys(near)
                for span in (_on_trace(waiver, owner) if isinstance(owner, Trace) else _on_course(waiver, owner))
            ]
            for owner, span in found:
                self._exempt[owner].append(Exempt(span, waiver))
            if not found:
                self.unused.append(number)

    def of(self, final: FinalTrack, measure: Measure) -> list[Exempt]:
        """What is exempt from a check on this final track."""
        found = list(self._exempt.get(final.course, ()))
        for share in final.shares:
            for span, waiver in self._exempt.get(share.trace, ()):
                found += [Exempt(part, waiver) for part in within([span], [share.span])]
        return [exempt for exempt in found if not measure.names.isdisjoint(exempt.waiver.checks)]
