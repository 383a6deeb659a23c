"""Pairs of jumps that are near enough to each other to be the start and the end of a burst."""

from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Flags, Floats, Ints, Points, ranges, running_total
from flightpath.stages.spikes.offsets import Offsets
from flightpath.stages.spikes.track import CLEAR_LINKS, SCATTER_M, SHORT_BURST, Track

# Each jump is paired with up to this many later jumps, because a long scattered burst contains many.
_MOST_ENDS = 24
# More than this many fixes between two unsteady links are a steady stretch, in its right place or not.
_STRETCH_FIXES = 8
# A burst may hold a few steady stretches, as when its offset changes.
_MOST_STRETCHES = 4
# The first and last jump of a burst are at least one link long, or this share of its size. Less is a tight turn.
_END_SHARE = 0.15
# A bridge is taken to be wrong by this share of its length, so a burst must be further off than that.
_BRIDGE_SHARE = 0.05
# A jump of this size is a wrong letter of a grid square, however long it lasts.
_SQUARE_LETTER_M = 50_000.0


class JumpPairs(NamedTuple):
    """Possible bursts. Each runs from the `first` to the `last` of the track's unsteady `links`."""

    links: Offsets
    first: Ints
    last: Ints

    def only(self, which: Flags) -> "JumpPairs":
        return JumpPairs(self.links, self.first[which], self.last[which])

    def total(self, of_links: np.ndarray) -> np.ndarray:
        """For each pair, the sum of a value over its links, both ends included."""
        sums = running_total(of_links)
        return sums[self.last + 1] - sums[self.first]

    def at_ends(self, of_links: np.ndarray) -> np.ndarray:
        return np.array([of_links[self.first], of_links[self.last]])

    @property
    def fix_count(self) -> Ints:
        return self.links.start[self.last] - self.links.start[self.first]

    @property
    def lasting_offset(self) -> Points:
        """The offset with which the track goes on after the pair."""
        return self.total(self.links.offset)

    @property
    def limit_m(self) -> Floats:
        """How much of the lasting offset can be manoeuvres and noise."""
        return self.links.threshold_m[self.first] + self.total(self.links.doubt_m)

    @property
    def velocity(self) -> Points:
        return (self.links.before[self.first] + self.links.after[self.last]) / 2

    @property
    def smaller_end_m(self) -> Floats:
        """The smaller of the first and the last jump."""
        return np.abs(self.at_ends(self.links.offset)).min(0)

    @property
    def size_m(self) -> Floats:
        """How far off the fixes are: the mean jump, or the smaller end if that is more."""
        is_jump = self.links.is_jump
        return np.maximum(self.smaller_end_m, self.total(np.abs(self.links.offset) * is_jump) / self.total(is_jump))

    def stretches(self) -> tuple[Ints, Ints]:
        """For each steady stretch within a pair: that pair's place, and the link before the stretch."""
        before_stretch = np.flatnonzero(np.diff(self.links.start) > _STRETCH_FIXES)
        first, stop = np.searchsorted(before_stretch, [self.first, self.last])
        return np.repeat(np.arange(len(first)), stop - first), before_stretch[ranges(first, stop)]

    @property
    def stretch_count(self) -> Ints:
        return np.bincount(self.stretches()[0], minlength=len(self.first))


def _ends_in_a_dropout(pairs: JumpPairs) -> Flags:
    """Whether a dropout undoes a jump close by. Its offset is a rough guess, so the jump must be beyond all scatter."""
    has_jump = pairs.at_ends(pairs.links.is_jump).any(0)
    cancels = np.abs(pairs.at_ends(pairs.links.offset).sum(0)) < pairs.smaller_end_m / 2
    return has_jump & cancels & (pairs.smaller_end_m > 2 * SCATTER_M) & (pairs.fix_count <= SHORT_BURST)


def _closed_groups(track: Track, links: Offsets) -> Ints:
    """For each link, the number of the group of jumps in a row that it is in, if they add up to nothing; else -1."""
    jumps = np.flatnonzero(links.is_jump)
    # A group ends at a link that is right within the noise.
    wrong_so_far = np.cumsum(np.abs(links.offset) > links.threshold_m)
    is_apart = np.diff(links.start[jumps]) > np.diff(wrong_so_far[jumps])
    groups = JumpPairs(links, jumps[np.r_[True, is_apart]], jumps[np.r_[is_apart, True]])
    groups = groups.only(np.abs(groups.lasting_offset) < np.minimum(groups.limit_m, CLEAR_LINKS * track.link_m))
    number = np.full(len(links.start), -1)
    number[ranges(groups.first, groups.last + 1)] = np.repeat(groups.first, groups.last + 1 - groups.first)
    return number


def _has_stretch_in_place(pairs: JumpPairs) -> Flags:
    """Whether a steady stretch within a pair continues the track before the pair, or leads into the track after it."""
    pair, link = pairs.stretches()
    is_in_place = np.zeros(len(pairs.first), bool)
    for part in (JumpPairs(pairs.links, pairs.first[pair], link), JumpPairs(pairs.links, link + 1, pairs.last[pair])):
        is_in_place[pair[np.abs(part.lasting_offset) <= np.minimum(part.limit_m, pairs.size_m[pair] / 2)]] = True
    return is_in_place


def possible_bursts(track: Track, links: Offsets, max_burst: int) -> JumpPairs:
    # The aircraft may have done anything in a dropout, so a jump can hide there.
    may_jump = links.is_jump | track.is_dropout[links.start]
    # A burst does not begin just after a gross jump, or end just before one: that jump would be part of it.
    is_gross = links.is_stray & (np.abs(links.offset) > track.link_m)
    is_next = np.diff(links.start) == 1
    starts = np.flatnonzero(may_jump & ~np.r_[False, is_next & is_gross[:-1]])
    ends = np.flatnonzero(may_jump & ~np.r_[is_next & is_gross[1:], False])
    nearest = np.searchsorted(ends, starts, "right")
    furthest = np.minimum(nearest + _MOST_ENDS, len(ends))
    pairs = JumpPairs(links, np.repeat(starts, furthest - nearest), ends[ranges(nearest, furthest)])
    pairs = pairs.only(pairs.at_ends(links.is_jump).all(0) | _ends_in_a_dropout(pairs))

    # Jumps that add up to zero are a complete burst. Pairing one of them with a step or a gap nearby would remove good
    # fixes.
    group_of_first, group_of_last = pairs.at_ends(_closed_groups(track, links))
    is_short = pairs.fix_count <= max_burst
    is_short |= (pairs.size_m > _SQUARE_LETTER_M) & (pairs.fix_count < len(track) / 3)
    is_far_off = pairs.size_m > _BRIDGE_SHARE * track.link_m * pairs.fix_count
    has_clear_ends = pairs.smaller_end_m > np.minimum(_END_SHARE * pairs.size_m, track.link_m)
    pairs = pairs.only((group_of_first == group_of_last) & is_short & is_far_off & has_clear_ends)
    return pairs.only((pairs.stretch_count <= _MOST_STRETCHES) & ~_has_stretch_in_place(pairs))
