"""From a track's best path to its passes: test each visit, and find its ends to the fix."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from flightpath._utils.arrays import Flags, Points, median, ranges, running_total, runs
from flightpath.stages.lines.best_path import HOLD_CHORDS, LabelClaim, Visit, best_path, closed, doors_of, hold_m
from flightpath.stages.lines.chords import Chords
from flightpath.stages.lines.passes import Pass, overlapping, pass_over, without_overlaps
from flightpath.stages.lines.polyline import Polyline
from flightpath.stages.lines.references import OWN_LANE, ReferenceLines

# An aircraft holds (follows) a line if it moves sideways by less than this share of its progress along the line. A turn
# or a crossing moves sideways by more.
_HELD_SLOPE = 1 / 30
# A pass that has a label may move sideways by up to this share of the distance flown.
_LABELLED_SLOPE = 1 / 5
# A fix this far beyond the end of a line is still on it, as coordinates are rounded.
END_M = 0.5


def _part_that_follows_line(
    lines: ReferenceLines, visit: Visit, chords: Chords, vouched: Sequence[slice]
) -> slice | None:
    """The chords of a visit that make a pass; None if the track only touches or crosses the line.

    The aircraft must follow the line somewhere. In the `vouched` chords a label confirms the pass, so the test is less
    strict. An approach from more than half a lane away is cut off, and so is such a departure.
    """
    line = lines.lines[visit.line]
    lane_m = lines.lanes_m[visit.line]
    start = chords.start[visit.chords]
    along_m, left_m = line.locate(np.append(start, start[-1] + chords.vector[visit.chords][-1]))
    flown_m = running_total(chords.flown_m[visit.chords])
    needed_m = hold_m(lines, visit.line, chords)
    windows_m = flown_m[flown_m + needed_m <= flown_m[-1], None] + np.linspace(0, needed_m, 5)
    aside_m = np.interp(windows_m, flown_m, left_m)
    is_held = (np.abs(aside_m).min(axis=1) < OWN_LANE * lane_m) & (np.ptp(aside_m, axis=1) < _HELD_SLOPE * needed_m)
    # Places between the chords of the visit.
    places = np.searchsorted(flown_m, windows_m[is_held][:, [0, -1]].ravel()).clip(max=len(start)).tolist()
    # A line of only a few chords is too short for the strict test, so it is tested as if it had a label.
    for span in [visit.chords] if line.length_m < HOLD_CHORDS * chords.usual_m else vouched:
        first, last = (min(max(edge - visit.chords.start, 0), len(start)) for edge in (span.start, span.stop))
        if abs(left_m[last] - left_m[first]) < _LABELLED_SLOPE * (flown_m[last] - flown_m[first]):
            places += [first, last]
    if not places:
        return None
    held = np.array([min(places), max(places)])
    # A pass that is turned against its line as a whole is still one pass.
    trend = np.diff(left_m[held]) / np.diff(flown_m[held])
    # What lies beyond the ends of the line does not count.
    inside = np.flatnonzero((along_m >= 0) & (along_m <= line.length_m))
    ends = inside[[0, -1]] if len(inside) else held
    off_trend_m = left_m[ends] - left_m[held] - trend * (flown_m[ends] - flown_m[held])
    is_far = np.minimum(np.abs(off_trend_m), np.abs(left_m[ends])) > lane_m / 2
    return slice(*(visit.chords.start + np.where(is_far, held, [0, len(start)])).tolist())


def _records_of(line: Polyline, span: slice, chords: Chords) -> tuple[int, int] | None:
    """The first and after the last fix of these chords that lie between the ends of the line, and any square corners.

    An aircraft that slows down for a corner leaves no chord, so the fixes up to the next one are tried too.
    """
    points = chords.points
    first = chords.last[span.start - 1] if span.start else 0
    last = chords.first[span.stop] if span.stop < len(chords.first) else len(points) - 1
    fixes = first + np.flatnonzero(np.isfinite(points[first : last + 1]))
    along_m, left_m = line.locate(points[fixes])
    ends = [chords.first[span.start], chords.last[span.start], chords.first[span.stop - 1], chords.last[span.stop - 1]]
    head, first_chord, last_chord, tail = np.searchsorted(fixes, ends)
    progress_m = along_m * np.sign(median(np.diff(along_m[head : tail + 1])) or along_m[tail] - along_m[head])
    # Progress along the line less the distance from it is greatest where the track turns off by 45°.
    start = (progress_m + np.abs(left_m))[: first_chord + 1].argmin()
    end = last_chord + (progress_m - np.abs(left_m))[last_chord:].argmax()
    is_inside = (along_m >= -END_M) & (along_m <= line.length_m + END_M)
    inside = fixes[start : end + 1][is_inside[start : end + 1]]
    if len(inside) < 2 and line.length_m < 2 * chords.usual_m:
        # So short a line is flown between the fixes on either side of it.
        inside = np.sort(fixes[np.argsort(np.abs(along_m - line.length_m / 2))[:2]])
    return (int(inside[0]), int(inside[-1]) + 1) if len(inside) > 1 else None


def _adds_nothing_to_pass(line: Polyline, points: Points, end: complex, chord_m: float) -> Flags:
    """Which records add nothing to a pass that ends here: they have no position, or lie beyond its line or that end."""
    is_spare = ~np.isfinite(points)
    along_m = line.locate(points[~is_spare])[0]
    is_spare[~is_spare] = (along_m < 0) | (along_m > line.length_m) | (np.abs(points[~is_spare] - end) < 2 * chord_m)
    return is_spare


def _extend_over_label(line_pass: Pass, line: Polyline, claims: Sequence[LabelClaim], chords: Chords) -> Pass:
    """Extend a pass over the records of its label that have no position.

    If the label is exact, the pass also takes the label's records beyond the line's ends, such as the run-in.
    """
    points = chords.points
    start, stop = line_pass.start, line_pass.stop
    for claim in claims:
        if line_pass.start <= claim.start and claim.stop <= line_pass.stop:
            continue
        before = points[claim.start : line_pass.start][::-1]
        after = points[line_pass.stop : claim.stop]
        kept = [
            _adds_nothing_to_pass(line, beyond, end, chords.usual_m) if claim.is_exact else np.isnan(beyond)
            for beyond, end in zip((before, after), line_pass.ends, strict=True)
        ]
        start = min(start, line_pass.start - int(np.append(kept[0], False).argmin()))
        stop = max(stop, line_pass.stop + int(np.append(kept[1], False).argmin()))
    return line_pass if (start, stop) == line_pass[1:3] else pass_over(line_pass.line, points, start, stop) or line_pass


def _tested_visits(
    lines: ReferenceLines, chords: Chords, is_break: Flags, claims: Sequence[LabelClaim], is_open: Flags
) -> list[Visit]:
    """A visit that fails the test must not keep its chords from another line, so the path is sought again."""
    starts, stops = np.array([(claim.start, claim.stop) for claim in claims], int).reshape(-1, 2).T

    @cache
    def held_part(line: str, first: int, after: int) -> slice | None:
        start, stop = chords.first[first], chords.last[after - 1] + 1
        shared = np.minimum(stops, stop) - np.maximum(starts, start)
        is_whole_line = chords.length_m[first:after].sum() > lines.lines[line].length_m - hold_m(lines, line, chords)
        vouched = []
        for k in np.flatnonzero(shared > 0).tolist():
            has_most_of_it = 2 * shared[k] > stops[k] - starts[k]
            lies_in_it = claims[k].line == line and 2 * shared[k] > stop - start
            if claims[k].is_exact and (has_most_of_it or lies_in_it):
                ends = np.searchsorted(chords.last, starts[k], "right"), np.searchsorted(chords.first, stops[k] - 1)
                vouched.append(slice(*ends))
            elif has_most_of_it and is_whole_line:
                # A label that was left on also covers turns and ferry, so it confirms only the middle half of a whole
                # line.
                vouched.append(slice((3 * first + after) // 4, (first + 3 * after) // 4))
        return _part_that_follows_line(lines, Visit(line, slice(first, after)), chords, vouched)

    doors = doors_of(lines, chords, is_break, claims, is_open)
    while True:
        visits = best_path(doors)
        parts = [held_part(visit.line, visit.chords.start, visit.chords.stop) for visit in visits]
        if None not in parts:
            return [Visit(visit.line, part) for visit, part in zip(visits, parts, strict=True) if part]
        doors = closed(doors, [visit for visit, part in zip(visits, parts, strict=True) if not part])


def _open_chords(lines: ReferenceLines, chords: Chords, claims: Sequence[LabelClaim], known: Sequence[Pass]) -> Flags:
    """The chords between the `known` passes where another pass has room, or where an exact label claims one."""
    is_open = np.ones(len(chords.vector), bool)
    if not known:
        return is_open
    first, stop = np.searchsorted(
        chords.first, [[known_pass.start for known_pass in known], [known_pass.stop - 1 for known_pass in known]]
    )
    is_open[ranges(first, stop)] = False
    is_claimed = np.zeros(len(is_open), bool)
    for claim in (claim for claim in claims if claim.is_exact):
        is_claimed[np.searchsorted(chords.first, claim.start) : np.searchsorted(chords.last, claim.stop)] = True
    starts, stops = runs(is_open)
    flown_m = running_total(chords.length_m)
    claimed = running_total(is_claimed)
    least_m = hold_m(lines, min(lines.names, key=lambda name: lines.lines[name].length_m), chords)
    is_too_short = (flown_m[stops] - flown_m[starts] < least_m) & (claimed[stops] == claimed[starts])
    is_open[ranges(starts[is_too_short], stops[is_too_short])] = False
    return is_open


def _join_continuing_passes(passes: Sequence[Pass], chords: Chords, is_break: Flags) -> list[Pass]:
    """Sort the passes, and join each to the one before if it continues straight on along the same line."""
    joined: list[Pass] = []
    for line_pass in sorted(passes, key=lambda line_pass: line_pass.start):
        if joined and joined[-1].line == line_pass.line and (line_pass.chord * joined[-1].chord.conjugate()).real > 0:
            between = slice(
                np.searchsorted(chords.last, joined[-1].stop), np.searchsorted(chords.first, line_pass.start)
            )
            is_ahead = ((line_pass.ends[0] - joined[-1].ends[1]) * line_pass.chord.conjugate()).real >= 0
            if is_ahead and between.stop - between.start <= 2 and not is_break[between].any():
                line_pass = line_pass._replace(start=joined[-1].start, ends=(joined.pop().ends[0], line_pass.ends[1]))
        joined.append(line_pass)
    return joined


def match(
    lines: ReferenceLines,
    chords: Chords,
    is_break: Flags,
    claims: Sequence[LabelClaim] = (),
    known: Sequence[Pass] = (),
) -> list[Pass]:
    """The passes of one track, in order. No pass goes on across a chord that `is_break`.

    The passes from which lines were inferred are `known` to be on them, so the path is sought only between those.
    """
    matched_passes = list(known)
    for visit in _tested_visits(lines, chords, is_break, claims, _open_chords(lines, chords, claims, known)):
        records = _records_of(lines.lines[visit.line], visit.chords, chords)
        matched_passes += filter(None, [records and pass_over(visit.line, chords.points, *records)])
    matched_passes = _join_continuing_passes(matched_passes, chords, is_break)
    passes = [
        (
            line_pass,
            _extend_over_label(
                line_pass,
                lines.lines[line_pass.line],
                [claim for claim in overlapping_claims if claim.line == line_pass.line],
                chords,
            ),
        )
        for line_pass, overlapping_claims in zip(matched_passes, overlapping(matched_passes, claims), strict=True)
    ]

    # A pass that was extended over its label must not take records from the passes before and after it.
    earliest = [0, *(line_pass.stop - 1 for line_pass, _ in passes[:-1])]
    latest = [*(line_pass.start for line_pass, _ in passes[1:]), len(chords.points)]
    return without_overlaps(
        [
            extended_pass._replace(start=max(extended_pass.start, low), stop=min(extended_pass.stop, high))
            for (_, extended_pass), low, high in zip(passes, earliest, latest, strict=False)
        ]
    )
