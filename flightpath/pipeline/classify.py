"""Work out what a track's records are, before any position is judged: its fixes, its time and its seams."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Floats, Ints
from flightpath._utils.wording import counted, fiducial_text, first_few
from flightpath.errors import FlightpathWarning
from flightpath.pipeline.uncut import Uncut, places_in
from flightpath.stages.clocks import Timing, filled_stamps, read_clock
from flightpath.stages.record import motion_of
from flightpath.stages.repeats import find_repeats

# At a new line, the recording was off if the aircraft moved by this many links in an interval,
_SEAM_LINKS = 2.0
# or if this many usual intervals passed.
SEAM_INTERVALS = 3.0
# Up to this many spikes in a row make no seam. A longer burst does, until despiking has found it.
_SPIKE_FIXES = 3


class Classified(NamedTuple):
    """`fixes` are the records with a fix of their own, and `seams` the first of them after a pause in the recording.

    `pace` is in seconds if it `has_seconds`, and else the fiducial's clock. `stamps` is the time as recorded, and
    `timing` what is wrong with it; both are None without a usable time column.
    """

    fixes: Ints
    seams: Ints
    pace: Floats
    has_seconds: bool
    stamps: Floats | None
    timing: Timing | None


def _seams(records: Uncut, pace: Floats, fixes: Ints) -> Ints:
    """Of the records at which a line begins or the counter restarts, those before which the recording was off."""
    after = np.unique(np.searchsorted(fixes, np.flatnonzero(records.may_be_seam)))
    after = after[(after > 0) & (after < len(fixes))]
    if not len(after):
        return after
    motion = motion_of(pace[fixes], records.raw[fixes])
    here = fixes[after]
    before = fixes[after - 1]
    intervals = (pace[here] - pace[before]) / motion.interval
    apart_m = np.abs(records.raw[here] - records.raw[before])
    is_far = apart_m > _SEAM_LINKS * motion.link_m * intervals
    # If the track runs on without the few fixes on one side, those are spikes.
    for skipped in range(1, _SPIKE_FIXES + 1):
        outer = records.raw[fixes.take([after - 1 - skipped, after + skipped], mode="clip")]
        past_m = np.minimum(np.abs(records.raw[here] - outer[0]), np.abs(outer[1] - records.raw[before]))
        is_far &= past_m > np.minimum(apart_m / 2, _SEAM_LINKS * motion.link_m * (intervals + skipped))
    return here[is_far | (intervals > SEAM_INTERVALS)]


def classify(records: Uncut, resolution_m: float, seconds_per_fiducial: float | None) -> Classified:
    clock = records.clock
    stamps = None if records.seconds is None else filled_stamps(clock, records.seconds)
    repeats = find_repeats(clock, records.raw, resolution_m, stamps)
    fixes = np.flatnonzero(np.isfinite(records.raw) & ~repeats.held & ~repeats.frozen)
    timing = None if stamps is None else read_clock(clock, stamps, records.raw, fixes)
    pace = timing.seconds if timing else clock * (seconds_per_fiducial or 1)
    has_seconds = bool(timing or seconds_per_fiducial)
    return Classified(fixes, _seams(records, pace, fixes), pace, has_seconds, stamps if timing else None, timing)


def clock_warnings(name: str, timing: Timing | None, rows: slice, fiducial: Floats) -> Iterator[FlightpathWarning]:
    """For a flight with a time column, whose records are these `rows` of its track."""
    if timing is None:
        yield FlightpathWarning("time-unused", f"{name}: the time column does not run in seconds, and was not used")
        return
    is_own, steps = places_in(rows, timing.steps)
    if len(steps):
        sizes_s = timing.step_s[is_own]
        each = [f"{fiducial_text(when)} ({by:+.4g} s)" for when, by in zip(fiducial[steps], sizes_s, strict=True)]
        text = f"the clock steps {counted(len(each), 'time')} while the track runs on, at fiducial {first_few(each)}"
        yield FlightpathWarning("clock-steps", f"{name}: {text}. The positions stay, and speeds leave the steps out")
    if timing.jitter_s:
        text = f"{name}: the clock jitters by about {timing.jitter_s:.2g} s against the track. The positions stay"
        yield FlightpathWarning("clock-jitters", text)
