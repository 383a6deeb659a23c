"""Columns of times that count from different moments in different files. The final data can state only one."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from flightpath._utils.time_zones import zone_in
from flightpath._utils.units import DAY_S
from flightpath.readers.meaning import roles
from flightpath.readers.meaning.epochs import stated_epoch
from flightpath.readers.meaning.time_units import stated_unit
from flightpath.survey.declared import Declared
from flightpath.survey.model import Recording


class CommonEpoch(NamedTuple):
    """What the final data declare of a column, and the seconds to add to it, by the name of the file."""

    declared: Declared
    later_s: dict[str, float]


def _common_epoch(by_file: dict[str, Declared]) -> CommonEpoch | None:
    """The earliest, if all files count seconds in one time zone. None if their epochs do not differ."""
    texts = {file: f"{declared.unit} {declared.description}" for file, declared in by_file.items()}
    epochs = {file: epoch for file, text in texts.items() if (epoch := stated_epoch(text)) is not None}
    all_have_one = len(epochs) == len(texts)
    if not epochs or len(set(texts.values())) == 1 or (all_have_one and len(set(epochs.values())) == 1):
        return None
    are_seconds = all(stated_unit(text) == "s" for text in texts.values())
    have_one_zone = len(set(map(zone_in, texts.values()))) == 1
    if not (all_have_one and are_seconds and have_one_zone and np.isfinite(list(epochs.values())).all()):
        return CommonEpoch(Declared("mixed"), {})
    earliest = min(epochs, key=epochs.__getitem__)
    later_s = {file: float(round((epoch - epochs[earliest]) * DAY_S)) for file, epoch in epochs.items()}
    return CommonEpoch(by_file[earliest], later_s)


def common_epochs(recordings: Iterable[Recording]) -> dict[str, CommonEpoch]:
    """For each column of times whose epoch differs between the files."""
    files = list({part.file: part for recording in recordings for part in recording.parts}.values())
    names = sorted({name for part in files for name in part.passed})
    by_column = {
        name: {part.file: part.originals.declared.get(name, Declared()) for part in files if name in part.passed}
        for name in roles.all_candidates(names, "time")
    }
    return {name: common for name, by_file in by_column.items() if (common := _common_epoch(by_file))}
