"""The number and an arrowhead at both ends of each line on a sheet."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Points, unit
from flightpath.plan import symbols
from flightpath.plan.content import Line
from flightpath.plan.fonts import Face
from flightpath.plan.labels import Board, Placed, Wish
from flightpath.plan.scene import Box, Scene

NUMBER_PT = 6.5
_PLACED_SHARE = 0.85
# Places beyond a line's end, the best first: steps of half a label outward, and millimetres aside.
_OUTWARD, _ASIDE_MM = np.array([0, 0, 0, 1, 2, 2.3]), np.array([0, 0.7, -0.7, 0, 0, 0])


class _Shown(NamedTuple):
    """A line's first and last point on the sheet, and the direction out of the line at each."""

    line: Line
    ends: Points
    outward: Points


def _shown(line: Line, path: Points, frame: Box) -> _Shown | None:
    # Where a line runs off the sheet, its number stands on it, just inside the frame.
    is_cut = ~frame.grown(-3).holds(path[[0, -1]])
    within = np.flatnonzero(frame.grown(-len(line.name) * 1.7 - 3).holds(path))
    if is_cut.any() and len(within) < 2:
        return None
    path = path[within[0] if is_cut[0] else 0 : within[-1] + 1 if is_cut[1] else len(path)]
    # The direction is taken over 5 mm, which a tape's rounding does not turn.
    inner = [way[(np.abs(way - way[0]) > 5).argmax() or -1] for way in (path, path[::-1])]
    return _Shown(line, path[[0, -1]], unit(path[[0, -1]] - inner))


def _place(board: Board, lines: list[_Shown], face: Face) -> tuple[Wish, Placed]:
    wish = Wish([shown.line.name for shown in lines for _ in range(sum(shown.line.numbered))], NUMBER_PT, face)
    is_wanted = np.array([shown.line.numbered for shown in lines], bool)
    ends = np.array([shown.ends for shown in lines])[is_wanted]
    way = np.array([shown.outward for shown in lines])[is_wanted]
    # The distance at which a label's box, moving outward, just clears the line's end.
    clear_mm = np.minimum(wish.half.real / np.abs(way.real).clip(1e-6), wish.half.imag / np.abs(way.imag).clip(1e-6))
    steps = clear_mm[:, None] + 1.0 + _OUTWARD * (clear_mm[:, None] + 0.6) + 1j * _ASIDE_MM
    # Standing at its own line's end matters more to a number than keeping off a turn.
    return wish, board.place(wish, ends[:, None] + way[:, None] * steps, ink_cost=0.02)


def _arrowheads(shown: _Shown) -> list[Points]:
    (start, end), (back, ahead) = shown.ends, shown.outward
    size_mm = float(np.clip(abs(end - start) / 4, 0.8, 1.9))
    return [symbols.arrowhead(start - back * size_mm, -back, size_mm), symbols.arrowhead(end, ahead, size_mm)]


def _colour(line: Line) -> str:
    return symbols.TIE_COLOUR if line.is_tie else "black" if line.is_flown else symbols.NOT_FLOWN_COLOUR


def _place_all(board: Board, lines: list[_Shown]) -> Iterator[tuple[Wish, Placed, list[str]]]:
    """The numbers of flown lines are bold, and come first. Those of the others are slanted."""
    for is_flown in (True, False):
        own = [shown for shown in lines if shown.line.is_flown == is_flown]
        if own:
            colours = [_colour(shown.line) for shown in own for _ in range(sum(shown.line.numbered))]
            yield *_place(board, own, "bold" if is_flown else "italic"), colours


def number_lines(scene: Scene, board: Board, frame: Box, visible: list[tuple[Line, list[Points]]]) -> tuple[int, int]:
    """Returns that only every so-manieth line is numbered, and how many numbers found no room even so."""
    lines = [shown for line, parts in visible if (shown := _shown(line, np.concatenate(parts), frame))]
    lines = [shown for shown in lines if any(shown.line.numbered)]
    lines.sort(key=lambda shown: shown.line.name.rjust(20))
    factor, omitted = 1, 0
    if any(shown.line.name for shown in lines):
        before = board.taken
        for factor in (1, 2, 5, 10, 20, 50, 100):
            board.taken = before.copy()
            numbers = list(_place_all(board, lines[::factor]))
            omitted = sum(int((placed.option < 0).sum()) for _, placed, _ in numbers)
            if omitted <= (1 - _PLACED_SHARE) * sum(len(wish.texts) for wish, _, _ in numbers):
                break
        for wish, placed, colours in numbers:
            board.keep(wish, placed, colours)
    heads = [head for shown in lines[::factor] if shown.line.is_flown for head in _arrowheads(shown)]
    scene.draw(heads, symbols.SOLID, frame)
    return factor, omitted
