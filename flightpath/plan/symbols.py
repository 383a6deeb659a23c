"""How each thing is drawn, on the map and in the legend alike. Weights and shapes carry the meaning, so
that a black-and-white copy loses nothing."""

import numpy as np

from flightpath._utils.arrays import Points
from flightpath.plan.scene import Pen

GREY_TEXT = "#555555"
TIE_COLOUR = "#1d4f91"
FINDING_COLOUR = "#a33b00"

LINE = Pen(0.2)
TIE = Pen(0.62, "#7fa3d4")
TURN = Pen(0.13, "#9a9a9a")
GRID = Pen(0.08, "#a9c0cc")
FRAME = Pen(0.35, is_round=False)
RULE = Pen(0.15, is_round=False)
TICK = Pen(0.15)
FINDING = Pen(2.4, "#ffc58f")
NOT_FLOWN = Pen(0.2, FINDING_COLOUR, dashes_mm=(1.6, 1.0), is_round=False)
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
