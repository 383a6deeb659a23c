"""Judgements that are made once, and then hold."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, TypeVar

Outcome = TypeVar("Outcome")


@dataclass(frozen=True)
class Choices:
    """What was judged of a file as a whole, such as the unit of its times.

    A large file is read in parts, and no part may judge for itself. So a sample of the whole file is read
    first, and each part is then given the sample's answers.

    >>> choices = Choices()
    >>> choices.once("unit", lambda: "ms"), choices.once("unit", lambda: "s")
    ('ms', 'ms')
    """

    _made: dict[tuple[Hashable, ...], Any] = field(default_factory=dict)
    _subject: tuple[Hashable, ...] = ()

    def once(self, question: Hashable, answer: Callable[[], Outcome]) -> Outcome:
        key = (*self._subject, question)
        if key not in self._made:
            self._made[key] = answer()
        return self._made[key]

    def about(self, subject: Hashable) -> "Choices":
        """Room to ask the same questions of something else, such as another column."""
        return Choices(self._made, (*self._subject, subject))
