import numpy as np
import pandas as pd
import pytest
from pyproj import Transformer

from flightpath import GeodesyError
from flightpath.geodesy import convert, decode_mgrs
from flightpath.geodesy.datums import datum_operation
from flightpath.geodesy.systems import default_grid, system
from flightpath.plan.words import OPERATION_WORDS


@pytest.mark.parametrize(
    ("datum", "reference", "grid", "expected", "tolerance_m"),
    [
        ("gba1987", "33UXP02094053", "M34", (3_028.517, 5_341_105.066), 0.002),
        ("gba1987", "33TUM89547728", "M31", (16_874.080, 5_177_734.207), 0.002),
        ("ED50", "33UXP02094053", "M34", (3_050.49, 5_341_072.36), 0.006),
        ("ED50", "33TUM89547728", "M31", (16_856.16, 5_177_685.58), 0.006),
        ("WGS84", "33UXP02094053", "M34", (3_129.76, 5_341_270.28), 0.006),
        ("WGS84", "33TUM89547728", "M31", (16_926.45, 5_177_885.37), 0.006),
    ],
)
def test_the_three_tape_datums(datum, reference, grid, expected, tolerance_m):
    source = system(datum)
    latitude, longitude = decode_mgrs([reference]).geographic(source.datum.ellipsoid, source.mgrs_digits)
    east, north, _ = convert(longitude, latitude, datum, grid)
    assert (east[0], north[0]) == pytest.approx(expected, abs=tolerance_m)


@pytest.mark.realdata
@pytest.mark.parametrize(("use_grid", "tolerance_m"), [(False, 0.6), (True, 0.07)])
def test_bev_points(shared, use_grid, tolerance_m):
    points = pd.read_csv(shared / "data/geodesy/BEV-reference-coordinates.csv", sep=";", decimal=",")
    grid_file = shared / "data/geodesy/at_bev_AT_GIS_GRID.tif" if use_grid else None
    east, north, _ = convert(points.LAM_GRS, points.PHI_GRS, "ETRS89", "M34", grid_file=grid_file)
    assert np.hypot(east - points.Y_GEBR, north - points.X_GEBR).max() < tolerance_m


@pytest.mark.realdata
def test_a_grid_file_is_refused_off_its_area_and_for_other_datums(shared):
    grid_file = shared / "data/geodesy/at_bev_AT_GIS_GRID.tif"
    with pytest.raises(GeodesyError, match="does not reach"):
        convert(9.0, 52.0, "ETRS89", "GK3", grid_file=grid_file)
    with pytest.raises(GeodesyError, match="other datums"):
        convert(14.0, 47.5, "WGS84", "EPSG:23033", grid_file=grid_file)


def test_a_straight_line_in_carinthia_does_not_jump():
    _, north, _ = convert(np.full(2000, 14.3), np.linspace(46.3, 47.0, 2000), "ETRS89", "M31")
    assert np.abs(np.diff(north, 2)).max() < 0.001


def test_ballpark_operations_are_refused():
    with pytest.raises(GeodesyError, match="ballpark"):
        convert(133.0, -12.0, "ED50", "EPSG:32753")


def test_a_named_operation_is_used():
    usual, named = convert(14, 47, "ED50", "M31"), convert(14, 47, "ED50", "M31", operation="EPSG:1133")
    assert "EPSG:1134" in usual.operation.name
    assert "EPSG:1133" in named.operation.name
    assert 1 < np.hypot(usual.easting - named.easting, usual.northing - named.northing) < 20
    with pytest.raises(GeodesyError, match="does not lead"):
        convert(14, 47, "WGS84", "M31", operation="EPSG:1133")


@pytest.mark.parametrize(
    ("target", "longitude", "latitude"),
    [
        ("EPSG:31256", 16, 48),
        ("EPSG:31258", 13.5, 47.5),
        ("EPSG:3071", -88, 44),
        ("EPSG:2056", 8, 47),
        ("EPSG:27572", 2.5, 47),  # grads from Paris
        ("EPSG:2263", -74, 40.7),  # feet
        ("EPSG:3031", 20, -78),
        ("+proj=tmerc +lon_0=15 +ellps=bessel +towgs84=577,90,463", 15.2, 47),
    ],
)
def test_other_systems_agree_with_proj(target, longitude, latitude):
    expected = Transformer.from_crs(4326, target, always_xy=True).transform(longitude, latitude)
    east, north, _ = convert(longitude, latitude, "WGS84", target)
    assert (east, north) == pytest.approx(expected, abs=0.01)
    assert convert(east, north, target, "WGS84")[:2] == pytest.approx((longitude, latitude), abs=1e-7)


@pytest.mark.parametrize("name", ["M35", "Austria", "EPSG:999999", "EPSG:4978", "UTM61N", ""])
def test_unknown_names(name):
    with pytest.raises(GeodesyError):
        system(name)


@pytest.mark.parametrize(
    ("place", "grid"),
    [
        ((47.5, 9.75), "M28"),
        ((48.5, 14.5), "M31"),
        ((47.3, 16.4), "M34"),
        ((48.14, 11.58), "UTM32N"),
        ((-12.7, 132.9), "UTM53S"),
    ],
)
def test_default_grid(place, grid):
    assert default_grid(*place, system("WGS84").datum) == grid


def test_an_operation_is_named_in_the_plans_language():
    operation = datum_operation(system("gba1987").datum, system("WGS84").datum, (48.2, 16.4))
    backwards = datum_operation(system("WGS84").datum, system("M34").datum, (48.2, 16.4))
    assert operation.name.startswith("gba1987: no datum shift, then ")
    assert operation.name_in(OPERATION_WORDS["de"]).startswith("gba1987: ohne Datumsübergang, dann ")
    assert backwards.name_in(OPERATION_WORDS["de"]) == "Umkehrung von EPSG:1618 MGI to WGS 84 (3)"
