"""ASEG-GDF2: fixed-width records in a .dat file, described by a .dfn file."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flightpath._utils import limits
from flightpath._utils.decoding import to_utf8
from flightpath._utils.text_arrays import buffers
from flightpath._utils.unpacking import plain_name
from flightpath.errors import InputError
from flightpath.readers.cells import CellFile, Cells, Statements, record_lines, split_records
from flightpath.readers.files import InputFile
from flightpath.readers.formats.fields import Delimited, field_counts, sniff_fields, split_delimited
from flightpath.readers.meaning.number_styles import without_declared
from flightpath.readers.text import HEADER_ROWS, TextLines, problems_at, split_lines, unique_names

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


def _attribute(pattern: re.Pattern[str], attributes: str) -> str | None:
    found = pattern.search(attributes)
    return found[1] if found else None


def _record_types(definition: TextLines) -> dict[str, list[_Field]]:
    types: dict[str, list[_Field]] = {}
    for row, line in definition.by_row():
        match = _DEFINITION.match(line)
        if not match:
            continue
        fields = types.setdefault(match[1].upper(), [])
        for position, entry in enumerate(match[2].split(";")):
            field = _FIELD.fullmatch(entry[:500])
            if not field:
                # Later entries may be the remains of a description with a semicolon in it.
                if position == 0 and not re.match(r"(?i)\s*(END\s*DEFN|$)", entry):
                    raise InputError(f'{definition.name}, row {row}: "{entry[:60]}" is not a field definition')
                continue
            name, start, repeat, kind, width, attributes = field.groups("")
            null = _attribute(_NULL, attributes)
            # The unit comes first, so that it counts before the words of the description.
            described = " ".join([*_UNIT.findall(attributes), _NULL.sub("", attributes)]).strip(" ,:")
            if kind in "xX":
                fields.append(_Field(name, int(repeat or width or 1), is_filler=True))
            elif int(repeat or 1) > 1 or start:
                numbers = range(int(start or 1), int(start or 1) + int(repeat or 1))
                fields += [_Field(f"{name}[{k}]", int(width or 0), null, described=described) for k in numbers]
            else:
                fields.append(_Field(name, int(width or 0), null, _attribute(_DATUM, attributes), described=described))
            if len(fields) > limits.COLUMNS:
                raise InputError(f"{definition.name}, row {row}: more than {limits.COLUMNS:,} columns")
    return types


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
    return float(np.median(field_counts(lines[:HEADER_ROWS].texts, separator)))


def _as_written(lines: TextLines, kind: str, fields: list[_Field]) -> list[_Field]:
    """Producers declare the record type's prefix and leave it out, or write it and do not declare it."""
    declared = fields[0].name.upper() == "RT"
    prefix, fields = (fields[0].width, fields[1:]) if declared else (len(kind), fields)
    has_room = _usual_length(lines) >= sum(field.width for field in fields) + prefix
    if (kind and lines.head(1)[0].startswith(kind)) or (declared and has_room):
        return [_Field("RT", prefix, is_filler=True), *fields]
    return fields


def _without(pattern: str, lines: TextLines) -> TextLines:
    return replace(lines, texts=pc.replace_substring_regex(lines.texts, pattern, "")) if pattern else lines


def _has_closing_mark(head: TextLines, fields: list[_Field]) -> bool:
    """A mark within the last field is a dummy, and stays."""
    if head.matches(_CLOSING_MARK).mean() <= 0.5:
        return False
    is_beyond = _usual_length(head) > sum(field.width for field in fields)
    return is_beyond or _usual_count(_without(_CLOSING_MARK, head), " ") >= sum(not one.is_filler for one in fields)


@dataclass(frozen=True)
class _Layout:
    """How the records are written. `closing` and `prefix` are patterns for what stands after and before the fields.

    Records that do not keep to their widths are `delimited`. Others are cut off if shorter than `least_length`.
    """

    fields: list[_Field]
    closing: str
    prefix: str = ""
    delimited: Delimited | None = None
    least_length: float = 0

    @property
    def by_name(self) -> dict[str, _Field]:
        return dict(zip(unique_names(field.name for field in self.fields), self.fields, strict=True))


def _least_length(sample: TextLines, fields: list[_Field]) -> float:
    """Numbers are right-justified, so a whole record is as long as the others; text may have lost its blanks."""
    lengths = np.asarray(pc.utf8_length(sample.texts))
    width = sum(field.width for field in fields)
    if np.ptp(lengths[:-1] if len(lengths) > 1 else lengths) and np.median(lengths) < width:
        return width - fields[-1].width + 1
    return min(width, float(np.median(lengths)))


def _sniff(sample: TextLines, kind: str, fields: list[_Field], file: str) -> _Layout:
    """Records are cut at the defined widths, or where they do not keep to those, at their tabs or spaces."""
    head = sample[:HEADER_ROWS]
    closing = _CLOSING_MARK if _has_closing_mark(head, _as_written(head, kind, fields) if kind else fields) else ""
    sample = _without(closing, sample)
    head = sample[:HEADER_ROWS]
    fields = _as_written(sample, kind, fields)
    width = sum(field.width for field in fields)
    usual_length = _usual_length(sample)
    has_tabs = head.matches("\t").mean() > 0.5
    if has_tabs or usual_length != width:
        spaced = [field for field in fields if field.width or not field.is_filler]
        for prefix, real in (("", spaced), (kind and f"^{kind}\t?", [one for one in fields if not one.is_filler])):
            for separator in " \t" if has_tabs else " ":
                if _usual_count(_without(prefix, head), separator) == len(real):
                    delimited = sniff_fields(_without(prefix, sample), [field.name for field in real], separator)
                    return _Layout(real, closing, prefix, delimited)
    if has_tabs:
        raise InputError(f"{sample.name}: records have tabs, but not between the fields that {file} defines")
    if usual_length <= width - fields[-1].width:
        raise InputError(f"{sample.name}: records have {usual_length:.0f} characters, but {file} defines {width}")
    return _Layout(fields, closing, least_length=_least_length(sample, fields))


def _cut(layout: _Layout, lines: TextLines) -> Cells:
    """The last field runs on to the record's end, so that nothing of a record that is too long is lost."""
    edges = np.cumsum([0, *(field.width for field in layout.fields)]).tolist()
    width = edges[-1]
    is_long = np.asarray(pc.utf8_length(pc.ascii_rtrim_whitespace(lines.texts))) > width
    is_short = np.asarray(pc.utf8_length(lines.texts)) < layout.least_length
    problems = problems_at(is_long, f"longer than the {width} characters defined")
    problems |= problems_at(is_short, f"cut off: shorter than the {width} characters defined")

    # Counting letters up to each field takes long, and in ASCII a letter is a byte.
    is_ascii = buffers(lines.texts)[0].max(initial=0) < 0x80
    columns = {}
    for name, (start, stop) in zip(layout.by_name, pairwise([*edges[:-1], limits.LINE_BYTES]), strict=True):
        if is_ascii:
            texts = pc.binary_slice(lines.texts.view(pa.large_binary()), start, stop).view(pa.large_string())
            columns[name] = pc.ascii_trim_whitespace(texts)
        else:
            columns[name] = pc.utf8_trim_whitespace(pc.utf8_slice_codeunits(lines.texts, start, stop))
    return Cells(lines, columns, problems=problems)


def _split(layout: _Layout, lines: TextLines) -> Cells:
    bare = _without(layout.prefix, _without(layout.closing, lines))
    cells = split_delimited(layout.delimited, bare) if layout.delimited else _cut(layout, bare)
    fields = {name: field for name, field in layout.by_name.items() if not field.is_filler}
    cells = replace(cells, lines=lines, columns={name: cells.columns[name] for name in fields})
    return without_declared(cells, {name: [field.null] for name, field in fields.items() if field.null})


def has_definition(file: InputFile) -> bool:
    return ".dfn" in file.companions


def read_gdf2(file: InputFile) -> CellFile:
    if not has_definition(file):
        raise InputError(
            f"{file.name}: ASEG-GDF2 needs its definition, {Path(plain_name(file.name)).stem}.dfn, beside it"
        )
    source = file.companions[".dfn"]
    definition = split_lines(to_utf8(source.content, source.name), source.name)
    types = _record_types(definition)
    kind, fields = _data_type(types, file.head, definition.name)
    other_types = f"^(?:{'|'.join({'COMM', *types} - {kind, ''})})"
    comments: list[str] = []

    def select(blocks: Iterable[TextLines]) -> Iterator[TextLines]:
        for lines in blocks:
            is_other = lines.matches(other_types)
            comments.extend(lines[is_other].head(HEADER_ROWS - len(comments)))
            yield lines[~is_other]

    lines = record_lines(file, select)
    layout = _sniff(lines.sample(), kind, fields, definition.name)
    projection = definition[definition.matches(r"(?i)^\s*(PROJ|COMM)|RT\s*=\s*PROJ.*(COORDSYS|DATUM)")]
    stated = Statements(
        units={name: field.described for name, field in layout.by_name.items()},
        notes=tuple(re.sub(r"^\s*(PROJ|COMM)", "", note) for note in projection.head(HEADER_ROWS) + comments),
        crs=next((field.datum for field in layout.fields if field.name.lower().startswith("lat")), None),
    )
    return split_records(file, lines, lambda block: _split(layout, block), stated)
