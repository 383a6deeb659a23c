"""Work on blocks and flights side by side, with results in their order.

Threads are enough: NumPy, Arrow and PROJ release the interpreter's lock. Unlike processes they start at
once on every system, share the tables, and end with the program.
"""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

# Called with what is being done, how much of it is finished, and how much there is.
Progress = Callable[[str, int, int], None]


def all_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Workers:
    jobs: int
    progress: Progress | None = None

    @property
    def alone(self) -> "Workers":
        """For work in many small steps. Threads would only hand the interpreter's lock back and forth, at a cost."""
        return Workers(1, self.progress)

    def report(self, doing: str, done: int = 0, total: int = 1) -> None:
        if self.progress:
            self.progress(doing, done, total)

    def each(self, doing: str, work: Callable[[Item], Outcome], items: Sequence[Item]) -> Iterator[Outcome]:
        """As `results`, with a report after each."""
        self.report(doing, 0, len(items))
        for done, outcome in enumerate(self.results(work, items), 1):
            yield outcome
            self.report(doing, done, len(items))

    def results(self, work: Callable[[Item], Outcome], items: Iterable[Item]) -> Iterator[Outcome]:
        """Only a few items are under way at a time, so that waiting results do not fill the memory."""
        if self.jobs == 1:
            yield from map(work, items)
            return
        pending: deque[Future[Outcome]] = deque()
        pool = ThreadPoolExecutor(self.jobs)
        try:
            for item in items:
                pending.append(pool.submit(work, item))
                if len(pending) > self.jobs:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)

    def ahead(self, items: Iterable[Item]) -> Generator[Item, None, None]:
        """The same items, each made by another thread while the one before is in use."""
        if self.jobs == 1:
            yield from items
            return
        rest = ([item] for item in items)
        with ThreadPoolExecutor(1) as pool:
            coming = pool.submit(next, rest, None)
            while made := coming.result():
                coming = pool.submit(next, rest, None)
                yield made[0]
