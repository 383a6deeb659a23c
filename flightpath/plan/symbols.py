"""How each thing is drawn, on the map and in the legend alike. Weights and shapes carry the meaning, so
that a black-and-white copy loses nothing."""

import numpy as np

from flightpath._utils.arrays import Points
from flightpath.plan.scene import Pen

GREY_TEXT = "#555555"
TIE_COLOUR = "#1d4f91"
NOT_FLOWN_COLOUR = "#666666"
MARK_COLOURS = {"failed": "#9d1408", "waived": "#1d64b8", "unmeasured": "#6b5200"}

LINE = Pen(0.2)
TIE = Pen(0.62, "#7fa3d4")
TURN = Pen(0.13, "#9a9a9a")
GRID = Pen(0.08, "#a9c0cc")
FRAME = Pen(0.35, is_round=False)
RULE = Pen(0.15, is_round=False)
TICK = Pen(0.15)
NOT_FLOWN = Pen(0.25, NOT_FLOWN_COLOUR, dashes_mm=(1.8, 1.1), is_round=False)
TIE_NOT_FLOWN = Pen(0.62, "#7fa3d4", dashes_mm=(1.8, 1.1), is_round=False)
WAIVED_AREA = Pen(0.25, MARK_COLOURS["waived"], dashes_mm=(0.01, 0.7))
# Each band is drawn with its pens in turn, and the bands in this order: a hollow one, a barred one and a solid one.
BANDS = {
    "waived": (Pen(2.2, MARK_COLOURS["waived"]), Pen(1.85, "#eaf3fd")),
    "unmeasured": (Pen(2.2, "#ffeaa0"), Pen(2.2, "#8a6a00", dashes_mm=(0.18, 0.5), is_round=False)),
    "failed": (Pen(2.2, "#f7907a"),),
}
SOLID = Pen(0, fill="black")
BACKING = Pen(0, fill="white")
CHECKPOINT = {"update": Pen(0.22, fill="black", is_round=False), "film": Pen(0.22, fill="white")}

FIX_MM = 0.48
TICK_MM = 0.95

_SHAPES = {
    "update": 1.25 * np.exp(1j * np.radians([90, 210, 330, 90])),
    "film": 0.8 * np.exp(2j * np.pi * (np.arange(25) % 24) / 24),
}


def checkpoint(kind: str, at: complex) -> Points:
    return at + _SHAPES[kind]


def arrowhead(tip: complex, direction: complex, size_mm: float = 1.9) -> Points:
    return tip + direction * size_mm * np.array([0, -1 + 0.3j, -0.8, -1 - 0.3j, 0])
