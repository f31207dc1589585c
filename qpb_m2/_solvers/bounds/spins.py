"""A QUBO as a sum of weight * s[i] * s[j] over spins, where a further spin, the last, carries the fields."""

from typing import NamedTuple

import numpy as np

from qpb_m2._core import Floats, Indices
from qpb_m2._core.program import ROUNDOFF, Program
from qpb_m2._reformulate.presolve import SUM_ERROR


class SpinGraph(NamedTuple):
    """A spin is 1 - 2x, and the last is 1. The edges are the couplings in order, and then the fields."""

    size: int
    first: Indices
    second: Indices
    weight: Floats
    constant: float  # less the rounding of all of this

    @classmethod
    def of(cls, qubo: Program) -> "SpinGraph":
        middle, gradient = qubo.evaluate(np.full(qubo.size, 0.5))
        field, couplings = gradient.sum(axis=1) / -2, qubo.couplings
        tied = np.flatnonzero(field)
        rounding = 2 * ROUNDOFF * (abs(middle) + np.abs(field).sum())
        ends = np.r_[couplings.rows(), tied], np.r_[couplings.columns, np.full(len(tied), qubo.size)]
        return cls(qubo.size + 1, *ends, np.r_[couplings.values / 4, field[tied]], middle - rounding)

    def bound(self) -> float:
        """With every edge as it would like to be."""
        total = float(np.abs(self.weight).sum())
        return self.constant - total - SUM_ERROR * (total + abs(self.constant))
