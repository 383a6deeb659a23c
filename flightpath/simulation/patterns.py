"""The true track of a simulated survey flight."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from flightpath._utils.arrays import Floats, Ints, Points, path_distance, running_total, unit


@dataclass(frozen=True)
class Truth:
    """Where the aircraft was at each record, and on which line (0 on turns and ferry)."""

    seconds: Floats
    points: Points
    line: Ints


def block(
    centre: complex, azimuth_deg: float, count: int, length_m: float, spacing_m: float, first: int = 10, by: int = 10
) -> dict[int, Points]:
    """Straight parallel lines, numbered from right to left."""
    along = np.exp(1j * np.radians(90 - azimuth_deg))
    offsets = (np.arange(count) - (count - 1) / 2) * spacing_m
    ends = np.array([-0.5, 0.5]) * length_m
    return {first + by * k: centre + along * (ends + 1j * offset) for k, offset in enumerate(offsets)}


def contours(centre: complex, count: int, length_m: float, spacing_m: float, first: int = 10) -> dict[int, Points]:
    """Lines that wind along a mountainside, round its spurs and into its gullies."""
    east = np.linspace(-0.5, 0.5, 81) * length_m
    middle = centre + east + 1j * (420 * np.sin(east / 1150) + 90 * np.sin(east / 520 + 1))
    uphill = 1j * unit(np.gradient(middle))
    offsets = (np.arange(count) - (count - 1) / 2) * spacing_m
    return {first + 10 * k: middle + (0.6 * uphill + 0.42j) * offset for k, offset in enumerate(offsets)}


def swerving(line: Points, start: float, end: float, aside_m: float, ramp: float = 0.06) -> Points:
    """A straight line, flown `aside_m` to the left between two shares of its length, after a `ramp`."""
    share = np.linspace(0, 1, 101)
    bump = np.interp(share, [start - ramp, start, end, end + ramp], [0, 1, 1, 0])
    return line[0] + (line[-1] - line[0]) * (share + 1j * aside_m * bump / abs(line[-1] - line[0]))


def _waves(rng: np.random.Generator, distance_m: Floats, wavelength_m: float) -> Floats:
    """A smooth random signal with an RMS of 1."""
    lengths = wavelength_m * rng.uniform(0.6, 2.5, 6)
    phases = rng.uniform(0, 2 * np.pi, 6)
    return np.sin(2 * np.pi * distance_m[:, None] / lengths + phases).sum(1) / 3**0.5


def _turn(start: complex, heading: complex, end: complex, new_heading: complex, radius_m: float) -> Points:
    """The shortest way between two poses that is an arc, a straight and an arc."""
    ways = []
    for first, second in ((1, 1), (-1, -1), (1, -1), (-1, 1)):
        pivot = start + 1j * first * radius_m * heading
        new_pivot = end + 1j * second * radius_m * new_heading
        sideways = (first - second) * radius_m / max(abs(new_pivot - pivot), 1e-9)
        if abs(sideways) <= 1:
            course = np.angle(new_pivot - pivot) + np.arcsin(sideways)
            sweep = first * ((first * (course - np.angle(heading)) + 1e-6) % (2 * np.pi))
            new_sweep = second * ((second * (np.angle(new_heading) - course) + 1e-6) % (2 * np.pi))
            share = np.linspace(0, 1, 60)
            way_out = pivot + (start - pivot) * np.exp(1j * sweep * share)
            ways.append(np.r_[way_out, new_pivot + (end - new_pivot) * np.exp(1j * new_sweep * (share - 1))])
    return min(ways, key=lambda way: path_distance(way)[-1])


def fly(
    lines: dict[int, Points],
    order: Sequence[int],
    base: complex,
    rng: np.random.Generator,
    speed_m_s: float = 32.0,
    interval_s: float = 1.0,
    wander_m: float = 8.0,
    turn_radius_m: float = 95.0,
) -> Truth:
    """Fly from `base` along the lines in `order`, each from its nearer end, and back."""
    parts = [np.array([base])]
    labels = [np.zeros(1, int)]
    here = base
    heading = None
    for number in order:
        line = lines[number] if abs(lines[number][0] - here) <= abs(lines[number][-1] - here) else lines[number][::-1]
        way_in, way_out = unit(np.diff(line)[[0, -1]])
        entry = line[0] - 3 * turn_radius_m * way_in
        if heading is None:
            heading = unit(entry - here)
        turn = _turn(here, heading, entry, way_in, turn_radius_m)
        here = line[-1] + 3 * turn_radius_m * way_out
        heading = way_out
        parts += [turn, line]
        labels += [np.zeros(len(turn), int), np.r_[np.full(len(line) - 1, number), 0]]
    assert heading is not None, "a flight needs a line"
    parts.append(_turn(here, heading, base, unit(base - here), turn_radius_m))
    labels.append(np.zeros(len(parts[-1]), int))
    route = np.concatenate(parts)
    along_m = path_distance(route)

    grid_m = np.arange(0, along_m[-1], turn_radius_m / 40)
    track = np.interp(grid_m, along_m, route)
    wavelength_m = 16 * turn_radius_m
    track = track + wander_m * (_waves(rng, grid_m, wavelength_m) + 1j * _waves(rng, grid_m, wavelength_m))
    speed = speed_m_s * (1 + 0.07 * _waves(rng, grid_m, 4 * wavelength_m))
    elapsed = running_total(np.diff(grid_m) / speed[1:])
    seconds = np.arange(0, elapsed[-1], interval_s)
    reached = np.searchsorted(along_m, np.interp(seconds, elapsed, grid_m), side="right") - 1
    return Truth(seconds, np.interp(seconds, elapsed, track), np.concatenate(labels)[reached])
