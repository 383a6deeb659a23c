"""Conversion of points between two named coordinate systems."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from flightpath._utils.arrays import Floats, as_floats
from flightpath.errors import GeodesyError
from flightpath.geodesy.datums import Operation, Place, datum_operation
from flightpath.geodesy.mercator import Series, wrap_deg
from flightpath.geodesy.systems import System, native_angles, system


class Converted(NamedTuple):
    """Easting and northing, or longitude and latitude, and the datum operation that led to them."""

    easting: Floats
    northing: Floats
    operation: Operation


def middle_place(latitude: Floats, longitude: Floats) -> Place:
    """The median place, also across the date line. Wild fixes do not move it."""
    good = np.isfinite(latitude) & np.isfinite(longitude)
    turn = np.exp(1j * np.radians(longitude[good]))
    rough = np.degrees(np.angle(complex(np.median(turn.real), np.median(turn.imag))))
    return float(np.median(latitude[good])), float(wrap_deg(rough + np.median(wrap_deg(longitude[good] - rough))))


def require_reach(values: Floats, target: System) -> None:
    if np.isnan(values).any():
        is_taylor = target.mercator is not None and target.mercator.series == "taylor"
        hint = ": the Taylor series holds a centimetre only within 6° of the meridian" if is_taylor else ""
        point = int(np.flatnonzero(np.isnan(values))[0]) + 1
        raise GeodesyError(f"point {point} is out of the reach of {target.name} or its datum operation{hint}")


def convert(
    easting: ArrayLike,
    northing: ArrayLike,
    source: str,
    target: str,
    *,
    series: Series = "krueger",
    operation: str | None = None,
    grid_file: Path | None = None,
) -> Converted:
    """Convert points with one datum operation for all. East comes first: longitude, then latitude.

    >>> east, north, _ = convert(602_090, 5_340_530, "UTM33N:gba1987", "M34")
    >>> print(f"{east:.3f} {north:.3f}")
    3028.517 5341105.066
    """
    start, end = system(source, series), system(target, series)
    latitude, longitude = start.unproject(as_floats(easting), as_floats(northing))
    require_reach(latitude, start)
    shift = datum_operation(start.datum, end.datum, middle_place(latitude, longitude), operation, grid_file)
    latitude, longitude = shift(latitude, longitude)
    if end.is_grid:
        east, north = end.project(latitude, longitude)
    else:
        meridian_deg, unit_deg = native_angles(end.crs)
        east, north = (longitude - meridian_deg) / unit_deg, latitude / unit_deg
    require_reach(east, end)
    return Converted(east, north, shift)
