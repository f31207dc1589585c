"""The arrays of assignment.hpp."""

import numpy as np

from qpb_m2._solvers.combinatorial import kernel
from qpb_m2._solvers.combinatorial.choice import Choice
from qpb_m2._solvers.combinatorial.dive import Dive, Grid, TooLarge

MAX_CELLS = 4_200
"""An assignment of 64, whose pairs take 140 MB."""


class Assignment(Dive):
    """A group that may stay empty has one more cell, with a resource of its own, which costs nothing."""

    kernel = staticmethod(kernel.assignment)

    def __init__(self, choice: Choice, span: float) -> None:
        assert choice.resource is not None
        (optional,) = np.nonzero(choice.least == 0)
        if choice.size + len(optional) > MAX_CELLS:
            raise TooLarge
        order = np.argsort(group := np.r_[choice.group, optional], kind="stable")
        resource = np.r_[choice.resource, choice.resource.max() + 1 + np.arange(len(optional))]
        self.group, self.resource = group[order].astype(np.int32), resource[order].astype(np.int32)
        self.items = np.where(order < choice.size, order, -1)
        groups, resources = len(choice.widths), int(resource.max()) + 1
        self.cell_at = np.full((groups, resources), -1, np.int32)
        self.cell_at[self.group, self.resource] = np.arange(len(order))
        self.grid = Grid.of(span, headroom=resources)
        self.most = self.grid.largest
        self.stack_bytes = 8.0 * (groups + resources) * len(order) * groups * resources / 2

        cell, starts = np.flatnonzero(self.items >= 0), np.searchsorted(self.group, np.arange(groups))
        unary, pairs = np.zeros(len(order), np.int64), np.zeros((len(order),) * 2, np.int64)
        unary[cell] = self.grid.whole(choice.linear)
        pairs[cell[choice.first], cell[choice.pairs.indices]] = self.grid.whole(choice.pairs.data)
        pairs[self.resource[:, None] == self.resource] = self.most // 2
        by_group = np.minimum.reduceat(unary, starts)
        by_two_groups = np.minimum.reduceat(np.minimum.reduceat(pairs, starts, axis=1), starts)
        pairs -= by_two_groups[self.group][:, self.group]
        self.unary, self.pairs = (unary - by_group[self.group]).view(np.uint64), pairs.view(np.uint64)
        self.constant = sum(by_group.tolist()) + sum(by_two_groups[np.triu_indices(groups, 1)].tolist())
