import gzip
import io
import re
import subprocess

import numpy as np
import pandas as pd
import pytest

import flightpath
from flightpath import InputError
from flightpath._utils import limits
from flightpath.geodesy import convert
from tests.readers import examples
from tests.readers.examples import FILES, POINTS, SECONDS
from tests.surveys import points_of, run, tape


@pytest.mark.parametrize("kind", FILES)
def test_each_format_is_known_by_its_content(tmp_path, kind):
    files, crs = FILES[kind]
    result = run(tmp_path, files, crs=crs)
    assert result.summary["inputs"][0]["format"] == kind
    assert result.rejected.empty
    assert np.abs(points_of(result) - POINTS).max() < (7.3 if kind == "tape" else 0.03)


@pytest.mark.parametrize("way", [1, -1], ids=["forwards", "reversed"])
@pytest.mark.parametrize("kind", ["nmea", "igc", "gpx"])
def test_gnss_time_runs_on_past_midnight(tmp_path, kind, way):
    text = {
        "nmea": "".join(examples.NMEA[::way]),
        "igc": examples.IGC_HEAD + "".join(examples.IGC[::way]),
        "gpx": examples.gpx(examples.GPX_POINTS[::way]),
    }[kind]
    result = run(tmp_path, {"flight": text}, crs="gba1987")  # meant for other files; GNSS is WGS84
    assert result.positions.fiducial.tolist() == SECONDS.tolist()
    assert np.abs(points_of(result) - POINTS).max() < 0.03


def test_nmea_faults(tmp_path):
    fixes = examples.NMEA.copy()
    fixes[3] = fixes[3].replace("512.5", "512.6")
    fixes[5] = examples.sentence("GPGGA,235945.00,,,,,0,00,,,,,,,") + examples.sentence(
        "GPRMC,235945.00,V,,,,,,,010287,,,N"
    )
    fixes[7] = fixes[7].replace("\n", "", 2)
    fixes[-1] = fixes[-1][:30]
    result = run(tmp_path, {"flight": "".join(fixes)}, crs="none")
    assert result.rejected.reason.tolist() == ["wrong checksum", "no fix", "no fix", "cut off before its checksum"]
    assert result.positions.fiducial.tolist() == np.delete(SECONDS, [5, 39]).tolist()
    assert result.positions.altitude_m.isna().tolist() == [k == 3 for k in range(38)]


def test_a_gpx_file_that_was_cut_off_keeps_its_fixes(tmp_path):
    result = run(tmp_path, {"flight": examples.gpx(examples.GPX_POINTS)[:-60]}, crs="none")
    assert (len(result.positions), result.rejected.reason.tolist()) == (39, ["the file is cut off here"])


@pytest.mark.parametrize("names_after", [False, True])
def test_geosoft(tmp_path, names_after):
    text = examples.XYZ
    if names_after:
        text = text.replace(examples.XYZ_NAMES, "").replace("8001.10\n", "8001.10\n" + examples.XYZ_NAMES)
    result = run(tmp_path, {"flight.xyz": text})
    assert result.line_summary[["flight", "line", "kind"]].values.tolist() == [
        ["07", "8001.10", "traverse"],
        ["07", "90", "tie"],
    ]
    assert np.flatnonzero(result.positions.MAG.isna()).tolist() == [3, 4]


@pytest.mark.parametrize(
    ("kind", "declared", "written"),
    [("", "", ""), ("DATA", "RT:A4;", "DATA"), ("DATA", "RT:A4;", ""), ("DATA", "", "DATA")],
)
def test_gdf2(tmp_path, kind, declared, written):
    files = {"flight.dat": examples.dat(written)[:-9], "flight.dfn": examples.DFN.format(kind=kind, prefix=declared)}
    result = run(tmp_path, files)
    assert np.abs(points_of(result) - POINTS[:-1]).max() < 0.01
    assert set(result.positions.line) == {"L 10"}
    assert set(result.positions["EM[1]"]) == {1234.5}
    assert np.flatnonzero(result.positions["EM[2]"].isna()).tolist() == [2]
    assert (result.rejected.row.tolist(), result.rejected.reason[0][:7]) == ([41], "cut off")


@pytest.mark.parametrize("encoding", ["ascii", "cp037"])
def test_tape_images(tmp_path, encoding):
    image = re.sub(r"(\d+) (\S+)\n", r"77\1\2 XX", tape(POINTS).replace("|", ""))[:-8].encode(encoding)
    layout = {"record_length": 22, "fiducial": [3, 6], "mgrs": [7, 19], "skip_bytes": 80}
    result = run(tmp_path, {"flight.tape": b"V" * 80 + image}, reading={"layout": layout})
    assert result.positions.fiducial.tolist() == list(range(1001, 1040))
    assert np.abs(points_of(result) - POINTS[:-1]).max() < 7.3
    assert result.rejected.reason.tolist() == ["the last record is cut off"]


@pytest.mark.realdata
@pytest.mark.parametrize(
    ("file", "kind"),
    [
        ("nmea-rtk.log", "nmea"),
        ("rx210.log", "nmea"),
        ("firefly-II.log", "nmea"),
        ("napret.igc", "igc"),
        ("around-visnjan-with-car.gpx", "gpx"),
    ],
)
def test_positions_agree_with_gpsbabel(shared, program, tmp_path, file, kind):
    path = shared / "data/gnss" / file
    arguments = [program("gpsbabel"), "-t", "-i", kind, "-f", path, "-o", "unicsv,utc=0,prec=9", "-F", "-"]
    theirs = pd.read_csv(io.BytesIO(subprocess.run(arguments, capture_output=True, check=True).stdout))
    result = flightpath.run({"input": {"files": path}}, tmp_path, ["positions"])
    # Compared in order, not by time: where RMC comes first, gpsbabel dates each fix one late and drops the last.
    theirs, ours = theirs.drop_duplicates("Time"), points_of(result, "raw_")
    east, north, _ = convert(theirs.Longitude, theirs.Latitude, "WGS84", result.summary["grid"]["name"])
    assert len(ours) - len(theirs) == (file == "rx210.log")
    assert np.abs(ours[: len(theirs)] - (east + 1j * north)).max() < 0.01


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda: b"1" * (limits.LINE_BYTES + 1), "longer than"),
        (lambda: gzip.compress(b"0\n" * limits.UNPACK_FREE_BYTES, 1), "unpacks to more"),
        (lambda: b"<gpx>" + b"<a>" * 100_000, "nested"),
        (
            lambda: b'<?xml version="1.0"?><!DOCTYPE gpx [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><gpx>&b;</gpx>',
            "entities",
        ),
        (lambda: b"e,n\n1,2" + b"," * (limits.COLUMNS + 1) + b"3", "columns"),
    ],
)
def test_limits(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        run(tmp_path, {"flight": content()})


def test_the_datum_that_a_definition_declares_is_used(tmp_path):
    east, north, _ = convert(POINTS.real, POINTS.imag, "M34", "ED50")
    files = {
        "flight.dfn": "DEFN 1 ST=RECD,RT=;LAT:F12.8:UNIT=deg,DATUM=ED50;LON:F12.8;END DEFN",
        "flight.dat": "".join(f"{lat:12.8f}{lon:12.8f}\n" for lat, lon in zip(north, east, strict=True)),
    }
    assert np.abs(points_of(run(tmp_path, files, crs="none")) - POINTS).max() < 0.05
