"""Choose a survey's grid and datum operations, and place its side tables in that grid."""

from pathlib import Path

import numpy as np

from flightpath.config.schema import Config
from flightpath.errors import ConfigError, GeodesyError
from flightpath.geodesy.conversion import middle_place
from flightpath.geodesy.systems import System, default_grid, has_plain_axes, system
from flightpath.readers.side_tables.placement import Placement
from flightpath.survey.frame import Frame
from flightpath.survey.model import Intake, Survey

_SCALE_TOLERANCE = 0.005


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


def choose_frame(config: Config, intake: Intake) -> Frame:
    latitude, longitude = (np.concatenate([flight.sample[k] for flight in intake.flights]) for k in (0, 1))
    place, settings = middle_place(latitude, longitude), config.transform
    grid = system(config.grid or default_grid(*place, intake.flights[0].system.datum), settings.series)
    frame = Frame(grid, place, settings.operation, Path(settings.grid_file) if settings.grid_file else None)
    for position, flight in enumerate(intake.flights):
        frame.operation(flight.system.datum, insist=position == 0)

    where = f"the survey, at latitude {place[0]:.2f}° and longitude {place[1]:.2f}°,"
    if grid.covers(latitude, longitude).mean() < 0.97:
        advice = f"{default_grid(*place, grid.datum)} would suit it"
        intake.warnings.append(f"{where} lies outside the area of {grid.name}, or partly so; {advice}")
    elif abs((scale := float(grid.factors(*place)[1])) - 1) > _SCALE_TOLERANCE:
        intake.warnings.append(
            f"a metre of {grid.name} is {1 / scale:.3f} m on the ground here; plans are true to the grid"
        )
    source = intake.flights[0].system
    if source.is_grid and source is not grid and not source.covers(latitude, longitude, margin_deg=1.5).any():
        intake.warnings.append(
            f"{where} lies outside the area of input.crs {source.name}; check that it is the right one"
        )
    return frame


def placement(survey: Survey) -> Placement:
    config, frame = survey.config, survey.frame
    track = np.concatenate([frame.to_grid(flight.system, *flight.sample) for flight in survey.flights])
    track = track[np.isfinite(track)]
    given = system(config.input.crs, config.transform.series) if config.input.crs else None
    return Placement(
        grid=frame.grid,
        degrees=system(config.latlon_crs),
        references=given if given and not given.is_grid else None,
        lettering=config.input.mgrs.lettering,
        digits=config.input.mgrs.digits,
        to_grid=frame.to_grid,
        track=track[:: len(track) // 2000 + 1] if len(track) else np.zeros(1, complex),
        notes=survey.warnings,
    )
