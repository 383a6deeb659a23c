"""Find and replace spikes: places where the aircraft cannot have been. docs/methods.md states the model.

`search` lets the fourth difference say where to look. There `bursts` finds the runs of fixes between two jumps,
`detours` the single and the short spikes, and `jumps` the steps that last. `bridging` replaces the spikes.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from flightpath._utils import arguments
from flightpath._utils.arrays import Flags, Floats, Ints
from flightpath.stages.repeats import find_repeats
from flightpath.stages.spikes.bridging import Status, bridged
from flightpath.stages.spikes.search import search


@dataclass(frozen=True)
class Despiked:
    """What `despike` found. Arrays have one value for each record, unless they hold indices.

    Attributes
    ----------
    easting, northing
        Metres, with spikes replaced; NaN where there is no bridge.
    spike
        Whether the position was found wrong, missing or frozen.
    steps
        The index of the first fix after each lasting jump off the track.
    size_m
        The fourth difference of the recorded track, divided by 6: the size of the spike that would cause it.
    threshold_m, noise_m
        The smallest spike that was looked for, and the scatter of one coordinate.
    slips
        The index of the first fix after each jump along the track, where records are missing or the clock slipped.
    held
        Whether the record only repeated the last fix of a slower receiver, and was interpolated.
    """

    easting: Floats
    northing: Floats
    spike: Flags
    steps: Ints
    size_m: Floats
    threshold_m: float
    noise_m: float
    slips: Ints
    held: Flags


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
    """Flag the fixes that leave every flyable track by more than `threshold_m` and come back, and bridge them.

    Parameters
    ----------
    clock
        Strictly rising fiducials or times.
    easting, northing
        Metres in one plane. NaN is a spike.
    threshold_m
        The smallest spike. By default it follows the track's own noise and sampling.
    resolution_m
        The unit that positions were rounded to, if known.
    breaks
        Indices of fixes that are known not to continue from the one before, such as navigator resets.
    max_burst
        The most fixes in a row that can be bad. A longer excursion counts as two steps.

    Returns
    -------
    Despiked
        The track with its spikes replaced, and what was found.

    Examples
    --------
    >>> northing = np.zeros(20)
    >>> northing[7] = 500
    >>> despiked = despike(np.arange(20), 30 * np.arange(20), northing)
    >>> np.flatnonzero(despiked.spike).tolist(), float(despiked.northing[7])
    ([7], 0.0)
    """
    time, raw = arguments.track(clock, easting, northing)
    threshold_m = None if threshold_m is None else arguments.number("threshold_m", threshold_m, above=0)
    resolution_m = arguments.number("resolution_m", resolution_m, 0)
    breaks = arguments.indices("breaks", breaks, len(time))
    max_burst = int(arguments.number("max_burst", max_burst, 0))

    repeats = find_repeats(time, raw, resolution_m)
    missing = ~np.isfinite(raw) | repeats.frozen
    fixes = np.flatnonzero(~missing & ~repeats.held)
    spike_search = search(
        time[fixes], raw[fixes], np.searchsorted(breaks, fixes, "right"), threshold_m, resolution_m, max_burst
    )
    points, status = bridged(time, raw, fixes, spike_search, as_spikes=missing)
    size_m = np.full(len(raw), np.nan)
    size_m[fixes] = spike_search.size_m
    return Despiked(
        points.real, points.imag, status == Status.SPIKE, fixes[spike_search.steps], size_m,
        spike_search.threshold_m, spike_search.noise_m, fixes[spike_search.slips], repeats.held,
    )  # fmt: skip
