"""What the functions on tables share: a config made of arguments, and a survey made of a table."""

import errno
import tempfile
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from flightpath._utils import arguments
from flightpath._utils.arrays import Points
from flightpath._utils.workers import Workers, all_cores
from flightpath.config.loading import load_config
from flightpath.config.schema import Config
from flightpath.errors import ArgumentError, ConfigError, FlightpathWarning, GeodesyError, OutputError
from flightpath.geodesy.systems import SystemName, system, system_name
from flightpath.pipeline import work_out
from flightpath.pipeline.choose_grid import check_systems
from flightpath.pipeline.find_files import find_reading_files
from flightpath.pipeline.read import delivery_of
from flightpath.readers.dataframe import read_dataframe
from flightpath.survey.model import Survey
from flightpath.survey.store import Store


def config_of(settings: Mapping[str, Any]) -> Config:
    """Arguments are named like the config's keys, so a complaint about a key names the argument."""
    try:
        config = load_config(settings, name="")
        check_systems(config)
    except (ConfigError, GeodesyError) as error:
        raise ArgumentError(str(error)) from None
    return config


@contextmanager
def temporary_store() -> Iterator[Store]:
    with tempfile.TemporaryDirectory(prefix="flightpath-") as folder:
        try:
            yield Store(Path(folder))
        except OSError as error:
            if error.errno != errno.ENOSPC:
                raise
            advice = "Make room, or set TMPDIR to a folder on another disk"
            raise OutputError(f"{folder}: cannot write temporary files here: {error.strerror}. {advice}") from error


def announce(found: Iterable[FlightpathWarning]) -> None:
    """Issue warnings at the line that called the public function."""
    for warning in dict.fromkeys(found):
        warnings.warn(warning, stacklevel=3)


@contextmanager
def survey_of(
    table: pd.DataFrame, grid: SystemName | None, settings: dict[str, Any], planned: dict[str, Points] | None = None
) -> Iterator[Survey]:
    """Take a table through the chain with its positions as they are."""
    arguments.instance("table", table, pd.DataFrame, "a pandas DataFrame")
    grid = table.attrs.get("grid") if grid is None else grid
    if grid is None or grid == "auto":
        raise ArgumentError('grid must name the grid that the table\'s positions are in, such as "M34" or 32633')
    name = system_name("grid", grid)
    reading = {"files": "table"} | settings.get("input", {})
    config = config_of(settings | {"input": reading, "grid": name, "despike": False})
    with temporary_store() as store:
        workers = Workers(all_cores())
        file = read_dataframe(table, system(name, config.transform.series), config.input, store, workers)
        yield work_out(config, delivery_of(file, ""), store, workers, find_reading_files(config, None, []), planned)[0]
