"""How positions in side tables get into the survey's grid, and what went wrong when they land far off."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from flightpath._utils.arrays import Floats, Points, as_points, sample
from flightpath.geodesy import mgrs
from flightpath.geodesy.austria import STRIPS
from flightpath.geodesy.mercator import utm_zone
from flightpath.geodesy.systems import System, system

NEAR_M = 20_000


@dataclass(frozen=True)
class Placement:
    """How positions in side tables get into the survey's grid.

    `to_grid` takes latitude and longitude on a system's datum. `track` is a sample of the flights.
    `degrees` is the config's `latlon_crs`, if that is set.
    """

    grid: System
    degrees: System | None
    references: System | None
    lettering: mgrs.Lettering
    digits: mgrs.Digits | None
    to_grid: Callable[[System, Floats, Floats], Points]
    track: Points

    def place(self, source: System, east: Floats, north: Floats) -> Points:
        return as_points(east, north) if source is self.grid else self.to_grid(source, *source.unproject(east, north))

    def share_near(self, source: System, east: Floats, north: Floats) -> float:
        some = sample(self.place(source, east, north), 200)
        return float((np.abs(some[:, None] - self.track).min(1) < NEAR_M).mean())


def likely_mistake(given: complex, expected: complex, placement: Placement, within_m: float) -> str:
    """Why a position lies far from where it should."""
    grid = placement.grid
    swapped = 1j * given.conjugate()
    guesses = {
        "easting and northing look swapped (in Austria x is north and y is east)": swapped,
        "the northing lacks 5 000 000": given + 5e6j,
        "the northing has 5 000 000 too much for this grid": given - 5e6j,
        "the axes look swapped, and the northing lacks 5 000 000": swapped + 5e6j,
        "the easting has the wrong sign": -given.conjugate(),
    }
    latitude, longitude = grid.unproject(given.real, given.imag)
    guesses["latitude and longitude look swapped"] = complex(as_points(*grid.project(longitude, latitude)))
    zone = int(utm_zone(np.nan_to_num(grid.unproject(expected.real, expected.imag)[1])))
    others = {f"UTM{z}N": f"UTM zone {z}" for z in (zone - 1, zone, zone + 1) if 1 <= z <= 60}
    if grid.strip:
        others |= {strip: f"another strip, {strip}" for strip in STRIPS}
        others |= {f"EPSG:{code}": f"another strip or false origin, EPSG:{code}" for code in range(31254, 31260)}
    for name, description in others.items():
        place = system(name).unproject(given.real, given.imag)
        guesses[f"it looks to be in {description}, and not in {grid.name}"] = complex(as_points(*grid.project(*place)))
    causes = (cause for cause, point in guesses.items() if abs(point - expected) < within_m)
    return next(causes, "check its numbers, and its fiducial and flight")
