"""The map scale, the columns and the form of limits that `flightpath init` suggests for a survey."""

import json
import re

import numpy as np

from flightpath._utils.arrays import Floats, as_floats, sample
from flightpath._utils.text_arrays import matches
from flightpath.plan.layout import round_scales
from flightpath.readers.meaning.numbers import to_floats, without_dummies
from flightpath.readers.meaning.roles import words_of
from flightpath.survey.columns import PASSED
from flightpath.survey.model import Survey
from flightpath.survey.passed import passed_columns
from flightpath.survey.strokes import pass_numbers

_USUAL_SCALE = 25_000
# A survey that is shorter than this on paper is too small to read.
_TOO_SMALL_MM = 80
# The length of survey that A3 and A0 have room for.
_A3_MM = 260
_A0_MM = 1000
# Parts of a column's name that speak of a height, or of an instrument that measures one.
_HEIGHT_NAME = r"alt(?!er)|height|hgt|hoehe|agl|clear|radar|laser|lidar|sonar|range"
_KEYS = {
    "deviation": ("limit_m", "over_m", "never_m"),
    "separation": ("limit_m", "over_m", "never_m"),
    "clearance": ("nominal_m", "limit_m", "over_m"),
    "speed": ("min_m_s", "max_m_s", "over_m"),
    "gap": ("never_m",),
    "crossing": ("limit_m",),
    "drape": ("surface", "limit_m", "over_m", "never_m"),
    "gnss": ("min_satellites", "max_dop", "over_m"),
    "heading": ("limit_deg", "over_m"),
}
# A spectrum has hundreds of columns, which would bury the rest of the config.
_MOST_CHANNELS = 40


def _on_the_lines(survey: Survey, column: str) -> np.ndarray:
    """Some values of a column, from all lines; or from the whole track if there are none."""
    has_lines = any(flight.passes for flight in survey.flights)
    parts = [
        sample(np.asarray(table[column])[(pass_numbers(flight.passes, len(table)) >= 0) | (not has_lines)])
        for flight, table in survey.tables()
        if column in table
    ]
    values = np.concatenate([*parts, np.zeros(0)])
    return values[np.isfinite(values)]


def suitable_scale(survey: Survey) -> int:
    """The usual scale, unless the survey would be too small to read at it, or would not fit on A0."""
    places = _on_the_lines(survey, "point")
    extent_mm = 1000 * max(np.ptp(places.real), np.ptp(places.imag)) if len(places) else 0.0
    if not extent_mm or _TOO_SMALL_MM <= extent_mm / _USUAL_SCALE <= _A0_MM:
        return _USUAL_SCALE
    room_mm = _A3_MM if extent_mm / _USUAL_SCALE < _TOO_SMALL_MM else _A0_MM
    return next(scale for scale in round_scales() if extent_mm / scale <= room_mm)


def _columns_with_a_role(survey: Survey) -> set[str]:
    return {PASSED + name for entry in survey.delivery.inputs for name in entry.get("columns", {}).values()}


def clearance_candidates(survey: Survey) -> dict[str, float]:
    """If no column is the clearance, those that may be, each with its median in the first flight.

    A name such as UsedAlt does not say what the height counts from, so the user has to choose.
    """
    if any("clearance" in entry.get("columns", {}) for entry in survey.delivery.inputs):
        return {}
    taken = _columns_with_a_role(survey)
    heights = [key for key in survey.delivery.passed if re.search(_HEIGHT_NAME, words_of(key.removeprefix(PASSED)))]
    keys = [key for key in heights if key not in taken]
    if not keys:
        return {}

    flight, table = next(survey.tables())
    medians = {}
    for key, texts in passed_columns(flight.recording, sample(table["record"]), keys).items():
        values = without_dummies(to_floats(texts))
        above_zero = values[values > 0]
        if len(above_zero):
            medians[key.removeprefix(PASSED)] = float(np.median(above_zero))
    return medians


def _numeric_channels(survey: Survey) -> dict[str, Floats]:
    """The columns of numbers that have no role, each with some values from the first flight that has any."""
    taken = _columns_with_a_role(survey)
    keys = [key for key in survey.delivery.passed if key.startswith(PASSED) and key not in taken]
    channels = {}
    for flight, table in survey.tables():
        if not keys:
            break
        for key, texts in passed_columns(flight.recording, sample(table["record"]), keys).items():
            filled = matches(texts, r"\d|[A-Za-z]{4}").sum()  # NaN and N/A say nothing
            numbers = to_floats(texts)
            values = without_dummies(numbers)
            if np.isfinite(values).any() and 2 * np.isfinite(numbers).sum() > filled:
                channels[key.removeprefix(PASSED)] = values[np.isfinite(values)]
            if filled:
                keys.remove(key)
    return channels


def _channel_rows(channels: dict[str, Floats]) -> list[str]:
    rows = ["#   channels:    # naming one requires its values; its keys are min, max, over_m, gap_m and noise"]
    for name, values in list(channels.items())[:_MOST_CHANNELS]:
        rows.append(f"#     {json.dumps(name, ensure_ascii=False)}: {{}}    # its median is {np.median(values):.6g}")
    if len(channels) > _MOST_CHANNELS:
        rows.append(f"#     # and {len(channels) - _MOST_CHANNELS} more")
    return rows


def _as_flown(survey: Survey) -> dict[str, str]:
    """For some checks, what is usual on the lines."""
    lines = survey.lines
    measured = {
        "clearance": (_on_the_lines(survey, "clearance_m"), "m"),
        "speed": (as_floats(lines["speed_m_s"]), "m/s"),
        "gap": (as_floats(lines["length_m"] / lines["fixes"]), "m from fix to fix"),
    }
    return {
        check: f"    # flown at about {np.median(values[values > 0]):.3g} {unit}"
        for check, (values, unit) in measured.items()
        if (values > 0).any()
    }


def limits_form(survey: Survey | None) -> str:
    """The section ``qc`` as comments, with its numbers left empty: they come from a contract, not from the flights."""
    as_flown = _as_flown(survey) if survey else {}
    rows = ["# qc:"]
    for check, keys in _KEYS.items():
        rows.append(f"#   {check}: {{{', '.join(f'{key}: ' for key in keys)}}}{as_flown.get(check, '')}")
    rows += _channel_rows(_numeric_channels(survey) if survey else {})
    rows.append("#   # diurnal: {files: [base/*.sec], limit_nt: , chord_s: }    # needs all three")
    return "\n".join(rows) + "\n"
