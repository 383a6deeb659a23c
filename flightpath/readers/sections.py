"""Cut a very long file that has lines but names no flight into sections, each small enough to be corrected whole.

A section ends with a line, and where the file allows, with a pause in the recording. No spike is judged and
no line is followed across such a pause in any flight, so little changes when the two sides are corrected apart.
"""

import numpy as np

from flightpath._utils.arrays import Floats, equal_runs, typical
from flightpath._utils.table import Table
from flightpath.readers.blocks import ParsedFile
from flightpath.readers.description import Description

# A flight of this many records takes about 800 MB. It is over three days at 10 Hz, so it is many flights in truth.
_WHOLE_RECORDS = 3_000_000
# A section's end is sought among this many records, which holds seven hours at 20 Hz.
_SECTION_RECORDS = 500_000
# A label that lasts fewer records may be a flicker within a line.
_LINE_RECORDS = 50
# The recording paused if this many usual intervals passed, or if the clock went back.
_PAUSE_INTERVALS = 3.0


def _clock(table: Table, description: Description) -> Floats:
    clock = description.timing.clock if description.timing else description.fiducial_clock
    return clock.times(table).seconds if clock else table["fiducial"]


def _last_cut(table: Table, description: Description) -> int | None:
    """The place at which the last line that is fit to start a section starts, if any is."""
    usable = np.flatnonzero(table["is_usable"])
    starts, stops = equal_runs(table["label"].take(usable).dictionary_encode().indices.to_numpy())
    is_line = stops - starts >= _LINE_RECORDS
    fit = starts[1:][is_line[:-1] & is_line[1:] & (starts[1:] > len(usable) // 8)]
    if not len(fit):
        return None
    elapsed = np.diff(_clock(table, description)[usable])
    between = elapsed[fit - 1]
    paused = fit[(between < 0) | (between > _PAUSE_INTERVALS * typical(elapsed))]
    return int(usable[(paused if len(paused) else fit)[-1]])


def section_cuts(parsed: ParsedFile, description: Description) -> list[int]:
    """The places among the file's records at which a section starts. With no line to end on, a section grows."""
    count = len(parsed.records)
    if list(parsed.flights) != [""] or count <= _WHOLE_RECORDS or "line" not in description.used:
        return []
    cuts: list[int] = []
    start = 0
    size = _SECTION_RECORDS
    # No section is so short that its noise, or its usual line, would be a matter of chance.
    while start + size + size // 4 < count:
        cut = _last_cut(parsed.take("", start, start + size), description)
        if cut is None:
            size *= 2
        else:
            start += cut
            cuts.append(start)
            size = _SECTION_RECORDS
    return cuts
