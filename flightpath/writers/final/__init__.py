"""The final data: the records of each line's final track, and the sensors' readings on it."""

from collections.abc import Sequence

from flightpath._utils.workers import Workers
from flightpath.readers.companions import UNITS_SUFFIX
from flightpath.sensors.model import PlacedSensor
from flightpath.survey.model import Survey
from flightpath.writers.final.gdf2 import write_gdf2
from flightpath.writers.final.geosoft import write_xyz
from flightpath.writers.final.readings import write_readings
from flightpath.writers.final.rows import FinalRows
from flightpath.writers.final.table import write_csv
from flightpath.writers.folder import OutputFolder
from flightpath.writers.lines_to_fly import write_prj

# Each product's file, the endings of the files beside it, and its writer.
PRODUCTS = {
    "final": ("final.csv", [".prj", UNITS_SUFFIX], write_csv),
    "final_xyz": ("final.xyz", [".prj"], write_xyz),
    "final_gdf2": ("final.dat", [".prj", ".dfn", ".des", ".met"], write_gdf2),
}


def write_files(survey: Survey, sensors: Sequence[PlacedSensor], folder: OutputFolder, workers: Workers) -> None:
    """Those that the config asks for. The sensors' readings come with any of them."""
    wanted = [product for name, product in PRODUCTS.items() if name in survey.config.output.products]
    rows = FinalRows(survey)
    for file, beside, write in wanted:
        workers.report(f"Writing {file}")
        path = folder.stage(file, beside)
        write(rows, path, workers)
        write_prj(survey.frame, path.with_suffix(".prj"))
    for sensor in sensors if wanted else ():
        workers.report(f"Writing final_{sensor.name}.csv")
        write_readings(survey, sensor, folder.stage(f"final_{sensor.name}.csv", [UNITS_SUFFIX]), workers)
