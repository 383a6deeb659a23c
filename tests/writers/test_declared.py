"""What the flights' files declare of their columns reaches the final data, and is understood when it is read back."""

import re

import aseg_gdf2
import numpy as np
import pandas as pd
import pytest

import flightpath
from flightpath.geodesy import convert
from tests.surveys import CENTRE, codes, planned, run, table

PRODUCTS = ["final", "final_xyz", "final_gdf2"]
ENDINGS = ["csv", "xyz", "dat"]
POINTS = CENTRE + np.arange(0, 3001, 20)
PLAN = {10: POINTS[[0, -1]], 20: POINTS[[0, -1]] + 200j}
# Too high for 600 m.
CLEARANCE_M = np.where(np.abs(np.arange(151) - 74.5) < 15, 152.4, 76.2)


def survey(folder, files, **settings):
    limits = {"planned_lines": "plan.csv", "qc": {"clearance": {"nominal_m": 80, "limit_m": 20}}, "grid": "M34"}
    return run(folder, files | {"plan.csv": planned(PLAN)}, products=PRODUCTS, **limits | settings)


def read_back(result, ending):
    folder = result.folder.parent / ending
    return survey(folder, {"flight.csv": ""}, reading={"files": [str(result.folder / f"final.{ending}")], "crs": None})


def kilometres(result):
    return [result.summary["qc"]["kilometres"][part] for part in ("accepted", "failed", "unmeasured")]


def with_units(text, units):
    names, records = text.split("\n", 1)
    return f"{names}\n-,m,m,{units}\n{records}"


FEET = table(POINTS, radalt=(CLEARANCE_M / 0.3048).round(), mag=48_000.5)
FILES = {
    "row of units": {"flight.csv": with_units(FEET, "ft,nT")},
    "remark": {"flight.csv": f"# radalt: radar altitude, in feet\n# mag [nT]\n{FEET}"},
    "all heights": {"flight.csv": f"# All heights in feet\n# mag nT\n{FEET}"},
    "feet and metres": {
        "flight_1.csv": with_units(FEET, "ft,nT"),
        "flight_2.csv": table(POINTS + 200j, radalt=CLEARANCE_M, mag=48_000.5),
    },
}


@pytest.mark.parametrize("case", FILES)
def test_read_back_a_delivery_has_the_same_heights_and_units(tmp_path, case):
    first = survey(tmp_path, FILES[case])
    assert kilometres(first) == pytest.approx(np.array([2.4, 0.6, 0]) * len(FILES[case]), abs=0.05)
    for ending in ENDINGS:
        again = read_back(first, ending)
        assert kilometres(again) == pytest.approx(kilometres(first), abs=0.002)
        assert again.line_summary.mean_clearance_m.tolist() == pytest.approx(
            first.line_summary.mean_clearance_m.tolist()
        )
        assert (again.folder / "final.units").read_text().endswith((first.folder / "final.units").read_text())
    assert aseg_gdf2.read(first.folder / "final.dfn").get_field_definition("mag")["unit"] == "nT"


@pytest.mark.parametrize("other_flight", [{}, {"flight_2.csv": table(POINTS + 200j, radalt=76.2, mag=1)}])
def test_a_height_in_an_unknown_unit_does_not_come_back_as_metres(tmp_path, other_flight):
    first = survey(tmp_path, {"flight.csv": with_units(table(POINTS, radalt=80, mag=1), "fathom,nT")} | other_flight)
    for ending in ENDINGS:
        assert "unit-unknown" in codes(read_back(first, ending))


def test_what_an_instruments_column_means_comes_back_too(tmp_path):
    columns = {
        "Elapsed": 0,
        "Date": "2024/05/14",
        "Time": 36_000 + np.arange(151),
        "Pitch": 0,
        "Roll": 0,
        "Velocity": 20,
    }
    east, north, _ = convert(POINTS.real, POINTS.imag, "M34", "WGS84")
    skyhub = pd.DataFrame(columns | {"Latitude": north, "Longitude": east, "ALT:Altitude": CLEARANCE_M})
    first = survey(tmp_path, {"flight.csv": skyhub.to_csv(index=False)}, crs="none")
    for ending in ENDINGS:
        assert kilometres(read_back(first, ending)) == pytest.approx([2.4, 0.6, 0], abs=0.05)


def test_a_channel_in_two_units_is_reported_and_called_mixed(tmp_path):
    files = {"flight_1.csv": with_units(FEET, "ft,nT")}
    files["flight_2.csv"] = with_units(table(POINTS + 200j, radalt=250, mag=48_000_500), "ft,pT")
    result = survey(tmp_path, files)
    assert "units-mixed" in codes(result)
    assert (result.folder / "final.units").read_text() == "radalt: UNIT=ft\nmag: UNIT=mixed\n"


def test_a_sensors_units_stand_beside_its_readings(tmp_path):
    files = {"flight.csv": FEET, "mag.csv": "fiducial,tmi\n-,nT\n1010,48000\n1011,48001\n"}
    result = survey(tmp_path, files, sensors={"mag": {"files": "mag.csv"}})
    assert (result.folder / "final_mag.units").read_text() == "tmi: UNIT=nT\n"


def test_a_units_file_that_is_not_understood_stops_the_run(tmp_path):
    (tmp_path / "flight.units").write_text("mag: UNIT=nT\nradalt is in feet\n")
    with pytest.raises(flightpath.InputError, match=r"flight\.units, row 2"):
        survey(tmp_path, {"flight.csv": FEET})


def test_a_tables_declared_dummy_is_delivered_as_no_value(tmp_path):
    text = table(POINTS, radalt=np.where(CLEARANCE_M > 100, -1, 80), mag=[-1, *[48_000] * 150])
    result = survey(tmp_path, {"flight.csv": f"# Missing value: -1\n{text}"})
    assert kilometres(result) == pytest.approx([2.4, 0, 0.6], abs=0.05)
    assert np.flatnonzero(pd.read_csv(result.folder / "final.csv").mag.isna()).tolist() == [0]


def test_icartts_scale_is_applied_and_its_flags_are_no_values(tmp_path):
    head = ["20, 1001", *["Simulated"] * 4, "1, 1", "2024, 05, 14, 2024, 05, 15", "1", "Time, s", "4"]
    head += ["1, 1, 0.1, 0.01", "-9999, -9999, -9999, -9999", "easting, m", "northing, m", "radalt, m", "mag, nT"]
    head += ["0", "2", "ULOD_FLAG: -7777", "Time, easting, northing, radalt, mag"]
    rows = [
        f"{36_000 + k},{point.real},{point.imag},{-7777 if CLEARANCE_M[k] > 100 else 762}, {4_850_005 if k else -9999}"
        for k, point in enumerate(POINTS)
    ]
    result = survey(tmp_path, {"flight.ict": "\n".join(head + rows)})
    final = pd.read_csv(result.folder / "final.csv", dtype=str).fillna("")
    assert list(final)[-3:] == ["radalt", "mag", "radalt_flag"]
    assert final.iloc[[0, 75], -3:].values.tolist() == [["76.2", "", ""], ["", "48500.05", "above_range"]]
    assert kilometres(read_back(result, "dat")) == kilometres(result) == pytest.approx([2.4, 0, 0.6], abs=0.05)


def test_gdf2_gives_numbers_a_type_that_other_programs_can_hold(tmp_path):
    columns = {"mag": ["NaN", *["48000.25"] * 150], "unix_ms": 1_715_677_200_000 + 1000 * np.arange(151)}
    columns |= {"heading": "090.0", "region": "NA", "count": 12_345_678}
    result = survey(tmp_path, {"flight.csv": table(POINTS, **columns)})
    kinds = dict(re.findall(r"RT=;(\w+):([AIF])", (result.folder / "final.dfn").read_text()))
    assert [kinds[name] for name in columns] == ["F", "F", "F", "A", "I"]
    read = aseg_gdf2.read(result.folder / "final.dfn").df()
    np.testing.assert_equal(read.mag[:2].tolist(), [np.nan, 48_000.25])
    assert read.unix_ms.tolist() == columns["unix_ms"].tolist()


def test_names_that_differ_stay_different(tmp_path):
    lines = ["Süd 1", "Sud 1", "A 1", "A_1"]
    files = {
        f"flight {line}.csv": table(POINTS + 200j * k, line=line, **{"mag 1": 1, "mag_1": 2})
        for k, line in enumerate(lines)
    }
    folder = run(tmp_path, files, products=[*PRODUCTS, "xyz"]).folder
    for name in ("final.xyz", "positions.xyz"):
        text = (folder / name).read_text("utf-8")
        assert sorted(re.findall("(?m)^Line (.+)", text)) == ["A_1", "A_1_2", "Sud_1", "Süd_1"]
        names = text.partition("\nLine ")[0].splitlines()[-1].split()
        assert (names[1:3], names[-2:]) == (["easting", "northing"], ["mag_1_2", "mag_1"])
    read = aseg_gdf2.read(folder / "final.dfn").df()
    assert (read.line.nunique(), read.flight.nunique()) == (4, 4)


@pytest.mark.parametrize(("second_day", "dates"), [({"date": "2024-05-16"}, ["2024/05/14", "2024/05/16"]), ({}, [])])
def test_xyz_has_no_date_that_would_carry_on_to_a_flight_without_one(tmp_path, second_day, dates):
    time = 36_000 + np.arange(151)
    files = {"flight_1.csv": table(POINTS, time=time, date="2024-05-14")}
    files["flight_2.csv"] = table(POINTS + 200j, time=time + 900, **second_day)
    assert re.findall("//Date (.+)", (survey(tmp_path, files).folder / "final.xyz").read_text()) == dates


def starts(result):
    summary = pd.read_csv(result.folder / "flight_summary.csv")
    return (summary.date + " " + summary.start_time).tolist()


def timed(remark, first=36_000, step=1, north_m=0):
    return f"# {remark}\n" + table(POINTS + 1j * north_m, time=first + step * np.arange(151), radalt=80)


def test_an_epoch_is_delivered_with_its_time_of_day(tmp_path):
    result = survey(tmp_path, {"flight.csv": timed("time: seconds since 2024-05-01T10:30:00Z", first=0)})
    for name in ("final.units", "final.xyz", "final.dfn"):
        assert "since 2024-05-01T10_30_00Z" in (result.folder / name).read_text()


def test_seconds_from_two_epochs_are_delivered_from_the_earlier(tmp_path):
    files = {"flight_1.csv": timed("time: seconds since 2024-05-03 01:00", first=9999)}
    files["flight_2.csv"] = timed("time: seconds since 2024-05-01", north_m=200)
    first = survey(tmp_path, files)
    assert "units-mixed" in codes(first)
    assert starts(first) == ["2024-05-01 10:00:00", "2024-05-03 03:46:39"]
    for ending in ENDINGS:
        again = read_back(first, ending)
        assert starts(again) == starts(first)
        assert "statements-disagree" not in codes(again)


@pytest.mark.parametrize(("remark", "step"), [("time: ms since 2024-05-03", 1000), ("Date: 2024-05-03", 1)])
def test_no_epoch_is_stated_that_holds_for_only_some_flights(tmp_path, remark, step):
    files = {"flight_1.csv": timed("time: seconds since 2024-05-01")}
    files["flight_2.csv"] = timed(remark, step=step, north_m=200)
    result = survey(tmp_path, files)
    assert "units-mixed" in codes(result)
    assert "time: UNIT=mixed\n" in (result.folder / "final.units").read_text()


@pytest.mark.parametrize(
    ("remark", "first_s", "start"),
    [
        ("Date: 2023-03-14", 86_695, "2023-03-15 00:04:55"),
        ("Date: 2023-03-14", 86_350, "2023-03-14 23:59:10"),
        ("time: seconds since 2023-03-14", 86_695, "2023-03-15 00:04:55"),
    ],
)
def test_xyz_keeps_the_day_of_seconds_that_run_past_midnight(tmp_path, remark, first_s, start):
    first = survey(tmp_path, {"flight.csv": timed(remark, first_s)})
    again = read_back(first, "xyz")
    assert starts(again) == starts(first) == [start]
    assert "statements-disagree" not in codes(again)
