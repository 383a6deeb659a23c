"""Gather from a survey what its plan shows, thinned to what the scale can show."""

import datetime
import unicodedata
from collections.abc import Sequence
from dataclasses import astuple

import numpy as np

from flightpath._utils.arrays import Flags, Points, path_distance, thinned, typical
from flightpath._utils.table import Table
from flightpath._utils.wording import fiducial_text
from flightpath.errors import FlightpathWarning, InputError
from flightpath.plan.content import Checkpoint, Content, Fiducials, Line, Mark, Title
from flightpath.plan.fonts import can_show
from flightpath.plan.margin import round_length
from flightpath.plan.scene import Box
from flightpath.qc.model import Finding
from flightpath.stages.lines.passes import Pass
from flightpath.stages.spikes.bridging import Status
from flightpath.survey.model import Flight, Survey
from flightpath.survey.strokes import labelled, pass_numbers, strokes

# Dots any closer than this would merge.
_FIX_SPACING_MM = 0.85


def _title(survey: Survey) -> Title:
    given = survey.config.survey
    operations = "; ".join(
        name + (f" (±{accuracy_m:g} m)" if accuracy_m else "") for name, accuracy_m in survey.operations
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
    lacking = sorted({letter for letter in text if not (letter.isspace() or can_show(letter))})
    return [FlightpathWarning("font-lacks-letters", f"the plan's font has no {' '.join(lacking[:10])}")] * bool(lacking)


def _lines_to_draw(survey: Survey, flight: Flight) -> Sequence[Pass]:
    """In a survey without lines, the whole track is drawn like one."""
    has_lines = any(other.passes for other in survey.flights)
    return flight.passes if has_lines else [Pass("", 0, flight.count, (0j, 0j))]


def _belongs(table: Table, passes: Sequence[Pass]) -> Flags:
    """The fixes that the sheets must hold: those on lines, but not a few that jumped far off."""
    points, piece = table["point"], table["piece"] + np.cumsum(table["slip"])
    wanted = (pass_numbers(passes, len(table)) >= 0) & np.isfinite(points)
    is_stray = np.bincount(piece)[piece] <= (3 if passes and passes[0].name else max(3, len(table) / 50))
    if (wanted & ~is_stray).any():
        body = Box.around(points[wanted & ~is_stray])
        wanted &= ~is_stray | body.grown(max(body.width, body.height) / 4).holds(points)
    return wanted


def _fiducials(table: Table, on_line: Flags, every: float, reach: int) -> Fiducials:
    """The fixes to label, each with the track's direction over `reach` fixes to either side."""
    points, fiducial, piece = (table[name] for name in ("point", "fiducial", "piece"))
    (index, multiple), known = labelled(fiducial, points, every), np.flatnonzero(np.isfinite(points))
    around = known[(np.searchsorted(known, index) + np.array([[-reach], [reach]])).clip(0, len(known) - 1)]
    # A neighbour beyond a jump says nothing of the direction here.
    behind, ahead = points[np.where(piece[around] == piece[index], around, index)]
    texts = np.array([fiducial_text(value) for value in fiducial[index].tolist()], object)
    return Fiducials(points[index], ahead - behind, texts, multiple, on_line[index])


def _add_flight(content: Content, table: Table, passes: Sequence[Pass], scale: int) -> Points:
    """Add a flight, thinned to what the scale can show. Returns its footprint."""
    points, pace = table["point"], table["pace"]
    on_line = (pass_numbers(passes, len(table)) >= 0) & np.isfinite(points)
    step_mm = typical(np.abs(np.diff(points))[(on_line & ~table["standing"])[1:]], scale) * 1000 / scale
    stride = max(1, int(round_length(_FIX_SPACING_MM / step_mm)))

    parts: dict[int, list[Points]] = {id(one): [] for one in passes}
    for start, stop, along in strokes(table, passes):
        (parts[id(along)] if along else content.turns).append(thinned(points[start:stop], max(1, stride // 2)))
    for one in passes:
        if own := parts[id(one)]:
            content.lines.append(Line(one.name, bool(one.is_tie), own, Box.around(np.concatenate(own))))

    # Dots keep to even times, not even distances, so that they show the speed.
    fixes = np.flatnonzero(on_line & (table["status"] == Status.OK) & ~table["standing"])
    fix_mm = typical(np.abs(np.diff(points[fixes])), scale) * 1000 / scale
    every = max(1, int(round_length(_FIX_SPACING_MM / fix_mm)))
    tick = np.floor(pace[fixes] / (every * typical(np.diff(pace[fixes]), 1.0)) + 1e-6)
    content.fixes.append(points[fixes[np.diff(tick, prepend=-np.inf) > 0] if every > 1 else fixes])
    content.fix_strides |= {every} if len(fixes) else set()

    content.fiducials.append(_fiducials(table, on_line, content.label_every, max(1, round(2.5 / step_mm))))

    footprint = points[_belongs(table, passes)]
    cell = np.round(footprint / (0.002 * scale))
    return footprint[np.diff(cell, prepend=np.nan) != 0]


def _mark(found: Finding) -> Mark:
    """The path gets enough points to show on every sheet."""
    what, path = found.measure, found.place
    along_m = path_distance(path)
    if along_m[-1] == 0:
        return Mark(what, path[0] + np.array([0, 0.01]))
    return Mark(what, np.interp(np.union1d(along_m, np.linspace(0, along_m[-1], 41)), along_m, path))


def _marks(survey: Survey) -> list[Mark]:
    findings = survey.verdict.open_findings if survey.verdict and survey.config.map.findings else []
    # With a plan, coverage marks the missing lines.
    return [_mark(found) for found in findings if found.infill is None or not survey.planned]


def gather(survey: Survey, scale: int) -> tuple[Content, Points]:
    """What the plan shows, and its footprint: the points that its sheets must hold."""
    settings = survey.config.map
    content = Content(_title(survey), survey.frame.grid, settings.language, settings.label_every, marks=_marks(survey))
    if (residuals := survey.residuals) is not None:
        content.checkpoints = [
            Checkpoint(complex(p.easting, p.northing), p.kind, " ".join(p.name.split())) for p in residuals.itertuples()
        ]
    footprints = [
        _add_flight(content, table, _lines_to_draw(survey, flight), scale) for flight, table in survey.tables()
    ]
    footprint = np.concatenate(footprints + [mark.path for mark in content.marks])
    if not len(footprint):
        raise InputError("there is no position to put on a plan")
    return content, footprint
