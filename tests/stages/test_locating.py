import numpy as np
import pytest

from flightpath.errors import ArgumentError
from flightpath.simulation.patterns import fly
from flightpath.stages import find_lines, locate
from flightpath.stages.locating import Locator
from tests.stages.test_drift import rms
from tests.stages.test_smoothing import real_track
from tests.tracks import helicopter, noisy, to_ten_metres


def placed(clock, points, when, **options):
    found = locate(clock, points.real, points.imag, when, **options)
    return found.easting + 1j * found.northing


def anomaly_apart_m(rng, record=lambda points: points, corrected=True):
    """How far apart a simulated anomaly is found on a line flown there and back, with a fix a second.

    The bird is 30 m behind and 4 m to the right, and its 50 readings a second are stamped 0.3 s late.
    """
    line = 1500 * np.exp(2j * np.pi * rng.random()) * np.array([-1, 1])
    truth = fly({1: line, 2: line}, [1, 2], 1.5 * line[0], rng, interval_s=0.02, wander_m=3)
    bird = truth.points + (-30 - 4j) * np.exp(1j * np.angle(np.gradient(truth.points)))
    field = np.exp(-(((bird / line[1] * 1500).real / 40) ** 2))
    options = {"lag_s": 0.3, "forward_m": -30, "right_m": 4} if corrected else {}
    found = placed(truth.seconds[::50], record(truth.points[::50]), truth.seconds + 0.3, **options)
    # The pilot's wander is real, so each pass is measured from where the bird really was.
    there, back = (np.average((found - bird)[truth.line == k], weights=field[truth.line == k]) for k in (1, 2))
    return abs(there - back)


def skyhub_miss_m(shared):
    """How far each 10 Hz position on a line is from where a tenth of the fixes put it."""
    table, points = real_track(shared / "data/tracks/skyhub.csv", "Longitude", "Latitude", "EPSG:32635")
    seconds = table["Elapsed"].to_numpy() / 1000
    return np.abs(placed(seconds[::10], points[::10], seconds) - points)[find_lines(points.real, points.imag) != ""]


def test_lag_and_offsets_have_the_right_sign():
    clock = np.arange(10)
    assert placed(clock, 50j * clock, [5], lag_s=0.5, forward_m=-30, right_m=4) == pytest.approx([4 + 195j])
    assert placed(clock, -50 * clock + 0j, [5], lag_s=-1, forward_m=2, right_m=4) == pytest.approx([-302 + 4j])


def test_a_turn_is_followed_on_a_curve():
    clock, when = np.arange(60), np.linspace(1, 58, 999)
    circle = 100 * np.exp(0.3j * when)
    assert np.abs(placed(clock, 100 * np.exp(0.3j * clock), when) - circle).max() < 0.1
    assert np.abs(placed(clock, 100 * np.exp(0.3j * clock), when, right_m=10) - 1.1 * circle).max() < 0.1


def test_an_anomaly_flown_both_ways_lands_in_one_place():
    assert anomaly_apart_m(np.random.default_rng(0)) < 0.1
    assert anomaly_apart_m(np.random.default_rng(0), corrected=False) > 70


@pytest.mark.parametrize("interval_s", [0.1, 1])
@pytest.mark.parametrize("record", [to_ten_metres, lambda points: noisy(points, 2, np.random.default_rng(1))])
def test_the_direction_is_steady_on_a_rough_track(record, interval_s):
    truth = helicopter(np.random.default_rng(1), 2, interval_s=interval_s)
    points = record(truth.points)
    ahead = placed(truth.seconds, points, truth.seconds, forward_m=1) - points
    assert rms(np.angle(ahead / np.gradient(truth.points), deg=True)[truth.line > 0]) < 1.5


@pytest.mark.parametrize("noise_m", [0, 0.02, 1])
def test_a_hovering_aircraft_keeps_its_direction(noise_m):
    clock = np.arange(3000.0)
    speed = np.interp(clock, [1000, 1020, 1100, 1120], [0, 30, 30, 0]) * 1j
    speed += np.interp(clock, [2000, 2020], [0, 30])
    points = noisy(np.cumsum(speed) + 3 * np.sin(clock / 9), noise_m, np.random.default_rng(2))
    ahead = placed(clock, points, clock, forward_m=1) - points
    assert np.abs(ahead[:1995] - 1j).max() < 0.3
    assert np.abs(ahead[2010:] - 1).max() < 0.3


def test_a_track_that_never_moves_has_no_direction():
    clock = np.arange(200)
    points = noisy(0.05 * clock, 0.02, np.random.default_rng(3))
    assert locate(clock, points.real, points.imag, [50.5]).status.tolist() == ["ok"]
    found = locate(clock, points.real, points.imag, [50.5], right_m=1)
    assert found.status.tolist() == ["no_direction"]
    assert np.isnan(found.easting).all()


def troubled():
    """No position up to 1 s, at 8 s and from 31 to 39 s; no record from 21 to 25 s; a step before 15 s."""
    clock = np.r_[0:21, 26:50].astype(float)
    points = 30 * clock + 500j * (clock >= 15)
    points[(clock <= 1) | (clock == 8) | ((clock > 30) & (clock < 40))] = np.nan
    return clock, points.real, points.imag


@pytest.mark.parametrize(
    ("when", "status", "nearest"),
    [
        (np.nan, "no_time", -1), (-0.1, "outside_flight", 2), (49.1, "outside_flight", 44), (0.5, "outage", 2),
        (8.2, "ok", 9), (13.5, "ok", 13), (14, "ok", 14), (14.4, "step", 14), (15, "ok", 15), (15.5, "ok", 15),
        (20, "ok", 20), (24, "outage", 21), (34, "outage", 25), (49, "ok", 44),
    ],
)  # fmt: skip
def test_a_reading_without_a_position_says_why(when, status, nearest):
    found = locate(*troubled(), [when], breaks=[15], forward_m=1)
    assert (found.status[0], found.nearest[0]) == (status, nearest)
    expected = (30 * when + 1, 500 * (when >= 15)) if status == "ok" else (np.nan, np.nan)
    assert (found.easting[0], found.northing[0]) == pytest.approx(expected, nan_ok=True, abs=1e-6)


def test_the_longest_gap_follows_the_sampling_or_the_caller():
    clock = np.array([0, 20, 40, 80, 100, 160, 180])
    assert locate(clock, 50 * clock, 0, [10, 60, 130]).status.tolist() == ["ok", "ok", "outage"]
    assert locate(clock, 50 * clock, 0, [10, 60], max_gap_s=20).status.tolist() == ["ok", "outage"]


def test_a_reading_at_the_end_of_the_flight_survives_rounding():
    clock = 1.7e9 + 0.1 * np.arange(1, 4)
    for lag_s in np.arange(1, 30) / 100:
        assert set(locate(clock, [0, 1, 2], 0, np.round(clock + lag_s, 2), lag_s=lag_s).status) == {"ok"}


def test_blocks_and_order_change_nothing():
    rng = np.random.default_rng(4)
    when = rng.uniform(-5, 55, 1000)
    flight = Locator(*troubled(), lag_s=0.3, forward_m=-30, breaks=[15])
    whole, order = flight.place(when), rng.permutation(1000)
    blocks = [flight.place(block) for block in np.split(when[order], [0, 1, 7, 400])]
    for name, values in vars(whole).items():
        np.testing.assert_array_equal(np.concatenate([getattr(block, name) for block in blocks]), values[order])


@pytest.mark.parametrize(
    ("easting", "status"), [([], "outside_flight"), ([np.nan] * 2, "outage"), ([5], "no_direction"), ([5, 9], "ok")]
)
def test_next_to_no_flight(easting, status):
    assert locate(np.arange(len(easting)), easting, 0, [0], forward_m=1).status.tolist() == [status]


@pytest.mark.parametrize("options", [{"lag_s": np.nan}, {"right_m": np.inf}, {"max_gap_s": 0}, {"when": [[1]]}])
def test_wrong_arguments_are_named(options):
    with pytest.raises(ArgumentError, match=next(iter(options))):
        locate([0, 1, 2], [0, 1, 2], [0, 0, 0], **{"when": [1]} | options)


@pytest.mark.realdata
def test_a_drone_gets_its_own_positions_back(shared):
    assert np.sqrt(np.mean(skyhub_miss_m(shared) ** 2)) < 0.05
