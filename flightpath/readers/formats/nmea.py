"""NMEA 0183: GGA and RMC sentences from any talker, merged into one fix for each instant."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flightpath._utils.arrays import Flags
from flightpath._utils.text_arrays import Texts, as_texts, buffers
from flightpath.readers.formats import gnss
from flightpath.readers.meaning.numbers import to_floats
from flightpath.readers.text import Cells, TextLines, groups

_ANY = r"\$[A-Za-z]{5},"
_SENTENCE = r"(?i)\$(?P<body>[A-OQ-Z][A-Z0-9](?:GGA|RMC),[^*$]*)(?:\*(?P<checksum>[0-9A-F]{2}))?"
_FIX = (
    r"(?i)^..(?P<kind>...),(?P<time>\d{6}(?:\.\d*)?),(?:(?P<status>[AV]),)?"
    r"(?P<lat_deg>\d{1,2})(?P<lat_min>\d\d(?:\.\d*)?),(?P<north>[NS]),"
    r"(?P<lon_deg>\d{1,3})(?P<lon_min>\d\d(?:\.\d*)?),(?P<east>[EW]),"
    r"(?P<first>[^,]*),(?P<second>[^,]*),(?P<third>[^,]*)(?:,(?P<fourth>[^,]*))?(?P<rest>.*)"
)
_HEX = np.array([int(chr(code), 16) if chr(code) in "0123456789abcdefABCDEF" else 0 for code in range(256)])


def is_nmea(lines: TextLines) -> bool:
    head = lines[:500]
    return bool(head.matches(_SENTENCE).any() or head.matches(_ANY).mean() > 0.5)


def _wrong_checksum(body: Texts, checksum: Texts) -> Flags:
    data, offsets = buffers(body)
    digits, at = buffers(checksum)
    stated = np.diff(at) > 0
    wrong = np.zeros(len(body), bool)
    wrong[stated] = np.bitwise_xor.reduceat(data, offsets[:-1])[stated] != 16 * _HEX[digits[::2]] + _HEX[digits[1::2]]
    return wrong


def _sentences(lines: TextLines) -> TextLines:
    """Each sentence on its own: a lost line end leaves two on one row."""
    parts = pc.split_pattern(pc.replace_substring(lines.texts, "$", "\n$"), "\n")
    each = TextLines(lines.name, as_texts(parts.flatten()), lines.rows[np.asarray(parts.value_parent_indices())])
    return each[each.matches(_SENTENCE)]


def read_nmea(lines: TextLines) -> Cells:
    lines = _sentences(lines)
    if not len(lines):
        return gnss.fixes(lines, {name: as_texts([]) for name in ("latitude", "longitude")}, [])
    sentence = groups(lines.texts, _SENTENCE)
    part = groups(pc.ascii_upper(sentence["body"]), _FIX)

    def equals(name: str, value: str) -> Flags:
        return np.asarray(pc.equal(part[name], value))

    unchecked = np.asarray(pc.equal(sentence["checksum"], ""))
    is_gga = equals("kind", "GGA")
    # Qualities 6 to 8 are dead reckoning, manual input and simulation.
    no_fix = equals("status", "V") | (is_gga & np.isin(to_floats(part["first"]), (0, 6, 7, 8)))
    problems = {
        "wrong checksum": _wrong_checksum(sentence["body"], sentence["checksum"]),
        "cut off before its checksum": unchecked & (unchecked.mean() < 0.5),
        "no fix": no_fix | lines.matches(r"(?i)(GGA|RMC),[^,]*,(V,|A?,*,,)"),
        "not a complete GGA or RMC sentence": equals("kind", ""),
    }
    bad, rejected = np.zeros(len(lines), bool), []
    for reason, failed in problems.items():
        rejected += lines.reject(failed & ~bad, reason)
        bad |= failed

    good = np.flatnonzero(~bad)
    time = to_floats(part["time"])[good]
    instant = np.cumsum(np.diff(time, prepend=np.nan) != 0) - 1
    # Each instant's first GGA and first RMC, or -1.
    gga, rmc = np.full((2, instant.max(initial=-1) + 1), -1)
    for slot, chosen in ((gga, is_gga[good]), (rmc, ~is_gga[good])):
        slot[instant[chosen][::-1]] = good[chosen][::-1]
    main = np.where(gga >= 0, gga, rmc)

    def pick(name: str, index: np.ndarray) -> Texts:
        return as_texts(part[name].take(pa.array(index, mask=index < 0)))

    def angle(axis: str, hemisphere: str) -> Texts:
        degrees, minutes = to_floats(pick(f"{axis}_deg", main)), to_floats(pick(f"{axis}_min", main))
        return gnss.signed_degrees(degrees, minutes, pick(hemisphere, main))

    columns = {
        "latitude": angle("lat", "north"),
        "longitude": angle("lon", "east"),
        "time": gnss.clock_text(pick("time", main)),
        "date_ddmmyy": pick("third", rmc),
        "altitude_m": pick("fourth", gga),
        "fix_quality": pick("first", gga),
        "satellites": pick("second", gga),
        "hdop": pick("third", gga),
    }
    return gnss.fixes(lines[main], columns, rejected)
