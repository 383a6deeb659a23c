"""What the NMEA, GPX and IGC readers share."""

from collections.abc import Collection

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flightpath._utils.arrays import Floats
from flightpath._utils.text_arrays import Texts, as_texts
from flightpath.config.schema import TimeSettings
from flightpath.readers.cells import Statements


def signed_degrees(degrees: Floats, minutes: Floats, hemisphere: Texts) -> pa.Array:
    is_negative = np.asarray(pc.is_in(pc.ascii_upper(hemisphere), as_texts(["S", "W"])))
    value = np.where(minutes <= 60, degrees + minutes / 60, np.nan)
    return pa.array(np.where(is_negative, -value, value))


def clock_text(hhmmss: Texts) -> Texts:
    return pc.binary_replace_slice(pc.binary_replace_slice(hhmmss, 4, 4, ":"), 2, 2, ":")


def statements(names: Collection[str] = ("latitude", "longitude", "time")) -> Statements:
    """The columns latitude, longitude and time mean just that, on WGS84 and in UTC."""
    roles = {role: role for role in ("latitude", "longitude", "time") if role in names}
    return Statements(roles, crs="WGS84", is_gnss=True, time_settings=TimeSettings(zone="UTC", date_order="dmy"))
