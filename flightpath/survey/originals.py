"""A file's records as they were written. They wait on a shelf, and a flight's table has only their numbers."""

from collections.abc import Collection, Mapping, MutableMapping
from dataclasses import dataclass, field

from flightpath._utils.arrays import Ints
from flightpath._utils.fields import Fields, SplitColumns
from flightpath._utils.shelf import Shelved
from flightpath._utils.text_arrays import Texts

# Records are handled this many at a time, or as many as have this many bytes.
_RECORDS_AT_ONCE, _BYTES_AT_ONCE = 25_000, 2_000_000


@dataclass(frozen=True)
class Originals:
    """`texts` is each record's wording, for a rejection to quote.

    Its cells are in `rows`, at their `places` between the `separator`s; those in no row are in `columns`.
    """

    texts: Shelved
    columns: Mapping[str, Shelved] = field(default_factory=dict)
    rows: Shelved | None = None
    places: Mapping[str, int] = field(default_factory=dict)
    separator: str = ","
    record_bytes: int = 0

    @property
    def at_once(self) -> int:
        return min(_RECORDS_AT_ONCE, _BYTES_AT_ONCE // (self.record_bytes + 1) + 1)

    def cells(self, records: Ints, names: Collection[str]) -> MutableMapping[str, Texts]:
        """These columns of these records."""
        sources = {
            name: self.places[name] if name in self.places else self.columns[name].take(records) for name in names
        }
        if self.rows is None or not any(name in self.places for name in names):
            return dict(sources)
        return SplitColumns(Fields(self.rows.take(records), self.separator), sources)
