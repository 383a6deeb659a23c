"""Work out what one flight's records are, before any position is judged: its fixes, its time and its seams."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Flags, Floats, Ints, Points, at
from flightpath._utils.wording import counted, fiducial_text, first_few
from flightpath.errors import FlightpathWarning
from flightpath.pipeline.order import InOrder, new_line
from flightpath.stages.clocks import Timing, filled_stamps, read_clock
from flightpath.stages.record import motion_of
from flightpath.stages.repeats import find_repeats
from flightpath.survey.model import Recording

# At a new line, the recording was off if the aircraft moved, or time passed, by this many usual intervals.
_SEAM_STEPS, _SEAM_INTERVALS = 2.0, 3.0


class Understood(NamedTuple):
    """`fixes` are the records with a fix of their own, and `seams` the first of them after a pause in the recording.

    `pace` is `seconds` where there is a time, and else the fiducial's clock. `stamps` is the time as recorded.
    """

    fixes: Ints
    seams: Ints
    pace: Floats
    seconds: Floats | None
    stamps: Floats | None
    warnings: list[FlightpathWarning]


def _seams(may_be: Flags, pace: Floats, raw: Points, fixes: Ints) -> Ints:
    """Of the records at which a line begins or the counter restarts, those before which the recording was off."""
    after = np.unique(np.searchsorted(fixes, np.flatnonzero(may_be)))
    after = after[(after > 0) & (after < len(fixes))]
    if not len(after):
        return after
    motion, here, before = motion_of(at(pace, fixes), at(raw, fixes)), fixes[after], fixes[after - 1]
    intervals = (pace[here] - pace[before]) / motion.interval
    is_far = np.abs(raw[here] - raw[before]) > _SEAM_STEPS * motion.step_m * intervals
    return here[is_far | (intervals > _SEAM_INTERVALS)]


def _clock_warnings(name: str, timing: Timing, fiducial: Floats) -> Iterator[FlightpathWarning]:
    if len(timing.steps):
        each = [
            f"{fiducial_text(when)} ({by:+.4g} s)"
            for when, by in zip(fiducial[timing.steps], timing.step_s, strict=True)
        ]
        text = f"the clock steps {counted(len(each), 'time')} while the track runs on, at fiducial {first_few(each)}"
        yield FlightpathWarning("clock-steps", f"{name}: {text}. The positions stay, and speeds leave the steps out")
    if timing.jitter_s:
        text = f"{name}: the clock jitters by about {timing.jitter_s:.2g} s against the track. The positions stay"
        yield FlightpathWarning("clock-jitters", text)


def understand(recording: Recording, records: InOrder, seconds_per_fiducial: float | None) -> Understood:
    table, clock, raw = records.table, records.clock, records.raw
    stamps = filled_stamps(clock, table["seconds"]) if "seconds" in table else None
    repeats = find_repeats(clock, raw, recording.resolution_m, stamps)
    fixes = np.flatnonzero(np.isfinite(raw) & ~repeats.held & ~repeats.frozen)
    timing = None if stamps is None else read_clock(clock, stamps, raw, fixes)

    seconds, warnings = clock * seconds_per_fiducial if seconds_per_fiducial else None, []
    if timing:
        seconds, warnings = timing.seconds, list(_clock_warnings(recording.title, timing, table["fiducial"]))
    elif "seconds" in table:
        text = f"{recording.title}: the time column does not run in seconds, and was not used"
        stamps, warnings = None, [FlightpathWarning("time-unused", text)]
    may_be_seam, pace = new_line(table), clock if seconds is None else seconds
    may_be_seam[records.restarts] = True
    return Understood(fixes, _seams(may_be_seam, pace, raw, fixes), pace, seconds, stamps, warnings)
