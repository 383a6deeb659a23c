"""Give each track its passes, from whichever source of lines the config asks for."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np

from flightpath._utils.wording import counted, first_few
from flightpath.errors import FlightpathWarning
from flightpath.pipeline.labelled_lines import labelled_lines
from flightpath.pipeline.ranged_lines import ranged_lines
from flightpath.readers.side_tables.line_ranges import LineRanges
from flightpath.stages.lines.attaching import attached, rejoined, together
from flightpath.stages.lines.chords import chords_of
from flightpath.stages.lines.legs import Leg, find_legs
from flightpath.stages.lines.matching import PlannedLines
from flightpath.stages.lines.misfit import LineOffset, misfits, offsets_of
from flightpath.stages.lines.numbering import number_lines
from flightpath.stages.lines.passes import Pass, names_of
from flightpath.stages.lines.ties import find_ties
from flightpath.survey.columns import flown_points
from flightpath.survey.model import Flight, TrackLines, Workspace

# A ferry out and back has fewer straight legs than this.
_BLOCK_LEGS = 4


@dataclass(frozen=True)
class _Found:
    """What one track shows on its own: its passes, or else legs that may be lines.

    The passes are `named` if a label or a table gave their names. `offsets` say how it lies to the plan.
    """

    lines: TrackLines
    legs: list[Leg] = field(default_factory=list)
    is_named: bool = False
    is_default: bool = False
    offsets: list[LineOffset] = field(default_factory=list)


def _look_at(
    work: Workspace, number: int, track: TrackLines, flights: list[Flight], plan: PlannedLines | None
) -> _Found:
    config = work.config
    own = [flights[k] for k in track.flights]
    uses_labels = config.uses_labels and any(flight.recording.has_labels for flight in own)
    may_detect = config.lines != "labels" and (not plan or config.lines == "detect")
    found = _Found(track)
    if not (uses_labels or may_detect):
        return found
    table = track.table(flights, work.store)
    if uses_labels:
        labelled = labelled_lines(table, plan, trim=config.lines == "auto")
        track = track._replace(
            passes=labelled.passes, is_trimmed=labelled.is_trimmed, has_labels=not labelled.is_default
        )
        found = _Found(track, is_named=not labelled.is_default, is_default=labelled.is_default)
    if not may_detect:
        return found
    points = flown_points(table)
    if not found.is_named:
        return replace(found, legs=find_legs(chords_of(points, table["piece"]), number))
    # A file with no labels among labelled ones may be a piece of a ferry, or hold a block of its own.
    is_labelled = np.repeat([flight.recording.has_labels for flight in own], [flight.count for flight in own])
    if is_labelled.all():
        return found
    legs = find_legs(chords_of(np.where(is_labelled, np.nan, points), table["piece"]), number)
    return replace(found, legs=legs if len(legs) >= _BLOCK_LEGS else [])


def _on_the_plan(work: Workspace, found: _Found, flights: list[Flight], plan: PlannedLines) -> _Found:
    """With the planned line of each pass. What else was flown along the plan counts too, unless the lines are given."""
    track = found.lines
    table = track.table(flights, work.store)
    points = flown_points(table)
    chords = chords_of(points, table["piece"])
    may_deviate = work.config.qc.rules["deviation"].is_set
    passes, unclaimed = attached(plan, track.passes, points, chords, found.is_named, may_deviate)
    if work.config.lines in ("auto", "planned"):
        whole = [one for one in unclaimed if not one.is_short]
        mended = rejoined(passes)
        track = track._replace(
            passes=together(mended, whole),
            short_passes=[one for one in unclaimed if one.is_short],
            is_trimmed=track.is_trimmed or (track.has_labels and (bool(whole) or mended != passes)),
        )
    else:
        unlabelled = sum(one.stop - one.start for one in unclaimed if not one.is_short)
        track = track._replace(passes=passes, unlabelled=unlabelled)

    named = [(plan.namesake(one.line), points[one.start : one.stop]) for one in passes if found.is_named]
    flown = [(name, own) for name, own in named if name]
    # A plan that is turned far has no pass along it.
    flown = flown or [(one.line, points[one.start : one.stop]) for one in unclaimed] or plan.nearest(points, chords)
    return replace(found, lines=track, offsets=list(offsets_of(plan, flown)))


def _without_ferries(track: TrackLines, plan: PlannedLines) -> TrackLines:
    """What bears the label of a planned line, and is nowhere along the plan, is no line."""
    ferries = [one for one in track.passes if not one.judged and plan.namesake(one.line)]
    if not (ferries and track.has_labels):
        return track
    return track._replace(passes=[one for one in track.passes if one not in ferries], is_trimmed=True)


def _kinds(tracks: Sequence[TrackLines], flights: list[Flight], plan: PlannedLines | None) -> list[bool]:
    """Whether each pass is a tie: as its file says, else as its plan, else by its number or its direction.

    A file that names no tie may have no way to, so there the plan decides.
    """
    is_stated = any(flight.recording.ties for flight in flights)
    kinds: list[bool | None] = []
    for track in tracks:
        ties = {tie for k in track.flights for tie in flights[k].recording.ties}
        for one in track.passes:
            if is_stated and track.has_labels and (ties or not one.planned):
                kinds.append(one.line in ties)
            elif plan and one.planned and one.is_tie is None:
                kinds.append(one.planned in plan.ties)
            else:
                kinds.append(one.is_tie)
    if None not in kinds:
        return list(map(bool, kinds))
    passes = [one for track in tracks for one in track.passes]
    guessed = find_ties(np.array([one.ends for one in passes]), [one.line for one in passes]).tolist()
    return [guess if kind is None else kind for kind, guess in zip(kinds, guessed, strict=True)]


def with_names(tracks: Sequence[TrackLines], flights: list[Flight], plan: PlannedLines | None) -> list[TrackLines]:
    """Each pass with a name of its own, and with its kind."""
    passes = [one for track in tracks for one in track.passes]
    if not passes:
        return list(tracks)
    facts = zip(passes, names_of(passes), _kinds(tracks, flights, plan), strict=True)
    every = (one._replace(name=name, is_tie=is_tie) for one, name, is_tie in facts)
    return [track._replace(passes=list(islice(every, len(track.passes)))) for track in tracks]


def _place_of(stray: Pass) -> str:
    return (
        "about a line spacing or more beside it"
        if stray.planned == stray.line
        else f"along {stray.planned or 'no planned line'}"
    )


def _of_one_track(found: _Found, name: str, plan: PlannedLines | None) -> Iterator[FlightpathWarning]:
    if found.is_default:
        source = "matched to the plan" if plan else "detected"
        text = f"{name}: one label covers several lines, as a logger's default does, so the lines were {source}"
        yield FlightpathWarning("label-constant", text)
    passes = found.lines.passes if plan and found.is_named else []
    strays = [f"{one.line} ({_place_of(one)})" for one in passes if one.is_astray]
    if strays:
        text = f"{name}: not flown where the planned line of that name is: {first_few(strays)}"
        text += ". If the labels are wrong, set lines: planned"
        yield FlightpathWarning("line-misplaced", text)
    outside = [one.line for one in passes if not (one.judged or (plan and plan.namesake(one.line)))]
    if outside:
        lines = first_few(list(dict.fromkeys(outside)))
        text = f"{name}: not along any planned line, and so not counted as accepted or failed: line {lines}"
        yield FlightpathWarning("line-unplanned", text)
    if found.lines.unlabelled:
        records = counted(found.lines.unlabelled, "record")
        text = f"{name}: {records} along planned lines belong to no line, and are left out. lines: auto would use them"
        yield FlightpathWarning("line-unlabelled", text)


def _warnings(found: Sequence[_Found], flights: list[Flight], plan: PlannedLines | None) -> Iterator[FlightpathWarning]:
    for own in found:
        yield from _of_one_track(own, first_few([flights[k].name for k in own.lines.flights]), plan)
    for words in misfits(plan, [offset for own in found for offset in own.offsets]) if plan else ():
        advice = "Check the CRS and datum of the planned lines, and input.crs"
        yield FlightpathWarning("plan-offset", f"{words}. {advice}")
    if not any(own.lines.passes or own.lines.short_passes for own in found):
        text = (
            f"no survey lines were found{' along the planned ones' if plan else ''}, so the plan shows the whole track"
        )
        yield FlightpathWarning("no-lines", text)


def assign_lines(
    work: Workspace, flights: list[Flight], joins: list[list[int]], plan: PlannedLines | None, ranges: LineRanges | None
) -> tuple[list[TrackLines], list[FlightpathWarning]]:
    """The passes of each track, each named and given its planned line. `joins` has the flights of each track."""
    each = work.workers.alone.each
    tracks = [TrackLines(own) for own in joins]
    if ranges:
        given = ranged_lines(work, flights, joins, ranges)
        found = [_Found(TrackLines(own, passes), is_named=True) for own, passes in zip(joins, given, strict=True)]
    else:
        found = list(each("Finding lines", lambda k: _look_at(work, k, tracks[k], flights, plan), range(len(tracks))))
    detected = number_lines([leg for own in found for leg in own.legs], len(tracks))
    found = [
        replace(own, lines=own.lines._replace(passes=together(own.lines.passes, passes)))
        for own, passes in zip(found, detected, strict=True)
    ]
    if plan:
        found = list(each("Matching lines", lambda own: _on_the_plan(work, own, flights, plan), found))
    tracks = [own.lines for own in found]
    # Where nothing at all is along the plan, it is the plan that is wrong, and the lines stay.
    if plan and work.config.lines == "auto" and any(one.judged for track in tracks for one in track.passes):
        tracks = [_without_ferries(track, plan) for track in tracks]
    return with_names(tracks, flights, plan), list(_warnings(found, flights, plan))


def _parts(passes: Sequence[Pass], before: int, count: int) -> list[Pass]:
    """Those in a flight of `count` records, which has `before` records of its track before it."""
    return [
        one._replace(start=max(one.start - before, 0), stop=min(one.stop - before, count), judged=())
        for one in passes
        if one.start < before + count and one.stop > before
    ]


def with_passes(flights: list[Flight], tracks: Sequence[TrackLines]) -> list[Flight]:
    """Each flight with its part of its track's passes. A pass that runs on into the next flight is in both."""
    flights = list(flights)
    for track in tracks:
        before = 0
        for k in track.flights:
            count = flights[k].count
            passes = track.passes if len(track.flights) == 1 else _parts(track.passes, before, count)
            flights[k] = replace(flights[k], passes=tuple(passes), is_trimmed=track.is_trimmed)
            before += count
    return flights
