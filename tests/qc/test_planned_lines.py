"""Which records count for which planned line."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from flightpath._utils.arrays import path_distance
from flightpath.simulation.patterns import block, fly
from tests.qc.straight_lines import CLEARANCE, PLAN, findings, flight, flown, metres, reflights, survey
from tests.surveys import CENTRE, codes, command, planned, run, table, warned

HIGH = (130, 2000, 2700)


def names(result):
    return result.line_summary.line.tolist()


@pytest.mark.parametrize("plan", [PLAN, None])
@pytest.mark.parametrize("label", ["", "20", "21", "20-2"])
def test_a_short_reflight_counts_under_any_label(tmp_path, plan, label):
    assert survey(
        tmp_path, flown(radalt=(130, 2000, 2500)), flown(start=1950, end=2550, label=label), plan=plan
    ).is_clean


def test_a_short_piece_with_no_label_does_not_displace_a_good_pass(tmp_path):
    result = survey(tmp_path, flown(), flown(start=2000, end=2700, label="", radalt=HIGH), products=["final"])
    assert (names(result), result.is_clean) == (["10", "30", "20", "20.1"], True)
    assert "flight_3" not in set(pd.read_csv(tmp_path / "out/final.csv").flight)


def with_points(points, **columns):
    return flown().reindex(range(len(points))).ffill().assign(easting=points.real, northing=points.imag, **columns)


@pytest.mark.parametrize("radius_m", [150, 600, 1200])
def test_a_turn_that_grazes_a_line_does_not_fly_it(tmp_path, radius_m):
    arc = CENTRE + 2500 + 400j + 1j * radius_m * (1 - np.exp(1j * np.arange(-1.5, 1.5, 25 / radius_m)))
    result = survey(tmp_path, with_points(arc, line=""), plan={20: PLAN[20], 10: PLAN[10], 30: PLAN[30]})
    assert metres(result) == {"not_flown": approx(5000, abs=1)}


@pytest.mark.parametrize("label", ["", "20"])
def test_a_ferry_across_the_block_flies_no_line(tmp_path, label):
    ferry = CENTRE + 2500 + 400j + np.arange(-2500, 2500, 25) * np.exp(1j * np.radians(14 if label else 6))
    result = survey(tmp_path, with_points(ferry, line=label), qc={"deviation": {"limit_m": 40}})
    assert metres(result) == {"not_flown": approx(5000, abs=1)}


def test_a_ferry_under_a_label_is_no_line(tmp_path):
    ferry = with_points(CENTRE - 3000 + 1j * np.arange(-4000, 0, 25), radalt=300)
    result = survey(tmp_path, ferry, flown())
    assert (names(result), result.is_clean) == (["10", "30", "20"], True)
    assert result.summary["qc"]["records"]["off_line"] == len(ferry)
    assert "line-misplaced" in codes(result)


@pytest.mark.parametrize(("qc", "part"), [({}, "unmeasured"), ({"deviation": {"limit_m": 40}}, "failed")])
def test_a_labelled_pass_far_beside_its_line_is_never_accepted(tmp_path, qc, part):
    result = survey(tmp_path, flown(left=(-500, 0, 5000)), qc=qc)
    assert metres(result) == {part: approx(5000, abs=1)}
    assert warned(result, "20 (about a line spacing or more beside it)")


def test_a_line_outside_the_plan_is_judged_but_never_flown_again(tmp_path):
    outside = flown(label="77", left=(3000, 0, 5000))
    qc = {"deviation": {"limit_m": 40}, "gnss": {"min_satellites": 5}}
    result = survey(tmp_path, flown(), outside, qc=qc)
    assert (result.is_clean, codes(result)) == (True, {"line-unplanned"})
    result = survey(tmp_path, flown(), outside.assign(satellites=3), qc=qc)
    assert (findings(result, "line"), reflights(result), metres(result)) == ([["77"]], {}, {})
    assert (result.is_clean, result.summary["qc"]["checks"]["gnss"]["status"]) == (True, "passed")


@pytest.mark.parametrize(("lines", "unlabelled"), [("auto", 0), ("labels", 201)])
def test_a_line_whose_label_was_forgotten(tmp_path, lines, unlabelled):
    result = survey(tmp_path, first=[flown(label="")], lines=lines)
    assert result.summary["qc"]["records"]["unlabelled"] == unlabelled
    assert (result.is_clean, "line-unlabelled" in codes(result)) == (not unlabelled, bool(unlabelled))


def test_a_label_that_was_set_late_loses_nothing(tmp_path):
    late = flown()
    assert survey(tmp_path, late.assign(line=late.line.where(late.along > 1500, ""))).is_clean


@pytest.mark.parametrize("label", ["20", ""])
def test_one_pass_serves_all_segments_of_its_line(tmp_path, label):
    segments = {"20a": (0, 2000), "20b": (2505, 2520), "20c": (3000, 5000)}
    plan = {10: PLAN[10], 30: PLAN[30]} | {name: PLAN[20][0] + np.array(ends) for name, ends in segments.items()}
    assert survey(tmp_path, flown(label=label), plan=plan).is_clean


def test_one_label_over_a_whole_block_is_named(tmp_path):
    lines = block(CENTRE, 30, 5, 3000, 200)
    truth = fly(lines, list(lines), CENTRE - 3000, np.random.default_rng(0))
    result = run(tmp_path, {"flight.csv": table(truth.points, line=1)})
    assert (len(names(result)), codes(result)) == (5, {"label-constant"})


@pytest.mark.parametrize("has_labels", [True, False])
@pytest.mark.parametrize(
    ("shift", "turn_deg", "words"),
    [
        (75 + 190j, 0, "all lines were flown 75 m to the west of their planned place"),
        (0, 1.5, "all lines were flown turned by 1.5° clockwise from their planned direction"),
        (0, -6, "all lines were flown turned by 6° anticlockwise from their planned direction"),
        (5, 0, None),
    ],
)
def test_a_plan_that_is_shifted_or_turned_is_named(tmp_path, has_labels, shift, turn_deg, words):
    lines = block(CENTRE, 0, 6, 5000, 200)
    truth = fly(lines, list(lines), CENTRE - 4000j, np.random.default_rng(0), wander_m=0.2)
    plan = {k: CENTRE + shift + (line - CENTRE) * np.exp(1j * np.radians(turn_deg)) for k, line in lines.items()}
    labels = {"line": np.where(truth.line > 0, truth.line.astype(str), "")} if has_labels else {}
    result = run(
        tmp_path, {"flight.csv": table(truth.points, **labels), "plan.csv": planned(plan)}, planned_lines="plan.csv"
    )
    assert warned(result, words) if words else "plan-offset" not in codes(result)


def test_init_suggests_limits_that_suit_a_drone(tmp_path):
    lines = block(CENTRE, 0, 6, 400, 20)
    truth = fly(lines, list(lines), CENTRE - 300j, np.random.default_rng(0), 8, 0.5, 0.3, 6)
    (tmp_path / "f.csv").write_text(table(truth.points, time=truth.seconds + 36_000, radalt=30))
    text = command("init", tmp_path / "f.csv", "--crs", "M34", "--output", "-").stdout
    assert "deviation: {limit_m: 5, over_m: 65, never_m: 10}" in text
    assert "clearance: {nominal_m: 30, limit_m: 7.5, over_m: 65}" in text
    assert "speed: {min_m_s: 5.5, max_m_s: 10, over_m: 65}" in text


@pytest.mark.parametrize(("start", "end"), [(2000, 2300), (3000, 5000), (0, 2000)])
def test_a_wrong_label_on_a_part_of_a_line_loses_nothing(tmp_path, start, end):
    records = flown()
    records.loc[records.along.between(start, end), "line"] = "30"
    result = survey(tmp_path, records, qc={"deviation": {"limit_m": 40}})
    assert (result.is_clean, result.qc_findings.empty, names(result)) == (True, True, ["10", "30", "20"])


def test_a_reflight_under_a_stale_label_counts_where_it_was_flown(tmp_path):
    qc = {"deviation": {"limit_m": 40}, "clearance": {"nominal_m": 80, "limit_m": 20}}
    assert survey(tmp_path, flown(radalt=HIGH), flown(start=1500, end=3200, label="30"), qc=qc).is_clean


def one_after_another(labels):
    """Parts of lines 10 and 30 in one direction, with an S-turn between them."""
    along = np.arange(0, 5001, 25.0)
    north = 200 + 400 * (1 - np.cos(np.pi * ((along - 2000) / 700).clip(0, 1))) / 2
    line = np.select([along <= 2000, along >= 2700], labels, "")
    return with_points(CENTRE + along + 1j * north, line=line, radalt=80 + np.sin(along))


@pytest.mark.parametrize("labels", [["10", "30"], ["", ""]])
def test_one_reflight_does_not_swallow_the_next(tmp_path, labels):
    lines = flight(flown(10, radalt=(130, 500, 1500)), flown(20), flown(30, radalt=(130, 3000, 4800)))
    files = {"flight_1.csv": lines.to_csv(index=False), "plan.csv": planned(PLAN)}
    files["flight_2.csv"] = flight(one_after_another(labels), day=2).to_csv(index=False)
    assert run(tmp_path, files, planned_lines="plan.csv", qc=CLEARANCE).is_clean


@pytest.mark.parametrize("labels", [["10", "30"], ["", ""]])
def test_what_was_flown_on_another_line_covers_only_that(tmp_path, labels):
    files = {"flight.csv": flight(one_after_another(labels)).to_csv(index=False), "plan.csv": planned(PLAN)}
    assert metres(run(tmp_path, files, planned_lines="plan.csv")) == {"not_flown": approx(10_500, abs=250)}


def test_swapped_labels_are_named(tmp_path):
    result = survey(tmp_path, flown(30, label="20"), qc={"deviation": {"limit_m": 40}})
    assert warned(result, "20 (along 30)")


def test_a_hole_in_the_planned_lines_is_no_gap(tmp_path):
    plan = PLAN | {20: PLAN[20][0] + np.array([0, 1500]), 21: PLAN[20][0] + np.array([3000, 5000])}
    passes = flown(end=1500), flown(start=3000, label="21")
    assert survey(tmp_path, *passes, plan=plan, qc={"separation": {"limit_m": 240}}).is_clean


def test_a_good_pass_replaces_a_failure_where_no_tie_crosses(tmp_path):
    result = survey(tmp_path, flown(radalt=HIGH), flown(), qc=CLEARANCE | {"crossing": {"limit_m": 15}})
    assert (result.reflights.empty, list(metres(result))) == (True, ["unmeasured"])


def test_a_neighbouring_line_does_not_fly_a_lone_planned_segment(tmp_path):
    result = survey(tmp_path, first=[flown(radalt=HIGH)], plan={20: PLAN[20][0] + np.array([1500, 3200])})
    assert metres(result) == {"failed": approx(730, abs=2)}


def test_a_reflight_counts_after_a_long_shallow_approach(tmp_path):
    along = np.arange(0, 4001, 25.0)
    north = 400 + (3000 - along).clip(min=0) * np.tan(np.radians(3))
    again = with_points(CENTRE + along + 1j * north, line="", radalt=80 + np.sin(along))
    assert survey(tmp_path, flown(radalt=(130, 3200, 3800)), again).is_clean


def test_a_later_ferry_along_a_line_does_not_replace_its_labelled_pass(tmp_path):
    lines = survey(tmp_path, flown(), flown(label="")).line_summary
    assert lines.flight[lines.max_separation_m.notna() & (lines.planned_line == "20")].tolist() == ["flight_2"]


def test_flying_every_second_line_first_fails_none(tmp_path):
    result = survey(tmp_path, qc={"separation": {"limit_m": 240}})
    assert (metres(result), list(reflights(result))) == ({"not_flown": approx(5000, abs=1)}, ["20"])


@pytest.mark.parametrize("label", ["20", ""])
def test_a_long_stray_towards_the_next_line_is_a_deviation(tmp_path, label):
    result = survey(tmp_path, flown(label=label, left=(140, 1500, 3600)), qc={"deviation": {"limit_m": 40}})
    assert (findings(result, "check", "line"), list(metres(result))) == ([["deviation", "20"]], ["failed"])


def crossing_to(north_m, start, end, angle_deg):
    """Joins the line that lies `north_m` north of line 10 from the south, flies a part of it, and leaves southwards."""
    along = np.arange(0, 5001, 25.0)
    aside = np.maximum(start - along, along - end).clip(0) * np.tan(np.radians(angle_deg))
    return with_points(CENTRE + along + 1j * (200 + north_m - aside), line="", radalt=80 + np.sin(along))


@pytest.mark.parametrize("label", ["", "20"])
@pytest.mark.parametrize("angle_deg", [5, 12, 25])
def test_an_oblique_approach_does_not_give_a_reflight_to_the_line_that_it_crosses(tmp_path, angle_deg, label):
    again = crossing_to(200, 1850, 2850, angle_deg)
    again["line"] = np.where((again.easting - CENTRE.real).between(1850, 2850), label, "")
    result = survey(tmp_path, flown(radalt=HIGH), again, products=["final"])
    assert result.is_clean
    final = pd.read_csv(tmp_path / "out/final.csv").query("flight == 'flight_3'")
    assert len(final) > 25
    assert (final.northing - PLAN[20][0].imag).abs().max() < 10


@pytest.mark.parametrize("plan", [PLAN, None])
@pytest.mark.parametrize("angle_deg", [5, 15])
def test_a_departure_clears_no_failure(tmp_path, plan, angle_deg):
    given_up = crossing_to(200, 0, 2500, angle_deg)
    given_up["line"] = np.where(given_up.easting - CENTRE.real <= 2500, "20", "")
    result = survey(tmp_path, flown(radalt=(130, 2000, 4000)), given_up, plan=plan)
    # Within a fifth of the spacing it is still on the line.
    assert metres(result)["failed"] > 1500 - 40 / np.tan(np.radians(angle_deg)) - 25


def test_a_ferry_at_another_height_does_not_displace_a_line_flown_in_two_halves(tmp_path):
    halves = flown(end=2500, label=""), flown(start=2500, label="")
    qc = {"clearance": {"nominal_m": 80, "never_m": {"below": 25}}}
    result = survey(tmp_path, *halves, flown(label="", radalt=(300, 0, 5000)), qc=qc)
    assert set(result.stretches.query("line == '20'").flight) == {"flight_2", "flight_3"}


def test_a_transit_beside_the_block_leaves_the_ties_their_ends(tmp_path):
    corners = CENTRE + np.array([1010, 1010 + 700j, 4010 + 700j, 4010])
    ties = {9010: corners[:2], 9020: corners[2:]}
    way_m = path_distance(corners)
    points = np.interp(np.arange(0, way_m[-1] + 1, 10), way_m, corners)
    assert survey(tmp_path, flown(), with_points(points, line=""), plan=PLAN | ties, qc={}).is_clean


def test_a_flight_that_is_on_no_planned_line_is_named(tmp_path):
    assert warned(survey(tmp_path, flown(), flown(label="", left=(2000, 0, 5000))), "on no planned line: flight_3")


def test_a_waived_gap_is_not_listed(tmp_path):
    waivers = [{"line": 20, "checks": ["gap"], "reason": "Agreed"}]
    result = survey(tmp_path, flown(kept=(0, 2000, 3000)), qc={"gap": {"never_m": 150}}, waivers=waivers)
    assert (metres(result), result.reflights.empty, result.is_clean) == ({"waived": approx(1050, abs=1)}, True, True)


def test_a_line_flown_across_several_planned_ones_is_judged_whole_under_a_label_that_runs_on(tmp_path):
    along = np.arange(0, 5001, 25.0)
    out, back = CENTRE + along + 0.08j * along, CENTRE + along[::-1] + 0.08j * along[::-1] + 200j
    turn = CENTRE + 5000 + 500j + 100 * np.exp(1j * np.linspace(-np.pi / 2, np.pi / 2, 14)[1:-1])
    track = with_points(np.r_[out, turn, back], line=["10"] * 207 + ["20"] * 207, radalt=80.0)
    result = survey(tmp_path, track, qc={"deviation": {"limit_m": 25, "never_m": 50}})
    assert (result.line_summary.query("flight == 'flight_2'").length_m > 4900).tolist() == [True, True]


@pytest.mark.parametrize("corner_deg", [53, 120])
def test_a_file_with_one_label_keeps_both_legs_of_its_line(tmp_path, corner_deg):
    heading = np.radians(np.r_[np.zeros(200), np.linspace(0, corner_deg, 5), np.full(200, corner_deg)])
    records = with_points(CENTRE + np.cumsum(30 * np.exp(1j * heading)), line="10")[["line", "easting", "northing"]]
    assert set(run(tmp_path, {"flight.csv": records.to_csv(index=False)}).positions.line) == {"10"}
