"""GPX 1.0 and 1.1: the points of tracks and routes."""

from collections.abc import Iterable, Iterator
from itertools import dropwhile

import numpy as np
import pyarrow as pa

from flightpath._utils.arrays import Ints
from flightpath._utils.shelf import Piece, Shelf, Shelved
from flightpath._utils.text_arrays import Texts, as_texts, joined_cells
from flightpath._utils.workers import Workers
from flightpath.errors import InputError
from flightpath.readers.formats import gnss, markup
from flightpath.readers.formats.gpx_points import DETAILS, AlikePoints, PointReader
from flightpath.readers.text import Cells, Rejection, TextLines

_QUOTED_BYTES = 80


def _from_first_tag(blocks: Iterable[bytes]) -> Iterator[bytes]:
    for number, block in enumerate(dropwhile(lambda block: not block.strip(), blocks)):
        yield block if number else block.lstrip()


def _cells(name: str, rows: Ints, columns: dict[str, Texts]) -> Cells:
    parts = ['lat="', columns["latitude"], '" lon="', columns["longitude"], '" ', columns.get("time", "")]
    return gnss.fixes(TextLines(name, joined_cells(parts, len(rows), ""), rows), columns, [])


def _no_points(name: str) -> InputError:
    return InputError(f"{name}: the GPX file has no track or route")


class _Points:
    """The points of one kind, on a shelf."""

    def __init__(self, shelf: Shelf) -> None:
        self._shelf, self._present = shelf, set[str]()
        self.rows: list[Ints] = []
        self._pieces: dict[str, list[Piece]] = {key: [] for key in ("latitude", "longitude", *DETAILS.values())}

    def add(self, table: pa.Table | None) -> None:
        if table:
            self.rows.append(table["row"].to_numpy().copy())
            self._present.update(table.column_names)
            for key, pieces in self._pieces.items():
                pieces.append(
                    self._shelf.put(as_texts(table[key] if key in table.column_names else pa.nulls(len(table))))
                )

    def log(self, name: str, rejected: list[Rejection]) -> gnss.Log:
        rows, columns = (
            np.concatenate(self.rows),
            {k: Shelved(own) for k, own in self._pieces.items() if k in self._present},
        )

        def part(which: slice) -> Cells:
            index = np.arange(*which.indices(len(rows)))
            return _cells(name, rows[which], {key: column.take(index) for key, column in columns.items()})

        return gnss.Log(rows, part, rejected)


def read_track(blocks: Iterable[bytes], name: str, shelf: Shelf, workers: Workers) -> gnss.Log:
    """A flight's track points, else its route points."""
    reader, rejected, ending, track, route = PointReader(name), list[Rejection](), b"", _Points(shelf), _Points(shelf)
    try:
        for alike in workers.results(AlikePoints, _from_first_tag(blocks)):
            ending = (ending + alike.block[-_QUOTED_BYTES:])[-_QUOTED_BYTES:]
            reader.read(alike)
            track.add(reader.take("trkpt"))
            route.add(reader.take("rtept"))
        reader.walker.feed(b"", is_last=True)
    except markup.BrokenXmlError as error:
        # A logger that lost power leaves the file open at its end, and all before that is good.
        if not track.rows or error.cause not in ("no element found", "unclosed token"):
            raise
        rejected.append((error.row, ending.decode(errors="ignore"), "the file is cut off here"))
    track.add(reader.take("trkpt"))
    route.add(reader.take("rtept"))
    if not (track.rows or route.rows):
        raise _no_points(name)
    return (track if track.rows else route).log(name, rejected)


def read_routes(content: bytes, name: str) -> Cells:
    """The route points, else the track points, with the name of their route or track as their line."""
    (reader := PointReader(name)).walker.feed(content.lstrip(), is_last=True)
    if not (table := reader.take("rtept") or reader.take("trkpt")):
        raise _no_points(name)
    return _cells(
        name, table["row"].to_numpy(), {key: as_texts(table[key]) for key in ("latitude", "longitude", "line")}
    )
