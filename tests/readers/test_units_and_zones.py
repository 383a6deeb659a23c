"""A unit, zone or datum that a file states is applied or refused by name, and never taken for the default."""

import numpy as np
import pytest
from pydantic import ValidationError

from flightpath import InputError
from flightpath.config.schema import TimeSettings
from flightpath.geodesy import convert
from tests.readers.examples import LATITUDE, LONGITUDE, POINTS
from tests.readers.spellings import rows
from tests.readers.test_roles import records
from tests.surveys import run, table


def warned(found, code):
    return " ".join(str(warning) for warning in found.warnings if warning.code == code)


@pytest.mark.parametrize(
    ("head", "unit_m"),
    [
        ("lat,lon,radalt (km)", 1000),
        ("lat,lon,radalt_dm", 0.1),
        ("lat,lon,radalt (')", 0.3048),
        ("lat,lon,radalt'", 0.3048),
        ("lat,lon,radalt\ndeg,deg,US survey feet", 1200 / 3937),
        ("# radalt: the pilot's altimeter, good to 10 cm\nlat,lon,radalt", 1),
        ("# radalt: smoothed\nlat,lon,radalt", 1),
        ("lat,lon,radalt\ndegrees_north,degrees_east,AGL", 1),
    ],
)
def test_a_height_has_its_stated_unit(tmp_path, head, unit_m):
    found = records(tmp_path, f"{head}\n" + rows("{},{},2", LATITUDE, LONGITUDE))
    np.testing.assert_allclose(found.table["clearance_m"], 2 * unit_m, rtol=1e-9)


def test_a_height_in_an_unknown_unit_is_not_used(tmp_path):
    found = records(tmp_path, "lat,lon,radalt\ndeg,deg,mV\n" + rows("{},{},2", LATITUDE, LONGITUDE))
    assert found.table["clearance_m"].isna().all()
    assert '"radalt" is in "mV"' in warned(found, "unit-unknown")


@pytest.mark.parametrize(
    ("head", "per_degree"),
    [
        ("lat (rad),lon (rad)", np.pi / 180),
        ("lat_rad,lon_rad", 1),
        ("lat,lon\ngon,gon", 10 / 9),
        ("Breite [Grad],Länge [Grad]", 1),
        ("lat (degE7),lon (degE7)", 1e7),
        ("lat,lon\nsemicircles,semicircles", 2**31 / 180),
    ],
)
def test_an_angle_has_its_stated_unit(tmp_path, head, per_degree):
    found = records(tmp_path, f"{head}\n" + rows("{},{}", LATITUDE * per_degree, LONGITUDE * per_degree))
    np.testing.assert_allclose(found.table[["latitude", "longitude"]], np.c_[LATITUDE, LONGITUDE], rtol=1e-10)


@pytest.mark.parametrize(
    ("unit", "crs", "per_unit"),
    [("km", "UTM33N", 1e-3), ("ft", "+proj=utm +zone=33 +datum=WGS84 +units=ft", 1 / 0.3048)],
)
def test_a_grid_coordinate_has_its_stated_unit(tmp_path, unit, crs, per_unit):
    east, north, _ = convert(LONGITUDE, LATITUDE, "WGS84", "UTM33N")
    text = f"easting_{unit},northing_{unit}\n" + rows("{},{}", east * per_unit, north * per_unit)
    np.testing.assert_allclose(records(tmp_path, text, crs=crs).table["latitude"], LATITUDE, rtol=1e-9)


@pytest.mark.parametrize(
    ("head", "crs", "message"),
    [
        ("lat,lon\nmil,mil", "WGS84", '"mil", which is not a known unit of angle'),
        ("easting,northing\nchains,chains", "M34", '"chains", which is not a known unit of length'),
        ("easting (ft),northing (ft)", "M34", '"ft", but the unit of M34 is the metre'),
    ],
)
def test_a_position_in_an_unusable_unit_is_refused(tmp_path, head, crs, message):
    with pytest.raises(InputError, match=message):
        records(tmp_path, f"{head}\n" + rows("{},{}", POINTS.real, POINTS.imag), crs=crs)


def test_a_remark_below_the_names_is_no_row_of_units(tmp_path):
    body = rows("{} {} 2", POINTS.real, POINTS.imag)
    for comment, unit_m in (("Reason: a gap", 1), ("m m ft", 0.3048)):
        found = records(tmp_path, f"/ Easting Northing radalt\n/ {comment}\nLine 10\n{body}", crs="M34")
        np.testing.assert_allclose(found.table["clearance_m"], 2 * unit_m)


def test_a_named_datum_is_applied_or_refused(tmp_path):
    body = "lat,lon\n" + rows("{},{}", LATITUDE, LONGITUDE)
    assert records(tmp_path, f"# Datum: hd 72\n{body}").system.name == "EPSG:4237"
    for harmless in ("Datum: Di 14.05.2024", "Datum: May 14, 2024", "Vertical datum: Adria"):
        assert warned(records(tmp_path, f"# {harmless}\n{body}"), "datum-assumed")
    with pytest.raises(InputError, match='states the datum "Mine 1956"'):
        records(tmp_path, f"# Datum: Mine 1956\n{body}")
    assert records(tmp_path, f"# Datum: Mine 1956\n{body}", crs="WGS84").system.name == "WGS84"


def timed(folder, head="time", after="", **settings):
    text = f"{head},lat,lon\n" + rows(f"16:00:{{:02d}}{after},{{}},{{}}", np.arange(40), LATITUDE, LONGITUDE)
    return records(folder, text, **settings)


@pytest.mark.parametrize(
    ("zone", "hours"),
    [
        ("UTC+9.5", 9.5),
        ("+5.75", 5.75),
        ("GMT+5.30", 5.5),
        ("UTC\u22125", -5),
        ("UTC+530", 5.5),
        ("-0330", -3.5),
        ("ACST", 9.5),
    ],
)
def test_a_zone_means_the_same_wherever_it_stands(tmp_path, zone, hours):
    for found in (
        timed(tmp_path, f"time ({zone if zone[0].isalpha() else 'UTC' + zone})"),
        timed(tmp_path, f"# Time zone: {zone}\ntime"),
        timed(tmp_path, after=f" {zone}"),
        timed(tmp_path, time={"zone": zone}),
    ):
        assert (found.time_scale, found.table["seconds"][0]) == ("utc", 3600 * (16 - hours))


@pytest.mark.parametrize(
    ("head", "after", "zone"),
    [
        ("time (UTC+53)", "", "+53"),
        ("time (CST)", "", "CST"),
        ("# Time zone: Chile\ntime", "", "Chile"),
        ("time", " IST", "IST"),
    ],
)
def test_an_unknown_zone_is_named_and_the_config_settles_it(tmp_path, head, after, zone):
    found = timed(tmp_path, head, after)
    assert (found.time_scale, found.table["seconds"][0]) == ("local", 16 * 3600)
    assert f'"{zone}"' in warned(found, "time-zone-unknown")
    found = timed(tmp_path, head, after, time={"zone": "+02:00"})
    assert (found.time_scale, found.table["seconds"][0], warned(found, "time-zone-unknown")) == ("utc", 14 * 3600, "")


@pytest.mark.parametrize("zone", ["+15", "+9.7", "+5:60", "CST", "UTC or so"])
def test_the_config_takes_no_doubtful_zone(zone):
    with pytest.raises(ValidationError, match="should be UTC"):
        TimeSettings(zone=zone)


@pytest.mark.parametrize(
    ("name", "written", "day", "is_sure"),
    [
        ("date", "24135", "2024-05-14", False),
        ("date", "87032", "1987-02-01", True),
        ("date", "45135", "2023-07-28", True),
        ("Date (YYDDD)", "24135", "2024-05-14", True),
        ("UTC_date", "14-05-2024", "2024-05-14", True),
    ],
)
def test_a_date_of_year_and_day(tmp_path, name, written, day, is_sure):
    found = timed(tmp_path, f"UTC_time,{name}", f",{written}")
    assert (str(found.midnight), not warned(found, "date-order-guessed")) == (day, is_sure)
    assert not warned(found, "time-unused")


def test_a_signed_number_with_a_leading_zero_stays_text(tmp_path):
    positions = run(tmp_path, {"flight.csv": table(POINTS, code="-007", level="-0.7")}).positions
    assert (positions["code"][0], positions["level"][0]) == ("-007", -0.7)
