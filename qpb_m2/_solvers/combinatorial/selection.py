"""The arrays of selection.hpp."""

import itertools
import math

import numpy as np

from qpb_m2._solvers.combinatorial import kernel
from qpb_m2._solvers.combinatorial.choice import Choice
from qpb_m2._solvers.combinatorial.dive import LARGEST, Dive, Grid, TooLarge

MAX_ITEMS = 4_200
"""Their pairs take 140 MB."""

MAX_CASES = 256
"""Of the groups' counts. Each is a subtree of its own."""


class Selection(Dive):
    kernel = staticmethod(kernel.selection)

    def __init__(self, choice: Choice, span: float) -> None:
        counts = [range(least, most + 1) for least, most in zip(choice.least, choice.most, strict=True)]
        if choice.size > MAX_ITEMS or math.prod(map(len, counts)) > MAX_CASES:
            raise TooLarge
        self.cases = np.array(list(itertools.product(*counts)), np.int32)
        terms = int(choice.most.sum() + 1) ** 2
        dearest = max(np.abs(costs).max(initial=0) for costs in (choice.linear, choice.pairs.data))
        self.grid = Grid.of(span, headroom=terms if dearest >= span else 1 + int(terms * (dearest / span)))
        self.group, self.items = choice.group.astype(np.int32), np.arange(choice.size)
        self.linear, self.pairs = self.grid.whole(choice.linear), self.grid.whole(choice.pairs.toarray())
        self.floor, self.largest_message = -self.grid.largest, LARGEST // (2 * terms)
