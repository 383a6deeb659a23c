"""Find the files that a config names."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from flightpath._utils.file_names import expand
from flightpath._utils.unpacking import plain_name
from flightpath.config.schema import Config
from flightpath.errors import ConfigError
from flightpath.readers.companions import COMPANIONS
from flightpath.readers.missions.model import NAMES_SUFFIX
from flightpath.writers.folder import is_our_output

# What operating systems and spreadsheets leave in a folder, in small letters.
_LITTER = re.compile(r"desktop\.ini|thumbs\.db|~\$.*")
# RTKLIB writes the camera's time marks beside the solution, in the same format.
_EVENTS = "_events.pos"


def side_files(config: Config) -> list[Path]:
    named = [config.checkpoints, *config.planned_lines, config.line_table, config.transform.grid_file]
    named += dict.fromkeys(waiver.area for waiver in config.waivers)
    named += dict.fromkeys(zone.area for zone in config.qc.zones)
    named += [config.decisions] if isinstance(config.decisions, str) else []
    tiles = [path for pattern in [*config.terrain, *config.qc.drape.surface] for path in expand(pattern)]
    return [*(Path(name) for name in named if name), *tiles, *map(Path, config.map.backgrounds)]


def _is_litter(path: Path) -> bool:
    return bool(_LITTER.fullmatch(path.name.lower())) or path.suffix == NAMES_SUFFIX or is_our_output(path)


def _matching(key: str, patterns: list[str], others: list[Path], spare: Sequence[Path] = ()) -> list[Path]:
    """A wildcard passes over `others` and litter; and over events and `spare` files, if it finds any besides."""
    skipped = {path.resolve() for path in others}
    spared = {path.resolve() for path in spare}
    found: dict[Path, Path] = {}
    for pattern in patterns:
        paths = expand(pattern)
        if not Path(pattern).is_file():
            paths = [path for path in paths if path.resolve() not in skipped and not _is_litter(path)]
            paths = [path for path in paths if not plain_name(path.name).lower().endswith(_EVENTS)] or paths
            paths = [path for path in paths if path.resolve() not in spared] or paths
        if not paths:
            hint = "; it is a folder, so add /*" if Path(pattern).is_dir() else ""
            wanted = "flight file" if key == "input" else "file"
            raise ConfigError(f"{key}.files: no {wanted} matches {pattern}{hint}")
        found |= {path.resolve(): path for path in paths if path.resolve() not in found}
    data = [path for path in found.values() if Path(plain_name(path.name)).suffix.lower() not in COMPANIONS]
    return data or [twin for path in found.values() for twin in expand(str(path.with_suffix(".dat"))) or [path]]


def find_files(config: Config, config_file: Path | None) -> list[Path]:
    """The flight files. A wildcard passes over the survey's other files, and over our own results."""
    instruments = [*config.sensors.values(), *filter(None, [config.qc.diurnal])]
    readings = [path for instrument in instruments for pattern in instrument.files for path in expand(pattern)]
    return _matching("input", config.input.files, [*side_files(config), *filter(None, [config_file])], readings)


class ReadingPaths(NamedTuple):
    """The files of each sensor by its name, and those of the base station."""

    sensors: Mapping[str, list[Path]] = {}
    base: Sequence[Path] = ()

    @property
    def every(self) -> list[Path]:
        return [*(path for paths in self.sensors.values() for path in paths), *self.base]


def find_reading_files(config: Config, config_file: Path | None, flights: list[Path]) -> ReadingPaths:
    """One file may hold both a flight and its readings."""
    others = [*side_files(config), *filter(None, [config_file])]
    sensors = {name: _matching(f"sensors.{name}", one.files, others, flights) for name, one in config.sensors.items()}
    diurnal = config.qc.diurnal
    return ReadingPaths(sensors, _matching("qc.diurnal", diurnal.files, others, flights) if diurnal else [])
