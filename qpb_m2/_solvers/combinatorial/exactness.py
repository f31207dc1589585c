"""Shows that some optimum of a penalty model keeps to its soft lines, by moves that never cost anything.

A penalty is part of a `Choice`'s costs, like any other. So nothing here depends on the weight or the target
that recovery gave it, and a weak penalty only leaves a wider range of counts, or none that can be shown.
"""

from dataclasses import replace

import numpy as np

from qpb_m2._core import Floats, Mask
from qpb_m2._solvers.combinatorial.choice import Choice

MARGIN = 1 + 2.0**-30
"""On a sum of terms of one sign, which is rounded by far less."""


def with_exact_counts(
    choice: Choice, is_soft: list[Mask], is_needed: Mask, noise: Floats, roundoff: float
) -> tuple[Choice, float] | None:
    """The choice with its ranges narrowed, and how much better than all its points the optimum may be.

    By item: `is_soft` for its group and for any resource, whether a hard row needs it, and its `noise`.
    One operation on the costs may be off by `roundoff`.
    """
    if not np.any(is_soft):
        return choice, 0.0
    cheapest = [choice.range_within(line)[0] for line in choice.lines]
    in_soft, is_soft_group = np.any(is_soft, axis=0), np.bincount(choice.group, is_soft[0]) > 0
    if not (in_soft & is_needed).any():
        penalty = np.where(is_soft, cheapest, np.inf).min(axis=0)
        loss = _loss_of_removal(choice, penalty, is_soft_group, roundoff)
        is_stuck = loss > noise  # one in each line may stay, as a city that a bonus fixes
        if penalty.min() >= 0 and all(np.bincount(line, is_stuck).max() <= 1 for line in choice.lines):
            return _filled(choice, is_soft_group), MARGIN * float(loss[~is_stuck].sum())
    if _outweighs_any_repair(choice, cheapest, is_soft):
        return replace(choice, least=choice.most), 0.0
    return None


def _loss_of_removal(choice: Choice, penalty: Floats, is_soft_group: Mask, roundoff: float) -> Floats:
    """The most that dropping an item can cost, if no line has a greater excess than one of its own.

    At the excess e, that saves `most + e - 1` penalties, and a soft group has at most `most + e` partners
    for it. So if a unit of excess saves more than it loses, the worst case is e = 1.
    """
    rewards, is_penalised = choice.largest_by_group(-1), np.isfinite(penalty)
    saved = np.where(is_penalised, penalty, 0.0) * choice.most[choice.group]
    lost = MARGIN * (rewards @ (choice.most + is_soft_group))
    loss = lost - choice.linear - saved + 3 * roundoff * (np.abs(choice.linear) + saved)
    return np.where(penalty >= MARGIN * (rewards @ is_soft_group), loss.clip(min=0) * is_penalised, np.inf)


def _filled(choice: Choice, is_soft_group: Mask) -> Choice:
    """Raises each soft group's least count, for as long as taking one more item can only gain."""
    if choice.resource is not None and not choice.is_a_full_grid:
        return choice
    dearest = MARGIN * choice.range_within(choice.group)[1]
    gain = -choice.linear - MARGIN * (choice.largest_by_group(+1) @ choice.most)
    with np.errstate(all="ignore"):
        reached = np.where(gain > 0, np.ceil(gain / dearest), 0)
    least = np.minimum.reduceat(reached, np.cumsum(choice.widths) - choice.widths)
    least = np.minimum(least, np.minimum(choice.most, choice.widths)).astype(int)
    return replace(choice, least=np.where(is_soft_group, least, choice.least))


def _outweighs_any_repair(choice: Choice, cheapest: list[Floats], is_soft: list[Mask]) -> bool:
    """For an assignment whose weights differ, or whose pairs have rewards.

    Write each soft line's pairs as w (count - 1)**2, with the difference in the items' costs. Drop items from
    the fullest line, and then fill the empty groups. A drop from a line of r loses at most r rewards from
    each group, and that line has paid (2r - 3) w for it and for the gap that it leaves. An empty group has
    paid w.
    """
    if not choice.is_a_full_grid or not (is_soft[0] | (choice.least[choice.group] > 0)).all():
        return False
    is_square = choice.size == len(choice.widths) ** 2
    cost, weights = choice.linear.copy(), []
    for line, pairs, soft, is_pulled in zip(choice.lines, cheapest, is_soft, (True, is_square), strict=True):
        weight = np.full(line.max() + 1, np.inf)
        np.minimum.at(weight, line[soft], pairs[soft] / 2)
        if is_pulled and np.isinf(weight[line[soft]]).any():
            return False  # hard rows forbid its pairs, and hide its weight
        cost += np.where(np.isfinite(weight), weight, 0.0)[line] * is_pulled
        weights.append(weight.min())
    dropping = (2 * choice.largest_by_group(-1).sum(axis=1) - cost).max(initial=0)
    adding = (choice.largest_by_group(+1).sum(axis=1) + cost).max(initial=0)
    return min(weights) >= MARGIN * (dropping + adding) + (MARGIN - 1) * np.abs(choice.linear).max()
