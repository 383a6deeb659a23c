"""The nine laws of the verdict, each as a check of one simulated campaign against its truth.

``python -m tests.qc.laws FIRST COUNT`` holds all nine on that many campaigns, from that seed on.
"""

import re
import sys
import traceback
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from flightpath._utils.arrays import path_distance
from tests.qc.campaigns import RAMP, Campaign, named, segments_of

PARTS = ("accepted", "waived", "failed", "unmeasured", "not_flown")


def kilometres(result):
    return result.summary["qc"]["kilometres"]


def assert_same_verdict(first, second, slack_m):
    for part in ("planned", *PARTS):
        assert kilometres(second)[part] == pytest.approx(kilometres(first)[part], abs=slack_m / 1000 + 0.0015), part
    left = segments_of(second)
    assert len(left) == len(segments_of(first))
    for points in segments_of(first):
        apart_m = [
            min(np.abs(other[[0, -1]] - ends).max() for ends in (points[[0, -1]], points[[-1, 0]])) for other in left
        ]
        assert min(apart_m) <= slack_m + 0.5


def faulty_m(campaign, fault):
    """A swerve is beyond its limit for half of each ramp."""
    return (fault.end - fault.start + RAMP * (fault.kind == "deviation")) * campaign.length_m


def slack_of(campaign, faults):
    return sum(3 * campaign.step_m + RAMP * campaign.length_m * (fault.kind == "deviation") for fault in faults) + 2


def is_to_fly(campaign, result, fault):
    for points in segments_of(result):
        local = campaign.on_line(fault.line, points)
        is_on_it = np.abs(local.imag).max() < campaign.aircraft.spacing_m / 3
        if is_on_it and local.real.min() <= fault.start + 0.01 and local.real.max() >= fault.end - 0.01:
            return True
    return False


def cuts(campaign):
    """Cutting flights at any record, joining them, or listing them in another order changes nothing."""
    rng, pieces = campaign.rng("cuts"), []
    for records in campaign.days:
        places = set(rng.integers(1, len(records), 2).tolist())
        for fault in campaign.faults:
            share = campaign.on_line(fault.line, records.easting + 1j * records.northing).real
            near = np.flatnonzero(
                (records.true_line == fault.line) & (share > fault.start - 0.01) & (share < fault.end + 0.01)
            )
            places |= {int(rng.choice(near))} - {0} if len(near) else set()
        edges = [0, *sorted(places), len(records)]
        pieces += [records.iloc[start:stop] for start, stop in pairwise(edges)]
    files = list(named(pieces).items())
    shuffled = dict(files[k] for k in rng.permutation(len(files)))
    assert_same_verdict(campaign.result, campaign.run(shuffled), 0)
    assert_same_verdict(
        campaign.result,
        campaign.run([pd.concat(campaign.days)]),
        2 * campaign.step_m * len(campaign.lines) * (not campaign.has_plan),
    )


def no_better_no_pass(campaign):
    """Flying a fault again just as badly, in pieces, clears nothing. Nor does spoiling its records."""
    faults = [fault for fault in campaign.failing if fault.kind != "dropout"]
    if not faults:
        return
    rng, before, again = campaign.rng("worse"), kilometres(campaign.result), []
    for day in (5, 6):
        halves = []
        for fault in faults:
            middle = (fault.start + fault.end) / 2
            halves.append(
                campaign.at(fault.line, [fault.start - 0.1, middle] if day == 5 else [middle, fault.end + 0.1])
            )
        records = campaign.reflight(day, halves, faults, campaign.has_labels)
        # The logger runs only on the line, so that no good run-in lies over the other half.
        again.append(records[records.true_line > 0])
    after = campaign.run([*campaign.days, *again])
    assert all(
        is_to_fly(campaign, after, fault._replace(start=fault.start + 0.02, end=fault.end - 0.02)) for fault in faults
    )

    fault, how, days = faults[0], rng.choice(["removed", "frozen", "blank", "impossible", "no position"]), []
    start = rng.uniform(fault.start - 0.05, fault.end - 0.05)
    end = start + rng.uniform(0.08, 0.5)
    for records in campaign.days:
        share = campaign.on_line(fault.line, records.easting + 1j * records.northing).real
        spoilt = (records.true_line == fault.line) & (share >= start) & (share <= end)
        # Without a plan or a label, nothing tells that a line went on beyond its last fix.
        if not campaign.has_plan and (how == "removed" or not campaign.has_labels):
            spoilt &= (share > 0.1) & (share < 0.9)
        records = records.astype({"satellites": float})
        if how == "removed":
            records = records[~spoilt]
        elif how == "frozen" and spoilt.any():
            records.loc[spoilt, ["easting", "northing"]] = records.loc[
                spoilt.idxmax(), ["easting", "northing"]
            ].to_numpy(float)
        elif how == "no position":
            records.loc[spoilt, ["easting", "northing"]] = np.nan
        elif how in ("blank", "impossible"):
            records.loc[spoilt, ["radalt", "satellites"]] = np.nan if how == "blank" else (0, 255)
        days.append(records)
    after = campaign.run(days)
    slack_km = (2 * campaign.step_m * (1 if campaign.has_plan else len(campaign.lines)) + 1) / 1000
    assert kilometres(after)["accepted"] <= before["accepted"] + slack_km, how
    assert not after.is_clean, how


def closure(campaign):
    """Flying the listed reflights within the limits, with or without labels, leaves nothing to fly.

    Besides the campaign's faults, a stretch lacks its heights, and a plan's last day may not be flown yet.
    """
    rng = campaign.rng("closure")
    days = [records.copy() for records in campaign.days]
    if campaign.has_plan and rng.random() < 0.5:
        days.pop()
    on_a_line = np.flatnonzero(days[0].true_line == days[0].true_line.max())
    days[0].loc[on_a_line[len(on_a_line) // 3 : len(on_a_line) // 2], "radalt"] = np.nan
    before = campaign.run(days)
    after = campaign.run([*days, campaign.reflight(7, segments_of(before), has_labels=rng.random() < 0.5)])
    assert after.reflights.empty
    assert after.is_clean
    assert set(after.stretches.verdict) <= {"accepted", "waived"}
    gained_km = after.flight_summary.gained_km[: len(days)].tolist()
    assert (gained_km >= before.flight_summary.gained_km - 0.002 - 0.02 * (not campaign.has_plan)).all()


def nothing_slips_out(campaign):
    """Every record on a line is judged or counted as left out, and every planned metre is in one part."""
    result, records = campaign.result, pd.concat(campaign.days)
    counts, km = result.summary["qc"]["records"], kilometres(result)
    on_lines = (records.true_line > 0).sum()
    at_the_ends = len(campaign.lines) * (4 + 0.04 * campaign.length_m / campaign.step_m)
    assert sum(counts.values()) >= on_lines - at_the_ends * (not campaign.has_labels)
    assert counts["judged"] >= on_lines - at_the_ends
    if campaign.has_plan:
        assert km["planned"] == pytest.approx(len(campaign.lines) * campaign.length_m / 1000, abs=0.002)
        assert sum(km[part] for part in PARTS) == pytest.approx(km["planned"], abs=0.003)


def a_limit_can_fail(campaign):
    """Each fault fails over its true length, even with false echoes, and a short line fails as a whole."""
    result = campaign.result
    for part, faults in (("failed", campaign.failing), ("waived", campaign.waived)):
        true_m = sum(faulty_m(campaign, fault) for fault in faults)
        # A line that was found without a plan or a label has its ends where the turns begin.
        ends_m = 0.03 * campaign.length_m * len(faults) * (not campaign.has_plan)
        assert 1000 * kilometres(result)[part] == pytest.approx(true_m, abs=slack_of(campaign, faults) + ends_m), part
    assert all(
        is_to_fly(campaign, result, fault._replace(start=max(fault.start, 0.02), end=min(fault.end, 0.98)))
        for fault in campaign.failing
    )
    assert result.is_clean == (not campaign.failing)

    line = max(set(campaign.lines) - {fault.line for fault in campaign.faults})
    days = [records.copy() for records in campaign.days]
    for records in days:
        is_high = (records.true_line == line) & (records.index % 7 > 0)
        records.loc[is_high, "radalt"] += campaign.aircraft.clearance_m
    clearance_m = campaign.aircraft.clearance_m
    lenient = {"clearance": {"nominal_m": clearance_m, "limit_m": clearance_m / 4, "over_m": 2 * campaign.length_m}}
    assert kilometres(campaign.run(days, limits=lenient))["failed"] >= 0.9 * campaign.length_m / 1000


def no_needless_flying(campaign):
    """A flight within all limits gets no finding. With faults, every reflight lies on a faulty line."""
    clean = campaign.without_faults().result
    assert clean.qc_findings.empty
    assert clean.is_clean
    near_m = 0.05 if campaign.has_plan else campaign.aircraft.spacing_m / 3
    assert len(segments_of(campaign.result)) == len(campaign.failing)
    for points in segments_of(campaign.result):
        assert any(np.abs(campaign.on_line(fault.line, points).imag).max() < near_m for fault in campaign.failing)


def limits_move_no_line(campaign):
    """Which record belongs to which line is the same under any limits, waivers and products."""
    strict = {"speed": {"max_m_s": 1}, "gap": {"never_m": campaign.step_m / 2}, "heading": {"limit_deg": 0.1}}
    other = replace(campaign, has_waiver=not campaign.has_waiver).run(campaign.days, limits=strict)
    unchecked = campaign.run(campaign.days, limits={"gap": {}}, products=[])
    for result in (other, unchecked):
        assert result.positions.line.tolist() == campaign.result.positions.line.tolist()


def decisions_bind(campaign):
    """A record that the crew rejected, called ferry or left out of its table of ranges is never accepted."""
    rng = campaign.rng("decisions")
    passes = campaign.result.line_summary[["flight", "line", "from_fiducial", "to_fiducial"]]
    flight, line, start, end = passes.iloc[rng.integers(len(passes))]
    first, last = np.sort(rng.integers(start + 2, end - 1, 2)).tolist()
    how = rng.choice(["reject", "ferry", "table"])
    if how == "table":
        parts = [(flight, line, start, first - 1), (flight, line, last + 1, end)]
        rows = pd.concat([passes[passes.line != line], pd.DataFrame(parts, columns=passes.columns)])
        settings = {"lines": "ranges.csv", "side_files": {"ranges.csv": rows.to_csv(index=False)}}
    else:
        decision = {
            "action": str(how),
            "flight": flight,
            "from_fiducial": first,
            "to_fiducial": last,
            "reason": "Law 8",
        }
        settings = {"decisions": [decision]}
    result, final = campaign.run(campaign.days, with_final=True, **settings)
    named = final[(final.flight == flight) & final.fiducial.between(first, last)]
    assert set(named.verdict) <= ({"failed"} if how == "reject" else set()), how
    accepted = result.stretches.query("verdict == 'accepted' and flight == @flight")
    assert not ((accepted.from_fiducial <= last) & (accepted.to_fiducial >= first)).any(), how
    assert_one_account(result, final)


def assert_one_account(result, final):
    stretches, km = result.stretches, kilometres(result)
    length_km = (stretches.to_m - stretches.from_m) / 1000
    for part in PARTS:
        assert length_km[stretches.verdict == part].sum() == pytest.approx(km[part], abs=0.001), part
    for _, own in stretches.groupby("line"):
        assert own.from_m.tolist() == [0, *own.to_m[:-1]]
    assert ((stretches.reason == "") == (stretches.verdict == "accepted")).all()
    assert (stretches["pass"] == "")[stretches.verdict == "not_flown"].all()

    flights = result.flight_summary
    assert flights.accepted_km.sum() == pytest.approx(km["accepted"], abs=0.001 * len(flights))
    assert flights.flown_km.sum() == pytest.approx(km["flown"], abs=0.001 * len(flights))
    assert (flights.accepted_km <= flights.flown_km).all()
    headline = re.findall(r"(\d+) segments?, ([\d.]+) (k?m)", result.summary["qc"]["verdict"])
    assert sum(int(count) for count, _, _ in headline) == len(segments_of(result))
    listed_km = sum(path_distance(points)[-1] for points in segments_of(result)) / 1000
    assert sum(float(size) / (1000 if unit == "m" else 1) for _, size, unit in headline) == pytest.approx(
        listed_km, abs=0.1, rel=0.001
    )

    assert set(zip(stretches["pass"], stretches.flight, strict=True)) - {("", "")} <= set(
        zip(result.line_summary.line, result.line_summary.flight, strict=True)
    )
    # A record on the very edge between two stretches may be named by both, or by the other.
    for row in stretches.query("verdict != 'not_flown' and to_flight == ''").itertuples():
        is_inner = (final.fiducial > row.from_fiducial) & (final.fiducial < row.to_fiducial)
        assert set(final.verdict[is_inner & (final.flight == row.flight) & (final.line == row.line)]) <= {row.verdict}


def one_account(campaign):
    """Every kilometre of the verdict is a sum over the stretches, and a headline equals the sum of its table."""
    halves = [campaign.at(fault.line, [fault.start - 0.1, (fault.start + fault.end) / 2]) for fault in campaign.faults]
    again = campaign.reflight(5, halves, has_labels=campaign.has_labels)
    assert_one_account(*campaign.run([*campaign.days, again], with_final=True))


LAWS = (
    cuts, no_better_no_pass, closure, nothing_slips_out, a_limit_can_fail, no_needless_flying,
    limits_move_no_line, decisions_bind, one_account,
)  # fmt: skip

if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    broken = 0
    for seed in range(first, first + count):
        campaign = Campaign.from_seed(seed)
        for law in LAWS:
            try:
                law(campaign)
            except Exception as error:
                broken += 1
                print(
                    law.__name__, campaign, traceback.extract_tb(error.__traceback__)[-1].line, repr(error), flush=True
                )
    print(f"{count} campaigns, {broken} broken laws")
    sys.exit(bool(broken))
