"""Put a survey's lines through the checks that its config sets."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import equal_runs, typical
from flightpath._utils.table import Table, end_to_end
from flightpath._utils.units import DAY_S
from flightpath.pipeline.check_warnings import (
    altitude_offsets,
    of_the_checks,
    patches_without_a_tie,
    preferred_faults,
    sensors_off,
)
from flightpath.pipeline.read_waivers import Exceptions
from flightpath.pipeline.summarise_lines import line_summary, rows_of
from flightpath.qc.checks import measures_of
from flightpath.qc.fixes import Heights, Surfaces
from flightpath.qc.inspection import Contract, Inspected, inspect
from flightpath.qc.model import TrackFlight
from flightpath.qc.reflights import ReflightSettings
from flightpath.qc.segments import LeastSegment
from flightpath.qc.track import Dropped, FlownTrack
from flightpath.readers.surfaces import Surface, open_surface
from flightpath.sensors.model import PlacedSensor
from flightpath.survey.model import Assignment, Flight, Inspection, TrackLines, Workspace
from flightpath.survey.track import joined

# These products show the verdict, so they ask for one even where there is no limit and no plan.
_SHOW_THE_VERDICT = (
    "report",
    "final",
    "final_xyz",
    "final_gdf2",
)


class Terms(NamedTuple):
    """What the checks need besides the config and the passes.

    `altitudes` are those of the planned lines. `figures` has, for each flight by its number, the keys of the tables
    of its channels and its base station.
    """

    exceptions: Exceptions
    altitudes: Mapping[str, Heights]
    sensors: Sequence[PlacedSensor]
    figures: Mapping[int, Sequence[int]]


def _contract(work: Workspace, assignment: Assignment, terms: Terms) -> Contract:
    config = work.config
    qc = config.qc
    measures = measures_of(qc, any(decision.action == "reject" for decision in assignment.decisions))
    surfaces = Surfaces(
        terrain=open_surface(config.terrain, work.frame, "terrain") if config.terrain else None,
        drape=open_surface(qc.drape.surface, work.frame, "qc.drape.surface") if qc.drape.surface else None,
        altitude_offset_m=config.altitude_offset_m,
        planned=terms.altitudes if measures["drape"].is_set else {},
        zones=terms.exceptions.zones,
    )
    settings = config.reflights
    least = LeastSegment(qc.segments.min_length_m, qc.segments.min_ties)
    reflights = ReflightSettings(
        settings.run_in_m, settings.min_length_m, settings.tie_to_tie, settings.unmeasured, least
    )
    return Contract(measures, assignment.lines, surfaces, terms.exceptions.waivers, reflights)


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


def _track(
    work: Workspace, lines: TrackLines, flights: list[Flight], figures: Mapping[int, Sequence[int]]
) -> FlownTrack:
    own = [flights[k] for k in lines.flights]
    tables = [work.store.get(flight.key) for flight in own]
    starts = np.cumsum([0, *(flight.count for flight in own)]).tolist()
    midnight = own[0].recording.midnight
    start_s = float(np.nan_to_num(tables[0]["stamp"][0])) if "stamp" in tables[0] and len(tables[0]) else 0.0
    measured = [
        Table(
            {"pace": table["pace"]}
            | {name: column for key in figures.get(k, ()) for name, column in work.store.get(key).columns.items()}
        )
        for k, table in zip(lines.flights, tables, strict=True)
    ]
    return FlownTrack(
        table=Table({**end_to_end(measured).columns, **joined(tables).columns}),
        sources=[TrackFlight(k, flights[k].name, start) for k, start in zip(lines.flights, starts, strict=False)],
        passes=lines.passes,
        dropped=[rows for flight, start in zip(own, starts, strict=False) for rows in _dropped(flight, start)],
        noise_m=max(own, key=lambda flight: flight.count).noise_m,
        start_s=midnight.toordinal() * DAY_S + start_s if midnight else 0.0,
        may_jump=bool(own[0].recording.resolution_m or own[0].drift or work.config.despike is None),
        has_labels=lines.has_labels,
        rulings=lines.rulings,
    )


def _inspect(
    work: Workspace,
    flights: list[Flight],
    tracks: Sequence[TrackLines],
    contract: Contract,
    figures: Mapping[int, Sequence[int]],
) -> Inspected:
    def each_track(doing: str) -> Iterator[FlownTrack]:
        return work.workers.alone.each(doing, lambda lines: _track(work, lines, flights, figures), tracks)

    return inspect(each_track, contract, lambda start, end: work.frame.on_ground(start, end)[0])


def check(work: Workspace, flights: list[Flight], assignment: Assignment, terms: Terms) -> Inspection:
    """The table of passes, and a verdict if there is a limit, a plan or a product to give one for."""
    config = work.config
    contract = _contract(work, assignment, terms)
    is_wanted = contract.has_plan or any(measure.is_set for measure in contract.measures.values())
    is_wanted |= any(product in config.output.products for product in _SHOW_THE_VERDICT)
    inspected = _inspect(work, flights, assignment.tracks, contract, terms.figures) if is_wanted else None

    rows = []
    has_altimeter = True
    for flight in flights:
        table = work.store.get(flight.key)
        rows.append(rows_of(work.frame, flight, table, assignment.lines))
        has_altimeter &= "clearance_m" in table
    if not inspected:
        return Inspection(line_summary(rows, None), None, {}, [])
    verdict = inspected.verdict
    # Heights in feet would look like a large offset.
    of_units = [warning for one in contract.surfaces if isinstance(one, Surface) for warning in one.warnings]
    warnings = [*of_the_checks(config, inspected), *(of_units or altitude_offsets(config, verdict, has_altimeter))]
    warnings += preferred_faults(verdict)
    warnings += patches_without_a_tie(config, verdict)
    warnings += sensors_off(config, verdict, terms.sensors, flights)
    # `not_needed` is always 0. It stays for programs that read the summary.
    records = {**verdict.records, "unlabelled": sum(track.unlabelled for track in assignment.tracks), "not_needed": 0}
    return Inspection(line_summary(rows, verdict), verdict, records, warnings)
