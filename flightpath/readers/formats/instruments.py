"""What the tables of known instruments mean, where their names alone do not say it."""

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from flightpath._utils.wording import counted
from flightpath.errors import FlightpathWarning
from flightpath.readers.cells import CellFile
from flightpath.readers.formats.fields import columns_of, split_fields
from flightpath.readers.meaning import roles
from flightpath.readers.text import TextLines


class Instrument(NamedTuple):
    """All names here are patterns for column names as `roles.simplified` gives them.

    A table is this instrument's if it has all the `marks`. `roles` lists each role's columns, the best first.
    `units` says what the names leave out. `sensor` tells apart sensors that each have rows of their own.
    """

    name: str
    marks: tuple[str, ...]
    roles: dict[str, tuple[str, ...]]
    units: dict[str, str]
    sensor: str = ""


INSTRUMENTS = (
    Instrument("Geometrics MagArrow", ("counter", "locationsource", "ggasentence"), {}, {"time": "UTC"}),
    Instrument(
        "SENSYS MagDrone",
        ("timestamp_ms", "b1x_nt"),
        {"time": ("timestamp_ms",)},
        {"gpstime_hh_mm_ss_sss": "UTC"},
    ),
    Instrument("SENSYS MagDrone", ("timestamp_ms", "sensor_id"), {"time": ("timestamp_ms",)}, {}, "sensor_id"),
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
)


def _columns(names: Iterable[str], *patterns: str) -> list[str]:
    """Breaks between words do not count, as programs add and drop them."""
    plain = {name: roles.simplified(name).replace("_", "") for name in names}
    return [name for pattern in patterns for name in plain if re.fullmatch(pattern.replace("_", ""), plain[name])]


def instrument_of(names: list[str]) -> Instrument | None:
    return next((one for one in INSTRUMENTS if all(_columns(names, mark) for mark in one.marks)), None)


class FirstSensor:
    """Sensors a metre apart on one frame are one flight, not two. This keeps the rows of the first."""

    def __init__(self, column: str, names: list[str], separator: str) -> None:
        self.column = column
        self.first: str | None = None
        self.left_out = 0
        self._names = names
        self._separator = separator

    @classmethod
    def of(cls, instrument: Instrument | None, names: list[str], separator: str) -> "FirstSensor | None":
        found = _columns(names, instrument.sensor) if instrument and instrument.sensor else []
        return cls(found[0], names, separator) if found else None

    def own_rows(self, lines: TextLines) -> TextLines:
        """A row that lacks fields stays, so that it is rejected."""
        fields = split_fields(lines.texts, self._separator)
        sensors = columns_of(fields, self._names.index(self.column) + 1)[-1]
        is_whole = np.asarray(pc.list_value_length(fields)) >= len([name for name in self._names if name.strip()])
        if not is_whole.any():
            return lines
        if self.first is None:
            self.first = sensors[is_whole.argmax()].as_py()
        is_other = is_whole & np.asarray(pc.not_equal(sensors, self.first))
        self.left_out += int(is_other.sum())
        return lines[~is_other]


def as_recorded_by(instrument: Instrument, sensor: FirstSensor | None, file: CellFile) -> CellFile:
    """A table with the meaning that its instrument's maker gave it. All of them record WGS84."""
    fixed = {}
    for role, patterns in instrument.roles.items():
        if names := _columns(file.filled, *patterns):
            fixed[role] = names[0]
    units = {name: unit for pattern, unit in instrument.units.items() for name in _columns(file.names, pattern)}
    stated = replace(
        file.stated, instrument=instrument.name, crs="WGS84", roles=fixed, units={**file.stated.units, **units}
    )
    warnings = []
    if sensor and sensor.left_out:
        others = f"{counted(sensor.left_out, 'row')} of other sensors left out"
        text = f"{file.name}: the track is that of {sensor.column} {sensor.first}; {others}"
        warnings.append(FlightpathWarning("lines-skipped", text))
    return replace(file, stated=stated, warnings=warnings + file.warnings)
