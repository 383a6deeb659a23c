"""Smoothing, drift correction and the placing of readings against the truth, and their speed.

From the project's folder: python -m benchmarks.track_accuracy. The seeds are not those of the tests.
The rows on real tracks need the reference files in ../shared.
"""

import time
from collections.abc import Callable
from functools import partial
from unittest.mock import patch

import numpy as np

from flightpath._utils.arrays import Points
from flightpath.simulation.navigator import Faults
from flightpath.simulation.patterns import Truth
from flightpath.stages import correct_drift, smooth
from flightpath.stages.locating import Locator
from tests import tracks
from tests.conftest import SHARED
from tests.stages.test_drift import DOPPLER, correct, rms
from tests.stages.test_locating import anomaly_apart_m, placed, skyhub_miss_m
from tests.stages.test_smoothing import ranger, smoothed, square_corners
from tests.tracks import drifting, helicopter, noisy, to_ten_metres

SEEDS = range(1000, 1020)
MISREADING_SEEDS = range(1000, 1100)
Fly = Callable[[np.random.Generator], Truth]


def real_hour(points: Points, rng: np.random.Generator) -> Truth:
    """As much of Ranger as a simulated flight lasts, clear of its jumps, and turned at random."""
    start, count = rng.choice([0, 6070]) + rng.integers(2300), 3700
    part = (points[start : start + count] - points[start]) * np.exp(2j * np.pi * rng.random())
    return Truth(np.arange(count, dtype=float), part, np.zeros(count, int))


def smoothing(title: str, fly: Fly, noise_m: float | None = None) -> None:
    """Without `noise_m` the track is rounded to 10 m."""
    rows = []
    for rng in map(np.random.default_rng, SEEDS):
        truth = fly(rng)
        recorded = to_ten_metres(truth.points) if noise_m is None else noisy(truth.points, noise_m, rng)
        points, error_m = smoothed(truth.seconds, recorded)
        miss_m = np.abs(points - truth.points)
        rows.append((rms(np.abs(recorded - truth.points)), rms(miss_m), rms(error_m), miss_m.max()))
    raw, left, stated, _ = np.mean(rows, 0)
    print(
        f"smooth, {title}: {raw:.2f} m to {left:.2f} m (estimated {stated:.2f}); worst fix {np.max(rows, 0)[3]:.1f} m"
    )


def drift(title: str, fly: Fly, faults: Faults, checkpoints: int = 20) -> None:
    with patch.object(tracks, "helicopter", fly):
        flights = [drifting(np.random.default_rng(seed), faults, checkpoints) for seed in SEEDS]
    none = np.mean([rms(np.abs(tape - truth.points)) for truth, tape, *_ in flights])
    figures = []
    for method, is_smoothed in (("linear", False), ("doppler", False), ("linear", True), ("doppler", True)):
        results = [correct(flight, method, is_smoothed) for flight in flights]
        true_m, stated_m = np.mean([(rms(error), rms(found.error_m)) for found, error in results], axis=0)
        figures.append(f"{'smooth and ' * is_smoothed}{method} {true_m:.2f} m ({stated_m:.2f})")
    print(f"drift, {title}: uncorrected {none:.1f} m, {', '.join(figures)}")


def smoothing_last() -> None:
    errors_m = []
    for seed in SEEDS:
        flight = truth, tape, index, _, is_update = drifting(np.random.default_rng(seed), DOPPLER)
        found = correct(flight, "doppler")[0]
        points = tape + found.drift_easting + 1j * found.drift_northing
        points = smoothed(truth.seconds, points, breaks=index[is_update], resolution_m=10)[0]
        errors_m.append(rms(np.abs(points - truth.points)))
    print(f"drift, doppler first and smooth last: {np.mean(errors_m):.2f} m")


def misreading(title: str, faults: Faults, checkpoints: int) -> None:
    named = dict.fromkeys([(0, 0), (1, 200), (2, 200), (2, 500), (2, 1000)], 0)
    for seed in MISREADING_SEEDS:
        truth, tape, index, known, is_update = drifting(np.random.default_rng(seed), faults, checkpoints)
        for run, off_m in named:
            wrong = np.isin(np.arange(len(index)), seed % (len(index) - run + 1) + np.arange(run))
            found = correct((truth, tape, index, known + wrong * off_m * np.exp(1j * seed), is_update), "linear")[0]
            named[run, off_m] += (found.misread == wrong).all() and not found.unexplained_m.any()
    alarms = len(MISREADING_SEEDS) - named.pop((0, 0))
    counts = ", ".join(f"{run} by {off_m} m {count}" for (run, off_m), count in named.items())
    print(f"misread, {title}, of {len(MISREADING_SEEDS)} flights: {counts}; {alarms} false alarms")


def anomaly() -> None:
    ways = {
        "exact track": {},
        "rounded and smoothed": {"record": lambda points: smoothed(np.arange(len(points)), to_ten_metres(points))[0]},
        "lag and offset left out": {"corrected": False},
    }
    for title, options in ways.items():
        apart_m = [anomaly_apart_m(np.random.default_rng(seed), **options) for seed in SEEDS]
        print(f"anomaly, {title}: {np.mean(apart_m):.3f} m apart, at most {max(apart_m):.3f} m")


def real_readings(points: Points) -> None:
    print(f"skyhub at 1 Hz, on the lines: {rms(skyhub_miss_m(SHARED)):.3f} m")
    clock, truth = np.arange(6000), points[:6000]
    for gap_s in (5, 10):
        lost = (clock % 20 > 5) & (clock % 20 < 5 + gap_s)
        miss_m = np.abs(placed(clock[~lost], truth[~lost], clock[lost], max_gap_s=gap_s) - truth[lost])
        print(f"Ranger, in gaps of {gap_s} s: {rms(miss_m):.1f} m, at most {miss_m.max():.1f} m")
    exact, rough = (placed(clock, track, clock, forward_m=-30) - track for track in (truth, to_ten_metres(truth)))
    print(f"Ranger, rounding moves an offset of 30 m by {rms(np.abs(rough - exact)):.2f} m")


def timed(title: str, work: Callable[[], object]) -> None:
    start = time.process_time()
    work()
    print(f"{title}: {time.process_time() - start:.1f} s of CPU")


def speed() -> None:
    rng, clock = np.random.default_rng(SEEDS[0]), np.arange(1e6)
    points = to_ten_metres(5000 * np.exp(1j * clock / 150))
    track = clock, points.real, points.imag
    timed("smooth, a million fixes", partial(smooth, *track))
    flight = Locator(*track, lag_s=0.3, forward_m=-30)
    timed("place five million readings", lambda: [len(flight.place(clock + k / 5).status) for k in range(5)])
    for count in (2000, 20_000, 100_000):
        when = np.arange(0, 100_000, 100_000 // count)
        known = noisy(1.01 * points[when], 3, rng) + 500 * (rng.random(count) < 0.01)
        arguments = *(column[:100_000] for column in track), when, known.real, known.imag
        timed(f"doppler, {count:,} checkpoints", partial(correct_drift, *arguments, method="doppler"))


if __name__ == "__main__":
    real = ranger(SHARED) if SHARED.is_dir() else None
    for name, flown in {
        "simulated": helicopter,
        **({} if real is None else {"Ranger": partial(real_hour, real)}),
    }.items():
        smoothing(name, flown)
        drift(f"{name}, compass and scale error", flown, DOPPLER)
        drift(f"{name}, with compass deviation", flown, Faults(0.7, 0.6, 0.3, 0.4))
        drift(f"{name}, three checkpoints", flown, DOPPLER, 3)
        drift(f"{name}, pure random walk", flown, Faults(walk_m=1.5))
    smoothing_last()
    smoothing("lines along the grid", partial(helicopter, azimuth=90))
    smoothing("10 Hz with noise", partial(helicopter, count=3, interval_s=0.1), 2)
    smoothing("square corners", lambda _: Truth(*square_corners(0.2)), 0.5)
    misreading("20 checkpoints", DOPPLER, 20)
    misreading("pure random walk", Faults(walk_m=1.5), 20)
    misreading("6 checkpoints", DOPPLER, 6)
    anomaly()
    if real is not None:
        real_readings(real)
    speed()
