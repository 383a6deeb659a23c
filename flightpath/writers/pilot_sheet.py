"""The pilot's sheets: an A4 page for each sortie, with its figures, its map, its profile and its numbered lines."""

import datetime
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Points, running_total
from flightpath._utils.wording import counted, distance_text
from flightpath.flying.excess import flight_profile
from flightpath.flying.heights import steepest_slope
from flightpath.flying.model import Schedule, Sortie
from flightpath.plan import georeference, symbols
from flightpath.plan.fonts import Face
from flightpath.plan.layout import PAPERS_MM
from flightpath.plan.pdf import Pdf, open_pdf
from flightpath.plan.scene import Box, Pen, Scene, text_width_mm, wrapped
from flightpath.stages.lines.polyline import shape_fixes
from flightpath.survey.frame import Frame
from flightpath.writers.profile_chart import draw_profile
from flightpath.writers.sortie_map import draw_sortie_map

CAUTION = "Obstacles and airspace are not considered. No mission from flightpath has been flown: check it first."
_WIDTH_MM, _HEIGHT_MM = PAPERS_MM["A4"]
_INNER = Box(10, 21, _WIDTH_MM - 10, _HEIGHT_MM - 10)
_HEADING_MM = 9.0
_FIGURES_MM = 13.0
# The map is as high as the table allows, between these. A longer table goes overleaf, and leaves it the whole page.
_MAP_MM = (95.0, 165.0)
_BESIDE_MAP_MM = 14.0
_ABOVE_MAP_MM = 8.5
_BELOW_MAP_MM = 19.0
_PROFILE_MM = 36.0
_TABLE_PT = 8.5
_TEXT_ROW_MM = 3.6
_ROW_PAD_MM = 1.6
_SHADE = Pen(0, fill="#eeeeee")
# The columns that hold numbers end at the right. Line and reason are wrapped: to this width, and to what is left.
_NUMBERS = ("No.", "Heading", "Length", "Altitude")
_WIDEST_NAME_MM = 22.0
_COLUMN_GAP_MM = 3.2
_TICK_BOX_MM = 3.2
_HEADINGS_PT = 7.0
_MOST_TEXT_ROWS = 8
# A line bends if it leaves the straight way by more than this.
_STRAIGHT_M = 1.0


class _Column(NamedTuple):
    """`cells` has the rows of text in each cell."""

    heading: str
    left_mm: float
    width_mm: float
    cells: list[list[str]]

    def write(self, scene: Scene, baseline_mm: float, text: str, size_pt: float, face: Face) -> None:
        align = self.heading in _NUMBERS
        scene.write(complex(self.left_mm + align * self.width_mm, baseline_mm), text, size_pt, face, align=align)


def _places(frame: Frame, points: Points) -> list[str]:
    if not frame.reaches_wgs84:
        return [f"{point.real:.0f} {point.imag:.0f}" for point in points]
    return [f"{latitude:.6f} {longitude:.6f}" for latitude, longitude in zip(*frame.to_wgs84(points), strict=True)]


def _texts(sortie: Sortie, frame: Frame, ground_factor: float) -> dict[str, list[str]]:
    """The table's cells by their headings. The heading of a line that bends is that of its first leg."""
    lines = sortie.lines
    starts, ends = np.array([line.points[[0, -1]] for line in lines]).T
    corners = [line.points[shape_fixes(line.points, _STRAIGHT_M)] for line in lines]
    headings_deg = frame.on_ground(starts, np.array([points[1] for points in corners]))[1]
    lengths_m = [line.along_m[-1] * ground_factor for line in lines]
    altitudes_m = [line.altitude_m for line in lines if line.altitude_m is not None]
    reasons = [
        "; ".join(filter(None, [line.reason, "the line bends" * (len(points) > 2)]))
        for line, points in zip(lines, corners, strict=True)
    ]
    texts = {
        "No.": [str(number) for number in range(1, len(lines) + 1)],
        "Line": [line.name + " tie" * bool(line.is_tie) for line in lines],
        "From (WGS84 lat, lon)" if frame.reaches_wgs84 else "From (grid E, N)": _places(frame, starts),
        "To": _places(frame, ends),
        "Heading": [f"{(round(heading_deg) - 1) % 360 + 1:03d}°T" for heading_deg in headings_deg],
        "Length": [
            f"{length:,.0f} m" if max(lengths_m) < 10_000 else f"{length / 1000:.2f} km" for length in lengths_m
        ],
        "Altitude": [f"{values.min():.0f}–{values.max():.0f} m" for values in altitudes_m],
        "Reason": reasons,
    }
    return {heading: cells for heading, cells in texts.items() if any(cells)}


def _columns(texts: dict[str, list[str]]) -> list[_Column]:
    """Each column is as wide as its texts, and room that is left over goes between the columns."""
    plain = {key: [" ".join(unicodedata.normalize("NFC", text).split()) for text in texts[key]] for key in texts}
    widths_mm = {
        heading: max(text_width_mm(heading, _HEADINGS_PT, "bold"), *(text_width_mm(text, _TABLE_PT) for text in cells))
        for heading, cells in plain.items()
    }
    widths_mm["Line"] = min(widths_mm["Line"], _WIDEST_NAME_MM)
    spare_mm = _INNER.width - 2 - _TICK_BOX_MM - sum(widths_mm.values()) - _COLUMN_GAP_MM * len(plain)
    if spare_mm < 0 and "Reason" in widths_mm:
        widths_mm["Reason"] = max(widths_mm["Reason"] + spare_mm, _TABLE_PT)
    columns = []
    left_mm = _INNER.left + 1
    for heading, cells in plain.items():
        rows = [wrapped(text, widths_mm[heading] + 0.01, _TABLE_PT) for text in cells]
        rows = [row if len(row) <= _MOST_TEXT_ROWS else [*row[: _MOST_TEXT_ROWS - 1], "…"] for row in rows]
        columns.append(_Column(heading, left_mm, widths_mm[heading], rows))
        left_mm += widths_mm[heading] + _COLUMN_GAP_MM + max(spare_mm, 0) / len(plain)
    return columns


def _row_mm(columns: list[_Column], row: int) -> float:
    return _TEXT_ROW_MM * max(len(column.cells[row]) for column in columns) + _ROW_PAD_MM


def _draw_table(scene: Scene, top_mm: float, columns: list[_Column], rows: range) -> range:
    """Returns the rows that did not fit. Each row has a box, to be ticked when its line is flown."""
    for column in columns:
        column.write(scene, top_mm - 3.2, column.heading, _HEADINGS_PT, "bold")
    top_mm -= 4.6
    scene.draw([np.array([_INNER.left, _INNER.right]) + 1j * top_mm], symbols.FRAME)
    for row in rows:
        bottom_mm = top_mm - _row_mm(columns, row)
        if bottom_mm < _INNER.bottom:
            return range(row, rows.stop)
        if row % 2:
            scene.draw([Box(_INNER.left, bottom_mm, _INNER.right, top_mm).outline], _SHADE)
        for column in columns:
            face: Face = "bold" if column is columns[0] else "regular"
            for k, text in enumerate(column.cells[row]):
                column.write(scene, top_mm - 3.7 - k * _TEXT_ROW_MM, text, _TABLE_PT, face)
        tick_box = Box(-_TICK_BOX_MM, -_TICK_BOX_MM, 0, 0).outline + complex(_INNER.right - 1, top_mm - 1)
        scene.draw([tick_box], Pen(0.2, fill="white", is_round=False))
        top_mm = bottom_mm
    return range(0)


def _figures(schedule: Schedule, sortie: Sortie, frame: Frame) -> Iterator[tuple[str, str, str]]:
    """A caption, a value and a remark for each of the boxes at the top."""
    rules = schedule.rules
    on_lines_km = rules.ground_factor * sum(line.along_m[-1] for line in sortie.lines) / 1000
    lines = f"{counted(len(sortie.lines), 'line')}, {distance_text(on_lines_km)}"
    yield "Length with transits", distance_text(sortie.length_m / 1000), lines
    if rules.home is None:
        yield "Home", "Not given", "The way out and back is not counted"
    else:
        ground = "" if schedule.home_ground_m is None else f"Ground at {schedule.home_ground_m:.0f} m. "
        yield "Home", _places(frame, np.array([rules.home]))[0], ground + "Take off exactly here" * rules.is_mission
    route = sortie.route
    if rules.clearance_m is None:
        flat = f"{rules.height_m:g} m above take-off" if rules.height_m else "Not planned"
        yield "Height", flat, "The terrain is not followed"
    elif rules.terrain and route.altitude_m is not None and schedule.home_ground_m is not None:
        highest_m = np.nanmax(flight_profile(route, rules.terrain).clearance_m)
        steepest = f"Steepest leg {steepest_slope(route):.0%}"
        yield "Above ground", f"{rules.clearance_m:g} to {highest_m:.0f} m", steepest
        climb_m = route.altitude_m[0] - schedule.home_ground_m + np.diff(route.altitude_m).clip(0).sum()
        yield (
            "Highest above home",
            f"{route.altitude_m.max() - schedule.home_ground_m:.0f} m",
            f"Climbs {climb_m:,.0f} m in all",
        )
    else:
        yield "Above ground", f"{rules.clearance_m:g} m or more on the lines", "Transits have no planned altitude"


def _draw_figures(scene: Scene, top_mm: float, figures: list[tuple[str, str, str]]) -> None:
    shares = np.array([0.21, 0.34, 0.23, 0.22] if len(figures) == 4 else [0.25, 0.37, 0.38])
    edges_mm = _INNER.left + _INNER.width * running_total(shares)
    for (caption, value, remark), left_mm, right_mm in zip(figures, edges_mm, edges_mm[1:], strict=False):
        scene.draw([Box(left_mm, top_mm - _FIGURES_MM, right_mm, top_mm).outline], symbols.RULE)
        at = complex(left_mm + 1.8, top_mm)
        scene.write(at - 3.1j, caption, 6.5, colour=symbols.GREY_TEXT)
        scene.write(at - 7.7j, value, 10.5, "bold")
        scene.write(at - 11.4j, remark, 7)


def _draw_route_profile(scene: Scene, top_mm: float, schedule: Schedule, sortie: Sortie) -> None:
    terrain, nominal_m = schedule.rules.terrain, schedule.rules.clearance_m
    assert terrain and nominal_m, "a route with altitudes has both"
    pairs = zip(sortie.transits, sortie.lines, strict=False)
    ends_m = np.cumsum([part.along_m[-1] for pair in pairs for part in pair]).reshape(-1, 2)
    lines = [(str(number), start_m, end_m) for number, (start_m, end_m) in enumerate(ends_m, 1)]
    box = Box(_INNER.left + _BESIDE_MAP_MM, top_mm - _PROFILE_MM + 6, _INNER.right - _BESIDE_MAP_MM, top_mm - 4)
    caption = f"Altitude in metres along the sortie. The dashed line is {nominal_m:g} m above the ground."
    scene.write(complex(box.left, box.top + 1.2), caption, 7)
    draw_profile(scene, box, flight_profile(sortie.route, terrain), nominal_m, 6.5, lines)


def _new_page(schedule: Schedule, heading: str, name: str) -> Scene:
    scene = Scene(_WIDTH_MM, _HEIGHT_MM)
    scene.write(complex(_INNER.left, _INNER.top - 5.5), heading, 17, "bold")
    first, *more = wrapped(unicodedata.normalize("NFC", " ".join(name.split())), 75, 10, "bold")
    scene.write(complex(_INNER.right, _INNER.top - 2.6), first + "…" * bool(more), 10, "bold", align=1)
    scene.write(complex(_INNER.right, _INNER.top - 6.4), f"Planned {datetime.date.today().isoformat()}", 7, align=1)
    scene.draw([np.array([_INNER.left, _INNER.right]) + 1j * (_INNER.bottom - 1.5)], symbols.FRAME)
    scene.write(complex(_INNER.left, _INNER.bottom - 5.5), CAUTION, 8, "bold")
    if schedule.rules.is_mission and schedule.sorties:
        ending = (
            "ends above home and does not land" if schedule.rules.home is not None else "has no take-off or landing"
        )
        text = f"The mission {ending}. Return to launch does not follow its route: set a safe height for that."
        scene.write(complex(_INNER.left, _INNER.bottom - 9.5), text, 8)
    return scene


def _add_sortie(pdf: Pdf, schedule: Schedule, sortie: Sortie, frame: Frame, name: str) -> None:
    heading = f"Sortie {sortie.number} of {len(schedule.sorties)}"
    scene = _new_page(schedule, heading, name)
    columns = _columns(_texts(sortie, frame, schedule.rules.ground_factor))
    rows = range(len(sortie.lines))
    _draw_figures(scene, _INNER.top - _HEADING_MM, list(_figures(schedule, sortie, frame)))

    top_mm = _INNER.top - _HEADING_MM - _FIGURES_MM - _ABOVE_MAP_MM
    profile_mm = 0.0 if sortie.route.altitude_m is None else _PROFILE_MM
    table_mm = 5 + sum(_row_mm(columns, row) for row in rows)
    room_mm = top_mm - _BELOW_MAP_MM - profile_mm - _INNER.bottom
    is_one_page = room_mm - table_mm >= _MAP_MM[0]
    map_mm = min(room_mm - table_mm, _MAP_MM[1]) if is_one_page else room_mm
    box = Box(_INNER.left + _BESIDE_MAP_MM, top_mm - map_mm, _INNER.right - _BESIDE_MAP_MM, top_mm)
    sheet = draw_sortie_map(scene, box, schedule, sortie, frame.grid)
    if profile_mm:
        _draw_route_profile(scene, box.bottom - _BELOW_MAP_MM, schedule, sortie)
    if is_one_page:
        rows = _draw_table(scene, box.bottom - _BELOW_MAP_MM - profile_mm, columns, rows)
    pdf.add_page(scene, georeference.viewport(sheet, frame.grid))
    while rows:
        scene = _new_page(schedule, f"{heading}, continued", name)
        rows = _draw_table(scene, _INNER.top - _HEADING_MM, columns, rows)
        pdf.add_page(scene)


def add_pilot_sheets(pdf: Pdf, schedule: Schedule, frame: Frame, name: str) -> None:
    for sortie in schedule.sorties:
        _add_sortie(pdf, schedule, sortie, frame, name)
    if not schedule.sorties:
        pdf.add_page(_new_page(schedule, "Nothing to fly", name))


def write_pilot_sheets(schedule: Schedule, frame: Frame, path: Path, name: str) -> None:
    with open_pdf(path, name) as pdf:
        add_pilot_sheets(pdf, schedule, frame, name)
