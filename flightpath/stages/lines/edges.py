"""Tidy the edges of blocks: take in the lone legs that belong to them, and cut off the ferries that do not."""

from dataclasses import replace

import numpy as np

from flightpath._utils.arrays import Flags, Floats, Points, axis_angle_deg
from flightpath.stages.lines.blocks import PARALLEL_DEG, Block, ends_of, points_of
from flightpath.stages.lines.legs import Leg
from flightpath.stages.lines.polyline import Polyline

# A line strays from its course, and from its block's direction, by less than this many times the usual amount.
_WANDERS = 5.0
# However well a block is flown, a line may be this share of the spacing off its course, and this angle askew.
_BAND_SPACINGS, _LEAST_ASTRAY = 0.15, np.radians(1.5)


def _part(leg: Leg, keep: Flags) -> Leg | None:
    return leg._replace(fixes=leg.fixes[keep], points=leg.points[keep]) if keep.sum() >= 2 else None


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
        if keep.sum() > 0.8 * alongside.sum() and (
            (outside < 0.4 and share > 0.2)
            or (outside < 1.7 and share > 0.7)
            or (abs(outside - 1) < 0.15 and share > 0.15)
        ):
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
    # A leg that goes on far beyond the block is the way out or home, unless it is laid out like a tie.
    share = (middle_m - np.median(own.real.min(1))) / np.median(np.ptp(own.real, axis=1))
    is_laid_out = axis_angle_deg(part.chord, block.axis) > 90 - np.degrees(_LEAST_ASTRAY) and 0.1 < share < 0.9
    ends_here = part.fixes[0] == leg.fixes[0] or part.fixes[-1] == leg.fixes[-1]
    ends_here &= is_laid_out or abs(part.chord) > 0.75 * abs(leg.chord)
    return part if ends_here and crossed.sum() >= max(3, 0.6 * spans.sum()) else None


def _carried_on(leg: Leg, beyond: Leg, neighbour: Polyline, within_m: float) -> Leg:
    """A leg with as much of the one that it runs into, or out of, as keeps to its distance from `neighbour`."""
    way = 1 if beyond.fixes[0] >= leg.fixes[-1] else -1
    along_m, left_m = neighbour.locate(beyond.points[::way])
    keeps = (np.abs(left_m - np.median(neighbour.locate(leg.points)[1])) < within_m) & (along_m > 0)
    added = np.cumprod(keeps & (along_m < neighbour.length_m)).astype(bool)[::way] & ~np.isin(beyond.fixes, leg.fixes)
    fixes, points = (
        np.concatenate([own, more[added]][::way])
        for own, more in ((leg.fixes, beyond.fixes), (leg.points, beyond.points))
    )
    return leg._replace(fixes=fixes, points=points)


def _rejoin(block: Block, lone: list[Leg]) -> None:
    """A winding line that runs straight into a ferry can be cut at one of its own bends. Give it back the rest."""
    starts, stops = ({(leg.flight, leg.fixes.item(end)): leg for leg in lone} for end in (0, -1))
    across_m = block.local(ends_of(block.legs).mean(1)).imag
    for k, leg in enumerate(block.legs if len(block.legs) > 1 else ()):
        before, after = stops.get((leg.flight, leg.fixes.item(0))), starts.get((leg.flight, leg.fixes.item(-1)))
        for beyond in filter(None, (before, after)):
            neighbour = Polyline(block.legs[np.argsort(np.abs(across_m - across_m[k]))[1]].points)
            block.legs[k] = _carried_on(block.legs[k], beyond, neighbour, 0.3 * block.spacing_m)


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
                if part and taken[k].isdisjoint(part.fixes.tolist()):
                    taken[k].update(part.fixes.tolist())
                    home.legs.append(part._replace(loose=(True, True)))
        if ties.legs:
            blocks.append(ties)
    for block in blocks:
        _rejoin(block, [leg for leg, used in zip(lone, taken, strict=True) if not used])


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


def _on_course(leg: Leg, across_m: Floats, band_m: float) -> Leg:
    """A leg without the hooks at its ends, given how far each of its points is from its course."""
    first, last = np.flatnonzero(across_m <= max(band_m, across_m.min()))[[0, -1]]
    return _part(leg, (np.arange(len(across_m)) >= first) & (np.arange(len(across_m)) <= last)) or leg


def _conforming(block: Block) -> list[Leg]:
    """A block's lines are its own measure: no hook of a turn, and no transit beside them, is as true as they are."""
    points, runs = points_of(block.legs)
    across_m = block.local(points).imag
    across_m = np.abs(across_m - runs.spread(runs.median(across_m)))
    wander_m = float(np.median(runs.total(across_m) / runs.counts))
    band_m = max(_WANDERS * wander_m, _BAND_SPACINGS * block.spacing_m)
    has_hook = np.maximum(across_m[runs.first], across_m[runs.last]) > band_m
    legs = [
        _on_course(leg, across_m[own], band_m) if is_hooked else leg
        for leg, own, is_hooked in zip(block.legs, runs.slices(), has_hook, strict=True)
    ]
    ends = ends_of(legs)
    chords = ends[:, 1] - ends[:, 0]
    turned = np.angle((chords / block.axis) ** 2) / 2
    astray = np.abs(turned - np.median(turned))
    allowed = np.maximum(max(_LEAST_ASTRAY, _WANDERS * np.median(astray)), _WANDERS * wander_m / np.abs(chords))
    # A leg that fills an empty place among the lines is one, however badly it was flown.
    place_m = block.local(ends.mean(1)).imag
    apart_m = np.diff(np.sort(place_m), prepend=place_m.min(), append=place_m.max())
    fills_place = (np.minimum(apart_m[:-1], apart_m[1:]) > 0.6 * block.spacing_m)[np.argsort(np.argsort(place_m))]
    return [
        leg
        for leg, is_line in zip(legs, fills_place | (astray <= allowed), strict=True)
        if is_line or not any(leg.loose)
    ]


def tidied(block: Block) -> Block:
    own = block.local(ends_of(block.legs))
    legs = [
        _without_overhang(leg, block, np.delete(own, k, axis=0)) if any(leg.loose) else leg
        for k, leg in enumerate(block.legs)
    ]
    return replace(block, legs=_conforming(replace(block, legs=legs)))
