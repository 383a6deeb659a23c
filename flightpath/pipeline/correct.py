"""From each flight's records to its positions: order, classify, despike, correct the drift.

Flights that continue each other are classified and despiked as one. The rest is done to each by itself.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from flightpath._utils.arrays import Flags, Floats, Ints
from flightpath._utils.table import Table
from flightpath.pipeline.apply_checkpoints import on_the_clock
from flightpath.pipeline.classify import Classified, classify, clock_warnings
from flightpath.pipeline.despike import Cleaned, despike
from flightpath.pipeline.find_twins import fingerprint
from flightpath.pipeline.order import InOrder, order, rejected_records
from flightpath.pipeline.refine import refine
from flightpath.pipeline.repairs import repair_warnings, repairs_of
from flightpath.pipeline.uncut import joinable_groups, places_in, uncut
from flightpath.readers.side_tables.checkpoints import Checkpoints
from flightpath.survey import columns
from flightpath.survey.model import Flight, Recording, Workspace


class _Ordered(NamedTuple):
    """One flight in order. `control` is the survey's checkpoints, and the flight's own on its clock."""

    recording: Recording
    records: InOrder
    control: tuple[Checkpoints, pd.DataFrame] | None

    @property
    def resets(self) -> Ints:
        """The first record after each reset of the navigator."""
        if self.control is None:
            return np.zeros(0, int)
        own = self.control[1]
        return np.searchsorted(self.records.clock, own["clock"][own["kind"] == "update"].to_numpy())


def _with_control(recording: Recording, records: InOrder, checkpoints: Checkpoints | None) -> _Ordered:
    if not checkpoints:
        return _Ordered(recording, records, None)
    own = on_the_clock(checkpoints, recording.name, records.table["fiducial"], records.clock, records.raw)
    return _Ordered(recording, records, (checkpoints, own))


def _times(
    known: Classified, rows: slice, days_s: float, clock: Floats, seconds_per_fiducial: float | None
) -> dict[str, Floats]:
    """One flight's columns of time. They count from its own midnight, and start at its own first stamp."""
    if known.stamps is not None:
        seconds = known.pace[rows] + (known.stamps[rows.start] - known.pace[rows.start] - days_s)
        return {"pace": seconds, "seconds": seconds, "stamp": known.stamps[rows] - days_s}
    if seconds_per_fiducial:
        return dict.fromkeys(("pace", "seconds"), clock * seconds_per_fiducial)
    return {"pace": clock}


def _unplaced_records(table: Table, is_unplaced: Flags) -> Table | None:
    """What the checks need of the records that leave the table. Each stood `before` that record of those left."""
    rows = np.flatnonzero(is_unplaced)
    if not len(rows):
        return None
    kept = Table({name: table[name] for name in ("fiducial", "pace", "label") if name in table})
    return kept.take(rows).assign(before=rows - np.arange(len(rows)))


def _finished(
    work: Workspace, flight: _Ordered, known: Classified, clean: Cleaned, rows: slice, days_s: float
) -> Flight:
    """The flight whose records are these `rows` of a despiked track, with its drift corrected and its table stored."""
    recording, records, control = flight
    clean = clean.of_flight(rows)
    fiducial = records.table["fiducial"]
    times = _times(known, rows, days_s, records.clock, work.config.input.seconds_per_fiducial)
    track = {"fiducial": fiducial, "clock": records.clock, "raw": records.raw} | times | clean.columns
    drift = refine(work.config, recording.name, track, clean, control)
    passed = {key: column for key, column in records.table.columns.items() if key not in columns.USED_UP}
    table = Table(track | drift.columns | passed)

    repairs = repairs_of(clean, fiducial)
    warnings = list(records.warnings)
    if "seconds" in records.table:
        warnings += clock_warnings(recording.title, known.timing, rows, fiducial)
    warnings += repair_warnings(recording.title, repairs, "stamp" in times)
    reasons = dict.fromkeys(np.flatnonzero(clean.unplaced).tolist(), "no position, and no fix close by")
    fixes = places_in(rows, known.fixes)[1]
    # Taken before the table is stored, which brings all its columns into memory.
    cells = fingerprint(records.raw[fixes[~table["standing"][fixes]]])
    return Flight(
        recording=recording,
        key=work.store.put(table.without(clean.unplaced)),
        count=len(table) - len(reasons),
        repairs=repairs,
        noise_m=clean.noise_m,
        threshold_m=clean.threshold_m,
        fingerprint=cells,
        drift=drift.report,
        rejected=records.rejected + rejected_records(recording, records.table, reasons),
        warnings=[*warnings, *drift.warnings],
        unplaced=_unplaced_records(table, clean.unplaced),
    )


def _correct_together(work: Workspace, flights: Sequence[_Ordered]) -> Iterator[Flight]:
    records = uncut([flight.records for flight in flights])
    resolution_m = max(flights, key=lambda flight: len(flight.records.clock)).recording.resolution_m
    known = classify(records, resolution_m, work.config.input.seconds_per_fiducial)
    resets = np.concatenate([rows.start + flight.resets for flight, rows in zip(flights, records.rows, strict=True)])
    clean = despike(work.config.despike, records, known, resets, resolution_m)
    for flight, rows, days_s in zip(flights, records.rows, records.days_s, strict=True):
        yield _finished(work, flight, known, clean, rows, days_s)


def correct(
    work: Workspace, recordings: list[Recording], checkpoints: Checkpoints | None, tracks: list[list[int]]
) -> list[Flight]:
    """The corrected flights. Their tables take the place of their records in the store.

    `tracks` has the numbers of the recordings that continue each other.
    """
    # Projecting is array work, which other threads can do ahead. The rest is many small steps.
    in_order = work.workers.each("Correcting", lambda track: [order(work, recordings[k]) for k in track], tracks)
    corrected: dict[int, Flight] = {}
    for track, ordered in zip(tracks, in_order, strict=True):
        flights = [_with_control(recordings[k], own, checkpoints) for k, own in zip(track, ordered, strict=True)]
        for group in joinable_groups(ordered):
            corrected.update(zip(track[group], _correct_together(work, flights[group]), strict=True))
    return [corrected[k] for k in range(len(recordings))]
