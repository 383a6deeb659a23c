"""Tell ties from traverses where no file says which is which: by their numbers, and else by their geometry."""

import re
from collections.abc import Sequence

import numpy as np

from flightpath._utils.arrays import Flags, Floats, Points, axis_angle_deg
from flightpath.stages.lines.passes import families

# Lines within this angle of each other run one way, and are a family.
FAMILY_DEG = 25.0
# Families that are further apart than this cross each other.
_ACROSS_DEG = 30.0
# The crossings of a tie spread over at least this share of its length. A line of another block crosses only a corner.
_CROSSED_SHARE = 0.3
# A higher series of numbers with this many times the kilometres of the lower one is no series of ties.
_MOST_TIE_SHARE = 4.0
_NUMBERED = re.compile(r"(?i)(t|tie|l|line)?[ _-]*(\d{1,12})(\.\d+)*")


def _crosses_family(line: Points, others: Points) -> bool:
    """Whether a line runs across a family of others. All are given by their two ends."""
    local = (others - line[0]) / (line[1] - line[0])
    start, end = local[local[:, 0].imag * local[:, 1].imag < 0].T
    shares = (start + (end - start) * start.imag / (start.imag - end.imag)).real
    shares = shares[(shares >= 0) & (shares <= 1)]
    return len(shares) > 1 and bool(np.ptp(shares) > _CROSSED_SHARE or len(shares) == len(others))


def _crosses_larger_family(ends: Points) -> Flags:
    """Which lines run across a family of more line kilometres."""
    tie = np.zeros(len(ends), bool)
    groups = families(ends[:, 1] - ends[:, 0], FAMILY_DEG)
    groups.sort(key=lambda group: -np.abs(np.diff(ends[group[1]])).sum())
    for rank, (axis, members) in enumerate(groups):
        for other_axis, others in groups[:rank]:
            crossed = ends[others[~tie[others]]]
            for line in members if axis_angle_deg(axis, other_axis) > _ACROSS_DEG else ():
                tie[line] |= _crosses_family(ends[line], crossed)
    return tie


def _higher_series(numbers: Floats, ends: Points, across: Flags) -> Flags | None:
    """The lines above a break in the numbers, if that break also parts the lines that cross."""
    distinct = np.unique(numbers)
    if len(distinct) < 2 or not across.any():
        return None
    widest = np.diff(distinct).argmax()
    lower, higher = np.split(distinct, [widest + 1])
    is_break = higher[0] - lower[-1] > max(np.ptp(lower), np.ptp(higher))
    is_high = numbers >= higher[0]
    length_m = np.abs(ends[:, 1] - ends[:, 0])
    axes = [np.sqrt((np.diff(ends[side]) ** 2).sum()) for side in (is_high, ~is_high)]
    # Ties take the nine thousands by old habit, whatever their number.
    is_likely = f"{higher[0]:.0f}"[0] == "9" or length_m[is_high].sum() < _MOST_TIE_SHARE * length_m[~is_high].sum()
    return is_high if is_break and is_likely and axis_angle_deg(*axes) > _ACROSS_DEG else None


def find_ties(ends: Points, names: Sequence[str] | None = None) -> Flags:
    """Which lines, given as rows of their two ends, are ties."""
    parts = [_NUMBERED.fullmatch(name) for name in names or ()]
    is_called_tie = np.array([bool(part and (part[1] or "").lower().startswith("t")) for part in parts], bool)
    if 0 < is_called_tie.sum() < len(ends):
        return is_called_tie
    across = _crosses_larger_family(ends)
    numbers = np.array([float(part[2]) for part in parts if part])
    by_number = _higher_series(numbers, ends, across) if len(numbers) == len(ends) else None
    return across if by_number is None else by_number
