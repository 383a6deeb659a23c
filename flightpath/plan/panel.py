"""The blocks beside the frame: title block, scale and north, legend, and sheet index.

Each is a small scene of one width. Its height is the same on every sheet, since the layout depends on it.
"""

from collections.abc import Sequence

import numpy as np

from flightpath._utils.arrays import Points, distinct
from flightpath._utils.wording import fiducial_text, scale_text
from flightpath.geodesy.angles import format_angle
from flightpath.plan import symbols
from flightpath.plan.content import Content
from flightpath.plan.fonts import Face
from flightpath.plan.layout import BLOCK_WIDTH_MM as WIDTH_MM
from flightpath.plan.layout import OVERLAP_MM, Sheet
from flightpath.plan.mapface import Thinning
from flightpath.plan.margin import round_length
from flightpath.plan.scene import MM_PER_PT, Box, Dots, Pen, Scene, wrapped
from flightpath.plan.words import WORDS

INDEX_MM = 36.0
_INSET_MM = 1.6
_LEADING = 1.28 * MM_PER_PT
_LEGEND_ROW_MM = 3.9
_NOTE_ROWS = 3
_LEGEND_PENS = {
    "tie": symbols.TIE,
    "turn": symbols.TURN,
    "not flown": symbols.NOT_FLOWN,
    "tie not flown": symbols.TIE_NOT_FLOWN,
}

Cell = tuple[str, str, float, float, Face]  # caption, value, share of the width, size, face


def _from_top(scene: Scene, height_mm: float) -> Scene:
    """A scene that was drawn downwards from 0, with its foot at 0 instead."""
    block = Scene(WIDTH_MM, height_mm)
    block.place(scene, 1j * height_mm)
    return block


def _system_text(content: Content) -> str:
    grid = content.grid
    words = WORDS[content.language]
    name = grid.title
    if grid.strip:
        name = f"{words['gauss']}, {words['meridian']} {grid.strip}; {name}"
    elif grid.mercator:
        meridian = grid.mercator.meridian_deg
        name += f", {words['meridian']} {abs(meridian):.6g}° {words['EW'][int(meridian < 0)]}"
    return f"{name}; {words['corners']} {grid.datum.name}"


def _name_size_pt(name: str) -> float:
    if len(name) < 50:
        return 11
    return 8 if len(name) < 200 else 6


def title_block(content: Content, scale: int, number: int, count: int) -> Scene:
    title = content.title
    words = WORDS[content.language]
    rows: list[list[Cell]] = [
        [("", words["title"], 1, 9, "bold")],
        [(words["area"], title.name, 1, _name_size_pt(title.name), "bold")],
        [
            (words["project"], title.project, 0.68, 7, "regular"),
            (words["enclosure"], title.enclosure, 0.32, 7, "regular"),
        ],
        [
            (words["scale"], scale_text(scale), 0.39, 7.5 if scale < 10**6 else 6.2, "bold"),
            (words["date"], title.date, 0.29, 6.5, "regular"),
            (words["sheet"], f"{number} {words['of']} {count}", 0.32, 6.5, "regular"),
        ],
        [(words["system"], _system_text(content), 1, 5.8, "regular")],
        [(words["operation"], title.operation, 1, 5.8, "regular")],
        [(words["authors"], title.authors, 1, 6.5, "regular")],
    ]
    scene = Scene(WIDTH_MM, 0)
    top = 0.0
    for row in rows:
        left = 0.0
        bottom = top
        edges = []
        for caption, value, share, size_pt, face in row:
            baseline = top - (2.5 if caption else 0.7)
            if caption:
                scene.write(complex(left + _INSET_MM, baseline), caption, 5, colour=symbols.GREY_TEXT)
            for line in wrapped(value, share * WIDTH_MM - 2 * _INSET_MM + 0.8, size_pt, face):
                baseline -= size_pt * _LEADING
                scene.write(complex(left + _INSET_MM, baseline), line, size_pt, face)
            left += share * WIDTH_MM
            bottom = min(bottom, baseline - 1.5)
            edges.append(left)
        dividers = [[x + 1j * top, x + 1j * bottom] for x in edges[:-1]]
        scene.draw([*dividers, [1j * bottom, WIDTH_MM + 1j * bottom]], symbols.RULE)
        top = bottom
    scene.draw([Box(0, top, WIDTH_MM, 0).outline], symbols.FRAME)
    return _from_top(scene, -top)


def _scale_bar(scene: Scene, scale: int, factor: float, language: str) -> None:
    """Drawn smaller by the `factor` that the panel will be enlarged by, so that it measures true."""
    total_m = round_length(0.021 * scale * factor)
    length_mm = total_m * 1000 / scale / factor
    unit_m = 1000 if total_m >= 1000 else 1
    edges = 1 + length_mm * np.array([0, 0.1, 0.2, 0.3, 0.4, 0.5, 1])
    for k in range(len(edges) - 1):
        scene.draw(
            [Box(edges[k], -7.4, edges[k + 1], -6.2).outline],
            Pen(0.15, fill="white" if k % 2 else "black", is_round=False),
        )
    for share in (0, 0.5, 1):
        text = f"{share * total_m / unit_m:g}".replace(".", "," if language == "de" else ".")
        scene.write(1 + share * length_mm - 10.1j, text, 6, align=0.5)
    scene.write(2.2 + length_mm - 7.5j, "km" if unit_m > 1 else "m", 6)
    scene.write(-4.2j, scale_text(scale), 8.5, "bold")
    scene.write(WIDTH_MM - 4.2j, WORDS[language]["print"], 5, colour=symbols.GREY_TEXT, align=1)


def compass_block(content: Content, scale: int, centre: complex, factor: float) -> Scene:
    scene = Scene(WIDTH_MM, 0)
    words = WORDS[content.language]
    _scale_bar(scene, scale, factor, content.language)
    convergence = float(np.nan_to_num(content.grid.factors(*content.grid.unproject(centre.real, centre.imag))[0]))
    # True north lies west of grid north where the convergence is positive.
    drawn_deg = np.sign(convergence) * np.clip(abs(convergence), 16, 30)
    foot = 9 - 29j
    true_way = np.exp(1j * np.radians(90 + drawn_deg))
    star = np.exp(1j * np.radians(90 + 36 * np.arange(11))) * np.where(np.arange(11) % 2, 0.45, 1.15)
    scene.draw([[foot, foot + 14j], [foot, foot + 12 * true_way]], symbols.LINE)
    scene.draw([symbols.arrowhead(foot + 15.5j, 1j, 2.6), foot + 12.8 * true_way + star], symbols.SOLID)
    scene.draw([symbols.arrowhead(20 - 13.4j, 1j, 2.2), 20 - 17.7j + star], symbols.SOLID)
    scene.write(22.5 - 15.3j, words["grid north"], 6)
    scene.write(22.5 - 18.5j, words["true north"], 6)
    angle = ("+" if convergence >= 0 else "−") + format_angle(abs(convergence), "  ").strip()
    scene.write(19 - 23j, f"{words['convergence']} {angle}", 5.8)
    scene.write(19 - 25.9j, words["at centre"] + ";", 5, colour=symbols.GREY_TEXT)
    scene.write(19 - 28.4j, words["exaggerated"], 5, colour=symbols.GREY_TEXT)
    return _from_top(scene, 29.5)


def _legend_keys(content: Content) -> list[str]:
    kinds = {point.kind for point in content.checkpoints}
    present = {
        "line" if any(line.name for line in content.lines) else "track": True,
        "tie": any(line.is_tie and line.is_flown for line in content.lines),
        "not flown": any(not line.is_flown and not line.is_tie for line in content.lines),
        "tie not flown": any(not line.is_flown and line.is_tie for line in content.lines),
        "turn": bool(content.turns),
        "fix": True,
        "fiducial": True,
        "update": "update" in kinds,
        "film": "film" in kinds,
        **{kind: any(mark.kind == kind for mark in content.marks) for kind in symbols.MARK_COLOURS},
        "waived area": bool(content.waived_areas),
    }
    return [key for key, is_present in present.items() if is_present]


def _legend_symbol(scene: Scene, key: str, left: complex) -> None:
    right = left + 11
    middle = left + 5.5
    if key in symbols.CHECKPOINT:
        scene.draw([symbols.checkpoint(key, middle)], symbols.CHECKPOINT[key])
        return
    if key == "waived area":
        scene.draw([left + Box(0, -1.1, 11, 1.1).outline], symbols.WAIVED_AREA)
        return
    for pen in symbols.BANDS.get(key, ()):
        scene.draw([[left + 1.2, right - 1.2]], pen)
    has_arrow = key in ("line", "track")
    end = right - 0.5 if has_arrow else right
    scene.draw([[left, end]], _LEGEND_PENS.get(key, symbols.LINE))
    if has_arrow:
        scene.draw([symbols.arrowhead(right, 1)], symbols.SOLID)
    elif key == "fix":
        scene.items.append(Dots(left + np.arange(0.7, 11, 1.6), symbols.FIX_MM))
    elif key == "fiducial":
        scene.draw([[middle - 0.35j * symbols.TICK_MM, middle + 1j * symbols.TICK_MM]], symbols.TICK)


def legend_block(content: Content, thinning: Thinning) -> Scene:
    scene = Scene(WIDTH_MM, 0)
    words = WORDS[content.language]
    keys = _legend_keys(content)
    scene.write(-2.6j, words["legend"], 7.5, "bold")
    strides = "/".join(map(str, sorted(content.fix_strides)[:3]))
    texts = words | {
        "fix": words["fix"] if strides in ("1", "") else words["some fixes"].format(strides),
        "fiducial": words["fiducial"].format(fiducial_text(content.label_every * thinning.fiducial_factor)),
    }
    for row, key in enumerate(keys):
        left = -1j * (6.2 + row * _LEGEND_ROW_MM)
        _legend_symbol(scene, key, left)
        scene.write(left + 14 - 0.75j, texts[key], 6)
    notes = []
    if thinning.fiducial_factor > 1:
        notes.append(words["thinned"].format(fiducial_text(content.label_every)))
    if thinning.line_factor > 1:
        notes.append(words["numbers thinned"].format(thinning.line_factor))
    if thinning.omitted:
        notes.append(words["omitted"].format(thinning.omitted))
    top = 6.4 + len(keys) * _LEGEND_ROW_MM
    for row, note in enumerate(notes):
        scene.write(-1j * (top + 2.4 * row), note, 5, "italic")
    return _from_top(scene, top + 2.4 * (_NOTE_ROWS - 1) + 0.6)


class IndexMap:
    """The sheets side by side, over the survey's `footprint`."""

    def __init__(self, sheets: Sequence[Sheet], footprint: Points) -> None:
        # Without their overlap, so that they share their edges.
        self._cores = [sheet.bounds.grown(-OVERLAP_MM / 2000 * sheet.scale) for sheet in sheets]
        self._whole = Box.around(np.concatenate([core.outline for core in self._cores]))
        self._shrink = min((WIDTH_MM - 1) / self._whole.width, (INDEX_MM - 5) / self._whole.height)
        self._outlines = [self._small(core.outline) for core in self._cores]
        self._spots = distinct(np.round(self._small(footprint[self._whole.holds(footprint)]) / 0.3)) * 0.3

    def _small(self, points: Points) -> Points:
        bottom_mm = INDEX_MM - 4.6 - self._whole.height * self._shrink
        return (points - self._whole.origin) * self._shrink + 0.5 + 1j * bottom_mm

    def block(self, sheet: Sheet, language: str) -> Scene:
        """With this sheet marked."""
        scene = Scene(WIDTH_MM, INDEX_MM)
        scene.write(1j * (INDEX_MM - 2.6), WORDS[language]["index"], 7.5, "bold")
        marked = self._outlines[sheet.number - 1]
        scene.draw([marked], Pen(0, fill="#ffe9b8"))
        scene.items.append(Dots(self._spots, 0.45, "#c9c9c9"))
        scene.draw(self._outlines, Pen(0.1, symbols.GREY_TEXT, is_round=False))
        scene.draw([marked], Pen(0.45, is_round=False))
        cell = Box.around(marked)
        has_room = cell.width > 1.4 * len(str(len(self._cores))) + 0.4 and cell.height > 2.3
        for number, core in enumerate(self._cores, 1):
            if has_room or number == sheet.number:
                at = complex(self._small(np.array(core.centre))) - 0.65j
                scene.write(at, str(number), 5, "bold" if number == sheet.number else "regular", align=0.5)
        return scene
