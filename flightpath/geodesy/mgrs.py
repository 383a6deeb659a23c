"""Military grid references (MGRS) to and from UTM, in both row-letter schemes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from flightpath._utils import arguments
from flightpath._utils.arrays import Flags, Floats, Ints, equal_runs
from flightpath._utils.text_arrays import Shape, Span, Texts, as_texts, shapes
from flightpath.errors import GeodesyError
from flightpath.geodesy.ellipsoids import WGS84, Ellipsoid
from flightpath.geodesy.mercator import Series, TransverseMercator, utm_zone

Lettering = Literal["AA", "AL"]
Digits = Literal["rounded", "truncated"]

_LETTERS = "ABCDEFGHJKLMNPQRSTUVWXYZ"
_BANDS = _LETTERS[2:22]
_INDEX = np.array([_LETTERS.find(chr(code).upper()[0]) for code in range(256)])
_SQUARE_M = 100_000

# These match shapes (see `text_arrays`): 9 is any digit and A any letter.
GAP = r"[ \t|,;]*"
SQUARE = rf"(?P<zone>99?){GAP}(?P<band>A){GAP}(?P<column>A){GAP}(?P<row>A)"
_REFERENCE = re.compile(rf"[ |]*{SQUARE}(?:{GAP}(?P<first>9+)(?:{GAP}(?P<second>9+))?)?[ |]*")
_POLAR = re.compile(r"(?<![A-Z0-9])(?:00?[ |]*)?[ABYZ][ |]*[A-Z][ |]*[A-Z][ |]*\d{2}", re.IGNORECASE)


class Spans(NamedTuple):
    """Where the parts of a reference stand in texts of one shape."""

    zone: Span
    letters: tuple[int, int, int]
    east: Span
    north: Span

    @classmethod
    def of(cls, match: re.Match[str], first: Span, second: Span | None) -> "Spans | None":
        """From a match of `SQUARE` and one or two groups of digits. None unless they make equal halves."""
        if second is None:
            middle = (first[0] + first[1]) // 2
            first, second = (first[0], middle), (middle, first[1])
        if not first[1] - first[0] == second[1] - second[0] <= 8:
            return None
        letters = (match.start("band"), match.start("column"), match.start("row"))
        return cls(match.span("zone"), letters, first, second)


@dataclass(frozen=True)
class References:
    """Decoded references: the UTM coordinates of each cell's south-west corner, and the cell's size.

    Attributes
    ----------
    zone, south
        The UTM zone, and whether it is the southern hemisphere's.
    easting, northing, cell_m
        Metres; NaN for a reference that could not be decoded.
    problems
        The reason for each of those, by its index.
    """

    zone: Ints
    south: Flags
    easting: Floats
    northing: Floats
    cell_m: Floats
    problems: dict[int, str]

    @classmethod
    def empty(cls, count: int) -> "References":
        easting, northing, cell_m = np.full((3, count), np.nan)
        return cls(np.ones(count, np.int64), np.zeros(count, bool), easting, northing, cell_m, {})

    def geographic(self, ellipsoid: Ellipsoid, digits: Digits, series: Series = "krueger") -> tuple[Floats, Floats]:
        """Latitude and longitude in degrees on `ellipsoid`, by the transverse Mercator `series`.

        `digits` says how they were written: ``"rounded"`` ones are the position, and ``"truncated"`` ones mean
        the cell's centre.
        """
        arguments.choice("digits", digits, Digits)
        inset = self.cell_m / 2 if digits == "truncated" else 0.0
        utm = TransverseMercator.utm(ellipsoid, self.zone.clip(1, 60), self.south, series)
        return utm.inverse(self.easting + inset, self.northing + inset, strict=False)


def _row_offset(zone: Ints, lettering: Lettering) -> Ints:
    return 5 * (1 - zone % 2) + (10 if lettering == "AL" else 0)


def _row_table() -> Ints:
    """For each band and row (0 to 19), the square's northing in 100 km; -1 if it does not touch the band."""
    table = np.full((20, 20), -1)
    edges = np.r_[-80:73:8, 84]
    corners = np.column_stack([edges[:-1], edges[1:]]).repeat(2, axis=1)
    _, northings = TransverseMercator.utm(WGS84, 31, edges[:-1, None] < 0).forward(corners, [3.0, 7.0] * 2)
    for band, northing in enumerate(northings):
        # The kilometre of slack covers other ellipsoids, and rounding up across a square's edge.
        low = int(northing.min() - 1000) // _SQUARE_M
        high = int(northing.max() + 1000) // _SQUARE_M
        squares = np.arange(max(low, 0), high + 1)
        table[band, squares % 20] = squares
    return table


_ROWS = _row_table()


def _corners(zone: Ints, letters: list[Ints], lettering: Lettering) -> tuple[Floats, Floats, Flags, dict[int, str]]:
    """Easting and northing of some squares, and whether each is in the south; and why some of them do not exist."""
    band, column, row = (_INDEX.take(letter) for letter in letters)
    band = band - 2  # the bands begin with C
    column = column - 8 * ((zone - 1) % 3)  # three zones in a row share the 24 letters
    square = _ROWS.take(20 * band.clip(0, 19) + (row - _row_offset(zone, lettering)) % 20)
    checks = [
        ((band == -2) | (band == -1) | (band > 19), 'band "{0}" is polar, and polar references are not supported'),
        ((zone < 1) | (zone > 60), "there is no zone {zone}"),
        (band < 0, 'there is no band "{0}"'),
        ((column < 0) | (column > 7), 'column letter "{1}" is not used in zone {zone}'),
        ((row < 0) | (row > 19), 'row letter "{2}" is not used'),
        (square < 0, 'square "{1}{2}" does not lie in band {0} of zone {zone} (lettering ' + lettering + ")"),
    ]
    problems: dict[int, str] = {}
    for failed, reason in checks:
        for k in np.flatnonzero(failed).tolist():
            named = [chr(letter[k]).upper() for letter in letters]
            problems.setdefault(k, reason.format(*named, zone=zone[k]))
    size_m = np.full(len(zone), float(_SQUARE_M))
    size_m[list(problems)] = np.nan
    return (column + 1) * size_m, square * size_m, band < 10, problems


def fill(references: References, shape: Shape, spans: Spans, lettering: Lettering) -> None:
    """Decode the texts of one shape into their rows of `references`."""
    zone = shape.integer(spans.zone)
    letters = [shape.byte(position) for position in spans.letters]
    # A flight stays in one square for hundreds of records, so each such run is looked up once.
    starts, stops = equal_runs(zone, *letters)
    counts = stops - starts
    east_m, north_m, is_south, problems = _corners(zone[starts], [letter[starts] for letter in letters], lettering)
    cell_m = 10.0 ** (5 - (spans.east[1] - spans.east[0]))
    references.zone[shape.where] = zone
    references.south[shape.where] = is_south.repeat(counts)
    references.cell_m[shape.where] = cell_m
    references.easting[shape.where] = east_m.repeat(counts) + shape.integer(spans.east) * cell_m
    references.northing[shape.where] = north_m.repeat(counts) + shape.integer(spans.north) * cell_m
    for k, reason in problems.items():
        references.problems.update(dict.fromkeys(shape.rows[starts[k] : stops[k]].tolist(), reason))


def is_polar(text: str) -> bool:
    return bool(_POLAR.search(text)) and not re.search(r"[1-9]0?[ |]*[A-Z][ |]*[A-Z][ |]*[A-Z]", text.upper())


def why_unreadable(text: str) -> str:
    if is_polar(text):
        return "polar references are not supported"
    return "not a grid reference such as 33|T|UM|8954|7728, with as many digits for north as for east"


def decode(texts: Sequence[str] | Texts, lettering: Lettering = "AA", strict: bool = True) -> References:
    """Decode references written with bars, with spaces or unbroken, at any precision.

    Parameters
    ----------
    texts
        The references.
    lettering
        The scheme of row letters: ``"AA"``, or ``"AL"`` for references on Bessel or Clarke.
    strict
        Whether a bad reference is a `GeodesyError`. Otherwise it is listed in the result's `problems`.

    Returns
    -------
    References
        The UTM zone, and the easting and northing in metres, of each cell's south-west corner.

    Examples
    --------
    >>> found = decode(["33|T|UM|8954|7728", "33UXP021405"])
    >>> found.easting.tolist(), found.northing.tolist(), found.cell_m.tolist()
    ([389540.0, 602100.0], [5177280.0, 5340500.0], [10.0, 100.0])
    """
    arguments.choice("lettering", lettering, Lettering)
    try:
        array = as_texts([texts] if isinstance(texts, str) else texts)
    except (TypeError, ValueError):
        arguments.wrong_type("texts", "grid references as text", texts)
    references = References.empty(len(array))
    for shape in shapes(array):
        match = _REFERENCE.fullmatch(shape.pattern) if len(shape.pattern) < 60 else None
        spans = match and Spans.of(match, match.span("first"), match.span("second") if match["second"] else None)
        if spans:
            fill(references, shape, spans, lettering)
        else:
            references.problems.update({int(row): why_unreadable(array[row].as_py()) for row in shape.rows})
    if strict and references.problems:
        index = min(references.problems)
        raise GeodesyError(f'"{array[index].as_py()}": {references.problems[index]}')
    return references


def encode(
    latitude: ArrayLike,
    longitude: ArrayLike,
    ellipsoid: Ellipsoid = WGS84,
    precision: int = 5,
    digits: Digits = "truncated",
    lettering: Lettering = "AA",
    separator: str = "",
) -> list[str]:
    """Write grid references, each in the zone that the standard gives its point.

    Parameters
    ----------
    latitude, longitude
        Degrees on `ellipsoid`, latitude first.
    ellipsoid
        The one that they refer to.
    precision
        Digits for each axis: 5 gives metres, and 4 the tens of a Doppler tape.
    digits
        ``"truncated"``, as the standard has it, or ``"rounded"``.
    lettering
        The scheme of row letters: ``"AA"``, or ``"AL"`` for Bessel or Clarke.
    separator
        What stands between the parts.

    Returns
    -------
    list of str
        One reference for each point.

    Examples
    --------
    >>> encode(48.2085, 16.3731, precision=3, separator="|")
    ['33|U|XP|020|403']
    """
    lat, lon = map(np.atleast_1d, arguments.broadcastable(latitude=latitude, longitude=longitude))
    precision = arguments.whole_number("precision", precision, 0, 8)
    arguments.choice("digits", digits, Digits)
    arguments.choice("lettering", lettering, Lettering)
    arguments.instance("separator", separator, str, "text")
    if not ((lat >= -80) & (lat <= 84) & np.isfinite(lon)).all():
        raise GeodesyError("MGRS references are written between 80° S and 84° N; polar ones are not supported")
    band = np.minimum((lat + 80) // 8, 19).astype(np.int64)
    zone = utm_zone(lon)
    zone = np.where((band == 17) & (zone == 31) & (lon >= 3), 32, zone)  # south-west Norway
    zone = np.where((band == 19) & (lon >= 0) & (lon < 42), 31 + 2 * ((lon + 3) // 12).astype(int), zone)
    easting, northing = TransverseMercator.utm(ellipsoid, zone, lat < 0).forward(lat, lon)
    # The small term keeps a point that lies on a cell's edge from slipping into the cell before it.
    inset = 0.5 if digits == "rounded" else 1e-9 * 10**precision
    per_metre = 10.0 ** (precision - 5)
    column, east = np.divmod(np.floor(easting * per_metre + inset).astype(np.int64), 10**precision)
    row, north = np.divmod(np.floor(northing * per_metre + inset).astype(np.int64), 10**precision)
    column = column - 1 + 8 * ((zone - 1) % 3)
    row = (row + _row_offset(zone, lettering)) % 20
    parts = ["{0:02d}", "{1}", "{2}{3}"] + [f"{{{k}:0{precision}d}}" for k in (4, 5) if precision]
    form = separator.join(parts)
    return [
        form.format(z, _BANDS[b], _LETTERS[c], _LETTERS[r], e, n)
        for z, b, c, r, e, n in zip(*(v.tolist() for v in (zone, band, column, row, east, north)), strict=True)
    ]
