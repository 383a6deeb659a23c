"""Sensors a metre apart on one aircraft are one flight, not two. Choose the rows that give its track."""

from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow.compute as pc

from flightpath._utils.arrays import Flags
from flightpath._utils.text_arrays import Texts
from flightpath._utils.wording import counted
from flightpath.errors import FlightpathWarning
from flightpath.readers.cells import RecordLines, record_lines
from flightpath.readers.files import InputFile
from flightpath.readers.formats.fields import columns_of, split_fields
from flightpath.readers.formats.instruments import Instrument, columns_named
from flightpath.readers.text import TextLines


def _cells_of(lines: TextLines, column: str, names: list[str], separator: str) -> tuple[Texts, Flags]:
    """With whether each row is a whole record. One that lacks fields is no sensor's, nor is a row of units."""
    fields = split_fields(lines.texts, separator)
    has_all_fields = np.asarray(pc.list_value_length(fields)) >= len([name for name in names if name.strip()])
    return columns_of(fields, names.index(column) + 1)[-1], has_all_fields & lines.matches(r"\d")


def of_one_sensor(
    file: InputFile, lines: RecordLines, instrument: Instrument, names: list[str], separator: str
) -> tuple[RecordLines, list[FlightpathWarning]]:
    """The rows of the sensor that the file marks as in use, or else of the first. Broken rows stay, to be rejected."""
    sensors = columns_named(names, *instrument.sensor)
    if not sensors:
        return lines, []

    def values_in(column: str) -> list[str]:
        cells, is_whole = _cells_of(lines.sample(), column, names, separator)
        return list(cells.filter(is_whole).unique().to_pylist())

    column = sensors[0]
    labels = values_in(column)
    if not labels:
        return lines, []
    chosen = labels[0]
    source = f"{column} {chosen}"
    in_use = columns_named(names, instrument.in_use) if instrument.in_use else []
    if len(labels) > 1 and in_use and {"0", "1"} <= set(values_in(in_use[0])):
        column, chosen = in_use[0], "1"
        source = f"the receiver in use ({column} = 1)"

    def select(blocks: Iterable[TextLines]) -> Iterator[TextLines]:
        for block in blocks:
            cells, is_whole = _cells_of(block, column, names, separator)
            yield block[~(is_whole & np.asarray(pc.not_equal(cells, chosen)))]

    kept = record_lines(file, select, (TextLines.of_table(file.name, block) for block in lines.table.blocks()))
    lines.table.drop()
    text = f"{file.name}: the track is that of {source}; {counted(kept.skipped, 'row')} of other sensors left out"
    warnings = [FlightpathWarning("lines-skipped", text)] if kept.skipped else []
    return RecordLines(kept.name, kept.table, kept.size, lines.skipped + kept.skipped), warnings
