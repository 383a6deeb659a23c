"""ArduPilot's log as text (.log): its GPS messages, whose columns an FMT message names."""

import re
from collections.abc import Iterable, Iterator

from flightpath.errors import InputError
from flightpath.readers.cells import CellFile, Statements, record_lines, split_records
from flightpath.readers.files import InputFile
from flightpath.readers.formats import instruments
from flightpath.readers.formats.fields import sniff_fields
from flightpath.readers.formats.one_sensor import of_one_sensor
from flightpath.readers.text import TextLines

# After FMT come the message's number, its length, its name, the types of its fields, and their names.
_DEFINITION = r"(?i)^\s*FMT, *\d+, *\d+, *"


def is_ardupilot(file: InputFile) -> bool:
    return any(re.match(_DEFINITION, text) for text in file.head.head(20))


def _columns_of(file: InputFile, message: str) -> list[str]:
    pattern = rf"{_DEFINITION}{message}, *\w+,(.*)"
    definition = re.match(pattern, "".join(file.head[file.head.matches(pattern)].head(1)))
    return ["message", *re.findall(r"\w+", definition[1] if definition else "")]


def read_ardupilot(file: InputFile) -> CellFile:
    names = _columns_of(file, "GPS")
    instrument = instruments.instrument_of(names)
    if instrument is None:
        raise InputError(
            f"{file.name}: is an ArduPilot log, but no FMT row defines a GPS message with Status, GMS, GWk, Lat and Lng"
        )
    # Older logs give the second receiver a message of its own, where newer ones have the column I.
    messages = "GPS2?" if "U" in names and _columns_of(file, "GPS2") == names else "GPS"

    def select(blocks: Iterable[TextLines]) -> Iterator[TextLines]:
        return (lines[lines.matches(rf"(?i)^\s*{messages}\s*,")] for lines in blocks)

    lines = record_lines(file, select, lacking="the ArduPilot log has no GPS messages")
    lines, warnings = of_one_sensor(file, lines, instrument, names, ",")
    split = instruments.splitter(instrument, sniff_fields(lines.sample(), names, ","))
    found = split_records(file, lines, split, Statements())
    found.warnings.extend(warnings)
    return instruments.as_recorded_by(instrument, found)
