"""Files that have a time or a fiducial but no position, such as a sensor's. Every row is kept, in order."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Literal

import numpy as np

from flightpath._utils.arrays import Ints
from flightpath._utils.table import Table
from flightpath._utils.text_arrays import Texts, repeated
from flightpath._utils.workers import Workers
from flightpath.errors import FlightpathWarning, InputError
from flightpath.readers.blocks import ParsedFile, parse_blocks
from flightpath.readers.description import Description, describe
from flightpath.readers.files import InputFile, each_member
from flightpath.readers.flights import counted_stretches
from flightpath.readers.options import Options
from flightpath.readers.recognise import read_cells, recognise
from flightpath.survey.declared import Declared
from flightpath.survey.originals import Originals
from flightpath.survey.store import Store

# A sensor's flight may have many millions of readings, so it is timed in stretches of up to so many.
_STRETCH_RECORDS = 500_000


@dataclass(frozen=True)
class Readings:
    """One file. `used` names the columns of its time, date, fiducial and flight, as far as it has them.

    The seconds count from the start of `midnight` on the clock `time_scale`. A file that names no flight has the
    one flight "". `blocks` are all rows, in stretches that are small enough to handle.
    """

    name: str
    format: str
    columns: list[str]
    used: dict[str, str]
    flights: list[str]
    midnight: date | None
    time_scale: str
    has_time: bool
    warnings: list[FlightpathWarning]
    blocks: list[slice]
    _originals: Originals
    _store: Store
    _key: int

    def __len__(self) -> int:
        return len(self._originals.lines)

    def by_row(self, key: Literal["seconds", "fiducial", "flight"], which: slice = slice(None)) -> np.ndarray:
        """Seconds and fiducials are NaN where a row has none, and flights are places in `flights`.

        The flight is -1 for a row that could not be split into its cells.
        """
        return self._store.get(self._key, [key])[key][which]

    @property
    def declared(self) -> Mapping[str, Declared]:
        return self._originals.declared

    def row_of(self, reading: int) -> int:
        """Its row in the file."""
        return int(self._originals.lines.take(np.array([reading]), ["row"])["row"][0])

    def cells(self, rows: Ints) -> dict[str, Texts]:
        """Those of some rows, as far as each row has them. Several threads may ask at once."""
        return self._originals.columns(rows, self.columns)

    def column(self, rows: Ints, name: str) -> Texts:
        """One column's cells, which are empty in a row that lacks it."""
        return self._originals.columns(rows, [name]).get(name, repeated("", len(rows)))


def _cuts(count: int) -> list[int]:
    stretches = -(-count // _STRETCH_RECORDS)
    return [count * number // stretches for number in range(1, stretches)]


def _by_row(parsed: ParsedFile, description: Description, count: int) -> Table:
    columns = {"flight": np.full(count, -1, np.min_scalar_type(-len(parsed.flights) - 1))}
    for number, flight in enumerate(parsed.flights):
        cuts = _cuts(parsed.count(flight))
        for table, clocks in counted_stretches(parsed, flight, cuts, description, description.timing):
            columns["flight"][table["record"]] = number
            for key, values in {**table.select(["fiducial"]).columns, **clocks}.items():
                if key not in columns:
                    columns[key] = np.full(count, np.nan)
                columns[key][table["record"]] = values
    return Table(columns)


def _read(member: InputFile) -> Readings:
    kind = recognise(member)
    if not kind.has_readings:
        raise InputError(f"{member.name}: is a log of positions ({kind.name}), not a table, Geosoft XYZ or ASEG-GDF2")
    file = read_cells(member, kind)
    if not file.usable:
        row, text, reason = file.first_rejected()
        raise InputError(f'{file.name}: no record is readable. Row {row}, "{text[:80]}": {reason}')
    description = describe(file, member.options)
    timing = description.timing
    if not (timing or "fiducial" in description.used):
        raise InputError(
            f"{file.name}: no column holds a time or a fiducial in a known format. A row above the records must "
            f'name the columns. If the time is not called "time" there, set {member.options.section}.columns.time'
        )
    parsed = parse_blocks(file, description, member.store, member.workers)
    if timing:
        timing = timing.checked(
            lambda: (table for name in parsed.flights for _, table in parsed.stretches(name, _cuts(parsed.count(name))))
        )
    by_row = _by_row(parsed, replace(description, timing=timing), len(file))
    parsed.records.drop()
    return Readings(
        name=file.name,
        format=kind.name,
        columns=file.names,
        used={
            role: description.used[role] for role in ("date", "fiducial", "flight", "time") if role in description.used
        },
        flights=list(parsed.flights),
        midnight=timing.reference.midnight if timing else None,
        time_scale=timing.reference.scale if timing else "unstated",
        has_time=timing is not None,
        warnings=description.warnings + (timing.warnings(file.name, member.options.section) if timing else []),
        blocks=[slice(block.start, block.stop) for block in file.blocks],
        _originals=file.originals,
        _store=member.store,
        _key=member.store.put(by_row),
    )


def read_readings(
    path: Path, name: str, options: Options, store: Store, workers: Workers
) -> tuple[list[Readings], dict[Path, str]]:
    """The readings of a file, or of each member of an archive, and the SHA-256 of each file that was read."""
    return each_member(path, name, _read, replace(options, by_time=True), store, workers)
