"""What the crew should know about a verdict: what it could not check, and what no limit asked it to."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from flightpath._utils.arrays import grouped
from flightpath._utils.wording import distance_text, fiducial_text, first_few
from flightpath.config.schema import Config
from flightpath.errors import FlightpathWarning
from flightpath.qc.delivery import portions
from flightpath.qc.inspection import Inspected
from flightpath.qc.intervals import between_pairs, length_of, overlaps, within
from flightpath.qc.segments import CrossingPlaces
from flightpath.qc.verdict import Verdict
from flightpath.sensors.model import READING_STATUSES, PlacedSensor
from flightpath.survey.model import Flight

# The geoid lies further than this from the ellipsoid over most land, and pilots keep closer to their height.
_DATUM_OFFSET_M = 10.0
# A sensor lacks readings where two are more than this many of its usual distances apart, and this many metres.
_LACKING_INTERVALS = 3.5
_LACKING_M = 100.0


def altitude_offsets(config: Config, verdict: Verdict, has_altimeter: bool) -> Iterator[FlightpathWarning]:
    """All lines being too high by the same amount is no fault of the pilot."""
    wanted_m = {"drape": 0.0, "clearance": None if has_altimeter else config.qc.clearance.nominal_m}
    for measure, surface in (("drape", config.qc.drape.surface or config.planned_lines), ("clearance", config.terrain)):
        means_m = [trace.measured[measure].mean for trace in verdict.traces if measure in trace.measured]
        nominal_m = wanted_m[measure]
        if not (surface and means_m) or nominal_m is None:
            continue
        low_m, offset_m, high_m = np.quantile(means_m, [0.15, 0.5, 0.85]) - nominal_m
        if abs(offset_m) > max(_DATUM_OFFSET_M, high_m - low_m):
            yield FlightpathWarning(
                "altitude-offset",
                f"all lines are about {abs(offset_m):.0f} m {'higher' if offset_m > 0 else 'lower'} than planned "
                f"over {Path(surface[0]).name}. If the altitude counts from the ellipsoid and the surface from sea "
                f"level, or the reverse, state their true difference as altitude_offset_m; this survey suggests "
                f"{offset_m + config.altitude_offset_m:.0f}",
            )


def of_the_checks(config: Config, inspected: Inspected) -> Iterator[FlightpathWarning]:
    verdict = inspected.verdict
    unmeasured_km = verdict.kilometres["unmeasured"]
    in_all = f". In all, {distance_text(unmeasured_km)} is unmeasured" if unmeasured_km else ""
    for name in verdict.unchecked:
        result = verdict.results[name]
        is_channel = any(one.check == name and "channels" in one.names for one in verdict.measures.values())
        key = f"qc.channels: {name}" if is_channel else f"qc.{name}"
        subject = "coverage was" if name == "coverage" else f"{key} is set, but was"
        yield FlightpathWarning("limit-unchecked", f"{subject} {result.extent}: {result.reason}{in_all}")
    if inspected.shifted:
        each = [
            f"{flight}, fiducials {fiducial_text(first)} to {fiducial_text(last)}"
            for flight, first, last in inspected.shifted
        ]
        text = f"the position jumps away and later back, so no check passes in between: {first_few(each)}"
        yield FlightpathWarning("track-shifted", text)
    for number in inspected.unused_waivers:
        waiver = config.waivers[number]
        cause = f"no line passes through {Path(waiver.area).name}" if waiver.area else "no pass is at that place"
        text = f'waiver {number + 1} ("{waiver.reason}") matches nothing: {cause}'
        yield FlightpathWarning("waiver-unused", text)


def preferred_faults(verdict: Verdict) -> Iterator[FlightpathWarning]:
    """No reflight can take the place of a preferred pass."""
    blocking = {
        f'line {stretch.line} ("{decided.ruling.reason}")': None
        for stretch in verdict.stretches
        if stretch.trace and stretch.part in ("failed", "unmeasured")
        for decided in stretch.trace.decided
        if decided.ruling.action == "prefer" and overlaps(stretch.span, [decided.span])
    }
    if blocking:
        text = f"no reflight can replace a preferred pass that is not accepted: {first_few(list(blocking))}"
        yield FlightpathWarning("prefer-blocks", text)


def patches_without_a_tie(config: Config, verdict: Verdict) -> Iterator[FlightpathWarning]:
    """`reflights.tie_to_tie` only says what to fly. It is `qc.segments` that holds a crew to it."""
    if not config.reflights.tie_to_tie or config.qc.segments.min_ties:
        return
    finals = [account.final for account in verdict.counted_accounts]
    places = CrossingPlaces([final.course for final in finals])
    patches = [
        share.trace.name
        for final in finals
        if len(final.shares) > 1 and len(places.of(final.course))
        for share in final.shares
        if not any(share.trace.span[0] <= along_m <= share.trace.span[1] for along_m in places.of(final.course))
    ]
    if patches:
        text = f"these passes are in the final track, but cross no tie and so cannot be levelled: {first_few(patches)}"
        yield FlightpathWarning("patch-without-tie", f"{text}. qc.segments would refuse them")


def _records_with_a_reading(sensor: PlacedSensor, flights: Sequence[Flight]) -> list[np.ndarray]:
    has_reading = [np.zeros(flight.count, bool) for flight in flights]
    for block in (block for file in sensor.files for block in file.places.blocks(["flight", "record", "status"])):
        is_placed = block["status"] == READING_STATUSES.index("ok")
        for flight, records in grouped(block["flight"][is_placed], block["record"][is_placed]):
            has_reading[flight][np.rint(records).astype(int)] = True
    return has_reading


def sensors_off(
    config: Config, verdict: Verdict, sensors: Sequence[PlacedSensor], flights: Sequence[Flight]
) -> Iterator[FlightpathWarning]:
    """Where the final track lacks the readings of a sensor that no limit judges."""
    for sensor in sensors:
        if any(name.casefold().startswith(f"{sensor.name.casefold()}.") for name in config.qc.channels):
            continue
        has_reading = _records_with_a_reading(sensor, flights)
        places = [
            (portion, np.sort(portion.along_m[has_reading[portion.flight][portion.first : portion.last + 1]]))
            for portion in portions(verdict)
        ]
        apart_m = np.concatenate([np.diff(along_m) for _, along_m in places] or [np.zeros(0)])
        longest_m = max(_LACKING_INTERVALS * np.median(apart_m) if len(apart_m) else 0.0, _LACKING_M)
        lacking_m: dict[str, float] = {}
        for portion, along_m in places:
            edges_m = np.r_[portion.along_m.min(), along_m, portion.along_m.max()]
            is_far = np.diff(edges_m) > longest_m
            if own_m := length_of(within(between_pairs(edges_m[:-1][is_far], edges_m[1:][is_far]), [portion.span])):
                lacking_m[portion.line] = lacking_m.get(portion.line, 0.0) + own_m
        if lacking_m:
            text = f"{distance_text(sum(lacking_m.values()) / 1000)} of the final track has no reading of it"
            advice = f"To have that flown again, name {sensor.name}.COLUMN under qc.channels"
            yield FlightpathWarning(
                "sensor-off", f"sensor {sensor.name}: {text}, on line {first_few(list(lacking_m))}. {advice}"
            )
