"""Find the flights that continue each other in time and place, as when a logger starts a new file in the air."""

from collections.abc import Iterator
from itertools import permutations
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Floats, typical
from flightpath._utils.units import DAY_S
from flightpath.pipeline.order import records_of
from flightpath.survey.model import Recording, Workspace
from flightpath.survey.track import LONGEST_PAUSE_INTERVALS, LONGEST_PAUSE_S

# A file's end is judged by this many records, so that a burst of spikes there does not hide it.
_END_RECORDS = 40
# The aircraft can have covered this many times its usual way during the pause, and this many links more.
_FASTEST_SHARE, _SPARE_LINKS = 2.0, 3.0
# Any aircraft can have covered this much, though it was still parked for most of a file.
_SLOWEST_M_S = 30.0
# A track is held in memory whole, so it ends at this many records. The checks still join the lines across that end.
_MOST_RECORDS = 1_000_000


class _End(NamedTuple):
    """One end of a flight. `points` are the fixes next to it, and `ages` how long before or after it each was new."""

    fiducial: float
    seconds: float
    points: np.ndarray
    ages: Floats


class _Outline(NamedTuple):
    """`interval` and `ages` are in seconds if the flight has a time, and else in fiducials."""

    first: _End
    last: _End
    day: float
    interval: float
    link_m: float
    records: int
    is_timed: bool


def _outline(work: Workspace, recording: Recording) -> _Outline:
    table = records_of(recording, work.store, keep=True)
    is_timed = "seconds" in table and bool(np.isfinite(table["seconds"]).any())
    clock = table["seconds"] if is_timed else table["fiducial"]
    timed = np.flatnonzero(np.isfinite(clock))
    latitude = table["latitude"]
    longitude = table["longitude"]
    # A frozen receiver repeats its last fix, which tells only where the aircraft was when that was new.
    is_new = np.r_[True, (np.diff(latitude) != 0) | (np.diff(longitude) != 0)]
    fixes = np.flatnonzero(is_new & np.isfinite(latitude) & np.isfinite(clock))

    def end(record: int, near: np.ndarray) -> _End:
        points = work.frame.to_grid(recording.system, latitude[near], longitude[near])
        seconds = clock[record] if is_timed else np.nan
        return _End(table["fiducial"][record], seconds, points, np.abs(clock[near] - clock[record]))

    last = end(timed[-1], fixes[-_END_RECORDS:])
    return _Outline(
        first=end(timed[0], fixes[:_END_RECORDS]),
        last=last,
        day=recording.midnight.toordinal() if recording.midnight else np.nan,
        interval=typical(np.diff(clock[timed[-_END_RECORDS:]])),
        link_m=typical(np.abs(np.diff(last.points))),
        records=len(table),
        is_timed=is_timed,
    )


def _pause(earlier: _Outline, later: _Outline) -> float:
    """The time from one flight's last record to the other's first; infinite if it is too long, or is not forward."""
    if earlier.is_timed:
        pause_s = later.first.seconds - earlier.last.seconds
        days = later.day - earlier.day
        pause_s = pause_s % DAY_S if np.isnan(days) else pause_s + days * DAY_S
        return pause_s if 0 <= pause_s <= LONGEST_PAUSE_S else np.inf
    interval = max(earlier.interval, later.interval)
    pause = later.first.fiducial - earlier.last.fiducial
    if 0 <= pause <= LONGEST_PAUSE_INTERVALS * interval:
        return pause
    # Each file may count its records anew. Then only the place can tell, and only while the aircraft flies on.
    return interval if _flies_on(earlier, later) else np.inf


def _flies_on(earlier: _Outline, later: _Outline) -> bool:
    """Whether the later flight's first fix is where the earlier one's next would have been, and it goes on that way."""
    before = earlier.last.points
    after = later.first.points
    if len(before) < _END_RECORDS or not len(after):
        return False
    link = (before[-1] - before[-3]) / 2
    if not abs(after[0] - before[-1] - link) < 0.7 * abs(link):
        return False
    is_flying = abs(before[-1] - before[0]) > earlier.link_m * _END_RECORDS / 4
    # The next flight can leave the base by the way that the last came home.
    turns_back = ((np.diff(after[:4]) * np.conj(link)).real < 0).sum() == 3
    return bool(is_flying and not turns_back)


def _is_within_reach(earlier: _Outline, later: _Outline, pause: float) -> bool:
    """Whether one aircraft can have made both. A file that has no fix at all is no evidence against it."""
    if not len(earlier.last.points) or not len(later.first.points):
        return True
    # A very short file may be all spikes. It is joined if its clock runs on without a missing record.
    is_short = min(earlier.records, later.records) < _END_RECORDS
    if is_short and 0 < pause < 1.5 * max(earlier.interval, later.interval):
        return True
    link_m = max(earlier.link_m, later.link_m)
    speed = link_m / max(earlier.interval, later.interval, 1e-9)
    speed = max(speed, _SLOWEST_M_S) if earlier.is_timed else speed
    elapsed = earlier.last.ages[:, None] + pause + later.first.ages
    apart_m = np.abs(earlier.last.points[:, None] - later.first.points)
    is_near = apart_m <= _FASTEST_SHARE * speed * elapsed + _SPARE_LINKS * link_m
    return bool(is_near.mean() > 0.5)


def _possible_joins(outlines: dict[int, _Outline]) -> Iterator[tuple[int, int]]:
    """Pairs of an earlier and a later flight. Where they have times, only those whose times of day fit."""
    yield from permutations([k for k, outline in outlines.items() if not outline.is_timed], 2)
    timed = [k for k, outline in outlines.items() if outline.is_timed]
    starts_s = np.array([outlines[k].first.seconds for k in timed])
    for k in timed:
        # A second to spare on each side keeps rounding from losing a pair.
        is_soon = (starts_s - outlines[k].last.seconds + 1) % DAY_S <= LONGEST_PAUSE_S + 2
        yield from ((k, timed[place]) for place in np.flatnonzero(is_soon) if timed[place] != k)


def find_tracks(work: Workspace, recordings: list[Recording]) -> list[list[int]]:
    """The recordings of each track by their numbers, in the order flown. Most tracks are one recording."""
    if len(recordings) == 1:
        return [[0]]
    outlines = {k: _outline(work, recording) for k, recording in enumerate(recordings) if not recording.section}
    joins = []
    for k, j in _possible_joins(outlines):
        pause = _pause(outlines[k], outlines[j])
        if pause < np.inf and _is_within_reach(outlines[k], outlines[j], pause):
            joins.append((pause, recordings[k].name, recordings[j].name, k, j))

    track_of = {k: [k] for k in range(len(recordings))}
    for *_, k, j in sorted(joins):
        before, after = track_of[k], track_of[j]
        is_free = before is not after and before[-1] == k and after[0] == j
        if is_free and sum(outlines[number].records for number in before + after) <= _MOST_RECORDS:
            track_of |= dict.fromkeys(before + after, before + after)
    return [track for k, track in track_of.items() if k == min(track)]
