"""One named datum operation for a whole survey.

Left alone, PROJ picks an operation point by point, so that a straight line can jump by metres.
"""

import warnings
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from pyproj import CRS, Transformer
from pyproj.crs import CoordinateOperation
from pyproj.exceptions import ProjError
from pyproj.transformer import AreaOfInterest, TransformerGroup

from flightpath._utils.arrays import Floats, as_floats
from flightpath.errors import GeodesyError
from flightpath.geodesy import austria
from flightpath.geodesy.ellipsoids import geodesic
from flightpath.geodesy.systems import Datum, native_angles, system, without_infinities

Place = tuple[float, float]  # latitude, longitude

_WGS84 = 4326
_ETRS89 = 4258
_ED50 = 4230
_MGI = 4312
# In Austria these are fixed, so that results depend neither on the place nor on PROJ's version.
_AUSTRIAN = {(_MGI, _WGS84): "EPSG:1618", (_MGI, _ETRS89): "EPSG:1619", (_ED50, _WGS84): "EPSG:1134"}
# A grid file refines the usual operation by a few metres; one made for other datums differs by far more.
_GRID_FILE_AGREEMENT_M = 25.0


class OperationWords(NamedTuple):
    """The words that an operation's name is put together from, beside the names in the register."""

    no_shift: str = "no datum shift"
    same_datum: str = "none (same datum)"
    inverse_of: str = "inverse of"
    then: str = "then"
    grid_file: str = "grid file"


@dataclass(frozen=True)
class _Step:
    name: str
    accuracy_m: float | None
    transformer: Transformer
    latitude_first: bool = False
    backwards: bool = False
    # Prime meridian and angular unit, in degrees, of the transformer's own source and target.
    angles: tuple[tuple[float, float], ...] = ((0.0, 1.0), (0.0, 1.0))
    is_file: bool = False

    def title(self, words: OperationWords) -> str:
        name = f"{words.grid_file} {self.name}" if self.is_file else self.name
        return f"{words.inverse_of} {name}" if self.backwards else name

    def reversed(self) -> "_Step":
        return replace(self, backwards=not self.backwards)

    def __call__(self, latitude: Floats, longitude: Floats) -> tuple[Floats, Floats]:
        (meridian_in, unit_in), (meridian_out, unit_out) = self.angles[:: -1 if self.backwards else 1]
        order = -1 if self.latitude_first else 1
        first, second = ((longitude - meridian_in) / unit_in, latitude / unit_in)[::order]
        result = self.transformer.transform(first, second, direction="INVERSE" if self.backwards else "FORWARD")
        longitude, latitude = without_infinities(*result[::order])
        return latitude * unit_out, longitude * unit_out + meridian_out


@dataclass(frozen=True)
class Operation:
    """A datum operation, with its `name` and its `accuracy_m`.

    Called with latitude and longitude in degrees, it gives them on the other datum; NaN where it does not reach.
    """

    _steps: tuple[_Step, ...]
    # The name of a datum that is taken over without its shift.
    _unshifted: str = ""

    @property
    def name(self) -> str:
        return self.name_in(OperationWords())

    def name_in(self, words: OperationWords) -> str:
        """The name in the words of another language."""
        parts = [f"{self._unshifted}: {words.no_shift}"] if self._unshifted else []
        parts += [step.title(words) for step in self._steps]
        return f", {words.then} ".join(parts) or words.same_datum

    @property
    def accuracy_m(self) -> float | None:
        """The sum of the steps' stated accuracies; None where one is not known."""
        stated = [step.accuracy_m for step in self._steps]
        return None if self._unshifted or None in stated else sum(filter(None, stated))

    def reversed(self) -> "Operation":
        return Operation(tuple(step.reversed() for step in self._steps[::-1]), self._unshifted)

    def __call__(self, latitude: Floats, longitude: Floats) -> tuple[Floats, Floats]:
        for step in self._steps:
            latitude, longitude = step(as_floats(latitude), as_floats(longitude))
        return latitude, longitude


@cache
def _registered(code: str) -> tuple[_Step, Datum, Datum]:
    """An operation of the EPSG register, and the datums that it leads from and to."""
    try:
        operation = CoordinateOperation.from_epsg(int(code.upper().removeprefix("EPSG:")))
        ends = [CRS.from_json_dict(operation.to_json_dict()[end]) for end in ("source_crs", "target_crs")]
        if not all(end.is_geographic for end in ends):
            raise KeyError(code)
        if missing := [grid.short_name for grid in operation.grids if not grid.available]:
            raise GeodesyError(f"{code} needs the grid file {missing[0]}; give its path as the grid file")
        transformer = Transformer.from_pipeline(operation.to_proj4())
    except (ProjError, KeyError, ValueError) as error:
        raise GeodesyError(f'"{code}" is not a datum operation; give a code such as EPSG:1618') from error
    accuracy_m = operation.accuracy if operation.accuracy >= 0 else None
    step = _Step(
        f"EPSG:{code.split(':')[-1]} {operation.name}",
        accuracy_m,
        transformer,
        True,
        False,
        tuple(map(native_angles, ends)),
    )
    source, target = (system(end.to_string()).datum for end in ends)
    return step, source, target


def _same(first: Datum, second: Datum) -> bool:
    if first.crs is None or second.crs is None:
        return first.ellipsoid == second.ellipsoid
    return first.code == second.code if first.code or second.code else first.crs == second.crs


def _best_of_proj(source: Datum, target: Datum, place: Place) -> _Step:
    if source.crs is not None and target.crs is not None:
        # Some releases of PROJ find nothing for an area of no size.
        latitude, longitude = place
        south, north = np.clip([latitude - 1e-3, latitude + 1e-3], -90, 90)
        west, east = np.clip([longitude - 1e-3, longitude + 1e-3], -180, 180)
        area = AreaOfInterest(west, south, east, north)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # that a better operation would need a download
            group = TransformerGroup(
                source.crs, target.crs, always_xy=True, area_of_interest=area, allow_ballpark=False
            )
        # Of equal accuracies, PROJ's own order decides.
        for found in sorted(group.transformers, key=lambda t: t.accuracy if t.accuracy >= 0 else np.inf):
            parts = [part for part in found.operations or () if "axis order" not in part.name]
            name = " + ".join(part.name for part in parts) or found.description
            transformer = Transformer.from_pipeline(found.definition)
            angles = (native_angles(source.crs), native_angles(target.crs))
            return _Step(name, found.accuracy if found.accuracy >= 0 else None, transformer, angles=angles)
    raise GeodesyError(
        f"no datum operation leads from {source.name} to {target.name} at latitude {place[0]:.2f}°, longitude "
        f"{place[1]:.2f}°, and a ballpark shift can be over 100 m wrong. Check the input's coordinate "
        "system (input.crs), choose a grid on its datum, or name an operation (transform.operation)"
    )


def _usual_steps(source: Datum, target: Datum, place: Place) -> tuple[_Step, ...]:
    if _same(source, target):
        return ()
    if austria.is_near(*place):
        pair = (source.code or 0, target.code or 0)
        if pair in _AUSTRIAN:
            return (_registered(_AUSTRIAN[pair])[0],)
        if pair[::-1] in _AUSTRIAN:
            return (_registered(_AUSTRIAN[pair[1], pair[0]])[0].reversed(),)
        if {_MGI, _ED50} & set(pair) and _WGS84 not in pair and source.crs and target.crs:
            hub = system("WGS84").datum
            return _usual_steps(source, hub, place) + _usual_steps(hub, target, place)
    elif source.name == "gba1987":
        raise GeodesyError("gba1987 has a meaning only in Austria; name the datum that the navigator was set to")
    return (_best_of_proj(source, target, place),)


def _steps_through(code: str, source: Datum, target: Datum, place: Place) -> tuple[_Step, ...] | None:
    step, start, end = _registered(code)
    for way, first, last in ((step, start, end), (step.reversed(), end, start)):
        at_source = _same(first, source)
        at_target = _same(last, target)
        # Sharing only WGS84 with the two datums would make the operation a detour.
        if (at_source and at_target) or (at_source and last.is_global) or (at_target and first.is_global):
            return (*_usual_steps(source, first, place), way, *_usual_steps(last, target, place))
    return None


def _steps_by_grid_file(path: Path, source: Datum, target: Datum, place: Place) -> tuple[_Step, ...] | None:
    """Grid files lead from a national datum to a satellite one, so that settles their direction."""
    if not path.is_file() or "," in str(path.resolve()):
        raise GeodesyError(f"{path}: the grid file does not exist, or has a comma in its path")
    try:
        quoted = str(path.resolve()).replace('"', '""')
        step = _Step(path.name, None, Transformer.from_pipeline(f'+proj=hgridshift +grids="{quoted}"'), is_file=True)
    except ProjError as error:
        raise GeodesyError(f"{path}: not a horizontal shift grid (GeoTIFF or NTv2)") from error
    if _same(source, target) or (source.is_global and target.is_global):
        return None
    hub = system("WGS84").datum
    if target.is_global:
        steps: tuple[_Step, ...] = (step,)
    else:
        steps = (*(() if source.is_global else _usual_steps(source, hub, place)), step.reversed())
    shifted = Operation(steps)(as_floats(place[0]), as_floats(place[1]))
    if np.isnan(shifted[0]):
        raise GeodesyError(f"{path}: the grid does not reach latitude {place[0]:.2f}°, longitude {place[1]:.2f}°")
    usual = Operation(_usual_steps(source, target, place))(as_floats(place[0]), as_floats(place[1]))
    apart_m = float(geodesic(*shifted, *usual)[0])
    if apart_m > _GRID_FILE_AGREEMENT_M:
        raise GeodesyError(
            f"{path}: the grid is {apart_m:.0f} m from the usual operation between {source.name} and "
            f"{target.name}, so it was made for other datums"
        )
    return steps


def datum_operation(
    source: Datum,
    target: Datum,
    place: Place,
    operation: str | None = None,
    grid_file: Path | None = None,
    insist: bool = True,
) -> Operation:
    """The one operation for all points around `place` (latitude, longitude). Ballpark ones are refused.

    `operation` (an EPSG code) or `grid_file` replaces the usual choice. If it does not concern these two
    datums that is an error, or with ``insist=False`` the usual choice stands.

    >>> datum_operation(system("WGS84").datum, system("M34").datum, (48.2, 16.4)).name
    'inverse of EPSG:1618 MGI to WGS 84 (3)'
    """
    steps = None
    if grid_file:
        steps = _steps_by_grid_file(Path(grid_file), source, target, place)
    elif operation:
        steps = _steps_through(operation, source, target, place)
    if steps is None and insist and (grid_file or operation):
        raise GeodesyError(f"{grid_file or operation} does not lead from {source.name} to {target.name}")
    if steps is None:
        steps = _usual_steps(source, target, place)
    return Operation(steps, source.name if source.name == "gba1987" else "")
