"""ICARTT, format 1001: a comma-separated table of research aircraft, under a header of fixed order."""

import re
from dataclasses import replace

import numpy as np

from flightpath._utils.text_arrays import as_texts, blank_where, replaced_where
from flightpath.errors import InputError
from flightpath.readers.cells import CellFile, Cells, Statements, record_lines, split_records
from flightpath.readers.files import InputFile
from flightpath.readers.formats.fields import fields_of, sniff_fields, split_delimited
from flightpath.readers.meaning import roles
from flightpath.readers.meaning.numbers import to_floats
from flightpath.readers.text import TextLines
from flightpath.survey.columns import POSITION_ROLES

# The first row gives the count of header rows. The last of those names the columns.
_FIRST_ROW = r"\s*(\d{1,4})\s*,\s*1001\s*(?:,.*)?"
_DATE_ROW = 7
_TIME_ROW = 9
_SCALES_ROW = 11
_DUMMIES_ROW = 12
# From here on each column after the time has a row, with its name and its unit.
_COLUMNS_ROW = 13
# The header's words for the numbers that stand for a value beyond the instrument's range, and ours.
_FLAGS = {"ULOD_FLAG": "above_range", "LLOD_FLAG": "below_range"}


def is_icartt(file: InputFile) -> bool:
    match = re.fullmatch(_FIRST_ROW, file.head.head(1)[0])
    return bool(match and int(match[1]) > _COLUMNS_ROW and re.search("[A-Za-z]", "".join(file.head[1:].head(1))))


def _flag_numbers(header: list[str], names: list[str]) -> dict[str, dict[float, str]]:
    """For each column, what its flags mean. The header gives one number for all columns, or one for each."""
    flags: dict[str, dict[float, str]] = {name: {} for name in names}
    for text in header:
        keyword, _, listed = text.partition(":")
        if meaning := _FLAGS.get(keyword.strip().upper()):
            numbers = to_floats(as_texts([word.strip() for word in listed.split(",")])).tolist()
            for name, number in zip(names, numbers * len(names) if len(numbers) == 1 else numbers, strict=False):
                flags[name][number] = meaning
    return flags


def _with_true_values(cells: Cells, scales: dict[str, float], flags: dict[str, dict[float, str]]) -> Cells:
    """Values are multiplied by their scale. A flag is no value, and moves to a column of its own."""
    columns = dict(cells.columns)
    for name, scale in scales.items():
        values = to_floats(columns[name])
        meanings = np.full(len(values), "", object)
        for number, meaning in flags[name].items():
            meanings[values == number] = meaning
        if scale != 1:
            is_number = np.isfinite(values)
            # Fourteen digits drop the error of the multiplication, as in 48500.050000000003.
            scaled = as_texts([f"{value:.14g}" for value in values[is_number] * scale])
            columns[name] = replaced_where(columns[name], is_number, scaled)
        columns[name] = blank_where(columns[name], meanings != "")
        if not any(roles.candidates([name], role) for role in POSITION_ROLES):
            columns.setdefault(f"{name}_flag", as_texts(meanings.tolist()))
    return replace(cells, columns=columns)


def read_icartt(file: InputFile) -> CellFile:
    by_row = dict(file.head.by_row())
    match = re.fullmatch(_FIRST_ROW, by_row.get(1, ""))
    if not match or int(match[1]) not in by_row:
        raise InputError(f'{file.name}: does not start with a whole ICARTT header, whose first row is like "36, 1001"')
    last_row = int(match[1])

    def fields(row: int) -> list[str]:
        return [field.strip() for field in fields_of(by_row.get(row, ""), ",")]

    lines = record_lines(
        file,
        lambda blocks: (block[block.rows > last_row] for block in blocks),
        lacking="there are no records below the header",
    )
    layout = sniff_fields(lines.sample(), fields(last_row), ",")
    time, *names = layout.names
    factors = to_floats(as_texts([factor for factor in fields(_SCALES_ROW) if factor]))
    if len(factors) != len(names) and (factors == 1).all():
        factors = np.ones(len(names))
    if len(factors) != len(names) or not (np.abs(factors) > 0).all():
        raise InputError(f"{file.name}, row {_SCALES_ROW}: needs a scale factor for each of the {len(names)} variables")
    scales = dict(zip(names, factors.tolist(), strict=True))
    flags = _flag_numbers([text for row, text in by_row.items() if row < last_row], names)
    dummies = {name: [dummy] for name, dummy in zip(names, fields(_DUMMIES_ROW), strict=False) if dummy}
    units = {name: " ".join(fields(row)[1:2]) for row, name in enumerate(names, _COLUMNS_ROW)}
    stated = Statements(
        roles={"time": time},
        units=units | {time: " ".join([*fields(_TIME_ROW)[1:2], "UTC"])},
        notes=(f"Date: {'-'.join(fields(_DATE_ROW)[:3])}",),
        unnamed=frozenset(f"{name}_flag" for name in names) - set(names),
    )
    layout = replace(layout, dummies=dummies)

    def split(block: TextLines) -> Cells:
        return _with_true_values(split_delimited(layout, block), scales, flags)

    return split_records(file, lines, split, stated)
