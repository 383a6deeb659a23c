"""What is taken from an operator's labels is turns, ferry and flickers, and nothing else."""

import numpy as np
import pyarrow as pa
import pytest

import flightpath
from flightpath.pipeline.labelled_lines import labelled_lines
from flightpath.simulation.patterns import block, fly
from flightpath.stages.lines.matching import PlannedLines
from tests.pipeline.test_labels import running_on
from tests.surveys import run, table

BLOCK = block(0j, 90, 6, 6000, 200)
NAMES = list(map(str, BLOCK))


def flown(lines):
    return fly(lines, list(lines), -6000 - 4000j, np.random.default_rng(0), wander_m=2)


def lines_of(points, labels, plan=None, standing=None):
    columns = {
        "label": pa.array(list(map(str, labels))),
        "point": points,
        "piece": np.zeros(len(points), int),
        "standing": np.zeros(len(points), bool) if standing is None else standing,
    }
    return labelled_lines(columns, plan and PlannedLines({str(k): line for k, line in plan.items()}), trim=True)


def share_kept(passes, name, is_own):
    kept = np.zeros(len(is_own), bool)
    for one in passes:
        kept[one.start : one.stop] |= one.line == name
    return kept[is_own].mean()


@pytest.mark.parametrize("plan", [None, BLOCK], ids=["detected", "planned"])
@pytest.mark.parametrize("lost", [slice(0, 70), slice(60, 130), slice(120, None), slice(2, None)])
def test_an_outage_does_not_shorten_a_line(plan, lost):
    truth = flown(BLOCK)
    labels = np.maximum.accumulate(np.roll(truth.line, -8)).clip(10)
    own = np.flatnonzero(truth.line == 30)
    points = truth.points.copy()
    points[own[lost]] = np.nan
    passes = lines_of(points, labels, plan).passes
    assert [one.line for one in passes] == NAMES
    assert share_kept(passes, "30", truth.line == 30) > 0.99


@pytest.mark.parametrize("radius_m", [200, 1000])
def test_a_ring_stays_a_line(radius_m):
    truth = flown(BLOCK)
    labels = running_on(truth.line)
    end = np.flatnonzero(truth.line == 60)[-1] + 20
    ring = truth.points[end] + radius_m * (np.exp(2j * np.pi * np.linspace(0, 1, radius_m // 5)) - 1)
    ring[-1] = ring[0]
    passes = lines_of(np.r_[truth.points[:end], ring], np.r_[labels[:end], [500] * len(ring)]).passes
    assert [one.line for one in passes] == [*NAMES, "500"]
    assert passes[-1].stop - passes[-1].start == len(ring)


@pytest.mark.parametrize("name", [20, 21])
def test_a_short_reflight_under_a_label_that_runs_on_stays(name):
    truth = flown(BLOCK | {99: np.array([-100, 100]) + BLOCK[20].mean()})
    labels = running_on(truth.line)
    passes = lines_of(truth.points, np.where(labels == 99, name, labels)).passes
    assert [one.line for one in passes] == [*NAMES, str(name)]
    assert share_kept(passes, str(name), truth.line == 99) == 1
    assert abs(passes[-1].chord) < 900


def test_a_short_reflight_is_no_flicker():
    truth = flown(BLOCK | {21: np.array([-100, 100]) + BLOCK[20].mean()})
    labels = truth.line.copy()
    labels[np.flatnonzero(labels == 30)[-1] + 14 :][:3] = 900  # in a turn
    assert [one.line for one in lines_of(truth.points, labels).passes] == [*NAMES, "21"]


def test_time_on_the_ground_makes_no_line_a_flicker():
    truth = flown(BLOCK)
    points = np.r_[np.full(9000, truth.points[0]), truth.points]
    labels = np.r_[np.full(9000, 10), running_on(truth.line)]
    late = np.flatnonzero(labels == 30)
    labels[late[:120]] = 25
    passes = lines_of(points, labels, standing=np.arange(len(points)) < 9000).passes
    assert [one.line for one in passes] == ["10", "20", "25", "30", "40", "50", "60"]


def test_two_labels_on_one_straight_leg_both_stay():
    truth = flown(BLOCK)
    labels = running_on(truth.line)
    labels[np.flatnonzero(truth.line == 30)[-40:]] = 35
    assert [one.line for one in lines_of(truth.points, labels).passes] == ["10", "20", "30", "35", "40", "50", "60"]


@pytest.mark.parametrize("stale", [40, 900])
def test_labels_on_a_ferry_or_a_turn_are_dropped(stale):
    truth = flown(BLOCK)
    labels = running_on(truth.line)
    labels[np.flatnonzero(truth.line == 20)[-1] + 6 :][:14] = stale + 1
    home = truth.points[-1] + 30j * np.arange(1, 200)
    passes = lines_of(np.r_[truth.points, home], np.r_[labels[:-150], [stale] * (150 + len(home))]).passes
    assert [one.line for one in passes] == NAMES


@pytest.mark.parametrize("label", [0, 1])
def test_one_label_over_a_block_is_a_default(tmp_path, label):
    points = flown(BLOCK).points + 5_244_500j
    result = run(tmp_path, {"flight.csv": table(points, line=label)})
    assert result.line_summary.line.tolist() == NAMES


def test_one_label_over_one_line_is_its_name():
    found = lines_of(flown({10: BLOCK[10]}).points[200:400], [120] * 200)
    assert [one.line for one in found.passes] == ["120"]
    assert not found.is_default


@pytest.mark.realdata
@pytest.mark.parametrize(("source", "first"), [("auto", 30), ("detect", 10)])
def test_uluru(shared, tmp_path, source, first):
    config = {"input": {"files": shared / "data/uluru/flight.csv"}, "lines": source}
    lines = flightpath.run(config, tmp_path, ["positions"]).line_summary
    assert lines.line.tolist() == [str(first + 10 * k) for k in range(30)]
    assert lines.length_m.min() > 1500
