"""Each track as the finding of lines sees it: its chords, its labels and its breaks."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from flightpath._utils.arrays import Flags, Points, running_total, typical
from flightpath._utils.table import Table
from flightpath.pipeline.classify import SEAM_INTERVALS
from flightpath.stages.lines.chords import Chords, chords_of
from flightpath.stages.lines.labels import Label, judged_labels, label_runs
from flightpath.survey.columns import flown_points
from flightpath.survey.model import Flight, Workspace
from flightpath.survey.track import joined

# The aircraft did not fly on between two fixes if that took this many usual intervals, at under this share of its
# usual speed: it landed, or the two were flown on different days.
_PAUSE_INTERVALS = 60
_PAUSE_SPEED_SHARE = 1 / 3


class TrackView:
    """`labels` are empty if the track has none, or if they are not to be used."""

    def __init__(self, number: int, table: Table, uses_labels: bool) -> None:
        self.number = number
        self.table = table
        self._uses_labels = uses_labels

    @cached_property
    def points(self) -> Points:
        return flown_points(self.table)

    @cached_property
    def chords(self) -> Chords:
        return chords_of(self.points, self.table["piece"])

    @cached_property
    def logged_labels(self) -> list[Label]:
        if not self._uses_labels:
            return []
        labels = self.table["label"].dictionary_encode()
        return label_runs(labels.indices.to_numpy(), labels.dictionary.to_pylist())

    @cached_property
    def labels(self) -> list[Label]:
        if not self.logged_labels:
            return []
        table = self.table
        elapsed = np.diff(table["pace"], prepend=table["pace"][0])
        seams = table["piece"] + np.cumsum(elapsed > SEAM_INTERVALS * typical(elapsed), dtype=np.int32)
        return judged_labels(self.logged_labels, table["point"], table["piece"], seams, table["standing"])

    @property
    def has_one_label(self) -> bool:
        """Whether one label lasts from the first record to the last, as a logger's default does."""
        return [label[1:3] for label in self.logged_labels] == [(0, len(self.table))]

    @property
    def is_all_exact(self) -> bool:
        """Whether every record has an exact label."""
        return sum(label.stop - label.start for label in self.labels if label.is_exact) == len(self.table)

    @cached_property
    def is_break(self) -> Flags:
        """Which chords were not flown: the long jumps, and those across a pause of the recording."""
        elapsed = np.diff(self.table["pace"])
        links_m = np.abs(np.diff(self.table["point"]))
        interval = typical(elapsed, 1.0)
        speed = typical(np.nan_to_num(np.abs(np.diff(self.points)))) / interval
        is_pause = np.abs(elapsed) > _PAUSE_INTERVALS * interval
        is_pause &= (elapsed < 0) | (links_m < _PAUSE_SPEED_SHARE * speed * elapsed)
        pauses = running_total(is_pause)
        return self.chords.jump | (pauses[self.chords.last] > pauses[self.chords.first])


class TrackViews:
    """Goes through a survey's tracks, one at a time, so that a season need not fit in memory."""

    def __init__(self, work: Workspace, flights: Sequence[Flight], joins: Sequence[Sequence[int]]) -> None:
        self._work = work
        self._flights = [[flights[k] for k in own] for own in joins]

    def _view(self, number: int) -> TrackView:
        flights = self._flights[number]
        uses_labels = self._work.config.uses_labels and any(flight.recording.has_labels for flight in flights)
        return TrackView(number, joined([self._work.store.get(flight.key) for flight in flights]), uses_labels)

    def each(self, doing: str) -> Iterator[TrackView]:
        return self._work.workers.alone.each(doing, self._view, range(len(self._flights)))
