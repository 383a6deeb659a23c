"""Where a table can be read in two ways, a plain rule decides, or a message says so."""

import numpy as np
import pytest

from flightpath import InputError
from tests.readers.test_roles import records
from tests.readers.test_times import times_of


def read(folder, names, values, above=""):
    rows = "".join(f"{k},{47 + k * 4e-4:.4f},105.25,{values}\n" for k in range(20))
    found = records(folder, f"{above}fid,lat,{names}\n{rows}", crs="WGS84")
    return found.table, [warning.code for warning in found.warnings]


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize(
    ("columns", "key"),
    [
        ({"radalt_raw": "7", "radalt_ft": "500"}, "clearance_m"),
        ({"radalt": "7", "radalt_ft": "500"}, "clearance_m"),
        ({"radalt": "7", "radalt_m": "152.4"}, "clearance_m"),
        ({"radalt_raw": "7", "radalt_final": "152.4"}, "clearance_m"),
        ({"radalt_m": "152.4", "radalt_ft": "500"}, "clearance_m"),
        ({"radalt": "152.4", "laser_alt_m": "7"}, "clearance_m"),
        ({"gps_alt_raw": "7", "gps_alt_ft": "500"}, "altitude_m"),
    ],
)
def test_the_order_of_columns_does_not_choose_a_height(tmp_path, columns, key, step):
    names = ",".join(list(columns)[::step])
    table, codes = read(tmp_path, f"lon,{names}", ",".join(list(columns.values())[::step]))
    np.testing.assert_allclose(table[key], 152.4, rtol=1e-6)
    assert codes == []


def test_equal_columns_with_other_heights_get_a_warning(tmp_path):
    table, codes = read(tmp_path, "lon,radalt_m,radalt_ft", "80,500")
    assert (table["clearance_m"].max(), codes) == (80, ["column-guessed"])


@pytest.mark.parametrize(
    ("name", "first", "first_s", "is_guess"),
    [
        ("time", 142_010, 51_610, True),
        ("time", 72_010, 72_010, True),
        ("time", 86_695, 86_695, False),
        ("time", 142_050, 142_050, False),
        ("time", 0, 0, False),
        ("time_s", 142_010, 142_010, False),
        ("tow", 142_010, 142_010, False),
    ],
)
def test_a_number_within_one_minute(name, first, first_s, is_guess):
    times, codes = times_of({name: first + np.arange(30)})
    assert (times.seconds[0], codes) == (first_s, ["time-unit-guessed"] * is_guess)


def test_a_number_beside_a_gps_week_is_seconds():
    times, codes = times_of({"week": 2300, "time": 142_010 + np.arange(30)})
    assert (times.seconds[0], codes) == (142_010 - 86_400 - 18, [])


@pytest.mark.parametrize(
    "remark", ["Longitude is positive west", "West longitudes are positive", "longitude: positive to the west"]
)
def test_a_remark_that_west_is_positive_stops_until_the_column_says_so(tmp_path, remark):
    with pytest.raises(InputError, match="positive west"):
        read(tmp_path, "lon,mag", "1", f"# {remark}\n")
    table, _ = read(tmp_path, "lon (W),mag", "1", f"# {remark}\n")
    np.testing.assert_allclose(table["longitude"], -105.25)


@pytest.mark.parametrize(
    "remark",
    [
        "Longitude: east positive, west negative",
        "Longitude east positive west negative",
        "Longitude negative west positive east",
        "Declination is positive west",
    ],
)
def test_other_remarks_on_the_west_change_nothing(tmp_path, remark):
    table, _ = read(tmp_path, "lon,mag", "1", f"# {remark}\n")
    np.testing.assert_allclose(table["longitude"], 105.25)


@pytest.mark.parametrize(("unit", "size_m"), [("ft msl", 0.3048), ("ft wgs84", 0.3048), ("m wgs", 1)])
def test_a_row_of_mostly_unknown_units_with_degrees_in_place(tmp_path, unit, size_m):
    above = f"#count, degrees, degrees, {unit}, ft agl, inch, enum, kt, gals\n"
    table, _ = read(tmp_path, "lon,AltMSL,radalt,a,b,c,d", "1000,500,1,1,1,1", above)
    np.testing.assert_allclose(table["altitude_m"], 1000 * size_m, rtol=1e-6)
    np.testing.assert_allclose(table["clearance_m"], 152.4, rtol=1e-6)
