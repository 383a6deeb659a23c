"""Tables of positions as GeoParquet 1.1, which GIS programs and databases open with its coordinate system."""

import json
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyproj import CRS

# Parquet compresses and indexes groups of rows, which work best when they are large.
_GROUP_BYTES = 32_000_000
# A point as well-known binary. Ones stand for little-endian and for a point.
_POINT = np.dtype([("order", "u1"), ("kind", "<u4"), ("easting", "<f8"), ("northing", "<f8")])


def _points(table: pa.Table) -> pa.Array:
    """Null where a record has no position."""
    points = np.ones(len(table), _POINT)
    points["easting"] = table["easting"].to_numpy()
    points["northing"] = table["northing"].to_numpy()
    binary = pa.Array.from_buffers(pa.binary(_POINT.itemsize), len(table), [None, pa.py_buffer(points.view(np.uint8))])
    return pc.if_else(np.isfinite(points["easting"]), binary.cast(pa.binary()), None)


def _groups(tables: Iterable[pa.Table]) -> Iterator[pa.Table]:
    waiting = []
    size = 0
    for table in tables:
        waiting.append(table)
        size += table.nbytes
        if size >= _GROUP_BYTES:
            yield pa.concat_tables(waiting)
            waiting = []
            size = 0
    if waiting:
        yield pa.concat_tables(waiting)


def write_points(tables: Iterator[pa.Table], crs: CRS, path: Path) -> None:
    """One or more tables with `easting` and `northing` in `crs`. The points become their last column."""
    import pyarrow.parquet as pq

    first = next(tables)
    name = "geometry"
    while name in map(str.lower, first.column_names):  # the input's own column keeps its name
        name += "_"
    column = {"encoding": "WKB", "geometry_types": ["Point"], "crs": crs.to_json_dict()}
    geo = {"version": "1.1.0", "primary_column": name, "columns": {name: column}}
    schema = first.schema.append(pa.field(name, pa.binary())).with_metadata(
        {"crs": crs.to_wkt(), "geo": json.dumps(geo)}
    )
    # Measurements hardly repeat, so a dictionary of them only costs time.
    texts = [field.name for field in first.schema if not pa.types.is_floating(field.type)]
    with pq.ParquetWriter(path, schema, use_dictionary=texts) as writer:
        for group in _groups(chain([first], tables)):
            writer.write_table(group.append_column(name, _points(group)))
