"""The same flight gives the same results, whatever its format and however it writes the time."""

import os
import warnings

import numpy as np
import pandas as pd
import pytest

import flightpath
from flightpath.geodesy import convert
from tests.readers.spellings import FORMS, Flown, files_of
from tests.readers.test_roles import records_in
from tests.surveys import CENTRE, points_of, run

# FLIGHTS=20 in the environment makes a longer search of it.
SEEDS = range(int(os.environ.get("FLIGHTS", 1)))
QC = {"speed": {"min_m_s": 25, "max_m_s": 60}, "gap": {"never_m": 150}}


def simulated(seed):
    """A line across midnight at the end of a GPS week, with a slow stretch and a gap."""
    rng = np.random.default_rng(seed)
    speed_m_s = np.full(120, rng.uniform(35, 50))
    speed_m_s[30:45] = 15
    points = CENTRE + np.cumsum(speed_m_s) * np.exp(2j * np.pi * rng.random())
    midnight = pd.Timestamp("2018-01-07") + pd.Timedelta(weeks=int(rng.integers(400)))
    utc = midnight + pd.to_timedelta(np.arange(120) - rng.integers(25, 70), "s")
    keep = np.r_[:80, 86:120]
    longitude, latitude, _ = convert(points.real[keep], points.imag[keep], "M34", "WGS84")
    return Flown(utc[keep], latitude, longitude), points[keep], speed_m_s[keep]


def outcome(checked, findings):
    return findings.check.tolist(), np.r_[findings.length_m, findings.worst, checked.line_summary.speed_m_s]


@pytest.fixture(scope="module", params=SEEDS)
def case(request, tmp_path_factory):
    flown, points, _ = simulated(request.param)
    result = run(tmp_path_factory.mktemp("plain"), files_of("iso", flown), crs="none", qc=QC)
    assert sorted(result.qc_findings.check) == ["gap", "speed"]
    return flown, points, outcome(result, result.qc_findings)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.slow
def test_every_form_gives_the_same_flight(tmp_path, case, form):
    flown, points, (checks, numbers) = case
    files = files_of(form, flown)
    result = run(tmp_path, files, crs="none", qc=QC)
    assert result.rejected.empty
    assert np.abs(points_of(result) - points).max() < 0.02

    path = tmp_path / next(iter(files))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", flightpath.FlightpathWarning)
        checked = flightpath.check_lines(flightpath.read_flight(path), qc=QC)
    for found in (outcome(result, result.qc_findings), outcome(checked, checked.findings)):
        assert found[0] == checks
        np.testing.assert_allclose(found[1], numbers, atol=0.06)

    records = records_in(path)
    seconds = records.table.seconds.to_numpy()
    np.testing.assert_allclose(seconds - seconds[0], flown.elapsed, atol=1e-3)
    if FORMS[form][1]:
        assert (records.midnight, records.time_scale) == (flown.utc[0].date(), "utc")
        assert seconds[0] == pytest.approx(flown.of_day[0], abs=1e-3)
