"""The map scale, the limits and the columns that `flightpath init` suggests for a survey."""

import re
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import as_floats, sample
from flightpath.plan.layout import round_scales
from flightpath.readers.meaning.numbers import to_floats, without_dummies
from flightpath.readers.meaning.roles import words_of
from flightpath.stages.lines.polyline import Polyline
from flightpath.stages.lines.references import lane_widths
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
# A stretch beyond a limit is commonly allowed 1 km. On short lines, that would allow most of the line.
_LONGEST_OVER_M = 1000.0
_OVER_SHARE = 0.15
# Parts of a column's name that speak of a height, or of an instrument that measures one.
_HEIGHT_NAME = r"alt(?!er)|height|hgt|hoehe|agl|clear|radar|laser|lidar|sonar|range"


class _Sizes(NamedTuple):
    """What is usual on a survey's lines. The defaults are those of a helicopter survey."""

    length_m: float = 10_000.0
    spacing_m: float = 200.0
    speed_m_s: float = 35.0
    link_m: float = 35.0
    clearance_m: float = 80.0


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


def clearance_candidates(survey: Survey) -> dict[str, float]:
    """If no column is the clearance, those that may be, each with its median in the first flight.

    A name such as UsedAlt does not say what the height counts from, so the user has to choose.
    """
    roles = [entry.get("columns", {}) for entry in survey.delivery.inputs]
    if any("clearance" in own for own in roles):
        return {}
    taken = {PASSED + name for own in roles for name in own.values()}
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


def _sizes(survey: Survey) -> _Sizes:
    lines = survey.lines
    passes = [one for flight in survey.flights for one in flight.passes if one.chord and not one.is_tie]
    shapes = [Polyline(np.array(one.ends)) for one in passes]
    found = {
        "length_m": as_floats(lines["length_m"]),
        "spacing_m": lane_widths(shapes) if len(shapes) > 1 else np.zeros(0),
        "speed_m_s": as_floats(lines["speed_m_s"]),
        "link_m": as_floats(lines["length_m"] / lines["fixes"]),
        "clearance_m": _on_the_lines(survey, "clearance_m"),
    }
    return _Sizes(
        **{name: float(np.median(values[values > 0])) for name, values in found.items() if (values > 0).any()}
    )


def _round(value: float) -> str:
    """
    >>> _round(43.2), _round(1234), _round(0.26)
    ('45', '1200', '0.25')
    """
    power = 10 ** np.floor(np.log10(value))
    unit = power / 10 if value < 2 * power else power / 2
    return f"{round(value / unit) * unit:.6g}"


def suggested_limits(survey: Survey | None) -> str:
    """The section ``qc`` as comments, in the proportions that contracts commonly have."""
    length_m, spacing_m, speed_m_s, link_m, clearance_m = _sizes(survey) if survey else _Sizes()
    over_m = min(_LONGEST_OVER_M, _OVER_SHARE * length_m)
    height_m = clearance_m / 4
    limits: dict[str, dict[str, float | str]] = {
        "deviation": {"limit_m": spacing_m / 4, "over_m": over_m, "never_m": spacing_m / 2},
        "separation": {"limit_m": 1.5 * spacing_m, "over_m": over_m, "never_m": 2 * spacing_m},
        "clearance": {"nominal_m": clearance_m, "limit_m": height_m, "over_m": over_m},
        "speed": {"min_m_s": 0.7 * speed_m_s, "max_m_s": 1.3 * speed_m_s, "over_m": over_m},
        "gap": {"never_m": 5 * link_m},
        "crossing": {"limit_m": height_m},
        "drape": {"surface": "drape.tif", "limit_m": height_m, "over_m": over_m, "never_m": 2 * height_m},
        "gnss": {"min_satellites": 5, "max_dop": 6, "over_m": over_m / 2},
        "heading": {"limit_deg": 10, "over_m": over_m / 2},
    }
    rows = ["# qc:"]
    for check, own in limits.items():
        each = [f"{key}: {value if isinstance(value, str) else _round(value)}" for key, value in own.items()]
        rows.append(f"#   {check}: {{{', '.join(each)}}}")
    return "\n".join(rows) + "\n"
