"""The size of the smallest spike, from the track's own noise and pace."""

import numpy as np

from flightpath._utils.arrays import Floats, Ints, Points, centre_of, sample
from flightpath.stages.spikes.track import turn_share

# The fourth difference of noise alone is Rayleigh distributed, and passes this less than once in 10¹⁴ fixes.
# The margin is for real receivers, whose errors have far longer tails.
_NOISES = 11.5
# A spike is at least this share of a link. A change of satellites moves a good fix by some metres, which is
# nothing beside a link of fifty.
_LEAST_LINK_SHARE = 0.3
# The share rises to this where fixes are so far apart that the aircraft can swerve and come back between them.
_MOST_LINK_SHARE = 0.7
# A smaller spike would not be visible on the printed plan.
_LEAST_M = 0.5
# The position of a parked receiver wanders by up to this distance.
_PARKED_M = 10.0
# The noise of a stretch is judged over this many fixes: more than twice the longest usual burst.
_STRETCH = 256
# The threshold in medians of the fourth difference, which for Rayleigh noise is the same as `_NOISES`.
_MEDIANS = 7.0
# A size of this many thresholds is no noise, so a stretch full of spikes does not pass for a noisy one.
_GROSS = 10


def automatic_m(points: Points, noise_m: float, link_m: float) -> float:
    """The default size of the smallest spike. `points` are the fixes at which the aircraft is under way."""
    sampled_points = sample(points)
    if not len(sampled_points) or np.quantile(np.abs(sampled_points - centre_of(sampled_points)), 0.9) < _PARKED_M:
        return max(_NOISES * noise_m, _PARKED_M)
    share = min(max(turn_share(link_m), _LEAST_LINK_SHARE), _MOST_LINK_SHARE)
    return max(_NOISES * noise_m, float(share) * link_m, _LEAST_M)


def along_the_track(size_m: Floats, usual_m: float) -> Floats:
    """The threshold at each fix: raised where a stretch is twice as noisy as the rest, as when RTK is lost."""
    count = len(size_m)
    stretches = count // _STRETCH
    if stretches < 2:
        return np.broadcast_to(usual_m, count)
    starts: Ints = np.linspace(0, count - _STRETCH, 2 * stretches).astype(int)
    # Every fourth size is enough, since neighbouring ones share their fixes.
    sizes = np.nan_to_num(size_m[starts[:, None] + np.arange(0, _STRETCH, 4)])
    sizes[sizes > _GROSS * usual_m] = 0
    local_m = _MEDIANS * np.sort(sizes, axis=1)[:, _STRETCH // 8]
    if local_m.max() <= 2 * usual_m:
        return np.broadcast_to(usual_m, count)
    local_m = np.where(local_m > 2 * usual_m, local_m, usual_m)
    widened = np.max([local_m, np.r_[local_m[0], local_m[:-1]], np.r_[local_m[1:], local_m[-1]]], axis=0)
    return np.interp(np.arange(count), starts + _STRETCH / 2, widened)
