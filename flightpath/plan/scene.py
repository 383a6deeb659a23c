"""A drawing as plain data: lines, dots, texts and images, in millimetres from the page's lower left."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Ints, Points
from flightpath.plan.fonts import Face, advances

MM_PER_PT = 25.4 / 72
# Of the font size: the height of digits and capitals, and the box that a PDF reader gives a line of text.
CAP_HEIGHT = 0.73
ASCENT = 0.94
DESCENT = 0.25


class Box(NamedTuple):
    left: float
    bottom: float
    right: float
    top: float

    @classmethod
    def around(cls, points: Points) -> "Box":
        return cls(
            float(points.real.min()), float(points.imag.min()), float(points.real.max()), float(points.imag.max())
        )

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.top - self.bottom

    @property
    def origin(self) -> complex:
        return complex(self.left, self.bottom)

    @property
    def centre(self) -> complex:
        return self.origin + complex(self.width, self.height) / 2

    @property
    def outline(self) -> Points:
        """The corners anticlockwise from the lower left, and that one again."""
        return self.origin + np.array([0, 1, 1, 0, 0]) * self.width + 1j * np.array([0, 0, 1, 1, 0]) * self.height

    def grown(self, by: float) -> "Box":
        return Box(self.left - by, self.bottom - by, self.right + by, self.top + by)

    def holds(self, points: Points) -> np.ndarray:
        return (
            (points.real >= self.left)
            & (points.real <= self.right)
            & (points.imag >= self.bottom)
            & (points.imag <= self.top)
        )

    def meets(self, other: "Box") -> bool:
        return (
            self.left < other.right and other.left < self.right and self.bottom < other.top and other.bottom < self.top
        )


@dataclass(frozen=True)
class Pen:
    """With a width of 0, only the fill is drawn."""

    width_mm: float = 0.18
    colour: str = "black"
    fill: str | None = None
    dashes_mm: tuple[float, ...] = ()
    is_round: bool = True


@dataclass(frozen=True)
class Strokes:
    paths: list[Points]
    pen: Pen
    clip: Box | None = None

    def flattened(self) -> tuple[Points, Ints, Ints]:
        """All points, the index of each path's first, and that of each closed path's last."""
        points = np.concatenate(self.paths)
        stops = np.cumsum([len(path) for path in self.paths])
        starts = np.r_[0, stops[:-1]]
        return points, starts, stops[(points[starts] == points[stops - 1]) & (stops - starts > 3)] - 1


@dataclass(frozen=True)
class Dots:
    points: Points
    diameter_mm: float
    colour: str = "black"

    def as_dashes(self) -> Points:
        """Two ends for each dot: a tiny stroke with round caps takes a fraction of a circle's bytes."""
        return np.column_stack([self.points - 0.004, self.points + 0.004]).ravel()


@dataclass(frozen=True)
class Text:
    """Always upright. `at` is the left end of the baseline."""

    at: complex
    text: str
    size_pt: float
    face: Face = "regular"
    colour: str = "black"

    @property
    def box(self) -> Box:
        size_mm = self.size_pt * MM_PER_PT
        width_mm = text_width_mm(self.text, self.size_pt, self.face)
        return Box(
            self.at.real, self.at.imag - DESCENT * size_mm, self.at.real + width_mm, self.at.imag + ASCENT * size_mm
        )


@dataclass(frozen=True)
class Picture:
    """Rows of RGBA bytes from the top down, stretched over `box`."""

    pixels: np.ndarray
    box: Box


@dataclass
class Scene:
    """Items are drawn in order, the later over the earlier."""

    width_mm: float
    height_mm: float
    items: list[Strokes | Dots | Text | Picture] = field(default_factory=list)

    def draw(self, paths: list[Points] | list[list[complex]], pen: Pen, clip: Box | None = None) -> None:
        if len(paths):
            self.items.append(Strokes([np.asarray(path, complex) for path in paths], pen, clip))

    def write(
        self, at: complex, text: str, size_pt: float, face: Face = "regular", colour: str = "black", align: float = 0.0
    ) -> None:
        """`align` is 0 to start at the point, 0.5 to be centred on it, and 1 to end there."""
        self.items.append(aligned(at, text, size_pt, face, colour, align))

    def place(self, other: "Scene", at: complex, factor: float = 1.0) -> None:
        for item in other.items:
            if isinstance(item, Strokes):
                self.items.append(replace(item, paths=[at + factor * path for path in item.paths]))
            elif isinstance(item, Dots):
                self.items.append(replace(item, points=at + factor * item.points))
            elif isinstance(item, Text):
                self.items.append(replace(item, at=at + factor * item.at, size_pt=factor * item.size_pt))


def text_width_mm(text: str, size_pt: float, face: Face = "regular") -> float:
    widths = advances(face)
    return sum(widths[character] for character in text) * size_pt * MM_PER_PT


def aligned(
    at: complex, text: str, size_pt: float, face: Face = "regular", colour: str = "black", align: float = 0.0
) -> Text:
    return Text(at - align * text_width_mm(text, size_pt, face), text, size_pt, face, colour)


def wrapped(text: str, width_mm: float, size_pt: float, face: Face = "regular") -> list[str]:
    """Lines that fit the width, broken between words, and within one only where it is too long."""
    lines = [""]
    for word in text.split(" "):
        joined = f"{lines[-1]} {word}".strip(" ")
        if text_width_mm(joined, size_pt, face) <= width_mm:
            lines[-1] = joined
            continue
        if lines[-1]:
            lines.append("")
        for character in word:
            if text_width_mm(lines[-1] + character, size_pt, face) > width_mm:
                lines.append("")
            lines[-1] += character
    return lines
