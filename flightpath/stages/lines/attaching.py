"""Give passes that were found without the plan, by their labels or by detection, their planned lines."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Points, equal_runs, runs
from flightpath.stages.lines.chords import Chords
from flightpath.stages.lines.matching import ALIGNED_DEG, DEVIATING_LANES, OWN_LANE, PlannedLines, lane_widths
from flightpath.stages.lines.passes import Alongside, Pass, plain_name
from flightpath.stages.lines.polyline import Polyline

# A label that has this share of a pass has all of it.
_WHOLE_SHARE = 0.8
# The lines of a block are closer together than this share of their length.
_SCATTERED_SHARE = 0.25


class Attached(NamedTuple):
    """`unclaimed` was flown along planned lines under none of the `passes`."""

    passes: list[Pass]
    unclaimed: list[Pass]


def _shared(one: Pass, other: Pass) -> int:
    return max(min(one.stop, other.stop) - max(one.start, other.start), 0)


def _count(one: Pass | Alongside) -> int:
    return one.stop - one.start


def _overlapping(passes: Sequence[Pass], others: Sequence[Pass]) -> list[list[int]]:
    """For each pass, the numbers of the others that share records with it."""
    if not others:
        return [[] for _ in passes]
    starts = np.array([other.start for other in others], int)
    stops = np.array([other.stop for other in others], int)
    return [np.flatnonzero((starts < one.stop) & (stops > one.start)).tolist() for one in passes]


def _beside(plan: PlannedLines, name: str, one: Pass, points: Points, chords: Chords, lanes: float) -> Pass | None:
    """The longest stretch of a pass that runs along a planned line, if it is within this many lanes of it."""
    line = plan.lines[name]
    own = np.flatnonzero((chords.first >= one.start) & (chords.last < one.stop))
    if not len(own):
        return None
    from_m, left_m = line.locate(chords.start[own])
    to_m = line.locate(chords.start[own] + chords.vector[own])[0]
    is_alongside = (np.maximum(from_m, to_m) > 0) & (np.minimum(from_m, to_m) < line.length_m)
    sense = np.sign(to_m - from_m) * (is_alongside & (np.abs(to_m - from_m) > chords.length_m[own] / 2))
    starts, stops = equal_runs(sense)
    best = ((stops - starts) * np.abs(sense[starts])).argmax()
    run = slice(starts[best], stops[best])
    is_near = np.median(np.abs(left_m[run])) < lanes * plan.lane_m(name)
    # A ferry leg crosses the lines.
    slope = np.median(np.abs(to_m - from_m)[run] / chords.length_m[own][run])
    if not (sense[run.start] and is_near and slope > np.cos(np.radians(ALIGNED_DEG))):
        return None
    found = plan.pass_along(name, points, chords, slice(own[run][0], own[run][-1] + 1))
    is_astray = np.median(np.abs(left_m[run])) > OWN_LANE * plan.lane_m(name)
    return found._replace(is_astray=bool(is_astray)).along_its_plan() if found else None


def _is_whole(plan: PlannedLines, flown: Pass, label: Pass) -> bool:
    """Whether a label covers a whole line on another's place. On a part of it, the label was set late or left on."""
    is_covered = _shared(flown, label) > _WHOLE_SHARE * _count(flown)
    return is_covered and abs(flown.chord) > abs(plan.lines[flown.line].chord) / 2


def _without_neighbours(plan: PlannedLines, labelled: Sequence[Pass], matched: list[Pass]) -> list[Pass]:
    """A few scattered planned lines, such as a list of reflights, do not show the spacing, but the flown lines do.

    So another labelled line that runs half of that beside one of them is its neighbour, and no pass of it.
    """
    shapes = {plain_name(one.line): Polyline(np.array(one.ends)) for one in labelled if one.chord}
    is_scattered = [plan.lane_m(one.line) > _SCATTERED_SHARE * plan.lines[one.line].length_m for one in matched]
    if len(shapes) < 2 or not any(is_scattered):
        return matched
    spacing_m = np.median(lane_widths(list(shapes.values())))
    kept = []
    for one, near, may_be_neighbour in zip(matched, _overlapping(matched, labelled), is_scattered, strict=True):
        is_named = not near or any(plain_name(labelled[k].line) == plain_name(one.line) for k in near)
        aside_m = np.abs(plan.lines[one.line].locate(np.array(one.ends))[1]).min()
        if is_named or not may_be_neighbour or aside_m < spacing_m / 2:
            kept.append(one)
    return kept


def _by_their_names(
    plan: PlannedLines, labelled: Sequence[Pass], matched: list[Pass], points: Points, chords: Chords, lanes: float
) -> list[Pass]:
    """The matched passes, but where a label names a line that it was flown beside, that line."""
    added = []
    overruled = set[int]()
    for one, near in zip(labelled, _overlapping(labelled, matched), strict=True):
        name = plan.namesake(one.line)
        if not name or any(matched[k].line == name for k in near):
            continue
        found = _beside(plan, name, one, points, chords, lanes)
        if not found:
            continue
        under = [k for k in near if 2 * _shared(found, matched[k]) > min(_count(found), _count(matched[k]))]
        # A label that is only like a planned name may come from another numbering, so its place comes first.
        is_meant = name == one.line and (not found.is_astray or all(_is_whole(plan, matched[k], one) for k in under))
        if is_meant or not under:
            added.append(found)
            overruled.update(k for k in under if _shared(matched[k], one) > _WHOLE_SHARE * _count(matched[k]))
    kept = [one for k, one in enumerate(matched) if k not in overruled]
    for found in added:
        kept = [part for one in kept for part in _around(one, found)]
    return sorted(kept + added, key=lambda one: one.start)


def _around(one: Pass, other: Pass) -> list[Pass]:
    """What is left of a matched pass before and after another."""
    if not _shared(one, other):
        return [one]
    parts = [one._replace(stop=other.start), one._replace(start=other.stop)]
    return [part.along_its_plan() for part in parts if _count(part) > 1]


def _claimants(flown: Pass, near: dict[int, Pass], names: Sequence[str | None]) -> list[int]:
    """Which of the passes that overlap a stretch along a planned line share it.

    They are those that name its line or lie mostly on it; else the one that has most of it.
    """
    claims = [k for k, one in near.items() if names[k] == flown.line or 2 * _shared(one, flown) > _count(one)]
    return claims or [k for k, one in near.items() if 2 * _shared(one, flown) > _count(flown)]


def attached(
    plan: PlannedLines,
    passes: Sequence[Pass],
    points: Points,
    chords: Chords,
    are_labels: bool = False,
    may_deviate: bool = False,
) -> Attached:
    """Each pass with the stretches to be judged.

    A label's name counts where its place agrees. If a limit for deviation can fail it, it `may_deviate` further.
    """
    matched = plan.match(points, chords)
    if are_labels:
        matched = _without_neighbours(plan, passes, matched)
        matched = _by_their_names(plan, passes, matched, points, chords, DEVIATING_LANES if may_deviate else OWN_LANE)
    names = [plan.namesake(one.line) if are_labels else None for one in passes]
    judged: list[list[Alongside]] = [[] for _ in passes]
    far_off, unclaimed = set[int](), []
    for flown, near in zip(matched, _overlapping(matched, passes), strict=True):
        claims = _claimants(flown, {k: passes[k] for k in near}, names)
        edges = [flown.start, *(passes[k].start for k in claims[1:]), flown.stop]
        for k, start, stop in zip(claims, edges, edges[1:], strict=False):
            judged[k].append(Alongside(flown.line, start, stop))
        if flown.is_astray:
            far_off.update(claims)
        if not claims:
            unclaimed.append(flown)

    result = []
    for k, one in enumerate(passes):
        records = Counter[str]()
        for part in judged[k]:
            records[part.planned] += _count(part)
        planned = names[k] if names[k] in records else max(records, key=records.__getitem__, default=None)
        is_astray = k in far_off or (one.line in plan.lines and are_labels and planned != one.line)
        result.append(
            one._replace(planned=planned, judged=tuple(judged[k]), is_astray=is_astray, is_labelled=are_labels)
        )
    return Attached(result, unclaimed)


def rejoined(passes: Sequence[Pass]) -> list[Pass]:
    """Where the label of another planned line interrupts a pass, or is left on into it, that is one pass."""
    joined: list[Pass] = []
    for one in passes:
        before = joined[-1] if joined else None
        if not (before and len(before.judged) == len(one.judged) == 1):
            joined.append(one)
            continue
        first, second = before.judged[0], one.judged[0]
        is_unbroken = first.planned == second.planned and first.stop == second.start
        named = before if one.is_astray else one
        if is_unbroken and not named.is_astray and (before.is_astray or one.is_astray or before.line == one.line):
            judged = (first._replace(stop=second.stop),)
            ends = (before.ends[0], one.ends[1])
            joined[-1] = named._replace(start=before.start, stop=one.stop, ends=ends, judged=judged)
        else:
            joined.append(one)
    return joined


def together(passes: Sequence[Pass], added: Sequence[Pass]) -> list[Pass]:
    """Both in order. One that is added gets only records that no other pass has, but is judged whole."""
    fitted = []
    for one, near in zip(added, _overlapping(added, passes), strict=True):
        if not near and _count(one):
            fitted.append(one)
            continue
        is_free = np.ones(_count(one), bool)
        for k in near:
            is_free[max(passes[k].start - one.start, 0) : passes[k].stop - one.start] = False
        starts, stops = runs(is_free)
        if len(starts):
            longest = (stops - starts).argmax()
            fitted.append(one._replace(start=one.start + int(starts[longest]), stop=one.start + int(stops[longest])))
    return sorted([*passes, *fitted], key=lambda one: one.start)
