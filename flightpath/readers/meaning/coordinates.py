"""Find the position columns of a table, and refuse to guess where a guess could move a position."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Floats, sample
from flightpath._utils.text_arrays import matches
from flightpath._utils.units import is_foot
from flightpath.errors import InputError
from flightpath.geodesy.systems import System
from flightpath.readers.cells import Cells
from flightpath.readers.meaning import roles
from flightpath.readers.meaning.column_units import (
    ColumnUnit,
    angle_unit,
    counts_south_or_west,
    length_unit,
    positive_west_remark,
)
from flightpath.readers.meaning.numbers import to_degrees, to_floats, without_dummies

# Given eastings and northings, the share of them that lie where they should.
Judge = Callable[[Floats, Floats], float]

# A unit of angle below this many degrees is that of a count, which has no decimals.
_COUNTED_DEG = 1e-6


def _size_of(cells: Cells, name: str, unit: ColumnUnit, quantity: str) -> float:
    if unit.size is None:
        raise InputError(
            f'{cells.lines.name}: column "{name}" is in "{unit.written}", which is not a known unit of {quantity}. '
            "Convert the column, or correct its unit"
        )
    return unit.size


def _angle_size(cells: Cells, names: tuple[str, ...], name: str) -> float:
    """The degrees in the unit of one of a pair of columns, unless their values show that it is not their unit."""
    unit = angle_unit(cells, name)
    size = _size_of(cells, name, unit, "angle")
    if size == 1:
        return size
    values = np.abs([without_dummies(to_floats(cells.columns[one])) for one in names])
    if size < _COUNTED_DEG and (values % 1 > 0).any() and np.nanmax(values) <= 360:
        raise InputError(f'{cells.lines.name}: column "{name}" should be in "{unit.written}", but holds degrees')
    # In Lat_rad, "rad" may as well stand for radiometrics.
    return 1.0 if size > 1 and (values * size > 360).mean() > 0.25 else size


def _refuse_positive_west(cells: Cells, name: str) -> None:
    """A remark is free text, and too unsure a reason to mirror a survey. Hemisphere letters leave no doubt."""
    remark = positive_west_remark(cells)
    if remark and not matches(cells.columns[name][:500], r"(?i)^\s*[EW]|[EW]\s*$").any():
        raise InputError(
            f'{cells.lines.name}: a remark says that longitude is positive west: "{remark[:100]}". If all of column '
            f'"{name}" is west, add "(W)" to its name. Otherwise make east positive, and remove the remark'
        )


class Degrees(NamedTuple):
    """A column of angles, in units of `size` degrees. `signs` is a column of hemisphere letters after it.

    It `is_reversed` if its name or unit says that it counts south or west.
    """

    name: str
    hemispheres: str
    size: float
    signs: str | None
    is_reversed: bool = False

    @classmethod
    def of(cls, cells: Cells, name: str, hemispheres: str, size: float) -> "Degrees":
        names = list(cells.columns)
        for following in names[names.index(name) + 1 :][:1]:
            if matches(cells.columns[following][:500], f"(?i)^[{hemispheres}]$").mean() > 0.5:
                return cls(name, hemispheres, size, following)
        is_latitude = hemispheres == "NS"
        is_reversed = counts_south_or_west(cells, name, is_latitude)
        if not (is_latitude or is_reversed):
            _refuse_positive_west(cells, name)
        return cls(name, hemispheres, size, None, is_reversed)

    def _reversed(self, cells: Cells, degrees: Floats) -> Floats:
        degrees = without_dummies(degrees)
        is_signed = matches(cells.columns[self.name], r"(?i)^\s*[-−NEO]|[NEO]\s*$") & (np.abs(degrees) > 0)
        if is_signed.any():
            row, text = next(cells.lines[is_signed].by_row())
            raise InputError(
                f'{cells.lines.name}, row {row}: column "{self.name}" counts south or west by its name or unit, but '
                f'its value has a sign too: "{text[:100]}". Remove the hemisphere from the header, or the signs'
            )
        return -np.abs(degrees)

    def numbers(self, cells: Cells) -> Floats:
        degrees = to_degrees(cells.columns[self.name], self.hemispheres)
        if self.size != 1:
            degrees = without_dummies(degrees) * self.size
        if self.is_reversed:
            return self._reversed(cells, degrees)
        if self.signs is None:
            return degrees
        return np.where(matches(cells.columns[self.signs], "(?i)^[SW]$"), -np.abs(degrees), degrees)


class Metres(NamedTuple):
    """A column of a grid's coordinate, with a usual value, and how far from its neighbours a fix may be.

    `size` turns km, cm and the like into metres. Feet stay as they are, for a grid that is in feet.
    """

    name: str
    size: float
    middle: float
    reach: float

    @classmethod
    def of(cls, cells: Cells, name: str) -> "Metres":
        size = _size_of(cells, name, length_unit(cells, name), "length")
        size = 1.0 if is_foot(size) else size
        values = without_dummies(to_floats(cells.columns[name]))
        real = values[np.isfinite(values)]
        if not len(real):
            return cls(name, size, np.nan, np.inf)
        longest_step = np.abs(np.diff(real)).max(initial=1000)
        return cls(name, size, float(np.median(sample(real))), 3 * min(longest_step, 3000 if len(real) > 50 else 1e5))

    def numbers(self, cells: Cells) -> Floats:
        """A track can pass through -999.99, so a dummy must also be far from the fixes around it."""
        values = to_floats(cells.columns[self.name])
        is_real = np.isfinite(without_dummies(values))
        suspects = np.flatnonzero(np.isfinite(values) & ~is_real)
        if len(suspects):
            expected = np.interp(suspects, np.flatnonzero(is_real), values[is_real]) if is_real.any() else self.middle
            values[suspects[np.abs(values[suspects] - expected) > self.reach]] = np.nan
        return values if self.size == 1 else values * self.size


Axis = Degrees | Metres


class Chosen(NamedTuple):
    """Position columns: ``mgrs`` with one name, or ``grid`` or ``geographic`` with east and then north."""

    kind: str
    names: tuple[str, ...]

    def axes(self, cells: Cells) -> tuple[Axis, Axis]:
        if self.kind == "geographic":
            east, north = (_angle_size(cells, self.names, name) for name in self.names)
            return Degrees.of(cells, self.names[0], "EWO", east), Degrees.of(cells, self.names[1], "NS", north)
        return Metres.of(cells, self.names[0]), Metres.of(cells, self.names[1])

    def numbers(self, cells: Cells) -> tuple[Floats, Floats]:
        """East and north; NaN where a value is missing, a dummy or no number."""
        east, north = self.axes(cells)
        return east.numbers(cells), north.numbers(cells)


def _sole(cells: Cells, names: list[str], role: str, remedy: str) -> str | None:
    found = roles.candidates(names, role)
    if any(not cells.columns[name].equals(cells.columns[found[0]]) for name in found[1:]):
        key = {"x": "easting", "y": "northing"}.get(role, role)
        raise InputError(
            f"{cells.lines.name}: columns {roles.listing(found)} could each be the {key}. {remedy.format(key)}"
        )
    return found[0] if found else None


def _looks_like_degrees(cells: Cells, names: tuple[str, ...]) -> bool:
    if all(length_unit(cells, name).size == 1000 for name in names):  # kilometres are as small as degrees
        return False
    values = [to_degrees(cells.columns[name][:200], "NSEWO") for name in names]
    values = [v[np.isfinite(v)] for v in values]
    return all(len(v) and np.median(np.abs(v)) <= 360 and np.subtract(*np.quantile(v, [0.9, 0.1])) < 5 for v in values)


def area_judge(system: System) -> Judge:
    def share(east: Floats, north: Floats) -> float:
        return float(system.covers(*system.unproject(sample(east, 200), sample(north, 200)), 2.5).mean())

    return share


def _settle_axes(cells: Cells, kind: str, x: str, y: str, judge: Judge, remedy: str) -> Chosen:
    """In Austria and Germany x is north; in most software it is east."""
    readings = [Chosen(kind, (x, y)), Chosen(kind, (y, x))]
    fitting = [reading for reading in readings if judge(*reading.numbers(cells)) > 0.5]
    if len(fitting) != 1:
        cause = "both orders fit the values" if fitting else "neither order puts them where they should be"
        raise InputError(f"{cells.lines.name}: {x} and {y} do not say which is east, and {cause}. {remedy}")
    east, north = fitting[0].names
    cells.warn("axes-guessed", f"took {east} as east and {north} as north, as only that order fits")
    return fitting[0]


def choose(
    cells: Cells, named: Mapping[str, str], prefer_grid: bool, judges: Mapping[str, Judge], configurable: bool
) -> Chosen:
    """The position columns: those `named`, else by their names.

    `judges` tell x from y, for ``grid`` and ``geographic`` values. Only `configurable` tables have config
    keys for their columns; the others must be put right in the file.
    """
    file = cells.lines.name
    names = cells.filled()
    remedy = "Name it with input.columns.{}" if configurable else "Keep one, or name it just {}"
    kinds = {"grid": ("easting", "northing"), "geographic": ("longitude", "latitude"), "mgrs": ("mgrs",)}
    order = ["grid", "xy", "mgrs", "geographic"] if prefer_grid else ["mgrs", "geographic", "grid", "xy"]
    if given := [kind for kind in order if set(kinds.get(kind, ())) & set(named)]:
        order = given[:1]
    for kind in order:
        wanted = kinds.get(kind, ("x", "y"))
        if not all(role in named or roles.candidates(names, role) for role in wanted):
            continue
        found = tuple(named.get(role) or _sole(cells, names, role, remedy) or "" for role in wanted)
        if doubtful := cells.ambiguous & set(found):
            remedy = "Say which with input.decimal: comma or point" if configurable else "Write it with a point"
            raise InputError(
                f'{file}: the comma in column "{min(doubtful)}" could mark decimals or thousands. {remedy}'
            )
        if kind == "xy":
            axes = "Set input.columns: {easting: …, northing: …}" if configurable else "Name them easting and northing"
            kind = "geographic" if _looks_like_degrees(cells, found) else "grid"
            if kind == "geographic":
                axes = axes.replace("easting", "longitude").replace("northing", "latitude")
            if kind not in judges:
                return Chosen(kind, found)  # the caller will ask for the system that could tell
            return _settle_axes(cells, kind, found[0], found[1], judges[kind], axes)
        if kind == "grid" and _looks_like_degrees(cells, found) and len(cells.lines) > 1:
            remedy = (
                "Set input.columns: {longitude: …, latitude: …}" if configurable else "Name them longitude and latitude"
            )
            raise InputError(f"{file}: {found[0]} and {found[1]} hold degrees, not metres. {remedy}")
        return Chosen(kind, found)
    remedy = (
        "Name them with input.columns" if configurable else "Give easting and northing, latitude and longitude, or mgrs"
    )
    raise InputError(f"{file}: no columns of positions among {roles.listing(names)}. {remedy}")
