"""A datum, clock, hemisphere or lost fix that a table states is applied, or named in a message."""

import numpy as np
import pytest

from flightpath import InputError
from flightpath._utils.time_zones import Zone, zone_in, zones_noted
from flightpath.geodesy import convert
from flightpath.readers.formats.remarks import units_in
from flightpath.readers.side_tables.areas import read_area
from tests.readers.test_roles import records
from tests.surveys import run, table, warned

LINE = 500_000 + 1j * (5_300_000 + 10.0 * np.arange(60))


def with_plan(folder, header, crs, **settings):
    """The line is flown as planned, and the plan is written in `crs`."""
    east, north, _ = convert(LINE.real[[0, -1]], LINE.imag[[0, -1]], "UTM33N", crs)
    plan = header + "".join(f"\n10,{x:.8f},{y:.8f}" for x, y in zip(east, north, strict=True))
    files = {"flight.csv": table(LINE), "plan.csv": plan}
    settings |= {"grid": "EPSG:32633", "planned_lines": "plan.csv", "qc": {"deviation": {"limit_m": 5}}}
    return run(folder, files, crs="EPSG:32633", output={"products": ["positions"]}, **settings)


def test_a_plan_on_a_datum_that_nothing_states_is_missed(tmp_path):
    assert not with_plan(tmp_path, "line,lon,lat", "ED50").is_clean


@pytest.mark.parametrize(
    "header", ["# Datum: ED50\nline,lon,lat", "# CRS: EPSG:4230\nline,lon,lat", "line,Lon_ED50,Lat_ED50"]
)
def test_a_plans_degrees_are_on_the_datum_that_it_states(tmp_path, header):
    result = with_plan(tmp_path, header, "ED50")
    assert result.is_clean
    assert warned(result, "plan.csv: took latitude and longitude")


def test_latlon_crs_overrides_a_plans_datum(tmp_path):
    result = with_plan(tmp_path, "# Datum: ED50\nline,lon,lat", "WGS84", latlon_crs="WGS84")
    assert result.is_clean
    assert warned(result, "but latlon_crs")


@pytest.mark.parametrize(
    ("header", "crs"),
    [
        ("# Datum: ED50\nline,easting,northing", "EPSG:23033"),
        ("line,East_ED50,North_ED50", "EPSG:23033"),
        ("# Datum: Old Harbour\nline,lon,lat", "ED50"),
    ],
)
def test_a_plans_datum_that_cannot_be_applied_stops_the_run(tmp_path, header, crs):
    with pytest.raises(InputError, match="states the datum"):
        with_plan(tmp_path, header, crs)


def test_an_areas_datum_may_be_in_a_columns_name(tmp_path):
    (tmp_path / "area.csv").write_text("Lat_ED50,Lon_ED50\n47,15\n47,15.1\n47.1,15\n")
    area = read_area(tmp_path / "area.csv", None, None)
    assert [warning.code for warning in area.warnings] == ["crs-from-file"]


@pytest.mark.parametrize(
    ("said", "zone"),
    [
        ("GPS (UTC + leap seconds)", Zone("gps")),
        ("GPS time, not UTC", Zone("gps")),
        ("GPS time (18 s ahead of UTC)", Zone("gps")),
        ("GPST (UTC+18 s)", Zone("gps")),
        ("GPS time (UTC)", Zone("utc")),
        ("UTC, not GPS time", Zone("utc")),
        ("UTC (local = UTC-7)", Zone("utc")),
        ("UTC (local time is JST)", Zone("utc")),
        ("UTC+3 (local)", Zone("utc", 10800)),
        ("local (UTC+3)", Zone("utc", 10800)),
        ("local, not UTC", Zone("local")),
    ],
)
def test_the_first_clock_named_is_the_statement(said, zone):
    assert zones_noted([f"# Time zone: {said}"]) == zones_noted([f"# All times are {said}"]) == [zone]
    assert zone_in(units_in([f"# time: {said}"], [], ["time", "mag"])["time"] + " time") == zone


def test_other_ways_to_state_a_zone():
    assert zone_in("time_utc_minus_3_30") == Zone("utc", -12600)
    assert zones_noted(["# UTC offset: +1", "# Times in seconds", "# Times in CET"]) == [Zone("utc", 3600)] * 2


@pytest.mark.parametrize(
    ("header", "place"),
    [
        ("Latitude (S),Longitude (E)", (-33, 70)),
        ("Latitude (South),Longitude (deg W)", (-33, -70)),
        ("lat_degN,lon_degW", (33, -70)),
        ("LAT_DEGS,LON_DEGW", (-33, -70)),
        ("lat,lon\ndegrees_south,degrees_east", (-33, 70)),
        ("# lon: degrees west\nlat,lon", (33, -70)),
        ("lat_degs,lon_degs", (33, 70)),
        ("lat_s,lon_s", (33, 70)),
        ("Lat (N/S),Lon (E/W)", (33, 70)),
        ("# lon: degrees, negative west\nlat,lon", (33, 70)),
    ],
)
def test_a_hemisphere_in_the_header_gives_the_sign(tmp_path, header, place):
    found = records(tmp_path, header + "\n33,70\n33.001,70\n").table
    assert (found["latitude"][0], found["longitude"][0]) == pytest.approx(place)


def test_a_hemisphere_and_a_sign_together_stop_the_run(tmp_path):
    with pytest.raises(InputError, match=r"row 2: .* has a sign too"):
        records(tmp_path, "lat,lon_degW\n33,-70\n33.001,-70\n")


@pytest.mark.parametrize(
    ("name", "value", "kept"),
    [("GPS_Status", "No Fix", 2), ("GNSS Quality", 0, 2), ("GPS Fix", 0, 2), ("fix", 0, 3), ("GPS_Status", 0, 3)],
)
def test_a_receivers_state_can_say_no_fix(tmp_path, name, value, kept):
    assert len(records(tmp_path, f"lat,lon,{name}\n47,15,4\n47.001,15,{value}\n47.002,15,4\n").table) == kept


@pytest.mark.parametrize("note", ["Base station datum: ED50", "Reference station: EPSG:4230", "DEM CRS: ED50"])
def test_another_things_datum_is_not_the_tracks(tmp_path, note):
    found = records(tmp_path, f"# {note}\nlat,lon\n47,15\n47.001,15\n")
    codes = [warning.code for warning in found.warnings]
    assert "datum-assumed" in codes
    assert "crs-from-file" not in codes


def test_a_clearance_in_german_feet(tmp_path):
    found = records(tmp_path, "lat,lon,Bodenabstand [Fuß]\n47,15,100\n47.001,15,100\n").table
    assert found["clearance_m"][0] == pytest.approx(30.48)
