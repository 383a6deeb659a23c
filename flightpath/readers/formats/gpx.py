"""GPX 1.0 and 1.1: the points of tracks and routes."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pyarrow as pa

from flightpath._utils.table import Table
from flightpath._utils.text_arrays import Texts, as_texts, joined, matches, repeated
from flightpath.errors import InputError
from flightpath.readers.cells import CellFile, Cells, store_cells
from flightpath.readers.files import InputFile
from flightpath.readers.formats import gnss, markup
from flightpath.readers.formats.gpx_points import DETAILS, AlikePoints, PointReader
from flightpath.readers.text import TextLines, problems_at
from flightpath.survey.store import LongTable

_QUOTED_BYTES = 80
_COLUMNS = ("latitude", "longitude", *DETAILS.values())


def is_gpx(file: InputFile) -> bool:
    """Other XML counts too, so that it is refused for the right reason."""
    return markup.is_xml(file.first_utf8)


def _as_table(points: pa.Table, names: Iterable[str]) -> Table:
    columns = {name: as_texts(points[name]) for name in names if name in points.column_names}
    return Table({"row": points["row"].to_numpy()} | columns)


def _cells(file: str, points: Table, names: Iterable[str]) -> Cells:
    columns: dict[str, Texts] = {name: points.columns.get(name, repeated("", len(points))) for name in names}
    texts = joined(['lat="', columns["latitude"], '" lon="', columns["longitude"], '" ', columns.get("time", "")], "")
    lines = TextLines(file, texts, points["row"])
    if "fix" not in columns:
        return Cells(lines, columns)
    no_fix = matches(columns["fix"], "(?i)^none$")
    return Cells(lines, columns, problems=problems_at(no_fix, "no fix"), no_fix=no_fix)


def _no_points(name: str, content: bytes) -> InputError:
    root = markup.root_of(content)
    if root not in ("gpx", ""):
        return InputError(f"{name}: is XML of the kind <{root}>, which is not read here")
    return InputError(f"{name}: the GPX file has no track or route")


def read_gpx(file: InputFile) -> CellFile:
    """A flight's track points, else its route points."""
    reader = PointReader(file.name)
    # Of each kind of point: its blocks in the store, and the columns that any of them has.
    keys: dict[str, list[int]] = {"trkpt": [], "rtept": []}
    present: dict[str, set[str]] = {"trkpt": set(), "rtept": set()}
    cut_off = []

    def store_points() -> None:
        for kind in keys:
            if points := reader.take(kind):
                keys[kind].append(file.store.put(_as_table(points, _COLUMNS)))
                present[kind].update(points.column_names)

    ending = b""
    try:
        for alike in file.workers.results(AlikePoints, markup.from_first_tag(file.utf8())):
            ending = (ending + alike.block[-_QUOTED_BYTES:])[-_QUOTED_BYTES:]
            reader.read(alike)
            store_points()
        reader.walker.feed(b"", is_last=True)
    except markup.BrokenXmlError as error:
        # A logger that lost power leaves the file open at its end, and all before that is good.
        if not (keys["trkpt"] and error.is_cut_off):
            raise
        last = TextLines(file.name, as_texts([ending.decode(errors="ignore")]), np.array([error.row]))
        cut_off.append(last.rejected({0: "the file is cut off here"}))
    store_points()
    kind = "trkpt" if keys["trkpt"] else "rtept"
    if not keys[kind]:
        raise _no_points(file.name, file.first_utf8)
    names = [name for name in _COLUMNS if name in present[kind]]
    blocks = (_cells(file.name, file.store.take(key), names) for key in keys[kind])
    found = store_cells(file, blocks, gnss.statements(names))
    return replace(found, rejected=LongTable(file.store, [*found.rejected.keys, *map(file.store.put, cut_off)]))


def read_routes(content: bytes, name: str) -> Cells:
    """The route points, else the track points, with the name of their route or track as their line."""
    reader = PointReader(name)
    reader.walker.feed(content.lstrip(), is_last=True)
    points = reader.take("rtept") or reader.take("trkpt")
    if not points:
        raise _no_points(name, content)
    names = ("latitude", "longitude", "line")
    return replace(_cells(name, _as_table(points, names), names), stated=gnss.statements(names))
