"""Find a survey's files, read them, and sort their records into flights."""

import glob
import os
import re
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from flightpath._utils.arrays import sample
from flightpath._utils.decoding import plain_name
from flightpath._utils.workers import Workers
from flightpath.config.schema import Config
from flightpath.errors import ConfigError, InputError
from flightpath.readers.meaning.records import Records
from flightpath.readers.options import Options
from flightpath.readers.recognise import COMPANIONS, read_file
from flightpath.survey import columns
from flightpath.survey.model import Flight, Intake, Part
from flightpath.survey.store import Store
from flightpath.writers.folder import is_our_output, sha256_of


def side_files(config: Config) -> list[Path]:
    named = [config.checkpoints, config.planned_lines, config.line_table, config.transform.grid_file]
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


def find_files(config: Config, config_file: Path | None) -> list[Path]:
    """The flight files. A wildcard passes over the survey's other files, and over our own results."""
    others = {path.resolve() for path in [*side_files(config), *filter(None, [config_file])]}
    found: dict[Path, Path] = {}
    for pattern in config.input.files:
        paths = expand(pattern)
        if not Path(pattern).is_file():
            paths = [path for path in paths if path.resolve() not in others and not is_our_output(path)]
        if not paths:
            hint = "; it is a folder, so add /*" if Path(pattern).is_dir() else ""
            raise ConfigError(f"input.files: no flight file matches {pattern}{hint}")
        found |= {path.resolve(): path for path in paths if path.resolve() not in found}
    data = [path for path in found.values() if Path(plain_name(path.name)).suffix.lower() not in COMPANIONS]
    return data or [twin for path in found.values() for twin in expand(str(path.with_suffix(".dat"))) or [path]]


def _flights_of(records: Records, default_name: str, store: Store) -> list[Flight]:
    table, groups = records.table, [(default_name, records.table)]
    if "flight" in table:
        names = table.pop("flight")
        names = names.mask(names == "").ffill().bfill().fillna(default_name)
        groups = list(table.groupby(names, sort=False))
    return [
        Flight(
            name=str(name),
            system=records.system,
            resolution_m=records.resolution_m,
            parts=[Part(records.name, store.put(own), len(own))],
            sample=(sample(own["latitude"].to_numpy(), 100).copy(), sample(own["longitude"].to_numpy(), 100).copy()),
            has_labels="label" in own and bool((own["label"] != "").any()),
            ties=records.ties,
        )
        for name, own in groups
    ]


def _merge(flights: dict[str, Flight], new: Flight) -> None:
    """Files that name the same flight in their flight column continue each other."""
    known = flights.setdefault(new.name, new)
    if known is not new:
        if known.system.datum != new.system.datum:
            raise InputError(f"{known.parts[0].file} and {new.parts[0].file} hold flight {new.name} on two datums")
        known.parts += new.parts
        known.sample = np.r_[known.sample[0], new.sample[0]], np.r_[known.sample[1], new.sample[1]]
        known.has_labels, known.ties = known.has_labels or new.has_labels, known.ties | new.ties


def describe_file(path: Path) -> dict[str, Any]:
    if not path.is_file():
        raise InputError(f"{path}: there is no such file")
    return {"file": path.name, "sha256": sha256_of(path)}


def read_flights(paths: list[Path], options: Options, store: Store, workers: Workers) -> Intake:
    common = (
        Path(os.path.commonpath([path.absolute().parent for path in paths]))
        if len({p.anchor for p in paths}) == 1
        else None
    )
    stems = Counter(Path(plain_name(path.name)).stem for path in paths)

    def read(path: Path) -> Intake:
        name = path.absolute().relative_to(common).as_posix() if common else path.as_posix()
        hashes: dict[Path, str] = {}
        one = Intake([], [], [], 0, [], [])
        files = list(read_file(path, name, options, hashes))
        for records in files:
            # Flights are named by their file's stem, or by as much more as it takes to tell them apart.
            is_shared = stems[records.stem] + sum(other.stem == records.stem for other in files) > 2
            count = len(records.table) + len(records.rejected)
            one.inputs.append({
                "file": records.name, "sha256": hashes[path], "format": records.format, "records": count,
                "crs": records.system.name, "columns": records.used,
            })  # fmt: skip
            one.passed += [column for column in records.table.columns if column.startswith(columns.PASSED)]
            one.flights += _flights_of(records, records.name if is_shared else records.stem, store)
            one.records_read += count
            one.rejected += [(records.name, *rejection) for rejection in records.rejected]
            one.warnings += records.notes
        one.inputs += [{"file": other.name, "sha256": digest} for other, digest in hashes.items() if other != path]
        return one

    flights: dict[str, Flight] = {}
    intake, first_with = Intake([], [], [], 0, [], []), dict[str, str]()
    for one in workers.each("Reading", read, paths):
        for flight in one.flights:
            _merge(flights, flight)
        file = one.inputs[0]["file"]
        if (twin := first_with.setdefault(one.inputs[0]["sha256"], file)) != file:
            intake.warnings.append(f"{file} is a copy of {twin}, so that flight is in the survey twice")
        intake.inputs += one.inputs
        intake.passed = list(dict.fromkeys(intake.passed + one.passed))
        intake.records_read += one.records_read
        intake.rejected += one.rejected
        intake.warnings += one.warnings
    intake.flights = list(flights.values())
    return intake


def flight_named(flights: list[Flight], name: str, where: str) -> Flight:
    """The flight that a side table means, in any letter case, and with or without leading zeros."""
    for plain in (str, lambda text: re.sub(r"(?<!\d)0+(?=\d)", "", text.lower()), lambda text: Path(text.lower()).stem):
        if len(found := [flight for flight in flights if plain(flight.name) == plain(name)]) == 1:
            return found[0]
    known = ", ".join(flight.name for flight in flights[:20])
    raise InputError(f'{where}: there is no flight "{name}"; the flights are {known}')


def joined_table(flight: Flight, store: Store, keep: bool = False) -> pd.DataFrame:
    """A flight's records as read, from all its files."""
    tables = [(store.get if keep else store.take)(part.key) for part in flight.parts]
    return tables[0] if len(tables) == 1 else pd.concat(tables, ignore_index=True)
