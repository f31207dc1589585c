"""Better points and bounds from flows alone: by raising the extras' prices, and by branching."""

import math
import sys
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from qpb_m2._core import Deadline, Floats
from qpb_m2._core.program import Box
from qpb_m2._solvers.near.relaxation import LagrangianRelaxation, Trial
from qpb_m2._solvers.tree import Goal, Node, Point, Tree, Visit, explore

MAX_RAISES = 8
"""Each doubles the prices of the extras that are still paid or broken."""

FLOWS_PER_NODE = 4
"""A child starts from its parent's multipliers, which need little change."""

FLOWS_PER_DIVE = 32
"""About enough to reach a leaf. A good point early on prunes the most."""

NO_POINT = Point(Fraction(sys.float_info.max), np.empty(0))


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


class _Branch(NamedTuple):
    """The data of a node."""

    box: Box
    parent: Trial | None
    multipliers: Floats

    @property
    def nbytes(self) -> int:
        return 4 * self.box.lower.nbytes  # with its parent's flow


class _ByFlows(NamedTuple):
    """A bound for a tree on one thread. Work is counted in flows, and the relaxation keeps the best point.

    Only the leaves' flows are checked, so an open node has an estimate and no bound.
    """

    relaxation: LagrangianRelaxation
    multipliers: Floats
    steps: Floats
    enough: float

    def root(self) -> Node:
        return Node(-math.inf, -math.inf, _Branch(self.relaxation.program.box, None, self.multipliers))

    def visit(self, node: Node, goal: Goal, deadline: Deadline) -> Visit:
        relaxation, enough, (box, parent, given) = self.relaxation, self.enough, node.data
        if relaxation.extras.is_impossible(box):
            return Visit([], None, 1)
        start, given = parent and parent.state, relaxation.extras.useful(given, box)
        first = relaxation.trial(given, box, start)
        trials = relaxation.ascend(first, self.steps.copy(), box, FLOWS_PER_NODE, enough) if first else []
        if best := max(trials, key=lambda trial: trial.bound, default=None):
            given, start = best.multipliers, best.state
            if best.bound < relaxation.energy - enough and (halves := _halves(relaxation, best, trials, box)):
                nodes = [Node(-math.inf, best.bound, _Branch(half, best, given)) for half in reversed(halves)]
                return Visit(nodes, None, len(trials))
        return Visit([], None, 1 + len(trials), left_out=relaxation.checked(given, box, start).value)


def branch(
    relaxation: LagrangianRelaxation, multipliers: Floats, steps: Floats, flows: int, enough: float
) -> Fraction | float:
    """A checked bound, or minus infinity if the flows did not suffice to come within `enough` of a point."""
    tree = Tree(_ByFlows(relaxation, multipliers, steps, enough), NO_POINT, 0.0)
    while not tree.is_closed:
        if (left := flows - relaxation.flows) < 0:
            return -math.inf
        node = tree.take()
        tree.finish(node, explore(tree.bounding, node, tree.goal, min(left, FLOWS_PER_DIVE)))
    return tree.bound() if tree.bound() < NO_POINT.value else math.inf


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
