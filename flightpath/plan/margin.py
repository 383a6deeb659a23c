"""The grid of a sheet, and what stands around its frame: coordinates and the neighbouring sheets."""

from collections.abc import Sequence

import numpy as np

from flightpath._utils.arrays import Floats
from flightpath.geodesy.angles import format_angle
from flightpath.plan import symbols
from flightpath.plan.content import Content
from flightpath.plan.fonts import Face
from flightpath.plan.layout import Sheet
from flightpath.plan.scene import Box, Scene, Text, aligned
from flightpath.plan.words import WORDS

_TICK_MM = 1.2
_COORDINATE_PT = 6.0
_CORNER_PT = 5.2


def round_length(at_least: float) -> float:
    """The next 1, 2 or 5 times a power of ten."""
    power = 10 ** np.floor(np.log10(at_least))
    return float(next(step * power for step in (1, 2, 5, 10) if step * power >= at_least * 0.999))


def _multiples(every_m: float, low_m: float, high_m: float) -> Floats:
    multiples_m = np.arange(np.ceil(low_m / every_m), np.floor(high_m / every_m) + 1) * every_m
    return multiples_m + 0.0  # so that no line is labelled -0


def _grid_lines(sheet: Sheet) -> tuple[Floats, Floats]:
    """Eastings and northings: of a kilometre grid at every scale that suits one."""
    every_m = 1000.0 if 10_000 <= sheet.scale <= 50_000 else round_length(0.03 * sheet.scale)
    west, south, east, north = sheet.bounds
    return _multiples(every_m, west, east), _multiples(every_m, south, north)


def draw_grid(scene: Scene, sheet: Sheet) -> None:
    eastings, northings = _grid_lines(sheet)
    west, south, east, north = sheet.bounds
    paths = [easting + 1j * np.array([south, north]) for easting in eastings]
    paths += [np.array([west, east]) + 1j * northing for northing in northings]
    scene.draw([sheet.to_page(path) for path in paths], symbols.GRID)


def _beside(side: complex, at: complex, text: str, size_pt: float, face: Face = "regular", row: int = 0) -> Text:
    """Text outside the frame, next to a point on one of its sides: 1 is the right side, 1j the top."""
    if side.real:
        return aligned(at + side * (_TICK_MM + 0.6) - 0.72j, text, size_pt, face, align=side.real < 0)
    return aligned(at + (1.9j + 3.6j * row if side.imag > 0 else -3.5j - 3.6j * row), text, size_pt, face, align=0.5)


def _corners(sheet: Sheet, content: Content) -> list[Text]:
    ground = sheet.bounds.outline[:4]
    texts = []
    decimals = 0 if sheet.scale >= 10_000 else 1
    latitudes, longitudes = content.grid.unproject(ground.real, ground.imag)
    for corner, latitude, longitude in zip(sheet.to_page(ground), latitudes, longitudes, strict=True):
        if np.isfinite(latitude):
            out = corner - sheet.page.frame.centre
            east, north = np.sign(out.real), np.sign(out.imag)
            hemispheres = WORDS[content.language]["EW"]
            at = corner + (1.9j if north > 0 else -3.3j)
            text = format_angle(longitude, hemispheres, decimals)
            texts.append(aligned(at, text, _CORNER_PT, "italic", symbols.GREY_TEXT, align=east > 0))
            at = corner + 0.8 * east - (1.5j if north > 0 else 0)
            text = format_angle(latitude, "NS", decimals)
            texts.append(aligned(at, text, _CORNER_PT, "italic", symbols.GREY_TEXT, align=east < 0))
    return texts


def _between(along_mm: Floats, low: float, high: float) -> float:
    """The place between two grid lines that is nearest to the middle of a side."""
    edges = np.r_[low, along_mm, high]
    middles = ((edges[:-1] + edges[1:]) / 2)[np.diff(edges) >= min(12, np.diff(edges).max())]
    return float(middles[np.abs(middles - (low + (high - low) / 2)).argmin()])


def draw_margin(scene: Scene, sheet: Sheet, sheets: Sequence[Sheet], content: Content) -> None:
    frame = sheet.page.frame
    words = WORDS[content.language]
    eastings, northings = _grid_lines(sheet)
    xs = sheet.to_page(eastings + 0j).real
    ys = sheet.to_page(1j * northings).imag
    numbers = {other.cell: other.number for other in sheets}
    east_name, north_name = (words["y"], words["x"]) if content.grid.strip else (words["easting"], words["northing"])

    # In order of importance: what would collide with an earlier text is left out.
    texts = _corners(sheet, content)
    ticks = []
    for side, edge in ((-1, frame.left), (1, frame.right), (-1j, frame.bottom), (1j, frame.top)):
        places = edge + 1j * ys if side.real else xs + 1j * edge
        ticks += [[place, place + side * _TICK_MM] for place in places]
        middle = complex(edge, _between(ys, frame.bottom, frame.top)) if side.real else complex(frame.centre.real, edge)
        if neighbour := numbers.get((sheet.cell[0] + int(side.real), sheet.cell[1] + int(side.imag))):
            texts.append(_beside(side, middle, f"{words['sheet']} {neighbour}", 6.5, "bold", row=1))
        values = northings if side.real else eastings
        texts += [_beside(side, at, f"{value:.15g}", _COORDINATE_PT) for at, value in zip(places, values, strict=True)]
    texts.append(aligned(complex(frame.right, frame.bottom - 7.1), east_name, 5.5, "italic", align=1))
    texts.append(aligned(complex(frame.left - 14, frame.top + 5.5), north_name, 5.5, "italic"))

    kept: list[Text] = []
    boxes: list[Box] = []
    for text in texts:
        if not any(map(text.box.grown(0.4).meets, boxes)):
            kept.append(text)
            boxes.append(text.box)
    scene.draw(ticks, symbols.RULE)
    scene.draw([frame.outline], symbols.FRAME)
    scene.items += kept
