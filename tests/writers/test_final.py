"""The final data: which records they hold, and that each format gives the same values."""

import re

import aseg_gdf2
import numpy as np
import pandas as pd
import pyproj
import pytest

import flightpath
from flightpath.survey.columns import FINAL
from flightpath.writers.final import rows
from tests.qc.campaigns import Campaign, segments_of
from tests.surveys import CENTRE, codes, flight, planned, run, table, tape

PRODUCTS = ["final", "final_xyz", "final_gdf2"]
PARTS = ("accepted", "waived", "failed", "unmeasured", "not_flown")
NAMES = {"line": str, "flight": str}
PLAN = {
    10: CENTRE + np.array([0, 3000]),
    20: CENTRE + 200j + np.array([0, 3000]),
    30: CENTRE + 400j + np.array([0, 3000]),
    1000: CENTRE + 1500 + np.array([-500j, 1000j]),
}


def day(number, *passes):
    """Each pass is a label, two ends relative to CENTRE, and a function of the easting that gives the clearance."""
    parts = []
    for k, (label, start, end, height) in enumerate(passes):
        points = np.linspace(start, end, round(abs(end - start) / 20) + 1)
        second = 1000 * k + np.arange(len(points))
        records = {
            "fiducial": second,
            "date": f"2024-05-0{number}",
            "time": 36_000 + second,
            "line": label,
            "easting": (CENTRE + points).real,
            "northing": (CENTRE + points).imag,
            "radalt": height(points.real) + second % 3,
        }
        parts.append(pd.DataFrame(records))
    return pd.concat(parts).to_csv(index=False)


def level(east):
    return np.full(len(east), 80.0)


def between(west_m, east_m, height):
    return lambda east: np.where((east > west_m) & (east < east_m), height, 80.0)


def contract(folder, files, **settings):
    village = CENTRE + np.array([400 + 100j, 1000 + 100j, 1000 + 300j, 400 + 300j])
    files |= {"plan.csv": planned(PLAN), "village.csv": table(village)}
    return run(
        folder,
        files,
        planned_lines="plan.csv",
        qc={"clearance": {"nominal_m": 80, "limit_m": 20}},
        waivers=[{"area": "village.csv", "checks": ["clearance"], "reason": "Village"}],
        **{"products": PRODUCTS, "reading": {"time": {"unit": "s"}}} | settings,
    )


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    """Line 10 is mended in its middle, from the other side. Line 20 passes a village, and fails further on."""
    first = day(
        1,
        ("77", -295 + 3000j, 1705 + 3000j, level),
        (
            "20",
            3305 + 200j,
            -295 + 200j,
            lambda east: between(500, 900, 130)(east) + between(2000, 2400, 130)(east) - 80,
        ),
        ("10", -295, 3305, between(1200, 1800, 130)),
        ("30", -295 + 400j, 3305 + 400j, between(1000, 1600, np.nan)),
    )
    second = day(2, ("11", 2105, 905, level), ("1000", 1500 - 595j, 1500 + 1105j, level))
    seconds = np.arange(36_000, 40_000, 0.25)
    readings = [pd.DataFrame({"date": f"2024-05-0{k}", "time": seconds, "nT": k * 1e5 + seconds}) for k in (2, 1)]
    files = {"flight_f07.csv": first, "flight_f12.csv": second, "mag.csv": pd.concat(readings).to_csv(index=False)}
    sensors = {"mag": {"files": "mag.csv", "time": {"unit": "s"}, "lag_s": 0.5}}
    return contract(tmp_path_factory.mktemp("final"), files, sensors=sensors)


def final_of(result, name="final.csv"):
    return pd.read_csv(result.folder / name, dtype=NAMES)


def stretches(final, *keys):
    """Each run of rows that agree in `keys`, with its first and last easting."""
    runs = (final[list(keys)] != final[list(keys)].shift()).any(axis=1).cumsum()
    return [
        (*own[list(keys)].iloc[0], *(own.easting.dropna().iloc[[0, -1]] - CENTRE.real).round())
        for _, own in final.groupby(runs)
    ]


def test_each_line_is_its_final_track_with_its_verdicts(result):
    final = final_of(result)
    assert list(final) == ["line", "flight", "fiducial", "easting", "northing", "verdict", "date", "time", "radalt"]
    assert not final.duplicated(["flight", "fiducial"]).any()
    assert list(final.line.unique()) == ["10", "20", "30", "1000", "77"]

    before, mended, after = stretches(final[final.line == "10"], "flight", "verdict")
    assert (before[:3], mended[:2], after[:2]) == (
        ("flight_f07", "accepted", 5),
        ("flight_f12", "accepted"),
        ("flight_f07", "accepted"),
    )
    # The reflight keeps the direction in which it was flown, and no metre is missing or comes twice.
    assert mended[2] >= 1785 and mended[3] <= 1205
    assert np.sort(final.easting[final.line == "10"] - CENTRE.real).tolist() == list(range(5, 3000, 20))

    assert stretches(final[final.line == "20"], "verdict") == [
        ("accepted", 2985, 2405),
        ("failed", 2385, 2005),
        ("accepted", 1985, 905),
        ("waived", 885, 505),
        ("accepted", 485, 5),
    ]
    assert stretches(final[final.line == "30"], "verdict")[1] == ("unmeasured", 1005, 1585)


def test_readings_get_the_same_selection(result):
    readings = final_of(result, "final_mag.csv")
    assert list(readings) == ["line", "flight", "easting", "northing", "status", "verdict", "date", "time", "nT"]
    assert readings.nT.is_unique
    ours = stretches(readings, "line", "flight", "verdict")
    theirs = stretches(final_of(result), "line", "flight", "verdict")
    assert [own[:3] for own in ours] == [own[:3] for own in theirs]
    assert np.abs(np.subtract([own[3:] for own in ours], [own[3:] for own in theirs])).max() <= 10
    # Four readings to a fix. The two longer steps are where the record of the reflight begins and ends.
    steps_m = np.sort(np.diff(np.sort(readings.easting[readings.line == "10"])).round(1))
    assert (set(steps_m[:-2]), steps_m[-1]) == ({5}, 15)
    everywhere = final_of(result, "sensor_mag.csv").set_index("nT")
    assert readings.easting.tolist() == everywhere.easting[readings.nT].tolist()


def test_xyz_has_one_header_for_a_line_and_says_where_the_flight_changes(result):
    lines = (result.folder / "final.xyz").read_text().splitlines()
    first, second = ["//Flight 7", "//Date 2024/05/01"], ["//Flight 12", "//Date 2024/05/02"]
    assert [line for line in lines if re.match("//|Line|Tie", line)] == [
        *(*first, "Line 10", *second, *first),
        *(*first, "Line 20", *first, "Line 30"),
        *(*second, "Tie 1000", *first, "Line 77"),
    ]
    records = pd.DataFrame([line.split() for line in lines if line[0].isdigit()], columns=lines[4].split()[1:])
    typed = pd.read_csv(result.folder / "final.csv", dtype=str).fillna("*")
    assert records[list(typed)].values.tolist() == typed.values.tolist()


@pytest.mark.parametrize("method", ["whitespace", "fixed-widths"])
def test_aseg_gdf2_reads_the_same_values(result, method):
    read = aseg_gdf2.read(result.folder / "final.dfn", method=method).df()
    pd.testing.assert_frame_equal(read, pd.read_csv(result.folder / "final.csv"))


@pytest.mark.parametrize("ending", ["csv", "xyz", "dat"])
def test_fed_back_a_file_gives_the_same_kilometres_and_records(result, tmp_path, ending):
    reading = {"files": [str(result.folder / f"final.{ending}")], "crs": None, "time": {"unit": "s"}}
    again = contract(tmp_path, {"flight.csv": ""}, reading=reading, grid="M34")
    ours, theirs = (one.summary["qc"]["kilometres"] for one in (again, result))
    assert min(theirs[part] for part in PARTS[:4]) > 0.3
    assert [ours[part] for part in PARTS] == pytest.approx([theirs[part] for part in PARTS], abs=0.002)
    pd.testing.assert_frame_equal(final_of(again)[list(FINAL)], final_of(result)[list(FINAL)])


@pytest.mark.parametrize("ending", ["csv", "xyz", "dat"])
def test_fed_back_a_file_is_read_by_its_final_positions(tmp_path, ending):
    degrees = {"latitude": 47.0, "longitude": 15 + np.arange(150) / 4000}
    records = pd.DataFrame(degrees | {"lat_raw": 47.001, "lon_raw": degrees["longitude"], "line": 10})
    first = run(tmp_path, {"flight.csv": records.to_csv(index=False)}, crs="WGS84", grid="UTM33N", products=PRODUCTS)
    config = {"input": {"files": first.folder / f"final.{ending}"}, "grid": "UTM33N"}
    again = flightpath.run(config, tmp_path / "again", [])
    assert again.positions.northing.tolist() == first.positions.northing.tolist()


def test_small_batches_give_the_same_files(result, tmp_path, monkeypatch):
    monkeypatch.setattr(rows, "BATCH_CELLS", 300)
    again = flightpath.run(result.folder.parent / "survey.yaml", tmp_path, jobs=2)
    assert again.summary["outputs"] == result.summary["outputs"]


@pytest.mark.parametrize("seed", [1, 4, 6])
def test_a_simulated_campaign_gives_the_same_kilometres(seed, tmp_path):
    campaign = Campaign.from_seed(seed)
    days = [*campaign.days, campaign.reflight(5, segments_of(campaign.result)[:1])]
    first = campaign.run(days, products=["final"], output={"folder": str(tmp_path), "products": ["final"]})
    again = campaign.run({"flight.csv": pd.read_csv(tmp_path / "final.csv", dtype=str).assign(true_line=0)})
    ours, theirs = (one.summary["qc"]["kilometres"] for one in (again, first))
    # An end of a line or of a finding is known to a step.
    assert [ours[part] for part in PARTS] == pytest.approx([theirs[part] for part in PARTS], abs=campaign.step_m / 400)


def test_a_position_that_bridges_a_gap_does_not_become_a_fix(tmp_path):
    points = CENTRE + np.arange(0, 3001, 20) + 0.3j * np.sin(np.arange(151))
    points[[30, *range(70, 78)]] = complex(np.nan, np.nan)
    files = {"flight.csv": table(points, time=36_000 + np.arange(151)), "plan.csv": planned({10: PLAN[10]})}
    settings = {"planned_lines": "plan.csv", "qc": {"gap": {"never_m": 100}}, "products": ["final"]}
    first = run(tmp_path / "first", files, **settings)
    final = final_of(first)
    assert first.positions.easting.notna().all()
    assert np.flatnonzero(final.easting.isna()).tolist() == list(range(70, 78))
    assert set(final.verdict[70:78]) == {"failed"}
    again = run(tmp_path / "again", files | {"flight.csv": (first.folder / "final.csv").read_text()}, **settings)
    assert again.summary["qc"]["kilometres"]["failed"] == first.summary["qc"]["kilometres"]["failed"] == 0.18


def test_a_record_on_two_planned_lines_comes_once(tmp_path):
    plan = {10: CENTRE + np.array([0, 1500]), 11: CENTRE + np.array([1500, 3000])}
    files = {"flight.csv": table(CENTRE + np.arange(-300, 3301, 20)), "plan.csv": planned(plan)}
    final = final_of(run(tmp_path, files, planned_lines="plan.csv", products=["final"]))
    assert (final.easting - CENTRE.real).tolist() == list(range(0, 3001, 20))
    assert list(final.line.unique()) == ["10", "11"]


def test_a_pass_that_runs_on_into_the_next_file_has_the_records_of_both(tmp_path):
    header, *records = table(CENTRE + np.arange(0, 3001, 20), nT=np.arange(151)).splitlines()
    files = {"flight_b.csv": "\n".join([header, *records[:60]]), "flight_a.csv": "\n".join([header, *records[60:]])}
    files["plan.csv"] = planned({10: PLAN[10]})
    final = final_of(run(tmp_path, files, planned_lines="plan.csv", products=["final"]))
    assert final.nT.tolist() == list(range(151))
    assert stretches(final, "flight") == [("flight_b", 0, 1180), ("flight_a", 1200, 3000)]


def test_two_lines_of_one_label_keep_apart(tmp_path):
    files = {"flight_1.csv": day(1, ("10", 0, 3000, level)), "flight_2.csv": day(2, ("10", 900j, 2000 + 900j, level))}
    assert final_of(run(tmp_path, files, products=["final"])).groupby("line").size().to_dict() == {
        "10": 151,
        "10.1": 101,
    }


def test_what_was_never_checked_is_not_accepted(tmp_path):
    _, truth = flight()
    final = final_of(run(tmp_path, {"flight.tape": tape(truth.points)}, products=["final"]))
    assert final.line.nunique() == 4
    assert set(final.verdict) == {"unmeasured"}


def test_with_nothing_flown_the_files_have_no_records(tmp_path):
    result = contract(tmp_path, {"flight.csv": table(CENTRE - 3000j + np.arange(0, 900, 20), time=np.arange(45))})
    assert "no-lines" in codes(result)
    assert final_of(result).empty
    assert (result.folder / "final.dat").read_text() == ""


AWKWARD = {
    "remark": ["", "a, b;  c", "x" * 300, "Süd Ж", '"', "two\nlines", "=1+1"],
    "count": ["1", "", "-9999", "123456789012", "0", "+5", "7"],
    "nT": ["48000.5", "-.25", "3", "", "1.23456789012", "5.", "-99999.9"],
    "tiny": ["1e-12", "2.5E+3", "4", "", "-1.25e-300", "0.5", "7"],
    "hhmmss": ["083015", "083016", "", "100000", "1", "2", "3"],
    "empty": [""] * 7,
    "a:b c": list("1234567"),
    "RT": list("1234567"),
    "em[1]": ["1.5"] * 7,
    "em[2]": ["-1000.25"] * 7,
}


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    columns = {name: values * 20 for name, values in AWKWARD.items()}
    points = 500_000 + 7_000_000j + 20 * np.arange(140)
    files = {"flight.csv": table(points, line="8001.10", time=np.arange(140), **columns)}
    settings = {"crs": "EPSG:28354", "grid": "EPSG:28354", "survey": {"name": "Süd\nblock " * 20}}
    return run(tmp_path_factory.mktemp("awkward"), files, products=PRODUCTS, **settings).folder


@pytest.mark.parametrize("method", ["whitespace", "fixed-widths"])
def test_no_value_shifts_a_column_of_gdf2(awkward, method):
    assert len({len(record) for record in (awkward / "final.dat").read_bytes().splitlines()}) == 1
    read = aseg_gdf2.read(awkward / "final.dfn", method=method).df()[:7]
    assert list(read)[-4:] == ["a_b_c", "input_RT", "em[0]", "em[1]"]
    assert set(read.line) == {"8001.10"}
    assert read.remark.fillna("").tolist() == ["", "a_b_c", "x" * 300, "Sud_U+0416", "_", "two_lines", "=1+1"]
    assert read.hhmmss.fillna("").tolist() == AWKWARD["hhmmss"]
    for name in ("count", "nT", "tiny", "empty"):
        expected = [float(text or "nan") for text in AWKWARD[name]]
        assert read[name].astype(float).tolist() == pytest.approx(expected, rel=1e-15, abs=0, nan_ok=True)
    assert set(read["em[1]"]) == {-1000.25}


def test_each_decimal_has_its_point_since_fortran_would_imply_one(awkward):
    fields = aseg_gdf2.read(awkward / "final.dfn").get_column_definitions()
    for record in (awkward / "final.dat").read_text().splitlines():
        for field, word in zip(fields, record.split(), strict=True):
            assert "." in word or field["column_format"][0] in "AI"


def test_no_value_shifts_a_column_of_xyz(awkward):
    _, _, _, names, header, *records = (awkward / "final.xyz").read_text("utf-8").splitlines()
    assert header == "Line 8001.10"
    assert {len(record.split()) for record in records} == {len(names.split()) - 1}
    assert len(records) == 140


def test_gdf2_states_its_grid(awkward):
    record = (awkward / "final.dfn").read_text("ascii").splitlines()[-1]
    assert (record[:4], record[4:44].strip(), record[44:84].strip()) == ("PROJ", "GDA94 / MGA zone 54", "GDA94")
    assert [float(word) for word in record[84:120].split()] == [6378137, 298.257222101, 0]
    assert record[120:150].strip() == "Transverse Mercator"
    assert [float(word) for word in record[150:].split()] == [0, 141, 0.9996, 500_000, 10_000_000]
    assert pyproj.CRS((awkward / "final.prj").read_text()).to_epsg() == 28354
    assert (awkward / "final.met").read_text("ascii") == f"{record}\n"
    assert "RT=PROJ;COORDSYS:A40:NAME=GDA94 / MGA zone 54\n" in (awkward / "final.dfn").read_text("ascii")
    description = (awkward / "final.des").read_text("ascii").splitlines()
    assert all(line.startswith("COMM") and len(line) <= 80 for line in description)
    assert any("EPSG:28354" in line for line in description)
