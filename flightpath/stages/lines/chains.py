"""Find the blocks among a survey's legs.

A ferry leg is as straight as a line. What marks lines is that they are flown one after the other, side by
side. Such a chain of legs makes a block, together with the chains that adjoin it.
"""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from flightpath._utils.arrays import Ints, axis_angle_deg, grouped
from flightpath.stages.lines.blocks import (
    BRISK_TURN,
    LONGEST_TURN,
    PARALLEL_DEG,
    TRUE_DEG,
    Block,
    ends_of,
    flight_order,
)
from flightpath.stages.lines.legs import Leg

# The next line is sought among this many following legs, because a turn can contain a few legs.
_LOOK_AHEAD = 10
# Of two successive lines, the shorter has at least this share of the length of the longer.
_LENGTH_SHARE = 0.35
# Two successive lines lie side by side for at least this share of the shorter one.
_OVERLAP_SHARE = 0.5
# A sideways move of more than this many times the usual move between lines leaves the block.
_FAR_MOVES = 4
# A turn can hold a chain of up to this many legs. A longer chain is a block, wherever it was flown.
_TURN_LEGS = 4
# Chains adjoin if they are within this many spacings of each other, so that one line between may be missing.
_ADJOINING = 2.5
# Two legs alone are weak evidence of a block, so they must be this alike in length.
_PAIR_LENGTH_SHARE = 0.7
# This many legs side by side prove a survey, even if the turns between them are long.
_MANY_LINES = 6
# A leg with this share of all legs' length is a line, though it has no neighbour.
_LONE_SHARE = 0.6


def _successors(legs: Sequence[Leg]) -> Ints:
    """For each leg, the one that the aircraft turned into and flew beside it; -1 if there is none."""
    flight = np.array([leg.flight for leg in legs])
    flown_m = np.array([leg.flown_m for leg in legs])
    ends = ends_of(legs)
    chord = ends[:, 1] - ends[:, 0]
    length_m = np.abs(chord)
    successor = np.full(len(legs), -1)
    for ahead in range(1, min(_LOOK_AHEAD + 1, len(legs))):
        earlier = np.flatnonzero(successor[:-ahead] < 0)
        later = earlier + ahead
        along_m = ((ends[later] - ends[earlier, :1]) * np.conj(chord[earlier] / length_m[earlier])[:, None]).real
        overlap_m = np.minimum(along_m.max(1), length_m[earlier]) - along_m.min(1).clip(0)
        shorter_m, longer_m = np.sort([length_m[earlier], length_m[later]], axis=0)
        turn_m = flown_m[later, 0] - flown_m[earlier, 1]
        fits = (
            (flight[earlier] == flight[later])
            & (axis_angle_deg(chord[earlier], chord[later]) < PARALLEL_DEG)
            & (overlap_m > _OVERLAP_SHARE * shorter_m)
            & (shorter_m > _LENGTH_SHARE * longer_m)
            & (turn_m < LONGEST_TURN * longer_m)
        )
        successor[earlier[fits]] = later[fits]
    return successor


def _linked_groups(successor: Ints) -> list[Ints]:
    """The groups of legs that lead to the same last leg. A successor is always flown later."""
    last = np.where(successor < 0, np.arange(len(successor)), successor)
    while (last != last[last]).any():
        last = last[last]
    return [group for _, group in grouped(last, np.arange(len(last))) if len(group) > 1]


def _chains(legs: Sequence[Leg]) -> list[Ints]:
    """The groups of legs that were flown one after the other, side by side."""
    successor = _successors(legs)
    # A ferry can run parallel to the line before or after it, but far further off than the lines are apart.
    for chain in _linked_groups(successor):
        block = Block([legs[k] for k in chain])
        links = chain[:-1]
        move_m = np.abs(block.places_m[np.searchsorted(chain, successor[links])] - block.places_m[:-1])
        successor[links[move_m > _FAR_MOVES * max(np.median(move_m), block.repeat_m)]] = -1
    return _linked_groups(successor)


def _without_chains_in_turns(chains: list[Ints]) -> list[Ints]:
    """Without the short chains that were flown between two legs of a longer one, as the two sides of a loop are."""
    first, last, size = np.array([(chain[0], chain[-1], len(chain)) for chain in chains], int).reshape(-1, 3).T
    return [
        chain
        for chain in chains
        if len(chain) > _TURN_LEGS or not ((first < chain[0]) & (last > chain[-1]) & (size > len(chain))).any()
    ]


def _merge_adjoining_chains(chains: list[Block]) -> list[Block]:
    """Chains put together where they are parallel and adjoin, as on successive flights."""
    axes = np.array([chain.axis for chain in chains])
    spacing_m = np.array([chain.spacing_m for chain in chains])
    ends = ends_of([leg for chain in chains for leg in chain.legs])
    firsts = np.cumsum([0, *(len(chain.legs) for chain in chains[:-1])])

    def adjoining(k: int) -> Ints:
        local = chains[k].local(ends)
        # The finer spacing counts, or a few wide ties would swallow a small block beside them.
        reach_m = _ADJOINING * np.minimum(spacing_m, spacing_m[k])
        adjoins = axis_angle_deg(axes, axes[k]) < PARALLEL_DEG
        for at_m in (local.real, local.imag):
            low_m = np.minimum.reduceat(np.minimum(*at_m.T), firsts)
            high_m = np.maximum.reduceat(np.maximum(*at_m.T), firsts)
            adjoins &= (low_m < high_m[k] + reach_m) & (high_m > low_m[k] - reach_m)
        return np.flatnonzero(adjoins)

    group = np.arange(len(chains))
    for k in range(len(chains)):
        group[np.isin(group, group[adjoining(k)])] = group[k]
    members = (chain_indices for _, chain_indices in grouped(group, np.arange(len(chains))))
    return [
        Block(sorted((leg for k in chain_indices for leg in chains[k].legs), key=flight_order))
        for chain_indices in members
    ]


def _without_transits(block: Block) -> Block:
    """A transit to or from a block can be nearly parallel to its lines, but not as nearly as they are."""
    while True:
        is_line = block.is_parallel(block.chords) | ~block.is_open.any(1)
        if is_line.all() or not is_line.any():
            return block
        block = Block(list(compress(block.legs, is_line)))


def _is_parallel_by_design(block: Block) -> bool:
    """Whether the legs are parallel by design, and not by chance as a glider's along a ridge are."""
    if len(block.legs) != 2:
        return len(block.legs) > 2 and block.askew_deg < PARALLEL_DEG / 2
    shorter_m, longer_m = np.sort(np.abs(block.chords))
    return bool(
        2 * block.askew_deg < TRUE_DEG and block.turns[0] < BRISK_TURN and shorter_m > _PAIR_LENGTH_SHARE * longer_m
    )


def _shows_a_survey(block: Block) -> bool:
    """Whether a block proves that this is a survey: it has many lines, or most of its turns are short.

    Any flight can have a few parallel legs with long detours between them.
    """
    turns = block.turns[np.isfinite(block.turns)]
    return len(block.legs) >= _MANY_LINES or 2 * len(turns[turns < BRISK_TURN]) > len(turns)


def find_blocks(legs: Sequence[Leg]) -> list[Block]:
    """The blocks among the legs of a survey, which are given in flight order. The largest comes first."""
    chains = [Block([legs[k] for k in chain]) for chain in _without_chains_in_turns(_chains(legs))]
    blocks = list(filter(_is_parallel_by_design, map(_without_transits, _merge_adjoining_chains(chains))))
    if any(map(_shows_a_survey, blocks)):
        return sorted(blocks, key=lambda block: -np.abs(block.chords).sum())
    total_m = sum(abs(leg.chord) for leg in legs)
    return [Block([leg]) for leg in legs if abs(leg.chord) > _LONE_SHARE * total_m]
