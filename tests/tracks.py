"""Simulated tracks for the tests of the stages."""

import numpy as np

from flightpath.simulation.navigator import dead_reckon
from flightpath.simulation.patterns import block, fly

BURSTS = ("scattered", "shifted")


def to_ten_metres(points):
    return np.round(points / 10) * 10


def noisy(points, sigma_m, rng):
    return points + sigma_m * (rng.standard_normal(len(points)) + 1j * rng.standard_normal(len(points)))


def burst_offsets(points, kind, rng, apart=80):
    """What to add to a track for a burst of 2 to 20 fixes, 3 to 30 steps off in any direction, every so many fixes."""
    step_m = np.median(np.abs(np.diff(points)))
    offsets = np.zeros(len(points), complex)
    for first in range(10 + rng.integers(apart), len(points) - 30, apart):
        length = rng.integers(2, 21)
        count = length if kind == "scattered" else 1
        offsets[first : first + length] = 3 * step_m * 10 ** rng.random(count) * np.exp(2j * np.pi * rng.random(count))
    return offsets


def helicopter(rng, count=12, azimuth=None, **options):
    lines = block(0j, rng.uniform(0, 180) if azimuth is None else azimuth, count, 8000, 200)
    return fly(lines, list(lines), lines[10][0] * 1.5 - 900j, rng, **options)


def drone(rng, count=12, **options):
    lines = block(0j, rng.uniform(0, 180), count, 400, 30)
    settings = {"speed_m_s": 2, "wander_m": 0.3, "turn_radius_m": 4} | options
    return fly(lines, list(lines), lines[10][0] * 1.3 - 40j, rng, **settings)


def drifting(rng, faults, checkpoints=20):
    """Truth, tape positions, and checkpoints (index, position, is_update) as on a Doppler flight."""
    truth = helicopter(rng)
    count = len(truth.points)
    updates = np.arange(4) * count // 4 if checkpoints > 5 else np.array([0])
    films = np.linspace(0, count - 1, checkpoints - len(updates) + 1)[1:]
    films[:-1] += rng.uniform(-40, 40, len(films) - 1)
    index = np.union1d(updates, films.astype(int))
    is_update = np.isin(index, updates)
    known = np.where(is_update, truth.points[index], noisy(truth.points[index], 3, rng))
    return truth, to_ten_metres(dead_reckon(truth, faults, updates, rng)), index, known, is_update
