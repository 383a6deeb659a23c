"""final.xyz, in Geosoft's XYZ format."""

import re
from collections.abc import Sequence
from pathlib import Path

from flightpath._utils.text_arrays import as_texts, joined_rows
from flightpath._utils.workers import Workers
from flightpath.qc.delivery import Delivered
from flightpath.survey.model import Survey
from flightpath.writers import xyz
from flightpath.writers.final.rows import Batch, FinalRows
from flightpath.writers.flight_summary import times_of
from flightpath.writers.hashes import HashedFile


def flight_numbers(names: Sequence[str]) -> list[int]:
    """The format wants whole numbers: the last in each name if those all differ, and else a count.

    >>> flight_numbers(["2024_f07", "2024_f12"]), flight_numbers(["7a", "7b"])
    ([7, 12], [1, 2])
    """
    numbers = [int(digits[-1]) for name in names if (digits := re.findall(r"[0-9]{1,9}", name))]
    return numbers if len(set(numbers)) == len(names) else list(range(1, len(names) + 1))


def _flight_headers(survey: Survey) -> list[str]:
    """One for each of the survey's flights and sections."""
    flights = survey.whole_flights
    headers = []
    for sections, number in zip(flights, flight_numbers([own[0].name for own in flights]), strict=True):
        day = times_of(survey, sections).day
        header = f"//Flight {number}\n" + (f"//Date {day:%Y/%m/%d}\n" if day else "")
        headers += [header] * len(sections)
    return headers


def _header(own: Delivered, before: Delivered | None, flight_headers: Sequence[str]) -> str:
    """A line has one header, however many flights it is made of. Geosoft would take a second one for another line."""
    if before is None or before.line != own.line:
        name = xyz.one_word(as_texts([own.line]))[0].as_py()
        return f"{flight_headers[own.flight]}{'Tie' if own.is_tie else 'Line'} {name}\n"
    return flight_headers[own.flight] if flight_headers[own.flight] != flight_headers[before.flight] else ""


def write_xyz(rows: FinalRows, path: Path, workers: Workers) -> None:
    names = list(dict.fromkeys([*xyz.FIRST, *rows.names]))
    flight_headers = _flight_headers(rows.survey)

    def contents(batch: Batch) -> list[tuple[Delivered, memoryview]]:
        texts = rows.texts(batch)
        words = [xyz.one_word(texts[name]) for name in names]
        found = []
        start = 0
        for own in batch:
            stop = start + len(own.records)
            found.append((own, joined_rows([column[start:stop] for column in words], " ")))
            start = stop
        return found

    before = None
    with HashedFile(path) as file:
        file.write(xyz.header(rows.survey, names))
        for parts in workers.results(contents, rows.batches()):
            for own, content in parts:
                file.write(_header(own, before, flight_headers).encode())
                file.write(content)
                before = own
