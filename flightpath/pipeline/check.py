"""Put a survey's lines through the checks that its config sets."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from flightpath._utils.arrays import equal_runs, typical
from flightpath._utils.units import DAY_S
from flightpath._utils.wording import distance_text, fiducial_text, first_few
from flightpath.config.schema import Config
from flightpath.errors import FlightpathWarning
from flightpath.pipeline.summarise_lines import line_summary, rows_of
from flightpath.qc.fixes import Heights, Surfaces
from flightpath.qc.inspection import Contract, Inspected, inspect
from flightpath.qc.model import TrackFlight
from flightpath.qc.reflights import ReflightSettings
from flightpath.qc.track import Dropped, FlownTrack
from flightpath.qc.verdict import Verdict
from flightpath.qc.waivers import Waiver
from flightpath.readers.surfaces import Surface, open_surface
from flightpath.stages.lines.references import ReferenceLines
from flightpath.survey.model import Assignment, Flight, Inspection, TrackLines, Workspace
from flightpath.survey.track import joined

# The geoid lies further than this from the ellipsoid over most land, and pilots keep closer to their height.
_DATUM_OFFSET_M = 10.0
# These products show the verdict, so they ask for one even where there is no limit and no plan.
_SHOW_THE_VERDICT = (
    "report",
    "final",
    "final_xyz",
    "final_gdf2",
)


def _contract(
    work: Workspace, lines: ReferenceLines | None, waivers: Sequence[Waiver], altitudes: Mapping[str, Heights]
) -> Contract:
    config = work.config
    terrain = open_surface(config.terrain, work.frame, "terrain") if config.terrain else None
    drape = open_surface(config.qc.drape.surface, work.frame, "qc.drape.surface") if config.qc.drape.surface else None
    reflights = ReflightSettings(config.reflights.run_in_m, config.reflights.min_length_m, config.reflights.tie_to_tie)
    surfaces = Surfaces(terrain, drape, config.altitude_offset_m, altitudes if config.qc.drape.rule().is_set else {})
    return Contract(config.qc.rules, lines, surfaces, waivers, reflights)


def _dropped(flight: Flight, start: int) -> Iterator[Dropped]:
    """The runs of records that a flight lost for want of a position. It begins at `start` in its track."""
    rows = flight.unplaced
    if rows is None:
        return
    names = [""]
    codes = np.zeros(len(rows), int)
    if "label" in rows:
        labels = rows["label"].dictionary_encode()
        names = labels.dictionary.to_pylist()
        codes = labels.indices.to_numpy()
    interval = typical(np.diff(rows["pace"]))
    for first, stop in zip(*equal_runs(rows["before"] * len(names) + codes), strict=True):
        yield Dropped(
            label=names[codes[first]],
            before=start + int(rows["before"][first]),
            records=int(stop - first),
            duration=float(rows["pace"][stop - 1] - rows["pace"][first] + interval),
            from_fiducial=rows["fiducial"][first],
            to_fiducial=rows["fiducial"][stop - 1],
        )


def _track(work: Workspace, lines: TrackLines, flights: list[Flight]) -> FlownTrack:
    own = [flights[k] for k in lines.flights]
    tables = [work.store.get(flight.key) for flight in own]
    starts = np.cumsum([0, *(flight.count for flight in own)]).tolist()
    midnight = own[0].recording.midnight
    start_s = float(np.nan_to_num(tables[0]["stamp"][0])) if "stamp" in tables[0] and len(tables[0]) else 0.0
    return FlownTrack(
        table=joined(tables),
        sources=[TrackFlight(k, flights[k].name, start) for k, start in zip(lines.flights, starts, strict=False)],
        passes=lines.passes,
        dropped=[rows for flight, start in zip(own, starts, strict=False) for rows in _dropped(flight, start)],
        noise_m=max(own, key=lambda flight: flight.count).noise_m,
        start_s=midnight.toordinal() * DAY_S + start_s if midnight else 0.0,
        may_jump=bool(own[0].recording.resolution_m or own[0].drift or work.config.despike is None),
        has_labels=lines.has_labels,
    )


def _inspect(work: Workspace, flights: list[Flight], tracks: Sequence[TrackLines], contract: Contract) -> Inspected:
    def each_track(doing: str) -> Iterator[FlownTrack]:
        return work.workers.alone.each(doing, lambda lines: _track(work, lines, flights), tracks)

    return inspect(each_track, contract, lambda start, end: work.frame.on_ground(start, end)[0])


def _offsets(config: Config, verdict: Verdict, has_altimeter: bool) -> Iterator[FlightpathWarning]:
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


def _warnings(config: Config, inspected: Inspected) -> Iterator[FlightpathWarning]:
    verdict = inspected.verdict
    unmeasured_km = verdict.kilometres["unmeasured"]
    in_all = f". In all, {distance_text(unmeasured_km)} is unmeasured" if unmeasured_km else ""
    for name in verdict.unchecked:
        result = verdict.results[name]
        subject = "coverage was" if name == "coverage" else f"qc.{name} is set, but was"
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


def check(
    work: Workspace,
    flights: list[Flight],
    assignment: Assignment,
    waivers: Sequence[Waiver],
    altitudes: Mapping[str, Heights],
) -> Inspection:
    """The table of passes, and a verdict if there is a limit, a plan or a product to give one for."""
    config = work.config
    contract = _contract(work, assignment.lines, waivers, altitudes)
    is_wanted = contract.has_plan or any(rule.is_set for rule in contract.rules.values())
    is_wanted |= any(product in config.output.products for product in _SHOW_THE_VERDICT)
    inspected = _inspect(work, flights, assignment.tracks, contract) if is_wanted else None

    rows = []
    has_altimeter = True
    for flight in flights:
        table = work.store.get(flight.key)
        rows.append(rows_of(work.frame, flight, table, assignment.lines))
        has_altimeter &= "clearance_m" in table
    if not inspected:
        return Inspection(line_summary(rows, None), None, {}, {}, [])
    verdict = inspected.verdict
    # Heights in feet would look like a large offset.
    of_units = [warning for one in contract.surfaces if isinstance(one, Surface) for warning in one.warnings]
    warnings = [*_warnings(config, inspected), *(of_units or _offsets(config, verdict, has_altimeter))]
    profiles = {flights[k].key: profile for k, profile in inspected.profiles.items()}
    # `not_needed` is always 0. It stays for programs that read the summary.
    records = {**verdict.records, "unlabelled": sum(track.unlabelled for track in assignment.tracks), "not_needed": 0}
    return Inspection(line_summary(rows, verdict), verdict, profiles, records, warnings)
