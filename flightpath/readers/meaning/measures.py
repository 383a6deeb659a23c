"""What is measured beside the position: clearance, altitude and the quality of the fix."""

import re

import numpy as np

from flightpath._utils.arrays import Floats
from flightpath.readers.meaning import roles
from flightpath.readers.meaning.numbers import to_floats, without_dummies
from flightpath.readers.text import Cells

# Role: its column in the records' table.
MEASURES = {"clearance": "clearance_m", "altitude": "altitude_m", "satellites": "satellites", "dop": "dop"}

_UNITS_M = {r"ft|feet|foot|fuss": 0.3048, r"cm|centimet(er|re)s?": 0.01, r"mm|millimet(er|re)s?": 0.001}
_METRES = r"m|met(er|re)s?"
# A unit may follow these with no break, as in RADALTFT. After other letters it is chance, as in aircraft.
_HEIGHT_WORDS = r"alt|altitude|agl|msl|asl|height|hgt|ht|radar|laser|clearance|elev|elevation|hoehe"


def metres_per_unit(name: str, stated: str = "") -> float:
    """The size of a height's unit: the one that the file's metadata states, else the one in the column's name.

    >>> [metres_per_unit(name) for name in ("RADALTFT", "radalt (ft AGL)", "alt_aircraft")]
    [0.3048, 0.3048, 1.0]
    """
    for text in (stated, name):
        for pattern, size_m in (*_UNITS_M.items(), (_METRES, 1.0)):
            if re.search(rf"(^|_|{_HEIGHT_WORDS})({pattern})(_|$|agl|a?msl)", roles.words_of(text)):
                return size_m
    return 1.0


def measures(cells: Cells, used: dict[str, str]) -> dict[str, Floats]:
    """The numbers of each measure that has a column; NaN for dummies and for what is no number."""
    found = {}
    for role, key in MEASURES.items():
        if name := used.get(role):
            values = without_dummies(to_floats(cells.columns[name]))
            if key.endswith("_m"):
                values = values * metres_per_unit(name, cells.units.get(name, ""))
            else:
                # No fix has a dilution of 0: loggers write that where they have none.
                values = np.where(values > 0 if role == "dop" else values >= 0, values, np.nan)
            found[key] = values
    return found
