"""What the tables of known instruments mean, where their names alone do not say it."""

import re
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from flightpath._utils.fields import taken
from flightpath._utils.wording import counted
from flightpath.readers.formats.table import TableReader
from flightpath.readers.meaning import roles
from flightpath.readers.text import Cells, TextLines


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


def _columns(cells: Cells, *patterns: str) -> list[str]:
    """Breaks between words do not count, as programs add and drop them."""
    plain = {name: roles.simplified(name).replace("_", "") for name in cells.columns}
    return [name for pattern in patterns for name in plain if re.fullmatch(pattern.replace("_", ""), plain[name])]


def _instrument_of(cells: Cells) -> Instrument | None:
    return next((one for one in INSTRUMENTS if all(_columns(cells, mark) for mark in one.marks)), None)


class InstrumentReader(TableReader):
    """Gives a table the meaning that its instrument's maker gave it. All of them record WGS84."""

    def _first_sensor(self, cells: Cells, found: Instrument) -> tuple[str, str]:
        column = _columns(cells, found.sensor)[0]
        return self.choices.once("first sensor", lambda: (column, cells.columns[column][0].as_py()))

    def cells(self, lines: TextLines) -> Cells:
        cells = super().cells(lines)
        found = self.choices.once("instrument", lambda: _instrument_of(cells))
        # Sensors a metre apart on one frame are one flight, not two.
        if found and found.sensor and len(cells.lines) and not self.by_time:
            column, first = self._first_sensor(cells, found)
            if len(own := np.flatnonzero(pc.equal(cells.columns[column], first))) < len(cells.lines):
                cells.lines, cells.columns = cells.lines[own], taken(cells.columns, own)
        return cells

    def complete(self, cells: Cells, left_out: int) -> None:
        if (found := self.choices.once("instrument", lambda: _instrument_of(cells))) is None:
            return
        cells.instrument, cells.crs, filled = found.name, "WGS84", cells.filled()
        for role, patterns in found.roles.items():
            if names := [name for name in _columns(cells, *patterns) if name in filled]:
                cells.roles[role] = names[0]
        cells.units |= {name: unit for pattern, unit in found.units.items() for name in _columns(cells, pattern)}
        if left_out:
            column, first = self._first_sensor(cells, found)
            text = f"the track is that of {column} {first}; {counted(left_out, 'row')} of other sensors left out"
            cells.warn("lines-skipped", text)
