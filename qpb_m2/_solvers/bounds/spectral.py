"""The semidefinite bound of a dense QUBO, which linear relaxations come nowhere near.

For any diagonal D, s'Ws = s'(W - D)s + trace(D) >= n * (the least eigenvalue of W - D) + trace(D). So the
bound is valid however D was found. A good one comes from unit vectors in place of the spins.
"""

import math

import numpy as np

from qpb_m2._core import Deadline
from qpb_m2._core.program import ROUNDOFF, Program
from qpb_m2._solvers.bounds.spins import SpinGraph

MAX_SIZE = 1_000
"""The eigenvalue takes cubic time: about a tenth of a second at this size."""

STEPS = 150
"""Of the descent. The bound is then within about a percent of where it would end."""

MOMENTUM, POWER_STEPS, MAX_RANK = 0.85, 12, 24
"""They only steer the descent, and any values give a valid bound."""

SECONDS_PER_CELL = 4e-7
"""About what all of it takes. It is tried if a fifth of the time left would do."""

EIGENVALUE_ROUNDINGS = 64
"""LAPACK's error is a small multiple of the roundoff times the matrix's norm; this is taken for each row."""


def spectral_bound(qubo: Program, deadline: Deadline) -> float:
    if qubo.size > MAX_SIZE or deadline.remaining() < 5 * SECONDS_PER_CELL * qubo.size**2:
        return -math.inf
    graph = SpinGraph.of(qubo)
    size, scale = graph.size, math.ldexp(1.0, math.frexp(np.abs(graph.weight).max())[1])
    weights = np.zeros((size, size))
    weights[graph.first, graph.second] = graph.weight / scale / 2
    weights += weights.T

    vectors = (
        np.random.default_rng(0)
        .normal(size=(size, min(MAX_RANK, math.isqrt(2 * size) + 1)))
        .astype(np.float32)
    )
    single, before = weights.astype(np.float32), vectors
    inertia = 2 * _top_eigenvalue(single)
    for _ in range(STEPS):
        ahead = vectors + MOMENTUM * (vectors - before)
        moved = inertia * ahead - single @ ahead
        before, vectors = vectors, moved / np.linalg.norm(moved, axis=1, keepdims=True)

    diagonal = ((weights @ vectors) * vectors).sum(axis=1)
    shifted = weights - np.diag(diagonal)
    error = EIGENVALUE_ROUNDINGS * ROUNDOFF * size * np.abs(shifted).sum(axis=1).max()
    bound = graph.constant + scale * (size * (np.linalg.eigvalsh(shifted)[0] - error) + math.fsum(diagonal))
    return float(bound - 2 * ROUNDOFF * abs(bound)) if math.isfinite(bound) else -math.inf


def _top_eigenvalue(matrix: np.ndarray) -> float:
    """Roughly, in magnitude. A longer step than its reciprocal would make the descent swing."""
    vector = np.random.default_rng(1).normal(size=len(matrix)).astype(matrix.dtype)
    for _ in range(POWER_STEPS):
        vector = matrix @ (vector / np.linalg.norm(vector))
    return float(np.linalg.norm(vector))
