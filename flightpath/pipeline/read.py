"""Read a survey's files, and sort their records into flights."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np

from flightpath._utils.unpacking import size_of
from flightpath._utils.wording import first_few
from flightpath._utils.workers import Workers
from flightpath.config.schema import Config
from flightpath.errors import FlightpathWarning, InputError
from flightpath.readers.flights import FlightFile, FlightTable, read_file, with_ties_apart
from flightpath.readers.options import Options
from flightpath.survey import columns
from flightpath.survey.declared import Declared
from flightpath.survey.model import Delivery, Part, Recording
from flightpath.survey.rejected import Rejections
from flightpath.survey.store import Store
from flightpath.writers.final.epochs import common_epochs

# Files of this mean size are read one after another, each by all workers. Smaller ones are read side by side.
_LARGE_BYTES = 50_000_000


def options_of(config: Config, assumed_datum: str | None) -> Options:
    """Checkpoints and sensors speak of whole flights, and only labels show where a flight can be cut."""
    may_cut = config.uses_labels and not (config.checkpoints or config.sensors)
    return Options(config.input, config.transform.series, assumed_datum, may_cut=may_cut)


def _sections(file: FlightFile) -> list[FlightTable]:
    unnamed = [flight for flight in file.flights if not flight.name]
    return unnamed if len(unnamed) > 1 else []


def _section_warnings(file: FlightFile) -> Iterator[FlightpathWarning]:
    if sections := _sections(file):
        rows = first_few([str(section.first_row) for section in sections])
        yield FlightpathWarning(
            "flight-in-sections",
            f"{file.name}: names no flight and is too long for one, so it was corrected in {len(sections)} "
            f"sections of whole lines, from row {rows}. Records are sorted, and repeats found, within a section only",
        )


def _recordings(file: FlightFile) -> list[Recording]:
    passed = frozenset(file.passed)
    is_cut = bool(_sections(file))
    return [
        Recording(
            name=flight.name or file.name,
            stem=None if flight.name else file.stem,
            system=file.system,
            resolution_m=file.resolution_m,
            parts=(Part(file.name, flight.key, flight.count, file.originals, passed),),
            sample=flight.sample,
            has_labels=flight.has_labels or is_cut,
            ties=flight.ties,
            midnight=file.midnight,
            time_scale=file.time_scale,
            section=number if is_cut else None,
        )
        for number, flight in enumerate(file.flights, 1)
    ]


def delivery_of(file: FlightFile, sha256: str) -> Delivery:
    count = sum(flight.count for flight in file.flights) + len(file.rejected)
    entry = {
        "file": file.name, "sha256": sha256, "format": file.format, "records": count,
        "crs": file.system.name, "columns": file.used, **file.details,
    }  # fmt: skip
    passed = [columns.PASSED + name for name in file.passed]
    rejected = [Rejections(file.name, file.rejected)]
    return Delivery(_recordings(file), [entry], passed, count, rejected, [*file.warnings, *_section_warnings(file)])


def _counted_from(midnight: date | None, recording: Recording, store: Store) -> Recording:
    """A flight's part, with its seconds counted from an earlier day. A fiducial that is the time moves with them."""
    if not (midnight and recording.midnight and midnight < recording.midnight):
        return recording
    later_s = (recording.midnight - midnight).total_seconds()
    parts = []
    for part in recording.parts:
        table = store.take(part.key)
        if "seconds" in table:
            is_time = np.array_equal(table["fiducial"], table["seconds"].round(6))
            table = table.assign(seconds=table["seconds"] + later_s, fiducial=table["fiducial"] + later_s * is_time)
        parts.append(replace(part, key=store.put(table)))
    return replace(recording, parts=tuple(parts), midnight=midnight)


def _continued(first: Recording, second: Recording, store: Store) -> Recording:
    if first.system.datum != second.system.datum:
        raise InputError(f"{first.parts[0].file} and {second.parts[0].file} hold flight {first.name} on two datums")
    first = _counted_from(second.midnight, first, store)
    second = _counted_from(first.midnight, second, store)
    return replace(
        first,
        parts=first.parts + second.parts,
        sample=(np.r_[first.sample[0], second.sample[0]], np.r_[first.sample[1], second.sample[1]]),
        has_labels=first.has_labels or second.has_labels,
        ties=first.ties | second.ties,
    )


def _combined(deliveries: Iterable[Delivery], store: Store) -> Delivery:
    """Files that name the same flight in their flight column continue each other."""
    each = list(deliveries)
    named: dict[tuple[str, int | None], Recording] = {}
    for new in (recording for one in each for recording in one.recordings):
        key = new.name, new.section
        named[key] = _continued(named[key], new, store) if key in named else new
    return Delivery(
        recordings=list(named.values()),
        inputs=[entry for one in each for entry in one.inputs],
        passed=list(dict.fromkeys(column for one in each for column in one.passed)),
        records_read=sum(one.records_read for one in each),
        rejected=[record for one in each for record in one.rejected],
        warnings=[warning for one in each for warning in one.warnings],
    )


def _by_stem(recordings: list[Recording]) -> list[Recording]:
    """A flight that its file does not name is called by that file's stem, unless another has the same."""
    uses = Counter(one.stem or one.name for one in recordings if not one.goes_on)
    return [replace(one, name=one.stem) if one.stem and uses[one.stem] == 1 else one for one in recordings]


def _copies(files: list[Delivery]) -> Iterator[FlightpathWarning]:
    first_with: dict[str, str] = {}
    for entry in (one.inputs[0] for one in files):
        if (twin := first_with.setdefault(entry["sha256"], entry["file"])) != entry["file"]:
            text = f"{entry['file']} is a copy of {twin}, so that flight is in the survey twice"
            yield FlightpathWarning("flight-twice", text)


def _mixed_units(files: list[FlightFile]) -> Iterator[FlightpathWarning]:
    """One warning for each column that the outputs join from files with different units."""
    first_with: dict[str, tuple[Declared, str]] = {}
    warned = set()
    for file in files:
        for name in file.passed:
            declared = file.originals.declared.get(name)
            if declared is None or not (declared.unit or declared.unit_m) or name in warned:
                continue
            first, first_file = first_with.setdefault(name, (declared, file.name))
            if declared.has_other_unit(first):
                warned.add(name)
                outcome = "The outputs have both in that one column, as they were written"
                if declared.unit_m and first.unit_m:
                    outcome = "The checks allow for that, and the final data are in metres. positions.csv has both"
                text = f'"{name}" has another unit in {file.name} than in {first_file}. {outcome}'
                yield FlightpathWarning("units-mixed", text)


def _mixed_epochs(recordings: list[Recording]) -> Iterator[FlightpathWarning]:
    for name, common in common_epochs(recordings).items():
        outcome = "The outputs have the times as they were written, and the final data state no epoch"
        if common.later_s:
            outcome = "The final data count from the earliest. positions.csv has the times as they were written"
        yield FlightpathWarning("units-mixed", f'"{name}" does not count from the same epoch in all files. {outcome}')


def short_names(paths: list[Path]) -> dict[Path, str]:
    """The paths without the folder that they share."""
    if len({path.anchor for path in paths}) > 1:
        return {path: path.as_posix() for path in paths}
    common = os.path.commonpath([path.absolute().parent for path in paths])
    return {path: path.absolute().relative_to(common).as_posix() for path in paths}


class _File(NamedTuple):
    """What one file gave. An archive has several `members`. `hashes` has the files that describe it too."""

    members: list[FlightFile]
    hashes: dict[Path, str]

    def delivery(self, traverses: frozenset[str], store: Store) -> Delivery:
        (_, sha256), *companions = self.hashes.items()
        apart = (
            replace(member, flights=[with_ties_apart(flight, traverses, store) for flight in member.flights])
            for member in self.members
        )
        whole = _combined([delivery_of(member, sha256) for member in apart], store)
        return replace(whole, inputs=whole.inputs + [{"file": path.name, "sha256": own} for path, own in companions])


def read(paths: list[Path], options: Options, store: Store, workers: Workers) -> Delivery:
    names = short_names(paths)
    mean_bytes = sum(map(size_of, paths)) / len(paths)
    one_by_one = len(paths) == 1 or mean_bytes >= _LARGE_BYTES
    of_files = Workers(1) if one_by_one else workers
    of_blocks = workers if one_by_one else Workers(1)

    def read_one(path: Path) -> _File:
        return _File(*read_file(path, names[path], options, store, of_blocks))

    each = list(of_files.each("Reading", read_one, paths))
    traverses = frozenset(name for file in each for member in file.members for name in member.traverses)
    files = [file.delivery(traverses, store) for file in each]
    whole = _combined(files, store)
    warnings = [*_copies(files), *whole.warnings, *_mixed_units([member for file in each for member in file.members])]
    warnings += _mixed_epochs(whole.recordings)
    return replace(whole, recordings=_by_stem(whole.recordings), warnings=warnings)
