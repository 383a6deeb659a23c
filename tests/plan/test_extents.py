"""What a sheet gets of the plan's content."""

import numpy as np

from flightpath.geodesy.systems import system
from flightpath.plan.content import Content, Mark, Title
from flightpath.plan.extents import ContentIndex
from flightpath.plan.scene import Box


def test_a_sheet_gets_the_paths_that_cross_or_touch_it():
    paths = {"crossing": [-50 + 5j, 50 + 5j], "touching": [10 + 2j, 10 + 8j], "beside": [11 + 2j, 11 + 8j]}
    content = Content(Title("", "", "", "", "", ""), system("UTM33N"), "en", label_every=10)
    content.marks = [Mark("failed", label, np.array(path)) for label, path in paths.items()]
    content.fixes = [np.zeros(0, complex), np.array([5 + 5j]), np.array([5 + 50j])]
    near = ContentIndex(content).near(Box(0, 0, 10, 10))
    assert [mark.label for mark in near.marks] == ["crossing", "touching"]
    assert [fixes.tolist() for fixes in near.fixes] == [[5 + 5j]]
