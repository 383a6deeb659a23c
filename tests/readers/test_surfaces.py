"""Simulated terrain, a tilted plane, in each form that it may come in."""

import zipfile

import numpy as np
import pytest

from flightpath import InputError
from flightpath.geodesy.systems import system
from flightpath.readers.surfaces import open_surface
from flightpath.survey.frame import Frame
from tests.surveys import run

rasterio = pytest.importorskip("rasterio")
CELL_DEG = 0.001


def ground_m(longitude, latitude, meridian=15):
    return 500 + 4000 * ((longitude - meridian + 180) % 360 - 180) + 2000 * (latitude - 47)


def write_tile(path, west, meridian=15, unit=None, unit_m=1.0, columns=50):
    longitude, latitude = west + CELL_DEG * (np.arange(columns) + 0.5), 47.1 - CELL_DEG * (np.arange(100) + 0.5)
    placing = rasterio.Affine(CELL_DEG, 0, west, 0, -CELL_DEG, 47.1)
    with rasterio.open(path, "w", "GTiff", columns, 100, 1, "EPSG:4326", placing, "float64") as dataset:
        dataset.write(ground_m(longitude, latitude[:, None], meridian) / unit_m, 1)
        dataset.units = [unit]


def write_vrt(path, *sources):
    parts = [
        f'<SimpleSource><SourceFilename relativeToVRT="1">{name}</SourceFilename>'
        f'<SrcRect xOff="0" yOff="0" xSize="50" ySize="100"/><DstRect xOff="{50 * k}" yOff="0" xSize="50" ySize="100"/>'
        "</SimpleSource>"
        for k, name in enumerate(sources)
    ]
    path.write_text(
        '<VRTDataset rasterXSize="100" rasterYSize="100"><SRS>EPSG:4326</SRS>'
        "<GeoTransform>14.95, 0.001, 0, 47.1, 0, -0.001</GeoTransform>"
        f'<VRTRasterBand dataType="Float64" band="1">{"".join(parts)}</VRTRasterBand></VRTDataset>'
    )


def errors_m(*paths, meridian=15):
    """Along a track that crosses the meridian, with many fixes in each cell."""
    frame = Frame(system("UTM33N" if meridian == 15 else "UTM60N"), (47.05, meridian))
    longitude, latitude = meridian + np.linspace(-0.04, 0.04, 999), np.linspace(47.02, 47.08, 999)
    heights_m = open_surface(list(map(str, paths)), frame, "terrain").heights_m(
        frame.to_grid(system("WGS84"), latitude, longitude)
    )
    return np.abs(heights_m - ground_m(longitude, latitude, meridian))


@pytest.mark.parametrize("names", [["west.tif", "east.tif"], ["*.TIF"], ["both.vrt"]])
def test_tiles_have_no_seam(tmp_path, names):
    (folder := tmp_path / "New!").mkdir()
    write_tile(folder / "west.tif", 14.95, unit="dm", unit_m=0.1)
    write_tile(folder / "east.tif", 15, unit="dm", unit_m=0.1)
    write_vrt(folder / "both.vrt", "west.tif", "east.tif")
    assert errors_m(*(folder / name for name in names)).max() < 0.001


@pytest.mark.parametrize("wests", [[179.95], [-180.05], [179.95, -180]])
def test_across_180_degrees(tmp_path, wests):
    for west in wests:
        write_tile(tmp_path / f"{west}.tif", west, 180, columns=100 // len(wests))
    assert errors_m(tmp_path / "*.tif", meridian=180).max() < 0.001


def test_srtm_tiles_plain_and_zipped(tmp_path):
    steps = np.arange(1201) / 1200
    for west in (14, 15):
        heights_m = ground_m(west + steps, 48 - steps[:, None])
        heights_m.round().astype(">i2").tofile(tmp_path / f"N47E0{west}.hgt")
    with zipfile.ZipFile(tmp_path / "N47E015.hgt.zip", "w") as archive:
        archive.write(tmp_path / "N47E015.hgt", "N47E015.hgt")
    assert errors_m(tmp_path / "*.hgt").max() < 0.5
    assert errors_m(tmp_path / "N47E014.hgt", tmp_path / "*.zip").max() < 0.5


def test_a_void_is_filled_by_the_next_tile_and_otherwise_unknown(tmp_path):
    write_tile(tmp_path / "void.tif", 14.95, unit_m=-0.001, columns=100)
    write_tile(tmp_path / "west.tif", 14.95)
    found_m = errors_m(tmp_path / "void.tif", tmp_path / "west.tif")
    assert found_m[:490].max() < 0.001
    assert np.isnan(found_m[510:]).all()


@pytest.mark.parametrize(
    ("unit", "unit_m"),
    [("Metre", 1), ("m (MSL)", 1), ("km", 1000), ("cm", 0.01), ("international foot", 0.3048), ("us-ft", 1200 / 3937)],
)
def test_a_stated_unit_is_applied(tmp_path, unit, unit_m):
    write_tile(tmp_path / "t.tif", 14.95, unit=unit, unit_m=unit_m, columns=100)
    assert errors_m(tmp_path / "t.tif").max() < 0.0001


def test_what_cannot_be_trusted_is_refused_by_name(tmp_path):
    write_tile(tmp_path / "west.tif", 14.95, unit="fathom")
    with pytest.raises(InputError, match=r'west\.tif: its heights are in "fathom"'):
        errors_m(tmp_path / "west.tif")
    write_tile(tmp_path / "west.tif", 14.95, unit="ft")
    write_vrt(tmp_path / "both.vrt", "west.tif", "east.tif")
    with pytest.raises(InputError, match=r'both\.vrt: its source "east\.tif" is not'):
        errors_m(tmp_path / "both.vrt")
    write_tile(tmp_path / "east.tif", 15)
    with pytest.raises(InputError, match="different units"):
        errors_m(tmp_path / "both.vrt")


def test_a_survey_over_several_tiles(tmp_path):
    write_tile(tmp_path / "west.tif", 14.95)
    write_tile(tmp_path / "east.tif", 15)
    rows = [f"47.05,{lon:.5f},10,{ground_m(lon, 47.05) + 80:.2f}" for lon in np.linspace(14.97, 15.03, 121)]
    files = {"flight.csv": "\n".join(["lat,lon,line,altitude", *rows])}
    qc = {"clearance": {"nominal_m": 80, "never_m": 0.1}}
    result = run(tmp_path, files, crs="WGS84", terrain=["west.tif", "e*.tif"], qc=qc)
    assert result.is_clean
    assert result.summary["qc"]["checks"]["clearance"]["status"] == "passed"


def test_a_gap_in_a_mosaic_is_a_void_and_the_sea_is_not(tmp_path):
    write_tile(tmp_path / "sea.tif", 14.95, unit_m=np.inf)
    write_vrt(tmp_path / "mosaic.vrt", "sea.tif")
    frame = Frame(system("UTM33N"), (47.05, 15))
    points = frame.to_grid(system("WGS84"), np.array([47.05, 47.05]), np.array([14.97, 15.03]))
    heights_m = open_surface([str(tmp_path / "mosaic.vrt")], frame, "terrain").heights_m(points)
    assert heights_m[0] == 0
    assert np.isnan(heights_m[1])


@pytest.mark.parametrize(("fill_m", "no_data"), [(0, None), (0, -9999), (-99, -9999)])
@pytest.mark.parametrize("gap", [np.s_[500:530, 505:520], np.s_[700, 700], np.s_[:900, :900]])
def test_a_filled_gap_is_a_void_and_a_lake_is_not(tmp_path, fill_m, no_data, gap):
    """The largest gap is a missing tile in a corner, and holds a whole square of the reader."""
    row, column = np.mgrid[:1300, :1300]
    cells_m = np.maximum(300 + 0.2 * np.hypot(row - 1200, column - 1200), 310)
    cells_m[gap] = fill_m
    placing = rasterio.Affine(10, 0, 500_000, 0, -10, 5_220_000)
    with rasterio.open(
        tmp_path / "t.tif", "w", "GTiff", 1300, 1300, 1, "EPSG:32633", placing, "float64", no_data
    ) as file:
        file.write(cells_m, 1)
    surface = open_surface([str(tmp_path / "t.tif")], Frame(system("UTM33N"), (47.05, 15)), "terrain")
    heights_m = surface.heights_m(500_005 + 5_219_995j + np.arange(1300) * (10 - 10j))
    np.testing.assert_allclose(heights_m, np.where(cells_m == fill_m, np.nan, cells_m).diagonal())
