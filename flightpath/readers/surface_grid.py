"""A part of a terrain model in memory, on the model's own cells, so that no summit is lost by resampling."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from flightpath._utils.arrays import Flags, Floats, Points
from flightpath.errors import InputError
from flightpath.geodesy.ellipsoids import geodesic
from flightpath.readers.surfaces import RasterTile, Surface, apply_affine, opened_raster

# A drape needs about 25 bytes for each cell.
_MOST_CELLS = 50_000_000
# Coarse cells are divided, but into no more than this many in all.
_MOST_FINER_CELLS = 4_000_000
_STRIP_CELLS = 500_000
# An outline is taken into the model's system at this many points.
_OUTLINE_POINTS = 400


def _divided(cells_m: Floats, parts: int) -> Floats:
    """With further rows between the rows, on straight lines."""
    finer_m = np.empty(((len(cells_m) - 1) * parts + 1, cells_m.shape[1]), cells_m.dtype)
    finer_m[::parts] = cells_m
    for part in range(1, parts):
        finer_m[part::parts] = cells_m[:-1] + part / parts * np.diff(cells_m, axis=0)
    return finer_m


def _moved(tile: RasterTile, row: float, column: float, shape: tuple[int, ...], parts: tuple[int, int]) -> RasterTile:
    """A tile of another shape, whose corner is at this row and column, with each cell in parts down and across."""
    old = tile.transform
    x, y = apply_affine(old, column, row)
    down, across = parts
    transform = type(old)(old.a / across, old.b / down, x, old.d / across, old.e / down, y)
    return replace(tile, transform=transform, height=shape[0], width=shape[1])


def _outline(shape: Any) -> Points:
    return shapely.get_coordinates(shapely.segmentize(shape, shape.length / _OUTLINE_POINTS)) @ np.array([1, 1j])


@dataclass(frozen=True)
class HeightGrid:
    """`tile` says where the cells lie, in the system of one of the `surface`'s files. NaN is no height."""

    cells_m: Floats
    tile: RasterTile
    surface: Surface

    def _locate(self, points: Points) -> tuple[Floats, Floats]:
        return self.tile.locate(*self.surface.native(points, self.tile.system))[:2]

    def points_at(self, row: Floats, column: Floats) -> Points:
        """The centres of cells, in the survey's grid."""
        source, frame = self.tile.system, self.surface.frame
        x, y = apply_affine(self.tile.transform, column + 0.5, row + 0.5)
        return x + 1j * y if source.crs == frame.grid.crs else frame.to_grid(source, *source.unproject(x, y))

    def heights_m(self, points: Points) -> Floats:
        from scipy.ndimage import map_coordinates

        column, row = self._locate(points)
        return map_coordinates(self.cells_m, [row - 0.5, column - 0.5], float, order=1, cval=np.nan)

    @property
    def cell_m(self) -> tuple[float, float]:
        """The distance on the ground between rows and between columns, at the corner where it is least."""
        source, transform = self.tile.system, self.tile.transform
        column, row = np.array([[0, 1, 0, 1], [0, 0, 1, 1]]) * [[self.tile.width], [self.tile.height]]
        corners = source.unproject(*apply_affine(transform, column, row))
        down, across = (
            geodesic(*corners, *source.unproject(*apply_affine(transform, *next_cell)), source.datum.ellipsoid)[0]
            for next_cell in ((column, row + 1), (column + 1, row))
        )
        return float(down.min()), float(across.min())

    def covered_by(self, shape: Any) -> Flags:
        """Whether each cell touches a Shapely polygon of the survey's grid."""
        from rasterio import Affine
        from rasterio.features import geometry_mask

        dense = shapely.segmentize(shape, shape.length / _OUTLINE_POINTS)
        in_cells = shapely.transform(dense, lambda pairs: np.column_stack(self._locate(pairs @ [1, 1j])))
        return geometry_mask([in_cells], self.cells_m.shape, Affine.identity(), all_touched=True, invert=True)

    def finer(self, wanted_m: float) -> "HeightGrid":
        """The same surface in cells of about this size, or as near to it as is quick."""
        cell_m = self.cell_m
        wanted_m = max(wanted_m, math.sqrt(cell_m[0] * cell_m[1] * self.cells_m.size / _MOST_FINER_CELLS))
        down, across = (max(1, round(size_m / wanted_m)) for size_m in cell_m)
        if down == across == 1:
            return self
        cells_m = _divided(_divided(self.cells_m.T, across).T, down)
        # The first centre stays where it is.
        tile = _moved(self.tile, 0.5 - 0.5 / down, 0.5 - 0.5 / across, cells_m.shape, (down, across))
        return HeightGrid(cells_m, tile, self.surface)


def _first_tile_under(surface: Surface, shape: Any) -> tuple[RasterTile, range, range]:
    """The tile, and its rows and columns that hold the shape with a cell to spare. These may go on beyond it."""
    for tile, column, row, _ in surface.located(_outline(shape)):
        if column.min() < tile.width and column.max() > 0 and row.min() < tile.height and row.max() > 0:
            rows, columns = (range(math.floor(at.min()) - 1, math.ceil(at.max()) + 1) for at in (row, column))
            return tile, rows, columns
    raise InputError(f"{surface.name}: does not cover the area")


def read_grid(surface: Surface, shape: Any) -> HeightGrid:
    """The heights in a Shapely polygon of the survey's grid, and in the cells next to it."""
    from scipy.ndimage import maximum_filter

    tile, rows, columns = _first_tile_under(surface, shape)
    if len(rows) * len(columns) > _MOST_CELLS:
        raise InputError(
            f"{tile.path.name}: has {len(columns):,} × {len(rows):,} cells round the area, and a drape can have "
            f"{_MOST_CELLS:,}. Make the cells larger, as with gdalwarp -r max -tr"
        )
    placed = _moved(tile, rows.start, columns.start, (len(rows), len(columns)), (1, 1))
    grid = HeightGrid(np.full((len(rows), len(columns)), np.nan, np.float32), placed, surface)
    is_wanted = maximum_filter(grid.covered_by(shape), 3)

    left, right = max(columns.start, 0), min(columns.stop, tile.width)
    strip = _STRIP_CELLS // len(columns) + 1
    with opened_raster(tile.path) as dataset:
        for top in range(max(rows.start, 0), min(rows.stop, tile.height), strip):
            bottom = min(top + strip, rows.stop, tile.height)
            target = np.s_[top - rows.start : bottom - rows.start, left - columns.start : right - columns.start]
            grid.cells_m[target] = tile.window_m(dataset, (top, bottom), (left, right))
    for top in range(0, len(rows), strip) if len(surface.tiles) > 1 else ():
        row, column = np.nonzero(is_wanted[top : top + strip] & np.isnan(grid.cells_m[top : top + strip]))
        grid.cells_m[top + row, column] = surface.heights_m(grid.points_at(top + row, column))
    grid.cells_m[~is_wanted] = np.nan
    return grid
