"""GeoJSON and KML, which are always in WGS84."""

import json
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from flightpath.survey.model import Survey
from flightpath.writers import markup
from flightpath.writers.features import Layer, layers
from flightpath.writers.markup import child

_KML_COLOURS = {"lines": "ffffffff", "turns": "80c0c0c0", "findings": "ff0050d5", "reflights": "ffb200cc"}


def _sides(pairs: np.ndarray) -> list[np.ndarray]:
    """A line's parts on either side of 180°, each carried right up to it."""
    sides = []
    start = 0
    entry = pairs[:0]
    for k in np.flatnonzero(np.abs(np.diff(pairs[:, 0])) > 180).tolist():
        west, south = pairs[k]
        east, north = pairs[k + 1]
        edge = np.copysign(180.0, west)
        span = 360 - abs(east - west)
        latitude = round(south + (north - south) * (abs(edge - west) / span if span else 0), 8)
        sides.append(np.vstack([entry, pairs[start : k + 1], [[edge, latitude]]]))
        start = k + 1
        entry = np.array([[-edge, latitude]])
    return [*sides, np.vstack([entry, pairs[start:]])]


def _cut_at_antimeridian(geometry: Any) -> Any:
    """Uncut, a line across 180° is drawn the long way round the world (RFC 7946, section 3.1.9)."""
    west, _, east, _ = geometry.bounds
    if east - west <= 180:
        return geometry
    parts = shapely.get_parts(geometry)
    return shapely.MultiLineString([side for part in parts for side in _sides(shapely.get_coordinates(part))])


def _features(survey: Survey) -> Iterator[tuple[Layer, Any, dict[str, Any]]]:
    def to_degrees(pairs: np.ndarray) -> np.ndarray:
        return np.column_stack(survey.frame.to_wgs84(pairs[:, 0] + 1j * pairs[:, 1])[::-1]).round(8)

    for layer in layers(survey):
        columns = [values.tolist() for values in layer.fields.columns.values()]
        for geometry, *values in zip(shapely.transform(layer.geometries, to_degrees), *columns, strict=True):
            if not geometry.is_empty:
                known = {name: v for name, v in zip(layer.fields.columns, values, strict=True) if v == v}  # not NaN
                yield layer, _cut_at_antimeridian(geometry), known


def write_geojson(survey: Survey, path: Path) -> None:
    """One collection, in which the property `layer` tells the features apart."""
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write('{"type": "FeatureCollection", "features": [')
        for number, (layer, geometry, fields) in enumerate(_features(survey)):
            feature = {
                "type": "Feature",
                "properties": {"layer": layer.name} | fields,
                "geometry": geometry.__geo_interface__,
            }
            file.write(("," if number else "") + "\n" + json.dumps(feature, ensure_ascii=False))
        file.write("\n]}\n")


def write_kml(survey: Survey, path: Path) -> None:
    root, document = markup.kml_document(survey.config.survey.name)
    for name, colour in _KML_COLOURS.items():
        markup.kml_line_style(document, name, colour, 1 if name == "turns" else 2)
    folders: dict[str, Element] = defaultdict(lambda: child(document, "Folder"))
    for layer, geometry, fields in _features(survey):
        if layer.name not in folders:
            child(folders[layer.name], "name", layer.name)
        mark = child(folders[layer.name], "Placemark")
        child(mark, "name", fields.get(layer.label, ""))
        if layer.name in _KML_COLOURS:
            child(mark, "styleUrl", f"#{layer.name}")
        data = child(mark, "ExtendedData")
        for name, value in fields.items():
            child(child(data, "Data", name=name), "value", value)
        holder = child(mark, "MultiGeometry") if geometry.geom_type.startswith("Multi") else mark
        for part in shapely.get_parts(geometry):
            pairs = " ".join(f"{lon:.8f},{lat:.8f}" for lon, lat in shapely.get_coordinates(part).tolist())
            child(child(holder, part.geom_type), "coordinates", pairs)
    markup.save(root, path)
