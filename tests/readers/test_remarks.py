"""What remarks state is applied. In joined files, a remark that contradicts the header stops the run."""

import numpy as np
import pytest

from flightpath import InputError
from tests.readers.test_roles import records

NAMES = "time,lat,lon,radalt\n"
XYZ_NAMES = "/ time lat lon radalt\n"


def body(minute=0, separator=",", date=""):
    rows = [f"{date}10:{minute:02d}:{k:02d},47.{minute:02d}{k:02d},16.5,100\n" for k in range(10)]
    return "".join(rows).replace(",", separator)


def codes(found):
    return [warning.code for warning in found.warnings if warning.code != "datum-assumed"]


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("radalt: m", "radalt: ft"),
        ("Survey A", "radalt: ft"),
        ("All heights in feet", "All heights in metres"),
        ("units: s, deg, deg, m", "units: s, deg, deg, ft"),
        ("Time zone: UTC", "Time zone: UTC+2"),
        ("Time zone: UTC", "Time zone: GPST"),
        ("time: UTC+09:00", "time: UTC+09:30"),
        ("Datum: WGS84", "Datum: ED50"),
        ("CRS: EPSG:32633", "CRS: EPSG:32634"),
    ],
)
@pytest.mark.parametrize(("mark", "names", "separator"), [("# ", NAMES, ","), ("/ ", XYZ_NAMES, " ")])
def test_a_later_remark_must_agree(tmp_path, first, second, mark, names, separator):
    def joined(later):
        return f"{mark}{first}\n{names}{body(0, separator)}{mark}{later}\n{names}{body(1, separator)}"

    assert len(records(tmp_path, joined(first)).table) == 20
    with pytest.raises(InputError, match="row 13: the header changes"):
        records(tmp_path, joined(second))


@pytest.mark.parametrize(
    ("text", "row"),
    [
        (NAMES + body() + NAMES + "UTC,deg,deg,ft\n" + body(1), 13),
        (NAMES + body() + "Time zone: CEST\n" + NAMES + body(1), 12),
        (NAMES + body() + "# time,lat,lon,radalt_ft\n" + body(1), 12),
        ("# " + NAMES + body() + "time,lat,lon,radalt_ft\n" + body(1), 12),
        (NAMES + body().rstrip() + "time,lat,lon,radalt_ft\n" + body(1), 11),
        (NAMES + body().rstrip() + "# radalt: ft\n" + NAMES + body(1), 11),
        (XYZ_NAMES + body(0, " ") + XYZ_NAMES + "/ s deg deg ft\n" + body(1, " "), 13),
        (XYZ_NAMES + body(0, " ").rstrip() + "/ time lat lon radalt_ft\n" + body(1, " "), 11),
    ],
)
def test_a_later_header_is_found_in_any_form(tmp_path, text, row):
    with pytest.raises(InputError, match=f"row {row}: the header changes"):
        records(tmp_path, text)


@pytest.mark.parametrize("remark", ["radalt: m", "radalt lost at 300 m", "time 10:05 CEST, turned", "Time zone: UTC"])
def test_a_harmless_remark_is_passed_over(tmp_path, remark):
    found = records(tmp_path, f"{NAMES}{body()}# {remark}\n{body(1)}")
    assert (len(found.table), codes(found)) == (20, [])


def test_the_same_header_glued_to_a_record_costs_only_that_record(tmp_path):
    assert len(records(tmp_path, NAMES + body().rstrip() + NAMES + body(1)).table) == 19


def test_records_under_a_commented_header_are_no_titles(tmp_path):
    assert len(records(tmp_path, "# " + NAMES + body() + NAMES + body(1)).table) == 20


@pytest.mark.parametrize(("date", "days"), [("", 2), ("2024-05-14 ", 0)])
def test_a_later_date_holds_for_records_without_their_own(tmp_path, date, days):
    text = f"# Date: 2024-05-14\n{NAMES}{body(date=date)}# Date: 2024-05-16\n{NAMES}{body(1, date=date)}"
    assert records(tmp_path, text).table.seconds[::10].tolist() == [36_000, 36_060 + days * 86_400]


@pytest.mark.parametrize(
    "text",
    [
        "# Altitude units: ft\n" + NAMES + body(),
        "All heights in feet.\n" + NAMES + body(),
        "# units: s, deg, deg, ft\n" + NAMES + body(),
        NAMES + "# radalt: ft\n" + body(),
        "# " + NAMES + "# UTC,deg,deg,ft\n" + body(),
        XYZ_NAMES + "/ ---- --- --- ------\n/ - - - ft\n" + body(0, " "),
    ],
)
def test_feet_in_a_remark_are_applied(tmp_path, text):
    found = records(tmp_path, text)
    np.testing.assert_allclose(found.table.clearance_m, [30.48] * 10)
    assert codes(found) == []


def test_feet_in_an_unclear_remark_give_a_warning(tmp_path):
    remark = "# The altimeter was set to feet\n"
    assert codes(records(tmp_path, remark + NAMES + body())) == ["unit-assumed"]
    assert codes(records(tmp_path, remark + NAMES.replace("radalt", "radalt_m") + body())) == []


@pytest.mark.parametrize("remark", ["radalt: ft", "All heights in feet", "units: s, deg, deg, ft"])
@pytest.mark.parametrize(("mark", "names", "separator"), [("# ", NAMES, ","), ("/ ", XYZ_NAMES, " ")])
def test_feet_kept_under_a_header_without_them_give_a_warning(tmp_path, remark, mark, names, separator):
    header = f"{mark}{remark}\n{names}"

    def joined(between):
        return records(tmp_path, header + between.join(body(minute, separator) for minute in range(3)))

    found = joined(names)
    np.testing.assert_allclose(found.table.clearance_m, [30.48] * 30)
    assert codes(found) == ["unit-assumed"]
    assert any('row 13: this header gives column "radalt" no unit' in str(one) for one in found.warnings)
    assert codes(joined(header)) == []
    assert codes(joined(f"{mark}turned back\n")) == []


@pytest.mark.parametrize(("remark", "names"), [("radalt: m", NAMES), ("radalt_ft: ft", "time,lat,lon,radalt_ft\n")])
def test_a_later_header_need_not_repeat_metres_or_a_unit_in_the_name(tmp_path, remark, names):
    assert codes(records(tmp_path, f"# {remark}\n{names}{body()}{names}{body(1)}")) == []


def test_a_column_of_units_holds_for_each_record(tmp_path):
    found = records(tmp_path, "lat,lon,radalt,radalt_unit\n47,16,100,ft\n47,16.001,100,m\n47,16.002,100,ell\n")
    np.testing.assert_allclose(found.table.clearance_m, [30.48, 100, np.nan])
    assert "unit-unknown" in codes(found)


@pytest.mark.parametrize(
    ("remark", "ahead_s"), [("Time zone: Etc/GMT-2", 7200), ("Time zone: Etc/GMT+5", -18_000), ("time: GPS time", 18)]
)
def test_the_zone_of_a_remark(tmp_path, remark, ahead_s):
    found = records(tmp_path, f"# {remark}\n{NAMES}{body(date='2024-05-14 ')}")
    assert found.table.seconds[0] == 36_000 - ahead_s
