"""NMEA 0183: the position sentences of any talker, merged into one fix for each instant."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flightpath._utils.arrays import Flags, Floats, Ints
from flightpath._utils.text_arrays import Texts, as_texts, buffers, scalar
from flightpath._utils.wording import counted
from flightpath.readers.formats import gnss
from flightpath.readers.meaning.numbers import to_floats
from flightpath.readers.text import Cells, Rejection, TextLines, columns_of, groups, matches

# Which of a sentence's fields holds what. A latitude is followed by its hemisphere, the longitude and its own.
_FIELDS = {
    "GGA": {"time": 1, "place": 2, "quality": 6, "satellites": 7, "hdop": 8, "altitude": 9},
    "GNS": {"time": 1, "place": 2, "mode": 6, "satellites": 7, "hdop": 8, "altitude": 9},
    "RMC": {"time": 1, "status": 2, "place": 3, "date": 9, "mode": 12},
    "GLL": {"place": 1, "time": 5, "status": 6, "mode": 7},
}
_LEAST_FIELDS = {"GGA": 9, "GNS": 9, "RMC": 10, "GLL": 6}
_PLACE = ("latitude", "north", "longitude", "east")
_SPELLING = {
    "time": r"^\d{6}(\.\d*)?$",
    "latitude": r"^\d{3,4}(\.\d*)?$",
    "north": "^[NS]$",
    "longitude": r"^\d{3,5}(\.\d*)?$",
    "east": "^[EW]$",
}
# Dead reckoning, manual input and simulation: as GGA's quality, and as the others' mode for each constellation.
_ESTIMATED_QUALITY = (6, 7, 8)
_ESTIMATED_MODE = "^N*[EMS][EMSN]*$"

_ANY = r"\$[A-Za-z]{4,5}[,0-9A-Z]"
_HEX = np.array([int(chr(code), 16) if chr(code) in "0123456789abcdefABCDEF" else 0 for code in range(256)])
# Text that is no sentence is worth a warning from this share of the lines on; below it, it is line noise.
_FOREIGN_SHARE = 0.1


def _sentence(*kinds: str) -> str:
    return rf"(?i)\$(?P<body>[A-OQ-Z][A-Z0-9](?:{'|'.join(kinds)}),[^*$]*)(?:\*(?P<checksum>[0-9A-F]{{2}}))?"


def is_nmea(lines: TextLines) -> bool:
    head = lines[:500]
    return bool(head.matches(_sentence(*_FIELDS)).any() or head.matches(r"\$[A-Za-z]{5},").mean() > 0.5)


def _wrong_checksum(body: Texts, checksum: Texts) -> Flags:
    data, offsets = buffers(body)
    digits, at = buffers(checksum)
    stated = np.diff(at) > 0
    wrong = np.zeros(len(body), bool)
    wrong[stated] = np.bitwise_xor.reduceat(data, offsets[:-1])[stated] != 16 * _HEX[digits[::2]] + _HEX[digits[1::2]]
    return wrong


def _one_by_one(lines: TextLines) -> TextLines:
    """Each sentence on its own: a lost line end leaves two on one row."""
    parts = pc.split_pattern(pc.replace_substring(lines.texts, "$", "\n$"), "\n")
    each = TextLines(lines.name, as_texts(parts.flatten()), lines.rows[np.asarray(parts.value_parent_indices())])
    return each[np.asarray(pc.starts_with(each.texts, "$"))]


def _kinds_to_read(each: TextLines) -> list[str]:
    """GNS repeats GGA and GLL repeats them all, so each serves only where the better ones are missing."""
    present = (kind for kind in _FIELDS if each.matches(_sentence(kind)).any())
    best = next(present, "GGA")
    return [best, "RMC"] if best in ("GGA", "GNS") else [best]


def _parts(bodies: Texts, kinds: list[str]) -> dict[str, Texts]:
    """Each sentence's fields by their meaning; "kind" is empty where it has too few."""
    fields = pc.split_pattern(pc.ascii_upper(bodies), ",")
    starts, counts = np.asarray(fields.offsets[:-1], np.int64), np.asarray(pc.list_value_length(fields))
    kind = pc.utf8_slice_codeunits(as_texts(fields.values.take(starts)), 2, 5)
    code = np.asarray(pc.index_in(kind, as_texts(kinds)))

    def field(name: str, later: int = 0) -> Texts:
        place = np.array([_FIELDS[one].get(name, counts.max()) + later for one in kinds])[code]
        return as_texts(fields.values.take(pa.array(starts + place, mask=place >= counts)))

    part = {name: field(name) for layout in _FIELDS.values() for name in layout if name != "place"}
    part |= {name: field("place", later) for later, name in enumerate(_PLACE)}
    is_whole = counts >= np.array([_LEAST_FIELDS[one] for one in kinds])[code]
    return part | {"kind": pc.if_else(is_whole, kind, scalar(""))}


def _instants(time: Floats) -> Ints:
    return np.cumsum(np.diff(time, prepend=np.nan) != 0) - 1


def _usable(lines: TextLines, sentence: dict[str, Texts], part: dict[str, Texts]) -> tuple[Ints, list[Rejection]]:
    unchecked, quality = np.asarray(pc.equal(sentence["checksum"], "")), to_floats(part["quality"])
    no_place = matches(part["latitude"], "^$") & matches(part["north"], "^$") & matches(sentence["body"], ",,,")
    is_void = matches(part["status"], "^V$") | matches(part["mode"], "^N+$") | (quality == 0) | no_place
    is_spelt = np.all([matches(part[name], spelling) for name, spelling in _SPELLING.items()], axis=0)
    problems = {
        "wrong checksum": _wrong_checksum(sentence["body"], sentence["checksum"]),
        "cut off before its checksum": unchecked & (unchecked.mean() < 0.5),
        "no fix": is_void,
        "not a complete position sentence": ~is_spelt | matches(part["kind"], "^$"),
    }
    bad, rejected = np.zeros(len(lines), bool), []
    for reason, failed in problems.items():
        rejected += lines.reject(failed & ~bad, reason)
        bad |= failed
    # One sentence that calls a position estimated speaks for its whole instant, which is rejected once.
    good = np.flatnonzero(~bad)
    instant = _instants(to_floats(part["time"])[good])
    says_so = (np.isin(quality, _ESTIMATED_QUALITY) | matches(part["mode"], _ESTIMATED_MODE))[good]
    estimated, first = np.unique(instant[says_so], return_index=True)
    return good[~np.isin(instant, estimated)], rejected + lines.reject(good[says_so][first], "no fix")


def _dates_of_zda(each: TextLines, places: Ints, times: Floats) -> Texts:
    """The date that a ZDA gives to the fix after it, or across midnight to the fix before it."""
    at = np.flatnonzero(each.matches(_sentence("ZDA")))
    source = np.full(len(places), -1)
    sentence = groups(each[at].texts, _sentence("ZDA"))
    _, time, *parts = columns_of(pc.split_pattern(sentence["body"], ","), 5)
    if len(at) and len(places):
        is_sound, after = ~_wrong_checksum(sentence["body"], sentence["checksum"]), np.searchsorted(places, at)
        for neighbour in ((after - 1).clip(0), after.clip(max=len(places) - 1)):
            # As hhmmss, two times within the same hour or the next.
            fits = is_sound & (np.abs(times[neighbour] - to_floats(time)) < 20_000)
            source[neighbour[fits]] = np.flatnonzero(fits)
    return as_texts(pc.binary_join_element_wise(*parts, scalar(".")).take(pa.array(source, mask=source < 0)))


def _degrees(texts: Texts, hemisphere: Texts) -> Texts:
    part = groups(texts, r"^(?P<degrees>\d+)(?P<minutes>\d\d(?:\.\d*)?)$")
    return gnss.signed_degrees(to_floats(part["degrees"]), to_floats(part["minutes"]), hemisphere)


def _fixes(each: TextLines) -> tuple[Cells, Ints]:
    """The fixes, and the rows of the sentences that were read for them."""
    kinds = _kinds_to_read(each)
    places = np.flatnonzero(each.matches(_sentence(*kinds)))
    if not len(lines := each[places]):
        return gnss.fixes(lines, {name: as_texts([]) for name in ("latitude", "longitude")}, []), lines.rows
    sentence = groups(lines.texts, _sentence(*kinds))
    part = _parts(sentence["body"], kinds)
    good, rejected = _usable(lines, sentence, part)
    instant, is_rmc = _instants(to_floats(part["time"])[good]), matches(part["kind"], "RMC")[good]
    # Each instant's first RMC and its first other sentence, or -1.
    rmc, other = np.full((2, instant.max(initial=-1) + 1), -1)
    for slot, chosen in ((rmc, is_rmc), (other, ~is_rmc)):
        slot[instant[chosen][::-1]] = good[chosen][::-1]
    main = np.where(other >= 0, other, rmc)

    def pick(name: str, index: Ints) -> Texts:
        return as_texts(part[name].take(pa.array(index, mask=index < 0)))

    columns = {
        "latitude": _degrees(pick("latitude", main), pick("north", main)),
        "longitude": _degrees(pick("longitude", main), pick("east", main)),
        "time": gnss.clock_text(pick("time", main)),
        "date_ddmmyy": pick("date", rmc),
        "altitude_m": pick("altitude", other),
        "fix_quality": pick("quality", other),
        "satellites": pick("satellites", other),
        "hdop": pick("hdop", other),
    }
    cells = gnss.fixes(lines[main], columns, rejected)
    of_rmc = pc.replace_substring_regex(columns["date_ddmmyy"], r"^(\d\d)(\d\d)(\d\d)$", r"\1.\2.\3")
    of_zda = _dates_of_zda(each, places[main], to_floats(pick("time", main)))
    cells.dates = pc.if_else(pc.equal(of_rmc, ""), of_zda, of_rmc)
    return cells, lines.rows


def read_nmea(lines: TextLines) -> Cells:
    cells, rows = _fixes(_one_by_one(lines))
    cells.skipped = len(lines) - len(np.unique(rows))
    foreign = lines[~lines.matches(rf"{_ANY}|^\s*[#!]")]
    if len(foreign) > _FOREIGN_SHARE * len(lines):
        text = (
            f"read as NMEA, leaving out {counted(len(foreign), 'line')} with no sentence, first row {foreign.rows[0]}"
        )
        cells.warn("lines-skipped", f"{text}. If it is a table, name its columns with input.columns")
    return cells
