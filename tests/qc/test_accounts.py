"""Every metre is accounted for, and only what was measured is accepted."""

import numpy as np
import pytest

from flightpath import InputError, check_lines
from flightpath.simulation.patterns import block, fly, swerving
from tests.surveys import CENTRE, codes, command, flight, planned, run, table, warned, write

PARTS = ("accepted", "failed", "unmeasured", "not_flown")
CLEARANCE = {"clearance": {"nominal_m": 80, "limit_m": 20, "over_m": 500}}
LINES, TRUTH = flight()
LABELS = np.where(TRUTH.line > 0, TRUTH.line.astype(str), "")
RADALT = 80 + np.random.default_rng(0).normal(0, 2, len(LABELS)).round(1)


def kilometres(result):
    return result.summary["qc"]["kilometres"]


def random_survey(rng):
    """Lines that swerve, are left out, cut short and flown twice, under some limits."""
    lines = block(CENTRE, rng.uniform(0, 180), 5, rng.uniform(2000, 5000), 200)
    flown = {k: swerving(v, 0.3, 0.6, rng.choice([0, 0, 70, 130])) for k, v in lines.items()}
    order = [k for k in lines if rng.random() < 0.85] + [int(rng.choice(list(lines)))]
    truth = fly(flown, order, lines[10][0] - 900, rng, interval_s=float(rng.choice([0.5, 1, 4])))
    count = len(truth.points)
    radalt = 80 + rng.normal(0, 3, count) + 40 * (np.sin(np.arange(count) / count * 23) > 0.9)
    points, kept = truth.points.copy(), np.ones(count, bool)
    for start in rng.integers(5, count - 5, 3):
        stretch = slice(start, start + int(rng.integers(2, count // 12)))
        match rng.integers(3):
            case 0:
                kept[stretch] = False
            case 1:
                points[stretch] = points[start]
            case 2:
                radalt[stretch] = -9999
    columns = {"time": truth.seconds[kept], "radalt": radalt[kept].round(1)}
    columns |= {"line": np.where(truth.line > 0, truth.line.astype(str), "")[kept]} if rng.random() < 0.5 else {}
    limits = CLEARANCE | {"deviation": {"limit_m": 40, "over_m": 300}, "gap": {"never_m": 300}}
    files = {"flight.csv": table(points[kept], **columns), "plan.csv": planned(lines)}
    return files, {name: limit for name, limit in limits.items() if rng.random() < 0.7}


@pytest.mark.parametrize("seed", range(25))
def test_the_parts_add_up_and_each_reflight_has_a_reason(tmp_path, seed):
    files, qc = random_survey(np.random.default_rng(seed))
    result = run(tmp_path, files, planned_lines="plan.csv", qc=qc)
    km, lines = kilometres(result), result.line_summary
    assert sum(km[part] for part in PARTS) == pytest.approx(km["planned"], abs=0.003)
    assert min(km.values()) >= 0
    assert km["accepted"] <= km["flown"]
    # Against the lines' own lengths, each end can add the way from the last fix to the end of the plan.
    assert 1000 * km["accepted"] <= (lines.length_m * (1 + 6 / lines.fixes)).sum()
    to_fly = result.stretches[result.stretches.verdict != "accepted"]
    assert {name.split("-")[0] for name in result.reflights.line} == set(to_fly.line)
    assert (to_fly.reason != "").all()
    assert result.is_clean == (km["accepted"] == km["planned"])


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("what", ["fixes", "values"])
@pytest.mark.parametrize("how", ["removed", "frozen", "dummies"])
def test_a_long_stretch_without_measurements_is_never_accepted(tmp_path, seed, what, how):
    rng = np.random.default_rng([seed, len(what), len(how)])
    on_line, count = np.flatnonzero(TRUTH.line == rng.choice(list(LINES))), int(rng.integers(20, 90))
    stretch = on_line[
        (start := int(rng.choice([0, rng.integers(len(on_line) - count), len(on_line) - count]))) : start + count
    ]
    points, radalt, kept = TRUTH.points.copy(), RADALT.copy(), np.ones(len(RADALT), bool)
    spoilt = points if what == "fixes" else radalt
    if how == "removed" and what == "fixes":
        kept[stretch] = False
    else:
        spoilt[stretch] = {"removed": np.nan, "frozen": spoilt[stretch[0] - 1], "dummies": -9999}[how]
        points[stretch] *= 1 + 1j if (how, what) == ("dummies", "fixes") else 1
    columns = {"time": TRUTH.seconds[kept], "radalt": radalt[kept]} | ({"line": LABELS[kept]} if seed % 2 else {})
    files = {"flight.csv": table(points[kept], **columns), "plan.csv": planned(LINES)}
    result = run(
        tmp_path, files, planned_lines="plan.csv", qc=CLEARANCE | ({"gap": {"never_m": 150}} if seed // 2 else {})
    )
    lost_km = abs(TRUTH.points[stretch[-1]] - TRUTH.points[stretch[0]]) / 1000
    assert kilometres(result)["accepted"] <= 12 - lost_km + 0.06
    assert not result.is_clean
    assert "Nothing" not in result.summary["qc"]["verdict"]


def test_missing_values_are_unmeasured_until_the_line_is_flown_again(tmp_path):
    radalt = np.where(TRUTH.line == 20, ">300", RADALT.astype(str))
    files = {"flight_1.csv": table(TRUTH.points, line=LABELS, radalt=radalt)}
    result = run(tmp_path, files, qc=CLEARANCE)
    check = result.summary["qc"]["checks"]["clearance"]
    assert (check["status"], check["unmeasured_km"]) == ("partly checked", pytest.approx(3, abs=0.06))
    assert (set(result.reflights.line), result.is_clean, codes(result)) == ({"20"}, False, {"limit-unchecked"})
    unlisted = run(tmp_path, files, qc=CLEARANCE, reflights={"unmeasured": False})
    assert unlisted.summary["qc"]["verdict"].startswith(f"No pass: {check['unmeasured_km']:.1f} km unmeasured")

    again = np.flatnonzero(TRUTH.line == 20)
    files["flight_2.csv"] = table(TRUTH.points[again] + 5j, line="20", radalt=RADALT[again])
    assert run(tmp_path, files, qc=CLEARANCE).is_clean


def test_a_few_missing_values_and_a_steady_altimeter_are_fine(tmp_path):
    sparse = np.where(np.arange(len(RADALT)) % 2, np.nan, RADALT)
    for radalt in (sparse, 80, np.repeat(RADALT.round(), 20)[: len(RADALT)]):
        assert run(tmp_path, {"flight.csv": table(TRUTH.points, radalt=radalt)}, qc=CLEARANCE).is_clean


@pytest.mark.filterwarnings("ignore:.*interpolated")
@pytest.mark.parametrize(("count", "is_gap"), [(3, False), (7, True)])
def test_a_bridge_longer_than_the_gap_limit_is_a_gap(tmp_path, count, is_gap):
    points, qc = TRUTH.points.copy(), {"gap": {"never_m": 150}}
    points[np.flatnonzero(TRUTH.line == 20)[40 : 40 + count]] += 5000j
    result = run(tmp_path, {"flight.csv": table(points)}, qc=qc)
    assert result.summary["counts"]["bridged"] == count
    assert (
        result.qc_findings.check.tolist()
        == check_lines(result.positions, qc=qc).findings.check.tolist()
        == ["gap"] * is_gap
    )


@pytest.mark.parametrize("start", [0, 30])
def test_a_hole_has_a_finding_with_no_plan_and_no_limit(tmp_path, start):
    points, frozen = TRUTH.points.copy(), np.flatnonzero(TRUTH.line == 20)[start : start + 40]
    points[frozen] = points[frozen[0] - 1]
    result = run(tmp_path, {"flight.csv": table(points, line=LABELS)}, products=["report"])
    assert result.qc_findings[["check", "line"]].values.tolist() == [["gap", "20"]]
    assert set(result.reflights.line) == {"20"}


def test_a_limit_that_could_not_be_checked_is_no_pass(tmp_path):
    done = command(
        "run",
        write(tmp_path, {"flight.csv": table(TRUTH.points)}, qc=CLEARANCE | {"gap": {"never_m": 150}}),
        "--strict",
    )
    assert done.returncode == 3
    assert "No pass: " in done.stdout
    assert "km unmeasured (the lines were inferred) (not checked: clearance)\n" in done.stdout


def test_a_flight_far_from_the_plan_covers_nothing(tmp_path):
    files = {"flight_1.csv": table(TRUTH.points[:150]), "flight_2.csv": table(TRUTH.points + 150_000j, line=LABELS)}
    result = run(tmp_path, files | {"plan.csv": planned(LINES)}, planned_lines="plan.csv")
    assert {"flight-far", "line-misplaced"} <= codes(result)
    assert kilometres(result)["accepted"] == pytest.approx(3, abs=0.01)


@pytest.mark.parametrize("qc", [{}, {"deviation": {"limit_m": 40}}])
def test_a_line_flown_on_its_neighbours_place_is_not_accepted(tmp_path, qc):
    kept = TRUTH.line != 20
    files = {
        "flight.csv": table(TRUTH.points[kept], line=np.char.replace(LABELS[kept], "30", "20")),
        "plan.csv": planned(LINES),
    }
    found = run(tmp_path, files, planned_lines="plan.csv", qc=qc).qc_findings
    assert dict(zip(found.line, found.check, strict=True)) == {"20": "coverage"}


@pytest.mark.parametrize(("aside_m", "belongs"), [(20, True), (2000, False)])
def test_a_reflight_with_the_next_number_belongs_to_its_line(tmp_path, aside_m, belongs):
    plan = {11_220 + number: line for number, line in LINES.items()}
    kept = np.delete(np.arange(len(LABELS)), hole := np.flatnonzero(TRUTH.line == 10)[40:55])
    files = {
        "flight_1.csv": table(TRUTH.points[kept], time=TRUTH.seconds[kept]),
        "flight_2.csv": table(TRUTH.points[hole[0] - 2 : hole[-1] + 3] - 1j * aside_m, line="11231"),
    }
    result = run(tmp_path, files | {"plan.csv": planned(plan)}, planned_lines="plan.csv", qc={"gap": {"never_m": 150}})
    assert result.line_summary.planned_line.iloc[-1] == "11230" * belongs
    assert result.is_clean == belongs


def route(lines, rounded):
    corners = [line[:: (-1) ** k] for k, line in enumerate(lines.values())]
    parts = [np.array([corners[0][0] - 900 - 600j])]
    for here, following in zip(corners, [*corners[1:], None], strict=True):
        parts.append(np.linspace(*here, 7))
        if rounded and following is not None:
            half_turn = np.exp(1j * np.sign((here[1] - here[0]).real) * np.linspace(0, np.pi, 12)[1:-1])
            parts.append((here[1] + following[0]) / 2 + (here[1] - following[0]) / 2 * half_turn)
    return np.concatenate(parts)


@pytest.mark.parametrize("rounded", [False, True])
def test_a_route_is_split_at_its_turns(tmp_path, rounded):
    every_second = fly(LINES, [10, 30], CENTRE - 3000, np.random.default_rng(0)).points
    files = {"flight.csv": table(every_second), "plan.csv": planned({"survey": route(LINES, rounded)})}
    result = run(tmp_path, files, planned_lines="plan.csv")
    assert [kilometres(result)[key] for key in ("planned", "accepted")] == pytest.approx(
        [12, 6], abs=0.25 * rounded + 0.01
    )
    assert set(result.reflights.line) == {"20", "40"}
    assert "route-split" in codes(result)


def test_straying_to_the_other_arm_of_a_line_does_not_fly_its_bend(tmp_path):
    hairpin = CENTRE + np.array([0, 3000, 3000 + 100j, 100j])
    corners = CENTRE + np.array([-300, 600, 900 + 70j, 1200, 1500])
    flown = np.interp(np.arange(0, 1800, 30), corners.real - corners[0].real, corners)
    files = {"flight.csv": table(flown, line="1"), "plan.csv": planned({1: hairpin, 2: hairpin[:2] - 500j})}
    assert kilometres(run(tmp_path, files, planned_lines="plan.csv"))["accepted"] < 1.8


def test_a_mistyped_point_is_named(tmp_path):
    files = {"flight.csv": table(TRUTH.points), "plan.csv": planned(LINES | {20: LINES[20] + [0, 20_000j]})}
    assert warned(run(tmp_path, files, planned_lines="plan.csv"), 'plan.csv, row 5: this point of line "20" is 20 km')
    files["plan.csv"] = planned(LINES | {20: LINES[20] - [4_720_000j, 0]})
    with pytest.raises(InputError, match=r"plan\.csv, row 4: .* mistyped digit"):
        run(tmp_path, files, planned_lines="plan.csv")


def test_long_lines_among_short_ones_are_not_mistyped(tmp_path):
    long_lines = block(CENTRE + 20_000, 90, 2, 40_000, 200, 110)
    files = {"flight.csv": table(TRUTH.points), "plan.csv": planned(LINES | long_lines)}
    assert codes(run(tmp_path, files, planned_lines="plan.csv")) == set()


def test_a_plan_that_was_flown_nowhere_near_is_named(tmp_path):
    elsewhere = {number + 100: line + 30_000 for number, line in LINES.items()}
    files = {"flight.csv": table(TRUTH.points), "a.csv": planned(LINES), "b.csv": planned(elsewhere)}
    (warning,) = run(tmp_path, files, planned_lines=["a.csv", "b.csv"]).warnings
    assert (warning.code, str(warning)[:11]) == ("plan-not-flown", "b.csv, row ")


def test_quicklook_takes_a_plan(tmp_path):
    write(
        tmp_path, {"flight.csv": table(TRUTH.points), "a.csv": planned(LINES), "b.csv": planned({50: LINES[40] + 200j})}
    )
    done = command("quicklook", "flight.csv", "--crs", "M34", "--planned", "a.csv", "--planned", "b.csv", cwd=tmp_path)
    assert "Still to fly: 1 segment, 3.3 km" in done.stdout
    assert (tmp_path / "out/quicklook/reflights.csv").read_text().splitlines()[1].startswith("50,")


@pytest.mark.parametrize(
    ("offsets", "scale"),
    [
        *((factor * (TRUTH.points - CENTRE), scale) for factor, scale in [(0.1, 2000), (1, 25_000), (20, 100_000)]),
        (200 * np.exp(0.1j * np.arange(60)), 2000),  # a circle, and so no line
    ],
)
def test_init_proposes_a_scale_that_suits(tmp_path, offsets, scale):
    (tmp_path / "f.csv").write_text(table(CENTRE + offsets))
    assert f"scale: {scale}," in command("init", tmp_path / "f.csv", "--crs", "M34", "--output", "-").stdout
