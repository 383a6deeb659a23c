"""The whole chain, from a config to a folder of results."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from flightpath._utils.workers import Progress, Workers, all_cores
from flightpath.config.loading import load_config
from flightpath.config.schema import Config
from flightpath.pipeline.apply_checkpoints import load_checkpoints
from flightpath.pipeline.assign_lines import LineFinder
from flightpath.pipeline.check import inspect
from flightpath.pipeline.choose_grid import check_systems, choose_frame
from flightpath.pipeline.correct import correct_flight
from flightpath.pipeline.read import describe_file, find_files, read_flights, side_files
from flightpath.pipeline.write import write_products
from flightpath.readers.options import Options
from flightpath.survey.model import Flight, Survey
from flightpath.survey.store import Store
from flightpath.writers import positions, tables
from flightpath.writers.folder import OutputFolder

QUICKLOOK_DATUM = "gba1987"


@dataclass(frozen=True)
class Result:
    """The tables of a run, named like their files, and the content of summary.json.

    A table is None where its stage did not run.
    """

    folder: Path
    summary: dict[str, Any]
    positions: pd.DataFrame | None
    rejected: pd.DataFrame
    checkpoint_residuals: pd.DataFrame | None
    line_summary: pd.DataFrame
    qc_findings: pd.DataFrame | None
    reflights: pd.DataFrame | None

    @property
    def is_clean(self) -> bool:
        """No record was rejected and no check failed: what ``--strict`` asks for."""
        return not (self.summary["counts"]["rejected"] or self.summary["counts"]["findings"])


def process(
    config: Config,
    config_file: Path | None = None,
    *,
    jobs: int | None = None,
    progress: Progress | None = None,
    keep_positions: bool = False,
    is_quicklook: bool = False,
) -> Result:
    check_systems(config)
    workers = Workers(jobs or all_cores(), progress)
    options = Options(config.input, config.transform.series, QUICKLOOK_DATUM if is_quicklook else None)
    with OutputFolder(Path(config.output.folder or ".")) as folder:
        files = find_files(config, config_file)
        folder.protect([*files, *side_files(config), *filter(None, [config_file])])
        store = Store(folder.scratch)
        intake = read_flights(files, options, store, workers)
        survey = Survey(config, intake, choose_frame(config, intake), store, folder.warnings)
        checkpoints, lines = load_checkpoints(survey), LineFinder(survey)

        def follow(flight: Flight) -> None:
            lines.look_at(flight, correct_flight(survey, flight, checkpoints))

        list(workers.each("Correcting", follow, survey.flights))
        lines.settle()
        inspect(survey, lines.plan, workers)

        intake.inputs += map(describe_file, side_files(config))
        summary = folder.publish(write_products(survey, folder, workers))
        table = positions.as_dataframe(survey) if keep_positions else None
    return Result(folder.path, summary, table, **tables.small_tables(survey))


def run(
    config: str | Path | Mapping[str, Any],
    output: str | Path | None = None,
    products: Sequence[str] | None = None,
    jobs: int | None = None,
    *,
    keep_positions: bool = True,
) -> Result:
    """Do what ``flightpath run`` does for one survey, and return its tables.

    Parameters
    ----------
    config
        A YAML file, or its content as a mapping, whose paths then count from the current folder.
    output, products
        Replace the config's ``output.folder`` and ``output.products``.
    jobs
        How many flights to work on at once; by default, one for each core.
    keep_positions
        False leaves `Result.positions` out, so that the survey need not fit in memory.

    Raises
    ------
    FlightpathError
        For bad config or input, or if the results cannot be written.
    """
    config_file = None if isinstance(config, Mapping) else Path(config)
    return process(load_config(config, output, products), config_file, jobs=jobs, keep_positions=keep_positions)
