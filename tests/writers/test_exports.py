import json
import re
import subprocess
import xml.etree.ElementTree as ET
from decimal import Decimal
from itertools import product

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pyogrio
import pyproj
import pytest
import shapely

import flightpath
from flightpath._utils.number_texts import fixed_point, two_decimals
from flightpath.writers import cells, geoparquet
from tests.surveys import flight, planned, points_of, run, table

LINES, TRUTH = flight()
POINTS = TRUTH.points
NAMES = {0: "", 10: "=1+1", 20: 'a"<b>&', 30: "8001.10", 40: "-5"}


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    files = {
        "flight.csv": table(POINTS, line=[NAMES[line] for line in TRUTH.line], mag=-1.5, note="@SUM(A1)")
        + "+cmd,1,2\n",
        "plan.csv": planned(LINES | {50: LINES[40] + 200j}),
        "known.csv": f"fiducial,e,n,name\n1100,{POINTS[99].real:.2f},{POINTS[99].imag:.2f},-Mühle\x01\n",
    }
    products = ["positions", "geopackage", "geojson", "kml", "xyz", "parquet", "dxf"]
    return run(
        tmp_path_factory.mktemp("exports"), files, planned_lines="plan.csv", checkpoints="known.csv", products=products
    )


@pytest.mark.parametrize("decimals", [0, 2])
def test_every_two_widths_and_signs_of_number_can_share_a_column(decimals):
    sizes = [0, 1, 9, 10, 99, 100, 255, 256, 65_535, 65_536, 2**32 - 1, 2**32, 10**18 - 1]
    for pair in product(sizes + [-size for size in sizes], repeat=2):
        wanted = [f"{Decimal(number).scaleb(-decimals):.{decimals}f}" for number in pair]
        assert fixed_point(np.array(pair), decimals).to_pylist() == wanted
    assert fixed_point(np.zeros(0, int), decimals).to_pylist() == []


def test_two_decimals_agree_with_python():
    rng = np.random.default_rng(0)
    for values in (
        rng.choice([-1, 1], 5000) * 10 ** rng.uniform(-3, 10, 5000),
        rng.uniform(5e6, 6e6, 100),
        -rng.uniform(1e3, 9e3, 100),
    ):
        assert two_decimals(values).to_pylist() == [f"{value:z.2f}" for value in values]


def test_fiducials_keep_their_digits():
    assert cells.exact(np.array([7835.6, 12, np.nan])).to_pylist() == ["7835.6", "12", ""]
    assert cells.exact(np.array([1_700_000_000_123.5])).to_pylist() == ["1700000000123.5"]


def test_no_cell_is_a_formula_and_numbers_stay_numbers(result):
    written = {path.stem: pd.read_csv(path, dtype=str, keep_default_na=False) for path in result.folder.glob("*.csv")}
    texts = {text for frame in written.values() for text in frame.to_numpy().ravel()}
    assert {text for text in texts if re.match("[-=+@]", text) and not re.fullmatch(r"-[\d.]+", text)} == set()
    assert {"'=1+1", "'@SUM(A1)", "'+cmd,1,2", "-5", "-1.5"} <= texts


def test_the_geopackage_has_its_layers(result):
    path = result.folder / "survey.gpkg"
    counts = {name: pyogrio.read_info(path, layer=name)["features"] for name, _ in pyogrio.list_layers(path)}
    assert (
        counts.items()
        >= {"lines": 4, "fiducials": len(POINTS) // 25, "checkpoints": 1, "findings": 1, "reflights": 1}.items()
    )
    assert pyogrio.read_info(path, layer="lines")["crs"] == "EPSG:31283"


@pytest.mark.parametrize("file", ["survey.gpkg", "survey.geojson", "survey.kml", "survey.dxf"])
def test_ogr_finds_the_checkpoint_in_its_place(result, program, file):
    subprocess.run([program("ogrinfo"), "-al", "-so", result.folder / file], capture_output=True, check=True)
    choice = {
        "survey.geojson": ["-where", "layer='checkpoints'"],
        "survey.dxf": ["-where", "Layer='checkpoints'", "-s_srs", "EPSG:31283"],
    }.get(file, ["checkpoints"])
    arguments = [
        program("ogr2ogr"),
        "-f",
        "GeoJSON",
        "-t_srs",
        "EPSG:31256",
        "/vsistdout/",
        result.folder / file,
        *choice,
    ]
    (feature,) = json.loads(subprocess.run(arguments, capture_output=True, check=True).stdout)["features"]
    assert feature["geometry"]["coordinates"][:2] == pytest.approx([POINTS[99].real, POINTS[99].imag - 5e6], abs=1)


def test_names_stay_text_in_kml_and_dxf(result):
    assert NAMES[20] in {name.text for name in ET.parse(result.folder / "survey.kml").findall(".//{*}name")}
    meta, _, _, values = pyogrio.raw.read(result.folder / "survey.dxf")
    assert {NAMES[20], "8001.10", "1100"} <= set(values[list(meta["fields"]).index("Text")])


def test_parquet_is_the_positions_table(result):
    table = pd.read_parquet(result.folder / "positions.parquet")
    pd.testing.assert_frame_equal(table.drop(columns="geometry"), result.positions)


def test_parquet_is_geoparquet(tmp_path):
    points = POINTS.copy()
    points[0] += 5000  # a spike at the start, which gets no position
    result = run(tmp_path, {"flight.csv": table(points, geometry="own")}, products=["parquet"], grid="EPSG:31256")
    found = pq.read_table(result.folder / "positions.parquet")
    geo = json.loads(found.schema.metadata[b"geo"])
    described = geo["columns"][geo["primary_column"]]
    assert (described["encoding"], pyproj.CRS(described["crs"]).to_epsg()) == ("WKB", 31256)
    shapes = shapely.from_wkb(found[geo["primary_column"]].to_pylist())
    assert (shapes[0], found["geometry"][0].as_py()) == (None, "own")
    assert (shapely.get_coordinates(shapes) @ [1, 1j]).tolist() == points_of(result)[1:].tolist()


def test_parquet_is_the_same_in_several_groups_of_rows(tmp_path, monkeypatch):
    monkeypatch.setattr(geoparquet, "_GROUP_BYTES", 1)
    flights = {"flight1.csv": table(POINTS), "flight2.csv": table(POINTS + 9000)}
    result = run(tmp_path, flights, products=["parquet"])
    path = result.folder / "positions.parquet"
    found = pd.read_parquet(path)
    assert pq.read_metadata(path).num_row_groups == 2
    assert (shapely.get_coordinates(shapely.from_wkb(found.pop("geometry"))) @ [1, 1j] == points_of(result)).all()
    pd.testing.assert_frame_equal(found, result.positions)


@pytest.mark.parametrize(("file", "crs"), [("positions.csv", "M34"), ("positions.xyz", None)])
def test_our_own_files_read_back(result, tmp_path, file, crs):
    again = flightpath.run({"input": {"files": result.folder / file, "crs": crs}}, tmp_path, ["positions"])
    assert np.abs(points_of(again) - points_of(result)).max() < 0.001
    for name in ("flight", "fiducial", "mag"):
        assert again.positions[name].tolist() == result.positions[name].tolist()
    assert again.positions.line.tolist() == result.positions.line.str.replace('"', "_" if crs is None else '"').tolist()
