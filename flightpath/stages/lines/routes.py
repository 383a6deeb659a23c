"""Split a route that snakes over a whole block, as autopilots fly them, into its legs."""

import numpy as np

from flightpath._utils.arrays import Ints, Points, axis_angle_deg, path_distance
from flightpath.stages.lines.polyline import shape_fixes

# A route is straight where it keeps within this share of its extent, and within the second.
_STRAIGHT_SHARE, _STRAIGHT_M = 0.002, 15.0
_PARALLEL_DEG = 5.0
# A rounded turn between two legs has up to this many straight parts.
_TURN_PARTS = 40
# Less of a line than this in legs, and it merely winds.
_LEG_SHARE = 0.4


def legs_of_route(points: Points, least: int) -> list[Ints]:
    """The indices of the points of each leg; none if there are fewer than `least`, or the line is no route.

    A leg is a straight part that has a parallel one beside it, closer than both are long.

    >>> legs_of_route(np.array([-900 - 700j, 0, 500, 1000, 1000 + 50j, 50j]), 2)
    [array([1, 2, 3]), array([4, 5])]
    """
    corners = shape_fixes(points, min(_STRAIGHT_SHARE * np.abs(points - points[0]).max(), _STRAIGHT_M))
    start, chord = points[corners[:-1]], np.diff(points[corners])
    length_m, is_leg = np.abs(chord), np.zeros(len(chord), bool)
    for ahead in range(2, min(_TURN_PARTS, len(chord))):
        one, other = slice(-ahead), slice(ahead, None)
        local = (np.array([start[other], start[other] + chord[other]]) - start[one]) * np.exp(
            -1j * np.angle(chord[one])
        )
        overlap_m = np.minimum(local.real.max(0), length_m[one]) - local.real.min(0).clip(0)
        shorter_m = np.minimum(length_m[one], length_m[other])
        is_beside = (overlap_m > shorter_m / 2) & (np.abs(local.imag.mean(0)) < shorter_m)
        is_beside &= axis_angle_deg(chord[one], chord[other]) < _PARALLEL_DEG
        is_leg[one] |= is_beside
        is_leg[other] |= is_beside
    # Where all legs are flown one way, the way back to the next begins right at the end of the last.
    for k in np.flatnonzero((chord[1:] / chord[:-1]).real < 0):
        is_leg[k + 1] &= not (is_leg[k] and axis_angle_deg(chord[k], chord[k + 1]) < 45)
    if is_leg.sum() < least or length_m[is_leg].sum() < _LEG_SHARE * path_distance(points)[-1]:
        return []
    return [np.arange(corners[k], corners[k + 1] + 1) for k in np.flatnonzero(is_leg)]
