"""The config's waivers, with their areas in the survey's grid."""

from functools import cache
from pathlib import Path
from typing import Any

import shapely

from flightpath._utils.arrays import Floats, Points, as_points
from flightpath.errors import FlightpathWarning
from flightpath.geodesy.systems import System
from flightpath.qc.waivers import Waiver
from flightpath.readers.side_tables.areas import read_area, shape_in_grid
from flightpath.survey.model import Workspace


def read_waivers(work: Workspace) -> tuple[list[Waiver], list[FlightpathWarning]]:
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
        first, last = given.from_fiducial, given.to_fiducial
        fiducials = None if first is None or last is None else (first, last)
        area = shape_of(given.area) if given.area else None
        waivers.append(Waiver(given.checks, given.reason, area, given.line, given.flight, fiducials))
    return waivers, warnings
