"""Find the position columns of a table, and refuse to guess where a guess could move a position."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Floats, sample
from flightpath.errors import InputError
from flightpath.geodesy.systems import System
from flightpath.readers.meaning import roles
from flightpath.readers.meaning.numbers import to_degrees, to_floats, without_dummies
from flightpath.readers.text import Cells, matches

DATUM_CHOICES = (
    "A grid reference does not say which datum it is in, and the choice moves a plan by up to 200 m. Set "
    "input.crs to gba1987 (the Geological Survey's 1987 chain: International ellipsoid, no datum shift), "
    "ED50 (the same grid, with a datum shift) or WGS84 (today's standard MGRS)"
)

# Given eastings and northings, the share of them that lie where they should.
Judge = Callable[[Floats, Floats], float]


class Chosen(NamedTuple):
    """Position columns: ``mgrs`` with one name, or ``grid`` or ``geographic`` with east and then north."""

    kind: str
    names: tuple[str, ...]

    def numbers(self, cells: Cells) -> tuple[Floats, Floats]:
        """East and north; NaN where a value is missing, a dummy or no number."""
        if self.kind == "geographic":
            return _signed(cells, self.names[0], "EWO"), _signed(cells, self.names[1], "NS")
        return _metres(cells, self.names[0]), _metres(cells, self.names[1])


def _signed(cells: Cells, name: str, hemispheres: str) -> Floats:
    """Degrees, with the sign from a column of hemisphere letters where one follows, as in NMEA."""

    def letters() -> list[str]:
        following = (names := list(cells.columns))[names.index(name) + 1 :][:1]
        return [one for one in following if matches(cells.part(one, slice(500)), f"(?i)^[{hemispheres}]$").mean() > 0.5]

    degrees = cells.mapped(name, partial(to_degrees, hemispheres=hemispheres))
    for following in cells.choices.once((name, hemispheres), letters):
        return np.where(matches(cells.columns[following], "(?i)^[SW]$"), -np.abs(degrees), degrees)
    return degrees


def _middle_and_reach(real: Floats) -> tuple[float, float]:
    """A usual value of a coordinate, and how far from its neighbours a fix may be."""
    if not len(real):
        return np.nan, np.inf
    return np.median(sample(real)), 3 * np.abs(np.diff(real)).max(initial=1000).clip(
        max=3000 if len(real) > 50 else 1e5
    )


def _metres(cells: Cells, name: str) -> Floats:
    """A track can pass through -999.99, so a dummy must also be far from the fixes around it."""
    values = cells.mapped(name, to_floats)
    is_real = np.isfinite(without_dummies(values))
    middle, reach = cells.choices.once((name, "reach"), lambda: _middle_and_reach(values[is_real]))
    if len(suspects := np.flatnonzero(np.isfinite(values) & ~is_real)):
        expected = np.interp(suspects, np.flatnonzero(is_real), values[is_real]) if is_real.any() else middle
        values[suspects[np.abs(values[suspects] - expected) > reach]] = np.nan
    return values


def _sole(cells: Cells, names: list[str], role: str, remedy: str) -> str | None:
    found = roles.candidates(names, role)
    if any(not cells.columns[name].equals(cells.columns[found[0]]) for name in found[1:]):
        key = {"x": "easting", "y": "northing"}.get(role, role)
        raise InputError(
            f"{cells.lines.name}: columns {roles.listing(found)} could each be the {key}. {remedy.format(key)}"
        )
    return found[0] if found else None


def _looks_like_degrees(cells: Cells, names: tuple[str, ...]) -> bool:
    values = [to_degrees(cells.part(name, slice(200)), "NSEWO") for name in names]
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
        verdict = "both readings fit the values" if fitting else "neither reading puts them where they should be"
        raise InputError(f"{cells.lines.name}: {x} and {y} do not say which is east, and {verdict}. {remedy}")
    east, north = fitting[0].names
    cells.warn("axes-guessed", f"took {east} as east and {north} as north, as only that reading fits")
    return fitting[0]


def choose(
    cells: Cells, named: Mapping[str, str], prefer_grid: bool, judges: Mapping[str, Judge], configurable: bool
) -> Chosen:
    """The position columns: those `named`, else by their names.

    `judges` tell x from y, for ``grid`` and ``geographic`` values. Only `configurable` tables have config
    keys for their columns; the others must be put right in the file.
    """
    file, names = cells.lines.name, cells.filled()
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
