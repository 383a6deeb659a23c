"""A survey as layers of features in its grid, for all GIS formats to share."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from flightpath._utils.arrays import Points, as_pairs
from flightpath._utils.table import Table
from flightpath._utils.wording import fiducial_text
from flightpath.qc.reflights import Reflight
from flightpath.qc.verdict import Verdict
from flightpath.stages.lines.polyline import shape_fixes
from flightpath.survey import columns
from flightpath.survey.model import Flight, Survey
from flightpath.survey.strokes import labelled, pass_numbers, strokes


class Layer(NamedTuple):
    """Features, or a batch of them: a layer that follows the flights comes once for each."""

    name: str
    kind: str
    geometries: np.ndarray
    fields: Table
    label: str


def _lines(paths: list[Points]) -> np.ndarray:
    if not paths:
        return np.zeros(0, object)
    drawable = [path if len(path) > 1 else np.resize(path, 2) for path in paths]
    owners = np.repeat(np.arange(len(paths)), [len(path) for path in drawable])
    return np.asarray(shapely.linestrings(as_pairs(np.concatenate(drawable)).round(2), indices=owners))


def _points(points: Points) -> np.ndarray:
    return shapely.points(as_pairs(points).round(2))


def _field_array(name: str, column: pd.Series) -> np.ndarray:
    if column.dtype.kind not in "fib":
        return column.to_numpy(object)
    is_measurement = column.dtype.kind == "f" and not name.endswith("fiducial")
    return column.to_numpy().round(2) if is_measurement else column.to_numpy()


def _fields(frame: pd.DataFrame) -> Table:
    """Each column as an array, with measurements to the centimetre."""
    return Table({name: _field_array(name, column) for name, column in frame.items()})


def _flight_layers(survey: Survey, flight: Flight, table: Table, line_summary: Table) -> Iterator[Layer]:
    points = table["point"]
    fiducial = table["fiducial"]
    parts: dict[str, list[Points]] = {"": [], **{one.name: [] for one in flight.passes}}
    for start, stop, along in strokes(table, flight.passes):
        own = points[start:stop]
        parts[along.name if along else ""].append(own if along else own[shape_fixes(own, flight.noise_m)])
    turns = parts.pop("")
    whole = np.array([shapely.MultiLineString(list(_lines(paths))) for paths in parts.values()], object)
    rows = [row for row in np.flatnonzero(line_summary["flight"] == flight.name) if line_summary["line"][row] in parts]
    yield Layer("lines", "MultiLineString", whole, line_summary.take(np.array(rows, int)), "line")
    yield Layer("turns", "LineString", _lines(turns), Table({"flight": np.full(len(turns), flight.name, object)}), "")

    index, _ = labelled(fiducial, points, survey.config.map.label_every)
    fields = {
        "flight": np.full(len(index), flight.name, object),
        "line": np.array([*parts, ""], object)[pass_numbers(flight.passes, len(table))[index]],
        "fiducial": fiducial[index],
        "label": np.array([fiducial_text(value) for value in fiducial[index].tolist()], object),
    }
    yield Layer("fiducials", "Point", _points(points[index]), Table(fields), "label")


def _line_type(is_tie: bool) -> str:
    return "tie" if is_tie else "traverse"


def _reflights(reflights: Sequence[Reflight]) -> Layer:
    rows = [(one.name, one.length_m, ", ".join(one.reasons), _line_type(one.is_tie), one.reason) for one in reflights]
    fields = pd.DataFrame(rows, columns=["line", "length_m", "reasons", "line_type", "reason"])
    return Layer("reflights", "LineString", _lines([one.points for one in reflights]), _fields(fields), "line")


def _planned_lines(planned: Mapping[str, Points], verdict: Verdict) -> Layer:
    ties = {account.final.course.name for account in verdict.counted_accounts if account.final.course.is_tie}
    fields = pd.DataFrame({"line": list(planned), "line_type": [_line_type(name in ties) for name in planned]})
    return Layer("planned_lines", "LineString", _lines(list(planned.values())), _fields(fields), "line")


def _progress(verdict: Verdict) -> Layer:
    stretches = verdict.stretches
    rows = [
        {
            "line": one.line,
            "line_type": _line_type(one.final.course.is_tie),
            "verdict": one.part,
            "length_m": one.length_m,
            "checks": one.checks(verdict.measures),
            "waived": "; ".join(one.waivers),
            "reason": one.reason,
            "pass": one.trace.name if one.trace else "",
        }
        for one in stretches
    ]
    paths = [one.on_course for one in stretches]
    return Layer("progress", "LineString", _lines(paths), _fields(pd.DataFrame(rows)), "")


def layers(survey: Survey) -> Iterator[Layer]:
    line_summary = _fields(survey.lines)
    for flight, table in survey.tables():
        yield from _flight_layers(survey, flight, table, line_summary)
    verdict = survey.verdict
    residuals = pd.DataFrame(survey.residuals, columns=columns.RESIDUALS)
    findings = pd.DataFrame(survey.findings, columns=columns.FINDINGS)
    places = residuals["easting"].to_numpy(float) + 1j * residuals["northing"].to_numpy(float)
    yield Layer("checkpoints", "Point", _points(places), _fields(residuals), "name")
    paths = [found.place for found in verdict.findings] if verdict else []
    yield Layer("findings", "LineString", _lines(paths), _fields(findings), "check")
    yield _reflights(verdict.reflights if verdict else [])
    if verdict and len(verdict.crossings):
        crossings = verdict.crossings
        places = crossings["easting"].to_numpy(float) + 1j * crossings["northing"].to_numpy(float)
        yield Layer("crossings", "Point", _points(places), _fields(crossings), "")
    if verdict and survey.planned:
        yield _planned_lines(survey.planned, verdict)
    if verdict and verdict.stretches:
        yield _progress(verdict)
