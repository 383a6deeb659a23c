"""Files that have a time or a fiducial but no position, such as a sensor's. Every row is kept, in order."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
import pyarrow as pa

from flightpath._utils.arrays import Flags, Floats, Ints
from flightpath._utils.shelf import Piece
from flightpath._utils.text_arrays import Texts, as_texts
from flightpath.errors import FlightpathWarning, InputError
from flightpath.readers.files import chunks_of, each_member
from flightpath.readers.formats.quoting import fields_of
from flightpath.readers.meaning.records import stated_fiducials, stated_roles, with_likely_roles
from flightpath.readers.meaning.times import Times, read_times
from flightpath.readers.options import Bench, Options
from flightpath.readers.recognise import Member, cells_of
from flightpath.readers.shelved_cells import Batch, ShelvedCells
from flightpath.readers.spool import Spool
from flightpath.readers.text import Cells


@dataclass(frozen=True)
class Readings:
    """One file. `used` names the columns of its time, date, fiducial and flight, as far as it has them.

    The seconds count from the start of `midnight` on the clock `time_scale`, as in `Times`. A file that names no
    flight has the one flight "".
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
    _shelved: ShelvedCells
    _lines: Spool
    _by_row: dict[str, Piece]

    def __len__(self) -> int:
        return len(self._lines)

    @property
    def blocks(self) -> list[slice]:
        """All rows, in stretches that are small enough to handle."""
        step = self._shelved.originals.at_once
        return [slice(start, min(start + step, len(self))) for start in range(0, len(self), step)]

    def by_row(self, key: Literal["seconds", "fiducial", "flight", "record"], which: slice = slice(None)) -> np.ndarray:
        """Seconds and fiducials are NaN where a row has none, and flights are places in `flights`.

        The flight and the record's number are -1 for a row that could not be split into its cells.
        """
        return self._by_row[key][which]

    def cells(self, which: slice) -> Mapping[str, Texts]:
        """Those of one of the `blocks`, as far as each row has them. Several threads may ask at once."""
        records = self.by_row("record", which)
        cells = self._shelved.originals.cells(records[records >= 0], self.columns)
        if (is_split := records >= 0).all():
            return cells
        return self._with_unsplit(cells, is_split, self._lines.texts.take(which.start + np.flatnonzero(~is_split)))

    def _with_unsplit(self, cells: Mapping[str, Texts], is_split: Flags, lines: Texts) -> dict[str, Texts]:
        """What a row has too much stays in its last cell, so that nothing is lost."""
        separator, last = self._shelved.whole.separator, len(self.columns) - 1
        split = (fields_of(line, separator) for line in lines.to_pylist())
        rows = [[*(fields + [""] * last)[:last], separator.join(fields[last:])] for fields in split]
        order = np.argsort(np.argsort(~is_split, kind="stable"))
        others = zip(self.columns, map(as_texts, zip(*rows, strict=True)), strict=True)
        return {name: pa.concat_arrays([cells[name], texts]).take(order) for name, texts in others}


class _Meaning(NamedTuple):
    used: dict[str, str]
    times: Times | None
    fiducial: Floats | None
    warnings: list[FlightpathWarning]


def _meaning(options: Options, cells: Cells) -> _Meaning:
    likely = cells.choices.once("roles", lambda: with_likely_roles(cells, stated_roles(cells, options.named)))
    times = read_times(cells, likely, options.input.time, cells.flights)
    used: dict[str, str] = {role: likely[role] for role in ("date", "fiducial", "flight") if role in likely}
    used |= {"time": times.column} if times and times.column else {}
    if not (times or "fiducial" in used):
        raise InputError(f"{cells.lines.name}: no column holds a time or a fiducial in a known spelling")
    return _Meaning(
        used, times, stated_fiducials(cells, used["fiducial"]) if "fiducial" in used else None, cells.warnings
    )


def _keep(by_row: dict[str, np.ndarray], batch: Batch, meaning: _Meaning) -> None:
    found = {
        "record": batch.records, "flight": batch.cells.flights, "fiducial": meaning.fiducial,
        "seconds": meaning.times.seconds if meaning.times else None,
    }  # fmt: skip
    for key, values in found.items():
        by_row[key][batch.cells.ordinals] = np.nan if values is None else values


def _read(options: Options, bench: Bench, member: Member) -> Readings:
    name = member.stream.name
    with chunks_of(member.stream) as chunks:
        kind, shelved = cells_of(chunks, member, options, bench)
    if not isinstance(shelved, ShelvedCells) or (lines := shelved.lines) is None:
        raise InputError(f"{name}: is a log of positions ({kind}), not a table, Geosoft XYZ or ASEG-GDF2")
    if not len(shelved):
        row, text, reason = min(shelved.whole.rejected)
        raise InputError(f'{name}: no record is readable. Row {row}, "{text[:80]}": {reason}')
    # These take no memory until they are filled.
    kinds = {"record": np.int64, "flight": np.int32, "fiducial": float, "seconds": float}
    by_row = {key: np.empty(len(lines), dtype) for key, dtype in kinds.items()}
    meaning, _ = shelved.interpreted(partial(_meaning, options), partial(_keep, by_row), bench.workers)
    unsplit = _places_of_rows(lines, np.array(sorted(row for row, _, _ in shelved.whole.rejected), int))
    for values in by_row.values():
        values[unsplit] = np.nan if values.dtype == float else -1
    shelved.passing.close()
    midnight, scale = (meaning.times.midnight, meaning.times.scale) if meaning.times else (None, "unstated")
    shelf, described = (
        bench.store.shelf(),
        (name, kind, list(shelved.whole.columns), meaning.used, list(shelved.flights)),
    )
    pieces = {key: shelf.put(values) for key, values in by_row.items()}
    return Readings(*described, midnight, scale, bool(meaning.times), meaning.warnings, shelved, lines, pieces)


def _places_of_rows(lines: Spool, rows: Ints) -> Ints:
    found = (
        np.flatnonzero(np.isin(piece[:], rows)) + start
        for piece, start in zip(lines.rows.pieces, lines.rows.starts, strict=False)
    )
    return np.concatenate(list(found)) if len(rows) else rows


def read_readings(path: Path, name: str, options: Options, bench: Bench) -> tuple[list[Readings], dict[Path, str]]:
    """The readings of a file, or of each member of an archive, and the SHA-256 of each file that was read."""
    return each_member(path, name, partial(_read, replace(options, has_positions=False), bench), bench)
