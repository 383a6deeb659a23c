"""Find the parts of a plan's content that are near one sheet, without looking at all their points again."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from typing import Generic, TypeVar

import numpy as np

from flightpath._utils.arrays import Points
from flightpath.plan.content import Content
from flightpath.plan.scene import Box

Item = TypeVar("Item")


class _Extents(Generic[Item]):
    """Items, each with the box around its points. An item without points is near no sheet."""

    def __init__(self, items: Sequence[Item], points: Sequence[Points]) -> None:
        self._items = items
        self._boxes = np.array([Box.around(part) if len(part) else [np.nan] * 4 for part in points]).reshape(-1, 4)

    def near(self, bounds: Box) -> list[Item]:
        west, south, east, north = self._boxes.T
        touches = (west <= bounds.right) & (east >= bounds.left) & (south <= bounds.top) & (north >= bounds.bottom)
        return list(compress(self._items, touches.tolist()))


class ContentIndex:
    def __init__(self, content: Content) -> None:
        self._content = content
        self._turns = _Extents(content.turns, content.turns)
        self._fixes = _Extents(content.fixes, content.fixes)
        self._marks = _Extents(content.marks, [mark.path for mark in content.marks])
        self._waived_areas = _Extents(content.waived_areas, content.waived_areas)

    def near(self, bounds: Box) -> Content:
        return replace(
            self._content,
            lines=[line for line in self._content.lines if line.extent.grown(1).meets(bounds)],
            turns=self._turns.near(bounds),
            fixes=self._fixes.near(bounds),
            marks=self._marks.near(bounds),
            waived_areas=self._waived_areas.near(bounds),
        )
