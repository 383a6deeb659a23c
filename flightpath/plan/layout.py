"""Paper, frames and sheets: pure geometry. The scale is given, and never bent to fit."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np

from flightpath._utils import limits
from flightpath._utils.arrays import Floats, Points, distinct
from flightpath._utils.wording import scale_text
from flightpath.errors import ConfigError
from flightpath.plan.scene import Box

PAPERS_MM = {"A4": (210, 297), "A3": (297, 420), "A2": (420, 594), "A1": (594, 841), "A0": (841, 1189)}
BLOCK_WIDTH_MM = 62.0
EDGE_MM = 8.0
# Between the frame and what is next to it: room for the coordinates.
BAND_MM = (15.0, 9.0)
_BLOCK_GAP_MM = 4.0
OVERLAP_MM = 20.0
_PANEL_FACTORS = {"A4": 1.0, "A3": 1.0, "A2": 1.2, "A1": 1.4, "A0": 1.6}


@dataclass(frozen=True)
class Page:
    """`blocks` are the lower left corners of the panel's blocks, which are drawn `factor` times as large."""

    paper: str
    width_mm: float
    height_mm: float
    frame: Box
    blocks: tuple[complex, ...]
    factor: float


@dataclass(frozen=True)
class Sheet:
    """`bounds` is the ground in the frame, and `cell` the column and row among the sheets."""

    number: int
    page: Page
    scale: int
    bounds: Box
    cell: tuple[int, int] = (0, 0)

    def to_page(self, points: Points) -> Points:
        return self.page.frame.origin + (points - self.bounds.origin) * (1000 / self.scale)


def _stacked(heights_mm: Sequence[float], room_mm: float) -> list[complex]:
    """Blocks piled into columns from the right: each one's column (negative) and its height in it."""
    places = []
    column = -1
    used_mm = 0.0
    for height_mm in heights_mm:
        if used_mm and used_mm + height_mm > room_mm + 1e-6:
            column -= 1
            used_mm = 0.0
        places.append(complex(column, used_mm))
        used_mm += height_mm + _BLOCK_GAP_MM
    return places


def _column_count(heights_mm: Sequence[float], room_mm: float) -> int:
    return -int(_stacked(heights_mm, room_mm)[-1].real)


def pages(paper: str, heights_mm: Sequence[float]) -> Iterator[Page]:
    """The ways to lay out a paper: either way round, with the panel at the side or below."""
    short, long = PAPERS_MM[paper]
    factor = _PANEL_FACTORS[paper]
    pitch_mm = (BLOCK_WIDTH_MM + _BLOCK_GAP_MM) * factor
    gap_mm = _BLOCK_GAP_MM * factor
    for width, height, is_beside in (
        (long, short, True),
        (short, long, False),
        (long, short, False),
        (short, long, True),
    ):
        inner = Box(EDGE_MM, EDGE_MM, width - EDGE_MM, height - EDGE_MM)
        if is_beside:
            room_mm = inner.height / factor
        else:
            room_mm = max(heights_mm)
            while _column_count(heights_mm, room_mm) * pitch_mm > inner.width + gap_mm:
                room_mm += 1
        places = _stacked(heights_mm, room_mm)
        blocks = tuple(
            complex(inner.right + gap_mm + p.real * pitch_mm, inner.bottom + p.imag * factor) for p in places
        )
        right = blocks[-1].real - 1 if is_beside else inner.right
        bottom = inner.bottom if is_beside else inner.bottom + room_mm * factor + 2
        frame = Box(
            inner.left + BAND_MM[0],
            np.ceil(bottom + BAND_MM[1]).item(),
            np.floor(right - BAND_MM[0]).item(),
            inner.top - BAND_MM[1],
        )
        if min(frame.width, frame.height) > 3 * OVERLAP_MM and max(heights_mm) * factor <= inner.height:
            yield Page(paper, width, height, frame, blocks, factor)


def _sheet(number: int, page: Page, scale: int, centre: complex, cell: tuple[int, int] = (0, 0)) -> Sheet:
    width_m = page.frame.width * scale / 1000
    height_m = page.frame.height * scale / 1000
    unit_m = 10 ** np.floor(np.log10(scale / 1000))  # round corners, moved by less than a millimetre
    west = round((centre.real - width_m / 2) / unit_m) * unit_m.item()
    south = round((centre.imag - height_m / 2) / unit_m) * unit_m.item()
    return Sheet(number, page, scale, Box(west, south, west + width_m, south + height_m), cell)


def _holds(page: Page, extent: Box, scale: int, pad_mm: complex) -> bool:
    width_mm = extent.width * 1000 / scale
    height_mm = extent.height * 1000 / scale
    return width_mm + 2 * pad_mm.real <= page.frame.width and height_mm + 2 * pad_mm.imag <= page.frame.height


def _divide_axis(values: Floats, scale: int, frame_mm: float, pad_mm: float) -> tuple[float, float, Floats]:
    """Along one axis: the centre of the first sheet, the distance to the next, and the sheet of each value."""
    metres_per_mm = scale / 1000
    size_m = np.ptp(values)
    pitch_m = (frame_mm - OVERLAP_MM) * metres_per_mm
    needed = max(1, int(np.ceil((size_m + (2 * pad_mm - OVERLAP_MM) * metres_per_mm) / pitch_m)))
    start_m = values.min() + (size_m - needed * pitch_m) / 2
    return start_m + pitch_m / 2, pitch_m, ((values - start_m) // pitch_m).clip(0, needed - 1)


def _tiles(page: Page, points: Points, scale: int, pad_mm: complex) -> list[tuple[complex, tuple[int, int]]]:
    """The centre and cell of each sheet with something on it, in reading order."""
    west_m, width_m, columns = _divide_axis(points.real, scale, page.frame.width, pad_mm.real)
    south_m, height_m, rows = _divide_axis(points.imag, scale, page.frame.height, pad_mm.imag)
    cells = [(int(cell.real), int(cell.imag)) for cell in distinct(columns + 1j * rows)]
    cells.sort(key=lambda cell: (-cell[1], cell[0]))
    return [(complex(west_m + column * width_m, south_m + row * height_m), (column, row)) for column, row in cells]


def round_scales() -> Iterator[int]:
    return (int(mantissa * 10**power) for power in count(2) for mantissa in (1, 2, 2.5, 5))


def fitting_scale(extent: Box, paper: str, heights_mm: Sequence[float], pad_mm: complex) -> int:
    """The largest round scale at which the extent fits one page."""
    options = list(pages(paper, heights_mm))
    return next(
        scale for scale in round_scales() if scale >= 10**9 or any(_holds(p, extent, scale, pad_mm) for p in options)
    )


def lay_out(
    points: Points, scale: int, paper: str, heights_mm: Sequence[float], index_mm: float, pad_mm: complex
) -> list[Sheet]:
    """Sheets that together show all `points`, with `pad_mm` to spare on each axis for labels.

    `heights_mm` are those of the panel's blocks. Several sheets have one more, the index map.
    """
    extent = Box.around(points)
    papers = list(PAPERS_MM) if paper == "auto" else [paper]
    for name in papers:
        for page in pages(name, heights_mm):
            if _holds(page, extent, scale, pad_mm):
                return [_sheet(1, page, scale, extent.centre)]
    options = list(pages(papers[-1], [*heights_mm, index_mm]))
    if not options:
        raise ConfigError(
            f"survey: the title block is too long for {papers[-1]}; shorten it or choose a larger map.paper"
        )

    def fewest(scale: int) -> tuple[Page, list[tuple[complex, tuple[int, int]]]]:
        tilings = [(page, _tiles(page, points, scale, pad_mm)) for page in options]
        return min(tilings, key=lambda tiling: len(tiling[1]))

    page, tiles = fewest(scale)
    if len(tiles) > limits.SHEETS:
        allowed = next(s for s in round_scales() if s > scale and len(fewest(s)[1]) <= limits.SHEETS)
        raise ConfigError(
            f"map.scale: {scale_text(scale)} on {page.paper} would take {len(tiles):,} sheets, and the limit is "
            f"{limits.SHEETS}. {scale_text(allowed)} takes {len(fewest(allowed)[1])}, and "
            f"{scale_text(fitting_scale(extent, page.paper, heights_mm, pad_mm))} fits on one"
        )
    return [_sheet(number, page, scale, centre, cell) for number, (centre, cell) in enumerate(tiles, 1)]
