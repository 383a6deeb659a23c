"""The one parser of time zones: in the config, in a header, in a column's name and beside a time."""

import re
from collections.abc import Iterable
from typing import NamedTuple

# ISO 8601 writes its minus as U+2212, and word processors make a dash of a hyphen.
OFFSET = "[-+\u2212\u2013] ?\\d+(?:[:.,h]\\d+)?"
_FURTHEST_HOURS = 14
# The minutes that the digits after a point stand for. No zone is 0.3 or 0.45 hours off, so 5.30 is 5:30.
_MINUTES_AFTER_POINT = {"": 0, "25": 15, "5": 30, "75": 45, "3": 30, "45": 45}
# Abbreviations that mean one zone the world over.
_HOURS = {
    **dict.fromkeys(("z", "zulu", "utc", "gmt"), 0),
    "cet": 1,
    "mez": 1,
    "cest": 2,
    "mesz": 2,
    "eet": 2,
    "eest": 3,
    "sast": 2,
    "jst": 9,
    "awst": 8,
    "acst": 9.5,
    "acdt": 10.5,
    "aest": 10,
    "aedt": 11,
    "nzst": 12,
    "nzdt": 13,
}
# These need more than a table: CST and IST each mean several zones, and a place changes its zone in summer.
_UNSURE = r"(?<![A-Za-z])(?:[ABCEIMNPW][SD]T|(?:Africa|America|Asia|Australia|Europe|Pacific)/\w+)(?![A-Za-z])"
_ZONE_NOTE = re.compile(r"(?i)\W*(?:time ?(?:zone|system)|zeitzone|(?:utc|gmt)[ _]offset)\s*[:=]\s*(.{1,80})")
_TIMES_NOTE = re.compile(r"(?i)\W*(?:all )?time(?: ?stamp)?s(?: are in | are | in |\s*[:=]\s*)(.{1,80})")
_CLOCK = re.compile(
    rf"(?i)(?<![a-z])(?:(?:etc[/ ]gmt|utc|gmt)[ _]?{OFFSET}"
    rf"|(?:gpst?|local|lokal|ortszeit|{'|'.join(_HOURS)})(?![a-z]))"
)
_DENIED = re.compile(rf"(?i)\b(?:not|nicht) (?:in )?(?:{_CLOCK.pattern.removeprefix('(?i)')})")
# "GPS time (UTC)" is a receiver's UTC. These words show that GPS time is set against UTC instead.
_CONTRAST = re.compile(r"(?i)\b(?:not|nicht|ahead|behind)\b|utc ?(?:\+|plus) ?(?:leap|1[5-9])")


class Zone(NamedTuple):
    """`scale` is utc, gps, local or unstated. A zone with a known offset has the scale utc.

    One that is stated but not understood is local, and `unknown` quotes it.
    """

    scale: str = "unstated"
    ahead_s: float = 0.0
    unknown: str = ""


def _of_offset(offset: str) -> Zone:
    hours, mark, rest = re.findall(r"(\d+)([:.,h]?)(\d*)", offset.lower())[0]
    if not mark and len(hours) in (3, 4):
        minutes = int(hours[-2:])
        hours = hours[:-2]
    elif mark in (".", ","):
        minutes = _MINUTES_AFTER_POINT.get(rest.rstrip("0"), -1)
    else:
        minutes = int(rest or 0) if len(rest) in (0, 2) else -1
    if int(hours) > _FURTHEST_HOURS or not 0 <= minutes < 60:
        return Zone("local", unknown=offset)
    ahead_s = 3600.0 * int(hours) + 60 * minutes
    return Zone("utc", ahead_s if offset.startswith("+") else -ahead_s)


def counts_from_sunday(text: str) -> bool:
    return bool(re.search(r"(?i)week|(^|[^a-z]|gps)i?[ts]ow($|[^a-z])", text))


def _first_of_two_clocks(text: str) -> Zone | None:
    """Where a text names several clocks, the first is the statement. None if the others only describe it."""
    clocks = list(_CLOCK.finditer(text))
    if len(clocks) < 2 or _DENIED.search(text[: clocks[0].end()]):
        return None
    first = zone_in(clocks[0][0])
    if first.scale == "gps" and _CONTRAST.search(text):
        return first
    if first.scale == "gps" and len(clocks) > 2 and any(zone_in(clock[0]).scale == "local" for clock in clocks):
        return Zone("local", unknown=text)
    is_adjacent = re.fullmatch(r"[\W_]*", text[clocks[0].end() : clocks[1].start()])
    is_its_offset = is_adjacent and re.search(OFFSET, clocks[1][0])
    return first if first.scale == "utc" and not is_its_offset else None


def zone_in(text: str) -> Zone:
    """The zone in a column's name or description. "GPS time" alone is as often UTC from a receiver.

    >>> zone_in("time (UTC+9.5)").ahead_s, zone_in("GPS seconds of week").scale, zone_in("GPS_Time").scale
    (34200.0, 'gps', 'unstated')
    """
    text = re.sub(r"(?i)(utc|gmt)[ _]?plus[ _]?(?=\d)", r"\1+", text)
    text = re.sub(r"(?i)(utc|gmt)[ _]?minus[ _]?(?=\d)", r"\1-", text)
    text = re.sub(r"(?i)((?:utc|gmt)[-+]\d\d?)_(?=30|45)", r"\1:", text)
    if first := _first_of_two_clocks(text):
        return first
    text = _DENIED.sub("", text)
    if match := re.search(rf"(?i)etc[/ ]gmt({OFFSET})", text):  # the tz database counts these zones westwards
        zone = _of_offset(match[1])
        return zone._replace(ahead_s=0.0 - zone.ahead_s)
    if match := re.search(rf"(?i)(?:^|utc|gmt)[ _]?({OFFSET})", text):
        return _of_offset(match[1])
    words = re.findall("[a-z]+", re.sub("(?i)(utc)", r" \1 ", text).lower())
    if {"local", "lokal", "ortszeit"} & set(words):
        return Zone("local")
    if hours := [_HOURS[word] for word in words if word in _HOURS]:
        return Zone("utc", 3600.0 * hours[0])
    if re.search(r"(?i)(^|[(\[])\s*gps\s*($|[)\]])", text) or {"gpst", "gpts"} & set(words) or counts_from_sunday(text):
        return Zone("gps")
    if match := re.search(_UNSURE, text):
        return Zone("local", unknown=match[0])
    return Zone()


def named_zone(text: str) -> Zone:
    """The zone of a text that is meant as one, and so is never passed over.

    >>> named_zone("CEST").ahead_s, named_zone("Mountain")
    (7200.0, Zone(scale='local', ahead_s=0.0, unknown='Mountain'))
    """
    text = text.strip(' \t",;')
    zone = zone_in(re.sub(r"(?i)^gps[ _-]?time$", "GPST", text))
    return Zone("local", unknown=text) if text and zone.scale == "unstated" else zone


def zones_noted(notes: Iterable[str]) -> list[Zone]:
    """Those of the remarks such as "Time zone: UTC+2" and "All times are GPS time"."""
    zones = []
    for note in notes:
        if match := _ZONE_NOTE.match(note):
            zones.append(named_zone(match[1]))
        elif (match := _TIMES_NOTE.match(note)) and (_CLOCK.search(match[1]) or re.search(_UNSURE, match[1])):
            zones.append(named_zone(match[1].rstrip(". ")))
    return zones


def is_exact_zone(text: str) -> bool:
    """Whether the text is one known zone and nothing else."""
    is_alone = re.fullmatch(rf"(?i)[a-z]{{1,4}}|(?:utc|gmt)? ?{OFFSET}", text.strip())
    return bool(is_alone) and named_zone(text).scale in ("utc", "gps")
