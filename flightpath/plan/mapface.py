"""What lies inside a sheet's frame: the track, its symbols and its labels."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Points, runs
from flightpath.plan import symbols
from flightpath.plan.content import Content, Line
from flightpath.plan.fiducials import label_fiducials
from flightpath.plan.labels import Labels, LabelSpace
from flightpath.plan.layout import Sheet
from flightpath.plan.line_numbers import number_lines
from flightpath.plan.scene import Dots, Scene

_AROUND = np.exp(1j * np.radians([90, -90, 0, 180, 45, 135, -45, -135]))
# How far a label may stand from what it names, the best first.
_APART_MM = (1.6, 2.6, 3.4)
_BAND_EDGES_MM = 0.9 * np.array([1, -1, 1j, -1j])
# The lines over one village share a reason, but each failure needs its own word.
_SHARED_LABEL_MM = {"failed": 4.0, "unmeasured": 4.0, "waived": 30.0}


class Thinning(NamedTuple):
    """Which labels a sheet does not have, for its legend."""

    fiducial_factor: int = 1
    line_factor: int = 1
    omitted: int = 0


def _visible(paths: list[Points], sheet: Sheet) -> list[Points]:
    """The parts of paths that touch the frame, on the page."""
    west, south, east, north = sheet.bounds
    parts = []
    for path in paths:
        x, y = path.real, path.imag
        beyond = np.array([x < west, x > east, y < south, y > north])
        if not beyond.any():
            parts.append(sheet.to_page(path))
        else:
            # A link with both ends beyond the same side cannot touch the frame.
            touches = (beyond[:, :-1] & beyond[:, 1:]).sum(axis=0) == 0
            parts += [sheet.to_page(path[start : stop + 1]) for start, stop in zip(*runs(touches), strict=True)]
    return parts


def _draw_track(
    scene: Scene, space: LabelSpace, sheet: Sheet, content: Content, lines: list[tuple[Line, list[Points]]]
) -> None:
    frame = sheet.page.frame
    for kind, pens in symbols.BANDS.items():
        bands = _visible([mark.path for mark in content.marks if mark.kind == kind], sheet)
        for pen in pens:
            scene.draw(bands, pen, frame)
        space.ink([band + aside for band in bands for aside in _BAND_EDGES_MM], 1)

    def parts_of(*, is_tie: bool, is_flown: bool) -> list[Points]:
        return [part for line, parts in lines if (line.is_tie, line.is_flown) == (is_tie, is_flown) for part in parts]

    # With each, how much it matters that no label covers it.
    for paths, pen, weight in (
        (_visible(content.turns, sheet), symbols.TURN, 1),
        (_visible(content.waived_areas, sheet), symbols.WAIVED_AREA, 1),
        (parts_of(is_tie=True, is_flown=False), symbols.TIE_NOT_FLOWN, 2),
        (parts_of(is_tie=False, is_flown=False), symbols.NOT_FLOWN, 2),
        (parts_of(is_tie=True, is_flown=True), symbols.TIE, 5),
        (parts_of(is_tie=False, is_flown=True), symbols.LINE, 5),
    ):
        scene.draw(paths, pen, frame)
        space.ink(paths, weight)
    fixes = np.concatenate([np.zeros(0, complex), *content.fixes])
    scene.items.append(Dots(sheet.to_page(fixes[sheet.bounds.holds(fixes)]), symbols.FIX_MM))


def _draw_checkpoints(scene: Scene, space: LabelSpace, sheet: Sheet, content: Content) -> list[tuple[str, complex]]:
    """Returns the names of those that have one, and their places."""
    places = sheet.to_page(np.array([point.point for point in content.checkpoints], complex))
    shown = [(content.checkpoints[k], places[k]) for k in np.flatnonzero(sheet.page.frame.grown(-1).holds(places))]
    for kind, pen in symbols.CHECKPOINT.items():
        scene.draw([symbols.checkpoint(kind, at) for point, at in shown if point.kind == kind], pen)
    space.reserve(np.array([at for _, at in shown], complex), 0.8)
    return [(point.name, at) for point, at in shown if point.name]


def _mark_labels(sheet: Sheet, content: Content, kind: str) -> list[tuple[str, complex]]:
    """One label serves the stretches around it that would have the same."""
    places = defaultdict[str, list[complex]](list)
    for mark in content.marks:
        if mark.kind != kind or not mark.label:
            continue
        shown = mark.path[sheet.bounds.holds(mark.path)]
        if len(shown):
            middle = complex(sheet.to_page(shown[len(shown) // 2]))
            if (np.abs(np.array(places[mark.label]) - middle) > _SHARED_LABEL_MM[kind]).all():
                places[mark.label].append(middle)
    return [(label, at) for label, own in places.items() for at in own]


def _label_beside(space: LabelSpace, named: list[tuple[str, complex]], colour: str) -> None:
    if named:
        labels = Labels([text for text, _ in named], 5.5, "italic")
        places = np.array([at for _, at in named])
        reach_mm = np.column_stack([labels.reach(np.array(way)) for way in _AROUND])
        options = np.hstack([places[:, None] + _AROUND * (reach_mm + apart_mm) for apart_mm in _APART_MM])
        space.keep(labels, space.place(labels, options), [colour] * len(named))


def draw_face(scene: Scene, sheet: Sheet, content: Content) -> Thinning:
    """Labels are placed in the order of their importance, and drawn over everything else."""
    space = LabelSpace(sheet.page.frame, is_busy=bool(content.backgrounds))
    clipped = [(line, _visible(line.strokes, sheet)) for line in content.lines]
    lines = [(line, parts) for line, parts in clipped if parts]
    _draw_track(scene, space, sheet, content, lines)
    checkpoint_names = _draw_checkpoints(scene, space, sheet, content)
    line_factor, numbers_omitted = number_lines(scene, space, sheet.page.frame, lines)
    _label_beside(space, checkpoint_names, "black")
    for kind, colour in symbols.MARK_COLOURS.items():
        _label_beside(space, _mark_labels(sheet, content, kind), colour)
    fiducial_factor, labels_omitted = label_fiducials(scene, space, sheet, content.fiducials)
    space.draw(scene)
    return Thinning(fiducial_factor, line_factor, numbers_omitted + labels_omitted)
