"""What the view of each line shows, as data for the report's script. Distances count from the start of the line."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from flightpath._utils.arrays import Floats, Points, equal_runs, path_distance, thinned
from flightpath.qc.intervals import Interval, overlaps, within
from flightpath.qc.ledger import Cause
from flightpath.qc.model import FinalTrack, Finding, Trace, sources_at
from flightpath.qc.stretches import JudgedStretch
from flightpath.qc.verdict import Verdict
from flightpath.writers.progress import finding_state
from flightpath.writers.report.flight_map import MapFrame
from flightpath.writers.report.line_index import VERDICT_NAMES, WORST_FIRST, LineIndex, ListedLine
from flightpath.writers.report.line_profiles import LineProfiles, differences
from flightpath.writers.report.to_fly import RowToFly

# All lines and passes together are drawn with about this many points.
_SHAPE_POINTS = 80_000

RecordRange = tuple[str, float, float]


def record_ranges(trace: Trace, span: Interval) -> list[RecordRange]:
    """The flight and the fiducials of the records on a stretch: a range for each flight, and after each restart."""
    on_stretch = trace.records_in(span)
    first, last = on_stretch[0], on_stretch[-1]
    turning = np.r_[trace.records, [source.start - before for source in trace.sources for before in (0, 1)]]
    records = np.unique(np.r_[first, turning[(turning > first) & (turning < last)], last])
    fiducials = np.interp(records, trace.records, trace.fiducials).round(6)
    restarts = np.cumsum(np.diff(fiducials, prepend=fiducials[0]) < 0)
    return [
        (trace.source_of(records[start]).name, float(fiducials[start]), float(fiducials[stop - 1]))
        for start, stop in zip(*equal_runs(sources_at(trace.sources, records), restarts), strict=True)
    ]


def _zones(final: FinalTrack) -> Iterator[tuple[Interval, int]]:
    """Where the final track lies in a zone, with the number of that zone."""
    for span, trace in final.shares:
        profile = trace.profile
        for start, stop in zip(*equal_runs(profile.zones), strict=True):
            if zone := int(profile.zones[start]):
                inside = (float(profile.from_m[start:stop].min()), float(profile.to_m[start:stop].max()))
                yield from ((part, zone) for part in within([inside], [span]))


def _decisions(line: ListedLine, final: FinalTrack) -> Iterator[dict[str, Any]]:
    """Shown with the findings, since a decision on one pass can be the reason why another is used."""
    for trace in final.traces:
        for span, ruling in trace.decided:
            text = f"Pass {trace.name}: the crew decided to {ruling.action} it: {ruling.reason}"
            yield {"span": _from_start(line, span), "kind": ruling.action, "pass": trace.name, "text": text}


class _Viewer:
    def __init__(self, verdict: Verdict, frame: MapFrame) -> None:
        self._verdict = verdict
        self._frame = frame
        self._most_points = _SHAPE_POINTS // (len(verdict.accounts) + len(verdict.traces) + 1) + 2
        self.profiles = LineProfiles(verdict)

    def _shape(self, points: Points, along_m: Floats) -> list[list[int]]:
        kept = thinned(np.argsort(along_m, kind="stable"), len(points) // self._most_points + 1)
        placed = self._frame.place(points[kept])
        return [differences(along_m[kept], 1), differences(placed.real), differences(placed.imag)]

    def _cause(self, line: ListedLine, stretch: JudgedStretch, cause: Cause) -> dict[str, Any]:
        span = (max(cause.span[0], stretch.span[0]), min(cause.span[1], stretch.span[1]))
        has_own_waiver = stretch.trace and len(stretch.causes) > 1
        return {
            "span": _from_start(line, span),
            "measure": cause.measure,
            "check": self._verdict.measures[cause.measure].check,
            "text": cause.text + (f"; waived: {cause.waived}" if cause.waived else ""),
            "records": record_ranges(stretch.trace, span) if stretch.trace and has_own_waiver else [],
        }

    def _stretch(self, line: ListedLine, stretch: JudgedStretch) -> dict[str, Any]:
        """`records` has those of each pass that comes by here, by the number of that pass."""
        traces = list(stretch.final.traces)
        return {
            "span": _from_start(line, stretch.span),
            "part": stretch.part,
            "pass": traces.index(stretch.trace) if stretch.trace else None,
            "causes": [self._cause(line, stretch, cause) for cause in stretch.causes],
            "records": [
                record_ranges(trace, stretch.span)
                if trace is stretch.trace or overlaps(stretch.span, [trace.span])
                else []
                for trace in traces
            ],
        }

    def _pass(self, line: ListedLine, final: FinalTrack, trace: Trace) -> dict[str, Any]:
        return {
            "name": trace.name,
            "span": _from_start(line, trace.span),
            "isForward": bool(trace.along_m[-1] >= trace.along_m[0]),
            "records": record_ranges(trace, trace.span),
            "chosen": [_from_start(line, share.span) for share in final.shares if share.trace is trace],
            "holes": [_from_start(line, hole) for hole in trace.holes],
            "shape": self._shape(trace.points, trace.shape_along_m - line.start_m),
            "profile": self.profiles.of_pass(trace, line.start_m),
        }

    def _finding(self, line: ListedLine, found: Finding) -> dict[str, Any]:
        """One that is open or waived on the final track is told by its stretches, so only the others have a text."""
        kind, state = finding_state(found, self._verdict)
        is_told = kind != "cleared" and found.infill is None
        entry: dict[str, Any] = {"span": _from_start(line, found.span), "measure": found.measure, "kind": kind}
        if found.infill is not None:
            ends = found.infill[[0, -1]]
            entry["shape"] = self._shape(ends, line.along_m(ends) - line.start_m)
        return entry if is_told else entry | {"text": f"Pass {found.line}: {found.reason} ({state})"}

    def _of_a_lost_line(self, line: ListedLine) -> dict[str, Any]:
        (found,) = line.findings
        span = [0.0, round(found.length_m, 2)]
        text = f"{found.reason} (flight {found.flight})"
        cause = {"span": span, "check": found.check, "text": text, "records": []}
        stretch = {"span": span, "part": line.part, "pass": None, "causes": [cause], "records": []}
        return {"length": span[1], "stretches": [stretch], "passes": [], "findings": [], "zones": [], "compared": []}

    def _of_a_line(self, line: ListedLine, final: FinalTrack) -> dict[str, Any]:
        course = final.course
        points = course.between(*final.extent)
        unjudged = [JudgedStretch(final, line.part, span, trace, ()) for span, trace in final.shares]
        findings = [self._finding(line, found) for found in line.findings if not found.is_not_flown]
        return {
            "length": round(final.extent[1] - final.extent[0], 2),
            "spacing": round(float(np.nan_to_num(course.lane_m, posinf=course.length_m)), 1),
            "shape": self._shape(points, path_distance(points) * course.ground),
            "stretches": [self._stretch(line, stretch) for stretch in line.stretches or unjudged],
            "passes": [self._pass(line, final, trace) for trace in final.traces],
            "findings": [*findings, *_decisions(line, final)],
            "zones": [[*_from_start(line, span), zone] for span, zone in _zones(final)],
            "compared": self.profiles.between_lines(course, line.start_m),
        }

    def view(self, line: ListedLine, to_fly: Sequence[RowToFly]) -> dict[str, Any]:
        return {
            "name": line.name,
            "isTie": line.kind == "tie",
            "part": line.part,
            "verdict": line.verdict,
            "needsAttention": line.needs_attention,
            "toFly": [{"number": row.number, "span": _from_start(line, row.span)} for row in to_fly],
        } | (self._of_a_line(line, line.final) if line.final else self._of_a_lost_line(line))


def _from_start(line: ListedLine, span: Interval) -> list[float]:
    return [round(float(along_m - line.start_m), 2) for along_m in span]


def line_views(verdict: Verdict, index: LineIndex, to_fly: Sequence[RowToFly], frame: MapFrame) -> dict[str, Any]:
    viewer = _Viewer(verdict, frame)
    rows_of = defaultdict[str, list[RowToFly]](list)
    for row in to_fly:
        rows_of[row.line.name] += [row] if row.reflight.line == row.line.name else []
    return {
        "origin": [frame.origin.real, frame.origin.imag],
        "unit": frame.unit_m,
        "names": VERDICT_NAMES,
        "worstFirst": WORST_FIRST,
        "measures": viewer.profiles.measures,
        "lines": [viewer.view(line, rows_of[line.name]) for line in index.lines],
    }
