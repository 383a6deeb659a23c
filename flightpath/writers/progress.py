"""What the maps show of a verdict besides its stretches, for the report's maps, the plan and the GIS layers."""

import numpy as np
import shapely

from flightpath._utils.arrays import Points
from flightpath.qc.model import Finding
from flightpath.qc.verdict import Verdict


def missing_lines(verdict: Verdict | None) -> list[Finding]:
    """The open findings of a line that is missing between two others. A planned line is simply not flown."""
    if not verdict or verdict.kilometres["planned"] is not None:
        return []
    return [found for found in verdict.open_findings if found.infill is not None]


def is_still_to_fly(found: Finding, verdict: Verdict) -> bool:
    """Whether a finding says no more than that a planned line has not been flown yet."""
    is_beside_one = found.infill is not None and bool(verdict.kilometres["not_flown"])
    return found.is_open and (found.is_not_flown or is_beside_one)


def finding_state(found: Finding, verdict: Verdict) -> tuple[str, str]:
    """The kind of symbol that a finding has, and its state in words."""
    if not found.is_counted:
        return "cleared", "on a line that was not planned"
    if found.cleared:
        return "cleared", "cleared by another pass"
    if found.waived:
        return "waived", f"waived: {found.waived}"
    if is_still_to_fly(found, verdict):
        return "not_flown", "not yet flown" if found.infill is None else "the next line is not yet flown"
    return ("failed", "open") if found.infill is None else ("missing", "open: a line is missing")


def waived_areas(verdict: Verdict | None) -> list[Points]:
    """The rings of all areas that have a waiver."""
    areas = [waiver.area for waiver in verdict.waivers if waiver.area is not None] if verdict else []
    rings = shapely.get_rings(shapely.get_parts(areas)) if areas else []
    return [shapely.get_coordinates(ring) @ np.array([1, 1j]) for ring in rings]
