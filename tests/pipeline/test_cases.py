"""The whole chain against truth that was made with PROJ, and against real flights."""

import numpy as np
import pandas as pd
import pytest

import flightpath
from tests.surveys import points_of, warned

pytestmark = pytest.mark.realdata


def run_case(shared, tmp_path, name, **settings):
    folder = shared / "cases" / name
    config = {"input": {"files": folder / "flight.tape", "crs": "gba1987"}} | settings
    result, truth = flightpath.run(config, tmp_path, ["positions"]), pd.read_csv(folder / "truth.csv")
    assert result.positions.fiducial.tolist() == truth.fiducial.tolist()
    found = result.positions.line[truth.line > 0].groupby(truth.line).unique()
    assert sorted(map(list, found)) == sorted([str(number)] for number in range(10, 130, 10))
    assert len(result.line_summary) == 12
    return result, truth, np.abs(points_of(result) - (truth.easting + 1j * truth.northing))


def test_spikes(shared, tmp_path):
    result, truth, error_m = run_case(shared, tmp_path, "spikes", grid="M28")
    flagged = result.positions.status == "spike"
    assert flagged[truth.spike == 1].mean() >= 0.99
    assert flagged[truth.spike == 0].mean() <= 0.001
    assert error_m[truth.spike == 0].max() <= 7.3


@pytest.mark.parametrize(("method", "limit_m"), [("linear", 15.5), ("doppler", 8)])
def test_drift(shared, tmp_path, method, limit_m):
    checkpoints = shared / "cases/drift/checkpoints.csv"
    result, _, error_m = run_case(shared, tmp_path, "drift", checkpoints=checkpoints, drift={"method": method})
    assert np.sqrt((error_m**2).mean()) <= limit_m
    assert not result.checkpoint_residuals.suspect.any()


def test_ranger(shared, tmp_path):
    config = {"input": {"files": shared / "data/ranger/flight.csv"}}
    matched = flightpath.run(config | {"planned_lines": shared / "data/ranger/planned.csv"}, tmp_path)
    assert len(matched.positions) == 12_878
    assert (matched.positions.status == "spike").sum() <= 10
    assert warned(matched, "jumps at fiducial 6060")
    assert (tmp_path / "plan.pdf").exists()
    assert sorted(map(int, matched.line_summary.line)) == list(range(20, 340, 10))
    assert set(matched.reflights.line) == {"10"}
    assert (matched.positions.line[6062:6950] == "").all()  # the legs across the block

    detected = flightpath.run(config, tmp_path, ["positions"])
    pairs = pd.crosstab(matched.positions.line, detected.positions.line).drop(index="")
    assert pairs.idxmax(axis=1).nunique() == 32
    assert (pairs.max(axis=1) / pairs.sum(axis=1) > 0.9).all()
    assert len(detected.line_summary) <= 35


@pytest.mark.parametrize(
    ("file", "crs", "positions", "rejected", "lines", "most_spikes"),
    [
        ("surveys/WI_Magnetics.csv", "EPSG:3071", 6785, 0, 201, 0),
        ("surveys/WI_Magnetics.csv", None, 6785, 0, 201, 0),
        ("surveys/Tempest.dat", "EPSG:32615", 2001, 0, 1, 0),
        ("surveys/EastVicTest.xyz", "EPSG:7855", 6618, 0, 4, 0),
        ("gnss/napret.igc", None, 5380, 0, 0, 5),
        ("gnss/around-visnjan-with-car.gpx", None, 104, 0, 0, 0),
        ("gnss/nmea-rtk.log", None, 122, 0, 0, 2),
        ("gnss/firefly-II.log", None, 23, 23, 0, 0),
        ("gnss/rx210.log", None, 40, 43, 0, 2),
    ],
)
def test_every_real_file_is_accounted_for(shared, tmp_path, file, crs, positions, rejected, lines, most_spikes):
    result = flightpath.run({"input": {"files": shared / "data" / file, "crs": crs}}, tmp_path, ["positions"])
    counts = result.summary["counts"]
    assert (counts["positions"], counts["rejected"], counts["lines"]) == (positions, rejected, lines)
    assert counts["records_read"] == positions + rejected
    assert counts["spikes"] <= most_spikes
