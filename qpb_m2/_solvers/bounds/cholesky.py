"""Whether Cholesky's method runs to its end on a large sparse matrix, in steps that a deadline can part.

SciPy has no sparse Cholesky. Rounds of pivots that share no entry come first, and then dense blocks.
"""

import math
from collections.abc import Generator

import numpy as np
import scipy.sparse as sp
from scipy.linalg import LinAlgError, cholesky, solve_triangular

from qpb_m2._core import Deadline, Floats, Mask
from qpb_m2._reformulate.milp import memory_budget

BYTES_PER_CELL = 8
"""For the square of the dense part's size: its triangle, and as much again for the rounds' matrices."""

MAX_ENTRIES = 10_000_000
"""A round on more would take half a second, and could not be interrupted."""

BLOCK = 384
"""Rows that are factored at once: enough for BLAS to run at full speed."""

SECONDS_PER_ENTRY, SECONDS_PER_CUBE = 6e-8, 1e-11
"""About what a sparse round takes for each entry, and the dense part for the cube of its size."""


class Cholesky:
    """For a symmetric matrix with a zero diagonal, to which each attempt gives another."""

    def __init__(self, matrix: sp.csr_array, deadline: Deadline) -> None:
        self._matrix, self._deadline, self._rounds = matrix, deadline, list[Mask]()
        pattern = sp.csr_array(abs(matrix).sign() + sp.eye_array(size := matrix.shape[0]))
        rng = np.random.default_rng(0)
        while size > BLOCK and pattern.nnz < MAX_ENTRIES:
            deadline.check(pattern.nnz / 2)
            is_pivot = _independent(pattern, rng)
            left = size - int(is_pivot.sum())
            if not left or SECONDS_PER_CUBE * (size**3 - left**3) < SECONDS_PER_ENTRY * pattern.nnz:
                break
            rows = pattern[~is_pivot]
            sides = rows[:, is_pivot]
            pattern, size = rows[:, ~is_pivot] + sides @ sides.T, left
            pattern.data[:] = 1
            self._rounds.append(is_pivot)
        self.fits = (
            BYTES_PER_CELL * size**2 <= memory_budget() and deadline.remaining() > SECONDS_PER_CUBE * size**3
        )

    def exists(self, diagonal: Floats) -> Generator[None, None, bool]:
        """Yields between its steps, and returns whether every pivot was positive."""
        matrix = sp.csr_array(self._matrix + sp.diags_array(diagonal))
        for is_pivot in self._rounds:
            self._deadline.check(matrix.nnz / 2)
            if not ((pivots := matrix.diagonal()[is_pivot]) > 0).all():
                return False
            rows = matrix[~is_pivot]
            sides = rows[:, is_pivot]
            sides.data /= np.sqrt(pivots)[sides.indices]
            matrix = rows[:, ~is_pivot] - sides @ sides.T
            yield None
        return (yield from self._dense_part_exists(matrix))

    def _dense_part_exists(self, matrix: sp.csr_array) -> Generator[None, None, bool]:
        """Each strip of the factor runs from its diagonal block to the right."""
        strips: list[Floats] = []
        for top in range(0, size := matrix.shape[0], BLOCK):
            strip, height = matrix[top : top + BLOCK, top:].toarray(), min(BLOCK, size - top)
            for done in strips:
                self._deadline.check()
                strip -= done[:, top - size :][:, :height].T @ done[:, top - size :]
                yield None
            try:
                corner = cholesky(strip[:, :height])
            except (LinAlgError, ValueError):  # the second is for an overflow
                return False
            strips.append(solve_triangular(corner, strip, trans="T", check_finite=False))
        return True


def _independent(pattern: sp.csr_array, rng: np.random.Generator) -> Mask:
    """Rows of few entries, no two of which share one. The pattern has its diagonal."""
    degree = np.diff(pattern.indptr)
    rank = np.where(
        degree <= np.quantile(degree, 0.5), degree + rng.permutation(len(degree)) / len(degree), math.inf
    )
    is_chosen = np.zeros(len(degree), bool)
    for _ in range(2):
        is_chosen |= (rank < math.inf) & (
            rank == np.minimum.reduceat(rank[pattern.indices], pattern.indptr[:-1])
        )
        rank[pattern @ is_chosen > 0] = math.inf
    return is_chosen
