"""final.xyz, in Geosoft's XYZ format."""

import re
from collections.abc import Sequence
from datetime import timedelta
from pathlib import Path

import numpy as np

from flightpath._utils.text_arrays import joined_rows
from flightpath._utils.units import DAY_S
from flightpath._utils.workers import Workers
from flightpath.qc.delivery import Delivered
from flightpath.readers.meaning.clocks import WEEK_S
from flightpath.readers.meaning.epochs import stated_epoch
from flightpath.readers.meaning.numbers import to_floats
from flightpath.survey.model import Flight, Survey
from flightpath.survey.passed import by_part
from flightpath.writers import xyz
from flightpath.writers.final.attributes import remarks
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


def _days_in_times(survey: Survey, flight: Flight, start_s: float) -> int:
    """The whole days in a flight's first time, where its seconds run on past 86,400. Readers add them to the date."""
    records = survey.table(flight)["record"][:1]
    for part, _, numbers in by_part(flight.recording, records):
        entry = next(entry for entry in survey.delivery.inputs if entry["file"] == part.file)
        column = entry["columns"].get("time")
        # A count from a stated epoch is not added to the date.
        if column in part.passed and stated_epoch(f"{column} {entry.get('units', {}).get(column)}") is None:
            written_s = to_floats(part.originals.columns(numbers, [column])[column])[0]
            days, rest_s = divmod(np.round(written_s - start_s), DAY_S)
            if rest_s == 0 and 0 < days < WEEK_S / DAY_S:
                return int(days)
    return 0


def _flight_headers(survey: Survey) -> list[str]:
    """One for each of the survey's flights and sections.

    A date holds until the next one. So there are dates only if each flight has one, and none lasts over a day.
    """
    flights = survey.whole_flights
    times = [times_of(survey, sections) for sections in flights]
    are_dated = all(flown.day and not flown.hours > 24 for flown in times)
    headers = []
    for sections, flown, number in zip(flights, times, flight_numbers([one[0].name for one in flights]), strict=True):
        header = f"//Flight {number}\n"
        if are_dated and flown.day:
            day = flown.day - timedelta(_days_in_times(survey, sections[0], flown.start_s))
            header += f"//Date {day:%Y/%m/%d}\n"
        headers += [header] * len(sections)
    return headers


def _header(part: Delivered, before: Delivered | None, flight_headers: Sequence[str], line_word: str) -> str:
    """A line has one header, however many flights it is made of. Geosoft would take a second one for another line."""
    line_header = f"{'Tie' if part.is_tie else 'Line'} {line_word}\n"
    if before is None:  # its flight stands in the file's header
        return line_header
    if before.line != part.line:
        return flight_headers[part.flight] + line_header
    return flight_headers[part.flight] if flight_headers[part.flight] != flight_headers[before.flight] else ""


def write_xyz(rows: FinalRows, path: Path, workers: Workers) -> None:
    names = list(dict.fromkeys([*xyz.FIRST, *rows.names]))
    flight_headers = _flight_headers(rows.survey)
    name_words = rows.name_words(xyz.one_word)

    def contents(batch: Batch) -> list[tuple[Delivered, memoryview]]:
        texts = rows.texts(batch, name_words)
        words = [xyz.one_word(texts[name]) for name in names]
        found = []
        start = 0
        for own in batch:
            stop = start + len(own.records)
            found.append((own, joined_rows([column[start:stop] for column in words], " ")))
            start = stop
        return found

    column_words = xyz.column_words(names)
    units = remarks({column_words[name]: declared for name, declared in rows.declared.items()})
    first_flight = next((flight_headers[batch[0].flight] for batch in rows.batches()), "")
    before = None
    with HashedFile(path) as file:
        file.write(xyz.header(rows.survey, names, "".join(f"/ {remark}\n" for remark in units) + first_flight))
        for parts in workers.results(contents, rows.batches()):
            for own, content in parts:
                file.write(_header(own, before, flight_headers, name_words["line"][own.line]).encode())
                file.write(content)
                before = own
