"""Bring one despiked flight closer to the truth, with whatever its config offers."""

import numpy as np
import pandas as pd

from flightpath.config.schema import Config
from flightpath.pipeline.apply_checkpoints import Applied, apply_checkpoints
from flightpath.pipeline.despike import Cleaned
from flightpath.readers.side_tables.checkpoints import Checkpoints


def refine(
    config: Config,
    flight: str,
    track: dict[str, np.ndarray],
    clean: Cleaned,
    breaks: np.ndarray,
    control: tuple[Checkpoints, pd.DataFrame] | None,
) -> Applied:
    """`breaks` are the seams and resets. `control` is the survey's checkpoints, and the flight's own on its clock."""
    if control is None:
        return Applied({}, None, [])
    jumps = np.union1d(clean.steps, clean.slips)  # a reset can throw the track along its own course too
    return apply_checkpoints(flight, track, *control, config.drift, jumps, clean.noise_m)
