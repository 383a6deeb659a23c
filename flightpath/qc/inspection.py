"""Put a whole survey through its checks. Tracks are loaded one at a time, so a season need not fit in memory."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from flightpath.qc import intersections
from flightpath.qc.courses import GroundFactors, courses_of, placed_on
from flightpath.qc.fixes import Surfaces, fixes_of
from flightpath.qc.intersections import Strands, Ties, strands_of
from flightpath.qc.judging import judge
from flightpath.qc.jumps import flagged, shifted_stretches
from flightpath.qc.left_out import count_records, lost_lines
from flightpath.qc.model import Course, Finding, Trace
from flightpath.qc.reflights import ReflightSettings
from flightpath.qc.rule import Rule
from flightpath.qc.stuck import of_the_survey, usual_repeats
from flightpath.qc.tracing import measure, traces_of
from flightpath.qc.track import FlownTrack
from flightpath.qc.verdict import Verdict, conclude
from flightpath.qc.waivers import Exemptions, Waiver
from flightpath.stages.lines.passes import plain_name
from flightpath.stages.lines.references import ReferenceLines

# The report's charts get about this many values of a flight.
_PROFILE_VALUES = 1500


class Contract(NamedTuple):
    """What a survey is held to."""

    rules: Mapping[str, Rule]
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
    """`profiles` has what was measured at some records of each flight, by its number; deviation is to the left."""

    verdict: Verdict
    profiles: dict[int, pd.DataFrame]
    shifted: list[Shifted]
    unused_waivers: list[int]


class _Measured(NamedTuple):
    traces: list[Trace]
    profiles: dict[int, pd.DataFrame]
    shifted: list[Shifted]


def _profiles(track: FlownTrack, records: np.ndarray, series: Mapping[str, np.ndarray]) -> dict[int, pd.DataFrame]:
    """The least and the greatest value of every few records, so that no peak is lost."""
    everywhere = np.full((len(track.table), len(series)), np.nan, np.float32)
    for k, values in enumerate(series.values()):
        everywhere[records, k] = values
    profiles = {}
    for source, own in zip(track.sources, np.split(everywhere, [one.start for one in track.sources[1:]]), strict=True):
        starts = np.arange(0, len(own), len(own) // _PROFILE_VALUES + 1)
        extremes = np.stack([np.fmin.reduceat(own, starts), np.fmax.reduceat(own, starts)], axis=1)
        profiles[source.number] = pd.DataFrame(
            extremes.reshape(2 * len(starts), len(series)), starts.repeat(2), list(series)
        )
    return profiles


def _measure(
    track: FlownTrack, courses: Mapping[str, Course], contract: Contract, repeats: Mapping[str, float | None]
) -> _Measured:
    stretches = filter(
        None, (track.stretch(one, courses[one.line], contract.rules["gap"]) for one in track.passes if one.line)
    )
    parts = [part for stretch in stretches for part in placed_on(courses[stretch.one.line], stretch)]
    if not parts:
        return _Measured([], _profiles(track, np.zeros(0, int), {}), [])
    jumps = shifted_stretches(track)
    fixes = fixes_of(track, parts, flagged(jumps, len(track.table)), contract.surfaces, repeats)
    measured = measure(fixes)
    traces = traces_of(fixes, parts, measured, contract.rules, contract.has_plan)
    series = {name: found.values for name, found in measured.items()} | {"deviation": fixes.planned_left_m}
    shifted = [
        Shifted(traces[0].source_of(start).name, *track.table["fiducial"][[start, stop - 1]])
        for start, stop in jumps
        if ((fixes.records >= start) & (fixes.records < stop)).any()
    ]
    return _Measured(traces, _profiles(track, fixes.records, series), shifted)


def _still_lost(lost: Sequence[Finding], courses: Iterable[Course]) -> list[Finding]:
    """A lost line is no finding if the plan has it, or if another pass of that name is at least half as long."""
    longest_m = defaultdict[str, float](float)
    for course in courses:
        name = plain_name(course.name)
        longest_m[name] = max(longest_m[name], np.inf if course.is_planned else course.length_m)
    return [found for found in lost if longest_m[plain_name(found.line)] < found.length_m / 2]


def inspect(tracks: Callable[[str], Iterable[FlownTrack]], contract: Contract, ground: GroundFactors) -> Inspected:
    """`tracks` goes through the survey's tracks, and is told what for."""
    gap = contract.rules["gap"]
    ties = list[Strands]()
    steadiness: dict[str, list[float | None]] = {"clearance_m": [], "altitude_m": []}
    for track in tracks("Gathering ties"):
        for column, own_repeats in steadiness.items():
            own_repeats += [usual_repeats(track.table[column])] if column in track.table else []
        ties += filter(None, [strands_of(track, gap, ties=True)])
    courses = courses_of(contract.lines, ground)
    repeats = {column: of_the_survey(own) for column, own in steadiness.items()}
    index = Ties(Strands.joined(ties)) if ties else None

    traces = list[Trace]()
    shifted = list[Shifted]()
    lost = list[Finding]()
    rows = list[pd.DataFrame]()
    profiles = dict[int, pd.DataFrame]()
    records = Counter[str]()
    for track in tracks("Checking"):
        own = _measure(track, courses, contract, repeats)
        traces += own.traces
        shifted += own.shifted
        profiles |= own.profiles
        records.update(count_records(track, own.traces))
        lost += lost_lines(track, own.traces)
        if index and (traverses := strands_of(track, gap, ties=False)):
            rows.append(index.crossings(traverses))

    rows = [own for own in rows if len(own)]
    crossings = pd.concat(rows, ignore_index=True) if rows else pd.DataFrame(columns=intersections.COLUMNS)
    exemptions = Exemptions(contract.waivers, list(courses.values()), traces)
    judged = judge(list(courses.values()), traces, crossings, contract.rules, exemptions)
    lost = _still_lost(lost, courses.values())
    listed = crossings[list(intersections.COLUMNS)]
    verdict = conclude(judged, traces, lost, listed, records, contract.rules, contract.reflights, contract.waivers)
    return Inspected(verdict, profiles, shifted, exemptions.unused)
