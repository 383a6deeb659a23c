"""One true-scale sheet of an area, with the lines that were laid out in it."""

import datetime
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from flightpath._utils.arrays import Points, runs, unit
from flightpath.flying.excess import NOMINAL_WITHIN_M, FlightProfile, excess_texts, worst_of
from flightpath.flying.model import LineToFly, Schedule
from flightpath.geodesy.systems import System
from flightpath.plan import georeference, layout, panel, symbols
from flightpath.plan.content import Content, Line, Title
from flightpath.plan.labels import Labels, LabelSpace
from flightpath.plan.line_numbers import NUMBER_PT, number_lines
from flightpath.plan.mapface import Thinning
from flightpath.plan.margin import draw_grid, draw_margin
from flightpath.plan.pdf import Pdf
from flightpath.plan.scene import Box, Pen, Scene, text_width_mm, wrapped
from flightpath.plan.words import WORDS
from flightpath.writers.contours import CONTOUR, Contours, contours_on
from flightpath.writers.profile_chart import draw_profile

_EDGE = Pen(0.45, "#2e7d32", dashes_mm=(2.0, 1.0), is_round=False)
_INSIDE = Pen(0, fill="#eef6e8")
_ROW_MM = 3.9
# For lines above the nominal clearance. The higher a line is, the darker and the wider is its band.
_BANDS = (Pen(1.1, "#fdd98a", is_round=False), Pen(1.5, "#f7a04b", is_round=False), Pen(1.9, "#dc5a3c", is_round=False))
_CHART_MM = 27.0
# Lines closer than this on A4 have no room for their numbers, so A3 is taken.
_ROOM_FOR_NUMBER_MM = 2.5
# Where along a segment its name may stand, the best place first.
_NAME_SHARES = np.array([0.5, 0.35, 0.65, 0.2, 0.8])
# So many lines leave no white on a sheet, and labels need not be kept off any more of them.
_LINES_THAT_FILL = 2000


def _legend(facts: dict[str, list[str]], thinning: Thinning, has_contours: bool) -> Scene:
    """`facts` are rows of text about the traverses, under the key "line", and about any ties, under "tie"."""
    words = WORDS["en"]
    rows: list[tuple[Pen | None, str]] = [(_EDGE, "Boundary of the area")]
    rows += [(CONTOUR, "Contour, height in metres")] * has_contours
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


def _bands(nominal_m: float) -> list[tuple[float, Pen]]:
    """Each band's pen, with the height above ground at which it begins."""
    least_m = [NOMINAL_WITHIN_M, max(nominal_m / 2, 2 * NOMINAL_WITHIN_M), max(nominal_m, 4 * NOMINAL_WITHIN_M)]
    return [(nominal_m + excess_m, pen) for excess_m, pen in zip(least_m, _BANDS, strict=True)]


def _draw_bands(scene: Scene, sheet: layout.Sheet, profiles: Sequence[FlightProfile], nominal_m: float) -> None:
    """The lines are straight, so a stretch needs only its ends."""
    for least_m, pen in _bands(nominal_m):
        stretches = [
            sheet.to_page(profile.points[[start, stop - 1]])
            for profile in profiles
            for start, stop in zip(*runs(profile.clearance_m > least_m), strict=True)
        ]
        scene.draw(stretches, pen)


def _clearance_block(profiles: Sequence[FlightProfile], nominal_m: float, max_slope: float | None) -> Scene:
    """The key to the bands, the figures, and the profile of the line that is highest above the ground."""
    worst = worst_of(profiles)
    way = f"The drape is at most {100 * max_slope:g}% steep" if max_slope else "The lines follow the ground"
    facts = ". ".join(text[0].upper() + text[1:] for text in [way, *excess_texts(profiles, nominal_m)]) + "."
    texts = wrapped(facts, layout.BLOCK_WIDTH_MM, 5.5)
    bands = [(least_m, pen) for least_m, pen in _bands(nominal_m) if np.nanmax(worst.clearance_m) > least_m]
    scene = Scene(layout.BLOCK_WIDTH_MM, 15 + len(bands) * _ROW_MM + len(texts) * 2.6 + _CHART_MM)
    at = 1j * (scene.height_mm - 2.6)
    scene.write(at, "Clearance", 7.5, "bold")
    for least_m, pen in bands:
        at -= 1j * _ROW_MM
        scene.draw([[at + 0.7j, at + 10.5 + 0.7j]], pen)
        scene.draw([[at + 0.7j, at + 10.5 + 0.7j]], symbols.LINE)
        scene.write(at + 14, f"Over {least_m:g} m above ground", 5.5)
    at -= 1j
    for text in texts:
        at -= 2.6j
        scene.write(at, text, 5.5)
    scene.write(at - 4.6j, f"Line {worst.name}: altitude in m; dashed: nominal clearance", 5.5, "italic")
    chart = Box(7, 4, layout.BLOCK_WIDTH_MM, 4 + _CHART_MM + 1.5)
    draw_profile(scene, chart, worst, nominal_m, 5.5, [("", 0, worst.along_m[-1])])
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


def _draw_lines(scene: Scene, sheet: layout.Sheet, lines: Sequence[LineToFly], contours: Contours) -> Thinning:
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
    contours.label(space)
    space.draw(scene)
    return Thinning(line_factor=factor, omitted=omitted)


def add_layout_sheet(
    pdf: Pdf,
    schedule: Schedule,
    area: Any,
    grid: System,
    *,
    name: str,
    operation: str,
    spacing_m: float,
    facts: dict[str, list[str]],
    profiles: Sequence[FlightProfile],
) -> None:
    """`profiles` are those of the lines, if they have altitudes."""
    lines = [LineToFly(line.name, line.points[[0, -1]], line.is_tie) for line in schedule.lines]
    nominal_m = schedule.rules.clearance_m
    clearance = [_clearance_block(profiles, nominal_m, schedule.rules.max_slope)] if nominal_m else []
    title = Title(unicodedata.normalize("NFC", name), "", "", "", datetime.date.today().isoformat(), operation)
    content = Content(title, grid, "en", label_every=0)
    footprint = np.concatenate([shapely.get_coordinates(area) @ [1, 1j], *(line.points for line in lines)])
    extent = Box.around(footprint)

    def blocks(scale: int, thinning: Thinning) -> list[Scene]:
        compass = panel.compass_block(content, scale, extent.centre, 1)
        return [
            panel.title_block(content, scale, 1, 1),
            compass,
            _legend(facts, thinning, schedule.rules.terrain is not None),
            *clearance,
        ]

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
    contours = contours_on(sheet, schedule.rules.terrain)
    contours.draw(scene)
    draw_grid(scene, sheet)
    if nominal_m:
        _draw_bands(scene, sheet, profiles, nominal_m)
    thinning = _draw_lines(scene, sheet, lines, contours)
    draw_margin(scene, sheet, [sheet], content)
    for block, corner in zip(blocks(scale, thinning), sheet.page.blocks, strict=True):
        scene.place(block, corner)
    pdf.add_page(scene, georeference.viewport(sheet, grid))
