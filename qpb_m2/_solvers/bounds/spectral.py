"""The semidefinite bound of a QUBO that is too large to branch on. Linear relaxations come nowhere near it.

For any diagonal D, s'Ws = s'(W - D)s + trace(D), which is at least trace(D) if W - D has a Cholesky factor.
So the bound is valid however D was found. A good one comes from unit vectors in place of the spins.
"""

import math
from collections.abc import Generator, Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp

from qpb_m2._core import Deadline, Floats
from qpb_m2._core.program import ROUNDOFF, Program
from qpb_m2._solvers.bounds.cholesky import Cholesky
from qpb_m2._solvers.bounds.spins import SpinGraph

MAX_SIZE, MAX_COUPLINGS = 25_000, 2_500_000
"""Beyond either, the descent takes many seconds, and only a lattice's factor fits in memory."""

STEPS, DESCENT_SHARE = 200, 0.4
"""Of the descent, and of the time that it may take. The bound is then within 0.3% of where it would end."""

MOMENTUM, POWER_STEPS, MAX_RANK = 0.9, 12, 24
"""They only steer the descent, and any values give a valid bound."""

DENSE = 0.1
"""From this share of the pairs, a product with a dense matrix is the quicker."""

FIRST_SHIFT, SHIFT_GROWTH, SHIFTS = 0.003, 3, 7
"""D is lowered by this share of itself, and by ever more until the factor exists."""


def spectral_bounds(qubo: Program, deadline: Deadline) -> Iterator[float | None]:
    """None now and then, and at last the bound, if there is time and memory for it."""
    if qubo.size > MAX_SIZE or not 0 < len(qubo.couplings.values) <= MAX_COUPLINGS:
        return
    deadline.check(2 * len(qubo.couplings.values))
    graph = SpinGraph.of(qubo)
    scale = math.ldexp(1.0, math.frexp(np.abs(graph.weight).max())[1])
    half = sp.csr_array((graph.weight / scale / 2, (graph.first, graph.second)), shape=(graph.size,) * 2)
    weights = sp.csr_array(half + half.T)
    if not (cholesky := Cholesky(weights, deadline)).fits:
        return
    diagonal = yield from _descent(weights, deadline.share(DESCENT_SHARE))
    for shift in FIRST_SHIFT * SHIFT_GROWTH ** np.arange(SHIFTS):
        lowered = diagonal - shift * (np.abs(diagonal) + np.abs(diagonal).mean()) / 2
        if (yield from cholesky.exists(-lowered)):
            # A factor's rounding, as in semidefinite/check.hpp. The matrix has the trace -sum(lowered).
            error = 2 * (graph.size + 2) * ROUNDOFF * graph.size * np.abs(lowered).sum()
            bound = graph.constant + scale * (math.fsum(lowered) - error)
            yield float(bound - 4 * ROUNDOFF * abs(bound))
            return


def _descent(weights: sp.csr_array, deadline: Deadline) -> Generator[None, None, Floats]:
    """Gradient steps with momentum, each scaled by its spin's weights. Returns the diagonal."""
    size, single = weights.shape[0], weights.astype(np.float32)
    mass = np.sqrt((single * single).sum(axis=1))[:, None] + np.float32(2.0**-40)
    if single.nnz > DENSE * size**2:
        single = single.toarray()
    rng = np.random.default_rng(0)
    vectors = before = rng.standard_normal((size, min(MAX_RANK, math.isqrt(2 * size) + 1)), np.float32)
    inertia = 2 * _top_eigenvalue(single, mass, rng) * mass
    for _ in range(STEPS):
        ahead = vectors + MOMENTUM * (vectors - before)
        moved = inertia * ahead - single @ ahead
        before, vectors = vectors, moved / np.sqrt(np.einsum("ij,ij->i", moved, moved))[:, None]
        if not deadline.allows():
            break
        yield None
    return np.einsum("ij,ij->i", weights @ vectors, vectors)


def _top_eigenvalue(matrix: Any, mass: Any, rng: np.random.Generator) -> float:
    """Roughly, in magnitude. A longer step than its reciprocal would make the descent swing."""
    vector = rng.standard_normal(mass.shape, np.float32)
    for _ in range(POWER_STEPS):
        vector = matrix @ (vector / np.linalg.norm(vector)) / mass
    return float(np.linalg.norm(vector))
