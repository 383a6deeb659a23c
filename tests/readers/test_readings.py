"""Files with a time or a fiducial but no position."""

import datetime

import numpy as np
import pytest

from flightpath import InputError
from flightpath._utils import unpacking
from flightpath._utils.text_arrays import joined_rows
from flightpath._utils.workers import Workers
from flightpath.config.schema import Input
from flightpath.readers import blocks, readings
from flightpath.readers.options import Options
from flightpath.readers.readings import read_readings
from flightpath.survey.store import Store
from flightpath.writers.cells import guarded

TABLE = """Simulated magnetometer
utc,flight,fid,mag,note
2024-05-01 23:59:59.5,A,1,-5.5,=1+1
2024-05-03 08:00:00.0,B,7,48000.10,"a, b"
2024-05-01 23:5
2024-05-02 00:00:00.5,A,2,-x,
too,many,cells,in,this,row
,,3,1,
"""


def readings_of(folder, text):
    (folder / "mag").write_text(text)
    (found,), _ = read_readings(folder / "mag", "mag", Options(Input(files=["mag"])), Store(folder), Workers(2))
    return found


def joined(found, key):
    return np.concatenate([found.by_row(key, which) for which in found.blocks]).tolist()


@pytest.mark.parametrize("in_parts", [False, True])
def test_every_row_is_kept_in_order(tmp_path, monkeypatch, in_parts):
    if in_parts:
        monkeypatch.setattr(unpacking, "BLOCK_BYTES", 50)
        monkeypatch.setattr(readings, "_STRETCH_RECORDS", 1)
    found, nan = readings_of(tmp_path, TABLE), np.nan
    assert (found.midnight, found.time_scale, found.flights) == (datetime.date(2024, 5, 1), "utc", ["A", "B"])
    assert joined(found, "flight") == [0, 1, -1, 0, -1, 0]
    np.testing.assert_equal(joined(found, "seconds"), [86_399.5, 201_600, nan, 86_400.5, nan, nan])
    np.testing.assert_equal(joined(found, "fiducial"), [1, 7, nan, 2, nan, 3])
    blocks = [found.cells(np.arange(rows.start, rows.stop)) for rows in found.blocks]
    written = b"".join(joined_rows(list(map(guarded, block.values()))) for block in blocks)
    assert written.decode().splitlines() == [
        "2024-05-01 23:59:59.5,A,1,-5.5,'=1+1",
        '2024-05-03 08:00:00.0,B,7,48000.10,"a, b"',
        "2024-05-01 23:5,,,,",
        "2024-05-02 00:00:00.5,A,2,'-x,",
        'too,many,cells,in,"this,row"',
        ",,3,1,",
    ]


def test_geosoft_with_only_a_fiducial(tmp_path):
    found = readings_of(tmp_path, "/ FID MAG\n//Flight 7\nLine 10\n 1.5 48000\n 2.5 *\n")
    assert (found.format, found.flights, joined(found, "fiducial")) == ("geosoft", ["7"], [1.5, 2.5])


@pytest.mark.parametrize(
    ("text", "message"), [("a,b\n1,2\n", "no row names a time or a fiducial"), ("time,b\nx,2\n", "no column holds")]
)
def test_a_file_with_neither(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        readings_of(tmp_path, text)


def test_a_long_file_is_counted_on_across_midnight_in_parts(tmp_path, monkeypatch):
    monkeypatch.setattr(readings, "_STRETCH_RECORDS", 100)
    monkeypatch.setattr(blocks, "_OVERLAP", 3)
    seconds = 86_000 + np.arange(1000)
    text = "utc,mag\n" + "".join(f"{s // 3600 % 24:02d}:{s // 60 % 60:02d}:{s % 60:02d},1\n" for s in seconds)
    assert joined(readings_of(tmp_path, text), "seconds") == seconds.tolist()


@pytest.mark.parametrize(
    "name",
    ["UTC_Time", "GPS_UTC", "GPS UTC", "GPSUTC", "GpsUtcTime", "GNSS_UTC", "gnss_time_utc", "UTCGPS", "Receiver UTC"],
)
@pytest.mark.parametrize("utc", ["10:00:{:02}", "1000{:02}.00"])
def test_the_receivers_utc_sets_a_computers_clock(tmp_path, name, utc):
    rows = [f"2024-05-01,10:00:{k + 7:02},{utc.format(k)},1" for k in range(20)]
    found = readings_of(tmp_path, "\n".join([f"Date,Time,{name},mag", *rows]))
    assert joined(found, "seconds") == [36_000 + k for k in range(20)]
    assert found.time_scale == "utc"


def test_the_receivers_utc_sets_a_clock_in_parts(tmp_path):
    rows = [f"10,{(k + 7) // 60},{(k + 7) % 60},10:{k // 60:02}:{k % 60:02}" for k in range(200)]
    found = readings_of(tmp_path, "\n".join(["Hour,Minute,Second,GPS_UTC", *rows]))
    assert joined(found, "seconds") == [36_000 + k for k in range(200)]


@pytest.mark.parametrize("name", ["GPS-UTC", "GPS_UTC_offset"])
@pytest.mark.parametrize(("header", "time"), [("Time", "10:00:0{}"), ("Date", "2024-05-01 10:00:0{}")])
def test_a_count_of_leap_seconds_is_no_time(tmp_path, name, header, time):
    rows = [f"{time.format(k)},18" for k in range(3)]
    found = readings_of(tmp_path, "\n".join([f"{header},{name}", *rows]))
    assert joined(found, "seconds") == [36_000, 36_001, 36_002]


@pytest.mark.parametrize(
    ("header", "time"),
    [
        ("Hour,Minute,Second,Millisecond", "10,0,{}"),
        ("Date,Time,ms", "2024-05-01,10:00:0{}"),
        ("hhmmss,msec", "10000{}"),
        ("unix_s,Millis", "171455760{}"),
    ],
)
def test_milliseconds_are_added_to_whole_seconds(tmp_path, header, time):
    rows = [f"{time.format(k // 5)},{k % 5 * 200}" for k in range(30)]
    found = readings_of(tmp_path, "\n".join([header, *rows]))
    np.testing.assert_allclose(joined(found, "seconds"), 36_000 + np.arange(30) / 5, rtol=0, atol=1e-6)
    assert not found.warnings


def test_milliseconds_are_not_added_twice(tmp_path):
    found = readings_of(tmp_path, "Time,ms\n10:00:00.0,0\n10:00:00.5,500\n10:00:01.0,0\n")
    assert joined(found, "seconds") == [36_000, 36_000.5, 36_001]
    assert not found.warnings


def test_a_reading_without_its_milliseconds_has_no_time(tmp_path):
    rows = [f"10:00:{k:02},{'' if k == 3 else 500}" for k in range(30)]
    found = readings_of(tmp_path, "\n".join(["Time,ms", *rows]))
    np.testing.assert_equal(joined(found, "seconds")[2:5], [36_002.5, np.nan, 36_004.5])


@pytest.mark.parametrize("values", [(500, 1000, 1500), (0.1, 0.2, 0.3), (700, 200, 300), ("a", "b", "c")])
def test_a_column_that_holds_no_milliseconds_is_named(tmp_path, values):
    found = readings_of(tmp_path, "Time,ms\n10:00:00,{}\n10:00:00,{}\n10:00:01,{}\n".format(*values))
    assert joined(found, "seconds") == [36_000, 36_000, 36_001]
    (warning,) = found.warnings
    assert warning.code == "time-unused"
    assert '"ms"' in str(warning)
