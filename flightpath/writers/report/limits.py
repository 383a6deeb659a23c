"""A contract's limits in words, from each rule and its entry in the table of checks."""

import numpy as np

from flightpath.qc.checks import Measure
from flightpath.qc.rule import Rule

# A length or an angle is "within" its limit. Anything else, such as a speed, is "at most" that.
_UNITS_OF_DISTANCE = ("m", "°")


def _number(value: float) -> str:
    return f"{value:,.10g}".replace("-", "−")


def with_unit(text: str, unit: str) -> str:
    return f"{text}{unit}" if unit in ("°", "") else f"{text} {unit}"


def _length(metres: float) -> str:
    return f"{_number(metres / 1000)} km" if metres >= 1000 else f"{_number(metres)} m"


def _allowed(rule: Rule, unit: str) -> str:
    low = with_unit(_number(rule.low), unit)
    high = with_unit(_number(rule.high), unit)
    if np.isinf(rule.high):
        return f"at least {low}"
    if np.isinf(rule.low):
        return f"within {high}" if unit in _UNITS_OF_DISTANCE else f"at most {high}"
    return f"within ±{high}" if rule.low == -rule.high else f"from {_number(rule.low)} to {high}"


def _never(rule: Rule, unit: str) -> str:
    lowest = with_unit(_number(rule.lowest), unit)
    highest = with_unit(_number(rule.highest), unit)
    if np.isinf(rule.highest):
        return f"never below {lowest}"
    if np.isinf(rule.lowest):
        return f"never beyond {highest}" if np.isinf(rule.low) else f"never above {highest}"
    return f"never beyond ±{highest}" if rule.lowest == -rule.highest else f"never below {lowest} or above {highest}"


def in_words(rule: Rule, unit: str) -> str:
    """
    >>> in_words(Rule(high=50, over_m=1000), "m")
    'within 50 m; beyond it for at most 1 km'
    """
    if not rule.is_set:
        return ""
    is_hard = (rule.low, rule.high) == (rule.lowest, rule.highest)
    if is_hard or not rule.over_m:
        return f"{_allowed(rule, unit)}, everywhere"
    clauses = [_allowed(rule, unit)]
    clauses.append(f"{'below' if np.isinf(rule.high) else 'beyond'} it for at most {_length(rule.over_m)}")
    if np.isfinite([rule.lowest, rule.highest]).any():
        clauses.append(_never(rule, unit))
    return "; ".join(clauses)


def limit_of(measure: Measure, is_set: bool) -> str:
    """With the limits of its zones, where they differ."""
    if not is_set:
        return ""
    in_zones = dict.fromkeys(
        in_words(rule, measure.unit) or "none" for rule in measure.rules[1:] if rule != measure.rule
    )
    clauses = [measure.terms or in_words(measure.rule, measure.unit), *(f"In a zone: {words}" for words in in_zones)]
    return ". ".join(filter(None, clauses))
