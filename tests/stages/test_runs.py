import statistics

import numpy as np

from flightpath._utils.runs import Runs


def test_each_run_has_its_own_exact_median_whatever_the_others_hold():
    rng = np.random.default_rng(1)
    runs = Runs.of_lengths(rng.integers(1, 40, 200))
    values = rng.normal(size=runs.counts.sum()) * runs.spread(10.0 ** rng.integers(-6, 9, 200))
    among, given = rng.random(len(values)) < 0.6, values.copy()
    among[runs.first] = True
    assert runs.median(values).tolist() == [statistics.median_high(given[own]) for own in runs.slices()]
    chosen = [statistics.median_high(given[own][among[own]]) for own in runs.slices()]
    assert runs.median(values, among).tolist() == chosen
    assert values.tolist() == given.tolist()
