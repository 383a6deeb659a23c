"""Why a stretch is not accepted, as a sentence with the rule, the limit and the value."""

import numpy as np

from flightpath._utils.wording import distance_text
from flightpath.qc.checks import Measure
from flightpath.qc.intervals import Interval
from flightpath.qc.rule import Rule

NOT_FLOWN = "not flown"


def _length_text(metres: float) -> str:
    return f"{metres:,.0f} m" if metres < 9999.5 else distance_text(metres / 1000)


def _with_unit(text: str, unit: str) -> str:
    return f"{text}{unit}" if unit in ("°", "") else f"{text} {unit}"


def _value_text(value: float, limit: float, unit: str) -> str:
    """A value as text, with three significant figures, or more if they are needed to tell it from the limit.

    >>> _value_text(127.3, 105, "m"), _value_text(105.04, 105, "m"), _value_text(0.06234, 0.05, "")
    ('127 m', '105.04 m', '0.0623')
    """
    least = max(2 - int(np.floor(np.log10(abs(value) or 1))), 0)
    decimals = next((k for k in range(least, least + 6) if round(value, k) != round(limit, k)), least)
    return _with_unit(f"{round(value, decimals):,.12g}", unit)


def of_a_breach(measure: Measure, rule: Rule, worst: float, span: Interval, is_most_of_the_line: bool) -> str:
    """The sentence for a broken rule. `rule` is the rule that applies where the `worst` value was measured."""
    is_forbidden = not rule.lowest <= worst <= rule.highest
    low, high = (rule.lowest, rule.highest) if is_forbidden else (rule.low, rule.high)
    limit = high if worst > high else low
    measured = measure.says.format(_value_text(worst, limit, measure.unit))
    measured += "" if measure.check == "gap" else f" for {_length_text(span[1] - span[0])}"
    limit_text = _with_unit(f"{limit:,.12g}", measure.unit)
    if is_forbidden:
        return f"{measured}; it may never be {'over' if worst > high else 'under'} {limit_text}"
    if is_most_of_the_line and span[1] - span[0] <= rule.over_m:
        return f"{measured}; the limit is {limit_text}, and over half of this line is beyond it"
    allowed = f", and may be passed for {_length_text(rule.over_m)}" if rule.over_m else ""
    return f"{measured}; the limit is {limit_text}{allowed}"


def of_a_short_segment(measure: Measure, good_m: float) -> str:
    return f"a good stretch of {_length_text(good_m)}; a segment must be {measure.terms}"


def of_a_hole(span: Interval, longest_m: float) -> str:
    return f"no fix for {_length_text(span[1] - span[0])}; fixes may be {_length_text(longest_m)} apart"


def of_missing_values(measure: Measure, span: Interval, longest_m: float) -> str:
    length = _length_text(span[1] - span[0])
    if measure.check == "coverage":
        return f"no sure position within a line spacing of the line for {length}"
    if measure.between_lines:
        return f"the {measure.what} cannot be measured for {length}"
    what = "base record" if measure.check == "diurnal" else f"measured {measure.what}"
    return f"no {what} for {length}; values may be {_length_text(measure.gap_m or longest_m)} apart"


def of_an_unknown_length(measure: Measure, span: Interval) -> str:
    return (
        f"the {measure.what} is beyond its limit for {_length_text(span[1] - span[0])}, and what follows is not known"
    )


def of_a_lost_line(length_m: float) -> str:
    return f"no position in all the time of its label, which is about {_length_text(length_m)}"
