"""What files declare of a column besides its name, so that the final data can declare the same."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple


class Declared(NamedTuple):
    """`unit` and `description` are in the file's own words. A column of heights has the metres in its unit too."""

    unit: str = ""
    description: str = ""
    unit_m: float | None = None

    def has_other_unit(self, other: "Declared") -> bool:
        if self.unit_m and other.unit_m:
            return self.unit_m != other.unit_m
        is_height = self.unit_m or other.unit_m
        return bool(is_height or (self.unit and other.unit)) and self.unit.casefold() != other.unit.casefold()


def in_common(files: Iterable[Mapping[str, Declared]], converts_heights: bool = False) -> dict[str, Declared]:
    """What holds for each column once these files are joined.

    A column in several units is "mixed", or converted to metres.
    """
    by_column: dict[str, list[Declared]] = {}
    for file in files:
        for name, declared in file.items():
            by_column.setdefault(name, []).append(declared)
    common = {}
    for name, every in by_column.items():
        first = next((declared for declared in every if declared.unit), every[0])
        if not any(map(first.has_other_unit, every)):
            common[name] = first
        elif converts_heights and all(declared.unit_m for declared in every):
            common[name] = Declared("m", unit_m=1.0)
        else:
            common[name] = Declared("mixed")
    return common
