"""The passes that a table of fiducial ranges gives."""

from collections import defaultdict
from itertools import pairwise

import numpy as np
import pandas as pd

from flightpath._utils.table import Table
from flightpath._utils.wording import fiducial_text
from flightpath.errors import InputError
from flightpath.readers.side_tables.line_ranges import LineRanges
from flightpath.stages.lines.passes import Pass, pass_over, without_overlaps
from flightpath.stages.ordering import cycles
from flightpath.survey.model import Flight, Workspace


def _ranged_passes(ranges: pd.DataFrame, table: Table, file: str) -> dict[int, Pass]:
    """The pass of each row, by its number, that lies in this flight. Where fiducials repeat, rows are in order."""
    fiducial = table["fiducial"]
    clock = table["clock"]
    parts = cycles(fiducial, clock)
    passes = {}
    reached = -np.inf

    def moments(value: float) -> list[float]:
        inside = [value + added for part, added in parts if fiducial[part][0] <= value <= fiducial[part][-1]]
        return inside or [value + parts[0 if value < fiducial[0] else -1][1]]

    for row in ranges.itertuples():
        first, last = row.from_fiducial, row.to_fiducial
        if len(parts) == 1:  # with a counter that never restarts, the two ends may come in either order
            first, last = sorted((first, last))
        start = next((moment for moment in moments(first) if moment >= reached), moments(first)[0])
        reached = next((moment for moment in moments(last) if moment >= start), start - 1)
        records = np.searchsorted(clock, [start - 1e-6, reached + 1e-6]).tolist()
        if found := pass_over(row.line, table["point"], *records):
            passes[row.row] = found
    in_order = sorted(passes, key=lambda row: passes[row].start)
    for earlier, later in pairwise(in_order):
        if passes[later].start < passes[earlier].stop - 1:
            raise InputError(f"{file}, row {later}: overlaps row {earlier}, and a fix can be on only one line")
    return dict(zip(in_order, without_overlaps([passes[row] for row in in_order]), strict=True))


def _require_one_flight_a_row(ranges: LineRanges, flights: list[Flight], found: list[dict[int, Pass]]) -> None:
    flights_of_row = defaultdict(list)
    for flight, own in zip(flights, found, strict=True):
        for row in own:
            flights_of_row[row].append(flight.name)
    for row in ranges.table.itertuples():
        names = sorted(flights_of_row[row.row])
        if len(names) != 1:
            span = f"fiducials {fiducial_text(row.from_fiducial)} to {fiducial_text(row.to_fiducial)}"
            cause = f"flights {' and '.join(names[:3])}; add a flight column" if names else "no fix of the flight"
            raise InputError(f"{ranges.file}, row {row.row}: {span} match {cause}")


def ranged_lines(
    work: Workspace, flights: list[Flight], tracks: list[list[int]], ranges: LineRanges
) -> tuple[list[list[Pass]], list[dict[str, bool]]]:
    """The passes of each track, and whether each line is a tie, if the table says.

    A line that runs on from one flight of a track into the next is one pass.
    """
    found = []
    for flight in flights:
        rows = ranges.table[ranges.table["flight"].isin([flight.name, ""])]
        found.append(_ranged_passes(rows, work.store.get(flight.key), ranges.file))
    _require_one_flight_a_row(ranges, flights, found)

    of_tracks = []
    for track in tracks:
        passes: list[Pass] = []
        before = 0
        for k in track:
            for one in found[k].values():
                one = one._replace(start=one.start + before, stop=one.stop + before)
                if passes and passes[-1].stop == one.start == before and passes[-1].line == one.line:
                    earlier = passes.pop()
                    one = earlier._replace(stop=one.stop, ends=(earlier.ends[0], one.ends[1]))
                passes.append(one)
            before += flights[k].count
        of_tracks.append(passes)
    kinds = {row.line: row.is_tie for row in ranges.table.itertuples() if getattr(row, "is_tie", None) is not None}
    return of_tracks, [kinds] * len(tracks)
