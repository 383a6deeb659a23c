"""The files of base stations: IAGA-2002, GSM-19 dumps, and tables with no names. All but one are simulated."""

import datetime
import gzip

import numpy as np
import pytest

from flightpath import InputError
from flightpath._utils import unpacking
from tests.readers.test_readings import joined, readings_of
from tests.surveys import flight, planned, run, table

DAY = datetime.date(2025, 6, 17)
BASE_RECORDS = "015958.0  48499.40 99\n015959.0  48499.43 99\n020000.0  48499.46 99\n"


def observatory(records, code="SIM"):
    header = [" Format                 IAGA-2002", f" IAGA Code              {code}", " # Simulated, on 2001-02-03"]
    header += [f"DATE       TIME         DOY     {code}H      {code}D      {code}Z      {code}F"]
    return "".join(f"{row:69}|\n" for row in header) + records


def dump(records, date="17 VI 25", zone="", mode="b", mark="/"):
    header = ["Gem Systems GSM-19W 0000001 v7.0 4 V 2019 M", f"ID 1 file 01survey.{mode:3} {date}", "datum  48500.00"]
    return "".join(f"{mark}{row}\n" for row in [*header, zone] if row) + records


def cells(readings, name):
    return readings.column(np.arange(len(readings)), name).to_pylist()


@pytest.mark.parametrize("block_bytes", [80, 10_000])
def test_joined_days_of_an_observatory_are_in_utc_and_without_dummies(tmp_path, monkeypatch, block_bytes):
    monkeypatch.setattr(unpacking, "BLOCK_BYTES", block_bytes)
    text = observatory("2025-06-17 23:59:59.500 168     20950.00    -12.50  88888.00  99999.00\n")
    text += observatory("2025-06-18 00:00:00.500 169     99999.99  88888.88  43700.00  48499.41\n")
    readings = readings_of(tmp_path, text)
    assert (readings.format, readings.midnight, readings.time_scale) == ("iaga2002", DAY, "utc")
    assert joined(readings, "seconds") == [86_399.5, 86_400.5]
    assert {name: cells(readings, name) for name in readings.columns[3:]} == {
        "SIMH": ["20950.00", ""],
        "SIMD": ["-12.50", ""],
        "SIMZ": ["", "43700.00"],
        "SIMF": ["", "48499.41"],
    }
    assert [readings.declared[name].unit for name in ("SIMD", "SIMF")] == ["arcmin", "nT"]
    assert not readings.warnings


def test_a_record_that_was_cut_off_is_not_read(tmp_path):
    records = "2025-06-17 10:00:00.000 168 1.00 2.00 3.00 48499.41\n2025-06-17 10:00:01.000 168 1.00 2.0"
    assert joined(readings_of(tmp_path, observatory(records)), "flight") == [0, -1]


def test_an_observatory_is_no_flight(tmp_path):
    with pytest.raises(InputError, match=r"flight\.sec: .*no positions.*qc\.diurnal"):
        run(tmp_path, {"flight.sec": observatory("2025-06-17 10:00:00.000 168 1.00 2.00 3.00 4.00\n")})


@pytest.mark.parametrize("names", ["", "/time nT sq\n", "time nT sq\n", "/= time:time:ID\n/= diurnal:real\n"])
@pytest.mark.parametrize("mark", ["/", ""])
def test_a_dump_has_the_date_of_its_file_and_its_zone(tmp_path, mark, names):
    readings = readings_of(tmp_path, dump(names + BASE_RECORDS, zone="UTC+02", mark=mark))
    assert (readings.format, readings.columns) == ("gsm19", ["time", "nT", "sq"])
    assert (readings.midnight, readings.time_scale) == (datetime.date(2025, 6, 16), "utc")
    assert joined(readings, "seconds") == [86_398, 86_399, 86_400]
    assert not readings.warnings


@pytest.mark.parametrize(
    ("written", "date"), [("09 VII10", "2010-07-09"), ("02VIII12", "2012-08-02"), ("30  I 98", "1998-01-30")]
)
def test_the_spellings_of_a_dumps_date(tmp_path, written, date):
    readings = readings_of(tmp_path, dump(BASE_RECORDS, written))
    assert (str(readings.midnight), readings.time_scale) == (date, "unstated")


@pytest.mark.parametrize("block_bytes", [60, 10_000])
def test_joined_dumps_each_have_their_date_and_run_past_midnight(tmp_path, monkeypatch, block_bytes):
    monkeypatch.setattr(unpacking, "BLOCK_BYTES", block_bytes)
    text = dump("235959.0 48499.40 99\n000002.0 48499.43 99\n") + dump("000010.0 48499.46 99\n", "20 VI 25")
    assert joined(readings_of(tmp_path, text), "seconds") == [86_399, 86_402, 3 * 86_400 + 10]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (dump(BASE_RECORDS, "31 VI 25"), "row 2: .* does not end with a date"),
        (dump(BASE_RECORDS, zone="UTC+02") + dump(BASE_RECORDS), r"row 9: the time zone changes from UTC\+02 to none"),
        (dump("093000.0 48.9 9.2 48500.00 99\n", mode="wm", mark=""), "GSM-19 .* names the 5 columns. Add such a row"),
        (observatory("") + observatory("", "TWO"), "row 8: the header changes"),
        (observatory(""), "no records"),
        ("0,48502.0,9:33:20,06/17/25\n0,48502.1,9:33:21,06/17/25\n", 'Add a first row .* 4 columns, such as "time"'),
        ("when,nT\n9:33:20,48502.0\n", r"Name its column with input\.columns\.time"),
    ],
)
def test_a_file_that_cannot_be_read_says_what_to_do(tmp_path, text, message):
    with pytest.raises(InputError, match=f"^mag.*{message}"):
        readings_of(tmp_path, text)


@pytest.mark.parametrize(("morning", "afternoon"), [("오전 ", "오후 "), ("午前", "午後"), ("上午 ", "下午 ")])
def test_the_half_of_the_day_may_stand_before_the_time(tmp_path, morning, afternoon):
    times = [f"{morning}12:00:01", f"{morning}11:59:59", f"{afternoon}12:00:00", f"{afternoon}1:00:00"]
    readings = readings_of(tmp_path, "time,nT\n" + "".join(f"2025-06-17 {time},48000\n" for time in times))
    assert (readings.midnight, joined(readings, "seconds")) == (DAY, [1, 43_199, 43_200, 46_800])


def judged(folder, start, base, limit_nt):
    """A flight that takes off at `start` in UTC, judged by this base file."""
    lines, truth = flight()
    stamps = np.datetime64(start) + truth.seconds.astype("timedelta64[s]")
    files = {"flight.csv": table(truth.points, utc=stamps.astype(str)), "plan.csv": planned(lines), "base": base}
    qc = {"diurnal": {"files": ["base"], "limit_nt": limit_nt, "chord_s": 60}}
    return run(folder, files, planned_lines="plan.csv", qc=qc)


@pytest.mark.parametrize("form", ["iaga2002", "gsm19"])
def test_a_pulse_in_a_base_file_fails_the_line_of_that_moment(tmp_path, form):
    seconds = np.arange(-100, 900)
    pulse_s = int(np.median(np.flatnonzero(flight()[1].line == 20)))
    field_nt = 48_000 + 0.01 * seconds + 4 * (seconds == pulse_s)
    times = (np.datetime64("2025-06-17T09:30:00") + seconds.astype("timedelta64[s]")).tolist()
    readings = list(zip(times, field_nt, strict=True))
    if form == "gsm19":
        behind = datetime.timedelta(hours=7)
        base = dump("".join(f"{time - behind:%H%M%S}.0 {nt:.2f} 99\n" for time, nt in readings), zone="UTC-07")
    else:
        base = observatory("".join(f"{time}.000 168 20950.00 12.00 43700.00 {nt:.2f}\n" for time, nt in readings))
    findings = judged(tmp_path, "2025-06-17T09:30:00", base, 3).qc_findings
    assert set(findings.line) == {"20"}
    assert findings.worst.max() == pytest.approx(4, abs=0.02)


@pytest.mark.realdata
def test_a_real_day_needs_no_further_key(tmp_path, shared):
    packed = (shared / "data/base/wic20180829.sec.gz").read_bytes()
    text = gzip.decompress(packed).decode()
    written = [row.split()[-1] for row in text.splitlines() if row.startswith("2018")]
    readings = readings_of(tmp_path, text)
    assert joined(readings, "seconds") == list(range(86_400))
    assert cells(readings, "WICF") == ["" if nt == "99999.00" else nt for nt in written]

    result = judged(tmp_path / "survey", "2018-08-29T09:30:00", packed, 3)
    assert result.summary["qc"]["percent_complete"] == 100
    assert set(judged(tmp_path / "strict", "2018-08-29T09:30:00", packed, 0.01).qc_findings.check) == {"diurnal"}
