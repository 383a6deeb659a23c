"""The order of flying, and the way round no-fly areas."""

import numpy as np
import pytest
import shapely

from flightpath import InputError
from flightpath.flying.model import LineToFly, SortieRules
from flightpath.flying.schedule import schedule_of


def nearest_next_m(lines):
    here, total_m, left = 0j, 0.0, [line.points for line in lines]
    while left:
        k, end = divmod(int(np.abs(np.array(left) - here).argmin()), 2)
        points = left.pop(k)
        total_m += abs(points[end] - here) + abs(points[1] - points[0])
        here = points[1 - end]
    return total_m + abs(here)


def test_the_order_is_shorter_than_nearest_next():
    ratios = []
    for seed in range(10):
        rng = np.random.default_rng(seed)
        starts = rng.uniform(-3000, 3000, (40, 2)) @ [1, 1j]
        lines = [LineToFly(str(k), start + np.array([0, 300])) for k, start in enumerate(starts)]
        (sortie,) = schedule_of(lines, SortieRules(home=0j)).sorties
        assert sorted(line.name for line in sortie.lines) == sorted(line.name for line in lines)
        ratios.append(sortie.length_m / nearest_next_m(lines))
    assert max(ratios) <= 1
    assert np.mean(ratios) < 0.95


def test_a_detour_counts_for_the_length_of_a_sortie():
    lines = [LineToFly("10", np.array([1000, 1100 + 0j]))]
    wall = shapely.box(400, -1000, 500, 1000)
    (sortie,) = schedule_of(lines, SortieRules(home=0j, no_fly=wall)).sorties
    route = shapely.linestrings(sortie.route.points.real, sortie.route.points.imag)
    assert route.distance(wall) >= 10
    assert sortie.length_m == pytest.approx(route.length)
    with pytest.raises(InputError, match="out of reach"):
        schedule_of(lines, SortieRules(home=0j, no_fly=wall, longest_m=3000))


@pytest.mark.parametrize(
    ("area", "message"),
    [
        (shapely.box(-9, -9, 9, 9), "lies in a no-fly area"),
        (shapely.Point(0, 0).buffer(99).exterior.buffer(9), "close"),
    ],
)
def test_a_home_that_cannot_be_left_is_refused(area, message):
    with pytest.raises(InputError, match=message):
        schedule_of([LineToFly("10", np.array([1000, 1100 + 0j]))], SortieRules(home=0j, no_fly=area))
