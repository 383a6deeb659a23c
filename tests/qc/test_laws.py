"""The laws of the verdict, on simulated campaigns and on real flights."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import flightpath
from tests.qc.campaigns import AIRCRAFT, KINDS, Campaign
from tests.qc.laws import LAWS, assert_one_account, assert_same_verdict


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("aircraft", AIRCRAFT)
@settings(max_examples=4, derandomize=True, database=None, deadline=None, phases=[Phase.generate])
@given(
    has_plan=st.booleans(),
    has_labels=st.booleans(),
    kinds=st.lists(st.sampled_from(KINDS), min_size=1, max_size=3).map(tuple),
    has_waiver=st.booleans(),
    seed=st.integers(0, 2**32),
)
@pytest.mark.slow
def test_law(law, aircraft, has_plan, has_labels, kinds, has_waiver, seed):
    law(Campaign(aircraft, has_plan, has_labels, kinds, has_waiver, seed))


@pytest.mark.realdata
@pytest.mark.parametrize("name", ["ranger", "valley"])
@pytest.mark.parametrize("has_plan", [True, False])
@pytest.mark.slow
def test_cutting_a_real_flight_changes_nothing(shared, tmp_path, name, has_plan):
    folder = shared / "data" / name
    qc = {
        "clearance": {"nominal_m": 100, "limit_m": 50, "over_m": 1000},
        "speed": {"min_m_s": 30, "max_m_s": 55, "over_m": 1000},
        "gap": {"never_m": 300},
    } | ({"deviation": {"limit_m": 50, "over_m": 1000}} if has_plan else {})

    def run(files):
        reading = {"files": files, "columns": {"clearance": "UsedAlt_m"}}
        config = {"input": reading, "planned_lines": folder / "planned.csv" if has_plan else None, "qc": qc}
        return flightpath.run(config, tmp_path / "out", [])

    records = pd.read_csv(folder / "flight.csv", dtype=str)
    whole = run(folder / "flight.csv")
    assert len(whole.reflights) > 3
    rng = np.random.default_rng(0)
    for edges in (np.arange(700, len(records), 700), np.sort(rng.choice(len(records), 12, replace=False))):
        files = []
        for own in np.split(np.arange(len(records)), edges):
            files.append(tmp_path / f"{len(edges)}_{own[0]}.csv")
            records.iloc[own].to_csv(files[-1], index=False)
        assert_same_verdict(whole, run(rng.permutation(files).tolist()), 0)


@pytest.mark.realdata
@pytest.mark.parametrize("name", ["ranger", "valley"])
def test_a_real_survey_has_one_account(shared, tmp_path, name):
    result = flightpath.run(real_contract(shared / "data" / name), tmp_path, ["final"])
    assert result.stretches.verdict.nunique() > 2
    assert_one_account(result, pd.read_csv(tmp_path / "final.csv", dtype={"line": str}))


@pytest.mark.realdata
def test_decisions_on_valley(shared, tmp_path):
    config = real_contract(shared / "data/valley") | {"qc": {}}
    config["decisions"] = [
        {"action": "ferry", "flight": "flight", "from_fiducial": 10715, "to_fiducial": 10963, "reason": "Way back"},
        {"action": "reject", "flight": "flight", "from_fiducial": 5300, "to_fiducial": 5400, "reason": "Sensor off"},
    ]
    result = flightpath.run(config, tmp_path, [])
    assert (result.positions.line[result.positions.fiducial.between(10715, 10963)] == "").all()
    failed = result.stretches[result.stretches.verdict == "failed"]
    assert failed[["line", "from_fiducial", "to_fiducial"]].to_numpy().tolist() == [["110", 5300, 5400]]
    assert set(result.reflights.line[result.reflights.reason.str.contains("decision")]) == {"110"}


def real_contract(folder):
    qc = {
        "clearance": {"nominal_m": 100, "limit_m": 50, "over_m": 1000},
        "deviation": {"limit_m": 50, "over_m": 1000},
        "gap": {"never_m": 300},
    }
    reading = {"files": folder / "flight.csv", "columns": {"clearance": "UsedAlt_m"}}
    return {"input": reading, "planned_lines": folder / "planned.csv", "qc": qc}
