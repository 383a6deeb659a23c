"""GeoJSON, KML and GPX, which are always in WGS84."""

import json
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

import numpy as np
import shapely

from flightpath._utils.decoding import fit_for_xml
from flightpath.survey.model import Survey
from flightpath.writers.features import Layer, field_values, layers

# KML writes colours as alpha, blue, green, red.
_KML_COLOURS = {"lines": "ffffffff", "turns": "80c0c0c0", "findings": "ff0050d5", "reflights": "ffb200cc"}


def _pieces(pairs: np.ndarray) -> list[np.ndarray]:
    """A line's parts on either side of 180°, each carried right up to it."""
    pieces, start, entry = [], 0, pairs[:0]
    for k in np.flatnonzero(np.abs(np.diff(pairs[:, 0])) > 180).tolist():
        (west, south), (east, north) = pairs[k], pairs[k + 1]
        edge, span = np.copysign(180.0, west), 360 - abs(east - west)
        latitude = round(south + (north - south) * (abs(edge - west) / span if span else 0), 8)
        pieces.append(np.vstack([entry, pairs[start : k + 1], [[edge, latitude]]]))
        start, entry = k + 1, np.array([[-edge, latitude]])
    return [*pieces, np.vstack([entry, pairs[start:]])]


def _cut_at_antimeridian(geometry: Any) -> Any:
    """Uncut, a line across 180° is drawn the long way round the world (RFC 7946, section 3.1.9)."""
    west, _, east, _ = geometry.bounds
    if east - west <= 180:
        return geometry
    parts = shapely.get_parts(geometry)
    return shapely.MultiLineString([piece for part in parts for piece in _pieces(shapely.get_coordinates(part))])


def _features(survey: Survey) -> Iterator[tuple[Layer, Any, dict[str, Any]]]:
    def to_degrees(pairs: np.ndarray) -> np.ndarray:
        return np.column_stack(survey.frame.to_wgs84(pairs[:, 0] + 1j * pairs[:, 1])[::-1]).round(8)

    for layer in layers(survey):
        columns = [values.tolist() for values in field_values(layer.fields)]
        for geometry, *values in zip(shapely.transform(layer.geometries, to_degrees), *columns, strict=True):
            if not geometry.is_empty:
                known = {name: v for name, v in zip(layer.fields, values, strict=True) if v == v}  # not NaN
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


def _child(parent: Element, tag: str, text: object = None, **attributes: str) -> Element:
    child = SubElement(parent, tag, attributes)
    child.text = None if text is None else fit_for_xml(str(text))
    return child


def _save(root: Element, path: Path) -> None:
    indent(root, " ")
    ElementTree(root).write(path, "UTF-8", xml_declaration=True)


def write_kml(survey: Survey, path: Path) -> None:
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = _child(root, "Document")
    _child(document, "name", survey.config.survey.name)
    for name, colour in _KML_COLOURS.items():
        line_style = _child(_child(document, "Style", id=name), "LineStyle")
        _child(line_style, "color", colour)
        _child(line_style, "width", 1 if name == "turns" else 2)
    folders: dict[str, Element] = defaultdict(lambda: _child(document, "Folder"))
    for layer, geometry, fields in _features(survey):
        if layer.name not in folders:
            _child(folders[layer.name], "name", layer.name)
        mark = _child(folders[layer.name], "Placemark")
        _child(mark, "name", fields.get(layer.label, ""))
        if layer.name in _KML_COLOURS:
            _child(mark, "styleUrl", f"#{layer.name}")
        data = _child(mark, "ExtendedData")
        for name, value in fields.items():
            _child(_child(data, "Data", name=name), "value", value)
        holder = _child(mark, "MultiGeometry") if geometry.geom_type.startswith("Multi") else mark
        for part in shapely.get_parts(geometry):
            pairs = " ".join(f"{lon:.8f},{lat:.8f}" for lon, lat in shapely.get_coordinates(part).tolist())
            _child(_child(holder, part.geom_type), "coordinates", pairs)
    _save(root, path)


def write_gpx(survey: Survey, path: Path) -> None:
    """The reflights, each as a route."""
    root = Element("gpx", version="1.1", creator="flightpath", xmlns="http://www.topografix.com/GPX/1/1")
    _child(_child(root, "metadata"), "name", survey.config.survey.name)
    for reflight in survey.verdict.reflights if survey.verdict else ():
        route = _child(root, "rte")
        _child(route, "name", reflight.name)
        _child(route, "desc", ", ".join(reflight.reasons))
        for number, (latitude, longitude) in enumerate(zip(*survey.frame.to_wgs84(reflight.points), strict=True), 1):
            point = _child(route, "rtept", lat=f"{latitude:.8f}", lon=f"{longitude:.8f}")
            _child(point, "name", f"{reflight.name}-{number}")
    _save(root, path)
