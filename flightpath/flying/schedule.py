"""From lines to their sorties, with all that must be checked before a mission is written."""

from collections.abc import Iterator, Sequence

import numpy as np

from flightpath._utils.arrays import Flags, Floats
from flightpath._utils.wording import counted, distance_text
from flightpath.errors import FlightpathWarning, InputError
from flightpath.flying.detours import NoFlyAreas
from flightpath.flying.excess import NOMINAL_WITHIN_M, flight_profile
from flightpath.flying.ground import ground_profile, known_ground, place_text
from flightpath.flying.heights import steepest_slope
from flightpath.flying.model import LineToFly, Schedule, Sortie, SortieRules
from flightpath.flying.order import in_flying_order
from flightpath.flying.sorties import MOST_WAYPOINTS, SortiePlanner

# No survey has its base as far away as this. Such a home is in degrees, or in another grid.
_FURTHEST_HOME_M = 500_000
# A flat mission gets a warning if the terrain takes more than this share of its height.
_LOW_SHARE = 0.5
_HIGH_M = 120
# The ends of two lines are on the drape only to within its tolerance, so the way between them may be a little steeper.
_SLOPE_SLACK = 0.05


def _home_ground_m(lines: Sequence[LineToFly], rules: SortieRules, no_fly: NoFlyAreas) -> float | None:
    """A home that cannot be meant is refused."""
    home = rules.home
    if home is None or not lines:
        return None
    if min(abs(line.points[0] - home) for line in lines) > _FURTHEST_HOME_M:
        raise InputError(
            f"home must be an easting and a northing in the grid, near the lines at {place_text(lines[0].points[0])}; "
            f"not {home.real:.15g}, {home.imag:.15g}"
        )
    if no_fly.hold(home):
        raise InputError(f"home, at {place_text(home)}, lies in a no-fly area")
    if not (rules.terrain and rules.is_mission):
        return None
    return float(known_ground(rules.terrain, np.array([home]), "home").ground_m[0])


def _sorties_text(is_affected: Flags) -> str:
    """
    >>> _sorties_text(np.array([False, True])), _sorties_text(np.array([True, False, True, True]))
    ('sortie 2', 'sorties 1, 3 and 4')
    """
    *others, last = (str(index + 1) for index in np.flatnonzero(is_affected))
    return f"sorties {', '.join(others)} and {last}" if others else f"sortie {last}"


def _check_high(highest_m: Floats, nominal_m: float) -> Iterator[FlightpathWarning]:
    """`highest_m` is each sortie's greatest height above the ground. A height that was asked for gets no warning."""
    if (is_high := highest_m > max(_HIGH_M, nominal_m + NOMINAL_WITHIN_M)).any():
        text = f"{_sorties_text(is_high)} will be up to {highest_m[is_high].max():,.0f} m above the ground"
        yield FlightpathWarning("mission-high", f"{text}; many countries allow a drone only {_HIGH_M} m")


def _check_flat(sorties: Sequence[Sortie], rules: SortieRules, home_m: float | None) -> Iterator[FlightpathWarning]:
    """With no home, the take-off could be on the lowest ground of the route."""
    assert rules.height_m is not None, "a mission has a height or a clearance"
    flat = f"the mission is flat, {rules.height_m:g} m above the take-off point"
    if rules.home is None:
        text = f"{flat}, and its home is a placeholder at the first waypoint. It has no take-off: give a home, or "
        yield FlightpathWarning("mission-home", text + "move home in the ground station before any terrain check")
    if rules.terrain is None:
        return
    profiles = [ground_profile(rules.terrain, sortie.route.points) for sortie in sorties]
    _, points, ground_m = (np.concatenate(column) for column in zip(*profiles, strict=True))
    if (is_void := np.isnan(ground_m)).any():
        text = f"{flat}, and {rules.terrain.name} has no height under it at {place_text(points[is_void.argmax()])}"
        yield FlightpathWarning("mission-low", text)
    if is_void.all():
        return
    rise_m = np.nanmax(ground_m) - (np.nanmin(ground_m) if home_m is None else home_m)
    base = "the lowest ground on its way" if home_m is None else "home"
    summit = place_text(points[np.nanargmax(ground_m)])
    text = f"{flat}, but {rules.terrain.name} rises {rise_m:.0f} m above {base}, at {summit}"
    if rise_m >= rules.height_m:
        raise InputError(f"{text}. Give a home, and a clearance in place of the height, so that it follows the ground")
    if rise_m > _LOW_SHARE * rules.height_m:
        yield FlightpathWarning("mission-low", f"{text}. That leaves {rules.height_m - rise_m:.0f} m")
    if home_m is not None:
        lowest_m = np.array([np.nanmin(profile.ground_m) for profile in profiles])
        yield from _check_high(home_m + rules.height_m - lowest_m, rules.height_m)


def _check_over_terrain(sorties: Sequence[Sortie], rules: SortieRules) -> Iterator[FlightpathWarning]:
    assert rules.terrain and rules.clearance_m, "a mission over terrain has both"
    highest_m = [np.nanmax(flight_profile(sortie.route, rules.terrain).clearance_m) for sortie in sorties]
    yield from _check_high(np.array(highest_m), rules.clearance_m)
    slopes = np.array([steepest_slope(sortie.route) for sortie in sorties])
    limit = rules.max_slope or rules.planned_slope
    if limit is not None and (is_steep := slopes > limit + _SLOPE_SLACK).any():
        text = f"{_sorties_text(is_steep)} will climb or descend at up to {slopes.max():.0%}"
        yield FlightpathWarning("transit-steep", f"{text}, where the planned lines have at most {100 * limit:g}%")


def _check_mission(sorties: Sequence[Sortie], rules: SortieRules, home_m: float | None) -> Iterator[FlightpathWarning]:
    yield from _check_flat(sorties, rules, home_m) if rules.clearance_m is None else _check_over_terrain(sorties, rules)
    items = max(len(sortie.route.points) + 1 for sortie in sorties)
    if items > MOST_WAYPOINTS:
        text = (
            f"the mission has {counted(items, 'waypoint')} on {distance_text(sorties[0].length_m / 1000)}, and many "
            f"autopilots hold only {MOST_WAYPOINTS}. Give a home and a length for the sorties, and it will be split"
        )
        yield FlightpathWarning("mission-long", text)


def schedule_of(lines: Sequence[LineToFly], rules: SortieRules, is_ordered: bool = False) -> Schedule:
    """Lines over terrain must have their altitudes. If they are ordered and there is no home, they stay so."""
    no_fly = NoFlyAreas(rules.no_fly)
    home_m = _home_ground_m(lines, rules, no_fly)
    planner = SortiePlanner(rules, no_fly)
    if not lines:
        return Schedule([], rules, None, [])
    if rules.longest_m is not None:
        sorties = planner.sorties(in_flying_order(planner.split(lines), rules.home))
    else:
        sorties = [planner.sortie(lines if is_ordered and rules.home is None else in_flying_order(lines, rules.home))]
    return Schedule(sorties, rules, home_m, list(_check_mission(sorties, rules, home_m)) if rules.is_mission else [])
