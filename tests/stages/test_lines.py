import numpy as np
import pytest

from flightpath._utils.arrays import as_pairs
from flightpath.simulation.patterns import block, contours, fly
from flightpath.stages import find_lines
from tests.tracks import noisy, to_ten_metres


def with_ties(azimuth, centre=0j, first=10):
    return block(centre, azimuth, 14, 7000, 200, first) | block(centre, azimuth + 90, 3, 3000, 2200, first + 9000)


def racetrack(lines):
    numbers = list(lines)
    return [n for pair in zip(numbers[:6], numbers[6:], strict=True) for n in pair]


# The lines for an azimuth, how they are flown, and the noise (None for a tape's rounding).
PATTERNS = {
    "block": (lambda a: block(0j, a, 12, 8000, 200), {}, None),
    "ties": (with_ties, {}, None),
    "one tie": (lambda a: block(0j, a, 12, 8000, 200) | block(0j, a + 90, 1, 2800, 1, 9010), {}, None),
    "two blocks": (lambda a: block(0j, a, 8, 6000, 200) | block(14_000 + 3000j, a + 35, 6, 3000, 150, 500), {}, None),
    "wandering": (lambda a: block(0j, a, 12, 8000, 200), {"wander_m": 30}, None),
    "ten seconds": (lambda a: block(0j, a, 12, 8000, 200), {"interval_s": 10}, None),
    "ten hertz": (lambda a: block(0j, a, 5, 3000, 100), {"interval_s": 0.1}, 0.3),
    "aeroplane": (lambda a: block(0j, a, 12, 30_000, 400), {"speed_m_s": 70, "turn_radius_m": 900}, 0.5),
    "drone": (lambda a: block(0j, a, 12, 400, 30), {"speed_m_s": 2, "wander_m": 0.3, "turn_radius_m": 4}, 0.3),
    "contours": (lambda a: {k: v * np.exp(1j * a) for k, v in contours(0j, 8, 9000, 200).items()}, {}, None),
}


def simulate(pattern, seed):
    rng = np.random.default_rng(seed)
    make, options, sigma_m = PATTERNS[pattern]
    lines = make(rng.uniform(0, 180))
    base = 1.3 * abs(lines[10][-1] - lines[10][0]) * np.exp(2j * np.pi * rng.random())
    truth = fly(lines, racetrack(lines) if pattern == "aeroplane" else list(lines), base, rng, **options)
    return lines, truth, to_ten_metres(truth.points) if sigma_m is None else noisy(truth.points, sigma_m, rng)


def one_name_each(truth, names, share):
    """The name found for each true line, which must hold `share` of its fixes and no other line's."""
    found = {}
    for number in np.unique(truth.line[truth.line > 0]):
        own = names[truth.line == number]
        (found[number],) = set(own) - {""}
        assert (own == found[number]).mean() >= share
    assert len(set(found.values())) == len(found)
    return found


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("pattern", PATTERNS)
def test_detection_finds_every_line_once(pattern, seed):
    lines, truth, points = simulate(pattern, seed)
    names = find_lines(points.real, points.imag)
    found = one_name_each(truth, names, 0.85)
    assert len(set(names) - {""}) <= len(lines) + 1
    assert all((int(name) > 9000) == (number > 9000) for number, name in found.items())
    in_order = np.diff([int(name) for number, name in found.items() if number < 500])
    assert (in_order > 0).all() or (in_order < 0).all()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("pattern", PATTERNS)
def test_matching_gives_the_planned_names(pattern, seed):
    lines, truth, points = simulate(pattern, seed)
    names = find_lines(points.real, points.imag, {k: as_pairs(v) for k, v in lines.items()})
    assert all(float(name) // 1 == number for number, name in one_name_each(truth, names, 0.9).items())
    assert len(set(names) - {""}) <= len(lines) + 1


PLAN = {str(10 * k): [(0, 200 * k), (8000, 200 * k)] for k in range(1, 8)}


def along(*corners):
    corners = np.array(corners)
    distance = np.r_[0, np.cumsum(np.abs(np.diff(corners)))]
    points = np.interp(np.arange(0, distance[-1], 30), distance, corners)
    return list(dict.fromkeys(filter(None, find_lines(points.real, points.imag, PLAN))))


@pytest.mark.parametrize("angle", [4, 10, 25, 60, 90])
def test_crossing_a_line_is_not_flying_it(angle):
    way = 12_000 * np.exp(1j * np.radians(angle))
    assert along(4000 + 800j - way, 4000 + 800j + way) == []


def test_parts_repeats_and_reverses_are_numbered_passes():
    first_part = (-500 + 400j, 3000 + 400j, 3000 - 2000j)
    assert along(*first_part, 9000 - 2000j, 9000 + 400j, -900 + 400j, -900 + 600j, 9000 + 600j) == ["20", "20.1", "30"]


def test_straying_to_the_next_line_is_a_deviation():
    assert along(-500 + 400j, 2000 + 400j, 2500 + 540j, 5500 + 540j, 6000 + 400j, 8500 + 400j) == ["20"]


def test_a_ferry_that_runs_straight_into_the_first_line_is_cut_off():
    east = np.r_[-6000:5000:30, 5000:0:-30, 0:5000:30, 5000:0:-30]
    north = np.repeat([0, 200, 400, 600], [367, 167, 167, 167])
    names = find_lines(east, north)
    assert -100 < east[names == "10"].min() < 400


def test_circling_has_no_lines():
    points = 300 * np.exp(0.1j * np.arange(2000)) + 2 * np.arange(2000)
    assert set(find_lines(points.real, points.imag)) == {""}


def test_a_line_flown_nearer_to_its_neighbour_is_a_pass_of_that():
    corners = [-500 + 200j, 8500 + 200j, 8500 + 520j, -500 + 520j, -500 + 600j, 8500 + 600j]
    assert along(*corners) == ["10", "30", "30.1"]


def test_a_small_block_at_the_end_of_a_long_ferry():
    rng, lines = np.random.default_rng(0), block(0j, 70, 5, 3000, 200)
    truth = fly(lines, list(lines), 60_000 + 30_000j, rng)
    points = to_ten_metres(truth.points)
    assert len(one_name_each(truth, find_lines(points.real, points.imag), 0.9)) == 5


def test_turning_on_the_spot_and_flying_back_is_two_passes():
    assert along(-500 + 400j, 7000 + 400j, 7000 + 410j, -500 + 410j) == ["20", "20.1"]


def detect(lines, base=-9000 - 7000j, seed=0, **options):
    truth = fly(lines, list(lines), base, np.random.default_rng(seed), **options)
    names = find_lines(truth.points.real, truth.points.imag)
    assert len(set(names) - {""}) == len(lines)
    return one_name_each(truth, names, 0.85)


@pytest.mark.parametrize("count", [2, 3])
def test_a_small_block_far_from_a_large_one(count):
    assert len(detect(block(0j, 20, 10, 8000, 200) | block(20_000j - 9000, 75, count, 6000, 300, 500))) == 10 + count


def test_a_small_block_that_is_parallel_to_wide_ties():
    lines = (
        block(0j, 0, 10, 40_000, 2000)
        | block(0j, 90, 3, 22_000, 15_000, 9010)
        | block(32_000j, 90, 4, 14_000, 1000, 500)
    )
    found = detect(lines, -25_000j, speed_m_s=100, interval_s=10, turn_radius_m=450)
    assert [found[number] for number in (9010, 9020, 9030)] == ["9010", "9020", "9030"]
    assert all("." not in name and int(name) < 9000 for number, name in found.items() if number < 9000)


def test_infill_lines_are_no_repeats():
    found = detect(block(0j, 90, 8, 6000, 1000) | block(4300j, 90, 4, 6000, 120, 500), wander_m=2, turn_radius_m=50)
    assert all("." not in name for name in found.values())


def test_the_way_home_across_a_block_is_no_tie():
    _, truth, points = simulate("block", 1002)
    assert len(set(find_lines(points.real, points.imag)) - {""}) == truth.line.max() // 10


def test_a_transit_askew_beside_a_block_is_no_line():
    east = np.r_[0:8000:30, 8000:0:-30, 0:8000:30, 8000:0:-30, 0:6500:30, [6500] * 99]
    north = np.r_[np.repeat([0, 200, 400, 600], 267), np.linspace(680, 1000, 217), 1000 + 30 * np.arange(1, 100)]
    assert set(find_lines(east, north)) == {"", "10", "20", "30", "40"}


@pytest.mark.parametrize("pattern", ["block", "ties", "ten seconds", "drone"])
@pytest.mark.parametrize("moved", [2j, 300, np.nan])
def test_moving_one_fix_changes_no_other_line(pattern, moved):
    _, truth, points = simulate(pattern, 0)
    before = find_lines(points.real, points.imag)
    for fix in np.random.default_rng(0).choice(np.flatnonzero(truth.line), 5):
        changed = np.where(np.arange(len(points)) == fix, points + moved, points)
        after = find_lines(changed.real, changed.imag)
        others = (before != before[fix]) & (after != before[fix])
        assert (after[others] == before[others]).all()
