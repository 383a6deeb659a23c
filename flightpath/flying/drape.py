"""The drape: the lowest smooth surface above the ground that is nowhere steeper than a given slope.

A cone of that slope is set on every cell, and the highest cone counts. Tops and hollows are then rounded.
"""

import math

import numpy as np

from flightpath._utils.arrays import Floats

# The slope is carried from cell to cell in these directions, as rows down and columns across. They are at most 11°
# apart, so the cones are round to within 0.5%.
_STEPS = [(down, across) for down in range(1, 6) for across in range(-5, 6) if math.gcd(down, across) == 1]
# Between the cell centres, the hollow where two cones meet is up to 3.8% steeper than they are. So the cones get only
# this share of the slope that is allowed.
_SLOPE_SHARE = 0.96
# Tops and hollows are rounded over the distance in which the slope rises by twice this. That costs up to 3 m of height.
ROUNDED_RISE_M = 1.0
_STRIP_ROWS = 256


def _carry_down(heights_m: Floats, down: int, across: int, drop_m: float) -> None:
    """Raise each cell to the one a step before it, less the drop. This works in place, from the first row on."""
    rows, columns = heights_m.shape
    if abs(across) >= columns:
        return
    sources = heights_m[:, max(-across, 0) : columns - max(across, 0)]
    targets = heights_m[:, max(across, 0) : columns - max(-across, 0)]
    for row in range(down, rows, down):
        block = targets[row : row + down]
        np.maximum(block, sources[row - down : row - down + len(block)] - drop_m, out=block)


def _set_cones(heights_m: Floats, cell_m: tuple[float, float], slope: float) -> None:
    row_m, column_m = cell_m
    for view in (heights_m, heights_m[::-1, ::-1]):
        _carry_down(view.T, 1, 0, slope * column_m)
        for down, across in _STEPS:
            _carry_down(view, down, across, slope * math.hypot(down * row_m, across * column_m))


def _round_off(heights_m: Floats, cell_m: tuple[float, float], slope: float) -> None:
    """A mean alone would lower the tops. After a maximum over the same cells, it lowers nothing."""
    from scipy import ndimage

    for axis, size_m in enumerate(cell_m):
        reach = min(max(1, int(ROUNDED_RISE_M / (slope * size_m))), heights_m.shape[axis])
        ndimage.maximum_filter1d(heights_m, 4 * reach + 1, axis, heights_m, "nearest")
        for _ in range(2):
            ndimage.uniform_filter1d(heights_m, 2 * reach + 1, axis, heights_m, "nearest")


def steepest_in_grid(heights_m: Floats, cell_m: tuple[float, float]) -> float:
    """The steepest slope in any direction. Between four cell centres, that is at one of the four corners.

    >>> steepest_in_grid(np.array([[0.0, 3.0], [4.0, 7.0]]), (10, 10))
    0.5
    """
    steepest = 0.0
    for row in range(0, len(heights_m) - 1, _STRIP_ROWS):
        strip = heights_m[row : row + _STRIP_ROWS + 1]
        down = np.abs(np.diff(strip, axis=0)) / cell_m[0]
        across = np.abs(np.diff(strip, axis=1)) / cell_m[1]
        squares = np.maximum(down[:, :-1], down[:, 1:]) ** 2 + np.maximum(across[:-1], across[1:]) ** 2
        steepest = max(steepest, math.sqrt(squares.max()))
    return steepest


def drape_over(ground_m: Floats, cell_m: tuple[float, float], clearance_m: float, max_slope: float) -> Floats:
    """The drape's altitude in each cell. `cell_m` is the distance between rows, and between columns.

    Cells with no ground raise no cone, and have no drape.
    """
    is_void = np.isnan(ground_m)
    drape_m = np.empty(ground_m.shape)
    slope = _SLOPE_SHARE * max_slope
    while True:
        drape_m[:] = ground_m
        drape_m[is_void] = -np.inf
        _set_cones(drape_m, cell_m, slope)
        _round_off(drape_m, cell_m, slope)
        steepest = steepest_in_grid(drape_m, cell_m)
        if steepest <= max_slope:
            break
        # Cells that are far from square make the cones less round.
        slope *= 0.995 * max_slope / steepest
    drape_m += clearance_m
    drape_m[is_void] = np.nan
    return drape_m
