"""What is measured beside the position: clearance, altitude and the quality of the fix."""

import re

import numpy as np

from flightpath._utils.arrays import Flags, Floats
from flightpath._utils.units import metres_in
from flightpath.readers.cells import Cells
from flightpath.readers.meaning import roles
from flightpath.readers.meaning.column_units import length_unit
from flightpath.readers.meaning.numbers import to_floats, without_dummies

# Role: its column in the records' table.
MEASURES = {"clearance": "clearance_m", "altitude": "altitude_m", "satellites": "satellites", "dop": "dop"}
HEIGHTS = ("clearance", "altitude")
# Two columns hold the same height if they usually differ by less than this, which allows for rounding.
_SAME_HEIGHT_M = 0.5
_FEET = re.compile(r"(?i)(?<![a-z])(ft|feet|foot|fuss|fuß)(?![a-z])")


def _unit_column(cells: Cells, name: str) -> str | None:
    """The column that gives each record's unit, as radalt_unit does for radalt."""
    columns = roles.candidates(cells.filled(), "unit")
    return next((one for one in columns if roles.words_of(one).rpartition("_")[0] == roles.words_of(name)), None)


def _record_sizes(cells: Cells, column: str) -> Floats:
    """NaN where a record's unit is missing or unknown."""
    coded = cells.texts(column).dictionary_encode()
    sizes = np.array([metres_in(unit) or np.nan for unit in coded.dictionary.to_pylist()])
    return sizes[coded.indices.to_numpy()]


def _warn_of_unknown(cells: Cells, name: str, unit: str, role: str) -> None:
    cause = f'column "{name}" is in "{unit}", which is not a known unit of length'
    cells.warn("unit-unknown", f"{cause}, so it was not used as the {role}")


def _warn_of_feet(cells: Cells, name: str) -> None:
    notes = [*cells.stated.notes, *cells.stated.later_notes.values()]
    if note := next(filter(_FEET.search, notes), None):
        cause = f'took column "{name}" as metres, but a remark mentions feet: "{note.strip()[:80]}"'
        cells.warn("unit-assumed", f'{cause}. Add "(ft)" or "(m)" to the name of the column')


def _is_raw(cells: Cells, name: str) -> bool:
    return bool({"raw", "volt", "volts", "counts"} & set(roles.words_of(cells.described(name)).split("_")))


def _states_length(cells: Cells, name: str) -> bool:
    unit = length_unit(cells, name)
    return bool((unit.written and unit.size) or _unit_column(cells, name))


def _without_unit(name: str) -> str:
    return re.sub("_([kdcm]?m|(us_?)?(ft|feet)|foot|fuss)$", "", roles.words_of(name))


def _heights_m(cells: Cells, name: str) -> Floats:
    column = _unit_column(cells, name)
    size = _record_sizes(cells, column) if column else length_unit(cells, name).size or np.nan
    return without_dummies(to_floats(cells.columns[name])) * size


def _differ(cells: Cells, name: str, other: str) -> bool:
    apart_m = np.abs(_heights_m(cells, name) - _heights_m(cells, other))
    apart_m = apart_m[np.isfinite(apart_m)]
    return not len(apart_m) or bool(np.median(apart_m) > _SAME_HEIGHT_M)


def likeliest_height(cells: Cells, names: list[str], role: str) -> str | None:
    """A raw column comes last. Then the name decides, then a stated unit, and only then the order, with a warning."""
    likely = roles.all_candidates(names, role)
    likely = [name for name in likely if not _is_raw(cells, name)] or likely
    best = roles.candidates(map(_without_unit, likely), role)
    likely = [name for name in likely if _without_unit(name) in best] or likely
    likely = [name for name in likely if _states_length(cells, name)] or likely
    if not likely:
        return None
    taken, *others = likely
    if rival := next((other for other in others if _differ(cells, taken, other)), None):
        cause = f'took column "{taken}" as the {role}, but "{rival}" fits as well and has other values'
        cells.warn("column-guessed", f"{cause}. Name the right one in input.columns.{role}")
    return taken


def height_sizes(cells: Cells, used: dict[str, str]) -> dict[str, float]:
    """The metres in the unit of each height, by role. NaN, with a warning, where the file states an unknown unit."""
    sizes = {}
    for role in HEIGHTS:
        if name := used.get(role):
            unit = length_unit(cells, name)
            sizes[role] = unit.size or np.nan
            if column := _unit_column(cells, name):
                unknown = [one for one in cells.texts(column).unique().to_pylist() if one and not metres_in(one)]
                if unknown:
                    _warn_of_unknown(cells, name, unknown[0], role)
            elif unit.size is None:
                _warn_of_unknown(cells, name, unit.written, role)
            elif not unit.written:
                _warn_of_feet(cells, name)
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
                column = _unit_column(cells, name)
                values = values * (_record_sizes(cells, column) if column else sizes[role])
            else:
                # No fix has a dilution of 0: loggers write that where they have none.
                values = np.where(values > 0 if role == "dop" else values >= 0, values, np.nan)
            found[key] = values
    return found
