"""`flightpath convert`: points from the arguments or standard input, to standard output."""

import csv
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import cast, get_args

import numpy as np

from flightpath._utils.decoding import to_utf8
from flightpath.cli.console import show_table
from flightpath.cli.notations import Notation, read_point, written
from flightpath.errors import ConfigError, GeodesyError, InputError
from flightpath.geodesy.angles import parse_angle
from flightpath.geodesy.conversion import middle_place
from flightpath.geodesy.datums import datum_operation
from flightpath.geodesy.mercator import Series


def _is_one_coordinate(text: str) -> bool:
    return bool(
        re.fullmatch(r"[-+]?\d+(\.\d+)?,?", text) or (not {",", " "} & set(text) and np.isfinite(parse_angle(text)))
    )


def _point_texts(arguments: list[str]) -> list[tuple[str, str]]:
    """Each point with where it came from. Two arguments that hold one coordinate each are one point."""
    if not arguments:
        lines = to_utf8(sys.stdin.buffer.read(), "standard input").decode().split("\n")
        texts = [(f"standard input, row {row}", line.strip()) for row, line in enumerate(lines, 1)]
        has_header = not re.search(r"\d", texts[0][1])
        if has_header:
            del texts[0]
        return [(where, text) for where, text in texts if text and not text.startswith("#")]
    if unknown := [text for text in arguments if text.startswith("--")]:
        raise ConfigError(f"no such option: {unknown[0]}")
    if len(arguments) % 2 == 0 and all(map(_is_one_coordinate, arguments)):
        arguments = [f"{a.rstrip(',')};{b}" for a, b in zip(arguments[::2], arguments[1::2], strict=True)]
    return [(f"point {number}", text.strip()) for number, text in enumerate(arguments, 1)]


@contextmanager
def _naming_the_point(where: str, text: str) -> Iterator[None]:
    try:
        yield
    except (ValueError, GeodesyError) as error:
        raise InputError(f'{where}, "{text[:80]}": {error}') from error


def convert_points(
    arguments: list[str],
    source_name: str,
    target_name: str,
    form: str,
    series: str,
    operation: str | None,
    grid_file: Path | None,
) -> None:
    if form not in ("text", "csv") or series not in get_args(Series):
        raise ConfigError("--format is text or csv, and --series is krueger or taylor")
    source, target = (Notation.named(name, cast(Series, series)) for name in (source_name, target_name))
    texts = _point_texts(arguments)
    if not texts:
        raise InputError("there are no points to convert")
    places = []
    rows = []
    for where, text in texts:
        with _naming_the_point(where, text):
            places.append(read_point(text[:200], source))
            if np.isnan(places[-1]).any():
                raise ValueError(f"too far from the area of {source.system.name}")
    latitude, longitude = np.array(places, float).T
    middle = middle_place(latitude, longitude)
    shift = datum_operation(source.system.datum, target.system.datum, middle, operation, grid_file)
    shifted = shift(latitude, longitude)
    for (where, text), *place in zip(texts, *shifted, strict=True):
        with _naming_the_point(where, text):
            if np.isnan(place).any():
                raise ValueError("outside the area of the datum operation")
            rows.append(written(place[0], place[1], target))

    table = [tuple(rows[0]), *(tuple(row.values()) for row in rows)]
    if form == "csv":
        csv.writer(sys.stdout, lineterminator="\n").writerows(table)
    else:
        show_table(table)
    accuracy = f", accurate to {shift.accuracy_m:g} m" if shift.accuracy_m else ""
    print(f"datum operation: {shift.name}{accuracy}", file=sys.stderr)
    for side, degrees in ((source.system, (latitude, longitude)), (target.system, shifted)):
        if side.is_grid and not side.covers(*degrees).all():
            order = "the order is easting, northing, or else latitude, longitude"
            print(f"warning: some points lie outside the area of {side.name}; {order}", file=sys.stderr)
