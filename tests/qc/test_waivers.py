import json

import pytest
from pytest import approx

from flightpath import ConfigError
from flightpath.geodesy import convert
from tests.qc.straight_lines import CLEARANCE, PLAN, findings, flown, metres, reflights, survey
from tests.surveys import CENTRE, codes

CLIMB = (130, 2000, 3000)


def village(start, end, south=320, north=480):
    corners = [(start, south), (end, south), (end, north), (start, north)]
    return "easting,northing\n" + "".join(f"{CENTRE.real + east},{CENTRE.imag + up}\n" for east, up in corners)


def waived(folder, *passes, area=(1900, 3100), checks=("clearance",), **settings):
    waivers = [{"area": "village.csv", "checks": checks, "reason": "Village"}]
    return survey(folder, *passes, files={"village.csv": village(*area)}, waivers=waivers, **settings)


@pytest.mark.parametrize("plan", [PLAN, None])
def test_a_waived_finding_stays_visible_and_causes_no_reflight(tmp_path, plan):
    result = waived(tmp_path, flown(radalt=CLIMB), plan=plan)
    assert findings(result, "check", "waived", "cleared") == [["clearance", "Village", False]]
    assert metres(result) == {"waived": approx(1030, abs=2)}
    assert (result.is_clean, result.reflights.empty) == (True, True)
    assert result.summary["qc"]["verdict"].split("; ")[1].startswith("1.0 km waived")


def test_an_area_in_degrees(tmp_path):
    middle = CENTRE + 2500 + 400j
    east = [middle.real + side for side in (-600, 600, 600, -600, -600)]
    north = [middle.imag + side for side in (-80, -80, 80, 80, -80)]
    ring = list(zip(*(part.tolist() for part in convert(east, north, "M34", "WGS84")[:2]), strict=True))
    files = {"village.geojson": json.dumps({"type": "Polygon", "coordinates": [ring]})}
    waivers = [{"area": "village.geojson", "checks": "Clearance", "reason": "Village"}]
    assert survey(tmp_path, flown(radalt=CLIMB), files=files, waivers=waivers).is_clean


def test_other_checks_and_other_places_are_still_judged(tmp_path):
    qc = CLEARANCE | {"gnss": {"min_satellites": 5}}
    result = waived(tmp_path, flown(radalt=[CLIMB, (130, 4000, 4600)], satellites=(3, 2400, 2600)), qc=qc)
    assert findings(result, "check", "waived") == [["clearance", "Village"], ["clearance", ""], ["gnss", ""]]
    assert metres(result) == approx({"waived": 1030 - 217, "failed": 630 + 217}, abs=3)


@pytest.mark.parametrize(("area", "failed_m"), [((2200, 2800), 0), ((2300, 2700), 630), ((2490, 2510), 1010)])
def test_what_reaches_out_of_a_waiver_counts_together(tmp_path, area, failed_m):
    found = metres(waived(tmp_path, flown(radalt=CLIMB), area=area))
    assert (found.get("failed", 0), found["waived"]) == approx((failed_m, area[1] - area[0]), abs=3)


def test_a_forbidden_value_counts_only_outside_the_waiver(tmp_path):
    qc = {"clearance": {"nominal_m": 80, "limit_m": 20, "over_m": 500, "never_m": 60}}
    assert waived(tmp_path, flown(radalt=[(130, 1800, 3000), (200, 2500, 2500)]), qc=qc).is_clean
    assert not waived(tmp_path, flown(radalt=[(130, 1800, 3000), (200, 1825, 1825)]), qc=qc).is_clean


def test_missing_values_are_waived_too(tmp_path):
    result = waived(tmp_path, flown(radalt=(float("nan"), 2000, 2975)))
    assert (metres(result), result.is_clean) == ({"waived": approx(1000, abs=2)}, True)


def test_a_good_pass_comes_before_a_waived_one_and_that_before_a_failure(tmp_path):
    assert metres(waived(tmp_path, flown(), flown(radalt=CLIMB))) == {}
    qc = CLEARANCE | {"gnss": {"min_satellites": 5}}
    assert waived(tmp_path, flown(radalt=CLIMB), flown(satellites=(3, 1900, 3100)), qc=qc).is_clean


@pytest.mark.parametrize("area", [(1700, 3300, 380, 420), (1700, 3300, 420, 500)], ids=["on the plan", "on the track"])
def test_an_area_covers_the_plan_and_the_track(tmp_path, area):
    qc = {"deviation": {"limit_m": 40, "over_m": 300}}
    assert waived(tmp_path, flown(left=(60, 2000, 3000)), area=area, checks=["deviation"], qc=qc).is_clean


@pytest.mark.parametrize("passes", [[flown(kept=(0, 2000, 3000))], [flown(end=1975), flown(start=3025)]])
def test_nothing_is_missing_in_a_no_fly_area(tmp_path, passes):
    result = waived(tmp_path, *passes, checks=["coverage"], qc=CLEARANCE | {"gap": {"never_m": 100}})
    assert (metres(result), result.is_clean) == ({"waived": approx(1040, abs=15)}, True)
    assert result.summary["qc"]["percent_complete"] == 100


def test_no_reflight_enters_a_no_fly_area(tmp_path):
    result = waived(tmp_path, checks=["coverage"], reflights={"run_in_m": 800})
    assert reflights(result) == {"20": approx([-800, 1900], abs=1), "20-2": approx([3100, 5800], abs=1)}


def test_a_line_that_may_not_be_flown_leaves_no_gap_between_its_neighbours(tmp_path):
    plan = PLAN | {40: PLAN[30] + 200j, 50: PLAN[30] + 400j}
    others = [flown(30, label=str(k)).assign(northing=plan[k][0].imag) for k in (40, 50)]
    for waiver in ({"line": "20", "checks": "coverage"}, {"line": "10", "checks": "separation"}):
        waivers = [waiver | {"reason": "Airfield"}]
        result = survey(tmp_path, first=others, plan=plan, qc={"separation": {"limit_m": 240}}, waivers=waivers)
        assert ["separation", "Airfield"] in findings(result, "check", "waived")


@pytest.mark.parametrize(
    ("where", "is_waived", "is_used"),
    [
        ({}, True, True),
        ({"flight": "FLIGHT_02"}, True, True),
        ({"flight": "flight_1"}, False, False),
        ({"from_fiducial": 20_080, "to_fiducial": 20_120}, True, True),
        ({"from_fiducial": 20_000, "to_fiducial": 20_085}, False, True),
        ({"from_fiducial": 20_115, "to_fiducial": 20_200}, False, True),
        ({"from_fiducial": 5, "to_fiducial": 9}, False, False),
        ({"line": "30"}, False, True),
        ({"line": "99"}, False, False),
    ],
)
def test_a_waiver_of_a_line(tmp_path, where, is_waived, is_used):
    result = survey(
        tmp_path, flown(radalt=CLIMB), waivers=[{"line": 20, "checks": "clearance", "reason": "Mast"} | where]
    )
    assert (result.is_clean, "waiver-unused" not in codes(result)) == (is_waived, is_used)


def test_an_area_that_no_line_meets_is_named(tmp_path):
    (warning,) = waived(tmp_path, flown(), area=(8000, 9000)).warnings
    assert str(warning) == 'waiver 1 ("Village") matches nothing: no line passes through village.csv'


@pytest.mark.parametrize(
    ("waiver", "message"),
    [
        (
            {"line": 20, "checks": ["height"], "reason": "x"},
            r"waivers.checks: there is no check .height.; choose from clearance",
        ),
        ({"line": 20, "checks": ["gap"]}, r"waivers.reason is required"),
        ({"line": 20, "checks": ["gap"], "reason": " "}, r"should not be empty"),
        ({"checks": ["gap"], "reason": "x"}, r"give either area or line"),
        ({"area": "a.csv", "flight": "f", "checks": ["gap"], "reason": "x"}, r"belong to a line"),
        ({"line": 20, "from_fiducial": 1, "checks": ["gap"], "reason": "x"}, r"give both"),
        ({"line": 20, "checks": ["gap"], "reason": "x", "fligth": "f"}, r'did you mean "flight"'),
    ],
)
def test_a_waiver_that_makes_no_sense_is_refused(tmp_path, waiver, message):
    with pytest.raises(ConfigError, match=message):
        survey(tmp_path, waivers=[waiver])


@pytest.mark.parametrize(
    ("radalt", "fails"),
    [
        ((108, 1000, 2000), False),
        ((112, 1000, 2000), True),
        ((68, 1000, 2000), True),
        ((300, 1000, 1000), False),
        ((39, 1000, 1000), True),
    ],
)
def test_limits_can_differ_above_and_below(tmp_path, radalt, fails):
    limits = {"nominal_m": 80, "limit_m": {"above": 30, "below": 10}, "over_m": 500, "never_m": {"below": 40}}
    result = survey(tmp_path, flown(radalt=radalt), qc={"clearance": limits})
    assert result.is_clean != fails
    assert result.summary["config"]["qc"]["clearance"]["limit_m"] == {"above": 30, "below": 10}


def test_a_waiver_of_one_flight_does_not_cover_another(tmp_path):
    """The first pass serves the start of the line, and has a hole where the second fails."""
    waivers = [{"line": 20, "flight": "flight_2", "checks": "gnss", "reason": "Old receiver"}]
    passes = flown(kept=(0, 2000, 3000)), flown(start=1900, end=3100, satellites=(3, 2200, 2800))
    result = survey(tmp_path, *passes, qc={"gnss": {"min_satellites": 5}}, waivers=waivers)
    assert metres(result) == {"failed": approx(617, abs=2)}


@pytest.mark.parametrize("passes", [[flown(kept=(0, 1890, 3110))], [flown(end=1875), flown(start=3125)]])
def test_the_border_of_a_no_fly_area_is_an_end_of_the_line(tmp_path, passes):
    assert waived(tmp_path, *passes, checks=["coverage"], qc={"gap": {"never_m": 100}}).is_clean
