"""Read the base station, and give each record of a flight its departure from the chords at that moment."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from flightpath._utils.arrays import Floats, sample, typical
from flightpath._utils.table import Table
from flightpath._utils.units import DAY_S
from flightpath.config.schema import as_input
from flightpath.errors import ConfigError, FlightpathWarning, InputError
from flightpath.pipeline.place_readings import flown_of
from flightpath.pipeline.read import short_names
from flightpath.qc.limits import Diurnal
from flightpath.qc.signals import base_at, chord_departure
from flightpath.qc.stuck import LIVELY_REPEATS, repeats_in
from flightpath.readers.meaning.numbers import to_floats, without_dummies
from flightpath.readers.options import Options
from flightpath.readers.readings import Readings, read_readings
from flightpath.sensors import clocks
from flightpath.sensors.clocks import Timebase
from flightpath.sensors.matching import Flown
from flightpath.survey.model import Delivery, Flight, Workspace

_SECTION = "qc.diurnal"
# The Earth's total field is everywhere within these.
_FIELD_NT = (20_000, 70_000)
# An observatory names its columns by its code and the element: WICF is the total field, and WICZ a component.
_COMPONENT = re.compile(r"(?i)([a-z]{3}|b_?|mag_?)?[xyzhe](_?nt)?")
# A chord must span this many intervals of the base record, or it could show no departure.
_LEAST_INTERVALS = 3


class BaseStation(NamedTuple):
    """`keys` has, for each flight by its number, that of a table with its column `diurnal_nt`."""

    keys: dict[int, list[int]]
    inputs: list[dict[str, Any]]
    warnings: list[FlightpathWarning]


class _Record(NamedTuple):
    """One file's readings that have a time and a value."""

    clock: Timebase
    seconds: Floats
    field_nt: Floats


def _values(readings: Readings, column: str, rows: np.ndarray) -> Floats:
    return without_dummies(to_floats(readings.column(rows, column)))


def _field_column(readings: Readings, named: str | None) -> str:
    columns = [name for name in readings.columns if name not in readings.used.values()]
    if named:
        fitting = [name for name in columns if name.casefold() == named.casefold()]
    else:
        rows = sample(np.arange(len(readings)), 200)
        fields = {name: _values(readings, name, rows) for name in columns if not _COMPONENT.fullmatch(name)}
        fitting = [name for name, nt in fields.items() if _FIELD_NT[0] < typical(np.nan_to_num(nt)) < _FIELD_NT[1]]
    if len(fitting) != 1:
        cause = f'there is no column "{named}"' if named else "it is not clear which column holds the total field in nT"
        raise InputError(f"{readings.name}: {cause}. Set {_SECTION}.column to one of {', '.join(columns)}")
    return fitting[0]


def _record_of(readings: Readings, settings: Diurnal) -> _Record:
    if not readings.has_time:
        raise InputError(f"{readings.name}: a base station needs a time. Name its column in {_SECTION}.columns.time")
    column = _field_column(readings, settings.column)
    field_nt = np.concatenate([_values(readings, column, np.arange(rows.start, rows.stop)) for rows in readings.blocks])
    seconds = readings.by_row("seconds")
    # A magnetometer that has lost its signal writes 0, or repeats its last value.
    is_known = np.isfinite(seconds) & np.isfinite(field_nt) & (field_nt != 0)
    is_known &= ~repeats_in(field_nt, LIVELY_REPEATS).stuck
    if not is_known.any():
        raise InputError(f'{readings.name}: no row has both a time and a value of "{column}"')
    interval_s = typical(np.diff(np.sort(seconds[np.isfinite(seconds)])))
    if _LEAST_INTERVALS * interval_s > settings.chord_s * 1.001:
        raise InputError(
            f"{readings.name}: has a reading every {interval_s:g} s, which is too slow for a chord of "
            f"{settings.chord_s:g} s. A chord must span {_LEAST_INTERVALS} of those intervals"
        )
    clock = Timebase(readings.name, readings.used.get("time", ""), readings.midnight, readings.time_scale, _SECTION)
    return _Record(clock, seconds[is_known], field_nt[is_known])


def _shifts_s(record: _Record, flights: Sequence[Flown]) -> dict[int, float]:
    """For each flight of the record's day, what is added to its seconds to give the flight's."""
    span = (float(record.seconds.min()), float(record.seconds.max()))
    timed = {number: flight for number, flight in enumerate(flights) if flight.windows["time"]}
    days = {flight.clock.midnight for flight in timed.values()}
    if not record.clock.midnight and len(days) > 1:
        raise InputError(
            f"{record.clock.file}: has no date, and the flights are of several days. Add a column of dates"
        )
    shifts = {}
    for number, flight in timed.items():
        (window,) = flight.windows["time"]
        fitting = clocks.shifts_s(record.clock, flight.clock, span, (window.first, window.last))
        if len(fitting) > 1:
            raise InputError(f"{record.clock.file}: covers several days, and flight {flight.name} has no date")
        if (
            span[0] + fitting[0] < (window.last // DAY_S + 1) * DAY_S
            and span[1] + fitting[0] >= window.first // DAY_S * DAY_S
        ):
            shifts[number] = fitting[0]
            if question := clocks.open_question(record.clock, flight.clock):
                raise InputError(f"{record.clock.file}: cannot be matched to flight {flight.name}: {question}")
    if not shifts:
        first = next(iter(timed.values()))
        flown = clocks.span_text(first.clock, (first.windows["time"][0].first, first.windows["time"][0].last))
        raise InputError(
            f"{record.clock.file}: runs from {clocks.span_text(record.clock, span)}, and no flight is of that day; "
            f"flight {first.name} runs from {flown}. Leave it out of {_SECTION}.files, or check its date"
        )
    return shifts


def _assumptions(record: _Record, flight: Flown) -> Iterator[FlightpathWarning]:
    if assumed := clocks.assumption(record.clock, flight.clock):
        yield FlightpathWarning("sensor-clock-assumed", assumed)
    if not (record.clock.midnight and flight.clock.midnight):
        text = f"{record.clock.file} was taken to be of the day of flight {flight.name}, since one of them has no date"
        yield FlightpathWarning("sensor-clock-assumed", text)


def _departure_nt(records: Sequence[tuple[_Record, float]], stamps: Floats, chord_s: float) -> Floats:
    """At each stamp of a flight. `records` are the base files of its day, each with its shift."""
    seconds = np.concatenate([record.seconds + shift_s for record, shift_s in records])
    field_nt = np.concatenate([record.field_nt for record, _ in records])
    near = np.flatnonzero((seconds > np.nanmin(stamps) - 2 * chord_s) & (seconds < np.nanmax(stamps) + 2 * chord_s))
    seconds, order = np.unique(seconds[near], return_index=True)
    if len(seconds) < 2:
        return np.full(len(stamps), np.nan)
    departure_nt = chord_departure(seconds, field_nt[near[order]], chord_s)
    at_stamps = base_at(seconds, departure_nt, stamps, typical(np.diff(seconds)))
    # Where the base is the faster, a fix stands for all the readings that are nearest to it.
    in_order = np.argsort(stamps)
    during = (seconds >= np.nanmin(stamps)) & (seconds <= np.nanmax(stamps))
    nearest = in_order[np.rint(np.interp(seconds[during], stamps[in_order], np.arange(len(stamps)))).astype(int)]
    is_close = np.abs(stamps[nearest] - seconds[during]) <= typical(np.diff(stamps))
    with np.errstate(invalid="ignore"):
        np.maximum.at(at_stamps, nearest[is_close], np.nan_to_num(departure_nt[during][is_close]))
    return at_stamps


def measure_diurnal(
    work: Workspace, flights: Sequence[Flight], delivery: Delivery, paths: Sequence[Path]
) -> BaseStation:
    settings = work.config.qc.diurnal
    base = BaseStation({}, [], [])
    if not settings:
        return base
    flown = flown_of(work, flights, delivery)
    if not any(flight.windows["time"] for flight in flown):
        raise ConfigError(f"{_SECTION} needs flights that have a time")
    options = Options(as_input(settings), section=_SECTION)
    names = short_names(list(paths))
    of_flight: dict[int, list[tuple[_Record, float]]] = {}
    for path in paths:
        members, hashes = read_readings(path, names[path], options, work.store, work.workers)
        base.inputs.extend({"file": names.get(one, one.name), "sha256": own} for one, own in hashes.items())
        for readings in members:
            record = _record_of(readings, settings)
            base.warnings.extend(readings.warnings)
            for number, shift_s in _shifts_s(record, flown).items():
                of_flight.setdefault(number, []).append((record, shift_s))
                base.warnings.extend(_assumptions(record, flown[number]))
    for number, records in of_flight.items():
        departure_nt = _departure_nt(records, work.store.get(flights[number].key)["stamp"], settings.chord_s)
        base.keys[number] = [work.store.put(Table({"diurnal_nt": departure_nt}))]
    return base._replace(warnings=list(dict.fromkeys(base.warnings)))
