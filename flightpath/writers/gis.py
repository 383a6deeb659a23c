"""GeoPackage and DXF, in the survey's grid."""

import io
import re
import sqlite3
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio.errors
import pyogrio.raw
import shapely

from flightpath._utils.gdal_paths import path_for_gdal
from flightpath._utils.table import end_to_end
from flightpath.survey.model import Survey
from flightpath.writers.features import Layer, layers

# Waiting batches are written when they have this many points, which take about 24 MB.
_BATCH_POINTS = 1_000_000
# A feature with its fields takes as much memory as this many points.
_FEATURE_POINTS = 15
_TEXT_HEIGHT_MM = 1.8
# The header variables that tell CAD that a drawing is metric, and in metres.
_DXF_UNITS = {b"MEASUREMENT": b"1", b"INSUNITS": b"6"}
# In DXF text, braces group and %%d is a degree sign. GDAL escapes neither, and would double our own backslashes.
# So it gets characters of Unicode's private area in their place, and we write the escapes afterwards.
_STAND_INS = {"{": "\ue000", "}": "\ue001", "%": "\ue002"}
_ESCAPES = {"{": rb"\{", "}": rb"\}", "%": b"{}%"}


def write_features(
    target: str | io.BytesIO, geometries: np.ndarray, fields: Mapping[str, np.ndarray], **options: Any
) -> None:
    if options["driver"] == "GPKG":
        # Version 1.3 opens without a warning in the GDAL of older QGIS releases.
        options["dataset_options"] = {"VERSION": "1.3"}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # that DXF has no CRS and no fields of our own
            pyogrio.raw.write(target, shapely.to_wkb(geometries), list(fields.values()), list(fields), **options)
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        raise OSError(f"the {options['driver']} file: {error}") from error


def _require_whole(path: Path, counts: Counter[str]) -> None:
    """GDAL does not report what fails as it closes a file, so the features and their index are counted again."""
    try:
        with closing(sqlite3.connect(path)) as database:
            is_sound = database.execute("PRAGMA quick_check").fetchone() == ("ok",)
            for name, count in counts.items():
                (features,) = database.execute(f'SELECT count(*) FROM "{name}"').fetchone()
                (indexed,) = database.execute(f'SELECT count(*) FROM "rtree_{name}_geom_rowid"').fetchone()
                is_sound = is_sound and features >= indexed == count
    except sqlite3.Error:
        is_sound = False
    if not is_sound:
        raise OSError(f"{path.name} was cut short; the disk may be full")


def _joined(batches: list[Layer]) -> Layer:
    geometries = np.concatenate([batch.geometries for batch in batches])
    return batches[0]._replace(geometries=geometries, fields=end_to_end([batch.fields for batch in batches]))


def _large_batches(batches: Iterable[Layer]) -> Iterator[Layer]:
    """GDAL opens the file anew for each batch, so the batches of many flights are joined. Empty ones come last."""
    waiting = defaultdict[str, list[Layer]](list)
    empty = {}
    points = 0
    for batch in batches:
        if not len(batch.fields):
            empty[batch.name] = batch
            continue
        waiting[batch.name].append(batch)
        points += shapely.get_num_coordinates(batch.geometries).sum() + _FEATURE_POINTS * len(batch.fields)
        if points >= _BATCH_POINTS:
            yield from map(_joined, waiting.values())
            waiting.clear()
            points = 0
    yield from map(_joined, waiting.values())
    yield from empty.values()


def write_geopackage(survey: Survey, path: Path) -> None:
    crs = survey.frame.grid.crs.to_wkt()
    begun = Counter[str]()
    for layer in _large_batches(layers(survey)):
        # A batch without rows does not know its fields' types, so it may only make a layer that gets no other.
        if len(layer.fields) or layer.name not in begun:
            _write_layer(path, layer, crs, append=layer.name in begun)
            begun[layer.name] += int((~shapely.is_empty(layer.geometries)).sum())
    _require_whole(path, begun)


def _write_layer(path: Path, layer: Layer, crs: str, append: bool) -> None:
    options = {"layer": layer.name, "geometry_type": layer.kind, "crs": crs, "append": append}
    with path_for_gdal(path) as target:
        write_features(target, layer.geometries, layer.fields.columns, driver="GPKG", **options)


def _label_style(text: str, height_m: float) -> str:
    text = re.sub("(?<=%)%", _STAND_INS["%"], " ".join(text.split()))
    text = text.replace("{", _STAND_INS["{"]).replace("}", _STAND_INS["}"])
    escaped = text.replace("\\", "\\\\").replace('"', '\\"')
    return f'LABEL(t:"{escaped}",s:{height_m:g}g,p:1)'


def _with_escapes(drawing: bytes) -> bytes:
    for character, stand_in in _STAND_INS.items():
        drawing = drawing.replace(rb"\U+%04x" % ord(stand_in), _ESCAPES[character])
    return drawing


def _in_metres(drawing: bytes) -> bytes:
    for name, value in _DXF_UNITS.items():
        drawing = re.sub(rb"(\$%b\s+70\s+)\d+" % name, rb"\g<1>" + value, drawing, count=1)
    return drawing


def write_dxf(survey: Survey, path: Path) -> None:
    """One drawing layer for each of ours, and one for its labels, sized for the plan's scale."""
    height_m = _TEXT_HEIGHT_MM * (survey.config.map.scale or 25_000) / 1000
    entities: list[tuple[Any, str, str | None]] = []
    for layer in layers(survey):
        texts = layer.fields[layer.label] if layer.label else [""] * len(layer.fields)
        for geometry, text in zip(layer.geometries, texts, strict=True):
            entities += [(part, layer.name, None) for part in shapely.get_parts(geometry) if not part.is_empty]
            if text and not geometry.is_empty:
                start = shapely.points(shapely.get_coordinates(geometry)[0])
                entities.append((start, f"{layer.name}_labels", _label_style(text, height_m)))
    geometries, names, styles = (np.array([entity[k] for entity in entities], object) for k in range(3))
    # GDAL would not report a write that is cut short, so it draws in memory.
    drawing = io.BytesIO()
    write_features(drawing, geometries, {"Layer": names, "OGR_STYLE": styles}, driver="DXF", geometry_type="Unknown")
    path.write_bytes(_in_metres(_with_escapes(drawing.getvalue())))
