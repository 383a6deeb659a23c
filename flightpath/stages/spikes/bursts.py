"""Bursts: runs of fixes that the track jumps into and out of.

Every pair of jumps may enclose a burst. The evidence rules most pairs out. The others overlap, since the jump out
of one burst and the jump into the next can cancel too. Of those, the set that explains the most jumps with the
fewest fixes is taken.
"""

from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Flags, Floats, Ints, Points, ranges, running_total
from flightpath.stages.spikes.offsets import Offsets, off_course_m, unsteady_links
from flightpath.stages.spikes.track import SCATTER_M, SHORT_BURST, Track, is_scatter

# A jump is paired with this many of the next that can end a burst. A long scattered one has many such.
_MOST_ENDS = 24
# More than this many fixes between two unsteady links are a stretch of flown track, in its right place or not.
_FLOWN_FIXES = 8
# A burst may hold a few such stretches, as when its offset changes.
_MOST_STRETCHES = 4
# Jumps cancel if they leave less than this share of their mean size.
_CANCEL_SHARE = 0.7
# A velocity that changes by this many times the speed is reversed: the jump leads to the next line.
_REVERSAL = 1.8
# A tight orbit between sparse fixes looks scattered too, but has no link of this many times the usual length.
_TOO_LONG = 1.5
# An offset of fewer links than this could come from a late fix in a tight turn.
_CLEAR_LINKS = 2.0
# The first and last jump of a burst are at least one link long, or this share of its size. Less is a tight turn.
_EDGE_SHARE = 0.15
# A bridge is taken to be wrong by this share of its length, so a burst must be further off than that.
_BRIDGE_SHARE = 0.05
# A jump of this size is a wrong letter of a grid square, however long it lasts.
_SQUARE_LETTER_M = 50_000.0
# The track between two bursts has at least this many links. Fewer are taken along, and can be cleared later.
_LINKS_BETWEEN = 4
# The cost of giving up a fix, in the units of `_surprise`. A jump of ten times its limit is worth 46 fixes.
_FIX_COST = 0.1
# What it adds that two jumps mirror each other. A jump straight ahead has no `_surprise` of its own.
_MIRROR_WORTH = 2.0


class _Pairs(NamedTuple):
    """Possible bursts, each from the `first` to the `last` of some unsteady `links`."""

    links: Offsets
    first: Ints
    last: Ints

    def total(self, values: np.ndarray) -> np.ndarray:
        """For each pair, the sum of a value over its links, both ends included."""
        sums = running_total(values)
        return sums[self.last + 1] - sums[self.first]

    def at_ends(self, values: np.ndarray) -> np.ndarray:
        return np.array([values[self.first], values[self.last]])

    def only(self, which: Flags) -> "_Pairs":
        return _Pairs(self.links, self.first[which], self.last[which])

    @property
    def fixes(self) -> Ints:
        return self.links.start[self.last] - self.links.start[self.first]

    @property
    def left(self) -> Points:
        """The offset with which the track goes on afterwards."""
        return self.total(self.links.offset)

    @property
    def limit_m(self) -> Floats:
        """How much of that offset can be manoeuvres and noise."""
        return self.links.threshold_m[self.first] + self.total(self.links.doubt_m)

    @property
    def velocity(self) -> Points:
        return (self.links.before[self.first] + self.links.after[self.last]) / 2

    @property
    def edge_m(self) -> Floats:
        """The smaller of the first and the last jump."""
        return np.abs(self.at_ends(self.links.offset)).min(0)

    @property
    def mean_jump_m(self) -> Floats:
        is_jump = self.links.is_jump
        return self.total(np.abs(self.links.offset) * is_jump) / self.total(is_jump)

    @property
    def size_m(self) -> Floats:
        """How far off the fixes are. Small jumps inside a shifted burst do not make that less."""
        return np.maximum(self.edge_m, self.mean_jump_m)

    def stretches(self) -> tuple[Ints, Ints, Ints]:
        """The links that a flown stretch follows, and for each pair the place of its first among them, and how many."""
        followed = np.flatnonzero(np.diff(self.links.start) > _FLOWN_FIXES)
        first = np.searchsorted(followed, self.first)
        return followed, first, np.searchsorted(followed, self.last) - first


def _is_stray(links: Offsets) -> Flags:
    """Whether a link ends further from straight ahead than a manoeuvre and noise allow."""
    return links.is_jump & (off_course_m(links.offset, links.velocity) > links.limit_m)


def _whole_groups(track: Track, links: Offsets) -> Ints:
    """Jumps in a row that come back by themselves are a whole burst. For each link, a number for its group, or -1."""
    jumps = np.flatnonzero(links.is_jump)
    # Only a link that is right within the noise parts them. In a long burst, the doubt alone can excuse a wrong one.
    wrong_so_far = np.cumsum(np.abs(links.offset) > links.threshold_m)
    is_apart = np.diff(links.start[jumps]) > np.diff(wrong_so_far[jumps])
    groups = _Pairs(links, jumps[np.r_[True, is_apart]], jumps[np.r_[is_apart, True]])
    groups = groups.only(np.abs(groups.left) < np.minimum(groups.limit_m, _CLEAR_LINKS * track.link_m))
    number = np.full(len(links.start), -1)
    number[ranges(groups.first, groups.last + 1)] = np.repeat(groups.first, groups.last + 1 - groups.first)
    return number


def _returns_in_a_dropout(pairs: _Pairs) -> Flags:
    """Whether a dropout undoes a jump close by. Its offset is a rough guess, so the jump must be beyond all scatter."""
    has_jump = pairs.at_ends(pairs.links.is_jump).any(0)
    cancels = np.abs(pairs.at_ends(pairs.links.offset).sum(0)) < pairs.edge_m / 2
    return has_jump & cancels & (pairs.edge_m > 2 * SCATTER_M) & (pairs.fixes <= SHORT_BURST)


def _possible_pairs(track: Track, links: Offsets, max_burst: int) -> _Pairs:
    # A burst neither begins just after a gross jump, nor ends just before one. Nor is half a spike its edge.
    offset_m = np.abs(links.offset)
    is_gross = _is_stray(links) & (offset_m > track.link_m)
    is_next = np.diff(links.start) == 1
    is_spike = np.abs(links.offset[:-1] + links.offset[1:]) < np.minimum(offset_m[:-1], offset_m[1:]) / 2
    # The aircraft may have done anything in a dropout, so a jump there does not stand out by itself.
    may_jump = links.is_jump | track.is_dropout[links.start]
    opens = np.flatnonzero(may_jump & ~np.r_[False, is_next & (is_spike | is_gross[:-1])])
    closes = np.flatnonzero(may_jump & ~np.r_[is_next & (is_spike | is_gross[1:]), False])
    nearest = np.searchsorted(closes, opens, "right")
    furthest = np.minimum(nearest + _MOST_ENDS, len(closes))
    pairs = _Pairs(links, np.repeat(opens, furthest - nearest), closes[ranges(nearest, furthest)])
    pairs = pairs.only(pairs.at_ends(links.is_jump).all(0) | _returns_in_a_dropout(pairs))
    # A whole burst beside a real step or gap must not take the good fixes between them along.
    group_of_first, group_of_last = pairs.at_ends(_whole_groups(track, links))
    pairs = pairs.only((group_of_first == group_of_last) & (pairs.stretches()[2] <= _MOST_STRETCHES))

    fixes = pairs.fixes
    jump_m = pairs.size_m
    is_short = (fixes <= max_burst) | ((jump_m > _SQUARE_LETTER_M) & (fixes < len(track) / 3))
    is_far = jump_m > _BRIDGE_SHARE * track.link_m * fixes
    has_edges = pairs.edge_m > np.minimum(_EDGE_SHARE * jump_m, track.link_m)
    return pairs.only(is_short & is_far & has_edges)


def _stretches_are_shifted(pairs: _Pairs) -> Flags:
    """Whether each flown stretch in a pair is off both the track before the pair and the track after it."""
    followed, first, count = pairs.stretches()
    pair = np.repeat(np.arange(len(count)), count)
    link = followed[ranges(first, first + count)]
    # The doubts of many rough links add up, and must not hide a shift as large as the jumps themselves.
    clear_m = pairs.size_m[pair] / 2
    are_shifted = np.ones(len(count), bool)
    for part in (_Pairs(pairs.links, pairs.first[pair], link), _Pairs(pairs.links, link + 1, pairs.last[pair])):
        are_shifted[pair[np.abs(part.left) <= np.minimum(part.limit_m, clear_m)]] = False
    return are_shifted


def _evidence(track: Track, pairs: _Pairs) -> tuple[Flags, Flags, Flags]:
    """Whether the fixes of each pair are scattered; shifted; and shifted by two jumps that mirror each other."""
    links = pairs.links
    is_wild = links.is_wild(links.velocity)
    has_wild = pairs.total(is_wild) > 0
    strays = pairs.total(_is_stray(links))
    edges = pairs.at_ends(links.offset)
    edge_m = pairs.edge_m
    is_one_piece = np.equal(*track.piece[pairs.at_ends(links.start)])
    left_m = np.abs(pairs.left)
    limit_m = pairs.limit_m
    comes_back = left_m < np.minimum(limit_m + links.threshold_m[pairs.first], _CANCEL_SHARE * pairs.size_m)

    # Jumps follow each other too closely to be resets, and too wildly to be the gaps on both sides of a turn.
    is_erratic = (strays >= 3) | (pairs.total(links.is_wild(links.before) & links.is_wild(links.after)) >= 2)
    is_scattered = (pairs.stretches()[2] == 0) & (is_erratic | (has_wild & comes_back))
    is_too_long = np.abs(links.offset + links.velocity) > _TOO_LONG * np.abs(links.velocity).clip(track.link_m)
    is_scattered &= pairs.total(is_too_long) > 0

    speed = np.maximum(np.abs(links.before), np.abs(links.after))
    turn = np.abs(links.after - links.before)
    keeps_course = pairs.at_ends(turn < np.maximum(_REVERSAL * speed, track.link_m)).all(0)
    # Records may be missing too, and the gap can hide one of the jumps. The track comes back, but further on.
    comes_back_ahead = (off_course_m(pairs.left, pairs.velocity) < limit_m) & (strays <= 2)
    comes_back_ahead &= (pairs.fixes <= SHORT_BURST) & pairs.at_ends(links.is_jump).all(0)
    is_shifted = keeps_course & is_one_piece & has_wild & (comes_back | comes_back_ahead)
    # Over a long way with a dropout in it, almost any two jumps would seem to come back.
    is_shifted &= (pairs.fixes <= SHORT_BURST) | (pairs.total(track.is_dropout[links.start]) == 0)

    # Two gaps with bends in them hardly ever cancel so well, so these jumps need not be wild.
    mirror_limit_m = links.threshold_m[pairs.first] + pairs.at_ends(links.doubt_m).sum(0)
    is_mirrored = keeps_course & (np.abs(edges.sum(0)) < np.minimum(edge_m / 2, mirror_limit_m))
    # Two lines have their gaps over the same village, so across a break it takes more than one gap that bends.
    is_off_course = pairs.at_ends(links.is_off_course)
    is_mirrored &= np.where(is_one_piece, is_off_course.any(0), is_off_course.all(0))
    is_mirrored &= (edge_m > _CLEAR_LINKS * track.link_m) | pairs.at_ends(is_wild).any(0)
    return is_scattered, is_shifted, is_mirrored


def _surprise(offset: Points, velocity: Points, limit_m: Floats) -> Floats:
    """How badly an offset fits a flown track. It rises slowly, so that two jumps count for more than one large one."""
    return np.log1p((off_course_m(offset, velocity) / limit_m) ** 2)


def _gain(pairs: _Pairs) -> Floats:
    """How much better the track is without the fixes of each pair."""
    links = pairs.links
    explained = pairs.total(_surprise(links.offset, links.velocity, links.limit_m) * links.is_jump)
    remaining = _surprise(pairs.left, pairs.velocity, pairs.limit_m)
    return explained - remaining - _FIX_COST * pairs.fixes


def _best_set(before: Ints, after: Ints, gain: Floats) -> list[int]:
    """Of bursts between the fixes `before` and `after`, those that lie apart and gain the most together.

    This is weighted interval scheduling.
    """
    order = np.argsort(after, kind="stable")
    earlier = np.searchsorted(after[order], before[order] - _LINKS_BETWEEN, "right").tolist()
    best = [0.0]
    for count, own in zip(earlier, gain[order].tolist(), strict=True):
        best.append(max(best[-1], best[count] + own))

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
    pairs = _possible_pairs(track, links, max_burst)
    # In a stretch of scatter some jumps cancel by chance, and most fixes between them are good.
    in_scatter = is_scatter(is_restless, links.start[pairs.first], links.start[pairs.last], pairs.size_m)
    in_scatter &= pairs.fixes > 1
    pairs = pairs.only(_stretches_are_shifted(pairs) & ~in_scatter)
    is_scattered, is_shifted, is_mirrored = _evidence(track, pairs)
    # Small jumps mirror each other at every rough fix inside a burst, so those earn nothing by it.
    gain = _gain(pairs) + _MIRROR_WORTH * (is_mirrored & (pairs.edge_m > _CLEAR_LINKS * track.link_m))
    # The evidence decides what is a burst. The gain only chooses between those that overlap.
    gain = np.maximum(gain, _FIX_COST / pairs.fixes)

    is_burst = is_scattered | is_shifted | is_mirrored
    before = links.start[pairs.first[is_burst]]
    after = links.start[pairs.last[is_burst]] + 1
    chosen = _best_set(before, after, gain[is_burst])
    return track.without(ranges(before[chosen] + 1, after[chosen]))
