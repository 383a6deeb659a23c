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
