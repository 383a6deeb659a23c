"""The ground and the planned altitude along a line or a sortie, as a chart on a sheet."""

from collections.abc import Sequence

import numpy as np

from flightpath._utils.arrays import Floats, Points
from flightpath.flying.excess import FlightProfile
from flightpath.plan import symbols
from flightpath.plan.margin import round_length
from flightpath.plan.scene import Box, Pen, Scene, text_width_mm

GROUND = Pen(0.15, "#8a6a3c", fill="#e9dfcc")
NOMINAL = Pen(0.15, "#8a6a3c", dashes_mm=(0.8, 0.6), is_round=False)
ON_LINE = Pen(0.45)
_IN_TRANSIT = Pen(0.2, "#555555")
_TICK_MM = 0.8
# The least room for each label of an axis.
_ALTITUDE_LABEL_MM = 5.0
_DISTANCE_LABEL_MM = 11.0


def _ticks(low: float, high: float, every: float) -> Floats:
    return np.arange(np.ceil(low / every), np.floor(high / every) + 1) * every + 0.0


def draw_profile(
    scene: Scene,
    box: Box,
    profile: FlightProfile,
    nominal_m: float,
    size_pt: float,
    lines: Sequence[tuple[str, float, float]],
) -> None:
    """The axes are labelled outside the box. Each of the `lines` is a label, a start and an end along the profile."""
    along_m = profile.along_m
    low_m, high_m = np.nanmin(profile.ground_m), profile.altitude_m.max()
    low_m, high_m = low_m - 0.08 * (high_m - low_m), high_m + 0.2 * (high_m - low_m)

    def on_page(distance_m: Floats, altitude_m: Floats | float) -> Points:
        up = (altitude_m - low_m) / (high_m - low_m)
        return box.origin + box.width * distance_m / along_m[-1] + 1j * box.height * up

    for altitude_m in _ticks(low_m, high_m, round_length((high_m - low_m) * _ALTITUDE_LABEL_MM / box.height)):
        left, right = on_page(along_m[[0, -1]], altitude_m)
        scene.draw([[left - _TICK_MM, right]], symbols.GRID)
        scene.write(left - 1.5 * _TICK_MM - 0.13j * size_pt, f"{altitude_m:.0f}", size_pt, align=1)
    ticks_m = _ticks(0, along_m[-1], round_length(along_m[-1] * _DISTANCE_LABEL_MM / box.width))
    for tick_m, foot in zip(ticks_m, on_page(ticks_m, low_m), strict=True):
        scene.draw([[foot, foot - 1j * _TICK_MM]], symbols.RULE)
        text = f"{tick_m / 1000:g}" if tick_m else "0 km"
        if foot.real + text_width_mm(text, size_pt) / 2 < box.right + 1:
            scene.write(foot - 1j * (_TICK_MM + 0.38 * size_pt), text, size_pt, align=0.5)

    is_known = np.isfinite(profile.ground_m)
    ground = on_page(along_m[is_known], profile.ground_m[is_known])
    scene.draw([np.r_[box.origin, ground, box.origin + box.width, box.origin]], GROUND)
    scene.draw([on_page(along_m[is_known], profile.ground_m[is_known] + nominal_m)], NOMINAL)
    scene.draw([on_page(along_m, profile.altitude_m)], _IN_TRANSIT)
    free_from_mm = box.left
    for label, start_m, end_m in lines:
        stations_m = np.r_[start_m, along_m[(along_m > start_m) & (along_m < end_m)], end_m]
        path = on_page(stations_m, np.interp(stations_m, along_m, profile.altitude_m))
        scene.draw([path], ON_LINE)
        middle_mm, half_mm = (path[0].real + path[-1].real) / 2, text_width_mm(label, size_pt, "bold") / 2 + 0.4
        if label and middle_mm - half_mm > free_from_mm:
            scene.write(complex(middle_mm, box.top - 0.42 * size_pt), label, size_pt, "bold", align=0.5)
            free_from_mm = middle_mm + half_mm
    scene.draw([box.outline], symbols.RULE)
