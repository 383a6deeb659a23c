"""Excel workbooks (xlsx): the first sheet that holds a table."""

import datetime
import io
import re
import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from flightpath._utils import limits
from flightpath._utils.text_arrays import as_texts
from flightpath._utils.unpacking import ZIP_MARK, Source, is_workbook, members
from flightpath._utils.wording import first_few
from flightpath.errors import FlightpathWarning, InputError
from flightpath.readers.cells import CellFile
from flightpath.readers.files import InputFile
from flightpath.readers.formats import markup
from flightpath.readers.formats.table import find_header, read_rows
from flightpath.readers.text import TextLines


def _as_shown(cell: Any) -> str:
    """A cell's value, with the zeros that its format adds: line 8001.10 is not 8001.1."""
    value = cell.value
    if isinstance(value, int | float) and (zeros := re.fullmatch(r"(0+)(?:\.(0+))?", cell.number_format or "")):
        decimals = len(zeros[2] or "")
        shown = f"{value:0{len(zeros[1]) + decimals + bool(decimals)}.{decimals}f}"
        value = shown if float(shown) == value else value
    if isinstance(value, datetime.timedelta):  # a time of day past 24:00
        minutes, seconds = divmod(value.total_seconds(), 60)
        value = f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}".removesuffix(".000000")
    text = "" if value is None else " ".join(str(value).split())
    return '"' + text.replace('"', '""') + '"' if '"' in text else text


def _tables(source: Source, named: list[str], by_time: bool) -> dict[str, TextLines]:
    """The rows of each sheet that names its columns, as tab-separated lines, by the sheet's title."""
    from openpyxl import load_workbook

    for member in members(source):
        if member.suffix == ".xml":
            markup.check(member.content, member.name)
    sheets = {}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions
            for sheet in load_workbook(io.BytesIO(source.content), read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()
                rows = ["\t".join(map(_as_shown, row[: limits.COLUMNS])) for row in sheet.iter_rows()]
                sheets[sheet.title] = rows
    except Exception as error:  # openpyxl lets through whatever a damaged part makes it raise
        raise InputError(f"{source.name}: the workbook is damaged: {error}") from error
    tables = {}
    for title, rows in sheets.items():
        lines = TextLines(source.name, as_texts(rows), np.arange(1, len(rows) + 1))
        lines = lines[lines.matches(r"\S")]
        if len(lines) and find_header(lines, named, by_time):
            tables[title] = lines
    if not tables:
        raise InputError(f"{source.name}: no sheet has a row that names the columns")
    return tables


def workbook_lines(source: Source, named: list[str], by_time: bool = False) -> TextLines:
    return next(iter(_tables(source, named, by_time).values()))


def is_workbook_file(file: InputFile) -> bool:
    return file.first_bytes.startswith(ZIP_MARK) and is_workbook(file.stream.whole())


def read_workbook(file: InputFile) -> CellFile:
    named = list(file.options.named.values())
    tables = _tables(file.stream.whole(), named, file.options.by_time)
    first, *others = tables
    lines = tables[first]
    found = read_rows(file, lines, find_header(lines, named, file.options.by_time), [lines])
    if not others:
        return found
    unread = first_few([f'"{title}"' for title in others])
    text = f'{file.name}: only sheet "{first}" was read, and not {unread}. Save each flight in a file of its own'
    return replace(found, warnings=[*found.warnings, FlightpathWarning("sheets-unread", text)])
