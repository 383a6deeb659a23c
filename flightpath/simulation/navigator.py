"""A simulated Doppler navigator, after section 2 of Seiberl, Biedermann and Köhazy (1987)."""

from dataclasses import dataclass

import numpy as np

from flightpath._utils.arrays import Flags, Ints, Points, running_total
from flightpath.simulation.patterns import Truth

WAVELENGTH_M = 0.0225
# Each of the four beams makes this angle with the flight direction; the report gives 70° to 80°.
GAMMA_DEG = 72.0


@dataclass(frozen=True)
class Faults:
    """What is wrong with the instrument. The default is a perfect one."""

    heading_deg: float = 0.0
    scale_percent: float = 0.0
    deviation_deg: float = 0.0
    # The random walk on each axis after one second.
    walk_m: float = 0.0


def dead_reckon(truth: Truth, faults: Faults, resets: Ints, rng: np.random.Generator) -> Points:
    """The navigator's positions: velocity from four beams, turned by the compass and added up."""
    interval = np.diff(truth.seconds)
    velocity = np.diff(truth.points) / interval
    heading = np.angle(velocity)
    cos_gamma = np.cos(np.radians(GAMMA_DEG))
    # Forward and left components of the beams' directions. With four, climbing cancels out.
    beams = cos_gamma * np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j])
    shift_hz = 2 * np.abs(velocity)[:, None] * beams.real / WAVELENGTH_M
    jitter_m_s = 2 * faults.walk_m / np.sqrt(interval)[:, None]
    shift_hz += 2 * cos_gamma * jitter_m_s / WAVELENGTH_M * rng.standard_normal(shift_hz.shape)

    along_beams = WAVELENGTH_M * shift_hz / (2 * cos_gamma)  # v = λΔν / (2 cos γ)
    measured = along_beams @ (beams / cos_gamma) / 4 * (1 + faults.scale_percent / 100)
    compass_error = np.radians(faults.heading_deg + faults.deviation_deg * np.sin(2 * heading + 0.7))
    reckoned = running_total(measured * np.exp(1j * (heading - compass_error)) * interval)
    starts = np.union1d([0], resets).astype(int)
    last_reset = starts[np.searchsorted(starts, np.arange(len(reckoned)), side="right") - 1]
    return truth.points[last_reset] + reckoned - reckoned[last_reset]


def add_spikes(points: Points, rate: float, rng: np.random.Generator) -> tuple[Points, Flags]:
    """Throw about `rate` of the fixes 80 m to 80 km off, some of them two or three in a row."""
    spike = np.zeros(len(points), bool)
    for start in np.flatnonzero(rng.random(len(points)) < rate / 1.6):
        spike[start : start + rng.choice([1, 1, 1, 2, 3])] = True
    size_m = 80 * 1000 ** rng.random(len(points))
    return points + spike * size_m * np.exp(2j * np.pi * rng.random(len(points))), spike


def recorded(count: int, dropouts: int, rng: np.random.Generator) -> Flags:
    """Which records reach the tape, when it loses up to eight in a row `dropouts` times."""
    kept = np.ones(count, bool)
    for start in rng.integers(20, count - 20, dropouts):
        kept[start : start + rng.integers(1, 9)] = False
    return kept
