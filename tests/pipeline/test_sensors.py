"""Sensor files, from the config to sensor_NAME.csv."""

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import CubicSpline

import flightpath
from flightpath import ConfigError, InputError
from flightpath._utils import unpacking
from flightpath.readers import readings as reader
from flightpath.simulation import magnetometer
from flightpath.simulation.samples import write_simulated
from tests.surveys import CENTRE, flight, points_of, run, table, tape, write

TRACK = flight()[1].points
OTHER = flight(5, centre=CENTRE + 3000j, seed=2)[1].points
STAMPS = np.arange(5, len(TRACK) - 5, 0.25)
DAY = 86_400


def stamped(seconds, start="2024-05-01 09:00", form="%Y-%m-%d %H:%M:%S.%f"):
    return (pd.Timestamp(start) + pd.to_timedelta(seconds, "s")).strftime(form)


def of_day(seconds, start="09:00"):
    return stamped(seconds, f"2024-05-01 {start}", "%H:%M:%S.%f")


def flown(points=TRACK, column="utc", times=stamped, later_s=0):
    return table(points, **{column: times(later_s + np.arange(len(points)))})


def readings(**columns):
    return pd.DataFrame(columns | {"mag": "48000.10"}).to_csv(index=False, lineterminator="\n")


def place(folder, files, sensor=None, **settings):
    result = run(folder, files, sensors={"Mag": {"files": "mag*"} | (sensor or {})}, **settings)
    found = pd.read_csv(result.folder / "sensor_Mag.csv", dtype={"flight": str, "line": str, "mag": str})
    return result, found.assign(point=found["easting"] + 1j * found["northing"])


def miss_m(found, stamps=STAMPS, track=TRACK):
    return np.abs(found["point"].to_numpy() - CubicSpline(np.arange(len(track)), track)(stamps)).max()


def codes(result):
    return [code for code in result.summary["warning_codes"] if code.startswith(("sensor", "readings"))]


def gps_weeks(seconds):
    since = (pd.Timestamp("2024-05-01 09:00") - pd.Timestamp("1980-01-06")).total_seconds() + 18 + seconds
    return {"gps_week": (since // (7 * DAY)).astype(int), "gps_sow": since % (7 * DAY)}


@pytest.mark.parametrize(
    ("columns", "settings"),
    [
        ({"utc": stamped(STAMPS)}, {}),
        ({"utc": of_day(STAMPS)}, {}),
        ({"time": stamped(STAMPS + 7200, form="%Y-%m-%dT%H:%M:%S.%f+02:00")}, {}),
        ({"time": stamped(STAMPS - 10 * 3600)}, {"time": {"zone": "-10:00"}}),
        ({"gpst": stamped(STAMPS + 18)}, {}),
        ({"gpst": of_day(STAMPS + 18)}, {}),
        ({"gps_time": of_day(STAMPS + 18)}, {"time": {"zone": "GPS"}}),
        ({"time (GPS)": of_day(STAMPS + 18)}, {}),
        ({"gps_time": 1_398_589_218 + STAMPS}, {}),
        ({"gps_time": 1_714_554_000 + STAMPS}, {}),
        (gps_weeks(STAMPS), {}),
        ({"gps_sow": gps_weeks(STAMPS)["gps_sow"]}, {}),
        ({"unix_time": pd.Timestamp("2024-05-01 09:00").timestamp() + STAMPS}, {}),
        ({"fid": 1001 + STAMPS}, {}),
        ({"n": 1001 + STAMPS}, {"columns": {"fiducial": "n"}}),
        ({"fid": np.arange(len(STAMPS)), "utc": stamped(STAMPS)}, {}),
    ],
    ids=lambda value: " ".join(value),
)
def test_every_clock_leads_to_the_same_places(tmp_path, columns, settings):
    result, found = place(tmp_path, {"flight.csv": flown(), "mag.csv": readings(**columns)}, settings)
    assert miss_m(found) < 0.5
    assert not codes(result)


def test_a_flight_in_gps_time_with_readings_in_utc(tmp_path):
    files = {"flight.csv": flown(column="gpst", times=of_day, later_s=18), "mag.csv": readings(utc=stamped(STAMPS))}
    assert miss_m(place(tmp_path, files)[1]) < 0.5


@pytest.mark.parametrize("times", [stamped, of_day])
def test_across_midnight_and_only_after_it(tmp_path, times):
    late_s, after = 15 * 3600 - 100, STAMPS[STAMPS > 200]
    for stamps in (STAMPS, after):
        files = {"flight.csv": flown(times=times, later_s=late_s), "mag.csv": readings(utc=of_day(stamps + late_s))}
        assert miss_m(place(tmp_path, files)[1], stamps) < 0.5


def test_lines_and_counts_agree_with_the_positions(tmp_path):
    stamps = np.arange(-3, len(TRACK) + 2)
    files = {"flight.csv": flown(), "mag.csv": readings(utc=stamped(stamps))}
    result, found = place(tmp_path, files, products=["positions", "report"])
    within = found[3:-2]
    assert within["line"].fillna("").tolist() == result.positions["line"].tolist()
    assert np.abs(within["point"].to_numpy() - points_of(result)).max() < 0.011
    assert found.drop(within.index)[["flight", "line", "easting"]].isna().all(axis=None)
    assert result.summary["sensors"]["Mag"] | {"files": None} == {
        "readings": len(stamps), "placed": len(TRACK), "on_lines": within["line"].notna().sum(),
        "unplaced": {"outside_flight": 5}, "files": None,
    }  # fmt: skip
    assert "mag.csv" in [entry["file"] for entry in result.summary["inputs"]]
    assert codes(result) == ["readings-unplaced"]
    assert "5 outside flight" in (result.folder / "report.html").read_text("utf-8")


def test_no_position_in_an_outage_or_across_a_step(tmp_path):
    points = TRACK + 200j * (np.arange(len(TRACK)) >= 200)
    rows = flown(points).splitlines(keepends=True)
    files = {"flight.csv": "".join(rows[:101] + rows[121:]), "mag.csv": readings(utc=stamped(STAMPS))}
    _, found = place(tmp_path, files)
    expected = np.select([(STAMPS > 99) & (STAMPS < 120), (STAMPS > 199) & (STAMPS < 200)], ["outage", "step"], "ok")
    assert found["status"].tolist() == expected.tolist()
    assert (found["easting"].isna() == (expected != "ok")).all()
    assert (found["flight"] == "flight").all()


@pytest.mark.parametrize("step_s", [-4, 4])
def test_a_step_of_the_clock_that_flight_and_sensor_share(tmp_path, step_s):
    def stepped(seconds):
        return stamped(seconds + step_s * (seconds >= 200))

    _, found = place(tmp_path, {"flight.csv": flown(times=stepped), "mag.csv": readings(utc=stepped(STAMPS))})
    is_placed = (found["status"] == "ok").to_numpy()
    assert is_placed[np.abs(STAMPS - 200) > 6].all()
    assert miss_m(found[is_placed], STAMPS[is_placed]) < 0.5


@pytest.mark.parametrize("in_parts", [False, True])
def test_every_row_stays_as_typed(tmp_path, monkeypatch, in_parts):
    if in_parts:
        monkeypatch.setattr(unpacking, "BLOCK_BYTES", 500)
        monkeypatch.setattr(reader, "_STRETCH_RECORDS", 50)
    first = 'fid;Status;mag\n1009,0;=1+1;48000,10\n;b;-1\n1002;"c;d";007\n10\n'.encode("utf-16")
    files = {"flight.csv": flown(), "mag1.csv": first, "mag2.csv": "fid,line,mag\n1100,7,1\n"}
    result, found = place(tmp_path, files)
    assert found["status"].tolist() == ["ok", "no_fiducial", "ok", "unreadable", "ok"]
    assert [row.split(",", 5)[5] for row in (result.folder / "sensor_Mag.csv").read_text().splitlines()] == [
        "fid,input_Status,mag,input_line", "1009.0,'=1+1,48000.10,", ",b,-1,", '1002,"c;d",007,', "10,,,", "1100,,1,7",
    ]  # fmt: skip


def two_flights(times=stamped, later_s=DAY):
    return {"flight_1.csv": flown(times=times), "flight_2.csv": flown(OTHER, times=times, later_s=later_s)}


def test_one_file_for_two_days_in_any_order(tmp_path):
    stamps = np.random.default_rng(1).permutation(np.r_[STAMPS, STAMPS + DAY])
    _, found = place(tmp_path, two_flights() | {"mag.csv": readings(utc=stamped(stamps))})
    assert found["flight"].tolist() == np.where(stamps < DAY, "flight_1", "flight_2").tolist()
    assert miss_m(found[stamps > DAY], stamps[stamps > DAY] - DAY, OTHER) < 0.5


@pytest.mark.parametrize("column", [{"utc": of_day(STAMPS[:900])}, {"fid": 1001 + STAMPS[:900]}], ids=" ".join)
def test_readings_that_fit_two_flights_need_a_name(tmp_path, column):
    with pytest.raises(InputError, match=r"mag\.csv: its \w+ fit flights flight_1, flight_2 equally well"):
        place(tmp_path / "a", two_flights() | {"mag.csv": readings(**column)})
    for file in ({"mag_02.csv": readings(**column)}, {"mag.csv": readings(flight="Flight 2", **column)}):
        _, found = place(tmp_path / next(iter(file)), two_flights() | file)
        assert miss_m(found, STAMPS[:900], OTHER) < 0.5


def test_undated_readings_that_start_and_end_with_their_flights(tmp_path):
    stamps = np.r_[np.arange(len(OTHER)), np.arange(len(TRACK))]
    result, found = place(tmp_path, two_flights() | {"mag.csv": readings(utc=of_day(stamps))})
    assert found["flight"].tolist() == ["flight_2"] * len(OTHER) + ["flight_1"] * len(TRACK)
    assert set(codes(result)) == {"sensor-flight-guessed"}


def test_undated_readings_do_not_run_on_into_another_flight(tmp_path):
    stamps = np.arange(len(TRACK) + 60)
    _, found = place(tmp_path, two_flights(of_day, len(TRACK) + 20) | {"mag.csv": readings(utc=of_day(stamps))})
    assert found["status"].tolist() == ["ok"] * len(TRACK) + ["outside_flight"] * 60


def test_readings_of_a_missing_flight_do_not_land_on_another(tmp_path):
    files = {"flight.csv": flown()} | {f"mag_{day}.csv": readings(utc=of_day(STAMPS)) for day in "ab"}
    with pytest.raises(InputError, match=r"mag_a\.csv and mag_b\.csv fall on the same stretch"):
        place(tmp_path, files)


def test_a_counter_that_comes_round_twice(tmp_path):
    def counted(seconds):
        return (seconds + 900) % 1000 % 300

    files = {"flight.csv": table(TRACK, fiducial=counted(np.arange(len(TRACK))))}
    stamps = np.arange(0, 590, 0.25)[: 4 * len(TRACK) - 4]
    _, found = place(tmp_path, files | {"mag.csv": readings(fid=counted(stamps))})
    assert miss_m(found, stamps) < 0.5


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"time": stamped(STAMPS + 7200)}, "2 h ahead of the flights'.* Set sensors.Mag.time.zone"),
        ({"time": of_day(STAMPS - 9.5 * 3600)}, "9.5 h behind"),
        ({"utc": stamped(STAMPS + 3 * DAY)}, "3 days apart: a date is wrong"),
        ({"utc": stamped(STAMPS - 7 * 1024 * DAY)}, "week number rolled over"),
        ({"time": STAMPS}, "count from when its logger was switched on"),
        ({"fid": 90_000 + STAMPS}, "fiducial 90005 to .* other units"),
        ({"time": stamped(np.arange(len(TRACK)) + 18)}, "18 s ahead, as GPS time is"),
        ({"gps_time": stamped(STAMPS)}, "may hold GPS time or UTC"),
        ({"local_time": stamped(STAMPS)}, "is in local time"),
    ],
)
def test_clocks_that_do_not_fit_stop_the_run(tmp_path, columns, cause):
    with pytest.raises(InputError, match=rf"mag\.csv: .*{cause}"):
        place(tmp_path, {"flight.csv": flown(), "mag.csv": readings(**columns)})
    assert not (tmp_path / "out").exists()


def test_an_hour_is_noticed_on_a_flight_that_is_longer(tmp_path):
    seconds = np.arange(0, 9000, 2)
    files = {
        "flight.csv": table(CENTRE + seconds, utc=stamped(seconds)),
        "mag.csv": readings(time=stamped(seconds + 3500)),
    }
    with pytest.raises(InputError, match="1 h ahead"):
        place(tmp_path, files)
    assert "sensor-clock-off" in codes(place(tmp_path, files, {"time": {"zone": "UTC"}})[0])


def test_a_clock_with_no_zone_is_taken_as_utc_and_said_to_be(tmp_path):
    result, found = place(tmp_path, {"flight.csv": flown(), "mag.csv": readings(time=stamped(STAMPS))})
    assert miss_m(found) < 0.5
    assert codes(result) == ["sensor-clock-assumed"]


def test_a_clock_that_ticks_too_seldom_is_warned_of(tmp_path):
    result, _ = place(tmp_path, {"flight.csv": flown(), "mag.csv": readings(utc=stamped(STAMPS // 1))})
    assert codes(result) == ["readings-share-stamps"]


def test_a_tape_needs_fiducials_and_for_a_lag_their_rate(tmp_path):
    with pytest.raises(InputError, match="the flights have no time"):
        place(tmp_path, {"flight.tape": tape(TRACK), "mag.csv": readings(utc=stamped(STAMPS))})
    with pytest.raises(ConfigError, match=r"needs input\.seconds_per_fiducial"):
        place(tmp_path, {"flight.tape": tape(TRACK), "mag.csv": readings(fid=1001 + STAMPS)}, {"lag_s": 1})


def test_an_anomaly_flown_both_ways_lands_in_one_place(tmp_path):
    stamps, dyke = np.arange(2, len(TRACK) - 2, 0.1), CENTRE.real + 200
    field = magnetometer.field_nt(magnetometer.bird(TRACK, stamps).real, dyke)
    files = {"flight.csv": flown(), "mag.csv": readings(utc=stamped(stamps), nt=field)}

    def peaks(sensor):
        found = place(tmp_path, files, sensor)[1].query("line in ['20', '30']")
        tops = (line.nlargest(40, "nt") for _, line in found.groupby("line"))
        fits = (np.polyfit(top["easting"] - dyke, top["nt"], 2) for top in tops)
        return np.array([-fit[1] / fit[0] / 2 for fit in fits])

    assert np.ptp(peaks({"lag_s": magnetometer.LAG_S, "offset_m": {"forward": -magnetometer.BEHIND_M}})) < 0.5
    assert np.ptp(peaks({})) > 80


def test_wildcards_tell_flights_from_readings(tmp_path):
    files = {"flight.csv": flown(), "mag.csv": readings(utc=stamped(STAMPS))}
    for flights, sensor in (("*.csv", "mag*"), ("flight.csv", "*.csv")):
        result = flightpath.run(write(tmp_path, files, reading={"files": flights}, sensors={"m": {"files": sensor}}))
        assert (result.summary["counts"]["flights"], result.summary["counts"]["readings"]) == (1, len(STAMPS))


@pytest.mark.parametrize(
    ("sensors", "message"),
    [
        ({"../m": {"files": "a"}}, "may hold up to 60 letters"),
        ({"m": {"files": "a"}, "M": {"files": "a"}}, "given twice"),
        ({"m": {"files": "a", "lag": 1}}, 'did you mean "lag_s"'),
        ({"m": {"files": "a"}}, r"sensors\.m\.files: no file matches"),
    ],
)
def test_mistakes_in_the_config(tmp_path, sensors, message):
    with pytest.raises(ConfigError, match=message):
        run(tmp_path, {"flight.csv": flown()}, sensors=sensors)


def test_the_sample_magnetometer(tmp_path):
    result = flightpath.run(write_simulated(tmp_path, 3), products=["positions"])
    found = pd.read_csv(result.folder / "sensor_mag.csv").dropna(subset=["line", "easting"])
    truth = pd.read_csv(tmp_path / "truth.csv").query("flight == 'simulated_01'")
    track = np.interp(
        np.arange(1001, truth["fiducial"].max()), truth["fiducial"], truth["easting"] + 1j * truth["northing"]
    )
    off = found["easting"] + 1j * found["northing"] - magnetometer.bird(track, found["fiducial"].to_numpy() - 1001)
    assert len(found) > 4000
    assert np.sqrt((off.abs() ** 2).mean()) < 10


@pytest.mark.realdata
def test_a_drone_flight_thinned_to_1_hz_gives_its_positions_back(tmp_path, shared):
    header, *rows = (shared / "data/tracks/skyhub.csv").read_text().splitlines(keepends=True)
    whole = run(tmp_path / "whole", {"flight.csv": header + "".join(rows)}, crs="none")
    files = {"flight.csv": header + "".join(rows[::10]), "mag.csv": header + "".join(rows)}
    _, found = place(tmp_path, files, crs="none")
    off = (found["point"] - points_of(whole, "raw_"))[found["line"].notna()]
    assert len(off) > 1000
    assert np.sqrt((off.abs() ** 2).mean(skipna=False)) < 0.3


@pytest.mark.parametrize("name", ["mag.csv", "mag_flight.csv"])
@pytest.mark.parametrize("stamps", [{"fid": lambda own: 1001 + own}, {"utc": of_day}])
def test_two_flights_in_one_file_are_not_both_placed_on_one(tmp_path, name, stamps):
    twice = {key: write_out(np.r_[STAMPS, STAMPS[-400:]]) for key, write_out in stamps.items()}
    with pytest.raises(InputError, match=f"row {len(STAMPS) + 2}: .* start again"):
        place(tmp_path, {"flight.csv": flown(), name: readings(**twice)})


@pytest.mark.parametrize(
    ("stamps", "code", "row"),
    [
        (np.r_[STAMPS[:200], STAMPS[180:]], "readings-fall-back", 202),
        (np.r_[STAMPS[:100], STAMPS[500:], STAMPS[100:500]], "readings-fall-back", len(STAMPS) - 398),
        (np.r_[STAMPS[:200], STAMPS[199:]], "readings-share-stamps", 202),
    ],
)
def test_stamps_that_fall_back_or_repeat_are_named_with_their_row(tmp_path, stamps, code, row):
    result, found = place(tmp_path, {"flight.csv": flown(), "mag.csv": readings(utc=of_day(stamps))})
    assert (codes(result), miss_m(found, stamps) < 0.5) == ([code], True)
    assert any(f"mag.csv, first in row {row}:" in str(warning) for warning in result.warnings)
