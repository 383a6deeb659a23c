"""Find the files that a config names."""

import glob
import re
from collections.abc import Sequence
from pathlib import Path

from flightpath._utils.unpacking import plain_name
from flightpath.config.schema import Config
from flightpath.errors import ConfigError
from flightpath.readers.companions import COMPANIONS
from flightpath.writers.folder import is_our_output


def side_files(config: Config) -> list[Path]:
    named = [config.checkpoints, *config.planned_lines, config.line_table, config.transform.grid_file]
    named += [config.terrain, config.qc.drape.surface, *dict.fromkeys(waiver.area for waiver in config.waivers)]
    return [Path(name) for name in [*named, *config.map.backgrounds] if name]


def _natural(path: str) -> list[str | int]:
    """So that flight 2 comes before flight 10."""
    return [int(part) if k % 2 else part for k, part in enumerate(re.split(r"([0-9]{1,18})", path.lower()))]


def expand(pattern: str) -> list[Path]:
    """The files that a path or a pattern names, in any letter case, in natural order."""
    if Path(pattern).is_file():
        return [Path(pattern)]
    # Brackets in the names of the folders above are no pattern.
    root = next(parent for parent in [*Path(pattern).parents, Path()] if parent.is_dir())
    rest = Path(pattern).relative_to(root).as_posix()
    any_case = rest if "[" in rest else re.sub(r"[a-zA-Z]", lambda m: f"[{m[0].lower()}{m[0].upper()}]", rest)
    found = sorted(glob.glob(any_case, root_dir=root, recursive=True), key=_natural)  # noqa: PTH207
    return [root / name for name in found if (root / name).is_file()]


def _matching(key: str, patterns: list[str], others: list[Path], spare: Sequence[Path] = ()) -> list[Path]:
    """A wildcard passes over `others` and our own results, and over the `spare` files if it finds any besides."""
    skipped, spared = {path.resolve() for path in others}, {path.resolve() for path in spare}
    found: dict[Path, Path] = {}
    for pattern in patterns:
        paths = expand(pattern)
        if not Path(pattern).is_file():
            paths = [path for path in paths if path.resolve() not in skipped and not is_our_output(path)]
            paths = [path for path in paths if path.resolve() not in spared] or paths
        if not paths:
            hint = "; it is a folder, so add /*" if Path(pattern).is_dir() else ""
            raise ConfigError(f"{key}.files: no {'flight ' * (key == 'input')}file matches {pattern}{hint}")
        found |= {path.resolve(): path for path in paths if path.resolve() not in found}
    data = [path for path in found.values() if Path(plain_name(path.name)).suffix.lower() not in COMPANIONS]
    return data or [twin for path in found.values() for twin in expand(str(path.with_suffix(".dat"))) or [path]]


def find_files(config: Config, config_file: Path | None) -> list[Path]:
    """The flight files. A wildcard passes over the survey's other files, and over our own results."""
    readings = [path for sensor in config.sensors.values() for pattern in sensor.files for path in expand(pattern)]
    return _matching("input", config.input.files, [*side_files(config), *filter(None, [config_file])], readings)


def find_sensor_files(config: Config, config_file: Path | None, flights: list[Path]) -> dict[str, list[Path]]:
    """Each sensor's files. One file may hold both a flight and its readings."""
    others = [*side_files(config), *filter(None, [config_file])]
    return {name: _matching(f"sensors.{name}", one.files, others, flights) for name, one in config.sensors.items()}
