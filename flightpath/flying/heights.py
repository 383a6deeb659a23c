"""Altitudes for lines and transits: never below the clearance, and with few waypoints."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Floats, Ints, Points, path_distance
from flightpath.flying.ground import GroundProfile, known_ground
from flightpath.flying.model import HeightModel, LineToFly, SortieRules

# To save waypoints, a leg may pass this far above the wanted altitude: 5 m, less some room for rounding.
_TOLERANCE_M = 4.7
# A low flight gets no more than this share of its clearance.
_TOLERANCE_SHARE = 0.125
# A drape is smooth and needs few waypoints. It is kept more closely, so that ties meet traverses.
_DRAPE_TOLERANCE_M = 2.0
# Files round positions to a centimetre, which on a cliff is a few centimetres of height.
_ROUNDING_M = 0.05
# On a shorter leg, the slope is mostly rounding.
_SHORTEST_LEG_M = 0.2
# Slopes that differ by less than this differ by rounding.
_SAME_SLOPE = 1e-9
# The end of a leg is first sought among this many stations.
_FIRST_REACH = 256


def with_gentle_slopes(along_m: Floats, altitude_m: Floats, slope: float) -> Floats:
    """The lowest profile above this one that is nowhere steeper than `slope`.

    >>> with_gentle_slopes(np.array([0, 100, 200, 300]), np.array([0, 50, 0, 0]), 0.25).tolist()
    [25.0, 50.0, 25.0, 0.0]
    """
    rise_m = slope * along_m
    after_a_top_m = np.maximum.accumulate(altitude_m + rise_m) - rise_m
    before_a_top_m = np.maximum.accumulate((altitude_m - rise_m)[::-1])[::-1] + rise_m
    return np.maximum(after_a_top_m, before_a_top_m)


class _Corridor(NamedTuple):
    """At each station, legs must pass between `lowest_m` and the tolerance above it. Waypoints stand at `aim_m`."""

    along_m: Floats
    lowest_m: Floats
    aim_m: Floats
    tolerance_m: float

    def reachable(self, start: int, last: int) -> Ints:
        """The stations up to `last` that one leg can reach from `start`, forwards or backwards. The next one always."""
        step = 1 if last > start else -1
        reach = _FIRST_REACH
        while True:
            stations = start + step * np.arange(1, min(reach, abs(last - start)) + 1)
            distance_m = np.abs(self.along_m[stations] - self.along_m[start])
            floor_m = self.lowest_m[stations] - self.aim_m[start]
            least_slope = np.maximum.accumulate(floor_m / distance_m)
            most_slope = np.minimum.accumulate((floor_m + self.tolerance_m) / distance_m)
            if stations[-1] == last or least_slope[-1] > most_slope[-1]:
                slope = (self.aim_m[stations] - self.aim_m[start]) / distance_m
                return stations[
                    (slope >= least_slope - _SAME_SLOPE) & (slope <= most_slope) | (stations == stations[0])
                ]
            reach *= 4

    def slopes(self, station: int, others: Ints) -> Floats:
        return (self.aim_m[others] - self.aim_m[station]) / (self.along_m[others] - self.along_m[station])

    def waypoints(self, first: int, last: int) -> list[int]:
        """The stations after `first` that become waypoints, on a straight way. Each leg is made as long as it can be.

        That can leave a short, steep leg at the end. So each waypoint then moves to where the profile bends least.
        """
        stations = [first]
        while stations[-1] < last:
            stations.append(int(self.reachable(stations[-1], last)[-1]))
        for k in range(len(stations) - 2, 0, -1):
            before, after = stations[k - 1], stations[k + 1]
            options = np.intersect1d(self.reachable(before, after - 1), self.reachable(after, before + 1))
            if len(options):
                stations[k] = int(options[np.abs(self.slopes(before, options) - self.slopes(after, options)).argmin()])
        return stations[1:]


def _lowered(along_m: Floats, lowest_m: Floats, stations: Ints, altitude_m: Floats) -> Floats:
    """Each waypoint sinks as far as both of its legs can."""
    room_m = np.interp(along_m, along_m[stations], altitude_m) - lowest_m
    of_legs_m = np.array([room_m[start : end + 1].min() for start, end in pairwise(stations)])
    return altitude_m - np.minimum(np.r_[np.inf, of_legs_m], np.r_[of_legs_m, np.inf])


def _fitted(
    line: LineToFly, ground: GroundProfile, lowest_m: Floats, aim_m: Floats, tolerance_m: float, slope: float | None
) -> LineToFly:
    """The line with waypoints whose legs stay between `lowest_m` and the tolerance above it."""
    along_m = ground.along_m
    corridor = _Corridor(along_m, lowest_m, aim_m, tolerance_m)
    corners = np.searchsorted(along_m, line.along_m).tolist()
    stations = np.array([0, *(station for pair in pairwise(corners) for station in corridor.waypoints(*pair))])
    altitude_m = _lowered(along_m, lowest_m, stations, aim_m[stations])
    if slope is not None:
        altitude_m = with_gentle_slopes(along_m[stations], altitude_m, slope)
    return line._replace(points=ground.points[stations], altitude_m=altitude_m.round(2))


def _floor(rules: SortieRules, points: Points, what: str) -> tuple[GroundProfile, Floats, float]:
    """The ground under a path, the lowest altitude that is allowed above it, and the tolerance."""
    assert rules.terrain is not None and rules.clearance_m is not None, "only a flight over terrain has altitudes"
    ground = known_ground(rules.terrain, points, what)
    tolerance_m = min(_TOLERANCE_M, _TOLERANCE_SHARE * rules.clearance_m)
    return ground, ground.ground_m + rules.clearance_m + _ROUNDING_M, tolerance_m


def line_over_terrain(line: LineToFly, rules: SortieRules, drape: HeightModel | None) -> LineToFly:
    """The line on the `drape`, and at the clearance wherever that is higher or there is no drape."""
    ground, lowest_m, tolerance_m = _floor(rules, line.points, f"line {line.name}")
    if drape is not None:
        lowest_m = np.fmax(lowest_m, drape.heights_m(ground.points))
        tolerance_m = min(tolerance_m, _DRAPE_TOLERANCE_M)
    slope = rules.max_slope and rules.max_slope * rules.ground_factor
    return _fitted(line, ground, lowest_m, lowest_m + tolerance_m / 2, tolerance_m, slope)


def _slope_needed(along_m: Floats, lowest_m: Floats) -> float:
    """The least slope at which a profile can be followed from its first altitude to its last."""
    from_start = (lowest_m[1:] - lowest_m[0]) / along_m[1:]
    from_end = (lowest_m[:-1] - lowest_m[-1]) / (along_m[-1] - along_m[:-1])
    return float(max(from_start.max(), from_end.max()))


def transit_over_terrain(points: Points, ends_m: tuple[float, float], rules: SortieRules, what: str) -> LineToFly:
    """A transit between two altitudes, where NaN stands for the clearance.

    It follows the ground, but stays as far above the clearance as its ends are, unless the straight way is lower.
    It keeps to the steepest slope that is allowed, unless it could then not join its ends.
    """
    ground, floor_m, tolerance_m = _floor(rules, points, what)
    along_m = ground.along_m
    start_m, end_m = np.where(np.isnan(ends_m), floor_m[[0, -1]].round(2), ends_m)
    if len(along_m) == 1:
        return LineToFly("", points[[0, -1]], altitude_m=np.array([start_m, end_m]))
    # The ends were rounded, perhaps downwards. That must not cost a waypoint.
    floor_m = floor_m - 0.01
    share = along_m / along_m[-1]
    straight_m = start_m + share * (end_m - start_m)
    above_floor_m = (1 - share) * (start_m - floor_m[0]) + share * (end_m - floor_m[-1])
    # The ends may have used the tolerance already, so it is not granted again above them.
    lowest_m = np.maximum(floor_m, np.minimum(straight_m, floor_m + above_floor_m) - tolerance_m)
    lowest_m[[0, -1]] = start_m, end_m

    slope = None
    aim_m = lowest_m + tolerance_m / 2
    if rules.max_slope is not None:
        slope = max(rules.max_slope * rules.ground_factor, _slope_needed(along_m, lowest_m))
        lowest_m = with_gentle_slopes(along_m, lowest_m, slope)
        within_reach_m = np.minimum(start_m + slope * along_m, end_m + slope * (along_m[-1] - along_m))
        aim_m = np.maximum(lowest_m, np.minimum(lowest_m + tolerance_m / 2, within_reach_m))
    aim_m[[0, -1]] = lowest_m[[0, -1]]
    return _fitted(LineToFly("", points), ground, lowest_m, aim_m, tolerance_m, slope)


def steepest_slope(line: LineToFly) -> float:
    """Of the legs of a line with altitudes. A climb on the spot does not count."""
    assert line.altitude_m is not None
    length_m = np.diff(path_distance(line.points))
    is_leg = length_m > _SHORTEST_LEG_M
    return float((np.abs(np.diff(line.altitude_m))[is_leg] / length_m[is_leg]).max(initial=0))
