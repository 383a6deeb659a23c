"""Gather from a survey what its plan shows, thinned to what the scale can show."""

import datetime
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import astuple
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Flags, Points, path_distance, thinned, typical
from flightpath._utils.table import Table
from flightpath._utils.wording import fiducial_text
from flightpath.errors import FlightpathWarning, InputError
from flightpath.plan.content import Checkpoint, Content, Fiducials, Line, Mark, Title
from flightpath.plan.fonts import can_show
from flightpath.plan.margin import round_length
from flightpath.plan.scene import Box
from flightpath.plan.symbols import MARK_COLOURS
from flightpath.plan.words import OPERATION_WORDS, WORDS
from flightpath.qc.stretches import JudgedStretch
from flightpath.qc.verdict import Verdict
from flightpath.stages.lines.passes import Pass
from flightpath.stages.spikes.bridging import Status
from flightpath.survey.model import Flight, Survey
from flightpath.survey.strokes import labelled, pass_numbers, strokes
from flightpath.writers.progress import missing_lines, waived_areas

# Dots any closer than this would merge.
_FIX_SPACING_MM = 0.85
# The rest of a line that was flown in part gets a number of its own if it is longer than this.
_NUMBERED_REST_MM = 15.0
_LONGEST_REASON = 36
_POINT_SPACING_MM = 4.0
_MOST_POINTS = 400


class _PassInFlight(NamedTuple):
    """What one flight has of a pass. Where that runs on through several, `order` sorts their parts as flown."""

    name: str
    is_tie: bool
    strokes: list[Points]
    order: tuple[bool, bool, float]
    link_m: float


def _title(survey: Survey) -> Title:
    given = survey.config.survey
    operations = "; ".join(
        one.name_in(OPERATION_WORDS[survey.config.map.language])
        + (f" (±{one.accuracy_m:g} m)" if one.accuracy_m else "")
        for one in survey.operations
    )
    texts = (
        given.name,
        given.project,
        given.enclosure,
        ", ".join(given.authors),
        given.date or datetime.date.today().isoformat(),
        operations,
    )
    return Title(*(unicodedata.normalize("NFC", " ".join(text.split())) for text in texts))


def missing_letters(content: Content) -> list[FlightpathWarning]:
    text = "".join([*astuple(content.title), *(line.name for line in content.lines)])
    text += "".join(mark.label for mark in content.marks)
    lacking = sorted({letter for letter in text if not (letter.isspace() or can_show(letter))})
    if not lacking:
        return []
    return [FlightpathWarning("font-lacks-letters", f"the plan's font has no {' '.join(lacking[:10])}")]


def _lines_to_draw(survey: Survey, flight: Flight) -> Sequence[Pass]:
    """In a survey without lines, the whole track is drawn like one."""
    has_lines = any(other.passes for other in survey.flights)
    return flight.passes if has_lines else [Pass("", 0, flight.count, (0j, 0j))]


def _must_be_shown(table: Table, passes: Sequence[Pass]) -> Flags:
    """The fixes that the sheets must hold: those on lines, but not a few that jumped far off."""
    points = table["point"]
    piece = table["piece"] + np.cumsum(table["slip"])
    wanted = (pass_numbers(passes, len(table)) >= 0) & np.isfinite(points)
    is_stray = np.bincount(piece)[piece] <= (3 if passes and passes[0].name else max(3, len(table) / 50))
    if (wanted & ~is_stray).any():
        body = Box.around(points[wanted & ~is_stray])
        wanted &= ~is_stray | body.grown(max(body.width, body.height) / 4).holds(points)
    return wanted


def _fiducials(table: Table, on_line: Flags, every: float, reach: int) -> Fiducials:
    """The fixes to label, each with the track's direction over `reach` fixes to either side."""
    points, fiducial, piece = (table[name] for name in ("point", "fiducial", "piece"))
    index, multiple = labelled(fiducial, points, every)
    known = np.flatnonzero(np.isfinite(points))
    around = known[(np.searchsorted(known, index) + np.array([[-reach], [reach]])).clip(0, len(known) - 1)]
    # A neighbour beyond a jump says nothing of the direction here.
    behind, ahead = points[np.where(piece[around] == piece[index], around, index)]
    texts = np.array([fiducial_text(value) for value in fiducial[index].tolist()], object)
    return Fiducials(points[index], ahead - behind, texts, multiple, on_line[index])


def _add_flight(
    content: Content, table: Table, passes: Sequence[Pass], scale: int
) -> tuple[list[_PassInFlight], Points]:
    """Add a flight, thinned to what the scale can show. Returns its passes, still to be added, and its footprint."""
    points = table["point"]
    pace = table["pace"]
    on_line = (pass_numbers(passes, len(table)) >= 0) & np.isfinite(points)
    link_mm = typical(np.abs(np.diff(points))[(on_line & ~table["standing"])[1:]], scale) * 1000 / scale
    stride = max(1, int(round_length(_FIX_SPACING_MM / link_mm)))

    parts: dict[int, list[Points]] = {id(one): [] for one in passes}
    for start, stop, along in strokes(table, passes):
        paths = parts[id(along)] if along else content.turns
        paths.append(thinned(points[start:stop], max(1, stride // 2)))
    drawn = []
    for one in passes:
        if own := parts[id(one)]:
            order = (one.start == 0, one.stop < len(table), abs(own[0][0] - one.ends[0]))
            drawn.append(_PassInFlight(one.name, bool(one.is_tie), own, order, link_mm * scale / 1000))

    # Dots keep to even times, not even distances, so that they show the speed.
    fixes = np.flatnonzero(on_line & (table["status"] == Status.OK) & ~table["standing"])
    fix_mm = typical(np.abs(np.diff(points[fixes])), scale) * 1000 / scale
    every = max(1, int(round_length(_FIX_SPACING_MM / fix_mm)))
    tick = np.floor(pace[fixes] / (every * typical(np.diff(pace[fixes]), 1.0)) + 1e-6)
    content.fixes.append(points[fixes[np.diff(tick, prepend=-np.inf) > 0] if every > 1 else fixes])
    if len(fixes):
        content.fix_strides.add(every)

    content.fiducials.append(_fiducials(table, on_line, content.label_every, max(1, round(2.5 / link_mm))))

    footprint = points[_must_be_shown(table, passes)]
    cell = np.round(footprint / (0.002 * scale))
    return drawn, footprint[np.diff(cell, prepend=np.nan) != 0]


def _whole_pass(parts: Sequence[_PassInFlight]) -> Line:
    """From one file's last fix to the next file's first, the line is drawn unless fixes are missing there."""
    first, *later = sorted(parts, key=lambda part: part.order)
    paths = list(first.strokes)
    for part in later:
        if abs(part.strokes[0][0] - paths[-1][-1]) <= 2 * part.link_m:
            paths[-1] = np.append(paths[-1], part.strokes[0][0])
        paths += part.strokes
    return Line(first.name, first.is_tie, paths, Box.around(np.concatenate(paths)))


def _flown_lines(parts: Sequence[_PassInFlight]) -> list[Line]:
    """A pass that runs on from one file into the next has the same name in both. A bare track has no name."""
    by_name = defaultdict[str | int, list[_PassInFlight]](list)
    for number, part in enumerate(parts):
        by_name[part.name or number].append(part)
    return [_whole_pass(own) for own in by_name.values()]


def _with_more_points(path: Points, scale: int) -> Points:
    """Sheets and labels are placed by points, and a planned line may have only two."""
    along_m = path_distance(path)
    if along_m[-1] == 0:
        return path[0] + np.array([0, 0.01])
    count = int(along_m[-1] * 1000 / scale / _POINT_SPACING_MM) + 3
    return np.interp(np.union1d(along_m, np.linspace(0, along_m[-1], min(count, _MOST_POINTS))), along_m, path)


def _not_flown(stretch: JudgedStretch, scale: int) -> Line:
    """A number stands only at an end of the planned line, since the pass has its own where it stopped."""
    course = stretch.final.course
    path = _with_more_points(stretch.on_course, scale)
    is_numbered = not stretch.final.shares or stretch.length_m * 1000 / scale > _NUMBERED_REST_MM
    at_start, at_end = np.isclose(stretch.span, stretch.final.extent).tolist()
    numbered = (is_numbered and at_start, is_numbered and at_end)
    return Line(course.name, course.is_tie, [path], Box.around(path), is_flown=False, numbered=numbered)


def _label(stretch: JudgedStretch, language: str) -> str:
    if stretch.waivers:
        reasons = unicodedata.normalize("NFC", " ".join("; ".join(stretch.waivers).split()))
        return reasons if len(reasons) <= _LONGEST_REASON else reasons[: _LONGEST_REASON - 1] + "…"
    words = WORDS[language]
    if stretch.lacks_position:
        return words["unknown"].format(words["position"])
    names = ", ".join(words.get(measure, measure) for measure in stretch.measures)
    return words["unknown"].format(names) if names and stretch.part == "unmeasured" else names


def _add_verdict(content: Content, verdict: Verdict, scale: int) -> None:
    for stretch in verdict.stretches:
        if not stretch.is_flown:
            content.lines.append(_not_flown(stretch, scale))
        if stretch.part in MARK_COLOURS:
            path = _with_more_points(stretch.path, scale)
            content.marks.append(Mark(stretch.part, _label(stretch, content.language), path))
    for found in missing_lines(verdict):
        label = WORDS[content.language].get(found.measure, found.measure)
        content.marks.append(Mark("failed", label, _with_more_points(found.place, scale)))
    content.waived_areas = waived_areas(verdict)


def gather(survey: Survey, scale: int) -> tuple[Content, Points]:
    """What the plan shows, and its footprint: the points that its sheets must hold."""
    settings = survey.config.map
    content = Content(_title(survey), survey.frame.grid, settings.language, settings.label_every)
    residuals = survey.residuals
    if residuals is not None:
        content.checkpoints = [
            Checkpoint(complex(p.easting, p.northing), p.kind, " ".join(p.name.split())) for p in residuals.itertuples()
        ]
    flights = [_add_flight(content, table, _lines_to_draw(survey, flight), scale) for flight, table in survey.tables()]
    content.lines = _flown_lines([part for parts, _ in flights for part in parts])
    if survey.verdict and settings.findings:
        _add_verdict(content, survey.verdict, scale)
    not_flown = [line.strokes[0] for line in content.lines if not line.is_flown]
    footprint = np.concatenate([own for _, own in flights] + not_flown + [mark.path for mark in content.marks])
    if not len(footprint):
        raise InputError("there is no position to put on a plan")
    return content, footprint
