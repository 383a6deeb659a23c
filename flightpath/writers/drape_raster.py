"""A drape as a GeoTIFF, in the coordinate system of its terrain model."""

from pathlib import Path

import numpy as np

from flightpath.readers.surface_grid import HeightGrid
from flightpath.readers.surfaces import DRAPE_TAG, opened_raster

_NO_DATA = -9999.0


def write_drape(drape: HeightGrid, path: Path, description: str) -> None:
    import rasterio

    tile = drape.tile
    with opened_raster(tile.path) as terrain:
        crs = terrain.crs
    cells_m = np.nan_to_num(drape.cells_m.astype(np.float32), copy=False, nan=_NO_DATA)
    packing = {"tiled": True, "compress": "deflate", "predictor": 3, "zlevel": 1}
    with rasterio.open(
        path, "w", "GTiff", tile.width, tile.height, 1, crs, tile.transform, "float32", _NO_DATA, **packing
    ) as file:
        file.write(cells_m, 1)
        file.units = ["m"]
        file.update_tags(**{DRAPE_TAG: description})
