"""Summarise a survey's lines, and put them through the checks that its config sets."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from flightpath._utils.table import Table, end_to_end
from flightpath.config.schema import Config, Qc
from flightpath.errors import FlightpathWarning
from flightpath.pipeline.measure import Yardsticks, check_flight, strands_of, summarise_lines
from flightpath.qc import crossings
from flightpath.qc.model import Trace
from flightpath.qc.rule import Rule
from flightpath.qc.verdict import Verdict, judge
from flightpath.readers.surfaces import open_surface
from flightpath.stages.lines.matching import PlannedLines
from flightpath.survey import columns
from flightpath.survey.model import Flight, Inspection, Workspace

# The geoid lies further than this from the ellipsoid over most land, and pilots keep closer to their height.
_DATUM_OFFSET_M = 10.0


def rules_of(qc: Qc) -> dict[str, Rule]:
    """The rule of each measure."""
    nominal_m = dict.fromkeys(("deviation", "separation", "gap", "crossing", "drape"), 0.0)
    nominal_m["clearance"] = qc.clearance.nominal_m or 0.0
    rules = {name: Rule.around(nominal_m[name], q.limit_m, q.over_m, q.never_m) for name, q in qc if name in nominal_m}
    return rules | {
        "speed": Rule(qc.speed.min_m_s or -np.inf, qc.speed.max_m_s or np.inf, qc.speed.over_m),
        "satellites": Rule(low=qc.gnss.min_satellites or -np.inf, over_m=qc.gnss.over_m),
        "dop": Rule(high=qc.gnss.max_dop or np.inf, over_m=qc.gnss.over_m),
        "heading": Rule.around(0, qc.heading.limit_deg, qc.heading.over_m, qc.heading.never_deg),
    }


def _yardsticks(work: Workspace, plan: PlannedLines | None) -> Yardsticks:
    config = work.config
    terrain, drape = (
        open_surface(Path(path), work.frame, key) if path else None
        for key, path in (("terrain", config.terrain), ("qc.drape.surface", config.qc.drape.surface))
    )
    return Yardsticks(rules_of(config.qc), plan.lines if plan else {}, terrain, drape, config.altitude_offset_m)


def _crossings(work: Workspace, flights: list[Flight], gap: Rule) -> pd.DataFrame:
    """The ties, which are few, are held whole. The traverses come by one flight at a time."""

    def strands(flight: Flight, ties: bool) -> crossings.Strands | None:
        has_any = any(bool(one.is_tie) == ties for one in flight.passes)
        return strands_of(flight, work.store.get(flight.key), gap, ties) if has_any else None

    def of_traverses(flight: Flight) -> list[pd.DataFrame]:
        return [ties.crossings(own)] if (own := strands(flight, False)) else []

    found = []
    if parts := list(filter(None, (strands(flight, True) for flight in flights))):
        ties = crossings.Ties(crossings.Strands.joined(parts))
        found = [rows for own in work.workers.each("Crossing", of_traverses, flights) for rows in own if len(rows)]
    return pd.concat(found, ignore_index=True) if found else pd.DataFrame(columns=crossings.COLUMNS)


def _line_summary(rows: list[Table], traces: list[Trace]) -> pd.DataFrame:
    def statistics(trace: Trace) -> dict[str, str | float]:
        means = {f"mean_{measure}_m": own.total / own.values for measure, own in trace.measured.items()}
        maxima = {f"max_{measure}_m": own.most for measure, own in trace.measured.items()}
        return {"line": trace.name, "planned_line": trace.planned or "", **means, **maxima}

    lines = pd.DataFrame(end_to_end(rows).columns)
    if traces:
        lines = lines.merge(pd.DataFrame(map(statistics, traces)), how="left", on="line")
    names = lines.get("planned_line", pd.Series("", lines.index)).fillna("")
    return lines.assign(planned_line=names).reindex(columns=columns.LINE_SUMMARY)


def _offsets(config: Config, traces: list[Trace], has_altimeter: bool) -> Iterator[FlightpathWarning]:
    """All lines being too high by the same amount is no fault of the pilot."""
    wanted_m = {"drape": 0.0, "clearance": None if has_altimeter else config.qc.clearance.nominal_m}
    for measure, surface in (("drape", config.qc.drape.surface), ("clearance", config.terrain)):
        means_m = [own.total / own.values for trace in traces if (own := trace.measured.get(measure))]
        if surface and means_m and (nominal_m := wanted_m[measure]) is not None:
            low_m, offset_m, high_m = np.quantile(means_m, [0.15, 0.5, 0.85]) - nominal_m
            if abs(offset_m) > max(_DATUM_OFFSET_M, high_m - low_m):
                yield FlightpathWarning(
                    "altitude-offset",
                    f"all lines are about {abs(offset_m):.0f} m {'higher' if offset_m > 0 else 'lower'} than planned "
                    f"over {Path(surface).name}. If the altitude counts from the ellipsoid and the surface from sea "
                    f"level, or the reverse, state their true difference as altitude_offset_m; this survey suggests "
                    f"{offset_m + config.altitude_offset_m:.0f}",
                )


def _unchecked(verdict: Verdict) -> Iterator[FlightpathWarning]:
    for name in verdict.unchecked:
        status, reason = (
            verdict.checks[name]["status"].replace("failed", "partly checked"),
            verdict.checks[name]["reason"],
        )
        yield FlightpathWarning("limit-unchecked", f"qc.{name} is set, but was {status}: {reason}")


def check(work: Workspace, flights: list[Flight], plan: PlannedLines | None) -> Inspection:
    """The lines' summary, and a verdict if there is a limit, a plan or a report to give one for."""
    config, by = work.config, _yardsticks(work, plan)
    is_wanted = bool(plan) or "report" in config.output.products or any(rule.is_set for rule in by.rules.values())

    def measure(flight: Flight) -> tuple[Table, list[Trace], pd.DataFrame | None, bool]:
        table = work.store.get(flight.key)
        rows, ground, distance_m = summarise_lines(work.frame, flight, table)
        traces, profile = check_flight(flight, table, ground, distance_m, by) if is_wanted else ([], None)
        return rows, traces, profile, "clearance_m" in table

    rows, traces, profiles, altimeters = zip(*work.workers.alone.each("Checking", measure, flights), strict=True)
    if not is_wanted:
        return Inspection(_line_summary(list(rows), []), None, {}, [])
    ends = np.array([line.points[[0, -1]] for line in by.planned.values()], complex).reshape(-1, 2)
    ground = dict(zip(by.planned, work.frame.on_ground(*ends.T)[0], strict=True))
    verdict = judge(
        [trace for own in traces for trace in own], _crossings(work, flights, by.rules["gap"]),
        by.rules, by.planned, ground, config.reflights.run_in_m, config.reflights.min_length_m,
    )  # fmt: skip
    warnings = [*_unchecked(verdict), *_offsets(config, verdict.traces, all(altimeters))]
    by_flight = {flight.key: own for flight, own in zip(flights, profiles, strict=True)}
    return Inspection(_line_summary(list(rows), verdict.traces), verdict, by_flight, warnings)
