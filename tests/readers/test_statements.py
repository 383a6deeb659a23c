"""A file is read as what it is, and what it says of itself is believed."""

import warnings

import numpy as np
import pytest
from pyproj import CRS

import flightpath
from flightpath import InputError
from flightpath._utils import limits
from flightpath.geodesy import convert
from flightpath.geodesy.systems import system
from tests.readers.examples import LATITUDE, LONGITUDE, NMEA, POINTS, sentence
from tests.readers.spellings import rows
from tests.readers.test_roles import records
from tests.surveys import points_of, run, table

UTM = rows("{:.2f} {:.2f}", *convert(LONGITUDE, LATITUDE, "WGS84", "UTM33N")[:2])


def codes(found):
    return [warning.code for warning in found.warnings if warning.code != "fiducials-counted"]


@pytest.mark.parametrize("quote", ['"', "'", ""])
def test_a_table_that_quotes_sentences_is_a_table(tmp_path, quote):
    quoted = [quote + NMEA[k].split()[0] + quote if k % 10 == 0 else "" for k in range(40)]
    found = records(tmp_path, "lat,lon,nmea,mag\n" + rows("{},{},{},5", LATITUDE, LONGITUDE, quoted))
    assert (found.format, len(found.table), found.rejected) == ("table", 40, [])
    assert found.table["input:nmea"][0] == NMEA[0].split()[0]


def test_what_a_log_holds_beside_its_fixes_is_counted(tmp_path):
    found = records(tmp_path, "# lat, lon\n" + "".join(f"{fix}48000.1\n" for fix in NMEA))
    assert (found.format, len(found.table), found.details["skipped"], codes(found)) == (
        "nmea",
        40,
        81,
        ["lines-skipped"],
    )


@pytest.mark.parametrize(("quality", "mode"), [(6, ",E"), (6, ""), (1, ",E")])
def test_dead_reckoning_is_rejected_once_for_its_instant(tmp_path, quality, mode):
    place = "4718.0,N,01624.0,E"
    estimated = sentence(f"GPGGA,100000,{place},{quality},0,9,5,M,4,M,,") + sentence(
        f"GPRMC,100000,A,{place},6,0,010287,,{mode}"
    )
    found = records(tmp_path, estimated + "".join(NMEA))
    assert (len(found.table), [reason for _, _, reason in found.rejected]) == (40, ["no fix"])


def test_a_receivers_zeros_between_fixes_are_no_measurements(tmp_path):
    found = records(tmp_path, "lat,lon,alt,sats\n47,16,300,9\n0,0,0,0\n47,16.001,0,0\n").table
    assert found[["latitude", "longitude"]].iloc[1].isna().all()
    np.testing.assert_equal(found[["altitude_m", "satellites"]].to_numpy(), [[300, 9], [np.nan, np.nan], [0, 0]])


def test_sharing_an_ellipsoid_is_not_sharing_a_datum(tmp_path):
    log = "".join(sentence(f"GPGGA,10000{k},3800.0{k},N,02342.0,E,1,09,0.9,500,M,45,M,,") for k in range(5))
    result = run(tmp_path, {"flight": log}, crs="EPSG:2100", grid="EPSG:2100")
    assert points_of(result)[0] == pytest.approx(473_511.08 + 4_205_569.56j, abs=0.02)  # by PROJ's cs2cs
    satellite = {code: system(f"EPSG:{code}").datum.is_global for code in (2100, 2039, 25833, 7855, 26915, 2193)}
    assert [code for code, is_global in satellite.items() if not is_global] == [2100, 2039]


@pytest.mark.parametrize(
    "note",
    [
        "WGS 84 UTM zone 33N (epsg:32633)",
        "Datum: WGS-84\n/ Projection: UTM, zone 33 North",
        "EPSG:4326, EPSG 32633, EPSG:5773",
    ],
)
def test_a_grid_in_the_header_is_used_and_reported(tmp_path, note):
    result = run(tmp_path, {"flight": f"/ {note}\n/ Easting Northing\n{UTM}"}, crs="none")
    assert np.abs(points_of(result) - POINTS).max() < 0.02
    assert [result.summary["inputs"][0][key] for key in ("crs", "crs_from")] == ["EPSG:32633", "file"]
    assert "crs-from-file" in result.summary["warning_codes"]


@pytest.mark.parametrize(
    ("crs", "expected"),
    [("UTM33N", []), ("EPSG:25833", []), ("UTM32N", ["crs-overridden"]), ("UTM33N:ED50", ["crs-overridden"])],
)
def test_the_config_overrides_the_file_aloud(tmp_path, crs, expected):
    found = records(tmp_path, f"/ EPSG:32633\n/ Easting Northing\n{UTM}", crs=crs)
    assert (found.system.name, codes(found)) == (crs, expected)


@pytest.mark.parametrize("note", ["EPSG:32633 and EPSG:32634", "UTM zone 33N", "WGS84 UTM zone 33"])
def test_a_header_that_leaves_the_grid_open_is_not_guessed_from(tmp_path, note):
    with pytest.raises(InputError, match=r"input\.crs"):
        records(tmp_path, f"/ {note}\n/ Easting Northing\n{UTM}")


def test_the_prj_of_a_shapefile_is_not_about_a_table(tmp_path):
    (tmp_path / "flight.prj").write_text(CRS(31256).to_wkt("WKT1_ESRI"))
    assert records(tmp_path, table(POINTS - 5e6j)).system.name == "EPSG:31256"
    (tmp_path / "flight.shp").touch()
    with pytest.raises(InputError, match=r"input\.crs"):
        records(tmp_path, table(POINTS - 5e6j))


def test_australian_names_and_a_projection_record(tmp_path):
    text = "EASTMGA56 NORTHMGA56 LATGDA94 LONGDA94\n500000 6300000 -33.4393 153\n500000 6300050 -33.4389 153\n"
    assert records(tmp_path, text).system.code == 4283
    assert records(tmp_path, text, columns={"easting": "EASTMGA56"}).system.name == "EPSG:28356"
    (tmp_path / "f.dfn").write_text(
        "DEFN 1 ST=RECD,RT=;EAST:I7;NORTH:I8\nPROJGDA94 / MGA zone 54 GRS 1980  6378137.0\n"
    )
    assert records(tmp_path, " 500000 6300000\n 500000 6300050\n", "f.dat").system.name == "EPSG:28354"


_HEIGHTS = rows("{:10.6f}{:10.6f}  400 10", LATITUDE, LONGITUDE)


@pytest.mark.parametrize(
    "files",
    [
        {"flight.dat": _HEIGHTS, "flight.dfn": "DEFN 1 ST=RECD,RT=;LAT:F10.6;LON:F10.6;RAD_ALT:I5:UNIT=ft;LINE:I3"},
        {"flight": f"/ radalt: radar altimeter, feet\n/ lat lon radalt line\n{_HEIGHTS}"},
        {"flight": f"/ lat lon radalt line\n/ deg deg ft -\n{_HEIGHTS}"},
        {"flight": f"lat lon radalt line\n[deg] [deg] [ft] -\n{_HEIGHTS}"},
    ],
    ids=["definition", "comment", "comment row", "row"],
)
def test_feet_in_the_metadata_hold_for_a_run_and_for_a_table(tmp_path, files):
    result = run(tmp_path, files, crs="WGS84", qc={"clearance": {"nominal_m": 120, "limit_m": 20}})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", flightpath.FlightpathWarning)
        checked = flightpath.check_lines(flightpath.read_flight(tmp_path / next(iter(files))))
    for lines in (result.line_summary, checked.line_summary):
        assert lines.mean_clearance_m[0] == pytest.approx(121.92)


def test_ties_in_the_headers_hold_for_a_table(tmp_path):
    (tmp_path / "f.xyz").write_text("/ Easting Northing Fid\nTie 90\n" + rows("{} {}", UTM.splitlines(), range(40)))
    assert flightpath.check_lines(flightpath.read_flight(tmp_path / "f.xyz", "UTM33N")).line_summary.kind[0] == "tie"


@pytest.mark.parametrize(
    ("text", "encoding", "expected"),
    [
        ("lat,lon,line\n47,16,Süd\n", None, ["encoding-guessed"]),
        ("lat,lon,line\n47,16,Süd\n", "cp1252", []),
        ("Mürz\nBreite,Länge,T [°C]\n47,16,5\n", None, []),
    ],
)
def test_a_guessed_code_page_is_reported_where_results_depend_on_it(tmp_path, text, encoding, expected):
    assert codes(records(tmp_path, text.encode("cp1252"), crs="WGS84", encoding=encoding)) == expected


def test_a_header_with_line_breaks(tmp_path):
    found = records(tmp_path, '"lat\n(deg)","lon\n(deg)","radalt\n(ft)"\n47,16,100\n')
    assert found.table[["row", "latitude", "clearance_m"]].values.tolist() == [[5, 47, 30.48]]


def test_a_very_wide_header(tmp_path):
    def wide(count):
        return "lat,lon" + "".join(f",channel_{k:035d}" for k in range(count)) + "\n47,16" + ",1" * count

    assert len(records(tmp_path, wide(2400)).table) == 1
    with pytest.raises(InputError, match="more than 20,000 columns"):
        records(tmp_path, wide(limits.COLUMNS))


def test_a_dummy_in_the_last_field_is_no_closing_mark(tmp_path):
    (tmp_path / "f.dfn").write_text("DEFN 1 ST=RECD,RT=;LAT:F5.1;LON:F5.1;MAG:A3")
    assert records(tmp_path, " 47.0 16.0  *\n 47.1 16.0  *\n", "f.dat").table["input:MAG"].tolist() == ["*", "*"]
