"""ASEG-GDF2: fixed-width records in a .dat file, described by a .dfn file."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from flightpath._utils import limits
from flightpath._utils.arrays import Ints
from flightpath._utils.choices import Choices
from flightpath._utils.fields import BREAK, Fields, SplitColumns, trimmed
from flightpath._utils.text_arrays import Texts, buffers, from_buffers, scalar
from flightpath.errors import InputError
from flightpath.readers.formats.line_reader import LineReader
from flightpath.readers.formats.quoting import split_fields
from flightpath.readers.formats.table import tabulate
from flightpath.readers.meaning.number_styles import blank_dummies
from flightpath.readers.text import HEADER_ROWS, Cells, TextLines, unique_names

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


def _least_length(lengths: Ints, edges: list[int]) -> float:
    """Numbers are right-justified, so a whole record is as long as the others; text may have lost its blanks."""
    if np.ptp(lengths[:-1] if len(lengths) > 1 else lengths) and np.median(lengths) < edges[-1]:
        return edges[-2] + 1
    return min(edges[-1], float(np.median(lengths)))


def _with_breaks(texts: Texts, edges: list[int]) -> Texts:
    """Records with `BREAK` at the edges between their fields."""
    data, offsets = buffers(texts)
    if not len(data) or data.max() > 0x7F:
        parts = (pc.utf8_slice_codeunits(texts, start, stop) for start, stop in pairwise(edges))
        return pc.binary_join_element_wise(*parts, scalar(BREAK))
    if (np.diff(offsets) != edges[-1]).any():
        data = buffers(pc.binary_slice(pc.ascii_rpad(texts, edges[-1]).cast("large_binary"), 0, edges[-1]))[0]
    table = data.reshape(len(texts), edges[-1])
    # Most fields start with a blank, which the break can take the place of.
    if np.diff(edges).all() and (table[:, edges[1:-1]] == ord(" ")).all():
        broken = table.copy()
        broken[:, edges[1:-1]] = ord(BREAK)
    else:
        broken = np.full((len(texts), edges[-1] + len(edges) - 2), ord(BREAK), np.uint8)
        for number, (start, stop) in enumerate(pairwise(edges)):
            broken[:, start + number : stop + number] = table[:, start:stop]
    return from_buffers(broken.ravel(), np.arange(len(texts) + 1) * broken.shape[1])


def _cut(lines: TextLines, fields: list[_Field], choices: Choices) -> Cells:
    edges = np.cumsum([0, *(field.width for field in fields)]).tolist()
    lengths = np.asarray(pc.utf8_length(lines.texts))
    short, long = lengths < choices.once("least length", lambda: _least_length(lengths, edges)), lengths > edges[-1]
    if long.any():
        long = np.asarray(pc.utf8_length(pc.ascii_rtrim_whitespace(lines.texts))) > edges[-1]
    rejected = lines.reject(short, f"cut off: shorter than the {edges[-1]} characters defined")
    rejected += lines.reject(long & ~short, f"longer than the {edges[-1]} characters defined")
    lines, names = lines[~short & ~long], unique_names([field.name for field in fields])
    rows = Fields(trimmed(_with_breaks(lines.texts, edges), BREAK), BREAK)
    return Cells(lines, SplitColumns(rows, {name: place for place, name in enumerate(names)}), rejected)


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
    return float(np.median(split_fields(lines[:HEADER_ROWS], separator).counts))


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


class _Layout(NamedTuple):
    """With a `separator`, the records do not keep to their widths. `prefix` is what stands before their fields."""

    fields: list[_Field]
    separator: str = ""
    prefix: str = ""


def _layout(lines: TextLines, kind: str, fields: list[_Field], file: str) -> _Layout:
    """Records are cut at the defined widths, or where they do not keep to those, at their tabs or spaces."""
    width, usual_length, head = sum(field.width for field in fields), _usual_length(lines), lines[:HEADER_ROWS]
    has_tabs = head.matches("\t").mean() > 0.5
    if has_tabs or usual_length != width:
        spaced = [field for field in fields if field.width or not field.is_filler]
        for prefix, real in (("", spaced), (kind and f"^{kind}\t?", [one for one in fields if not one.is_filler])):
            for separator in " \t" if has_tabs else " ":
                if _usual_count(_without(prefix, head), separator) == len(real):
                    return _Layout(real, separator, prefix)
    if has_tabs:
        raise InputError(f"{lines.name}: records have tabs, but not between the fields that {file} defines")
    if usual_length <= width - fields[-1].width:
        raise InputError(f"{lines.name}: records have {usual_length:.0f} characters, but {file} defines {width}")
    return _Layout(fields)


def _apply_fields(cells: Cells, fields: list[_Field]) -> None:
    cells.crs = next((field.datum for field in fields if field.name.lower().startswith("lat")), None)
    nulls: dict[str, list[str]] = {}
    for field, name in zip(fields, list(cells.columns), strict=True):
        cells.units[name] = field.described
        if field.is_filler:
            del cells.columns[name]
        elif field.null:
            nulls.setdefault(field.null, []).append(name)
    blank_dummies(cells, nulls)


class Gdf2Reader(LineReader):
    """`head` is the first lines of the .dat file."""

    def __init__(self, head: TextLines, definition: TextLines) -> None:
        super().__init__(head.name)
        types, self._definition = _record_types(definition), definition.name
        self._kind, self._fields = _data_type(types, head, definition.name)
        self._other_types = f"^(?:{'|'.join({'COMM', *types} - {self._kind, ''})})"
        projection = definition[definition.matches(r"(?i)^\s*(PROJ|COMM)|RT\s*=\s*PROJ.*(COORDSYS|DATUM)")]
        self._projection, self._comments = projection.head(HEADER_ROWS), list[str]()

    def records(self, blocks: Iterable[TextLines]) -> Iterator[TextLines]:
        for lines in blocks:
            is_other = lines.matches(self._other_types)
            self._comments += lines[is_other].head(HEADER_ROWS - len(self._comments))
            yield lines[~is_other]

    def cells(self, lines: TextLines) -> Cells:
        once, kind, fields, head = self.choices.once, self._kind, self._fields, lines[:HEADER_ROWS]
        if once("closing mark", lambda: _has_closing_mark(head, _as_written(head, kind, fields) if kind else fields)):
            lines = _without(_CLOSING_MARK, lines)
        layout = once("layout", lambda: _layout(lines, kind, _as_written(lines, kind, fields), self._definition))
        if layout.separator:
            split = split_fields(_without(layout.prefix, lines), layout.separator)
            cells = tabulate(lines, split, [field.name for field in layout.fields], False, self.choices)
        else:
            cells = _cut(lines, layout.fields, self.choices)
        cells.notes = [re.sub(r"^\s*(PROJ|COMM)", "", note) for note in self._projection + self._comments]
        _apply_fields(cells, layout.fields)
        return cells
