"""What the tables of known instruments mean, where their names alone do not say it."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from flightpath._utils.text_arrays import matches
from flightpath.readers.cells import CellFile, Cells
from flightpath.readers.formats.fields import Delimited, split_delimited
from flightpath.readers.meaning import roles
from flightpath.readers.meaning.numbers import to_floats
from flightpath.readers.text import TextLines, problems_at

_NO_FIX_WORDS = r"(?i)^(no[ _-]?(fix|gps)|none|invalid|void|kein[ _]?fix)$"
# A column that is just called fix may be a counter, and a status of 0 often means that all is well.
_ZERO_IS_UNCLEAR = r"fix|(gps|gnss)_status"


class Instrument(NamedTuple):
    """All names here are patterns for column names as `roles.simplified` gives them.

    A table is this instrument's if it has all the `marks`. `roles` lists each role's columns, the best first.
    `units` says what the names leave out. `sensor` tells apart sensors that each have rows of their own,
    and `in_use` is 1 in the rows of the one that the aircraft was steered by.
    `status` is the column of the receiver's state, where `no_fix` are the values that give no position.
    In the columns `zero_is_none`, 0 stands for no value.
    """

    name: str
    marks: tuple[str, ...]
    roles: dict[str, tuple[str, ...]]
    units: dict[str, str]
    sensor: tuple[str, ...] = ()
    in_use: str = ""
    status: str = ""
    no_fix: tuple[int, ...] = ()
    zero_is_none: str = ""


def _mavlink(message: str, status: str = "") -> Instrument:
    """A message of a telemetry log, whose name mavlogdump puts before that of each field."""
    fields = {"latitude": "lat", "longitude": "lon", "altitude": "alt", "satellites": "satellites_visible"}
    return Instrument(
        f"MAVLink {message.upper()}",
        (f"{message}_lat", f"{message}_lon"),
        {role: (f"{message}_{field}",) for role, field in fields.items()},
        {f"{message}_(lat|lon)": "degE7", f"{message}_alt": "mm"},
        status=status and f"{message}_{status}",
        no_fix=(0, 1),
    )


INSTRUMENTS = (
    Instrument("Geometrics MagArrow", ("counter", "locationsource", "ggasentence"), {}, {"time": "UTC"}),
    Instrument(
        "SENSYS MagDrone",
        ("timestamp_ms", "b1x_nt"),
        {"time": ("timestamp_ms",)},
        {"gpstime_hh_mm_ss_sss": "UTC"},
    ),
    Instrument("SENSYS MagDrone", ("timestamp_ms", "sensor_id"), {"time": ("timestamp_ms",)}, {}, ("sensor_id",)),
    Instrument(
        "UgCS SkyHub",
        ("elapsed", "date", "time", "pitch", "roll", "velocity"),
        # The plain Altitude counts from the take-off; ALT is the altimeter.
        {"altitude": ("altitude_rtk", "altitude"), "clearance": ("alt_altitude", "alt_filtered_altitude")},
        {},
    ),
    Instrument(
        "Airdata",
        ("time_millisecond", "datetime_utc"),
        {"time": ("time_millisecond",), "clearance": ("height_above_ground_at_drone_location.*",)},
        {},
    ),
    Instrument(
        "DJI flight record",
        ("osd_latitude", "osd_longitude"),
        {
            "latitude": ("osd_latitude",),
            "longitude": ("osd_longitude",),
            "time": ("custom_updatetime.*", "custom_datetime", "osd_flytime_s"),
            "date": ("custom_date(_local|_utc)?",),
            "altitude": ("osd_altitude(_ft)?",),
            "satellites": ("osd_gpsnum",),
        },
        {"custom_date_local": "mdy"},
    ),
    Instrument(
        "ArduPilot",
        ("status", "gms", "gwk", "lat", "lng"),
        {"time": ("gms",), "altitude": ("alt",)},
        {"gms": "ms of the GPS week"},
        sensor=("i", "message"),
        in_use="u",
        status="status",
        no_fix=(0, 1),
    ),
    Instrument(
        "PX4",
        ("time_utc_usec", "fix_type", "satellites_used"),
        {"time": ("time_utc_usec", "timestamp"), "altitude": ("altitude_msl", "alt")},
        # Newer versions have latitude_deg and altitude_msl_m in place of these whole numbers.
        {"lat|lon": "degE7", "alt": "mm", "timestamp": "us"},
        status="fix_type",
        no_fix=(0, 1, 8),  # 8 is extrapolated
        zero_is_none="time_utc_usec",
    ),
    *(_mavlink(message, "fix_type") for message in ("gps_raw_int", "gps2_raw")),
    _mavlink("global_position_int"),
)


def columns_named(names: Iterable[str], *patterns: str) -> list[str]:
    """Breaks between words do not count, as programs add and drop them."""
    plain = {name: roles.simplified(name).replace("_", "") for name in names}
    return [name for pattern in patterns for name in plain if re.fullmatch(pattern.replace("_", ""), plain[name])]


def instrument_of(names: list[str]) -> Instrument | None:
    return next((one for one in INSTRUMENTS if all(columns_named(names, mark) for mark in one.marks)), None)


def _split_with_fix(layout: Delimited, columns: list[str], lines: TextLines) -> Cells:
    """Of the codes, only 0 means no fix to every receiver."""
    cells = split_delimited(layout, lines)
    no_fix = np.zeros(len(cells.lines), bool)
    for column in columns:
        pattern = _NO_FIX_WORDS if columns_named([column], _ZERO_IS_UNCLEAR) else rf"{_NO_FIX_WORDS}|^0(\.0*)?$"
        no_fix |= matches(cells.columns[column], pattern)
    return replace(cells, problems=cells.problems | problems_at(no_fix, "no fix"), no_fix=no_fix)


def splitter(instrument: Instrument | None, layout: Delimited, is_track: bool = True) -> Callable[[TextLines], Cells]:
    """What splits a table's rows. It rejects those that the receiver itself calls no fix."""
    if is_track and not instrument and (columns := roles.candidates(layout.names, "fix")):
        return partial(_split_with_fix, layout, columns)
    statuses = columns_named(layout.names, instrument.status) if instrument and instrument.status else []
    if not (instrument and statuses):
        return partial(split_delimited, layout)
    zeros = columns_named(layout.names, instrument.zero_is_none) if instrument.zero_is_none else []
    layout = replace(layout, dummies={**layout.dummies, **{name: ["0"] for name in zeros}})

    def split(lines: TextLines) -> Cells:
        cells = split_delimited(layout, lines)
        no_fix = np.isin(to_floats(cells.columns[statuses[0]]), instrument.no_fix)
        return replace(cells, problems=cells.problems | problems_at(no_fix, "no fix"), no_fix=no_fix)

    return split


def as_recorded_by(instrument: Instrument, file: CellFile) -> CellFile:
    """A table with the meaning that its instrument's maker gave it. All of them record WGS84."""
    fixed = {}
    for role, patterns in instrument.roles.items():
        if names := columns_named(file.filled, *patterns):
            fixed[role] = names[0]
    units = {name: unit for pattern, unit in instrument.units.items() for name in columns_named(file.names, pattern)}
    stated = replace(
        file.stated, instrument=instrument.name, crs="WGS84", roles=fixed, units={**file.stated.units, **units}
    )
    return replace(file, stated=stated)
