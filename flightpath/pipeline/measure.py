"""Take the measurements of one flight's passes, for the checks to judge."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from flightpath._utils.arrays import Floats, Ints, Points, as_floats, path_distance, typical
from flightpath._utils.table import Table
from flightpath.qc.along import (
    Fixes,
    check_pass,
    course_over_ground,
    ground_speed,
    longest_hole_m,
    longest_lack_m,
    stuck,
)
from flightpath.qc.crossings import Strands
from flightpath.qc.model import Trace
from flightpath.qc.rule import Rule
from flightpath.readers.surfaces import Surface
from flightpath.stages.lines.chords import distance_flown, steady_stride
from flightpath.stages.lines.passes import Pass
from flightpath.stages.lines.polyline import Polyline
from flightpath.stages.spikes.bridging import Status
from flightpath.survey import columns
from flightpath.survey.frame import Frame
from flightpath.survey.model import Flight
from flightpath.survey.strokes import pass_numbers

# The report's charts get this many values of a flight.
_PROFILE_VALUES = 4000


class Yardsticks(NamedTuple):
    """What flights are measured against. `altitude_offset_m` is how much higher an altitude reads than a surface."""

    rules: Mapping[str, Rule]
    planned: Mapping[str, Polyline]
    terrain: Surface | None
    drape: Surface | None
    altitude_offset_m: float


def summarise_lines(frame: Frame, flight: Flight, table: Table) -> tuple[Table, Floats, Floats]:
    """A flight's rows of line_summary.csv, their factors from grid to ground, and its grid distance at each fix."""
    points, fiducial = table["point"], table["fiducial"]
    known = np.flatnonzero(np.isfinite(points))
    start, stop = np.array([(one.start, one.stop) for one in flight.passes], int).reshape(-1, 2).T
    first, last = known[np.searchsorted(known, start)], known[np.searchsorted(known, stop) - 1]
    distance_m = distance_flown(columns.flown_points(table), flight.noise_m, np.r_[first, last])
    reached_m = np.fmax.accumulate(np.fmax(distance_m, 0)) if table["standing"].any() else distance_m
    ground, azimuth_deg = frame.on_ground(points[first], points[last])
    length_m = (reached_m[last] - reached_m[first]) * ground
    seconds = table["seconds"] if "seconds" in table else np.full(len(table), np.nan)
    under_way_s = np.r_[0, np.cumsum(np.diff(seconds) * ~table["standing"][:-1])]
    elapsed = under_way_s[last] - under_way_s[first]
    rows = {
        "flight": np.full(len(start), flight.name, object),
        "line": np.array([one.name for one in flight.passes], object),
        "from_fiducial": fiducial[start],
        "to_fiducial": fiducial[stop - 1],
        "length_m": length_m,
        "azimuth_deg": azimuth_deg,
        "speed_m_s": length_m / np.where(elapsed > 0, elapsed, np.nan),
        "kind": np.array(["tie" if one.is_tie else "traverse" for one in flight.passes], object),
        "fixes": stop - start,
    }
    return Table(rows), ground, distance_m


def _readings(flight: Flight, table: Table, by: Yardsticks) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """What the instruments and the surfaces say at each record, and the instrument behind each height."""
    named = {"clearance": "clearance_m", "satellites": "satellites", "dop": "dop"}
    values = {measure: as_floats(table[name]) for measure, name in named.items() if name in table}
    sources = {"clearance": values["clearance"]} if "clearance" in values else {}
    surfaces = {"drape": by.drape, "clearance": by.terrain if np.isnan(values.get("clearance", np.nan)).all() else None}
    on_lines = np.where(pass_numbers(flight.passes, len(table)) >= 0, table["point"], np.nan)
    for measure, surface in surfaces.items():
        if surface and "altitude_m" in table:
            sources[measure] = as_floats(table["altitude_m"])
            values[measure] = sources[measure] - by.altitude_offset_m - surface.heights_m(on_lines)
    return values, sources


class _Track:
    """The columns of a flight that its passes are cut from."""

    def __init__(self, table: Table, gap: Rule) -> None:
        self.points, self.fiducial = columns.flown_points(table), table["fiducial"]
        self._piece, self._gap = table["piece"], gap
        self._known = np.flatnonzero(np.isfinite(self.points))
        self._fixes = self._known[table["status"][self._known] == Status.OK]
        self._is_lost = np.isnan(table["point"])

    def span_of(self, one: Pass) -> tuple[int, int]:
        """The records to judge. Where a pass has lost an end, they reach to the fix beyond, to show the gap."""
        if one.judged:
            return one.judged
        low, high = np.searchsorted(self._fixes, [one.start, one.stop])
        before, after = self._fixes[max(low - 1, 0)], self._fixes[min(high, len(self._fixes) - 1)]
        lost_before = self._is_lost[one.start : one.start + 2].all() and self._piece[before] == self._piece[one.start]
        lost_after = self._is_lost[one.stop - 2 : one.stop].all() and self._piece[after] == self._piece[one.stop - 1]
        return min(before, one.start) if lost_before else one.start, max(
            after + 1, one.stop
        ) if lost_after else one.stop

    def counting(self, start: int, stop: int) -> tuple[Ints, float, float]:
        """The records that count as fixes, the usual step, and the longest hole. Only a short bridge counts."""
        own, fixes = (index[slice(*np.searchsorted(index, [start, stop]))] for index in (self._known, self._fixes))
        links_m = np.abs(np.diff(self.points[fixes]))
        step_m = typical(links_m)
        hole_m = longest_hole_m(step_m, links_m.sum(), self._gap)
        if len(fixes) < len(own) and len(self._fixes):
            before = self._fixes[(np.searchsorted(self._fixes, own, "right") - 1).clip(0)]
            after = self._fixes[np.searchsorted(self._fixes, own).clip(max=len(self._fixes) - 1)]
            own = own[np.abs(self.points[after] - self.points[before]) <= min(hole_m, self._gap.high)]
        return own, step_m, hole_m


def check_flight(
    flight: Flight, table: Table, ground: Floats, distance_m: Floats, by: Yardsticks
) -> tuple[list[Trace], pd.DataFrame]:
    """The traces of a flight's passes, and a profile of what was measured on them, indexed by some of its records."""
    track, piece = _Track(table, by.rules["gap"]), columns.timed_pieces(table)
    stride = steady_stride(track.points[np.isfinite(track.points)], flight.noise_m)
    readings, sources = _readings(flight, table, by)
    is_stuck = {measure: stuck(values) for measure, values in sources.items() if by.rules[measure].is_set}
    traces, deviation_m = [], np.full(len(table), np.nan)
    for one, factor in zip(flight.passes, ground, strict=True):
        own, step_m, hole_m = track.counting(*track.span_of(one))
        if len(own) < 2 or not step_m or track.points[own[0]] == track.points[own[-1]]:
            continue
        points, along_m = track.points[own], distance_m[own] * factor
        values = {measure: series[own] for measure, series in readings.items()}
        values["course"] = course_over_ground(points, table["piece"][own], stride)
        if "seconds" in table:
            values["speed"] = ground_speed(along_m, table["seconds"][own], piece[own], stride)
        fixes = Fixes(
            track.fiducial[own], points, along_m, values, {measure: flags[own] for measure, flags in is_stuck.items()},
            typical(np.diff(along_m)), step_m, hole_m, flight.noise_m, factor,
        )  # fmt: skip
        trace, left_m = check_pass(flight.name, one, fixes, by.planned.get(one.planned or ""), by.rules)
        traces.append(trace)
        deviation_m[own] = np.nan if left_m is None else left_m
    kept = np.arange(0, len(table), len(table) // _PROFILE_VALUES + 1)
    profile = {"deviation": deviation_m} | {measure: readings[measure] for measure in sources}
    return traces, pd.DataFrame({measure: values[kept].astype(np.float32) for measure, values in profile.items()}, kept)


def _altitudes_m(altitude_m: Floats, points: Points, hole_m: float) -> Floats:
    """With the few that are missing filled in from those close by."""
    known, along_m = np.flatnonzero(np.isfinite(altitude_m)), path_distance(points)
    if len(known) in (0, len(points)):
        return altitude_m
    after = np.searchsorted(known, np.arange(len(points)))
    apart_m = np.diff(np.r_[-np.inf, along_m[known], np.inf])[after]
    return np.where(
        np.isnan(altitude_m) & (apart_m > hole_m), np.nan, np.interp(along_m, along_m[known], altitude_m[known])
    )


def strands_of(flight: Flight, table: Table, gap: Rule, ties: bool) -> Strands | None:
    """A flight's ties, or its traverses, with every position and altitude."""
    track, parts = _Track(table, gap), []
    altitude_m = as_floats(table["altitude_m"]) if "altitude_m" in table else np.full(len(table), np.nan)
    altitude_m = np.where(stuck(altitude_m), np.nan, altitude_m)
    for one in (one for one in flight.passes if bool(one.is_tie) == ties):
        own, step_m, hole_m = track.counting(one.start, one.stop)
        if len(own) > 1:
            points = track.points[own]
            heights_m = _altitudes_m(altitude_m[own], points, longest_lack_m(step_m, abs(one.chord)))
            is_measured = np.r_[np.abs(np.diff(points)) <= hole_m, False]
            parts.append(
                Strands(
                    [one.name],
                    [flight.name],
                    np.zeros(len(own), np.int32),
                    points,
                    track.fiducial[own],
                    heights_m,
                    is_measured,
                )
            )
    return Strands.joined(parts) if parts else None
