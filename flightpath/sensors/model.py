"""A sensor's readings, once they have their places."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from flightpath._utils.shelf import Piece
from flightpath.errors import FlightpathWarning
from flightpath.readers.readings import Readings
from flightpath.stages.locating import STATUSES

READING_STATUSES = (*STATUSES, "no_fiducial", "unreadable")
# One reading. `flight` counts the survey's flights, and `line` that flight's passes; both are -1 for none.
PLACE = np.dtype([("point", complex), ("flight", np.int32), ("line", np.int32), ("status", np.int8)])


class PlacedFile(NamedTuple):
    """`places` has a `PLACE` array for each of the readings' blocks. `counts` are by status."""

    readings: Readings
    places: list[Piece]
    by: str
    flights: list[str]
    counts: Counter[str]
    on_lines: int


def counts_of(files: list[PlacedFile]) -> Counter[str]:
    return sum((file.counts for file in files), Counter())


class PlacedSensor(NamedTuple):
    """`inputs` are its files' entries in summary.json."""

    name: str
    files: list[PlacedFile]
    inputs: list[dict[str, Any]]
    warnings: list[FlightpathWarning]

    @property
    def counts(self) -> Counter[str]:
        return counts_of(self.files)
