"""The table of checks. To add one, write its measuring function and give it an entry here.

Its config key, its findings, its waivers, its status and its row in the report all follow from the entry.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from flightpath._utils.settings import Section
from flightpath.qc import limits, measures
from flightpath.qc.crossings import check_crossings
from flightpath.qc.fixes import Fixes
from flightpath.qc.measures import Values
from flightpath.qc.model import Comparison, FinalTrack
from flightpath.qc.rule import Rule
from flightpath.qc.separation import check_separation


class Measure(NamedTuple):
    """A quantity that a rule can limit.

    `check` is its key under ``qc``, and `limits` the form of that key, from which `rule` takes the rule. `what`
    names it in a sentence, and `needs` says what is missing if it cannot be measured at all. It is measured either
    `on_passes`, at each fix, or `between_lines`, on their final tracks.
    """

    check: str
    unit: str
    what: str
    needs: str
    limits: type[Section] | None = None
    rule: Callable[[Any], Rule] = lambda limits: limits.rule()
    on_passes: Callable[[Fixes], Values | None] | None = None
    between_lines: Callable[[Sequence[FinalTrack], Any, Rule], Comparison] | None = None


# Gaps and coverage are no values at a fix, but follow from where the fixes are. See tracing.py and ledger.py.
MEASURES = {
    "deviation": Measure(
        "deviation", "m", "distance from the planned line", "no flown line has a planned line",
        limits.Limit, on_passes=measures.deviation,
    ),
    "separation": Measure(
        "separation", "m", "distance to the next line", "no line has a neighbour",
        limits.Limit, between_lines=check_separation,
    ),
    "clearance": Measure(
        "clearance", "m", "height above ground", "there is no clearance column, nor an altitude over terrain",
        limits.Clearance, on_passes=measures.clearance,
    ),
    "speed": Measure(
        "speed", "m/s", "ground speed", "there is no time column, and no input.seconds_per_fiducial",
        limits.Speed, on_passes=measures.speed,
    ),
    "gap": Measure("gap", "m", "distance between fixes", "there are no lines", limits.Limit),
    "coverage": Measure("coverage", "m", "planned lines flown", "there are no planned lines"),
    "crossing": Measure(
        "crossing", "m", "difference of altitude at a tie", "no tie crosses a traverse where both have an altitude",
        limits.Limit, between_lines=check_crossings,
    ),
    "drape": Measure(
        "drape", "m", "height above the drape surface", "the flights or the plan have no altitude",
        limits.Drape, on_passes=measures.drape,
    ),
    "satellites": Measure(
        "gnss", "satellites", "satellites used", "there is no count of satellites",
        limits.Gnss, limits.Gnss.satellites_rule, on_passes=measures.satellites,
    ),
    "dop": Measure(
        "gnss", "DOP", "dilution of precision", "there is no dilution of precision",
        limits.Gnss, limits.Gnss.dop_rule, on_passes=measures.dop,
    ),
    "heading": Measure(
        "heading", "°", "angle between track and line", "there are no lines",
        limits.Heading, on_passes=measures.heading,
    ),
}  # fmt: skip
CHECKS = tuple(dict.fromkeys(measure.check for measure in MEASURES.values()))
LIMITS = {measure.check: measure.limits for measure in MEASURES.values() if measure.limits}


def rules_of(qc: Mapping[str, Section]) -> dict[str, Rule]:
    """The rule of each measure, from the config's section ``qc``."""
    return {name: one.rule(qc[one.check]) if one.limits else Rule() for name, one in MEASURES.items()}
