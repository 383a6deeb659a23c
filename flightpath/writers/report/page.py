"""report.html: one file that works offline. Its size is bounded by thinning curves and cutting tables."""

from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from flightpath._utils.arrays import Points, thinned
from flightpath._utils.wording import counted, distance_text, fiducial_text
from flightpath.errors import FlightpathWarning
from flightpath.qc import intersections
from flightpath.qc.ledger import PARTS
from flightpath.qc.left_out import REASONS
from flightpath.qc.model import Finding
from flightpath.qc.verdict import Verdict
from flightpath.survey.model import Survey
from flightpath.survey.strokes import strokes
from flightpath.writers.flight_summary import flight_figures
from flightpath.writers.progress import is_still_to_fly, waived_areas
from flightpath.writers.report import charts, days, overview
from flightpath.writers.report.limits import with_unit
from flightpath.writers.report.progress_map import progress_map

_MAP_POINTS = 120_000
_CHART_COLUMNS = 30_000
_MOST = {"lines": 4000, "findings": 1500, "reflights": 1000, "rejected": 300, "flights": 250, "warnings": 300}
_MOST |= {"crossings": 300, "reasons": 3}
_MOST_CROSSING_DOTS = 20_000
_MOST_STROKES = 20_000


class _MapFrame:
    """Turns grid points into the whole numbers of an SVG path, counted from the survey's middle."""

    def __init__(self, survey: Survey) -> None:
        self.origin = complex(
            survey.frame.to_grid(survey.flights[0].recording.system, *map(np.array, survey.frame.place))
        )
        self.origin = complex(np.round(np.nan_to_num(self.origin)))
        self.unit_m = 1.0 if min(flight.noise_m for flight in survey.flights) > 1 else 0.1

    def path(self, points: Points) -> str:
        local = np.round(np.conj(points - self.origin) / self.unit_m)
        local[1:] -= local[:-1]
        x, y, *steps = local.view(float).astype(int).tolist()
        return f"M{x} {y}l{' '.join(map(str, steps)) or '.1 0'}".replace(" -", "-")


def _flights(survey: Survey, frame: _MapFrame) -> tuple[dict[str, Any], list[list[charts.Chart]]]:
    """The map's tracks, and each flight's charts."""
    stride = sum(flight.count for flight in survey.flights) // _MAP_POINTS + 1
    columns = int(np.clip(_CHART_COLUMNS / min(len(survey.flights), _MOST["flights"]), 60, 700))
    lines: dict[str, list[str]] = {}
    turns: list[str] = []
    plotted: list[list[charts.Chart]] = []
    for number, (flight, table) in enumerate(survey.tables()):
        points = table["point"]
        own = list(strokes(table, flight.passes))
        if len(own) > max(_MOST_STROKES * flight.count // survey.delivery.records_read, 4 * len(flight.passes) + 50):
            # Too many dropouts to show each: join up all but the jumps.
            own = list(strokes(table.assign(pace=np.arange(len(table))), flight.passes))
        for start, stop, along in own:
            path = frame.path(thinned(points[start:stop], stride if along else (stride + 1) // 2))
            (lines.setdefault(along.name, []) if along else turns).append(path)
        if number < _MOST["flights"]:
            plotted += [] if flight.recording.goes_on else [[]]
            plotted[-1] += charts.flight_charts(survey, flight, table, columns)
    ties = {one.name for flight in survey.flights for one in flight.passes if one.is_tie}
    drawn = [(name, "".join(paths), name in ties) for name, paths in lines.items()]
    return {"lines": drawn, "turns": "".join(turns)}, plotted


def _number(value: float | None, decimals: int = 0) -> str:
    return "" if value is None or pd.isna(value) else f"{value:,.{decimals}f}".replace(",", "\u202f")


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


def _ends_in_degrees(survey: Survey) -> list[list[str]]:
    """Each reflight's two ends in WGS84, as pilots key them in; none where no datum operation leads there."""
    ends = np.array([one.points[[0, -1]] for one in (survey.verdict.reflights if survey.verdict else [])], complex)
    if not len(ends) or not survey.frame.reaches_wgs84:
        return []
    latitude, longitude = survey.frame.to_wgs84(ends.ravel())
    texts = [
        f"{abs(lat):.5f}°{'NS'[lat < 0]} {abs(lon):.5f}°{'EW'[lon < 0]}"
        for lat, lon in zip(latitude.tolist(), longitude.tolist(), strict=True)
    ]
    return [texts[k : k + 2] for k in range(0, len(texts), 2)]


def _state(found: Finding, verdict: Verdict) -> tuple[str, str]:
    """A finding's class on the map, and its state in words."""
    if not found.is_counted:
        return "finding cleared", "on a line that was not planned"
    if found.cleared:
        return "finding cleared", "cleared by another pass"
    if found.waived:
        return "finding excused", f"waived: {found.waived}"
    if is_still_to_fly(found, verdict):
        return "to-fly", "not yet flown"
    return "finding", "open" if found.infill is None else "open: a line is missing"


def _duration(hours: float) -> str:
    """
    >>> _duration(0.2), _duration(12.34)
    ('12 minutes', '12.3 hours')
    """
    return f"{hours:,.1f} hours" if hours >= 1.05 else counted(max(round(60 * hours), 1), "minute")


def _whole_track(survey: Survey) -> list[Points]:
    stride = sum(flight.count for flight in survey.flights) // _MAP_POINTS + 1
    tables = (table for _, table in survey.tables())
    return [thinned(table["point"][start:stop], stride) for table in tables for start, stop, _ in strokes(table, ())]


def _progress(survey: Survey, verdict: Verdict) -> dict[str, Any]:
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
        "progress": progress_map(verdict, stretches, [] if verdict.accounts else _whole_track(survey), rows),
        "days": days.day_chart(flights),
        "days_size": (days.WIDTH, days.HEIGHT),
        "left": list(overview.what_is_left(verdict, stretches)),
        "terms": terms,
        "waivers": waivers,
        "decisions": survey.assignment.decisions,
        "again": [(number, one) for number, one in enumerate(verdict.reflights) if one.is_again],
        "not_yet": [(number, one) for number, one in enumerate(verdict.reflights) if not one.is_again],
        "findings": [(found, *_state(found, verdict)) for found in findings],
        "unmeasured": [stretch.path for stretch in stretches if stretch.part == "unmeasured"],
        "areas": waived_areas(verdict),
        "flight_rows": flights.mask(flights == "").dropna(axis="columns", how="all"),
        "left_out": REASONS,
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
    frame = _MapFrame(survey)
    residuals = survey.residuals
    environment.filters |= {
        "number": _number,
        "fiducial": lambda value: "" if pd.isna(value) else fiducial_text(value),
        "counted": counted,
        "distance": distance_text,
        "duration": _duration,
        "with_unit": with_unit,
        "dots": lambda points: "".join(frame.path(np.array([point])) for point in points),
        "path": lambda points: frame.path(thinned(points, len(points) // 40 + 1)),
    }
    tracks, plotted = _flights(survey, frame)
    places = [] if residuals is None else (residuals["easting"] + 1j * residuals["northing"]).to_numpy()
    page = environment.get_template("report.html").stream(
        summary=summary,
        warnings=list(dict.fromkeys(warnings)),
        survey=survey.config.survey,
        verdict=survey.verdict,
        crossings=_crossings(survey),
        degrees=_ends_in_degrees(survey),
        most=_MOST,
        frame=frame,
        tracks=tracks,
        planned=list(survey.planned.values())[: _MOST["lines"]],
        checkpoints=places,
        lines=survey.lines.dropna(axis="columns", how="all") if len(survey.lines) else survey.lines,
        methods=_better_method(survey),
        flights=list(zip(summary["flights"], plotted, strict=False)),
        chart_size=(charts.WIDTH, charts.HEIGHT),
        rejected=survey.rejected,
        **_progress(survey, survey.verdict),
    )
    with path.open("w", encoding="utf-8", errors="replace", newline="\n") as file:
        file.writelines(page)
