"""A flight that is cut into files gets the positions of the uncut flight, whatever lies across the cuts."""

from itertools import pairwise

import numpy as np
import pytest

from tests.surveys import CENTRE, codes, flight, points_of, run, table
from tests.tracks import noisy

TRUTH = flight(8)[1]
COUNT = len(TRUTH.points)


def faulty():
    points = noisy(TRUTH.points, 0.2, np.random.default_rng(0))
    points[200:215] += 400j
    points[300] += 900
    points[400:440] = points[400]
    points[480:] += 150j
    points[600:630] = 0
    return points


def cut_run(folder, points, cuts, seconds=None, counts_on=True, **settings):
    files = {}
    for k, (first, stop) in enumerate(pairwise([0, *cuts, len(points)])):
        columns = {"fiducial": np.arange(first, stop) + 1 - (0 if counts_on else first)}
        columns |= {} if seconds is None else {"time": seconds[first:stop]}
        files[f"flight_{k}.csv"] = table(points[first:stop], **columns)
    return run(folder, files, **settings)


def jumps(result):
    return [step["distance_m"] for one in result.summary["flights"] for step in one["steps"] + one["slips"]]


@pytest.mark.parametrize("is_timed", [True, False])
@pytest.mark.parametrize(
    "cuts", [[207, 401, 480], [200, 215, 300, 301, 615], [1, 3, 8, 410, 425, 479, 481, COUNT - 2]], ids=str
)
def test_faults_across_a_cut(tmp_path, cuts, is_timed):
    seconds = 36_000 + TRUTH.seconds if is_timed else None
    whole = cut_run(tmp_path / "whole", faulty(), [], seconds)
    result = cut_run(tmp_path / "cut", faulty(), cuts, seconds)
    assert set(whole.positions.status) == {"ok", "spike", "outage"}
    assert result.positions.status.tolist() == whole.positions.status.tolist()
    np.testing.assert_allclose(points_of(result), points_of(whole), atol=1e-3, rtol=0)
    assert (jumps(result), codes(result)) == (jumps(whole), codes(whole))


def test_files_that_count_anew_and_begin_after_midnight(tmp_path):
    seconds = (86_400 - 205 + TRUTH.seconds) % 86_400
    result = cut_run(tmp_path, faulty()[:380], [205], seconds, counts_on=False)
    assert np.flatnonzero(result.positions.status != "ok").tolist() == [*range(200, 215), 300]
    assert codes(result) == set()


def test_a_step_is_reported_under_the_file_and_fiducial_that_it_has(tmp_path):
    result = cut_run(tmp_path, faulty(), [450], 36_000 + TRUTH.seconds, counts_on=False)
    assert [[step["fiducial"] for step in one["steps"]] for one in result.summary["flights"]] == [[], [31]]


def test_a_blank_flight_between_two_others_keeps_its_records(tmp_path):
    names = np.repeat(["a", "b", "c"], [605, 20, COUNT - 625])
    result = run(tmp_path, {"flight.csv": table(faulty(), time=36_000 + TRUTH.seconds, flight=names)}, smooth=True)
    assert result.positions.status[result.positions.flight == "b"].tolist() == ["outage"] * 20
    assert len(result.rejected) == 10


def test_a_record_that_is_in_both_files_is_no_fault(tmp_path):
    points = CENTRE + 50.0 * np.arange(200)
    files = {
        f"flight_{first}.csv": table(points[first : first + 100], fiducial=np.arange(first, first + 100))
        for first in (0, 99)
    }
    result = run(tmp_path, files)
    assert set(result.positions.status) == {"ok"}
    assert jumps(result) == []


def test_labelled_records_that_are_dropped_for_want_of_a_position_fail_their_line(tmp_path):
    points = CENTRE + 50.0 * np.arange(200)
    points[140:] = 0
    result = run(tmp_path, {"flight.csv": table(points, line=10)}, qc={"gap": {"never_m": 200}})
    assert len(result.rejected) == 60
    assert len(result.qc_findings)
