"""Find the blocks among a survey's legs.

A ferry leg is as straight as a line. What marks lines is that they are flown one after the other, side by
side. Such chains of legs make blocks.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from flightpath._utils.arrays import Floats, Ints, Points, axis_angle_deg, grouped, typical
from flightpath._utils.runs import Runs
from flightpath.stages.lines.legs import Leg
from flightpath.stages.lines.passes import families

PARALLEL_DEG = 8.0
# Turns can hold a few short legs of their own.
_LOOK_AHEAD = 10
# Two legs alone are weak evidence of a block, so they must be this parallel, and this alike in length.
_PAIR_DEG, _PAIR_LIKENESS = 1.5, 0.7


def ends_of(legs: Sequence[Leg]) -> Points:
    return np.array([leg.points.item(end) for leg in legs for end in (0, -1)], complex).reshape(-1, 2)


def points_of(legs: Sequence[Leg]) -> tuple[Points, Runs]:
    """The points of all legs, and which are whose."""
    return np.concatenate([leg.points for leg in legs]), Runs.of_lengths(np.array([len(leg.points) for leg in legs]))


@dataclass
class Block:
    """Parallel lines. `axis` is their direction, as a unit vector."""

    axis: complex
    spacing_m: float
    legs: list[Leg]

    def local(self, points: Points) -> Points:
        """Along the lines, and across them from south to north, or else from west to east."""
        turned = points * np.conj(self.axis)
        return np.conj(turned) if self.axis.imag > 0.71 else turned


@dataclass(frozen=True)
class _Legs:
    """All legs of a survey as arrays, in flight order."""

    flight: Ints
    ends: Points
    flown_m: Floats

    @cached_property
    def chord(self) -> Points:
        return self.ends[:, 1] - self.ends[:, 0]


def _successors(legs: _Legs) -> Ints:
    """For each leg, the one flown next and alongside it; -1 if there is none."""
    count, length_m = len(legs.flight), np.abs(legs.chord)
    is_first, is_last = np.diff(legs.flight, prepend=-1) != 0, np.diff(legs.flight, append=-1) != 0
    successor, aside_m = np.full(count, -1), np.zeros(count)
    for ahead in range(min(_LOOK_AHEAD, count - 1), 0, -1):
        one, other = np.arange(count - ahead), np.arange(ahead, count)
        local = (legs.ends[other] - legs.ends[one, :1]) * np.conj(legs.chord / length_m)[one, None]
        overlap_m = np.minimum(local.real.max(1), length_m[one]) - local.real.min(1).clip(0)
        shorter, longer = np.sort([length_m[one], length_m[other]], axis=0)
        between_m = legs.flown_m[other, 0] - legs.flown_m[one, 1]
        fits = (
            (legs.flight[one] == legs.flight[other])
            & (axis_angle_deg(legs.chord[one], legs.chord[other]) < PARALLEL_DEG)
            & (overlap_m > 0.5 * shorter)
            & (shorter > 0.35 * longer)
            & (np.abs(local.imag.mean(1)) < 0.8 * longer)
            & (between_m < 1.5 * longer)
            & ~(is_first[one] & is_last[other] & (ahead > 1))  # the ferry out and the ferry home
        )
        successor[one[fits]], aside_m[one[fits]] = other[fits], np.abs(local.imag.mean(1))[fits]
    # A ferry can run parallel to the line before or after it, but far further off than the lines are apart.
    for chain in _chains(successor):
        links = chain[successor[chain] >= 0]
        usual_m = max(np.median(aside_m[links]), 50.0)
        successor[links[aside_m[links] > 4 * usual_m]] = -1
    return successor


def _chains(successor: Ints) -> list[Ints]:
    """The groups of legs that lead to the same last leg. A successor is always flown later."""
    last = np.where(successor < 0, np.arange(len(successor)), successor)
    while (last != last[last]).any():
        last = last[last]
    return sorted((own for _, own in grouped(last, np.arange(len(last))) if len(own) > 1), key=min)


def _components(count: int, pairs: Ints) -> Ints:
    """For each of `count` chains, the first of those that `pairs` join it to.

    They are few, and loading SciPy's graphs for them would take as long as finding the legs of a million fixes.
    """
    first = np.arange(count)
    for joined in pairs:
        first[first == first[joined].max()] = first[joined].min()
    return first


def repeat_m(length_m: float) -> float:
    """How close to itself a line of this length is flown again."""
    return min(20.0, 0.002 * length_m)


def _spacing_m(across_m: Floats, length_m: float) -> float:
    """The usual distance between neighbours, not counting repeats of one line."""
    gaps = np.diff(np.sort(across_m))
    return typical(gaps[gaps > max(repeat_m(length_m), 0.2 * np.quantile(gaps, 0.75))], 4 * repeat_m(length_m))


def _adjoining_chains(legs: _Legs, chains: list[Ints]) -> list[list[Ints]]:
    """Chains grouped where they are parallel and adjoin, as on successive flights."""
    groups = []
    for axis, family in families(np.array([np.sqrt((legs.chord[chain] ** 2).sum()) for chain in chains]), PARALLEL_DEG):
        boxes, reach_m = [], []
        for chain in (chains[k] for k in family):
            local = legs.ends[chain] * np.conj(axis)
            boxes.append(shapely.box(local.real.min(), local.imag.min(), local.real.max(), local.imag.max()))
            reach_m.append(2.5 * _spacing_m(local.imag.mean(1), np.abs(legs.chord[chain]).mean()))
        one, other = shapely.STRtree(boxes).query(boxes, "dwithin", reach_m)
        # Each must be within the other's reach, or a few wide ties would swallow a small block beside them.
        adjoining = np.column_stack([one, other])[np.isin(one * len(boxes) + other, other * len(boxes) + one)]
        groups += [[chains[k] for k in group] for _, group in grouped(_components(len(family), adjoining), family)]
    return groups


def _mean_axis(chords: Points) -> complex:
    return complex(np.exp(0.5j * np.angle((chords**2).sum())))


def _lines_among(legs: _Legs, chains: list[Ints]) -> Ints:
    """The legs of adjoining chains, without those of turns and transits."""
    # A wide turn can hold a short chain of its own.
    longest_m = np.array([np.abs(legs.chord[chain]).max() for chain in chains])
    first, last, size = np.array([(chain[0], chain[-1], len(chain)) for chain in chains]).T
    is_between = ((first < first[:, None]) & (last > last[:, None])).any(1)
    is_turn = (longest_m < 0.35 * longest_m.max()) & (size <= np.where(is_between, 4, 2))
    members = np.concatenate([chains[k] for k in np.flatnonzero(~is_turn)])
    # A transit beside the block is nearly parallel to its lines, but not as nearly as they are.
    turned = np.angle((legs.chord[members] * np.conj(_mean_axis(legs.chord[members]))) ** 2) / 2
    astray = np.abs(turned - np.median(turned))
    return members[astray <= max(np.radians(2), 6 * np.median(astray) * (len(members) > 3))]


def _is_pair(members: Ints, legs: _Legs) -> bool:
    """Whether two legs are a line out and a line back: alike, close, truly parallel, and joined by one turn."""
    (out, back), length_m = legs.chord[members], np.abs(legs.chord[members])
    aside_m = abs((np.diff(legs.ends[members].mean(1))[0] * np.conj(out)).imag) / length_m[0]
    between_m = legs.flown_m[members[1], 0] - legs.flown_m[members[0], 1]
    return bool(
        np.degrees(abs(np.angle(-back / out))) < _PAIR_DEG
        and length_m.min() > _PAIR_LIKENESS * length_m.max()
        and max(2 * aside_m, between_m) < length_m.min() / 2
    )


def _plausible(candidates: list[Ints], legs: _Legs) -> list[Ints]:
    """The blocks that are not mere chance, the largest first."""
    length_m = np.abs(legs.chord)
    kept: list[Ints] = []
    for members in sorted((own for own in candidates if len(own) > 1), key=lambda own: -length_m[own].sum()):
        share = length_m[members].sum() / length_m.sum()
        is_dwarf = kept and length_m[members].mean() < 0.05 * np.median(length_m[kept[0]])
        # A few parallel legs with long detours between them are a glider's ridge, not a survey.
        flown_m = np.sort(legs.flown_m[members], axis=0)
        is_steady = np.median(flown_m[1:, 0] - flown_m[:-1, 1]) < 0.6 * length_m[members].mean()
        is_likely = bool(kept) or is_steady or (len(members) >= 6 and share > 0.15)
        is_pair = len(members) == 2 and not is_dwarf and _is_pair(members, legs)
        if share > 0.4 or is_pair or (len(members) >= (8 if is_dwarf else 3) and is_likely):
            kept.append(members)
    # A flight that is mostly one leg is a single line.
    return kept or ([np.array([length_m.argmax()])] if length_m.max() > 0.6 * length_m.sum() else [])


def block_of(legs: list[Leg]) -> Block:
    ends = ends_of(legs)
    axis = _mean_axis(chords := ends[:, 1] - ends[:, 0])
    spacing_m = _spacing_m((ends.mean(1) * np.conj(axis)).imag, np.abs(chords).mean()) if len(legs) > 1 else 1.0
    return Block(axis, spacing_m, legs)


def find_blocks(every: Sequence[Leg]) -> tuple[list[Block], list[Leg]]:
    """The blocks among the legs of a survey, given in flight order, and the legs that are left over."""
    legs = _Legs(np.array([leg.flight for leg in every]), ends_of(every), np.array([leg.flown_m for leg in every]))
    successor = _successors(legs)
    has_predecessor = np.isin(np.arange(len(every)), successor)
    blocks, is_lone = [], np.ones(len(every), bool)
    for members in _plausible([_lines_among(legs, own) for own in _adjoining_chains(legs, _chains(successor))], legs):
        own = [
            every[k]
            if has_predecessor[k] and successor[k] >= 0
            else every[k]._replace(loose=(not has_predecessor[k], successor[k] < 0))
            for k in members.tolist()
        ]
        blocks.append(block_of(own))
        is_lone[members] = False
    return blocks, [every[k] for k in np.flatnonzero(is_lone).tolist()]
