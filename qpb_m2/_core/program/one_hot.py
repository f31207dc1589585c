"""Groups of 0/1 columns of which exactly one is 1: the finite-domain variables of a program."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from qpb_m2._core import Floats, Indices, Mask
from qpb_m2._core.program.couplings import Couplings
from qpb_m2._core.program.program import Program


def is_one_hot(program: Program) -> Mask:
    """The constraints that say exactly one of some free 0/1 columns is 1."""
    constraints, rows = program.constraints, program.constraints.rows
    free = (program.lower == 0) & (program.upper == 1) & ~program.continuous
    direction = rows.reduce(np.add, np.sign(rows.values) * free[rows.columns], 0.0)
    lower, upper = constraints.levels
    pinned = (lower == np.sign(direction)) & (upper == lower) & (direction != 0)
    return pinned & (np.abs(direction) == rows.lengths()) & rows.units()[1] & constraints.is_linear


@dataclass(frozen=True, eq=False)
class OneHots:
    """Some one-hot constraints that share no column."""

    rows: Indices
    anchor: Indices  # by column: the first column of its group, or itself if it is in none
    grouped: Mask

    @classmethod
    def of(cls, program: Program, rows: Indices) -> "OneHots":
        """Raises ValueError unless the rows are one-hot and disjoint."""
        chosen = program.constraints.rows.matrix(program.size)[rows]
        uses = np.bincount(chosen.indices, minlength=program.size)
        if not is_one_hot(program)[rows].all() or (uses > 1).any():
            raise ValueError("the constraints are not disjoint one-hot rows")
        anchor = np.arange(program.size, dtype=np.int32)
        anchor[chosen.indices] = np.repeat(chosen.indices[chosen.indptr[:-1]], np.diff(chosen.indptr))
        return cls(rows, anchor, uses > 0)

    @classmethod
    def find(cls, program: Program) -> "OneHots":
        """Takes each one-hot constraint that shares no column with an earlier one."""
        rows, used, taken = program.constraints.rows, np.zeros(program.size, bool), []
        for row in np.flatnonzero(is_one_hot(program)).tolist():
            columns = rows.columns[rows.starts[row] : rows.starts[row + 1]]
            if not used[columns].any():
                used[columns] = True
                taken.append(row)
        return cls.of(program, np.array(taken, int))

    def substitution(self) -> sp.csr_array:
        """P with x = P x + e, where e is 1 at the anchors: each is 1 less the rest of its group."""
        size = len(self.anchor)
        columns = np.flatnonzero(self.grouped)
        moved = sp.csr_array((np.ones(len(columns)), (self.anchor[columns], columns)), shape=(size, size))
        return sp.csr_array(sp.eye_array(size) - moved)

    def anchored(self, program: Program) -> Program:
        """The same function on feasible points, with no couplings at the anchors or within a group.

        A table's row and column costs all move to the linear terms, so the couplings no longer depend
        on how the function was written.
        """
        entries = program.couplings.matrix().tocoo()
        apart = self.anchor[entries.row] != self.anchor[entries.col]
        between = sp.csr_array(
            (entries.data[apart], (entries.row[apart], entries.col[apart])), shape=entries.shape
        )
        at_anchors = (self.grouped & (self.anchor == np.arange(program.size))).astype(float)
        products = Program.qubo(0.0, np.zeros(program.size), Couplings.split(between)[0])
        constant, gradient = products.evaluate(at_anchors)
        substitution = self.substitution()
        couplings, _ = Couplings.split(substitution.T @ between @ substitution, program.couplings.precision)
        linear = program.linear + gradient.sum(axis=1) @ substitution
        return replace(program, offset=program.offset + constant, linear=linear, couplings=couplings)

    def anchored_mass(self, program: Program) -> Floats:
        """`Program.mass` after anchoring, counting the terms that cancel."""
        spread, triangle = abs(self.substitution()), abs(program.couplings.matrix())
        uses = spread.sum(axis=1) + 1
        mass = program.mass()
        return mass + (triangle @ uses + uses @ triangle) @ spread
