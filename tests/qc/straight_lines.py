"""Three exact lines, 5 km long and 200 m apart, with a fix every 25 m, and passes over any part of them."""

import numpy as np
import pandas as pd

from tests.surveys import CENTRE, planned, run

LENGTH_M, STEP_M = 5000, 25
PLAN = {10 * k: CENTRE + 200j * k + np.array([0, LENGTH_M]) for k in (1, 2, 3)}
TIES = {9010 + 10 * k: CENTRE + east + np.array([0, 800j]) for k, east in enumerate((1010, 2510, 4010))}
CLEARANCE = {"clearance": {"nominal_m": 80, "limit_m": 20, "over_m": 500}}


def flown(line=20, start=0, end=None, label=None, **faults):
    """Each fault is a value of that column with the stretch that has it, or a list of such. `left` is in metres."""
    first, last = (PLAN | TIES)[line]
    end = abs(last - first) if end is None else end
    along = np.arange(start, end + np.sign(end - start), STEP_M * np.sign(end - start), dtype=float)
    wobble = np.sin(along)
    columns = {"left": 0 * along, "radalt": 80 + wobble, "altitude": 500 + wobble, "satellites": 9 + 0 * along}
    columns |= {"pdop": 2 + 0 * along, "kept": 1 + 0 * along, "has_fix": 1 + 0 * along}
    for name, given in faults.items():
        for value, low, high in given if isinstance(given, list) else [given]:
            columns[name][(along >= low) & (along <= high)] = value
    columns["radalt"] += np.where(columns["radalt"] > 0, wobble / 100, 0)
    # No aircraft steps aside from one fix to the next.
    left = np.convolve(np.pad(columns.pop("left"), 6, "edge"), np.hanning(13) / np.hanning(13).sum(), "valid")
    points = first + (last - first) / abs(last - first) * (along + 1j * left)
    points[columns.pop("has_fix") == 0] = complex(np.nan, np.nan)
    place = {"line": str(line) if label is None else label, "easting": points.real, "northing": points.imag}
    return pd.DataFrame({"along": along} | place | columns)


def flight(*passes, day=1):
    """The passes one after the other, with the turns cut out."""
    records = pd.concat(
        [one.assign(time=36_000 + 400 * k + one.index) for k, one in enumerate(passes)], ignore_index=True
    )
    records = records.assign(fiducial=records.time - 36_000 + 10_000 * day, date=f"2024-05-{10 + day}")
    return records[records.kept > 0].drop(columns="kept")


def survey(folder, *passes, qc=CLEARANCE, plan=PLAN, first=(), files=None, **settings):
    """Lines 10 and 30 and any `first` passes on the first day, and each of these passes on a day of its own."""
    days = [flight(flown(10), flown(30), *first), *(flight(one, day=day) for day, one in enumerate(passes, 2))]
    files = {f"flight_{day}.csv": records.to_csv(index=False) for day, records in enumerate(days, 1)} | (files or {})
    if plan:
        files["plan.csv"], settings["planned_lines"] = planned(plan), "plan.csv"
    return run(folder, files, qc=qc, reading={"time": {"unit": "s"}}, **settings)


def metres(result):
    """The parts that are not accepted, where there are any."""
    km = result.summary["qc"]["kilometres"]
    return {part: 1000 * km[part] for part in ("waived", "failed", "unmeasured", "not_flown") if km[part]}


def findings(result, *columns):
    return result.qc_findings[list(columns)].to_numpy().tolist()


def reflights(result):
    """Where each segment begins and ends along the traverses."""
    rows = result.reflights
    return {name: (own.easting - CENTRE.real).round().tolist() for name, own in rows.groupby("line")}
