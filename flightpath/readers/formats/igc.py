"""IGC flight-recorder files: one B record for each fix."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from flightpath._utils.arrays import Floats
from flightpath._utils.text_arrays import Span, Texts, as_texts, groups, joined
from flightpath.errors import InputError
from flightpath.readers.cells import CellFile, Cells, record_lines, split_records
from flightpath.readers.files import InputFile
from flightpath.readers.formats import gnss, table
from flightpath.readers.meaning.numbers import to_floats
from flightpath.readers.text import TextLines, problems_at

_FIX = (
    r"(?i)^\s*B(?P<time>\d{6})(?P<lat_deg>\d\d)(?P<lat_min>\d{5})(?P<north>[NS])"
    r"(?P<lon_deg>\d{3})(?P<lon_min>\d{5})(?P<east>[EW])(?P<validity>[AV])(?P<pressure>[-\d]{5})(?P<height>[-\d]{5})"
)
# V marks a fix without height, or a repeat of the last position while there is none.
_VOID = r"(?i)^\s*B.{23}V"


def is_igc(file: InputFile) -> bool:
    return bool(file.head.matches(_FIX).any()) and not table.explains(file)


@dataclass(frozen=True)
class _Layout:
    """`extensions` says where B records carry further decimals of the minutes (LAD, LOD) and seconds (TDS).

    `date` is that of the first valid fix, which stands in the row `dated_row`.
    """

    extensions: dict[str, Span]
    date: str
    dated_row: int

    def _digits(self, lines: TextLines, code: str) -> Texts:
        return pc.utf8_slice_codeunits(lines.texts, *self.extensions.get(code, (0, 0)))

    def _decimals(self, lines: TextLines, code: str) -> Floats:
        start, stop = self.extensions.get(code, (0, 0))
        return np.nan_to_num(to_floats(self._digits(lines, code))) / 10.0 ** max(stop - start, 0)

    def split(self, lines: TextLines) -> Cells:
        is_fix = lines.matches(_FIX)
        is_void = lines.matches(_VOID) & is_fix
        problems = problems_at(~is_fix, "not a complete B record") | problems_at(is_void, "no valid fix")
        part = groups(lines.texts, _FIX)
        columns = {}
        for name, axis, hemisphere, code in (("latitude", "lat", "north", "LAD"), ("longitude", "lon", "east", "LOD")):
            minutes = (to_floats(part[f"{axis}_min"]) + self._decimals(lines, code)) / 1000
            columns[name] = gnss.signed_degrees(to_floats(part[f"{axis}_deg"]), minutes, part[hemisphere])
        columns["time"] = gnss.clock_text(part["time"])
        if "TDS" in self.extensions:
            columns["time"] = joined([columns["time"], self._digits(lines, "TDS")], ".")
        columns |= {"pressure_altitude_m": part["pressure"], "altitude_m": part["height"]}
        cells = Cells(lines, columns, problems=problems, no_fix=is_void)
        if self.date:
            cells.beside["date"] = as_texts(["", self.date]).take((lines.rows == self.dated_row).astype(int))
        return cells


def _require_wgs84(head: TextLines) -> None:
    """The format allows no other datum, but old recorders could be set to one. Its number for WGS84 is 100."""
    for row, text in head[head.matches(r"(?i)^\s*H.DTM")].by_row():
        datum = text.partition(":")[2].strip() or text.strip()[5:8]
        if not re.search(r"(?i)84|^100$|^gps$|^$", datum):
            raise InputError(f'{head.name}, row {row}: states the datum "{datum[:40]}", and only WGS84 is read')


def read_igc(file: InputFile) -> CellFile:
    head = file.head
    _require_wgs84(head)
    declared = "".join(head[head.matches(r"^I\d\d")].head(1))[3:]
    spans = re.findall(r"(\d\d)(\d\d)([A-Z]{3})", declared)
    extensions = {code: (max(int(first) - 1, 0), int(last)) for first, last, code in spans}
    date = re.search(r"(\d\d)(\d\d)(\d\d)", "".join(head[head.matches(r"(?i)^\s*H.DTE")].head(1)))

    lines = record_lines(
        file,
        lambda blocks: (block[block.matches(r"^\s*[Bb]")] for block in blocks),
        lacking="there are no records with a position",
    )
    sample = lines.sample()
    first_valid = sample.rows[np.argmax(sample.matches(_FIX) & ~sample.matches(_VOID))]
    layout = _Layout(extensions, ".".join(date.groups()) if date else "", first_valid)
    return split_records(file, lines, layout.split, gnss.statements())
