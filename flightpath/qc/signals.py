"""Quantities that are computed from the readings of a channel or a base station, at their own sampling rate."""

import numpy as np

from flightpath._utils.arrays import Floats, equal_runs, typical

# Two readings that are more than this many usual intervals apart have a gap between them.
GAP_INTERVALS = 1.5
# The envelope of the noise reaches this far to either side,
_ENVELOPE_S = 0.5
# or this many readings if that is more.
_ENVELOPE_READINGS = 2
# A base record may lose a reading or two, and still be known in between.
BASE_GAP_INTERVALS = 3.5


def is_held(values: Floats) -> bool:
    """Whether a slow instrument is logged at a faster rate, so that all values repeat about equally often."""
    starts, stops = equal_runs(values)
    least, usual = np.quantile(stops - starts, [0.1, 0.5]) if len(values) else (0, 0)
    return bool(least >= max(2, usual - 1))


def noise_envelope(seconds: Floats, values: Floats, interval_s: float) -> Floats:
    """The largest absolute fourth difference near each reading, divided by 16; NaN where there is none.

    The readings are in order of time. No difference is taken across a gap, or a value that is NaN.

    >>> spike = np.array([0, 0, 0, 0, 16.0, 0, 0, 0, 0, 0, 0, 0])
    >>> noise_envelope(np.arange(12.0), spike, 1).tolist()
    [1.0, 4.0, 6.0, 6.0, 6.0, 6.0, 6.0, 4.0, 1.0, 0.0, 0.0, 0.0]
    """
    from scipy.ndimage import maximum_filter1d

    reach = max(_ENVELOPE_READINGS, int(_ENVELOPE_S / interval_s + 0.01))
    # Each gap gets empty places, so that neither the difference nor the envelope reaches across it.
    steps = np.diff(seconds, prepend=seconds[:1]) / interval_s
    places = np.cumsum(np.where(steps > GAP_INTERVALS, np.rint(steps).clip(2, reach + 1), 1)).astype(int) + 1
    spaced = np.full(places[-1] + 3 if len(places) else 4, np.nan)
    spaced[places] = values
    size = np.pad(np.nan_to_num(np.abs(np.diff(spaced, 4)) / 16, nan=-1.0), 2, constant_values=-1.0)
    envelope = maximum_filter1d(size, 2 * reach + 1, mode="constant", cval=-1.0)[places]
    return np.where((envelope < 0) | np.isnan(values), np.nan, envelope)


def base_at(seconds: Floats, values: Floats, moments: Floats, interval_s: float) -> Floats:
    """The base station's value, interpolated at the `moments`; NaN outside its record and in its gaps."""
    after = np.searchsorted(seconds, moments).clip(1, len(seconds) - 1)
    is_gap = seconds[after] - seconds[after - 1] > BASE_GAP_INTERVALS * interval_s
    is_gap &= (moments != seconds[after]) & (moments != seconds[after - 1])
    return np.where(is_gap, np.nan, np.interp(moments, seconds, values, left=np.nan, right=np.nan))


def chord_departure(seconds: Floats, field_nt: Floats, chord_s: float) -> Floats:
    """The largest departure of each reading from the chords that span it; NaN if no chord spans it.

    A chord begins at a reading, and ends `chord_s` later. The readings are in order of time, and none is NaN.

    >>> chord_departure(np.arange(5.0), np.array([0, 1, 5.0, 3, 4]), 2).tolist()
    [0.0, 1.5, 3.0, 1.5, 0.0]
    """
    count = len(seconds)
    if count < 2:
        return np.full(count, np.nan)
    slope = (base_at(seconds, field_nt, seconds + chord_s, typical(np.diff(seconds))) - field_nt) / chord_s
    departure = np.where(np.isnan(slope), np.nan, 0.0)
    for ahead in range(1, count):
        elapsed = seconds[ahead:] - seconds[:-ahead]
        is_spanned = elapsed <= chord_s + 1e-6
        if not is_spanned.any():
            break
        off_chord = np.abs(field_nt[ahead:] - field_nt[:-ahead] - slope[:-ahead] * elapsed)
        np.fmax(departure[ahead:], off_chord, out=departure[ahead:], where=is_spanned)
    return departure
