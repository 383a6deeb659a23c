"""final.xyz, in Geosoft's XYZ format."""

import re
from collections.abc import Sequence
from pathlib import Path

from flightpath._utils.text_arrays import joined_rows
from flightpath._utils.workers import Workers
from flightpath.qc.delivery import Delivered
from flightpath.survey.model import Survey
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


def _flight_headers(survey: Survey) -> list[str]:
    """One for each of the survey's flights and sections.

    A date holds until the next one. So there are dates only if each flight has one, and none lasts over a day.
    """
    flights = survey.whole_flights
    times = [times_of(survey, sections) for sections in flights]
    are_dated = all(flown.day and not flown.hours > 24 for flown in times)
    headers = []
    for sections, flown, number in zip(flights, times, flight_numbers([one[0].name for one in flights]), strict=True):
        header = f"//Flight {number}\n" + (f"//Date {flown.day:%Y/%m/%d}\n" if are_dated else "")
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
