"""Find and replace spikes in a track.

1. The fourth difference shows where the track is rough. It rings over five fixes, so it cannot say which
   of them is bad.
2. There, each link between two fixes is compared with the local median velocity, and cut if it misses.
3. Long uncut stretches are trusted. The fixes between them come back one by one, if they lie where the
   trusted track says they should.
4. What remains is a list of jumps. Jumps that cancel enclose a burst; one that lasts is a step.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from flightpath._utils import arguments
from flightpath._utils.arrays import Flags, Floats, Ints, Points, ranges, runs, typical
from flightpath.stages.motion import bridge, noise_m, spike_size, velocity

_NOISE_FACTOR = 11.5
_MIN_THRESHOLD_M = 0.5
# A change of satellites moves a good fix by a few metres, which is nothing beside a step of fifty.
_MIN_THRESHOLD_STEPS = 0.12
_SHORT_BRIDGE = 8
# Deeper than this in a run of bad fixes, agreement with the track would be chance.
_MAX_DEPTH = 5
# What a pilot can do that the fixes around do not announce, as a share of one step's length.
_AGILITY = 0.05
_NOISE_BLOCK = 256
_TRUSTED_LINKS = 4
# At the end of a track nothing shows whether a jump would have been undone.
_MAX_END_BURST = 30
_FAR_BURST_M = 150.0
# No aircraft is this many times faster than its own usual speed on one link.
_IMPOSSIBLE_SPEED = 4.0


@dataclass(frozen=True)
class Despiked:
    """Positions with spikes replaced (NaN where there is no bridge), and what was found.

    `steps` holds the first fix after each lasting jump. `size_m` is D4 / 6 of the recorded track.
    """

    easting: Floats
    northing: Floats
    spike: Flags
    steps: Ints
    size_m: Floats
    threshold_m: float
    noise_m: float


@dataclass(frozen=True)
class _Track:
    """One unbroken recording. Time is counted in usual sampling intervals."""

    clock: Floats
    points: Points
    threshold_m: Floats
    step_m: float
    max_burst: int

    def only(self, index: Ints | slice) -> "_Track":
        return _Track(self.clock[index], self.points[index], self.threshold_m[index], self.step_m, self.max_burst)

    def velocities(self, left: Ints) -> tuple[Points, Points]:
        """Velocity into and out of the link after each of these fixes."""
        before = velocity(self.clock, self.points, left - 2, left)
        after = velocity(self.clock, self.points, left + 1, left + 3)
        return np.where(np.isnan(before), after, before), np.where(np.isnan(after), before, after)

    def jumps(self, left: Ints) -> tuple[Points, Flags]:
        """The displacement on these links that the velocity leaves unexplained, and if it is past flying."""
        before, after = self.velocities(left)
        span, chord = self.clock[left + 1] - self.clock[left], self.points[left + 1] - self.points[left]
        jump = chord - (before + after) / 2 * span
        allowed = (
            self.threshold_m[left] * (0.9 + 0.15 * span)
            + 0.7 * np.abs(after - before) * span
            + _AGILITY * self.step_m * (span**2 - 1).clip(0) / 2
        )
        top_speed = np.fmax(np.fmax(np.abs(before), np.abs(after)), self.step_m) * _IMPOSSIBLE_SPEED
        too_far = np.abs(chord) > top_speed * span + self.threshold_m[left]
        return jump, (np.abs(jump) > allowed) | too_far


def _frozen(clock: Floats, points: Points, threshold_m: float, max_burst: int) -> Ints:
    """Fixes that a receiver repeated in flight, until it jumped to catch up."""
    starts, stops = runs(points[1:] == points[:-1])
    if not len(starts):
        return starts
    moved = np.abs(np.diff(points))
    usable = (starts >= 3) & (stops < len(moved)) & (stops - starts <= max_burst)
    starts, stops = starts[usable], stops[usable]
    speed = np.min([moved[starts - k] / (clock[starts - k + 1] - clock[starts - k]) for k in (1, 2, 3)], axis=0)
    flown_m = speed * (clock[stops + 1] - clock[starts])
    frozen = (moved[stops] > 1.5 * threshold_m) & (np.abs(moved[stops] - flown_m) < 0.5 * flown_m)
    return ranges(starts[frozen] + 1, stops[frozen] + 1)


def _cuts(track: _Track, size_m: Floats) -> Flags:
    """The links that do not go with their neighbours."""
    interval, moved = np.diff(track.clock), np.diff(track.points)
    rough = ~(size_m < 0.3 * track.threshold_m)  # a step shows at half its size, a burst at a third
    links = np.flatnonzero(rough[:-1] | rough[1:] | (interval > 1.5))
    window = (links - 3).clip(0, max(len(moved) - 7, 0))[:, None] + np.arange(7)
    nearby = moved.take(window, mode="wrap") / interval.take(window, mode="wrap")
    usual = np.sort(nearby.real, axis=1)[:, 3] + 1j * np.sort(nearby.imag, axis=1)[:, 3]
    cut = np.zeros(len(moved), bool)
    cut[links] = np.abs(moved[links] - usual * interval[links]) > 0.75 * track.threshold_m[links]
    return cut


def _trusted(cut: Flags) -> Flags:
    starts, stops = runs(~cut)
    trusted = np.zeros(len(cut) + 1, bool)
    if len(starts):
        long = stops - starts >= min(_TRUSTED_LINKS, (stops - starts).max())
        trusted[ranges(starts[long], stops[long] + 1)] = True
    return trusted


def _misfit_beyond(good: _Track, edge: Ints, inward: int, doubtful: _Track, alone: Floats, sharpest_m: float) -> Floats:
    """Distance from the track carried on past `edge`, in units of what is allowed.

    `alone` is the time from each doubtful fix to its neighbour on that side, in which nothing was seen.
    """
    speed = velocity(good.clock, good.points, edge + 2 * inward, edge)
    earlier = velocity(good.clock, good.points, edge + 4 * inward, edge + 2 * inward)
    time = doubtful.clock - good.clock[edge]
    ahead = np.abs(time)
    turning = np.nan_to_num(np.abs(speed - earlier)) / 4 * ahead.clip(max=2) * (ahead.clip(max=2) + 2)
    unseen = _AGILITY * good.step_m * (ahead.clip(max=alone) ** 2 - 1).clip(0)
    allowed = doubtful.threshold_m * (1 + 0.05 * ahead.clip(max=10)) + turning + unseen
    allowed = np.maximum(allowed, 1.5 * sharpest_m * (ahead <= 1.5 * alone))
    misfit = np.abs(doubtful.points - good.points[edge] - speed * time) / allowed
    return np.where(ahead > _MAX_DEPTH * alone.clip(1), np.inf, misfit)


def _sharpest_turn_m(track: _Track, trusted: Flags) -> float:
    """How far this aircraft, at this sampling, gets from a straight course in one step."""
    moved = np.diff(track.points) / np.diff(track.clock)
    flown = trusted[:-1] & trusted[1:] & (np.abs(moved) < 1.5 * track.step_m)
    bends = np.abs(np.diff(moved))[flown[:-1] & flown[1:]]
    return float(np.quantile(bends, 0.995, method="lower")) if len(bends) > 50 else 0.0


def _around(kept: Ints, places: Ints) -> Ints:
    """The kept fixes near some places: all that any test there looks at, and far fewer than the track has."""
    near = np.zeros(len(kept), bool)
    near[(np.searchsorted(kept, places)[:, None] + np.arange(-7, 7)).clip(0, len(kept) - 1)] = True
    return kept[near]


def _readmit(track: _Track, trusted: Flags, sharpest_m: float) -> Flags:
    """Add to the trusted fixes those that agree with them, the best of each gap first."""
    interval = np.r_[np.inf, np.diff(track.clock), np.inf]
    doubtful, every = np.flatnonzero(~trusted), np.flatnonzero(trusted)
    while len(doubtful):
        kept = _around(every, doubtful)
        good, fixes = track.only(kept), track.only(doubtful)
        since_last, until_next = interval[doubtful], interval[doubtful + 1]
        gap = np.searchsorted(kept, doubtful) - 1
        left = gap.clip(0, len(kept) - 2)
        bridged = (gap == left) & ~good.jumps(left)[1]
        before, after = good.velocities(left)
        since, until = fixes.clock - good.clock[left], good.clock[left + 1] - fixes.clock
        depth, usual = since * until / (since + until), np.minimum(since_last, until_next).clip(1)
        lever = np.minimum(depth, usual).clip(0)
        allowed = fixes.threshold_m + 0.7 * np.abs(after - before) * lever + 4 * _AGILITY * track.step_m * lever**2
        misfit = np.abs(fixes.points - bridge(good.clock, good.points, fixes.clock)) / allowed
        misfit[depth > _MAX_DEPTH * usual] = np.inf
        from_left = np.where(gap >= 0, _misfit_beyond(good, gap.clip(0), -1, fixes, since_last, sharpest_m), np.inf)
        edge = (gap + 1).clip(max=len(kept) - 1)
        from_right = np.where(gap + 1 < len(kept), _misfit_beyond(good, edge, 1, fixes, until_next, sharpest_m), np.inf)
        one_sided = np.where(bridged & (since + until <= _SHORT_BRIDGE), np.inf, np.fmin(from_left, from_right))
        misfit = np.fmin(np.where(bridged, misfit, np.inf), one_sided)
        best_first = np.lexsort((misfit, gap))
        best = best_first[np.diff(gap[best_first], prepend=-2) > 0]
        best = best[misfit[best] <= 1]
        trusted[doubtful[best]] = True
        every = np.insert(every, np.searchsorted(every, doubtful[best]), doubtful[best])
        doubtful = doubtful[np.isin(gap, gap[best]) & ~trusted[doubtful]]
    return trusted


def _bursts(track: _Track, kept: Ints, left: Ints) -> list[tuple[int, int]]:
    """Stretches (start, stop) that leave the track on one of the links `left`, and come back on another."""
    jump, lasting = track.only(kept).jumps(left)
    notable = np.abs(jump) > 0.75 * track.threshold_m[kept[left]]
    jump, lasting, left = jump[notable], lasting[notable], left[notable]
    starts, stops = kept[left] + 1, kept[left + 1]
    total = np.r_[0, np.cumsum(jump)]
    candidates: list[tuple[int, int, int]] = []
    for apart in range(1, min(len(left), 6)):
        first, last = np.arange(len(left) - apart), np.arange(apart, len(left))
        remainder = np.abs(total[last + 1] - total[first])
        smaller = np.minimum(np.abs(jump[first]), np.abs(jump[last]))
        length = stops[last] - starts[first]
        # The further off a stretch is, the surer that it is wrong: 100 km is a square letter, however long.
        is_short = length <= track.max_burst * np.where(smaller > _FAR_BURST_M, 1, 0.45)
        is_short |= (smaller > 50_000) & (length < len(track.clock) / 3)
        closes = (lasting[first] | lasting[last]) & (remainder < 0.6 * smaller) & is_short
        candidates += zip(length[closes], first[closes], last[closes], strict=True)
    found, used = [], np.zeros(len(left), bool)
    for _, out, back in sorted(candidates):
        if not (used[out] or used[back]):
            used[out : back + 1] = True
            found.append((int(starts[out]), int(stops[back])))
    loose = np.flatnonzero(lasting & ~used)
    is_gross = np.abs(jump) > 4 * track.threshold_m[starts]
    reach = np.minimum(np.where(is_gross, _MAX_END_BURST, 2 * _TRUSTED_LINKS), len(track.clock) // 3)
    found += [(0, stops[k]) for k in loose if starts[k] <= reach[k]]
    return found + [(starts[k], len(track.clock)) for k in loose if len(track.clock) - stops[k] <= reach[k]]


def _repair(track: _Track, size_m: Floats) -> tuple[Ints, Points, Ints]:
    """The spikes of one unbroken recording, their replacements, and the steps."""
    cut = _cuts(track, size_m)
    trusted = _trusted(cut)
    if not cut.any() or trusted.sum() < 3:
        return np.zeros(0, int), np.zeros(0, complex), np.zeros(0, int)
    trusted = _readmit(track, trusted, 0.0)
    cut_at = np.flatnonzero(cut)

    def trusted_near_cuts() -> tuple[Ints, Ints]:
        """Those fixes, and which of them are followed by a cut."""
        kept = _around(np.flatnonzero(trusted), cut_at)
        return kept, np.flatnonzero(np.diff(np.searchsorted(cut_at, kept)))

    kept, left = trusted_near_cuts()
    good, holes = track.only(kept), left[np.diff(kept)[left] > 1]
    is_open = good.jumps(holes)[1] | (np.diff(good.clock)[holes] > _SHORT_BRIDGE)
    if is_open.any() or not (trusted[0] and trusted[-1]):
        # Fixes that are judged from one side only may be the start of a turn.
        trusted = _readmit(track, trusted, _sharpest_turn_m(track, trusted))
    for start, stop in _bursts(track, *trusted_near_cuts()):
        trusted[start:stop] = False

    kept, left = trusted_near_cuts()
    good, spikes = track.only(kept), np.flatnonzero(~trusted)
    jump, lasting = good.jumps(left)
    before, after = good.velocities(left)
    span = good.clock[left + 1] - good.clock[left]
    doubt_m = np.abs(jump) / 2 + np.abs(after - before) * span / 16
    is_guess = (span > _SHORT_BRIDGE) & (doubt_m > 3 * np.maximum(good.threshold_m[left], track.step_m))
    piece = np.searchsorted(left[lasting], np.arange(len(kept)))
    replaced = bridge(good.clock, good.points, track.clock[spikes], piece)
    can_bridge = np.isin(np.searchsorted(kept, spikes) - 1, left[~lasting & ~is_guess & (span <= 2 * track.max_burst)])
    return spikes, np.where(can_bridge, replaced, np.nan), kept[left[lasting] + 1]


def _local_threshold(size_m: Floats, floor_m: float) -> Floats:
    """The threshold at each fix: raised where a stretch is noisier than the rest, as when RTK is lost."""
    blocks = len(size_m) // _NOISE_BLOCK
    if blocks < 2:
        return np.full(len(size_m), floor_m)
    edges = np.linspace(0, len(size_m) - _NOISE_BLOCK, 2 * blocks).astype(int)
    # Every fourth size is enough, since neighbouring ones share their fixes.
    sizes = np.nan_to_num(size_m[edges[:, None] + np.arange(0, _NOISE_BLOCK, 4)])
    middle = np.sort(sizes, axis=1)[:, _NOISE_BLOCK // 8]
    local = np.where(middle * 7 > 2 * floor_m, middle * 7, floor_m).clip(max=30 * floor_m)
    if local.max() == floor_m:
        return np.full(len(size_m), floor_m)
    widened = np.max([local, np.r_[local[0], local[:-1]], np.r_[local[1:], local[-1]]], axis=0)
    return np.interp(np.arange(len(size_m)), edges + _NOISE_BLOCK / 2, widened)


def despike(
    clock: ArrayLike,
    easting: ArrayLike,
    northing: ArrayLike,
    threshold_m: float | None = None,
    *,
    resolution_m: float = 0.0,
    breaks: ArrayLike = (),
    max_burst: int = 100,
) -> Despiked:
    """Flag the fixes that are more than `threshold_m` off the track, and bridge them.

    Parameters
    ----------
    clock
        Strictly rising fiducials or times.
    easting, northing
        Metres in one plane. NaN is a spike.
    threshold_m
        The smallest spike. By default it follows the track's own noise.
    resolution_m
        The unit that positions were rounded to, if known.
    breaks
        Indices of fixes that are known not to continue from the one before, such as navigator resets.
    max_burst
        The most fixes in a row that can be bad; 45% of it where they are under 150 m off. A longer
        excursion counts as two steps.

    Returns
    -------
    Despiked
        The track with its spikes replaced, and what was found.

    Examples
    --------
    >>> northing = np.zeros(20)
    >>> northing[7] = 500
    >>> found = despike(np.arange(20), 30 * np.arange(20), northing)
    >>> np.flatnonzero(found.spike).tolist(), float(found.northing[7])
    ([7], 0.0)
    """
    time, points = arguments.track(clock, easting, northing)
    threshold_m = None if threshold_m is None else arguments.number("threshold_m", threshold_m, above=0)
    resolution_m = arguments.number("resolution_m", resolution_m, 0)
    breaks, max_burst = arguments.indices("breaks", breaks, len(time)), int(arguments.number("max_burst", max_burst, 0))
    time = (time - time[:1]) / typical(np.diff(time), 1.0)
    spike = ~np.isfinite(points)
    known = ~spike if spike.any() else slice(None)
    size_m = np.full(len(points), np.nan)
    size_m[known] = spike_size(time[known], points[known])
    step_m = typical(np.abs(np.diff(points)) / np.diff(time))
    noise = max(noise_m(size_m, points), resolution_m / 12**0.5)
    if threshold_m is None:
        threshold_m = max(_NOISE_FACTOR * noise, _MIN_THRESHOLD_STEPS * step_m, _MIN_THRESHOLD_M)
        if np.count_nonzero(np.diff(time) > 2.5) > len(time) / 5:
            # A logger that records only when something changes puts its fixes just where the track bends.
            threshold_m = max(threshold_m, float(np.nanquantile(np.abs(np.diff(points)), 0.9)))
        limits = _local_threshold(size_m, threshold_m)
    else:
        limits = np.full(len(points), float(threshold_m))

    spike[_frozen(time, points, threshold_m, max_burst)] = True
    # A fix with no position stands in as a very wild one, and is bridged like any other.
    wild = 1e8 * np.exp(1j * np.arange(len(points))[spike] ** 2.0)
    track = _Track(time, points.copy(), limits, step_m, max_burst)
    track.points[spike] = wild
    steps = [np.zeros(0, int)]
    for start, stop in pairwise(np.unique(np.r_[0, np.asarray(breaks, int), len(points)])):
        if stop - start >= 5:
            size = size_m[start:stop].copy()
            size[:2] = size[-2:] = np.nan
            size[(np.flatnonzero(spike[start:stop])[:, None] + [-1, 0, 1]).clip(0, len(size) - 1)] = np.nan
            spikes, replaced, lasting = _repair(track.only(slice(start, stop)), size)
            spike[start + spikes], points[start + spikes] = True, replaced
            steps.append(start + lasting)
    points[spike] = np.where(np.abs(points[spike]) < 5e7, points[spike], complex(np.nan, np.nan))
    return Despiked(points.real, points.imag, spike, np.concatenate(steps), size_m, threshold_m, noise)
