"""Split a route that snakes over a whole block, as autopilots fly them, into its legs.

The route is cut into straight parts. Each part is linked to the next one that is parallel to it and lies beside it.
The longest chains of such links are the legs, and what lies between two linked legs is their turn.
"""

from itertools import pairwise

import numpy as np

from flightpath._utils.arrays import Flags, Floats, Ints, Points, axis_angle_deg, path_distance
from flightpath.stages.lines.polyline import shape_fixes

# A part is straight where it keeps within this share of the route's extent, and within this distance.
_STRAIGHT_SHARE = 0.002
_STRAIGHT_M = 15.0
# It must also keep within this share of the line spacing, or it could take in the hop to the next leg.
_STRAIGHT_SPACINGS = 0.2
# A change of direction as large as this is a corner, however small the turn is.
_CORNER_DEG = 20.0
# Points closer than this are one. Rounding would set the direction from one to the other.
_SAME_POINT_M = 0.1
_PARALLEL_DEG = 5.0
# A rounded turn between two legs has up to this many straight parts.
_TURN_PARTS = 40
# No part of a turn is this many times as long as the legs. One that flies back to the start is about as long.
_TURN_LENGTHS = 2.0
# A part that runs back within this angle of the leg beside it is the way to the start of the next leg.
_RETURN_DEG = 45.0
# A lone tie crosses the legs within this angle of square. The way home across a block seldom does.
_SQUARE_DEG = 2.0
# If the legs make up less than this share of the length, it is one winding line and not a route.
_LEG_SHARE = 0.4


def _is_opposite_direction(first: Points, second: Points, within_deg: float = _PARALLEL_DEG) -> Flags:
    return np.abs(np.angle(-first * np.conj(second), deg=True)) < within_deg


def _hops(points: Points) -> Ints:
    """The points from which the route goes across in one move, and then back."""
    chords = np.diff(points)
    return np.flatnonzero(_is_opposite_direction(chords[:-2], chords[2:])) + 1


def _corridor_bends(points: Points) -> Flags:
    """The inner points of winding legs. On both sides of the hop, such legs keep their distance, part by part."""
    chords = np.diff(points)
    is_bend = np.zeros(len(points), bool)
    for hop in _hops(points):
        out = np.arange(1, min(hop, len(chords) - 1 - hop) + 1)
        is_abreast = _is_opposite_direction(chords[hop - out], chords[hop + out])
        left_m = ((points[hop + out] - points[hop - out]) * np.exp(-1j * np.angle(chords[hop - out]))).imag
        is_abreast &= np.abs(left_m - left_m[0]) < np.abs(left_m[0]) / 2
        inner = out[np.logical_and.accumulate(is_abreast)][:-1]
        is_bend[hop - inner] = True
        is_bend[hop + 1 + inner] = True
    return is_bend


def _corners(points: Points, tolerance_m: float) -> Ints:
    """The indices of the points at which one part ends and the next begins."""
    sharp = [0]
    for k in range(1, len(points) - 1):
        turn = (points[k + 1] - points[k]) * np.conj(points[k] - points[sharp[-1]])
        if abs(np.angle(turn, deg=True)) > _CORNER_DEG:
            sharp.append(k)
    sharp.append(len(points) - 1)
    gentle = [first + shape_fixes(points[first : last + 1], tolerance_m) for first, last in pairwise(sharp)]
    hops = _hops(points)
    corners = np.unique(np.concatenate([*gentle, hops, hops + 1]))
    return corners[~_corridor_bends(points)[corners]]


def _side_by_side(corners: Points, part: Ints | int, partner: Ints) -> tuple[Flags, Floats]:
    """Whether parts lie side by side, parallel and closer than both are long; and how far apart they are."""
    chords = np.diff(corners)
    length_m = np.abs(chords)
    ends = (np.array([corners[partner], corners[partner + 1]]) - corners[part]) * np.exp(-1j * np.angle(chords[part]))
    overlap_m = np.minimum(ends.real.max(0), length_m[part]) - ends.real.min(0).clip(0)
    apart_m = np.abs(ends.imag.mean(0))
    shorter_m = np.minimum(length_m[part], length_m[partner])
    is_parallel = axis_angle_deg(chords[part], chords[partner]) < _PARALLEL_DEG
    return is_parallel & (overlap_m > shorter_m / 2) & (apart_m < shorter_m), apart_m


def _chains(corners: Points) -> list[Ints]:
    """Runs of parts in which each is linked to the next, the longest first."""
    chords = np.diff(corners)
    length_m = np.abs(chords)
    following = np.full(len(chords), -1)
    longest_between_m = np.zeros(len(chords))
    for ahead in range(2, min(_TURN_PARTS, len(chords))):
        earlier = np.flatnonzero(following[:-ahead] < 0)
        later = earlier + ahead
        longest_between_m[earlier] = np.maximum(longest_between_m[earlier], length_m[later - 1])
        is_linked = _side_by_side(corners, earlier, later)[0]
        is_linked &= longest_between_m[earlier] < _TURN_LENGTHS * np.minimum(length_m[earlier], length_m[later])
        if ahead == 2:
            # Out, across and back: these are legs however short and far apart they are.
            is_linked |= _is_opposite_direction(chords[earlier], chords[later])
        following[earlier[is_linked]] = later[is_linked]
    chains = []
    is_taken = np.zeros(len(chords), bool)
    for first in np.flatnonzero(following >= 0).tolist():
        chain = [first]
        while following[chain[-1]] >= 0 and not is_taken[chain[-1]]:
            is_taken[chain[-1]] = True
            chain.append(following[chain[-1]])
        # Two parts alone that are not side by side are just two bends of a line, or a transit and a hop.
        if len(chain) > 2 or (len(chain) == 2 and _side_by_side(corners, first, np.array(chain[1:]))[0][0]):
            chains.append(np.array(chain))
    return sorted(chains, key=lambda chain: (-len(chain), -np.sort(length_m[chain])[:-1].sum()))


def _linked_legs(corners: Points) -> tuple[Flags, float]:
    """Which parts are legs by their links, and the usual distance from one to the next."""
    is_leg = np.zeros(len(corners) - 1, bool)
    is_turn = is_leg.copy()
    spacings_m = []
    for chain in _chains(corners):
        for (earlier, later), apart_m in zip(
            pairwise(chain), _side_by_side(corners, chain[:-1], chain[1:])[1], strict=True
        ):
            if not (is_turn[earlier] or is_turn[later] or is_leg[earlier + 1 : later].any()):
                is_leg[[earlier, later]] = True
                is_turn[earlier + 1 : later] = True
                spacings_m.append(apart_m)
    return is_leg, float(np.median(spacings_m)) if spacings_m else np.inf


def _is_tie(corners: Points, part: int, legs: Ints) -> bool:
    """Whether a part crosses two or more legs at right angles, away from their ends."""
    chords = np.diff(corners)
    square = legs[axis_angle_deg(chords[part], chords[legs]) > 90 - _SQUARE_DEG]
    start = (corners[square] - corners[part]) / chords[part]
    end = (corners[square + 1] - corners[part]) / chords[part]
    along_leg = start.imag / (start.imag - end.imag)
    along_part = (start + along_leg * (end - start)).real
    # A hop only touches the ends of legs.
    is_crossed = (np.abs(along_leg - 0.5) < 0.49) & (np.abs(along_part - 0.5) < 0.5)
    return int(is_crossed.sum()) >= 2


def _zigzag_parts(corners: Points) -> Flags:
    """The parts on both sides of each tip that lies midway between its neighbours, as in a W.

    A route that flies all its lines one way looks like an N. Each of its tips lies abreast of one neighbour.
    """
    chords = np.diff(corners)
    base = chords[:-1] + chords[1:]
    past_middle = ((chords[:-1] - base / 2) * np.conj(base)).real
    is_tip = _is_opposite_direction(chords[:-1], chords[1:], 90) & (np.abs(past_middle) < np.abs(base) ** 2 / 4)
    # One tip alone may be chance, as where the way home starts.
    is_tip &= np.r_[False, is_tip[:-1]] | np.r_[is_tip[1:], False]
    return np.r_[False, is_tip] | np.r_[is_tip, False]


def _with_lone_legs(corners: Points, is_leg: Flags) -> Flags:
    """Adds the parts that no chain took: a lone tie, the rest of a leg with a kink, and the other sides of a spiral."""
    chords = np.diff(corners)
    length_m = np.abs(chords)
    legs = np.flatnonzero(is_leg)
    is_long = length_m > np.median(length_m[legs]) / 2
    result = is_leg.copy()
    for part in np.flatnonzero(~is_leg).tolist():
        touching = legs[np.abs(legs - part) == 1]
        if _is_opposite_direction(chords[touching], chords[part], _RETURN_DEG).any():
            continue
        # The way out and the way home may lie side by side, so only what is in or beside the block counts.
        block_parts = np.arange(legs[0], legs[-1] + 1)
        is_beside, apart_m = _side_by_side(corners, part, block_parts)
        is_beside &= (apart_m > _SAME_POINT_M) & (apart_m < length_m[part] / 2)
        is_side_of_spiral = (
            is_beside
            & is_long[block_parts]
            & is_long[part]
            & _is_opposite_direction(chords[block_parts], -chords[part])
        )
        is_hop = len(touching) == 2 and _is_opposite_direction(chords[part - 1], chords[part + 1])
        is_in_block = (is_beside & is_leg[block_parts]).any() or _is_tie(corners, part, legs)
        result[part] = is_side_of_spiral.any() or (is_in_block and not is_hop)
    return result


def legs_of_route(points: Points, least: int) -> list[Ints]:
    """The indices of the points of each leg; none if there are fewer than `least`, or the line is no route.

    >>> legs_of_route(np.array([-900 - 700j, 0, 500, 1000, 1000 + 50j, 50j]), 2)
    [array([1, 2, 3]), array([4, 5])]
    """
    distinct = np.flatnonzero(np.r_[True, np.abs(np.diff(points)) > _SAME_POINT_M])
    if len(distinct) < 4:
        return []
    tolerance_m = min(_STRAIGHT_SHARE * np.abs(points - points[0]).max(), _STRAIGHT_M)
    corners = distinct[_corners(points[distinct], tolerance_m)]
    is_leg, spacing_m = _linked_legs(points[corners])
    if _SAME_POINT_M < spacing_m < tolerance_m / _STRAIGHT_SPACINGS:
        corners = distinct[_corners(points[distinct], _STRAIGHT_SPACINGS * spacing_m)]
        is_leg, _ = _linked_legs(points[corners])
    if is_leg.sum() < least:
        return []
    is_leg = _with_lone_legs(points[corners], is_leg) | _zigzag_parts(points[corners])
    # One straight part between two legs, or from or to home, does not make a line wind.
    is_hop = np.r_[True, is_leg[:-1]] & np.r_[is_leg[1:], True] & ~is_leg & (is_leg.sum() > 2)
    length_m = np.diff(path_distance(points)[corners])
    if length_m[is_leg].sum() < _LEG_SHARE * length_m[~is_hop].sum():
        return []
    chords = np.diff(points[corners])
    goes_on = is_leg[:-1] & is_leg[1:] & _is_opposite_direction(chords[:-1], -chords[1:], _CORNER_DEG)
    firsts = corners[:-1][is_leg & ~np.r_[False, goes_on]]
    lasts = corners[1:][is_leg & ~np.r_[goes_on, False]]
    return [np.arange(first, last + 1) for first, last in zip(firsts, lasts, strict=True)]
