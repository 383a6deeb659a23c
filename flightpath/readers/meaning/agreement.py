"""Where a file states one thing twice, say so if the two statements differ."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from flightpath._utils.arrays import Floats
from flightpath._utils.units import degrees_in, metres_in
from flightpath.readers.cells import Cells
from flightpath.readers.meaning.column_units import first_known
from flightpath.readers.meaning.dates import as_date, readings_of, sniff_date_order
from flightpath.readers.meaning.time_parts import DateSource, noted_dates
from flightpath.readers.meaning.time_units import stated_unit

# A local date, or that of the take-off, can be this many days from the date in UTC.
SAME_DATE_DAYS = 1
_SIZES: dict[str, Callable[[str], float | None]] = {
    **dict.fromkeys(("easting", "northing", "clearance", "altitude"), metres_in),
    **dict.fromkeys(("latitude", "longitude"), degrees_in),
}
# The foot and the US survey foot are often both written ft.
_SAME_UNIT_SHARE = 1e-4


def report_units(cells: Cells, used: Mapping[str, str], time_unit: str | None) -> None:
    """A column's name may give another unit than the header does. `time_unit` is the one that the file's words gave."""
    for role, name in used.items():
        stated = cells.stated.units.get(name, "")
        differ = role == "time" and time_unit is not None and stated_unit(name) not in (None, time_unit)
        if role in _SIZES:
            of_header, of_name = (first_known(text, _SIZES[role]) for text in (stated, name))
            if of_header and of_header.size and of_name and of_name.size:
                differ = not math.isclose(of_header.size, of_name.size, rel_tol=_SAME_UNIT_SHARE)
        if differ:
            cause = f'column "{name}" was read as "{stated[:60]}", but its name gives another unit'
            cells.warn("statements-disagree", f"{cause}. Correct the one that is wrong")


def _warn_of_date(cells: Cells, taken: float, source: str, other: str) -> None:
    cause = f"took the date {as_date(taken)} from {source}, but {other}"
    cells.warn("statements-disagree", f"{cause}. Correct the one that is wrong")


def report_dates(cells: Cells, days: Floats, source: str, others: list[DateSource]) -> None:
    """`days` are those that the records got from the `source`. The `others` and the remarks must give the same."""
    if not np.isfinite(days).any():
        return
    for other in others:
        differs = np.all([np.abs(reading - days) > SAME_DATE_DAYS for reading in other.readings(cells)], axis=0)
        # A receiver's first few records may have a date of its own, until it has a fix.
        if differs.mean() > 0.05:
            first = int(differs.argmax())
            written = other.texts(cells)[first].as_py()
            _warn_of_date(cells, days[first], source, f'row {cells.lines.rows[first]} also has the date "{written}"')
            return
    earliest, latest = np.nanmin(days), np.nanmax(days)
    # An instrument may head its file with the date of a clock that was never set.
    for written in [] if cells.stated.instrument else noted_dates(cells):
        meanings = readings_of([written], sniff_date_order([written])).ravel()
        if not any(earliest - SAME_DATE_DAYS <= day <= latest + SAME_DATE_DAYS for day in meanings):
            _warn_of_date(cells, earliest, source, f'a remark gives the date "{written.strip()}"')
            return
