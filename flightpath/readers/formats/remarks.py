"""What the remarks of a table say of its units, and whether later ones contradict its header.

Exports are often joined end to end, so a remark among the records may be the header of another file.
"""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np

from flightpath._utils.time_zones import Zone, named_zone, zone_in, zones_noted
from flightpath._utils.units import degrees_in, metres_in
from flightpath.errors import FlightpathWarning, InputError
from flightpath.readers.cells import Cells
from flightpath.readers.formats.fields import fields_of
from flightpath.readers.meaning import roles
from flightpath.readers.meaning.column_units import first_known
from flightpath.readers.meaning.stated_crs import stated_systems
from flightpath.readers.meaning.time_units import stated_unit
from flightpath.readers.options import Options
from flightpath.readers.text import HEADER_ROWS, unique_names

_MARKS = "#%/\\ \t"
_UNITS_LABEL = r"(?i)^(units?|einheit(en)?)\s*[:=]\s*"
_OF_HEIGHTS = re.compile(
    r"(?i)(?P<all>all )?(?:height|altitude)(?P<plural>s)?(?:[ _]units?)?(?: are| is)?(?: in |\s*[:=]\s*)(?P<unit>.+)"
)
# Only a large or a negative number is a dummy in the middle of a sentence.
_DUMMY = re.compile(
    r"(?i)\b(?:(?:dummy|dummies|null|no_?data)(?:[\s_]*values?)?|missing[\s_]*values?)\s*(?:is|[:=])?\s*"
    r"(?=-|\d{4}|\S+\s*$)([-+]?\d[\d.]*(?:e[-+]?\d+)?)(?![\d.]*[:/-]\d)"
)
# As in the final data: "radalt: UNIT=ft,NAME=Radar altimeter".
_ATTRIBUTES = re.compile(r"(?i)[#/\s]*(?P<name>.+?): +(?P<attributes>(?:UNIT|NAME)=.*)")
# The remarks of one header are at most this many rows apart, with empty rows between them.
_SAME_HEADER_ROWS = 3
_LENGTHS = ("clearance", "altitude", "easting", "northing", "x", "y")
_ANGLES = ("latitude", "longitude")


def other_header(name: str, row: int, text: str) -> InputError:
    return InputError(
        f'{name}, row {row}: the header changes to "{text[:100]}". '
        "Its rows cannot be read under the first one; save each table in a file of its own"
    )


def declared_dummies(notes: Sequence[str]) -> list[str]:
    """The numbers that stand for no value.

    >>> declared_dummies(["# NoData: -9999", "# nodata 10:05", "# dummy 3 was on board"])
    ['-9999']
    """
    return list(dict.fromkeys(match[1] for match in map(_DUMMY.search, notes) if match))


def plain_names(names: Sequence[str]) -> list[str]:
    return [name.strip().lower() for name in names if name.strip()]


def _columns(names: Sequence[str], *wanted: str) -> list[str]:
    return [name for role in wanted for name in roles.all_candidates(names, role)]


def _words(text: str) -> list[str]:
    return re.findall(r"\w+", text.lower())


def is_unit(word: str) -> bool:
    word = word.strip("()[]")
    return bool(metres_in(word) or degrees_in(word) or stated_unit(word) or zone_in(word).scale in ("utc", "gps"))


def _fields(note: str) -> list[str]:
    text = re.sub(_UNITS_LABEL, "", note.strip(_MARKS))
    separator = next((mark for mark in ";,|" if mark in text), " ")
    return [field.strip() for field in fields_of(text, separator)]


def _repeats_names(note: str, names: Sequence[str]) -> bool:
    return plain_names(_fields(note)) == plain_names(names)


def _has_degrees_in_place(fields: Sequence[str], names: Sequence[str]) -> bool:
    """Whether a unit of angle stands at both the latitude and the longitude."""
    in_degrees = [name for name, field in zip(names, fields, strict=True) if degrees_in(field.strip("()[]"))]
    return all(_columns(in_degrees, role) for role in _ANGLES)


def _unit_rows(notes: Sequence[str], names: Sequence[str]) -> Iterator[list[str]]:
    """A remark may have a word for each column by chance.

    So it needs a label, the names above it, degrees in the right places, or mostly units.
    """
    worded = [note for note in notes if re.search("[A-Za-z]", note) and not _ATTRIBUTES.match(note)]
    for above, note in pairwise(["", *worded]):
        fields = _fields(note)
        if len(fields) != len(names) or _repeats_names(note, names):
            continue
        is_labelled = re.match(_UNITS_LABEL, note.strip(_MARKS))
        is_announced = is_labelled or _repeats_names(above, names)
        has_units = sum(map(is_unit, fields)) > (0 if is_announced else len(names) / 2)
        if has_units or _has_degrees_in_place(fields, names):
            yield fields


def _units_of_heights(notes: Sequence[str], names: Sequence[str]) -> dict[str, str]:
    """From a remark such as "All heights in feet". In the singular, it is clear only if there is one height."""
    for note in notes:
        match = _OF_HEIGHTS.fullmatch(note.strip(_MARKS + '.,;"'))
        if not match or not metres_in(match["unit"]) or match[0].split()[0].strip(":=").lower() in plain_names(names):
            continue
        heights = set(_columns(unique_names(names), "clearance", "altitude"))
        if match["all"] or match["plural"] or len(heights) == 1:
            return {name: match["unit"] for name in heights if not first_known(name, metres_in)}
    return {}


def _column_finder(names: Sequence[str]) -> Callable[[str], str | None]:
    """The column that a word names. Letter case counts only where it tells two apart, such as dT and dt."""
    exact = {name.strip(): column for name, column in zip(names, unique_names(names), strict=True) if name.strip()}
    by_lower = {name.lower(): column for name, column in exact.items()}
    return lambda word: exact.get(word) or by_lower.get(word.lower())


def attributes_in(notes: Sequence[str], names: Sequence[str]) -> dict[str, str]:
    """By column, from the notes that give its whole name and then its attributes."""
    column_named = _column_finder(names)
    found = filter(None, (_ATTRIBUTES.fullmatch(note.strip()) for note in notes))
    return {column: one["attributes"] for one in found if (column := column_named(one["name"]))}


def units_in(notes: Sequence[str], rows: Sequence[list[str]], names: Sequence[str]) -> dict[str, str]:
    """What a row of units says of each column, or a note that starts with the column's name or is about heights."""
    units = _units_of_heights(notes, names)
    column_named = _column_finder(names)
    header_words = _words(" ".join(names))
    for note in notes:
        # The header itself starts with a column's name, but says nothing about that column.
        if _ATTRIBUTES.match(note) or _words(note) == header_words[: len(_words(note))]:
            continue
        first, *rest = re.findall(r"(?:\d:(?=\d)|[^\s/#%:=,;])+", note[:300]) or [""]
        is_list_of_names = sum(bool(column_named(word)) for word in rest) > len(rest) / 2
        text = " ".join(rest)
        # As a column's name, GPS time is often UTC from a receiver. A remark on a plain time does mean it.
        if text.lower() == "gps time" and "gps" not in first.lower():
            text = "GPST"
        if (column := column_named(first)) and not is_list_of_names:
            units[column] = text
    units |= attributes_in(notes, names)
    for row in [*_unit_rows(notes, names), *rows]:
        if len(row) == len(names) and not any(re.search(r"(?i)(?<!wgs)\d\d", cell) for cell in row):
            pairs = zip(unique_names(names), map(str.strip, row), strict=True)
            units |= {name: unit for name, unit in pairs if re.search("[A-Za-z]", unit) and unit != name}
    return units


def _stated(notes: Sequence[str], units: Mapping[str, str], options: Options) -> dict[str, object]:
    """What these notes and units say that decides a position, a height or a time, by its subject."""
    found: dict[str, object] = {}
    for subject, is_grid in (("grid", True), ("datum", False)):
        if systems := stated_systems(notes, options.series, is_grid):
            found[subject] = {one.name if is_grid or not one.datum.is_global else "global" for one in systems}
    zones = zones_noted(notes)
    for name, text in units.items():
        size_of = metres_in if _columns([name], *_LENGTHS) else degrees_in
        if _columns([name], *_LENGTHS, *_ANGLES) and (unit := first_known(text, size_of)):
            found[name] = unit.size
        elif _columns([name], "time") and not re.match(r"\d", text):  # not "time 10:05 UTC, turned back"
            zones.insert(0, zone_in(text))
            if " " not in text and stated_unit(text):
                found[name] = stated_unit(text)
    if zone := next((zone for zone in zones if zone.scale != "unstated"), None):
        found["time zone"] = zone
    return found


def _defaults(names: Sequence[str], options: Options) -> dict[str, object]:
    """How the records are read where their header says nothing."""
    found: dict[str, object] = {"datum": {"global"}, "time zone": Zone("utc")}
    found |= dict.fromkeys(_columns(names, *_LENGTHS, *_ANGLES), 1.0)
    found |= dict.fromkeys(_columns(names, "time"), options.input.time.unit or "s")
    if options.system and options.system.is_grid:
        found["grid"] = {options.system.name}
    elif options.system and not options.system.datum.is_global:
        found["datum"] = {options.system.name}
    if options.input.time.zone:
        found["time zone"] = named_zone(options.input.time.zone)
    return found | _stated([], {name: name for name in names}, options)


def _runs(remarks: Mapping[int, str]) -> Iterator[list[int]]:
    """The rows of each run of remarks."""
    run: list[int] = []
    for row in sorted(remarks):
        if run and (row - run[-1] > _SAME_HEADER_ROWS or len(run) == HEADER_ROWS):
            yield run
            run = []
        run.append(row)
    yield run


def _headers(remarks: Mapping[int, str]) -> dict[tuple[str, ...], list[int]]:
    """The texts of each run of remarks, with the rows where they first stand. Every page may have the same ones."""
    found: dict[tuple[str, ...], list[int]] = {}
    for rows in _runs(remarks):
        found.setdefault(tuple(remarks[row] for row in rows), rows)
    return found


def require_agreement(
    file: str,
    notes: Sequence[str],
    units: Mapping[str, str],
    later: Mapping[int, str],
    names: Sequence[str],
    options: Options,
) -> None:
    """Stop at the first of the `later` remarks that states another unit, system or zone than the header does."""
    if not later:
        return
    first = _defaults(names, options) | _stated(notes, units, options)

    def contradicts(texts: Sequence[str]) -> bool:
        own = _stated(texts, units_in(texts, [], names), options)
        return any(first.get(subject) != value for subject, value in own.items())

    for texts, rows in _headers(later).items():
        if contradicts(texts):
            place = next(place for place in range(len(rows)) if contradicts(texts[: place + 1]))
            raise other_header(file, rows[place], texts[place])


def units_carried_over(
    file: str, notes: Sequence[str], later: Mapping[int, str], names: Sequence[str]
) -> list[FlightpathWarning]:
    """A warning for each length whose unit stands in a remark that a later header lacks.

    That header may start a new page, where the unit still holds, or another export in metres.
    """
    if not later:
        return []
    units = units_in(notes, [], names)
    not_metres = {}
    for name in _columns(list(units), *_LENGTHS):
        unit = first_known(units[name], metres_in)
        if unit and unit.size != 1 and not first_known(name, metres_in):
            not_metres[name] = unit.written

    warnings = []
    for texts, rows in _headers(later).items():
        if not not_metres:
            break
        names_row = next((row for row in rows if _repeats_names(later[row], names)), None)
        if names_row is None:
            continue
        own = units_in(texts, [], names)
        for name in [name for name in not_metres if not first_known(own.get(name, ""), metres_in)]:
            unit_text = not_metres.pop(name)
            cause = f'this header gives column "{name}" no unit, so "{unit_text}" was kept from the first header'
            advice = "If the unit changes here, save each table in a file of its own"
            warnings.append(FlightpathWarning("unit-assumed", f"{file}, row {names_row}: {cause}. {advice}"))
    return warnings


def without_glued_header(cells: Cells, names: Sequence[str], separator: str) -> Cells:
    """Where a joined file lacked its last line end, the next header is part of a broken row. Another stops the run."""
    if not cells.problems:
        return cells
    first = plain_names(names)
    lines = cells.lines[np.array(sorted(cells.problems))]
    for row, text in lines[lines.matches(f'[A-Za-z].*[{separator}\\s]"?[A-Za-z]')][:HEADER_ROWS].by_row():
        fields = [re.sub(r'^[-+\d.:#/ "]+|"$', "", field) for field in plain_names(fields_of(text, separator))]
        own = fields[-len(first) :]
        is_same = own[1:] == first[1:] and own[0].endswith(first[0])
        if len(set(fields) & set(first)) >= max(2, len(first) / 2) and not is_same:
            raise other_header(lines.name, row, text)
    return cells
