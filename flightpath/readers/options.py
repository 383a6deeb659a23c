"""How a survey's files are to be read."""

from dataclasses import dataclass

from flightpath.config.schema import Input
from flightpath.geodesy.mercator import Series
from flightpath.geodesy.systems import System, system

# The datum that a quick look assumes for grid references.
QUICKLOOK_DATUM = "gba1987"


@dataclass(frozen=True)
class Options:
    """`input` is the config's section for these files, and `section` is its key, which advice names.

    `assumed_datum` serves grid references when the config names none, as in a quick look. With `by_time`, a file
    such as a sensor's is known by its time or its fiducial, and needs no position. With `may_cut`, a very long file
    that names no flight comes in sections. With `short_rows`, a row may leave off any of its last cells.
    """

    input: Input
    series: Series = "krueger"
    assumed_datum: str | None = None
    by_time: bool = False
    may_cut: bool = False
    short_rows: bool = False
    section: str = "input"

    @property
    def named(self) -> dict[str, str]:
        return self.input.columns.model_dump(exclude_none=True)

    @property
    def system(self) -> System | None:
        return system(self.input.crs, self.series) if self.input.crs else None
