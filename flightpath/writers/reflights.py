"""The reflights as a table, and as files for the pilot."""

import pandas as pd

from flightpath.errors import FlightpathWarning
from flightpath.survey.model import Survey
from flightpath.writers.folder import OutputFolder
from flightpath.writers.lines_to_fly import FORMATS, as_table, by_file, write_lines

_IN_WGS84 = ("gpx", "kml", "waypoints", "plan")


def as_dataframe(survey: Survey) -> pd.DataFrame:
    """The rows of reflights.csv."""
    return as_table(survey.schedule, has_reasons=True)


def write_files(survey: Survey, folder: OutputFolder) -> list[FlightpathWarning]:
    if not survey.verdict:
        return []
    title = survey.config.survey.name
    warnings = []
    for ending in dict.fromkeys(["csv", "gpx", *survey.config.reflights.formats]):
        file = f"reflights.{ending}"
        if ending == "pdf":
            from flightpath.writers.pilot_sheet import write_pilot_sheets

            write_pilot_sheets(survey.schedule, survey.frame, folder.stage(file), title)
        elif ending in _IN_WGS84 and not survey.frame.reaches_wgs84:
            text = f"{file} was not written: no datum operation leads from {survey.frame.grid.name} to WGS84"
            warnings.append(FlightpathWarning("no-wgs84", text))
        else:
            for name, schedule in by_file(survey.schedule, file).items():
                write_lines(schedule, survey.frame, folder.stage(name, beside=list(FORMATS[f".{ending}"])), title)
    return warnings
