"""GeoPackage and DXF, in the survey's grid."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio.errors
import pyogrio.raw
import shapely

from flightpath.survey.model import Survey
from flightpath.writers.features import Layer, field_values, layers

_TEXT_HEIGHT_MM = 1.8


def _write(path: Path, geometries: np.ndarray, values: list[np.ndarray], names: list[str], **options: Any) -> None:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # that DXF has no CRS and no fields of our own
            pyogrio.raw.write(str(path), shapely.to_wkb(geometries), values, names, **options)
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        raise OSError(f"{path.name}: {error}") from error


def write_geopackage(survey: Survey, path: Path) -> None:
    crs, begun = survey.frame.grid.crs.to_wkt(), set[str]()
    # A batch without rows does not know its fields' types, so it may only make a layer that gets no other.
    empty = {}
    for layer in layers(survey):
        if not len(layer.fields):
            empty[layer.name] = layer
            continue
        _write_layer(path, layer, crs, append=layer.name in begun)
        begun.add(layer.name)
    for layer in empty.values():
        if layer.name not in begun:
            _write_layer(path, layer, crs, append=False)


def _write_layer(path: Path, layer: Layer, crs: str, append: bool) -> None:
    # Version 1.3 opens without a warning in the GDAL of older QGIS releases.
    _write(
        path, layer.geometries, field_values(layer.fields), list(layer.fields), layer=layer.name, driver="GPKG",
        geometry_type=layer.kind, crs=crs, append=append, dataset_options={"VERSION": "1.3"},
    )  # fmt: skip


def _label_style(text: str, height_m: float) -> str:
    escaped = " ".join(text.split()).replace("\\", "\\\\").replace('"', '\\"')
    return f'LABEL(t:"{escaped}",s:{height_m:g}g,p:1)'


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
    _write(path, geometries, [names, styles], ["Layer", "OGR_STYLE"], driver="DXF", geometry_type="Unknown")
