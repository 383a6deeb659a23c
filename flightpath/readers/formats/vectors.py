"""GIS vector files: GeoPackage, GeoJSON, Shapefile and KML."""

import re
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from flightpath._utils import limits
from flightpath._utils.decoding import to_utf8
from flightpath._utils.gdal_paths import path_for_gdal
from flightpath._utils.unpacking import Source
from flightpath.errors import InputError
from flightpath.readers.formats import markup


class VectorLayer(NamedTuple):
    name: str
    geometries: np.ndarray
    fields: dict[str, Any]
    crs: str | None


def is_vector(source: Source) -> bool:
    start = source.content[:200].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")
    return (
        source.content.startswith((b"SQLite format 3", b"\0\0\x27\x0a"))
        or start.startswith(b"{")
        or source.suffix == ".kml"
        or b"<kml" in source.content[:2000]
    )


def _for_gdal(path: Path, sources: list[Source]) -> AbstractContextManager[str | bytes]:
    """What GDAL is to open. Text formats pass through our decoding and limits first."""
    source = next((source for source in sources if is_vector(source)), None)
    if source is None:
        raise InputError(f"{path.name}: not a GeoPackage, GeoJSON, Shapefile or KML file")
    if source.content.startswith((b"SQLite", b"\0\0\x27\x0a")):
        return path_for_gdal(path)
    content = to_utf8(source.content, source.name)
    if content.lstrip().startswith(b"{"):
        if re.search(rb"(?:\[\s*){%d}" % limits.NESTING_DEPTH, content):
            raise InputError(f"{path.name}: nested more than {limits.NESTING_DEPTH} deep")
        return nullcontext(content)
    markup.check(content, source.name)
    return nullcontext(re.sub(rb"^\s*<\?xml[^>]*\?>", b'<?xml version="1.0" encoding="UTF-8"?>', content))


def read_layers(path: Path, sources: list[Source]) -> Iterator[VectorLayer]:
    """The layers that have geometry, flattened to two dimensions. `sources` is the file, unpacked."""
    import pyogrio
    import pyogrio.errors

    try:
        with _for_gdal(path, sources) as target, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            layers = [
                (name, pyogrio.raw.read(target, layer=index, force_2d=True, datetime_as_string=True))
                for index, (name, kind) in enumerate(pyogrio.list_layers(target))
                if kind
            ]
            for name, (meta, _, shapes, values) in layers:
                fields = dict(zip(meta["fields"], values, strict=True))
                yield VectorLayer(name, shapely.from_wkb(shapes, on_invalid="ignore"), fields, meta["crs"])
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, ValueError) as error:
        raise InputError(f"{path.name}: cannot be read as a GIS file: {error}") from error
