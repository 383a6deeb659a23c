"""From each flight's records to its positions: order, understand, despike, correct the drift."""

import numpy as np

from flightpath._utils.arrays import at
from flightpath._utils.table import Table
from flightpath.pipeline.apply_checkpoints import on_the_clock
from flightpath.pipeline.despike import despike, repairs_of, warnings_of
from flightpath.pipeline.find_twins import fingerprint
from flightpath.pipeline.order import InOrder, order, rejected_records
from flightpath.pipeline.refine import refine
from flightpath.pipeline.understand import understand
from flightpath.readers.side_tables.checkpoints import Checkpoints
from flightpath.survey import columns
from flightpath.survey.model import Flight, Recording, Workspace


def _correct_flight(work: Workspace, recording: Recording, records: InOrder, checkpoints: Checkpoints | None) -> Flight:
    name = recording.name
    known = understand(recording, records, work.config.input.seconds_per_fiducial)
    fiducial, clock, raw, breaks = records.table["fiducial"], records.clock, records.raw, known.seams
    if checkpoints:
        own = on_the_clock(checkpoints, name, fiducial, clock, raw)
        breaks = np.union1d(breaks, np.searchsorted(clock, own["clock"][own["kind"] == "update"]))
    clean = despike(work.config.despike, recording, records, known, breaks)
    track = {"fiducial": fiducial, "clock": clock, "pace": known.pace, "raw": raw} | clean.columns
    drift = refine(work.config, name, track, clean, breaks, (checkpoints, own) if checkpoints else None)

    times = {key: values for key, values in (("seconds", known.seconds), ("stamp", known.stamps)) if values is not None}
    passed = {key: column for key, column in records.table.columns.items() if key not in columns.USED_UP}
    table = Table(track | drift.columns | times | passed)
    unplaced = dict.fromkeys(np.flatnonzero(clean.unplaced).tolist(), "no position, and no fix close by")
    repairs = repairs_of(clean, fiducial, known.pace)
    of_repairs = warnings_of(recording.title, repairs, "stamp" in times)
    return Flight(
        recording=recording,
        key=work.store.put(table.without(clean.unplaced)),
        count=len(table) - len(unplaced),
        repairs=repairs,
        noise_m=clean.noise_m,
        threshold_m=clean.threshold_m,
        fingerprint=fingerprint(at(raw, known.fixes[~at(clean.columns["standing"], known.fixes)])),
        drift=drift.report,
        rejected=records.rejected + rejected_records(recording, records.table, unplaced),
        warnings=[*records.warnings, *known.warnings, *of_repairs, *drift.warnings],
    )


def correct(work: Workspace, recordings: list[Recording], checkpoints: Checkpoints | None) -> list[Flight]:
    """The corrected flights. Their tables take the place of their records in the store."""
    # Projecting is array work, which other threads can do ahead. The rest is many small steps.
    in_order = work.workers.each("Correcting", lambda recording: order(work, recording), recordings)
    return [_correct_flight(work, *flight, checkpoints) for flight in zip(recordings, in_order, strict=True)]
