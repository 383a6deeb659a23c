import itertools

import numpy as np
import pytest

from flightpath.simulation.logger import held
from flightpath.simulation.navigator import add_spikes, recorded
from flightpath.stages import despike
from flightpath.stages.spikes.jumps import step_offsets
from tests.tracks import BURSTS, burst_offsets, drone, helicopter, noisy, to_ten_metres


def run(points, clock=None, **options):
    clock = np.arange(len(points)) if clock is None else clock
    found = despike(clock, points.real, points.imag, **options)
    return found, found.easting + 1j * found.northing


def flagged(found):
    return np.flatnonzero(found.spike).tolist()


@pytest.fixture(params=["tape", "gnss"])
def track(request):
    rng = np.random.default_rng(3)
    points = helicopter(rng, 4).points
    return to_ten_metres(points) if request.param == "tape" else noisy(points, 0.1, rng)


@pytest.mark.parametrize("seed", range(10))
def test_simulated_tapes(seed):
    rng = np.random.default_rng(seed)
    truth = helicopter(rng)
    points, spike = add_spikes(truth.points, 0.025, rng)
    kept = recorded(len(points), 8, rng)
    found, repaired = run(to_ten_metres(points[kept]), truth.seconds[kept])
    assert found.spike[spike[kept]].mean() >= 0.99
    assert found.spike[~spike[kept]].mean() <= 0.001
    assert np.nanmax(np.abs(repaired - truth.points[kept])) < 40
    assert not len(found.steps)


@pytest.mark.parametrize(
    "bad", [[100], [100, 101], [100, 102], [100, 103, 104, 107], [0], [1], [0, 1, 2], [-1], [-2], [-3, -2, -1]]
)
@pytest.mark.parametrize("size_m", [80, 100_000])
def test_only_the_bad_fixes_are_flagged(track, bad, size_m):
    track[bad] += size_m * np.exp(0.7j)
    assert flagged(run(track)[0]) == sorted(np.array(bad) % len(track))


@pytest.mark.parametrize("length", [4, 5, 8, 25, 60])
@pytest.mark.parametrize("start", [150, 320, 345])
@pytest.mark.parametrize("coherent", [True, False])
def test_bursts(track, length, start, coherent):
    turns = 0.1 if coherent else np.random.default_rng(length).random(length)
    track[start : start + length] += 400 * np.exp(2j * np.pi * turns)
    found, _ = run(track)
    assert flagged(found) == list(range(start, start + length))
    assert not len(found.steps)


def test_a_frozen_receiver_is_bridged(track):
    clean = track.copy()
    track[151:170] = track[150]
    found, repaired = run(track)
    assert set(range(152, 170)) <= set(flagged(found)) <= set(range(151, 170))
    assert np.abs(repaired - clean).max() < 40


def test_a_lasting_step_is_kept_and_reported(track):
    track[200:] += 120j
    found, repaired = run(track)
    assert (flagged(found), found.steps.tolist()) == ([], [200])
    assert (repaired == track).all()


def test_a_spike_at_a_step_is_not_bridged(track):
    track[200:] += 300j
    track[200] += 5000
    track[230] += 5000
    found, repaired = run(track)
    assert (flagged(found), found.steps.tolist()) == ([200, 230], [201])
    assert np.isnan(repaired[200])
    assert np.isfinite(repaired[230])


def test_fixes_without_a_position_are_bridged(track):
    clean = track.copy()
    track[[50, 90, 91]] = np.nan
    found, repaired = run(track)
    assert flagged(found) == [50, 90, 91]
    assert np.abs(repaired - clean).max() < 20


@pytest.mark.parametrize("length", [1, 5, 20, 60, 300])
def test_dropouts_anywhere_are_not_spikes(track, length):
    for start in range(250, 420, 7):
        kept = np.r_[:start, start + length : len(track)]
        found, _ = run(track[kept], kept)
        assert (flagged(found), found.steps.tolist()) == ([], []), start


@pytest.mark.parametrize("interval_s", [0.1, 1, 5, 10])
@pytest.mark.parametrize("sigma_m", [0, 0.02, 1])
def test_tight_turns_are_not_spikes(interval_s, sigma_m):
    rng = np.random.default_rng(4)
    found, _ = run(noisy(helicopter(rng, 8, interval_s=interval_s).points, sigma_m, rng))
    assert (flagged(found), found.steps.tolist()) == ([], [])


def test_square_corners_are_not_spikes():
    moves = np.tile(np.r_[[2] * 60, [2j] * 3, [-2] * 60, [2j] * 3], 4)
    found, _ = run(noisy(np.cumsum(moves), 0.02, np.random.default_rng(5)))
    assert (flagged(found), found.steps.tolist()) == ([], [])


def test_the_threshold_follows_a_drones_noise():
    rng = np.random.default_rng(6)
    points = noisy(drone(rng).points, 0.03, rng)
    bad = list(range(40, len(points), 97))
    points[bad] += 2j
    found, _ = run(points)
    assert flagged(found) == bad
    assert found.threshold_m < 1


def test_a_noisy_stretch_raises_the_threshold_only_there():
    rng = np.random.default_rng(7)
    points = noisy(drone(rng).points, 0.02, rng)
    points[1000:1500] = noisy(points[1000:1500], 0.4, rng)
    points[300] += 1.5
    assert flagged(run(points)[0]) == [300]


def test_a_given_threshold_is_the_size_of_the_spike():
    points = 30.0 * np.arange(100) + 0j
    points[[30, 60]] += [90j, 115j]
    assert flagged(run(points, threshold_m=100)[0]) == [60]


@pytest.mark.parametrize("count", range(8))
def test_short_tracks(count):
    assert flagged(run(30.0 * np.arange(count) + 0j)[0]) == []


def test_rounding_is_noise_even_where_most_steps_are_alike():
    points = to_ten_metres(np.cumsum(np.r_[[30] * 600, 30 * np.exp(1j * np.linspace(0, 9, 150)), [-30] * 600]))
    points[200] += 80j
    assert flagged(run(points)[0]) == [200]


def straight(count=200, step_m=45.0, sigma_m=0.1, seed=8):
    return noisy(step_m * np.arange(count) + 0j, sigma_m, np.random.default_rng(seed))


def test_a_few_metres_of_jitter_are_no_spike():
    points = straight()
    points[[50, 90, 91]] += [9j, -8j, 6 - 7j]
    assert flagged(run(points)[0]) == []


def test_a_parked_receiver_wanders():
    points = noisy(np.zeros(60, complex), 0.05, np.random.default_rng(8))
    points[[0, 30, 45]] += [4, 3j, 60]
    assert flagged(run(points)[0]) == [45]


def test_a_late_stamp_is_no_spike_but_a_fix_beyond_its_successor_is():
    points = straight()
    points[[50, 100]] += [35, 110]
    assert flagged(run(points)[0]) == [100]


def test_jumps_along_the_track_are_slips_even_where_they_cancel():
    out_and_back = np.r_[0:3000:30, 3000:0:-30] + 1j * np.repeat([0, 20], 100)
    found, _ = run(np.delete(out_and_back, np.r_[1:5, 70:80, 120:130]))
    assert (flagged(found), found.steps.tolist(), found.slips.tolist()) == ([], [], [1, 66, 106])


def test_a_swerve_between_sparse_fixes_is_flown():
    points = straight(step_m=500)
    points[80] += 280j
    found, _ = run(points)
    assert (flagged(found), found.steps.tolist()) == ([], [])


@pytest.mark.parametrize(("off_m", "is_burst"), [(40, False), (400, True)])
def test_a_long_burst_must_be_further_off_than_its_bridge_could_be(off_m, is_burst):
    points = straight()
    points[60:120] += 1j * off_m
    found, _ = run(points)
    assert (len(flagged(found)), found.steps.tolist()) == ((60, []) if is_burst else (0, [60, 120]))


def test_a_burst_that_hides_a_turn_gets_no_position():
    points = np.r_[
        0:3000:30, 3000 + 100 * np.exp(1j * np.linspace(-np.pi / 2, np.pi / 2, 11)) + 100j, 200j + np.r_[2970:0:-30]
    ]
    points[75:135] += 2000j
    found, repaired = run(points)
    assert flagged(found) == np.flatnonzero(np.isnan(repaired)).tolist() == list(range(75, 135))


def test_a_wrong_grid_square_is_a_burst_however_long():
    points = straight(1000)
    points[300:600] += 100_000j
    assert flagged(run(points)[0]) == list(range(300, 600))


def test_a_burst_may_change_its_offset():
    points = straight()
    points[60:90] += np.repeat([500j, -300j, 900], 10)
    assert flagged(run(points)[0]) == list(range(60, 90))


def test_both_sides_of_a_step_near_the_end_stay():
    points = straight()
    points[-6:] += 900j
    found, _ = run(points)
    assert (flagged(found), found.steps.tolist()) == ([], [194])


def test_short_lines_flown_in_racetrack_order_are_no_bursts():
    rows = [0, 1200, 200, 1400, 400, 1600]
    points = np.concatenate([np.r_[0:1500:30][:: (-1) ** k] + 1j * north for k, north in enumerate(rows)])
    assert flagged(run(noisy(points, 0.1, np.random.default_rng(8)))[0]) == []


def test_good_fixes_between_alike_spikes_stay():
    points, bad = straight(), [50, 51, 53, 54, 57, 58, 59]
    points[bad] += 100_000j
    assert flagged(run(points)[0]) == bad


def test_a_tape_with_many_spikes_is_not_taken_for_a_noisy_one():
    rng = np.random.default_rng(1007)
    truth = helicopter(rng)
    points, spike = add_spikes(truth.points, 0.1, rng)
    kept = recorded(len(points), 8, rng)
    found, _ = run(to_ten_metres(points[kept]), truth.seconds[kept])
    assert (found.spike != spike[kept]).sum() <= 1


def test_held_fixes_are_interpolated_and_no_spikes():
    truth = helicopter(np.random.default_rng(8), 1, interval_s=0.2).points[:2001]
    found, repaired = run(held(truth, 5))
    assert (flagged(found), found.held.sum()) == ([], 1600)
    assert np.abs(repaired - truth).max() < 1


@pytest.mark.parametrize("kept", [2, 20])
@pytest.mark.parametrize("askew_m", [0, 20])
def test_gaps_on_both_sides_of_a_turn_enclose_no_burst(kept, askew_m):
    out, back = 30.0 * np.r_[:60, 90 : 90 + kept // 2] + 0j, 30.0 * np.r_[89 + kept // 2 : 89 : -1, 55:0:-1] + 60j
    out[60:] -= 1j * askew_m
    assert flagged(run(noisy(np.r_[out, back], 0.1, np.random.default_rng(8)))[0]) == []


def test_rounding_that_repeats_a_slow_fix_is_no_freeze():
    points = np.round(drone(np.random.default_rng(8), 2, interval_s=0.4).points)
    assert flagged(run(points)[0]) == []


def test_a_dropout_can_hide_a_whole_orbit():
    points = straight(step_m=3)
    found, _ = run(points + 40j * (np.arange(200) >= 100), np.r_[:100, 130:230])
    assert (flagged(found), found.steps.tolist()) == ([], [])


def test_a_sidestep_between_sparse_fixes_is_flown():
    found, _ = run(straight(step_m=1000) + 900j * (np.arange(200) >= 100))
    assert (flagged(found), found.steps.tolist()) == ([], [])


def test_a_spike_of_three_steps_is_found_however_sparse_the_fixes():
    points = straight(step_m=5000)
    points[80] += 15_000j
    assert flagged(run(points)[0]) == [80]


def test_a_shifted_stretch_of_a_tape_need_not_come_back_exactly():
    points = to_ten_metres(straight(step_m=32))
    points[60:] += np.repeat([90j, 0], [20, 120])
    assert flagged(run(points)[0]) == list(range(60, 80))


def test_bent_gaps_on_the_way_out_and_back_enclose_no_burst():
    out = 30.0 * np.r_[:60, 80:100] + 150j * (np.arange(80) >= 60)
    back = 30.0 * np.r_[99:79:-1, 55:0:-1] + 190j + -150j * (np.arange(75) >= 20)
    assert flagged(run(noisy(np.r_[out, back], 3, np.random.default_rng(8)))[0]) == []


@pytest.mark.parametrize(("last_move", "is_spike"), [(300 + 70j, False), (300 + 200j, True), (80_000, True)])
def test_the_last_fix_may_lie_beyond_a_gap(last_move, is_spike):
    points = straight()
    assert flagged(run(np.r_[points, points[-1] + last_move])[0]) == [200] * is_spike


def test_a_record_written_twice_is_a_slip_of_the_clock():
    points = straight()
    found, _ = run(np.r_[points[:100], points[99] - 0.2, points[100:]])
    assert (flagged(found), found.steps.tolist(), found.slips.tolist()) == ([], [], [100])


def test_good_fixes_between_a_burst_and_a_dropout_stay():
    rng = np.random.default_rng(1004)
    truth = helicopter(rng)
    points, spike = add_spikes(truth.points, 0.1, rng)
    kept = recorded(len(points), 8, rng)
    assert not run(to_ten_metres(points[kept]), truth.seconds[kept])[0].spike[~spike[kept]].any()


def test_centimetres_are_no_spike_on_any_track():
    points = straight(2000, step_m=0.1, sigma_m=0.002)
    points[[500, 900]] += [0.3j, 0.8j]
    assert flagged(run(points)[0]) == [900]


def test_a_spike_in_a_gap_is_not_replaced_by_a_guess():
    points = straight()
    points[100:] += 240
    points[100] += 100j - 120
    found, repaired = run(points)
    assert flagged(found) == np.flatnonzero(np.isnan(repaired)).tolist() == [100]


def test_a_burst_that_wanders_between_its_jumps_goes_whole():
    for rng in map(np.random.default_rng, range(20)):
        points = straight()
        offsets = 40 * 20 ** rng.random(10) * np.exp(2j * np.pi * rng.random(10))
        points[60:80] += np.repeat(offsets, 2) + rng.normal(0, 20, 20)
        assert run(points)[0].spike[60:80].all()


def test_the_offset_of_a_step_leaves_out_what_was_flown_in_a_turn_or_a_hole():
    clock = np.arange(60.0)
    points = 1000 * np.exp(1j * clock / 20) + np.repeat([0, 35j, 0], 20)
    points[[0, 38, 39]] = np.nan
    offsets = step_offsets(clock, points, np.array([1, 20, 40]))
    assert np.isnan(offsets[0])
    np.testing.assert_allclose(offsets[1:], [35j, -35j], atol=3)


@pytest.mark.parametrize("length", [2, 3, 10, 20])
@pytest.mark.parametrize("steps_off", [3.2, 30])
def test_a_shifted_burst_is_found_in_any_direction(length, steps_off):
    for degrees in range(0, 360, 15):
        points = to_ten_metres(straight(step_m=42) * np.exp(0.3j))
        points[80 : 80 + length] += 42 * steps_off * np.exp(1j * np.radians(degrees))
        found, _ = run(points)
        assert (flagged(found), found.steps.tolist()) == (list(range(80, 80 + length)), []), degrees


@pytest.mark.parametrize("kind", BURSTS)
@pytest.mark.parametrize("apart", [53, 90])
def test_bursts_on_lines_and_in_turns(kind, apart):
    rng = np.random.default_rng(11)
    points = helicopter(rng).points
    offsets = burst_offsets(points, kind, rng, apart)
    found, _ = run(to_ten_metres(points + offsets))
    assert found.spike[offsets != 0].mean() >= 0.995
    assert not found.spike[offsets == 0].any()


def test_the_track_between_alike_bursts_is_not_taken_for_one():
    points = straight(400)
    bad = np.arange(400) % 53 >= 43
    points[bad] += 300j
    assert run(points)[0].spike.tolist() == bad.tolist()


def test_two_fixes_far_off_and_almost_in_line_with_the_track_are_spikes():
    points = to_ten_metres(straight(step_m=88) * np.exp(-0.85j))
    points[[60, 61]] -= [880j, 590j]
    found, _ = run(points)
    assert (flagged(found), found.steps.tolist()) == ([60, 61], [])


def test_a_few_fixes_between_two_splices_stay():
    points = straight()
    points[100:] += 400j
    points[104:] -= 150j + 300
    found, _ = run(points)
    assert (flagged(found), found.steps.tolist()) == ([], [100, 104])


def test_a_burst_with_records_missing_at_its_end():
    points = straight()
    points[60:75] += 400j
    assert flagged(run(np.delete(points, np.r_[75:82]))[0]) == list(range(60, 75))


def test_a_burst_may_run_across_a_break():
    points = straight()
    points[100:] += 5000j
    points[92:110] += 300j
    assert flagged(run(points, breaks=[100])[0]) == list(range(92, 110))


def test_a_burst_that_hides_a_turn_jumps_ahead_twice():
    points = np.r_[0:3000:30, 3000 + 100j - 100j * np.exp(1j * np.linspace(0, np.pi, 11)), 200j + np.r_[2970:0:-30]]
    points[95:115] += 300 + 120j
    assert flagged(run(points)[0]) == list(range(95, 115))


def test_a_spike_takes_no_good_fixes_along_to_a_step():
    points = straight()
    points[100:] += 400j
    points[105] -= 2000j
    found, _ = run(points)
    assert (flagged(found), found.steps.tolist()) == ([105], [100])


def test_lines_flown_out_and_back_without_their_turns_are_no_bursts():
    rows = [0, 1200, 50, 1250, 100, 1300]
    points = np.concatenate([np.r_[0:1500:30][:: (-1) ** k] + 1j * north for k, north in enumerate(rows)])
    assert flagged(run(noisy(points, 0.1, np.random.default_rng(8)))[0]) == []


@pytest.mark.parametrize("seed", range(5))
def test_a_slow_drones_scatter_is_no_lasting_step(seed):
    rng = np.random.default_rng(seed)
    points = straight(900, step_m=1.2, sigma_m=0.04)
    bad = 400 + np.flatnonzero(rng.random(100) < 0.3)
    points[bad] += rng.uniform(1, 2.5, len(bad)) * np.exp(2j * np.pi * rng.random(len(bad)))
    assert run(points)[0].steps.tolist() == []


@pytest.mark.parametrize("seed", range(5))
def test_a_slow_drones_scatter_is_no_burst_that_loses_its_positions(seed):
    rng = np.random.default_rng(seed)
    points = noisy(np.cumsum(np.repeat([1.2, 1.2j, -1.2], [500, 8, 400])), 0.04, rng)
    bad = 340 + np.flatnonzero(rng.random(160) < 0.35)
    points[bad] += rng.uniform(0.5, 2.5, len(bad)) * np.exp(2j * np.pi * rng.random(len(bad)))
    assert np.isnan(run(points)[1]).sum() <= 3


def test_a_spike_does_not_take_the_one_good_fix_before_a_step():
    points = straight()
    points[100:] += 400j
    points[98] -= 2000j
    found, _ = run(points)
    assert (flagged(found), found.steps.tolist()) == ([98], [100])


@pytest.mark.parametrize("offset_m", [-100, -120 + 40j, 60 + 50j, 70 + 55j])
def test_a_step_and_a_gap_straight_ahead_prove_no_burst(offset_m):
    points = straight()
    points[60:] += offset_m
    found, _ = run(np.delete(points, np.r_[75:83]))
    assert (flagged(found), found.steps.tolist()) == ([], [60])


def test_a_step_and_a_gap_far_apart_enclose_no_burst():
    points = straight()
    points[60:] -= 100
    found, _ = run(np.delete(points, np.r_[110:118]))
    assert (flagged(found), found.steps.tolist()) == ([], [60])


def test_a_burst_that_comes_back_exactly_beats_one_that_ends_in_a_gap():
    points = straight()
    points[60:75] += 160 - 25j
    assert flagged(run(np.delete(points, np.r_[80:90]))[0]) == list(range(60, 75))


@pytest.mark.parametrize("step", [85, 115])
def test_the_end_of_a_line_stays_beyond_a_splice(step):
    points = straight()
    points[100:] += 5000j
    points[step:] += 300j
    found, _ = run(points, breaks=[100])
    assert (flagged(found), found.steps.tolist()) == ([], [step])


@pytest.mark.parametrize("missing", [1, 2])
def test_a_turn_that_crosses_its_own_entry_is_flown(missing):
    moves = 28 * np.exp(-1j * np.r_[np.zeros(100), np.linspace(0, 1.5 * np.pi, 21), np.full(100, 1.5 * np.pi)])
    for start, degrees in itertools.product((100, 102, 105), range(0, 360, 15)):
        points = noisy(np.cumsum(moves), 0.3, np.random.default_rng(8))
        points[start:] += 18 * np.exp(1j * np.radians(degrees))  # a change of satellites
        assert flagged(run(np.delete(points, 119 + np.arange(missing)))[0]) == []


def flown(*links):
    """A track that starts with 40 links of 25 m. Each further link has its length, and its turn in degrees."""
    lengths_m, turns = np.array([(25, 0)] * 40 + list(links) + [(25, 0)] * 40).T
    return noisy(np.cumsum(lengths_m * np.exp(1j * np.radians(turns.cumsum()))), 0.2, np.random.default_rng(8))


def test_a_line_stays_where_the_turns_at_both_its_ends_lack_fixes():
    first_turn = [(25, 11), (27, 19), (56, 26), (28, 27), (81, 34), (26, 37), (25, 10)]
    second_turn = [(45, 31), (56, 86), (25, 66), (25, 13)]
    assert flagged(run(flown(*first_turn, *[(25, 0)] * 24, *second_turn))[0]) == []


def test_a_turn_that_lacks_most_of_its_fixes_is_not_scattered():
    assert flagged(run(flown((73, 10), (95, 50), (50, 45), (95, 45), (25, 30)))[0]) == []


def test_a_burst_across_the_turn_between_two_delivered_lines():
    points = noisy(np.r_[0:3000:30, 1000j + np.r_[3000:0:-30]], 0.1, np.random.default_rng(8))
    points[92:108] += 600 + 130j
    assert flagged(run(points, breaks=[100])[0]) == list(range(92, 108))


@pytest.mark.parametrize("seed", range(8))
def test_two_spikes_in_sparse_turns_do_not_enclose_a_burst(seed):
    rng = np.random.default_rng(seed)
    points = np.cumsum(2500 * np.exp(1j * np.cumsum(rng.normal(0, 0.3, 2000))))
    bad = np.arange(2000) % 25 == 12
    points[bad] += 9000 * np.exp(2j * np.pi * rng.random(bad.sum()))
    assert not run(points)[0].spike[~bad].any()


def test_a_spike_beside_two_gaps_takes_no_good_fixes_along():
    points = straight()
    points[100:] += 100
    points[104:] += 175 - 22j
    points[99] += 900j
    assert flagged(run(points)[0]) == [99]


@pytest.mark.parametrize("seed", range(10))
def test_a_shifted_burst_may_be_noisy_too(seed):
    rng = np.random.default_rng(seed)
    points = straight()
    points[60:78] = noisy(points[60:78] + 150j, 9, rng)
    assert flagged(run(points)[0]) == list(range(60, 78))


@pytest.mark.parametrize("kind", ["noisy", "scattered"])
def test_long_bursts_of_a_few_links_go_whole(kind):
    rng = np.random.default_rng(5)
    points = straight(6000, step_m=30)
    bad = np.arange(6000) % 100 // 28 == 1
    points[bad] = noisy(points[bad] + 80j, 8, rng) if kind == "noisy" else noisy(points[bad], 80, rng)
    found, _ = run(points)
    assert found.spike[bad].mean() > 0.95
    assert not found.spike[~bad].any()


@pytest.mark.parametrize("lost", [np.r_[45:60], np.r_[64:72], np.r_[64:94]])
def test_a_burst_beside_a_dropout(lost):
    points = straight()
    points[60:64] += 120j
    clock = np.delete(np.arange(200), lost)
    found, _ = run(points[clock], clock)
    assert (clock[found.spike].tolist(), found.steps.tolist()) == ([60, 61, 62, 63], [])


def test_a_step_beside_a_dropout_stays():
    points = straight()
    points[60:] += 120j
    clock = np.delete(np.arange(200), np.r_[64:72])
    found, _ = run(points[clock], clock)
    assert (flagged(found), found.steps.tolist()) == ([], [60])


def test_the_start_of_a_line_stays_where_a_dropout_may_hide_the_end_of_a_burst():
    points = straight(300)
    points[100:] += 5000j
    points[115:119] += 120j
    points[140:] += 200j
    clock = np.delete(np.arange(300), np.r_[119:140])
    assert not run(points[clock], clock, breaks=[100])[0].spike[:115].any()


def test_a_receiver_may_freeze_on_the_first_fix_after_a_pause():
    points = straight()
    points[100:] = 200j + points[99::-1]
    points[100:109] = points[100]
    found, _ = run(points, np.r_[:100, 160:260], breaks=[100])
    assert flagged(found) == list(range(101, 109))
