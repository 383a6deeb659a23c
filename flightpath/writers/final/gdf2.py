"""The final data in ASEG-GDF2: records (.dat), their definition (.dfn), the grid (.met) and a description (.des)."""

import math
import re
import textwrap
from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import pyproj

from flightpath import __version__
from flightpath._utils.text_arrays import as_texts, joined_rows
from flightpath._utils.workers import Workers
from flightpath.qc.delivery import VERDICTS
from flightpath.survey.declared import Declared
from flightpath.survey.model import Survey
from flightpath.writers.final.attributes import attributes
from flightpath.writers.final.fields import Extent, FixedField, as_words, extent_of, in_ascii
from flightpath.writers.final.rows import Batch, FinalRows
from flightpath.writers.hashes import HashedFile

# The unit and the long name of our own fields. Commas, colons and semicolons would end them.
_MEANINGS = {
    "line": "NAME=Line",
    "flight": "NAME=Flight",
    "fiducial": "NAME=Fiducial",
    "easting": "UNIT=m,NAME=Easting",
    "northing": "UNIT=m,NAME=Northing",
    "verdict": "NAME=Verdict of quality control",
}
_NAMES = ("line", "flight")
# The standard's fields of the record PROJ. Numbers carry their own decimal point.
_PROJ_FIELDS = {
    "RT": "A4",
    "COORDSYS": "A40",
    "DATUM": "A40",
    "MAJ_AXIS": "D12.1",
    "INVFLATT": "D14.9",
    "PRIMEMER": "F10.1",
    "PROJMETH": "A30",
    **{f"PARAM{number}": "D14.0" for number in range(1, 8)},
}
_COMMENT_WIDTH = 76
_UNIT_SIGNS = str.maketrans({"µ": "u", "μ": "u", "°": "deg", "Ω": "ohm"})
# One long text widens every record. So that memory does not grow with it, about so much is laid out at a time.
_BATCH_BYTES = 8_000_000


class _Defined(NamedTuple):
    """A field with the columns that fill it: several for an array, such as the windows of an EM system."""

    name: str
    columns: list[str]
    field: FixedField
    attributes: str


def _arrays(names: Sequence[str]) -> Iterator[tuple[str, list[str]]]:
    """
    >>> dict(_arrays(["em[1]", "em[2]", "k[40]"]))
    {'em': ['em[1]', 'em[2]'], 'k[40]': ['k[40]']}
    """
    for stem, group in groupby(names, lambda name: re.sub(r"\[\d+\]$", "", name)):
        own = list(group)
        if len(own) > 1 and own == [f"{stem}[{number}]" for number in range(1, len(own) + 1)]:
            yield stem, own
        else:
            yield from ((name, [name]) for name in own)


def _field_names(names: Sequence[str]) -> list[str]:
    """Without what the definition's own syntax uses, and each different in any letter case."""
    found = []
    taken = {"rt"}
    for word in as_words(as_texts(names)).to_pylist():
        name = re.sub(r"[:=*\[\]]", "_", word) or "_"
        while name.lower() in taken:
            name = "input_" + name
        taken.add(name.lower())
        found.append(name)
    return found


def _measured(rows: FinalRows, name_words: dict[str, dict[str, str]], workers: Workers) -> list[_Defined]:
    def extents_of(batch: Batch) -> dict[str, Extent]:
        return {name: extent_of(as_words(texts)) for name, texts in rows.texts(batch, name_words).items()}

    extents = dict.fromkeys(rows.names, Extent())
    for own in workers.results(extents_of, rows.batches()):
        extents = {name: extent.joined_with(own[name]) for name, extent in extents.items()}
    arrays = list(_arrays(rows.names))
    declared = rows.declared
    defined = []
    for name, (_, columns) in zip(_field_names([stem for stem, _ in arrays]), arrays, strict=True):
        extent = reduce(Extent.joined_with, (extents[column] for column in columns))
        field = FixedField.fitting(extent, is_name=columns[0] in _NAMES)
        meaning = _MEANINGS.get(columns[0]) or attributes(declared.get(columns[0], Declared()))
        defined.append(_Defined(name, columns, field, _plain(meaning.translate(_UNIT_SIGNS))))
    return defined


def _plain(text: str) -> str:
    return " ".join(in_ascii(as_texts([text]))[0].as_py().split())


def _projection_record(crs: pyproj.CRS) -> str:
    """Angles are in degrees and lengths in metres. The parameters stand in the order of the EPSG register."""
    crs = crs.source_crs if crs.is_bound and crs.source_crs else crs
    crs = crs.sub_crs_list[0] if crs.is_compound else crs
    ellipsoid = crs.ellipsoid
    meridian = crs.prime_meridian
    conversion = crs.coordinate_operation
    assert ellipsoid and meridian and conversion and crs.geodetic_crs, "a grid is a projected system"
    parameters = [
        float(one.value) * one.unit_conversion_factor / (math.radians(1) if one.unit_category == "angular" else 1)
        for one in conversion.params
    ]
    values = [
        "PROJ",
        crs.name,
        crs.geodetic_crs.name,
        ellipsoid.semi_major_metre,
        ellipsoid.inverse_flattening,
        math.degrees(meridian.longitude * float(meridian.unit_conversion_factor)),
        conversion.method_name,
        *parameters,
    ]
    record = ""
    for value, form in zip(values, _PROJ_FIELDS.values(), strict=False):
        width = int(form[1:].partition(".")[0])
        if isinstance(value, str):
            record += _plain(value)[:width].ljust(width)
        else:
            decimals = width - len(f" {value:.0f}.")
            record += f"{value:{width}.{decimals}f}"
    return record


def _definition(defined: Sequence[_Defined], crs: pyproj.CRS) -> list[str]:
    entries = []
    for name, columns, field, meaning in defined:
        repeat = str(len(columns)) if len(columns) > 1 else ""
        entries.append(f"{name}:{repeat}{field.format}:NULL={field.null}{meaning and ','}{meaning}")
    # Geoscience Australia's converter takes the grid from this attribute alone.
    grid_name = {"COORDSYS": f":{_plain(attributes(Declared(description=crs.name)))}"}
    projection = [f"{name}:{form}{grid_name.get(name, '')}" for name, form in _PROJ_FIELDS.items()]
    lines = [f"DEFN   ST=RECD,RT=COMM;RT:A4;COMMENTS:A{_COMMENT_WIDTH}"]
    for kind, own in {"": entries, "PROJ": projection}.items():
        lines += [f"DEFN {number} ST=RECD,RT={kind};{entry}" for number, entry in enumerate([*own, "END DEFN"], 1)]
    return [*lines, _projection_record(crs)]


def _description(survey: Survey) -> list[str]:
    assert survey.verdict, "the final data ask for a verdict"
    title = survey.config.survey
    grid = survey.frame.grid
    kilometres = survey.verdict.kilometres.items()
    facts = {
        "Survey": title.name,
        "Project": title.project,
        "Authors": ", ".join(title.authors),
        "Date": title.date,
        "Content": "The records of each line's final track, line by line",
        "CRS": grid.crs.name + (f", EPSG:{grid.code}" if grid.code else ""),
        "Quality control": survey.verdict.headline,
        "Kilometres": ", ".join(f"{part.replace('_', ' ')} {km:.3f}" for part, km in kilometres if km is not None),
        "Verdict of a record": ", ".join(VERDICTS),
        "Written by": f"flightpath {__version__}",
    }
    paragraphs = [_plain(f"{key}: {text}") for key, text in facts.items() if text]
    return [f"COMM {line}" for paragraph in paragraphs for line in textwrap.wrap(paragraph, _COMMENT_WIDTH - 1)]


def write_gdf2(rows: FinalRows, path: Path, workers: Workers) -> None:
    """The records are fetched twice: to measure the fields, and to write them."""
    name_words = rows.name_words(as_words)
    defined = _measured(rows, name_words, workers)
    fields = {column: own.field for own in defined for column in own.columns}

    def content(batch: Batch) -> memoryview:
        columns = rows.texts(batch, name_words)
        return joined_rows([fields[name].filled(as_words(texts)) for name, texts in columns.items()], "")

    most_records = _BATCH_BYTES // sum(field.width for field in fields.values()) + 1
    with HashedFile(path) as file:
        for part in workers.results(content, rows.batches(most_records)):
            file.write(part)
    crs = rows.survey.frame.grid.crs
    beside = {".dfn": _definition(defined, crs), ".met": [_projection_record(crs)], ".des": _description(rows.survey)}
    for suffix, lines in beside.items():
        path.with_suffix(suffix).write_text("".join(f"{line}\n" for line in lines), "ascii", newline="\n")
