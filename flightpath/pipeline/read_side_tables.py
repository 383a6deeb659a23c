"""Read a survey's side tables into its grid, and find the flight that each of their rows means."""

import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from flightpath._utils.arrays import Points
from flightpath._utils.file_names import composed
from flightpath._utils.wording import fiducial_text
from flightpath.errors import FlightpathWarning, InputError
from flightpath.geodesy.systems import system
from flightpath.pipeline.apply_checkpoints import near_fiducial
from flightpath.pipeline.order import records_of
from flightpath.readers.side_tables.checkpoints import Checkpoints, read_checkpoints
from flightpath.readers.side_tables.line_ranges import LineRanges, read_line_ranges
from flightpath.readers.side_tables.placement import Placement
from flightpath.readers.side_tables.plan_altitudes import PlannedAltitudes
from flightpath.readers.side_tables.planned_lines import Planned, read_planned_lines
from flightpath.stages.lines.references import ReferenceLines
from flightpath.survey.model import Recording, Workspace


class SideTables(NamedTuple):
    """`plan` is `planned`, indexed for matching."""

    checkpoints: Checkpoints | None
    planned: dict[str, Points]
    plan: ReferenceLines | None
    altitudes: dict[str, PlannedAltitudes]
    line_ranges: LineRanges | None
    warnings: list[FlightpathWarning]


def _placement(work: Workspace, recordings: list[Recording]) -> Placement:
    config = work.config
    frame = work.frame
    track = np.concatenate([frame.to_grid(recording.system, *recording.sample) for recording in recordings])
    track = track[np.isfinite(track)]
    given = system(config.input.crs, config.transform.series) if config.input.crs else None
    return Placement(
        grid=frame.grid,
        degrees=system(config.latlon_crs) if "latlon_crs" in config.model_fields_set else None,
        references=given if given and not given.is_grid else None,
        lettering=config.input.mgrs.lettering,
        digits=config.input.mgrs.digits,
        to_grid=frame.to_grid,
        track=track[:: len(track) // 2000 + 1] if len(track) else np.zeros(1, complex),
    )


def _without_leading_zeros(name: str) -> str:
    return re.sub(r"(?<!\d)0+(?=\d)", "", name.lower())


def _without_suffix(name: str) -> str:
    return Path(name.lower()).stem


def _flight_meant(flights: list[str], name: str, where: str) -> str:
    """A name may be in any letter case, composed or decomposed, and with or without leading zeros."""
    for plain in (str, _without_leading_zeros, _without_suffix):
        found = [flight for flight in flights if plain(composed(flight)) == plain(composed(name))]
        if len(found) == 1:
            return found[0]
    raise InputError(f'{where}: there is no flight "{name}"; the flights are {", ".join(flights[:20])}')


def _with_known_flights(table: pd.DataFrame, file: str, recordings: list[Recording]) -> pd.DataFrame:
    """The table with its flights spelt as the survey spells them. Empty names stay empty."""
    flights = [recording.name for recording in recordings]
    first_rows = table.groupby("flight", sort=False)["row"].first()
    names = {name: name and _flight_meant(flights, name, f"{file}, row {row}") for name, row in first_rows.items()}
    return table.assign(flight=table["flight"].map(names))


def _flights_by_place(work: Workspace, recordings: list[Recording], file: str, unnamed: pd.DataFrame) -> list[str]:
    """Without a flight column: the one flight that has the fiducial, or that was there at that fiducial."""
    if len(recordings) == 1:
        return [recordings[0].name] * len(unnamed)
    wanted = unnamed["fiducial"].to_numpy()
    places = unnamed["point"].to_numpy()
    apart_m = np.full((len(recordings), len(unnamed)), np.inf)
    for k, recording in enumerate(recordings):
        table = records_of(recording, work.store, keep=True)
        fiducial = table["fiducial"]
        points = work.frame.to_grid(recording.system, table["latitude"], table["longitude"])
        for j in np.flatnonzero((wanted >= fiducial.min()) & (wanted <= fiducial.max())).tolist():
            apart_m[k, j] = abs(near_fiducial(fiducial, points, wanted[j]) - places[j])
    for j, row in enumerate(unnamed["row"]):
        where = f"{file}, row {row}: fiducial {fiducial_text(wanted[j])}"
        fitting = [recordings[k].name for k in np.flatnonzero(apart_m[:, j] <= work.config.drift.max_distance_m)]
        if len(fitting) > 1:
            raise InputError(f"{where} fits flights {' and '.join(fitting[:3])}; add a flight column")
        if np.isinf(apart_m[:, j]).all():
            raise InputError(f"{where} is outside every flight")
    return [recordings[k].name for k in apart_m.argmin(0)]


def _checkpoints(work: Workspace, recordings: list[Recording], path: Path) -> Checkpoints:
    found = read_checkpoints(path, _placement(work, recordings))
    table = _with_known_flights(found.table, found.file, recordings)
    unnamed = table["flight"] == ""
    if unnamed.any():
        table.loc[unnamed, "flight"] = _flights_by_place(work, recordings, found.file, table[unnamed])
    return replace(found, table=table)


def read_side_tables(work: Workspace, recordings: list[Recording], lines: dict[str, Points] | None) -> SideTables:
    """`lines` stands in for the config's planned lines."""
    config = work.config
    checkpoints = None
    ranges = None
    planned = Planned(lines or {})
    if config.checkpoints:
        checkpoints = _checkpoints(work, recordings, Path(config.checkpoints))
    if config.planned_lines:
        ties = {tie for recording in recordings for tie in recording.ties}
        planned = read_planned_lines(list(map(Path, config.planned_lines)), _placement(work, recordings), ties)
    if config.line_table:
        ranges = read_line_ranges(Path(config.line_table))
        ranges = replace(ranges, table=_with_known_flights(ranges.table, ranges.file, recordings))
    warnings = (checkpoints.warnings if checkpoints else []) + planned.warnings
    plan = ReferenceLines(planned.lines, planned.ties or None) if planned.lines else None
    return SideTables(checkpoints, planned.lines, plan, planned.altitudes, ranges, warnings)
