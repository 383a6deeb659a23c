"""`flightpath.check_lines`: quality control of a table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from flightpath._utils import arguments
from flightpath._utils.arrays import Points
from flightpath.api.common import announce, survey_of
from flightpath.errors import ArgumentError, FlightpathWarning
from flightpath.geodesy.systems import SystemName
from flightpath.stages.spikes.bridging import Status
from flightpath.survey import columns
from flightpath.writers.tables import small_tables


@dataclass(frozen=True)
class Checked:
    """What `check_lines` found. Positions are easting and northing in the table's grid, and lengths metres.

    Attributes
    ----------
    findings, reflights, line_summary, crossings
        The tables of qc_findings.csv, reflights.csv, line_summary.csv and crossings.csv.
    kilometres, checks
        As under ``qc`` in summary.json: the kilometres planned, flown, accepted and so on, and each check's status.
    verdict
        The conclusion in a few words.
    is_clean
        Whether ``--strict`` would let these lines pass.
    warnings
        Those that were issued.
    stretches
        The table of stretches.csv: the verdict on each metre, with its reason.
    """

    findings: pd.DataFrame
    reflights: pd.DataFrame
    line_summary: pd.DataFrame
    crossings: pd.DataFrame
    kilometres: dict[str, float | None]
    checks: dict[str, dict[str, Any]]
    verdict: str
    is_clean: bool
    warnings: list[FlightpathWarning]
    stretches: pd.DataFrame | None = None


def _given_lines(planned: Any) -> dict[str, Points]:
    if isinstance(planned, pd.DataFrame):
        if not set(columns.REFLIGHTS) <= set(planned):
            raise ArgumentError("planned must have the columns line, easting and northing")
        planned = {name: own[["easting", "northing"]] for name, own in planned.groupby("line", sort=False)}
    return arguments.polylines("planned", planned)


def _measured_only(table: pd.DataFrame) -> pd.DataFrame:
    """The positions of a run without those that it made up, so that they are bridged, and judged, anew."""
    if not (isinstance(table, pd.DataFrame) and {"status", "easting", "northing"} <= set(table)):
        return table
    is_made = table["status"].isin([status.name.lower() for status in Status if status])
    return table.assign(easting=table["easting"].mask(is_made), northing=table["northing"].mask(is_made))


def check_lines(
    table: pd.DataFrame,
    planned: str | Path | Sequence[str | Path] | Mapping[str, ArrayLike] | pd.DataFrame | None = None,
    qc: Mapping[str, Any] | None = None,
    grid: SystemName | None = None,
    *,
    lines: str = "auto",
    columns: Mapping[str, str] | None = None,
    seconds_per_fiducial: float | None = None,
    reflights: Mapping[str, float] | None = None,
    terrain: str | Path | None = None,
    altitude_offset_m: float = 0.0,
    decisions: Sequence[Mapping[str, Any]] | str | Path = (),
    waivers: Sequence[Mapping[str, Any]] = (),
) -> Checked:
    """Check flown lines against their limits and the planned lines, and say what to fly again.

    Parameters
    ----------
    table
        ``fiducial``, ``easting`` and ``northing`` in metres of `grid`, and ``line``, which is empty on turns.
        The positions are taken as they are, except that those whose ``status`` says that they were bridged are
        no measurements. Flight, time, clearance and the like are recognised as in a file.
    planned
        The planned lines: one file or several; a table of ``line``, ``easting`` and ``northing``; or each line by its
        name, as rows of easting and northing.
    qc
        The limits, as under ``qc`` in the config.
    grid
        The table's grid: a name, an EPSG number or a `pyproj.CRS`. By default ``table.attrs["grid"]``, which
        `read_flight` and `run` set.
    lines, reflights, terrain, altitude_offset_m, decisions, waivers
        As in the config. Without a ``line`` column, lines are matched to the planned ones or detected. Without a
        ``flight`` column, the flight is called "table".
    columns, seconds_per_fiducial
        As under ``input`` in the config.

    Returns
    -------
    Checked
        The findings, the reflights and the kilometres.

    Examples
    --------
    >>> east = list(range(0, 3001, 30))
    >>> table = pd.DataFrame({"fiducial": range(101), "easting": east, "northing": 5_300_000, "line": "10"})
    >>> planned = {"10": [(0, 5_300_000), (3000, 5_300_000)], "20": [(0, 5_300_200), (3000, 5_300_200)]}
    >>> checked = check_lines(table, planned, {"deviation": {"limit_m": 40}}, grid="M34")
    >>> checked.verdict, checked.kilometres["accepted"]
    ('Still to fly: 1 segment, 3.3 km', 3.0)
    """
    is_file = isinstance(planned, str | PathLike | list | tuple)
    given = None if is_file or planned is None else _given_lines(planned)
    settings = {
        "input": {"columns": columns, "seconds_per_fiducial": seconds_per_fiducial},
        "planned_lines": planned if is_file else None,
        "lines": lines,
        "qc": qc,
        "reflights": reflights,
        "terrain": terrain,
        "altitude_offset_m": altitude_offset_m,
        "decisions": decisions,
        "waivers": waivers,
    }
    with survey_of(_measured_only(table), grid, settings, given) as survey:
        found = small_tables(survey)
        verdict = survey.verdict
    assert verdict is not None, "the default products ask for a verdict"
    announce(survey.warnings)
    return Checked(
        found["qc_findings"], found["reflights"], found["line_summary"], found["crossings"],
        verdict.kilometres, verdict.checks, verdict.headline, verdict.is_clean, survey.warnings, found["stretches"],
    )  # fmt: skip
