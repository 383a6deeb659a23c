"""Where a file keeps its dates and weeks, if not together with its times."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import pyarrow.compute as pc

from flightpath._utils.arrays import Floats
from flightpath._utils.text_arrays import Texts, as_texts, joined
from flightpath.errors import InputError
from flightpath.readers.cells import Cells
from flightpath.readers.meaning import roles
from flightpath.readers.meaning.dates import DateOrder, days_in_order, possible_days, sniff_date_order, stated_order
from flightpath.readers.meaning.numbers import to_floats

# From 1999 to 2094. A smaller number is a week of the year, or has lost its count of rollovers.
_GPS_WEEKS = (1023, 6000)
_DATE_NOTE = re.compile(r"(?i)\W*(?:(?:flight|survey|flug|mess|utc)[ _]?)?(?:date|datum)\b[^\w(]*(\w.{4,30})")


def part_columns(cells: Cells, *wanted: str) -> tuple[str, ...]:
    """A column for each of these roles; none unless all have one."""
    found = [roles.candidates(cells.columns, role) for role in wanted]
    return tuple(names[0] for names in found) if all(found) else ()


def gps_weeks(cells: Cells, column: str) -> Floats:
    numbers = to_floats(cells.columns[column])
    return np.where((numbers > _GPS_WEEKS[0]) & (numbers < _GPS_WEEKS[1]), numbers, np.nan)


def week_column(cells: Cells) -> str | None:
    names = part_columns(cells, "week")
    return names[0] if names and np.isfinite(gps_weeks(cells, names[0])).mean() > 0.5 else None


@dataclass(frozen=True)
class DateSource:
    """Each record's date is `beside` the columns, in the `columns` of these `names`, or in remarks.

    Each of the `notes` holds from its row on.
    """

    place: Literal["beside", "columns", "note"]
    names: tuple[str, ...] = ()
    notes: Mapping[int, str] = field(default_factory=dict)
    order: DateOrder = DateOrder("ymd")  # noqa: RUF009

    def texts(self, cells: Cells) -> Texts:
        if self.place == "beside":
            return cells.beside["date"]
        if self.place == "note":
            return as_texts(["", *self.notes.values()]).take(np.searchsorted(list(self.notes), cells.lines.rows))
        parts = [cells.texts(name) for name in self.names]
        if len(parts) == 2:  # the year, and the day of the year
            parts[1] = pc.utf8_lpad(parts[1], 3, "0")
        return joined(parts, "-")

    def days(self, cells: Cells) -> Floats:
        coded = self.texts(cells).dictionary_encode()
        codes = coded.indices.to_numpy()
        texts = coded.dictionary.to_pylist()
        days = days_in_order(texts, self.order.order)
        # A part of a joined file may have its dates in another order.
        for code in np.flatnonzero(np.isnan(days)).tolist():
            possible = possible_days(texts[code])
            if len(possible) > 1:
                raise InputError(
                    f'{cells.lines.name}, row {cells.lines.rows[np.argmax(codes == code)]}: the date "{texts[code]}" '
                    "is not written like the others, and could be two days. Save each part in a file of its own"
                )
            days[code] = min(possible, default=np.nan)
        return days[codes]


def _noted_date(note: str) -> str:
    match = _DATE_NOTE.match(note)
    return match[1] if match and sniff_date_order([match[1]]) else ""


def _source(cells: Cells, column: str | None) -> tuple[DateSource, str | None] | None:
    """With the order of the date's parts, where the file states that."""
    if "date" in cells.beside:
        return DateSource("beside"), None
    if column:
        return DateSource("columns", (column,)), stated_order(cells.described(column))
    if names := part_columns(cells, "year", "month", "day"):
        return DateSource("columns", names), "ymd"
    if names := part_columns(cells, "year", "day_of_year"):
        return DateSource("columns", names), "count"
    of_header = [date for date in map(_noted_date, cells.stated.notes) if date]
    dates = {0: of_header[0]} if of_header else {}
    dates |= {row: date for row, note in sorted(cells.stated.later_notes.items()) if (date := _noted_date(note))}
    return (DateSource("note", notes=dates), None) if dates else None


def sniff_dates(cells: Cells, column: str | None, configured_order: str | None) -> DateSource | None:
    """The dates of the format, of a date `column`, of columns of its parts, or of a note in the header."""
    found = _source(cells, column)
    if found is None:
        return None
    source, stated = found
    order = sniff_date_order(source.texts(cells).unique().to_pylist(), configured_order or stated)
    return replace(source, order=order) if order else None
