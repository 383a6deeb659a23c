"""Count the records with a line's label that no check judges, and find lines that have no position at all."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from flightpath._utils.arrays import Flags
from flightpath.qc.model import Finding, Trace, sources_at
from flightpath.qc.reasons import of_a_lost_line
from flightpath.qc.track import FlownTrack
from flightpath.stages.lines.labels import BRIEF_RECORDS, Label, label_runs
from flightpath.stages.lines.passes import is_no_label

REASONS = {
    "off_line": "on turns and ferry, or off the plan, under a line's label",
    "no_position": "under a line's label with no position",
    "unlabelled": "along a line, under no label",
}


def _label_runs(track: FlownTrack) -> list[Label]:
    if not track.has_labels:
        return []
    labels = track.table["label"].dictionary_encode()
    runs = label_runs(labels.indices.to_numpy(), labels.dictionary.to_pylist())
    return [run for run in runs if not is_no_label(run.name)]


def _judged_records(track: FlownTrack, traces: Sequence[Trace]) -> Flags:
    is_judged = np.zeros(len(track.table), bool)
    for trace in traces:
        is_judged[trace.first : trace.first + len(trace.along_m)] = True
    return is_judged


def count_records(track: FlownTrack, traces: Sequence[Trace]) -> Counter[str]:
    """How many records were judged, and how many were left out for each of the `REASONS`."""
    is_judged = _judged_records(track, traces)
    is_left = np.zeros(len(is_judged), bool)
    for start, stop in [run[1:3] for run in _label_runs(track)] + [flown_pass[1:3] for flown_pass in track.passes]:
        is_left[start:stop] = True
    is_left &= ~is_judged
    is_lost = np.isnan(track.table["point"])
    return Counter(
        judged=int(is_judged.sum()),
        off_line=int((is_left & ~is_lost).sum()),
        no_position=int((is_left & is_lost).sum()),
    )


def lost_lines(track: FlownTrack, traces: Sequence[Trace]) -> Iterator[Finding]:
    """A gap finding for each label whose records mostly have no position.

    Its length is the distance that the aircraft usually flies in that time.
    """
    if not track.has_labels or not len(track.table):
        return
    table = track.table
    is_judged = _judged_records(track, traces)
    link_m, interval = track.link_and_interval(track.measured)
    pace = table["pace"]
    fiducial = table["fiducial"]
    lost = [
        (run.name, run.start, pace[run.stop - 1] - pace[run.start] + interval, fiducial[[run.start, run.stop - 1]])
        for run in _label_runs(track)
        if run.stop - run.start >= BRIEF_RECORDS
        and not is_judged[run.start : run.stop].any()
        and np.isnan(table["point"][run.start : run.stop]).mean() > 0.5
    ]
    lost += [
        (rows.label, rows.before, rows.duration, np.array([rows.from_fiducial, rows.to_fiducial]))
        for rows in track.dropped
        if rows.records >= BRIEF_RECORDS and not is_no_label(rows.label)
    ]
    for label, record, duration, (first, last) in lost:
        length_m = max(link_m, 1.0) * duration / interval
        around = (np.searchsorted(track.placed, record) + np.array([-1, 0])).clip(0, len(track.placed) - 1)
        path = table["point"][track.placed[around]] if len(track.placed) else np.full(2, complex(np.nan, np.nan))
        flight = track.sources[int(sources_at(track.sources, record))].name
        yield Finding(
            "gap",
            "gap",
            "m",
            label,
            (0.0, length_m),
            length_m,
            path,
            flight,
            "",
            first,
            last,
            reason=of_a_lost_line(length_m),
        )
