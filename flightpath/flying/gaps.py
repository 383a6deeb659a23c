"""Gaps in a raster of heights that were filled with a number, such as 0 or -99.

Water is dead flat too, but it has a shore. So a gap is a flat patch whose rim is a cliff nearly all the way round.
"""

import numpy as np

from flightpath._utils.arrays import Flags, Floats

# The data cannot tell a gap from water that has no shore. With this entry in its metadata, a file says which it is.
NO_GAPS_TAG = "FLIGHTPATH_NO_GAPS"
GAP_ADVICE = (
    "A dead-flat patch with cliffs all round counts as a void. "
    f"If it is water, mark the file, as with gdal_edit -mo {NO_GAPS_TAG}=YES"
)
# A cliff rises from one cell to the next by more than 45°, and by more than most banks, walls and trees do.
_LOWEST_CLIFF_M = 20.0
# A little of a gap's rim may lie in low ground.
_CLIFF_SHARE = 0.9
# The cells that have a neighbour on one side, and those neighbours.
_SIDES = [
    (np.s_[1:, :], np.s_[:-1, :]),
    (np.s_[:-1, :], np.s_[1:, :]),
    (np.s_[:, 1:], np.s_[:, :-1]),
    (np.s_[:, :-1], np.s_[:, 1:]),
]


def filled_gaps(heights_m: Floats, cell_m: float) -> Flags:
    """Whether each cell lies in a gap. Voids and the edge of the array are no part of a rim.

    >>> filled_gaps(np.array([[400.0, 0, 0, 410, 400, 400, 402]]), 10).astype(int)
    array([[0, 1, 1, 0, 0, 0, 0]])
    """
    from scipy.ndimage import label

    # Two neighbours that both have no lower neighbour are at one height, so each of these patches is dead flat.
    is_known = ~np.isnan(heights_m)
    is_floor = is_known.copy()
    for cells, neighbours in _SIDES:
        is_floor[cells] &= ~(heights_m[neighbours] < heights_m[cells])
    patches, count = label(is_floor)
    rim_cells, cliff_cells = np.zeros((2, count + 1))
    for cells, neighbours in _SIDES:
        is_at_rim = is_floor[cells] & is_known[neighbours] & ~is_floor[neighbours]
        rise_m = heights_m[neighbours][is_at_rim] - heights_m[cells][is_at_rim]
        rim_cells += np.bincount(patches[cells][is_at_rim], minlength=count + 1)
        cliff_cells += np.bincount(patches[cells][is_at_rim], rise_m > max(_LOWEST_CLIFF_M, cell_m), count + 1)
    return (cliff_cells > _CLIFF_SHARE * rim_cells)[patches]
