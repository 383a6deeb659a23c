import numpy as np
import pandas as pd
import pytest

from flightpath.errors import ArgumentError
from flightpath.geodesy import convert
from flightpath.stages import smooth
from flightpath.stages.noise import resolution_of
from tests.stages.test_drift import rms
from tests.tracks import drone, helicopter, noisy, to_ten_metres


def smoothed(clock, points, **options):
    found = smooth(clock, points.real, points.imag, **options)
    return found.easting + 1j * found.northing, found.error_m


def square_corners(interval_s):
    """A drone at 5 m/s that turns on the spot, and which of its fixes are at a corner."""
    corners = np.array([60j * k + corner for k in range(6) for corner in (0, 200, 200 + 30j, 30j)])
    reached_s = np.r_[0, np.cumsum(np.abs(np.diff(corners)))] / 5
    clock = np.arange(0, reached_s[-1], interval_s)
    return clock, np.interp(clock, reached_s, corners), np.searchsorted(clock, reached_s[1:-1] - 1e-6)


def real_track(path, longitude, latitude, grid):
    table = pd.read_csv(path)
    found = convert(table[longitude].to_numpy(), table[latitude].to_numpy(), "WGS84", grid)
    return table, found.easting + 1j * found.northing


def ranger(shared):
    return real_track(shared / "data/ranger/flight.csv", "Lon_deg", "Lat_deg", "EPSG:32753")[1]


@pytest.fixture
def tape():
    truth = helicopter(np.random.default_rng(0), 3)
    return truth.seconds, truth.points, to_ten_metres(truth.points)


@pytest.mark.parametrize("azimuth", [0, 33, 45, 90])
def test_rounding_is_taken_out_on_a_turned_grid(azimuth):
    truth, turn = helicopter(np.random.default_rng(azimuth), 6, azimuth), np.exp(0.05j)
    points, error_m = smoothed(truth.seconds, to_ten_metres(truth.points) * turn + 5e6j)
    miss_m = np.abs(points - 5e6j - truth.points * turn)
    assert rms(miss_m) < 2.4
    assert miss_m.max() < 8
    assert rms(error_m) == pytest.approx(rms(miss_m), rel=0.3)


def test_a_slow_track_does_not_follow_the_stairs_of_its_rounding():
    truth = drone(np.random.default_rng(0), 4, interval_s=0.1)
    points, error_m = smoothed(truth.seconds, to_ten_metres(truth.points))
    assert rms(np.abs(points - truth.points)) < 1.5
    assert error_m.max() < 4.1


def test_only_a_lattice_counts_as_rounding(tape):
    _, truth, points = tape
    assert resolution_of(points * np.exp(1j)) == pytest.approx(10)
    circle, stop_and_go = 500 * np.exp(0.1j * np.arange(500)), 5 * np.cumsum(np.arange(9000) % 200 < 100) + 0j
    assert [resolution_of(track) for track in (truth, circle, stop_and_go, square_corners(1)[1])] == [0] * 4


def test_a_stated_resolution_smooths_a_track_too_short_to_show_it():
    clock = np.arange(15)
    truth = (31.7 + 4.3j) * clock
    assert (smoothed(clock, to_ten_metres(truth))[0] == to_ten_metres(truth)).all()
    assert rms(np.abs(smoothed(clock, to_ten_metres(truth), resolution_m=10)[0] - truth)) < 1.5


@pytest.mark.parametrize(
    ("interval_s", "kept", "limit_m"), [(0.02, 1, 0.35), (0.1, 1, 0.6), (0.1, 0.2, 1.1), (2, 1, 2)]
)
def test_any_sampling(interval_s, kept, limit_m):
    rng = np.random.default_rng(1)
    truth = helicopter(rng, 1 if interval_s < 1 else 6, interval_s=interval_s)
    keep = rng.random(len(truth.points)) < kept
    points, error_m = smoothed(truth.seconds[keep], noisy(truth.points[keep], 2, rng))
    miss_m = rms(np.abs(points - truth.points[keep]))
    assert miss_m < limit_m
    assert rms(error_m) == pytest.approx(miss_m, rel=0.3)


@pytest.mark.parametrize("unit", [1e-3, 1e3])
def test_the_clock_may_have_any_unit(tape, unit):
    clock, _, points = tape
    assert smoothed(1e6 + clock * unit, points)[0] == pytest.approx(smoothed(clock, points)[0], abs=0.01)


@pytest.mark.parametrize("interval_s", [0.2, 1])
def test_square_corners_are_not_cut(interval_s):
    clock, truth, corners = square_corners(interval_s)
    miss_m = np.abs(smoothed(clock, noisy(truth, 0.5, np.random.default_rng(2)))[0] - truth)
    assert rms(miss_m) < 0.4
    assert rms(miss_m[corners]) < 0.9


@pytest.mark.parametrize("interval_s", [0.1, 1, 5])
def test_centimetre_gnss_stays(interval_s):
    rng = np.random.default_rng(3)
    truth = drone(rng, 4, interval_s=interval_s)
    points = noisy(truth.points, 0.02, rng)
    assert (smoothed(truth.seconds, points)[0] == points).all()


def test_precise_fixes_stay_beside_rough_ones(tape):
    clock, truth, _ = tape
    points = noisy(truth, np.where(clock < 400, 0.01, 2), np.random.default_rng(4))
    found = smoothed(clock, points)[0]
    assert (found[:400] == points[:400]).all()
    assert rms(np.abs(found - truth)[650:]) < 1.5


def test_a_doubtful_clock_moves_no_position(tape):
    clock, truth, _ = tape
    rng = np.random.default_rng(8)
    culled = truth[rng.random(len(truth)) < 0.7]
    assert np.abs(smoothed(clock + rng.uniform(-0.1, 0.1, len(clock)), truth)[0] - truth).max() < 0.3
    assert np.abs(smoothed(np.arange(len(culled)), culled)[0] - culled).max() < 0.3


def test_no_fix_moves_further_than_its_noise_explains(tape):
    _, _, points = tape
    clock = np.cumsum(np.random.default_rng(9).choice([1, 1, 1, 2, 30, 1e-5], len(points)))
    assert np.abs(smoothed(clock, points)[0] - points).max() < 25


def test_circling_is_no_noise():
    clock = 3 * np.arange(500)
    points = 80 * np.exp(2j * np.pi * clock / 20) + 4 * clock
    assert (smoothed(clock, points)[0] == points).all()


def test_the_wander_between_sparse_fixes_is_no_noise():
    clock = 20 * np.arange(300)
    points = noisy(50 * clock, 10, np.random.default_rng(5))
    assert (smoothed(clock, points)[0] == points).all()


@pytest.mark.parametrize("kind", ["break", "gap", "nan"])
def test_a_small_jump_at_a_break_or_outage_keeps_its_size(kind):
    clock = np.arange(4000.0)
    truth = 3 * clock + 6j * (clock >= 2000)
    points, missing = noisy(truth, 2, np.random.default_rng(6)), (clock > 1985) & (clock < 2000)
    if kind == "gap":
        clock, truth, points = clock[~missing], truth[~missing], points[~missing]
    elif kind == "nan":
        points[missing] = np.nan
    found, error_m = smoothed(clock, points, breaks=[2000] * (kind == "break"))
    assert np.nanmax(np.abs(found - truth)) < 1
    assert (np.isnan(found) == np.isnan(points)).all()
    assert (np.isnan(error_m) == np.isnan(points)).all()
    assert error_m[clock == 2000] > 1.5 * np.nanmedian(error_m)


def test_a_change_of_rate_is_no_outage():
    clock = np.r_[np.arange(0, 100, 0.05), np.arange(100, 600)]
    found = smoothed(clock, noisy(30 * clock, 2, np.random.default_rng(7)))[0]
    assert rms(np.abs(found - 30 * clock)[-500:]) < 1


@pytest.mark.parametrize("size_m", [100, 80_000])
def test_a_spike_or_step_that_was_not_marked_does_not_spread(tape, size_m):
    clock, truth, points = tape
    moved = size_m * ((clock == 300) | (clock >= 600))
    miss_m = np.abs(smoothed(clock, points + moved)[0] - truth - moved)
    assert miss_m.max() < 15
    assert rms(miss_m) < 3


def test_bridged_fixes_do_not_pull_on_the_track(tape):
    clock, truth, points = tape
    short, long = (clock >= 100) & (clock < 104), (clock >= 500) & (clock < 540)
    points = points + 25 * short
    found, error_m = smoothed(clock, points, bridged=short | long)
    assert np.abs(found - truth)[90:115].max() < 4
    assert (found[long] == points[long]).all()
    assert error_m[520] > 2 * error_m[102] > 0


@pytest.mark.parametrize("count", range(6))
@pytest.mark.parametrize("value", [5.0, np.nan])
def test_next_to_nothing(count, value):
    np.testing.assert_array_equal(smooth(np.arange(count), value, value).easting, np.full(count, value))


@pytest.mark.parametrize("options", [{"breaks": [9]}, {"bridged": [True]}, {"resolution_m": -1}])
def test_wrong_arguments_are_named(options):
    with pytest.raises(ArgumentError, match=next(iter(options))):
        smooth([0, 1, 2], [0, 1, 2], [0, 0, 0], **options)


@pytest.mark.realdata
def test_a_real_helicopter(shared):
    truth = ranger(shared)[:6000]
    assert (smoothed(np.arange(6000), truth)[0] == truth).all()
    miss_m = np.abs(smoothed(np.arange(6000), to_ten_metres(truth))[0] - truth)
    assert rms(miss_m) < 2
    assert miss_m.max() < 7
