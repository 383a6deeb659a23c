"""Cut lines, which are in the order of flying, into sorties from home and back."""

from collections.abc import Iterator, Sequence
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np

from flightpath._utils.wording import distance_text
from flightpath.errors import InputError
from flightpath.flying.detours import NoFlyAreas
from flightpath.flying.heights import transit_over_terrain
from flightpath.flying.model import LineToFly, Sortie, SortieRules
from flightpath.flying.order import in_flying_order

# Common autopilots have room for about this many mission items.
MOST_WAYPOINTS = 700
# If a sortie can fly less of a line than this share of its own length, the line is out of reach.
_LEAST_SHARE = 0.01
# The place at which a line is split is sought to within this.
_SPLIT_M = 1.0


class _Stop(NamedTuple):
    """An end of a transit. Its altitude is None at home, and where lines have no altitudes."""

    point: complex
    altitude_m: float | None = None


def _stop(line: LineToFly, index: int) -> _Stop:
    return _Stop(complex(line.points[index]), None if line.altitude_m is None else float(line.altitude_m[index]))


class SortiePlanner:
    """It keeps each transit that it has worked out, since many sorties are tried."""

    def __init__(self, rules: SortieRules, no_fly: NoFlyAreas) -> None:
        self._rules = rules
        self._no_fly = no_fly
        self._transits: dict[tuple[_Stop, _Stop], LineToFly] = {}
        # Home is an item of a mission too, and the take-off stands for the first point of the route.
        self._limits = np.array([rules.longest_m or np.inf, MOST_WAYPOINTS - 2 if rules.is_mission else np.inf])

    def _transit(self, start: _Stop, end: _Stop, what: str) -> LineToFly:
        if (start, end) not in self._transits:
            transit = LineToFly("", self._no_fly.way(start.point, end.point))
            if self._rules.is_mission and self._rules.clearance_m is not None:
                ends_m = np.array([start.altitude_m, end.altitude_m], float)
                transit = transit_over_terrain(transit.points, (ends_m[0], ends_m[1]), self._rules, what)
            self._transits[start, end] = transit
            self._transits[end, start] = transit.reversed()
        return self._transits[start, end]

    def _way_out(self, line: LineToFly) -> LineToFly:
        if self._rules.home is None:
            return LineToFly("", line.points[:1])
        return self._transit(_Stop(self._rules.home), _stop(line, 0), f"the way between home and line {line.name}")

    def _way_home(self, line: LineToFly) -> LineToFly:
        return self._way_out(line.reversed()).reversed()

    def _link(self, before: LineToFly, after: LineToFly) -> LineToFly:
        return self._transit(_stop(before, -1), _stop(after, 0), f"the way from line {before.name} to {after.name}")

    def _cost(self, path: LineToFly) -> np.ndarray:
        """Its metres on the ground, and its legs."""
        return np.array([path.along_m[-1] * self._rules.ground_factor, len(path.points) - 1])

    def sortie(self, lines: Sequence[LineToFly], number: int = 1) -> Sortie:
        transits = [
            self._way_out(lines[0]),
            *(self._link(*pair) for pair in pairwise(lines)),
            self._way_home(lines[-1]),
        ]
        return Sortie(number, list(lines), transits, float(sum(self._cost(path)[0] for path in [*lines, *transits])))

    def _fits(self, lines: Sequence[LineToFly]) -> bool:
        paths = [*lines, *self.sortie(lines).transits]
        return bool((sum(map(self._cost, paths)) <= self._limits).all())

    def _out_of_reach(self, line: LineToFly) -> InputError:
        length_m, legs = 2 * np.maximum(self._cost(self._way_out(line)), self._cost(self._way_home(line)))
        return InputError(
            f"line {line.name} is out of reach: the way to its far end and back takes {distance_text(length_m / 1000)}"
            + (f" and {legs:.0f} waypoints" if legs > self._limits[1] / 2 else "")
            + f", which leaves too little of a sortie of {self._limits[0] / 1000:g} km. "
            "Allow longer sorties, or move home closer"
        )

    def _pieces(self, line: LineToFly) -> Iterator[LineToFly]:
        """The line whole if it fits a sortie. Otherwise the longest pieces that do, but no short one at the end."""
        if self._fits([line]):
            yield line
            return
        start_m, length_m = 0.0, float(line.along_m[-1])
        while not self._fits([line.between(start_m, length_m)]):
            good_m, bad_m = start_m, length_m
            while bad_m - good_m > _SPLIT_M:
                middle_m = (good_m + bad_m) / 2
                is_fitting = self._fits([line.between(start_m, middle_m)])
                good_m, bad_m = (middle_m, bad_m) if is_fitting else (good_m, middle_m)
                if is_fitting and self._fits([line.between(good_m, length_m)]):
                    break
            if good_m - start_m < min(_LEAST_SHARE * self._limits[0], (length_m - start_m) / 4):
                raise self._out_of_reach(line)
            yield line.between(start_m, good_m)
            start_m = good_m
        yield line.between(start_m, length_m)

    def split(self, lines: Sequence[LineToFly]) -> list[LineToFly]:
        """The lines, each of which fits a sortie. The second piece of line 120 is 120-2, or the next free name."""
        taken = {line.name for line in lines}
        result = []
        for line in lines:
            first, *others = self._pieces(line)
            names = (name for number in count(2) if (name := f"{line.name}-{number}") not in taken)
            result += [first, *(piece._replace(name=next(names)) for piece in others)]
            taken.update(piece.name for piece in result[-len(others) - 1 :])
        return result

    def _cuts(self, lines: Sequence[LineToFly]) -> list[int]:
        """Where each sortie begins, for the fewest sorties and then the shortest way (Beasley, 1983)."""
        own = [self._cost(line) for line in lines]
        links = [self._cost(self._link(*pair)) for pair in pairwise(lines)] + [np.zeros(2)]
        home = [self._cost(self._way_home(line)) for line in lines]
        # For the lines before each place: the number of sorties, their length, and where the last one begins.
        best = [(0, 0.0, 0)] + [(len(lines) + 1, np.inf, 0)] * len(lines)
        for first, line in enumerate(lines):
            cost = self._cost(self._way_out(line))
            for last in range(first, len(lines)):
                cost = cost + own[last]
                if (cost > self._limits).any():
                    break
                if last == first or (cost + home[last] <= self._limits).all():
                    option = (best[first][0] + 1, best[first][1] + cost[0] + home[last][0], first)
                    best[last + 1] = min(best[last + 1], option)
                cost = cost + links[last]
        cuts = [len(lines)]
        while cuts[-1]:
            cuts.append(best[cuts[-1]][2])
        return cuts[::-1]

    def _shortened(self, lines: Sequence[LineToFly], number: int) -> Sortie:
        """A part of the whole round trip may have a shorter order as a round trip of its own."""
        reordered = in_flying_order(lines, self._rules.home)
        options = [self.sortie(order, number) for order in ([lines, reordered] if self._fits(reordered) else [lines])]
        return min(options, key=lambda sortie: round(sortie.length_m))

    def sorties(self, lines: Sequence[LineToFly]) -> list[Sortie]:
        """Each of the lines must fit a sortie."""
        spans = pairwise(self._cuts(lines))
        return [self._shortened(lines[start:stop], number) for number, (start, stop) in enumerate(spans, 1)]
