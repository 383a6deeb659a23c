"""The report's one list of what to fly, in the order of flying."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Points
from flightpath.flying.model import LineToFly
from flightpath.qc.intervals import Interval
from flightpath.qc.reflights import Reflight
from flightpath.qc.verdict import Verdict
from flightpath.survey.frame import Frame
from flightpath.survey.model import Survey
from flightpath.writers.report.line_index import LineIndex, ListedLine


class RowToFly(NamedTuple):
    """A segment, or a piece of one that is too long for a sortie. It lies over `span` on the course of its `line`.

    Of several sorties, `number` 2.3 is the third row on the pilot's second sheet. `degrees` are its ends in WGS84.
    """

    number: str
    name: str
    reflight: Reflight
    points: Points
    length_m: float
    line: ListedLine
    span: Interval
    degrees: list[str]


def _in_order(survey: Survey, reflights: Sequence[Reflight]) -> Iterator[tuple[str, LineToFly, Reflight]]:
    """A segment that the schedule left out, because it lies in a no-fly area, comes last and has no number."""
    named = {reflight.name: reflight for reflight in reflights}
    sorties = survey.schedule.sorties
    for sortie in sorties:
        for number, line in enumerate(sortie.lines, 1):
            reflight = named.get(line.name) or named[line.name.rpartition("-")[0]]
            yield f"{sortie.number}.{number}" if len(sorties) > 1 else str(number), line, reflight
    scheduled = {line.name for line in survey.schedule.lines}
    yield from (("", LineToFly(one.name, one.points), one) for one in reflights if one.name not in scheduled)


def _ends_in_degrees(frame: Frame, lines: Sequence[LineToFly]) -> list[list[str]]:
    """As pilots key them in; none where no datum operation leads to WGS84."""
    if not lines or not frame.reaches_wgs84:
        return [[] for _ in lines]
    latitude, longitude = frame.to_wgs84(np.concatenate([line.points[[0, -1]] for line in lines]))
    texts = [
        f"{abs(lat):.5f}°{'NS'[lat < 0]} {abs(lon):.5f}°{'EW'[lon < 0]}"
        for lat, lon in zip(latitude.tolist(), longitude.tolist(), strict=True)
    ]
    return [texts[k : k + 2] for k in range(0, len(texts), 2)]


def list_to_fly(survey: Survey, verdict: Verdict, index: LineIndex) -> list[RowToFly]:
    """The pieces of a segment share its length, so that the list adds up to the headline."""
    ordered = list(_in_order(survey, verdict.reflights))
    whole_m = defaultdict[str, float](float)
    for _, piece, reflight in ordered:
        whole_m[reflight.name] += piece.along_m[-1]
    degrees = _ends_in_degrees(survey.frame, [piece for _, piece, _ in ordered])
    rows = []
    for (number, piece, reflight), ends in zip(ordered, degrees, strict=True):
        line = index.named.get(reflight.line) or index.named[reflight.line.removesuffix("-infill")]
        along_m = line.along_m(piece.points)
        length_m = reflight.length_m * piece.along_m[-1] / (whole_m[reflight.name] or 1.0)
        span = (float(along_m.min()), float(along_m.max()))
        rows.append(RowToFly(number, piece.name, reflight, piece.points, length_m, line, span, ends))
    return rows
