"""Each file of lines to fly reads back as the same planned lines."""

import json

import numpy as np
import pandas as pd
import pytest
from pymavlink import mavwp

from flightpath.flying.model import LineToFly, SortieRules
from flightpath.flying.schedule import schedule_of
from flightpath.geodesy.systems import system
from flightpath.readers.side_tables.placement import Placement
from flightpath.readers.side_tables.planned_lines import read_planned_lines
from flightpath.survey.frame import Frame
from flightpath.writers import lines_to_fly
from flightpath.writers.lines_to_fly import FORMATS

# A grid, another in which the files are read, and a place in both.
GRIDS = {
    "M34": ("UTM33N", (47.3, 16.4)),
    "EPSG:31256": ("M34", (47.3, 16.4)),
    "UTM33N:ED50": ("M34", (47.3, 16.4)),
    "UTM60S": ("UTM1S", (-16.8, 179.995)),
    "EPSG:3031": ("EPSG:32761", (-85.0, 30.0)),
}


def write_lines(lines, frame, path, height_m=None):
    lines_to_fly.write_lines(schedule_of(lines, SortieRules(height_m=height_m), is_ordered=True), frame, path)


def lines_in(frame):
    start = frame.to_grid(system("WGS84"), *np.array([frame.place]).T)[0]
    return [
        LineToFly("120", start + np.array([0, 900]), False, 'mast, "5 < 6" & more'),
        LineToFly("120-2", start + np.array([1200, 1500 + 20j, 2000]), False, "=gap"),
        LineToFly("Süd<7>", start + np.array([2000 + 100j, 100j])),
        # Neither its name nor its direction would show that this is a tie.
        LineToFly("5", start + np.array([300j, 2000 + 300j]), True),
    ]


def read_back(path, frame, lines):
    track = np.concatenate(lines)
    return read_planned_lines([path], Placement(frame.grid, system("WGS84"), None, "AA", None, frame.to_grid, track))


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize("grid", GRIDS)
def test_names_ties_and_places_come_back_in_another_grid(tmp_path, suffix, grid):
    other_grid, place = GRIDS[grid]
    frame = Frame(system(grid), place)
    lines = lines_in(frame)
    write_lines(lines, frame, tmp_path / f"plan{suffix}", height_m=60)
    other = Frame(system(other_grid), place)
    expected = [other.to_grid(frame.grid, *frame.geographic(line.points)) for line in lines]
    found = read_back(tmp_path / f"plan{suffix}", other, expected)
    assert list(found.lines) == [line.name for line in lines]
    assert found.ties == {"5"}
    assert np.abs(np.concatenate(list(found.lines.values())) - np.concatenate(expected)).max() < 0.05


FRAME = Frame(system("M34"), (47.3, 16.4))
LINES = lines_in(FRAME)
POINTS = [line.points for line in LINES]


@pytest.mark.parametrize("suffix", FORMATS)
def test_in_its_own_grid_a_file_needs_no_warning(tmp_path, suffix):
    (folder := tmp_path / "New!").mkdir()
    write_lines(LINES, FRAME, folder / f"a!b{suffix.upper()}", height_m=60)
    assert read_back(folder / f"a!b{suffix.upper()}", FRAME, POINTS).warnings == []


@pytest.mark.parametrize("suffix", FORMATS)
def test_no_lines_make_a_file_too(tmp_path, suffix):
    write_lines([], FRAME, tmp_path / f"plan{suffix}", height_m=60)
    assert (tmp_path / f"plan{suffix}").stat().st_size


def test_reasons_stay_text(tmp_path):
    write_lines(LINES, FRAME, tmp_path / "plan.csv")
    assert pd.read_csv(tmp_path / "plan.csv").reason[[0, 2]].tolist() == [LINES[0].reason, "'=gap"]


def test_pymavlink_reads_a_mission_of_waypoints_at_the_stated_height(tmp_path):
    write_lines(LINES, FRAME, tmp_path / "plan.waypoints", height_m=62.5)
    mission = mavwp.MAVWPLoader()
    mission.load(str(tmp_path / "plan.waypoints"))
    _, *items = mission.wpoints
    assert [item.seq for item in items] == list(range(1, 10))
    assert {(item.command, item.frame, item.z, item.autocontinue) for item in items} == {(16, 3, 62.5, 1)}
    assert np.isnan([item.param4 for item in items]).all(), "a yaw of 0 means north"
    places = np.column_stack(FRAME.to_wgs84(np.concatenate(POINTS)))
    assert np.abs([(item.x, item.y) for item in items] - places).max() < 1e-8
    # QGroundControl refuses any other row.
    assert {row.count("\t") for row in (tmp_path / "plan.waypoints").read_text().splitlines()[1:]} == {11}


def test_the_names_hold_only_while_the_lines_keep_their_waypoints(tmp_path):
    path = tmp_path / "plan.waypoints"
    write_lines(LINES, FRAME, path, height_m=60)
    rows = path.read_text().splitlines()
    path.write_text("\n".join([*rows, "10\t0\t3\t20\t0\t0\t0\t0\t0\t0\t0\t1"]))
    assert read_back(path, FRAME, POINTS).ties == {"5"}
    path.write_text("\n".join(rows[:-2]))
    found = read_back(path, FRAME, POINTS)
    assert "mission-changed" in [warning.code for warning in found.warnings]
    assert not found.ties


def test_a_mission_that_was_completed_in_the_ground_station_keeps_its_names(tmp_path):
    path = tmp_path / "block.plan"
    write_lines(LINES, FRAME, path, height_m=60)
    plan = json.loads(path.read_text())
    items = plan["mission"]["items"]
    assert {item["params"][3] for item in items} == {None}

    def item(command, point):
        place = [round(float(angle[0]), 7) for angle in FRAME.to_wgs84(np.array([point]))]
        return items[0] | {"command": command, "params": [0, 0, 0, None, *place, 60]}

    start = POINTS[0][0]
    items[1:1] = [item(178, start), item(16, start + 450)]
    items[:] = [item(22, start - 300), *items, item(21, start - 300)]
    path.write_text(json.dumps(plan))
    found = read_back(path, FRAME, POINTS)
    assert (list(found.lines), found.ties, found.warnings) == ([line.name for line in LINES], {"5"}, [])

    items[-1:-1] = [item(16, start + 2000 + 500j), item(16, start + 500j)]
    path.write_text(json.dumps(plan))
    found = read_back(path, FRAME, POINTS)
    assert found.ties == {"5"}
    assert [warning.code for warning in found.warnings] == ["mission-items-left-out"]
    assert "item 13, item 14" in found.warnings[0].text


def test_a_table_of_numbered_waypoints_is_a_route(tmp_path):
    route = POINTS[0][0] + np.array([0, 900, 900 + 50j, 50j, 100j, 900 + 100j])
    places = enumerate(zip(*FRAME.to_wgs84(route), strict=True), 1)
    rows = "".join(f"{k},{1000 + k},{2000 + k},{longitude:.8f},{latitude:.8f}\n" for k, (latitude, longitude) in places)
    (tmp_path / "route.csv").write_text(f"Waypoint Number,X [m],Y [m],xcoord,ycoord\n{rows}")
    found = read_back(tmp_path / "route.csv", FRAME, POINTS)
    assert np.abs(np.array(list(found.lines.values())) - route.reshape(3, 2)).max() < 0.05


def test_xyz_names_its_columns_last_and_keeps_its_lines_apart(tmp_path):
    write_lines([LineToFly("A 1", POINTS[0]), LineToFly("A_1", POINTS[2])], FRAME, tmp_path / "plan.xyz")
    rows = [row for row in (tmp_path / "plan.xyz").read_text("utf-8").splitlines() if row[0] in "/L"]
    assert rows[-3:] == ["/ Easting Northing", "Line A_1_2", "Line A_1"]
