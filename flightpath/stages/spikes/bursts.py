"""Bursts: runs of fixes that the track jumps into and out of.

A run that the aircraft could have flown is no burst, even if records are missing from it. So a pair of jumps
encloses a burst only if its fixes are scattered, or if they are shifted and the second jump undoes the first.
Where such pairs overlap, those are taken that explain the most jumps with the fewest fixes.
"""

import numpy as np

from flightpath._utils.arrays import Flags, Floats, Ints, Points, ranges
from flightpath.stages.spikes.offsets import off_course_m, unsteady_links
from flightpath.stages.spikes.pairs import JumpPairs, possible_bursts
from flightpath.stages.spikes.track import CLEAR_LINKS, SHORT_BURST, Track, is_scatter

# This many stray jumps close together are a scattered burst. Two could be places where recordings were joined.
_SCATTERED_JUMPS = 3
# A tight orbit between sparse fixes looks scattered too, but has no link of this many times the usual length.
_LONG_LINK = 1.5
# A velocity that changes by this many times the speed is reversed: the jump leads to the next line.
_REVERSAL = 1.8
# Two jumps cancel if they leave less than this share of the smaller one.
_CANCEL_SHARE = 0.7
# By chance, jumps hardly ever cancel to within this share of their size.
_EXACT_SHARE = 0.15
# Two bursts are at least this many links apart. Closer ones are removed as one, and good fixes are restored later.
_LINKS_BETWEEN = 4
# The cost of giving up a fix, in the units of `_misfit`. A jump of ten times its limit is worth 46 fixes.
_FIX_COST = 0.1


def _is_one_piece(track: Track, pairs: JumpPairs) -> Flags:
    return np.equal(*track.piece[pairs.at_ends(pairs.links.start)])


def _is_scattered(track: Track, pairs: JumpPairs) -> Flags:
    """Whether stray jumps follow each other closely, or at least add up to nothing."""
    links = pairs.links
    is_long = np.abs(links.offset + links.velocity) > _LONG_LINK * np.abs(links.velocity).clip(track.link_m)
    is_erratic = (pairs.total(links.is_stray) >= _SCATTERED_JUMPS) & (pairs.total(is_long) > 0)
    is_erratic &= pairs.total(links.sharp_corners) > 0
    comes_back = np.abs(pairs.lasting_offset) < np.minimum(pairs.limit_m, _EXACT_SHARE * pairs.size_m)
    return is_erratic & ((pairs.stretch_count == 0) | (comes_back & _is_one_piece(track, pairs)))


def _is_shifted(track: Track, pairs: JumpPairs) -> Flags:
    """Whether the track keeps its direction across both jumps, and the second undoes the first."""
    links = pairs.links
    speed = np.maximum(np.abs(links.before), np.abs(links.after))
    keeps_direction = np.abs(links.after - links.before) < np.maximum(_REVERSAL * speed, track.link_m)
    is_one_piece = _is_one_piece(track, pairs)
    # A gap can end in a tight turn, so a jump needs two sharp corners. The two jumps of a single fix share one.
    has_impossible_end = pairs.at_ends(links.sharp_corners * links.is_jump).max(0) >= np.minimum(pairs.fix_count, 2)
    either_is_off_course = pairs.at_ends(links.is_off_course).any(0)
    both_are_off_course = pairs.at_ends(links.is_off_course).all(0)
    jump_m = pairs.smaller_end_m
    is_large = jump_m > CLEAR_LINKS * track.link_m

    rest_m = np.abs(pairs.at_ends(links.offset).sum(0))
    doubt_m = links.threshold_m[pairs.first] + pairs.at_ends(links.doubt_m).sum(0)
    cancels = rest_m < np.minimum(_CANCEL_SHARE * jump_m, doubt_m)
    # Where a burst hides a turn, both jumps can point ahead like gaps. They must then be large, and cancel exactly.
    cancels &= has_impossible_end | (is_large & (rest_m < _EXACT_SHARE * jump_m))
    # Neighbouring lines often have gaps at the same place, such as a village. So across a break, both jumps must be off
    # course.
    cancels &= np.where(is_one_piece, either_is_off_course, both_are_off_course)

    # If records are missing too, the track comes back to its course further ahead.
    comes_back_ahead = off_course_m(pairs.lasting_offset, pairs.velocity) < pairs.limit_m
    comes_back_ahead &= has_impossible_end & both_are_off_course & is_large
    comes_back_ahead &= is_one_piece & (pairs.fix_count <= SHORT_BURST)
    return pairs.at_ends(keeps_direction).all(0) & (cancels | comes_back_ahead)


def _misfit(offset: Points, velocity: Points, limit_m: Floats) -> Floats:
    """How badly an offset fits a flown track. It rises slowly, so that two jumps count for more than one large one."""
    return np.log1p((off_course_m(offset, velocity) / limit_m) ** 2)


def _gain_from_removal(pairs: JumpPairs) -> Floats:
    """How much better the track is without the fixes of each pair. It is positive, since all are proven bursts."""
    links = pairs.links
    with_fixes = pairs.total(_misfit(links.offset, links.velocity, links.limit_m) * links.is_jump)
    without_fixes = _misfit(pairs.lasting_offset, pairs.velocity, pairs.limit_m)
    return np.maximum(with_fixes - without_fixes - _FIX_COST * pairs.fix_count, _FIX_COST / pairs.fix_count)


def _choose_bursts(before: Ints, after: Ints, gain: Floats) -> list[int]:
    """Of bursts between the fixes `before` and `after`, those that lie apart and gain the most together.

    This is weighted interval scheduling.
    """
    order = np.argsort(after, kind="stable")
    earlier = np.searchsorted(after[order], before[order] - _LINKS_BETWEEN, "right").tolist()
    best = [0.0]
    for count, burst_gain in zip(earlier, gain[order].tolist(), strict=True):
        best.append(max(best[-1], best[count] + burst_gain))

    chosen = []
    count = len(order)
    while count:
        if best[count] > best[count - 1]:
            chosen.append(int(order[count - 1]))
            count = earlier[count - 1]
        else:
            count -= 1
    return chosen


def without_bursts(track: Track, is_rough: Flags, is_restless: Flags, max_burst: int) -> Track:
    """The track without its bursts. `is_rough` and `is_restless` have a value for each of its fixes."""
    links = unsteady_links(track, is_rough)
    if not links.is_jump.any():
        return track
    pairs = possible_bursts(track, links, max_burst)
    # Where a receiver is noisy, some small jumps cancel by chance, and most fixes between them are good.
    is_noise = is_scatter(is_restless, links.start[pairs.first], links.start[pairs.last], pairs.size_m)
    is_noise &= pairs.fix_count > 1
    bursts = pairs.only((_is_scattered(track, pairs) | _is_shifted(track, pairs)) & ~is_noise)
    before = links.start[bursts.first]
    after = links.start[bursts.last] + 1
    chosen = _choose_bursts(before, after, _gain_from_removal(bursts))
    return track.without(ranges(before[chosen] + 1, after[chosen]))
