"""A sensor's readings, once they have their places."""

from collections import Counter
from typing import Any, NamedTuple

from flightpath.errors import FlightpathWarning
from flightpath.readers.readings import Readings
from flightpath.stages.locating import STATUSES
from flightpath.survey.store import LongTable

READING_STATUSES = (*STATUSES, "no_fiducial", "unreadable")


class PlacedFile(NamedTuple):
    """`places` has a block for each of the readings' blocks, with their `point`, `status`, `flight` and `line`.

    `flight` counts the survey's flights, and `line` that flight's passes; both are -1 for none. Their `record` is the
    place in that flight's table, such as 7.5 half way between two records. `counts` are by status.
    """

    readings: Readings
    places: LongTable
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
