"""Planned altitudes in a run: they are read back, checked, and flown again."""

import json
import re

import numpy as np
import pandas as pd
import pdfplumber
import pytest
import shapely

import flightpath
from flightpath.writers.lines_to_fly import FORMATS
from tests.flying.hills import GRID, ORIGIN, along, as_line, convert, hill, lay_out, read_mission, write_terrain
from tests.surveys import codes, run, table

HOME = -100 - 100j
SORTIES = {"home": [(ORIGIN + HOME).real, (ORIGIN + HOME).imag], "clearance_m": 40, "formats": ["waypoints", "pdf"]}


def plan(folder, ending=".csv"):
    terrain = write_terrain(folder / "dem.tif", hill)
    output = folder / f"plan{ending}"
    return lay_out(tie_spacing=400, terrain=terrain, clearance=40, max_slope=20, home=HOME, output=output)[0]


def flights(planned, too_low="30", left_out=()):
    files = {}
    for name, rows in planned[~planned.line.isin(left_out)].groupby("line"):
        places, altitudes_m = along(rows.point.to_numpy(), rows.altitude_m, 5, with_corners=False)
        is_low = (name == too_low) & (np.abs(places.real - 400) < 50)
        noise_m = np.random.default_rng(0).normal(0, 0.05, len(places))
        files[f"flight_{name}.csv"] = table(ORIGIN + places, line=name, altitude=altitudes_m + noise_m - 8 * is_low)
    return files


def evening(folder, files, ending=".csv", **settings):
    settings = {"qc": {"drape": {"limit_m": 0.5}}, "terrain": "dem.tif"} | settings
    return run(folder, files, crs=GRID, grid=GRID, planned_lines=f"plan{ending}", **settings)


@pytest.mark.parametrize("ending", FORMATS)
def test_each_format_gives_its_altitudes_to_the_drape_check(tmp_path, ending):
    result = evening(tmp_path, flights(plan(tmp_path, ending)), ending)
    (finding,) = result.qc_findings.itertuples()
    assert (finding.check, finding.line) == ("drape", "30")
    assert (finding.worst, finding.length_m) == pytest.approx((-8, 100), rel=0.1)
    assert result.summary["qc"]["kilometres"]["unmeasured"] == 0
    assert not codes(result)


def test_lines_with_no_altitudes_do_not_pass_the_drape_check(tmp_path):
    planned = plan(tmp_path, ".kml")
    kml = tmp_path / "plan.kml"
    kml.write_text(kml.read_text().replace("absolute", "relativeToGround"))
    result = evening(tmp_path, flights(planned, None), ".kml")
    assert result.summary["qc"]["kilometres"]["accepted"] == 0
    assert "limit-unchecked" in codes(result)


def test_planned_altitudes_in_feet_are_converted(tmp_path):
    planned = plan(tmp_path)
    in_feet = planned[["line", "easting", "northing", "line_type"]].assign(altitude_ft=planned.altitude_m / 0.3048)
    in_feet.to_csv(tmp_path / "plan.csv", index=False)
    assert evening(tmp_path, flights(planned, None)).is_clean
    in_feet.assign(altitude_ft=in_feet.altitude_ft.map("{:.0f} ft".format)).to_csv(tmp_path / "plan.csv", index=False)
    assert "plan-altitude" in codes(evening(tmp_path, flights(planned, None)))


def test_flying_the_reflights_over_terrain_leaves_nothing_to_fly(tmp_path):
    files = flights(plan(tmp_path), left_out=["10", "50", "9020"])
    settings = {"qc": {"drape": {"limit_m": 3}}, "reflights": SORTIES | {"sortie_km": 2.6}}
    result = evening(tmp_path, files, **settings)
    written = pd.read_csv(result.folder / "reflights.csv", dtype={"line": str})
    pd.testing.assert_frame_equal(written, result.reflights, atol=0.006, rtol=0)
    assert written.sortie.max() > 1
    with pdfplumber.open(result.folder / "reflights.pdf") as pdf:
        assert len(pdf.pages) == written.sortie.max()
    for number in written.sortie.unique():
        mission = read_mission(result.folder / f"reflights-{number}.waypoints")
        assert mission.clearances_m(tmp_path / "dem.tif").min() >= 40
        assert mission.length_m <= 2600
        places, heights_m = along(mission.points, mission.heights_m, 5, with_corners=False)
        files[f"flight_again_{number}.csv"] = table(ORIGIN + places, altitude=hill(HOME) + heights_m)
    result = evening(tmp_path, files, **settings)
    assert result.reflights.empty
    assert result.summary["qc"]["kilometres"]["accepted"] == result.summary["qc"]["kilometres"]["planned"]
    assert not list(result.folder.glob("reflights-*"))


def test_neither_transits_nor_run_ins_enter_a_no_fly_area(tmp_path):
    areas = [shapely.box(300, 80, 420, 420), shapely.box(830, 0, 1100, 200)]
    in_degrees = shapely.transform(
        shapely.MultiPolygon(areas),
        lambda xy: np.column_stack(convert(GRID, 4326, *(xy + np.array([570_000, 5_262_000])).T)),
    )
    (tmp_path / "no-fly.geojson").write_text(json.dumps(shapely.geometry.mapping(in_degrees)))
    result = evening(
        tmp_path,
        flights(plan(tmp_path), left_out=["10", "20", "30"]),
        waivers=[{"area": "no-fly.geojson", "checks": "coverage", "reason": "Farms"}],
        reflights=SORTIES | {"run_in_m": 80},
    )
    mission = read_mission(result.folder / "reflights.waypoints")
    assert not as_line(mission.points).intersects(shapely.union_all(areas).buffer(-0.2))
    assert mission.clearances_m(tmp_path / "dem.tif").min() >= 40


def test_a_greater_clearance_than_was_planned_is_kept_with_a_warning(tmp_path):
    result = evening(tmp_path, flights(plan(tmp_path)), reflights=SORTIES | {"clearance_m": 70})
    assert "reflight-above-plan" in codes(result)
    assert read_mission(result.folder / "reflights.waypoints").clearances_m(tmp_path / "dem.tif").min() >= 70


@pytest.mark.parametrize("surface", [None, "drape.tif"])
def test_a_reflight_mission_that_is_steeper_than_the_plan_gets_a_warning(tmp_path, surface):
    files = flights(plan(tmp_path), None, left_out=["30"])
    if surface:
        lay_out(terrain=tmp_path / "dem.tif", clearance=40, max_slope=20, output=tmp_path / surface)
        lay_out(tie_spacing=400, output=tmp_path / "plan.csv")
    qc = {"drape": {"limit_m": 3, "surface": surface}}
    result = evening(tmp_path, files, qc=qc, reflights=SORTIES)
    mission = read_mission(result.folder / "reflights.waypoints")
    steepest = np.abs(np.diff(mission.heights_m) / np.diff(mission.points)).max()
    (text,) = [str(warning) for warning in result.warnings if warning.code == "transit-steep"]
    assert re.search(f"sortie 1 .* up to {steepest:.0%}, .* at most (19|20)%", text)


def test_a_reflight_mission_that_is_as_gentle_as_the_plan_gets_no_warning(tmp_path):
    terrain = write_terrain(tmp_path / "dem.tif", lambda places: 600 + 0.15 * places.real)
    planned, _ = lay_out(terrain=terrain, clearance=40, max_slope=20, output=tmp_path / "plan.csv")
    result = evening(tmp_path, flights(planned), reflights=SORTIES)
    assert (result.folder / "reflights.waypoints").exists()
    assert not codes(result)


def test_a_flat_mission_into_the_hill_stops_the_run(tmp_path):
    with pytest.raises(flightpath.InputError, match=r"dem\.tif rises"):
        evening(tmp_path, flights(plan(tmp_path), left_out=["30"]), reflights={"formats": "plan", "height_m": 40})


def test_a_filled_gap_is_unmeasured_and_not_failed(tmp_path):
    files = flights(plan(tmp_path), None)
    write_terrain(tmp_path / "dem.tif", lambda at: np.where(np.abs(at - (300 + 150j)) < 45, 0, hill(at)))
    result = evening(tmp_path, files, qc={"clearance": {"nominal_m": 80, "limit_m": 60}})
    kilometres = result.summary["qc"]["kilometres"]
    assert kilometres["failed"] == 0 < kilometres["unmeasured"]


def test_heights_that_may_be_in_feet_get_a_warning_and_no_offset(tmp_path):
    files = flights(plan(tmp_path))
    write_terrain(tmp_path / "dem.tif", lambda at: 0 * at.real + 2000, crs="+proj=utm +zone=33 +datum=WGS84 +units=ft")
    assert codes(evening(tmp_path, files, qc={"clearance": {"nominal_m": 40, "limit_m": 15}})) == {"raster-unit"}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"reflights": SORTIES, "terrain": None}, "needs terrain"),
        ({"reflights": SORTIES | {"home": None}}, "needs home"),
        ({"reflights": SORTIES | {"home": [1]}}, "an easting and a northing"),
        ({"reflights": SORTIES | {"height_m": 40}}, "not both"),
        ({"reflights": {"sortie_km": 5}}, "needs home"),
    ],
)
def test_keys_that_do_not_go_together_are_refused(tmp_path, settings, message):
    with pytest.raises(flightpath.ConfigError, match=message):
        evening(tmp_path, {"flight.csv": ""}, **settings)
