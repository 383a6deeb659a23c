"""Where a file keeps its dates and weeks, if not together with its times."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import pyarrow.compute as pc

from flightpath._utils.arrays import Floats
from flightpath._utils.text_arrays import Texts, as_texts, joined
from flightpath.errors import InputError
from flightpath.readers.cells import Cells
from flightpath.readers.meaning import roles
from flightpath.readers.meaning.dates import (
    DateOrder,
    days_in_order,
    possible_days,
    readings_of,
    sniff_date_order,
    stated_order,
)
from flightpath.readers.meaning.numbers import to_floats

# From 1999 to 2094. A smaller number is a week of the year, or has lost its count of rollovers.
_GPS_WEEKS = (1023, 6000)
_MONTH_OR_WEEKDAY = (
    r"(?:jan|jän|feb|m[aä]r|mrz|apr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[a-z]{0,6}"
    r"|[a-z]+(?:day|tag)|mittwoch|mon?|tues?|wed|thu|fri?|sat?|sun|di|mi|do|so"
)
# A remark must call itself the date, and not that of something else, such as "Date of calibration".
_DATE_NOTE = re.compile(
    r"(?i)\W*(?:(?:flight|survey|flug|mess|utc)[ _]?)?(?P<word>date|datum)"
    r"(?:[\W_]+(?:of|the|flight|survey|flown|acquired|acquisition|recorded|start|and|und|time|(?:uhr)?zeit|utc))*"
    r"\b[^\w(]*"
    rf"(?P<date>(?:\d|(?:{_MONTH_OR_WEEKDAY})\b).{{4,30}})"
)
# "Datum" is a date in German, but also a level, such as a magnetometer's base value of 48500.
_LONE_NUMBER = r"(?!\d{8}\b)\d+(?:[.,]\d+)?(?![\d./-]|\s+(?!nT)\w)"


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

    def readings(self, cells: Cells) -> Floats:
        """A row with each record's day, for each order that the dates may be in."""
        coded = self.texts(cells).dictionary_encode()
        return readings_of(coded.dictionary.to_pylist(), self.order)[:, coded.indices.to_numpy()]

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
    """
    >>> [_noted_date(note) for note in ("Datum: 17.06.2025", "datum 48500.00", "Date of calibration: 2020-01-05")]
    ['17.06.2025', '', '']
    """
    match = _DATE_NOTE.match(note)
    if not match or (match["word"].lower() == "datum" and re.match(_LONE_NUMBER, match["date"])):
        return ""
    return match["date"] if sniff_date_order([match["date"]]) else ""


def noted_dates(cells: Cells) -> list[str]:
    """The date in each of the header's remarks that gives one, as it is written."""
    return [date for date in map(_noted_date, cells.stated.notes) if date]


def _sources(cells: Cells, column: str | None) -> Iterator[tuple[DateSource, str | None]]:
    """With the order of the date's parts, where the file states that."""
    if "date" in cells.beside:
        yield DateSource("beside"), None
    if column:
        yield DateSource("columns", (column,)), stated_order(cells.described(column))
    if names := part_columns(cells, "year", "month", "day"):
        yield DateSource("columns", names), "ymd"
    if names := part_columns(cells, "year", "day_of_year"):
        yield DateSource("columns", names), "count"
    dates = dict(enumerate(noted_dates(cells)[:1]))
    dates |= {row: date for row, note in sorted(cells.stated.later_notes.items()) if (date := _noted_date(note))}
    if dates:
        yield DateSource("note", notes=dates), None


def sniff_dates(cells: Cells, column: str | None, configured_order: str | None) -> list[DateSource]:
    """The dates of the format, of a date `column`, of columns of its parts, and of remarks: the surest first."""
    sources = []
    for source, stated in _sources(cells, column):
        if order := sniff_date_order(source.texts(cells).unique().to_pylist(), configured_order or stated):
            sources.append(replace(source, order=order))
    return sources
