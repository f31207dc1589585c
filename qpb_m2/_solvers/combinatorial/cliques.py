"""The arrays of cliques.hpp."""

import numpy as np

from qpb_m2._core import Indices, Mask
from qpb_m2._solvers.combinatorial import kernel
from qpb_m2._solvers.combinatorial.choice import Choice
from qpb_m2._solvers.combinatorial.dive import Dive, Grid


class Cliques(Dive):
    kernel = staticmethod(kernel.cliques)

    def __init__(self, choice: Choice, span: float) -> None:
        self.grid = Grid.of(span)
        conflicts = np.zeros((choice.size,) * 2, bool)
        conflicts[choice.first, choice.pairs.indices] = True
        self.items = _most_conflicts_last(conflicts)
        padded = np.pad(conflicts[self.items][:, self.items], ((0, 0), (0, -choice.size % 64)))
        self.conflicts = np.ascontiguousarray(np.packbits(padded, axis=1, bitorder="little")).view("<u8")
        self.weight = -self.grid.whole(choice.linear[self.items])
        self.floor = -int(self.weight.sum())


def _most_conflicts_last(conflicts: Mask) -> Indices:
    """Each item has the most conflicts among those up to it, and so the fewest candidates beside it."""
    degrees, order = conflicts.sum(axis=1), []
    for _ in range(len(degrees)):
        order.append(item := int(degrees.argmax()))
        degrees -= conflicts[item]
        degrees[item] = -1
    return np.array(order[::-1])
