"""ArduPilot's log as text (.log): its GPS messages, whose columns an FMT message names."""

import re
from collections.abc import Iterable, Iterator

from flightpath.errors import InputError
from flightpath.readers.cells import CellFile, Statements, record_lines, split_records
from flightpath.readers.files import InputFile
from flightpath.readers.formats import instruments
from flightpath.readers.formats.fields import sniff_fields
from flightpath.readers.text import TextLines

# After FMT come the message's number, its length, its name, the types of its fields, and their names.
_DEFINITION = r"(?i)^\s*FMT, *\d+, *\d+, *"
_GPS_DEFINITION = rf"{_DEFINITION}GPS, *\w+,(.*)"


def is_ardupilot(file: InputFile) -> bool:
    return any(re.match(_DEFINITION, text) for text in file.head.head(20))


def read_ardupilot(file: InputFile) -> CellFile:
    definition = re.match(_GPS_DEFINITION, "".join(file.head[file.head.matches(_GPS_DEFINITION)].head(1)))
    names = ["message", *re.findall(r"\w+", definition[1] if definition else "")]
    instrument = instruments.instrument_of(names)
    if instrument is None:
        raise InputError(
            f"{file.name}: is an ArduPilot log, but no FMT row defines a GPS message with Status, GMS, GWk, Lat and Lng"
        )
    receiver = instruments.FirstSensor.of(instrument, names, ",")

    def select(blocks: Iterable[TextLines]) -> Iterator[TextLines]:
        messages = (lines[lines.matches(r"(?i)^\s*GPS\s*,")] for lines in blocks)
        return map(receiver.own_rows, messages) if receiver else messages

    lines = record_lines(file, select, lacking="the ArduPilot log has no GPS messages")
    split = instruments.splitter(instrument, sniff_fields(lines.sample(), names, ","))
    return instruments.as_recorded_by(instrument, receiver, split_records(file, lines, split, Statements()))
