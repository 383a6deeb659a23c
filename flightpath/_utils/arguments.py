"""Checks on the arguments of public functions. Each error names the argument and quotes the value."""

import math
import numbers
import os
import reprlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NoReturn, get_args

import numpy as np
from numpy.typing import ArrayLike

from flightpath._utils.arrays import Flags, Floats, Ints, Points, as_points
from flightpath.errors import ArgumentError, ArgumentTypeError


def wrong_type(name: str, wanted: str, value: object) -> NoReturn:
    raise ArgumentTypeError(f"{name} must be {wanted}, not {reprlib.repr(value)}")


def wrong_value(name: str, wanted: str, value: object) -> NoReturn:
    raise ArgumentError(f"{name} must be {wanted}, not {reprlib.repr(value)}")


def instance(name: str, value: object, kind: Any, wanted: str) -> None:
    if not isinstance(value, kind):
        wrong_type(name, wanted, value)


def choice(name: str, value: object, literal: Any) -> None:
    """Require one of the words of a `Literal` type."""
    if not isinstance(value, str) or value not in get_args(literal):
        wrong_value(name, " or ".join(map(repr, get_args(literal))), value)


def path(name: str, value: Any) -> Path:
    instance(name, value, str | os.PathLike, "a path")
    return Path(value)


def number(name: str, value: Any, least: float = -math.inf, *, above: float = -math.inf) -> float:
    """A finite number that is at least `least`, and more than `above`."""
    value = value.item() if isinstance(value, np.ndarray) and value.size == 1 else value
    instance(name, value, numbers.Real, "a number")
    if not (math.isfinite(value) and value >= least and value > above):
        bound = f" above {above:g}" if above > -math.inf else f" of at least {least:g}" if least > -math.inf else ""
        wrong_value(name, f"a finite number{bound}", value)
    return float(value)


def whole_number(name: str, value: Any, least: int, most: float = math.inf) -> int:
    if number(name, value) % 1 or not least <= value <= most:
        wrong_value(name, f"a whole number from {least}" + (f" to {most}" if most < math.inf else " up"), value)
    return int(value)


def floats(name: str, values: ArrayLike | None) -> Floats:
    """Numbers in an array of any shape."""
    try:
        if values is not None and not np.iscomplexobj(values):
            return np.asarray(values, np.float64)
    except (TypeError, ValueError):
        pass
    wrong_type(name, "numbers", values)


def broadcastable(**named: ArrayLike | None) -> list[Floats]:
    """Arrays of numbers, brought to one shape by NumPy's rules."""
    arrays = [floats(name, values) for name, values in named.items()]
    try:
        return list(np.broadcast_arrays(*arrays))
    except ValueError:
        shapes = " and ".join(str(array.shape) for array in arrays)
        raise ArgumentError(f"{' and '.join(named)} must have the same shape, not {shapes}") from None


def series(**named: ArrayLike) -> list[Floats]:
    """One-dimensional arrays of numbers, all as long as the first. A single number stands for all its values."""
    arrays = {name: floats(name, values) for name, values in named.items()}
    first, leading = next(iter(arrays.items()))
    for name, array in arrays.items():
        if array.ndim > 1 or (array.ndim == 0 and name == first):
            raise ArgumentError(f"{name} must have one dimension, not the shape {array.shape}")
        if array.ndim and len(array) != len(leading):
            raise ArgumentError(f"{name} has {len(array)} values, but {first} has {len(leading)}")
    return [array if array.ndim else np.full(len(leading), array) for array in arrays.values()]


def finite(name: str, values: Floats) -> None:
    if len(bad := np.flatnonzero(~np.isfinite(values))):
        raise ArgumentError(f"{name} must be finite, but is {values[bad[0]]} at index {bad[0]}")


def rising(name: str, values: Floats) -> None:
    finite(name, values)
    if len(bad := np.flatnonzero(np.diff(values) <= 0)):
        before, after = values[bad[0] : bad[0] + 2]
        raise ArgumentError(f"{name} must rise strictly, but {after:g} follows {before:g} at index {bad[0] + 1}")


def track(clock: ArrayLike, easting: ArrayLike, northing: ArrayLike, prefix: str = "") -> tuple[Floats, Points]:
    """A rising clock with a position, or NaN, at each tick. `prefix` leads the three arguments' names."""
    ticks, east, north = series(**{f"{prefix}clock": clock, f"{prefix}easting": easting, f"{prefix}northing": northing})
    rising(f"{prefix}clock", ticks)
    return ticks, as_points(east, north)


def flags(name: str, values: ArrayLike, count: int) -> Flags:
    """True or false for each of `count` things, or one value for all."""
    array = floats(name, values)
    if array.shape not in ((), (count,)):
        raise ArgumentError(f"{name} must be one value or {count}, not {array.size}")
    return np.broadcast_to(array != 0, count)


def indices(name: str, values: ArrayLike, count: int) -> Ints:
    """Places in an array of `count` things. `count` itself, as `numpy.searchsorted` gives it, is left out."""
    array = floats(name, values).ravel()
    if not ((array >= 0) & (array <= count) & (array % 1 == 0)).all():
        wrong_value(name, f"indices from 0 to {count - 1}", values)
    return np.unique(array[array < count]).astype(np.int64)


def polylines(name: str, lines: Any) -> dict[str, Points]:
    """Lines by their names, each given as rows of easting and northing."""
    instance(name, lines, Mapping, "a mapping from names to rows of easting and northing")
    arrays = {str(key): floats(f"{name}[{key!r}]", rows) for key, rows in lines.items()}
    for key, rows in arrays.items():
        if rows.shape[1:] != (2,) or not np.isfinite(rows).all() or not np.diff(rows, axis=0).any():
            wrong_value(f"{name}[{key!r}]", "two or more different rows of easting and northing", rows.tolist())
    return {key: as_points(*rows.T) for key, rows in arrays.items()}
