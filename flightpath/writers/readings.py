"""sensor_NAME.csv: each reading with its place, and its own columns as typed."""

from pathlib import Path

import numpy as np

from flightpath._utils.number_texts import two_decimals
from flightpath._utils.text_arrays import as_texts, joined_rows, repeated
from flightpath._utils.workers import Workers
from flightpath.sensors.model import READING_STATUSES, PlacedFile, PlacedSensor
from flightpath.survey.columns import free_names
from flightpath.survey.model import Flight
from flightpath.writers import cells
from flightpath.writers.hashes import HashedFile

_OURS = ("flight", "line", "easting", "northing", "status")


def write_csv(sensor: PlacedSensor, flights: list[Flight], path: Path, workers: Workers) -> None:
    columns = list(dict.fromkeys(name for file in sensor.files for name in file.readings.columns))
    flight_names = cells.guarded(as_texts(["", *(flight.name for flight in flights)]))
    line_names = cells.guarded(as_texts(["", *(one.name for flight in flights for one in flight.passes)]))
    first_line = np.cumsum([1, *(len(flight.passes) for flight in flights)])

    def rows_of(block: tuple[PlacedFile, int]) -> tuple[int, memoryview]:
        file, number = block
        places = file.places.block(number)
        rows = file.readings.blocks[number]
        own = file.readings.cells(np.arange(rows.start, rows.stop))
        empty = repeated("", len(places))
        ours = [
            flight_names.take(places["flight"] + 1),
            line_names.take(np.where(places["line"] >= 0, first_line[places["flight"]] + places["line"], 0)),
            two_decimals(places["point"].real),
            two_decimals(places["point"].imag),
            as_texts(list(READING_STATUSES)).take(places["status"]),
        ]
        return len(places), joined_rows([*ours, *(cells.guarded(own.get(name, empty)) for name in columns)])

    blocks = [(file, number) for file in sensor.files for number in range(len(file.readings.blocks))]
    done = 0
    with HashedFile(path) as file:
        file.write(cells.header([*_OURS, *free_names(columns, _OURS)]))
        for count, text in workers.results(rows_of, blocks):
            file.write(text)
            done += count
            workers.report(f"Writing {path.name}", done, sensor.counts.total())
