"""A bare route is split into just the legs that it was made of."""

import numpy as np
import pytest
import shapely

from flightpath.stages.lines.routes import legs_of_route

HOME = -700 - 450j


def block(count, length_m, spacing_m):
    return [np.array([0, length_m]) + 1j * spacing_m * k for k in range(count)]


def to_and_fro(lines):
    return [line[:: (-1) ** k] for k, line in enumerate(lines)]


def joined(legs, points_on_turn=0):
    parts = [legs[0]]
    for leg in legs[1:]:
        end = parts[-1][-1]
        side = np.sign(((leg[0] - end) / (end - parts[-1][-2])).imag)
        half_turn = np.exp(1j * side * np.linspace(0, np.pi, points_on_turn + 2)[1:-1])
        parts += [(end + leg[0]) / 2 + (end - leg[0]) / 2 * half_turn, leg]
    return np.concatenate(parts)


def ends_found(route):
    return np.array([route[leg[[0, -1]]] for leg in legs_of_route(route, 2)])


def assert_legs(route, legs, within_m=1e-6):
    found = ends_found(route)
    assert len(found) == len(legs)
    assert np.abs(found - [leg[[0, -1]] for leg in legs]).max() <= within_m


@pytest.mark.parametrize("spacing_m", [0.5, 2, 10, 100, 900, 2500])
@pytest.mark.parametrize("count", [3, 4, 9])
@pytest.mark.parametrize("from_home", [False, True])
def test_any_spacing(spacing_m, count, from_home):
    legs = to_and_fro(block(count, 1200, spacing_m))
    assert_legs(np.r_[HOME, joined(legs), HOME] if from_home else joined(legs), legs)


@pytest.mark.parametrize("spacing_m", [2, 20, 200])
@pytest.mark.parametrize("points_on_turn", [1, 3, 10, 24])
def test_rounded_turns(spacing_m, points_on_turn):
    legs = [np.linspace(*leg, 7) for leg in to_and_fro(block(5, 1200, spacing_m))]
    assert_legs(joined(legs, points_on_turn), legs, within_m=spacing_m / 2 * (points_on_turn > 3) + 1e-6)


@pytest.mark.parametrize("spacing_m", [2, 30, 200])
@pytest.mark.parametrize("order", ["one way", "racetrack", "every second"])
def test_other_orders_of_flying(spacing_m, order):
    lines = block(8, 2400, spacing_m)
    legs = {
        "one way": lines,
        "racetrack": to_and_fro([lines[k] for k in (0, 4, 1, 5, 2, 6, 3, 7)]),
        "every second": to_and_fro(lines[::2] + lines[::-2]),
    }[order]
    assert_legs(np.r_[HOME, joined(legs), HOME], legs)


@pytest.mark.parametrize("seed", range(40))
def test_legs_clipped_to_a_polygon_with_short_ones_at_its_tips(seed):
    random = np.random.default_rng(seed)
    area = shapely.convex_hull(shapely.multipoints(random.uniform(0, 600, (6, 2))))
    spacing_m = random.choice([2, 8, 30])
    cuts = [area & shapely.LineString([(-1, y), (601, y)]) for y in np.arange(0, 600, spacing_m)]
    lines = [np.array(cut.bounds[::2]) + 1j * cut.bounds[1] for cut in cuts if cut.length > 2]
    turn = np.exp(1j * random.uniform(0, 7))
    legs = [turn * leg for leg in to_and_fro(lines)]
    found = ends_found(joined(legs))
    assert len(found) == len(legs)
    assert np.abs(((found - legs) / turn).imag).max() < spacing_m / 4


@pytest.mark.parametrize("ties", [1, 2, 7])
def test_ties_stay_and_the_hops_between_them_do_not(ties):
    across = [np.array([190 + 30j * 8, 190 - 30j]) - 25 * k for k in range(ties)]
    legs = to_and_fro(block(8, 220, 30)) + to_and_fro(across)
    assert_legs(joined(legs), legs)


def test_all_sides_of_a_spiral_stay():
    corners = np.cumsum([0, *((1000 - 25 * k) * 1j**k for k in range(12))])
    assert_legs(corners, list(np.column_stack([corners[:-1], corners[1:]])))


@pytest.mark.parametrize("count", [2, 3, 4])
def test_the_legs_of_a_corridor_keep_their_bends(count):
    middle = shapely.LineString([(50 * k, 80 * np.sin(k / 3)) for k in range(30)])
    sides = [shapely.get_coordinates(middle.offset_curve(20 * k, join_style="mitre")) @ [1, 1j] for k in range(count)]
    legs = to_and_fro(sides)
    assert_legs(joined(legs), legs)


@pytest.mark.parametrize("seed", range(10))
def test_a_line_that_winds_is_no_route(seed):
    heading = np.cumsum(np.random.default_rng(seed).normal(0, 0.25, 300))
    assert legs_of_route(np.cumsum(40 * np.exp(1j * heading)), 2) == []


@pytest.mark.parametrize("share", [0.3, 0.5, 0.8])
def test_a_leg_with_a_kink_stays_whole(share):
    legs = to_and_fro(block(5, 1200, 50))
    legs[2] = np.array([100j, 1200 * share + 110j, 1200 + 100j])
    assert_legs(joined(legs), legs)


def test_waypoints_that_were_rounded_to_a_metre():
    legs = [(np.linspace(*leg, 41) * np.exp(0.4j)).round() for leg in to_and_fro(block(6, 1200, 25))]
    assert_legs(joined(legs), legs)


@pytest.mark.parametrize("count", [5, 8])
@pytest.mark.parametrize("advance_m", [4, 10, 60])
@pytest.mark.parametrize("from_home", [False, True])
def test_every_leg_of_a_zigzag_is_a_line(count, advance_m, from_home):
    tips = 200 * (np.arange(count + 1) % 2) + 1j * advance_m * np.arange(count + 1)
    assert_legs(np.r_[HOME, tips, HOME] if from_home else tips, [tips[k : k + 2] for k in range(count)])
