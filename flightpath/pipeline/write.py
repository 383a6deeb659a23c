"""Write what a survey's config asks for. The heavy writers load only when they are needed."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from flightpath._utils.workers import Workers
from flightpath.config.schema import ProductName
from flightpath.errors import FlightpathWarning, InputError
from flightpath.pipeline.find_files import side_files
from flightpath.sensors.model import PlacedSensor
from flightpath.survey.model import Survey
from flightpath.writers import final, positions, readings, reflights, tables, wgs84
from flightpath.writers.folder import OutputFolder, sha256_of
from flightpath.writers.summary import summarise


class Writing(NamedTuple):
    """What a writer may need. One that writes further files gets their paths from `folder.stage`."""

    survey: Survey
    sensors: list[PlacedSensor]
    folder: OutputFolder
    workers: Workers


class Product(NamedTuple):
    """A file, and the function that writes it."""

    file: str
    write: Callable[[Writing, Path], None]
    needs_wgs84: bool = False


def _write_geopackage(job: Writing, path: Path) -> None:
    from flightpath.writers.gis import write_geopackage

    write_geopackage(job.survey, path)


def _write_dxf(job: Writing, path: Path) -> None:
    from flightpath.writers.gis import write_dxf

    write_dxf(job.survey, path)


# The plan's sheets and the report are not here: the summary needs the first, and the second needs the summary.
_PRODUCTS: dict[ProductName, Product] = {
    "positions": Product("positions.csv", lambda job, path: positions.write_csv(job.survey, path, job.workers)),
    "xyz": Product("positions.xyz", lambda job, path: positions.write_xyz(job.survey, path)),
    "parquet": Product("positions.parquet", lambda job, path: positions.write_parquet(job.survey, path)),
    "geopackage": Product("survey.gpkg", _write_geopackage),
    "dxf": Product("survey.dxf", _write_dxf),
    "geojson": Product("survey.geojson", lambda job, path: wgs84.write_geojson(job.survey, path), needs_wgs84=True),
    "kml": Product("survey.kml", lambda job, path: wgs84.write_kml(job.survey, path), needs_wgs84=True),
}


def _described(path: Path) -> dict[str, Any]:
    if not path.is_file():
        raise InputError(f"{path}: there is no such file")
    return {"file": path.name, "sha256": sha256_of(path)}


def _write_products(job: Writing) -> list[FlightpathWarning]:
    survey = job.survey
    wanted = [product for name, product in _PRODUCTS.items() if name in survey.config.output.products]
    warnings = reflights.write_files(survey, job.folder)
    for product in wanted:
        job.workers.report(f"Writing {product.file}")
        if product.needs_wgs84 and not survey.frame.reaches_wgs84:
            text = f"{product.file} was not written: no datum operation leads from {survey.frame.grid.name} to WGS84"
            warnings.append(FlightpathWarning("no-wgs84", text))
        else:
            product.write(job, job.folder.stage(product.file))
    return warnings


def write(
    survey: Survey,
    sensors: list[PlacedSensor],
    small_tables: dict[str, pd.DataFrame | None],
    folder: OutputFolder,
    workers: Workers,
) -> dict[str, Any]:
    """Write and publish every file, and return the content of summary.json."""
    products = survey.config.output.products
    side_inputs = [_described(path) for path in side_files(survey.config)]
    warnings = survey.warnings + [warning for sensor in sensors for warning in sensor.warnings]

    # The plan comes first because it can still refuse the run.
    sheets: list[dict[str, Any]] = []
    formats: list[str] = [name for name in ("plan", "png", "svg") if name in products]
    if formats:
        from flightpath.writers.plan import write_plan

        sheets, of_plan = write_plan(survey, folder.stage, formats, workers)
        warnings += of_plan
    warnings += _write_products(Writing(survey, sensors, folder, workers))
    for sensor in sensors:
        readings.write_csv(sensor, survey.flights, folder.stage(f"sensor_{sensor.name}.csv"), workers)
    final.write_files(survey, sensors, folder, workers)
    tables.write_parts(survey.rejected.tables(), folder.stage("rejected.csv"))
    for name, table in small_tables.items():
        # The reflights have a writer of their own.
        if table is not None and name != "reflights":
            tables.write_csv(table, folder.stage(f"{name}.csv"))

    summary = summarise(survey, sensors, side_inputs, sheets)
    if "report" in products:
        from flightpath.writers.report.page import write_report

        workers.report("Writing report.html")
        write_report(survey, summary, warnings, folder.stage("report.html"))
    return folder.publish(summary, warnings)
