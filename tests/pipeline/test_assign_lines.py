import numpy as np
import pytest

from flightpath import InputError
from tests.surveys import flight, planned, run, table, tape

LINES, TRUTH = flight()
POINTS = TRUTH.points


def names(result):
    return result.line_summary.line.tolist()


def test_labels_stay_text_and_a_second_pass_is_numbered(tmp_path):
    labels = [{0: "0", 10: "8001.10", 20: "010", 30: "120", 40: "120"}[line] for line in TRUTH.line]
    result = run(tmp_path, {"flight.csv": table(POINTS, line=labels)})
    assert names(result) == ["8001.10", "010", "120", "120.1"]
    assert ((result.positions.line == "") == (TRUTH.line == 0)).all()


def test_the_source_can_be_forced_and_the_labels_then_pass_through(tmp_path):
    files = {
        "flight.csv": table(POINTS, line=TRUTH.line + 1),
        "plan.csv": planned({k + 5: v for k, v in LINES.items()}),
    }
    assert names(run(tmp_path, files, planned_lines="plan.csv", lines="planned")) == ["15", "25", "35", "45"]
    result = run(tmp_path, files, planned_lines="plan.csv", lines="detect")
    assert names(result) == ["10", "20", "30", "40"]
    assert result.line_summary.planned_line.tolist() == ["15", "25", "35", "45"]
    assert result.positions.input_line.tolist() == (TRUTH.line + 1).astype(str).tolist()


def test_labels_that_run_through_the_turns_are_judged_along_the_plan(tmp_path):
    labels = np.maximum.accumulate(TRUTH.line).clip(10)
    files = {"flight.csv": table(POINTS, line=[f"L{label}" for label in labels]), "plan.csv": planned(LINES)}
    result = run(tmp_path, files, planned_lines="plan.csv", qc={"deviation": {"never_m": 40}})
    assert names(result) == ["L10", "L20", "L30", "L40"]
    assert result.qc_findings.empty
    assert result.summary["qc"]["checks"]["deviation"]["status"] == "passed"


def test_the_summary_has_ground_length_azimuth_and_speed(tmp_path):
    files = {"flight.tape": tape(POINTS), "plan.csv": planned(LINES)}
    lines = run(tmp_path, files, planned_lines="plan.csv", reading={"seconds_per_fiducial": 0.5}).line_summary
    assert lines.length_m.tolist() == pytest.approx([2970] * 4, abs=35)
    assert lines.azimuth_deg.tolist() == pytest.approx([90, 270] * 2, abs=0.6)
    assert lines.speed_m_s.tolist() == pytest.approx([64] * 4, abs=6)


@pytest.mark.parametrize("text", [tape(POINTS), tape(POINTS[:250]) + tape(POINTS[250:])], ids=["plain", "restarted"])
def test_an_edited_summary_feeds_back(tmp_path, text):
    first = run(tmp_path, {"flight.tape": text})
    edited = (tmp_path / "out/line_summary.csv").read_text().replace("flight,20,", "flight,0020.50,")
    second = run(tmp_path, {"flight.tape": text, "lines.csv": edited}, lines="lines.csv")
    assert second.positions.line.tolist() == first.positions.line.replace("20", "0020.50").tolist()


@pytest.mark.parametrize(
    ("row", "cause"),
    [(",20,1090,1200", "overlaps row 2"), (",20,5000,6000", "no fix"), ("other,20,1200,1300", "no flight")],
)
def test_a_bad_range_stops_the_run(tmp_path, row, cause):
    files = {"flight.tape": tape(POINTS), "lines.csv": f"flight,line,from_fiducial,to_fiducial\n,10,1001,1100\n{row}"}
    with pytest.raises(InputError, match=f"lines.csv, row 3: .*{cause}"):
        run(tmp_path, files, lines="lines.csv")


def test_lines_are_numbered_across_flights(tmp_path):
    files = {
        "flight_1.tape": tape(POINTS + 800j),
        "flight_2.tape": tape(POINTS),
        "flight_3.tape": tape(POINTS[:150] + 5),
    }
    assert names(run(tmp_path, files)) == ["50", "60", "70", "80", "10", "20", "30", "40", "10.1"]
