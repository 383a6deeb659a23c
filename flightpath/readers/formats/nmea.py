"""NMEA 0183: the position sentences of any talker, merged into one fix for each instant."""

from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flightpath._utils import limits
from flightpath._utils.arrays import Floats, Ints
from flightpath._utils.fields import Fields, trimmed
from flightpath._utils.text_arrays import Texts, as_texts, buffers, cut, scalar
from flightpath._utils.wording import counted
from flightpath._utils.workers import Workers
from flightpath.readers.formats import gnss
from flightpath.readers.formats.sentences import FIELDS, KINDS, Sentences, checked, position_fields, sentences_of
from flightpath.readers.meaning.numbers import to_floats
from flightpath.readers.text import Cells, Rejection, TextLines

_ANY = r"\$[A-Za-z]{4,5}[,0-9A-Z]"
_POSITION = rf"(?i)\$[A-OQ-Z][A-Z0-9](?:{'|'.join(FIELDS)}),"
_RMC, _ZDA = KINDS.index("RMC"), KINDS.index("ZDA")
# Text that is no sentence is worth a warning from this share of the lines on; below it, it is line noise.
_FOREIGN_SHARE = 0.1


def is_nmea(lines: TextLines) -> bool:
    head = lines[:500]
    return bool(head.matches(_POSITION).any() or head.matches(r"\$[A-Za-z]{5},").mean() > 0.5)


def _kinds_to_read(present: Iterable[int]) -> list[int]:
    """GNS repeats GGA and GLL repeats them all, so each serves only where the better ones are missing."""
    best = min((kind for kind in present if 0 <= kind < _ZDA), default=0)
    return [best, _RMC] if best < _RMC else [best]


class _Block(NamedTuple):
    """`days` are the ZDA sentences, and `foreign` the rows with no sentence. `place` puts sentences in order."""

    lines: int
    foreign: Ints
    positions: pa.Table | None
    days: pa.Table | None


def _days(texts: Texts) -> dict[str, Texts | Floats]:
    bodies, _, is_wrong = checked(texts)
    fields = Fields(trimmed(bodies, ","), ",")
    date = pc.binary_join_element_wise(*map(fields.cells, (2, 3, 4)), scalar("."))
    return {"hhmmss": np.where(is_wrong, np.nan, to_floats(fields.cells(1))), "date": date}


def _read_block(seen: set[int], lines: TextLines) -> _Block:
    """`seen` are the kinds met so far, which only spares the work on those that will not be needed."""
    each, kinds = sentences_of(lines)
    seen.update(np.unique(kinds).tolist())
    wanted, dated = np.isin(kinds, _kinds_to_read(seen.copy())), np.flatnonzero(kinds == _ZDA)
    # A row has fewer sentences than bytes.
    place = each.rows * limits.LINE_BYTES + np.arange(len(each)) - np.searchsorted(each.rows, each.rows)
    positions = days = None
    if wanted.any():
        positions = position_fields(Sentences(each[wanted], kinds[wanted])).append_column("place", [place[wanted]])
    if len(dated):
        days = pa.table(_days(each[dated].texts) | {"place": place[dated]})
    unsure = lines[~np.isin(lines.rows, each.rows[kinds >= 0])]
    return _Block(len(lines), unsure.rows[~unsure.matches(rf"{_ANY}|^\s*[#!]")], positions, days)


def _instants(time: Floats) -> Ints:
    return np.cumsum(np.diff(time, prepend=np.nan) != 0) - 1


def _picked(found: pa.Table, name: str, index: Ints) -> Texts:
    """A column's texts at rising places; empty for -1."""
    return as_texts(found[name].take(pa.array(index, mask=index < 0)))


def _lines(name: str, found: pa.Table, index: Ints) -> TextLines:
    return TextLines(name, _picked(found, "text", index), found["row"].to_numpy()[index])


def _usable(name: str, found: pa.Table) -> tuple[Ints, list[Rejection]]:
    def rejections(index: Ints, reason: str) -> list[Rejection]:
        return _lines(name, found, index).reject(np.arange(len(index)), reason) if len(index) else []

    unchecked = ~found["is_stated"].to_numpy()
    problems = {
        "wrong checksum": found["is_wrong"].to_numpy(),
        "cut off before its checksum": unchecked & (unchecked.mean() < 0.5),
        "no fix": found["is_void"].to_numpy(),
        "not a complete position sentence": ~found["is_whole"].to_numpy(),
    }
    bad, rejected = np.zeros(len(found), bool), []
    for reason, failed in problems.items():
        rejected += rejections(np.flatnonzero(failed & ~bad), reason)
        bad |= failed
    # One sentence that calls a position estimated speaks for its whole instant, which is rejected once.
    good = np.flatnonzero(~bad)
    instant, says_so = _instants(found["hhmmss"].to_numpy()[good]), found["is_estimated"].to_numpy()[good]
    estimated, first = np.unique(instant[says_so], return_index=True)
    return good[~np.isin(instant, estimated)], rejected + rejections(good[says_so][first], "no fix")


def _dates_of_zda(days: pa.Table, places: Ints, times: Floats) -> Texts:
    """The date that a ZDA gives to the fix after it, or across midnight to the fix before it."""
    source, after = np.full(len(places), -1), np.searchsorted(places, days["place"].to_numpy())
    for neighbour in ((after - 1).clip(0), after.clip(max=len(places) - 1)):
        # As hhmmss, two times within the same hour or the next.
        fits = np.abs(times[neighbour] - days["hhmmss"].to_numpy()) < 20_000
        source[neighbour[fits]] = np.flatnonzero(fits)
    return _picked(days, "date", source)


def _degrees(texts: Texts, hemisphere: Texts) -> Texts:
    """The minutes start two digits before the point."""
    (data, offsets), point = buffers(texts), np.asarray(pc.find_substring(texts, "."))
    edge = np.where(point < 0, offsets[1:], offsets[:-1] + point) - 2
    degrees, minutes = cut(data, offsets[:-1], edge), cut(data, edge, offsets[1:])
    return gnss.signed_degrees(to_floats(degrees), to_floats(minutes), hemisphere)


def _fixes(name: str, found: pa.Table, days: list[pa.Table]) -> Cells:
    good, rejected = _usable(name, found)
    times, pick = found["hhmmss"].to_numpy(), partial(_picked, found)
    instant, is_rmc = _instants(times[good]), found["kind"].to_numpy()[good] == _RMC
    # Each instant's first RMC and its first other sentence, or -1.
    rmc, other = np.full((2, instant.max(initial=-1) + 1), -1)
    for slot, chosen in ((rmc, is_rmc), (other, ~is_rmc)):
        slot[instant[chosen][::-1]] = good[chosen][::-1]
    main = np.where(other >= 0, other, rmc)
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
    cells, coded = gnss.fixes(_lines(name, found, main), columns, rejected), columns["date_ddmmyy"].dictionary_encode()
    cells.dates = pc.replace_substring_regex(coded.dictionary, r"^(\d\d)(\d\d)(\d\d)$", r"\1.\2.\3").take(coded.indices)
    if days and len(main):
        of_zda = _dates_of_zda(pa.concat_tables(days), found["place"].to_numpy()[main], times[main])
        cells.dates = pc.if_else(pc.equal(cells.dates, ""), of_zda, cells.dates)
    return cells


def read_nmea(blocks: Iterable[TextLines], name: str, workers: Workers) -> Cells:
    """A log is one flight. Its sentences are taken apart block by block, and then merged all at once."""
    seen: set[int] = set()
    counts, foreign, positions, days = zip(*workers.results(partial(_read_block, seen), blocks), strict=True)
    if not any(positions):
        nothing = as_texts([])
        return gnss.fixes(TextLines(name, nothing, np.zeros(0, int)), {"latitude": nothing, "longitude": nothing}, [])
    found = pa.concat_tables(filter(None, positions))
    if not (wanted := np.isin(found["kind"].to_numpy(), _kinds_to_read(seen))).all():
        found = found.filter(wanted)
    cells, strays = _fixes(name, found, list(filter(None, days))), np.concatenate(foreign)
    cells.skipped = sum(counts) - int(np.count_nonzero(np.diff(found["row"].to_numpy(), prepend=0)))
    if len(strays) > _FOREIGN_SHARE * sum(counts):
        text = f"read as NMEA, leaving out {counted(len(strays), 'line')} with no sentence, first row {strays[0]}"
        cells.warn("lines-skipped", f"{text}. If it is a table, name its columns with input.columns")
    return cells
