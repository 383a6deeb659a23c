"""NMEA 0183: the position sentences of any talker, merged into one fix for each instant."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flightpath._utils import limits
from flightpath._utils.arrays import Flags, Floats, Ints
from flightpath._utils.table import Table, end_to_end
from flightpath._utils.text_arrays import Texts, as_texts, buffers, cut
from flightpath._utils.wording import counted
from flightpath.errors import FlightpathWarning, InputError
from flightpath.readers.cells import CellFile, Cells, store_cells
from flightpath.readers.files import InputFile
from flightpath.readers.formats import gnss, nmea_context, table
from flightpath.readers.formats.sentences import FIELDS, KINDS, Sentences, position_fields, sentences_of
from flightpath.readers.meaning.numbers import to_floats
from flightpath.readers.meaning.time_units import in_seconds
from flightpath.readers.text import TextLines
from flightpath.survey.store import LongTable, Store

_ANY = r"\$[A-Za-z]{4,5}[,0-9A-Z]"
_POSITION = rf"(?i)\$[A-OQ-Z][A-Z0-9](?:{'|'.join(FIELDS)}),"
_GNS = KINDS.index("GNS")
_RMC = KINDS.index("RMC")
_GLL = KINDS.index("GLL")
_CONTEXT = {"ZDA": nmea_context.days, "GSA": nmea_context.dilutions, "DTM": nmea_context.datums}
# GNS and GLL repeat the kinds above them, if one of those is this near in time. GLL may round its time.
_SAME_FIX_S = {_GNS: 0.005, _GLL: 0.999}
# The position sentences of one instant are no further apart than this many.
_SAME_BURST = 4
# Text that is no sentence is worth a warning from this share of the lines on; below it, it is line noise.
_FOREIGN_SHARE = 0.1
_FIXES_AT_ONCE = 25_000
# What is held in memory of every sentence while they are merged.
_FACTS = ("row", "place", "kind", "hhmmss", "is_stated", "is_wrong", "is_void", "is_whole", "is_estimated")


def is_nmea(file: InputFile) -> bool:
    """A table that quotes sentences is a table."""
    head = file.head[:500]
    has_sentences = head.matches(_POSITION).any() or head.matches(r"\$[A-Za-z]{5},").mean() > 0.5
    return bool(has_sentences) and not table.explains(file)


class _Block(NamedTuple):
    """`key` is that of its position sentences in the store, and `context` has the others by their kind.

    Their column `place` puts sentences in order. `foreign` are the rows with no sentence.
    """

    lines: int
    foreign: Ints
    key: int | None
    context: dict[str, Table]


def _read_block(store: Store, lines: TextLines) -> _Block:
    each, kinds = sentences_of(lines)
    # A row has fewer sentences than bytes.
    place = each.rows * limits.LINE_BYTES + np.arange(len(each)) - np.searchsorted(each.rows, each.rows)
    wanted = (kinds >= 0) & (kinds < len(FIELDS))
    key = None
    if wanted.any():
        key = store.put(position_fields(Sentences(each[wanted], kinds[wanted])).assign(place=place[wanted]))
    context = {}
    for kind, read in _CONTEXT.items():
        own = np.flatnonzero(kinds == KINDS.index(kind))
        if len(own):
            context[kind] = read(each[own], place[own])
    unsure = lines[~np.isin(lines.rows, each.rows[kinds >= 0])]
    foreign = unsure.rows[~unsure.matches(rf"{_ANY}|^\s*[#!]")]
    return _Block(len(lines), foreign, key, context)


def _has_near(is_other: Flags, values: Floats | Ints, reach: float) -> Flags:
    """For each sentence, whether the last or the next of those others has a value within reach of its own."""
    others = values[is_other]
    if not len(others):
        return np.zeros(len(values), bool)
    following = np.cumsum(is_other)
    gaps = [np.abs(others.take(place, mode="clip") - values) for place in (following - 1, following)]
    return np.fmin(*gaps) <= reach


def _repeats(facts: Table) -> Flags:
    """The sentences that only say again what a better one says of their instant."""
    kinds = facts["kind"]
    is_repeat = np.zeros(len(facts), bool)
    if not np.isin(kinds, list(_SAME_FIX_S)).any():
        return is_repeat
    seconds = in_seconds(facts["hhmmss"], "hhmmss")
    is_fix = facts["is_whole"] & ~facts["is_wrong"] & ~facts["is_void"]
    for kind, reach_s in _SAME_FIX_S.items():
        is_better = kinds < kind
        # GNS may have a fix from other constellations where GGA has none. An old GLL cannot say that it has none.
        speaks = is_better & (is_fix if kind == _GNS else ~facts["is_wrong"])
        is_spare = _has_near(speaks, seconds, reach_s)
        is_spare |= ~is_fix & _has_near(is_better, np.arange(len(facts)), _SAME_BURST)
        is_repeat |= (kinds == kind) & is_spare
    # A GNS may be followed by one for each constellation, with no position.
    is_gns = kinds == _GNS
    is_repeat[1:] |= is_gns[1:] & is_gns[:-1] & facts["is_void"][1:] & (np.diff(seconds) == 0)
    return is_repeat


def _instants(time: Floats) -> Ints:
    return np.cumsum(np.diff(time, prepend=np.nan) != 0) - 1


def _spread(texts: Texts, index: Ints) -> Texts:
    """Empty for -1."""
    return as_texts(texts.take(pa.array(index, mask=index < 0)))


def _faults(facts: Table) -> tuple[Ints, list[tuple[str, Ints]], int]:
    """The places of the usable sentences, those of the others by reason, and how many of these only lack a fix."""
    unchecked = ~facts["is_stated"]
    is_cut = unchecked & (unchecked.mean() < 0.5) & ~facts["is_wrong"]
    is_damaged = facts["is_wrong"] | is_cut
    is_void = facts["is_void"] & ~is_damaged
    is_partial = ~facts["is_whole"] & ~is_damaged & ~is_void
    good = np.flatnonzero(~(is_damaged | is_void | is_partial))
    # One sentence that calls a position estimated speaks for its whole instant, which is rejected once.
    instant = _instants(facts["hhmmss"][good])
    says_so = facts["is_estimated"][good]
    estimated, first = np.unique(instant[says_so], return_index=True)
    faults = [
        ("wrong checksum", np.flatnonzero(facts["is_wrong"])),
        ("cut off before its checksum", np.flatnonzero(is_cut)),
        ("no fix", np.flatnonzero(is_void)),
        ("not a complete position sentence", np.flatnonzero(is_partial)),
        ("no fix", good[says_so][first]),
    ]
    return good[~np.isin(instant, estimated)], faults, int(is_void.sum()) + len(first)


def _rejected(name: str, sentences: LongTable, numbers: Ints, reason: str) -> Iterator[Table]:
    for start in range(0, len(numbers), _FIXES_AT_ONCE):
        lines = TextLines.of_table(name, sentences.take(numbers[start : start + _FIXES_AT_ONCE], ("row", "text")))
        yield lines.rejected(dict.fromkeys(range(len(lines)), reason))


def _degrees(texts: Texts, hemisphere: Texts) -> pa.Array:
    """The minutes start two digits before the point."""
    data, offsets = buffers(texts)
    point = np.asarray(pc.find_substring(texts, "."))
    edge = np.where(point < 0, offsets[1:], offsets[:-1] + point) - 2
    degrees = cut(data, offsets[:-1], edge)
    minutes = cut(data, edge, offsets[1:])
    return gnss.signed_degrees(to_floats(degrees), to_floats(minutes), hemisphere)


def _merged(facts: Table, good: Ints) -> Table:
    """For each instant, its first RMC and its first other sentence, or -1; and the `main` one of the two."""
    instant = _instants(facts["hhmmss"][good])
    is_rmc = facts["kind"][good] == _RMC
    rmc, other = np.full((2, instant.max(initial=-1) + 1), -1)
    for slot, chosen in ((rmc, is_rmc), (other, ~is_rmc)):
        slot[instant[chosen][::-1]] = good[chosen][::-1]
    return Table({"rmc": rmc, "other": other, "main": np.where(other >= 0, other, rmc)})


def _with_context(instants: Table, facts: Table, context: dict[str, Table]) -> Table:
    """With the places of each instant's ZDA and GSA, and the `offset` of its datum, as far as the log has those."""
    main = instants["main"]
    places = facts["place"][main]
    if "ZDA" in context:
        instants = instants.assign(zda=nmea_context.day_of_fixes(context["ZDA"], places, facts["hhmmss"][main]))
    if "GSA" in context:
        seconds = in_seconds(facts["hhmmss"], "hhmmss")
        instants = instants.assign(gsa=nmea_context.dilution_of_fixes(context["GSA"], facts["place"], seconds, main))
    if "DTM" in context:
        instants = instants.assign(offset=nmea_context.offset_of_fixes(context["DTM"], places))
    return instants


def _fixes(name: str, sentences: LongTable, numbers: Ints, instants: Table, context: dict[str, Table]) -> Cells:
    """`instants` has places in `numbers`, which are those of the sentences in the store."""

    def fields(which: str, *names: str) -> dict[str, Texts]:
        is_there = instants[which] >= 0
        found = sentences.take(numbers[instants[which][is_there]], names)
        index = np.where(is_there, np.cumsum(is_there) - 1, -1)
        return {name: _spread(found[name], index) for name in names}

    main = sentences.take(numbers[instants["main"]], ("row", "text", "time", "latitude", "north", "longitude", "east"))
    other = fields("other", "altitude", "quality", "satellites", "hdop")
    columns = {
        "latitude": _degrees(main["latitude"], main["north"]),
        "longitude": _degrees(main["longitude"], main["east"]),
        "time": gnss.clock_text(main["time"]),
        "date_ddmmyy": fields("rmc", "date")["date"],
        "altitude_m": other["altitude"],
        "fix_quality": other["quality"],
        "satellites": other["satellites"],
        "hdop": other["hdop"],
    }
    if "gsa" in instants:
        columns["pdop"] = _spread(context["GSA"]["pdop"], instants["gsa"])
    if "offset" in instants:
        columns["latitude"] = pc.subtract(columns["latitude"], instants["offset"].imag.copy())
        columns["longitude"] = pc.subtract(columns["longitude"], instants["offset"].real.copy())
    coded = columns["date_ddmmyy"].dictionary_encode()
    dates = pc.replace_substring_regex(coded.dictionary, r"^(\d\d)(\d\d)(\d\d)$", r"\1.\2.\3").take(coded.indices)
    if "zda" in instants:
        dates = pc.if_else(pc.equal(dates, ""), _spread(context["ZDA"]["date"], instants["zda"]), dates)
    return Cells(TextLines.of_table(name, main), columns, {"date": dates})


def _foreign_lines(name: str, blocks: list[_Block]) -> list[FlightpathWarning]:
    rows = np.concatenate([block.foreign for block in blocks])
    if len(rows) <= _FOREIGN_SHARE * sum(block.lines for block in blocks):
        return []
    text = f"leaving out {counted(len(rows), 'line')} with no NMEA sentence, first row {rows[0]}"
    advice = "If it is a table, name its columns with input.columns"
    return [FlightpathWarning("lines-skipped", f"{name}: read as NMEA, {text}. {advice}")]


def read_nmea(file: InputFile) -> CellFile:
    """A log is one flight. Its sentences are taken apart block by block, and then merged all at once."""
    blocks = list(file.workers.results(partial(_read_block, file.store), file.lines()))
    sentences = LongTable(file.store, [block.key for block in blocks if block.key is not None])
    if not len(sentences):
        raise InputError(f"{file.name}: there are no records with a position")
    facts = end_to_end(list(sentences.blocks(_FACTS)))
    numbers = np.flatnonzero(~_repeats(facts))
    facts = facts.take(numbers)

    good, faults, without_fix = _faults(facts)
    rejected = (one for reason, own in faults for one in _rejected(file.name, sentences, numbers[own], reason))
    instants = _merged(facts, good)
    context = {}
    for kind in _CONTEXT:
        if tables := [block.context[kind] for block in blocks if len(block.context.get(kind, ()))]:
            context[kind] = end_to_end(tables)
    if "GSA" in context:
        context["GSA"] = nmea_context.without_idle(context["GSA"], facts["place"], facts["is_void"])
        if not len(context["GSA"]):
            del context["GSA"]
    if len(instants):
        instants = _with_context(instants, facts, context)
    stated = gnss.statements()
    # A few GSA must not hide the HDOP that all fixes have. But the HDOP must not hide that a GSA has no fix.
    if "gsa" in instants and (instants["gsa"] >= 0).mean() < 0.5 and not context["GSA"]["no_fix"].any():
        stated = replace(stated, roles={**stated.roles, "dop": "hdop"})

    def fixes(start: int) -> Cells:
        return _fixes(file.name, sentences, numbers, instants.slice(start, start + _FIXES_AT_ONCE), context)

    skipped = sum(block.lines for block in blocks) - int(np.count_nonzero(np.diff(facts["row"], prepend=0)))
    merged = file.workers.each("Splitting", fixes, range(0, len(instants), _FIXES_AT_ONCE))
    found = replace(
        store_cells(file, merged, stated, skipped),
        rejected=LongTable.of(file.store, rejected),
        without_fix=without_fix,
        warnings=_foreign_lines(file.name, blocks),
    )
    sentences.drop()
    return found
