"""From the legs of all flights to numbered lines."""

from collections.abc import Sequence

import numpy as np

from flightpath._utils.arrays import Ints
from flightpath.stages.lines.blocks import Block, ends_of, find_blocks
from flightpath.stages.lines.edges import adopt, cut_overhangs
from flightpath.stages.lines.legs import Leg
from flightpath.stages.lines.passes import Pass, find_ties, without_overlaps


def _ranks(block: Block) -> Ints:
    """Each leg's place across the block, from 1. Legs at one place are passes of one line."""
    across_m = block.local(np.array([leg.points.sum() / len(leg.points) for leg in block.legs])).imag
    order = np.argsort(across_m)
    ranks = np.empty(len(order), int)
    ranks[order] = np.cumsum(np.diff(across_m[order], prepend=-np.inf) > 0.3 * block.spacing_m)
    return ranks


def _in_numbering_order(blocks: list[Block]) -> list[tuple[bool, Block]]:
    """Whether each block is one of ties. Those come last, and otherwise blocks go from west to east."""
    ends = [ends_of(block.legs) for block in blocks]
    is_tie = np.split(find_ties(np.concatenate(ends)), np.cumsum([len(own) for own in ends])[:-1])
    keys = [(bool(flags.mean() > 0.5), own.real.min()) for flags, own in zip(is_tie, ends, strict=True)]
    return [(keys[k][0], blocks[k]) for k in sorted(range(len(blocks)), key=keys.__getitem__)]


def number_lines(legs: Sequence[Leg], flights: int) -> list[list[Pass]]:
    """The passes of each flight. Traverses are numbered 10, 20, ... across each block, ties from 9010."""
    result: list[list[Pass]] = [[] for _ in range(flights)]
    blocks, lone = find_blocks(legs) if legs else ([], [])
    if not blocks:
        return result
    adopt(blocks, lone)
    last, first_tie = 0, None
    for is_tie, block in _in_numbering_order(blocks):
        if is_tie and first_tie is None:
            last = first_tie = next(9 * 10**power for power in range(3, 12) if 9 * 10**power >= last)
        cut_overhangs(block)
        numbers = (last + 10 * _ranks(block)).tolist()
        for leg, number in zip(block.legs, numbers, strict=True):
            ends = complex(leg.points[0]), complex(leg.points[-1])
            result[leg.flight].append(Pass(str(number), int(leg.index[0]), int(leg.index[-1]) + 1, ends, is_tie=is_tie))
        last = max(numbers)
    return [without_overlaps(passes) for passes in result]
