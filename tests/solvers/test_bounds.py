"""Every bound holds, and each is tight where theory says so."""

import itertools

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp

from benchmarks import outsiders
from benchmarks.quadratic import Quadratic
from qpb_m2 import Model, solve
from qpb_m2._api.model import problem_of
from qpb_m2._core.deadline import NEVER
from qpb_m2._reformulate.presolve import quick_bound, table_bound
from qpb_m2._solvers.bounds.cholesky import Cholesky
from qpb_m2._solvers.bounds.cycles import CycleRelaxation
from qpb_m2._solvers.bounds.spectral import spectral_bounds
from qpb_m2._solvers.bounds.spins import SpinGraph
from qpb_m2.integrations.dimod import from_dimod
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


@pytest.mark.parametrize(
    "settings", [{"host": None}, {"time_limit": 0}, {"presolve": False, "time_limit": 0}]
)
def test_the_bound_of_tables_is_at_once_the_sum_of_their_least_costs(rng, settings):
    """Some tables lack an entry, which costs 0, and some are given both ways round."""
    unary = {u: rng.integers(-9, 30, rng.integers(3, 9)) for u in range(40)}
    pairs = [pair[:: rng.choice([1, -1])] for pair in itertools.combinations(unary, 2)]
    binary = {
        (u, v): rng.integers(rng.choice([-5, 0, 3]), 30, (len(unary[u]), len(unary[v]))) for u, v in pairs
    }
    result = solve(Model.from_tables(unary, binary, offset=7), **settings)
    assert result.bound == 7 + sum(costs.min() for costs in (*unary.values(), *binary.values()))


def test_the_bound_of_tables_holds_beside_other_columns(rng, cases):
    points = oracles.points(12)
    for _ in cases(20):
        groups = (np.arange(3)[:, None] == rng.permutation(12) % rng.choice([3, 4])) * 1.0
        matrix = np.triu(rng.normal(rng.choice([0, 3]), size=(12, 12)) * (rng.random((12, 12)) < 0.95))
        model = Quadratic.of(matrix, *((row, 1, 1) for row in groups))
        least = ((points @ matrix) * points).sum(axis=1)[(points @ groups.T == 1).all(axis=1)].min()
        program = problem_of(from_dimod(model.cqm())).program
        assert quick_bound(program) < table_bound(program) <= least
