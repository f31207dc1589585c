"""Finds a minimal set of variables whose sub-model is out of the class.

Every sub-model of a member is a member. So the last variable of the shortest failing prefix is needed,
and the search goes on among those before it. Putting the neighbours of the needed variables first keeps
the later prefixes short.
"""

from bisect import bisect_left

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import breadth_first_order

from qpb_m2._core import Indices
from qpb_m2._core.program import Couplings
from qpb_m2._network import Refusal, recognise

SHORT = 32
"""So few candidates are not worth reordering."""

SPARSE = 8
"""With at most this many couplings for each column, it is cheap to search the whole model breadth first."""


class _Variables:
    def __init__(self, couplings: Couplings, starts: Indices | None) -> None:
        self.couplings, self.starts = couplings, starts

    def among(self, variables: Indices) -> tuple[Couplings, Indices | None]:
        """The sub-model of some variables in ascending order."""
        if self.starts is None:
            return self.couplings.take(variables), None
        widths = self.starts[variables + 1] - self.starts[variables]
        starts = np.r_[0, np.cumsum(widths)]
        return self.couplings.take(
            np.arange(starts[-1]) + np.repeat(self.starts[variables] - starts[:-1], widths)
        ), starts

    def fail(self, needed: list[int], others: Indices) -> bool:
        return isinstance(
            recognise(*self.among(np.sort(np.concatenate([np.array(needed, int), others])))), Refusal
        )

    def nearest_first(self, needed: list[int], candidates: Indices) -> Indices:
        """The candidates that are connected to the needed variables, in breadth-first order."""
        variables = np.sort(np.r_[needed, candidates])
        couplings, starts = self.among(variables)
        graph = couplings.matrix()
        if starts is not None:
            owners = sp.csr_array((np.ones(starts[-1]), np.arange(starts[-1]), starts))
            graph = owners @ abs(graph) @ owners.T
        order = variables[breadth_first_order(graph, np.searchsorted(variables, needed[-1]), False, False)]
        return order[~np.isin(order, needed)]


def find_witness(couplings: Couplings, starts: Indices | None) -> list[int]:
    """The model, given as to `recognise`, must be out of the class."""
    model = _Variables(couplings, starts)
    candidates: Indices = np.arange(couplings.size if starts is None else len(starts) - 1)
    if len(couplings.values) <= SPARSE * couplings.size:
        # The first failing prefix of a sparse model is barely connected, so its witnesses are long cycles.
        centre = _shortest_failing_prefix(model, [], candidates) - 1
        candidates = np.r_[centre, model.nearest_first([centre], np.delete(candidates, centre))]
    needed: list[int] = []
    shrank = True
    while len(candidates):
        if not shrank and not model.fail(needed, candidates[:-1]):  # a large witness needs nearly all of them
            length = len(candidates)
        else:
            length = _shortest_failing_prefix(model, needed, candidates)
        if length == 0:
            break
        needed.append(int(candidates[length - 1]))
        shrank, candidates = length < len(candidates) or len(needed) == 1, candidates[: length - 1]
        if shrank and len(candidates) > SHORT:
            candidates = model.nearest_first(needed, candidates)
    return sorted(needed)


def _shortest_failing_prefix(model: _Variables, needed: list[int], candidates: Indices) -> int:
    passing, length = -1, 2
    while length < len(candidates) and not model.fail(needed, candidates[:length]):
        passing, length = length, 4 * length
    failing = min(length, len(candidates))
    return bisect_left(range(failing), True, passing + 1, key=lambda k: model.fail(needed, candidates[:k]))
