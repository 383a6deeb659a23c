"""A simulated magnetometer in a towed bird, and the field that it measures."""

import numpy as np

from flightpath._utils.arrays import Floats, Points, unit

LAG_S = 0.4
BEHIND_M = 30.0
FIELD_NT = 48_400.0
_ANOMALY_NT = 180.0
_DEPTH_M = 350.0
_DRIFT_NT_S = -0.004
_PULSATION_NT = 2.5
_PULSATION_PERIOD_S = 15.0


def bird(track: Points, seconds: Floats) -> Points:
    """Where the readings with these stamps were taken. The track has a point for each second from 0."""
    clock = np.arange(len(track))
    antenna, velocity = (np.interp(seconds - LAG_S, clock, values) for values in (track, np.gradient(track)))
    return antenna - BEHIND_M * unit(velocity)


def field_nt(points: Points, body: complex) -> Floats:
    """Over one buried pole."""
    return FIELD_NT + _ANOMALY_NT * (1 + (np.abs(points - body) / _DEPTH_M) ** 2) ** -1.5


def variation_nt(seconds: Floats, pulsating_s: Floats) -> Floats:
    """A slow drift, and a pulsation from the first to the last of `pulsating_s`, if there are any."""
    drift_nt = _DRIFT_NT_S * seconds
    if not len(pulsating_s):
        return drift_nt
    envelope = np.sin(np.interp(seconds, pulsating_s[[0, -1]], [0, np.pi])) ** 2
    return drift_nt + _PULSATION_NT * envelope * np.sin(
        2 * np.pi * (seconds - pulsating_s.mean()) / _PULSATION_PERIOD_S
    )


def table_text(track: Points, first_fiducial: int, body: complex) -> str:
    """Two readings to a fiducial."""
    seconds = np.arange(1, len(track) - 1, 0.5)
    rows = zip((first_fiducial + seconds).tolist(), field_nt(bird(track, seconds), body).tolist(), strict=True)
    return "fiducial,simulated_mag_nt\n" + "".join(f"{fiducial:.1f},{value:.2f}\n" for fiducial, value in rows)
