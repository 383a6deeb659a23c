"""Planned lines as navigation software and ground stations write them."""

import io
import json
import zipfile

import numpy as np
import pytest

from flightpath import InputError
from flightpath.geodesy import convert
from flightpath.geodesy.systems import system
from flightpath.readers.side_tables.placement import Placement
from flightpath.readers.side_tables.planned_lines import read_planned_lines
from tests.readers.test_side_tables import ENDS, in_system, write_plan

NAMES = ["10", "16", "30", "40"]
DEGREES, UTM = in_system("WGS84").tolist(), in_system("UTM33N").tolist()
ROUTE = [(latitude, longitude) for ends in DEGREES for longitude, latitude in ends]
TOTAL = "\n      Survey Lines total distance :   12.000 km\n"


def to_grid(source, latitude, longitude):
    east, north, _ = convert(longitude, latitude, source.datum.crs, "M34")
    return east + 1j * north


def read(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_planned_lines(
        [path], Placement(system("M34"), system("WGS84"), None, "AA", None, to_grid, ENDS.ravel())
    )


def lines(template, *columns):
    return "".join(template.format(*row) for row in zip(NAMES, *columns, strict=True))


_BOTH = "Line {0}\n {1[0][0]} {1[0][1]} {2[0][0]} {2[0][1]} 1 3000.0\n {1[1][0]} {1[1][1]} {2[1][0]} {2[1][1]} 2\n"
_PAIRS = "Line {0}\n{1[0][0]} {1[0][1]}\n{1[1][0]} {1[1][1]}\n"
TEXTS = {
    "ragged": "/ Lines: 4\n/ Xcoor Ycoor Lon Lat  Distance (M)\n" + lines(_BOTH, UTM, DEGREES) + TOTAL,
    "metres in a grid of their own": "/ X Y Lon Lat\n" + lines(_BOTH, UTM, DEGREES),
    "a grid in the header": "/ WGS 84 / UTM zone 33N\n/ Easting Northing\n" + lines(_PAIRS, UTM) + TOTAL,
    "name once": "Plan 2024\nLine Lon Lat\n" + lines("{0} {1[0][0]} {1[0][1]} 1\n {1[1][0]} {1[1][1]} 2\n", DEGREES),
    "name once, commas": "line,lon,lat\n"
    + lines("{0},{1[0][0]},{1[0][1]}\n,{1[1][0]},{1[1][1]}\n", DEGREES)
    + "Total,12,\n",
}


@pytest.mark.parametrize("form", TEXTS)
def test_printed_plans(tmp_path, form):
    planned = read(tmp_path / "plan.xyz", TEXTS[form])
    assert list(planned.lines) == NAMES
    assert np.abs(np.array(list(planned.lines.values())) - ENDS).max() < 0.02


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TEXTS["ragged"].replace(f"{DEGREES[0][0][1]} 1 3000.0", ""), "row 4: the position"),
        ("line,lon,lat\n10,16.4,47.3\n10,16.41,47.3\n,16.4,47.31\n20,16.41,47.31\n", "row 4: the line has no name"),
        ("QGC WPL 110\n1 0 3 16 0 0 0 0 47.3 16.4\n", "row 2: 10 fields"),
        ("QGC WPL 110\n1 0 1 16 0 0 0 0 10 20 5 1\n", "row 2: .* frame 1"),
        ('{"fileType": "Plan", "mission": {"items": [3]}}', "not a QGroundControl plan"),
    ],
    ids=range(5),
)
def test_a_bad_point_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path / "plan", text)


def test_kmz(tmp_path):
    write_plan(tmp_path / "doc.kml")
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("a/icon.png", b"\x89PNG")
        archive.write(tmp_path / "doc.kml", "doc.kml")
    assert np.abs(np.array(list(read(tmp_path / "plan.kmz", packed.getvalue()).lines.values())) - ENDS).max() < 0.02


def _item(command, latitude, longitude, frame=3):
    return {
        "type": "SimpleItem",
        "command": command,
        "frame": frame,
        "params": [0, 0, 0, None, latitude, longitude, 50],
    }


_ITEMS = [_item(22, 47.2, 16.3), _item(206, 0, 0, 2), *(_item(16, *point) for point in ROUTE), _item(21, 47.2, 16.3)]
_SURVEY = {"type": "ComplexItem", "TransectStyleComplexItem": {"VisualTransectPoints": ROUTE}}
MISSIONS = {
    "waypoints": "QGC WPL 110\n"
    + "".join(
        "{}\t0\t{frame}\t{command}\t0\t0\t0\t0\t{params[4]}\t{params[5]}\t50\t1\n".format(k, **item)
        for k, item in enumerate([_item(16, 47.2, 16.3, 0), *_ITEMS])
    ),
    "plan": json.dumps({"fileType": "Plan", "mission": {"items": _ITEMS}}),
    "utf-16": json.dumps({"fileType": "Plan", "mission": {"items": _ITEMS}}).encode("utf-16"),
    "survey": json.dumps({"fileType": "Plan", "mission": {"items": [_item(16, 47.2, 16.3), _SURVEY]}}),
}


@pytest.mark.parametrize("form", MISSIONS)
def test_a_mission_is_its_route_without_home_take_off_and_landing(tmp_path, form):
    planned = read(tmp_path / "mission", MISSIONS[form])
    assert np.abs(np.concatenate(list(planned.lines.values())) - ENDS.ravel()).max() < 0.02
