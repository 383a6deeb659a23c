"""What a plan shows, in grid metres. Nothing else of the survey is known to the drawing code."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flightpath._utils.arrays import Flags, Ints, Points
from flightpath.geodesy.systems import System
from flightpath.plan.layout import Sheet
from flightpath.plan.scene import Box, Scene


class Line(NamedTuple):
    """A pass as unbroken strokes, in the order flown; or else a stretch of a planned line that is not flown.

    `numbered` says which of its two ends get its name.
    """

    name: str
    is_tie: bool
    strokes: list[Points]
    extent: Box
    is_flown: bool = True
    numbered: tuple[bool, bool] = (True, True)


class Fiducials(NamedTuple):
    """The fixes that should get a label. `multiple` says which multiple of `label_every` each stands for."""

    points: Points
    directions: Points
    texts: NDArray[np.object_]
    multiple: Ints
    on_line: Flags

    def only(self, which: Flags | Ints) -> "Fiducials":
        return Fiducials(*(column[which] for column in self))


class Checkpoint(NamedTuple):
    point: complex
    kind: str
    name: str


class Mark(NamedTuple):
    """A stretch that is failed, waived or unmeasured, which is its `kind`."""

    kind: str
    label: str
    path: Points


@dataclass(frozen=True)
class Title:
    name: str
    project: str
    enclosure: str
    authors: str
    date: str
    operation: str


@dataclass
class Content:
    title: Title
    grid: System
    language: str
    label_every: float
    lines: list[Line] = field(default_factory=list)
    turns: list[Points] = field(default_factory=list)
    fixes: list[Points] = field(default_factory=list)
    # How many fixes a dot stands for. Flights that were sampled differently have different numbers.
    fix_strides: set[int] = field(default_factory=set)
    fiducials: list[Fiducials] = field(default_factory=list)
    checkpoints: list[Checkpoint] = field(default_factory=list)
    marks: list[Mark] = field(default_factory=list)
    waived_areas: list[Points] = field(default_factory=list)
    backgrounds: list[Callable[[Scene, Sheet], None]] = field(default_factory=list)
