"""Every bound holds, and each is tight where theory says so."""

import networkx as nx
import numpy as np
import pytest

from benchmarks import outsiders
from qpb_m2 import Model, solve
from qpb_m2._api.model import problem_of
from qpb_m2._core.deadline import NEVER
from qpb_m2._solvers.bounds.cycles import CycleRelaxation
from qpb_m2._solvers.bounds.spectral import spectral_bound
from qpb_m2._solvers.bounds.spins import SpinGraph
from tests import generate, oracles


def program_of(matrix):
    return problem_of(Model.from_qubo(matrix)).program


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
    assert bound == pytest.approx(-2.5 * (1 + np.cos(np.pi / 5)), rel=1e-3)


def test_a_host_with_cycles_agrees_with_enumeration(rng, cases, leave_out):
    leave_out("elimination", "search")
    for _ in cases(15):
        matrix = generate.hard_core(11, seed=rng.integers(10**6)) * rng.choice([1, 0.01])
        result = solve(Model.from_qubo(matrix), time_limit=rng.choice([None, 60]))
        assert (result.status, result.value) == ("optimal", pytest.approx(oracles.qubo_minimum(matrix)))


def test_a_torus_too_wide_for_elimination_is_proved(rng):
    model = Model.from_qubo(outsiders.max_cut(outsiders.torus(15, rng)))
    assert (solve(model, host=None).status, solve(model).status) == ("unknown", "optimal")
