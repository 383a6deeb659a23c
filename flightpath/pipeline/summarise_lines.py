"""The rows of line_summary.csv: each pass, or its part in one flight, with what the checks measured on it."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from flightpath._utils.arrays import running_total
from flightpath._utils.table import Table, end_to_end
from flightpath.qc.model import Statistics, together
from flightpath.qc.verdict import Verdict
from flightpath.stages.lines.chords import distance_flown
from flightpath.stages.lines.references import ReferenceLines
from flightpath.survey import columns
from flightpath.survey.frame import Frame
from flightpath.survey.model import Flight


def rows_of(frame: Frame, flight: Flight, table: Table, lines: ReferenceLines | None) -> Table:
    """A part of a pass in which no record has a position has no length and no azimuth."""
    points = table["point"]
    fiducial = table["fiducial"]
    start = np.array([one.start for one in flight.passes], int)
    stop = np.array([one.stop for one in flight.passes], int)
    length_m, azimuth_deg, elapsed = np.full((3, len(start)), np.nan)
    known = np.flatnonzero(np.isfinite(points))
    has_fix = np.searchsorted(known, start) < np.searchsorted(known, stop)
    if has_fix.any():
        first = known[np.searchsorted(known, start[has_fix])]
        last = known[np.searchsorted(known, stop[has_fix]) - 1]
        from_m, to_m = distance_flown(columns.flown_points(table), flight.noise_m, np.array([first, last]))
        ground, azimuth_deg[has_fix] = frame.on_ground(points[first], points[last])
        length_m[has_fix] = (to_m - from_m) * ground
        if "seconds" in table:
            under_way_s = running_total(np.diff(table["seconds"]) * ~table["standing"][:-1])
            elapsed[has_fix] = under_way_s[last] - under_way_s[first]
    rows = {
        "flight": np.full(len(start), flight.name, object),
        "line": np.array([one.name for one in flight.passes], object),
        "from_fiducial": fiducial[start],
        "to_fiducial": fiducial[stop - 1],
        "length_m": length_m,
        "azimuth_deg": azimuth_deg,
        "speed_m_s": length_m / np.where(elapsed > 0, elapsed, np.nan),
        "kind": np.array(["tie" if one.is_tie else "traverse" for one in flight.passes], object),
        "fixes": stop - start,
        "planned_line": np.array(
            [one.line if lines and lines.is_planned(one.line) else "" for one in flight.passes], object
        ),
    }
    return Table(rows)


def _measured(verdict: Verdict) -> pd.DataFrame:
    """What was measured between lines counts for the passes of their final tracks."""
    parts = defaultdict[str, dict[str, list[Statistics]]](lambda: defaultdict(list))
    for trace in verdict.traces:
        for measure, own in trace.measured.items():
            parts[trace.name][measure].append(own)
    for account in verdict.accounts:
        for measure, comparison in verdict.comparisons.items():
            for share in account.final.shares if account.final.course in comparison.measured else ():
                parts[share.trace.name][measure].append(comparison.measured[account.final.course])
    rows = []
    for name, measures in parts.items():
        row: dict[str, str | float] = {"line": name}
        for measure, some in measures.items():
            row[f"mean_{measure}_m"] = together(some).mean
            row[f"max_{measure}_m"] = together(some).most
        rows.append(row)
    return pd.DataFrame(rows)


def line_summary(rows: Sequence[Table], verdict: Verdict | None) -> pd.DataFrame:
    lines = pd.DataFrame(end_to_end(rows).columns)
    if verdict and verdict.traces:
        lines = lines.merge(_measured(verdict), how="left", on="line")
    return lines.reindex(columns=columns.LINE_SUMMARY)
