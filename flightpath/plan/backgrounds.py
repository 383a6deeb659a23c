"""The user's own maps under the plan: vector layers, and scanned maps or hillshades."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from flightpath._utils.arrays import as_pairs, as_points
from flightpath._utils.unpacking import load, unpack
from flightpath._utils.wording import needs_package
from flightpath.errors import ConfigError, FlightpathWarning, InputError
from flightpath.geodesy.systems import system
from flightpath.plan.layout import Sheet
from flightpath.plan.scene import Dots, Pen, Picture, Scene
from flightpath.readers.formats.vectors import VectorLayer, read_layers
from flightpath.survey.frame import Frame

Background = Callable[[Scene, Sheet], None]

_PEN = Pen(0.18, "#b39b72")
_RASTER_DPI = 200
_RASTER_PIXELS = 5000
# How much of a raster's darkness is kept, so that the plan stays legible on it.
_STRENGTH = 0.55


def _vectors(layers: list[VectorLayer], frame: Frame) -> Background:
    shapes = []
    for layer in layers:
        source = system(layer.crs) if layer.crs else frame.grid
        parts = shapely.get_parts(shapely.get_parts(layer.geometries))
        parts = np.r_[parts[shapely.get_type_id(parts) != shapely.GeometryType.POLYGON], shapely.get_rings(parts)]
        pairs, owner = shapely.get_coordinates(parts, return_index=True)
        placed = frame.to_grid(source, *source.unproject(*pairs.T))
        parts = shapely.set_coordinates(parts.copy(), as_pairs(np.nan_to_num(placed)))
        shapes.append(np.delete(parts, owner[np.isnan(placed)]))
    geometries = np.concatenate([np.zeros(0, object), *shapes])

    def draw(scene: Scene, sheet: Sheet) -> None:
        parts = shapely.get_parts(shapely.intersection(geometries, shapely.box(*sheet.bounds)))
        paths = [sheet.to_page(as_points(*shapely.get_coordinates(part).T)) for part in parts if not part.is_empty]
        scene.draw([path for path in paths if len(path) > 1], _PEN)
        scene.items.append(Dots(np.array([path[0] for path in paths if len(path) == 1], complex), 0.9, _PEN.colour))

    return draw


def _colours(dataset: Any, bands: np.ma.MaskedArray) -> np.ndarray:
    """Rows, columns and RGB, from 0 to 1."""
    if dataset.colorinterp[0].name == "palette":
        palette = dataset.colormap(1)
        return np.array([palette.get(k, (255,) * 4)[:3] for k in range(max(palette) + 1)])[bands[0].filled(0)] / 255
    low = 0.0
    high = 255.0
    if bands.dtype != np.uint8:  # stretched by the whole file, so that all sheets match
        overview = dataset.read(1, out_shape=(min(dataset.height, 500), min(dataset.width, 500)), masked=True)
        low, high = np.nanpercentile(overview.compressed(), [1, 99])
    levels = np.nan_to_num((bands.filled(0).astype(np.float32) - low) / max(high - low, 1e-9), nan=1).clip(0, 1)
    return np.moveaxis(levels if len(levels) == 3 else levels[[0, 0, 0]], 0, -1)


def _raster(path: Path, frame: Frame) -> Background:
    try:
        import rasterio
        from rasterio.enums import Resampling
        from rasterio.vrt import WarpedVRT
    except ImportError as error:
        raise ConfigError(f"map.backgrounds: {path.name} {needs_package('rasterio')}") from error

    def draw(scene: Scene, sheet: Sheet) -> None:
        box = sheet.page.frame
        per_mm = min(_RASTER_DPI / 25.4, _RASTER_PIXELS / max(box.width, box.height))
        width = round(box.width * per_mm)
        height = round(box.height * per_mm)
        west, _, _, north = sheet.bounds
        placing = rasterio.Affine(sheet.bounds.width / width, 0, west, 0, -sheet.bounds.height / height, north)
        try:
            with rasterio.open(path, driver="GTiff") as dataset:
                if dataset.crs is None:
                    raise InputError(f"{path.name}: has no coordinate system, so it cannot be placed")
                frame.operation(system(dataset.crs.to_wkt()).datum)  # refuses a ballpark shift
                kinds = [kind.name for kind in dataset.colorinterp]
                with WarpedVRT(
                    dataset, crs=frame.grid.crs.to_wkt(), transform=placing, width=width, height=height,
                    resampling=Resampling.nearest if "palette" in kinds else Resampling.bilinear,
                    add_alpha="alpha" not in kinds,
                ) as warped:  # fmt: skip
                    bands = warped.read([1, 2, 3] if dataset.count >= 3 else [1], masked=True)
                    alpha = (warped.read(warped.count) > 0) & ~np.ma.getmaskarray(bands[0])
                pale = 255 - 255 * _STRENGTH * (1 - _colours(dataset, bands))
        except rasterio.errors.RasterioError as error:
            raise InputError(f"{path.name}: cannot be read as a GeoTIFF: {error}") from error
        if alpha.any():
            scene.items.append(Picture(np.dstack([pale.astype(np.uint8), alpha.astype(np.uint8) * 255]), box))

    return draw


def load_backgrounds(paths: list[Path], frame: Frame) -> tuple[list[Background], list[FlightpathWarning]]:
    """Rasters first, so that they do not hide the vectors."""
    rasters = [path for path in paths if path.suffix.lower() in (".tif", ".tiff")]
    vectors = {path: list(read_layers(path, unpack(load(path)))) for path in paths if path not in rasters}
    warnings = [
        FlightpathWarning(
            "background-crs", f"{path.name}: names no coordinate system, so it is taken to be in {frame.grid.name}"
        )
        for path, layers in vectors.items()
        if not all(layer.crs for layer in layers)
    ]
    backgrounds = [_raster(path, frame) for path in rasters]
    backgrounds += [_vectors(layers, frame) for layers in vectors.values()]
    return backgrounds, warnings
