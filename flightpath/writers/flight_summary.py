"""The rows of flight_summary.csv: when each flight was flown, and what it added to the survey."""

from collections.abc import Sequence
from datetime import date, timedelta
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from flightpath._utils.units import DAY_S
from flightpath.qc.by_flight import flown_by_flight, metres_by_flight
from flightpath.qc.model import Share
from flightpath.survey.model import Flight, Survey

COLUMNS = ("flight", "date", "start_time", "end_time", "hours", "lines", "flown_km", "accepted_km", "gained_km")


class FlightTimes(NamedTuple):
    """`start_s` and `end_s` are on the file's own clock, and count from the start of `day` where that is known."""

    day: date | None
    start_s: float
    end_s: float
    hours: float


def times_of(survey: Survey, sections: Sequence[Flight]) -> FlightTimes:
    """From the first record of a flight to its last. What its file does not tell is None or NaN."""
    start_s = end_s = np.nan
    durations_s = []
    for flight in sections:
        table = survey.table(flight)
        if len(table) and "seconds" in table:
            durations_s.append(table["seconds"][-1] - table["seconds"][0])
        if len(table) and "stamp" in table:
            # The pause between two sections is a part of the flight.
            durations_s.append(np.fmax(table["stamp"][0] - end_s, 0.0))
            start_s = table["stamp"][0] if np.isnan(start_s) else start_s
            end_s = table["stamp"][-1]
    hours = sum(durations_s) / 3600 if durations_s else np.nan
    midnight = sections[0].recording.midnight
    if midnight is None or np.isnan(start_s):
        return FlightTimes(midnight, start_s, end_s, hours)
    days = start_s // DAY_S
    return FlightTimes(midnight + timedelta(days), start_s - days * DAY_S, end_s - days * DAY_S, hours)


def _time_of_day(seconds: float) -> str:
    """
    >>> _time_of_day(90_061.7)
    '01:01:01'
    """
    if np.isnan(seconds):
        return ""
    minutes, second = divmod(int(seconds % DAY_S), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{second:02}"


def _in_order_of_time(times: Sequence[FlightTimes]) -> list[int]:
    """Flights with no date come last. Their times give the order only if they can all be of one day."""
    dated = [k for k, own in enumerate(times) if own.day]
    dated.sort(key=lambda k: (times[k].day, np.nan_to_num(times[k].start_s)))
    undated = [k for k, own in enumerate(times) if not own.day]
    by_time = sorted(undated, key=lambda k: times[k].start_s)
    follow_each_other = all(times[earlier].end_s <= times[later].start_s for earlier, later in pairwise(by_time))
    return dated + (by_time if follow_each_other else undated)


def _kilometres(survey: Survey, metres: dict[int, float]) -> pd.Series:
    """By the flight's name, which its sections share."""
    names = [flight.name for flight in survey.flights]
    return pd.Series([metres.get(k, 0.0) / 1000 for k in range(len(names))]).groupby(names).sum()


def flight_figures(survey: Survey) -> pd.DataFrame:
    """The `COLUMNS`, and `waived_km`. Where nothing was checked, nothing is accepted or waived: those are NaN."""
    flights = survey.whole_flights
    times = [times_of(survey, sections) for sections in flights]
    figures = pd.DataFrame(
        {
            "flight": [sections[0].name for sections in flights],
            "date": [own.day.isoformat() if own.day else "" for own in times],
            "start_time": [_time_of_day(own.start_s) for own in times],
            "end_time": [_time_of_day(own.end_s) for own in times],
            "hours": [own.hours for own in times],
            "lines": [sum(len(flight.passes) for flight in sections) for sections in flights],
        }
    )
    verdict = survey.verdict
    if verdict:
        flown_km = _kilometres(survey, flown_by_flight(verdict.accounts))
    else:
        flown_km = survey.lines.groupby("flight")["length_m"].sum() / 1000
    figures["flown_km"] = flown_km.reindex(figures["flight"], fill_value=0.0).to_numpy(float)
    for part in ("accepted", "waived", "gained"):
        figures[f"{part}_km"] = np.nan
        if verdict and verdict.kilometres["accepted"] is not None:
            shares = [Share(one.span, one.trace) for one in verdict.stretches if one.trace and one.part == part]
            metres = metres_by_flight(verdict.gained if part == "gained" else shares)
            figures[f"{part}_km"] = figures["flight"].map(_kilometres(survey, metres))
    return figures.iloc[_in_order_of_time(times)].round(3).reset_index(drop=True)
