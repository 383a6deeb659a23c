"""Checkpoints: where the aircraft really was at a fiducial."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from flightpath._utils.unpacking import load, unpack
from flightpath.errors import FlightpathWarning
from flightpath.readers.meaning import roles
from flightpath.readers.side_tables.common import fail_at, labels_of, numbers_of, points_of, side_cells
from flightpath.readers.side_tables.placement import Placement

_KINDS = {
    "update": "update",
    "reset": "update",
    "updatepunkt": "update",
    "film": "film",
    "filmpunkt": "film",
    "": "film",
}


@dataclass(frozen=True)
class Checkpoints:
    """`table` has the columns row, flight, fiducial, point, kind and name."""

    file: str
    table: pd.DataFrame
    placement: Placement
    warnings: list[FlightpathWarning]

    def where(self, row: int) -> str:
        return f"{self.file}, row {row}"


def read_checkpoints(path: Path, placement: Placement) -> Checkpoints:
    cells = side_cells(unpack(load(path))[0], path)
    kinds = [_KINDS.get(roles.simplified(kind).replace("_", "")) for kind in labels_of(cells, "kind")]
    if None in kinds:
        fail_at(cells, np.array([kind is None for kind in kinds]), "kind must be update or film")
    table = pd.DataFrame(
        {
            "row": cells.lines.rows,
            "flight": labels_of(cells, "flight"),
            "fiducial": numbers_of(cells, "fiducial"),
            "point": points_of(cells, placement),
            "kind": kinds,
            "name": labels_of(cells, "name"),
        }
    )
    return Checkpoints(path.name, table, placement, cells.warnings)
