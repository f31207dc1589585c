import numpy as np
import pytest
import scipy.sparse as sp

from benchmarks.families import instance
from benchmarks.networks import SHAPES
from qpb_m2 import Model, ModelError, prepare, solve, verify
from qpb_m2.integrations.dimod import from_dimod
from tests import generate, oracles


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("sense", ["min", "max"])
def test_each_solve_agrees_with_enumeration_and_verifies(rng, cases, real, sense):
    sign = 1 if sense == "min" else -1
    for _ in cases(30):
        matrix = generate.member(rng, 9, real)
        prepared = prepare(Model.from_qubo(sign * matrix, sense=sense))
        for scale in (1, 0, 0.1, 1e6, 1):
            added = scale * rng.integers(-5, 6, 9)
            result = prepared.solve(sign * added if rng.random() < 0.5 else dict(enumerate(sign * added)))
            assert sign * result.value == pytest.approx(
                oracles.qubo_minimum(matrix + np.diag(added)), rel=1e-13
            )
            assert verify(Model.from_qubo(sign * (matrix + np.diag(added)), sense=sense), result)


@pytest.mark.parametrize("real", [False, True])
def test_a_spin_takes_a_field(rng, cases, real):
    for _ in cases(30):
        matrix, spins = generate.member(rng, 7, real), 2 * oracles.points(7) - 1
        h, J, added = matrix.diagonal(), np.triu(matrix, 1), rng.integers(-5, 6, 7) * rng.choice([1, 0.1])
        result = prepare(Model.from_ising(h, J)).solve(added)
        assert result.value == pytest.approx(
            (spins @ (h + added) + ((spins @ J) * spins).sum(axis=1)).min(), rel=1e-13
        )
        assert result.method == "flow"


def test_a_table_takes_a_cost_for_each_value(rng, cases):
    for _ in cases(30):
        unary, binary = generate.table_member(rng, [3, 2, 4])
        unary[2][1] = np.inf
        prepared = prepare(Model.from_tables(unary, binary))
        for _ in range(3):
            added = {v: rng.integers(-9, 10, len(costs)) for v, costs in unary.items()}
            least = oracles.table_minimum({v: unary[v] + added[v] for v in unary}, binary)
            assert prepared.solve(list(added.values())).value == least
            assert prepared.solve({v: dict(enumerate(costs)) for v, costs in added.items()}).value == least


@pytest.mark.parametrize("name", SHAPES)
def test_a_constrained_network_follows_its_costs(rng, name):
    shape = SHAPES[name](500, rng)
    prepared = prepare(from_dimod(shape.cqm()))
    for _ in range(3):
        added = (rng.random(len(shape.cost)) < 0.1) * rng.integers(-400, 400, len(shape.cost))
        changed = from_dimod(type(shape)(**vars(shape) | {"cost": shape.cost + added}).cqm())
        result = prepared.solve(added)
        assert verify(changed, result)


@pytest.mark.parametrize("name", ["forest", "routing"])
def test_a_model_that_is_renumbered_keeps_its_order(rng, name):
    matrix = instance(name, 70_000).qubo()[0]
    prepared = prepare(Model.from_qubo(matrix))
    for _ in range(2):
        added = (rng.random(matrix.shape[0]) < 0.01) * rng.integers(-30, 30, matrix.shape[0])
        assert verify(Model.from_qubo(matrix + sp.diags_array(added, dtype=float)), prepared.solve(added))


def test_outside_the_class_it_takes_the_usual_route(rng):
    matrix, added = generate.hard_core(), rng.integers(-9, 10, 12)
    prepared = prepare(Model.from_qubo(matrix))
    assert "no network" in repr(prepared)
    assert prepared.solve(added).value == oracles.qubo_minimum(matrix + np.diag(added))
    assert prepared.solve().value == oracles.qubo_minimum(matrix)
    cqm, feasible = generate.small_cqm(rng, soft=True)
    assert (
        prepare(from_dimod(cqm)).solve({}).value
        == solve(from_dimod(cqm)).value
        == (feasible.first.energy if len(feasible) else None)
    )


@pytest.mark.parametrize(
    ("linear", "message"),
    [
        ({"z": 1}, "unknown variable 'z'"),
        ({"a": np.nan}, r"linear\['a'\] is nan"),
        ([1], "has 1 entries"),
        ([1, np.inf], r"linear\[1\] is inf"),
        ([1, "x"], "not a real number"),
        (np.ones((2, 2)), "shape"),
        ([1e308, 1e308], "float64"),
        (3, "mapping or an array"),
    ],
)
def test_bad_terms_are_named_and_leave_it_usable(linear, message):
    prepared = prepare(Model.from_qubo({("a", "a"): -1, ("a", "b"): 2}))
    with pytest.raises(ModelError, match=message):
        prepared.solve(linear)
    assert prepared.solve().value == -1
