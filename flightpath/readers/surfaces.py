"""Heights from a GeoTIFF: a terrain model, or the drape surface that was to be flown."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from flightpath._utils.arrays import Floats, Points, grouped
from flightpath.errors import ConfigError, GeodesyError, InputError
from flightpath.geodesy.systems import System, native_angles, system
from flightpath.survey.frame import Frame

# The file is read in squares of this many cells, and only where the aircraft flew.
_TILE = 512
_FOOT_M = 0.3048


def _in_metres(dataset: Any, values: Floats) -> Floats:
    is_feet = (dataset.units[0] or "").strip().lower().startswith(("ft", "foot", "feet", "us survey f"))
    heights_m = (values * dataset.scales[0] + dataset.offsets[0]) * (_FOOT_M if is_feet else 1.0)
    # No land lies this low or high, so these are voids that the file does not declare.
    return np.where((heights_m > -900) & (heights_m < 9900), heights_m, np.nan)


def _bilinear(dataset: Any, column: Floats, row: Floats) -> Floats:
    """Between the centres of four cells, which are at whole numbers here; NaN if one that counts is void."""
    column, row = column.clip(0, dataset.width - 1), row.clip(0, dataset.height - 1)
    left, top = int(column.min()), int(row.min())
    window = (top, min(int(row.max()) + 2, dataset.height)), (left, min(int(column.max()) + 2, dataset.width))
    cells = _in_metres(dataset, dataset.read(1, window=window, masked=True).astype(float).filled(np.nan))
    (j, across), (k, down) = np.divmod(column - left, 1), np.divmod(row - top, 1)
    return sum(
        cells[(k + (down > 0) * below).astype(int), (j + (across > 0) * right).astype(int)]
        * (down if below else 1 - down)
        * (across if right else 1 - across)
        for below in (0, 1)
        for right in (0, 1)
    ) + np.zeros(len(column))


@dataclass(frozen=True)
class Surface:
    path: Path
    frame: Frame
    system: System

    def _native(self, points: Points) -> tuple[Floats, Floats]:
        if self.system.crs == self.frame.grid.crs:
            return points.real, points.imag
        latitude, longitude = self.frame.operation(self.system.datum).reversed()(*self.frame.geographic(points))
        if self.system.is_grid:
            return self.system.project(latitude, longitude)
        meridian_deg, unit_deg = native_angles(self.system.crs)
        return (longitude - meridian_deg) / unit_deg, latitude / unit_deg

    def heights_m(self, points: Points) -> Floats:
        """The height under each point of the survey's grid; NaN off the model and in its voids."""
        import rasterio

        heights_m, (x, y) = np.full(len(points), np.nan), self._native(points)
        try:
            with rasterio.open(self.path, driver="GTiff") as dataset:
                to_cells = ~dataset.transform
                column, row = to_cells.a * x + to_cells.b * y + to_cells.c, to_cells.d * x + to_cells.e * y + to_cells.f
                inside = np.flatnonzero(
                    (column >= 0) & (column <= dataset.width) & (row >= 0) & (row <= dataset.height)
                )
                tiles = (row[inside] // _TILE * dataset.width + column[inside] // _TILE).astype(np.int64)
                for _, own in grouped(tiles, inside):
                    heights_m[own] = _bilinear(dataset, column[own] - 0.5, row[own] - 0.5)
        except rasterio.errors.RasterioError as error:
            raise InputError(f"{self.path.name}: cannot be read as a GeoTIFF: {error}") from error
        return heights_m


def open_surface(path: Path, frame: Frame, key: str) -> Surface:
    """`key` is the config's key that names the file."""
    try:
        import rasterio
    except ImportError as error:
        raise ConfigError(f'{key}: {path.name} needs rasterio; install it with pip install ".[raster]"') from error
    if not path.is_file():
        raise InputError(f"{path}: there is no such file")
    try:
        with rasterio.open(path, driver="GTiff") as dataset:
            if dataset.crs is None:
                raise InputError(f"{path.name}: has no coordinate system, so it cannot be placed")
            source = system(dataset.crs.to_wkt())
        frame.operation(source.datum)  # refuses a ballpark shift
    except rasterio.errors.RasterioError as error:
        raise InputError(f"{path.name}: cannot be read as a GeoTIFF: {error}") from error
    except GeodesyError as error:
        raise InputError(f"{path.name}: {error}") from error
    return Surface(path, frame, source)
