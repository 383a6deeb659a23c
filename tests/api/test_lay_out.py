"""Lines laid out in simulated areas, and in a real one."""

import json
import re

import numpy as np
import pandas as pd
import pdfplumber
import pyogrio.raw
import pytest
import shapely
from shapely.affinity import rotate, translate

import flightpath
from flightpath import FlightpathError, FlightpathWarning, lay_out
from flightpath.geodesy import convert
from flightpath.simulation.patterns import fly
from flightpath.writers.lines_to_fly import FORMATS
from tests.surveys import CENTRE, command, run, table


def placed(shape):
    return translate(shape, CENTRE.real, CENTRE.imag)


BLOCK = placed(shapely.box(0, 0, 4000, 1000))
# A bay from the north, a hole, and an island.
RAGGED = placed(
    shapely.box(0, 0, 9000, 1600) - shapely.box(5500, 900, 7000, 1600) - shapely.box(2000, 300, 3500, 750)
    | shapely.box(11_000, 0, 13_000, 650)
)


def ends_of(lines):
    points = (lines.easting + 1j * lines.northing).to_numpy().reshape(-1, 2)
    return dict(zip(lines.line[::2], points, strict=True))


def corners_text(shape, system="M34", header="easting,northing"):
    east, north, _ = convert(*shapely.get_coordinates(shape).T, "M34", system)
    return "\n".join([header, *(f"{e:.9f},{n:.9f}" for e, n in zip(east, north, strict=True))])


def test_lines_are_centred_and_flown_to_and_fro_with_ties_square_to_them():
    lines = lay_out(BLOCK, 300, tie_spacing=2000, extend=50, crs="M34")
    assert {name: (ends - CENTRE).tolist() for name, ends in ends_of(lines).items()} == {
        "10": [-50 + 50j, 4050 + 50j],
        "20": [4050 + 350j, -50 + 350j],
        "30": [-50 + 650j, 4050 + 650j],
        "40": [4050 + 950j, -50 + 950j],
        "9010": [1000 - 50j, 1000 + 1050j],
        "9020": [3000 + 1050j, 3000 - 50j],
    }
    assert lines.line_type[::2].tolist() == ["traverse"] * 4 + ["tie"] * 2
    assert lines.attrs["grid"] == "M34"


@pytest.mark.parametrize("azimuth", [0, 17, 60, 90, 133, 179])
def test_the_default_azimuth_needs_the_fewest_lines(azimuth):
    ends = np.array(list(ends_of(lay_out(rotate(BLOCK, 90 - azimuth), 100, crs="M34")).values()))
    assert len(ends) == 10
    assert 90 - np.angle(ends[0, 1] - ends[0, 0], deg=True) == pytest.approx(azimuth, abs=0.001)


def test_a_gap_between_polygons_needs_no_lines():
    strips = placed(shapely.box(0, 0, 1000, 200) | shapely.box(0, 5000, 1000, 5200))
    assert list(ends_of(lay_out(strips, 100, crs="M34"))) == ["10", "20", "30", "40"]


def test_a_line_along_the_edge_is_whole():
    area = rotate(BLOCK, 31, origin=(CENTRE.real, CENTRE.imag))
    ends = np.array(
        list(ends_of(lay_out(area, 250, azimuth=59, through=(CENTRE.real, CENTRE.imag), crs="M34")).values())
    )
    assert np.abs(np.diff(ends)).ravel() == pytest.approx([4000] * 5, abs=0.02)


@pytest.mark.parametrize("azimuth", [0, 25, 90, 140, 300])
def test_segments_fill_the_area_and_keep_out_of_its_holes(azimuth):
    ends = ends_of(lay_out(RAGGED, 10, azimuth=azimuth, min_length=1, crs="M34"))
    shapes = shapely.linestrings([np.column_stack([own.real, own.imag]) for own in ends.values()])
    assert shapely.within(shapes, RAGGED.buffer(0.02)).all()
    assert 10 * shapely.length(shapes).sum() == pytest.approx(RAGGED.area, rel=0.002)


def test_segments_are_named_by_their_line_and_flown_polygon_by_polygon():
    names = " ".join(ends_of(lay_out(RAGGED, 400, azimuth=90, crs="M34")))
    assert names == "10a 20b 20a 30a 30b 40b 40a 10b 20c"


def test_short_segments_are_left_out_and_extended_ones_that_meet_are_joined():
    with pytest.warns(FlightpathWarning, match="no traverse crosses"):
        assert " ".join(ends_of(lay_out(RAGGED, 400, azimuth=90, min_length=2001, crs="M34"))) == "10 20 30 40"
    assert " ".join(ends_of(lay_out(RAGGED, 400, azimuth=90, extend=800, crs="M34"))) == "10a 20a 30 40 10b 20b"


def test_ties_never_share_a_number_with_a_traverse():
    lines = lay_out(BLOCK, 1, tie_spacing=2000, crs="M34")
    assert list(ends_of(lines))[-3:] == ["10000", "90010", "90020"]


def test_a_polygon_that_no_line_crosses_is_named():
    with pytest.warns(FlightpathWarning, match="no traverse crosses the polygon"):
        lay_out(BLOCK | placed(shapely.box(5000, 0, 5020, 20)), 200, azimuth=90, crs="M34")


@pytest.mark.parametrize("azimuth", [10, 70, 110, 170])
def test_numbers_are_those_that_detection_gives(tmp_path, azimuth):
    ends = ends_of(lay_out(rotate(BLOCK, 90 - azimuth), 200, tie_spacing=1500, extend=300, crs="M34"))
    base = ends["10"][0] + 2 * (ends["10"][0] - ends["50"][0])
    truth = fly({int(name): own for name, own in ends.items()}, list(map(int, ends)), base, np.random.default_rng(1))
    found = run(tmp_path, {"flight.csv": table(truth.points)}).positions.line
    assert {name: found[truth.line == int(name)].mode()[0] for name in ends} == {name: name for name in ends}


@pytest.mark.parametrize(("suffix", "is_labelled"), [(suffix, False) for suffix in FORMATS] + [(".csv", True)])
@pytest.mark.filterwarnings("ignore:the mission is flat")
def test_a_layout_that_the_simulator_flew_has_nothing_to_fly_again(tmp_path, suffix, is_labelled):
    lines = lay_out(RAGGED, 400, azimuth=90, tie_spacing=4500, height=60, crs="M34", output=tmp_path / f"plan{suffix}")
    ends = ends_of(lines)
    truth = fly(dict(enumerate(ends.values(), 1)), range(1, len(ends) + 1), CENTRE - 900, np.random.default_rng(2))
    labels = {"line": np.array(["", *ends])[truth.line]} if is_labelled else {}
    result = run(tmp_path, {"flight.csv": table(truth.points, **labels)}, planned_lines=f"plan{suffix}")
    assert result.line_summary.planned_line.tolist() == list(ends)
    assert result.reflights.empty
    assert result.is_clean


def write_area(path):
    if path.suffix in (".gpkg", ".shp"):
        pyogrio.raw.write(path, shapely.to_wkb([RAGGED]), [], [], geometry_type="MultiPolygon", crs="EPSG:31283")
        return
    in_degrees = shapely.transform(RAGGED, lambda pairs: np.column_stack(convert(*pairs.T, "M34", "WGS84")[:2]))
    if path.suffix == ".kml":
        shapes = shapely.to_wkb([in_degrees])
        pyogrio.raw.write(path, shapes, [], [], driver="KML", geometry_type="MultiPolygon", crs="EPSG:4326")
    elif path.suffix == ".geojson":
        path.write_text(json.dumps(in_degrees.__geo_interface__))
    else:
        path.write_text(corners_text(RAGGED, "WGS84", "Lon,Lat"))


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".geojson", ".kml", ".csv"])
def test_an_area_in_each_format(tmp_path, suffix):
    write_area(tmp_path / f"area{suffix}")
    expected = lay_out(RAGGED, 400, azimuth=80, crs="M34")
    pd.testing.assert_frame_equal(lay_out(tmp_path / f"area{suffix}", 400, azimuth=80), expected, atol=0.02, rtol=0)


def test_an_area_keeps_its_own_grid_unless_that_is_not_true_to_scale(tmp_path):
    for system, grid in {"UTM33N": "UTM33N", "EPSG:3857": "M34"}.items():
        (tmp_path / "area.csv").write_text(corners_text(BLOCK, system))
        assert lay_out(tmp_path / "area.csv", 200, crs=system).attrs["grid"] == grid


BOW_TIE = placed(shapely.LineString([(0, 0), (1000, 1000), (1000, 0), (0, 1000)]))


@pytest.mark.parametrize(
    ("shape", "settings", "message"),
    [
        (BOW_TIE, {}, "area.csv, row 2: the ring crosses itself at easting 7000, northing 5245000"),
        (placed(shapely.LineString([(0, 0), (500, 0), (900, 0)])), {}, "has no area"),
        (BLOCK, {"spacing": 1500}, "1500 m gives no line"),
        (BLOCK, {"spacing": 5000, "through": (CENTRE.real, CENTRE.imag - 10)}, "gives no line"),
        (BLOCK, {"tie_spacing": 9000}, "tie spacing of 9000 m gives no line"),
        (BLOCK, {"spacing": 0.009}, "over 100,000 lines"),
        (BLOCK, {"spacing": 0}, "spacing must be"),
        (BLOCK, {"min_length": 5000}, "every line is shorter"),
        (BLOCK, {"grid": "WGS84"}, "grid must be a map grid in metres"),
        (BLOCK, {"crs": None}, "does not say which grid"),
        (BLOCK, {"through": (16.4, 47.3)}, "through must be an easting and a northing"),
        (BLOCK, {"tie_azimuth": 10}, "need a tie_spacing"),
        (BLOCK, {"tie_spacing": 500, "tie_azimuth": 270}, "must differ"),
        (BLOCK, {"output": ["a.csv", "a.waypoints"]}, "needs a height"),
        (BLOCK, {"output": "a.txt"}, "ends in one of"),
        (BLOCK, {"output": "area.csv"}, "would replace area.csv"),
    ],
)
def test_what_cannot_be_laid_out_is_refused_and_nothing_is_written(tmp_path, monkeypatch, shape, settings, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "area.csv").write_text(corners_text(shape))
    with pytest.raises(FlightpathError, match=message):
        lay_out("area.csv", **{"spacing": 200, "crs": "M34", "output": "a.csv"} | settings)
    assert [path.name for path in tmp_path.iterdir()] == ["area.csv"]


def test_a_shapefile_keeps_its_prj(tmp_path):
    write_area(tmp_path / "area.shp")
    with pytest.raises(FlightpathError, match=r"would replace area\.prj"):
        lay_out(tmp_path / "area.shp", 200, output=tmp_path / "area.csv")


def test_the_command_counts_the_lines_and_draws_them_true_to_scale(tmp_path):
    (tmp_path / "area.csv").write_text(corners_text(BLOCK))
    options = ["--spacing", 250, "--tie-spacing", 2000, "--tie-through", "6600,5244500", "--crs", "M34"]
    done = command("layout", "area.csv", *options, "--output", "a.pdf", "--output", "out/a.csv", cwd=tmp_path)
    assert "4 lines, 16.0 km" in done.stdout
    assert "2 ties, 2.0 km" in done.stdout
    assert pd.read_csv(tmp_path / "out/a.csv").easting.tolist()[-4:] == [6600, 6600, 8600, 8600]
    with pdfplumber.open(tmp_path / "a.pdf") as pdf:
        (page,) = pdf.pages
        words = [word["text"] for word in page.extract_words()]
        lengths_mm = [round(line["width"] * 25.4 / 72, 1) for line in page.lines]
        scale = int("".join(re.search(r"1:(\d+)\s(\d{3})", page.extract_text()).groups()))
    assert lengths_mm.count(4_000_000 / scale) == 4
    assert all(words.count(number) == 2 for number in ("10", "20", "30", "40", "9010", "9020"))


@pytest.mark.realdata
def test_rangers_polygon_gives_its_real_plan(shared):
    plan = pd.read_csv(shared / "data/ranger/planned.csv")
    east, north, _ = convert(plan.longitude, plan.latitude, "WGS84", 32753)
    lines = flightpath.lay_out(shared / "data/ranger/polygon.csv", 198.98, azimuth=98.304, through=(east[0], north[0]))
    # That plan is numbered from north to south.
    ends = np.sort(np.array(list(ends_of(lines).values()))[::-1])
    assert ends.shape == (33, 2)
    assert np.abs(ends - np.sort((east + 1j * north).reshape(-1, 2))).max() < 1


def test_lines_too_short_to_fly_are_named_unless_a_least_length_is_given():
    wedge = placed(shapely.Polygon([(0, 0), (600, 0), (0, 1600)]))
    with pytest.warns(FlightpathWarning, match="shorter than half the spacing: 80"):
        lay_out(wedge, 200, azimuth=90, crs="M34")
    assert lay_out(wedge, 200, azimuth=90, min_length=100, crs="M34").line.iloc[-1] == "70"
