"""Where lines end when no plan says so: run-ins, turns and outages."""

import numpy as np
import pytest
from pytest import approx

from flightpath._utils.arrays import path_distance
from flightpath.simulation.patterns import fly
from flightpath.stages.lines.polyline import Polyline
from tests.qc.straight_lines import CLEARANCE, findings, metres
from tests.surveys import CENTRE, run, table

STEP_M = 30
SEPARATION = {"separation": {"never_m": 280}}


def labelled(folder, starts_m, stray_m=0):
    """Lines 200 m apart that end at 7 km. The third may stray to the north over its first 1.5 km."""
    lines = {k: np.arange(start_m, 7000, STEP_M) + 200j * k for k, start_m in starts_m.items()}
    lines[3] += 1j * np.interp(lines[3].real, [1000, 1500], [stray_m, 0])
    names = np.repeat([10 * k for k in lines], [len(line) for line in lines.values()])
    records = table(CENTRE + np.concatenate(list(lines.values())), line=names)
    return run(folder, {"flight.csv": records}, despike=False, qc=SEPARATION)


RUN_INS = {1: -1200, 2: 0, 3: -1200, 4: 0, 5: -1200, 6: 0, 7: -1200}


def test_long_run_ins_leave_no_gap(tmp_path):
    assert labelled(tmp_path, RUN_INS).is_clean


@pytest.mark.parametrize(("start_m", "missing_m"), [(3000, 4200), (7000, 8200)])
def test_a_line_that_is_missing_between_long_run_ins_is_found(tmp_path, start_m, missing_m):
    result = labelled(tmp_path, RUN_INS | {4: start_m})
    assert findings(result, "length_m", "worst") == [approx([missing_m, 400], abs=60)]


def test_a_line_that_was_broken_off_near_its_end_is_found(tmp_path):
    result = labelled(tmp_path, dict.fromkeys(range(1, 8), 0) | {4: 1200})
    assert findings(result, "length_m", "worst") == [approx([1200, 400], abs=60)]


def test_a_stray_next_to_a_long_run_in_is_found(tmp_path):
    result = labelled(tmp_path, RUN_INS, stray_m=120)
    assert findings(result, "line", "worst") == [["30", approx(320, abs=1)]]


def snake():
    """Eight lines from 0 to 5 km east, 200 m apart, joined by half circles."""
    turn = 100 * np.exp(1j * np.linspace(-np.pi / 2, np.pi / 2, 30)) + 100j
    corners = np.concatenate([(-turn.conj() if k % 2 else 5000 + turn) + 200j * k for k in range(7)])
    corners = np.r_[0, corners, 1400j]
    along_m = path_distance(corners)
    return np.interp(np.arange(0, along_m[-1], STEP_M), along_m, corners)


def with_outage(folder, how, first, last):
    """The receiver has no fix between the two places."""
    points = snake()
    start, stop = (np.abs(points - place).argmin() for place in (first, last))
    points[start + 1 : stop] = points[start] if how == "frozen" else complex(np.nan, np.nan)
    records = table(CENTRE + points, time=36_000 + np.arange(len(points)))
    return run(folder, {"flight.csv": records}, qc={"gap": {"never_m": 150}})


@pytest.mark.parametrize("how", ["frozen", "blank"])
def test_an_outage_over_a_turn_is_a_gap_in_both_detected_lines(tmp_path, how):
    result = with_outage(tmp_path, how, 2000 + 600j, 1500 + 800j)
    assert findings(result, "check", "line") == [["gap", "40"], ["gap", "50"]]
    assert metres(result) == {"failed": approx(3500, abs=150)}


@pytest.mark.parametrize("how", ["frozen", "blank"])
def test_an_outage_that_takes_only_a_turn_is_no_gap(tmp_path, how):
    assert with_outage(tmp_path, how, 600j, 800j).qc_findings.empty


def test_an_unlabelled_line_at_the_edge_of_the_block_is_counted(tmp_path):
    points = snake()
    line = 10 + 10 * np.round(points.imag / 200).astype(int)
    is_labelled = (points.real > 0) & (points.real < 5000) & (line < 80)
    records = table(CENTRE + points, line=np.where(is_labelled, line.astype(str), ""))
    result = run(tmp_path, {"flight.csv": records}, qc=SEPARATION)
    assert result.summary["qc"]["records"]["unlabelled"] == approx(5000 / STEP_M, abs=5)


def bent_block(labels):
    """Five lines 100 m apart that bend by 25°. The second is too high for 1 km."""
    east = np.linspace(0, 4000, 80)
    lines = {10 * k: CENTRE + east + 1j * (100 * k + 300 * np.sin(east / 640)) for k in range(1, 6)}
    truth = fly(lines, list(lines), CENTRE - 2000 - 900j, np.random.default_rng(0), wander_m=1)
    is_high = (truth.line == 20) & (np.abs(truth.points.real - CENTRE.real - 3000) < 500)
    records = table(truth.points, line=labels(truth.line), radalt=80 + 50 * is_high + np.sin(truth.seconds))
    return lines, {"flight_1.csv": records}


@pytest.mark.parametrize("labels", [lambda line: line, np.maximum.accumulate], ids=["switched off", "left on"])
def test_inferred_lines_follow_their_bends_and_serve_as_a_plan(tmp_path, labels):
    lines, files = bent_block(labels)
    result = run(tmp_path, files, qc=CLEARANCE)
    assert findings(result, "check", "line") == [["clearance", "20"]]
    assert result.summary["qc"]["verdict"].endswith("(the lines were inferred)")
    listed = (result.reflights.easting + 1j * result.reflights.northing).to_numpy()
    assert np.abs(Polyline(lines[20]).locate(listed)[1]).max() < 10
    assert (result.line_summary.length_m > Polyline(lines[20]).length_m - 100).all()

    files["plan.csv"] = (tmp_path / "out/inferred_lines.csv").read_text()
    planned = run(tmp_path, files, qc=CLEARANCE, planned_lines="plan.csv")
    assert metres(planned) == approx(metres(result), abs=2)
