"""Crossings, heights over surfaces, satellites and heading."""

import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio
import shapely

import flightpath
from flightpath import ConfigError, InputError
from flightpath._utils.arrays import as_pairs
from flightpath.geodesy import convert
from flightpath.simulation.patterns import block, contours, fly, swerving
from tests.surveys import CENTRE, codes, planned, points_of, run, table, warned

LINES = block(CENTRE, 80, 8, 3000, 200) | block(CENTRE, 170, 3, 1800, 1000, 9010)
TRUTH = fly(LINES, list(LINES), CENTRE - 3000, np.random.default_rng(0))
LABELS = np.where(TRUTH.line > 0, TRUTH.line.astype(str), "")


def terrain_m(points):
    return 500 + 0.05 * (points - CENTRE).real - 0.02 * (points - CENTRE).imag


ALTITUDE = terrain_m(TRUTH.points) + 80


def during(line, start=0.0, end=1.0):
    own = np.flatnonzero(TRUTH.line == line)
    return np.isin(np.arange(len(LABELS)), own[int(start * len(own)) : int(end * len(own))])


def survey(folder, qc, settings=None, **columns):
    return run(folder, {"flight.csv": table(TRUTH.points, line=LABELS, **columns)}, qc=qc, **settings or {})


def found_in(result):
    return sorted(zip(result.qc_findings.check, result.qc_findings.line, strict=True))


def crossings_by_shapely(positions, lines, altitude):
    """Line, tie, place and difference of altitude, computed from the positions alone."""
    tracks = {
        name: shapely.LineString(own[["easting", "northing", altitude]].dropna().to_numpy())
        for name, own in positions[positions.line != ""].groupby("line")
    }
    rows = []
    for line in lines.line[lines.kind == "traverse"]:
        for tie in lines.line[lines.kind == "tie"]:
            for point in shapely.get_parts(shapely.force_2d(tracks[line]).intersection(shapely.force_2d(tracks[tie]))):
                if not point.is_empty:
                    heights = [tracks[name].interpolate(tracks[name].project(point)).z for name in (line, tie)]
                    rows.append((line, tie, point.x, point.y, heights[0] - heights[1]))
    return pd.DataFrame(rows, columns=["line", "tie", "easting", "northing", "difference_m"])


def assert_crossings_agree(result, altitude):
    expected = crossings_by_shapely(result.positions, result.line_summary, altitude)
    ours, theirs = (
        own.sort_values(["line", "tie", "easting"], ignore_index=True) for own in (result.crossings, expected)
    )
    # No altitude is interpolated across a long stretch without fixes.
    assert ours.difference_m.isna().sum() <= 1
    theirs.loc[ours.difference_m.isna(), "difference_m"] = np.nan
    pd.testing.assert_frame_equal(ours[list(theirs)], theirs, check_dtype=False, rtol=0, atol=0.1)


def test_crossings_agree_with_shapely(tmp_path):
    bumpy = ALTITUDE + np.random.default_rng(1).normal(0, 3, len(ALTITUDE))
    result = survey(tmp_path, {}, {"products": ["positions", "geopackage", "report"]}, altitude=bumpy.round(2))
    assert_crossings_agree(result, "altitude")
    assert len(pd.read_csv(tmp_path / "out/crossings.csv")) == 24
    assert pyogrio.read_info(tmp_path / "out/survey.gpkg", layer="crossings")["features"] == 24
    first = result.crossings.iloc[0]
    place = np.interp(first.tie_fiducial, result.positions.fiducial, points_of(result))
    assert abs(place - complex(first.easting, first.northing)) < 0.1


@pytest.mark.realdata
@pytest.mark.parametrize("plan", [None, "planned.csv"])
def test_valleys_crossings_agree_with_shapely(shared, tmp_path, plan):
    folder = shared / "data/valley"
    config = {"input": {"files": folder / "flight.csv"}, "planned_lines": plan and folder / plan}
    result = flightpath.run(config, tmp_path, ["report"])
    assert len(result.crossings) > 60
    assert_crossings_agree(result, "Galt_m")


def test_a_crossing_exactly_on_two_fixes_counts_once(tmp_path):
    along = np.arange(-600, 601, 30)
    points = CENTRE + np.r_[along, along + 300j, 1j * along]
    files = {"flight.csv": table(points, line=np.repeat([10, 20, 9010], len(along)), altitude=500)}
    assert run(tmp_path, files, products=["report"]).crossings.line.tolist() == ["10", "20"]


@pytest.mark.parametrize(
    "out",
    [[(9020,)], [(30,)], [(9010,), (9030,)], [(20,), (30,), (40,), (50,)], [(9020, 0, 0.5)], [(9010,), (60,)]],
    ids=str,
)
def test_the_line_that_is_out_is_blamed_and_not_its_partners(tmp_path, out):
    altitude = ALTITUDE + sum(25 * (1 if where[0] > 9000 else -1) * during(*where) for where in out)
    result = survey(tmp_path, {"crossing": {"limit_m": 15}}, altitude=altitude)
    assert {line for _, line in found_in(result)} == {str(where[0]) for where in out}
    assert set(result.reflights.line) == {str(where[0]) for where in out}


def test_crossings_without_altitudes_are_no_pass(tmp_path):
    limit = {"crossing": {"limit_m": 15}}
    assert survey(tmp_path, limit, altitude=ALTITUDE).is_clean
    for columns, status in (
        ({}, "not checked"),
        ({"altitude": np.where(during(9020), -9999, ALTITUDE)}, "partly checked"),
    ):
        result = survey(tmp_path, limit, **columns)
        assert (result.summary["qc"]["checks"]["crossing"]["status"], result.is_clean) == (status, False)


def write_surface(path, above_m=0, crs="M34", west_m=3000):
    """The sloping terrain on 50 m cells, or on cells of degrees."""
    corner, (width, height) = CENTRE - west_m + 2500j, (50, 50)
    if crs == "WGS84":
        corner, (width, height) = complex(*convert(corner.real, corner.imag, "M34", crs)[:2]), (0.0007, 0.0005)
    cells = corner + width * (np.arange(130) + 0.5) - 1j * height * (np.arange(100)[:, None] + 0.5)
    east, north, _ = convert(cells.real, cells.imag, crs, "M34")
    placing = rasterio.Affine(width, 0, corner.real, 0, -height, corner.imag)
    code = {"M34": "EPSG:31283", "WGS84": "EPSG:4326"}[crs]
    with rasterio.open(path, "w", "GTiff", 130, 100, 1, code, placing, "float32", nodata=-9999) as dataset:
        dataset.write((terrain_m(east + 1j * north) + above_m).astype(np.float32), 1)


DRAPE = {"drape": {"surface": "drape.tif", "limit_m": 15, "over_m": 1000, "never_m": 40}}
CLEARANCE = {"clearance": {"nominal_m": 80, "limit_m": 15, "over_m": 1000}}


@pytest.mark.parametrize("crs", ["M34", "WGS84"])
def test_heights_over_a_drape_and_over_terrain(tmp_path, crs):
    write_surface(tmp_path / "drape.tif", 80, crs)
    write_surface(tmp_path / "dem.tif", 0, crs)
    altitude = ALTITUDE + 20 * during(20, 0.2, 0.7) + 20 * during(40, 0.2, 0.4) - 45 * during(60, 0.5, 0.53)
    result = survey(tmp_path, DRAPE | CLEARANCE, {"terrain": "dem.tif"}, altitude=altitude)
    assert found_in(result) == [("clearance", "20"), ("drape", "20"), ("drape", "60")]
    assert result.qc_findings.worst.tolist() == pytest.approx([100, 20, -45], abs=0.02)
    assert codes(result) == set()


def test_an_altimeter_comes_before_the_terrain_model(tmp_path):
    write_surface(tmp_path / "dem.tif", 500)
    assert survey(tmp_path, CLEARANCE, {"terrain": "dem.tif"}, altitude=ALTITUDE, radalt=80).is_clean


@pytest.mark.parametrize(("qc", "above_m"), [(DRAPE, 80), (CLEARANCE, 0)])
def test_a_constant_offset_is_warned_of_and_can_be_stated(tmp_path, qc, above_m):
    write_surface(tmp_path / "drape.tif", above_m)
    settings = {"terrain": "drape.tif"} if qc is CLEARANCE else {}
    assert warned(survey(tmp_path, qc, settings, altitude=ALTITUDE + 47), "about 47 m higher")
    assert survey(tmp_path, qc, settings | {"altitude_offset_m": 47}, altitude=ALTITUDE + 47).is_clean


def test_track_off_the_surface_is_unmeasured(tmp_path):
    write_surface(tmp_path / "drape.tif", 80, west_m=0)
    km = survey(tmp_path, DRAPE, altitude=ALTITUDE).summary["qc"]["kilometres"]
    assert km["unmeasured"] == pytest.approx(km["flown"] / 2, rel=0.03)


def test_a_surface_that_cannot_be_used_is_named(tmp_path):
    with pytest.raises(ConfigError, match=r"qc\.drape: the limits count from surface"):
        survey(tmp_path, {"drape": {"limit_m": 15}})
    (tmp_path / "drape.tif").write_text("no picture")
    with pytest.raises(InputError, match=r"drape\.tif: cannot be read as a GeoTIFF"):
        survey(tmp_path, DRAPE)


def test_satellites_and_dilution(tmp_path):
    qc = {"gnss": {"min_satellites": 5, "max_dop": 6, "over_m": 500}}
    satellites = 9 - 5 * (during(20, 0.3, 0.6) | during(30, 0.3, 0.4)) - 4 * during(40)
    result = survey(tmp_path, qc, nsats=satellites, PDOP=2 + 7 * during(50, 0.7) + 4 * during(60))
    assert found_in(result) == [("gnss", "20"), ("gnss", "50")]
    assert result.qc_findings.worst.tolist() == [4, 9]
    assert survey(tmp_path, qc, nsats=9).summary["qc"]["checks"]["gnss"]["status"] == "partly checked"


@pytest.mark.parametrize("with_plan", [True, False])
def test_heading(tmp_path, with_plan):
    lines = block(CENTRE, 40, 3, 6000, 400)
    flown = lines | {20: swerving(lines[20], 0.4, 0.6, 170, 0.11), 30: swerving(lines[30], 0.4, 0.6, 60, 0.04)}
    truth = fly(flown, list(lines), CENTRE - 5000, np.random.default_rng(0), wander_m=2)
    files = {"flight.csv": table(truth.points, line=truth.line), "plan.csv": planned(lines)}
    qc = {"heading": {"limit_deg": 10, "over_m": 500}}
    result = run(tmp_path, files, qc=qc, **{"planned_lines": "plan.csv"} if with_plan else {})
    assert found_in(result) == [("heading", "20")] * 2
    assert result.qc_findings.worst.tolist() == pytest.approx([14.4, 14.4], abs=1)


def test_heading_follows_a_curved_plan():
    lines = contours(CENTRE, 2, 6000, 200)
    truth = fly(lines, list(lines), CENTRE - 5000, np.random.default_rng(0), wander_m=2)
    fixes = pd.DataFrame({"fiducial": truth.seconds, "easting": truth.points.real, "northing": truth.points.imag})
    plan = {name: as_pairs(line) for name, line in lines.items()}
    assert flightpath.check_lines(fixes, plan, {"heading": {"limit_deg": 10}}, "M34").is_clean


def test_a_stuck_altitude_measures_no_drape(tmp_path):
    write_surface(tmp_path / "drape.tif", 80)
    altitude = np.where(during(9020, 0.2, 0.8), ALTITUDE[during(9020, 0.2, 0.8)][0], ALTITUDE)
    result = survey(tmp_path, {"drape": {"surface": "drape.tif", "limit_m": 60}}, altitude=altitude)
    assert result.summary["qc"]["checks"]["drape"]["status"] == "partly checked"
