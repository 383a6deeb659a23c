"""From the legs of all flights to numbered lines."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from flightpath._utils.arrays import Floats, Ints
from flightpath.stages.lines.blocks import Block, block_of, ends_of, find_blocks, points_of, repeat_m
from flightpath.stages.lines.edges import adopt, tidied
from flightpath.stages.lines.legs import Leg
from flightpath.stages.lines.passes import Pass, without_overlaps
from flightpath.stages.lines.ties import find_ties

# Legs closer than this share of the spacing are passes of one line.
_REPEAT_SPACINGS = 0.3


def _local_spacing_m(across_m: Floats, block: Block) -> Floats:
    """The block's spacing; but where legs flown in a row advance by smaller even steps, as infill does, theirs."""
    order = np.lexsort(([leg.fixes[0] for leg in block.legs], [leg.flight for leg in block.legs]))
    moved_m, spacing_m = np.diff(across_m[order]), np.full(len(order), block.spacing_m)
    least_m = repeat_m(float(np.mean([abs(leg.chord) for leg in block.legs])))
    is_even = (np.abs(np.diff(moved_m)) < _REPEAT_SPACINGS * np.abs(moved_m[1:])) & (np.abs(moved_m[1:]) > least_m)
    first = np.flatnonzero(is_even)
    for later in (2, 1, 0):
        spacing_m[order[first + later]] = np.abs(moved_m[first]).clip(max=block.spacing_m)
    return spacing_m


def _ranks(block: Block) -> Ints:
    """Each leg's place across the block, from 1. Legs at one place are passes of one line."""
    points, runs = points_of(block.legs)
    across_m = block.local(runs.total(points) / runs.counts).imag
    order, within_m = np.argsort(across_m), _REPEAT_SPACINGS * _local_spacing_m(across_m, block)
    ranks = np.empty(len(order), int)
    ranks[order] = np.cumsum(
        np.r_[True, np.diff(across_m[order]) > np.minimum(within_m[order[1:]], within_m[order[:-1]])]
    )
    return ranks


def _in_numbering_order(blocks: list[Block]) -> list[tuple[bool, Block]]:
    """The blocks, and whether each is one of ties. Those come last, and otherwise blocks go from west to east."""
    is_tie = find_ties(np.concatenate([ends_of(block.legs) for block in blocks]))
    kinds = []
    for block, flags in zip(blocks, np.split(is_tie, np.cumsum([len(block.legs) for block in blocks])), strict=False):
        # Ties can be flown straight on into a small block that is parallel to them.
        if min(flags.sum(), (~flags).sum()) >= 2:
            kinds += [(kind, block_of(list(compress(block.legs, flags == kind)))) for kind in (False, True)]
        else:
            kinds.append((bool(flags.mean() > 0.5), block))
    return sorted(kinds, key=lambda pair: (pair[0], ends_of(pair[1].legs).real.min()))


def _joined(passes: list[Pass]) -> list[Pass]:
    """A flight's passes, where a line that was found in two parts is one."""
    whole: list[Pass] = []
    for one in without_overlaps(passes):
        goes_on = (
            whole
            and (whole[-1].line, whole[-1].stop) == (one.line, one.start)
            and (one.chord / whole[-1].chord).real > 0
        )
        whole.append(one._replace(start=whole[-1].start, ends=(whole.pop().ends[0], one.ends[1])) if goes_on else one)
    return whole


def number_lines(legs: Sequence[Leg], flights: int) -> list[list[Pass]]:
    """The passes of each flight. Traverses are numbered 10, 20, ... across each block, ties from 9010."""
    result: list[list[Pass]] = [[] for _ in range(flights)]
    blocks, lone = find_blocks(legs) if legs else ([], [])
    if not blocks:
        return result
    adopt(blocks, lone)
    last, first_tie = 0, None
    for is_tie, block in _in_numbering_order(list(map(tidied, blocks))):
        if is_tie and first_tie is None:
            last = first_tie = next(9 * 10**power for power in range(3, 12) if 9 * 10**power >= last)
        numbers = (last + 10 * _ranks(block)).tolist()
        for leg, number in zip(block.legs, numbers, strict=True):
            result[leg.flight].append(Pass(str(number), leg.fixes.item(0), leg.fixes.item(-1) + 1, leg.ends))
        last = max(numbers)
    return list(map(_joined, result))
