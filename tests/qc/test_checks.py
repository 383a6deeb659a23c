"""Faults planted in five exact lines, 6 km long and 200 m apart, with a fix every 20 m."""

import xml.etree.ElementTree as ET

import numpy as np
import pandas as pd
import pytest

from flightpath.geodesy import convert
from tests.surveys import CENTRE, planned, run, table, warned

ALONG = np.arange(0, 6001, 20.0)
PLAN = {10 * k: CENTRE + 200j * k + np.array([0, 6000]) for k in range(1, 6)}
LIMITS = {
    "deviation": {"limit_m": 40, "over_m": 1000, "never_m": 100},
    "separation": {"limit_m": 240, "over_m": 1000, "never_m": 300},
    "clearance": {"nominal_m": 80, "limit_m": 20, "over_m": 1000, "never_m": 60},
    "speed": {"min_m_s": 25, "max_m_s": 45, "over_m": 1000},
    "gap": {"never_m": 150},
}
PLACES = {"start": (0, 1500), "middle": (2000, 3500), "end": (4500, 6000), "whole": (0, 6000)}


def flown(number, check=None, value=0, span=(0, 0)):
    faulty = (span[0] <= ALONG) & (span[1] >= ALONG)
    points = PLAN[number][0] + ALONG + 1j * value * faulty * (check in ("deviation", "separation"))
    speed = np.where(faulty & (check == "speed"), value, 32)
    line = pd.DataFrame(
        {
            "line": number,
            "easting": points.real,
            "northing": points.imag,
            "step": 20 / speed,
            "radalt": np.where(faulty & (check == "clearance"), value, 80),
            "count": 1,
        }
    )
    return line.assign(
        kept=~((span[0] < ALONG) & (span[1] > ALONG) if check == "gap" else faulty & (check == "coverage"))
    )


def survey(folder, *lines, checks=None, plan=PLAN, **settings):
    """All five lines in turn, with those given in place of line 30."""
    every = [flown(10), flown(20), *lines, flown(40), flown(50)]
    fixes = pd.concat(
        [
            line.assign(fiducial=1000 * k + line.index, time=1000 * k + line.step.cumsum())
            for k, line in enumerate(every)
        ]
    )
    files = {"flight.csv": fixes[fixes.kept].drop(columns="kept").to_csv(index=False)}
    if plan:
        files["plan.csv"], settings["planned_lines"] = planned(plan), "plan.csv"
    # The faults begin from one fix to the next, as no aircraft could, so despiking would mend some.
    return run(folder, files, despike=False, qc={name: LIMITS[name] for name in checks or ()}, **settings)


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize(
    ("check", "value", "worst"),
    [
        ("deviation", 60, 60),
        ("separation", 60, 260),
        ("separation", -60, 260),
        ("clearance", 110, 110),
        ("clearance", 50, 50),
        ("speed", 20, 20),
        ("speed", 55, 55),
    ],
)
def test_a_planted_fault_is_one_finding(tmp_path, check, value, worst, place):
    start, end = PLACES[place]
    (found,) = survey(tmp_path, flown(30, check, value, (start, end)), checks=[check]).qc_findings.itertuples()
    assert (found.check, found.flight, found.line) == (check, "flight", "30")
    assert (found.from_fiducial, found.to_fiducial) == pytest.approx((2000 + start / 20, 2000 + end / 20), abs=2)
    assert found.length_m == pytest.approx(end - start, abs=50)
    assert found.worst == pytest.approx(worst, rel=0.02)


@pytest.mark.parametrize("place", ["start", "middle", "end"])
@pytest.mark.parametrize(
    ("check", "value", "length_m"),
    [
        *[("deviation", 39, 1500), ("deviation", 99, 860), ("separation", 39, 1500), ("separation", 99, 920)],
        *[("clearance", 99, 1500), ("clearance", 139, 920), ("speed", 25.5, 1500), ("speed", 15, 920), ("gap", 0, 140)],
    ],
)
def test_faults_just_inside_the_limits_are_none(tmp_path, check, value, length_m, place):
    start = {"start": 0, "middle": 2000, "end": 6000 - length_m}[place]
    result = survey(tmp_path, flown(30, check, value, (start, start + length_m)), checks=[check])
    assert result.qc_findings.empty
    assert result.summary["qc"]["checks"][check]["status"] == "passed"
    assert result.is_clean


@pytest.mark.parametrize(("check", "value"), [("deviation", 105), ("separation", 105), ("clearance", 145)])
def test_the_hard_limit_counts_at_any_length(tmp_path, check, value):
    result = survey(tmp_path, flown(30, check, value, (3000, 3100)), checks=[check])
    assert result.qc_findings.check.tolist() == [check]


@pytest.mark.parametrize("start", [0, 3000, 5700])
def test_gaps(tmp_path, start):
    (found,) = survey(tmp_path, flown(30, "gap", 0, (start, start + 300)), checks=["gap"]).qc_findings.itertuples()
    assert (found.check, found.from_fiducial, found.to_fiducial) == ("gap", 2000 + start / 20, 2015 + start / 20)
    assert (found.length_m, found.worst) == pytest.approx((300, 300), abs=0.1)


@pytest.mark.parametrize("place", PLACES)
def test_coverage_runs_without_limits(tmp_path, place):
    start, end = PLACES[place]
    result = survey(tmp_path, flown(30, "coverage", 0, (start, end)))
    (found,) = result.qc_findings.itertuples()
    assert (found.check, found.line) == ("coverage", "30")
    assert found.length_m == pytest.approx(end - start, abs=50)
    assert result.summary["qc"]["kilometres"]["accepted"] == pytest.approx(30 - (end - start) / 1000, abs=0.05)


def test_what_did_not_run_is_never_passed(tmp_path):
    result = survey(tmp_path, flown(30), checks=["deviation"], plan=None)
    checks = result.summary["qc"]["checks"]
    assert {check["status"] for check in checks.values()} == {"not checked"}
    assert (checks["separation"]["mean"], checks["speed"]["mean"], checks["clearance"]["max"]) == (200, 32, 80)
    assert result.summary["qc"]["verdict"] == "Not checked"
    assert warned(result, "qc.deviation is set, but was not checked")


def test_a_reflight_has_its_run_in_and_feeds_back_as_a_plan(tmp_path):
    result = survey(
        tmp_path, flown(30, "deviation", 60, (2000, 3500)), checks=["deviation"], reflights={"run_in_m": 400}
    )
    ends = result.reflights.easting + 1j * result.reflights.northing - PLAN[30][0]
    assert ends.tolist() == pytest.approx([1600, 3900], abs=15)
    route = ET.parse(tmp_path / "out/reflights.gpx").findall(".//{*}rtept")
    longitude, latitude, _ = convert(result.reflights.easting, result.reflights.northing, "M34", "WGS84")
    assert [(float(p.get("lat")), float(p.get("lon"))) for p in route] == [
        pytest.approx(p, abs=1e-7) for p in zip(latitude, longitude, strict=True)
    ]

    again = PLAN[30][0] + np.arange(1000, 4500, 30)
    files = {"flight.csv": "e,n\n" + "".join(f"{p.real},{p.imag}\n" for p in again)}
    assert run(tmp_path / "next", files, planned_lines="../out/reflights.csv").qc_findings.empty


def test_near_faults_merge_and_short_ones_grow(tmp_path):
    line = flown(30, "gap", 0, (1000, 1200))
    line["kept"] &= flown(30, "gap", 0, (1500, 1700)).kept & flown(30, "gap", 0, (5700, 5900)).kept
    result = survey(tmp_path, line, checks=["gap"], reflights={"run_in_m": 200, "min_length_m": 1000})
    assert result.reflights.line.tolist() == ["30", "30", "30-2", "30-2"]
    assert (result.reflights.easting - CENTRE.real).tolist() == pytest.approx([650, 2050, 4800, 6200], abs=1)


@pytest.mark.parametrize("plan", [PLAN, None])
@pytest.mark.parametrize(("missing", "is_cleared"), [((0, 1000), True), ((0, 3000), False)])
def test_a_later_good_pass_clears_a_bad_one(tmp_path, plan, missing, is_cleared):
    passes = (
        flown(30, "clearance", 120, (2000, 3500)),
        flown(10).assign(line="", easting=0)[:9],
        flown(30, "coverage", 0, missing),
    )
    result = survey(tmp_path, *passes, checks=["clearance"], plan=plan)
    assert result.qc_findings.cleared.tolist() == [is_cleared]
    assert result.reflights.empty == result.is_clean == is_cleared


def test_a_missing_line_without_a_plan_gets_an_infill(tmp_path):
    result = survey(tmp_path, checks=["separation"], plan=None)
    assert result.qc_findings.worst.tolist() == pytest.approx([400], abs=1)
    assert result.reflights.northing.tolist() == pytest.approx([PLAN[30][0].imag] * 2, abs=1)


def test_ties_and_ragged_ends_are_no_gaps(tmp_path):
    tie = flown(30)[:60].assign(line=9010, easting=CENTRE.real + 3000, northing=CENTRE.imag + ALONG[:60])
    result = survey(tmp_path, flown(30, "coverage", 0, (0, 300)), tie, checks=["separation"], plan=None)
    assert result.qc_findings.empty
    assert result.line_summary.kind.tolist() == ["traverse"] * 3 + ["tie"] + ["traverse"] * 2


def test_kilometres_are_on_the_ground(tmp_path):
    # 230 km from the meridian of M31, a grid metre is 0.65 mm short.
    kilometres = survey(tmp_path, flown(30), plan=None, checks=["gap"], grid="M31").summary["qc"]["kilometres"]
    assert kilometres["flown"] == pytest.approx(30, abs=0.001)


def test_separation_round_a_hairpin(tmp_path):
    half_circle = np.exp(1j * np.linspace(-np.pi / 2, np.pi / 2, 150))
    plan = {radius: CENTRE + radius * half_circle for radius in (900, 1100, 1300)}
    files = {
        "flight.csv": table(np.concatenate(list(plan.values())), line=np.repeat(list(plan), 150)),
        "plan.csv": planned(plan),
    }
    result = run(tmp_path, files, planned_lines="plan.csv", qc={"separation": {"never_m": 230}})
    assert result.qc_findings.empty
    assert result.summary["qc"]["checks"]["separation"]["mean"] == pytest.approx(200, abs=3)
