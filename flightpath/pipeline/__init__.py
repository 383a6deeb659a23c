"""The whole chain. Each step has a file of its own, and returns its result."""

from itertools import chain
from pathlib import Path

from flightpath._utils.arrays import Points
from flightpath._utils.unpacking import size_of
from flightpath._utils.workers import Progress, Workers, all_cores
from flightpath.config.schema import Config
from flightpath.pipeline.assign_lines import assign_lines, with_passes
from flightpath.pipeline.check import check
from flightpath.pipeline.choose_grid import check_systems, choose_grid
from flightpath.pipeline.correct import correct
from flightpath.pipeline.find_files import find_files, find_sensor_files, side_files
from flightpath.pipeline.find_twins import find_twins
from flightpath.pipeline.join import find_tracks
from flightpath.pipeline.place_readings import place_readings
from flightpath.pipeline.read import options_of, read
from flightpath.pipeline.read_side_tables import read_side_tables
from flightpath.pipeline.read_waivers import read_waivers
from flightpath.pipeline.result import Result
from flightpath.pipeline.schedule_reflights import schedule_reflights
from flightpath.pipeline.write import write
from flightpath.survey.model import Delivery, Survey, Workspace
from flightpath.survey.store import Store
from flightpath.writers import positions, tables
from flightpath.writers.folder import OutputFolder


def work_out(
    config: Config, delivery: Delivery, store: Store, workers: Workers, planned: dict[str, Points] | None = None
) -> Survey:
    """From the flights as read to their verdict. `planned` stands in for the config's planned lines."""
    frame, of_grid = choose_grid(config, delivery)
    work = Workspace(config, frame, store, workers)
    side = read_side_tables(work, delivery.recordings, planned)
    waivers, of_waivers = read_waivers(work)
    joins = find_tracks(work, delivery.recordings)
    corrected = correct(work, delivery.recordings, side.checkpoints, joins)
    delivery.drop_lines()
    assignment, of_lines = assign_lines(work, corrected, joins, side.plan, side.line_ranges)
    flights = with_passes(corrected, assignment.tracks)
    inspection = check(work, flights, assignment, waivers, side.altitudes)
    schedule = schedule_reflights(work, inspection.verdict, side.altitudes, waivers)

    warnings = [*delivery.warnings, *of_grid, *find_twins(flights), *side.warnings, *of_waivers]
    warnings += [*of_lines, *inspection.warnings, *schedule.warnings]
    warnings += [warning for flight in flights for warning in flight.warnings]
    return Survey(
        config, frame, store, delivery, side.planned, assignment.lines, flights, inspection, schedule, warnings
    )


def process(
    config: Config,
    config_file: Path | None = None,
    *,
    jobs: int | None = None,
    progress: Progress | None = None,
    keep_positions: bool = False,
    keep_rejected: bool = False,
    assumed_datum: str | None = None,
) -> Result:
    """From a config to a folder of results. Its two large tables are in the result only if they are kept."""
    check_systems(config)
    workers = Workers(jobs or all_cores(), progress)
    with OutputFolder(Path(config.output.folder or ".")) as folder:
        files = find_files(config, config_file)
        sensor_files = find_sensor_files(config, config_file, files)
        inputs = [*files, *chain(*sensor_files.values())]
        store = Store(folder.scratch, sum(map(size_of, inputs)))
        folder.protect([*inputs, *side_files(config), *filter(None, [config_file])])
        delivery = read(files, options_of(config, assumed_datum), store, workers)
        survey = work_out(config, delivery, store, workers)
        sensors = place_readings(survey, sensor_files, workers)
        small_tables = tables.small_tables(survey)
        summary = write(survey, sensors, small_tables, folder, workers)
        table = positions.as_dataframe(survey) if keep_positions else None
        rejected = survey.rejected.as_dataframe(None if keep_rejected else 0)
    return Result(folder.path, summary, table, rejected, **small_tables)
