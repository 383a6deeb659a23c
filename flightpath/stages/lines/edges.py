"""Tidy the edges of blocks: take in the lone legs that belong to them, and cut off the ferries that do not."""

from dataclasses import replace

import numpy as np

from flightpath._utils.arrays import Flags, Points, axis_angle_deg
from flightpath.stages.lines.blocks import PARALLEL_DEG, Block, ends_of
from flightpath.stages.lines.legs import Leg


def _part(leg: Leg, keep: Flags) -> Leg | None:
    return replace(leg, index=leg.index[keep], points=leg.points[keep]) if keep.sum() >= 2 else None


def _nearest(ends: Points, across_m: float, count: int) -> Points:
    """The local ends of the lines that are nearest to a place across their block."""
    apart_m = np.abs(ends[:, 0].imag + ends[:, 1].imag - 2 * across_m)
    return ends[np.argpartition(apart_m, count)[:count]] if len(ends) > count else ends


def _as_line(leg: Leg, block: Block, own: Points) -> Leg | None:
    """The part of a lone leg that fills in or extends a block, whose lines have the local ends `own`."""
    local = block.local(leg.points)
    beside = local.imag[np.abs(local.real - own.real.mean()).argmin()]
    nearest = _nearest(own, beside, 3)
    margin_m = np.abs(np.diff(local)).max() / 2
    alongside = (local.real > nearest.real.min() - margin_m) & (local.real < nearest.real.max() + margin_m)
    # A winding line needs all its width; a straight one is better without its approach.
    for keep in (alongside & (np.abs(local.imag - beside) < 0.5 * block.spacing_m), alongside):
        part = _part(leg, keep)
        if part is None or axis_angle_deg(part.chord, block.axis) > PARALLEL_DEG / 2:
            continue
        across_m = block.local(part.points[[0, -1]]).imag.mean()
        outside = max(own.imag.min() - across_m, across_m - own.imag.max()) / block.spacing_m
        share = abs(part.chord) / np.median(np.abs(np.diff(nearest)))
        if keep.sum() > 0.8 * alongside.sum() and ((outside < 0.4 and share > 0.2) or (outside < 1.7 and share > 0.7)):
            return part
    return None


def _as_tie(leg: Leg, block: Block, own: Points) -> Leg | None:
    """The part of a lone leg that crosses most lines of a block. The turns at its edge cross none."""
    local, inset_m = block.local(leg.points), 0.3 * block.spacing_m
    across_m, reach_m = own.imag.mean(1), 4 * block.spacing_m
    part = _part(leg, (local.imag > across_m.min() - reach_m) & (local.imag < across_m.max() + reach_m))
    if part is None or axis_angle_deg(part.chord, block.axis) < 90 - PARALLEL_DEG:
        return None
    middle_m = block.local(part.points).real.mean()
    spans = (own.real.min(1) + inset_m < middle_m) & (middle_m < own.real.max(1) - inset_m)
    crossed = spans & (local.imag.min() < across_m) & (across_m < local.imag.max())
    # One that goes on at both ends is a ferry over the block.
    ends_here = part.index[0] == leg.index[0] or part.index[-1] == leg.index[-1]
    return part if ends_here and crossed.sum() >= max(3, 0.6 * spans.sum()) else None


def adopt(blocks: list[Block], lone: list[Leg]) -> None:
    """Add to the blocks the parts of lone legs that are their lines, and add a block for their ties.

    One leg can hold the last line of a block, the transit, and the first line of the next.
    """
    lone_ends, taken = ends_of(lone), [set[int]() for _ in lone]
    for block in blocks.copy():
        own, ends, reach_m = block.local(ends_of(block.legs)), block.local(lone_ends), 2 * block.spacing_m
        is_near = np.abs(ends[:, 1] - ends[:, 0]) > reach_m
        for mine, theirs in ((own.real, ends.real), (own.imag, ends.imag)):
            is_near &= (theirs.max(1) > mine.min() - reach_m) & (theirs.min(1) < mine.max() + reach_m)
        ties = Block(complex(np.sqrt(-(block.axis**2))), block.spacing_m, [])
        for k in np.flatnonzero(is_near):
            for home, part in ((block, _as_line(lone[k], block, own)), (ties, _as_tie(lone[k], block, own))):
                if part and taken[k].isdisjoint(part.index.tolist()):
                    taken[k].update(part.index.tolist())
                    home.legs.append(part)
        if ties.legs:
            blocks.append(ties)


def _without_overhang(leg: Leg, block: Block, others: Points) -> Leg:
    """A leg without the ferry that ran straight on into it, or out of it, at its loose ends."""
    local = block.local(leg.points)
    near = _nearest(others, local.imag.mean(), 4).real
    if not len(near):
        return leg
    slack_m = max(0.25 * np.ptp(near), 3 * block.spacing_m)
    keep = np.ones(len(local), bool)
    for end in local.real[[0, -1]][list(leg.loose)]:
        if end < near.min() - slack_m:
            keep &= local.real >= near.min()
        elif end > near.max() + slack_m:
            keep &= local.real <= near.max()
    return _part(leg, keep) or leg


def cut_overhangs(block: Block) -> None:
    own = block.local(ends_of(block.legs))
    for k, leg in enumerate(block.legs):
        if any(leg.loose):
            block.legs[k] = _without_overhang(leg, block, np.delete(own, k, axis=0))
