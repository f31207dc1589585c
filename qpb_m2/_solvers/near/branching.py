"""Better points and bounds from flows alone: by raising the extras' prices, and by branching."""

import heapq
import math
from itertools import count
from typing import NamedTuple

import numpy as np

from qpb_m2._core import Floats
from qpb_m2._core.program import Box
from qpb_m2._solvers.near.relaxation import LagrangianRelaxation, Trial

MAX_RAISES = 8
"""Each doubles the prices of the extras that are still paid or broken."""

FLOWS_PER_NODE = 4
"""A child starts from its parent's multipliers, which need little change."""


def raise_prices(relaxation: LagrangianRelaxation, trial: Trial, steps: Floats) -> None:
    """Offers the relaxation points that avoid the extras, at a higher cost in the network."""
    extras, steps = relaxation.extras, steps.copy()
    for _ in range(MAX_RAISES):
        is_paid = (trial.slack > 0) & (trial.excess * trial.multipliers >= 0)
        steps = np.where(is_paid, np.maximum(2 * steps, np.abs(trial.multipliers) / 8), steps)
        raised = np.clip(
            trial.multipliers + is_paid * np.sign(trial.excess) * steps, extras.least, extras.most
        )
        if (raised == trial.multipliers).all():
            return
        trial = relaxation.trial(raised, relaxation.program.box, trial.state) or trial


class _Node(NamedTuple):
    box: Box
    parent: Trial | None
    multipliers: Floats


def branch(
    relaxation: LagrangianRelaxation, multipliers: Floats, steps: Floats, flows: int, enough: float
) -> float:
    """A checked bound, or minus infinity if the flows did not suffice to come within `enough` of a point.

    It dives from the most promising node, since a good point early on prunes the most.
    """
    order, least = count(), math.inf
    waiting: list[tuple[float, int, _Node]] = []
    node: _Node | None = _Node(relaxation.program.box, None, multipliers)
    while node or waiting:
        node = node or heapq.heappop(waiting)[2]
        if relaxation.flows > flows:
            return -math.inf
        (box, parent, given), node = node, None
        if relaxation.extras.is_impossible(box):
            continue
        start, given = parent and parent.state, relaxation.extras.useful(given, box)
        first = relaxation.trial(given, box, start)
        trials = relaxation.ascend(first, steps.copy(), box, FLOWS_PER_NODE, enough) if first else []
        best = max(trials, key=lambda trial: trial.bound, default=None)
        if (
            best
            and best.bound < relaxation.energy - enough
            and (halves := _halves(relaxation, best, trials, box))
        ):
            node = _Node(halves[0], best, best.multipliers)
            heapq.heappush(waiting, (best.bound, next(order), _Node(halves[1], best, best.multipliers)))
        else:
            given, start = (best.multipliers, best.state) if best else (given, start)
            least = min(least, relaxation.checked(given, box, start).value)
    return least


def _halves(
    relaxation: LagrangianRelaxation, best: Trial, trials: list[Trial], box: Box
) -> tuple[Box, Box] | None:
    """Splits on a column of the extra whose line is furthest off. The half that would mend it comes first."""
    forms = relaxation.extras.forms
    is_free = box.lower < box.upper
    slack = np.where(forms.touch(is_free), best.slack, 0)
    if slack.max(initial=0) <= 0:
        return None
    extra = int(slack.argmax())
    entries = slice(*forms.starts[extra : extra + 2])
    columns, values = forms.columns[entries], forms.values[entries]
    wants_less = values * best.excess[extra] > 0
    can_mend = np.where(
        wants_less, best.x[columns] > box.lower[columns], best.x[columns] < box.upper[columns]
    )
    varies = np.ptp([trial.x[columns] for trial in trials], axis=0) > 0
    chosen = np.lexsort((np.abs(values), can_mend, varies, is_free[columns]))[-1]
    column = int(columns[chosen])
    last = np.clip(best.x[column] - wants_less[chosen], box.lower[column], box.upper[column] - 1)
    below, above = box.narrowed(column, most=last), box.narrowed(column, least=last + 1)
    return (below, above) if wants_less[chosen] else (above, below)
