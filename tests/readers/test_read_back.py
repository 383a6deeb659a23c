"""The readers understand what the final data declare."""

import numpy as np
import pandas as pd
import pytest

from flightpath.readers.meaning.epochs import stated_epoch
from tests.surveys import table
from tests.writers.test_declared import ENDINGS, POINTS, read_back, starts, survey


@pytest.mark.parametrize("rest", ["-02 12:00", "-02T12_00_00Z", "-02_12_00_00)", "-02T120000Z", "-02T1200+0930"])
def test_spellings_of_an_epochs_time_of_day(rest):
    assert stated_epoch(f"s since 1970-01{rest}") == 1.5


@pytest.mark.parametrize("text", ["time_since_1970_01_02", "s since 1970-01-02 +0930", "s since 1970-01-02 100 Hz"])
def test_other_numbers_are_no_time_of_day(text):
    assert stated_epoch(text) == 1


@pytest.mark.parametrize(
    ("remark", "name"),
    [
        ("time: seconds since 2024-05-01T10:30:00Z", "time"),
        ("time: seconds since 2024-05-01 20:00 UTC+09:30", "time"),
        ("Simulated", "time (s since 2024-05-01 10:30:00)"),
    ],
)
def test_an_epoch_comes_back_with_its_time_of_day(tmp_path, remark, name):
    first = survey(tmp_path, {"flight.csv": f"# {remark}\n" + table(POINTS, radalt=80, **{name: np.arange(151)})})
    for ending in ENDINGS:
        assert starts(read_back(first, ending)) == starts(first) == ["2024-05-01 10:30:00"]


@pytest.mark.parametrize("remarks", ["# dT: UNIT=nT\n# dt: UNIT=s\n", "# dT nT\n# dt s\n"])
def test_names_that_differ_only_in_letter_case_keep_their_units(tmp_path, remarks):
    first = survey(tmp_path, {"flight.csv": remarks + table(POINTS, radalt=80, dT=1, dt=2)})
    for result in (first, *(read_back(first, ending) for ending in ENDINGS)):
        renamed = pd.read_csv(result.folder / "final.csv").columns[-1]
        assert (result.folder / "final.units").read_text().endswith(f"dT: UNIT=nT\n{renamed}: UNIT=s\n")
