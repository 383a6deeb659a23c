"""The reflights of a run, as the pilot gets them."""

import numpy as np
import pandas as pd
import pyproj
import pytest
from pymavlink import mavwp

import flightpath
from tests.surveys import CENTRE, codes, planned, run, table, write

# Four traverses of 6 km from west to east, and four ties across them.
TRAVERSES = {10 * (k + 1): CENTRE + 200j * k + np.array([0, 6000]) for k in range(4)}
TIES = {1000 + 10 * k: CENTRE + east + np.array([-300j, 900j]) for k, east in enumerate([500, 2000, 3500, 5500])}
# Where a line was flown too high, in metres from its start. Line 40 was not flown.
TOO_HIGH = {10: [(2400, 2800)], 20: [(800, 1200), (4000, 4400)], 30: [(5600, 5800)], 1010: [(560, 640)]}
FORMATS = {"formats": ["kml", "xyz", "waypoints"], "height_m": 60, "run_in_m": 50, "min_length_m": 0}


def survey(folder, **reflights):
    files = {"plan.csv": planned(TRAVERSES | TIES)}
    for name, (start, end) in (TRAVERSES | TIES).items():
        along_m = np.arange(0, abs(end - start) + 1, 10)
        radalt = 80 + along_m % 30 / 10
        for low_m, high_m in TOO_HIGH.get(name, ()):
            radalt[(along_m >= low_m) & (along_m <= high_m)] += 50
        if name != 40:
            points = start + (end - start) * along_m / along_m[-1]
            files[f"flight_{name}.csv"] = table(points, line=name, radalt=radalt)
    qc = {"clearance": {"nominal_m": 80, "limit_m": 20}}
    return run(folder, files, planned_lines="plan.csv", qc=qc, reflights=FORMATS | reflights)


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return survey(tmp_path_factory.mktemp("reflights"), tie_to_tie=True)


def ends_of(reflights):
    points = reflights.assign(point=reflights.easting + 1j * reflights.northing - CENTRE)
    return {name: own.point.to_numpy()[[0, -1]].round() for name, own in points.groupby("line", sort=False)}


def test_the_table_gives_each_segment_its_type_and_reason(result):
    written = pd.read_csv(result.folder / "reflights.csv", dtype={"line": str})
    pd.testing.assert_frame_equal(written, result.reflights, atol=0.006, rtol=0)
    assert written.drop_duplicates("line")[["line", "line_type", "reason"]].sort_values(
        ["line_type", "line"], ascending=[False, True]
    ).values.tolist() == [
        ["10", "traverse", "clearance"],
        ["20", "traverse", "clearance"],
        ["20-2", "traverse", "clearance"],
        ["30", "traverse", "clearance"],
        ["40", "traverse", "coverage (not yet flown)"],
        ["1010", "tie", "clearance"],
    ]
    assert pyproj.CRS((result.folder / "reflights.prj").read_text()).ellipsoid.name == "Bessel 1841"


def test_tie_to_tie_runs_on_to_the_crossings_or_the_end_of_the_line(result, tmp_path):
    ends = {name: np.sort(pair) for name, pair in ends_of(result.reflights).items()}
    assert ends["10"].tolist() == [1950, 3550]
    assert ends["20"].tolist() == [450 + 200j, 2050 + 200j]
    assert ends["20-2"].tolist() == [3450 + 200j, 5550 + 200j]
    assert ends["30"].tolist() == [5450 + 400j, 6050 + 400j]
    assert ends["1010"].tolist() == [2000 + 150j, 2000 + 450j]
    assert ends_of(survey(tmp_path).reflights)["10"] == pytest.approx([2350, 2850], abs=10)


@pytest.mark.parametrize("ending", ["csv", "gpx", "kml", "xyz", "waypoints"])
def test_each_list_is_the_plan_of_the_next_flight(result, tmp_path, ending):
    stray = table(CENTRE - 2000j + np.arange(0, 3000, 30))
    again = run(
        tmp_path,
        {"flight.csv": stray},
        planned_lines=str(result.folder / f"reflights.{ending}"),
        reflights={"run_in_m": 0},
    )
    assert codes(again) == {"no-lines", "plan-not-flown"}
    found = ends_of(again.reflights)
    assert {name: set(ends) for name, ends in found.items()} == {
        name: set(ends) for name, ends in ends_of(result.reflights).items()
    }
    assert set(again.reflights.line[again.reflights.line_type == "tie"]) == {"1010"}
    assert list(found) == list(ends_of(result.reflights))


def test_pymavlink_reads_the_segments_in_the_order_of_flying(result):
    mission = mavwp.MAVWPLoader()
    mission.load(str(result.folder / "reflights.waypoints"))
    _, *items = mission.wpoints
    assert {(item.command, item.frame, item.z) for item in items} == {(16, 3, 60)}
    east, north, _ = flightpath.geodesy.convert([item.y for item in items], [item.x for item in items], "WGS84", "M34")
    expected = np.concatenate(list(ends_of(result.reflights).values()))
    assert east + 1j * north - CENTRE == pytest.approx(expected, abs=0.5)


def test_a_mission_needs_a_stated_height(tmp_path):
    with pytest.raises(flightpath.ConfigError, match="height_m"):
        survey(tmp_path, height_m=None)


def test_a_list_that_is_the_plan_keeps_its_prj(tmp_path):
    survey(tmp_path)
    stated = (tmp_path / "out/reflights.prj").read_text()
    files = {"flight_10.csv": (tmp_path / "flight_10.csv").read_text()}
    config = write(tmp_path, files, planned_lines="out/reflights.csv", grid="M31", reflights={"formats": "XYZ"})
    first, second = flightpath.run(config), flightpath.run(config)
    assert (tmp_path / "out/reflights.prj").read_text() == stated
    assert {"reflights.new.csv", "reflights.new.xyz", "reflights.new.prj"} <= set(second.summary["outputs"])
    pd.testing.assert_frame_equal(first.reflights, second.reflights)
