"""The crew has the last word, and one table says what became of every metre."""

import pandas as pd
import pytest
from pytest import approx

from flightpath import ConfigError, FlightpathError, InputError, check_lines, run
from tests.qc.straight_lines import CLEARANCE, PLAN, flight, flown, metres, reflights, survey
from tests.surveys import codes, planned, write

HIGH = (130, 2000, 2700)
# In the second flight, the record 25 m further on has the next fiducial, and is a second later.
MIDDLE = {"flight": "flight_2", "from_fiducial": 20_080, "to_fiducial": 20_120}


def decided(action, reason="Said so", **records):
    return {"action": action, "reason": reason} | (records or MIDDLE)


def rows(result, *columns):
    return result.stretches.query("line == '20'")[list(columns)].to_numpy().tolist()


def test_rejected_records_fail_with_their_reason_until_they_are_flown_again(tmp_path):
    decisions = [decided("reject", "Magnetometer off")]
    result = survey(tmp_path, flown(), decisions=decisions, products=["report"])
    assert rows(result, "verdict", "checks", "reason", "from_fiducial", "to_fiducial")[1] == [
        "failed", "decision", "rejected by the crew: Magnetometer off", 20_080, 20_120,
    ]  # fmt: skip
    assert list(reflights(result)) == ["20"]
    assert result.summary["qc"]["decisions"] == decisions
    assert "Magnetometer off" in (tmp_path / "out/report.html").read_text("utf-8")
    assert survey(tmp_path, flown(), flown(start=1500, end=3500), decisions=decisions).is_clean


def test_rejected_records_cannot_be_waived_and_give_way_to_any_other_pass(tmp_path):
    with pytest.raises(ConfigError, match='no check "decision"'):
        survey(tmp_path, flown(), waivers=[{"line": 20, "checks": ["decision"], "reason": "x"}])
    result = survey(tmp_path, flown(), flown(radalt=(130, 0, 5000)), decisions=[decided("reject")])
    assert rows(result, "flight", "checks")[1] == ["flight_3", "clearance"]


def test_a_ferry_belongs_to_no_line_and_no_other_pass_changes_its_name(tmp_path):
    result = survey(tmp_path, flown(), flown(end=1000), decisions=[decided("ferry")])
    assert metres(result) == {"not_flown": approx(1025, abs=2)}
    assert result.line_summary.line.tolist() == ["10", "30", "20", "20.2", "20.1"]
    assert set(result.positions.line[result.positions.fiducial.between(20_080, 20_120)]) == {""}


def test_assigned_records_are_judged_against_that_line(tmp_path):
    towards_30 = flown(label="", left=(110, 0, 5000))
    qc = {"deviation": {"limit_m": 120}}
    assert "not_flown" in metres(survey(tmp_path, towards_30, qc=qc))
    assigned = [decided("assign", flight="flight_2", line=20)]
    assert survey(tmp_path, towards_30, qc=qc, decisions=assigned).is_clean
    assert list(metres(survey(tmp_path, towards_30, qc={"deviation": {"limit_m": 40}}, decisions=assigned))) == [
        "failed"
    ]


def test_a_preferred_pass_is_chosen_and_judged_like_any(tmp_path):
    first, second = (decided("prefer", flight=name, line=20) for name in ("flight_2", "flight_3"))
    result = survey(tmp_path, flown(radalt=HIGH), flown(), decisions=[first])
    assert rows(result, "verdict", "flight") == [[part, "flight_2"] for part in ("accepted", "failed", "accepted")]
    assert "prefer-blocks" in codes(result)
    assert rows(survey(tmp_path, flown(), flown(), decisions=[first, second]), "flight") == [["flight_3"]]
    assert rows(survey(tmp_path, flown(), flown(), decisions=[second, first]), "flight") == [["flight_2"]]


def test_the_later_decision_wins_and_the_crew_is_told(tmp_path):
    whole = decided("prefer", flight="flight_2")
    assert not survey(tmp_path, flown(), decisions=[whole, decided("reject")]).is_clean
    result = survey(tmp_path, flown(), decisions=[decided("reject"), whole])
    assert (result.is_clean, codes(result)) == (True, {"decision-overruled"})


@pytest.mark.parametrize(
    ("start_s", "typed"),
    [
        (50_400, ("14:01", "14:02")),
        (50_400, ("2:01:00 PM", "2:02 pm")),
        (86_280, ("23:59", "0:00")),
        (86_280, ("23:59", "24:00")),
    ],
)
def test_times_work_as_people_type_them(tmp_path, start_s, typed):
    records = flight(flown()).drop(columns="date")
    records["time"] = pd.to_datetime(records.time - 36_000 + start_s, unit="s").dt.strftime("%H:%M:%S")
    config = write(tmp_path, {"flight.csv": records.to_csv(index=False), "plan.csv": planned({20: PLAN[20]})})
    config.write_text(
        "input: {files: flight.csv, crs: M34}\nplanned_lines: plan.csv\noutput: {products: []}\ndecisions:\n"
        f"  - {{action: Reject, flight: FLIGHT, from_time: {typed[0]}, to_time: {typed[1]}, reason: Off}}\n"
    )
    assert rows(run(config), "verdict", "from_fiducial", "to_fiducial")[1] == ["failed", 10_060, 10_120]


def test_a_waiver_takes_times_too(tmp_path):
    waiver = {"flight": "flight_2", "from_time": "10:01", "to_time": "10:02", "checks": "clearance", "reason": "Mast"}
    assert list(metres(survey(tmp_path, flown(radalt=HIGH), waivers=[waiver]))) == ["waived"]


@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_decisions_come_from_a_spreadsheet(tmp_path, separator):
    table = [
        ["Action", "Flight", "Line", "From fiducial", "To fiducial", "From time", "To time", "Reason", "Who"],
        ["reject", "flight_2", "", "", "", "10:01:20", "10:02:00", "Magnetometer off", "Operator"],
        ["ferry", "flight_1", "30", "", "", "", "", "Way home", ""],
    ]
    files = {"decisions.csv": "\r\n".join(map(separator.join, table))}
    result = survey(tmp_path, flown(), files=files, decisions="decisions.csv")
    assert metres(result) == approx({"failed": 1025, "not_flown": 5000}, abs=2)
    assert [one["reason"] for one in result.summary["qc"]["decisions"]] == ["Magnetometer off", "Way home"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("action,flight,reason\nferry,flight_2,a\ndrop,flight_2,b", "decisions.csv, row 3: action should be 'reject'"),
        ("action,flight,reason\nreject,flight_2,", "decisions.csv, row 2: reason is required"),
        ("action,flight,reason\nreject,f9,a", 'decisions.csv, row 2: there is no flight "f9"'),
        ("action,flight,start,stop,reason\nreject,flight_2,1,2,a", 'the column "start" is none of'),
    ],
)
def test_a_bad_table_of_decisions_names_its_row(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        survey(tmp_path, flown(), files={"decisions.csv": text}, decisions="decisions.csv")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"flight": "f9"}, 'entry 1 .*there is no flight "f9"; the flights are flight_1, flight_2'),
        ({"line": 30}, 'entry 1 .*flight flight_2 has no pass of line "30"; it has 20'),
        ({"action": "assign", "line": 70}, 'entry 1 .*there is no line "70"'),
        ({"action": "assign"}, "assign needs the line"),
        (
            {"from_fiducial": 1, "to_fiducial": 9},
            "entry 1 .*no record from fiducial 1 to 9; its fiducials run from 20000",
        ),
        ({"from_time": "14:02", "to_time": "14:09"}, "no record from 14:02 to 14:09; its own clock runs from 10:00:00"),
        ({"from_time": "10:02", "to_time": "10:01"}, "to_time 10:01 is before from_time 10:02"),
        ({"from_time": 842, "to_time": "14:09"}, "from_time: should be a time of day"),
        ({"from_time": "10:01"}, "give both from_time and to_time"),
    ],
)
def test_a_decision_that_names_nothing_stops_the_run(tmp_path, changes, message):
    with pytest.raises(FlightpathError, match=message):
        survey(tmp_path, flown(), decisions=[decided("reject", flight="flight_2") | changes])


def test_check_lines_takes_decisions():
    decisions = [decided("reject", flight="table", from_fiducial=10_080, to_fiducial=10_120)]
    checked = check_lines(flight(flown()).drop(columns=["time", "date"]), grid="M34", decisions=decisions)
    assert checked.stretches.verdict.tolist() == ["accepted", "failed", "accepted"]


@pytest.mark.parametrize(
    ("limits", "fault", "reason"),
    [
        ({"over_m": 500}, HIGH, "130 m above ground for 731 m; the limit is 100 m, and may be passed for 500 m"),
        (
            {"over_m": 9000},
            (130, 0, 3000),
            "130 m above ground for 3,015 m; the limit is 100 m, and over half of this line is beyond it",
        ),
        ({"over_m": 500, "never_m": 45}, (30, 2000, 2100), "30 m above ground for 131 m; it may never be under 35 m"),
        ({}, (float("nan"), 2000, 2700), "no measured height above ground for 725 m; values may be 100 m apart"),
    ],
)
def test_a_reason_gives_the_rule_the_limit_and_the_value(tmp_path, limits, fault, reason):
    result = survey(tmp_path, flown(radalt=fault), qc={"clearance": {"nominal_m": 80, "limit_m": 20} | limits})
    assert set(result.stretches.reason) == {"", reason}


def test_the_figures_of_a_check_are_those_of_the_final_track(tmp_path):
    check = survey(tmp_path, flown(radalt=HIGH), flown(start=1500, end=3200)).summary["qc"]["checks"]["clearance"]
    assert (check["status"], check["max"]) == ("passed", approx(81, abs=0.1))


def test_a_flight_keeps_what_it_gained_when_a_later_one_takes_its_place(tmp_path):
    flights = survey(tmp_path, flown(radalt=HIGH), flown()).flight_summary
    assert flights.accepted_km.tolist() == approx([10, 0, 5], abs=0.002)
    assert flights.gained_km.tolist() == approx([10, 4.27, 0.73], abs=0.002)


def test_a_value_that_no_flight_has_is_not_worth_flying_again(tmp_path):
    result = survey(tmp_path, flown(), qc=CLEARANCE | {"channels": {"pdop": {"max": 6}}, "crossing": {"limit_m": 9}})
    assert (list(metres(result)), result.reflights.empty) == (["unmeasured"], True)


def test_a_stretch_names_a_record_that_lies_just_beyond_the_end_of_its_line(tmp_path):
    records = flown()
    records["easting"] += 0.3
    result = survey(tmp_path, records)
    stretches = pd.read_csv(tmp_path / "out/stretches.csv").query("line == 20")
    flown_pass = result.line_summary.query("line == '20'")
    assert stretches.to_fiducial.tolist() == flown_pass.to_fiducial.tolist()
