"""Put a verdict's reflights in the order of flying, with their altitudes, and cut them into sorties."""

from collections.abc import Mapping, Sequence

import numpy as np
import shapely

from flightpath._utils.wording import first_few
from flightpath.errors import FlightpathWarning
from flightpath.flying.detours import NoFlyAreas
from flightpath.flying.excess import flight_profile
from flightpath.flying.heights import line_over_terrain, steepest_slope
from flightpath.flying.model import HeightModel, LineToFly, Schedule, SortieRules
from flightpath.flying.schedule import schedule_of
from flightpath.pipeline.sortie_rules import ground_factor, open_terrain
from flightpath.qc.reflights import Reflight
from flightpath.qc.verdict import Verdict
from flightpath.qc.waivers import Waiver
from flightpath.readers.side_tables.plan_altitudes import PlannedAltitudes
from flightpath.readers.surfaces import open_surface
from flightpath.survey.model import Workspace

# A reflight that is higher than planned by this much from end to end was planned with another clearance or datum.
_ABOVE_PLAN_M = 3.0


def _rules(work: Workspace, reflights: Sequence[Reflight], waivers: Sequence[Waiver]) -> SortieRules:
    config = work.config
    settings = config.reflights
    is_mission = settings.has_mission and work.frame.reaches_wgs84
    areas = [waiver.area for waiver in waivers if waiver.area is not None and "coverage" in waiver.checks]
    return SortieRules(
        home=settings.home and complex(*settings.home),
        longest_m=settings.sortie_km and 1000 * settings.sortie_km,
        height_m=settings.height_m,
        clearance_m=settings.clearance_m,
        terrain=open_terrain(config.terrain, work.frame, is_mission) if config.terrain and reflights else None,
        no_fly=shapely.union_all(areas) if areas else None,
        is_mission=is_mission,
        ground_factor=ground_factor(work.frame, [reflight.points for reflight in reflights]),
    )


def _planned_slope(
    lines: Sequence[LineToFly], planned: Mapping[str, PlannedAltitudes], drape: HeightModel | None
) -> float | None:
    """The steepest slope of all planned altitudes, and of the drape along these lines. None if there is neither."""
    profiles = [(altitudes.along_m, altitudes.altitude_m) for altitudes in planned.values()]
    if drape:
        on_drape = (flight_profile(line, drape) for line in lines)
        profiles += [(profile.along_m, profile.ground_m) for profile in on_drape]
    slopes = []
    for along_m, altitude_m in profiles:
        if (is_known := ~np.isnan(altitude_m)).any():
            slopes.append(steepest_slope(LineToFly("", along_m[is_known] + 0j, altitude_m=altitude_m[is_known])))
    return round(max(slopes), 2) if slopes else None


def schedule_reflights(
    work: Workspace, verdict: Verdict | None, planned: Mapping[str, PlannedAltitudes], waivers: Sequence[Waiver]
) -> Schedule:
    """`planned` has the altitudes of the planned lines. A reflight keeps to those that `qc.drape` would check."""
    reflights = verdict.reflights if verdict else []
    rules = _rules(work, reflights, waivers)
    surface = work.config.qc.drape.surface
    drape = open_surface(surface, work.frame, "qc.drape.surface") if surface and rules.clearance_m else None
    no_fly = NoFlyAreas(rules.no_fly)
    lines = []
    too_high = []
    for reflight in reflights:
        line = no_fly.cut_back(LineToFly(reflight.name, reflight.points, reflight.is_tie, reflight.reason))
        if line and rules.clearance_m is not None:
            wanted = drape or planned.get(reflight.line)
            line = line_over_terrain(line, rules, wanted)
            if wanted and (line.altitude_m - wanted.heights_m(line.points) > _ABOVE_PLAN_M).all():
                too_high.append(line.name)
        lines += [line] if line else []
    rules = rules._replace(planned_slope=_planned_slope(lines, planned, drape))
    # A mere list of segments has no transits, so it cannot fail for lack of a way round.
    has_transits = rules.home is not None or rules.is_mission or "pdf" in work.config.reflights.formats
    schedule = schedule_of(lines, rules if has_transits else rules._replace(no_fly=None))
    if not too_high:
        return schedule
    text = f"to keep reflights.clearance_m, these reflights lie above their planned altitudes: {first_few(too_high)}"
    return schedule._replace(warnings=[*schedule.warnings, FlightpathWarning("reflight-above-plan", text)])
