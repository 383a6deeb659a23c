"""The contours of a terrain model on a sheet."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Points
from flightpath.flying.model import HeightModel
from flightpath.plan.labels import Labels, LabelSpace
from flightpath.plan.layout import Sheet
from flightpath.plan.margin import round_length
from flightpath.plan.scene import Pen, Scene

CONTOUR = Pen(0.12, "#c9ae86")
_TEXT_COLOUR = "#8a6a3c"
_SAMPLE_MM = 0.8
_MOST_LEVELS = 16
# Where along a contour its height may stand, the best place first.
_LABEL_SHARES = np.array([0.5, 0.4, 0.6, 0.3, 0.7, 0.2, 0.8, 0.1, 0.9, 0.05, 0.95])


class Contours(NamedTuple):
    """The paths on the page for each height. There are none if the ground is level or unknown."""

    paths: dict[float, list[Points]]
    interval_m: float

    def draw(self, scene: Scene) -> None:
        scene.draw([path for paths in self.paths.values() for path in paths], CONTOUR)

    def label(self, space: LabelSpace) -> None:
        """Each height stands once, on its longest path, where it covers no line."""
        if not self.paths:
            return
        longest = [max(paths, key=len) for paths in self.paths.values()]
        options = np.array([path[(_LABEL_SHARES * len(path)).astype(int)] for path in longest])
        labels = Labels([f"{level_m + 0.0:.0f}" for level_m in self.paths], 5.5, "italic")
        # They are placed as if they were larger, to keep them off arrowheads and wide lines.
        placed = space.place(replace(labels, size_pt=11), options, is_minor=np.ones(len(options), bool))
        # A label always lies on its own contour, so it needs a white backing.
        space.keep(labels, replace(placed, on_ink=np.ones(len(options), bool)), [_TEXT_COLOUR] * len(options))


def contours_on(sheet: Sheet, terrain: HeightModel | None) -> Contours:
    if terrain is None:
        return Contours({}, 0.0)
    from contourpy import contour_generator

    frame, bounds = sheet.page.frame, sheet.bounds
    east = np.linspace(bounds.left, bounds.right, int(frame.width / _SAMPLE_MM))
    north = np.linspace(bounds.bottom, bounds.top, int(frame.height / _SAMPLE_MM))
    ground_m = np.ma.masked_invalid(terrain.heights_m((east + 1j * north[:, None]).ravel()).reshape(len(north), -1))
    if not ground_m.count():
        return Contours({}, 0.0)
    low_m, high_m = round(ground_m.min(), 2), round(ground_m.max(), 2)
    interval_m = round_length(max((high_m - low_m) / _MOST_LEVELS, 1))
    generator = contour_generator(east, north, ground_m)
    paths = {
        level_m: [sheet.to_page(np.asarray(path) @ [1, 1j]) for path in generator.lines(level_m)]
        for level_m in interval_m * np.arange(low_m // interval_m + 1, np.ceil(high_m / interval_m))
    }
    return Contours({level_m: of_level for level_m, of_level in paths.items() if of_level}, interval_m)
