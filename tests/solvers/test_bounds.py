"""Every bound holds, and each is tight where theory says so."""

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp

from benchmarks import outsiders
from qpb_m2 import Model, solve
from qpb_m2._api.model import problem_of
from qpb_m2._core.deadline import NEVER
from qpb_m2._solvers.bounds.cholesky import Cholesky
from qpb_m2._solvers.bounds.cycles import CycleRelaxation
from qpb_m2._solvers.bounds.spectral import spectral_bounds
from qpb_m2._solvers.bounds.spins import SpinGraph
from tests import generate, oracles


def program_of(matrix):
    return problem_of(Model.from_qubo(matrix)).program


def spectral_bound(program, deadline):
    return max((bound for bound in spectral_bounds(program, deadline) if bound is not None), default=-np.inf)


@pytest.mark.parametrize("scale", [1e-200, 0.01, 1, 1e200])
def test_no_bound_exceeds_the_minimum_and_no_row_cuts_a_point_off(rng, cases, scale):
    for _ in cases(12):
        matrix = scale * generate.random_qubo(rng, 9, rng.uniform(0.3, 1))
        program, x = program_of(matrix), oracles.points(9)
        relaxation = CycleRelaxation(program)
        bounds = [bound for bound in relaxation.bounds(NEVER) if bound is not None]
        assert max(
            SpinGraph.of(program).bound(), spectral_bound(program, NEVER), *bounds
        ) <= oracles.exact_minimum(matrix)
        cuts = relaxation.tight_rows()
        products = x[:, program.couplings.rows()] * x[:, program.couplings.columns]
        assert (np.c_[x, products] @ cuts.matrix.T <= cuts.upper).all()


def test_cycles_are_exact_on_a_planar_cut(rng, cases):
    pattern = np.triu(nx.to_numpy_array(nx.icosahedral_graph()))
    for _ in cases(8):
        weights = pattern * rng.integers(1, 9, pattern.shape)
        matrix = 2 * weights - np.diag((weights + weights.T).sum(axis=1))
        *_, bound = CycleRelaxation(program_of(matrix)).bounds(NEVER)
        assert bound == pytest.approx(oracles.qubo_minimum(matrix))


def test_the_spectral_bound_of_a_5_ring_is_the_semidefinite_one():
    ring = np.roll(np.eye(5), 1, axis=1)
    bound = spectral_bound(program_of(2 * ring - 2 * np.eye(5)), NEVER)
    assert bound == pytest.approx(-2.5 * (1 + np.cos(np.pi / 5)), rel=3e-3)


@pytest.mark.parametrize("degree", [2.5, 6, 200])
def test_a_sparse_factor_exists_just_above_the_least_eigenvalue(rng, degree):
    def exists(diagonal):
        steps = cholesky.exists(diagonal)
        while True:
            try:
                next(steps)
            except StopIteration as end:
                return end.value

    half = sp.triu(outsiders.random_qubo(1300, degree, rng), 1)
    cholesky, diagonal = Cholesky(matrix := sp.csr_array(half + half.T), NEVER), rng.uniform(0, 200, 1300)
    least = np.linalg.eigvalsh(matrix.toarray() + np.diag(diagonal))[0]
    assert (exists(diagonal - least + 1e-6), exists(diagonal - least - 1e-6)) == (True, False)
    assert bool(cholesky._rounds) == (degree < 200)


def test_the_spectral_bound_of_a_large_odd_torus_is_the_semidefinite_one(rng):
    """On a graph whose edges are all alike, it follows from the least eigenvalue."""
    bound = spectral_bound(program_of(outsiders.max_cut(abs(outsiders.torus(61, rng)))), NEVER)
    assert 1 <= bound / (-(61**2) * (1 + np.cos(np.pi / 61))) < 1.01


def test_a_graph_too_large_to_branch_on_gets_the_spectral_bound(rng, leave_out):
    leave_out("cycles", "host")
    result = solve(
        Model.from_qubo(outsiders.max_cut(abs(sp.triu(outsiders.random_qubo(1500, 20, rng), 1).sign())))
    )
    assert 1.08 * result.value < result.bound < result.value


def test_a_host_with_cycles_agrees_with_enumeration(rng, cases, leave_out):
    leave_out("elimination", "search", "semidefinite form")
    for _ in cases(15):
        matrix = generate.hard_core(11, seed=rng.integers(10**6)) * rng.choice([1, 0.01])
        result = solve(Model.from_qubo(matrix), time_limit=rng.choice([None, 60]))
        assert (result.status, result.value) == ("optimal", pytest.approx(oracles.qubo_minimum(matrix)))


def test_a_torus_too_wide_for_elimination_is_proved(rng):
    model = Model.from_qubo(outsiders.max_cut(outsiders.torus(15, rng)))
    assert (solve(model, host=None).status, solve(model).status) == ("unknown", "optimal")
