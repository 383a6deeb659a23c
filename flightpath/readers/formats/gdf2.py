"""ASEG-GDF2: fixed-width records in a .dat file, described by a .dfn file."""

import re
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from flightpath._utils import limits
from flightpath._utils.text_arrays import as_texts
from flightpath.errors import InputError
from flightpath.readers.formats.table import split_fields, tabulate
from flightpath.readers.meaning.numbers import to_floats
from flightpath.readers.text import Cells, TextLines, blank_where, unique_names

_DEFINITION = re.compile(r"(?i)\s*DEFN\s*\d*\s*ST\s*=\s*RECO?R?D\s*,\s*RT\s*=\s*(\w*)\s*;(.*)")
_FIELD = re.compile(
    r"(?i)\s*([^:*]+?)\s*(?:\*\s*(\d{1,5}))?\s*:\s*(\d{0,5})\s*([AIFEDLGX])(\d{0,4})(?:\.\d+)?\s*(?:[:,](.*))?"
)
_NULL = re.compile(r"(?i)\bNULL\s*=\s*([^,:;\s]+)")
_UNIT = re.compile(r"(?i)\bUNITS?\s*=\s*([^,:;]+)")
_DATUM = re.compile(r"(?i)\bDATUM\s*=\s*([^,:;\s]+)")


class _Field(NamedTuple):
    name: str
    width: int
    null: str | None = None
    datum: str | None = None
    is_filler: bool = False
    unit: str = ""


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
                datum, unit = (found[1] if (found := key.search(attributes)) else "" for key in (_DATUM, _UNIT))
                fields.append(_Field(name, int(width or 0), null, datum or None, unit=unit))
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


def read_gdf2(lines: TextLines, definition: TextLines) -> Cells:
    types = _record_types(definition)
    data_types = [kind for kind, fields in types.items() if kind not in ("COMM", "PROJ", "TRNS") and fields]
    if not data_types:
        raise InputError(f"{definition.name}: defines no data record")
    kind = max(data_types, key=lambda kind: len(types[kind]))
    others = "|".join({"COMM", *types} - {kind, ""})
    lines, fields = lines[~lines.matches(f"^(?:{others})")], types[kind]
    if not len(lines):
        raise InputError(f"{lines.name}: there are no records")

    # Producers declare the record type's prefix and leave it out, or write it and do not declare it.
    declared = fields[0].name.upper() == "RT"
    prefix, fields = (fields[0].width, fields[1:]) if declared else (len(kind), fields)
    width, usual_length = (sum(field.width for field in fields), np.median(np.asarray(pc.utf8_length(lines.texts))))
    if (kind and lines.head(1)[0].startswith(kind)) or (declared and usual_length >= width + prefix):
        fields = [_Field("RT", prefix, is_filler=True), *fields]
    width = sum(field.width for field in fields)

    real = [field for field in fields if field.width or not field.is_filler]
    tokens = split_fields(lines[:200], " ")
    if usual_length != width and np.median(np.asarray(pc.list_value_length(tokens))) == len(real):
        fields, cells = real, tabulate(lines, split_fields(lines, " "), [field.name for field in real])
    elif width - fields[-1].width < usual_length:
        cells = _cut(lines, fields)
    else:
        raise InputError(
            f"{lines.name}: records have {usual_length:.0f} characters, but {definition.name} defines {width}"
        )
    cells.crs = next((field.datum for field in fields if field.name.lower().startswith("lat")), None)
    for field, name in zip(fields, list(cells.columns), strict=True):
        texts, cells.units[name] = cells.columns[name], field.unit
        if field.is_filler:
            del cells.columns[name]
        elif field.null:
            is_null = to_floats(texts) == to_floats(as_texts([field.null]))[0]
            cells.columns[name] = blank_where(texts, is_null | np.asarray(pc.equal(texts, field.null)))
    return cells
