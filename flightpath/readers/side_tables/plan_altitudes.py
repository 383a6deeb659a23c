"""The planned altitudes of planned lines, where their file gives them."""

import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from flightpath._utils.arrays import Floats, Points, path_distance
from flightpath._utils.text_arrays import matches
from flightpath._utils.unpacking import Source
from flightpath.readers.cells import Cells
from flightpath.readers.formats import vectors
from flightpath.readers.meaning.column_units import length_unit
from flightpath.readers.meaning.numbers import to_floats, without_dummies
from flightpath.readers.side_tables.common import column_for
from flightpath.readers.side_tables.plan_faults import PlannedLine
from flightpath.stages.lines.polyline import Polyline, shape_fixes

# A point this close to the straight line only gives an altitude. The rest is the rounding of its position.
_STRAIGHT_M = 0.03


class PlannedAltitudes(NamedTuple):
    """The altitude at some distances along a line. Beyond its ends it stays level."""

    shape: Polyline
    along_m: Floats
    altitude_m: Floats

    def heights_m(self, points: Points) -> Floats:
        """The altitude of the line abreast of each point."""
        return np.interp(self.shape.locate(points)[0], self.along_m, self.altitude_m)


def altitudes_in_table(cells: Cells) -> Floats | None:
    """Each row's altitude in metres, NaN where it has none."""
    name = column_for(cells, "altitude")
    if name is None:
        return None
    unit = length_unit(cells, name)
    if unit.size is None:
        cause = f'column "{name}" is in "{unit.written}", which is not a known unit of length'
        cells.warn("unit-unknown", f"{cause}, so it was not used as the planned altitude")
        return None
    values = to_floats(cells.columns[name])
    if (is_text := np.isnan(values) & matches(cells.columns[name], r"\d")).any():
        row, text = next(cells.lines[is_text].by_row())
        cells.warn("plan-altitude", f'row {row}: "{name}" is not a number, so no altitude is planned: "{text[:100]}"')
    return without_dummies(values) * unit.size


def with_altitudes(layers: list[vectors.VectorLayer], path: Path, sources: list[Source]) -> list[vectors.VectorLayer]:
    """The layers of a GIS file with their third coordinate. In KML that is an altitude only if the line says so."""
    import pyogrio

    result = []
    with vectors._for_gdal(path, sources) as target, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        indices = [index for index, (_, kind) in enumerate(pyogrio.list_layers(target)) if kind]
        for layer, index in zip(layers, indices, strict=True):
            shapes = shapely.from_wkb(pyogrio.raw.read(target, layer=index, columns=[])[2], on_invalid="ignore")
            is_altitude = shapely.has_z(shapes) & (layer.fields.get("altitudeMode", "absolute") == "absolute")
            result.append(layer._replace(geometries=np.where(is_altitude, shapes, layer.geometries)))
    return result


def shape_and_altitudes(line: PlannedLine) -> tuple[Points, PlannedAltitudes | None]:
    """A line's corners, without the points that only give an altitude; and its altitudes, if it has any."""
    # Programs that have no heights write 0 for all of them.
    if line.altitude_m is None or not np.nan_to_num(line.altitude_m).any():
        return line.points, None
    corners = line.points[shape_fixes(line.points, _STRAIGHT_M)]
    return corners, PlannedAltitudes(Polyline(corners), path_distance(line.points), line.altitude_m)
