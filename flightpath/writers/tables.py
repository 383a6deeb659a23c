"""The small tables of a run, and their CSV files."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd
import pyarrow as pa

from flightpath._utils.number_texts import two_decimals
from flightpath._utils.text_arrays import Texts, as_texts, joined_rows
from flightpath.survey import columns
from flightpath.survey.model import Survey
from flightpath.writers import cells, flight_summary, reflights


def _inferred_lines(survey: Survey) -> pd.DataFrame | None:
    """In the form of a table of planned lines."""
    lines = survey.references
    rows = [
        (name, point.real, point.imag, "tie" if name in lines.ties else "traverse")
        for name, shape in (lines.lines.items() if lines else ())
        if lines and name in lines.inferred
        for point in shape.points
    ]
    return pd.DataFrame(rows, columns=[*columns.REFLIGHTS, "line_type"]) if rows else None


def small_tables(survey: Survey) -> dict[str, pd.DataFrame | None]:
    """Each table by the stem of its file; None where its stage did not run."""
    residuals = survey.residuals
    return {
        "checkpoint_residuals": None if residuals is None else residuals[list(columns.RESIDUALS)],
        "line_summary": survey.lines,
        "qc_findings": survey.findings,
        "reflights": reflights.as_dataframe(survey) if survey.verdict else None,
        "crossings": survey.verdict.crossings if survey.verdict else None,
        "inferred_lines": _inferred_lines(survey),
        "flight_summary": flight_summary.flight_figures(survey)[list(flight_summary.COLUMNS)],
    }


def _as_cells(name: str, column: pd.Series) -> Texts:
    if column.dtype.kind == "b":
        return as_texts(["false", "true"]).take(column.to_numpy(int))
    if column.dtype.kind not in "fi":
        return cells.guarded(as_texts(pa.array(column, pa.large_string())))
    values = column.to_numpy(float)
    is_exact = column.dtype.kind == "i" or name.endswith(("fiducial", "_km", "hours"))
    return cells.exact(values) if is_exact else two_decimals(values)


def write_parts(parts: Iterable[pd.DataFrame], path: Path) -> None:
    """One table, which comes in one or more parts."""
    with path.open("wb") as file:
        for number, table in enumerate(parts):
            if number == 0:
                file.write(cells.header(table.columns))
            if len(table):
                file.write(joined_rows([_as_cells(name, column) for name, column in table.items()]))


def write_csv(table: pd.DataFrame, path: Path) -> None:
    write_parts([table], path)
