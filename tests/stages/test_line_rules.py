"""Each rule of line detection, on a small simulated flight that goes wrong without it."""

import numpy as np
import pytest

from flightpath._utils.arrays import path_distance
from flightpath.stages import find_lines
from flightpath.stages.lines.chords import chords_of
from flightpath.stages.lines.legs import find_legs
from flightpath.stages.lines.numbering import number_lines
from tests.stages.test_lines import one_name_each, simulate
from tests.tracks import noisy


def route(*corners, step_m=30):
    points = np.array(corners, complex)
    along_m = path_distance(points)
    return np.interp(np.arange(0, along_m[-1], step_m), along_m, points)


def snake(count=4, length_m=6000, spacing_m=200, origin=0):
    """The corners of lines that run east and west. The first runs east from `origin`."""
    return [origin + end + 1j * k * spacing_m for k in range(count) for end in (0, length_m)[:: (-1) ** k]]


def detected(*flights, piece=None):
    legs = [leg for k, points in enumerate(flights) for leg in find_legs(chords_of(points, piece), k)]
    return [one for passes in number_lines(legs, len(flights)) for one in passes]


def names(*flights):
    return [int(one.line) for one in detected(*flights)]


def lengths_m(passes):
    return [abs(one.chord) for one in passes]


def legs_m(points):
    return lengths_m(find_legs(chords_of(points)))


FOUR = [10, 20, 30, 40]


@pytest.mark.parametrize("noise_m", [0, 0.05])
def test_a_line_ends_at_a_square_corner(noise_m):
    corners = snake(6, 300, 80)
    points = noisy(route(-900 - 700j, *corners, -500 + 900j, step_m=0.25), noise_m, np.random.default_rng(0))
    ends = np.ravel([one.ends for one in detected(points)])
    assert np.abs(ends - corners).max() < 0.3 + 20 * noise_m


def test_a_leg_ends_before_a_jog_but_keeps_a_long_stretch_beside_its_course():
    assert legs_m(route(0, 6000, 6200 + 150j, 6800 + 150j))[0] == pytest.approx(6000, abs=60)
    assert legs_m(route(0, 6000, 6200 + 50j, 7800 + 50j)) == pytest.approx([7800], abs=60)


def test_a_ferry_that_bends_slightly_into_a_line_is_another_leg():
    assert legs_m(route(-6000 + 390j, 0, 6000)) == pytest.approx([6000, 6000], abs=90)


def test_a_gentle_arch_is_one_leg_and_a_wide_turn_is_none():
    def arc(degrees):
        return 5000 * np.exp(1j * np.radians(np.linspace(0, degrees, 300)))

    assert len(legs_m(arc(20))) == 1
    assert legs_m(arc(50)) == []


def test_a_few_fixes_that_step_back_do_not_shorten_a_line():
    points = route(*snake())
    points[197:] -= 50
    assert detected(points)[0].stop >= 200


@pytest.mark.parametrize("jump", [45j, -45j, 60, -60])
@pytest.mark.parametrize("fix", [60, 75, 90])
def test_a_small_jump_neither_splits_nor_shortens_a_line(jump, fix):
    points = route(*snake(4, 1500, 120))
    piece = (np.arange(len(points)) >= fix).astype(int)
    assert lengths_m(detected(points + jump * piece, piece=piece)) == pytest.approx([1500] * 4, abs=95)


def test_steps_that_are_only_noise_do_not_bend_a_line():
    points = route(*snake(4, 200, 10), step_m=1)
    piece = np.searchsorted(np.arange(230, 400, 20), np.arange(len(points)), side="right")
    points[230:400:20] += 1.5j
    assert lengths_m(detected(points, piece=piece)) == pytest.approx([200] * 4, abs=4)


def test_hovering_does_not_split_a_line():
    points = route(0, 6000)
    hovering = noisy(np.full(40, points[100]), 1, np.random.default_rng(0))
    assert legs_m(np.insert(points, 100, hovering)) == pytest.approx([6000], abs=70)


def test_the_drift_of_a_parked_receiver_is_no_line():
    assert names(route(*snake(4, 15, 2), step_m=0.1)) == []


def test_long_oblique_approaches_are_cut_off_a_wandering_leg():
    points = route(-3500 + 800j, 0, 6000, 9500 + 800j)
    assert max(legs_m(points + 8j * np.sin(points.real / 200))) == pytest.approx(6000, abs=100)


@pytest.mark.parametrize("seed", [1001, 1012, 1024])
def test_a_winding_line_that_runs_into_a_ferry_stays_whole(seed):
    lines, truth, points = simulate("contours", seed)
    assert len(one_name_each(truth, find_lines(points.real, points.imag), 0.85)) == len(lines)


def test_a_line_resumes_after_a_swerve():
    corners = snake()
    corners[3:3] = [3400 + 200j, 3400 + 600j, 2800 + 600j, 2800 + 200j]
    assert lengths_m(detected(route(*corners))) == pytest.approx([6000] * 4, abs=70)


@pytest.mark.parametrize(
    "way", [[2500 + 6000j, 2000 + 800j], [3000 + 1300j, 3600 + 1300j, 3600 + 800j]], ids=["long away", "begun again"]
)
def test_a_line_that_was_left_has_two_passes(way):
    assert names(route(*snake()), route(6000 + 800j, 3000 + 800j, *way, 800j)) == [*FOUR, 50, 50]


def test_the_two_sides_of_a_loop_are_no_lines():
    corners = snake(6)
    out = 1500 * np.exp(0.8j)
    corners[6:6] = [6000 + 400j + out, 6200 + 200j + out, 6200 + 200j, 6000 + 600j]
    assert names(route(*corners)) == [*FOUR, 50, 60]


def test_the_straight_part_of_a_turn_is_no_tie():
    corners = snake(6, spacing_m=100)
    corners[4:4] = [200 + 100j, 200 - 300j, 200 + 800j, 200j]
    assert max(names(route(*corners))) < 9000


def test_a_block_flown_between_two_long_lines_stays():
    corners = snake(6, 30_000, 2000)
    corners[4:4] = [-1000 + 2000j, *(-1500 + 2200j + 1j * corner for corner in snake(5, 1500))]
    assert len(detected(route(*corners))) == 11


def test_a_parallel_ferry_far_aside_is_no_line():
    assert names(route(*snake(), 3000j, 6000 + 3000j)) == FOUR


def test_a_parallel_ferry_beyond_the_ends_is_no_line():
    assert names(route(*snake(), -300 + 600j, -300 + 1200j, -6000 + 1200j)) == FOUR


def test_a_much_shorter_leg_beside_a_block_is_no_line():
    assert names(route(*snake(), 920j, 1500 + 920j)) == FOUR


def test_a_line_that_was_flown_askew_between_two_turns_stays():
    corners = snake(5, spacing_m=500)
    corners[4:6] = [750j, 6000 + 1250j]
    assert len(detected(route(*corners))) == 5


def test_the_last_line_may_be_more_askew_where_all_are():
    corners = np.array(snake(6, spacing_m=600)) + 1j * np.array([0, 100, 0, 100, 0, -100, 0, -100, 0, 0, 0, 350])
    assert len(detected(route(*corners))) == 6


def test_legs_further_apart_than_any_turn_are_no_block():
    assert names(route(*snake(6, 1000, 2000))) == []


def test_a_ferry_is_cut_off_only_at_an_open_end():
    corners = snake(5)
    corners[0] = -9000
    corners[5:7] = [9000 + 400j, 9000 + 600j]
    assert lengths_m(detected(route(*corners))) == pytest.approx([6000, 6000, 9000, 9000, 6000], abs=130)


def test_an_approach_half_a_spacing_aside_is_no_part_of_a_line():
    corners = snake()
    corners[3:5] = [-1800 + 200j, -1800 + 500j, -100 + 500j, 400j]
    assert detected(route(*corners))[2].ends[0] == pytest.approx(400j, abs=70)


def test_a_reflight_that_leaves_at_a_slant_is_found():
    assert names(route(*snake()), route(300 + 400j, 2000 + 400j, 3500 + 487j)) == [*FOUR, 30]


def test_a_leg_across_a_few_of_many_lines_is_no_tie():
    assert 9010 not in names(route(*snake(12)), route(3000 - 300j, 3000 + 700j))


@pytest.mark.parametrize(
    ("north_m", "length_m", "expected"),
    [
        (400, 1500, [*FOUR, 30]),
        (400, 600, FOUR),
        (300, 1500, [10, 20, 40, 50, 30]),
        (800, 1500, [*FOUR, 50]),
        (880, 1500, FOUR),
        (880, 5500, [*FOUR, 50]),
        (1100, 5500, FOUR),
    ],
    ids=["reflight", "too short", "infill", "next", "out of place", "full length", "too far"],
)
def test_which_lone_legs_belong_to_a_block(north_m, length_m, expected):
    start = 300 + 1j * north_m
    lone = route(start - 2000 - 3000j, start, start + length_m, start + length_m + 2000 - 3000j)
    assert names(route(*snake()), lone) == expected


@pytest.mark.parametrize(
    ("start", "end", "is_tie"),
    [
        (3000 - 200j, 3100 + 1200j, True),
        (3000 - 200j, 3400 + 1200j, False),
        (3000 - 200j, 3000 + 9000j, True),
        (3000 - 200j, 3600 + 9000j, False),
        (3000 - 600j, 3000 + 300j, False),
        (60 - 200j, 60 + 1200j, False),
    ],
    ids=["across", "oblique", "square, then home", "the way home", "over two lines", "along the ends"],
)
def test_which_lone_legs_are_ties(start, end, is_tie):
    assert (9010 in names(route(*snake(6)), route(start, end))) == is_tie


@pytest.mark.parametrize(
    ("back", "count"),
    [([6000 + 200j, 200j], 2), ([6000 + 200j, 500j], 0), ([6000 + 200j, 2500 + 200j], 0), ([6000 + 3500j, 3500j], 0)],
    ids=["a pair", "not parallel", "not alike", "far apart"],
)
def test_two_legs_are_a_block_only_if_they_are_a_true_pair(back, count):
    assert len(detected(route(-4000j, 0, 6000, *back, back[-1] + 4000j))) == count


@pytest.mark.parametrize(("count", "found"), [(3, 0), (6, 6)])
def test_it_takes_many_legs_to_show_a_survey_if_the_turns_are_long(count, found):
    ferries = [-9000 - 9000j, -9000 + 20_000j]
    passes = detected(route(ferries[0], *snake(count, 3000, 2000), ferries[1]))
    assert len(passes) == found


def test_legs_that_fan_out_are_no_block():
    turned = np.exp(1j * np.radians([-9, -6, 0, 6, 9]))
    assert names(route(*np.cumsum([0, *(4000 * turned * [1, -1, 1, -1, 1])]))) == []


def test_a_flight_that_is_mostly_one_leg_is_a_line():
    assert names(route(-1000j, 0, 9000, 9000 + 1000j)) == [10]


def test_adjoining_flights_are_numbered_as_one_block():
    north = route(*snake(3, origin=-100 + 800j))
    assert names(route(*snake(3)), north) == [10, 20, 30, 40, 50, 60]


def test_the_start_of_a_procedure_turn_does_not_resume_a_line():
    """The other lines reach a little further, so two fixes of the turn's straight leg lie between their ends."""
    turn = [6000, 6300 - 300j, 6600 - 300j, 6600 - 100j, 6030 + 200j]
    points = route(0, *turn, *snake(length_m=6030)[3:], step_m=15)
    first = detected(points)[0]
    assert first.ends[1] == pytest.approx(6000, abs=10)


def test_slow_lines_after_a_fast_ferry_are_no_hovering():
    lines = np.concatenate([np.arange(0, 100, 2.0)[:: (-1) ** k] + 10j * k for k in range(6)])
    ferry = np.arange(800, 0, -15.0) * np.exp(-2.2j)
    points = np.r_[ferry, lines, lines[-1] + ferry[::-1] * np.exp(-1.5j)]
    names = find_lines(points.real, points.imag, {str(k): [[0, 10 * k], [98, 10 * k]] for k in range(6)})
    assert names[len(ferry) + 25 :: 50][:6].tolist() == list("012345")
