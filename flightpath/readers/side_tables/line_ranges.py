"""Line ranges: the fiducials from which and to which each line was flown."""

from pathlib import Path

import numpy as np
import pandas as pd

from flightpath._utils.decoding import load, unpack
from flightpath.readers.side_tables.common import fail_at, labels_of, numbers_of, side_cells


def read_line_ranges(path: Path) -> pd.DataFrame:
    """Columns row, flight, line, from_fiducial and to_fiducial."""
    cells = side_cells(unpack(load(path))[0])
    lines = labels_of(cells, "line", required=True)
    if "" in lines:
        fail_at(cells, np.array(lines) == "", "the line has no name")
    ranges = {role: numbers_of(cells, role) for role in ("from_fiducial", "to_fiducial")}
    return pd.DataFrame({"row": cells.lines.rows, "flight": labels_of(cells, "flight"), "line": lines} | ranges)
