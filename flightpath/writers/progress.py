"""The verdict as stretches on the ground, for the report's maps, the plan and the GIS layers."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from flightpath._utils.arrays import Points
from flightpath.qc.intervals import Interval, overlaps, within, without
from flightpath.qc.ledger import Account
from flightpath.qc.model import FinalTrack, Finding
from flightpath.qc.rule import TOUCHING_M
from flightpath.qc.verdict import Verdict

# Where one of these is unmeasured, it is the position itself that is missing.
_OF_THE_POSITION = ("gap", "coverage")


class JudgedStretch(NamedTuple):
    """A stretch of a line in one of the five parts of its account.

    `measures` are those that failed, were waived or are missing there, and `reasons` those of its waivers.
    """

    final: FinalTrack
    part: str
    span: Interval
    is_flown: bool
    measures: tuple[str, ...]
    reasons: tuple[str, ...]

    @property
    def line(self) -> str:
        return self.final.course.name

    @property
    def length_m(self) -> float:
        return self.span[1] - self.span[0]

    @property
    def lacks_position(self) -> bool:
        return self.part == "unmeasured" and any(measure in _OF_THE_POSITION for measure in self.measures)

    @property
    def on_course(self) -> Points:
        return self.final.course.between(*self.span)

    @property
    def path(self) -> Points:
        """Where it was flown, or else where it should be."""
        return self.final.path(self.span) if self.is_flown else self.on_course


def _causes(account: Account, part: str, span: Interval) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The measures and the reasons of a stretch."""
    if part == "unmeasured":
        lacking = [measure for measure, spans in account.lacking.items() if overlaps(span, spans)]
        return ("gap",) if overlaps(span, account.holes) else tuple(lacking), ()
    if part not in ("failed", "waived"):
        return (), ()
    own = [found for found in account.findings if found.infill is None and overlaps(span, [found.span])]
    own = [found for found in own if not found.cleared and bool(found.waived) == (part == "waived")]
    measures = dict.fromkeys(found.measure for found in own)
    reasons = dict.fromkeys(found.waived for found in own if found.waived)
    return tuple(measures), tuple(reasons)


def _stretches_of(account: Account) -> Iterator[JudgedStretch]:
    flown = account.final.flown
    for part, spans in account.parts.items():
        stretches = [(span, part != "not_flown") for span in spans]
        if spans and part == "waived":
            # A no-fly area is waived, although nothing was flown there.
            stretches = [(span, True) for span in within(spans, flown)]
            stretches += [(span, False) for span in without(spans, flown)]
        for span, is_flown in stretches:
            if span[1] - span[0] > TOUCHING_M:
                yield JudgedStretch(account.final, part, span, is_flown, *_causes(account, part, span))


def judged_stretches(verdict: Verdict | None) -> list[JudgedStretch]:
    """Those that the kilometres count. With no limit and no planned lines nothing was judged, and so there are none."""
    if not verdict or verdict.kilometres["accepted"] is None:
        return []
    return [stretch for account in verdict.counted_accounts for stretch in _stretches_of(account)]


def missing_lines(verdict: Verdict | None) -> list[Finding]:
    """The open findings of a line that is missing between two others. A planned line is simply not flown."""
    if not verdict or verdict.kilometres["planned"] is not None:
        return []
    return [found for found in verdict.open_findings if found.infill is not None]


def is_still_to_fly(found: Finding, verdict: Verdict) -> bool:
    """Whether a finding says no more than that a planned line has not been flown yet."""
    is_beside_one = found.infill is not None and bool(verdict.kilometres["not_flown"])
    return found.is_open and (found.is_not_flown or is_beside_one)


def waived_areas(verdict: Verdict | None) -> list[Points]:
    """The rings of all areas that have a waiver."""
    areas = [waiver.area for waiver in verdict.waivers if waiver.area is not None] if verdict else []
    rings = shapely.get_rings(shapely.get_parts(areas)) if areas else []
    return [shapely.get_coordinates(ring) @ np.array([1, 1j]) for ring in rings]
