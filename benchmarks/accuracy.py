"""Despiking and line detection: harm and detection on real flights, then against the truth of simulated ones.

From the project's folder: python -m benchmarks.accuracy. The real flights are read from ../shared/data. The
seeds are not those of the tests.
"""

import tempfile
from pathlib import Path

import numpy as np

from flightpath.simulation.logger import held, slipping, with_ground_time, with_orbit
from flightpath.simulation.navigator import add_spikes, recorded
from flightpath.stages import despike, find_lines
from tests.real_flights import DENSE, FLIGHTS, run_real, with_bursts, with_spikes
from tests.stages.test_lines import PATTERNS, simulate
from tests.tracks import BURSTS, helicopter, noisy, to_ten_metres

DATA = Path(__file__).resolve().parents[2] / "shared/data"
HELICOPTERS = ("ranger", "valley", "uluru")
SEEDS = range(1000, 1050)


def real(name: str, folder: Path) -> None:
    clean, rng = run_real(DATA, name, folder), np.random.default_rng(SEEDS[0])
    counts, was_good = clean.summary["counts"], (clean.positions.status == "ok").to_numpy()
    trials = [with_spikes(clean, folder, rng) for _ in range(1 + 50_000 // counts["positions"])]
    bad, flagged = np.hstack(trials)
    harmed = flagged & ~bad & np.tile(was_good, len(trials))
    print(
        f"{name}: {(~was_good).sum()} of {len(was_good):,} flagged, {counts['no_position']} with no position; "
        f"{flagged[bad].mean():.1%} of {bad.sum():,} added spikes found, and {harmed.sum()} good fixes with them"
    )


def bursts(name: str, folder: Path, rounded: bool = False) -> None:
    clean = run_real(DATA, name, folder)
    was_good = (clean.positions.status == "ok").to_numpy()
    rng = np.random.default_rng(SEEDS[0])
    figures = []
    for kind in BURSTS:
        trials = [with_bursts(clean, folder, rng, kind, rounded) for _ in range(1 + 150_000 // len(was_good))]
        bad, flagged = np.hstack(trials)
        good = ~bad & np.tile(was_good, len(trials))
        figures.append(f"{kind} {flagged[bad].mean():.2%} of {bad.sum():,} found, {flagged[good].mean():.3%} of good")
    print(f"bursts, {name}{', rounded to 10 m' * rounded}: {'; '.join(figures)}")


def harmless_faults() -> None:
    flagged = total = 0
    for rng in map(np.random.default_rng, SEEDS):
        truth = helicopter(rng)
        truth = with_orbit(truth, int(rng.integers(100, 3000)), rng.uniform(18, 60))
        truth = with_ground_time(truth, int(rng.choice([0, 1500])), 3600)
        points, every = noisy(truth.points, 0.3, rng), int(rng.choice([1, 3, 5]))
        stamps = slipping(
            truth.seconds, {int(k): rng.uniform(1, 20) for k in rng.integers(0, len(points), 4)}, 0.1, rng
        )
        for clock, track in ((stamps[::every], points[::every]), (truth.seconds, held(points, 2))):
            flagged, total = flagged + despike(clock, track.real, track.imag).spike.sum(), total + len(track)
    print(f"ground time, orbits, slipping clocks and held fixes: {flagged:,} of {total:,} good records flagged")


def spikes(rate: float) -> None:
    totals = np.zeros(4, int)
    for rng in map(np.random.default_rng, SEEDS):
        truth = helicopter(rng)
        points, bad = add_spikes(truth.points, rate, rng)
        kept = recorded(len(points), 8, rng)
        tape, bad = to_ten_metres(points[kept]), bad[kept]
        flagged = despike(truth.seconds[kept], tape.real, tape.imag, resolution_m=10).spike
        totals += [(flagged & bad).sum(), bad.sum(), (flagged & ~bad).sum(), (~bad).sum()]
    print("spikes, {:.1%} of fixes: {:,} of {:,} found; {:,} of {:,} good fixes flagged".format(rate, *totals))


def lines(pattern: str) -> None:
    found = total = extra = 0
    for seed in SEEDS:
        planned, truth, points = simulate(pattern, seed)
        names = find_lines(points.real, points.imag)
        own = [names[truth.line == number] for number in planned]
        found += sum(len(set(line) - {""}) == 1 and (line != "").mean() >= 0.85 for line in own)
        total += len(planned)
        extra += len(set(names) - {""}.union(*own))
    print(f"lines, {pattern}: {found} of {total} found once; {extra} others")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for flight in FLIGHTS if DATA.is_dir() else ():
            real(flight, Path(scratch))
            if flight in DENSE:
                bursts(flight, Path(scratch))
            if flight in HELICOPTERS:
                bursts(flight, Path(scratch), rounded=True)
    harmless_faults()
    for share in (0.025, 0.1):
        spikes(share)
    for name in PATTERNS:
        lines(name)
