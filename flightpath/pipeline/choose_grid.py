"""Choose a survey's grid and datum operations."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from flightpath._utils.arrays import Floats, centre_of
from flightpath.config.schema import Config
from flightpath.errors import ConfigError, FlightpathWarning, GeodesyError
from flightpath.geodesy.conversion import middle_place
from flightpath.geodesy.datums import Place
from flightpath.geodesy.systems import System, default_grid, has_plain_axes, system
from flightpath.survey.frame import Frame
from flightpath.survey.model import Delivery, Recording

_SCALE_TOLERANCE = 0.005
_FAR_FLIGHT_M = 100_000


def named_system(name: str, key: str, config: Config) -> System:
    try:
        return system(name, config.transform.series)
    except GeodesyError as error:
        raise ConfigError(f"{key}: {error}") from error


def check_systems(config: Config) -> None:
    """Refuse a misspelt system before any file is read."""
    if config.input.crs:
        named_system(config.input.crs, "input.crs", config)
    if named_system(config.latlon_crs, "latlon_crs", config).is_grid:
        raise ConfigError(f"latlon_crs: {config.latlon_crs} is a map grid; name a datum such as WGS84 or MGI")
    grid = named_system(config.grid, "grid", config) if config.grid else None
    if grid and not (grid.is_grid and has_plain_axes(grid.crs)):
        raise ConfigError(f"grid: {config.grid} is not a map grid in metres that count east and north")


def is_true_to_scale(grid: System, place: Place) -> bool:
    return not abs(float(grid.factors(*place)[1]) - 1) > _SCALE_TOLERANCE


def doubts_about(frame: Frame, source: System, latitude: Floats, longitude: Floats) -> Iterator[FlightpathWarning]:
    """Whether the grid, and the system that the positions came in, suit the place."""
    grid = frame.grid
    place = frame.place
    outside = f"the survey, at latitude {place[0]:.2f}° and longitude {place[1]:.2f}°, lies outside the area of"
    if grid.covers(latitude, longitude).mean() < 0.97:
        better = default_grid(*place, grid.datum)
        advice = "a grid for a wider area" if system(better).crs == grid.crs else better
        yield FlightpathWarning("outside-grid", f"{outside} {grid.name}, or partly so; {advice} would suit it")
    elif not is_true_to_scale(grid, place):
        scale = float(grid.factors(*place)[1])
        text = f"a metre of {grid.name} is {1 / scale:.3f} m on the ground here; the plan's scale is that of the grid"
        yield FlightpathWarning("grid-scale", text)
    if source.is_grid and source is not grid and not source.covers(latitude, longitude, margin_deg=1.5).any():
        yield FlightpathWarning("outside-crs", f"{outside} input.crs {source.name}; check that it is the right one")


def _far_flights(frame: Frame, recordings: list[Recording]) -> Iterator[FlightpathWarning]:
    """A flight far from all others is of another survey, or on another grid."""
    some = {}
    for recording in recordings:
        points = frame.to_grid(recording.system, *recording.sample)
        if np.isfinite(points).any():
            some[recording.title] = points
    if len(some) < 2:
        return
    centres = np.array([centre_of(points) for points in some.values()])
    radii_m = np.array([np.nanquantile(np.abs(points - centre_of(points)), 0.9) for points in some.values()])
    for k, name in enumerate(some):
        apart_m = np.delete(np.abs(centres - centres[k]) - radii_m - radii_m[k], k).min()
        # Of just two flights, only the second is named.
        if apart_m > _FAR_FLIGHT_M and (k > 0 or len(some) > 2):
            text = f"{name}: is {apart_m / 1000:,.0f} km from the other flights; check that it belongs to this survey"
            yield FlightpathWarning("flight-far", text)


def choose_grid(config: Config, delivery: Delivery) -> tuple[Frame, list[FlightpathWarning]]:
    recordings = delivery.recordings
    settings = config.transform
    latitude = np.concatenate([recording.sample[0] for recording in recordings])
    longitude = np.concatenate([recording.sample[1] for recording in recordings])
    place = middle_place(latitude, longitude)
    grid = system(config.grid or default_grid(*place, recordings[0].system.datum), settings.series)
    frame = Frame(grid, place, settings.operation, Path(settings.grid_file) if settings.grid_file else None)
    for position, recording in enumerate(recordings):
        frame.operation(recording.system.datum, insist=position == 0)
    return frame, [*doubts_about(frame, recordings[0].system, latitude, longitude), *_far_flights(frame, recordings)]
