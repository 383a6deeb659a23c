"""Smoothing and the navigator's model, as a config asks for them."""

import numpy as np
import pandas as pd

import flightpath
from flightpath.simulation.samples import write_simulated
from tests.surveys import flight, points_of, run, table, tape

TRUTH = flight()[1]


def rms(errors):
    return np.sqrt(np.nanmean(np.abs(errors) ** 2))


def test_a_tape_is_smoothed_and_its_raw_columns_stay(tmp_path):
    points = TRUTH.points.copy()
    points[200:] += 150j
    plain, smoothed = (run(tmp_path, {"flight.tape": tape(points)}, smooth=wanted) for wanted in (False, True))
    assert rms(points_of(smoothed) - points) < 2.5 < rms(points_of(plain) - points)
    assert np.abs(points_of(smoothed) - points).max() < 10
    assert 0.7 < rms(smoothed.positions["estimated_error_m"]) / rms(points_of(smoothed) - points) < 1.3
    assert (points_of(smoothed, "raw_") == points_of(plain)).all()


def test_precise_fixes_stay_as_they_are(tmp_path):
    result = run(tmp_path, {"flight.csv": table(TRUTH.points)}, smooth=True)
    assert (points_of(result) == points_of(result, "raw_")).all()


def test_smoothing_and_the_model_together(tmp_path):
    config = write_simulated(tmp_path, 3)
    config.write_text(config.read_text() + "smooth: true\n")
    result, truth = flightpath.run(config, products=[]), pd.read_csv(tmp_path / "truth.csv")
    error_m = rms(points_of(result) - (truth.easting + 1j * truth.northing))
    assert error_m < 5.5
    assert 0.75 < rms(result.positions.estimated_error_m) / error_m < 1.25


def test_the_checkpoints_error_can_be_stated(tmp_path):
    config = write_simulated(tmp_path, 3)
    known = pd.read_csv(tmp_path / "checkpoints.csv").query("kind == 'film'")

    def miss_m(error_m):
        config.with_name("a.yaml").write_text(
            config.read_text().replace("doppler", f"doppler, checkpoint_error_m: {error_m}")
        )
        both = flightpath.run(config.with_name("a.yaml"), products=[]).positions.merge(known, on=["flight", "fiducial"])
        return rms(both.easting_x - both.easting_y)

    assert miss_m(20) > 1.5 * miss_m(0)
