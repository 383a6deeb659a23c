"""Put a whole survey through its checks. Tracks are loaded one at a time, so a season need not fit in memory."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from flightpath.qc import intersections
from flightpath.qc.checks import Measure
from flightpath.qc.courses import GroundFactors, courses_of, placed_on
from flightpath.qc.fixes import Surfaces, fixes_of
from flightpath.qc.intersections import Strands, Ties, strands_of
from flightpath.qc.judging import judge, with_short_segments
from flightpath.qc.jumps import flagged, shifted_stretches
from flightpath.qc.left_out import count_records, lost_lines
from flightpath.qc.model import Course, Finding, Trace
from flightpath.qc.reflights import ReflightSettings
from flightpath.qc.segments import CrossingPlaces
from flightpath.qc.stuck import of_the_survey, usual_repeats
from flightpath.qc.tracing import traces_of
from flightpath.qc.track import FlownTrack
from flightpath.qc.verdict import Verdict, conclude
from flightpath.qc.waivers import Exemptions, Waiver
from flightpath.stages.lines.passes import plain_name
from flightpath.stages.lines.references import ReferenceLines

# The profiles of a survey's passes have about this many bins in all.
_PROFILE_BINS = 300_000


class Contract(NamedTuple):
    """The limits, lines and other terms that a survey must meet."""

    measures: Mapping[str, Measure]
    lines: ReferenceLines | None
    surfaces: Surfaces
    waivers: Sequence[Waiver]
    reflights: ReflightSettings

    @property
    def has_plan(self) -> bool:
        return self.lines is not None and len(self.lines.inferred) < len(self.lines.lines)


class Shifted(NamedTuple):
    """A judged stretch between two GNSS jumps that cancel."""

    flight: str
    from_fiducial: float
    to_fiducial: float


class Inspected(NamedTuple):
    verdict: Verdict
    shifted: list[Shifted]
    unused_waivers: list[int]


class _Measured(NamedTuple):
    traces: list[Trace]
    shifted: list[Shifted]


def _measure_track(
    track: FlownTrack,
    courses: Mapping[str, Course],
    contract: Contract,
    repeats: Mapping[str, float | None],
    fixes_in_a_bin: int,
) -> _Measured:
    stretches = filter(
        None,
        (
            track.stretch(flown_pass, courses[flown_pass.line], contract.measures["gap"].rule)
            for flown_pass in track.passes
            if flown_pass.line
        ),
    )
    parts = [part for stretch in stretches for part in placed_on(courses[stretch.one.line], stretch)]
    if not parts:
        return _Measured([], [])
    jumps = shifted_stretches(track)
    fixes = fixes_of(track, parts, flagged(jumps, len(track.table)), contract.surfaces, repeats)
    traces = traces_of(fixes, contract.measures, contract.has_plan, fixes_in_a_bin)
    shifted = [
        Shifted(traces[0].source_of(start).name, *track.table["fiducial"][[start, stop - 1]])
        for start, stop in jumps
        if ((fixes.records >= start) & (fixes.records < stop)).any()
    ]
    return _Measured(traces, shifted)


def _lost_lines_to_report(lost: Sequence[Finding], courses: Iterable[Course]) -> list[Finding]:
    """Leave out a lost line if it is planned, or if a flown line of the same name is at least half as long."""
    longest_m = defaultdict[str, float](float)
    for course in courses:
        name = plain_name(course.name)
        longest_m[name] = max(longest_m[name], np.inf if course.is_planned else course.length_m)
    return [finding for finding in lost if longest_m[plain_name(finding.line)] < finding.length_m / 2]


def inspect(tracks: Callable[[str], Iterable[FlownTrack]], contract: Contract, ground: GroundFactors) -> Inspected:
    """Run all checks on a survey.

    `tracks` is called once for each reading of the survey's tracks, with a text that names the step.
    """
    gap = contract.measures["gap"].rule
    ties = list[Strands]()
    steadiness: dict[str, list[float | None]] = {"clearance_m": [], "altitude_m": []}
    records_on_lines = 0
    for track in tracks("Gathering ties"):
        records_on_lines += sum(flown_pass.stop - flown_pass.start for flown_pass in track.passes)
        for column, track_repeats in steadiness.items():
            track_repeats += [usual_repeats(track.table[column])] if column in track.table else []
        ties += filter(None, [strands_of(track, gap, ties=True)])
    courses = courses_of(contract.lines, ground)
    repeats = {column: of_the_survey(track_repeats) for column, track_repeats in steadiness.items()}
    tie_index = Ties(Strands.joined(ties)) if ties else None

    traces = list[Trace]()
    shifted = list[Shifted]()
    lost = list[Finding]()
    rows = list[pd.DataFrame]()
    records = Counter[str]()
    for track in tracks("Checking"):
        measured = _measure_track(track, courses, contract, repeats, records_on_lines // _PROFILE_BINS + 1)
        traces += measured.traces
        shifted += measured.shifted
        records.update(count_records(track, measured.traces))
        lost += lost_lines(track, measured.traces)
        if tie_index and (traverses := strands_of(track, gap, ties=False)):
            rows.append(tie_index.crossings(traverses))

    rows = [track_rows for track_rows in rows if len(track_rows)]
    crossings = pd.concat(rows, ignore_index=True) if rows else pd.DataFrame(columns=intersections.COLUMNS)
    all_courses = list(courses.values())
    exemptions = Exemptions(contract.waivers, all_courses, traces)
    least = contract.reflights.least
    places = CrossingPlaces([course for course in all_courses if course.is_planned == contract.has_plan])
    if "segments" in contract.measures:
        traces = with_short_segments(traces, contract.measures, exemptions, least, places)
        exemptions = Exemptions(contract.waivers, all_courses, traces)
    judged = judge(all_courses, traces, crossings, contract.measures, exemptions, places if least.ties else None)
    lost = _lost_lines_to_report(lost, all_courses)
    listed = crossings[list(intersections.COLUMNS)]
    verdict = conclude(judged, traces, lost, listed, records, contract.measures, contract.reflights, contract.waivers)
    return Inspected(verdict, shifted, exemptions.unused)
