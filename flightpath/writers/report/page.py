"""report.html: one file that works offline. Its size is bounded by thinning curves and cutting tables."""

import json
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from flightpath._utils.wording import counted, distance_text, fiducial_text
from flightpath.errors import FlightpathWarning
from flightpath.qc import intersections
from flightpath.qc.ledger import PARTS
from flightpath.qc.left_out import REASONS
from flightpath.qc.verdict import Verdict
from flightpath.survey.model import Survey
from flightpath.writers.flight_summary import flight_figures
from flightpath.writers.progress import finding_state, is_still_to_fly, waived_areas
from flightpath.writers.report import charts, days, overview
from flightpath.writers.report.flight_map import MapFrame, MapTracks, bands, whole_track
from flightpath.writers.report.limits import with_unit
from flightpath.writers.report.line_index import VERDICT_NAMES, LineIndex
from flightpath.writers.report.line_views import line_views
from flightpath.writers.report.local_paths import LocalPaths
from flightpath.writers.report.progress_map import progress_maps
from flightpath.writers.report.to_fly import list_to_fly

_CHART_COLUMNS = 30_000
_MOST = {"lines": 4000, "findings": 1500, "reflights": 1000, "rejected": 300, "flights": 250, "warnings": 300}
_MOST |= {"crossings": 300, "reasons": 3, "links": 60, "printed": 300}
_MOST_CROSSING_DOTS = 20_000


def _flights(survey: Survey, frame: MapFrame) -> tuple[MapTracks, list[list[charts.Chart]]]:
    """The map's tracks, and each flight's charts."""
    columns = int(np.clip(_CHART_COLUMNS / min(len(survey.flights), _MOST["flights"]), 60, 700))
    tracks = MapTracks(survey, frame)
    plotted: list[list[charts.Chart]] = []
    for number, (flight, table) in enumerate(survey.tables()):
        tracks.add(flight, table)
        if number < _MOST["flights"]:
            plotted += [] if flight.recording.goes_on else [[]]
            plotted[-1] += charts.flight_charts(flight, table, columns)
    return tracks, plotted


def _number(value: float | None, decimals: int = 0) -> str:
    return "" if value is None or pd.isna(value) else f"{value:z,.{decimals}f}".replace(",", "\u202f")


def _better_method(survey: Survey) -> dict[str, float] | None:
    """Each method's RMS miss, over the sound checkpoints that both could predict."""
    residuals = survey.residuals
    if residuals is None:
        return None
    both = residuals.loc[~residuals["suspect"], ["miss_linear_m", "miss_doppler_m"]].dropna()
    return {name.split("_")[1]: float(np.sqrt((both[name] ** 2).mean())) for name in both} if len(both) else {}


def _crossings(survey: Survey) -> dict[str, Any]:
    """The places of the crossings, and the rows of those that differ most."""
    table = survey.verdict.crossings if survey.verdict else pd.DataFrame(columns=intersections.COLUMNS)
    rule = survey.config.qc.crossing.rule()
    table = table.assign(point=table["easting"].to_numpy(float) + 1j * table["northing"].to_numpy(float))
    table = table.assign(size_m=table["difference_m"].astype(float).abs())
    table = table.assign(is_out=table["size_m"] > rule.high)
    worst = table.dropna(subset="size_m").sort_values("size_m", ascending=False, kind="stable")
    listed = worst[worst["is_out"]].head(_MOST["crossings"]) if worst["is_out"].any() else worst.head(5)
    return {
        "count": len(table),
        "measured": len(worst),
        "out": int(table["is_out"].sum()),
        "points": table["point"].to_numpy()[:: len(table) // _MOST_CROSSING_DOTS + 1],
        "worst": listed.to_dict("records"),
    }


def _duration(hours: float) -> str:
    """
    >>> _duration(0.2), _duration(12.34)
    ('12 minutes', '12.3 hours')
    """
    return f"{hours:,.1f} hours" if hours >= 1.05 else counted(max(round(60 * hours), 1), "minute")


def _progress(survey: Survey, verdict: Verdict, frame: MapFrame) -> dict[str, Any]:
    """What the templates need to tell how far the survey has come."""
    flights = flight_figures(survey)
    stretches = verdict.stretches
    findings = sorted(verdict.findings, key=lambda found: is_still_to_fly(found, verdict))
    terms = list(overview.terms(verdict))
    waivers = overview.waivers_by_reason(survey.config.waivers, verdict.measures)
    rows = sum(bool(term.limit) for term in terms) + len(waivers[: _MOST["reasons"]])
    return {
        "period": overview.period(flights),
        "hours": flights["hours"].sum(),
        "parts": PARTS,
        "progress_maps": progress_maps(verdict, [] if verdict.accounts else whole_track(survey), rows),
        "days": days.day_chart(flights),
        "days_size": (days.WIDTH, days.HEIGHT),
        "left": list(overview.what_is_left(verdict, stretches)),
        "terms": terms,
        "waivers": waivers,
        "decisions": survey.assignment.decisions,
        "findings": [(found, finding_state(found, verdict)[1]) for found in findings],
        "bands": bands(verdict, frame),
        "areas": waived_areas(verdict),
        "flight_rows": flights.mask(flights == "").dropna(axis="columns", how="all"),
        "left_out": REASONS,
    }


def _lines(survey: Survey, verdict: Verdict, frame: MapFrame) -> dict[str, Any]:
    """What the templates need for the line views, and for all that links to them."""
    index = LineIndex(verdict)
    to_fly = list_to_fly(survey, verdict, index)
    return {
        "index": index,
        "names": VERDICT_NAMES,
        "to_fly": to_fly,
        "views": line_views(verdict, index, to_fly, frame) | {"mostPrinted": _MOST["printed"]},
        "passes": survey.lines.dropna(axis="columns", how="all") if len(survey.lines) else survey.lines,
    }


def write_report(survey: Survey, summary: dict[str, Any], warnings: list[FlightpathWarning], path: Path) -> None:
    assert survey.verdict, "a report always asks for a verdict"
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("flightpath.writers.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    local_paths = LocalPaths(summary["config"])
    summary = local_paths.removed_from(summary)
    frame = MapFrame(survey)
    residuals = survey.residuals
    environment.filters |= {
        "number": _number,
        "fiducial": lambda value: "" if pd.isna(value) else fiducial_text(value),
        "counted": counted,
        "distance": distance_text,
        "duration": _duration,
        "with_unit": with_unit,
        "dots": lambda points: "".join(frame.path(np.array([point])) for point in points),
        "path": frame.short_path,
        "without_folders": local_paths.removed_from,
    }
    tracks, plotted = _flights(survey, frame)
    places = [] if residuals is None else (residuals["easting"] + 1j * residuals["northing"]).to_numpy()
    page = environment.get_template("report.html").stream(
        summary=summary,
        config=json.dumps(summary["config"], indent=2, ensure_ascii=False),
        warnings=list(dict.fromkeys(warnings)),
        survey=survey.config.survey,
        verdict=survey.verdict,
        crossings=_crossings(survey),
        most=_MOST,
        frame=frame,
        tracks=tracks,
        planned=list(survey.planned.values())[: _MOST["lines"]],
        checkpoints=places,
        methods=_better_method(survey),
        flights=list(zip(summary["flights"], plotted, strict=False)),
        chart_size=(charts.WIDTH, charts.HEIGHT),
        rejected=survey.rejected,
        **_progress(survey, survey.verdict, frame),
        **_lines(survey, survey.verdict, frame),
    )
    with path.open("w", encoding="utf-8", errors="replace", newline="\n") as file:
        file.writelines(page)
