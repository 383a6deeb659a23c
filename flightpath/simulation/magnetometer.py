"""A simulated magnetometer in a towed bird."""

import numpy as np

from flightpath._utils.arrays import Floats, Points, unit

LAG_S = 0.4
BEHIND_M = 30.0
_FIELD_NT = 48_400.0
_ANOMALY_NT = 180.0
_DEPTH_M = 350.0


def bird(track: Points, seconds: Floats) -> Points:
    """Where the readings with these stamps were taken. The track has a point for each second from 0."""
    clock = np.arange(len(track))
    antenna, velocity = (np.interp(seconds - LAG_S, clock, values) for values in (track, np.gradient(track)))
    return antenna - BEHIND_M * unit(velocity)


def field_nt(points: Points, body: complex) -> Floats:
    """Over one buried pole."""
    return _FIELD_NT + _ANOMALY_NT * (1 + (np.abs(points - body) / _DEPTH_M) ** 2) ** -1.5


def table_text(track: Points, first_fiducial: int, body: complex) -> str:
    """Two readings to a fiducial."""
    seconds = np.arange(1, len(track) - 1, 0.5)
    rows = zip((first_fiducial + seconds).tolist(), field_nt(bird(track, seconds), body).tolist(), strict=True)
    return "fiducial,simulated_mag_nt\n" + "".join(f"{fiducial:.1f},{value:.2f}\n" for fiducial, value in rows)
