"""Lines as operators label them, and which of them are ties."""

import numpy as np
import pandas as pd
import pytest

import flightpath
from flightpath.simulation.patterns import block, contours, fly
from tests.surveys import CENTRE, flight, planned, run, table

LINES, TRUTH = flight(6)


def running_on(line):
    """Each label from the end of the line before, and the last one all the way home."""
    return pd.Series(np.where(line > 0, line, np.nan)).bfill().ffill().to_numpy(int)


@pytest.mark.parametrize("with_plan", [False, True])
def test_labels_are_trimmed_to_their_lines(tmp_path, with_plan):
    labels = running_on(TRUTH.line)
    end_of_20, in_40, in_50 = (np.flatnonzero(TRUTH.line == line)[at] for line, at in ((20, -1), (40, 50), (50, 10)))
    labels[end_of_20 + 12 : end_of_20 + 16] = 70, 70, 80, 20  # scrolling for the next line
    labels[in_40 : in_40 + 6] = 900
    labels[:in_50][labels[:in_50] == 50] = 40  # switched late
    files = {"flight.csv": table(TRUTH.points, line=labels), "plan.csv": planned(LINES)}
    result = run(tmp_path, files, **({"planned_lines": "plan.csv"} if with_plan else {}))
    assert result.line_summary.line.tolist() == list(map(str, LINES))
    assert result.line_summary.length_m.between(2900, 3100 if with_plan else 3800).all()
    assert (result.positions.line == TRUTH.line.astype(str))[TRUTH.line > 0].mean() > 0.99
    assert result.positions.input_line.tolist() == labels.astype(str).tolist()

    as_given = run(tmp_path, files, lines="labels")
    assert [name.split(".")[0] for name in as_given.positions.line] == labels.astype(str).tolist()
    assert "input_line" not in as_given.positions


def horseshoes():
    return {10 * k: CENTRE + (900 + 200 * k) * np.exp(1j * np.linspace(0, 4, 80)) for k in range(1, 5)}


@pytest.mark.parametrize("lines", [contours(CENTRE, 4, 6000, 200), horseshoes()], ids=["winding", "round a peak"])
@pytest.mark.parametrize("with_turns", [True, False])
def test_exact_labels_of_contour_lines_stay(tmp_path, lines, with_turns):
    truth = fly(lines, list(lines), CENTRE - 5000, np.random.default_rng(0))
    kept = (truth.line > 0) | with_turns
    labels = np.where(truth.line > 0, truth.line.astype(str), "")[kept]
    result = run(tmp_path, {"flight.csv": table(truth.points[kept], line=labels)})
    assert result.positions.line.tolist() == labels.tolist()
    assert "input_line" not in result.positions


@pytest.mark.parametrize("lines", [contours(CENTRE, 4, 6000, 200), horseshoes()], ids=["winding", "round a peak"])
def test_running_labels_lose_nothing_of_contour_lines(tmp_path, lines):
    truth = fly(lines, list(lines), CENTRE - 5000 - 4000j, np.random.default_rng(0))
    found = run(tmp_path, {"flight.csv": table(truth.points, line=running_on(truth.line))}).positions.line
    assert (found == truth.line.astype(str))[truth.line > 0].mean() > 0.98


def test_short_delivered_lines_are_no_flickers(tmp_path):
    kept = (TRUTH.line > 0) & ((TRUTH.line != 30) | (np.cumsum(TRUTH.line == 30) < 5))
    result = run(tmp_path, {"flight.csv": table(TRUTH.points[kept], line=TRUTH.line[kept])})
    assert result.line_summary.line.tolist() == list(map(str, LINES))


def test_stretches_of_a_corridor_keep_their_labels(tmp_path):
    points = CENTRE + np.cumsum(np.repeat(30 * np.exp([0, 0.6j, -0.3j]), 100))
    labels = np.repeat(["1", "2", "3"], 100)
    assert run(tmp_path, {"flight.csv": table(points, line=labels)}).positions.line.tolist() == labels.tolist()


@pytest.mark.parametrize(
    ("first_across", "evidence", "ties"),
    [
        (40, None, "along"),
        (10_010, None, "across"),
        (40, "column", "across"),
        (40, "plan", "across"),
        (9010, "wrong", "along"),
    ],
)
def test_what_says_which_lines_are_ties(tmp_path, first_across, evidence, ties):
    """The lines across have more kilometres, so geometry alone takes them for the traverses."""
    along, across = block(CENTRE, 90, 3, 2400, 600), block(CENTRE, 0, 5, 2400, 400, first_across)
    truth = fly(along | across, list(along | across), CENTRE - 3000, np.random.default_rng(0))
    columns, files, settings = {"line": np.where(truth.line > 0, truth.line.astype(str), "")}, {}, {}
    if evidence in ("column", "wrong"):
        columns["line_type"] = np.where((truth.line >= first_across) == (evidence == "column"), "tie", "traverse")
    if evidence == "plan":
        files["plan.csv"] = planned(along | {9000 + number: line for number, line in across.items()})
        settings["planned_lines"] = "plan.csv"
    lines = run(tmp_path, files | {"flight.csv": table(truth.points, **columns)}, **settings).line_summary
    assert set(lines.line[lines.kind == "tie"]) == set(map(str, {"along": along, "across": across}[ties]))


def test_the_plan_gives_the_kinds_for_a_file_that_states_none(tmp_path):
    along = block(CENTRE, 90, 4, 2400, 400)
    across = block(CENTRE, 0, 4, 2400, 400, 9010)
    files = {"plan.csv": planned(along | across)}
    for name, numbers in {"stated": [10, 20, 9010], "silent": [30, 40, 9020, 9030, 9040]}.items():
        truth = fly(along | across, numbers, CENTRE - 3000, np.random.default_rng(0))
        columns = {"line": np.where(truth.line > 0, truth.line.astype(str), "")}
        if name == "stated":
            columns["line_type"] = np.where(truth.line > 9000, "tie", "traverse")
        files[f"flight_{name}.csv"] = table(truth.points, **columns)
    lines = run(tmp_path, files, planned_lines="plan.csv").line_summary
    assert set(lines.line[lines.kind == "tie"]) == set(map(str, across))


@pytest.mark.realdata
@pytest.mark.parametrize("plan", [None, "planned.csv"])
def test_valley(shared, tmp_path, plan):
    folder = shared / "data/valley"
    config = {"input": {"files": folder / "flight.csv"}, "planned_lines": plan and folder / plan}
    lines = flightpath.run(config, tmp_path, ["positions"]).line_summary
    assert {float(name) // 1 for name in lines.line[lines.kind == "traverse"]} == {10, *range(40, 160, 10)}
    assert {float(name) // 1 for name in lines.line[lines.kind == "tie"]} == set(range(10_020, 10_100, 10))
    # Besides, an orbit cuts line 140 in two, and ferries run along lines 50, 10040 and 10090.
    assert len(lines) <= 21 + 4


@pytest.mark.parametrize("is_renumbered", [False, True])
def test_a_label_left_on_for_two_delivered_lines_gives_two_passes(tmp_path, is_renumbered):
    kept = TRUTH.line > 0
    labels = np.where(TRUTH.line == 40, 30, TRUTH.line)
    fiducials = np.arange(kept.sum()) if is_renumbered else np.flatnonzero(kept)
    lines = run(tmp_path, {"flight.csv": table(TRUTH.points[kept], fiducial=fiducials, line=labels[kept])}).line_summary
    assert lines.line.tolist() == [{40: "30.1"}.get(number, str(number)) for number in LINES]
