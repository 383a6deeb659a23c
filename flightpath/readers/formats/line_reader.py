"""What the formats with one record a line share, so that a file of any size is read in the same way."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator

from flightpath._utils.choices import Choices
from flightpath.errors import InputError
from flightpath.readers.text import Cells, TextLines, one_block


class LineReader(ABC):
    """Reads one file: first `records` sees all its lines in order, and then `cells` splits any of the records.

    The first call of `cells` settles the `choices`, so it gets all records or a sample that starts with the first.
    Later calls may come from several threads.
    """

    lacking = "there are no records"

    def __init__(self, name: str) -> None:
        self.name, self.choices = name, Choices()

    @abstractmethod
    def records(self, blocks: Iterable[TextLines]) -> Iterator[TextLines]:
        """The lines that are meant as records. What the others say is noted."""

    @abstractmethod
    def cells(self, lines: TextLines) -> Cells: ...

    def complete(self, cells: Cells, left_out: int) -> None:  # noqa: B027
        """Add what is known only once all records are split. `left_out` of them were neither kept nor rejected."""

    def require_records(self, count: int) -> None:
        if not count:
            raise InputError(f"{self.name}: {self.lacking}")

    def whole(self, lines: TextLines) -> Cells:
        """The cells of a file that is in memory."""
        blocks = list(self.records([lines]))
        self.require_records(sum(map(len, blocks)))
        cells = self.cells(one_block(blocks))
        for name in cells.vacant:
            del cells.columns[name]
        return cells
