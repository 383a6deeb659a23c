"""The unit of a column of lengths or angles: what the file states of it, else what its name says."""

import re
from collections.abc import Callable
from typing import NamedTuple

from flightpath._utils.units import degrees_in, metres_in
from flightpath.readers.cells import Cells, Statements
from flightpath.readers.meaning.roles import candidates, words_of

# A unit may follow these with no break, as in RADALTFT. After other letters it is chance, as in aircraft.
_HEIGHT_WORD = r"(altitude|alt|agl|msl|asl|height|hgt|ht|radar|laser|clearance|elevation|elev|hoehe|höhe)"
# These are not the column's unit: "converted from feet", "to 10 cm".
_OTHER_QUANTITY = r"from[\s_]+[^\W_]+|(?<![\w.])\d[\d.]*[ -]?[a-z]+\b"
_LONGEST_UNIT_WORDS = 3
# What stands in the place of a unit, and says something else: a type, a reference, a direction or a source.
_NO_UNIT = (
    r"none|unitless|n/?a|float|double|real|number|numeric|int(eger)?|text|string|.*\d.*|[nesw]|north(ing)?|east(ing)?"
    r"|south|west|lat(itude)?|lon(g|gitude)?|alt(itude)?|height|a?[gm]s?l|asl|ell(ips.*)?|geoid|ahd|gps|gnss|rtk|ppk|baro|radar"
    r"|laser|utm|mga|amg|raw|corr(ected)?|final|filt(ered)?|edit(ed)?|[xyz]"
)
# Degrees with their direction, or with minutes and seconds, which the values themselves show.
_OF_DEGREES = r"(deg|dec|grad|°|d+\W?m).*|[nesw]/[nesw]"
# Matched against the words of one clause. "East positive west negative" says the opposite.
_POSITIVE_WEST = (
    r"(?<!east_)positive?_((to|towards?|for|in|is|the|values|are|degrees|nach)_)*west(?![a-z]*_(is_)?neg)"
    r"|(?<!negative_)west[a-z]*_((longitudes?|values|is|are|ist)_)*positiv(?!e_east)"
)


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


def _meant_as_unit(file: Statements, name: str) -> str:
    """What stands where only a unit would: after UNIT=, alone in a row of units, or in brackets after the name."""
    stated = file.units.get(name, "").strip()
    if keyed := re.search(r"(?i)\bunits?\s*=\s*([^,:;]+)", stated):
        return keyed[1].strip()
    is_comment = any(re.match(rf"(?i)\W*{re.escape(name)}\W+{re.escape(stated)}\W*$", x) for x in file.notes)
    if re.fullmatch(r"[^\s=]+", stated) and not is_comment:
        return stated.strip("()[]")
    bracketed = re.search(r"[(\[]([^\s()\[\]]+)[)\]]$", name)
    return bracketed[1] if bracketed else ""


def _unit(file: Statements, name: str, size_of: Callable[[str], float | None], harmless: str) -> ColumnUnit:
    known = first_known(file.units.get(name, ""), size_of) or first_known(name, size_of)
    if known:
        return known
    written = _meant_as_unit(file, name)
    is_unknown = re.search(r"[^\W\d_]", written) and not re.fullmatch(f"(?i){harmless}", written)
    return ColumnUnit(written, None) if is_unknown else ColumnUnit()


def _says_hemisphere(text: str, own: str, opposite: str) -> bool:
    """Not in "N/S", "negative south", "d m s" or "2 m west of the sensor"."""
    text = "_" + words_of(re.sub(r"(?i)(deg(?:rees)?)(?=[new](?![a-z]))", r"\1 ", text)) + "_"
    is_convention = re.search(rf"_({opposite}|neg(ative?)?|minus|m+_s|min_s|({own})_of)_", text)
    return bool(re.search(f"_({own})_", text)) and not is_convention


def counts_south_or_west(cells: Cells, name: str, is_latitude: bool) -> bool:
    """Whether a column's name or unit says so, as in "Latitude (S)", lon_degW and degrees_west."""
    described = cells.described(name)
    if not is_latitude:
        return _says_hemisphere(described, "w|west", "e|east|o|ost")
    longitudes = [words_of(cells.described(other)) for other in candidates(cells.columns, "longitude")]
    if any(re.search(r"(^|_)s($|_)", other) for other in longitudes):  # lat_s and lon_s are smoothed, or starts
        return False
    # "degs" is a plural, unless the longitude has a hemisphere in that place.
    if "degS" in described or any(re.search(r"deg[ew]($|_)", other) for other in longitudes):
        described = re.sub("(?i)degs", "deg S", described)
    return _says_hemisphere(described, "s|south|sued", "n|north|nord")


def positive_west_remark(cells: Cells) -> str | None:
    """A remark such as "Longitude is positive west"."""
    for note in [*cells.stated.notes, *cells.stated.later_notes.values()]:
        is_of_longitude = re.search(r"(^|_)(lon|long|longitudes?|laenge)(_|$)", words_of(note))
        if is_of_longitude and any(re.search(_POSITIVE_WEST, words_of(part)) for part in re.split("[,;]", note)):
            return note.strip()
    return None


def may_be_unit(word: str) -> bool:
    """
    >>> [may_be_unit(word) for word in ("nT", "m/s2", "corrected", "total field")]
    [True, True, False, False]
    """
    return len(word.split()) == 1 and (len(word) == 1 or not re.fullmatch(f"(?i){_NO_UNIT}", re.sub(r"\d", "", word)))


def stated_length_unit(file: Statements, name: str) -> ColumnUnit:
    return _unit(file, name, metres_in, _NO_UNIT)


def length_unit(cells: Cells, name: str) -> ColumnUnit:
    return stated_length_unit(cells.stated, name)


def angle_unit(cells: Cells, name: str) -> ColumnUnit:
    return _unit(cells.stated, name, degrees_in, f"{_NO_UNIT}|{_OF_DEGREES}")
