"""What GIS and CAD programs need of the exports."""

import json
import re
import sqlite3
from contextlib import closing
from xml.etree import ElementTree

import numpy as np
import pytest

import flightpath
from tests.readers.examples import POINTS
from tests.readers.spellings import rows
from tests.surveys import run, table, write


def test_dxf_declares_metres(tmp_path):
    drawing = (run(tmp_path, {"flight": table(POINTS)}, products=["dxf"]).folder / "survey.dxf").read_text()
    assert dict(re.findall(r"\$(INSUNITS|MEASUREMENT)\s+70\s+(\d+)", drawing)) == {"INSUNITS": "6", "MEASUREMENT": "1"}


def test_lines_are_cut_at_180_degrees(tmp_path):
    longitude = (179.9903 + 0.0006 * np.arange(40) + 180) % 360 - 180
    text = "lat,lon,line\n" + rows("{},{},10", -16.8 + 0.0001 * np.arange(40), longitude)
    folder = run(tmp_path, {"flight": text}, crs="WGS84", products=["geojson", "kml"]).folder
    west, east = json.loads((folder / "survey.geojson").read_text())["features"][0]["geometry"]["coordinates"]
    assert (west[-1][0], east[0][0], len(west) + len(east)) == (180, -180, 42)
    assert west[-1][1] == east[0][1] == pytest.approx(-16.8 + 0.0001 * 0.0097 / 0.0006, abs=1e-6)
    assert len(ElementTree.parse(folder / "survey.kml").find(".//{*}MultiGeometry")) == 2


def test_a_control_character_breaks_no_svg(tmp_path):
    folder = run(tmp_path, {"flight": table(POINTS)}, products=["svg"], survey={"name": "Block\x1b A"}).folder
    assert "Block\ufffd A" in "".join(ElementTree.parse(folder / "plan.svg").getroot().itertext())


@pytest.mark.parametrize(("product", "name"), [("dxf", "survey.dxf"), ("geopackage", "survey.gpkg")])
@pytest.mark.parametrize("share", [0.6, 0.85, 0.99])
def test_a_write_that_is_cut_short_replaces_nothing(tmp_path, product, name, share):
    resource = pytest.importorskip("resource")
    config = write(tmp_path, {"flight": table(POINTS, line=10)}, products=[product])
    path = flightpath.run(config).folder / name
    good, before = path.read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (int(share * len(good)), before[1]))
    try:
        with pytest.raises(flightpath.OutputError):
            flightpath.run(config)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert path.read_bytes() == good


def test_a_geopackage_is_the_same_however_its_batches_are_cut(tmp_path, monkeypatch):
    flights = {f"flight{k}": table(POINTS + 500j * k, line=10 * k) for k in (1, 2, 3)}
    config = write(tmp_path, flights, products=["geopackage"])

    def features():
        with closing(sqlite3.connect(flightpath.run(config).folder / "survey.gpkg")) as database:
            layers = database.execute("SELECT table_name FROM gpkg_contents ORDER BY rowid").fetchall()
            return [(name, database.execute(f"SELECT * FROM {name}").fetchall()) for (name,) in layers]

    in_one_batch = features()
    assert (in_one_batch[0][0], len(in_one_batch[0][1])) == ("lines", 3)
    monkeypatch.setattr("flightpath.writers.gis._BATCH_POINTS", 1)
    assert features() == in_one_batch
