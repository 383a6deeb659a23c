"""Links that the aircraft cannot have flown, and the bursts that they enclose."""

from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Flags, Floats, Ints, Points, ranges, unit
from flightpath.stages.spikes.track import AHEAD_ALONE, TOO_FAST, Track, turn_share

# By this share of its speed an aircraft can change its velocity in each interval for which it is not seen.
_AGILITY = 0.1
# A jump within this angle of the heading runs along the track: records are missing, or the clock slipped.
_AHEAD = np.radians(8)
# Missing records can hide a bend of this angle, and leave the headings on both sides alike.
_BEND = np.radians(45)
# This many ordinary links in a row are flown track.
_STEADY_LINKS = 3
# A bridge is taken to be wrong by this share of its length, so a burst must be further off than that.
_BRIDGE_SHARE = 0.05
# A jump of this size is a wrong letter of a grid square, however long it lasts.
_SQUARE_LETTER_M = 50_000.0
# A burst may hold a few steady stretches of its own, as when its offset changes.
_MOST_CLUSTERS = 5
# The velocity at a step is the median over this many links on each side, so that one bad link does not count.
_VELOCITY_LINKS = 3


class Links(NamedTuple):
    """Some links of a track, each known by the fix at its `start`.

    Attributes
    ----------
    jump, doubt_m
        The displacement that the velocity around a link leaves unexplained, and how much of it a turn could be.
    turn, keeps_course
        The change of velocity across the link, and whether that is known and small.
    askew
        The link's angle to the headings between those two velocities.
    is_jump, is_slip
        Whether no manoeuvre explains it; and whether it jumps along the track, as when records are missing.
    is_wild
        Whether it jumps sideways or back, so that not even missing records with a bend in them explain it.
    """

    start: Ints
    jump: Points
    doubt_m: Floats
    turn: Floats
    keeps_course: Flags
    askew: Floats
    is_jump: Flags
    is_slip: Flags
    is_wild: Flags

    @property
    def is_step(self) -> Flags:
        return self.is_jump & (self.askew >= _AHEAD)


def _velocities(track: Track, start: Ints) -> tuple[Points, Flags, Points]:
    """Before and after each link, one standing in for the other; whether each is known; and their joint heading."""
    around = track.velocity(np.array([start - 1, start + 1]))
    is_known = np.abs(around) < TOO_FAST * track.step_m + track.threshold_m[start]
    # A gap beside the link is too fast to give a velocity, but still gives a heading.
    heading = np.nansum(np.where(is_known | ~is_known.any(0), unit(around), 0), axis=0)
    return np.where(is_known, around, np.where(is_known[::-1], around[::-1], 0)), is_known, heading


def judged(track: Track, start: Ints) -> Links:
    start = start[track.piece[start] == track.piece[start + 1]]
    chord, span = track.points[start + 1] - track.points[start], track.clock[start + 1] - track.clock[start]
    threshold_m, (around, is_known, heading) = track.threshold_m[start], _velocities(track, start)
    turn, speed = np.abs(around[1] - around[0]), np.abs(around).max(0).clip(track.step_m)
    # Seen from one side only, the aircraft may have turned by 60°; unseen for long, by any angle.
    unseen = np.maximum(2 - is_known.sum(0), _AGILITY * (span - 1)).clip(max=2)
    jump, doubt_m = chord - around.mean(0) * span, np.maximum(turn, unseen * speed) * span
    swerve_m = turn_share(speed * span).clip(max=2) * speed * span
    is_jump = np.abs(jump) > threshold_m + np.maximum(doubt_m, swerve_m)

    has_heading = (turn < speed) & (np.abs(heading) > 0.5)
    askew = np.where(has_heading, np.abs(np.angle(chord / unit(heading))) - turn / speed / 2, np.pi)
    askew[np.abs(chord) < threshold_m / 2] = 0
    is_slip = (askew < _AHEAD) & (np.abs(jump) > threshold_m + doubt_m)
    is_wild = is_jump & (askew >= _AHEAD) & ~(has_heading & (np.abs(np.angle(jump / unit(heading))) < _BEND))
    return Links(start, jump, doubt_m, turn, has_heading & is_known.all(0), askew, is_jump, is_slip, is_wild)


def _total(values: np.ndarray, first: Ints, last: Ints) -> np.ndarray:
    sums = np.r_[0, np.cumsum(values)]
    return sums[last + 1] - sums[first]


def _comes_back(track: Track, links: Links, first: Ints, last: Ints, max_burst: int) -> Flags:
    """Whether the track leaves on each `first` of the links and is back after `last`, soon enough."""
    before, after = links.start[first], links.start[last] + 1
    count, threshold_m = track.index[after] - track.index[before] - 1, track.threshold_m[before]
    jumps, wild = _total(links.is_jump, first, last), _total(links.is_wild, first, last)
    size_m = _total(np.abs(links.jump) * links.is_jump, first, last) / jumps.clip(1)
    left_m = np.abs(_total(links.jump, first, last))
    # The fixes are scattered; or they are a flown track, shifted so that it leaves or returns wildly; or, since
    # gaps with bends in them do not, the jumps cancel exactly.
    is_scattered = 2 * (wild + count - (after - before - 1)) > np.maximum(count, 2 * _STEADY_LINKS)
    is_shifted = links.keeps_course[first] & links.keeps_course[last] & (left_m < size_m / 2)
    is_exact = (left_m < threshold_m) & ((count == 1) | (is_shifted & (size_m > TOO_FAST * track.step_m)))
    return (
        (track.piece[before] == track.piece[after])
        & (
            (is_scattered & (wild > 0))
            | (is_shifted & (links.is_wild[first] | links.is_wild[last]))
            | (is_exact & (links.is_step[first] | links.is_step[last]))
        )
        & (left_m < threshold_m + _total(links.doubt_m, first, last))
        & (size_m > _BRIDGE_SHARE * track.step_m * count)
        & ((count <= max_burst) | ((size_m > _SQUARE_LETTER_M) & (count < len(track) / 3)))
    )


def _clusters(track: Track, starts: Ints) -> tuple[Ints, Ints]:
    """The first and the last of each group of these links that has no flown track inside it."""
    is_apart = (np.diff(starts) > _STEADY_LINKS) | (np.diff(track.piece[starts]) > 0)
    return np.flatnonzero(np.r_[True, is_apart][: len(starts)]), np.flatnonzero(np.r_[is_apart, True][: len(starts)])


def _bursts(track: Track, every: Links, max_burst: int) -> Ints:
    """The fixes between jumps that cancel. Where a jump could close either of two bursts, the shorter wins."""
    # A burst may begin or end with spikes that were taken out already, and is rough between its jumps.
    is_edge = every.is_jump | (track.index[every.start + 1] - track.index[every.start] > 1)
    is_unsteady = is_edge | (np.abs(every.jump) > track.threshold_m[every.start])
    links, edges = judged(track, every.start[is_unsteady]), np.flatnonzero(is_edge[is_unsteady])
    opens, closes = _clusters(track, links.start)
    opens, closes = (end[_total(links.is_jump, opens, closes) > 0] for end in (opens, closes))
    opens, closes = edges[np.searchsorted(edges, opens)], edges[np.searchsorted(edges, closes, side="right") - 1]

    candidates: list[tuple[int, int, int]] = []
    for apart in range(min(_MOST_CLUSTERS, len(opens))):
        first, last = opens[: len(opens) - apart], closes[apart:]
        found = np.flatnonzero(_comes_back(track, links, first, last, max_burst))
        candidates += zip(links.start[last[found]] - links.start[first[found]], found, found + apart, strict=True)
    used, spans = np.zeros(len(opens), bool), []
    for _, out, back in sorted(candidates):
        if not (used[out] or used[back]):
            used[out : back + 1] = True
            spans.append((opens[out], closes[back]))
    return ranges(*links.start[np.array(spans, int).reshape(-1, 2).T] + 1)


def _loose_ends(track: Track, links: Links, max_burst: int) -> Ints:
    """The fixes that jumps cut off from an end of a piece, where they are too few to be flown track."""
    # Even straight ahead, a fix that is a whole burst's length away is no mere gap.
    cuts = links.start[links.is_jump & ((links.askew > AHEAD_ALONE) | (np.abs(links.jump) > max_burst * track.step_m))]
    start, last = (cuts[end] for end in _clusters(track, cuts))
    low, high = (np.searchsorted(track.piece, track.piece[start], side=side) for side in ("left", "right"))
    at_start, at_end = start - low < _STEADY_LINKS, high - last - 1 <= _STEADY_LINKS
    is_loose = (at_start != at_end) & (last - start < max_burst)
    return ranges(np.where(at_start, low, start + 1)[is_loose], np.where(at_start, last + 1, high)[is_loose])


def suspect_links(track: Track, is_rough: Flags) -> Links:
    """The links at a rough fix, or over fixes that were taken out."""
    rough = is_rough[track.index]
    return judged(track, np.flatnonzero(rough[:-1] | rough[1:] | (np.diff(track.index) > 1)))


def without_bursts(track: Track, is_rough: Flags, max_burst: int) -> Track:
    """The track without the stretches that jumps lead into and out of, and without its loose ends."""
    links = suspect_links(track, is_rough)
    if links.is_jump.any():
        track = track.without(_bursts(track, links, max_burst))
        track = track.without(_loose_ends(track, suspect_links(track, is_rough), max_burst))
    return track


def step_offsets(pace: Floats, points: Points, steps: Ints) -> Points:
    """How far the track is shifted at each step: the jump, less what was flown meanwhile.

    `steps` are the first records after the jumps. Records whose point is NaN are passed over. The offset is NaN
    where a step has no position on one of its sides.

    >>> step_offsets(np.arange(6.0), np.array([0, 50, 100, 150 + 35j, 200 + 35j, 250 + 35j]), np.array([3])).tolist()
    [35j]
    """
    known = np.flatnonzero(np.isfinite(points))
    moves = np.diff(points[known])
    spans = np.diff(pace[known])
    jumps = np.searchsorted(known, steps) - 1
    is_inside = (jumps >= 0) & (jumps < len(moves))
    is_flown = spans > 0
    is_flown[jumps[is_inside]] = False

    offsets = np.full(len(jumps), complex(np.nan, np.nan))
    for k in np.flatnonzero(is_inside):
        jump = jumps[k]
        around = slice(max(jump - _VELOCITY_LINKS, 0), jump + _VELOCITY_LINKS + 1)
        velocities = moves[around][is_flown[around]] / spans[around][is_flown[around]]
        velocity = complex(np.median(velocities.real), np.median(velocities.imag)) if len(velocities) else 0
        offsets[k] = moves[jump] - velocity * spans[jump]
    return offsets
