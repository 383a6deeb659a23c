"""GPX 1.0 and 1.1: the points of tracks and routes."""

from collections.abc import Iterable, Iterator
from itertools import dropwhile

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flightpath._utils.text_arrays import as_texts, scalar
from flightpath._utils.workers import Workers
from flightpath.errors import InputError
from flightpath.readers.formats import gnss, markup
from flightpath.readers.formats.gpx_points import DETAILS, AlikePoints, PointReader
from flightpath.readers.text import Cells, Rejection, TextLines

_QUOTED_BYTES = 80


def _from_first_tag(blocks: Iterable[bytes]) -> Iterator[bytes]:
    for number, block in enumerate(dropwhile(lambda block: not block.strip(), blocks)):
        yield block if number else block.lstrip()


def _cells(name: str, tables: list[pa.Table], wanted: Iterable[str], rejected: list[Rejection]) -> Cells:
    found = pa.concat_tables(tables, promote_options="default")
    order = np.argsort(found["place"].to_numpy(), kind="stable")
    keys = ["latitude", "longitude", *(key for key in wanted if key in found.column_names)]
    columns = {key: as_texts(found[key]).take(order) for key in keys}
    parts = ('lat="', columns["latitude"], '" lon="', columns["longitude"], '" ', columns.get("time", ""), "")
    quoted = pc.binary_join_element_wise(*(scalar(part) if isinstance(part, str) else part for part in parts))
    return gnss.fixes(TextLines(name, quoted, found["row"].to_numpy()[order]), columns, rejected)


def read_track(blocks: Iterable[bytes], name: str, workers: Workers) -> Cells:
    """A flight's track points, else its route points."""
    reader, rejected, ending = PointReader(name), list[Rejection](), b""
    try:
        for alike in workers.results(AlikePoints, _from_first_tag(blocks)):
            ending = (ending + alike.block[-_QUOTED_BYTES:])[-_QUOTED_BYTES:]
            reader.read(alike)
        reader.walker.feed(b"", is_last=True)
    except markup.BrokenXmlError as error:
        reader.gather()
        # A logger that lost power leaves the file open at its end, and all before that is good.
        if not reader.tables["trkpt"] or error.cause not in ("no element found", "unclosed token"):
            raise
        rejected.append((error.row, ending.decode(errors="ignore"), "the file is cut off here"))
    return _cells(name, _points(reader, name, "trkpt", "rtept"), DETAILS.values(), rejected)


def _points(reader: PointReader, name: str, *kinds: str) -> list[pa.Table]:
    """The first of these kinds that the file has."""
    reader.gather()
    if not (tables := next(filter(None, map(reader.tables.get, kinds)), None)):
        raise InputError(f"{name}: the GPX file has no track or route")
    return tables


def read_gpx(content: bytes, name: str, as_plan: bool = False) -> Cells:
    """A file that is in memory. `as_plan` prefers routes, and adds their names."""
    if not as_plan:
        return read_track([content], name, Workers(1))
    (reader := PointReader(name)).walker.feed(content.lstrip(), is_last=True)
    return _cells(name, _points(reader, name, "rtept", "trkpt"), ["line"], [])
