"""The table of checks of one run, made from its limits.

The entry of a check defines its findings, waivers, status and row in the report. A new check on a channel needs no new
code.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from flightpath._utils.arrays import Ints
from flightpath.qc import measures
from flightpath.qc.crossings import check_crossings
from flightpath.qc.fixes import Fixes
from flightpath.qc.limits import Channel, Limits, Qc
from flightpath.qc.measures import Values
from flightpath.qc.model import Comparison, FinalTrack
from flightpath.qc.rule import Rule
from flightpath.qc.separation import check_separation

# The rule for a measure that is 0 where there is no fault: any value over 0.5 fails at once.
_NEVER = (Rule(high=0.5, highest=0.5),)


class Measure(NamedTuple):
    """A quantity that a rule can limit.

    `check` is the name of its findings. Three texts are for messages: `what` names the quantity, `says` is the template
    for one value, and `needs` says what is missing if it cannot be measured at all.

    The first of the `rules` is for the whole survey, and the others are for its zones. The quantity is measured either
    at each fix, by `on_passes`, or on the final tracks of several lines, by `between_lines`.

    A `channel` must have values at most `gap_m` apart, even if it has no limit. `terms` is the limit in words, for a
    measure whose rule does not express it.
    """

    check: str
    unit: str
    what: str
    says: str
    needs: str
    rules: Sequence[Rule] = (Rule(),)
    on_passes: Callable[[Fixes], Values | None] | None = None
    between_lines: Callable[[Sequence[FinalTrack], Any, Rule], Comparison] | None = None
    channel: str = ""
    gap_m: float | None = None
    terms: str = ""
    other_names: tuple[str, ...] = ()

    @property
    def rule(self) -> Rule:
        return self.rules[0]

    @property
    def is_set(self) -> bool:
        return bool(self.channel) or any(rule.is_set for rule in self.rules)

    @property
    def names(self) -> set[str]:
        """The names, in lower case, by which a waiver can refer to this measure."""
        return {name.casefold() for name in (self.check, *self.other_names)}

    def rule_at(self, zones: Ints) -> Rule:
        """The rule at each of some places, given by their zones. If there are zones, its limits are arrays."""
        return self.rule if len(self.rules) == 1 else Rule(*np.array(self.rules)[zones].T)


def _standard_measures(qc: Qc) -> dict[str, Measure]:
    """The measures that every survey has.

    Gaps and coverage have no value at a fix. They follow from where the fixes are: see tracing.py and ledger.py.
    """

    def rules(rule_of: Callable[[Limits], Rule]) -> list[Rule]:
        return [rule_of(limits) for limits in qc.by_zone]

    return {
        "deviation": Measure(
            "deviation", "m", "distance from the planned line", "{} from the planned line",
            "no flown line has a planned line", rules(lambda limits: limits.deviation.rule()), measures.deviation,
        ),
        "separation": Measure(
            "separation", "m", "distance to the next line", "{} to the next line",
            "no line has a neighbour", [qc.separation.rule()], between_lines=check_separation,
        ),
        "clearance": Measure(
            "clearance", "m", "height above ground", "{} above ground",
            "there is no clearance column, nor an altitude over terrain",
            rules(lambda limits: limits.clearance.rule()), measures.clearance,
        ),
        "speed": Measure(
            "speed", "m/s", "ground speed", "a ground speed of {}",
            "there is no time column, and no input.seconds_per_fiducial",
            rules(lambda limits: limits.speed.rule()), measures.speed,
        ),
        "gap": Measure(
            "gap", "m", "distance between fixes", "{} between two fixes", "there are no lines", [qc.gap.rule()],
        ),
        "coverage": Measure("coverage", "m", "planned lines flown", "", "there are no planned lines", terms="in full"),
        "crossing": Measure(
            "crossing", "m", "difference of altitude at a tie", "altitudes {} apart at a crossing",
            "no tie crosses a traverse where both have an altitude",
            [qc.crossing.rule()], between_lines=check_crossings,
        ),
        "drape": Measure(
            "drape", "m", "height above the drape surface", "{} above the drape surface",
            "there is no altitude over a drape surface", rules(lambda limits: limits.drape.rule()), measures.drape,
        ),
        "satellites": Measure(
            "gnss", "satellites", "satellites used", "{}", "there is no count of satellites",
            rules(lambda limits: limits.gnss.satellites_rule()), measures.satellites,
        ),
        "dop": Measure(
            "gnss", "DOP", "dilution of precision", "{}", "there is no dilution of precision",
            rules(lambda limits: limits.gnss.dop_rule()), measures.dop,
        ),
        "heading": Measure(
            "heading", "°", "angle between track and line", "{} between track and line", "there are no lines",
            rules(lambda limits: limits.heading.rule()), measures.heading,
        ),
    }  # fmt: skip


_RESERVED = {*_standard_measures(Qc()), "gnss", "diurnal", "segments", "decision", "channels", "noise"}


def _channel_measures(name: str, by_zone: Sequence[Channel]) -> Iterator[Measure]:
    check = f"channel {name}" if name.casefold() in _RESERVED else name
    escaped_name = name.replace("{", "{{").replace("}", "}}")
    rules = [channel.rule() for channel in by_zone]
    of_values = Measure(
        check, "", f"value of {name}", f"{escaped_name} at {{}}", f"{name} has no value on any line",
        rules, channel=name, gap_m=by_zone[0].gap_m, other_names=("channels",),
        terms="" if rules[0].is_set else "has values",
    )  # fmt: skip
    yield of_values._replace(on_passes=partial(measures.channel, name, of_values.rule_at))
    noise_rules = [channel.noise.rule() for channel in by_zone]
    if any(rule.is_set for rule in noise_rules):
        yield Measure(
            f"{check} noise", "", f"noise of {name}", f"noise of {{}} in {escaped_name}", f"{name} has too few values",
            noise_rules, partial(measures.noise, name), gap_m=of_values.gap_m, other_names=(check, "channels", "noise"),
        )  # fmt: skip


def measures_of(qc: Qc, has_rejections: bool = False) -> Mapping[str, Measure]:
    """All measures of a run, by name: the standard ones, and the others only if they are asked for."""
    asked = [
        measure
        for name in qc.channels
        for measure in _channel_measures(name, [limits.channels[name] for limits in qc.by_zone])
    ]
    if qc.diurnal:
        chord = f"a chord of {qc.diurnal.chord_s:g} s"
        diurnal = Measure(
            "diurnal", "nT", f"base station's departure from {chord}", f"the base station {{}} from {chord}",
            "the base station has no record of any line", [qc.diurnal.rule()], measures.diurnal,
        )  # fmt: skip
        asked.append(diurnal)
    if qc.segments.is_set:
        asked.append(
            Measure("segments", "m", "unbroken good stretch", "", "there are no lines", _NEVER, terms=qc.segments.terms)
        )
    if has_rejections:
        terms = "none is rejected"
        asked.append(
            Measure(
                "decision",
                "",
                "records that the crew rejected",
                "",
                "there are no lines",
                _NEVER,
                measures.rejected,
                terms=terms,
            )
        )
    return _standard_measures(qc) | {measure.check: measure for measure in asked}


def checks_of(table: Mapping[str, Measure]) -> list[str]:
    return list(dict.fromkeys(measure.check for measure in table.values()))
