"""Conversion of points between two named coordinate systems."""

import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from flightpath._utils import arguments
from flightpath._utils.arrays import Flags, Floats
from flightpath._utils.wording import counted
from flightpath.errors import ArgumentError, ArgumentTypeError, FlightpathWarning, GeodesyError
from flightpath.geodesy.datums import Operation, Place, datum_operation
from flightpath.geodesy.mercator import Series, wrap_deg
from flightpath.geodesy.systems import System, SystemName, native_angles, system, system_name

# A whole UTM zone away. Neighbouring strips and zones are used on purpose; swapped axes land much further off.
_FAR_OUTSIDE_DEG = 6.0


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


def _middle_of_area(of: System) -> Place:
    area = of.crs.area_of_use
    return ((area.south + area.north) / 2, (area.west + area.east) / 2) if area else (0.0, 0.0)


def require_reach(values: Floats, target: System, given: Flags | bool = True) -> None:
    lost = np.isnan(values) & given
    if lost.any():
        is_taylor = target.mercator is not None and target.mercator.series == "taylor"
        hint = ": the Taylor series is accurate to a centimetre only within 6° of the meridian" if is_taylor else ""
        point = int(np.flatnonzero(lost)[0]) + 1
        raise GeodesyError(f"point {point} is too far from the area of {target.name} or of its datum operation{hint}")


def _named(argument: str, given: SystemName | None, series: Series) -> System:
    try:
        return system(system_name(argument, given), series)
    except GeodesyError as error:
        raise GeodesyError(f"{argument}: {error}") from None


def _coordinates(start: System, by_position: dict[str, Any], by_name: dict[str, Any]) -> list[Floats]:
    if all(value is None for value in by_name.values()):
        return arguments.broadcastable(**by_position)
    if any(value is not None for value in by_position.values()):
        raise ArgumentTypeError("give easting and northing, or latitude and longitude, not both")
    if start.is_grid:
        raise ArgumentError(f"source {start.name} is a map grid, so give easting and northing, not latitude")
    return arguments.broadcastable(**by_name)


def _warn_if_far_outside(end: System, latitude: Floats, longitude: Floats) -> None:
    far = np.flatnonzero(~end.covers(latitude, longitude, _FAR_OUTSIDE_DEG))
    if len(far):
        text = (
            f"{len(far)} of {counted(len(latitude), 'point')} lie far outside the area of {end.name}, the first at "
            f"latitude {latitude[far[0]]:.2f}° and longitude {longitude[far[0]]:.2f}°. convert takes longitude first"
        )
        warnings.warn(FlightpathWarning("outside-grid", text), stacklevel=3)


def convert(
    easting: ArrayLike | None = None,
    northing: ArrayLike | None = None,
    source: SystemName | None = None,
    target: SystemName | None = None,
    *,
    latitude: ArrayLike | None = None,
    longitude: ArrayLike | None = None,
    series: Series = "krueger",
    operation: str | None = None,
    grid_file: str | Path | None = None,
) -> Converted:
    """Convert points between two coordinate systems, with one datum operation for all.

    **East comes first: longitude, then latitude**, in the arguments and in the result. The other functions
    of this package, and the command ``flightpath convert``, take latitude first.

    Parameters
    ----------
    easting, northing
        In the units of `source`; where that is no grid, longitude and latitude. NaN gives NaN.
    source, target
        Each a name from docs/datums.md, an EPSG number or a `pyproj.CRS`.
    latitude, longitude
        In place of `easting` and `northing`, so that their order cannot be mistaken.
    series
        The transverse Mercator series: ``"krueger"``, or ``"taylor"`` to repeat the computation of 1987.
    operation
        The datum operation, such as ``"EPSG:1619"``. By default, one is chosen for the middle of the points.
    grid_file
        A shift grid (GeoTIFF, NTv2) to use instead.

    Returns
    -------
    Converted
        Easting and northing in the units of `target`, or longitude and latitude, and the datum operation.

    Raises
    ------
    GeodesyError
        If a system is unknown, no operation joins the datums, or a point is out of reach.

    Warns
    -----
    FlightpathWarning
        If a point lies far outside the area of `target`, as it does when its coordinates are swapped.

    Examples
    --------
    >>> east, north, _ = convert(602_090, 5_340_530, "UTM33N:gba1987", "M34")
    >>> print(f"{east:.3f} {north:.3f}")
    3028.517 5341105.066
    >>> east, north, _ = convert(latitude=48, longitude=15, source=4326, target=32633)
    >>> print(f"{east:.1f} {north:.1f}")
    500000.0 5316300.2
    """
    arguments.choice("series", series, Series)
    arguments.instance("operation", operation, str | None, 'a code such as "EPSG:1619"')
    shift_file = arguments.path("grid_file", grid_file) if grid_file else None
    start = _named("source", source, series)
    end = _named("target", target, series)
    east, north = _coordinates(
        start, {"easting": easting, "northing": northing}, {"longitude": longitude, "latitude": latitude}
    )
    given = ~(np.isnan(east) | np.isnan(north))
    place = start.unproject(east, north)
    require_reach(place[0], start, given)
    _warn_if_far_outside(end, *(np.asarray(angle)[given] for angle in place))
    middle = middle_place(*place) if given.any() else _middle_of_area(end if end.is_grid else start)
    shift = datum_operation(start.datum, end.datum, middle, operation, shift_file)
    place = shift(*place)
    if end.is_grid:
        east, north = end.project(*place)
    else:
        meridian_deg, unit_deg = native_angles(end.crs)
        east = (place[1] - meridian_deg) / unit_deg
        north = place[0] / unit_deg
    require_reach(east, end, given)
    return Converted(east, north, shift)
