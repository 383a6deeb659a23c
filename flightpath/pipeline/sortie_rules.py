"""What a layout and a run's reflights both need for their sorties: the terrain, and the scale of the grid."""

from collections.abc import Sequence

import numpy as np

from flightpath._utils.arrays import Points, sample
from flightpath.errors import InputError
from flightpath.readers.surfaces import Surface, open_surface
from flightpath.survey.frame import Frame


def open_terrain(patterns: Sequence[str], frame: Frame, is_mission: bool) -> Surface:
    """Feet that were read as metres would take a mission three times too deep into a valley."""
    terrain = open_surface(patterns, frame, "terrain")
    if is_mission and terrain.warnings:
        raise InputError(f"no mission is written over heights whose unit is in doubt. {terrain.warnings[0]}")
    if is_mission and (pictures := [tile.path.name for tile in terrain.tiles if tile.is_picture]):
        raise InputError(f"{pictures[0]}: has values from 0 to 255, like a picture or a hillshade; give the heights")
    return terrain


def ground_factor(frame: Frame, paths: Sequence[Points]) -> float:
    """The most metres on the ground that a metre of the grid has along these paths, so that no sortie is too long."""
    if not paths:
        return 1.0
    points = sample(np.concatenate(paths), 200)
    return float(np.nanmax([frame.on_ground(points, points + step)[0] for step in (100, 100j)]))
