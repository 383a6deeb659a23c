"""Find the checkpoints that were misread, alone or together with their neighbours.

Wrong neighbours can agree with each other, so what is tested is the link from one checkpoint to the next: does
the drift change more than the navigator can explain? Such links cut the checkpoints into groups. The sound
ones are the chain of groups that agree with each other and leave out the fewest checkpoints.
"""

from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Flags, Floats, Ints
from flightpath.stages.drift.error_model import Fit, Knots, doubt_m2, fit

# With fewer, neither the noise nor the navigator's faults can be told from a wrong checkpoint.
MIN_CHECKPOINTS = 5
# A smaller disagreement is never taken for a misreading: a real navigator can err more than a random walk does.
_MISREAD_M = 50.0
# The chance that a flight with only sound checkpoints has a link that counts as impossible.
_FALSE_ALARM = 0.003
# This many links on each side of an impossible link are tested too, because a long link can hide the other end of a run
# of wrong checkpoints.
_NEARBY_LINKS = 3
# The most times that the fit is repeated to remove the influence of wrong checkpoints.
_ROUNDS = 3
# The first fit has converged when no large miss changes by more than this share.
_SETTLED = 0.1
# Up to this many checkpoints are too few for a robust first fit, so every run of them is tried as the wrong one.
_FEW_CHECKPOINTS = 8
# In that search, a misread checkpoint is assumed to lie anywhere within this distance of the truth.
_USUAL_MISREADING_M = 500.0
# The most wrong checkpoints in a row.
_MAX_RUN = 20
# At an end of the flight no change back confirms them, and more than a few that agree with each other are
# likelier to show a jump of the navigator.
_MAX_END_RUN = 3


class Suspects(NamedTuple):
    """Which checkpoints are misread, and by how much the drift jumps for good before each of the others."""

    misread: Flags
    jump_m: Floats

    def named(self) -> Flags:
        return self.misread | (self.jump_m > 0)


def _miss_m(knots: Knots, weights: Floats, start: Ints, end: Ints) -> Floats:
    rest = knots.drift - knots.terms @ weights
    return np.abs(rest[end] - rest[start])


def _chance_of_disagreement(knots: Knots, model: Fit, start: Ints, end: Ints) -> Floats:
    """How likely sound checkpoints are to disagree as much as each pair does.

    It is averaged over the rival models, so it takes more to contradict a fit that rests on few checkpoints.
    """
    rivals = model.models
    first = knots.only(start)
    last = knots.only(end)
    gained = last.terms - first.terms
    walk_m2 = rivals.walk_m2[:, None]
    factor = rivals.factor[:, None]
    axis_m2 = last.strayed_m2(walk_m2) - first.strayed_m2(walk_m2) + first.own_m2(factor) + last.own_m2(factor)
    miss_m = np.abs(last.drift - first.drift - rivals.weights @ gained.T)
    return rivals.share @ np.exp(-(miss_m**2) / (2 * axis_m2 + doubt_m2(gained, rivals.covariance)))


def _pairs_disagree(knots: Knots, model: Fit, start: Ints, end: Ints, chance: float) -> Flags:
    """Whether each pair disagrees by a lot, and sound checkpoints would do so with less than this chance."""
    big = _miss_m(knots, model.weights, start, end) > _MISREAD_M
    big[big] = _chance_of_disagreement(knots, model, start[big], end[big]) < chance
    return big


def _robust_first_fit(knots: Knots) -> Fit:
    """A fit that wrong checkpoints do not distort: the more a link misses the model, the less weight it gets."""
    weights = np.zeros(knots.terms.shape[1])
    slack_m = np.full(len(knots.drift) - 1, np.inf)
    for _ in range(_ROUNDS):
        miss_m = np.abs(np.diff(knots.drift - knots.terms @ weights))
        before_m = slack_m
        slack_m = miss_m * (miss_m > _MISREAD_M)
        if np.allclose(slack_m, before_m, rtol=_SETTLED):
            break
        model = fit(knots.loosened(slack_m**2))
        weights = model.weights
    return model


def _skippable_groups(knots: Knots, model: Fit, cuts: Ints, chance: float) -> list[Flags]:
    """For 1, 2, ... groups after each cut: whether the checkpoints around them agree better than at either cut."""
    at_cut = _chance_of_disagreement(knots, model, cuts, cuts + 1)
    allowed_by_group_count = []
    for groups in range(1, min(len(cuts), _MAX_RUN + 1)):
        start = cuts[:-groups]
        end = cuts[groups:] + 1
        allowed = ~_pairs_disagree(knots, model, start, end, chance)
        least = np.maximum(at_cut[:-groups], at_cut[groups:])
        allowed[allowed] = _chance_of_disagreement(knots, model, start[allowed], end[allowed]) >= least[allowed]
        allowed_by_group_count.append(allowed)
    return allowed_by_group_count


def _best_chain(edges: Ints, clash: Flags, may_skip: list[Flags]) -> list[int]:
    """The groups to keep. Group g is ``edges[g]:edges[g + 1]``; ``clash[g]`` sets it against the next.

    Each checkpoint left out costs 1. A clash between neighbours that are both kept is a jump of the
    navigator, and costs half of the longest run that may be left out: that run would explain two.
    On a short flight it costs less, so that a few checkpoints cannot outvote the many.
    """
    count = int(edges[-1])
    bounds = edges.tolist()
    jump_cost = min(_MAX_RUN / 2, count / 3) + 0.25
    cost: list[float] = []
    came_from: list[int] = []
    for group, start in enumerate(bounds[:-1]):
        ways = [(float(start), -1)] if start <= _MAX_END_RUN else []
        if group:
            ways.append((cost[-1] + jump_cost * clash[group - 1], group - 1))
        for last, allowed in zip(range(group - 2, -1, -1), may_skip, strict=False):
            if allowed[last]:
                ways.append((cost[last] + start - bounds[last + 1], last))
        best, last = min(ways)
        cost.append(best)
        came_from.append(last)
    endings = [(cost[g] + count - stop, g) for g, stop in enumerate(bounds[1:]) if count - stop <= _MAX_END_RUN]
    chain = [min(endings)[1]]
    while came_from[chain[-1]] >= 0:
        chain.append(came_from[chain[-1]])
    return chain


def _find_suspects(knots: Knots, model: Fit, chance: float) -> Suspects:
    count = len(knots.drift)
    links = np.arange(count - 1)
    clash = _pairs_disagree(knots, model, links, links + 1, chance)
    cuts = np.intersect1d(np.flatnonzero(clash)[:, None] + np.arange(-_NEARBY_LINKS, _NEARBY_LINKS + 1), links)
    edges = np.r_[0, cuts + 1, count]
    kept = _best_chain(edges, clash[cuts], _skippable_groups(knots, model, cuts, chance))
    misread = np.repeat(~np.isin(np.arange(len(cuts) + 1), kept), np.diff(edges))
    sound = np.flatnonzero(~misread)
    jump_m = np.zeros(count)
    pairs = sound[:-1], sound[1:]
    jump_m[sound[1:]] = _pairs_disagree(knots, model, *pairs, chance) * _miss_m(knots, model.weights, *pairs)
    return Suspects(misread, jump_m)


def _likeliest_run(knots: Knots) -> Suspects:
    """The run of checkpoints without which the others, a majority, fit best."""
    count = len(knots.drift)
    checkpoints = np.arange(count)
    lengths = range(1, (count + 1) // 2)
    runs = [
        (checkpoints >= start) & (checkpoints < start + length)
        for length in lengths
        for start in range(count - length + 1)
    ]
    cost = np.log(np.pi * _USUAL_MISREADING_M**2)
    best = max(runs, key=lambda run: fit(knots.only(~run)).evidence - cost * run.sum())
    return Suspects(best, np.zeros(count))


def judge(knots: Knots) -> Suspects:
    """Name the misread checkpoints, and the changes of drift that neither they nor the model explain.

    At first every big change counts against a checkpoint. Then the model is fitted to the rest, and what
    it makes possible is let back in.
    """
    count = len(knots.drift)
    if count < MIN_CHECKPOINTS:
        return Suspects(np.zeros(count, bool), np.zeros(count))
    suspects = _find_suspects(knots, _robust_first_fit(knots), np.inf)
    if count <= _FEW_CHECKPOINTS and suspects.named().any():
        suspects = _likeliest_run(knots)
    for _ in range(_ROUNDS):
        if not suspects.named().any():
            break
        sound = ~suspects.misread
        before = suspects.named()
        model = fit(knots.only(sound).loosened(suspects.jump_m[sound][1:] ** 2))
        suspects = _find_suspects(knots, model, _FALSE_ALARM / count)
        if (suspects.named() == before).all():
            break
    return suspects
