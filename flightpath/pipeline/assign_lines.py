"""Give each flight its passes, from whichever source of lines the config asks for."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import islice, pairwise

import numpy as np
import pandas as pd

from flightpath._utils.table import Table
from flightpath._utils.wording import fiducial_text, first_few
from flightpath.errors import FlightpathWarning, InputError
from flightpath.pipeline.apply_checkpoints import cycles
from flightpath.pipeline.labelled_lines import labelled_lines
from flightpath.readers.side_tables.line_ranges import LineRanges
from flightpath.stages.lines.chords import chords_of
from flightpath.stages.lines.legs import Leg, find_legs
from flightpath.stages.lines.matching import PlannedLines
from flightpath.stages.lines.numbering import number_lines
from flightpath.stages.lines.passes import Pass, names_of, pass_over, without_overlaps
from flightpath.stages.lines.ties import find_ties
from flightpath.survey.columns import flown_points
from flightpath.survey.model import Flight, Recording, Workspace


@dataclass(frozen=True)
class _Found:
    """What one flight shows on its own: its passes, or else legs that may be lines. `rows` gave the passes."""

    passes: list[Pass] = field(default_factory=list)
    legs: list[Leg] = field(default_factory=list)
    rows: list[int] = field(default_factory=list)
    is_trimmed: bool = False


def _ranged_passes(ranges: pd.DataFrame, table: Table, file: str) -> _Found:
    """The pass of each row that lies in this flight. Where fiducials repeat, rows are taken to be in order."""
    fiducial, clock, points = (table[name] for name in ("fiducial", "clock", "point"))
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
            passes[row.row] = found._replace(is_tie=getattr(row, "is_tie", None))
    in_order = sorted(passes, key=lambda row: passes[row].start)
    for earlier, later in pairwise(in_order):
        if passes[later].start < passes[earlier].stop - 1:
            raise InputError(f"{file}, row {later}: overlaps row {earlier}, and a fix can be on only one line")
    return _Found(without_overlaps([passes[row] for row in in_order]), rows=in_order)


def _require_one_flight_a_row(ranges: LineRanges, flights: list[Flight], found: list[_Found]) -> None:
    flights_of_row = defaultdict(list)
    for flight, own in zip(flights, found, strict=True):
        for row in own.rows:
            flights_of_row[row].append(flight.name)
    for row in ranges.table.itertuples():
        if len(names := sorted(flights_of_row[row.row])) != 1:
            span = f"fiducials {fiducial_text(row.from_fiducial)} to {fiducial_text(row.to_fiducial)}"
            cause = f"flights {' and '.join(names[:3])}; add a flight column" if names else "no fix of the flight"
            raise InputError(f"{ranges.file}, row {row.row}: {span} match {cause}")


def _look_at(
    work: Workspace, number: int, flight: Flight, plan: PlannedLines | None, ranges: LineRanges | None
) -> _Found:
    table = work.store.get(flight.key)
    points = flown_points(table)
    if ranges:
        return _ranged_passes(ranges.table[ranges.table["flight"].isin([flight.name, ""])], table, ranges.file)
    if work.config.uses_labels and flight.recording.has_labels:
        labelled = labelled_lines(table, plan, trim=work.config.lines == "auto")
        return _Found(labelled.passes, is_trimmed=labelled.is_trimmed)
    if work.config.lines == "labels":
        return _Found()
    chords = chords_of(points, table["piece"])
    if plan and work.config.lines != "detect":
        return _Found(plan.match(points, chords))
    return _Found(legs=find_legs(chords, number))


def _on_the_plan(work: Workspace, flight: Flight, plan: PlannedLines) -> Flight:
    if all(one.planned for one in flight.passes):
        return flight
    points = flown_points(work.store.get(flight.key))
    is_limited = bool(work.config.qc.deviation.limit_m or work.config.qc.deviation.never_m)
    return replace(flight, passes=tuple(plan.attached(one, points, is_limited) for one in flight.passes))


def _kinds(flights: list[Flight], plan: PlannedLines | None, by_label: bool) -> list[bool]:
    """Whether each pass is a tie: as its file says, else as its plan, else by its number or its direction."""
    is_stated = by_label and any(flight.recording.ties for flight in flights)

    def given(recording: Recording, one: Pass) -> bool | None:
        if is_stated and recording.has_labels:
            return one.line in recording.ties
        return one.planned in plan.ties if plan and one.planned and one.is_tie is None else one.is_tie

    passes = [one for flight in flights for one in flight.passes]
    kinds = [given(flight.recording, one) for flight in flights for one in flight.passes]
    guessed = kinds
    if None in kinds:
        guessed = find_ties(np.array([one.ends for one in passes]), [one.line for one in passes]).tolist()
    return [bool(guess if kind is None else kind) for kind, guess in zip(kinds, guessed, strict=True)]


def _misplaced(flights: list[Flight], plan: PlannedLines) -> Iterator[FlightpathWarning]:
    for flight in flights:
        strays = [
            f"{one.line} (along {one.planned or 'no planned line'})"
            for one in flight.passes
            if one.line in plan.lines and one.planned != one.line
        ]
        if strays:
            text = f"{flight.name}: not flown where the planned line of that name is: {first_few(strays)}"
            yield FlightpathWarning("line-misplaced", text)


def assign_lines(
    work: Workspace, flights: list[Flight], plan: PlannedLines | None, ranges: LineRanges | None
) -> tuple[list[Flight], list[FlightpathWarning]]:
    """The flights with their passes, each named and given its planned line."""
    each = work.workers.alone.each
    found = list(each("Finding lines", lambda k: _look_at(work, k, flights[k], plan, ranges), range(len(flights))))
    if ranges:
        _require_one_flight_a_row(ranges, flights, found)
    detected = number_lines([leg for own in found for leg in own.legs], len(flights))
    flights = [
        replace(flight, passes=tuple(own.passes or others), is_trimmed=own.is_trimmed)
        for flight, own, others in zip(flights, found, detected, strict=True)
    ]
    if plan:
        flights = list(each("Matching lines", lambda flight: _on_the_plan(work, flight, plan), flights))
    if passes := [one for flight in flights for one in flight.passes]:
        facts = zip(passes, names_of(passes), _kinds(flights, plan, work.config.uses_labels), strict=True)
        every = (one._replace(name=name, is_tie=is_tie) for one, name, is_tie in facts)
        flights = [replace(flight, passes=tuple(islice(every, len(flight.passes)))) for flight in flights]
        return flights, list(_misplaced(flights, plan)) if plan and work.config.lines != "detect" else []
    text = f"no survey lines were found{' along the planned ones' if plan else ''}, so the plan shows the whole track"
    return flights, [FlightpathWarning("no-lines", text)]
