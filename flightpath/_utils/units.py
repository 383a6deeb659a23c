"""The one table of units, for columns, headers and rasters: lengths and angles, in their usual spellings."""

import math
import re
from functools import lru_cache

DAY_S = 86_400.0
_FOOT_M = 0.3048
_US_SURVEY_FOOT_M = 1200 / 3937
_METRE = r"met(?:er|re)[sn]?"
_FOOT = r"(?:ft|foot|feet)"

# Each unit's spellings, in small letters and with one underscore for each break, and its size.
LENGTHS_M = {
    rf"m|{_METRE}|metros?": 1.0,
    rf"km|kilo{_METRE}": 1000.0,
    rf"dm|de[cz]i{_METRE}": 0.1,
    rf"cm|[cz]enti{_METRE}": 0.01,
    rf"mm|milli{_METRE}": 0.001,
    r"yds?|yards?": 3 * _FOOT_M,
    rf"(?:us_?(?:survey_?)?|survey_?){_FOOT}|{_FOOT}_?(?:us|survey)": _US_SURVEY_FOOT_M,
    rf"(?:(?:international|intl?)_?)?{_FOOT}|{_FOOT}_(?:international|intl?)|fuss|'|′": _FOOT_M,
}
ANGLES_DEG = {
    r"°|degs?|(?:decimal_?)?degrees?|dd": 1.0,
    r"rad|radians?": 180 / math.pi,
    # "grad" is left out: it is a degree in German, and a gon in English.
    r"gon|gradians?|neugrad": 0.9,
    r"arc_?min(?:utes?)?": 1 / 60,
    r"arc_?sec(?:onds?)?": 1 / 3600,
    r"semi_?circles?": 180 / 2**31,
    # MAVLink counts in ten-millionths of a degree.
    r"deg_?e7": 1e-7,
}
# What a height counts from may follow its unit.
_REFERENCE = r"_?(?:a_?)?(?:m_?)?s_?l|_?agl|_wgs(?:_?84)?|_baro|_(?:above|over|ü|ue|über).*|_?\(.*"


def _size(unit: str, sizes: dict[str, float]) -> float | None:
    spelling = re.sub(r"[\s._-]+", "_", unit.casefold()).strip("_")
    for pattern, size in sizes.items():
        if re.fullmatch(f"(?:{pattern})(?:{_REFERENCE})?", spelling):
            return size
    return None


@lru_cache(maxsize=1024)
def metres_in(unit: str) -> float | None:
    """The size of a unit of length. None if it is unknown, which the caller must report, and never take for metres.

    >>> [metres_in(unit) for unit in ("dm", "Metres a.s.l.", "international foot", "fathom")]
    [0.1, 1.0, 0.3048, None]
    """
    return _size(unit, LENGTHS_M)


def is_foot(size_m: float) -> bool:
    """Any of the feet that grids are in. They differ by a few millionths."""
    return math.isclose(size_m, _FOOT_M, rel_tol=1e-4)


@lru_cache(maxsize=1024)
def degrees_in(unit: str) -> float | None:
    """The size of a unit of angle. None if it is unknown.

    >>> [degrees_in(unit) for unit in ("Degrees", "gon", "degE7", "grad")]
    [1.0, 0.9, 1e-07, None]
    """
    return _size(unit, ANGLES_DEG)
