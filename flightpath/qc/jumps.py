"""Find shifted stretches of a GNSS track: the track jumps away, and later jumps back by the same distance.

It is not known which positions are the true ones. The shifted positions stay as recorded, but they pass no check.
"""

import numpy as np

from flightpath._utils.arrays import Flags, typical
from flightpath.qc.track import FlownTrack
from flightpath.stages.spikes.jumps import step_offsets

# Jumps cancel if the remaining shift is less than this fraction of the largest shift. A few more jumps may lie between
# the first and the last.
_LEFT_SHARE = 0.4
_MOST_JUMPS = 5
# After a pause of more than this many usual intervals, the aircraft could be anywhere, so the link is not a jump.
_PAUSE_INTERVALS = 10


def _is_splice(track: FlownTrack, before: int, after: int) -> bool:
    """Whether a jump lies at the start or the end of a pass, as where a turn was cut out of the file."""
    return any(before < edge <= after for flown_pass in track.passes for edge in (flown_pass.start, flown_pass.stop))


def shifted_stretches(track: FlownTrack) -> list[tuple[int, int]]:
    """The first record of each shifted stretch, and the first record after it.

    Two jumps along the track do not count, because a clock that slips causes those. The resets of a Doppler navigator
    do not count either: its drift on one line often cancels its drift on the line before.
    """
    table = track.table
    fixes = track.measured
    is_step = np.diff(table["piece"][fixes]) != 0
    if track.may_jump or not is_step.any():
        return []
    elapsed = np.diff(table["pace"][fixes])
    is_slip = np.diff(np.cumsum(table["slip"])[fixes]) != 0
    # Removed spikes make the time between two fixes longer without a pause, so take the time per record.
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

    stretches = []
    first = 0
    while first < len(links):
        shift_m = np.abs(np.cumsum(offsets[first : first + _MOST_JUMPS]))
        has_step = np.logical_or.accumulate(is_step[links[first : first + _MOST_JUMPS]])
        back = np.flatnonzero((shift_m < _LEFT_SHARE * np.maximum.accumulate(shift_m)) & has_step)
        if len(back):
            stretches.append((int(fixes[links[first] + 1]), int(fixes[links[first + back[0]] + 1])))
            first += back[0]
        first += 1
    return stretches


def flagged(stretches: list[tuple[int, int]], count: int) -> Flags:
    flags = np.zeros(count, bool)
    for start, stop in stretches:
        flags[start:stop] = True
    return flags
