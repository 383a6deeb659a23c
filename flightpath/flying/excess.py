"""How far planned lines lie above the nominal clearance, as they must where a drape bridges a valley."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Floats, Points
from flightpath._utils.wording import distance_text
from flightpath.flying.model import HeightModel, LineToFly

# Up to this, a line is at its nominal clearance: so much is allowed to save waypoints.
NOMINAL_WITHIN_M = 5.0
# A line is sampled this often, but a long one at no more than so many places.
_SAMPLE_M = 5.0
_MOST_SAMPLES = 2000


class FlightProfile(NamedTuple):
    """The ground and the planned altitude at even steps along a line or a route, and at its waypoints."""

    name: str
    along_m: Floats
    points: Points
    ground_m: Floats
    altitude_m: Floats

    @property
    def clearance_m(self) -> Floats:
        return self.altitude_m - self.ground_m


def flight_profile(line: LineToFly, terrain: HeightModel) -> FlightProfile:
    assert line.altitude_m is not None, "only a line with altitudes has a profile"
    waypoints_m = line.along_m
    count = min(int(waypoints_m[-1] / _SAMPLE_M) + 2, _MOST_SAMPLES)
    along_m = np.union1d(waypoints_m, np.linspace(0, waypoints_m[-1], count))
    points = np.interp(along_m, waypoints_m, line.points)
    altitude_m = np.interp(along_m, waypoints_m, line.altitude_m)
    return FlightProfile(line.name, along_m, points, terrain.heights_m(points), altitude_m)


def worst_of(profiles: Sequence[FlightProfile]) -> FlightProfile:
    return max(profiles, key=lambda profile: np.nanmax(profile.clearance_m))


def excess_texts(profiles: Sequence[FlightProfile], nominal_m: float) -> list[str]:
    """How much of the lines is above the nominal clearance and by how much, and then where it is worst."""
    lengths_m = np.concatenate([np.diff(profile.along_m) for profile in profiles])
    excess_m = np.concatenate([(one.clearance_m[:-1] + one.clearance_m[1:]) / 2 for one in profiles]) - nominal_m
    is_high = excess_m > NOMINAL_WITHIN_M
    if not is_high.any():
        return [f"all lines are within {NOMINAL_WITHIN_M:g} m above the nominal {nominal_m:g} m"]
    high_m = lengths_m[is_high].sum()
    worst = worst_of(profiles)
    return [
        f"{distance_text(high_m / 1000)} ({high_m / lengths_m.sum():.0%}) is over {NOMINAL_WITHIN_M:g} m above the "
        f"nominal {nominal_m:g} m, by {np.average(excess_m[is_high], weights=lengths_m[is_high]):.0f} m on average",
        f"at most {np.nanmax(worst.clearance_m):.0f} m above ground, on line {worst.name}",
    ]
