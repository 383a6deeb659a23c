"""Files that have a time or a fiducial but no position, such as a sensor's. Every row is kept, in order."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
import pyarrow as pa

from flightpath._utils.arrays import Flags, Floats
from flightpath._utils.shelf import Piece, Shelf
from flightpath._utils.text_arrays import Texts, as_texts
from flightpath.errors import FlightpathWarning, InputError
from flightpath.readers.files import chunks_of, each_member
from flightpath.readers.formats.quoting import fields_of
from flightpath.readers.meaning.clocks import DAY_S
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
    warnings: list[FlightpathWarning]
    _shelved: ShelvedCells
    _lines: Spool
    _by_row: dict[str, Piece]

    def __len__(self) -> int:
        return len(self._lines)

    @property
    def has_time(self) -> bool:
        return "seconds" in self._by_row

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


class _ByRow:
    """The columns of `Readings.by_row`, as they are filled. Those that a file lacks take no memory."""

    def __init__(self, count: int) -> None:
        self.columns = {key: np.empty(count, float) for key in ("seconds", "fiducial")}
        self.columns |= {key: np.full(count, -1, np.min_scalar_type(-count - 1)) for key in ("record", "flight")}

    def keep(self, batch: Batch, meaning: _Meaning) -> None:
        rows, stamps = (
            batch.cells.ordinals,
            {"seconds": meaning.times.seconds if meaning.times else None, "fiducial": meaning.fiducial},
        )
        is_known = self.columns["record"][rows] >= 0
        # A part of a flight knows nothing of the midnights before it, but its first rows have been counted already.
        is_known &= not is_known.all()  # or the file is being read a second time
        for key, values in stamps.items():
            if values is not None:
                missed = (self.columns[key][rows] - values)[is_known]
                missed = missed[np.isfinite(missed)]
                self.columns[key][rows] = values + (DAY_S * np.round(missed[-1] / DAY_S) if len(missed) else 0)
        self.columns["record"][rows], self.columns["flight"][rows] = batch.records, batch.cells.flights

    def shelved(self, meaning: _Meaning, shelf: Shelf) -> dict[str, Piece]:
        for key, found in (("seconds", meaning.times), ("fiducial", meaning.fiducial)):
            if found is None:
                del self.columns[key]
            else:
                self.columns[key][self.columns["record"] < 0] = np.nan
        return {key: shelf.put(self.columns.pop(key)) for key in list(self.columns)}


def _read(options: Options, bench: Bench, member: Member) -> Readings:
    name = member.stream.name
    with chunks_of(member.stream) as chunks:
        kind, shelved = cells_of(chunks, member, options, bench)
    if not isinstance(shelved, ShelvedCells) or (lines := shelved.lines) is None:
        raise InputError(f"{name}: is a log of positions ({kind}), not a table, Geosoft XYZ or ASEG-GDF2")
    if not len(shelved):
        row, text, reason = min(shelved.whole.rejected)
        raise InputError(f'{name}: no record is readable. Row {row}, "{text[:80]}": {reason}')
    by_row = _ByRow(len(lines))
    meaning, _ = shelved.interpreted(partial(_meaning, options), by_row.keep, bench.workers, in_parts=True)
    shelved.passing.close()
    midnight, scale = (meaning.times.midnight, meaning.times.scale) if meaning.times else (None, "unstated")
    described = name, kind, list(shelved.whole.columns), meaning.used, list(shelved.flights), midnight, scale
    return Readings(*described, meaning.warnings, shelved, lines, by_row.shelved(meaning, bench.store.shelf()))


def read_readings(path: Path, name: str, options: Options, bench: Bench) -> tuple[list[Readings], dict[Path, str]]:
    """The readings of a file, or of each member of an archive, and the SHA-256 of each file that was read."""
    return each_member(path, name, partial(_read, replace(options, has_positions=False), bench), bench)
