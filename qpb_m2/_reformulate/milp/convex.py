"""Finds the convex parts of a quadratic objective, and writes them as sums of squares.

A solver bounds each square by its own tangents, which is far tighter than tangents to the whole sum.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from qpb_m2._core import Floats, Indices
from qpb_m2._core.program import Couplings, Program

MAX_FACTORED = 1000
"""Columns of one connected part. Its factor is dense, and takes about 20 ms at this size."""

NOISE, RESIDUAL, FAINT_ENTRY = 1e-13, 1e-11, 1e-7
"""Beside a diagonal of ones: what counts as 0 in a factor; by how much its product may miss, which is far
less than a solver is trusted to; and an entry that a solver might lose."""


def with_copies_merged(program: Program) -> Program:
    """The products use one column of each set that rows hold equal. dimod's users write x * x as x * copy."""
    constraints, rows = program.constraints, program.constraints.rows
    is_pair = (
        (rows.lengths() == 2) & constraints.is_linear & (constraints.lower == 0) & (constraints.upper == 0)
    )
    entry = rows.starts[:-1][is_pair & (rows.reduce(np.add, rows.values, 0.0) == 0)]
    if not len(entry):
        return program
    shape = program.size, program.size
    group = _components(
        sp.coo_array((np.ones(len(entry)), (rows.columns[entry], rows.columns[entry + 1])), shape)
    )
    leader = np.unique(group, return_index=True)[1][group]
    first, second = leader[program.couplings.rows()], leader[program.couplings.columns]
    merged = sp.csr_array(
        (program.couplings.values, (np.minimum(first, second), np.maximum(first, second))), shape
    )
    products = constraints.products
    products = products._replace(first=leader[products.first], second=leader[products.second])
    return replace(program, constraints=replace(constraints, products=products)).with_quadratic(
        Couplings.split(sp.triu(merged, 1, format="csr"))[0],
        np.bincount(leader, program.diagonal, program.size) + merged.diagonal(),
    )


def with_convex_squares(program: Program) -> Program:
    """Only for parts with a column that is not 0/1, since solvers have better ways with the others."""
    squares, is_factored = program.squares, np.zeros(program.size, bool)
    for columns, factor in _factors(program):
        if factor is not None and np.abs(factor[factor != 0]).min() >= FAINT_ENTRY:
            rows = sp.csr_array(factor * np.sqrt(program.diagonal[columns]))
            rows = sp.csr_array((rows.data, columns[rows.indices], rows.indptr), (len(factor), program.size))
            squares = squares.extended(rows, np.zeros(len(factor)), np.ones(len(factor)))
            is_factored[columns] = True
    if not is_factored.any():
        return program
    left = sp.diags_array(1.0 * ~is_factored) @ program.couplings.matrix()
    left.eliminate_zeros()
    couplings = Couplings.split(left)[0]
    return replace(program, couplings=couplings, diagonal=program.diagonal * ~is_factored, squares=squares)


def has_convex_objective(program: Program) -> bool:
    """False if that could not be shown."""
    if (program.diagonal < 0).any() or (program.squares.weight < 0).any():
        return False
    is_dominant = 2 * program.diagonal >= program.couplings.mass()
    return all(
        factor is not None or is_dominant[columns].all() for columns, factor in _factors(program, True)
    )


def _factors(program: Program, of_all: bool = False) -> Iterator[tuple[Indices, Floats | None]]:
    """Each connected part's columns, and R with R'R its matrix scaled to a diagonal of ones; or None."""
    if not len(program.couplings.values):
        return
    from scipy.linalg.lapack import dpstrf

    triangle = program.couplings.matrix()
    part = _components(triangle)
    order, sizes = np.argsort(part, kind="stable"), np.bincount(part)
    is_wanted = (sizes > 1) & (of_all | (np.bincount(part, ~program.binary) > 0))
    for end, size in zip(np.cumsum(sizes)[is_wanted].tolist(), sizes[is_wanted].tolist(), strict=True):
        columns = order[end - size : end]
        if size > MAX_FACTORED or (program.diagonal[columns] <= 0).any():
            yield columns, None
            continue
        root, half = np.sqrt(program.diagonal[columns]), triangle[columns][:, columns].toarray()
        matrix = (half + half.T) / (2 * np.outer(root, root)) + np.eye(size)
        upper, pivots, rank, _ = dpstrf(matrix, tol=NOISE)
        factor = np.triu(upper)[:rank, np.argsort(pivots)]
        factor[np.abs(factor) < NOISE] = 0
        yield columns, factor if np.abs(factor.T @ factor - matrix).max() <= RESIDUAL else None


def _components(graph: sp.sparray) -> Indices:
    from scipy.sparse.csgraph import connected_components

    return np.asarray(connected_components(graph, directed=False)[1])
