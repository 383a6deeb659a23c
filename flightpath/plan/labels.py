"""Put labels where they cover no other label, and as little of the lines as can be."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from flightpath._utils.arrays import Flags, Floats, Ints, Points, ranges
from flightpath.plan import symbols
from flightpath.plan.fonts import Face
from flightpath.plan.scene import ASCENT, CAP_HEIGHT, DESCENT, MM_PER_PT, Box, Scene, Text, text_width_mm

# Ink and labels are noted in cells of this size.
_CELL_MM = 0.3
# Keeps two labels from being read as one number.
_SPACE_MM = 0.5
# To touch any ink at all is as bad as to take a place this much further down the list of options.
_ANY_INK_COST = 12


@dataclass(frozen=True)
class Labels:
    """Texts of one size that are to be placed."""

    texts: list[str]
    size_pt: float
    face: Face = "regular"

    @cached_property
    def half(self) -> Points:
        """Half the width and half the height of each one's ink."""
        widths = np.array([text_width_mm(text, self.size_pt, self.face) for text in self.texts])
        return (widths + 1j * CAP_HEIGHT * self.size_pt * MM_PER_PT) / 2

    def reach(self, direction: Points) -> Floats:
        """How far each one's centre must be from a line across `direction`, to just touch it."""
        return np.abs(direction.real) * self.half.real + np.abs(direction.imag) * self.half.imag


@dataclass(frozen=True)
class Placed:
    """For each label the option that it got (-1 for none), that option's centre, and whether lines cross it."""

    option: Ints
    centre: Points
    on_ink: Flags


class LabelSpace:
    """A raster of one frame, which knows where there is ink and where there are labels."""

    def __init__(self, frame: Box, is_busy: bool = False) -> None:
        """On a busy background every label gets a white backing, and otherwise only those on lines."""
        self._frame = frame
        self._is_busy = is_busy
        self._texts: list[Text] = []
        self._backings: list[Points] = []
        shape = (int(frame.height / _CELL_MM) + 1, int(frame.width / _CELL_MM) + 1)
        self._ink = np.zeros(shape[::-1], np.uint8)  # by column and row
        self.taken = np.zeros(shape, bool)

    def ink(self, paths: list[Points], weight: int) -> None:
        if not paths:
            return
        points = (np.concatenate(paths) - self._frame.origin) / _CELL_MM
        starts = np.delete(np.arange(len(points)), np.cumsum([len(path) for path in paths]) - 1)
        vector = points[starts + 1] - points[starts]
        steps = np.minimum(np.abs(vector), 2 * max(self.taken.shape)).astype(int) + 1
        along = ranges(np.zeros_like(steps), steps)
        cells = np.repeat(points[starts], steps) + np.repeat(vector / steps, steps) * along
        rows = cells.imag.astype(np.int64)
        columns = cells.real.astype(np.int64)
        inside = (rows >= 0) & (rows < self.taken.shape[0]) & (columns >= 0) & (columns < self.taken.shape[1])
        self._ink[columns[inside], rows[inside]] = weight

    @cached_property
    def _ink_to_the_left(self) -> Ints:
        """For each column and row, the ink in that row before the column. Differences survive an overflow."""
        total = np.zeros((self._ink.shape[0] + 1, self._ink.shape[1]), np.uint16)
        for column, ink in enumerate(self._ink):  # several times faster than cumsum
            np.add(total[column], ink, out=total[column + 1])
        return total

    def _ink_in(self, bottom: Ints, top: Ints, left: Ints, right: Ints) -> Ints:
        """The ink in each box of cells. A label is only a few rows high."""
        total = self._ink_to_the_left
        ink = np.zeros(bottom.shape, int)
        for step in range((top - bottom).max(initial=0)):
            row = np.minimum(bottom + step, total.shape[1] - 1)
            ink += (total[right, row] - total[left, row]) * (bottom + step < top)
        return ink

    def _cells(self, low: Points, high: Points) -> tuple[Ints, Ints, Ints, Ints]:
        low, high = ((corner - self._frame.origin) / _CELL_MM for corner in (low, high))
        rows, columns = self.taken.shape
        return (
            np.floor(low.imag).astype(int).clip(0, rows),
            np.ceil(high.imag).astype(int).clip(0, rows),
            np.floor(low.real).astype(int).clip(0, columns),
            np.ceil(high.real).astype(int).clip(0, columns),
        )

    def reserve(self, centres: Points, half_mm: float) -> None:
        half = half_mm * (1 + 1j)
        for bottom, top, left, right in zip(*self._cells(centres - half, centres + half), strict=True):
            self.taken[bottom:top, left:right] = True

    def place(self, labels: Labels, options: Points, ink_cost: float = 1.0, is_minor: Flags | None = None) -> Placed:
        """Give each text, in order, the best free one of its `options`: a row of centres, the best first.

        A minor text is left out rather than put on a line.
        """
        half = labels.half[:, None]
        size_mm = labels.size_pt * MM_PER_PT
        ink = self._ink_in(*self._cells(options - half, options + half))
        low = options - half - complex(_SPACE_MM / 2, DESCENT * size_mm)
        high = options + half + complex(_SPACE_MM / 2, (ASCENT - CAP_HEIGHT) * size_mm)
        fits = self._frame.holds(low) & self._frame.holds(high)
        if is_minor is not None:
            fits &= ~is_minor[:, None] | (ink == 0)
        cost = ink_cost * (ink + _ANY_INK_COST * (ink > 0)) + np.arange(options.shape[1])
        ranking = np.argsort(np.where(fits, cost, np.inf), axis=1)
        boxes = np.stack(self._cells(low, high), axis=-1)
        chosen = np.full(len(options), -1)
        for index, fitting_count in enumerate(fits.sum(axis=1).tolist()):
            for option in ranking[index, :fitting_count].tolist():
                bottom, top, left, right = boxes[index, option].tolist()
                area = self.taken[bottom:top, left:right]
                if not np.count_nonzero(area):
                    area[:] = True
                    chosen[index] = option
                    break
        got = np.arange(len(options)), chosen
        return Placed(chosen, options[got], ink[got] > 0)

    def keep(self, labels: Labels, placed: Placed, colours: list[str]) -> None:
        for index in np.flatnonzero(placed.option >= 0).tolist():
            low = placed.centre[index] - labels.half[index]
            high = placed.centre[index] + labels.half[index]
            self._texts.append(Text(complex(low), labels.texts[index], labels.size_pt, labels.face, colours[index]))
            if placed.on_ink[index] or self._is_busy:
                self._backings.append(Box(low.real, low.imag, high.real, high.imag).grown(0.2).outline)

    def draw(self, scene: Scene) -> None:
        scene.draw(self._backings, symbols.BACKING)
        scene.items += self._texts
