"""What a run returns."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from flightpath.errors import FlightpathWarning


@dataclass(frozen=True)
class Result:
    """The tables of a run, and the content of summary.json.

    Attributes
    ----------
    folder
        Where the files were written.
    summary
        The content of summary.json.
    positions, rejected, checkpoint_residuals, line_summary, qc_findings, reflights, crossings, flight_summary,
    inferred_lines
        The tables of the CSV files of these names, as docs/outputs.md describes them. Positions are easting
        and northing in the survey's grid, and lengths are metres. A table is None where its stage did not run.
    """

    folder: Path
    summary: dict[str, Any]
    positions: pd.DataFrame | None
    rejected: pd.DataFrame
    checkpoint_residuals: pd.DataFrame | None
    line_summary: pd.DataFrame
    qc_findings: pd.DataFrame | None
    reflights: pd.DataFrame | None
    crossings: pd.DataFrame | None = None
    flight_summary: pd.DataFrame | None = None
    inferred_lines: pd.DataFrame | None = None

    @property
    def is_clean(self) -> bool:
        """No record was rejected, no check failed, and every limit could be checked: what ``--strict`` asks for."""
        counts = self.summary["counts"]
        return counts["rejected"] == counts["findings"] == counts["unchecked"] == 0

    @property
    def warnings(self) -> list[FlightpathWarning]:
        """The summary's warnings, each with its code."""
        return list(map(FlightpathWarning, self.summary["warning_codes"], self.summary["warnings"]))
