"""ICARTT, format 1001: a comma-separated table of research aircraft, under a header of fixed order."""

import re
from dataclasses import replace
from functools import partial

import numpy as np

from flightpath._utils.text_arrays import as_texts
from flightpath.errors import InputError
from flightpath.readers.cells import CellFile, Statements, record_lines, split_records
from flightpath.readers.files import InputFile
from flightpath.readers.formats.fields import fields_of, sniff_fields, split_delimited
from flightpath.readers.meaning import roles
from flightpath.readers.meaning.numbers import to_floats

# The first row gives the count of header rows. The last of those names the columns.
_FIRST_ROW = r"\s*(\d{1,4})\s*,\s*1001\s*(?:,.*)?"
_DATE_ROW = 7
_TIME_ROW = 9
_SCALES_ROW = 11
_DUMMIES_ROW = 12
# From here on each column after the time has a row, with its name and its unit.
_COLUMNS_ROW = 13


def is_icartt(file: InputFile) -> bool:
    match = re.fullmatch(_FIRST_ROW, file.head.head(1)[0])
    return bool(match and int(match[1]) > _COLUMNS_ROW and re.search("[A-Za-z]", "".join(file.head[1:].head(1))))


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
    with_role = roles.with_any_role(names)
    for name, scale in zip(names, to_floats(as_texts(fields(_SCALES_ROW))), strict=False):
        if name in with_role and np.isfinite(scale) and scale != 1:
            raise InputError(f'{file.name}, row {_SCALES_ROW}: column "{name}" is scaled by {scale:g}; only 1 is read')
    dummies = {name: [dummy] for name, dummy in zip(names, fields(_DUMMIES_ROW), strict=False) if dummy}
    units = {name: " ".join(fields(row)[1:2]) for row, name in enumerate(names, _COLUMNS_ROW)}
    stated = Statements(
        roles={"time": time},
        units=units | {time: " ".join([*fields(_TIME_ROW)[1:2], "UTC"])},
        notes=(f"Date: {'-'.join(fields(_DATE_ROW)[:3])}",),
    )
    return split_records(file, lines, partial(split_delimited, replace(layout, dummies=dummies)), stated)
