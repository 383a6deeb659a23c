import numpy as np
import pandas as pd
import pytest

from tests.qc.campaigns import Campaign, named, segments_of
from tests.surveys import flight, planned, run, table, tape

CAMPAIGN = Campaign("helicopter", True, True, ("clearance", "gnss"), False, 3)


def test_flights_stand_in_order_of_time_and_add_up():
    days = [*CAMPAIGN.days, CAMPAIGN.reflight(7, segments_of(CAMPAIGN.result))]
    result = CAMPAIGN.run(named(days[::-1]))
    rows = result.flight_summary
    kilometres = result.summary["qc"]["kilometres"]
    assert list(rows.date) == [day.date[0] for day in days]
    assert list(rows.flight) == [f"flight_{k:02}" for k in reversed(range(len(days)))]
    assert set(rows.start_time) == {"10:00:00"}
    assert list(rows.hours) == pytest.approx([np.ptp(day.time) / 3600 for day in days], abs=0.001)
    assert list(rows.lines) == [day.true_line[day.true_line > 0].nunique() for day in days]
    assert rows.accepted_km.sum() == pytest.approx(kilometres["accepted"], abs=0.003)
    assert rows.flown_km.sum() == pytest.approx(kilometres["flown"], abs=0.003)
    assert rows.accepted_km.iloc[-1] >= CAMPAIGN.result.summary["qc"]["kilometres"]["failed"] > 0


def test_a_line_that_runs_on_into_the_next_file_is_shared(tmp_path):
    east = np.arange(0, 3001, 30)
    records = pd.DataFrame({"fiducial": east, "time": 86_360 + east // 30, "easting": east, "northing": 5_300_000})
    files = {"flight_a.csv": records[25:].to_csv(index=False), "flight_b.csv": records[:25].to_csv(index=False)}
    files["plan.csv"] = planned({10: np.array([0, 3000]) + 5_300_000j})
    run(tmp_path, files, planned_lines="plan.csv", reading={"time": {"unit": "s"}})
    assert (tmp_path / "out/flight_summary.csv").read_text().splitlines() == [
        "flight,date,start_time,end_time,hours,lines,flown_km,accepted_km,gained_km",
        "flight_b,,23:59:20,23:59:44,0.007,1,0.735,0.735,0.735",
        "flight_a,,23:59:45,00:01:00,0.021,1,2.265,2.265,2.265",
    ]


def test_times_of_unknown_days_do_not_order_the_flights(tmp_path):
    _, truth = flight()
    files = {
        f"flight_{day}.csv": table(truth.points + 5000 * day, time=start_s + truth.seconds)
        for day, start_s in enumerate([36_100, 50_000, 36_000])
    }
    rows = run(tmp_path, files, reading={"time": {"unit": "s"}}).flight_summary
    assert list(rows.start_time) == ["10:01:40", "13:53:20", "10:00:00"]


@pytest.mark.parametrize("products", [["positions"], ["report"]])
def test_what_is_not_known_is_empty(tmp_path, products):
    _, truth = flight()
    result = run(tmp_path, {"flight.tape": tape(truth.points)}, products=products)
    (row,) = result.flight_summary.itertuples()
    assert (row.date, row.start_time, row.lines) == ("", "", 4)
    assert np.isnan([row.hours, row.accepted_km]).all()
    assert row.flown_km == pytest.approx(result.line_summary.length_m.sum() / 1000, rel=0.01)
