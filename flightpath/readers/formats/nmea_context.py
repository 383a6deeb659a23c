"""NMEA 0183: the sentences that have no position, but say something of the fixes: their date, PDOP and datum.

Each gives a table whose column `place` puts its sentences in order with those of the positions.
"""

import re

import numpy as np
import pyarrow.compute as pc

from flightpath._utils.arrays import Flags, Floats, Ints
from flightpath._utils.table import Table
from flightpath._utils.text_arrays import groups, joined, matches
from flightpath._utils.units import DAY_S
from flightpath.errors import InputError
from flightpath.readers.formats.fields import columns_of, split_fields
from flightpath.readers.formats.sentences import checked
from flightpath.readers.meaning.numbers import NUMBER, to_floats
from flightpath.readers.text import TextLines

# Receivers may send GSA less often than fixes. The satellites hardly move in this time.
_PDOP_HOLDS_S = 5.0
# GSA's second field is 1 while there is no fix. It ends with PDOP, HDOP and VDOP, and perhaps the constellation.
_PDOP = r"^\w+,\w?,[23]?,(?:[^,]*,){12,}?(?P<pdop>[\d.]+),[\d.]*,[\d.]*(?:,\w?)?$"
_NO_FIX = r"^\w+,\w?,1,"
# What receivers write as the PDOP while they have no fix. It is beyond any limit.
_NO_FIX_PDOP = "99.9"
# WGS84, and the Russian and Chinese datums, which lie within a metre of it.
_SATELLITE_DATUM = r"|W84|WGS ?-?84|P90|C00"


def days(lines: TextLines, places: Ints) -> Table:
    """Of ZDA."""
    bodies, _, is_wrong = checked(lines.texts)
    _, time, *date = columns_of(split_fields(bodies, ","), 5)
    return Table({"place": places, "hhmmss": np.where(is_wrong, np.nan, to_floats(time)), "date": joined(date, ".")})


def day_of_fixes(days: Table, places: Ints, times: Floats) -> Ints:
    """For each fix, the ZDA that dates it, or -1. One dates the fix after it, or across midnight the one before."""
    source = np.full(len(places), -1)
    after = np.searchsorted(places, days["place"])
    for neighbour in ((after - 1).clip(0), after.clip(max=len(places) - 1)):
        # As hhmmss, two times within the same hour or the next.
        fits = np.abs(times[neighbour] - days["hhmmss"]) < 20_000
        source[neighbour[fits]] = np.flatnonzero(fits)
    return source


def dilutions(lines: TextLines, places: Ints) -> Table:
    """Of those GSA that give a PDOP, or say that there is no fix."""
    bodies, _, is_wrong = checked(lines.texts)
    coded = bodies.dictionary_encode()
    no_fix = matches(coded.dictionary, _NO_FIX)
    pdop = pc.if_else(no_fix, _NO_FIX_PDOP, groups(coded.dictionary, _PDOP)["pdop"]).take(coded.indices)
    found = Table({"place": places, "pdop": pdop, "no_fix": no_fix[coded.indices.to_numpy()]})
    return found.without(is_wrong | np.asarray(pc.equal(pdop, "")))


def without_idle(dilutions: Table, places: Ints, is_void: Flags) -> Table:
    """A GSA with no fix says nothing new after a void position, or where another constellation's GSA has a fix."""
    before = (np.searchsorted(places, dilutions["place"]) - 1).clip(0)
    no_fix = dilutions["no_fix"]
    return dilutions.without(no_fix & (is_void[before] | np.isin(before, before[~no_fix])))


def dilution_of_fixes(dilutions: Table, places: Ints, seconds: Floats, fixes: Ints) -> Ints:
    """For each of the `fixes` among all position sentences, its GSA, or -1.

    GSA has no time, and takes that of the position before it. A fix has the GSA of its instant, else the last one.
    """
    sent_s = seconds[(np.searchsorted(places, dilutions["place"]) - 1).clip(0)]
    following = np.searchsorted(dilutions["place"], places[fixes])
    is_own = sent_s.take(following, mode="clip") == seconds[fixes]
    source = np.where(is_own, following.clip(max=len(sent_s) - 1), following - 1)
    age_s = (seconds[fixes] - sent_s[source]) % DAY_S
    return np.where(age_s <= _PDOP_HOLDS_S, source, -1)


def _offset_deg(body: str) -> complex | None:
    """East and north from WGS84 to the datum that a DTM, or Garmin's RMM, states. None if it does not say."""
    _, datum, _, north, north_sign, east, east_sign, _, reference, *_ = [*body.upper().split(","), *[""] * 8]
    if re.fullmatch(_SATELLITE_DATUM, datum.strip()):
        return 0j
    if not re.fullmatch(_SATELLITE_DATUM, reference) or not all(re.match(NUMBER, one) for one in (north, east)):
        return None
    minutes = complex(float(east) * (-1 if east_sign == "W" else 1), float(north) * (-1 if north_sign == "S" else 1))
    # 999 is the user's own datum. Any other has an offset, which the receiver then has not filled in.
    return minutes / 60 if minutes or datum == "999" else None


def datums(lines: TextLines, places: Ints) -> Table:
    """Of DTM and RMM, where they change. A datum that cannot be undone stops the run."""
    bodies, is_stated, is_wrong = checked(lines.texts)
    is_cut = ~is_stated & (is_stated.mean() > 0.5)
    sound = np.flatnonzero(~is_wrong & ~is_cut)
    codes = bodies.dictionary_encode().indices.to_numpy()[sound]
    changes = sound[np.diff(codes, prepend=-1) != 0]
    offsets = []
    for row, body in zip(lines.rows[changes], bodies.take(changes).to_pylist(), strict=True):
        offset = _offset_deg(body)
        if offset is None:
            raise InputError(
                f'{lines.name}, row {row}: states the datum "{body.split(",")[1][:40]}", but not its offset from '
                "WGS84. Set the receiver to WGS84, or export the positions as a table and set input.crs"
            )
        offsets.append(offset)
    return Table({"place": places[changes], "offset": np.array(offsets, complex)})


def offset_of_fixes(datums: Table, places: Ints) -> np.ndarray:
    """A datum holds for the positions that follow. The first holds for those before it too."""
    return datums["offset"][(np.searchsorted(datums["place"], places) - 1).clip(0)]
