"""final.csv."""

from pathlib import Path

from flightpath._utils.text_arrays import joined_rows
from flightpath._utils.workers import Workers
from flightpath.writers import cells
from flightpath.writers.final.attributes import write_units
from flightpath.writers.final.rows import Batch, FinalRows
from flightpath.writers.hashes import HashedFile


def write_csv(rows: FinalRows, path: Path, workers: Workers) -> None:
    def content(batch: Batch) -> memoryview:
        return joined_rows([cells.guarded(texts) for texts in rows.texts(batch).values()])

    with HashedFile(path) as file:
        file.write(cells.header(rows.names))
        for part in workers.results(content, rows.batches()):
            file.write(part)
    write_units(rows.declared, path)
