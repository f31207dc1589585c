"""The linear relaxation of a sparse QUBO as a cut, tightened by the odd cycles of cycles.hpp."""

import math
from collections.abc import Generator
from typing import Any

import numpy as np
import scipy.sparse as sp

from qpb_m2._core import Deadline, Floats, Mask, SignedRows
from qpb_m2._core.program import Program
from qpb_m2._reformulate.milp import ProductRows
from qpb_m2._reformulate.presolve import SUM_ERROR
from qpb_m2._solvers.bounds import kernel
from qpb_m2._solvers.bounds.spins import SpinGraph
from qpb_m2._solvers.drivers import LpRound
from qpb_m2._solvers.workers import Session

OPTIONS = {"output_flag": False, "presolve": "off", "simplex_dual_edge_weight_strategy": 1, "threads": 1}
"""Each LP starts from the last one's basis, and Devex weights cost less to set up than exact ones."""

SLACK = 0.05
"""A row that is this far from binding is dropped again, which keeps the LP small."""


class CycleRelaxation:
    """Minimises over y, which is 1 on an edge whose spins differ."""

    def __init__(self, qubo: Program) -> None:
        self._graph = graph = SpinGraph.of(qubo)
        self._ends = graph.first.astype(np.int32), graph.second.astype(np.int32)
        self._couplings, edges = qubo.couplings, len(graph.weight)
        self._scale = math.ldexp(1.0, math.frexp(np.abs(graph.weight).mean())[1])
        self._cost = -2 * graph.weight / self._scale
        self._rows, self._cut = sp.csr_array((0, edges)), (self._cost < 0).astype(float)
        self._duals = np.empty(0)

    def bounds(self, deadline: Deadline) -> Generator[float | None, None, None]:
        """The bound of each round, and None now and then in between. It ends when no cycle is violated."""
        rng, edges = np.random.default_rng(0), len(self._cost)
        calls: list[tuple[Any, ...]] = [
            ("addVars", edges, np.zeros(edges), np.ones(edges)),
            ("changeColsCost", edges, np.arange(edges, dtype=np.int32), self._cost),
        ]
        with Session("highs", deadline) as session:
            while count := (added := self._violated(rng, deadline)).shape[0]:
                entries = added.nnz, added.indptr.astype(np.int32), added.indices, added.data
                calls.append(("addRows", count, np.full(count, -np.inf), _limits(added), *entries))
                self._rows = sp.vstack([self._rows, added], format="csr")
                for reading in session.run(LpRound(calls, OPTIONS)):
                    if not reading.termination:
                        yield None
                if reading.x is None or reading.duals is None:
                    return
                self._cut, self._duals = reading.x, np.maximum(-reading.duals, 0)
                yield self._bound()
                is_slack = _limits(self._rows) - self._rows @ self._cut > SLACK
                calls = [("deleteRows", int(is_slack.sum()), np.flatnonzero(is_slack).astype(np.int32))]
                self._rows, self._duals = self._rows[~is_slack], self._duals[~is_slack]

    def _violated(self, rng: np.random.Generator, deadline: Deadline) -> sp.csr_array:
        """Rows with +1 on an odd set F of a cycle's edges and -1 on the rest, which are at most |F| - 1."""
        size = self._graph.size
        roots = rng.permutation(size).astype(np.int32)
        found = SignedRows(*kernel.violated_cycles(size, *self._ends, self._cut, roots, size, deadline))
        rows = -found.matrix(len(self._cost))
        return rows[self._are_odd_cycles(rows)]

    def _are_odd_cycles(self, rows: sp.csr_array) -> Mask:
        """A proof rests on each row, so it is checked: an even degree at every node, and an odd set F."""
        edges, shape = np.arange(len(self._cost)), (len(self._cost), self._graph.size)
        ends = sp.csr_array(
            (np.ones(2 * len(edges)), (np.tile(edges, 2), np.concatenate(self._ends))), shape=shape
        )
        visits = abs(rows) @ ends
        visits.data %= 2
        return (visits.sum(axis=1) == 0) & (_limits(rows) % 2 == 0)

    def _bound(self) -> float:
        """From the multipliers alone, so that it holds whatever the solver's tolerances are."""
        pull = self._duals @ self._rows
        terms = np.r_[np.minimum(self._cost + pull, 0), -self._duals * _limits(self._rows), -self._cost / 2]
        error = SUM_ERROR * (
            np.abs(terms).sum()
            + self._duals @ abs(self._rows).sum(axis=1)
            + abs(self._graph.constant) / self._scale
        )
        return float(self._graph.constant + self._scale * (terms.sum() - error))

    def tight_rows(self) -> ProductRows:
        """The rows that bind."""
        rows = self._rows[: len(self._duals)][self._duals > 0]
        (first, second), size, edges = self._ends, self._graph.size - 1, np.arange(len(self._cost))
        pairs = edges[: len(self._couplings.values)]
        # y is x[i] + x[j] - 2 x[i] x[j] on those, and x[i] on a field's edge.
        entries = np.r_[edges, pairs, pairs], np.r_[first, second[pairs], size + pairs]
        values = np.r_[np.ones(len(edges) + len(pairs)), np.full(len(pairs), -2.0)]
        as_products = sp.csr_array((values, entries), shape=(len(edges), size + len(pairs)))
        return ProductRows(self._couplings, rows @ as_products, _limits(rows))


def _limits(rows: sp.csr_array) -> Floats:
    return (rows.sum(axis=1) + np.diff(rows.indptr)) / 2 - 1
