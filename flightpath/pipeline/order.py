"""Put one flight's records in the order they were flown, and project them into the grid."""

from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from flightpath._utils.arrays import Flags, Floats, Ints, Points, as_points, runs, sample
from flightpath._utils.table import Table, end_to_end
from flightpath._utils.wording import counted, fiducial_text
from flightpath.errors import FlightpathWarning, GeodesyError, InputError
from flightpath.geodesy.mercator import wrap_deg
from flightpath.readers.text import TextLines
from flightpath.stages.clocks import counted_on
from flightpath.stages.ordering import Ordered, order_records
from flightpath.survey import columns
from flightpath.survey.model import Recording, Workspace
from flightpath.survey.passed import by_part
from flightpath.survey.rejected import Rejections
from flightpath.survey.store import LongTable, Store

_DEGREE_M = 111_000


class InOrder(NamedTuple):
    """The usable records, their clock and their recorded positions, and the restarts of the counter."""

    table: Table
    clock: Floats
    raw: Points
    restarts: Ints
    rejected: list[Rejections]
    warnings: list[FlightpathWarning]


def records_of(recording: Recording, store: Store, keep: bool = False) -> Table:
    """A flight's records as read, from all its files. They leave the store, unless they are to `keep`."""
    tables = [(store.get if keep else store.take)(part.key) for part in recording.parts]
    if len(tables) == 1:
        return tables[0]
    numbered = [table.assign(record=table["record"] + (k << columns.PART_BIT)) for k, table in enumerate(tables)]
    return end_to_end(numbered)


def new_line(table: Table) -> Flags:
    """The records at which the line label changes."""
    if "label" not in table:
        return np.zeros(len(table), bool)
    labels = table["label"]
    return np.r_[False, np.asarray(pc.not_equal(labels[1:], labels[:-1]))]


def rejected_records(recording: Recording, table: Table, reasons: dict[int, str]) -> list[Rejections]:
    """The records at these places of a flight's table."""
    if not reasons:
        return []
    index = np.fromiter(reasons, int, len(reasons))
    causes = list(reasons.values())
    rejected = []
    for part, own, records in by_part(recording, table["record"][index]):
        lines = part.originals.lines
        quoted = TextLines.of_table(part.file, lines.take(records)).rejected(dict(enumerate(causes[k] for k in own)))
        rejected.append(Rejections(part.file, LongTable.of(lines.store, [quoted])))
    return rejected


def _sorted(recording: Recording, table: Table) -> Ordered:
    fiducial, latitude, longitude = (table[name] for name in ("fiducial", "latitude", "longitude"))
    known = np.flatnonzero(np.isfinite(latitude))
    if 0 < len(known) < len(table):
        # For sorting, a record with no fix is where the fix before it is.
        before = known[(np.searchsorted(known, np.arange(len(table)), side="right") - 1).clip(0)]
        latitude, longitude = latitude[before], longitude[before]
    east = wrap_deg(longitude - np.median(sample(longitude))) * np.cos(np.radians(np.median(sample(latitude))))
    points = as_points(east, latitude) * _DEGREE_M
    if "seconds" in table and np.allclose(table["seconds"], fiducial, 0, 1e-5):
        fiducial = counted_on(fiducial, points)
    found = order_records(fiducial, points.real, points.imag, new_line(table))
    if found.conflicts > max(10, len(table) / 4):
        raise InputError(
            f"{recording.parts[0].file}: most fiducials come more than once, with different positions. If the file "
            "holds several flights or the column is no fiducial, set input.columns.flight or input.columns.fiducial"
        )
    return found


def _restart_warnings(name: str, fiducial: Floats, restarts: Ints) -> list[FlightpathWarning]:
    if not len(restarts):
        return []
    last, first = (fiducial_text(fiducial[restarts[0] + k]) for k in (-1, 0))
    text = f"the fiducial counter wraps or restarts {counted(len(restarts), 'time')}, first from {last} to {first}"
    return [FlightpathWarning("counter-restarts", f"{name}: {text}; the flight order is kept")]


def _project(work: Workspace, recording: Recording, table: Table) -> Points:
    """A wild fix may be out of the grid's reach, but not a whole stretch of the flight."""
    if "raw" in table:
        return table["raw"]
    raw = work.frame.to_grid(recording.system, table["latitude"], table["longitude"])
    starts, stops = runs(np.isnan(raw) & np.isfinite(table["latitude"]))
    if (stops - starts).sum() > len(raw) / 5 or (stops - starts).max(initial=0) > 25:
        hint = ", or too far from the meridian for the Taylor series" * (work.config.transform.series == "taylor")
        raise GeodesyError(
            f"{recording.parts[0].file}, row {table['row'][starts[0]]}: {(stops - starts).sum()} fixes are out "
            f"of the reach of grid {work.frame.grid.name} or its datum operation{hint}"
        )
    return raw


def order(work: Workspace, recording: Recording) -> InOrder:
    table = records_of(recording, work.store)
    fiducial = table["fiducial"]
    if (np.diff(fiducial) > 0).all():
        return InOrder(table, fiducial, _project(work, recording, table), np.zeros(0, int), [], [])
    found = _sorted(recording, table)
    usable = table.take(found.order)
    rejected = rejected_records(recording, table, found.rejected)
    warnings = _restart_warnings(recording.title, fiducial[found.order], found.restarts)
    return InOrder(usable, found.clock, _project(work, recording, usable), found.restarts, rejected, warnings)
