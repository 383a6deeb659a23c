"""One row for each record: positions.csv, and the same table as Geosoft XYZ, as Parquet and in memory."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from flightpath._utils.arrays import Floats, Ints, equal_runs
from flightpath._utils.number_texts import two_decimals
from flightpath._utils.text_arrays import Cell, Ended, Texts, as_texts, joined_cells, joined_rows, scalar
from flightpath._utils.workers import Workers
from flightpath.readers.meaning.numbers import holds_numbers, to_floats
from flightpath.stages.spikes.bridging import Status
from flightpath.survey import columns
from flightpath.survey.model import Flight, Survey
from flightpath.survey.passed import at_once, made_of_cells, passed_columns
from flightpath.survey.strokes import pass_numbers
from flightpath.writers import cells, geoparquet
from flightpath.writers.hashes import HashedFile

Column: TypeAlias = np.ndarray | pa.Array


@dataclass(frozen=True)
class _Rows:
    """Some rows of a flight: the columns `before` and `after` those that are passed on, and its `passes`' numbers.

    Our own text columns are dictionaries, and those of the input plain text.
    """

    flight: Flight
    before: dict[str, Column]
    after: dict[str, Column]
    records: Ints
    passes: Ints

    def __len__(self) -> int:
        return len(self.records)

    def __getitem__(self, rows: slice) -> "_Rows":
        before, after = ({name: values[rows] for name, values in own.items()} for own in (self.before, self.after))
        return _Rows(self.flight, before, after, self.records[rows], self.passes[rows])


# Rows, with the cells before and after those that are passed on.
_Begun: TypeAlias = tuple[_Rows, list[Cell], list[Cell]]


def _passed_names(survey: Survey) -> dict[str, str]:
    """The output name of each input column that is passed on."""
    has_spare_labels = any(
        flight.is_trimmed or (flight.recording.has_labels and not survey.config.uses_labels)
        for flight in survey.flights
    )
    return columns.output_names(["label"] * has_spare_labels + survey.delivery.passed)


def _flight_rows(survey: Survey, flight: Flight, label: str | None) -> _Rows:
    table, passes = survey.table(flight), pass_numbers(flight.passes, flight.count)

    def coded(codes: np.ndarray, names: list[str]) -> pa.Array:
        return pa.DictionaryArray.from_arrays(codes, as_texts(names), safe=False)

    def numbers(name: str, default: complex) -> np.ndarray:
        return table[name] if name in table else np.broadcast_to(default, len(table))

    point, raw, drift = table["point"], table["raw"], numbers("drift", 0j)
    values = (
        coded(np.zeros(len(table), np.int8), [flight.name]),
        table["fiducial"],
        coded(passes + 1, ["", *(one.name for one in flight.passes)]),
        point.real,
        point.imag,
        coded(table["status"].astype(np.int8), [status.name.lower() for status in Status]),
        *(part for pair in (raw, drift) for part in (pair.real, pair.imag)),
    )
    before = dict(zip(columns.POSITIONS, values, strict=True))
    if label:
        before[label] = table["label"] if "label" in table else as_texts(pa.nulls(len(table)))
    after = {columns.ESTIMATED_ERROR: numbers("error_m", np.nan)} if survey.config.estimates_error else {}
    return _Rows(flight, before, after, table["record"], passes)


def _blocks(survey: Survey) -> Iterator[_Rows]:
    """All rows, as many at a time as their passed cells allow."""
    label = _passed_names(survey).get("label")
    for flight in survey.flights:
        rows, step = _flight_rows(survey, flight, label), at_once(flight.recording)
        yield from (rows[start : start + step] for start in range(0, len(rows), step))


def _columns(rows: _Rows, names: dict[str, str]) -> dict[str, Column]:
    passed = passed_columns(rows.flight.recording, rows.records, [key for key in names if key != "label"])
    return rows.before | {names[key]: texts for key, texts in passed.items()} | rows.after


def _number_cells(name: str, values: np.ndarray) -> Texts:
    return cells.exact(values) if name == "fiducial" else two_decimals(values)


def _csv_cells(name: str, values: Column) -> Texts | str:
    if isinstance(values, np.ndarray):
        return "0.00" if name.startswith("drift") and not values.any() else _number_cells(name, values)
    if isinstance(values, pa.DictionaryArray):
        names = cells.guarded(values.dictionary)
        return (
            names[0].as_py() if name == "flight" else pa.DictionaryArray.from_arrays(values.indices, names, safe=False)
        )
    return cells.guarded(values)


def _final_and_raw(final: Floats, raw: Floats) -> tuple[Ended, Ended]:
    """Without drift a raw position differs only at spikes, so the two columns share most of their text."""
    differs, source = np.flatnonzero(raw != final), np.arange(len(raw))
    source[differs] = len(raw) + np.arange(len(differs))
    both = two_decimals(np.concatenate([final, raw[differs]]), with_comma=True)
    return Ended(both[: len(raw)]), Ended(both.take(source))


def _own_cells(found: dict[str, Column]) -> list[Cell]:
    made = {}
    for name in {"easting", "northing"} & found.keys():
        made[name], made[f"raw_{name}"] = _final_and_raw(found[name], found[f"raw_{name}"])
    return [made[name] if name in made else _csv_cells(name, values) for name, values in found.items()]


def _csv_rows(names: list[str], block: _Begun) -> tuple[int, memoryview]:
    rows, before, after = block
    recording = rows.flight.recording

    def as_cells(found: Mapping[str, Texts], count: int) -> list[Texts]:
        passed = cells.passed_cells(found, names)
        # Each file has its columns in other stretches, so those of several files must be made one to be merged.
        return passed if len(recording.parts) == 1 else [joined_cells(passed, count)]

    passed = made_of_cells(recording, rows.records, names, as_cells) if names else []
    return len(rows), joined_rows([*before, *passed, *after])


def write_csv(survey: Survey, path: Path, workers: Workers) -> None:
    names, done = [key.removeprefix(columns.PASSED) for key in survey.delivery.passed], 0
    total, last = (
        sum(flight.count for flight in survey.flights),
        [columns.ESTIMATED_ERROR] * survey.config.estimates_error,
    )
    with HashedFile(path) as file:
        file.write(cells.header([*columns.POSITIONS, *_passed_names(survey).values(), *last]))
        # Numbers take many small steps, so only the long ones after them are left to other threads.
        begun = ((rows, _own_cells(rows.before), _own_cells(rows.after)) for rows in _blocks(survey))
        for count, text in workers.results(partial(_csv_rows, names), begun):
            file.write(text)
            workers.report("Writing positions", done := done + count, total)


def _one_word(texts: Texts) -> Texts:
    word = pc.replace_substring_regex(texts, r'[\s,;"]+', "_")
    return pc.if_else(pc.equal(word, ""), scalar("*"), word)


def _xyz_header(survey: Survey, names: list[str]) -> bytes:
    title, grid = " ".join(survey.config.survey.name.split()), survey.frame.grid
    crs, words = f"EPSG:{grid.code}" if grid.code else grid.name, " ".join(_one_word(as_texts(names)).to_pylist())
    return f"/ Survey: {title}\n/ CRS: {crs}\n/ {words}\n".encode()


def write_xyz(survey: Survey, path: Path) -> None:
    """Turns and ferry stand under Random headers, and the line column is a dummy there."""
    names, under = _passed_names(survey), None
    with path.open("wb") as file:
        for rows in _blocks(survey):
            found = _columns(rows, names)
            found = {name: found.pop(name) for name in ("easting", "northing", "fiducial")} | found
            if under is None:
                file.write(_xyz_header(survey, list(found)))
            words = {
                k: _one_word(as_texts(_number_cells(k, v) if isinstance(v, np.ndarray) else v))
                for k, v in found.items()
            }
            for start, stop in zip(*equal_runs(rows.passes), strict=True):
                number = rows.passes[start]
                kind = "Tie" if number >= 0 and rows.flight.passes[number].is_tie else "Line"
                if under != (under := (rows.flight.key, number)):
                    file.write((f"{kind} {words['line'][start].as_py()}\n" if number >= 0 else "Random 0\n").encode())
                file.write(joined_rows([column[start:stop] for column in words.values()], " "))


def _numeric_columns(survey: Survey) -> set[str]:
    """The input columns that hold only numbers, in every flight."""
    keys, names = list(survey.delivery.passed), _passed_names(survey)
    for rows in _blocks(survey) if keys else ():
        passed = passed_columns(rows.flight.recording, rows.records, keys)
        keys = [key for key in keys if holds_numbers(passed[key])]
    return {names[key] for key in keys}


def _arrow_tables(survey: Survey) -> Iterator[pa.Table]:
    numeric, names = _numeric_columns(survey), _passed_names(survey)

    def typed(name: str, values: Column) -> pa.Array:
        if isinstance(values, np.ndarray):
            return pa.array(values if name == "fiducial" else values.round(2), from_pandas=True)
        return pa.array(to_floats(values), from_pandas=True) if name in numeric else as_texts(values)

    for rows in _blocks(survey):
        yield pa.table({name: typed(name, values) for name, values in _columns(rows, names).items()})


def write_parquet(survey: Survey, path: Path) -> None:
    geoparquet.write_points(_arrow_tables(survey), survey.frame.grid.crs, path)


def as_dataframe(survey: Survey) -> pd.DataFrame:
    table = pa.concat_tables(_arrow_tables(survey)).to_pandas()
    table.attrs["grid"] = survey.frame.grid.name
    return table
