"""The map on a pilot's sheet: one sortie, over the contours and among the lines of the others."""

from collections.abc import Sequence
from itertools import count

import numpy as np
import shapely

from flightpath._utils.arrays import Points, path_distance, unit
from flightpath._utils.wording import counted, scale_text
from flightpath.flying.model import Schedule, Sortie
from flightpath.geodesy.systems import System
from flightpath.plan import symbols
from flightpath.plan.content import Content, Title
from flightpath.plan.labels import Labels, LabelSpace
from flightpath.plan.layout import Page, Sheet
from flightpath.plan.margin import draw_grid, draw_margin, round_length
from flightpath.plan.scene import Box, Pen, Scene, text_width_mm
from flightpath.writers.contours import CONTOUR, contours_on

_TRAVERSE = Pen(0.6)
_TIE = Pen(0.6, symbols.TIE_COLOUR)
_TRANSIT = Pen(0.3, "#b0257a", dashes_mm=(1.4, 0.9), is_round=False)
_OTHER_SORTIE = Pen(0.5, "#c4c4c4")
_NO_FLY = Pen(0.35, "#c62828", fill="#fbe0dd", is_round=False)
_HOME = Pen(0.35, fill="white")
_HOME_MM = 2.2
_KEY_PT = 7.0
_NUMBER_PT = 9.0
# With more lines than this, the numbers are as small as the key.
_FEW_LINES = 20
# Room round the route for the numbers.
_PAD_MM = 8.0
# A distant home is left off the map if it would make the scale this many times smaller.
_HOME_SCALE_FACTOR = 4
# Where a line's number may stand, the best first: in millimetres before its start, and then in shares along it.
_BEFORE_START_MM = np.array([3.0, 3 + 2j, 3 - 2j, 6.5])
_ALONG_SHARES = np.array([0.1, 0.25, 0.75, 0.9])


def _scale_for(points: Points, frame: Box) -> int:
    extent, room = Box.around(points), frame.grown(-_PAD_MM)
    least = 1000 * max(extent.width / room.width, extent.height / room.height)
    scales = (int(step * 10**power) for power in count(3) for step in (1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 7.5))
    return next(scale for scale in scales if scale >= least)


def _sheet_for(sortie: Sortie, scene: Scene, frame: Box) -> Sheet:
    shown = sortie.route.points
    on_lines = np.concatenate([line.points for line in sortie.lines])
    if _scale_for(shown, frame) > _HOME_SCALE_FACTOR * max(_scale_for(on_lines, frame), 25_000):
        shown = on_lines
    scale = _scale_for(shown, frame)
    half = complex(frame.width, frame.height) * scale / 2000
    bounds = Box.around(Box.around(shown).centre + np.array([-half, half]))
    return Sheet(1, Page("A4", scene.width_mm, scene.height_mm, frame, (), 1), scale, bounds)


def _at_shares(path: Points, shares: np.ndarray) -> Points:
    along_mm = path_distance(path)
    return np.interp(shares * along_mm[-1], along_mm, path)


def _arrowheads(paths: Sequence[Points], size_mm: float, shares: tuple[float, ...]) -> list[Points]:
    return [
        symbols.arrowhead(tip, unit(tip - before), size_mm)
        for path in paths
        for share in shares
        for before, tip in [_at_shares(path, np.array([share - 0.01, share]))]
    ]


def _number_lines(space: LabelSpace, sortie: Sortie, paths: Sequence[Points]) -> int:
    """Returns how many numbers found no room."""
    size_pt = _NUMBER_PT if len(paths) <= _FEW_LINES else _KEY_PT
    labels = Labels([str(number) for number in range(1, len(paths) + 1)], size_pt, "bold")
    backwards = [unit(path[0] - path[1]) for path in paths]
    options = [
        np.r_[path[0] + way * (_BEFORE_START_MM + abs(way.real) * (half.real - 1)), _at_shares(path, _ALONG_SHARES)]
        for path, way, half in zip(paths, backwards, labels.half, strict=True)
    ]
    placed = space.place(labels, np.array(options), ink_cost=0.01)
    space.keep(labels, placed, [symbols.TIE_COLOUR if line.is_tie else "black" for line in sortie.lines])
    return int((placed.option < 0).sum())


def _draw_home(scene: Scene, at: complex) -> None:
    scene.draw([at + _HOME_MM * np.exp(2j * np.pi * (np.arange(33) % 32) / 32)], _HOME)
    scene.write(at - 1.03j, "H", 8, "bold", align=0.5)


def _draw_no_fly(scene: Scene, sheet: Sheet, area: shapely.Geometry | None) -> bool:
    """Returns whether any of it is on the map. Large polygons come first, since a smaller one may lie in a hole."""
    if area is None or not area.intersects(shapely.box(*sheet.bounds)):
        return False
    for polygon in sorted(shapely.get_parts(area), key=lambda polygon: -polygon.envelope.area):
        outer, *holes = (sheet.to_page(shapely.get_coordinates(ring) @ [1, 1j]) for ring in shapely.get_rings(polygon))
        scene.draw([outer], _NO_FLY, sheet.page.frame)
        scene.draw(holes, Pen(_NO_FLY.width_mm, _NO_FLY.colour, fill="white"), sheet.page.frame)
    return True


def _draw_key(scene: Scene, left: complex, entries: Sequence[tuple[Pen, str]]) -> None:
    for pen, text in entries:
        scene.draw([left + Box(0, -0.3, 5, 2.1).outline if pen.fill else left + np.array([0.9j, 5 + 0.9j])], pen)
        scene.write(left + 6.2, text, _KEY_PT)
        left += 10 + text_width_mm(text, _KEY_PT)


def _draw_scale(scene: Scene, left: complex, scale: int, note: str) -> None:
    length_m = round_length(0.012 * scale)
    length_mm = 1000 * length_m / scale
    for start_mm, fill in ((0, "black"), (length_mm / 2, "white")):
        scene.draw(
            [left + Box(start_mm, 0.2, start_mm + length_mm / 2, 1.5).outline], Pen(0.15, fill=fill, is_round=False)
        )
    length = f"{length_m / 1000:g} km" if length_m >= 1000 else f"{length_m:g} m"
    scene.write(left + length_mm + 1.5, f"{length}    {scale_text(scale)}    {note}", _KEY_PT)


def _draw_north(scene: Scene, sheet: Sheet, grid: System) -> None:
    """The arrow points to true north, from which the headings count."""
    centre = sheet.bounds.centre
    convergence_deg = float(np.nan_to_num(grid.factors(*grid.unproject(centre.real, centre.imag))[0]))
    north = np.exp(1j * np.radians(90 + convergence_deg))
    middle = complex(sheet.page.frame.right + 8, sheet.page.frame.bottom - 8.3)
    scene.draw([[middle - 4 * north, middle + 2 * north]], Pen(0.3))
    scene.draw([symbols.arrowhead(middle + 4 * north, north, 3)], symbols.SOLID)
    scene.write(middle - 7.2j, "True N", 6, align=0.5)


def draw_sortie_map(scene: Scene, frame: Box, schedule: Schedule, sortie: Sortie, grid: System) -> Sheet:
    """The coordinates stand round the frame, and the key in the 17 mm below it."""
    rules = schedule.rules
    sheet = _sheet_for(sortie, scene, frame)
    space = LabelSpace(frame, is_busy=True)
    has_no_fly = _draw_no_fly(scene, sheet, rules.no_fly)
    contours = contours_on(sheet, rules.terrain)
    contours.draw(scene)
    draw_grid(scene, sheet)
    others = [sheet.to_page(line.points) for one in schedule.sorties if one is not sortie for line in one.lines]
    others = [path for path in others if Box.around(path).grown(0.1).meets(frame)]
    scene.draw(others, _OTHER_SORTIE, frame)

    transits = [sheet.to_page(transit.points) for transit in sortie.transits if transit.along_m[-1] > 0]
    scene.draw(transits, _TRANSIT, frame)
    long_ones = [path for path in transits if path_distance(path)[-1] > 15]
    scene.draw(_arrowheads(long_ones, 2.2, (0.55,)), Pen(0, fill=_TRANSIT.colour), frame)
    paths = [sheet.to_page(line.points) for line in sortie.lines]
    key = []
    for is_tie, pen, name in ((False, _TRAVERSE, "Traverse"), (True, _TIE, "Tie")):
        of_kind = [path for path, line in zip(paths, sortie.lines, strict=True) if bool(line.is_tie) == is_tie]
        scene.draw(of_kind, pen)
        scene.draw(_arrowheads(of_kind, 3.0, (0.56,)), Pen(0, fill=pen.colour))
        key += [(pen, name)] * bool(of_kind)
    space.ink([*paths, *transits], 5)
    if rules.home is not None and frame.holds(home := sheet.to_page(np.array([rules.home])))[0]:
        _draw_home(scene, home[0])
        space.reserve(home, _HOME_MM)
    omitted = _number_lines(space, sortie, paths)
    contours.label(space)
    space.draw(scene)
    draw_margin(scene, sheet, [sheet], Content(Title("", "", "", "", "", ""), grid, "en", label_every=0))
    _draw_north(scene, sheet, grid)

    key += [(_TRANSIT, "Transit")] * bool(transits) + [(_OTHER_SORTIE, "Other sorties")] * bool(others)
    key += [(_NO_FLY, "No-fly area")] * has_no_fly + [(CONTOUR, f"Contours, {contours.interval_m:g} m")] * bool(
        contours.paths
    )
    _draw_key(scene, frame.origin - 11j, key)
    note = (
        f"{counted(omitted, 'number')} left out for lack of room" if omitted else "Each number is at its line's start"
    )
    _draw_scale(scene, frame.origin - 15.5j, sheet.scale, f"Grid: {grid.name[:30]}    {note}")
    return sheet
