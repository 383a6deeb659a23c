"""Which files a config finds, and which grid a survey gets."""

import sys
import unicodedata

import numpy as np
import pyogrio
import pytest

import flightpath
from flightpath._utils.file_names import expand
from tests.surveys import codes, flight, planned, run, table

LINES, TRUTH = flight()
FLIGHT = table(TRUTH.points)


def flights_found(folder, files, pattern, **settings):
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text, "utf-8")
    config = {"input": {"files": folder / pattern, "crs": "M34"}} | settings
    return flightpath.run(config, folder / "out", ["positions"]).positions.flight.unique().tolist()


def test_a_wildcard_passes_over_events_and_litter(tmp_path):
    files = {"a.pos": FLIGHT, "a_Events.pos": table(TRUTH.points[::9]), "Desktop.ini": "[x]", "~$a.xlsx": "?"}
    assert flights_found(tmp_path, files, "*") == ["a"]
    assert flights_found(tmp_path, files, "*_events.pos") == ["a_Events"]


@pytest.mark.parametrize("pattern", ["Mürz/Mürz.csv", "Mürz/MÜRZ*.csv", "M?rz/M?rz.csv"])
@pytest.mark.parametrize(("stored", "typed"), [("NFD", "NFC"), ("NFC", "NFD")])
def test_names_match_composed_or_decomposed(tmp_path, pattern, stored, typed):
    ranges = unicodedata.normalize(typed, "flight,line,from_fiducial,to_fiducial\nMürz,10,1050,1100\n")
    files = {unicodedata.normalize(stored, name): text for name, text in {"Mürz/Mürz.csv": FLIGHT, "ü": ranges}.items()}
    lines = tmp_path / unicodedata.normalize(typed, "ü")
    assert len(flights_found(tmp_path, files, unicodedata.normalize(typed, pattern), lines=lines)) == 1


def test_patterns(tmp_path):
    for name in ("[1]/f10.csv", "[1]/F2.CSV", "[1]/.f3.csv", "[1]/day/f4.csv", "[1]/.git/f5.csv"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    expected = {"*.csv": "F2 f10", "**/*.csv": "f4 F2 f10", "**": "f4 F2 f10", "f[0-9]*": "f10", "d*/../F2*": "F2"}
    found = {pattern: " ".join(path.stem for path in expand(f"{tmp_path}/[1]/{pattern}")) for pattern in expected}
    assert found == expected


@pytest.mark.parametrize("name", ["New!", "a;b" if sys.platform == "win32" else "a?b;c"])
def test_marks_in_a_folders_name_do_no_harm(tmp_path, name):
    files = {"flight.csv": FLIGHT, "plan.csv": planned(LINES)}
    first = run(tmp_path / name, files, planned_lines="plan.csv", products=["geopackage"])
    (first.folder / "survey.gpkg").rename(tmp_path / name / "plan!.gpkg")
    assert run(tmp_path / name, files, planned_lines="plan!.gpkg").line_summary.line.tolist() == [
        "10",
        "20",
        "30",
        "40",
    ]


@pytest.mark.parametrize(("latitude", "code"), [(-88, 32761), (-81, 32761), (86, 32661), (82, 32620)])
def test_beyond_the_utm_zones_the_grid_is_polar(tmp_path, latitude, code):
    rows = [f"{latitude + 0.0004 * k:.5f},-63,10" for k in range(60)]
    result = run(tmp_path, {"flight.csv": "\n".join(["lat,lon,line", *rows])}, crs="WGS84", products=["plan"])
    assert flightpath.geodesy.systems.system(result.summary["grid"]["name"]).code == code
    assert "outside-grid" not in codes(result)
    assert result.line_summary.length_m.sum() == pytest.approx(59 * 0.0004 * 111_680, rel=0.001)


def test_a_warning_never_recommends_the_grid_that_it_warns_of(tmp_path):
    rows = [f"30,{longitude:.3f}" for longitude in np.arange(9, 21, 0.01)]
    result = run(tmp_path, {"flight.csv": "\n".join(["lat,lon", *rows])}, crs="WGS84")
    (text,) = (warning.text for warning in result.warnings if warning.code == "outside-grid")
    assert text.count("UTM33N") == 1


@pytest.mark.parametrize("name", ["A%%d{1}", "50%%%c", r"a\Pb^Jc", r"{\fArial;ü}", "5%"])
def test_a_lines_name_stays_as_typed_in_dxf(tmp_path, name):
    result = run(tmp_path, {"flight.csv": table(TRUTH.points[:99], line=name)}, products=["dxf"])
    meta, _, _, values = pyogrio.raw.read(result.folder / "survey.dxf")
    assert name in values[list(meta["fields"]).index("Text")]
