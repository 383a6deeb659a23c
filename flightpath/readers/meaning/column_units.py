"""The unit of a column of lengths or angles: what the file states of it, else what its name says."""

import re
from collections.abc import Callable
from typing import NamedTuple

from flightpath._utils.units import degrees_in, metres_in
from flightpath.readers.cells import Cells

# A unit may follow these with no break, as in RADALTFT. After other letters it is chance, as in aircraft.
_HEIGHT_WORD = r"(altitude|alt|agl|msl|asl|height|hgt|ht|radar|laser|clearance|elevation|elev|hoehe|höhe)"
# These are not the column's unit: "converted from feet", "to 10 cm".
_OTHER_QUANTITY = r"from[\s_]+[^\W_]+|(?<![\w.])\d[\d.]*[ -]?[a-z]+\b"
_LONGEST_UNIT_WORDS = 3
# What stands in the place of a unit, and says something else: a type, a reference, a direction or a source.
_NO_UNIT = (
    r"none|unitless|n/?a|float|double|real|number|numeric|int(eger)?|text|string|.*\d.*|[nesw]|north(ing)?|east(ing)?"
    r"|lat(itude)?|lon(g|gitude)?|alt(itude)?|height|a?[gm]s?l|asl|ell(ips.*)?|geoid|ahd|gps|gnss|rtk|ppk|baro|radar"
    r"|laser|utm|mga|amg|raw|corr(ected)?|final|filt(ered)?|edit(ed)?|[xyz]"
)
# Degrees with their direction, or with minutes and seconds, which the values themselves show.
_OF_DEGREES = r"(deg|dec|grad|°|d+\W?m).*"


class ColumnUnit(NamedTuple):
    """As `written`, which is empty if nothing states it. Its `size` in metres or degrees is None if it is unknown."""

    written: str = ""
    size: float | None = 1.0


def first_known(text: str, size_of: Callable[[str], float | None]) -> ColumnUnit | None:
    text = re.sub(_OTHER_QUANTITY, " ", text[:300].casefold())
    text = re.sub(rf"{_HEIGHT_WORD}(?=(ft|feet|[kdcm]?m)(\b|_|agl|a?msl))", r"\1 ", text)
    # A lone stroke means feet, but not as an apostrophe or a quotation mark.
    text = re.sub(r"^([^']*)['′]$", r"\1 (')", text)
    words = re.findall(r"[^\W_]+|(?<=[(\[])['′](?=[)\]])", text)
    for start in range(len(words)):
        for count in range(_LONGEST_UNIT_WORDS, 0, -1):
            written = " ".join(words[start : start + count])
            if size := size_of(written):
                return ColumnUnit(written, size)
    return None


def _meant_as_unit(cells: Cells, name: str) -> str:
    """What stands where only a unit would: after UNIT=, alone in a row of units, or in brackets after the name."""
    stated = cells.stated.units.get(name, "").strip()
    if keyed := re.search(r"(?i)\bunits?\s*=\s*([^,:;]+)", stated):
        return keyed[1].strip()
    is_comment = any(re.match(rf"(?i)\W*{re.escape(name)}\W+{re.escape(stated)}\W*$", x) for x in cells.stated.notes)
    if re.fullmatch(r"\S+", stated) and not is_comment:
        return stated.strip("()[]")
    bracketed = re.search(r"[(\[]([^\s()\[\]]+)[)\]]$", name)
    return bracketed[1] if bracketed else ""


def _unit(cells: Cells, name: str, size_of: Callable[[str], float | None], harmless: str) -> ColumnUnit:
    known = first_known(cells.stated.units.get(name, ""), size_of) or first_known(name, size_of)
    if known:
        return known
    written = _meant_as_unit(cells, name)
    is_unknown = re.search(r"[^\W\d_]", written) and not re.fullmatch(f"(?i){harmless}", written)
    return ColumnUnit(written, None) if is_unknown else ColumnUnit()


def length_unit(cells: Cells, name: str) -> ColumnUnit:
    return _unit(cells, name, metres_in, _NO_UNIT)


def angle_unit(cells: Cells, name: str) -> ColumnUnit:
    return _unit(cells, name, degrees_in, f"{_NO_UNIT}|{_OF_DEGREES}")
