"""What is measured beside the position: clearance, altitude and the quality of the fix."""

import re

import numpy as np

from flightpath._utils.arrays import Flags, Floats
from flightpath.readers.cells import Cells
from flightpath.readers.meaning import roles
from flightpath.readers.meaning.numbers import to_floats, without_dummies

# Role: its column in the records' table.
MEASURES = {"clearance": "clearance_m", "altitude": "altitude_m", "satellites": "satellites", "dop": "dop"}

_UNITS_M = {"ft|feet|foot|fuss": 0.3048, "cm|centimet(?:er|re)s?": 0.01, "mm": 0.001, "m|met(?:er|re)s?": 1.0}
# A unit may follow these with no break, as in RADALTFT. After other letters it is chance, as in aircraft.
_HEIGHT_WORDS = r"alt|altitude|agl|msl|asl|height|hgt|ht|radar|laser|clearance|elev|elevation|hoehe"


def metres_per_unit(name: str, stated: str = "") -> float:
    """The size of a height's unit: the one that the file's metadata states, else the one in the column's name.

    >>> [metres_per_unit(name) for name in ("RADALTFT", "radalt (ft AGL)", "alt_aircraft")]
    [0.3048, 0.3048, 1.0]
    """
    units = "|".join(f"({pattern})" for pattern in _UNITS_M)
    for text in (stated, name):
        words = re.sub(f"from_(?:{units})", "", roles.words_of(text))  # as in "converted from feet"
        if match := re.search(rf"(?:^|_|{_HEIGHT_WORDS})(?:{units})(?:_|$|agl|a?msl)", words):
            return next(size_m for size_m, word in zip(_UNITS_M.values(), match.groups(), strict=True) if word)
    return 1.0


def measures(cells: Cells, used: dict[str, str], has_fix: Flags) -> dict[str, Floats]:
    """The numbers of each measure that has a column; NaN for dummies and for what is no number."""
    found = {}
    for role, key in MEASURES.items():
        if name := used.get(role):
            values = without_dummies(to_floats(cells.columns[name]))
            if role != "clearance":  # without a fix, a receiver's values are 0
                values[~has_fix & (values == 0)] = np.nan
            if key.endswith("_m"):
                values = values * metres_per_unit(name, cells.stated.units.get(name, ""))
            else:
                # No fix has a dilution of 0: loggers write that where they have none.
                values = np.where(values > 0 if role == "dop" else values >= 0, values, np.nan)
            found[key] = values
    return found
