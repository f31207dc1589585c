import numpy as np
import pytest
import scipy.sparse as sp

from benchmarks.families import instance
from qpb_m2 import Model
from qpb_m2._api.model import problem_of
from qpb_m2._core.deadline import NEVER
from qpb_m2._network.decomposition.cuts import decompose
from qpb_m2._network.decomposition.tables import BadTable, decompose_tables
from tests import generate


def couplings_of(matrix):
    return problem_of(Model.from_qubo(matrix)).program.couplings


def canonical(rows, weights):
    """The weight of each signed set of two or more columns, up to negation."""
    merged = {}
    for row, weight in zip(rows, weights, strict=True):
        if np.count_nonzero(row) > 1:
            key = tuple(row * row[np.flatnonzero(row)[0]] + 0.0)
            merged[key] = merged.get(key, 0) + weight
    return merged


def found(matrix):
    cuts = decompose(couplings_of(matrix), NEVER)
    return canonical(cuts.rows.matrix(matrix.shape[0]).toarray(), cuts.weights), len(cuts.weights)


@pytest.mark.parametrize("triangle", ["upper", "lower"])
def test_planted_cuts_are_recovered_exactly(rng, cases, triangle):
    for _ in cases(200):
        size = int(rng.integers(2, 40))
        rows = generate.network_matrix(rng, size)
        weights = rng.integers(1, 6, len(rows)).astype(float)
        matrix = generate.from_cuts(rows, weights, np.zeros(size))
        cuts, count = found(sp.csr_array(matrix if triangle == "upper" else matrix.T))
        assert cuts == canonical(rows, weights)
        assert count == len(cuts)


@pytest.mark.parametrize("real", [False, True])
def test_long_paths_are_recovered(rng, cases, real):
    for seed in cases(3):
        planted = instance("deep", 700, seed)
        planted = planted.with_real_numbers(rng) if real else planted
        assert found(planted.qubo()[0])[0] == pytest.approx(
            canonical(planted.rows.toarray(), 2 * planted.weight)
        )


def test_any_decomposition_multiplies_back(rng, cases):
    for _ in cases(200):
        size = int(rng.integers(2, 12))
        matrix = generate.random_qubo(rng, size, rng.random())
        cuts = decompose(couplings_of(matrix), NEVER, spare=1000)
        assert (cuts.weights > 0).all()
        rebuilt = generate.from_cuts(cuts.rows.matrix(size).toarray(), cuts.weights, matrix.diagonal())
        assert (rebuilt == matrix).all()


def test_a_damaged_deep_model_multiplies_back(rng):
    matrix = instance("deep", 600).qubo()[0].toarray()
    matrix[rng.integers(0, 20, 5), rng.integers(20, 600, 5)] += 3
    cuts = decompose(couplings_of(matrix), NEVER, spare=10**6)
    rows = cuts.rows.matrix(600)
    assert (sp.triu(rows.T @ (rows * cuts.weights[:, None]), 1).toarray() == np.triu(matrix, 1)).all()


def test_a_dense_random_model_has_too_many_cuts(rng):
    assert decompose(couplings_of(generate.random_qubo(rng, 60, 1.0, 100)), NEVER) is None


def test_small_weights_survive_beside_a_large_penalty(rng, cases):
    for _ in cases(100):
        size = int(rng.integers(3, 12))
        rows = generate.network_matrix(rng, size)
        weights = rng.uniform(1, 2, len(rows)) * rng.choice([1e-2, 1e7], len(rows))
        cuts, _ = found(generate.from_cuts(rows, weights, np.zeros(size)))
        assert cuts == pytest.approx(canonical(rows, weights), rel=1e-4)


def test_table_cuts_match_every_table_up_to_rows_and_columns(rng, cases):
    def interaction(table):
        return table - table[:1] - table[:, :1] + table[0, 0]

    for _ in cases(100):
        widths = rng.integers(2, 7, rng.integers(2, 6)).tolist()
        unary, binary = generate.table_member(rng, widths)
        starts = np.cumsum([0, *widths])
        cuts = decompose_tables(problem_of(Model.from_tables(unary, binary)).program.couplings, starts, NEVER)
        rows = cuts.rows.toarray()
        products = rows.T @ (cuts.weights[:, None] * rows)
        assert (cuts.weights > 0).all()
        for (u, v), table in binary.items():
            rebuilt = products[starts[u] : starts[u + 1], starts[v] : starts[v + 1]]
            assert (interaction(rebuilt) == interaction(table)).all()


def test_a_table_with_overlapping_rectangles_is_refused():
    model = Model.from_tables([[0] * 3] * 2, {(0, 1): [[1, 1, 0], [0, 1, 1], [1, 0, 1]]})
    assert decompose_tables(problem_of(model).program.couplings, np.array([0, 3, 6]), NEVER) == BadTable(0, 1)
