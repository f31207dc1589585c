"""The residual graph of an optimal flow. residual.hpp says what its cycles mean."""

from typing import NamedTuple

import numpy as np

from qpb_m2._core import Deadline, Floats, Indices
from qpb_m2._network.cycles import kernel
from qpb_m2._network.laminarization.tree import Tree

MAX_SOURCES = 1024
"""Beyond this many columns, two searches from each cost more than they fix."""


class Residual(NamedTuple):
    """The arc of node v leads to its parent, and the columns' arcs follow."""

    nodes: int
    tail: Indices
    head: Indices
    cost: Floats  # of a step forwards and of one backwards, for each arc

    @classmethod
    def of(cls, tree: Tree, steps: Floats) -> "Residual":
        own = np.arange(len(tree.parent), dtype=np.int32)
        parent = np.where(tree.parent < 0, own, tree.parent)
        return cls(len(own), np.concatenate([own, tree.tail]), np.concatenate([parent, tree.head]), steps)

    def detours(self, through: Indices, limit: float, deadline: Deadline) -> Floats:
        """By column: no cycle through both it and one of some columns costs less, up to the limit."""
        if len(through) > MAX_SOURCES:
            return np.minimum(self.cost[0::2], self.cost[1::2])[self.nodes :]
        return kernel.detours(self, (through + self.nodes).astype(np.int32), limit, deadline)[self.nodes :]

    def cheapest_change(self, columns: int, deadline: Deadline) -> tuple[Indices, Floats] | None:
        """The columns and steps of the cheapest cycle through one of the first columns, if there is any."""
        moves = kernel.cheapest_cycle(
            self, np.arange(self.nodes, self.nodes + columns, dtype=np.int32), deadline
        )
        moves = moves[moves >= 2 * self.nodes]
        return ((moves >> 1) - self.nodes, 1.0 - 2 * (moves & 1)) if len(moves) else None
