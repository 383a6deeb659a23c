"""Account for the records under a line's label that no check judges, and for lines that an outage took whole."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from flightpath._utils.arrays import Flags, as_pairs, axis_angle_deg, equal_runs, runs, typical
from flightpath.qc.model import Finding, Trace, sources_at
from flightpath.qc.track import FlownTrack
from flightpath.stages.lines.chords import chords_of
from flightpath.stages.lines.matching import ALIGNED_DEG
from flightpath.stages.lines.passes import families, is_no_label

REASONS = {
    "off_line": "on turns and ferry, or off the plan, under a line's label",
    "no_position": "under a line's label with no position",
    "unlabelled": "along a line, under no label",
    "not_needed": "in short passes with no label, where the line is accepted without them",
}
# A label that lasts fewer records than this is a flicker, and no line.
_LEAST_RECORDS = 10
# A run-in is shorter than this share of the usual line.
_LINE_SHARE = 0.2
# A line at the edge of a block is within this many spacings of the others.
_EDGE_SPACINGS = 1.3


class _LabelRun(NamedTuple):
    label: str
    start: int
    stop: int


def _label_runs(track: FlownTrack) -> list[_LabelRun]:
    if not track.has_labels:
        return []
    labels = track.table["label"].dictionary_encode()
    codes = labels.indices.to_numpy()
    names = labels.dictionary.to_pylist()
    found = [
        _LabelRun(names[codes[start]], int(start), int(stop)) for start, stop in zip(*equal_runs(codes), strict=True)
    ]
    return [run for run in found if not is_no_label(run.label)]


def _judged(track: FlownTrack, traces: Sequence[Trace]) -> Flags:
    is_judged = np.zeros(len(track.table), bool)
    for trace in traces:
        is_judged[trace.first : trace.first + len(trace.along_m)] = True
    return is_judged


def count_records(track: FlownTrack, traces: Sequence[Trace]) -> Counter[str]:
    """How many records were judged, and how many were left out for each of the `REASONS`."""
    is_judged = _judged(track, traces)
    is_left = np.zeros(len(is_judged), bool)
    for start, stop in [run[1:] for run in _label_runs(track)] + [one.reach for one in track.passes]:
        is_left[start:stop] = True
    is_left &= ~is_judged
    is_lost = np.isnan(track.table["point"])
    return Counter(
        judged=int(is_judged.sum()),
        off_line=int((is_left & ~is_lost).sum()),
        no_position=int((is_left & is_lost).sum()),
    )


def lost_lines(track: FlownTrack, traces: Sequence[Trace]) -> Iterator[Finding]:
    """A gap for each label that has next to no position. Its length is what the aircraft flies in that time."""
    if not track.has_labels or not len(track.table):
        return
    table = track.table
    is_judged = _judged(track, traces)
    link_m, interval = track.link_and_interval(track.measured)
    pace = table["pace"]
    fiducial = table["fiducial"]
    lost = [
        (run.label, run.start, pace[run.stop - 1] - pace[run.start] + interval, fiducial[[run.start, run.stop - 1]])
        for run in _label_runs(track)
        if run.stop - run.start >= _LEAST_RECORDS
        and not is_judged[run.start : run.stop].any()
        and np.isnan(table["point"][run.start : run.stop]).mean() > 0.5
    ]
    lost += [
        (rows.label, rows.before, rows.duration, np.array([rows.from_fiducial, rows.to_fiducial]))
        for rows in track.dropped
        if rows.records >= _LEAST_RECORDS and not is_no_label(rows.label)
    ]
    for label, record, duration, (first, last) in lost:
        length_m = max(link_m, 1.0) * duration / interval
        around = (np.searchsorted(track.placed, record) + np.array([-1, 0])).clip(0, len(track.placed) - 1)
        path = table["point"][track.placed[around]] if len(track.placed) else np.full(2, complex(np.nan, np.nan))
        flight = track.sources[int(sources_at(track.sources, record))].name
        yield Finding("gap", "gap", "m", label, (0.0, length_m), length_m, path, flight, "", first, last)


def unlabelled_lines(track: FlownTrack) -> int:
    """With no plan, how many records with no label run like a line between or beside the labelled ones."""
    if not track.has_labels or len(track.passes) < 2:
        return 0
    is_free = ~track.table["standing"]
    for one in track.passes:
        is_free[one.start : one.stop] = False
    ends = np.array([one.ends for one in track.passes])
    lines = ends[:, 1] - ends[:, 0]
    chords = chords_of(np.where(is_free, track.table["point"], np.nan))
    if not (len(chords.vector) and lines.any()):
        return 0
    axis = families(lines, ALIGNED_DEG)[0][0]
    # The first or the last line lies a spacing outside the others.
    spacing_m = typical(np.diff(np.sort((ends.mean(1) * np.conj(axis)).imag)))
    widened = ends.ravel() + np.array([[1j], [-1j]]) * axis * _EDGE_SPACINGS * spacing_m
    block = shapely.multipoints(as_pairs(widened.ravel())).convex_hull
    is_line = shapely.contains_xy(block, chords.start.real, chords.start.imag)
    is_line &= axis_angle_deg(chords.vector, axis) < ALIGNED_DEG
    is_line &= chords.length_m < 3 * chords.usual_m
    starts, stops = runs(is_line)
    is_long = np.abs(chords.start[stops - 1] - chords.start[starts]) > _LINE_SHARE * np.median(np.abs(lines))
    return int((chords.last[stops - 1] - chords.first[starts])[is_long].sum())
