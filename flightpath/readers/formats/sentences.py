"""NMEA 0183: a block of lines as sentences, and the fields of those that give a position."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flightpath._utils.arrays import Flags, Ints
from flightpath._utils.table import Table
from flightpath._utils.text_arrays import Texts, as_texts, buffers, cut, first_bytes, matches, shapes
from flightpath.readers.meaning.numbers import to_floats
from flightpath.readers.text import TextLines, is_spliced

# Which of a sentence's fields holds what. A latitude is followed by its hemisphere, the longitude and its own.
FIELDS = {
    "GGA": {"time": 1, "place": 2, "quality": 6, "satellites": 7, "hdop": 8, "altitude": 9},
    "GNS": {"time": 1, "place": 2, "mode": 6, "satellites": 7, "hdop": 8, "altitude": 9},
    "RMC": {"time": 1, "status": 2, "place": 3, "date": 9, "mode": 12},
    "GLL": {"place": 1, "time": 5, "status": 6, "mode": 7},
}
_LEAST_FIELDS = {"GGA": 9, "GNS": 9, "RMC": 10, "GLL": 6}
_PLACE = ("latitude", "north", "longitude", "east")
_KEPT = (*_PLACE, "time", "date", "altitude", "quality", "satellites", "hdop")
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

KINDS = (*FIELDS, "ZDA", "GSA", "DTM")
_HEX = np.array([int(chr(code), 16) if chr(code) in "0123456789abcdefABCDEF" else -1 for code in range(256)])
# From the $ to the comma after the kind, as in $GPGGA,
_HEAD_BYTES = 7


class Sentences(NamedTuple):
    """`kinds` are places in `KINDS`, and -1 for any other sentence."""

    lines: TextLines
    kinds: Ints


def _one_by_one(lines: TextLines) -> TextLines:
    """Each sentence on its own: a lost line end leaves two on one row."""
    is_sentence = first_bytes(lines.texts) == ord("$")
    if np.count_nonzero(buffers(lines.texts)[0] == ord("$")) == is_sentence.sum():
        return lines[is_sentence]
    parts = pc.split_pattern(pc.replace_substring(lines.texts, "$", "\n$"), "\n")
    each = TextLines(lines.name, as_texts(parts.flatten()), lines.rows[np.asarray(parts.value_parent_indices())])
    return each[np.asarray(pc.starts_with(each.texts, "$"))]


def sentences_of(lines: TextLines) -> Sentences:
    each = _one_by_one(lines)
    data, offsets = buffers(each.texts)
    heads = cut(data, offsets[:-1], np.minimum(offsets[:-1] + _HEAD_BYTES, offsets[1:])).dictionary_encode()
    known = heads.dictionary.view(pa.large_binary())
    kinds = np.full(len(known), -1)
    for number, kind in enumerate(KINDS):
        # A talker that starts with P is a maker's own.
        kinds[np.asarray(pc.match_substring_regex(known, rf"(?i)\$[A-OQ-Z][A-Z0-9]{kind},"))] = number
    # Garmin names its datum in a sentence of its own.
    kinds[np.asarray(pc.match_substring(known, "$PGRMM,"))] = KINDS.index("DTM")
    return Sentences(each, kinds[heads.indices.to_numpy()])


def checked(texts: Texts) -> tuple[Texts, Flags, Flags]:
    """Each sentence's body, whether it has a checksum, and whether that is wrong."""
    data, offsets = buffers(texts)
    stars = np.r_[np.flatnonzero(data == ord("*")), len(data)]
    ends = np.minimum(stars[np.searchsorted(stars, offsets[:-1])], offsets[1:])
    high, low = (_HEX[data.take(ends + later, mode="clip")] for later in (1, 2))
    is_stated = (ends + 2 < offsets[1:]) & (high >= 0) & (low >= 0)
    bodies = cut(data, offsets[:-1] + 1, ends)
    data, offsets = buffers(bodies)
    return bodies, is_stated, is_stated & (np.bitwise_xor.reduceat(data, offsets[:-1]) != 16 * high + low)


def _parts(fields: pa.ListArray, kinds: Ints) -> dict[str, Texts]:
    """Each sentence's fields by their meaning; empty where it has none such."""
    offsets = fields.offsets.to_numpy()

    def field(name: str, later: int = 0) -> Texts:
        place = np.array([layout.get(name, -1) for layout in FIELDS.values()])[kinds]
        index = offsets[:-1] + place + later
        return as_texts(fields.values.take(pa.array(index, mask=(place < 0) | (index >= offsets[1:]))))

    names = dict.fromkeys(name for layout in FIELDS.values() for name in layout if name != "place")
    return {name: field(name) for name in names} | {name: field("place", k) for k, name in enumerate(_PLACE)}


def _fit(texts: Texts, pattern: str) -> Flags:
    """A field has few spellings if any digit counts as 9, and the pattern is tried once on each."""
    found = np.zeros(len(texts), bool)
    grouped = list(shapes(texts, keeps_letters=True))
    for shape, fits in zip(grouped, matches(as_texts([shape.pattern for shape in grouped]), pattern), strict=True):
        found[shape.rows] = fits
    return found


def position_fields(sentences: Sentences) -> Table:
    """Of each position sentence: its row, text and kind, what is wrong with it, and the fields that are kept."""
    lines, kinds = sentences
    bodies, is_stated, is_wrong = checked(lines.texts)
    fields = pc.split_pattern(pc.ascii_upper(bodies), ",")
    part = _parts(fields, kinds)
    quality = to_floats(part["quality"])
    no_place = np.asarray(pc.and_(pc.equal(part["latitude"], ""), pc.equal(part["north"], "")))
    if no_place.any():
        no_place = no_place & matches(bodies, ",,,")
    is_spelt = np.all([_fit(part[name], spelling) for name, spelling in _SPELLING.items()], axis=0)
    has_all_fields = (
        np.asarray(pc.list_value_length(fields)) >= np.array([_LEAST_FIELDS[kind] for kind in FIELDS])[kinds]
    )
    return lines.as_table().assign(
        kind=kinds.astype(np.int8),
        hhmmss=to_floats(part["time"]),
        is_stated=is_stated,
        is_wrong=is_wrong,
        is_void=np.asarray(pc.equal(part["status"], "V")) | _fit(part["mode"], "^N+$") | (quality == 0) | no_place,
        is_whole=is_spelt & has_all_fields & ~is_spliced(bodies),
        is_estimated=np.isin(quality, _ESTIMATED_QUALITY) | _fit(part["mode"], _ESTIMATED_MODE),
        **{name: part[name] for name in _KEPT},
    )
