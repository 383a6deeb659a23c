"""The chart of kilometres by day, as coordinates for its SVG template."""

from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from flightpath._utils.wording import distance_text
from flightpath.writers.report.charts import Tick, round_values

WIDTH = 300
HEIGHT = 96
# Days with no flight keep their place in the chart, unless the survey lasts longer than this.
_LONGEST_CALENDAR_DAYS = 150
_WIDEST_BAR = 44
_LETTER_WIDTH = 6.0
_LONGEST_NAME = 14
# The last label is moved inwards to stay in the chart, and must still be clear of the one before.
_LABEL_ROOM = 1.4
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_FIGURES = ["flown_km", "accepted_km", "waived_km"]


class Bar(NamedTuple):
    """Heights are in pixels. `done` is what is accepted and what is waived together. `figure` stands on top."""

    middle: float
    flown: float
    done: float
    accepted: float
    label: str
    figure: str
    tip: str


class DayChart(NamedTuple):
    title: str
    bar_width: float
    bars: list[Bar]
    y_ticks: list[Tick]


def day_text(day: date, with_year: bool = True) -> str:
    """In English, whatever the computer's language.

    >>> day_text(date(2024, 5, 4))
    '4 May 2024'
    """
    return f"{day.day} {_MONTHS[day.month - 1]}" + (f" {day.year}" if with_year else "")


def _by_day(flights: pd.DataFrame) -> pd.DataFrame:
    is_dated = flights["date"] != ""
    sums = flights[is_dated].groupby("date")[_FIGURES].sum()
    days = [date.fromisoformat(text) for text in sums.index]
    if (days[-1] - days[0]).days < _LONGEST_CALENDAR_DAYS:
        days = [date.fromordinal(number) for number in range(days[0].toordinal(), days[-1].toordinal() + 1)]
    sums = sums.reindex([day.isoformat() for day in days], fill_value=0.0)
    sums.index = [day_text(day, with_year=(days[-1] - days[0]).days >= 365) for day in days]
    if not is_dated.all():
        sums.loc["no date"] = flights.loc[~is_dated, _FIGURES].sum()
    return sums


def _shortened(name: str) -> str:
    """The names of flights mostly differ at their ends."""
    return name if len(name) <= _LONGEST_NAME else "…" + name[1 - _LONGEST_NAME :]


def day_chart(flights: pd.DataFrame) -> DayChart | None:
    """`flights` are the rows of the flight summary. Where no flight has a date, each has a bar of its own."""
    if not flights["flown_km"].sum():
        return None
    has_dates = (flights["date"] != "").any()
    sums = _by_day(flights) if has_dates else flights.set_index("flight")[_FIGURES].fillna(0.0)
    most_km = max(sums["flown_km"].max(), (sums["accepted_km"] + sums["waived_km"]).max())
    per_km = HEIGHT / most_km
    unit, factor = ("Kilometres", 1) if most_km >= 1 else ("Metres", 1000)
    slot = WIDTH / len(sums)
    labels = [_shortened(name) for name in sums.index]
    figures = [f"{factor * km:,.{int(factor * most_km < 100)}f}" for km in sums["flown_km"]]
    label_width = _LETTER_WIDTH * (max(map(len, labels)) + 1)
    label_every = 1 if label_width <= slot else int(np.ceil(_LABEL_ROOM * label_width / slot))
    has_figures = _LETTER_WIDTH * max(map(len, figures)) <= slot
    bars = []
    for k, (name, flown_km, accepted_km, waived_km) in enumerate(sums.itertuples()):
        bar = Bar(
            middle=round((k + 0.5) * slot, 2),
            flown=round(per_km * flown_km, 2),
            done=round(per_km * (accepted_km + waived_km), 2),
            accepted=round(per_km * accepted_km, 2),
            # Counted from the last, which is today's.
            label="" if (len(sums) - 1 - k) % label_every else labels[k],
            figure=figures[k] if has_figures and flown_km else "",
            tip=f"{name}: {distance_text(flown_km)} flown",
        )
        bars.append(bar)
    ticks = [(round(per_km * mark / factor), f"{mark:,g}") for mark in round_values(0, factor * most_km, 5)]
    title = f"{unit} by {'day' if has_dates else 'flight'}"
    return DayChart(title, round(min(0.75 * slot, _WIDEST_BAR), 2), bars, ticks)
