"""Write what a survey's config asks for. The heavy writers load only when they are needed."""

from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

from flightpath._utils.workers import Workers
from flightpath.survey.model import Survey
from flightpath.writers import positions, tables
from flightpath.writers.folder import OutputFolder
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


def write_products(survey: Survey, folder: OutputFolder, workers: Workers) -> dict[str, Any]:
    """Stage every file but summary.json, whose content is returned."""
    products, sheets = survey.config.output.products, []
    # The plan comes first because it can still refuse the run.
    if formats := [name for name in ("plan", "png", "svg") if name in products]:
        from flightpath.writers.plan import write_plan

        sheets = write_plan(survey, folder.stage, formats, workers)
    if "positions" in products:
        positions.write_csv(survey, folder.stage("positions.csv"), workers)
    for name, table in tables.small_tables(survey).items():
        if table is not None:
            tables.write_csv(table, folder.stage(f"{name}.csv"))

    exports = [_EXPORTS[name] for name in _EXPORTS if name in products]
    exports += [("reflights.gpx", "wgs84", "write_gpx")] if survey.verdict else []
    for file, module, function in exports:
        workers.report(f"Writing {file}")
        if module == "wgs84" and not survey.frame.reaches_wgs84:
            survey.warnings.append(
                f"{file} was not written: no datum operation leads from {survey.frame.grid.name} to WGS84"
            )
        else:
            write: Callable[[Survey, Path], None] = getattr(import_module(f"flightpath.writers.{module}"), function)
            write(survey, folder.stage(file))

    summary = summarise(survey, sheets)
    if "report" in products:
        from flightpath.writers.report.page import write_report

        workers.report("Writing report.html")
        write_report(survey, summary, folder.stage("report.html"))
    return summary
