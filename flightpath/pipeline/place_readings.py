"""Give the readings of each sensor their flight, line and position."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np

from flightpath._utils.arrays import grouped
from flightpath._utils.table import Table
from flightpath._utils.wording import counted
from flightpath.config.schema import Sensor, as_input
from flightpath.errors import FlightpathWarning
from flightpath.pipeline.read import short_names
from flightpath.readers.options import Options
from flightpath.readers.readings import Readings, read_readings
from flightpath.sensors.clocks import Timebase
from flightpath.sensors.matching import Claim, Flown, Matched, match_file, require_one_claim
from flightpath.sensors.model import READING_STATUSES, PlacedFile, PlacedSensor, counts_of
from flightpath.sensors.tracks import Carrier, windows_of
from flightpath.survey.model import Delivery, Flight, Workspace
from flightpath.survey.store import LongTable

_CODE = {name: code for code, name in enumerate(READING_STATUSES)}
# Readings come flight by flight, so few are kept prepared.
_TRACKS_HELD = 2


def flown_of(work: Workspace, flights: Sequence[Flight], delivery: Delivery) -> list[Flown]:
    columns = {entry["file"]: entry.get("columns", {}).get("time", "") for entry in delivery.inputs}
    flown = []
    for number, flight in enumerate(flights):
        recording = flight.recording
        file = recording.parts[0].file
        clock = Timebase(file, columns[file], recording.midnight, recording.time_scale, "input")
        flown.append(Flown(recording.name, clock, windows_of(number, work.store.get(flight.key))))
    return flown


def _places(readings: Readings, matched: Matched, rows: slice, track: Callable[[int], Carrier]) -> Table:
    stamps = matched.stamps[rows]
    claim_of = matched.claim_of[rows]
    places = Table(
        {
            "point": np.full(len(stamps), complex(np.nan, np.nan)),
            "flight": np.full(len(stamps), -1, np.int32),
            "line": np.full(len(stamps), -1, np.int32),
            "record": np.full(len(stamps), np.nan),
            "status": np.full(len(stamps), _CODE["outside_flight"], np.int8),
        }
    )
    places["status"][np.isnan(stamps)] = _CODE[f"no_{matched.by}"]
    places["status"][readings.by_row("flight", rows) < 0] = _CODE["unreadable"]
    for claim, own in grouped(claim_of[claim_of >= 0], np.flatnonzero(claim_of >= 0)):
        match = matched.claims[claim].match
        found = track(match.window.flight).place(match.window, stamps[own] + match.shift)
        found["flight"] = np.where(found["status"] == _CODE["outside_flight"], -1, match.window.flight)
        for key, values in found.items():
            places[key][own] = values
    return places


def _place_file(
    work: Workspace, flights: Sequence[Flight], sensor: Sensor, readings: Readings, matched: Matched
) -> PlacedFile:
    @lru_cache(_TRACKS_HELD)
    def track(number: int) -> Carrier:
        return Carrier(flights[number], work.store.get(flights[number].key), matched.by, sensor)

    keys = []
    counts = np.zeros(len(_CODE), int)
    on_lines = 0
    for rows in readings.blocks:
        places = _places(readings, matched, rows, track)
        keys.append(work.store.put(places))
        counts += np.bincount(places["status"], minlength=len(_CODE))
        on_lines += int(((places["status"] == _CODE["ok"]) & (places["line"] >= 0)).sum())
        work.workers.report(f"Placing {readings.name}", rows.stop, len(readings))
    names = dict.fromkeys(flights[claim.match.window.flight].name for claim in matched.claims)
    by_status = Counter({name: count for name, count in zip(_CODE, counts.tolist(), strict=True) if count})
    return PlacedFile(readings, LongTable(work.store, keys), matched.by, list(names), by_status, on_lines)


def _unplaced(name: str, files: list[PlacedFile]) -> Iterator[FlightpathWarning]:
    counts = counts_of(files)
    if causes := [f"{count:,} {status}" for status, count in counts.items() if status != "ok"]:
        text = f"{counts.total() - counts['ok']:,} of {counted(counts.total(), 'reading')} have no position"
        yield FlightpathWarning("readings-unplaced", f"sensor {name}: {text}: {', '.join(causes)}")


def _place_sensor(
    work: Workspace, flights: Sequence[Flight], name: str, paths: list[Path], flown: list[Flown]
) -> PlacedSensor:
    sensor = work.config.sensors[name]
    options = Options(as_input(sensor), section=f"sensors.{name}")
    names = short_names(paths)
    files = []
    inputs = []
    claims: list[Claim] = []
    warnings = []
    for path in paths:
        members, hashes = read_readings(path, names[path], options, work.store, work.workers)
        inputs += [{"file": names.get(one, one.name), "sha256": own, "sensor": name} for one, own in hashes.items()]
        for one in members:
            clock = Timebase(one.name, one.used.get("time", ""), one.midnight, one.time_scale, f"sensors.{name}")
            matched = match_file(one, clock, flown, is_zone_set=sensor.time.zone is not None)
            files.append(_place_file(work, flights, sensor, one, matched))
            claims += matched.claims
            warnings += one.warnings + matched.warnings
    require_one_claim(claims, flown)
    return PlacedSensor(name, files, inputs, [*warnings, *_unplaced(name, files)])


def place_readings(
    work: Workspace, flights: Sequence[Flight], delivery: Delivery, files: Mapping[str, list[Path]]
) -> list[PlacedSensor]:
    """`files` are those of each sensor, by its name."""
    flown = flown_of(work, flights, delivery) if files else []
    return [_place_sensor(work, flights, name, paths, flown) for name, paths in files.items()]
