"""One row for each record: positions.csv, and the same table as Geosoft XYZ, as Parquet and in memory."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from flightpath._utils.arrays import equal_runs
from flightpath._utils.text_arrays import Texts, as_texts, joined_rows, scalar, two_decimals
from flightpath._utils.workers import Workers
from flightpath.readers.meaning.numbers import holds_numbers, to_floats
from flightpath.stages.spikes.bridging import Status
from flightpath.survey import columns
from flightpath.survey.model import Flight, Survey
from flightpath.survey.strokes import pass_numbers
from flightpath.writers import cells

_ROWS_AT_ONCE = 100_000


def _passed_names(survey: Survey) -> dict[str, str]:
    """The output name of each input column that is passed on."""
    has_spare_labels = any(
        flight.is_trimmed or (flight.recording.has_labels and not survey.config.uses_labels)
        for flight in survey.flights
    )
    return columns.output_names(["label"] * has_spare_labels + survey.delivery.passed)


def _columns(survey: Survey, flight: Flight) -> dict[str, np.ndarray | pa.Array]:
    """A flight's columns. Our own text columns are dictionaries, and those of the input plain text."""
    table = survey.table(flight)
    count = len(table)

    def coded(codes: np.ndarray, names: list[str]) -> pa.Array:
        return pa.DictionaryArray.from_arrays(codes.astype(np.int32), as_texts(names))

    point, raw = table["point"].to_numpy(), table["raw"].to_numpy()
    drift = table["drift"].to_numpy() if "drift" in table else np.zeros(count, complex)
    values = (
        coded(np.zeros(count), [flight.name]),
        table["fiducial"].to_numpy(),
        coded(pass_numbers(flight.passes, count) + 1, ["", *(one.name for one in flight.passes)]),
        point.real,
        point.imag,
        coded(table["status"].to_numpy(), [status.name.lower() for status in Status]),
        *(part for pair in (raw, drift) for part in (pair.real, pair.imag)),
    )
    found = dict(zip(columns.POSITIONS, values, strict=True))
    for key, name in _passed_names(survey).items():
        found[name] = as_texts(pa.array(table[key].array) if key in table else pa.nulls(count))
    if survey.config.checkpoints:
        found[columns.ESTIMATED_ERROR] = table["error_m"].to_numpy() if "error_m" in table else np.full(count, np.nan)
    return found


def _number_cells(name: str, values: np.ndarray) -> Texts:
    return cells.exact(values) if name == "fiducial" else two_decimals(values)


def _csv_cells(name: str, values: np.ndarray | pa.Array) -> Texts | str:
    if isinstance(values, np.ndarray):
        return "0.00" if name.startswith("drift") and not values.any() else _number_cells(name, values)
    if isinstance(values, pa.DictionaryArray):
        names = cells.guarded(values.dictionary)
        return names[0].as_py() if name == "flight" else names.take(values.indices)
    return cells.guarded(values)


def _csv_rows(found: dict[str, np.ndarray | pa.Array]) -> memoryview:
    texts: dict[str, Texts | str] = {}
    for name, values in found.items():
        final = name.removeprefix("raw_") if name in columns.POSITIONS else name
        if final == name:
            texts[name] = _csv_cells(name, values)
            continue
        # Without drift a raw position differs only at spikes, and copying text is faster than making it.
        differs, source = np.flatnonzero(values != found[final]), np.arange(len(values))
        source[differs] = len(values) + np.arange(len(differs))
        texts[name] = pa.concat_arrays([texts[final], two_decimals(values[differs])]).take(source)
    return joined_rows(list(texts.values()))


def write_csv(survey: Survey, path: Path, workers: Workers) -> None:
    def as_text(flight: Flight) -> list[bytes | memoryview]:
        found = _columns(survey, flight)
        blocks = [slice(start, start + _ROWS_AT_ONCE) for start in range(0, flight.count, _ROWS_AT_ONCE)]
        head = [cells.header(found)] if flight is survey.flights[0] else []
        return [*head, *(_csv_rows({name: v[block] for name, v in found.items()}) for block in blocks)]

    with path.open("wb") as file:
        for blocks in workers.each("Writing positions", as_text, survey.flights):
            file.writelines(blocks)


def _one_word(texts: Texts) -> Texts:
    word = pc.replace_substring_regex(texts, r'[\s,;"]+', "_")
    return pc.if_else(pc.equal(word, ""), scalar("*"), word)


def write_xyz(survey: Survey, path: Path) -> None:
    """Turns and ferry stand under Random headers, and the line column is a dummy there."""
    with path.open("wb") as file:
        for flight in survey.flights:
            found = _columns(survey, flight)
            found = {name: found.pop(name) for name in ("easting", "northing", "fiducial")} | found
            if flight is survey.flights[0]:
                title, grid = " ".join(survey.config.survey.name.split()), survey.frame.grid
                crs = f"EPSG:{grid.code}" if grid.code else grid.name
                names = " ".join(_one_word(as_texts(list(found))).to_pylist())
                file.write(f"/ Survey: {title}\n/ CRS: {crs}\n/ {names}\n".encode())
            words = [
                _one_word(_number_cells(k, v) if isinstance(v, np.ndarray) else as_texts(v)) for k, v in found.items()
            ]
            numbers, line_words = pass_numbers(flight.passes, flight.count), words[list(found).index("line")]
            for start, stop in zip(*equal_runs(numbers), strict=True):
                kind = "Tie" if numbers[start] >= 0 and flight.passes[numbers[start]].is_tie else "Line"
                file.write((f"{kind} {line_words[start].as_py()}\n" if numbers[start] >= 0 else "Random 0\n").encode())
                file.write(joined_rows([column[start:stop] for column in words], " "))


def _numeric_columns(survey: Survey) -> set[str]:
    """The input columns that hold only numbers, in every flight."""
    names = {key: name for key, name in _passed_names(survey).items() if key != "label"}
    for _, table in survey.tables() if names else ():
        for key in [key for key in names if key in table]:
            if not holds_numbers(as_texts(pa.array(table[key].array))):
                del names[key]
    return set(names.values())


def _arrow_table(survey: Survey, flight: Flight, numeric: set[str]) -> pa.Table:
    def typed(name: str, values: np.ndarray | pa.Array) -> pa.Array:
        if isinstance(values, np.ndarray):
            return pa.array(values if name == "fiducial" else values.round(2), from_pandas=True)
        return pa.array(to_floats(values), from_pandas=True) if name in numeric else as_texts(values)

    return pa.table({name: typed(name, values) for name, values in _columns(survey, flight).items()})


def write_parquet(survey: Survey, path: Path) -> None:
    import pyarrow.parquet as pq

    numeric = _numeric_columns(survey)
    schema = _arrow_table(survey, survey.flights[0], numeric).schema
    with pq.ParquetWriter(path, schema.with_metadata({"crs": survey.frame.grid.crs.to_wkt()})) as writer:
        for flight in survey.flights:
            writer.write_table(_arrow_table(survey, flight, numeric))


def as_dataframe(survey: Survey) -> pd.DataFrame:
    numeric = _numeric_columns(survey)
    table = pa.concat_tables([_arrow_table(survey, flight, numeric) for flight in survey.flights]).to_pandas()
    table.attrs["grid"] = survey.frame.grid.name
    return table
