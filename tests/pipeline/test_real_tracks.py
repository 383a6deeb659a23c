"""No good fix of a real flight is damaged, spikes in it are found, and its lines are those that were flown."""

import numpy as np
import pytest

from flightpath.stages import despike
from tests.real_flights import FLIGHTS, run_real, with_bursts, with_spikes
from tests.surveys import points_of
from tests.tracks import BURSTS

pytestmark = pytest.mark.realdata


@pytest.mark.parametrize("name", [name for name in FLIGHTS if name not in ("ranger", "valley")])
def test_clean_flights_lose_nothing(shared, tmp_path, name):
    assert set(run_real(shared / "data", name, tmp_path).positions.status) == {"ok"}


def test_valleys_bursts_are_found_and_little_else(shared, tmp_path):
    flagged = set(np.flatnonzero(run_real(shared / "data", "valley", tmp_path).positions.status != "ok"))
    assert {8111, 8112, *range(10_802, 10_817)} <= flagged
    assert len(flagged) <= 25


@pytest.mark.parametrize("name", ["fyn", "indiana", "mercantour", "resolve", "glider"])
@pytest.mark.slow
def test_spikes_are_found(shared, tmp_path, name):
    clean, rng = run_real(shared / "data", name, tmp_path), np.random.default_rng(0)
    bad, flagged = np.hstack([with_spikes(clean, tmp_path, rng) for _ in range(1 + 6000 // len(clean.positions))])
    assert flagged[bad].mean() >= 0.99
    assert flagged[~bad].mean() <= 0.001


@pytest.mark.parametrize(
    ("name", "lines"), [("indiana", 11), ("liguria", 34), ("ranger", 32), ("resolve", 9), ("skyhub", 8), ("glider", 0)]
)
def test_detected_lines(shared, tmp_path, name, lines):
    found = run_real(shared / "data", name, tmp_path, lines="detect").line_summary.line
    assert len(found) == lines
    assert not any("." in name for name in found)


def test_a_spike_rarely_takes_its_neighbours_along_where_the_clock_jitters(shared, tmp_path):
    points = points_of(run_real(shared / "data", "fyn", tmp_path))
    clock, others = np.arange(len(points)), 0
    for first in range(25):
        bad = clock % 25 == first
        others += despike(clock, points.real + 20_000 * bad, points.imag).spike[~bad].sum()
    assert others <= 5


@pytest.mark.parametrize("kind", BURSTS)
@pytest.mark.parametrize(("name", "rounded"), [("ranger", True), ("uluru", True), ("skyhub", False), ("napret", False)])
@pytest.mark.slow
def test_bursts_are_found(shared, tmp_path, name, rounded, kind):
    clean = run_real(shared / "data", name, tmp_path)
    rng = np.random.default_rng(0)
    trials = [with_bursts(clean, tmp_path, rng, kind, rounded) for _ in range(1 + 25_000 // len(clean.positions))]
    bad, flagged = np.hstack(trials)
    assert flagged[bad].mean() >= 0.995
    assert flagged[~bad].mean() < 0.0005


def test_a_burst_in_a_thermal_takes_no_tight_turn_along(shared, tmp_path):
    clean = run_real(shared / "data", "glider", tmp_path)
    rng = np.random.default_rng(0)
    bad, flagged = np.hstack([with_bursts(clean, tmp_path, rng, "scattered") for _ in range(30)])
    assert flagged[~bad].mean() < 0.0002


def test_a_bridge_is_not_kept_in_the_middle_of_a_burst_alone(shared, tmp_path):
    points = points_of(run_real(shared / "data", "uluru", tmp_path), "raw_")
    for first in range(2400, 2500, 10):
        shifted = points + 30 * (np.abs(np.arange(len(points)) - first - 9.5) < 10)
        found = despike(np.arange(len(points)), shifted.real, shifted.imag)
        is_lost = np.isnan(found.easting[first : first + 20])
        assert not (is_lost[0] and is_lost[-1]) or is_lost.all()


@pytest.mark.parametrize("name", ["uluru", "skyhub", "napret"])
def test_records_that_are_missing_unseen_cost_hardly_any_fix(shared, tmp_path, name):
    points = points_of(run_real(shared / "data", name, tmp_path), "raw_")
    rng = np.random.default_rng(0)
    flagged = []
    for _ in range(10):
        kept = points[rng.random(len(points)) > 0.05]
        flagged.append(despike(np.arange(len(kept)), kept.real, kept.imag).spike)
    assert np.concatenate(flagged).mean() < 0.001
