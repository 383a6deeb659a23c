"""One row for each record: positions.csv, and the same table as Geosoft XYZ, as Parquet and in memory."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from flightpath._utils.arrays import Ints, equal_runs
from flightpath._utils.number_texts import two_decimals
from flightpath._utils.table import Table
from flightpath._utils.text_arrays import Texts, as_texts, joined_rows, repeated, replaced_where
from flightpath._utils.workers import Workers
from flightpath.readers.meaning.numbers import holds_numbers, to_floats
from flightpath.stages.spikes.bridging import Status
from flightpath.survey import columns
from flightpath.survey.model import Flight, Survey
from flightpath.survey.passed import joined_tail, passed_columns, portions
from flightpath.survey.strokes import pass_numbers
from flightpath.writers import cells, geoparquet, xyz
from flightpath.writers.hashes import HashedFile


class _Rows(NamedTuple):
    """Some records of a corrected flight, and the number of the pass that each is on, or -1."""

    flight: Flight
    table: Table
    passes: Ints


def _passed_names(survey: Survey) -> dict[str, str]:
    """The output name of each input column that is passed on."""
    has_spare_labels = any(
        flight.is_trimmed or (flight.recording.has_labels and not survey.config.uses_labels)
        for flight in survey.flights
    )
    return columns.output_names(["label"] * has_spare_labels + survey.delivery.passed)


def _blocks(survey: Survey) -> Iterator[_Rows]:
    """All rows, as many at a time as their passed cells allow."""
    for flight in survey.flights:
        table = survey.table(flight)
        passes = pass_numbers(flight.passes, flight.count)
        for own in portions(flight.recording, table["record"]):
            yield _Rows(flight, table.slice(own.start, own.stop), passes[own])


def _coded(names: list[str], codes: Ints) -> pa.DictionaryArray:
    return pa.DictionaryArray.from_arrays(codes, as_texts(names), safe=False)


def _columns(survey: Survey, names: dict[str, str], rows: _Rows) -> dict[str, Any]:
    """Numbers are NumPy arrays. Our own text columns are dictionaries, and those of the input plain text."""
    flight, table, passes = rows
    drift = table.columns.get("drift", np.broadcast_to(0j, len(table)))
    values = (
        _coded([flight.name], np.zeros(len(table), np.uint8)),
        table["fiducial"],
        _coded(["", *(one.name for one in flight.passes)], passes + 1),
        table["point"].real,
        table["point"].imag,
        _coded([status.name.lower() for status in Status], table["status"]),
        table["raw"].real,
        table["raw"].imag,
        drift.real,
        drift.imag,
    )
    found = dict(zip(columns.POSITIONS, values, strict=True))
    if "label" in names:
        found[names["label"]] = table.columns.get("label", repeated("", len(table)))
    passed = passed_columns(flight.recording, table["record"], [key for key in names if key != "label"])
    found |= {names[key]: texts for key, texts in passed.items()}
    if survey.config.estimates_error:
        found[columns.ESTIMATED_ERROR] = table.columns.get("error_m", np.full(len(table), np.nan))
    return found


def _number_cells(name: str, values: np.ndarray) -> Texts:
    if name == "fiducial":
        return cells.exact(values)
    return two_decimals(values) if values.any() else repeated("0.00", len(values))


def _csv_rows(survey: Survey, names: dict[str, str], rows: _Rows) -> tuple[int, memoryview]:
    tail = joined_tail(rows.flight.recording, rows.table["record"], list(names))
    last = []
    if tail and cells.need_no_guard(tail[1]):
        names = dict(list(names.items())[: -tail[0]])
        last = [tail[1]]
    found = _columns(survey, names, rows)
    passed = [cells.guarded(found.pop(name)) for name in names.values()]
    made: dict[str, Texts] = {}
    for name, values in found.items():
        if isinstance(values, pa.DictionaryArray):
            words = cells.guarded(values.dictionary)
            made[name] = repeated(words[0].as_py(), len(values)) if len(words) == 1 else words.take(values.indices)
        elif name.startswith("raw_"):
            # Without drift a raw position differs only at spikes, so most of its text is made already.
            final = name.removeprefix("raw_")
            differs = values != found[final]
            made[name] = replaced_where(made[final], differs, two_decimals(values[differs]))
        else:
            made[name] = _number_cells(name, values)
    row = list(made.values())
    ours = len(columns.POSITIONS)
    return len(rows.table), joined_rows(row[:ours] + passed + last + row[ours:])


def write_csv(survey: Survey, path: Path, workers: Workers) -> None:
    names = _passed_names(survey)
    last = [columns.ESTIMATED_ERROR] if survey.config.estimates_error else []
    total = sum(flight.count for flight in survey.flights)
    done = 0
    with HashedFile(path) as file:
        file.write(cells.header([*columns.POSITIONS, *names.values(), *last]))
        for count, text in workers.results(partial(_csv_rows, survey, names), _blocks(survey)):
            file.write(text)
            done += count
            workers.report("Writing positions", done, total)


def write_xyz(survey: Survey, path: Path) -> None:
    """Turns and ferry stand under Random headers, and the line column is a dummy there."""
    names = _passed_names(survey)
    line_words = xyz.distinct_words(survey.lines["line"])
    flight_words = xyz.distinct_words(flight.name for flight in survey.flights)
    under = None
    with path.open("wb") as file:
        for rows in _blocks(survey):
            found = _columns(survey, names, rows)
            found = {name: found.pop(name) for name in xyz.FIRST} | found
            found["line"] = xyz.renamed(as_texts(found["line"]), line_words)
            found["flight"] = xyz.renamed(as_texts(found["flight"]), flight_words)
            if under is None:
                file.write(xyz.header(survey, list(found)))
            words = {
                k: xyz.one_word(as_texts(_number_cells(k, v) if isinstance(v, np.ndarray) else v))
                for k, v in found.items()
            }
            for start, stop in zip(*equal_runs(rows.passes), strict=True):
                number = rows.passes[start]
                kind = "Tie" if number >= 0 and rows.flight.passes[number].is_tie else "Line"
                if under != (rows.flight.key, number):
                    under = rows.flight.key, number
                    file.write((f"{kind} {words['line'][start].as_py()}\n" if number >= 0 else "Random 0\n").encode())
                file.write(joined_rows([column[start:stop] for column in words.values()], " "))


def _numeric_columns(survey: Survey) -> set[str]:
    """The input columns that hold only numbers, in every flight."""
    keys = list(survey.delivery.passed)
    names = _passed_names(survey)
    for rows in _blocks(survey) if keys else ():
        passed = passed_columns(rows.flight.recording, rows.table["record"], keys)
        keys = [key for key in keys if holds_numbers(passed[key])]
    return {names[key] for key in keys}


def _arrow_tables(survey: Survey) -> Iterator[pa.Table]:
    numeric = _numeric_columns(survey)
    names = _passed_names(survey)

    def typed(name: str, values: Any) -> pa.Array:
        if isinstance(values, np.ndarray):
            return pa.array(values if name == "fiducial" else values.round(2), from_pandas=True)
        return pa.array(to_floats(values), from_pandas=True) if name in numeric else as_texts(values)

    for rows in _blocks(survey):
        yield pa.table({name: typed(name, values) for name, values in _columns(survey, names, rows).items()})


def write_parquet(survey: Survey, path: Path) -> None:
    geoparquet.write_points(_arrow_tables(survey), survey.frame.grid.crs, path)


def as_dataframe(survey: Survey) -> pd.DataFrame:
    table = pa.concat_tables(_arrow_tables(survey)).to_pandas()
    table.attrs["grid"] = survey.frame.grid.name
    return table
