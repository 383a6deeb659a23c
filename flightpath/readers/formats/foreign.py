"""Files that are taken for flights but are not read as such. Each is refused by its own name, with a way forward."""

import re
from typing import NoReturn

from flightpath.errors import InputError
from flightpath.readers.files import InputFile

_AS_TABLE = "Export its records as CSV"
_AS_PLANNED = "If it holds planned lines, give it as planned_lines (--planned)"
_FROM_TELEMETRY = "Export it with mavlogdump.py --format csv --types GPS_RAW_INT"
# How each begins, what it is, and what to do.
_KNOWN = (
    (rb"\xa3\x95\x80", "an ArduPilot binary log", "Convert it to .log, or export its GPS messages as CSV"),
    (rb"ULog\x01\x12\x35", "a PX4 ULog", "Export vehicle_gps_position or sensor_gps with ulog2csv"),
    # Each message follows its time in microseconds since 1970, and starts with the mark of its version.
    (rb"(?s)\x00[\x03-\x0e].{6}[\xfd\xfe]", "a MAVLink telemetry log (.tlog)", _FROM_TELEMETRY),
    (rb".{60}RINEX VERSION", "a RINEX file", "Process it to positions first, such as a .pos file"),
    (rb"!CBD", "a Geosoft database", "Export it as Geosoft XYZ"),
    (rb"\xd0\xcf\x11\xe0", "an old Office file, such as .xls", "Save it as .xlsx or CSV"),
    (rb"PAR1\x15", "a Parquet file", _AS_TABLE),
    (rb"CDF[\x01\x02\x05]|\x89HDF", "a netCDF or HDF file", _AS_TABLE),
    (rb"SQLite format 3\x00", "a GeoPackage or another SQLite file", f"{_AS_TABLE}. {_AS_PLANNED}"),
    (rb"\x00\x00\x27\x0a", "a Shapefile", f"{_AS_TABLE}. {_AS_PLANNED}"),
    (rb'(?:\xef\xbb\xbf)?\s*\{\s*"[^"]*"\s*:', "JSON, such as GeoJSON or a mission", f"{_AS_TABLE}. {_AS_PLANNED}"),
    (rb"(?:\xef\xbb\xbf)?QGC WPL ", "a MAVLink mission", _AS_PLANNED),
    (rb"II\*\x00|MM\x00\*", "a TIFF image", "If it holds heights, give it as terrain"),
    (rb"%PDF-", "a PDF document", "Leave it out of the files"),
)


def _kind_and_advice(file: InputFile) -> str | None:
    return next((f"{kind}. {advice}" for start, kind, advice in _KNOWN if re.match(start, file.first_bytes)), None)


def is_foreign(file: InputFile) -> bool:
    return _kind_and_advice(file) is not None


def refuse(file: InputFile) -> NoReturn:
    raise InputError(f"{file.name}: has no records that can be read, as it is {_kind_and_advice(file)}")
