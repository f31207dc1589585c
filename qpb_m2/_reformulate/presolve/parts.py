"""Takes a program apart."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from qpb_m2._core import Floats, Indices, Mask
from qpb_m2._core.program import Program


def with_fixed(program: Program, kept: Indices, x: Floats) -> Program:
    """A QUBO on the kept columns, with the others at their values in x, which is 0 on the kept ones."""
    offset, gradient = program.evaluate(x)
    return Program.qubo(offset, gradient[kept].sum(axis=1), program.couplings.take(kept))


def part_of(program: Program, kept: Mask, offset: float) -> Program:
    """The terms and constraints on some columns, which must share none with the other columns."""
    columns = np.flatnonzero(kept)
    if program.is_qubo:
        return Program.qubo(offset, program.linear[columns], program.couplings.take(columns))
    return Program(
        offset,
        program.linear[columns],
        program.diagonal[columns],
        program.couplings.take(columns),
        program.lower[columns],
        program.upper[columns],
        program.continuous[columns],
        program.squares.within(kept),
        program.constraints.within(kept, np.cumsum(kept) - 1),
    )


def components_of(program: Program) -> Indices:
    """The connected component of each column, through couplings, squares and constraints."""
    if program.is_qubo:
        return program.couplings.components()
    row, first, second, _ = program.constraints.products
    links = abs(program.constraints.rows.matrix(program.size))
    for end in (first, second):
        links += sp.csr_array((np.ones(len(row)), (row, end)), shape=links.shape)
    rows = sp.vstack([program.squares.rows.matrix(program.size), links])
    graph = sp.block_array([[program.couplings.matrix(), sp.csr_array(rows.T.shape)], [rows, None]])
    return np.unique(connected_components(graph, directed=False)[1][: program.size], return_inverse=True)[1]
