"""The table of formats, by which a file is recognised from its content."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from flightpath._utils.decoding import to_utf8
from flightpath.errors import InputError
from flightpath.readers.cells import CellFile, Statements
from flightpath.readers.companions import UNITS_SUFFIX, projection_notes
from flightpath.readers.files import InputFile
from flightpath.readers.formats import (
    ardupilot,
    foreign,
    gdf2,
    geosoft,
    gpx,
    gsm19,
    iaga,
    icartt,
    igc,
    kml,
    mrk,
    nmea,
    pos,
    table,
    tape,
    tape_image,
    workbook,
)
from flightpath.readers.formats.remarks import attributes_in
from flightpath.readers.meaning.declarations import declared_columns, described_roles
from flightpath.readers.meaning.measures import HEIGHTS
from flightpath.survey.columns import FINAL, POSITION_ROLES


class Format(NamedTuple):
    """`name` is that in input.format and in summary.json.

    A format that `is_binary` is recognised whatever the config names. One that `has_readings` may be a sensor's.
    """

    name: str
    recognises: Callable[[InputFile], bool]
    read: Callable[[InputFile], CellFile]
    is_binary: bool = False
    has_readings: bool = False


# The first that recognises a file reads it.
FORMATS = (
    Format("tape", tape_image.has_layout, tape_image.read_tape_image, is_binary=True),
    Format("table", workbook.is_workbook_file, workbook.read_workbook, is_binary=True, has_readings=True),
    Format("foreign", foreign.is_foreign, foreign.refuse, is_binary=True, has_readings=True),
    Format("kml", kml.is_kml, kml.read_kml),
    Format("gpx", gpx.is_gpx, gpx.read_gpx),
    Format("gdf2", gdf2.has_definition, gdf2.read_gdf2, has_readings=True),
    Format("iaga2002", iaga.is_iaga, iaga.read_iaga, has_readings=True),
    Format("gsm19", gsm19.is_gsm19, gsm19.read_gsm19, has_readings=True),
    Format("ardupilot", ardupilot.is_ardupilot, ardupilot.read_ardupilot),
    Format("mrk", mrk.is_mrk, mrk.read_mrk),
    Format("tape", tape.is_tape, tape.read_tape),
    Format("pos", pos.is_pos, pos.read_pos, has_readings=True),
    Format("nmea", nmea.is_nmea, nmea.read_nmea),
    Format("igc", igc.is_igc, igc.read_igc),
    Format("icartt", icartt.is_icartt, icartt.read_icartt, has_readings=True),
    Format("geosoft", geosoft.is_geosoft, geosoft.read_geosoft, has_readings=True),
    Format("table", lambda _: True, table.read_table, has_readings=True),
)


def recognise(file: InputFile) -> Format:
    named = file.options.input.format
    return next(
        one for one in FORMATS if (one.recognises(file) if named == "auto" or one.is_binary else one.name == named)
    )


def _as_final_data(stated: Statements) -> Statements:
    """Our own columns hold the final positions. Any others are raw, and only passed through from the flights."""
    if stated.instrument:
        stated = replace(stated, instrument="", crs=None)
    own = {name: name for name in FINAL if name != "verdict"}
    others = {role: name for role, name in stated.roles.items() if role not in POSITION_ROLES}
    return replace(stated, roles=others | described_roles(stated) | own)


def _with_companions(file: InputFile, kind: Format, stated: Statements, names: list[str]) -> Statements:
    """What a .prj or .met beside the file says joins its notes, and a .units file gives a table's units."""
    if projection := file.companions.get(".prj") or file.companions.get(".met"):
        stated = replace(stated, notes=(*stated.notes, *projection_notes(projection)))
    if kind.name == "table" and (units := file.companions.get(UNITS_SUFFIX)):
        rows = to_utf8(units.content, units.name).decode().splitlines()
        if odd := next((row for row in rows if row.strip() and not re.search("(?i): +(UNIT|NAME)=", row)), None):
            raise InputError(f'{units.name}, row {rows.index(odd) + 1}: "{odd[:60]}" is not like "radalt: UNIT=ft"')
        stated = replace(stated, units={**stated.units, **attributes_in(rows, names)})
    return stated


def read_cells(file: InputFile, kind: Format) -> CellFile:
    found = kind.read(file)
    stated = _with_companions(file, kind, found.stated, found.names)
    if set(FINAL) <= set(found.names):
        stated = _as_final_data(stated)
    named_heights = [name for role, name in file.options.named.items() if role in HEIGHTS]
    originals = replace(found.originals, declared=declared_columns(found.names, stated, named_heights))
    return replace(found, stated=stated, originals=originals)
