"""Write what a survey's config asks for. The heavy writers load only when they are needed."""

from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

import pandas as pd

from flightpath._utils.workers import Workers
from flightpath.errors import FlightpathWarning, InputError
from flightpath.pipeline.find_files import side_files
from flightpath.sensors.model import PlacedSensor
from flightpath.survey.model import Survey
from flightpath.writers import positions, readings, tables
from flightpath.writers.folder import OutputFolder, sha256_of
from flightpath.writers.summary import summarise

# Product: its file, and the module and function that write it.
_EXPORTS = {
    "geopackage": ("survey.gpkg", "gis", "write_geopackage"),
    "dxf": ("survey.dxf", "gis", "write_dxf"),
    "geojson": ("survey.geojson", "wgs84", "write_geojson"),
    "kml": ("survey.kml", "wgs84", "write_kml"),
    "xyz": ("positions.xyz", "positions", "write_xyz"),
    "parquet": ("positions.parquet", "positions", "write_parquet"),
}


def _described(path: Path) -> dict[str, Any]:
    if not path.is_file():
        raise InputError(f"{path}: there is no such file")
    return {"file": path.name, "sha256": sha256_of(path)}


def _export(survey: Survey, folder: OutputFolder, workers: Workers) -> list[FlightpathWarning]:
    exports = [export for name, export in _EXPORTS.items() if name in survey.config.output.products]
    exports += [("reflights.gpx", "wgs84", "write_gpx")] if survey.verdict else []
    warnings = []
    for file, module, function in exports:
        workers.report(f"Writing {file}")
        if module == "wgs84" and not survey.frame.reaches_wgs84:
            text = f"{file} was not written: no datum operation leads from {survey.frame.grid.name} to WGS84"
            warnings.append(FlightpathWarning("no-wgs84", text))
        else:
            writer: Callable[[Survey, Path], None] = getattr(import_module(f"flightpath.writers.{module}"), function)
            writer(survey, folder.stage(file))
    return warnings


def write(
    survey: Survey,
    sensors: list[PlacedSensor],
    small_tables: dict[str, pd.DataFrame | None],
    folder: OutputFolder,
    workers: Workers,
) -> dict[str, Any]:
    """Write and publish every file, and return the content of summary.json."""
    products, sheets, of_plan = survey.config.output.products, list[dict[str, Any]](), list[FlightpathWarning]()
    side_inputs = [_described(path) for path in side_files(survey.config)]
    # The plan comes first because it can still refuse the run.
    if formats := [name for name in ("plan", "png", "svg") if name in products]:
        from flightpath.writers.plan import write_plan

        sheets, of_plan = write_plan(survey, folder.stage, formats, workers)
    if "positions" in products:
        positions.write_csv(survey, folder.stage("positions.csv"), workers)
    for sensor in sensors:
        readings.write_csv(sensor, survey.flights, folder.stage(f"sensor_{sensor.name}.csv"), workers)
    for name, table in small_tables.items():
        if table is not None:
            tables.write_csv(table, folder.stage(f"{name}.csv"))
    of_sensors = [warning for sensor in sensors for warning in sensor.warnings]
    warnings = survey.warnings + of_sensors + of_plan + _export(survey, folder, workers)

    summary = summarise(survey, sensors, side_inputs, sheets)
    if "report" in products:
        from flightpath.writers.report.page import write_report

        workers.report("Writing report.html")
        write_report(survey, summary, warnings, folder.stage("report.html"))
    return folder.publish(summary, warnings)
