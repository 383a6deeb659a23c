"""IAGA-2002: the record of a magnetic observatory, in UTC. It has no positions."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from flightpath._utils.text_arrays import blank_where
from flightpath.errors import InputError
from flightpath.readers.cells import CellFile, Cells, Statements, record_lines, split_records
from flightpath.readers.files import InputFile
from flightpath.readers.formats.fields import Delimited, sniff_numbers, split_delimited
from flightpath.readers.formats.remarks import other_header
from flightpath.readers.meaning.numbers import to_floats
from flightpath.readers.text import HEADER_ROWS, TextLines, unique_names

_FORMAT_ROW = r"(?i)^\s*Format\s+IAGA-?2002"
_NAMES_ROW = r"(?i)^\s*DATE\s+TIME\s+DOY\s"
_HEADER_ROW = r"^\s*[A-Za-z#|]"
# Not recorded, and missing. Observatories write them with various decimals.
_DUMMIES = (88888, 99999)
# The last letter of a column's name is its element. Declination and inclination are angles.
_UNITS = {"D": "arcmin", "I": "arcmin"}


def is_iaga(file: InputFile) -> bool:
    return bool(file.head[:HEADER_ROWS].matches(_FORMAT_ROW).any() and file.head.matches(_NAMES_ROW).any())


def _names_in(row: str) -> list[str]:
    return unique_names(row.replace("|", " ").split())


def _records(blocks: Iterable[TextLines], names_row: int, names: list[str]) -> Iterator[TextLines]:
    """Days may be joined into one file, each with its header."""
    for lines in blocks:
        is_header = lines.matches(_HEADER_ROW) | (lines.rows < names_row)
        header = lines[is_header]
        for row, text in header[header.matches(_NAMES_ROW)].by_row():
            if _names_in(text) != names:
                raise other_header(lines.name, row, text)
        yield lines[~is_header]


def read_iaga(file: InputFile) -> CellFile:
    if not file.options.by_time:
        raise InputError(
            f"{file.name}: is the record of an observatory (IAGA-2002), and has no positions. "
            "Name it in qc.diurnal.files or under sensors"
        )
    names_row, text = next(file.head[file.head.matches(_NAMES_ROW)].by_row(), (0, ""))
    if not names_row:
        raise InputError(f'{file.name}: lacks the row "DATE TIME DOY ..." that names the columns of IAGA-2002')
    names = _names_in(text)
    date, time, _, *elements = names
    lines = record_lines(
        file, lambda blocks: _records(blocks, names_row, names), lacking="there are no records below the header"
    )
    layout = sniff_numbers(lines.sample(), Delimited(names, " ", len(names)), file.options.input.decimal)

    def split(block: TextLines) -> Cells:
        cells = split_delimited(layout, block)
        columns = dict(cells.columns)
        for name in elements:
            columns[name] = blank_where(columns[name], np.isin(np.floor(to_floats(columns[name])), _DUMMIES))
        return replace(cells, columns=columns)

    units = {name: _UNITS.get(name[-1].upper(), "nT") for name in elements}
    return split_records(file, lines, split, Statements({"date": date, "time": time}, units | {time: "UTC"}))
