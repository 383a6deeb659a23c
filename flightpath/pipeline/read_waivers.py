"""The config's waivers and zones, with their areas in the survey's grid and their records."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import shapely

from flightpath._utils.arrays import Floats, Points, as_points, runs
from flightpath.config.records import WaiverSettings
from flightpath.errors import FlightpathWarning
from flightpath.geodesy.systems import System
from flightpath.pipeline.choose_records import chosen_records
from flightpath.qc.waivers import Waiver, is_named
from flightpath.readers.side_tables.areas import read_area, shape_in_grid
from flightpath.survey.model import Flight, Workspace


class Exceptions(NamedTuple):
    """Where the survey's limits do not hold. `zones` are Shapely areas."""

    waivers: list[Waiver]
    zones: list[Any]
    warnings: list[FlightpathWarning]


def _records(work: Workspace, flights: Sequence[Flight], waiver: WaiverSettings) -> dict[int, list[tuple[int, int]]]:
    return {
        number: list(zip(*runs(chosen_records(waiver, work.store.get(flight.key))), strict=True))
        for number, flight in enumerate(flights)
        if not waiver.flight or is_named(waiver.flight, flight.name)
    }


def read_waivers(work: Workspace, flights: Sequence[Flight]) -> Exceptions:
    frame = work.frame
    warnings = []

    def place(source: System, east: Floats, north: Floats) -> Points:
        return as_points(east, north) if source is frame.grid else frame.to_grid(source, *source.unproject(east, north))

    @cache
    def shape_of(file: str) -> Any:
        area = read_area(Path(file), None, frame.grid)
        warnings.extend(area.warnings)
        shape = shape_in_grid(area, place)
        shapely.prepare(shape)
        return shape

    waivers = []
    for given in work.config.waivers:
        records = _records(work, flights, given) if given.flight or given.has_range else None
        waivers.append(
            Waiver(given.checks, given.reason, shape_of(given.area) if given.area else None, given.line, records)
        )
    return Exceptions(waivers, [shape_of(zone.area) for zone in work.config.qc.zones], warnings)
