"""What is measured beside the position: clearance, altitude and the quality of the fix."""

import numpy as np

from flightpath._utils.arrays import Flags, Floats
from flightpath.readers.cells import Cells
from flightpath.readers.meaning.column_units import length_unit
from flightpath.readers.meaning.numbers import to_floats, without_dummies

# Role: its column in the records' table.
MEASURES = {"clearance": "clearance_m", "altitude": "altitude_m", "satellites": "satellites", "dop": "dop"}


def height_sizes(cells: Cells, used: dict[str, str]) -> dict[str, float]:
    """The metres in the unit of each height, by role. NaN, with a warning, where the file states an unknown unit."""
    sizes = {}
    for role in ("clearance", "altitude"):
        if name := used.get(role):
            unit = length_unit(cells, name)
            sizes[role] = unit.size or np.nan
            if unit.size is None:
                cause = f'column "{name}" is in "{unit.written}", which is not a known unit of length'
                cells.warn("unit-unknown", f"{cause}, so it was not used as the {role}")
    return sizes


def measures(cells: Cells, used: dict[str, str], sizes: dict[str, float], has_fix: Flags) -> dict[str, Floats]:
    """The numbers of each measure that has a column; NaN for dummies and for what is no number."""
    found = {}
    for role, key in MEASURES.items():
        if name := used.get(role):
            values = without_dummies(to_floats(cells.columns[name]))
            if role != "clearance":  # without a fix, a receiver's values are 0
                values[~has_fix & (values == 0)] = np.nan
            if role in sizes:
                values = values * sizes[role]
            else:
                # No fix has a dilution of 0: loggers write that where they have none.
                values = np.where(values > 0 if role == "dop" else values >= 0, values, np.nan)
            found[key] = values
    return found
