"""Count the short passes with no label that a line still needs, such as a reflight or what a jump cut off.

By its shape alone, such a pass cannot be told from the straight part of a holding pattern or a ferry. So it counts
only where the line is not accepted without it.
"""

from collections.abc import Sequence

import numpy as np

from flightpath.pipeline.assign_lines import with_names
from flightpath.qc.courses import same_line_m
from flightpath.qc.intervals import without
from flightpath.qc.ledger import Account
from flightpath.qc.rule import Rule
from flightpath.qc.verdict import Verdict
from flightpath.stages.lines.attaching import attached, together
from flightpath.stages.lines.chords import chords_of
from flightpath.stages.lines.matching import OWN_LANE, PlannedLines
from flightpath.stages.lines.passes import Pass
from flightpath.survey.columns import flown_points
from flightpath.survey.model import Flight, TrackLines, Workspace


def _is_needed(short: Pass, account: Account, deviation: Rule) -> bool:
    """A short pass that runs beside the line, well beyond the limit, is of no use to it."""
    along_m, left_m = account.final.course.locate(np.array(short.ends))
    if np.abs(left_m).min() > 2 * deviation.high and left_m[0] * left_m[1] > 0:
        return False
    along_m = along_m.clip(*account.final.extent)
    return bool(without([(along_m.min(), along_m.max())], account.parts["accepted"]))


def _along_the_plan(tracks: Sequence[TrackLines], verdict: Verdict, deviation: Rule) -> list[list[Pass]]:
    accounts = {account.final.course.name: account for account in verdict.counted_accounts}
    return [
        [short for short in track.short_passes if _is_needed(short, accounts[short.line], deviation)]
        for track in tracks
    ]


def _along_the_reflights(
    work: Workspace, flights: list[Flight], tracks: Sequence[TrackLines], verdict: Verdict
) -> list[list[Pass]]:
    """Without a plan, the listed reflights stand in for one."""
    listed = {reflight.name: reflight for reflight in verdict.reflights}
    near_m = float(np.median(same_line_m([account.final.course.shape for account in verdict.accounts])))
    plan = PlannedLines({name: reflight.points for name, reflight in listed.items()}, lane_m=near_m / OWN_LANE)
    passes = []
    for track in tracks:
        table = track.table(flights, work.store)
        points = flown_points(table)
        found = attached(plan, track.passes, points, chords_of(points, table["piece"])).unclaimed
        passes.append(
            [
                one._replace(line=listed[one.line].line, planned=None, judged=(), is_tie=listed[one.line].is_tie)
                for one in found
            ]
        )
    return passes


def with_short_passes(
    work: Workspace, flights: list[Flight], tracks: Sequence[TrackLines], plan: PlannedLines | None, verdict: Verdict
) -> list[TrackLines] | None:
    """The tracks with the short passes that this verdict has a use for; None if there are none."""
    if plan:
        needed = _along_the_plan(tracks, verdict, work.config.qc.rules["deviation"])
    elif verdict.reflights and work.config.lines in ("auto", "detect"):
        needed = _along_the_reflights(work, flights, tracks, verdict)
    else:
        return None
    if not any(needed):
        return None
    extended = [
        track._replace(
            passes=together(track.passes, own),
            short_passes=[short for short in track.short_passes if short not in own],
            is_trimmed=track.is_trimmed or (track.has_labels and bool(own)),
        )
        for track, own in zip(tracks, needed, strict=True)
    ]
    return with_names(extended, flights, plan)
