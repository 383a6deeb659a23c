"""The edges of blocks: cut off the ferry that runs into them, and take in the lone legs that belong to them."""

from collections.abc import Sequence

import numpy as np

from flightpath._utils.arrays import Flags, Points, axis_angle_deg
from flightpath.stages.lines.blocks import (
    BAND_SPACINGS,
    PARALLEL_DEG,
    REPEAT_SPACINGS,
    TRUE_DEG,
    Block,
    ends_of,
    flight_order,
    points_of,
)
from flightpath.stages.lines.legs import Leg

# This many of the nearest lines show where a block ends.
_NEIGHBOURS = 4
# A leg runs on as ferry if more than this share of a line's length lies outside the block.
_OVERHANG = 0.25
# A hook is an end of a leg that bends out of the line's band. It is kept only if its length is this many times its
# distance outside the band.
_HOOK_COST = 30.0
# Hooks are looked for on this many lines at a time, which keeps a season's arrays small.
_AT_ONCE = 500
# A lone leg that fits the block's pattern is a line if it has this share of its neighbours' length.
_SHORT_LINE = 0.15
# A lone leg that does not fit the pattern needs this share.
_FULL_LINE = 0.7
# A line may go on at up to this angle, as it does round a hill. A steeper leg belongs to the turn.
_SCRAP_DEG = 30
# The next line lies at most this many spacings outside a block.
_NEXT_SPACINGS = 1.7
# A tie crosses at least this many lines.
_TIE_LINES = 3
# A tie crosses at least this share of the lines that are long enough to reach it.
_TIE_SHARE = 0.6
# A tie lies at least this many spacings from the ends of the lines, where the turns are.
_TIE_INSET = 0.6
# A tie continues beyond the block for at most this many spacings.
_TIE_RUN_OUT = 4


def _trim_leg(leg: Leg, keep: Flags) -> Leg | None:
    """A leg from the first to the last of the points to `keep`."""
    kept = np.flatnonzero(keep)
    return leg.part(kept[0], kept[-1]) if len(kept) > 1 else None


def _ends_of_nearest_lines(leg: Leg, block: Block) -> Points:
    """The local ends of the other lines that are nearest to a leg."""
    apart_m = np.abs(block.places_m - block.place_m(leg))
    near = np.argpartition(apart_m, min(_NEIGHBOURS, len(apart_m) - 1))[: _NEIGHBOURS + 1]
    nearest = [k for k in near[np.argsort(apart_m[near])] if block.legs[k] is not leg]
    return block.ends[nearest[:_NEIGHBOURS]]


def _without_ferry(leg: Leg, is_open: Flags, block: Block) -> Leg:
    """A line without the ferry that ran straight on into it, or out of it."""
    along_m = block.local(leg.points).real
    open_m = along_m[[0, -1]][is_open]
    neighbour_ends_m = _ends_of_nearest_lines(leg, block).real
    slack_m = _OVERHANG * np.ptp(neighbour_ends_m)
    keep = np.ones(len(along_m), bool)
    if open_m.min() < neighbour_ends_m.min() - slack_m:
        keep &= along_m >= neighbour_ends_m.min()
    if open_m.max() > neighbour_ends_m.max() + slack_m:
        keep &= along_m <= neighbour_ends_m.max()
    return _trim_leg(leg, keep) or leg


def _without_ferries(block: Block) -> list[Leg]:
    lines = block.legs.copy()
    for k in np.flatnonzero(block.is_open.any(1)) if len(lines) > 1 else ():
        lines[k] = _without_ferry(lines[k], block.is_open[k], block)
    return lines


def _without_hooks(legs: list[Leg], block: Block) -> list[Leg]:
    """The legs without the ends that bend away from the block's direction. One that runs beside its course stays."""
    runs, points = points_of(legs)
    cost_m = _HOOK_COST * np.maximum(block.aside_m(legs) - block.band_m, 0)
    way_m = np.abs(points - runs.spread(points[runs.first]))
    first = runs.place_of_highest(-way_m - cost_m)
    last = runs.place_of_highest(way_m - cost_m)
    has_hook = (first < last) & (last - first < runs.counts - 1)
    return [leg.part(first[k], last[k]) if has_hook[k] else leg for k, leg in enumerate(legs)]


def _part_alongside_block(leg: Leg, block: Block) -> Leg | None:
    """The part of a lone leg that lies between the ends of the nearest lines."""
    along_m = block.local(leg.points).real
    neighbour_ends_m = _ends_of_nearest_lines(leg, block).real
    return _trim_leg(leg, (along_m >= neighbour_ends_m.min()) & (along_m <= neighbour_ends_m.max()))


def _as_line(alongside: Leg, block: Block) -> Leg | None:
    """The part of a lone leg that fills in, repeats or extends a block."""
    (part,) = _without_hooks([alongside], block)
    if not block.is_parallel(np.array(part.chord)):
        return None
    place_m = block.place_m(part)
    spacings = np.abs(block.places_m - place_m).min() / block.spacing_m
    is_inside = block.places_m.min() < place_m < block.places_m.max()
    is_in_place = is_inside or min(spacings, abs(spacings - 1)) < BAND_SPACINGS
    share = abs(part.chord) / np.median(np.abs(np.diff(_ends_of_nearest_lines(part, block))))
    is_line = (is_in_place and share > _SHORT_LINE) or (spacings < _NEXT_SPACINGS and share > _FULL_LINE)
    return part if is_line else None


def _as_tie(leg: Leg, block: Block) -> Leg | None:
    """The part of a lone leg that crosses most lines of a block at right angles."""
    across_m = block.local(leg.points).imag
    reach_m = _TIE_RUN_OUT * block.spacing_m
    part = _trim_leg(leg, (across_m > block.places_m.min() - reach_m) & (across_m < block.places_m.max() + reach_m))
    if part is None:
        return None
    # A leg that continues far beyond the block is ferry, unless it crosses the lines at almost exactly 90°.
    runs_on = abs(part.chord) < (1 - _OVERHANG) * abs(leg.chord)
    if 90 - axis_angle_deg(part.chord, block.axis) > (TRUE_DEG if runs_on else PARALLEL_DEG):
        return None
    along_m = block.local(part.points).real.mean()
    inset_m = np.minimum(along_m - block.ends.real.min(1), block.ends.real.max(1) - along_m)
    could_cross = inset_m > _TIE_INSET * block.spacing_m
    crosses = could_cross & (across_m.min() < block.places_m) & (block.places_m < across_m.max())
    return part if crosses.sum() >= max(_TIE_LINES, _TIE_SHARE * could_cross.sum()) else None


def _may_be_part_of_line(leg: Leg, alongside: Leg, block: Block) -> bool:
    """Whether a lone leg may be a missing part of a line (a scrap).

    Any short part fits in the band, so the direction is tested on the whole leg.
    """
    is_narrow = np.ptp(block.local(alongside.points).imag) < block.band_m
    return bool(is_narrow and axis_angle_deg(leg.chord, block.axis) < _SCRAP_DEG)


def _continues_line(leg: Leg, later: Leg, block: Block) -> bool:
    """Whether a line goes on after a bend or a swerve, and was not left and begun again."""
    if leg.flight != later.flight or (later.chord / leg.chord).real < 0:
        return False
    is_ahead = ((later.ends[0] - leg.ends[1]) / leg.chord).real >= 0
    is_soon = later.flown_m[0] - leg.flown_m[1] < (abs(leg.chord) + abs(later.chord)) / 2
    apart_m = abs(block.place_m(later) - block.place_m(leg))
    return is_ahead and is_soon and apart_m < max(REPEAT_SPACINGS * block.spacing_m, block.band_m)


def _join_line_parts(lines: list[Leg], scraps: list[Leg], block: Block) -> list[Leg]:
    """The lines in flight order, joined with the lines and scraps that resume them or lead into them."""
    starts = set(map(flight_order, lines))
    whole: list[Leg] = []
    for leg in sorted(lines + scraps, key=flight_order):
        if not (whole and _continues_line(whole[-1], leg, block)):
            whole.append(leg)
            continue
        whole[-1] = whole[-1].joined(leg)
        if flight_order(leg) in starts:
            starts.add(flight_order(whole[-1]))
    return [leg for leg in whole if flight_order(leg) in starts]


def _is_near_block(ends: Points, block: Block) -> Flags:
    """Which legs come near enough to a block to be worth a closer look."""
    local = block.local(ends)
    reach_m = _NEXT_SPACINGS * block.spacing_m
    is_near = np.ones(len(ends), bool)
    for block_ends_m, leg_ends_m in ((block.ends.real, local.real), (block.ends.imag, local.imag)):
        is_near &= (leg_ends_m.max(1) > block_ends_m.min() - reach_m) & (
            leg_ends_m.min(1) < block_ends_m.max() + reach_m
        )
    return is_near


def completed(blocks: list[Block], legs: Sequence[Leg]) -> list[Block]:
    """The blocks with all their lines and no more, and a block for the lone ties of each."""
    in_blocks = {flight_order(leg) for block in blocks for leg in block.legs}
    lone = [leg for leg in legs if flight_order(leg) not in in_blocks]
    lone_ends = ends_of(lone)
    taken: set[tuple[int, int]] = set()

    def claim(part: Leg) -> bool:
        """Reserve the fixes of a part of a leg; False if another line has any of them already.

        One leg can contain the last line of a block and the first line of the next.
        """
        fixes = {(part.flight, fix) for fix in part.fixes[1:].tolist()}
        is_free = taken.isdisjoint(fixes)
        taken.update(fixes if is_free else ())
        return is_free

    result = []
    for rough in blocks:
        whole = _without_ferries(rough)
        lines = [leg for k in range(0, len(whole), _AT_ONCE) for leg in _without_hooks(whole[k : k + _AT_ONCE], rough)]
        block = Block(lines.copy())
        ties = []
        scraps = []
        for leg in (lone[k] for k in np.flatnonzero(_is_near_block(lone_ends, block))):
            alongside = _part_alongside_block(leg, block)
            line = _as_line(alongside, block) if alongside else None
            tie = None if line or block.is_in_a_turn(leg) else _as_tie(leg, block)
            if line and claim(line):
                lines.append(line)
            elif tie and claim(tie):
                ties.append(tie)
            elif alongside and _may_be_part_of_line(leg, alongside, block):
                scraps.append(alongside)
        # The lines are joined first, since a scrap of a swerve would stand between them.
        lines = _join_line_parts(lines, [], block)
        if scraps:
            lines = _join_line_parts(lines, scraps, block)
        result += [Block(block_legs) for block_legs in (lines, ties) if block_legs]
    return result
