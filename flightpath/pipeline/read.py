"""Read a survey's files, and sort their records into flights."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from flightpath._utils.arrays import Floats, sample
from flightpath._utils.text_arrays import as_texts
from flightpath._utils.workers import Workers
from flightpath.errors import FlightpathWarning, InputError
from flightpath.readers.meaning.line_types import renamed_ties, tie_name
from flightpath.readers.meaning.records import Records
from flightpath.readers.options import Options
from flightpath.readers.recognise import read_file
from flightpath.survey import columns
from flightpath.survey.model import Delivery, Part, Recording, Rejected
from flightpath.survey.store import Store


def _some_fixes(table: pd.DataFrame) -> tuple[Floats, Floats]:
    some = sample(np.flatnonzero(np.isfinite(table["latitude"].to_numpy())), 100)
    return table["latitude"].to_numpy()[some], table["longitude"].to_numpy()[some]


def _recordings(records: Records, store: Store) -> list[Recording]:
    table, groups = records.table, [("", records.table)]
    if "flight" in table:
        names = table.pop("flight")
        names = names.mask(names == "").ffill().bfill().fillna("")
        groups = list(table.groupby(names, sort=False))
    return [
        Recording(
            name=str(name) or records.name,
            stem=None if name else records.stem,
            system=records.system,
            resolution_m=records.resolution_m,
            parts=(Part(records.name, store.put(own), len(own)),),
            sample=_some_fixes(own),
            has_labels="label" in own and bool((own["label"] != "").any()),
            ties=records.ties,
            midnight=records.midnight,
            time_scale=records.time_scale,
        )
        for name, own in groups
    ]


def delivery_of(records: Records, sha256: str, store: Store) -> Delivery:
    """One file's records, stored flight by flight."""
    count = len(records.table) + len(records.rejected)
    entry = {
        "file": records.name, "sha256": sha256, "format": records.format, "records": count,
        "crs": records.system.name, "columns": records.used, **records.details,
    }  # fmt: skip
    passed = [column for column in records.table.columns if column.startswith(columns.PASSED)]
    rejected = [Rejected(records.name, *rejection) for rejection in records.rejected]
    return Delivery(_recordings(records, store), [entry], passed, count, rejected, records.warnings)


def _counted_from(midnight: date | None, recording: Recording, store: Store) -> Recording:
    """A flight's part, with its seconds counted from an earlier day. A fiducial that is the time moves with them."""
    if not (midnight and recording.midnight and midnight < recording.midnight):
        return recording
    later_s, parts = (recording.midnight - midnight).total_seconds(), []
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
    first, second = _counted_from(second.midnight, first, store), _counted_from(first.midnight, second, store)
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
    named: dict[str, Recording] = {}
    for new in (recording for one in each for recording in one.recordings):
        named[new.name] = _continued(named[new.name], new, store) if new.name in named else new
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
    uses = Counter(one.stem or one.name for one in recordings)
    return [replace(one, name=one.stem) if one.stem and uses[one.stem] == 1 else one for one in recordings]


def _copies(files: list[Delivery]) -> Iterator[FlightpathWarning]:
    first_with: dict[str, str] = {}
    for entry in (one.inputs[0] for one in files):
        if (twin := first_with.setdefault(entry["sha256"], entry["file"])) != entry["file"]:
            text = f"{entry['file']} is a copy of {twin}, so that flight is in the survey twice"
            yield FlightpathWarning("flight-twice", text)


def _short_names(paths: list[Path]) -> dict[Path, str]:
    """The paths without the folder that they share."""
    if len({path.anchor for path in paths}) > 1:
        return {path: path.as_posix() for path in paths}
    common = os.path.commonpath([path.absolute().parent for path in paths])
    return {path: path.absolute().relative_to(common).as_posix() for path in paths}


def _with_ties_apart(delivery: Delivery, traverses: set[str], store: Store) -> Delivery:
    """One file's flights, with those ties renamed whose number a traverse has in another file."""

    def apart(recording: Recording) -> Recording:
        if not (shared := recording.ties & traverses):
            return recording
        (part,) = recording.parts
        table = store.take(part.key)
        labels = renamed_ties(as_texts(pa.array(table["label"].array)), shared)
        part = replace(part, key=store.put(table.assign(label=columns.text_column(labels))))
        return replace(recording, parts=(part,), ties=frozenset(tie_name(tie, shared) for tie in recording.ties))

    return replace(delivery, recordings=list(map(apart, delivery.recordings)))


class _File(NamedTuple):
    """What one file gave. An archive has several `members`; `companions` are the files that describe it."""

    members: list[Delivery]
    companions: list[dict[str, str]]
    traverses: set[str]

    def delivery(self, all_traverses: set[str], store: Store) -> Delivery:
        whole = _combined([_with_ties_apart(member, all_traverses, store) for member in self.members], store)
        return replace(whole, inputs=whole.inputs + self.companions)


def read(paths: list[Path], options: Options, store: Store, workers: Workers) -> Delivery:
    names = _short_names(paths)

    def read_one(path: Path) -> _File:
        hashes, members, traverses = dict[Path, str](), list[Delivery](), set[str]()
        for records in read_file(path, names[path], options, hashes):
            members.append(delivery_of(records, hashes[path], store))
            traverses |= records.traverses
        companions = [{"file": other.name, "sha256": digest} for other, digest in hashes.items() if other != path]
        return _File(members, companions, traverses)

    each = list(workers.each("Reading", read_one, paths))
    traverses = {name for file in each for name in file.traverses}
    files = [file.delivery(traverses, store) for file in each]
    whole = _combined(files, store)
    return replace(whole, recordings=_by_stem(whole.recordings), warnings=[*_copies(files), *whole.warnings])
