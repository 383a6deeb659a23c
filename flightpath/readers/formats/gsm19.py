"""The dump of a GEM GSM-19 magnetometer: Geosoft XYZ below a header of the instrument's own."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from flightpath._utils.text_arrays import as_texts, replaced_where
from flightpath._utils.time_zones import named_zone
from flightpath.errors import InputError
from flightpath.readers.cells import CellFile
from flightpath.readers.files import InputFile
from flightpath.readers.formats.geosoft import read_lines
from flightpath.readers.meaning import roles
from flightpath.readers.meaning.dates import as_date, days_in_order
from flightpath.readers.text import HEADER_ROWS, TextLines

# Version 7 starts each row of the header with a slash, and earlier ones do not.
_INSTRUMENT_ROW = r"(?i)^[\s/]*Gem Systems GSM-?19"
# As in "ID 1 file 01survey.b   17 VI 25". The date in the instrument's row is that of its firmware.
_FILE_ROW = r"(?i)^[\s/]*(?:Gem Systems.*)?ID +\d+ +file\b"
_ZONE_ROW = r"(?i)^[\s/]*UTC *[-+]? *\d[\d:.]*\s*$"
# "datum" is a level of the field in nT: neither a date nor a geodetic datum.
_SETTING_ROW = r"(?i)^[\s/]*(?:datum +[\d.,]+\s*$|= |\d+ +(?:cm +)?sensor distance)"
_OWN_ROW = "(?i)" + "|".join(row.removeprefix("(?i)") for row in (_INSTRUMENT_ROW, _FILE_ROW, _ZONE_ROW, _SETTING_ROW))
_DATE = r"(\d\d?) *([IVX]+) *(\d\d|\d{4})\W*$"
_MONTHS = ("I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII")
# The ending of the file's name gives the mode. Only that of a base station has fixed columns.
_BASE_MODE = r"\.b\b"
_BASE_COLUMNS = ["time", "nT", "sq"]


def is_gsm19(file: InputFile) -> bool:
    head = file.head[:HEADER_ROWS]
    return bool(head.matches(_INSTRUMENT_ROW).any() and head.matches(_FILE_ROW).any())


def _date_remark(file: str, row: int, text: str) -> str:
    match = re.search(_DATE, text)
    if match and match[2] in _MONTHS:
        (day,) = days_in_order([f"{match[1]}.{_MONTHS.index(match[2]) + 1}.{match[3]}"], "dmy")
        if np.isfinite(day):
            return f"//Date {as_date(day)}"
    raise InputError(f'{file}, row {row}: "{text.strip()[:80]}" does not end with a date such as "17 VI 25"')


def _as_geosoft(blocks: Iterable[TextLines], zones: dict[int, str]) -> Iterator[TextLines]:
    """The lines, with each dump's date as Geosoft states it. `zones` gains each dump's zone, by its first row."""
    for lines in blocks:
        is_instruments = lines.matches(_OWN_ROW)
        remarks = []
        for row, text in lines[is_instruments].by_row():
            is_file_row = re.match(_FILE_ROW, text)
            remarks.append(_date_remark(lines.name, row, text) if is_file_row else "/")
            if is_file_row:
                zones[row] = ""
            elif re.match(_ZONE_ROW, text):
                zones[max(zones, default=row)] = text.strip("/ \t")
        yield replace(lines, texts=replaced_where(lines.texts, is_instruments, as_texts(remarks))) if remarks else lines


def _names_by_mode(file: InputFile, count: int) -> list[str]:
    if count == len(_BASE_COLUMNS) and file.head[file.head.matches(_FILE_ROW)].matches(_BASE_MODE).all():
        return _BASE_COLUMNS
    raise InputError(
        f"{file.name}: is a GEM GSM-19 dump in which no row names the {count} columns"
        f"{'' if file.options.by_time else ' with a position'}. Add such a row above the first record, "
        'in the order of the columns, such as "/time latitude longitude nT sq"'
    )


def _one_zone(file: str, zones: dict[int, str]) -> str:
    first = next(iter(zones.values()), "")
    for row, zone in zones.items():
        if named_zone(zone) != named_zone(first):
            raise InputError(
                f"{file}, row {row}: the time zone changes from {first or 'none'} to {zone or 'none'}. "
                "Save each dump in a file of its own"
            )
    return first


def read_gsm19(file: InputFile) -> CellFile:
    zones: dict[int, str] = {}
    dump = read_lines(file, _as_geosoft(file.lines(), zones), partial(_names_by_mode, file))
    zone = _one_zone(file.name, zones)
    notes = (*dump.stated.notes, f"Time zone: {zone}") if zone else dump.stated.notes
    units = {name: "hhmmss" for name in dump.names if roles.simplified(name) == "time"} | dict(dump.stated.units)
    return replace(dump, stated=replace(dump.stated, notes=notes, units=units))
