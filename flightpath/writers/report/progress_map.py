"""The map on the report's first page, as coordinates for its SVG template. Lengths are pixels, 96 to an inch."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from flightpath._utils.arrays import Points, as_pairs, unit
from flightpath.plan.scene import Box
from flightpath.qc.model import Course
from flightpath.qc.stretches import JudgedStretch
from flightpath.qc.verdict import Verdict
from flightpath.writers.progress import missing_lines, waived_areas
from flightpath.writers.report.charts import round_values

# A survey that is this much higher than wide gets the upright frame, beside the text and not above it.
_UPRIGHT_RATIO = 1.2
_LEVEL_FRAME = 700 + 540j
_UPRIGHT_FRAME = 400 + 740j
# On a phone the frame is narrow, so that its text is not made small. Its height is within these limits.
_PHONE_WIDTH = 290
_PHONE_HEIGHTS = (200, 440)
_PHONE_PAD = 38 + 30j
# The frame is lower by this for each row of the tables below it.
_ROW = 14
# Around the survey there is room for the line numbers, and below it for the scale bar too.
_PAD = 48 + 30j
_FOOT = 10
_LETTER = 6.0 + 9j
_LONGEST_NAME = 10
# Detail finer than this does not show.
_DETAIL = 0.2
# Lines are this share of their spacing wide, within the limits that follow.
_WEIGHT_SHARE = 0.3
_THINNEST = 0.3
_BROADEST = 1.7
# Failed, waived and unmeasured stretches are bands, so many times as broad as a line,
_BAND_FACTOR = 3.4
# and at least this broad, to be seen.
_VISIBLE_BAND = 2.2
# Thousands of bands must not hide the lines between them, so beyond this many they get thinner.
_FEW_BANDS = 100
# Of each survey, so many lines are tried for a number.
_MOST_TRIED = 300
# Dashes turn into a pattern of stripes where lines are closer than this.
_LEAST_SPACING_FOR_DASHES = 3.0
# In the order of drawing: what needs attention lies on top.
_ORDER = ("not_flown", "unplanned", "unchecked", "accepted", "waived", "unmeasured", "failed")


class MapLabel(NamedTuple):
    x: float
    y: float
    text: str
    kind: str = ""


class ProgressMap(NamedTuple):
    """`paths` are by the part of the account, or `unchecked`, or `unplanned`. `areas` have a waiver.

    `centre` is the grid point in the middle of the frame.
    """

    width: float
    height: float
    centre: complex
    per_metre: float
    is_upright: bool
    is_dense: bool
    weight: float
    band: float
    paths: dict[str, str]
    areas: str
    numbers: list[MapLabel]
    eastings: list[MapLabel]
    northings: list[MapLabel]
    scale_bar: tuple[float, str]


class _View:
    """Fits a survey into a frame of this `size`."""

    def __init__(self, extent: Box, size: complex, pad: complex) -> None:
        self.size = size
        room = size - 2 * pad - 1j * _FOOT
        self.per_metre = min(room.real / max(extent.width, 1), room.imag / max(extent.height, 1))
        self.centre = extent.centre - 0.5j * _FOOT / self.per_metre
        half = self.size / 2 / self.per_metre
        self.bounds = Box.around(self.centre + np.array([-half, half]))

    def place(self, points: Points) -> Points:
        return np.conj(points - self.centre) * self.per_metre + self.size / 2

    def path(self, paths: Sequence[Points]) -> str:
        if not paths:
            return ""
        # Where fixes are far apart, a missing line may be known at one point only.
        paths = [path if len(path) > 1 else path.repeat(2) for path in paths]
        owners = np.repeat(np.arange(len(paths)), [len(path) for path in paths])
        lines = shapely.linestrings(as_pairs(self.place(np.concatenate(paths))), indices=owners)
        pairs, owners = shapely.get_coordinates(
            shapely.simplify(lines, _DETAIL, preserve_topology=False), return_index=True
        )
        commands = np.where(np.diff(owners, prepend=-1), "M", "L").tolist()
        return "".join(f"{command}{x:.1f} {y:.1f}" for command, (x, y) in zip(commands, pairs.tolist(), strict=True))


def _spacing(view: _View, courses: Sequence[Course]) -> float:
    """The usual distance from the middle of a traverse to the nearest other one."""
    lines = [shapely.linestrings(as_pairs(course.shape.points)) for course in courses if not course.is_tie]
    middles = shapely.line_interpolate_point(lines[:: len(lines) // 20 + 1], 0.5, normalized=True) if lines else []
    distances_m = [np.sort(shapely.distance(middle, lines))[1] for middle in middles if len(lines) > 1]
    return float(np.median(distances_m)) * view.per_metre if distances_m else np.inf


def _number_box(view: _View, course: Course, name: str, end: int) -> Box:
    """Beyond the end of a line that is further left, or else higher up; with `end` 1, beyond the other."""
    points = view.place(course.shape.points)
    chord = points[-1] - points[0]
    is_reversed = (chord.real if abs(chord.real) > abs(chord.imag) else chord.imag) < 0
    points = points[::-1] if is_reversed != bool(end) else points
    outward = complex(unit(points[:1] - points[len(points) // 8 + 1])[0])
    half = complex(_LETTER.real * len(name), _LETTER.imag) / 2
    clear = min(half.real / max(abs(outward.real), 1e-6), half.imag / max(abs(outward.imag), 1e-6))
    return Box.around(points[0] + outward * (clear + 4) + np.array([-half, half]))


def _numbers(view: _View, courses: Sequence[Course], kinds: dict[str, str]) -> list[MapLabel]:
    """Ties and traverses are each thinned evenly, until nearly all their numbers stand free of other lines."""
    shapes = shapely.STRtree([shapely.linestrings(as_pairs(view.place(one.shape.points))) for one in courses])
    frame = Box(0, 0, view.size.real, view.size.imag)

    def placed(chosen: Sequence[Course], before: dict[Course, Box]) -> dict[Course, Box]:
        boxes = dict(before)
        for course in chosen:
            for end in (0, 1):
                box = _number_box(view, course, course.name, end)
                is_free = not any(map(box.grown(1).meets, boxes.values())) and frame.holds(box.outline).all()
                if is_free and not len(shapes.query(shapely.box(*box), "intersects")):
                    boxes[course] = box
                    break
        return boxes

    boxes: dict[Course, Box] = {}
    for is_tie in (False, True):
        own = [course for course in courses if course.is_tie == is_tie and len(course.name) <= _LONGEST_NAME]
        tried = boxes
        for every in (step * 10**power for power in range(5) for step in (1, 2, 5)):
            if len(own[::every]) <= _MOST_TRIED:
                tried = placed(own[::every], boxes)
                if len(tried) - len(boxes) >= 0.85 * len(own[::every]):
                    break
        boxes = tried
    return [
        MapLabel(round(box.centre.real, 1), round(box.centre.imag, 1), course.name, kinds.get(course.name, ""))
        for course, box in boxes.items()
    ]


def _number_kinds(stretches: Sequence[JudgedStretch]) -> dict[str, str]:
    kinds = {one.line: "not_flown" for one in stretches if not one.final.shares}
    return kinds | {one.line: "failed" for one in stretches if one.part == "failed"}


def _grid(view: _View) -> tuple[list[MapLabel], list[MapLabel]]:
    """The lines run on beyond the frame, which may grow on the page. Only those well inside it have a label."""
    every_m = round_values(0, 1000 / view.per_metre, 12)[1]
    outer = view.bounds.grown(max(view.bounds.width, view.bounds.height))
    inner = view.bounds.grown(-30 / view.per_metre)

    def multiples(low: float, high: float) -> list[float]:
        return [float(k * every_m) for k in range(int(low // every_m), int(high // every_m) + 1)]

    def label(at: complex, value: float, is_inside: bool) -> MapLabel:
        place = complex(view.place(np.array(at)))
        return MapLabel(round(place.real, 1), round(place.imag, 1), f"{value:.10g}" if is_inside else "")

    eastings = [label(e, e, inner.left < e < inner.right) for e in multiples(outer.left, outer.right)]
    northings = [label(1j * n, n, inner.bottom < n < inner.top) for n in multiples(outer.bottom, outer.top)]
    return eastings, northings


def _scale_bar(view: _View) -> tuple[float, str]:
    metres = round_values(0, min(view.size.real, 500) / view.per_metre, 10)[1]
    return round(metres * view.per_metre, 1), f"{metres / 1000:g} km" if metres >= 1000 else f"{metres:g} m"


def _paths(verdict: Verdict, track: Sequence[Points]) -> dict[str, list[Points]]:
    stretches = verdict.stretches
    paths = defaultdict[str, list[Points]](list)
    for stretch in stretches:
        paths[stretch.part].append(stretch.on_course)
    paths["not_flown"] += [found.place for found in missing_lines(verdict)]
    judged = {stretch.final.course for stretch in stretches}
    for account in verdict.accounts:
        if account.final.course not in judged:
            flown = [account.final.course.between(*span) for span in account.final.flown]
            paths["unplanned" if judged else "unchecked"] += flown
    if not verdict.accounts:
        paths["unchecked"] += track
    return paths


def _drawn(verdict: Verdict, paths: dict[str, list[Points]], view: _View, is_upright: bool) -> ProgressMap:
    courses = [account.final.course for account in verdict.counted_accounts]
    spacing = _spacing(view, courses)
    weight = float(np.clip(_WEIGHT_SHARE * spacing, _THINNEST, _BROADEST))
    bands = sum(len(paths[kind]) for kind in ("failed", "waived", "unmeasured"))
    band = max(_BAND_FACTOR * weight, _VISIBLE_BAND) * max((_FEW_BANDS / max(bands, _FEW_BANDS)) ** 0.5, 0.3)
    eastings, northings = _grid(view)
    return ProgressMap(
        width=view.size.real,
        height=view.size.imag,
        centre=view.centre,
        per_metre=view.per_metre,
        is_upright=is_upright,
        is_dense=spacing < _LEAST_SPACING_FOR_DASHES,
        weight=round(weight, 2),
        band=round(max(band, 2 * weight), 2),
        paths={kind: view.path(paths[kind]) for kind in _ORDER if paths[kind]},
        areas=view.path(waived_areas(verdict)),
        numbers=_numbers(view, courses, _number_kinds(verdict.stretches)),
        eastings=eastings,
        northings=northings,
        scale_bar=_scale_bar(view),
    )


def progress_maps(verdict: Verdict, track: Sequence[Points], rows_below: int) -> dict[str, ProgressMap]:
    """One for the `page`, in the frame that suits the survey, and one for a `phone`. With no lines, of the `track`."""
    paths = _paths(verdict, track)
    # A ferry leg under a label must not shrink the block.
    subject = [path for kind, own in paths.items() if kind != "unplanned" for path in own]
    if not subject:
        return {}
    extent = Box.around(np.concatenate(subject))
    is_upright = extent.height > _UPRIGHT_RATIO * extent.width
    page = (_UPRIGHT_FRAME if is_upright else _LEVEL_FRAME) - 1j * _ROW * rows_below
    phone = complex(_PHONE_WIDTH, round(np.clip(_PHONE_WIDTH * extent.height / max(extent.width, 1), *_PHONE_HEIGHTS)))
    views = {"page": _View(extent, page, _PAD), "phone": _View(extent, phone, _PHONE_PAD)}
    return {name: _drawn(verdict, paths, view, is_upright) for name, view in views.items()}
