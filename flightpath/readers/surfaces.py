"""Heights from a raster in one or more tiles: a terrain model, or the drape surface that was to be flown."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from flightpath._utils.arrays import Flags, Floats, Ints, Points, grouped, ranges
from flightpath._utils.file_names import expand
from flightpath._utils.units import is_foot, metres_in
from flightpath._utils.unpacking import load
from flightpath._utils.wording import first_few, needs_package
from flightpath.errors import ConfigError, FlightpathWarning, GeodesyError, InputError
from flightpath.flying.gaps import NO_GAPS_TAG, filled_gaps
from flightpath.geodesy.systems import System, native_angles, system
from flightpath.readers.formats import markup
from flightpath.survey.frame import Frame

# A file is read in squares of this many cells, and only where the aircraft flew.
_SQUARE = 512
# No land lies this low or this high, so such values are voids that the file does not declare.
_LOWEST_M = -900
_HIGHEST_M = 9900
_DEGREE_M = 111_200
# GDAL's driver for each ending, and the format's name. Any other file must be a GeoTIFF.
_DRIVERS = {".vrt": ("VRT", "a VRT"), ".hgt": ("SRTMHGT", "an SRTM tile"), ".hgt.zip": ("SRTMHGT", "an SRTM tile")}
_NO_UNIT = ("", "unknown", "unspecified", "none")
# The entry in a GeoTIFF's metadata by which we know a drape of our own.
DRAPE_TAG = "FLIGHTPATH_DRAPE"
# The four cells round a point, in steps of columns and rows from the upper left one.
_RIGHT = np.array([[0], [1], [0], [1]])
_DOWN = np.array([[0], [0], [1], [1]])


def _driver(path: Path) -> tuple[str, str]:
    name = path.name.lower()
    return next((own for ending, own in _DRIVERS.items() if name.endswith(ending)), ("GTiff", "a GeoTIFF"))


@contextmanager
def opened_raster(path: Path) -> Iterator[Any]:
    import rasterio

    driver, title = _driver(path)
    try:
        with rasterio.open(path, driver=driver) as dataset:
            yield dataset
    except rasterio.errors.RasterioError as error:
        raise InputError(f"{path.name}: cannot be read as {title}: {error}") from error


def apply_affine(matrix: Any, x: Floats | float, y: Floats | float) -> tuple[Floats, Floats]:
    return matrix.a * x + matrix.b * y + matrix.c, matrix.d * x + matrix.e * y + matrix.f


def _have_values(sources: Sequence[Path], crs: Any, x: Floats, y: Floats) -> Flags:
    """Whether any of the files has a value at each place, which is given in `crs`."""
    from rasterio.warp import transform

    has_value = np.zeros(len(x), bool)
    for path in sources:
        with opened_raster(path) as source:
            place = (x, y) if source.crs in (None, crs) else np.array(transform(crs, source.crs, x, y))
            column, row = np.floor(apply_affine(~source.transform, *place))
            is_on = (column >= 0) & (column < source.width) & (row >= 0) & (row < source.height)
            if is_on.any():
                column, row = column[is_on].astype(int), row[is_on].astype(int)
                mask = source.read_masks(1, window=((row.min(), row.max() + 1), (column.min(), column.max() + 1)))
                has_value[is_on] |= mask[row - row.min(), column - column.min()] > 0
    return has_value


@dataclass(frozen=True)
class RasterTile:
    """One file. `transform` leads from column and row, counted from its corner, to x and y in its system.

    `unit_m` is None if the file does not state its unit. `sources` are the files of a mosaic.
    """

    path: Path
    system: System
    transform: Any
    width: int
    height: int
    unit_m: float | None
    may_have_gaps: bool
    is_drape: bool
    is_picture: bool
    sources: Sequence[Path]
    _gaps_by_square: dict[tuple[int, int], Flags | None] = field(default_factory=dict, compare=False, repr=False)

    @property
    def may_be_in_feet(self) -> bool:
        return (
            self.unit_m is None and self.system.is_grid and is_foot(self.system.crs.axis_info[0].unit_conversion_factor)
        )

    def locate(self, x: Floats, y: Floats) -> tuple[Floats, Floats, Flags]:
        """Each place's column and row, and whether it is on the tile."""
        if not self.system.is_grid:
            # A file's longitudes may run on past 180°, so each is taken in the turn of the globe that the file is in.
            turn = 360 / native_angles(self.system.crs)[1]
            middle, _ = apply_affine(self.transform, self.width / 2, self.height / 2)
            x = x - turn * np.rint((x - middle) / turn)
        column, row = apply_affine(~self.transform, x, y)
        return column, row, (column >= 0) & (column <= self.width) & (row >= 0) & (row <= self.height)

    @property
    def _cell_m(self) -> float:
        """Roughly the distance between rows."""
        crs = self.system.crs
        unit_m = crs.axis_info[0].unit_conversion_factor if self.system.is_grid else native_angles(crs)[1] * _DEGREE_M
        return float(np.hypot(self.transform.b, self.transform.e) * unit_m)

    def _stored_m(self, dataset: Any, rows: tuple[int, int], columns: tuple[int, int]) -> Floats:
        values = dataset.read(1, window=(rows, columns), masked=True).astype(float).filled(np.nan)
        if self.sources and (values == 0).any():
            # A mosaic reads as 0 where none of its sources has a value.
            row, column = np.nonzero(values == 0)
            x, y = apply_affine(self.transform, column + columns[0] + 0.5, row + rows[0] + 0.5)
            is_gap = ~_have_values(self.sources, dataset.crs, x, y)
            values[row[is_gap], column[is_gap]] = np.nan
        heights_m = (values * dataset.scales[0] + dataset.offsets[0]) * (self.unit_m or 1.0)
        return np.where((heights_m > _LOWEST_M) & (heights_m < _HIGHEST_M), heights_m, np.nan)

    def _gaps_in_square(self, dataset: Any, top: int, left: int) -> Flags | None:
        """None if it has no gap. A flat patch may have its shore in the squares around, so these are read too."""
        for margin in (1, _SQUARE):
            rows = max(top - margin, 0), min(top + _SQUARE + margin, self.height)
            columns = max(left - margin, 0), min(left + _SQUARE + margin, self.width)
            heights_m = self._stored_m(dataset, rows, columns)
            is_gap = filled_gaps(heights_m, self._cell_m)[top - rows[0] :, left - columns[0] :][:_SQUARE, :_SQUARE]
            is_all_flat = np.fmin.reduce(heights_m, None) == np.fmax.reduce(heights_m, None)
            if not (is_gap.any() or is_all_flat):
                break
        return is_gap.copy() if is_gap.any() else None

    def window_m(self, dataset: Any, rows: tuple[int, int], columns: tuple[int, int]) -> Floats:
        """The heights in a range of rows and columns of the open file, NaN for voids and filled gaps."""
        heights_m = self._stored_m(dataset, rows, columns)
        if not self.may_have_gaps:
            return heights_m
        # Gaps are sought in fixed squares, so that a cell's height does not depend on the window that is asked for.
        for top, left in product(*(range(start - start % _SQUARE, stop, _SQUARE) for start, stop in (rows, columns))):
            if (top, left) not in self._gaps_by_square:
                self._gaps_by_square[top, left] = self._gaps_in_square(dataset, top, left)
            if (is_gap := self._gaps_by_square[top, left]) is not None:
                down, across = top - rows[0], left - columns[0]
                is_gap = is_gap[max(-down, 0) : rows[1] - top, max(-across, 0) : columns[1] - left]
                heights_m[max(down, 0) : down + _SQUARE, max(across, 0) : across + _SQUARE][is_gap] = np.nan
        return heights_m

    def cells_m(self, column: Ints, row: Ints) -> Floats:
        """The heights of cells, NaN for voids. Each column of the arrays holds cells that lie close together."""
        column = column.clip(0, self.width - 1)
        row = row.clip(0, self.height - 1)
        heights_m = np.empty(column.shape)
        squares = row[0] // _SQUARE * self.width + column[0] // _SQUARE
        with opened_raster(self.path) as dataset:
            for _, own in grouped(squares, np.arange(len(squares))):
                rows = row[:, own]
                columns = column[:, own]
                window = (int(rows.min()), int(rows.max()) + 1), (int(columns.min()), int(columns.max()) + 1)
                heights_m[:, own] = self.window_m(dataset, *window)[rows - window[0][0], columns - window[1][0]]
        return heights_m


@dataclass(frozen=True)
class Surface:
    """Where tiles overlap, the first that has a height counts."""

    tiles: list[RasterTile]
    frame: Frame

    @property
    def name(self) -> str:
        return first_few([tile.path.name for tile in self.tiles])

    @property
    def files(self) -> list[Path]:
        return [path for tile in self.tiles for path in (tile.path, *tile.sources)]

    @property
    def warnings(self) -> list[FlightpathWarning]:
        names = [tile.path.name for tile in self.tiles if tile.may_be_in_feet]
        text = (
            f"{first_few(names)}: the grid is in feet and the band has no unit, so the heights may be in feet too. "
            "They are read as metres. State the unit, as with gdal_edit -units ft"
        )
        return [FlightpathWarning("raster-unit", text)] if names else []

    def native(self, points: Points, source: System) -> tuple[Floats, Floats]:
        """Points of the survey's grid as x and y in a tile's system."""
        if source.crs == self.frame.grid.crs:
            return points.real, points.imag
        latitude, longitude = self.frame.operation(source.datum).reversed()(*self.frame.geographic(points))
        if source.is_grid:
            return source.project(latitude, longitude)
        meridian_deg, unit_deg = native_angles(source.crs)
        return (longitude - meridian_deg) / unit_deg, latitude / unit_deg

    def _beyond_m(self, tile: RasterTile, column: Ints, row: Ints) -> Floats:
        """The heights of cells just off a tile, from the tiles next to it; NaN where there is none."""
        x, y = apply_affine(tile.transform, column + 0.5, row + 0.5)
        heights_m = np.full(len(x), np.nan)
        for other in self.tiles:
            if other.system is tile.system:
                its_column, its_row, is_on = other.locate(x, y)
                is_on &= np.isnan(heights_m)
                if is_on.any():
                    heights_m[is_on] = other.cells_m(*np.array([[its_column[is_on]], [its_row[is_on]]], int))[0]
        return heights_m

    def _between_centres_m(self, tile: RasterTile, column: Floats, row: Floats) -> Floats:
        """Bilinear between four cells; NaN if one that counts is void. At the model's edge, the last cell holds."""
        left, across = np.divmod(column - 0.5, 1)
        top, down = np.divmod(row - 0.5, 1)
        columns = left.astype(np.int64) + _RIGHT
        rows = top.astype(np.int64) + _DOWN
        cells_m = tile.cells_m(columns, rows)
        is_off = (columns < 0) | (columns >= tile.width) | (rows < 0) | (rows >= tile.height)
        if is_off.any():
            beyond_m = self._beyond_m(tile, columns[is_off], rows[is_off])
            cells_m[is_off] = np.where(np.isnan(beyond_m), cells_m[is_off], beyond_m)
        weights = np.where(_RIGHT, across, 1 - across) * np.where(_DOWN, down, 1 - down)
        return np.where(weights > 0, weights * cells_m, 0).sum(0)

    def located(self, points: Points) -> Iterator[tuple[RasterTile, Floats, Floats, Flags]]:
        """Each tile, with the column and row of each point, and whether that is on the tile."""
        systems = {tile.system.name: tile.system for tile in self.tiles}
        places = {name: self.native(points, source) for name, source in systems.items()}
        return ((tile, *tile.locate(*places[tile.system.name])) for tile in self.tiles)

    def cell_borders_m(self, points: Points, along_m: Floats) -> Floats:
        """Where a path crosses a row or column of cell centres, or the edge of a cell. `along_m` is at its points."""
        borders_m = [np.zeros(0)]
        for _, column, row, is_on in self.located(points):
            links = np.flatnonzero(is_on[:-1] | is_on[1:])
            for halves in (2 * column, 2 * row):
                low, high = np.floor(np.sort([halves[links], halves[links + 1]], axis=0)).astype(int) + 1
                link = links.repeat(high - low)
                share = (ranges(low, high) - halves[link]) / (halves[link + 1] - halves[link])
                borders_m.append(along_m[link] + share * (along_m[link + 1] - along_m[link]))
        return np.concatenate(borders_m)

    def heights_m(self, points: Points) -> Floats:
        """The height under each point of the survey's grid; NaN off the model and in its voids."""
        heights_m = np.full(len(points), np.nan)
        for tile, column, row, is_on in self.located(points):
            is_on &= np.isnan(heights_m)
            if is_on.any():
                heights_m[is_on] = self._between_centres_m(tile, column[is_on], row[is_on])
        return heights_m


def _mosaic_sources(path: Path) -> list[Path]:
    """The files that a VRT is made of. GDAL would fetch them from anywhere, so each must be a file on disk."""
    sources: list[Path] = []
    is_relative = False

    def start(tag: str, attributes: dict[str, str], row: int) -> None:
        nonlocal is_relative
        is_relative = any(key.lower() == "relativetovrt" and value == "1" for key, value in attributes.items())

    def end(tag: str, text: str) -> None:
        if tag in ("sourcefilename", "sourcedataset"):
            source = path.parent / text if is_relative else Path(text)
            if not source.is_file() or _driver(source)[0] == "VRT":
                raise InputError(f'{path.name}: its source "{text[:100]}" is not a GeoTIFF or SRTM file on this disk')
            sources.append(source)

    markup.Walker(path.name, start, end).feed(load(path).content.lstrip(), is_last=True)
    return list(dict.fromkeys(sources))


def _stated_unit_m(path: Path) -> float | None:
    with opened_raster(path) as dataset:
        unit = (dataset.units[0] or "").strip()
    if unit.lower() in _NO_UNIT:
        return None
    size_m = metres_in(unit)
    if size_m is None:
        raise InputError(
            f'{path.name}: its heights are in "{unit[:40]}", which is not a known unit of length. '
            "Set the band's unit to m, dm, cm, mm, km, ft or US survey foot"
        )
    return size_m


def _unit_m(path: Path, sources: Sequence[Path]) -> float | None:
    """A VRT often omits the unit of its sources."""
    of_sources = [_stated_unit_m(source) for source in sources]
    own = _stated_unit_m(path)
    if own is None and len({size_m or 1.0 for size_m in of_sources}) > 1:
        raise InputError(f"{path.name}: its sources have different units of height; list them in place of the VRT")
    return own or next(filter(None, of_sources), None)


def _open_tile(path: Path, frame: Frame) -> RasterTile:
    sources = _mosaic_sources(path) if _driver(path)[0] == "VRT" else []
    unit_m = _unit_m(path, sources)
    with opened_raster(path) as dataset:
        if dataset.crs is None:
            raise InputError(f"{path.name}: has no coordinate system, so it cannot be placed")
        try:
            source = system(dataset.crs.to_wkt())
            frame.operation(source.datum)  # refuses a ballpark shift
        except GeodesyError as error:
            raise InputError(f"{path.name}: {error}") from error
        return RasterTile(
            path=path,
            system=source,
            transform=dataset.transform,
            width=dataset.width,
            height=dataset.height,
            unit_m=unit_m,
            may_have_gaps=dataset.tags().get(NO_GAPS_TAG, "").upper() != "YES",
            is_drape=DRAPE_TAG in dataset.tags(),
            is_picture=dataset.dtypes[0] == "uint8",
            sources=sources,
        )


def open_surface(patterns: Sequence[str], frame: Frame, key: str) -> Surface:
    """`patterns` are files or wildcards, and `key` is the config's key that names them."""
    try:
        import rasterio  # noqa: F401
    except ImportError as error:
        name = Path(patterns[0]).name
        raise ConfigError(f"{key}: {name} {needs_package('rasterio')}") from error
    tiles = []
    for pattern in patterns:
        paths = expand(pattern)
        if not paths:
            raise InputError(f"{pattern}: there is no such file")
        tiles += [_open_tile(path, frame) for path in paths]
    if key == "terrain" and (drapes := [tile.path.name for tile in tiles if tile.is_drape]):
        raise InputError(f"{drapes[0]}: is a drape that flightpath wrote, and not a terrain model")
    return Surface(tiles, frame)
