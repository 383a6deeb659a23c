"""How a survey's flight files are to be read."""

from dataclasses import dataclass
from typing import NamedTuple

from flightpath._utils.workers import Workers
from flightpath.config.schema import Input
from flightpath.geodesy.mercator import Series
from flightpath.geodesy.systems import System, system
from flightpath.survey.store import Store

# The datum that a quick look assumes for grid references.
QUICKLOOK_DATUM = "gba1987"


@dataclass(frozen=True)
class Options:
    """`assumed_datum` serves grid references when the config names none, as in a quick look.

    Without `has_positions`, a file such as a sensor's is known by its time or its fiducial. With `may_cut`, a very
    long file that names no flight comes in sections.
    """

    input: Input
    series: Series = "krueger"
    assumed_datum: str | None = None
    has_positions: bool = True
    may_cut: bool = False

    @property
    def named(self) -> dict[str, str]:
        return self.input.columns.model_dump(exclude_none=True)

    @property
    def system(self) -> System | None:
        return system(self.input.crs, self.series) if self.input.crs else None


class Bench(NamedTuple):
    """What a file is read with: where its cells wait, and who works on its blocks."""

    store: Store
    workers: Workers
