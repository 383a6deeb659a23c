"""Give each flight its passes, from whichever source of lines the config asks for."""

from collections import defaultdict
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from flightpath._utils.arrays import Floats
from flightpath._utils.wording import fiducial_text
from flightpath.errors import InputError
from flightpath.pipeline.apply_checkpoints import cycles
from flightpath.pipeline.choose_grid import placement
from flightpath.pipeline.read import flight_named
from flightpath.readers.side_tables.line_ranges import read_line_ranges
from flightpath.readers.side_tables.planned_lines import read_planned_lines
from flightpath.stages.lines.chords import chords_of, distance_flown
from flightpath.stages.lines.labels import labelled_passes
from flightpath.stages.lines.legs import find_legs
from flightpath.stages.lines.matching import PlannedLines
from flightpath.stages.lines.numbering import number_lines
from flightpath.stages.lines.passes import Pass, name_passes, pass_over
from flightpath.survey.model import Flight, Survey


def _ranged_passes(ranges: pd.DataFrame, table: pd.DataFrame, file: str) -> dict[int, Pass]:
    """The pass of each row that lies in this flight. Where fiducials repeat, rows are taken to be in order."""
    fiducial, clock, points = (table[name].to_numpy() for name in ("fiducial", "clock", "point"))
    parts, passes, reached = cycles(fiducial, clock), {}, -np.inf

    def moments(value: float) -> list[float]:
        inside = [value + added for part, added in parts if fiducial[part][0] <= value <= fiducial[part][-1]]
        return inside or [value + parts[0 if value < fiducial[0] else -1][1]]

    for row in ranges.itertuples():
        first, last = (
            (row.from_fiducial, row.to_fiducial) if len(parts) > 1 else sorted((row.from_fiducial, row.to_fiducial))
        )
        start = next((moment for moment in moments(first) if moment >= reached), moments(first)[0])
        reached = next((moment for moment in moments(last) if moment >= start), start - 1)
        if found := pass_over(row.line, points, *np.searchsorted(clock, [start - 1e-6, reached + 1e-6]).tolist()):
            passes[row.row] = found
    in_order = sorted(passes, key=lambda row: passes[row].start)
    for earlier, later in pairwise(in_order):
        if passes[later].start < passes[earlier].stop - 1:
            raise InputError(f"{file}, row {later}: overlaps row {earlier}, and a fix can be on only one line")
        passes[earlier].stop = min(passes[earlier].stop, passes[later].start)
    return {row: passes[row] for row in in_order}


class LineFinder:
    """Finds what it can in each flight on its own, and settles the rest once all flights are known."""

    def __init__(self, survey: Survey) -> None:
        config, self._survey = survey.config, survey
        if config.planned_lines:
            survey.planned = read_planned_lines(Path(config.planned_lines), placement(survey))
        self.plan = PlannedLines(survey.planned) if survey.planned else None
        self._file = Path(config.line_table).name if config.line_table else ""
        self._ranges = read_line_ranges(Path(config.line_table)) if config.line_table else None
        self._numbers = {flight.name: number for number, flight in enumerate(survey.flights)}
        self._flights_of_row: dict[int, list[str]] = defaultdict(list)
        if self._ranges is not None:
            self._ranges["flight"] = [
                name and flight_named(survey.flights, name, f"{self._file}, row {row}").name
                for name, row in zip(self._ranges["flight"], self._ranges["row"], strict=True)
            ]

    def look_at(self, flight: Flight, table: pd.DataFrame) -> None:
        points = table["point"].to_numpy()
        if self._ranges is not None:
            found = _ranged_passes(self._ranges[self._ranges["flight"].isin([flight.name, ""])], table, self._file)
            flight.passes = list(found.values())
            for row in found:
                self._flights_of_row[row].append(flight.name)
        elif flight.has_labels and self._survey.uses_labels:
            codes, names = pd.factorize(table["label"].fillna(""))
            flight.passes = labelled_passes(codes, list(names), points)
            for one in flight.passes:
                one.is_tie = one.line in flight.ties
        else:
            chords = chords_of(points, flight.noise_m, table["piece"].to_numpy())
            if self.plan and self._survey.config.lines != "detect":
                flight.passes = self.plan.match(points, chords)
            else:
                flight.legs = find_legs(chords, self._numbers[flight.name])

    def _require_one_flight_a_row(self) -> None:
        for row in () if self._ranges is None else self._ranges.itertuples():
            if len(flights := sorted(self._flights_of_row[row.row])) != 1:
                span = f"fiducials {fiducial_text(row.from_fiducial)} to {fiducial_text(row.to_fiducial)}"
                cause = (
                    f"flights {' and '.join(flights[:3])}; add a flight column" if flights else "no fix of the flight"
                )
                raise InputError(f"{self._file}, row {row.row}: {span} match {cause}")

    def settle(self) -> None:
        self._require_one_flight_a_row()
        flights = self._survey.flights
        legs = [leg for flight in flights for leg in flight.legs]
        for flight, detected in zip(flights, number_lines(legs, len(flights)), strict=True):
            flight.passes, flight.legs = flight.passes or detected, []
        name_passes([one for flight in flights for one in flight.passes])
        if not any(flight.passes for flight in flights):
            matching = " along the planned ones" if self.plan else ""
            self._survey.warnings.append(f"no survey lines were found{matching}, so the plan shows the whole track")


def summarise_lines(survey: Survey, flight: Flight, table: pd.DataFrame) -> tuple[pd.DataFrame, Floats]:
    """A flight's rows of line_summary.csv with their `ground` factor, and its grid distance at each fix."""
    points, fiducial = table["point"].to_numpy(), table["fiducial"].to_numpy()
    known = np.flatnonzero(np.isfinite(points))
    start, stop = np.array([(one.start, one.stop) for one in flight.passes], int).reshape(-1, 2).T
    first, last = known[np.searchsorted(known, start)], known[np.searchsorted(known, stop) - 1]
    distance_m = distance_flown(points, flight.noise_m, np.r_[first, last])
    ground, azimuth_deg = survey.frame.on_ground(points[first], points[last])
    length_m = (distance_m[last] - distance_m[first]) * ground
    seconds = table["seconds"].to_numpy() if "seconds" in table else np.full(len(table), np.nan)
    elapsed = seconds[last] - seconds[first]
    rows = {
        "flight": flight.name,
        "line": [one.name for one in flight.passes],
        "from_fiducial": fiducial[start],
        "to_fiducial": fiducial[stop - 1],
        "length_m": length_m,
        "azimuth_deg": azimuth_deg,
        "speed_m_s": length_m / np.where(elapsed > 0, elapsed, np.nan),
        "kind": ["tie" if one.is_tie else "traverse" for one in flight.passes],
        "fixes": stop - start,
        "ground": ground,
    }
    return pd.DataFrame(rows), distance_m
