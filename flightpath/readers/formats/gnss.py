"""What the NMEA, GPX and IGC readers share."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flightpath._utils.arrays import Floats, Ints
from flightpath._utils.text_arrays import Texts, as_texts
from flightpath.config.schema import TimeSettings
from flightpath.errors import FlightpathWarning
from flightpath.readers.text import Cells, Rejection, TextLines


@dataclass(frozen=True)
class Log:
    """A receiver's fixes by their `rows`. Their cells are made a `part` at a time, from texts that wait on a shelf."""

    rows: Ints
    part: Callable[[slice], Cells]
    rejected: list[Rejection]
    skipped: int = 0
    warnings: list[FlightpathWarning] = field(default_factory=list)


def signed_degrees(degrees: Floats, minutes: Floats, hemisphere: Texts) -> Texts:
    is_negative = np.asarray(pc.is_in(pc.ascii_upper(hemisphere), as_texts(["S", "W"])))
    value = np.where(minutes <= 60, degrees + minutes / 60, np.nan)
    return as_texts(pa.array(np.where(is_negative, -value, value)))


def clock_text(hhmmss: Texts) -> Texts:
    return pc.binary_replace_slice(pc.binary_replace_slice(hhmmss, 4, 4, ":"), 2, 2, ":")


def fixes(lines: TextLines, columns: dict[str, Texts], rejected: list[Rejection]) -> Cells:
    """Cells whose columns latitude, longitude and time mean just that, on WGS84 and in UTC."""
    roles: dict[str, str] = {role: role for role in ("latitude", "longitude", "time") if role in columns}
    settings = TimeSettings(zone="UTC", date_order="dmy")
    return Cells(lines, columns, rejected, roles, crs="WGS84", is_gnss=True, time_settings=settings)
