"""Bring one despiked flight closer to the truth, with whatever its config offers."""

from dataclasses import replace

import numpy as np
import pandas as pd

from flightpath._utils.arrays import as_points
from flightpath.config.schema import Config
from flightpath.pipeline.apply_checkpoints import Applied, apply_checkpoints
from flightpath.pipeline.despike import Cleaned
from flightpath.readers.side_tables.checkpoints import Checkpoints
from flightpath.stages import smooth
from flightpath.stages.spikes.bridging import Status


def refine(
    config: Config,
    flight: str,
    track: dict[str, np.ndarray],
    clean: Cleaned,
    control: tuple[Checkpoints, pd.DataFrame] | None,
) -> Applied:
    """`control` is the survey's checkpoints, and the flight's own on its clock."""
    jumps = np.union1d(clean.steps, clean.slips)  # a reset can throw the track along its own course too
    smoothed = {}
    noise_m = np.asarray(clean.noise_m)
    # Smoothing comes first, so that checkpoints are compared with the track and not with its rounding.
    if config.smooth:
        points = track["point"]
        is_bridged = track["status"] != Status.OK
        breaks = np.union1d(clean.breaks, jumps)
        found = smooth(track["pace"], points.real, points.imag, breaks=breaks, bridged=is_bridged)
        smoothed = {"point": as_points(found.easting, found.northing), "error_m": found.error_m}
        noise_m = found.noise_m
    if control is None:
        return Applied(smoothed, None, [])
    drift = apply_checkpoints(flight, track | smoothed, *control, config.drift, jumps, noise_m)
    return replace(drift, columns=smoothed | drift.columns)
