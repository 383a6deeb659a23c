"""Numbers as people and their spreadsheets write them."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flightpath._utils.arrays import Floats
from flightpath._utils.text_arrays import Texts
from flightpath.geodesy.angles import parse_angle
from flightpath.readers.text import Cells, groups, matches

NUMBER = r"^[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?$"
_SAMPLED = 2000


def _written_with(decimal: str, group: str) -> str:
    return rf"^[-+−]?(?:\d*|[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+)(?:[{decimal}]\d*)?(?:[eE][-+]?\d+)?$"


_STYLE = {"point": _written_with(".", ","), "comma": _written_with(",", ".")}


def _votes(texts: Texts) -> tuple[int, int, bool]:
    """How many values only a decimal point explains, how many only a comma, and whether most are numbers."""
    some = texts.take(np.arange(0, len(texts), len(texts) // _SAMPLED + 1))
    point, comma = matches(some, _STYLE["point"]), matches(some, _STYLE["comma"])
    if (point | comma).mean() < 0.5:
        return 0, 0, False
    return int((point & ~comma).sum()), int((comma & ~point).sum()), True


def normalise_numbers(cells: Cells, separator: str, decimal: str | None) -> None:
    """Rewrite decimal commas and thousands separators as a plain file has them.

    A value such as 5,243 takes the style of its column, else of the file, else that which goes with the
    separator. In that last case the column is marked as ambiguous.
    """
    if not len(cells.lines):
        return
    votes = {name: _votes(texts) for name, texts in cells.columns.items()}
    points, commas = (sum(vote[k] for vote in votes.values()) for k in (0, 1))
    for name, (own_points, own_commas, is_numeric) in votes.items():
        texts = cells.columns[name]
        if not is_numeric:
            continue
        for_point, for_comma = (own_points, own_commas) if own_points or own_commas else (points, commas)
        odd = matches(texts, r"[, '’−]")
        if for_point == for_comma:
            style = decimal or ("comma" if separator != "," and odd.any() else "point")
            if not decimal and separator != ";" and matches(texts, r"^[^.]*,").any():
                cells.ambiguous.add(name)
        else:
            style = decimal or ("comma" if for_comma > for_point else "point")
        if odd.any() or (style == "comma" and (own_commas or decimal or not _is_name(name))):
            plain = pc.replace_substring_regex(texts, "[. '’]" if style == "comma" else "[, '’]", "")
            plain = pc.replace_substring(pc.replace_substring(plain, ",", "."), "−", "-")
            cells.columns[name] = pc.if_else(matches(texts, _STYLE[style]), plain, texts)


def _is_name(column: str) -> bool:
    """In a column of names, 1.100 is not eleven hundred."""
    return column.lower().startswith(("line", "linie", "profil", "flight", "flug", "name"))


def to_floats(texts: Texts) -> Floats:
    """NaN for what is not a finite number."""
    try:
        values = texts.cast(pa.float64())
    except pa.ArrowInvalid:
        fortran = pc.replace_substring_regex(texts, r"(\d)[dD]([-+]\d)", r"\1e\2")
        values = pc.if_else(pc.match_substring_regex(fortran, NUMBER), fortran, None).cast(pa.float64())
    numbers = values.to_numpy(zero_copy_only=False)
    return np.where(np.isfinite(numbers), numbers, np.nan)


def _from_plain_parts(texts: Texts) -> Floats:
    """Angles as Geosoft and RTKLIB write them, 47.18.01.50 and 47:18:01.50, a whole column at a time."""
    part = groups(texts, r"^(?P<sign>-?)(?P<d>\d{1,3})[.:](?P<m>[0-5]?\d)[.:](?P<s>(?:[0-5]?\d|60)(?:\.\d+)?)$")
    size = to_floats(part["d"]) + to_floats(part["m"]) / 60 + to_floats(part["s"]) / 3600
    return np.where(matches(part["sign"], "-"), -size, size)


def to_degrees(texts: Texts, hemispheres: str) -> Floats:
    """Decimal degrees, from those or from degrees, minutes and seconds."""
    degrees = to_floats(texts)
    other = np.flatnonzero(np.isnan(degrees))
    degrees[other] = _from_plain_parts(texts.take(other))
    other = np.flatnonzero(np.isnan(degrees))
    other = other[matches(texts.take(other), r"\d")]
    degrees[other] = [parse_angle(text, hemispheres) for text in texts.take(other).to_pylist()]
    return degrees


def without_dummies(values: Floats) -> Floats:
    """NaN for what stands in for no value: -9999, -99999.99, 999999.9, -1e32 and the like."""
    size = np.abs(values)
    with np.errstate(divide="ignore", invalid="ignore"):
        power = 10 ** np.ceil(np.log10(size))
    short = np.round(power - size, 6)
    nines = (size >= 999) & np.isin(short, (1, 0.1, 0.01, 0.001, 0.0001, 0.00001, 0.000001))
    return np.where((nines & ((values < 0) | (size > 9000))) | (size > 1e20), np.nan, values)


def holds_numbers(texts: Texts) -> bool:
    """Whether a column would lose nothing as numbers. A leading zero, or too many digits, makes a name."""
    return bool(matches(texts, f"{NUMBER}|^$").all() and not matches(texts, r"^0\d|^-?\d{16}").any())
