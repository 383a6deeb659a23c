"""The number and an arrowhead at both ends of each line on a sheet."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Points, unit
from flightpath.plan import symbols
from flightpath.plan.content import Line
from flightpath.plan.fonts import Face
from flightpath.plan.labels import Labels, LabelSpace, Placed
from flightpath.plan.scene import Box, Scene

NUMBER_PT = 6.5
# The numbers are thinned until this share of them finds room.
_PLACED_SHARE = 0.85
# Places beyond a line's end, the best first: steps of half a label outward, and millimetres aside.
_OUTWARD = np.array([0, 0, 0, 1, 2, 2.3])
_ASIDE_MM = np.array([0, 0.7, -0.7, 0, 0, 0])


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
    start = within[0] if is_cut[0] else 0
    stop = within[-1] + 1 if is_cut[1] else len(path)
    path = path[start:stop]
    # The direction is taken over 5 mm, which a tape's rounding does not turn.
    inner = [way[(np.abs(way - way[0]) > 5).argmax() or -1] for way in (path, path[::-1])]
    return _Shown(line, path[[0, -1]], unit(path[[0, -1]] - inner))


def _place(space: LabelSpace, lines: list[_Shown], face: Face) -> tuple[Labels, Placed]:
    labels = Labels([shown.line.name for shown in lines for _ in range(sum(shown.line.numbered))], NUMBER_PT, face)
    is_wanted = np.array([shown.line.numbered for shown in lines], bool)
    ends = np.array([shown.ends for shown in lines])[is_wanted]
    way = np.array([shown.outward for shown in lines])[is_wanted]
    # The distance at which a label's box, moving outward, just clears the line's end.
    half = labels.half
    clear_mm = np.minimum(half.real / np.abs(way.real).clip(1e-6), half.imag / np.abs(way.imag).clip(1e-6))
    steps = clear_mm[:, None] + 1.0 + _OUTWARD * (clear_mm[:, None] + 0.6) + 1j * _ASIDE_MM
    # Standing at its own line's end matters more to a number than keeping off a turn.
    return labels, space.place(labels, ends[:, None] + way[:, None] * steps, ink_cost=0.02)


def _arrowheads(shown: _Shown) -> list[Points]:
    start, end = shown.ends
    back, ahead = shown.outward
    size_mm = float(np.clip(abs(end - start) / 4, 0.8, 1.9))
    return [symbols.arrowhead(start - back * size_mm, -back, size_mm), symbols.arrowhead(end, ahead, size_mm)]


def _colour(line: Line) -> str:
    if line.is_tie:
        return symbols.TIE_COLOUR
    return "black" if line.is_flown else symbols.NOT_FLOWN_COLOUR


def _place_all(space: LabelSpace, lines: list[_Shown]) -> Iterator[tuple[Labels, Placed, list[str]]]:
    """The numbers of flown lines are bold, and come first. Those of the others are slanted."""
    for is_flown in (True, False):
        own = [shown for shown in lines if shown.line.is_flown == is_flown]
        if own:
            colours = [_colour(shown.line) for shown in own for _ in range(sum(shown.line.numbered))]
            yield *_place(space, own, "bold" if is_flown else "italic"), colours


def number_lines(
    scene: Scene, space: LabelSpace, frame: Box, visible: list[tuple[Line, list[Points]]]
) -> tuple[int, int]:
    """Returns n, where one line in n is numbered, and how many of those numbers found no room."""
    on_sheet = [_shown(line, np.concatenate(parts), frame) for line, parts in visible]
    lines = [shown for shown in on_sheet if shown and any(shown.line.numbered)]
    lines.sort(key=lambda shown: shown.line.name.rjust(20))
    factor = 1
    omitted = 0
    if any(shown.line.name for shown in lines):
        before = space.taken
        for factor in (1, 2, 5, 10, 20, 50, 100):
            space.taken = before.copy()
            numbers = list(_place_all(space, lines[::factor]))
            omitted = sum(int((placed.option < 0).sum()) for _, placed, _ in numbers)
            if omitted <= (1 - _PLACED_SHARE) * sum(len(labels.texts) for labels, _, _ in numbers):
                break
        for labels, placed, colours in numbers:
            space.keep(labels, placed, colours)
    heads = [head for shown in lines[::factor] if shown.line.is_flown for head in _arrowheads(shown)]
    scene.draw(heads, symbols.SOLID, frame)
    return factor, omitted
