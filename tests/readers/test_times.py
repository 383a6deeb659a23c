"""Units, dates and zones of times."""

import datetime
import tempfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from flightpath import ConfigError
from flightpath._utils.workers import Workers
from flightpath.config.schema import Input
from flightpath.readers.options import Options
from flightpath.readers.readings import read_readings
from flightpath.survey.store import Store
from tests.readers.examples import sentence
from tests.readers.test_roles import records
from tests.surveys import CENTRE, run, table


def times_of(columns, flights=None, **settings):
    """The times of a table with no positions, and its warnings' codes."""
    options = Options(Input(files=["sensor"], time=settings))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "sensor")
        pd.DataFrame(columns | {"flight": 1 if flights is None else flights}).to_csv(path, index=False)
        (found,), _ = read_readings(path, "sensor", options, Store(), Workers(1))
    times = SimpleNamespace(seconds=found.by_row("seconds"), midnight=found.midnight, scale=found.time_scale)
    return times, [warning.code for warning in found.warnings]


def flown(times, step_m):
    return table(CENTRE + step_m * np.arange(len(times)), time=times)


@pytest.mark.parametrize(
    ("times", "step_m", "step_s", "is_guess"),
    [
        ((36_000 + np.arange(9000) / 1000).round(3), 0.01, 0.001, False),
        (36_000 + 20 * np.arange(50), 900, 20, False),
        (36_000 + np.arange(200), 0.7, 1, False),
        (200 * np.arange(50), 1.6, 0.2, True),
        (5 * np.arange(2000), 0.04, 0.005, True),
        (100_000 * np.arange(50), 3, 0.1, True),
        (10_001_000 + 100 * np.arange(20), 50, 1, True),
        (10_005_000 + 100 * np.r_[:10, 50:60], 50, 1, False),
        (45_413.5 + np.arange(50) / 86_400, 40, 1, True),
        (10 + np.arange(50) / 360, 400, 10, True),
    ],
)
def test_the_speed_shows_the_unit(tmp_path, times, step_m, step_s, is_guess):
    found = records(tmp_path, flown(times, step_m), crs="M34")
    np.testing.assert_allclose(np.diff(found.table.seconds), step_s, rtol=1e-3)
    assert [warning.code for warning in found.warnings] == ["time-unit-guessed"] * is_guess


def test_a_unit_that_nothing_explains_is_reported_and_a_key_settles_it(tmp_path):
    text = flown(np.arange(50), 2400)
    assert "input.time.unit" in records(tmp_path, text, crs="M34").warnings[0].text
    found = records(tmp_path, text, crs="M34", time={"unit": "minutes"})
    assert (found.table.seconds[1], found.warnings) == (60, [])


def test_a_kilohertz_clock_needs_no_positions():
    times, codes = times_of({"time": (36_000 + np.arange(50) / 1000).round(3)})
    assert (times.seconds[1], times.midnight, codes) == (36_000.001, None, [])


@pytest.mark.parametrize(
    "date", ["2024-05-13", "13.5.24", "5/13/2024", "13-May-24", "20240513", "2024134", "45425", "2024.3634"]
)
def test_spellings_of_a_date(date):
    times, codes = times_of({"date": [date] * 2, "time": ["10:00:00", "10:00:01"]})
    assert (times.midnight, codes) == (datetime.date(2024, 5, 13), [])


def test_an_ambiguous_date_is_reported_and_a_key_settles_it():
    columns = {"date": ["05/06/2024"] * 2, "time": ["10:00:00", "10:00:01"]}
    assert times_of(columns)[1] == ["date-order-guessed"]
    times, codes = times_of(columns, date_order="mdy")
    assert (times.midnight, codes) == (datetime.date(2024, 5, 6), [])


@pytest.mark.parametrize(
    ("date", "zone", "second"),
    [("2016-06-01", "GPS", 35_983), ("2017-06-01", "GPS", 35_982), ("2017-06-01", "+02:00", 28_800)],
)
def test_the_config_names_a_zone(date, zone, second):
    times, _ = times_of({"time": [f"{date} 10:00:00", f"{date} 10:00:01"]}, zone=zone)
    assert (times.seconds[0], times.scale) == (second, "utc")


def test_a_misspelt_zone_is_an_error(tmp_path):
    with pytest.raises(ConfigError, match=r"input.time.zone: should be UTC"):
        run(tmp_path, {"flight": flown([1, 2], 30)}, reading={"time": {"zone": "Vienna"}})


def test_gps_time_with_no_date_says_so():
    times, _ = times_of({"TOW": [604_799, 0, 1]})
    assert (times.seconds.tolist(), times.midnight, times.scale) == ([604_799, 604_800, 604_801], None, "gps")


def test_each_flight_passes_its_own_midnight():
    clock, flights = ["23:59:59", "00:00:00", "23:00:00", "23:00:01"], np.array([0, 0, 1, 1])
    assert times_of({"time": clock}, flights)[0].seconds.tolist() == [86_399, 86_400, 82_800, 82_801]
    dated = {"time": clock, "date": ["2024-05-01"] * 2 + ["2024-05-03"] * 2}
    assert times_of(dated, flights)[0].seconds.tolist() == [86_399, 86_400, 255_600, 255_601]


def test_a_coarse_clock_sets_a_stopwatch_as_it_ticks(tmp_path):
    stamps = (pd.Timestamp("2024-05-06 10:00:00.6") + pd.to_timedelta(200 * np.arange(20), "ms")).strftime("%F %T")
    columns = {"time(millisecond)": 200 * np.arange(20), "datetime(utc)": stamps}
    text = pd.DataFrame(columns | {"lat": 47, "lon": 16 + np.arange(20) / 10_000}).to_csv(index=False)
    found = records(tmp_path, text).table
    assert (found.seconds[0], found.fiducial[0]) == (pytest.approx(36_000.6), 0)


def test_the_date_of_nmea_holds_across_any_pause(tmp_path):
    stamps = [("020000", "010524"), ("220000", "010524"), ("220001", "020524")]
    text = "".join(sentence(f"GPRMC,{time},A,4718.0,N,01624.0,E,60,0,{date},,,A") for time, date in stamps)
    assert records(tmp_path, text).table.fiducial.tolist() == [7200, 79_200, 165_601]


def test_a_date_comment_holds_for_the_lines_below_it(tmp_path):
    text = "/ Lat Lon Time\n//Date 2024/05/01\nLine 10\n47 16 14:00:00\n//Date 2024/05/02\nLine 20\n47 16.1 08:26:40\n"
    assert records(tmp_path, text).table.fiducial.tolist() == [50_400, 116_800]


def test_a_flight_that_continues_in_the_next_days_file(tmp_path):
    stamps = pd.date_range("2024-05-01 23:59:50", periods=20, freq="s")
    whole = pd.DataFrame({"flight": 7, "time": stamps, "e": CENTRE.real + 40 * np.arange(20), "n": CENTRE.imag})
    files = {"flight-a": whole[10:].to_csv(index=False), "flight-b": whole[:10].to_csv(index=False)}
    assert run(tmp_path, files).positions.fiducial.tolist() == list(range(86_390, 86_410))
