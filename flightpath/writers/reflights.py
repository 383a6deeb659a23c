"""The reflights as a table, and as files for the pilot."""

from collections.abc import Iterable

import pandas as pd

from flightpath.errors import FlightpathWarning
from flightpath.qc.reflights import Reflight, in_flying_order
from flightpath.qc.verdict import Verdict
from flightpath.survey import columns
from flightpath.survey.model import Survey
from flightpath.writers.folder import OutputFolder
from flightpath.writers.lines_to_fly import FORMATS, LineToFly, write_lines

_IN_WGS84 = ("gpx", "kml", "waypoints")


def _to_fly(reflights: Iterable[Reflight]) -> list[LineToFly]:
    return [LineToFly(one.name, one.points, one.is_tie, one.reason) for one in reflights]


def as_dataframe(verdict: Verdict) -> pd.DataFrame:
    """The rows of reflights.csv."""
    rows = [
        (line.name, point.real, point.imag, line.line_type, line.reason)
        for line in _to_fly(verdict.reflights)
        for point in line.points
    ]
    return pd.DataFrame(rows, columns=[*columns.REFLIGHTS, "line_type", "reason"])


def write_files(survey: Survey, folder: OutputFolder) -> list[FlightpathWarning]:
    """The CSV and GPX files keep the order of the planned lines. The further formats are in the order of flying."""
    if not survey.verdict:
        return []
    settings = survey.config.reflights
    lines_by_format = dict.fromkeys(["csv", "gpx"], _to_fly(survey.verdict.reflights))
    if further := [name for name in settings.formats if name not in lines_by_format]:
        lines_by_format |= dict.fromkeys(further, _to_fly(in_flying_order(survey.verdict.reflights)))

    warnings = []
    for name, lines in lines_by_format.items():
        file = f"reflights.{name}"
        if name in _IN_WGS84 and not survey.frame.reaches_wgs84:
            text = f"{file} was not written: no datum operation leads from {survey.frame.grid.name} to WGS84"
            warnings.append(FlightpathWarning("no-wgs84", text))
        else:
            path = folder.stage(file, beside=list(FORMATS[f".{name}"]))
            write_lines(lines, survey.frame, path, survey.config.survey.name, settings.height_m)
    return warnings
