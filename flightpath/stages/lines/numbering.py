"""From the legs of all flights to numbered lines."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from flightpath._utils.arrays import Floats, Ints
from flightpath.stages.lines.blocks import REPEAT_SPACINGS, Block, ends_of
from flightpath.stages.lines.chains import find_blocks
from flightpath.stages.lines.edges import completed
from flightpath.stages.lines.legs import Leg
from flightpath.stages.lines.passes import Pass, without_overlaps
from flightpath.stages.lines.ties import find_ties

# Lines are numbered in tens.
_INCREMENT = 10
# Ties are numbered from this number on, or from ten times as much if the traverses reach it.
_TIES_FROM = 9000


def _local_spacing_m(block: Block) -> Floats:
    """The spacing at each leg: the block's, or a smaller one where three legs in a row are evenly spaced (infill)."""
    spacing_m = np.full(len(block.legs), block.spacing_m)
    moves_m = np.diff(block.places_m)
    is_even = np.abs(np.diff(moves_m)) < REPEAT_SPACINGS * np.abs(moves_m[1:])
    firsts = np.flatnonzero(is_even & (np.abs(moves_m[1:]) > block.repeat_m))
    # Where such groups of three legs overlap, the later group sets the spacing.
    for place in (2, 1, 0):
        spacing_m[firsts + place] = np.minimum(np.abs(moves_m[firsts]), block.spacing_m)
    return spacing_m


def _ranks(block: Block) -> Ints:
    """Each leg's place across the block, from 1. Legs at one place are passes of one line."""
    order = np.argsort(block.places_m)
    within_m = REPEAT_SPACINGS * _local_spacing_m(block)[order]
    is_next = np.diff(block.places_m[order]) > np.minimum(within_m[1:], within_m[:-1])
    ranks = np.empty(len(order), int)
    ranks[order] = np.cumsum(np.r_[True, is_next])
    return ranks


def _in_numbering_order(blocks: list[Block]) -> list[tuple[bool, Block]]:
    """The blocks, and whether each is one of ties. Those come last, and otherwise blocks go from west to east."""
    is_tie = find_ties(ends_of([leg for block in blocks for leg in block.legs]))
    stops = np.cumsum([len(block.legs) for block in blocks])
    kinds = []
    for block, flags in zip(blocks, np.split(is_tie, stops[:-1]), strict=True):
        # Ties can be flown straight on into a small block that is parallel to them.
        if min(flags.sum(), (~flags).sum()) >= 2:
            kinds += [(kind, Block(list(compress(block.legs, flags == kind)))) for kind in (False, True)]
        else:
            kinds.append((bool(flags.mean() > 0.5), block))
    return sorted(kinds, key=lambda pair: (pair[0], ends_of(pair[1].legs).real.min()))


def number_lines(legs: Sequence[Leg], flights: int) -> list[list[Pass]]:
    """The passes of each flight. Traverses are numbered 10, 20, ... across each block, ties from 9010."""
    passes: list[list[Pass]] = [[] for _ in range(flights)]
    blocks = completed(find_blocks(legs), legs)
    if not blocks:
        return passes
    last = 0
    has_ties = False
    for is_tie, block in _in_numbering_order(blocks):
        if is_tie and not has_ties:
            has_ties = True
            last = next(_TIES_FROM * 10**power for power in range(9) if _TIES_FROM * 10**power >= last)
        numbers = (last + _INCREMENT * _ranks(block)).tolist()
        for leg, number in zip(block.legs, numbers, strict=True):
            line_pass = Pass(str(number), leg.fixes.item(0), leg.fixes.item(-1) + 1, leg.ends)
            passes[leg.flight].append(line_pass)
        last = max(numbers)
    return [without_overlaps(flight_passes) for flight_passes in passes]
