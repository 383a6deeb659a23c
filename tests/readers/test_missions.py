"""Missions are read by their structure. All inputs but the last two are simulated."""

import io
import json
import zipfile

import numpy as np
import pytest

import flightpath
from flightpath import InputError
from flightpath.geodesy import convert
from tests.readers.test_plans import read
from tests.surveys import CENTRE, planned

HOME = CENTRE - 300 - 200j


def degrees(points):
    longitude, latitude, _ = convert(np.real(points), np.imag(points), "M34", "WGS84")
    return np.column_stack([latitude, longitude]).round(9).tolist()


def snake(count=4, length_m=400, spacing_m=30):
    return [(CENTRE + np.array([0, length_m]) + 1j * spacing_m * k)[:: (-1) ** k] for k in range(count)]


def assert_lines(found, expected):
    assert list(found.lines) == [str(10 * (k + 1)) for k in range(len(expected))]
    for points, wanted in zip(found.lines.values(), expected, strict=True):
        assert np.abs(points[[0, -1]] - wanted[[0, -1]]).max() < 0.02


def warnings_of(found, code):
    return [warning.text for warning in found.warnings if warning.code == code]


def command(number, first=0, second=0, at=None):
    return [number, first, second, *(degrees([at])[0] if at else (0, 0))]


def waypoints(lines):
    return [command(16, at=point) for line in lines for point in line]


def as_text(items, version=110):
    items = [command(16, at=HOME), *items] if version == 110 else items
    rows = ["{}\t0\t3\t{}\t{}\t{}\t0\t0\t{}\t{}\t50\t1".format(k, *item) for k, item in enumerate(items)]
    return "\n".join([f"QGC WPL {version}", *rows])


def as_plan(items):
    def entry(number, item):
        parameters = [*item[1:3], 0, None, *item[3:], 50]
        return {"type": "SimpleItem", "doJumpId": number, "command": item[0], "frame": 3, "params": parameters}

    entries = [item if isinstance(item, dict) else entry(k, item) for k, item in enumerate(items, 1)]
    return json.dumps({"fileType": "Plan", "mission": {"items": entries}})


def pattern(transects, turnaround_m=0, kind="survey", hover=False, **more):
    def with_turnarounds(line):
        before, after = line[0] - line[1], line[-1] - line[0 if hover else -2]
        return [line[0] + turnaround_m * before / abs(before), *line, line[-1] + turnaround_m * after / abs(after)]

    points = np.concatenate([with_turnarounds(line) if turnaround_m else line for line in transects])
    inner = {"TurnAroundDistance": turnaround_m, "HoverAndCapture": hover, "VisualTransectPoints": degrees(points)}
    return {"type": "ComplexItem", "complexItemType": kind, "TransectStyleComplexItem": inner} | more


@pytest.mark.parametrize("turnaround_m", [0, 10, 80])
@pytest.mark.parametrize("hover_m", [None, 35, 100, 500])
@pytest.mark.parametrize("spacing_m", [0.5, 30, 600])
def test_a_survey_is_its_transects_from_entry_to_exit(tmp_path, turnaround_m, hover_m, spacing_m):
    lines = snake(5, spacing_m=spacing_m)
    alternate = [lines[0], lines[2][::-1], lines[4], lines[3], lines[1][::-1]]
    transects = alternate + [CENTRE + 20 - 7j + 1j * (line - CENTRE).conj() for line in snake(3)]
    if hover_m:
        steps_m = np.r_[np.arange(0, 400.1, hover_m), 400]
        transects = [start + (end - start) * steps_m / 400 for start, end in transects]
    found = read(tmp_path / "m.plan", as_plan([pattern(transects, turnaround_m, hover=bool(hover_m))]))
    assert_lines(found, transects)
    assert not found.warnings


@pytest.mark.parametrize("turnaround_m", [0, 30])
@pytest.mark.parametrize("count", [1, 2, 3, 4])
@pytest.mark.parametrize("has_polyline", [False, True])
def test_a_corridor_keeps_its_bends(tmp_path, turnaround_m, count, has_polyline):
    middle = CENTRE + 50 * np.arange(12) + 80j * np.sin(np.arange(12))
    transects = [(middle + 20j * k)[:: (-1) ** k] for k in range(count)]
    more = {"polyline": degrees(middle)} if has_polyline else {}
    found = read(tmp_path / "m.plan", as_plan([pattern(transects, turnaround_m, "CorridorScan", **more)]))
    assert np.abs(np.array(list(found.lines.values())) - transects).max() < 0.02


def test_a_pattern_that_was_saved_as_items_only(tmp_path):
    lines = [np.linspace(*line, 4 + k) for k, line in enumerate(snake())]
    items = json.loads(as_plan(waypoints(lines)))["mission"]["items"]
    survey = {"complexItemType": "survey", "TransectStyleComplexItem": {"Items": items}}
    assert_lines(read(tmp_path / "m.plan", as_plan([survey])), lines)


def test_each_item_that_is_left_out_is_named(tmp_path):
    scan = {"type": "ComplexItem", "complexItemType": "StructureScan"}
    items = [command(22, at=HOME), command(16, at=HOME), pattern(snake()), scan, command(20), pattern(snake(2))]
    found = read(tmp_path / "m.plan", as_plan(items))
    assert_lines(found, snake())
    (text,) = warnings_of(found, "mission-items-left-out")
    assert [f"item {k} " in text for k in range(1, 7)] == [False, True, False, True, False, True]
    with pytest.raises(InputError, match=r"item 1 .*StructureScan"):
        read(tmp_path / "m.plan", as_plan([scan]))


LINES = snake(6)
FIRST, MIDDLE, LAST = (waypoints(LINES[k : k + 2]) for k in (0, 2, 4))
# The items after home, and the lines that they fly.
FLOWN = {
    "a jump ahead": ([*FIRST, command(177, 10, -1), *MIDDLE, *LAST], [0, 1, 4, 5]),
    "a jump that is taken once": ([*FIRST, command(177, 10, 1), *MIDDLE, *LAST], [0, 1, 4, 5]),
    "a jump that is never taken": ([*FIRST, command(177, 10, 0), *MIDDLE, *LAST], range(6)),
    "a jump to a tag": ([*FIRST, command(601, 7, 1), *MIDDLE, command(600, 7), *LAST], [0, 1, 4, 5]),
    "a loop": ([*FIRST, *MIDDLE, command(177, 1, 3), *LAST], range(6)),
    "an endless loop": ([*FIRST, *MIDDLE, command(177, 1, -1), *LAST], range(4)),
    "return to launch": ([*FIRST, *MIDDLE, command(20), *LAST], range(4)),
    "a landing sequence": ([*FIRST, *MIDDLE, command(189), *LAST, command(21, at=HOME)], range(4)),
    "a landing sequence first": ([command(177, 8, 1), command(189), *LAST, command(21), *FIRST, *MIDDLE], range(4)),
    "a second take-off": ([*FIRST, *MIDDLE[:2], command(21), command(22), *MIDDLE[2:], *LAST], range(6)),
}


@pytest.mark.parametrize("spelling", [as_text, as_plan])
@pytest.mark.parametrize("case", FLOWN)
def test_jumps_and_landings(tmp_path, spelling, case):
    items, flown = FLOWN[case]
    found = read(tmp_path / "mission", spelling(items))
    assert np.abs(np.array(list(found.lines.values())) - [LINES[k] for k in flown]).max() < 0.02
    assert bool(warnings_of(found, "mission-items-left-out")) == (len(flown) < 6)


@pytest.mark.parametrize("version", [110, 120])
def test_only_version_110_begins_with_home(tmp_path, version):
    assert_lines(read(tmp_path / "m.waypoints", as_text(waypoints(LINES), version)), LINES)


def test_a_loiter_to_altitude_is_a_waypoint(tmp_path):
    items = waypoints(snake())
    items[3][0] = 31
    assert_lines(read(tmp_path / "m.waypoints", as_text(items)), snake())


def test_a_table_of_bare_points_is_a_route(tmp_path):
    rows = "".join("{},{}\n".format(*point) for point in degrees(np.concatenate(snake())))
    assert_lines(read(tmp_path / "route.csv", "lat,lon\n" + rows), snake())


def test_a_row_may_give_both_ends_of_a_line(tmp_path):
    rows = ["{},{},{},{},{}\n".format(10 * k, *np.ravel(degrees(line))) for k, line in enumerate(snake(), 1)]
    assert_lines(read(tmp_path / "plan.csv", "line,start_lat,start_lon,end_lat,end_lon\n" + "".join(rows)), snake())


def test_a_jump_to_nowhere(tmp_path):
    with pytest.raises(InputError, match="row 7: this jump leads to 99"):
        read(tmp_path / "m.waypoints", as_text([*FIRST, command(177, 99, 1)]))


def wpml(*routes):
    def folder(lines):
        marks = [
            f"<Placemark><Point><coordinates>\n {longitude},{latitude}\n</coordinates></Point>"
            f"<wpml:index>{k}</wpml:index></Placemark>"
            for k, (latitude, longitude) in enumerate(degrees(np.concatenate(lines)))
        ]
        return f"<Folder>{''.join(reversed(marks))}</Folder>"

    return f'<kml xmlns:wpml="http://www.dji.com/wpmz/1.0.6"><Document>{"".join(map(folder, routes))}</Document></kml>'


def kmz(**files):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, text in files.items():
            archive.writestr(f"wpmz/{name.replace('_', '.')}", text)
    return packed.getvalue()


def test_dji_flies_its_waylines_in_the_order_of_their_indices(tmp_path):
    assert_lines(read(tmp_path / "m.kmz", kmz(template_kml=wpml(snake(2)), waylines_wpml=wpml(LINES))), LINES)
    assert_lines(read(tmp_path / "m.kmz", kmz(template_kml=wpml(LINES))), LINES)
    assert len(read(tmp_path / "m.kmz", kmz(waylines_wpml=wpml(LINES[:3], LINES[3:]))).lines) == 6
    with pytest.raises(InputError, match="has no waypoints"):
        read(tmp_path / "m.kmz", kmz(template_kml=wpml()))


@pytest.mark.parametrize("separator", [",", ";"])
def test_litchi(tmp_path, separator):
    rows = [f"{latitude},{longitude},30,0.2,0,0" for latitude, longitude in degrees(np.concatenate(LINES))]
    text = "\n".join(["latitude,longitude,altitude(ft),curvesize(ft),poi_latitude,poi_longitude", *rows])
    assert_lines(read(tmp_path / "m.csv", text.replace(",", separator)), LINES)


@pytest.mark.parametrize("form", ["line", "track"])
def test_a_route_drawn_in_kml(tmp_path, form):
    places = degrees(np.concatenate(LINES))
    coordinates = " ".join(f"{longitude},{latitude},0" for latitude, longitude in places)
    track = "".join(f"<when>2024-05-01T10:00:{k:02}Z</when>" for k in range(len(places)))
    track += "".join(f"<gx:coord>{longitude} {latitude} 0</gx:coord>" for latitude, longitude in places)
    shape = {
        "line": f"<LineString><coordinates>{coordinates}</coordinates></LineString>",
        "track": f"<gx:Track>{track}</gx:Track>",
    }[form]
    spaces = 'xmlns="http://www.opengis.net/kml/2.2" xmlns:gx="http://www.google.com/kml/ext/2.2"'
    text = f"<kml {spaces}><Document><Placemark><name>Path</name>{shape}</Placemark></Document></kml>"
    assert_lines(read(tmp_path / "m.kml", text), LINES)


RING = CENTRE + np.array([20 - 20j, 380 - 20j, 380 + 170j, 20 + 170j, 20 - 20j])


@pytest.mark.parametrize("as_route", [False, True])
def test_a_ring_round_the_block_is_its_boundary(tmp_path, as_route):
    lines = {"route": np.concatenate(LINES)} if as_route else {10 * k: line for k, line in enumerate(LINES, 1)}
    found = read(tmp_path / "plan.csv", planned({"edge": RING} | lines))
    assert_lines(found, LINES)
    assert '"edge"' in warnings_of(found, "plan-boundary")[0]


def test_contour_rings_and_a_route_that_goes_home_are_no_boundary(tmp_path):
    circle = np.exp(2j * np.pi * np.linspace(0, 1, 30))
    rings = {radius_m: CENTRE + radius_m * circle for radius_m in (200, 300, 400)}
    assert list(read(tmp_path / "plan.csv", planned(rings)).lines) == ["200", "300", "400"]
    ties = {f"T{east_m}": CENTRE + east_m + np.array([0, 150j]) for east_m in (100, 300)}
    found = read(tmp_path / "plan.csv", planned({"route": np.r_[HOME, np.concatenate(LINES), HOME]} | ties))
    assert len(found.lines) == 8


def fly_over(tmp_path, pairs, plan):
    """A simulated flight through points of latitude and longitude, with a fix each 5 m."""
    east, north, _ = convert(pairs[:, 1], pairs[:, 0], "WGS84", "UTM32N" if pairs[0, 1] > 0 else "UTM14N")
    along_m = np.r_[0, np.cumsum(np.abs(np.diff(east + 1j * north)))]
    fixes = [np.interp(np.r_[0 : along_m[-1] : 5, along_m[-1]], along_m, values) for values in pairs.T]
    np.savetxt(tmp_path / "f.csv", np.column_stack(fixes), "%.8f", ",", header="lat,lon", comments="")
    config = {"input": {"files": tmp_path / "f.csv", "crs": "WGS84"}, "planned_lines": plan}
    return flightpath.run(config, tmp_path / "out", ["positions"])


@pytest.mark.realdata
def test_the_real_survey_plan_flown_only_inside_its_polygon(shared, tmp_path):
    plan = shared / "data/missions/qgc_survey.plan"
    drawn = json.loads(plan.read_text())["mission"]["items"][1]["TransectStyleComplexItem"]["VisualTransectPoints"]
    result = fly_over(tmp_path, np.array(drawn), plan)
    assert result.line_summary.planned_line.tolist() == [str(number) for number in range(10, 220, 10)]
    assert result.is_clean
    assert result.reflights.empty


@pytest.mark.realdata
def test_the_real_dji_mission(shared, tmp_path):
    ends = np.array([[49.71554149, -101.14837103], [49.71445930, -101.14855128]])
    result = fly_over(tmp_path, ends, shared / "data/missions/dji.kmz")
    assert result.summary["qc"]["kilometres"]["accepted"] == pytest.approx(0.121, abs=0.001)
    assert result.is_clean
