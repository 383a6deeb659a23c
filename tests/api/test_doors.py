"""read_flight, check_lines and plot_plan give what a run gives."""

import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pdfplumber
import pyproj
import pytest

import flightpath
from flightpath import FlightpathWarning, check_lines, plot_plan, read_flight
from tests.surveys import flight, planned, points_of, run, table, tape

ROOT = Path(__file__).resolve().parents[2]
LINES, TRUTH = flight()
LABELS = np.where(TRUTH.line > 0, TRUTH.line.astype(str), "")


def words_of(path):
    with pdfplumber.open(path) as pdf:
        return {word["text"] for word in pdf.pages[0].extract_words()}


def test_the_script_in_the_docs(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "sample_data/zillertal", tmp_path / "sample_data/zillertal")
    monkeypatch.chdir(tmp_path)
    (script,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text("utf-8"), re.DOTALL)
    exec(script, made := {})
    found, truth = made["flight"], pd.read_csv("sample_data/zillertal/truth.csv")
    assert len(list(filter(None, script.splitlines()))) <= 10
    assert np.sqrt(np.mean((found.easting - truth.easting) ** 2 + (found.northing - truth.northing) ** 2)) < 25
    assert found.line[found.line != ""].nunique() == truth.line[truth.line > 0].nunique()
    assert set(found.line) - {""} <= words_of("out/zillertal.pdf")


def test_read_flight_sorts_and_reports_what_it_rejects(tmp_path):
    rows = tape(TRUTH.points).splitlines()
    rows[20], rows[21], rows[30] = rows[21], rows[20], "1029 smudge"
    result = run(tmp_path, {"flight.tape": "\n".join(rows)})
    with pytest.warns(FlightpathWarning, match="1 record rejected.*row 31") as caught:
        found = read_flight(tmp_path / "flight.tape", "gba1987")
    assert (caught[0].message.code, caught[0].filename) == ("records-rejected", __file__)
    assert found.attrs == {"grid": "M34", "rejected": result.rejected.to_dict("records")}
    assert found.fiducial.tolist() == result.positions.fiducial.tolist()
    assert np.abs(found.easting + 1j * found.northing - points_of(result, "raw_")).max() < 0.01


@pytest.mark.parametrize("crs", ["M34", 31283, np.int64(31283), pyproj.CRS(31283)])
def test_read_flight_keeps_the_other_columns(tmp_path, crs):
    (tmp_path / "f.csv").write_text(table(TRUTH.points, mag=48_000.5, status="007", Linie=LABELS))
    found = read_flight(tmp_path / "f.csv", crs, grid=31256)
    assert list(found) == ["fiducial", "easting", "northing", "line", "mag", "input_status"]
    assert (found.mag[0], found.input_status[0], found.line.tolist()) == (48_000.5, "007", LABELS.tolist())
    assert np.abs(found.northing + 5e6 - TRUTH.points.imag).max() < 0.01


@pytest.mark.filterwarnings("ignore:.*lasting step")
@pytest.mark.parametrize("form", ["file", "table", "mapping"])
def test_check_lines_agrees_with_a_run(tmp_path, form):
    points = TRUTH.points + 90j * (TRUTH.line == 20) * np.hanning(len(TRUTH.line))
    qc = {"deviation": {"limit_m": 40, "over_m": 300}, "clearance": {"nominal_m": 80, "limit_m": 20}}
    files = {
        "flight.csv": table(points, line=LABELS, radalt=80 + 50 * (TRUTH.line == 30), time=TRUTH.seconds),
        "plan.csv": planned(LINES | {50: LINES[40] + 200j}),
    }
    result = run(tmp_path, files, planned_lines="plan.csv", qc=qc, despike=False)
    rows = pd.read_csv(tmp_path / "plan.csv")
    mapping = {name: own[["easting", "northing"]].to_numpy() for name, own in rows.groupby("line")}
    plan = {"file": tmp_path / "plan.csv", "table": rows, "mapping": mapping}[form]
    checked = check_lines(read_flight(tmp_path / "flight.csv", "M34"), plan, qc)
    assert set(checked.findings.check) == {"deviation", "clearance", "coverage"}
    pd.testing.assert_frame_equal(checked.findings.drop(columns="flight"), result.qc_findings.drop(columns="flight"))
    pd.testing.assert_frame_equal(checked.reflights, result.reflights)
    assert (checked.kilometres, checked.is_clean) == (result.summary["qc"]["kilometres"], False)


def test_check_lines_takes_the_positions_of_a_run(tmp_path):
    result = run(tmp_path, {"flight_1.tape": tape(TRUTH.points), "flight_2.tape": tape(TRUTH.points + 800j)})
    checked = check_lines(result.positions, qc={"speed": {"max_m_s": 60}}, seconds_per_fiducial=1)
    assert checked.line_summary[["flight", "line"]].equals(result.line_summary[["flight", "line"]])
    assert checked.is_clean


@pytest.fixture
def positions():
    return pd.DataFrame({"Fiducial": 1000 + TRUTH.seconds, "easting": TRUTH.points.real, "northing": TRUTH.points.imag})


def test_plot_plan_draws_the_lines_that_it_is_given(tmp_path, positions):
    given = positions.assign(line=np.where(TRUTH.line > 0, 7.0 * TRUTH.line + 1, np.nan))
    assert plot_plan(given, tmp_path / "new/a.PDF", "M34", 20_000, survey={"name": "Geschriebenstein"}) == [
        tmp_path / "new/a.PDF"
    ]
    assert {"71", "141", "211", "281", "1100", "1:20", "Geschriebenstein"} <= words_of(tmp_path / "new/a.PDF")
    assert [path.name for path in (tmp_path / "new").iterdir()] == ["a.PDF"]


def test_plot_plan_names_each_image_after_the_path(tmp_path, positions):
    written = plot_plan(positions, tmp_path / "day.1.png", "M34", 12_000, paper="A4", dpi=50)
    assert [path.name for path in written[:2]] == ["day.1_01.png", "day.1_02.png"]
    assert tmp_path / "day.1_01.pgw" in written
    assert sorted(written) == sorted(tmp_path.iterdir())


def test_a_result_has_its_warnings_with_their_codes(tmp_path):
    result = run(tmp_path, {"flight.tape": tape(TRUTH.points)}, qc={"speed": {"max_m_s": 60}})
    assert [warning.code for warning in result.warnings] == ["limit-unchecked"]
    assert list(map(str, result.warnings)) == result.summary["warnings"]


def test_a_plan_that_cannot_be_written_is_our_error(tmp_path, positions):
    (tmp_path / "file").touch()
    with pytest.raises(flightpath.OutputError, match="cannot be written"):
        plot_plan(positions, tmp_path / "file/plan.pdf", "M34")


@pytest.mark.filterwarnings("ignore:.*rejected")
def test_feet_stay_feet_in_joined_tables(tmp_path):
    parts = []
    for name, shift in (("a", 0), ("b", 800j)):
        header, rest = table(TRUTH.points + shift, line=LABELS, radalt=262.5).split("\n", 1)
        (tmp_path / f"{name}.csv").write_text(f"{header}\n,m,m,,ft\n{rest}")
        parts.append(read_flight(tmp_path / f"{name}.csv", "M34").assign(flight=name))
    joined = pd.concat(parts, ignore_index=True)
    joined.attrs = {}
    checked = check_lines(joined, qc={"clearance": {"nominal_m": 80, "limit_m": 20}}, grid="M34")
    assert checked.is_clean
    assert (joined.radalt == 262.5).all()


@pytest.mark.parametrize(("name", "per_second"), [("time", 1), ("time_ms", 1000)])
@pytest.mark.parametrize("has_attrs", [True, False])
def test_check_lines_reads_a_timedelta_by_its_own_unit(tmp_path, name, per_second, has_attrs):
    (tmp_path / "f.csv").write_text(table(TRUTH.points, line=LABELS, **{name: (36_000 + TRUTH.seconds) * per_second}))
    given = read_flight(tmp_path / "f.csv", "M34")
    qc = {"speed": {"min_m_s": 10, "max_m_s": 60}}
    expected = check_lines(given, qc=qc)
    given[name] = pd.to_timedelta(given[name] / per_second, unit="s")
    given.attrs = given.attrs if has_attrs else {}
    checked = check_lines(given, qc=qc, grid="M34")
    assert checked.is_clean
    pd.testing.assert_frame_equal(checked.line_summary, expected.line_summary)
