"""One true-scale sheet of an area, with the lines that were laid out in it."""

import datetime
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from flightpath._utils.arrays import Points, unit
from flightpath.geodesy.systems import System
from flightpath.plan import georeference, layout, panel, symbols
from flightpath.plan.content import Content, Line, Title
from flightpath.plan.labels import Labels, LabelSpace
from flightpath.plan.line_numbers import NUMBER_PT, number_lines
from flightpath.plan.mapface import Thinning
from flightpath.plan.margin import draw_grid, draw_margin
from flightpath.plan.pdf import open_pdf
from flightpath.plan.scene import Box, Pen, Scene, text_width_mm
from flightpath.plan.words import WORDS
from flightpath.writers.lines_to_fly import LineToFly

_EDGE = Pen(0.45, "#2e7d32", dashes_mm=(2.0, 1.0), is_round=False)
_INSIDE = Pen(0, fill="#eef6e8")
_ROW_MM = 3.9
# Lines closer than this on A4 have no room for their numbers, so A3 is taken.
_ROOM_FOR_NUMBER_MM = 2.5
# Where along a segment its name may stand, the best place first.
_NAME_SHARES = np.array([0.5, 0.35, 0.65, 0.2, 0.8])
# So many lines leave no white on a sheet, and labels need not be kept off any more of them.
_LINES_THAT_FILL = 2000


def _legend(facts: dict[str, list[str]], thinning: Thinning) -> Scene:
    """`facts` are rows of text about the traverses, under the key "line", and about any ties, under "tie"."""
    words = WORDS["en"]
    rows: list[tuple[Pen | None, str]] = [(_EDGE, "Boundary of the area")]
    for key, texts in facts.items():
        rows.append((symbols.TIE if key == "tie" else symbols.LINE, words[key]))
        rows += [(None, text) for text in texts]
    # The layout of the page depends on the height, so these two rows are always there.
    rows.append((None, words["numbers thinned"].format(thinning.line_factor) if thinning.line_factor > 1 else ""))
    rows.append((None, words["omitted"].format(thinning.omitted) if thinning.omitted else ""))
    scene = Scene(layout.BLOCK_WIDTH_MM, (len(rows) + 1) * _ROW_MM)
    scene.write(1j * (scene.height_mm - 2.6), words["legend"], 7.5, "bold")
    for number, (pen, text) in enumerate(rows):
        left = 1j * (scene.height_mm - 6.2 - number * _ROW_MM)
        if pen:
            scene.draw([[left, left + 10.5]], pen)
        if pen is symbols.LINE:
            scene.draw([symbols.arrowhead(left + 11, 1)], symbols.SOLID)
        if text:
            scene.write(left + 14 - 0.75j, text, 5.5, "regular" if pen else "italic")
    return scene


def _draw_area(scene: Scene, sheet: layout.Sheet, area: Any) -> None:
    """Large polygons first, since a smaller one may lie in a hole."""
    edges: list[Points] = []
    for polygon in sorted(shapely.get_parts(area), key=lambda polygon: -polygon.envelope.area):
        rings = [sheet.to_page(shapely.get_coordinates(ring) @ [1, 1j]) for ring in shapely.get_rings(polygon)]
        scene.draw(rings[:1], _INSIDE)
        scene.draw(rings[1:], symbols.BACKING)
        edges += rings
    scene.draw(edges, _EDGE)


def _name_segments(scene: Scene, space: LabelSpace, sheet: layout.Sheet, segments: Sequence[LineToFly]) -> int:
    """A name beyond a segment's end could stand on the next one, so it stands on its own. Returns how many do not."""
    if not segments:
        return 0
    start, end = sheet.to_page(np.array([segment.points for segment in segments])).T
    labels = Labels([segment.name for segment in segments], NUMBER_PT, "bold")
    placed = space.place(labels, start[:, None] + (end - start)[:, None] * _NAME_SHARES)
    space.keep(labels, placed, [symbols.TIE_COLOUR if segment.is_tie else "black" for segment in segments])
    is_named = placed.option >= 0
    tips = zip(end[is_named], unit(end - start)[is_named], strict=True)
    scene.draw([symbols.arrowhead(tip, direction) for tip, direction in tips], symbols.SOLID)
    return int((~is_named).sum())


def _draw_lines(scene: Scene, sheet: layout.Sheet, lines: Sequence[LineToFly]) -> Thinning:
    space = LabelSpace(sheet.page.frame)
    for is_tie, pen in ((True, symbols.TIE), (False, symbols.LINE)):
        paths = [sheet.to_page(line.points) for line in lines if line.is_tie == is_tie]
        scene.draw(paths, pen)
        space.ink(paths[:: len(paths) // _LINES_THAT_FILL + 1], 5)
    whole = [
        (Line(line.name, bool(line.is_tie), [line.points], Box.around(line.points)), [sheet.to_page(line.points)])
        for line in lines
        if line.name.isdigit()
    ]
    factor, omitted = number_lines(scene, space, sheet.page.frame, whole)
    omitted += _name_segments(scene, space, sheet, [line for line in lines if not line.name.isdigit()])
    space.draw(scene)
    return Thinning(line_factor=factor, omitted=omitted)


def write_layout_sheet(
    lines: Sequence[LineToFly],
    area: Any,
    grid: System,
    path: Path,
    *,
    name: str,
    operation: str,
    spacing_m: float,
    facts: dict[str, list[str]],
) -> None:
    title = Title(unicodedata.normalize("NFC", name), "", "", "", datetime.date.today().isoformat(), operation)
    content = Content(title, grid, "en", label_every=0)
    footprint = np.concatenate([shapely.get_coordinates(area) @ [1, 1j], *(line.points for line in lines)])
    extent = Box.around(footprint)

    def blocks(scale: int, thinning: Thinning) -> list[Scene]:
        compass = panel.compass_block(content, scale, extent.centre, 1)
        return [panel.title_block(content, scale, 1, 1), compass, _legend(facts, thinning)]

    heights_mm = [block.height_mm for block in blocks(25_000, Thinning())]
    longest_name = max((line.name for line in lines), key=len)
    pad_mm = complex(text_width_mm(longest_name, NUMBER_PT, "bold") + 5, 7.5)
    for paper in ("A4", "A3"):
        scale = layout.fitting_scale(extent, paper, heights_mm, pad_mm)
        if 1000 * spacing_m / scale >= _ROOM_FOR_NUMBER_MM:
            break
    (sheet,) = layout.lay_out(footprint, scale, paper, heights_mm, panel.INDEX_MM, pad_mm)

    scene = Scene(sheet.page.width_mm, sheet.page.height_mm)
    _draw_area(scene, sheet, area)
    draw_grid(scene, sheet)
    thinning = _draw_lines(scene, sheet, lines)
    draw_margin(scene, sheet, [sheet], content)
    for block, corner in zip(blocks(scale, thinning), sheet.page.blocks, strict=True):
        scene.place(block, corner)
    with open_pdf(path, title.name) as pdf:
        pdf.add_page(scene, georeference.viewport(sheet, grid))
