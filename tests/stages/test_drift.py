import numpy as np
import pytest

from flightpath.errors import ArgumentError
from flightpath.simulation.navigator import Faults
from flightpath.stages import correct_drift, smooth
from flightpath.stages.drift import error_model
from flightpath.stages.drift.estimate import Estimate
from tests.tracks import drifting, helicopter, noisy

DOPPLER = Faults(heading_deg=0.7, scale_percent=0.6, walk_m=0.4)


def correct(flight, method, smoothed=False, **options):
    """The result, and each position's distance from the truth."""
    truth, tape, index, known, is_update = flight
    noise_m = 2.9
    if smoothed:
        track = smooth(truth.seconds, tape.real, tape.imag, breaks=index[is_update])
        tape, noise_m = track.easting + 1j * track.northing, track.noise_m
    control = index, known.real, known.imag, is_update
    found = correct_drift(truth.seconds, tape.real, tape.imag, *control, method, noise_m=noise_m, **options)
    return found, np.abs(tape + found.drift_easting + 1j * found.drift_northing - truth.points)


def rms(values):
    return np.sqrt(np.nanmean(values**2))


def mean_errors(faults, checkpoints=20):
    flights = [drifting(np.random.default_rng(seed), faults, checkpoints) for seed in range(10)]
    return [np.mean([rms(correct(flight, method)[1]) for flight in flights]) for method in ("linear", "doppler")]


def test_doppler_beats_linear():
    linear, doppler = mean_errors(DOPPLER)
    assert doppler <= 8 < linear


@pytest.mark.parametrize(("faults", "checkpoints"), [(Faults(walk_m=1.5), 20), (Faults(walk_m=1.5), 6), (DOPPLER, 3)])
@pytest.mark.slow
def test_doppler_does_no_harm(faults, checkpoints):
    linear, doppler = mean_errors(faults, checkpoints)
    assert doppler <= 1.1 * linear


def test_the_instruments_faults_are_recovered():
    found, error = correct(drifting(np.random.default_rng(1), DOPPLER), "doppler")
    assert (found.heading_error_deg, found.scale_error_percent) == pytest.approx((0.7, 0.6), abs=0.1)
    assert rms(found.miss_m["doppler"]) < rms(found.miss_m["linear"])
    assert rms(found.error_m) == pytest.approx(rms(error), rel=0.3)


def test_few_checkpoints_fall_back_to_linear():
    found, _ = correct(drifting(np.random.default_rng(1), DOPPLER, 3), "doppler")
    assert found.method == "linear"
    assert "needs 5 checkpoints" in found.fallback


def test_linear_passes_through_the_checkpoints():
    flight = drifting(np.random.default_rng(2), DOPPLER)
    found, _ = correct(flight, "linear")
    _, tape, index, known, _ = flight
    assert (tape + found.drift_easting + 1j * found.drift_northing)[index] == pytest.approx(known, abs=0.001)
    assert not found.misread.any()


@pytest.mark.parametrize(("smoothed", "limit_m"), [(False, 7.0), (True, 5.3)])
def test_doppler_knows_its_error(smoothed, limit_m):
    results = [correct(drifting(np.random.default_rng(seed), DOPPLER), "doppler", smoothed) for seed in range(10)]
    true_m, stated_m = np.mean([(rms(error), rms(found.error_m)) for found, error in results], axis=0)
    assert true_m < limit_m
    assert stated_m == pytest.approx(true_m, rel=0.15)


def read_badly(gain, error_m, count=100):
    """A track without noise or random walk, and checkpoints that scatter by `error_m`."""
    rng = np.random.default_rng(3)
    truth = helicopter(rng)
    index = np.linspace(0, len(truth.points) - 1, count).astype(int)
    return truth, truth.points * gain, index, noisy(truth.points[index], error_m, rng), np.zeros(count, bool)


@pytest.mark.parametrize("gain", [1.01, 1])
@pytest.mark.parametrize("stated_m", [3, 20])
def test_doppler_averages_out_reading_errors(gain, stated_m):
    found, error = correct(read_badly(gain, 20), "doppler", checkpoint_error_m=stated_m)
    assert rms(error) < 8
    assert (found.fallback is None) == (gain != 1)
    assert not found.misread.any()


def test_each_checkpoint_can_have_its_own_error():
    flight = drifting(np.random.default_rng(2), DOPPLER)
    stated_m = np.full(len(flight[2]), 3.0)
    flight[3][7] += 40
    trusting = correct(flight, "doppler")[1][flight[2][7]]
    stated_m[7] = 40
    assert correct(flight, "doppler", checkpoint_error_m=stated_m)[1][flight[2][7]] < trusting / 2


def test_the_miss_is_that_of_a_fit_without_the_checkpoint(monkeypatch):
    # With one model and one level of noise, the short cut is exact.
    for name, only in {"_PRIORS": error_model._PRIORS[4:5], "_WALKS_M": [2.0], "_READING_FACTORS": [1]}.items():
        monkeypatch.setattr(error_model, name, only)
    for name in ("_PRIOR_WEIGHTS", "_WALK_WEIGHTS", "_READING_WEIGHTS"):
        monkeypatch.setattr(error_model, name, np.ones(1))
    truth, _, index, known, _ = read_badly(1, 20, 8)
    flown_m, own = 32 * truth.seconds, np.arange(8)
    terms = error_model.terms(truth.points, flown_m)[index]
    knots = error_model.Knots(flown_m[index], 30.0 * (own > 3), terms, known - truth.points[index], own, 9 + 0 * own)

    def miss_m(k):
        others = knots.only(own != k)
        return abs(Estimate(others, error_model.fit(others)).at(knots)[0][k] - knots.drift[k])

    assert Estimate(knots, error_model.fit(knots)).left_out_miss_m() == pytest.approx([miss_m(k) for k in own], 1e-4)


def test_the_linear_miss_passes_over_a_misread_checkpoint():
    clock, when = np.arange(701.0), 100 * np.arange(8)
    found = correct_drift(clock, 30 * clock, 0 * clock, when, 30 * when, [0, 2, 4, 900, 8, 13, 12, 14])
    assert found.miss_m["linear"] == pytest.approx([2, 0, 0, 894, 2, 3, 1.5, 2])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"checkpoint_error_m": -1}, "checkpoint_error_m must be a finite number"),
        ({"checkpoint_error_m": [1, 2]}, "checkpoint_error_m must be one value or 1, not 2"),
        ({"noise_m": [1, np.nan, 1]}, "noise_m must be a finite number"),
    ],
)
def test_wrong_errors_are_refused(options, words):
    with pytest.raises(ArgumentError, match=words):
        correct_drift([0, 1, 2], [0, 1, 2], 0, [1], [1], [0], **options)


@pytest.mark.parametrize("which", [0, 3, 5, 12, 17])
def test_a_misread_checkpoint_is_named(which):
    flight = drifting(np.random.default_rng(which), DOPPLER)
    flight[3][which] += 200j
    assert np.flatnonzero(correct(flight, "linear")[0].misread).tolist() == [which]


@pytest.mark.parametrize("off_m", [200, 500, 1000])
@pytest.mark.parametrize("wrong", [[0, 1], [6, 7], [4, 5, 6], [8, 9, 10, 11, 12], [3, 4, 11, 12], [-3, -2, -1]])
def test_neighbours_that_are_wrong_together_are_named_and_not_followed(wrong, off_m):
    flight = drifting(np.random.default_rng(off_m), DOPPLER)
    flight[3][wrong] += off_m
    found, error = correct(flight, "doppler")
    assert np.flatnonzero(found.misread).tolist() == [k % len(found.misread) for k in wrong]
    assert found.miss_m["doppler"][wrong] == pytest.approx(off_m, abs=40)
    assert error.max() < 45


@pytest.mark.parametrize("count", [5, 6, 7])
def test_a_misread_checkpoint_is_named_among_few(count):
    flight = drifting(np.random.default_rng(count), DOPPLER, count)
    flight[3][2] += 250
    assert np.flatnonzero(correct(flight, "doppler")[0].misread).tolist() == [2]


def test_a_misreading_is_named_when_only_one_of_its_links_shows_it():
    when = np.r_[20 * np.arange(10), 6000 + 20 * np.arange(10)]
    clock, walk = np.arange(6200.0), np.cumsum(noisy(np.zeros(6200), 1.5, np.random.default_rng(0)))
    known = 30 * when + walk[when] + 200j * (when == 6000)
    found = correct_drift(clock, 30 * clock, 0 * clock, when, known.real, known.imag)
    assert when[found.misread].tolist() == [6000]


@pytest.mark.parametrize("when", [[0, 100, 200, 300, 400], 50 * np.arange(9)])
def test_doppler_does_not_follow_a_misread_checkpoint_when_it_falls_back(when):
    clock, when = np.arange(401.0), np.array(when)
    arguments = clock, 30 * clock, 0 * clock, when, 30 * when, 900 * (when == 200), False
    doppler, linear = correct_drift(*arguments, "doppler"), correct_drift(*arguments, "linear")
    assert doppler.fallback
    assert np.abs(doppler.drift_northing).max() < 0.01
    assert (linear.drift_northing[200], linear.error_m[200]) == pytest.approx((900, 900), abs=1)


def test_a_lasting_change_of_drift_is_reported_and_followed():
    flight = truth, tape, index, *_ = drifting(np.random.default_rng(4), DOPPLER)
    # Slowly, so that it is no step.
    tape += np.interp(truth.seconds, index[[8, 9]], [0, 400])
    found, error = correct(flight, "doppler")
    assert not found.misread.any()
    assert found.unexplained_m == pytest.approx(400 * (np.arange(len(index)) == 9), abs=25)
    assert rms(error) < 9
    assert found.error_m[(index[8] + index[9]) // 2] > 100


@pytest.mark.parametrize("faults", [DOPPLER, Faults(2, 2, 0.5, 0.4), Faults(walk_m=4)])
def test_sound_checkpoints_are_not_named(faults):
    for seed in range(5):
        found, _ = correct(drifting(np.random.default_rng(seed), faults), "doppler")
        assert not found.misread.any()
        assert not found.unexplained_m.any()


def test_many_that_agree_at_the_end_of_a_flight_show_a_jump():
    flight = drifting(np.random.default_rng(4), DOPPLER)
    flight[3][-5:] += 500
    found, _ = correct(flight, "doppler")
    assert not found.misread.any()
    assert np.flatnonzero(found.unexplained_m[-5:]).tolist() == [0]


def test_exact_checkpoints_at_all_but_the_same_moment():
    clock, when = np.arange(100.0), np.array([0, 20, 50, np.nextafter(50, 51), 70, 99])
    found = correct_drift(clock, 30 * clock, 0, when, 30 * when, 5, method="doppler", checkpoint_error_m=0)
    assert found.drift_northing == pytest.approx(5, abs=0.01)
    assert found.error_m.max() < 1


def test_checkpoints_close_together_do_not_fix_a_gain():
    truth, tape, index, known, is_update = read_badly(1.05, 3, 1000)
    found, _ = correct((truth, tape, index[:5], known[:5], is_update[:5]), "doppler")
    assert "do not determine" in found.fallback


def test_thousands_of_checkpoints():
    truth, tape, index, known, is_update = read_badly(1.01, 3, 3000)
    known[[700, 701, 2000]] += 300
    found, error = correct((truth, tape, index, known, is_update), "doppler")
    assert np.flatnonzero(found.misread).tolist() == [700, 701, 2000]
    assert rms(error) < 1


def sawtooth():
    clock = np.arange(300.0)
    return clock, 30 * clock + 0.5j * (clock % 100), np.array([0, 100, 200, 299.0])


@pytest.mark.parametrize("missing", [[], [100], [98, 99, 100, 101]])
def test_resets_make_a_sawtooth(missing):
    clock, tape, when = sawtooth()
    tape[missing] = np.nan
    found = correct_drift(clock, tape.real, tape.imag, when, 30 * when, 0 * when, [True, True, True, False])
    assert np.nanmax(np.abs(tape.imag + found.drift_northing)) < 0.01
    assert found.at_checkpoints == pytest.approx([0, -50j, -50j, -49.5j], abs=0.01)


def test_an_unlisted_reset_is_not_interpolated_across():
    clock, tape, _ = sawtooth()
    when = np.array([0, 150.5, 299])
    found = correct_drift(clock, tape.real, tape.imag, when, 30 * when, 0 * when, steps=[100, 200])
    assert np.abs(tape.imag + found.drift_northing).max() < 0.01


def test_a_hole_in_the_recording_is_no_reset():
    clock = np.arange(200.0)
    east = 30 * clock + 1000 * (clock >= 100)
    found = correct_drift(clock, east, 0 * east, [0, 199], east[[0, -1]], [0, 0], steps=[100])
    assert np.abs(found.drift_easting).max() < 0.01
