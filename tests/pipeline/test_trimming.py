"""What is taken from an operator's labels is turns, ferry and flickers, and nothing else."""

import numpy as np
import pytest

import flightpath
from flightpath.simulation.patterns import block, fly
from tests.pipeline.test_labels import running_on
from tests.surveys import CENTRE, codes, planned, run, table, warned

BLOCK = block(0j, 90, 6, 6000, 200)
NAMES = list(map(str, BLOCK))


def flown(lines):
    return fly(lines, list(lines), -6000 - 4000j, np.random.default_rng(0), wander_m=2)


@pytest.fixture
def lines_of(tmp_path):
    def result(points, labels, plan=None):
        files = {"flight.csv": table(CENTRE + points, line=labels)}
        files |= {"plan.csv": planned({k: CENTRE + line for k, line in plan.items()})} if plan else {}
        return run(tmp_path, files, planned_lines="plan.csv" if plan else None)

    return result


def names(result):
    return result.line_summary.line.tolist()


def share_kept(result, name, is_own):
    return (result.positions.line == name)[is_own].mean()


@pytest.mark.parametrize("plan", [None, BLOCK], ids=["detected", "planned"])
@pytest.mark.parametrize("lost", [slice(0, 70), slice(60, 130), slice(120, None), slice(20, None)])
def test_an_outage_does_not_shorten_a_line(lines_of, plan, lost):
    truth = flown(BLOCK)
    labels = np.maximum.accumulate(np.roll(truth.line, -8)).clip(10)
    own = np.flatnonzero(truth.line == 30)
    points = truth.points.copy()
    # A receiver with no fix repeats its last one.
    points[own[lost]] = points[own[lost][0] - 1]
    result = lines_of(points, labels, plan)
    assert names(result) == NAMES
    assert share_kept(result, "30", truth.line == 30) > 0.99


@pytest.mark.parametrize("radius_m", [200, 1000])
def test_a_ring_at_the_end_of_running_labels_is_named_as_no_line(lines_of, radius_m):
    truth = flown(BLOCK)
    labels = running_on(truth.line)
    end = np.flatnonzero(truth.line == 60)[-1] + 20
    ring = truth.points[end] + radius_m * (np.exp(2j * np.pi * np.linspace(0, 1, radius_m // 5)) - 1)
    ring[-1] = ring[0]
    result = lines_of(np.r_[truth.points[:end], ring], np.r_[labels[:end], [500] * len(ring)])
    assert names(result) == NAMES
    assert warned(result, "500 (along no line)")


@pytest.mark.parametrize(("label", "name"), [(20, "20.1"), (21, "21")])
def test_a_short_reflight_under_a_label_that_runs_on_stays(lines_of, label, name):
    truth = flown(BLOCK | {99: np.array([-100, 100]) + BLOCK[20].mean()})
    labels = running_on(truth.line)
    result = lines_of(truth.points, np.where(labels == 99, label, labels))
    assert names(result) == [*NAMES, name]
    assert share_kept(result, name, truth.line == 99) == 1
    assert result.line_summary.length_m.iloc[-1] < 900


def test_a_short_reflight_is_no_flicker(lines_of):
    truth = flown(BLOCK | {21: np.array([-100, 100]) + BLOCK[20].mean()})
    labels = truth.line.copy()
    labels[np.flatnonzero(labels == 30)[-1] + 14 :][:3] = 900  # in a turn
    assert names(lines_of(truth.points, labels)) == [*NAMES, "21"]


def test_time_on_the_ground_makes_no_line_a_flicker(lines_of):
    truth = flown(BLOCK)
    points = np.r_[np.full(9000, truth.points[0]), truth.points]
    labels = np.r_[np.full(9000, 10), running_on(truth.line)]
    late = np.flatnonzero(labels == 30)
    labels[late[:120]] = 25
    result = lines_of(points, labels)
    assert names(result) == ["10", "20", "25", "30", "40", "50", "60"]


def test_two_labels_on_one_straight_leg_both_stay(lines_of):
    truth = flown(BLOCK)
    labels = running_on(truth.line)
    labels[np.flatnonzero(truth.line == 30)[-40:]] = 35
    assert names(lines_of(truth.points, labels)) == ["10", "20", "30", "35", "40", "50", "60"]


@pytest.mark.parametrize("stale", [40, 900])
def test_labels_on_a_ferry_or_a_turn_are_dropped(lines_of, stale):
    truth = flown(BLOCK)
    labels = running_on(truth.line)
    labels[np.flatnonzero(truth.line == 20)[-1] + 6 :][:14] = stale + 1
    home = truth.points[-1] + 30j * np.arange(1, 200)
    result = lines_of(np.r_[truth.points, home], np.r_[labels[:-150], [stale] * (150 + len(home))])
    assert names(result) == NAMES


@pytest.mark.parametrize("label", [0, 1])
def test_one_label_over_a_block_is_a_default(tmp_path, label):
    points = flown(BLOCK).points + 5_244_500j
    result = run(tmp_path, {"flight.csv": table(points, line=label)})
    assert result.line_summary.line.tolist() == NAMES


def test_one_label_over_one_line_is_its_name(lines_of):
    result = lines_of(flown({10: BLOCK[10]}).points[200:400], [120] * 200)
    assert names(result) == ["120"]
    assert "label-constant" not in codes(result)


@pytest.mark.realdata
@pytest.mark.parametrize(("source", "first"), [("auto", 30), ("detect", 10)])
def test_uluru(shared, tmp_path, source, first):
    config = {"input": {"files": shared / "data/uluru/flight.csv"}, "lines": source}
    lines = flightpath.run(config, tmp_path, ["positions"]).line_summary
    assert lines.line.tolist() == [str(first + 10 * k) for k in range(30)]
    assert lines.length_m.min() > 1500
