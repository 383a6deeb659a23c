"""What a file states beats a guess, and two statements of one thing agree or are reported."""

import numpy as np
import pandas as pd
import pyproj
import pytest

from tests.readers.test_roles import records

COUNT = np.arange(40)
# 14 May 2024, 09:00 UTC.
START_S = 9 * 3600
UNIX_S = 1_715_677_200
GPS_S = UNIX_S - 315_964_800 + 18
SINCE_2000_S = UNIX_S - 946_684_800
CLOCK = [f"09:00:{k:02d}" for k in COUNT]


def read(folder, columns, head=""):
    text = pd.DataFrame({"lat": 47 + COUNT / 4000, "lon": 15.0} | columns).to_csv(index=False)
    return records(folder, head + text, crs="WGS84")


def codes(found):
    return [warning.code for warning in found.warnings]


@pytest.mark.parametrize(
    ("remark", "date"),
    [
        ("datum  48500.00", None),
        ("Datum: 48500 nT", None),
        ("Datum = 240514", None),
        ("Date of calibration: 2020-01-05", None),
        ("Date modified 2020-01-05", None),
        *[(remark, "2024-05-14") for remark in ("Datum: 14.05.2024", "Datum: 14 Mai 2024", "Datum: 20240514")],
        *[(remark, "2024-05-14") for remark in ("Date: 45426", "Date of flight: Tuesday, 14 May 2024")],
        *[(remark, "2024-05-14") for remark in ("Date/Time: 2024-05-14 09:00", "Date (UTC): 2024-05-14")],
    ],
)
def test_a_remark_is_a_date_only_if_it_says_so(tmp_path, remark, date):
    midnight = read(tmp_path, {"time": CLOCK}, f"# {remark}\n").midnight
    assert (midnight and str(midnight)) == date


@pytest.mark.parametrize(
    ("name", "start"),
    [
        ("time (s since 2000-01-01)", SINCE_2000_S),
        ("time_since_2000", SINCE_2000_S),
        ("time (s since 1 Jan 2000)", SINCE_2000_S),
        ("time_j2000", SINCE_2000_S - 43_200),
        ("time_since_1980", GPS_S),
        ("gps_time_unix", UNIX_S),
        ("time (s since 2024-05-14 08:00:00)", 3600),
    ],
)
def test_a_count_starts_where_its_name_says(tmp_path, name, start):
    found = read(tmp_path, {name: start + COUNT})
    assert (str(found.midnight), found.table.seconds[0], codes(found)) == ("2024-05-14", START_S, [])


@pytest.mark.parametrize(("name", "first"), [("time (days since 1950-01-01)", 27_162), ("time_mjd (days)", 60_444)])
def test_days_with_a_stated_start_are_not_a_spreadsheets(tmp_path, name, first):
    found = read(tmp_path, {name: first + (START_S + COUNT) / 86_400})
    assert (str(found.midnight), found.table.seconds[0]) == ("2024-05-14", START_S)


@pytest.mark.parametrize("name", ["time", "gps_time"])
@pytest.mark.parametrize(("start", "warnings"), [(UNIX_S, []), (GPS_S, []), (SINCE_2000_S, ["statements-disagree"])])
def test_a_date_column_shows_where_a_count_starts(tmp_path, name, start, warnings):
    found = read(tmp_path, {"date": "2024-05-14", name: start + COUNT})
    assert (str(found.midnight), found.table.seconds[0], codes(found)) == ("2024-05-14", START_S, warnings)


def test_a_count_from_an_unknown_day_does_not_set_the_clock(tmp_path):
    found = read(tmp_path, {"date": "2024-05-14", "time": CLOCK, "time_count": SINCE_2000_S + 500 + COUNT})
    assert (str(found.midnight), found.table.seconds[0]) == ("2024-05-14", START_S)


@pytest.mark.parametrize(
    ("columns", "head", "message"),
    [
        ({"time": UNIX_S + COUNT}, "# Date: 2024-06-20\n", 'a remark gives the date "2024-06-20"'),
        ({"date": "2024-05-14", "time": CLOCK}, "# Date: 20.06.2024\n", 'a remark gives the date "20.06.2024"'),
        ({"time": CLOCK}, "# Date: 2024-05-14\n# Flight date: 2024-06-20\n", "a remark gives the date"),
        ({"date": "2024-06-20", "unix_s": UNIX_S + COUNT}, "", 'row 2 also has the date "2024-06-20"'),
        ({"date": "2024-06-20", "time": [f"2024-05-14T{time}Z" for time in CLOCK]}, "", "row 2 also has the date"),
        ({"date": "2024-06-20", "week": 2314, "tow": 205_218 + COUNT}, "", "from the GPS week"),
        ({"time": CLOCK, "radalt_ft": 80}, "# radalt_ft: m\n", 'column "radalt_ft" was read as "m"'),
        ({"time_ms": START_S + COUNT}, "# time_ms: s\n", 'column "time_ms" was read as "s"'),
    ],
)
def test_statements_that_differ_are_reported(tmp_path, columns, head, message):
    (warning,) = read(tmp_path, columns, head).warnings
    assert warning.code == "statements-disagree"
    assert message in warning.text


@pytest.mark.parametrize(("date", "start"), [("2024-05-15", UNIX_S), ("05/06/2024", UNIX_S - 8 * 86_400)])
def test_a_local_date_or_another_order_is_no_disagreement(tmp_path, date, start):
    assert codes(read(tmp_path, {"date": date, "time": start + COUNT}, f"# Date: {date}\n")) == []


@pytest.mark.parametrize(("code", "warns"), [(32633, False), (32632, True), (23033, True)])
def test_a_header_and_a_prj_must_name_one_grid(tmp_path, code, warns):
    (tmp_path / "flight.prj").write_text(pyproj.CRS(32633).to_wkt("WKT1_GDAL"))
    text = pd.DataFrame({"easting": 500_000 + 30 * COUNT, "northing": 5_300_000}).to_csv(index=False)
    assert ("statements-disagree" in codes(records(tmp_path, f"# EPSG:{code}\n{text}"))) == warns


@pytest.mark.parametrize("pause_s", [84_600, 2 * 86_400])
@pytest.mark.parametrize("form", ["unix", "week", "text"])
def test_a_pause_of_days_keeps_its_length_and_is_reported(tmp_path, form, pause_s):
    elapsed = COUNT + pause_s * (COUNT >= 20)
    columns = {
        "unix": {"time": UNIX_S + elapsed},
        "week": {"week": 2314, "tow": 205_218 + elapsed},
        "text": {"time": pd.to_datetime(UNIX_S + elapsed, unit="s")},
    }
    found = read(tmp_path, columns[form])
    assert (str(found.midnight), found.table.seconds.tolist()) == ("2024-05-14", (START_S + elapsed).tolist())
    assert codes(found) == ["flight-spans-days"]
    assert "row 22" in found.warnings[0].text


def test_the_header_is_no_remark_on_its_first_column(tmp_path):
    columns = {"Radalt": 80, "Lat": 47 + COUNT / 4000, "Lon": 15.0, "Cable length in ft": 100}
    found = records(tmp_path, pd.DataFrame(columns).to_csv(index=False))
    assert set(found.table.clearance_m) == {80}


def test_a_row_of_units_is_no_broken_record(tmp_path):
    rows = "".join(f"{47 + k / 4000},15.0,100\n" for k in COUNT)
    found = records(tmp_path, f"lat,lon,radalt\ndeg,deg,ft\n{rows}")
    assert (found.rejected, set(found.table.clearance_m)) == ([], {30.48})
