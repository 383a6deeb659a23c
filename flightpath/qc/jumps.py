"""Stretches of a GNSS track that are shifted: it jumps away, and later jumps back by as much.

Either side could be the true one, or neither. The positions stay as recorded, but they pass no check.
"""

import numpy as np

from flightpath._utils.arrays import Flags, typical
from flightpath.qc.track import FlownTrack
from flightpath.stages.spikes.jumps import step_offsets

# Jumps cancel if less than this share of the largest is left. A few can come between the first and the last.
_LEFT_SHARE = 0.4
_MOST_JUMPS = 5
# After a longer pause, in usual intervals, the aircraft could have been anywhere, so that is no jump.
_PAUSE_INTERVALS = 10


def _is_splice(track: FlownTrack, before: int, after: int) -> bool:
    """Whether a jump is where one line was put after another, with the turn cut out."""
    return any(before < edge <= after for one in track.passes for edge in (one.start, one.stop))


def shifted_stretches(track: FlownTrack) -> list[tuple[int, int]]:
    """The first record of each, and the first one after it.

    Two jumps along the track are no such pair, since a clock that slips makes those. Nor are the resets of a
    Doppler navigator, whose drift on one line undoes that on the line before.
    """
    table = track.table
    fixes = track.measured
    is_step = np.diff(table["piece"][fixes]) != 0
    if track.may_jump or not is_step.any():
        return []
    elapsed = np.diff(table["pace"][fixes])
    is_slip = np.diff(np.cumsum(table["slip"])[fixes]) != 0
    # Spikes that were taken out at the jump leave a longer time, but the recording ran on.
    is_recorded = elapsed / np.diff(fixes) <= _PAUSE_INTERVALS * typical(elapsed)
    links = np.flatnonzero((is_step | is_slip) & is_recorded)
    points = np.full(len(table), np.nan, complex)
    points[fixes] = table["point"][fixes]
    offsets = step_offsets(table["pace"], points, fixes[links + 1])
    link_m = typical(np.abs(np.diff(points[fixes])))
    is_jump = [
        abs(offset) < _PAUSE_INTERVALS * link_m or not _is_splice(track, fixes[link], fixes[link + 1])
        for link, offset in zip(links, offsets, strict=True)
    ]
    links = links[is_jump]
    offsets = offsets[is_jump]

    found = []
    first = 0
    while first < len(links):
        shift_m = np.abs(np.cumsum(offsets[first : first + _MOST_JUMPS]))
        has_step = np.logical_or.accumulate(is_step[links[first : first + _MOST_JUMPS]])
        back = np.flatnonzero((shift_m < _LEFT_SHARE * np.maximum.accumulate(shift_m)) & has_step)
        if len(back):
            found.append((int(fixes[links[first] + 1]), int(fixes[links[first + back[0]] + 1])))
            first += back[0]
        first += 1
    return found


def flagged(stretches: list[tuple[int, int]], count: int) -> Flags:
    flags = np.zeros(count, bool)
    for start, stop in stretches:
        flags[start:stop] = True
    return flags
