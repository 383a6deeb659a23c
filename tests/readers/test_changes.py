"""What changes within a file is read by its own, is reported, or stops the run with its row."""

import numpy as np
import pytest

import flightpath
from flightpath import InputError
from flightpath._utils import decoding, unpacking
from flightpath.api.common import survey_of
from flightpath.config.loading import load_config
from flightpath.pipeline import process
from flightpath.survey import rejected, store
from tests.readers.examples import FILES, LATITUDE, LONGITUDE, POINTS
from tests.readers.spellings import rows
from tests.readers.test_roles import records
from tests.surveys import CENTRE, run, table, write

FIRST = table(POINTS[:20], radalt=80, satellites=9, pdop=1.5)
SECOND = table(POINTS, radalt=80, satellites=9, pdop=1.5).splitlines(True)[21:]
HEADER = FIRST.splitlines()[0]


@pytest.mark.parametrize(
    "header",
    [
        HEADER.replace("satellites,pdop", "pdop,satellites"),
        HEADER.replace("radalt", "radalt_ft"),
        HEADER.replace(",pdop", ""),
        "fid,lat,lon,a,b,c",
    ],
)
@pytest.mark.parametrize("mark", ["", "# "])
def test_another_header_stops_the_run(tmp_path, header, mark):
    with pytest.raises(InputError, match="row 22: the header changes"):
        records(tmp_path, "".join([mark, FIRST, mark, header, "\n", *SECOND]), crs="M34")


@pytest.mark.parametrize("header", [HEADER, HEADER.upper(), '"' + HEADER.replace(",", '", "') + '",'])
def test_the_same_header_again_is_passed_over(tmp_path, header):
    found = records(tmp_path, "".join([FIRST, header, "\n", *SECOND]), crs="M34")
    assert (len(found.table), found.rejected) == (40, [])


def test_another_row_of_units_stops_the_run(tmp_path):
    export = "lat,lon,radalt\ndeg,deg,{}\n" + "47,16,100\n" * 5
    assert len(records(tmp_path, export.format("m") * 2).table) == 10
    with pytest.raises(InputError, match=r'row 9: the header changes to "deg,deg,ft"'):
        records(tmp_path, export.format("m") + export.format("ft"))


def test_other_names_in_a_later_geosoft_comment_stop_the_run(tmp_path):
    export = "/ {}\nLine 10\n47 16 9 1.5\n47 16.1 9 1.5\n"
    assert len(records(tmp_path, export.format("Lat Lon Sats PDOP") * 2).table) == 4
    with pytest.raises(InputError, match="row 5: the header changes"):
        records(tmp_path, export.format("Lat Lon Sats PDOP") + export.format("Lat Lon PDOP Sats"))


def solution(scale, minute, form="latitude(deg) longitude(deg)"):
    heading = f"%  {scale}  {form}  height(m)  Q  ns\n"
    return heading + rows(
        f"2024/05/14 10:{minute}:{{:02d}}.000 {{:.8f}} {{:.8f}} 500.0 1 9", range(40), LATITUDE, LONGITUDE
    )


@pytest.mark.parametrize(
    ("scales", "starts"),
    [(("GPST", "UTC"), [35_982, 36_600]), (("UTC", "GPST"), [36_000, 36_582]), (("JST", "UTC"), [3600, 36_600])],
)
def test_joined_solutions_each_keep_their_time_scale(tmp_path, scales, starts):
    found = records(tmp_path, solution(scales[0], "00") + solution(scales[1], "10"))
    assert (found.table.seconds[::40].tolist(), found.time_scale) == (starts, "utc")


def test_joined_solutions_in_two_forms_stop_the_run(tmp_path):
    with pytest.raises(InputError, match="row 42: the header changes"):
        records(tmp_path, solution("UTC", "00") + solution("UTC", "10", "x-ecef(m) y-ecef(m)"))


@pytest.mark.parametrize(("name", "step_s"), [("time", 1), ("time_s", 1000)])
def test_a_flight_in_another_unit_of_time_is_reported(tmp_path, name, step_s):
    times = np.r_[36_000 + np.arange(300), 40_000_000 + 1000 * np.arange(100)]
    text = table(CENTRE + 50 * np.arange(400), flight=np.repeat([1, 2], [300, 100]), **{name: times})
    found = records(tmp_path, text, crs="M34")
    assert [(one.code, one.text.partition(":")[0]) for one in found.warnings] == [
        ("time-unit-guessed", "flight.csv, flight 2")
    ]
    np.testing.assert_allclose(np.diff(found.table.seconds)[[0, -1]], [1, step_s])
    assert records(tmp_path, text, crs="M34", time={"unit": "s"}).warnings == []


def test_interleaved_flights_show_their_unit_each_by_itself(tmp_path):
    step = np.arange(400) // 2
    flight = np.arange(400) % 2
    found = records(tmp_path, table(CENTRE + 50 * step + 9000j * flight, flight=flight, time=30 + step), crs="M34")
    assert (found.table.seconds.tolist(), found.warnings) == ((30 + step).tolist(), [])


def test_a_late_letter_in_another_encoding_is_reported_with_its_row(tmp_path, monkeypatch):
    monkeypatch.setattr(decoding, "_JUDGED_BYTES", 100)
    text = table(POINTS, note=["Mürz", *["calm"] * 38, "late"]).encode().replace(b"late", "Böe".encode("cp1252"))
    (warning,) = records(tmp_path, text, crs="M34").warnings
    assert (warning.code, warning.text.partition(":")[0]) == ("encoding-guessed", "flight.csv, row 41")


def test_a_plan_whose_thousands_have_points(tmp_path):
    plan = "line;easting;northing\n10;6.000;5.244.500\n10;7.500;5.244.500\n"
    result = run(tmp_path, {"flight": table(CENTRE + 30 * np.arange(20)), "plan.csv": plan}, planned_lines="plan.csv")
    assert result.summary["qc"]["kilometres"]["planned"] == pytest.approx(1.5)


def test_icartt_is_read_by_its_header(tmp_path):
    text = FILES["icartt"][0]["flight"]
    found = records(tmp_path, text)
    assert (str(found.midnight), found.time_scale, found.table.seconds[0]) == ("1987-02-01", "utc", 86_380)
    np.testing.assert_equal(found.table.altitude_m[:3].tolist(), [304.8, np.nan, 304.8])
    scaled = records(tmp_path, text.replace("1, 1, 1\n", "1, 1, 0.1\n"))
    np.testing.assert_allclose(scaled.table.altitude_m[:3], [30.48, np.nan, 30.48])
    with pytest.raises(InputError, match="row 11: needs a scale factor for each of the 3 variables"):
        records(tmp_path, text.replace("1, 1, 1\n", "1, 0.1\n"))


def test_the_header_is_the_row_with_all_the_named_columns(tmp_path):
    text = "utc,seconds of the day\n" + "utc,north,east\n" + rows("{},{},{}", range(40), LATITUDE, LONGITUDE)
    found = records(tmp_path, text, columns={"time": "utc", "latitude": "north", "longitude": "east"})
    assert (len(found.table), found.rejected) == (40, [])


def test_rejected_records_wait_on_disk_and_come_out_in_order(tmp_path, monkeypatch):
    lines = table(CENTRE + 30 * np.arange(300)).splitlines(True)
    lines[3::9] = [line.replace(",", ",err", 1) for line in lines[3::9]]
    lines[5::9] = ["1,2,3,4\n"] * len(lines[5::9])
    lines[101] = lines[100]
    config = write(tmp_path, {"flight.csv": "".join(lines)})
    in_memory = flightpath.run(config)
    assert in_memory.rejected.row.tolist() == sorted([*range(4, 302, 9), *range(6, 302, 9), 102])

    monkeypatch.setattr(store, "_MEMORY_BYTES", 0)
    monkeypatch.setattr(unpacking, "BLOCK_BYTES", 900)
    monkeypatch.setattr(rejected, "_AT_ONCE", 7)
    written = []
    write_file = store._write
    monkeypatch.setattr(store, "_write", lambda table, path: written.append(table) or write_file(table, path))
    on_disk = process(load_config(config))
    assert sum(len(table) for table in written if "reason" in table) == len(in_memory.rejected)
    assert on_disk.summary == in_memory.summary  # which holds the hash of rejected.csv


def test_a_tables_positions_are_taken_as_they_are(tmp_path):
    path = write(tmp_path, {"flight.csv": table(POINTS[0] + 30 * np.arange(40), line=10)})
    given = flightpath.read_flight(path.with_name("flight.csv"), "M34", "M34").round(2)
    with survey_of(given, None, {}) as survey:
        assert survey.table(survey.flights[0])["point"].tolist() == (given.easting + 1j * given.northing).tolist()


def test_a_later_geosoft_header_with_all_names_changed_stops_the_run(tmp_path):
    export = "/ {}\nLine 10\n47 16 80 900\n47 16.1 80 900\n"
    first = export.format("lat lon radalt gps_alt")
    assert len(records(tmp_path, first + export.format("lat 47.1 lon 16.2")).table) == 4
    with pytest.raises(InputError, match="row 5: the header changes"):
        records(tmp_path, first + export.format("LATITUDE LONGITUDE GPSALT RALT"))


@pytest.mark.parametrize("marks", [",.", ".,"])
@pytest.mark.parametrize("later", [1, 10, 30])
def test_a_later_part_is_read_by_its_own_decimal_mark(tmp_path, marks, later):
    row = "47.2001;16.3001;4.848;80.17\n"
    text = "lat;lon;radalt;gps_alt\n" + row.replace(".", marks[0]) * 10 + row.replace(".", marks[1]) * later
    found = records(tmp_path, text).table
    assert found.clearance_m.tolist() == [4.848] * (10 + later)
    assert found.altitude_m.tolist() == [80.17] * (10 + later)


def test_one_cell_with_the_other_decimal_mark_does_not_change_its_row(tmp_path):
    text = "lat;lon;gps_alt;mag\n" + "47,2;16,3;1.250;0,5\n" * 9 + "47,2;16,3;1.250;0.5\n"
    assert records(tmp_path, text).table.altitude_m.tolist() == [1250] * 10


@pytest.mark.parametrize("size", [2, 512, 3_000_000])
@pytest.mark.parametrize(("header", "separator"), [("lat,lon,radalt", ","), ("/ lat lon radalt", " ")])
def test_a_row_with_a_block_of_nuls_is_rejected(tmp_path, monkeypatch, size, header, separator):
    monkeypatch.setattr(unpacking, "BLOCK_BYTES", 500_000)
    row = "47.1 16.1 75.5".replace(" ", separator)
    nuls = "\0" * size
    lines = [header, *[row] * 9, row[:-3] + nuls + row[-3:], nuls + row, row + nuls, nuls, row, nuls]
    found = records(tmp_path, "\n".join(lines))
    assert len(found.table) == 12
    assert found.rejected == [(11, row[:-3] + "␀5.5", "a block of NUL bytes within the row, where data were lost")]


GGA = "$GPGGA,1000{:02d}.00,4712.000,N,01518.000,E,1,09,0.9,910.0,M,47.0,M,,\r\n"


def test_a_sentence_with_a_block_of_nuls_is_rejected_without_a_checksum(tmp_path):
    sentences = [GGA.format(second) for second in range(10)]
    sentences[4] = sentences[4].replace("910", "9" + "\0" * 512 + "10")
    assert [row for row, _, _ in records(tmp_path, "".join(sentences)).rejected] == [5]


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("block_bytes", [301, 1_000_000])
def test_ascii_after_a_wide_encoding_stops_the_run(tmp_path, monkeypatch, encoding, block_bytes):
    monkeypatch.setattr(unpacking, "BLOCK_BYTES", block_bytes)
    sentences = [GGA.format(second) for second in range(42)]
    with pytest.raises(InputError, match="row 41: the encoding changes"):
        records(tmp_path, "".join(sentences[:40]).encode(encoding) + "".join(sentences[40:]).encode())


def test_japanese_in_utf16_and_utf16_after_ascii_are_read(tmp_path):
    text = "lat,lon,note\n47,16,きょうはかぜがつよいので東の測線を中止した\n"
    assert len(records(tmp_path, text.encode("utf-16")).table) == 1
    sentences = [GGA.format(second) for second in range(42)]
    found = records(tmp_path, "".join(sentences[:40]).encode() + "".join(sentences[40:]).encode("utf-16"))
    assert len(found.table) == 42


def test_ditto_marks_swallow_no_record(tmp_path):
    text = "lat,lon,remark\n47,16,wind\n" + '47,16,"\n' * 4 + '47,16,"two\nlines, with, commas"\n'
    found = records(tmp_path, text)
    assert found.table["input:remark"].tolist() == ["wind", "", "", "", "", "two\nlines, with, commas"]


def test_ditto_marks_in_an_earlier_column_are_reported(tmp_path):
    found = records(tmp_path, "lat,remark,lon\n" + "47,wind,16\n" * 5 + '47,",16\n' * 2)
    assert [row for row, _, _ in found.rejected] == [7, 8]


def test_a_later_geosoft_header_without_a_comment_mark_stops_the_run(tmp_path):
    export = "{}\nLine 10\n47 16 80 900\n47 16.1 80 900\n"
    with pytest.raises(InputError, match="row 5: the header changes"):
        records(tmp_path, export.format("/ lat lon radalt gps_alt") + export.format("Y X GPSALT RALT"))
