"""What the Geosoft XYZ files of records have in common."""

import pyarrow.compute as pc

from flightpath._utils.text_arrays import Texts, as_texts, has_any, scalar
from flightpath.survey.model import Survey

# Geosoft takes the first two columns for the position.
FIRST = ("easting", "northing", "fiducial")
_SEPARATORS = ' \t\n\v\f\r,;"'


def without_separators(texts: Texts) -> Texts:
    if not has_any(texts, _SEPARATORS.encode()):
        return texts
    return pc.replace_substring_regex(texts, f"[{_SEPARATORS}]+", "_")


def one_word(texts: Texts) -> Texts:
    """
    >>> one_word(as_texts(["a, b", ""])).to_pylist()
    ['a_b', '*']
    """
    return pc.if_else(pc.equal(texts, ""), scalar("*"), without_separators(texts))


def header(survey: Survey, names: list[str]) -> bytes:
    title = " ".join(survey.config.survey.name.split())
    grid = survey.frame.grid
    crs = f"EPSG:{grid.code}" if grid.code else grid.name
    words = " ".join(one_word(as_texts(names)).to_pylist())
    return f"/ Survey: {title}\n/ CRS: {crs}\n/ {words}\n".encode()
