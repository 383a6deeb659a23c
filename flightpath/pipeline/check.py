"""Summarise a survey's lines, and put them through the checks that its config sets."""

import numpy as np
import pandas as pd

from flightpath._utils.arrays import Floats
from flightpath.config.schema import Qc
from flightpath.errors import FlightpathWarning
from flightpath.qc.along import Fixes, check_line, ground_speed
from flightpath.qc.model import Finding, Trace
from flightpath.qc.rule import Rule
from flightpath.qc.verdict import Verdict, judge
from flightpath.stages.lines.chords import distance_flown, steady_stride
from flightpath.stages.lines.matching import PlannedLines
from flightpath.survey import columns
from flightpath.survey.frame import Frame
from flightpath.survey.model import Flight, Inspection, Workspace

_DEVIATIONS_KEPT = 4000


def rules_of(qc: Qc) -> dict[str, Rule]:
    nominal_m = {"deviation": 0.0, "separation": 0.0, "gap": 0.0, "clearance": qc.clearance.nominal_m or 0.0}
    rules = {name: Rule.around(nominal_m[name], q.limit_m, q.over_m, q.never_m) for name, q in qc if name in nominal_m}
    return rules | {"speed": Rule(qc.speed.min_m_s or -np.inf, qc.speed.max_m_s or np.inf, qc.speed.over_m)}


def _summarise_lines(frame: Frame, flight: Flight, table: pd.DataFrame) -> tuple[pd.DataFrame, Floats]:
    """A flight's rows of line_summary.csv with their `ground` factor, and its grid distance at each fix."""
    points, fiducial = columns.flown_points(table), table["fiducial"].to_numpy()
    known = np.flatnonzero(np.isfinite(points))
    start, stop = np.array([(one.start, one.stop) for one in flight.passes], int).reshape(-1, 2).T
    first, last = known[np.searchsorted(known, start)], known[np.searchsorted(known, stop) - 1]
    distance_m = distance_flown(points, flight.noise_m, np.r_[first, last])
    ground, azimuth_deg = frame.on_ground(points[first], points[last])
    length_m = (distance_m[last] - distance_m[first]) * ground
    seconds = table["seconds"].to_numpy() if "seconds" in table else np.full(len(table), np.nan)
    under_way_s = np.r_[0, np.cumsum(np.diff(seconds) * ~table["standing"].to_numpy()[:-1])]
    elapsed = under_way_s[last] - under_way_s[first]
    rows = {
        "flight": flight.name,
        "line": [one.name for one in flight.passes],
        "from_fiducial": fiducial[start],
        "to_fiducial": fiducial[stop - 1],
        "length_m": length_m,
        "azimuth_deg": azimuth_deg,
        "speed_m_s": length_m / np.where(elapsed > 0, elapsed, np.nan),
        "kind": ["tie" if one.is_tie else "traverse" for one in flight.passes],
        "fixes": stop - start,
        "ground": ground,
    }
    return pd.DataFrame(rows), distance_m


def _check_flight(
    flight: Flight,
    table: pd.DataFrame,
    distance_m: Floats,
    ground: Floats,
    plan: PlannedLines | None,
    rules: dict[str, Rule],
) -> tuple[list[Trace], list[Finding], tuple[Floats, Floats]]:
    fiducial, points, piece = table["fiducial"].to_numpy(), columns.flown_points(table), columns.timed_pieces(table)
    seconds, clearance_m = (table[name].to_numpy() if name in table else None for name in ("seconds", "clearance_m"))
    stride = steady_stride(points[np.isfinite(points)], flight.noise_m)
    traces, findings, deviation_m = [], [], np.full(len(table), np.nan)
    for one, factor in zip(flight.passes, ground, strict=True):
        start, stop = one.judged or (one.start, one.stop)
        own = start + np.flatnonzero(np.isfinite(points[start:stop]))
        if len(own) < 2 or points[own[0]] == points[own[-1]]:
            continue
        along_m = distance_m[own] * factor
        speed_m_s = None if seconds is None else ground_speed(along_m, seconds[own], piece[own], stride)
        fixes = Fixes(fiducial[own], points[own], along_m, speed_m_s, None if clearance_m is None else clearance_m[own])
        planned = plan.lines[one.planned] if plan and one.planned else None
        trace, found, left_m = check_line(flight.name, one, fixes, planned, rules, flight.noise_m, factor)
        traces.append(trace)
        findings += found
        deviation_m[own] = np.nan if left_m is None else left_m
    kept = np.arange(0, len(table), len(table) // _DEVIATIONS_KEPT + 1)
    return traces, findings, (kept, deviation_m[kept])


def _statistics(trace: Trace) -> dict[str, str | float | None]:
    means = {f"mean_{check}_m": total / count for check, (count, total, _, _) in trace.measured.items()}
    maxima = {f"max_{check}_m": most for check, (_, _, _, most) in trace.measured.items()}
    return {"line": trace.name, "planned_line": trace.planned or "", **means, **maxima}


def _unchecked(verdict: Verdict, rules: dict[str, Rule]) -> list[FlightpathWarning]:
    return [
        FlightpathWarning("limit-unchecked", f"qc.{name} is set, but was {check['status']}: {check['reason']}")
        for name, check in verdict.checks.items()
        if name in rules and rules[name].is_set and check["status"] in ("not checked", "partly checked")
    ]


def _line_summary(rows: list[pd.DataFrame], traces: list[Trace]) -> pd.DataFrame:
    lines = pd.concat([part for part in rows if len(part)] or rows[:1], ignore_index=True)
    if traces:
        lines = lines.merge(pd.DataFrame(map(_statistics, traces)), how="left", on="line")
    names = lines.get("planned_line", pd.Series("", lines.index)).fillna("")
    return lines.assign(planned_line=names).reindex(columns=columns.LINE_SUMMARY)


def check(work: Workspace, flights: list[Flight], plan: PlannedLines | None) -> Inspection:
    """The lines' summary, and a verdict if there is a limit, a plan or a report to give one for."""
    config, rules = work.config, rules_of(work.config.qc)
    is_wanted = bool(plan) or "report" in config.output.products or any(rule.is_set for rule in rules.values())

    def measure(flight: Flight) -> tuple:
        table = work.store.get(flight.key)
        rows, distance_m = _summarise_lines(work.frame, flight, table)
        ground = rows.pop("ground").to_numpy()
        return rows, *(_check_flight(flight, table, distance_m, ground, plan, rules) if is_wanted else ([], [], None))

    rows, traces, findings, deviation = map(list, zip(*work.workers.each("Checking", measure, flights), strict=True))
    if not is_wanted:
        return Inspection(_line_summary(rows, []), None, {}, [])
    planned = plan.lines if plan else {}
    ends = np.array([line.points[[0, -1]] for line in planned.values()], complex).reshape(-1, 2)
    ground = dict(zip(planned, work.frame.on_ground(*ends.T)[0], strict=True))
    verdict = judge(
        [trace for part in traces for trace in part], [found for part in findings for found in part],
        rules, planned, ground, config.reflights.run_in_m, config.reflights.min_length_m,
    )  # fmt: skip
    by_flight = {flight.name: own for flight, own in zip(flights, deviation, strict=True)}
    return Inspection(_line_summary(rows, verdict.traces), verdict, by_flight, _unchecked(verdict, rules))
