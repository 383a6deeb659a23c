"""Ticks and labels of the fiducials on a sheet, thinned in an orderly way where they cannot all fit."""

from itertools import count

import numpy as np

from flightpath._utils.arrays import Points, unit
from flightpath.plan import symbols
from flightpath.plan.content import Fiducials
from flightpath.plan.labels import Labels, LabelSpace, Placed
from flightpath.plan.layout import Sheet
from flightpath.plan.scene import Scene

# The labels are thinned until this share of them finds room.
_PLACED_SHARE = 0.92
# The share of the flown area that labels may cover.
_CROWDED = 0.25
# It is much less for those that must stand on the lines.
_CROWDED_ON_LINES = 0.07
# The flown area is counted in squares of this size.
_AREA_CELL_MM = 12.0
# The length and side of a label's tick, and how far the label slides along the line; the best first.
_PLACES = [
    (way * tick_mm, shift)
    for tick_mm, shifts in ((symbols.TICK_MM, (0, 0.6, -0.6, 1.2, -1.2)), (0.55, (0, 0.6, -0.6)), (2.4, (0, 1, -1)))
    for shift in shifts
    for way in (1, -1)
]
# The paper that one digit of a label takes.
_DIGIT_MM2 = 2.6


def _sides(directions: Points) -> Points:
    """Labels keep to the upper side of a line, or else to its right."""
    side = 1j * unit(directions)
    return np.where((side * np.exp(-1j * np.radians(75))).real < 0, -side, side)


def _place(space: LabelSpace, fiducials: Fiducials) -> tuple[Labels, Placed]:
    texts = fiducials.texts.tolist()
    side = _sides(fiducials.directions)
    labels = Labels(texts, 5.5 if max(map(len, texts), default=0) <= 5 else 5.0)
    across = side * (labels.reach(side) + 0.25)
    slide = 1j * side * labels.reach(1j * side) * 0.85
    options = [np.sign(tick_mm) * across + tick_mm * side + shift * slide for tick_mm, shift in _PLACES]
    centres = fiducials.points[:, None] + np.column_stack(options)
    return labels, space.place(labels, centres, is_minor=~fiducials.on_line)


def label_fiducials(scene: Scene, space: LabelSpace, sheet: Sheet, flights: list[Fiducials]) -> tuple[int, int]:
    """Returns n, where one fiducial in n is labelled, and how many of those labels found no room.

    Those on lines come first and decide the thinning; those on turns and ferry take what room is left.
    """
    on_sheet = [flight.only(sheet.bounds.holds(flight.points)) for flight in flights]
    every = Fiducials(*(np.concatenate(column) for column in zip(*on_sheet, strict=True)))
    every = every._replace(points=sheet.to_page(every.points)).only(np.argsort(~every.on_line, kind="stable"))
    area_mm2 = len(np.unique(np.round(every.points[every.on_line] / _AREA_CELL_MM))) * _AREA_CELL_MM**2
    label_mm2 = _DIGIT_MM2 * max(map(len, every.texts[:200]), default=0)
    before = space.taken
    for factor in (step * 10**power for power in count() for step in (1, 2, 4)):
        chosen = every.only(every.multiple % factor == 0)
        is_last = chosen.on_line.sum() < 3 or factor > 10**8
        if is_last or chosen.on_line.sum() * label_mm2 <= _CROWDED * area_mm2:
            space.taken = before.copy()
            labels, placed = _place(space, chosen)
            is_placed = placed.option >= 0
            is_legible = (is_placed & placed.on_ink).sum() * label_mm2 <= _CROWDED_ON_LINES * area_mm2
            if is_last or (is_legible and is_placed[chosen.on_line].mean() >= _PLACED_SHARE):
                break
    space.keep(labels, placed, ["black" if flag else symbols.GREY_TEXT for flag in chosen.on_line])
    ticks = np.array(_PLACES)[placed.option.clip(0), 0] * _sides(chosen.directions)
    paths = np.column_stack([chosen.points - 0.33 * unit(ticks), chosen.points + ticks])
    scene.draw(list(paths), symbols.TICK, sheet.page.frame)
    return factor, int((~is_placed).sum())
