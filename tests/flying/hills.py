"""Simulated terrain, and missions over it as other people's readers see them."""

import json
import warnings
from typing import NamedTuple

import numpy as np
import pyproj
import pytest
import shapely
from pymavlink import mavwp
from scipy.ndimage import gaussian_filter, map_coordinates

import flightpath

rasterio = pytest.importorskip("rasterio")
GRID = "EPSG:32633"
ORIGIN = 570_000 + 5_262_000j
BLOCK = shapely.box(0, 0, 800, 500)


def convert(source, target, x, y):
    return pyproj.Transformer.from_crs(source, target, always_xy=True).transform(x, y)


def write_terrain(path, height_m, cell_m=20, crs=GRID, unit=None, kind="float32"):
    """`height_m` is a function of places east and north of the origin. The model reaches 1 km beyond the block."""
    left, top = convert(GRID, crs, ORIGIN.real - 1000, ORIGIN.imag + 1500)
    right, bottom = convert(GRID, crs, ORIGIN.real + 1800, ORIGIN.imag - 1000)
    columns, rows = int(2800 / cell_m), int(2500 / cell_m)
    placing = rasterio.Affine((right - left) / columns, 0, left, 0, (bottom - top) / rows, top)
    east, north = convert(
        crs,
        GRID,
        *np.meshgrid(left + placing.a * (np.arange(columns) + 0.5), top + placing.e * (np.arange(rows) + 0.5)),
    )
    with rasterio.open(path, "w", "GTiff", columns, rows, 1, crs, placing, kind) as file:
        file.write(height_m(east + 1j * north - ORIGIN).astype(kind), 1)
        file.units = [unit]
    return path


def hill(places):
    return 600 + 120 * np.exp(-((np.abs(places - (400 + 250j)) / 200) ** 2))


def rough(rng):
    """Hills with crags, a few needles of one cell, and a cliff."""

    def height_m(places):
        hills = gaussian_filter(rng.normal(size=places.shape), 6)
        needles = 80 * (rng.random(places.shape) < 0.005)
        cliff = 60 * ((places * np.exp(1j * rng.uniform(0, 1))).real > 300)
        return 900 + 50 * hills / hills.std() + rng.normal(0, 2, places.shape) + needles + cliff

    return height_m


def heights_in(path, places):
    """Between the cell centres of a raster."""
    with rasterio.open(path) as file:
        x, y = convert(GRID, file.crs, (ORIGIN + places).real, (ORIGIN + places).imag)
        column, row = (x - file.bounds.left) / file.res[0], (file.bounds.top - y) / file.res[1]
        return map_coordinates(
            file.read(1, masked=True).astype(float).filled(np.nan), [row - 0.5, column - 0.5], order=1
        )


def lay_out(area=BLOCK, spacing=100, home=None, **settings):
    """The table, with each row's place from the origin as `point`, and the codes of the warnings."""
    shape = shapely.transform(area, lambda pairs: pairs + np.array([ORIGIN.real, ORIGIN.imag]))
    home = None if home is None else ((ORIGIN + home).real, (ORIGIN + home).imag)
    with warnings.catch_warnings(record=True) as issued:
        warnings.simplefilter("always", flightpath.FlightpathWarning)
        table = flightpath.lay_out(shape, spacing, crs=GRID, home=home, **{"azimuth": 90} | settings)
    codes = {one.message.code for one in issued if one.category is flightpath.FlightpathWarning}
    return table.assign(point=table.easting + 1j * table.northing - ORIGIN), codes


def as_line(points):
    return shapely.linestrings(np.real(points), np.imag(points))


def along(points, values, step_m=0.5, with_corners=True):
    """Places and values at short steps along a path, and perhaps at its corners."""
    along_m = np.r_[0, np.abs(np.diff(points)).cumsum()]
    steps_m = np.union1d(along_m if with_corners else [], np.arange(0, along_m[-1], step_m))
    return np.interp(steps_m, along_m, points), np.interp(steps_m, along_m, values)


class Flown(NamedTuple):
    """A mission without its item 0. `heights_m` are above the take-off point."""

    commands: list
    points: np.ndarray
    heights_m: np.ndarray
    length_m: float

    def clearances_m(self, terrain):
        places, heights_m = along(self.points, self.heights_m)
        return heights_in(terrain, self.points[:1]) + heights_m - heights_in(terrain, places)


def read_mission(path):
    if path.suffix == ".plan":
        items = json.loads(path.read_text())["mission"]["items"]
        rows = [(item["command"], item["frame"], *item["params"][4:]) for item in items]
    else:
        loader = mavwp.MAVWPLoader()
        loader.load(str(path))
        rows = [(item.command, item.frame, item.x, item.y, item.z) for item in loader.wpoints[1:]]
    commands, frames, latitude, longitude, heights_m = np.array(rows).T
    assert set(frames) == {3}
    east, north = convert("EPSG:4326", GRID, longitude, latitude)
    length_m = pyproj.Geod(ellps="WGS84").line_length(longitude, latitude)
    return Flown(commands.tolist(), east + 1j * north - ORIGIN, heights_m, length_m)
