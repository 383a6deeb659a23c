"""NMEA 0183: the position sentences of any talker, merged into one fix for each instant."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flightpath._utils import limits
from flightpath._utils.arrays import Floats, Ints
from flightpath._utils.fields import Fields, trimmed
from flightpath._utils.shelf import Piece, Shelf, Shelved
from flightpath._utils.text_arrays import Texts, as_texts, buffers, cut, scalar
from flightpath._utils.wording import counted
from flightpath._utils.workers import Workers
from flightpath.errors import FlightpathWarning, InputError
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
    texts: dict[str, Piece]
    days: pa.Table | None


def _days(texts: Texts) -> dict[str, Texts | Floats]:
    bodies, _, is_wrong = checked(texts)
    fields = Fields(trimmed(bodies, ","), ",")
    date = pc.binary_join_element_wise(*map(fields.cells, (2, 3, 4)), scalar("."))
    return {"hhmmss": np.where(is_wrong, np.nan, to_floats(fields.cells(1))), "date": date}


def _read_block(seen: set[int], shelf: Shelf, lines: TextLines) -> _Block:
    """`seen` are the kinds met so far, which only spares the work on those that will not be needed."""
    each, kinds = sentences_of(lines)
    seen.update(np.unique(kinds).tolist())
    wanted, dated = np.isin(kinds, _kinds_to_read(seen.copy())), np.flatnonzero(kinds == _ZDA)
    # A row has fewer sentences than bytes.
    place = each.rows * limits.LINE_BYTES + np.arange(len(each)) - np.searchsorted(each.rows, each.rows)
    positions, texts, days = None, {}, None
    if wanted.any():
        numbers, fields = position_fields(Sentences(each[wanted], kinds[wanted]))
        positions, texts = (
            pa.table(numbers | {"place": place[wanted]}),
            {k: shelf.put(own) for k, own in fields.items()},
        )
    if len(dated):
        days = pa.table(_days(each[dated].texts) | {"place": place[dated]})
    unsure = lines[~np.isin(lines.rows, each.rows[kinds >= 0])]
    return _Block(len(lines), unsure.rows[~unsure.matches(rf"{_ANY}|^\s*[#!]")], positions, texts, days)


def _instants(time: Floats) -> Ints:
    return np.cumsum(np.diff(time, prepend=np.nan) != 0) - 1


class _Found(NamedTuple):
    """The position sentences of a whole log. Their texts wait on a shelf, at the places of the column `number`."""

    name: str
    table: pa.Table
    texts: dict[str, Shelved]

    def numbers(self, column: str) -> np.ndarray:
        return self.table[column].to_numpy()

    def picked(self, column: str, index: Ints) -> Texts:
        """Some sentences' texts; empty for -1."""
        texts = self.texts[column].take(self.numbers("number")[index[index >= 0]])
        return texts if len(texts) == len(index) else _spread(texts, np.where(index < 0, -1, np.cumsum(index >= 0) - 1))

    def lines(self, index: Ints) -> TextLines:
        return TextLines(self.name, self.picked("text", index), self.numbers("row")[index])


def _spread(texts: Texts, index: Ints) -> Texts:
    return as_texts(texts.take(pa.array(index, mask=index < 0)))


def _usable(found: _Found) -> tuple[Ints, list[Rejection]]:
    def rejections(index: Ints, reason: str) -> list[Rejection]:
        return found.lines(index).reject(np.arange(len(index)), reason) if len(index) else []

    unchecked = ~found.numbers("is_stated")
    problems = {
        "wrong checksum": found.numbers("is_wrong"),
        "cut off before its checksum": unchecked & (unchecked.mean() < 0.5),
        "no fix": found.numbers("is_void"),
        "not a complete position sentence": ~found.numbers("is_whole"),
    }
    bad, rejected = np.zeros(len(unchecked), bool), []
    for reason, failed in problems.items():
        rejected += rejections(np.flatnonzero(failed & ~bad), reason)
        bad |= failed
    # One sentence that calls a position estimated speaks for its whole instant, which is rejected once.
    good = np.flatnonzero(~bad)
    instant, says_so = _instants(found.numbers("hhmmss")[good]), found.numbers("is_estimated")[good]
    estimated, first = np.unique(instant[says_so], return_index=True)
    return good[~np.isin(instant, estimated)], rejected + rejections(good[says_so][first], "no fix")


def _zda_of_fixes(days: pa.Table, places: Ints, times: Floats) -> Ints:
    """For each fix, the ZDA that dates it, or -1. One dates the fix after it, or across midnight the one before."""
    source, after = np.full(len(places), -1), np.searchsorted(places, days["place"].to_numpy())
    for neighbour in ((after - 1).clip(0), after.clip(max=len(places) - 1)):
        # As hhmmss, two times within the same hour or the next.
        fits = np.abs(times[neighbour] - days["hhmmss"].to_numpy()) < 20_000
        source[neighbour[fits]] = np.flatnonzero(fits)
    return source


def _degrees(texts: Texts, hemisphere: Texts) -> Texts:
    """The minutes start two digits before the point."""
    (data, offsets), point = buffers(texts), np.asarray(pc.find_substring(texts, "."))
    edge = np.where(point < 0, offsets[1:], offsets[:-1] + point) - 2
    degrees, minutes = cut(data, offsets[:-1], edge), cut(data, edge, offsets[1:])
    return gnss.signed_degrees(to_floats(degrees), to_floats(minutes), hemisphere)


def _merged(found: _Found, good: Ints) -> tuple[Ints, Ints]:
    """Each instant's first RMC and its first other sentence, or -1."""
    instant, is_rmc = _instants(found.numbers("hhmmss")[good]), found.numbers("kind")[good] == _RMC
    rmc, other = np.full((2, instant.max(initial=-1) + 1), -1)
    for slot, chosen in ((rmc, is_rmc), (other, ~is_rmc)):
        slot[instant[chosen][::-1]] = good[chosen][::-1]
    return rmc, other


def _fixes(found: _Found, rmc: Ints, other: Ints, zda_dates: Texts | None) -> Cells:
    main, pick = np.where(other >= 0, other, rmc), found.picked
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
    cells, coded = gnss.fixes(found.lines(main), columns, []), columns["date_ddmmyy"].dictionary_encode()
    dates = pc.replace_substring_regex(coded.dictionary, r"^(\d\d)(\d\d)(\d\d)$", r"\1.\2.\3").take(coded.indices)
    cells.dates = dates if zda_dates is None else pc.if_else(pc.equal(dates, ""), zda_dates, dates)
    return cells


def _log(found: _Found, zda: list[pa.Table]) -> gnss.Log:
    good, rejected = _usable(found)
    rmc, other = _merged(found, good)
    main, days = np.where(other >= 0, other, rmc), pa.concat_tables(zda).combine_chunks() if zda else None
    source = (
        _zda_of_fixes(days, found.numbers("place")[main], found.numbers("hhmmss")[main]) if days and len(main) else main
    )

    def part(which: slice) -> Cells:
        return _fixes(found, rmc[which], other[which], _spread(days["date"], source[which]) if days else None)

    return gnss.Log(found.numbers("row")[main], part, rejected)


def _found(name: str, blocks: list[_Block], kinds: list[int]) -> _Found:
    table = pa.concat_tables([block.positions for block in blocks]).combine_chunks()
    table = table.append_column("number", [np.arange(len(table))])
    texts = {key: Shelved([block.texts[key] for block in blocks]) for key in blocks[0].texts}
    wanted = np.isin(table["kind"].to_numpy(), kinds)
    return _Found(name, table if wanted.all() else table.filter(wanted), texts)


def read_nmea(lines: Iterable[TextLines], name: str, shelf: Shelf, workers: Workers) -> gnss.Log:
    """A log is one flight. Its sentences are taken apart block by block, and then merged all at once."""
    seen: set[int] = set()
    blocks = list(workers.results(partial(_read_block, seen, shelf), lines))
    if not any(block.positions for block in blocks):
        raise InputError(f"{name}: there are no records with a position")
    found = _found(name, [block for block in blocks if block.positions], _kinds_to_read(seen))
    count, strays = sum(block.lines for block in blocks), np.concatenate([block.foreign for block in blocks])
    warnings = []
    if len(strays) > _FOREIGN_SHARE * count:
        text = f"leaving out {counted(len(strays), 'line')} with no sentence, first row {strays[0]}"
        advice = "If it is a table, name its columns with input.columns"
        warnings.append(FlightpathWarning("lines-skipped", f"{name}: read as NMEA, {text}. {advice}"))
    skipped = count - int(np.count_nonzero(np.diff(found.numbers("row"), prepend=0)))
    return replace(_log(found, [block.days for block in blocks if block.days]), skipped=skipped, warnings=warnings)
