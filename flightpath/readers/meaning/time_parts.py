"""The columns that hold a file's dates and times, where these come in parts."""

import re
from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flightpath._utils.arrays import Floats, in_one
from flightpath._utils.text_arrays import Texts, as_texts, scalar
from flightpath.readers.meaning import roles
from flightpath.readers.meaning.dates import Days, dates_as_chosen, read_dates, stated_order
from flightpath.readers.meaning.numbers import to_floats
from flightpath.readers.text import Cells

# From 1999 to 2094. A smaller number is a week of the year, or has lost its count of rollovers.
_GPS_WEEKS = (1023, 6000)
_DATE_NOTE = re.compile(r"(?i)\W*(?:(?:flight|survey|flug|mess|utc)[ _]?)?(?:date|datum)\b[^\w(]*(\w.{4,30})")


def _parts(cells: Cells, *wanted: str) -> list[Texts] | None:
    found = cells.choices.once(wanted, lambda: [roles.candidates(cells.columns, role) for role in wanted])
    return [cells.columns[names[0]] for names in found] if all(found) else None


def clock_in_parts(cells: Cells) -> Texts | None:
    """The time of day, where hour, minute and second have a column each."""
    if not (parts := _parts(cells, "hour", "minute", "second")):
        return None
    hour, minute, second = map(to_floats, parts)
    return as_texts(pa.array(3600 * hour + 60 * minute + second, from_pandas=True))


def weeks(cells: Cells) -> Floats | None:
    """Each record's GPS week."""
    parts = _parts(cells, "week")
    numbers = to_floats(parts[0]) if parts else np.zeros(1)
    is_week = (numbers > _GPS_WEEKS[0]) & (numbers < _GPS_WEEKS[1])
    return np.where(is_week, numbers, np.nan) if cells.choices.once("has weeks", lambda: is_week.mean() > 0.5) else None


def _date_texts(cells: Cells, column: str | None) -> tuple[Iterable[Texts], str | None] | None:
    """Each record's date, in one or more stretches, and the order of its parts where the file states that."""
    if cells.dates is not None:
        return [cells.dates], None
    if column:
        return cells.parts(column), stated_order(cells.described(column))
    if parts := _parts(cells, "year", "month", "day"):
        return [pc.binary_join_element_wise(*parts, scalar("-"))], "ymd"
    if parts := _parts(cells, "year", "day_of_year"):
        return [pc.binary_join_element_wise(parts[0], pc.utf8_lpad(parts[1], 3, "0"), scalar("-"))], "count"
    for match in filter(None, map(_DATE_NOTE.match, cells.notes)):
        if np.isfinite(read_dates([match[1]]).days[0]):
            return [pa.repeat(scalar(match[1]), len(cells.lines))], None
    return None


def days_of(cells: Cells, column: str | None, order: str | None) -> Days | None:
    """Each record's day: from the format, a date `column`, columns of its parts, or a note in the header."""
    if not (found := _date_texts(cells, column)):
        return None
    coded = pa.chunked_array([texts.dictionary_encode() for texts in found[0]]).unify_dictionaries().chunks
    dates = dates_as_chosen(coded[0].dictionary.to_pylist(), order or found[1], cells.choices)
    return dates and dates._replace(
        days=in_one((dates.days[one.indices.to_numpy()] for one in coded), len(cells.lines))
    )
