"""ASEG-GDF2: fixed-width records in a .dat file, described by a .dfn file."""

import re
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from flightpath._utils import limits
from flightpath._utils.text_arrays import as_texts
from flightpath.errors import InputError
from flightpath.readers.formats.quoting import split_fields
from flightpath.readers.formats.table import tabulate
from flightpath.readers.meaning.numbers import to_floats
from flightpath.readers.text import HEADER_ROWS, Cells, TextLines, blank_where, unique_names

_DEFINITION = re.compile(r"(?i)\s*DEFN\s*\d*\s*ST\s*=\s*RECO?R?D\s*,\s*RT\s*=\s*(\w*)\s*;(.*)")
_FIELD = re.compile(
    r"(?i)\s*([^:*]+?)\s*(?:\*\s*(\d{1,5}))?\s*:\s*(\d{0,5})\s*([AIFEDLGX])(\d{0,4})(?:\.\d+)?\s*(?:[:,](.*))?"
)
_NULL = re.compile(r"(?i)\bNULL\s*=\s*([^,:;\s]+)")
_UNIT = re.compile(r"(?i)\bUNITS?\s*=\s*([^,:;]+)")
_DATUM = re.compile(r"(?i)\bDATUM\s*=\s*([^,:;\s]+)")

_NO_DATA = ("COMM", "PROJ", "TRNS")
# What some producers close each record with.
_CLOSING_MARK = r"\s*[*|;$#&!\\]\s*$"


class _Field(NamedTuple):
    name: str
    width: int
    null: str | None = None
    datum: str | None = None
    is_filler: bool = False
    described: str = ""


def _record_types(definition: TextLines) -> dict[str, list[_Field]]:
    types: dict[str, list[_Field]] = {}
    for row, line in zip(definition.rows, definition.texts.to_pylist(), strict=True):
        if not (match := _DEFINITION.match(line)):
            continue
        fields = types.setdefault(match[1].upper(), [])
        for position, entry in enumerate(match[2].split(";")):
            if not (field := _FIELD.fullmatch(entry[:500])):
                # Later entries may be the remains of a description with a semicolon in it.
                if position == 0 and not re.match(r"(?i)\s*(END\s*DEFN|$)", entry):
                    raise InputError(f'{definition.name}, row {row}: "{entry[:60]}" is not a field definition')
                continue
            name, start, repeat, kind, width, attributes = field.groups("")
            null = found[1] if (found := _NULL.search(attributes)) else None
            if kind in "xX":
                fields.append(_Field(name, int(repeat or width or 1), is_filler=True))
            elif int(repeat or 1) > 1 or start:
                first = int(start or 1)
                fields += [_Field(f"{name}[{first + k}]", int(width or 0), null) for k in range(int(repeat or 1))]
            else:
                datum = found[1] if (found := _DATUM.search(attributes)) else None
                # The unit comes first, so that it counts before the words of the description.
                described = " ".join([*_UNIT.findall(attributes), _NULL.sub("", attributes)]).strip(" ,:")
                fields.append(_Field(name, int(width or 0), null, datum, described=described))
            if len(fields) > limits.COLUMNS:
                raise InputError(f"{definition.name}, row {row}: more than {limits.COLUMNS:,} columns")
    return types


def _cut(lines: TextLines, fields: list[_Field]) -> Cells:
    edges = np.cumsum([0, *(field.width for field in fields)]).tolist()
    lengths = np.asarray(pc.utf8_length(lines.texts))
    # Numbers are right-justified, so a whole record is as long as the others; text may have lost its blanks.
    short = lengths < min(edges[-1], np.median(lengths))
    if np.ptp(lengths[:-1] if len(lengths) > 1 else lengths) and np.median(lengths) < edges[-1]:
        short = lengths <= edges[-2]
    long = np.asarray(pc.utf8_length(pc.ascii_rtrim_whitespace(lines.texts))) > edges[-1]
    rejected = lines.reject(short, f"cut off: shorter than the {edges[-1]} characters defined")
    rejected += lines.reject(long & ~short, f"longer than the {edges[-1]} characters defined")
    lines = lines[~short & ~long]
    is_ascii = pc.all(pc.string_is_ascii(lines.texts)).as_py()
    columns = [
        as_texts(
            pc.binary_slice(lines.texts.cast("large_binary"), a, b)
            if is_ascii
            else pc.utf8_slice_codeunits(lines.texts, a, b)
        )
        for a, b in pairwise(edges)
    ]
    names = unique_names([field.name for field in fields])
    return Cells(lines, {name: pc.ascii_trim_whitespace(c) for name, c in zip(names, columns, strict=True)}, rejected)


def _data_type(types: dict[str, list[_Field]], lines: TextLines, file: str) -> tuple[str, list[_Field]]:
    """The type of the data records, and their fields. ASEG's examples give the type on the first field only."""
    kinds = [kind for kind, fields in types.items() if kind not in _NO_DATA and fields]
    if not kinds:
        raise InputError(f"{file}: defines no data record")
    if len(kinds) == 2 and kinds[1] == "":
        head = lines[~lines.matches(f"^(?:{'|'.join(_NO_DATA)})")][:HEADER_ROWS]
        # A few records of that type would be headers of their own.
        if not 0 < head.matches(f"^{kinds[0]}").sum() < len(head) / 2:
            both = types[kinds[0]] + types[""]
            width = sum(field.width for field in both if field.name.upper() != "RT")
            if head.matches(f"^{kinds[0]}|\t").any() or (len(head) and _usual_length(head) >= width):
                return kinds[0], both
    kind = max(kinds, key=lambda kind: len(types[kind]))
    return kind, types[kind]


def _usual_length(lines: TextLines) -> float:
    return float(np.median(np.asarray(pc.utf8_length(lines.texts))))


def _usual_count(lines: TextLines, separator: str) -> float:
    return float(np.median(np.asarray(pc.list_value_length(split_fields(lines[:HEADER_ROWS], separator)))))


def _as_written(lines: TextLines, kind: str, fields: list[_Field]) -> list[_Field]:
    """Producers declare the record type's prefix and leave it out, or write it and do not declare it."""
    declared = fields[0].name.upper() == "RT"
    prefix, fields = (fields[0].width, fields[1:]) if declared else (len(kind), fields)
    has_room = _usual_length(lines) >= sum(field.width for field in fields) + prefix
    if (kind and lines.head(1)[0].startswith(kind)) or (declared and has_room):
        return [_Field("RT", prefix, is_filler=True), *fields]
    return fields


def _without_closing_mark(lines: TextLines, fields: list[_Field]) -> TextLines:
    """A mark within the last field is a dummy, and stays."""
    head, real = lines[:HEADER_ROWS], [field for field in fields if not field.is_filler]
    if head.matches(_CLOSING_MARK).mean() <= 0.5:
        return lines
    bare = replace(lines, texts=pc.replace_substring_regex(lines.texts, _CLOSING_MARK, ""))
    is_beyond = _usual_length(head) > sum(field.width for field in fields) or _usual_count(bare, " ") >= len(real)
    return bare if is_beyond else lines


def _split(lines: TextLines, kind: str, fields: list[_Field], file: str) -> tuple[list[_Field], Cells]:
    """Cut records at the defined widths, or where they do not keep to those, at their tabs or spaces."""
    width, usual_length = sum(field.width for field in fields), _usual_length(lines)
    has_tabs = lines[:HEADER_ROWS].matches("\t").mean() > 0.5
    if has_tabs or usual_length != width:
        bare = replace(lines, texts=pc.replace_substring_regex(lines.texts, f"^{kind}\t?", "")) if kind else lines
        spaced = [field for field in fields if field.width or not field.is_filler]
        for own, real in ((lines, spaced), (bare, [field for field in fields if not field.is_filler])):
            for separator in " \t" if has_tabs else " ":
                if _usual_count(own, separator) == len(real):
                    return real, tabulate(lines, split_fields(own, separator), [field.name for field in real])
    if has_tabs:
        raise InputError(f"{lines.name}: records have tabs, but not between the fields that {file} defines")
    if usual_length <= width - fields[-1].width:
        raise InputError(f"{lines.name}: records have {usual_length:.0f} characters, but {file} defines {width}")
    return fields, _cut(lines, fields)


def read_gdf2(lines: TextLines, definition: TextLines) -> Cells:
    types = _record_types(definition)
    kind, fields = _data_type(types, lines, definition.name)
    is_other = lines.matches(f"^(?:{'|'.join({'COMM', *types} - {kind, ''})})")
    notes, lines = lines[is_other].head(HEADER_ROWS), lines[~is_other]
    if not len(lines):
        raise InputError(f"{lines.name}: there are no records")
    lines = _without_closing_mark(lines, _as_written(lines[:HEADER_ROWS], kind, fields) if kind else fields)
    fields, cells = _split(lines, kind, _as_written(lines, kind, fields), definition.name)
    cells.crs = next((field.datum for field in fields if field.name.lower().startswith("lat")), None)
    projection = definition[definition.matches(r"(?i)^\s*(PROJ|COMM)|RT\s*=\s*PROJ.*(COORDSYS|DATUM)")]
    cells.notes = [re.sub(r"^\s*(PROJ|COMM)", "", note) for note in projection.head(HEADER_ROWS) + notes]
    for field, name in zip(fields, list(cells.columns), strict=True):
        texts, cells.units[name] = cells.columns[name], field.described
        if field.is_filler:
            del cells.columns[name]
        elif field.null:
            is_null = to_floats(texts) == to_floats(as_texts([field.null]))[0]
            cells.columns[name] = blank_where(texts, is_null | np.asarray(pc.equal(texts, field.null)))
    return cells
