"""Line ranges: the fiducials from which and to which each line was flown."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from flightpath._utils.text_arrays import as_texts
from flightpath._utils.unpacking import load, unpack
from flightpath.readers.meaning.line_types import name_lines
from flightpath.readers.side_tables.common import fail_at, labels_of, numbers_of, side_cells, types_of


@dataclass(frozen=True)
class LineRanges:
    """`table` has the columns row, flight, line, from_fiducial and to_fiducial; and is_tie, if the file has kinds."""

    file: str
    table: pd.DataFrame


def read_line_ranges(path: Path) -> LineRanges:
    cells = side_cells(unpack(load(path))[0])
    lines = labels_of(cells, "line", required=True)
    if "" in lines:
        fail_at(cells, np.array(lines) == "", "the line has no name")
    ranges = {role: numbers_of(cells, role) for role in ("from_fiducial", "to_fiducial")}
    names = {"row": cells.lines.rows, "flight": labels_of(cells, "flight"), "line": lines}
    table = pd.DataFrame(names | ranges)
    types = types_of(cells)
    if types is not None:
        labels, ties, _ = name_lines(as_texts(lines), types)
        table["line"] = labels.to_pylist()
        table["is_tie"] = table["line"].isin(ties)
    return LineRanges(path.name, table)
