"""Where each waiver exempts a line, or one pass of it, from its checks."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from flightpath._utils.arrays import Points, as_pairs, path_distance, runs
from flightpath.qc.intervals import Interval, union, within
from flightpath.qc.model import Course, FinalTrack, Trace, sources_at


class Waiver(NamedTuple):
    """An `area`, which is a Shapely geometry in the grid, or else a `line`, perhaps in one flight and in part."""

    checks: Collection[str]
    reason: str
    area: Any = None
    line: str | None = None
    flight: str | None = None
    fiducials: tuple[float, float] | None = None


class Exempt(NamedTuple):
    span: Interval
    waiver: Waiver


def _names(typed: str | None, name: str) -> bool:
    """In any letter case, and with or without leading zeros."""

    def plain(text: str) -> str:
        return re.sub(r"(?<![\d.])0+(?=\d)", "", text.strip().casefold())

    return typed is not None and plain(typed) == plain(name)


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
    if waiver.area is not None:
        return _inside(waiver.area, course.shape.points, course.shape.along_m * course.ground)
    is_whole_line = _names(waiver.line, course.name) and not waiver.flight and not waiver.fiducials
    return [(-np.inf, np.inf)] if is_whole_line else []


def _on_trace(waiver: Waiver, trace: Trace) -> list[Interval]:
    """An area exempts a pass where that was flown in it, wherever its plan is."""
    if waiver.area is not None:
        return _inside(waiver.area, trace.points, trace.shape_along_m)
    if not (_names(waiver.line, trace.name) or _names(waiver.line, trace.course.name)):
        return []
    records = trace.first + np.arange(len(trace.along_m))
    is_meant = np.ones(len(records), bool)
    if waiver.flight:
        source = sources_at(trace.sources, records)
        is_meant &= np.array([_names(waiver.flight, one.name) for one in trace.sources])[source]
    if waiver.fiducials:
        fiducials = np.interp(records, trace.records, trace.fiducials).round(6)
        is_meant &= (fiducials >= min(waiver.fiducials)) & (fiducials <= max(waiver.fiducials))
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
        self.unused = []
        for number, waiver in enumerate(waivers):
            found: list[tuple[Course | Trace, Interval]] = []
            found += [(course, span) for course in courses for span in _on_course(waiver, course)]
            found += [(trace, span) for trace in traces for span in _on_trace(waiver, trace)]
            for owner, span in found:
                self._exempt[owner].append(Exempt(span, waiver))
            if not found:
                self.unused.append(number)

    def of(self, final: FinalTrack, check: str) -> list[Exempt]:
        """What is exempt from a check on this final track."""
        found = list(self._exempt.get(final.course, ()))
        for share in final.shares:
            for span, waiver in self._exempt.get(share.trace, ()):
                found += [Exempt(part, waiver) for part in within([span], [share.span])]
        return [exempt for exempt in found if check in exempt.waiver.checks]
