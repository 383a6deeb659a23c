"""The ground under a path, as a profile that no terrain rises above."""

from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Floats, Points, path_distance
from flightpath.errors import InputError
from flightpath.flying.gaps import GAP_ADVICE
from flightpath.flying.model import TerrainModel

# Stations are no further apart than this, so that a waypoint can stand near the place where it is needed.
_STATION_M = 10.0
# Closer stations than this are one. On a cliff, a kink that is missed by more would cost centimetres of clearance.
_CLOSEST_M = 0.002
# The ground is read this far inside both ends of a piece, since it may jump where two tiles meet.
_INSIDE_M = 0.0005


class GroundProfile(NamedTuple):
    """The terrain is nowhere above the straight lines between these stations. It is NaN in voids."""

    along_m: Floats
    points: Points
    ground_m: Floats


def _borders_m(terrain: TerrainModel, points: Points, along_m: Floats) -> Floats:
    """The ends of the pieces of a path, each of which is straight and lies between four cell centres."""
    even_m = np.union1d(along_m, np.linspace(0, along_m[-1], int(along_m[-1] / _STATION_M) + 2))
    inner_m = np.union1d(even_m, terrain.cell_borders_m(np.interp(even_m, along_m, points), even_m))
    is_apart = np.diff(inner_m, prepend=0) > _CLOSEST_M
    # The path's own points always stay.
    following = np.searchsorted(along_m, inner_m).clip(1, len(along_m) - 1)
    is_apart &= np.minimum(inner_m - along_m[following - 1], along_m[following] - inner_m) > _CLOSEST_M
    return np.union1d(along_m, inner_m[is_apart])


def ground_profile(terrain: TerrainModel, points: Points) -> GroundProfile:
    """Between four cell centres, the ground under a straight path is a parabola.

    A parabola lies below its tangents at both ends. So a station where these meet covers a hump exactly.
    """
    along_m = path_distance(points)
    if along_m[-1] == 0:
        return GroundProfile(along_m[:1], points[:1], terrain.heights_m(points[:1]))
    borders_m = _borders_m(terrain, points, along_m)
    middles_m = (borders_m[:-1] + borders_m[1:]) / 2
    read_m: Floats = np.r_[borders_m[:-1] + _INSIDE_M, middles_m, borders_m[1:] - _INSIDE_M]
    first_m, middle_m, last_m = terrain.heights_m(np.interp(read_m, along_m, points)).reshape(3, -1)

    stations_m = np.empty(2 * len(borders_m) - 1)
    stations_m[::2], stations_m[1::2] = borders_m, middles_m
    ground_m = np.empty(len(stations_m))
    ground_m[::2] = np.maximum(np.r_[first_m, last_m[-1]], np.r_[first_m[0], last_m])
    ground_m[1::2] = middle_m + (middle_m - (first_m + last_m) / 2).clip(0)
    return GroundProfile(stations_m, np.interp(stations_m, along_m, points), ground_m)


def place_text(point: complex) -> str:
    return f"easting {point.real:.0f}, northing {point.imag:.0f}"


def known_ground(terrain: TerrainModel, points: Points, what: str) -> GroundProfile:
    """The profile of a path that must have no void. `what` names the path, as in "line 10"."""
    profile = ground_profile(terrain, points)
    _, places, ground_m = profile
    if (is_void := np.isnan(ground_m)).any():
        raise InputError(
            f"{terrain.name}: has no height under {what}, at {place_text(places[is_void.argmax()])}. "
            f"Fill the void, or give a terrain model that covers the whole way. {GAP_ADVICE}"
        )
    return profile
