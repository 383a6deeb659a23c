"""Read the channels that the limits name, and reduce each to a few figures for every record of a flight.

A channel is judged at its own rate, a block of readings at a time. Each record then stands for the readings that are
nearest to it: their `least` and `most` value, their greatest `noise`, and where the `first` and `last` sound one lie.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Floats, Ints, equal_runs, grouped, sample, typical
from flightpath._utils.table import Table, end_to_end
from flightpath._utils.text_arrays import Texts, matches
from flightpath.errors import ConfigError
from flightpath.qc.limits import Channel
from flightpath.qc.signals import is_held, noise_envelope
from flightpath.qc.stuck import LIVELY_REPEATS, repeats_in, usual_repeats
from flightpath.readers.meaning.numbers import to_floats, without_dummies
from flightpath.sensors.model import READING_STATUSES, PlacedSensor
from flightpath.survey.columns import PASSED
from flightpath.survey.model import Delivery, Flight, Workspace
from flightpath.survey.passed import passed_columns, portions

# Each figure of a record, and how it is taken from several readings.
_FIGURES = {"least": np.fmin, "most": np.fmax, "noise": np.fmax, "first": np.fmin, "last": np.fmax}
# A block is judged with this many readings of its neighbours, so that nothing depends on where it is cut.
_OVERLAP = 2000
# A column of whole numbers up to this, with limits of its own, is a state such as a lock. It may never change.
_LARGEST_STATE = 255


class _Cells(NamedTuple):
    """Some cells of a channel, from one flight by its number. `record` is the place of each among its records."""

    flight: int
    record: Floats
    texts: Texts


_Source = Callable[[], Iterator[_Cells]]


def _of_the_flights(work: Workspace, flights: Sequence[Flight], key: str) -> _Source:
    def blocks() -> Iterator[_Cells]:
        for number, flight in enumerate(flights):
            records = work.store.get(flight.key)["record"]
            for rows in portions(flight.recording, records):
                texts = passed_columns(flight.recording, records[rows], [key])[key]
                yield _Cells(number, np.arange(rows.start, rows.stop, dtype=float), texts)

    return blocks


def _of_a_sensor(sensor: PlacedSensor, column: str) -> _Source:
    def blocks() -> Iterator[_Cells]:
        for file in sensor.files:
            name = next((name for name in file.readings.columns if name.casefold() == column.casefold()), None)
            name = column if column in file.readings.columns else name
            places = file.places.blocks(["flight", "record", "status"]) if name else ()
            for first_row, block in zip(file.places.starts, places, strict=False):
                placed = np.flatnonzero(block["status"] == READING_STATUSES.index("ok"))
                for flight, rows in grouped(block["flight"][placed], placed):
                    yield _Cells(flight, block["record"][rows], file.readings.column(first_row + rows, str(name)))

    return blocks


def _source_of(
    name: str, work: Workspace, flights: Sequence[Flight], delivery: Delivery, sensors: Sequence[PlacedSensor]
) -> _Source:
    sources = {
        key.removeprefix(PASSED): _of_the_flights(work, flights, key) for key in delivery.passed if key != "label"
    }
    for sensor in sensors:
        columns = dict.fromkeys(column for file in sensor.files for column in file.readings.columns)
        sources |= {f"{sensor.name}.{column}": _of_a_sensor(sensor, column) for column in columns}
    meant = name if name in sources else next((key for key in sources if key.casefold() == name.casefold()), None)
    if meant is None:
        raise ConfigError(f'qc.channels: there is no channel "{name}"; the channels are {_listed(sources) or "none"}')
    texts = next((block.texts for block in sources[meant]() if matches(block.texts[:1000], r"\w").any()), None)
    if texts is not None and _holds_text(texts):
        numeric = {
            key: source for key, source in sources.items() if not any(_holds_text(b.texts) for b in islice(source(), 1))
        }
        raise ConfigError(
            f'qc.channels: "{name}" holds text; the channels with numbers are {_listed(numeric) or "none"}'
        )
    return sources[meant]


def _listed(sources: dict[str, _Source]) -> str:
    return ", ".join(list(sources)[:60]) + (", …" if len(sources) > 60 else "")


def _holds_text(texts: Texts) -> bool:
    """Whether most cells that say anything are no numbers. NaN, NA and the like say nothing."""
    some = texts.take(sample(np.arange(len(texts)), 1000))
    says_something = matches(some, r"\w") & ~matches(some, r"(?i)^\W*(nan?|n/a|null|none)\W*$")
    return bool(2 * np.isfinite(to_floats(some)).sum() < says_something.sum())


def _usual_repeats(of_blocks: Sequence[float | None], is_a_state: bool) -> float | None:
    """How often the instrument commonly repeats a value. One that never changes has stuck, unless it is a state."""
    known = [usual for usual in of_blocks if usual]
    return float(np.median(known)) if known else None if is_a_state else LIVELY_REPEATS


def _figures(readings: Table, own: slice, pace: Floats, usual: float | None, has_noise: bool) -> tuple[Ints, Floats]:
    """The records that the `own` readings are nearest to, and a row for each of the `_FIGURES` with their values."""
    record = readings["record"]
    values = readings["value"]
    is_sound = ~repeats_in(values, usual, is_judged_alone=False).stuck
    noise = np.full(len(values), np.nan)
    if has_noise:
        # A held value is no new reading.
        fresh = equal_runs(values)[0] if is_held(values) else np.arange(len(values))
        seconds = np.interp(record[fresh], np.arange(len(pace)), pace)
        envelope = noise_envelope(seconds, np.where(is_sound, values, np.nan)[fresh], typical(np.diff(seconds), 1.0))
        noise = np.repeat(envelope, np.diff(fresh, append=len(values)))
    nearest = np.rint(record[own]).astype(int)
    offsets = np.where(is_sound[own], record[own] - nearest, np.nan)
    starts, _ = equal_runs(nearest)
    columns = {"least": values[own], "most": values[own], "noise": noise[own], "first": offsets, "last": offsets}
    return nearest[starts], np.array([extreme.reduceat(columns[name], starts) for name, extreme in _FIGURES.items()])


def _measure(
    work: Workspace, flights: Sequence[Flight], source: _Source, channel: Channel, has_noise: bool
) -> Iterator[tuple[int, Floats]]:
    """Each flight that has readings, by its number, with a row of each of the `_FIGURES`."""
    store = work.store
    stored: dict[int, list[tuple[float, int]]] = {}
    repeats = []
    is_a_state = channel.rule().is_set
    for block in source():
        values = without_dummies(to_floats(block.texts))
        known = np.flatnonzero(np.isfinite(values))
        if len(known):
            known = known[np.argsort(block.record[known], kind="stable")]
            readings = Table({"record": block.record[known], "value": values[known]})
            stored.setdefault(block.flight, []).append((readings["record"][0], store.put(readings)))
            repeats.append(usual_repeats(readings["value"]))
            is_a_state &= bool(np.isin(np.abs(readings["value"]), np.arange(_LARGEST_STATE + 1)).all())
    usual = _usual_repeats(repeats, is_a_state)

    for number, blocks in stored.items():
        pace = store.get(flights[number].key)["pace"]
        figures = np.full((len(_FIGURES), len(pace)), np.nan)
        keys = [key for _, key in sorted(blocks)]
        block_at = lru_cache(3)(store.get)
        for k, key in enumerate(keys):
            before = [block_at(other).slice(-_OVERLAP, len(block_at(other))) for other in keys[max(k - 1, 0) : k]]
            after = [block_at(other).slice(0, _OVERLAP) for other in keys[k + 1 : k + 2]]
            first = sum(map(len, before))
            readings = end_to_end([*before, block_at(key), *after])
            records, found = _figures(readings, slice(first, first + len(block_at(key))), pace, usual, has_noise)
            for row, extreme in enumerate(_FIGURES.values()):
                figures[row, records] = extreme(figures[row, records], found[row])
        for key in keys:
            store.drop(key)
        yield number, figures


def measure_channels(
    work: Workspace, flights: Sequence[Flight], delivery: Delivery, sensors: Sequence[PlacedSensor]
) -> dict[int, list[int]]:
    """For each flight by its number, the keys of its tables of figures. Their columns are named FIGURE:CHANNEL."""
    keys: dict[int, list[int]] = {}
    qc = work.config.qc
    sources = {name: _source_of(name, work, flights, delivery, sensors) for name in qc.channels}
    for name, source in sources.items():
        work.workers.report(f"Measuring {name}")
        has_noise = any(limits.channels[name].noise.rule().is_set for limits in qc.by_zone)
        for number, figures in _measure(work, flights, source, qc.channels[name], has_noise):
            table = Table({f"{figure}:{name}": row for figure, row in zip(_FIGURES, figures, strict=True)})
            keys.setdefault(number, []).append(work.store.put(table))
    return keys
