"""Reject the rows in which a block of NULs has joined the parts of two records."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from flightpath._utils.arrays import Flags
from flightpath._utils.decoding import NUL_MARK
from flightpath._utils.text_arrays import Texts, has_any, matches
from flightpath.readers.cells import Cells
from flightpath.readers.text import TextLines, problems_at

_REASON = "a block of NUL bytes within the row, where data were lost"


def is_spliced(texts: Texts) -> Flags:
    if not has_any(texts, NUL_MARK.encode()[:1]):
        return np.zeros(len(texts), bool)
    return matches(texts, NUL_MARK)


def rejecting_spliced(split: Callable[[TextLines], Cells]) -> Callable[[TextLines], Cells]:
    """Such a row may have the right count of fields, so `split` alone cannot see the damage."""

    def checked(lines: TextLines) -> Cells:
        cells = split(lines)
        is_damaged = is_spliced(cells.lines.texts)
        if not is_damaged.any():
            return cells
        no_fix = None if cells.no_fix is None else cells.no_fix & ~is_damaged
        return replace(cells, problems=cells.problems | problems_at(is_damaged, _REASON), no_fix=no_fix)

    return checked
